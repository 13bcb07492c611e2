"""A planned study of a marker's area under the ROC curve."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from diagmeasures.analyses.sample_size.claims import Claim, Demand, Recruitment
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
    """Normal in both classes, with one spread."""

    claims: list[Claim]
    recruitment: Recruitment
    demand: Demand
    is_calculated = False

    @classmethod
    def of(
        cls,
        area: float,
        aim: float | None,
        method: str | None,
        recruitment: Recruitment,
        demand: Demand,
    ) -> Marker:
        """`aim` is the half-width, or else the null."""
        claim = Claim(
            name=NAME,
            label="the area under the ROC curve",
            percent=False,
            value=validate.fraction(NAME, area),
            method=validate.choice("method", method or METHODS[0], METHODS),
        )
        if demand.for_width and aim is not None:
            return cls([claim.of_width(aim, 0.5)], recruitment, demand)
        null = 0.5 if aim is None else validate.fraction("null", aim)
        return cls([claim.against(null, demand.alternative)], recruitment, demand)

    @property
    def assumes(self) -> str:
        return f"an area of {self._area:g}, a marker that is normal with one spread in both classes"

    @property
    def facts(self) -> dict[str, float]:
        return {"sensitivity": np.nan, "specificity": np.nan}

    @property
    def _area(self) -> float:
        return self.claims[0].value

    @property
    def _placement_variance(self) -> float:
        """That of a case's or a control's placement."""
        lean = special.owens_t(special.ndtri(np.array(self._area)), np.sqrt(1 / 3))
        return float(self._area - 2 * lean - self._area**2)

    def first_size(self) -> int:
        share = self.recruitment.share
        variance = self._placement_variance / (share * (1 - share))
        return rounded_up(self.claims[0].by_normal_theory(variance, self.demand))

    def successes(self, n: int, seed: int) -> Flags:
        random, z = np.random.default_rng(seed), self.demand.z
        cases, controls = (x.astype(float) for x in self.recruitment.classes(n, _DRAWS, random))
        area, error = self._estimates(cases, controls, random)
        limits = auc.logit_limits(area, np.where(error > 0, error, np.nan), z)
        score = auc.score_limits(area, cases, controls, z)
        if self.claims[0].method == "logit":
            score = np.where(error > 0, np.nan, score[0]), np.where(error > 0, np.nan, score[1])
        return (self.claims[0].holds(*auc.union(limits, score)) & ~np.isnan(area))[None]

    def _estimates(
        self, cases: Floats, controls: Floats, random: np.random.Generator
    ) -> tuple[Floats, Floats]:
        if cases[0] + controls[0] > _LARGEST_DRAWN:
            error = np.sqrt(self._placement_variance * (1 / cases + 1 / controls))
            return random.normal(self._area, error).clip(0, 1), error
        shift = 2**0.5 * special.ndtri(self._area)
        found = [
            auc.delong(
                auc.Sample.of(random.normal(shift, 1, int(ill)), None),
                auc.Sample.of(random.normal(0, 1, int(well)), None),
            )
            for ill, well in zip(cases, controls, strict=True)
        ]
        area, variance = np.array(found).T
        return area, np.sqrt(variance)
