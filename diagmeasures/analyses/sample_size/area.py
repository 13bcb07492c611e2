"""A planned study of a marker's area under the ROC curve."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from diagmeasures.analyses.sample_size.claims import Claim, Recruitment, Requirement
from diagmeasures.analyses.sample_size.search import rounded_up
from diagmeasures.core import validate
from diagmeasures.inference import auc
from diagmeasures.inference.arrays import Flags, Floats

NAME = "auc"
METHODS = ("union", "logit")
_DRAWS = 4000
_LARGEST_DRAWN = 4000  # subjects; the area of a larger study is drawn from its normal distribution


@attrs.frozen
class Marker:
    """A study of a binormal marker: normal in both classes, with one standard deviation."""

    claims: list[Claim]
    recruitment: Recruitment
    requirement: Requirement
    has_formula = False

    @classmethod
    def of(
        cls,
        area: float,
        target: float | None,
        method: str | None,
        recruitment: Recruitment,
        requirement: Requirement,
    ) -> Marker:
        """Return the planned study. `target` is the half-width, or else the null."""
        claim = Claim(
            name=NAME,
            label="the area under the ROC curve",
            percent=False,
            value=validate.fraction(NAME, area),
            method=validate.choice("method", method or METHODS[0], METHODS),
        )
        if requirement.for_width and target is not None:
            return cls([claim.with_half_width(target, 0.5)], recruitment, requirement)
        null = 0.5 if target is None else validate.fraction("null", target)
        return cls([claim.with_null(null, requirement.alternative)], recruitment, requirement)

    @property
    def assumptions(self) -> str:
        return f"an area of {self._area:g}, a marker that is normal with one spread in both classes"

    @property
    def expected_columns(self) -> dict[str, float]:
        return {"sensitivity": np.nan, "specificity": np.nan}

    @property
    def _area(self) -> float:
        return self.claims[0].value

    @property
    def _placement_variance(self) -> float:
        """Return the variance of a placement: the share of the other class that one subject beats.

        For a binormal marker with area A it is A - 2 T(Φ⁻¹(A), 1/√3) - A², where T is Owen's
        function. The area's variance is about this times (1 / cases + 1 / controls).
        """
        owens_t = special.owens_t(special.ndtri(np.array(self._area)), np.sqrt(1 / 3))
        return float(self._area - 2 * owens_t - self._area**2)

    def initial_size(self) -> int:
        share = self.recruitment.diseased_share
        variance = self._placement_variance / (share * (1 - share))
        return rounded_up(self.claims[0].normal_size(variance, self.requirement))

    def successes(self, n: int, seed: int) -> Flags:
        (claim,) = self.claims
        z = self.requirement.z
        random = np.random.default_rng(seed)
        cases, controls = np.array(self.recruitment.simulate_classes(n, _DRAWS, random), float)
        areas, errors = self._simulate_areas(cases, controls, random)
        has_error = errors > 0
        logit = auc.logit_limits(areas, np.where(has_error, errors, np.nan), z)
        score_lower, score_upper = auc.score_limits(areas, cases, controls, z)
        if claim.method == "logit":  # the score interval then serves only where there is no other
            score_lower = np.where(has_error, np.nan, score_lower)
            score_upper = np.where(has_error, np.nan, score_upper)
        lower, upper = auc.union(logit, (score_lower, score_upper))
        return np.array([claim.holds(lower, upper) & ~np.isnan(areas)])

    def _simulate_areas(
        self, cases: Floats, controls: Floats, random: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Return the area and its standard error, in a simulated study of each size."""
        if cases[0] + controls[0] > _LARGEST_DRAWN:
            errors = np.sqrt(self._placement_variance * (1 / cases + 1 / controls))
            return random.normal(self._area, errors).clip(0, 1), errors
        mean_of_cases = 2**0.5 * special.ndtri(self._area)
        estimates = [
            auc.delong(
                auc.Sample.of(random.normal(mean_of_cases, 1, int(case_count)), None),
                auc.Sample.of(random.normal(0, 1, int(control_count)), None),
            )
            for case_count, control_count in zip(cases, controls, strict=True)
        ]
        areas, variances = np.array(estimates).T
        return areas, np.sqrt(variances)
