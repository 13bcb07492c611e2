"""A planned comparison of two tests on the same subjects."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.analyses.compare_tests.compute import of_simulated_studies
from diagmeasures.analyses.sample_size.claims import Claim, Demand
from diagmeasures.analyses.sample_size.one_test import Expectation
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
from diagmeasures.report.result import in_prose

_DRAWS = 4000


def _joint_chances(first: float, second: float, correlation: float, who: str) -> Floats:
    """Return the chances that both tests are positive, the first only, the second, and neither."""
    spread = np.sqrt(first * (1 - first) * second * (1 - second))
    both = first * second + correlation * spread
    chances = np.array([both, first - both, second - both, 1 - first - second + both])
    if chances.min() < -1e-12:
        least, most = np.array([max(first + second - 1, 0), min(first, second)]) - first * second
        raise OptionError(
            f"At these rates the correlation {who} the condition must lie between "
            f"{np.ceil(100 * least / spread) / 100:g} and {np.floor(100 * most / spread) / 100:g}."
        )
    return chances.clip(0)


@attrs.frozen(eq=False)
class TwoTests:
    measures: list[BaseMeasure]
    claims: list[Claim]
    first: Expectation
    second: Expectation
    correlation: float
    demand: Demand
    method: str | None
    is_calculated = False

    @classmethod
    def of(
        cls,
        measures: list[BaseMeasure],
        aims: list[float | None],
        tests: tuple[Expectation, Expectation],
        correlation: float,
        demand: Demand,
        method: str | None,
    ) -> TwoTests:
        """`aims` has each measure's half-width, or else its margin if it has one."""
        study = cls(measures, [], *tests, correlation, demand, method)
        used = [study.compared(i, np.full((1, 8), 5))[0].method for i in range(len(measures))]
        claims = [study.claim(*x) for x in zip(measures, aims, used, strict=True)]
        return attrs.evolve(study, claims=claims)

    def claim(self, measure: BaseMeasure, aim: float | None, method: str) -> Claim:
        claim = Claim(
            name=full_name(measure),
            label=f"the difference in {in_prose(measure)}",
            percent=measure.percent,
            value=self.first.value(measure) - self.second.value(measure),
            method=method,
        )
        if self.demand.for_width:
            assert aim is not None
            return claim.of_width(aim, measure.bounds[1] - measure.bounds[0])
        null = 0.0 if aim is None else margins.on_difference(measure, aim).boundary
        if null and claim.value / null > 1 - 1e-9:
            raise OptionError(
                f"The first test is expected to be worse in {measure.name} by "
                f"{abs(claim.value):.4g}, which is no less than the margin. Widen the margin, or "
                "change the expected rates."
            )
        return claim.against(null, self.demand.alternative)

    @property
    def assumes(self) -> str:
        return (
            f"{self.first} for the first test, {self.second} for the second, a correlation of "
            f"{self.correlation:g} between their results within each class"
        )

    @property
    def facts(self) -> dict[str, float]:
        return {
            "sensitivity": self.first.sensitivity,
            "specificity": self.first.specificity,
            "sensitivity_second": self.second.sensitivity,
            "specificity_second": self.second.specificity,
            "correlation": self.correlation,
        }

    def _chances(self) -> tuple[Floats, Floats]:
        (a, b), (c, d) = self.first.rates, self.second.rates
        return (
            _joint_chances(a, c, self.correlation, "in those with"),
            _joint_chances(1 - b, 1 - d, self.correlation, "in those without"),
        )

    def first_size(self) -> int:
        share, (ill, well) = self.first.recruitment.share, self._chances()
        chances, sizes = np.append(share * ill, (1 - share) * well), []
        for measure, claim in zip(self.measures, self.claims, strict=True):
            first, second = (
                delta.gradient(measure.estimate, test.table(np.ones(1)))[0][own]
                for test, own in zip((self.first, self.second), OWN_CELLS, strict=True)
            )
            sizes.append(claim.by_normal_theory((first - second) ** 2 @ chances, self.demand))
        return rounded_up(max(sizes))

    def successes(self, n: int, seed: int) -> Flags:
        random = np.random.default_rng(seed)
        sizes = self.first.recruitment.classes(n, _DRAWS, random)
        counts = np.hstack(
            [random.multinomial(*x) for x in zip(sizes, self._chances(), strict=True)]
        )
        successes = []
        for position, claim in enumerate(self.claims):
            read = _as_read_by(self.measures[position], counts)
            distinct, places = np.unique(read, axis=0, return_inverse=True)
            successes.append(self._holds(claim, self.compared(position, distinct))[places.ravel()])
        return np.array(successes)

    def _holds(self, claim: Claim, contrasts: list[Contrast]) -> Flags:
        lower, upper, z, p = np.array([(x.lower, x.upper, x.z, x.p_value) for x in contrasts]).T
        by_limits = claim.holds(lower, upper)
        if claim.null != 0:
            return by_limits
        by_test = (z * claim.value > 0) & (p < 1 - self.demand.interval_level)
        return np.where(np.isnan(p), by_limits, by_test)

    def compared(self, position: int, counts: Integers) -> list[Contrast]:
        """Return what `compare_tests` gives for one measure, in studies with these eight counts."""
        recruitment = self.first.recruitment
        joint = Joint.of_counts(counts.astype(float), recruitment.design)
        joint = joint.at_prevalence(recruitment.target)
        level = self.demand.interval_level
        return of_simulated_studies(self.measures, position, self.method, level, joint)


def _as_read_by(measure: BaseMeasure, counts: Integers) -> Integers:
    """Return the counts with any class that the measure ignores made alike, so that many repeat."""
    traits = traits_of(measure)
    if traits.moves_with_prevalence:
        return counts
    return np.where(np.repeat([traits.uses_sensitivity, traits.uses_specificity], 4), counts, 1)
