"""A planned comparison of two tests on the same subjects."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.analyses.compare_tests.compute import of_simulated_studies
from diagmeasures.analyses.sample_size.claims import Claim, Requirement
from diagmeasures.analyses.sample_size.one_test import ExpectedRates
from diagmeasures.analyses.sample_size.search import rounded_up
from diagmeasures.core import delta
from diagmeasures.core.errors import OptionError
from diagmeasures.core.facts import full_name
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.traits import traits_of
from diagmeasures.design.study import OWN_CELLS, Joint
from diagmeasures.estimation import margins
from diagmeasures.estimation.contrast import Contrast
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.report.wording import in_prose

_DRAWS = 4000


def _joint_probabilities(first: float, second: float, correlation: float, subjects: str) -> Floats:
    """Return the chances that both tests are positive, the first only, the second, and neither.

    With positive rates p and q and correlation r, both are with chance pq + r sqrt(p(1-p) q(1-q)).
    """
    deviations = np.sqrt(first * (1 - first) * second * (1 - second))
    both = first * second + correlation * deviations
    probabilities = np.array([both, first - both, second - both, 1 - first - second + both])
    if probabilities.min() < -1e-12:
        lowest = max(first + second - 1, 0) - first * second
        highest = min(first, second) - first * second
        raise OptionError(
            f"At these rates the correlation in {subjects} must lie between "
            f"{np.ceil(100 * lowest / deviations) / 100:g} and "
            f"{np.floor(100 * highest / deviations) / 100:g}.",
            option="correlation",
        )
    return probabilities.clip(0)


@attrs.frozen(eq=False)
class TwoTests:
    """A paired study, with a claim about the difference in each measure."""

    measures: list[BaseMeasure]
    claims: list[Claim]
    first: ExpectedRates
    second: ExpectedRates
    correlation: float
    requirement: Requirement
    method: str | None
    has_formula = False

    @classmethod
    def of(
        cls,
        measures: list[BaseMeasure],
        targets: list[float | None],
        tests: tuple[ExpectedRates, ExpectedRates],
        correlation: float,
        requirement: Requirement,
        method: str | None,
    ) -> TwoTests:
        """Return the planned study. `targets` has each measure's half-width, or else any margin."""
        study = cls(measures, [], *tests, correlation, requirement, method)
        example = np.full((1, 8), 5)
        methods = [study.contrasts(i, example)[0].method for i in range(len(measures))]
        claims = [study.claim(*x) for x in zip(measures, targets, methods, strict=True)]
        return attrs.evolve(study, claims=claims)

    def claim(self, measure: BaseMeasure, target: float | None, method: str) -> Claim:
        claim = Claim(
            name=full_name(measure),
            label=f"the difference in {in_prose(measure)}",
            percent=measure.percent,
            value=self.first.value(measure) - self.second.value(measure),
            method=method,
        )
        if self.requirement.for_width:
            assert target is not None
            return claim.with_half_width(target, measure.bounds[1] - measure.bounds[0])
        null = 0.0 if target is None else margins.on_difference(measure, target).boundary
        if null and claim.value / null > 1 - 1e-9:
            raise OptionError(
                f"The first test is expected to be worse in {measure.name} by "
                f"{abs(claim.value):.4g}, which is no less than the margin.",
                "Widen the margin, or change the expected rates.",
                option="margin",
            )
        return claim.with_null(null, self.requirement.alternative)

    @property
    def assumptions(self) -> str:
        return (
            f"{self.first} for the first test, {self.second} for the second, a correlation of "
            f"{self.correlation:g} between their results within each class"
        )

    @property
    def expected_columns(self) -> dict[str, float]:
        return {
            "sensitivity": self.first.sensitivity,
            "specificity": self.first.specificity,
            "sensitivity_second": self.second.sensitivity,
            "specificity_second": self.second.specificity,
            "correlation": self.correlation,
        }

    def _probabilities(self) -> tuple[Floats, Floats]:
        """Return the chances of the four pairs of results, in the diseased and in the healthy."""
        sensitivities, specificities = zip(self.first.rates, self.second.rates, strict=True)
        first_rate, second_rate = sensitivities
        diseased = _joint_probabilities(
            first_rate, second_rate, self.correlation, "those with the condition"
        )
        first_rate, second_rate = (1 - specificity for specificity in specificities)
        healthy = _joint_probabilities(
            first_rate, second_rate, self.correlation, "those without the condition"
        )
        return diseased, healthy

    def initial_size(self) -> int:
        """Return the size by the delta method.

        One subject's variance is sum(p (g1 - g2)²) over the eight joint cells, where p is a cell's
        probability, and g1 and g2 are the measure's gradients for the two tests.
        """
        share = self.first.recruitment.diseased_share
        diseased, healthy = self._probabilities()
        probabilities = np.append(share * diseased, (1 - share) * healthy)
        sizes = []
        for measure, claim in zip(self.measures, self.claims, strict=True):
            first, second = (
                delta.gradient(measure.estimate, test.table(np.ones(1)))[0][cells]
                for test, cells in zip((self.first, self.second), OWN_CELLS, strict=True)
            )
            sizes.append(claim.normal_size((first - second) ** 2 @ probabilities, self.requirement))
        return rounded_up(max(sizes))

    def successes(self, n: int, seed: int) -> Flags:
        random = np.random.default_rng(seed)
        class_sizes = self.first.recruitment.simulate_classes(n, _DRAWS, random)
        classes = zip(class_sizes, self._probabilities(), strict=True)
        counts = np.hstack([random.multinomial(sizes, chances) for sizes, chances in classes])
        successes = []
        for position, claim in enumerate(self.claims):
            relevant = _without_ignored_class(self.measures[position], counts)
            distinct, studies = np.unique(relevant, axis=0, return_inverse=True)
            holds = self._holds(claim, self.contrasts(position, distinct))
            successes.append(holds[studies.ravel()])
        return np.array(successes)

    def _holds(self, claim: Claim, contrasts: list[Contrast]) -> Flags:
        """Return whether each study meets the claim: by its test, if it is of no difference."""
        lower, upper, z, p = np.array([(x.lower, x.upper, x.z, x.p_value) for x in contrasts]).T
        by_limits = claim.holds(lower, upper)
        if claim.null != 0:
            return by_limits
        by_test = (z * claim.value > 0) & (p < 1 - self.requirement.interval_level)
        return np.where(np.isnan(p), by_limits, by_test)

    def contrasts(self, position: int, counts: Integers) -> list[Contrast]:
        """Return what `compare_tests` gives for one measure, in studies with these eight counts."""
        recruitment = self.first.recruitment
        joint = Joint.of_counts(counts.astype(float), recruitment.design)
        joint = joint.at_prevalence(recruitment.target_prevalence)
        level = self.requirement.interval_level
        return of_simulated_studies(self.measures, position, self.method, level, joint)


def _without_ignored_class(measure: BaseMeasure, counts: Integers) -> Integers:
    """Return the counts with ones for any class that the measure ignores, so that many repeat."""
    traits = traits_of(measure)
    if traits.moves_with_prevalence:
        return counts
    is_used = np.repeat([traits.uses_sensitivity, traits.uses_specificity], 4)
    return np.where(is_used, counts, 1)
