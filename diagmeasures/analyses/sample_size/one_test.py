"""A planned study of one test."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from diagmeasures.analyses.sample_size.claims import Claim, Demand, Recruitment
from diagmeasures.analyses.sample_size.search import LARGEST, too_many
from diagmeasures.core import delta, rates, validate
from diagmeasures.core.errors import OptionError, PluginError, listing
from diagmeasures.core.facts import full_name
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table, at_prevalence, like
from diagmeasures.core.traits import traits_of
from diagmeasures.estimation import notes, outcomes
from diagmeasures.inference.arrays import Flags, Floats, Real, divide_or_zero
from diagmeasures.report import numbers
from diagmeasures.report.result import in_prose

_DRAWS = 8000


@attrs.frozen
class Expectation:
    """Of one test. A rate that no measure needs is nan."""

    sensitivity: float
    specificity: float
    recruitment: Recruitment

    @classmethod
    def of(
        cls,
        measures: list[BaseMeasure],
        sensitivity: object,
        specificity: object,
        recruitment: Recruitment,
    ) -> Expectation:
        def rate(name: str, value: object, users: list[BaseMeasure]) -> float:
            if value is None and users:
                raise OptionError(
                    f"{users[0].name} depends on {name}. Give the {name} that you expect."
                )
            return np.nan if value is None else validate.fraction(name, value, ends=True)

        return cls(
            rate(
                "sensitivity", sensitivity, [m for m in measures if traits_of(m).uses_sensitivity]
            ),
            rate(
                "specificity", specificity, [m for m in measures if traits_of(m).uses_specificity]
            ),
            recruitment,
        )

    @property
    def rates(self) -> tuple[float, float]:
        sensitivity, specificity = np.nan_to_num([self.sensitivity, self.specificity], nan=0.5)
        return sensitivity, specificity

    def table(self, n: Real) -> Table:
        recruitment = self.recruitment
        table = rates.from_rates(*self.rates, recruitment.share, n, recruitment.design)
        return at_prevalence(table, recruitment.target)

    def value(self, measure: BaseMeasure) -> float:
        if notes.is_fixed(measure, self.table(1.0)):
            raise notes.not_estimated(measure, "planned for")
        value = float(measure.estimate(self.table(1000.0)))
        if not np.isfinite(value):
            raise OptionError(
                f"{measure.name} is not finite at these rates. Expect rates strictly between "
                "0 and 1."
            )
        if notes.outside(measure, value):
            raise PluginError(
                f"{measure.name} is {value:.4g} at these rates, outside its bounds "
                f"{measure.bounds}. Correct its bounds or its formula."
            )
        return value

    def __str__(self) -> str:
        given = {"sensitivity": self.sensitivity, "specificity": self.specificity}
        return listing(f"{name} {numbers.level(x)}" for name, x in given.items() if not np.isnan(x))


@attrs.frozen
class OneTest:
    measures: list[BaseMeasure]
    claims: list[Claim]
    expected: Expectation
    demand: Demand
    is_calculated = True

    @classmethod
    def of(
        cls,
        measures: list[BaseMeasure],
        aims: list[float | None],
        expected: Expectation,
        demand: Demand,
    ) -> OneTest:
        """`aims` has each measure's half-width, or else its null."""
        claims = [_claim(*pair, expected, demand) for pair in zip(measures, aims, strict=True)]
        return cls(measures, claims, expected, demand)

    @property
    def assumes(self) -> str:
        return str(self.expected)

    @property
    def facts(self) -> dict[str, float]:
        return {"sensitivity": self.expected.sensitivity, "specificity": self.expected.specificity}

    def first_size(self) -> int:
        pairs = zip(self.measures, self.claims, strict=True)
        return max(_smallest(partial(self._is_met, *pair)) for pair in pairs)

    def successes(self, n: int, seed: int) -> Flags:
        plan = self.expected.recruitment.plan(n)
        drawn = outcomes.simulate_tables(plan, *self.expected.rates, seed, _DRAWS)
        tables, (positions,) = outcomes.pool(plan, [drawn])
        pairs = zip(self.measures, self.claims, strict=True)
        return np.array([self._holds(*pair, tables)[positions] for pair in pairs])

    def _holds(self, measure: BaseMeasure, claim: Claim, table: Table) -> Flags:
        return claim.holds(*np.array([*measure.interval(table, self.demand.interval_level)]))

    def _is_met(self, measure: BaseMeasure, claim: Claim, n: Floats) -> Flags:
        table, demand = self.expected.table(n), self.demand
        if claim.method == "wald":  # unclipped, as in Buderer's formula
            variance = measure.variance(table)
            if not np.all(variance > 0):
                raise OptionError(
                    "The Wald method sees no variance at these rates. Use the default method."
                )
            return variance * claim.by_normal_theory(1, demand) <= 1
        if demand.for_width:
            return self._holds(measure, claim, table)
        # It must still reject in the unlucky study that lies some errors towards the null.
        cells, slopes = rates.stacked(table.study), delta.gradient(measure.estimate, table)
        error = np.sqrt((cells * slopes**2).sum(axis=1, keepdims=True))
        unlucky = cells * (
            1 - np.sign(claim.value - claim.null) * demand.z_power * divide_or_zero(slopes, error)
        )
        possible: Flags = (unlucky >= 0).all(axis=1)
        return possible & self._holds(measure, claim, like(table, np.maximum(unlucky, 0).T))


def _claim(measure: BaseMeasure, aim: float | None, expected: Expectation, demand: Demand) -> Claim:
    example = Table(tp=5, fp=5, fn=5, tn=5, design=expected.recruitment.design)
    claim = Claim(
        name=full_name(measure),
        label=in_prose(measure),
        percent=measure.percent,
        value=expected.value(measure),
        method=measure.interval(example).method,
    )
    if demand.for_width:
        assert aim is not None
        return claim.of_width(aim, (measure.bounds[1] - measure.bounds[0]) / 2)
    null = traits_of(measure).null if aim is None else aim
    if null is None or (aim is None and np.isinf(null)):
        raise OptionError(
            f"{measure.name} has no single finite value at no association. Give the null to test "
            "against."
        )
    null = validate.within_bounds("null", null, measure.name, measure.bounds)
    return claim.against(null, demand.alternative)


def _smallest(is_met: Callable[[Floats], Flags]) -> int:
    """The size from which on the aim is met, narrowed down from a coarse grid."""
    sizes = np.unique(np.ceil(np.geomspace(2, LARGEST, 60)))
    while True:
        failing = np.flatnonzero(~is_met(sizes))
        if not len(failing):
            return int(sizes[0])
        if failing[-1] == len(sizes) - 1:
            raise too_many()
        low, high = sizes[failing[-1] : failing[-1] + 2]
        if high - low == 1:
            return int(high)
        sizes = np.unique(np.ceil(np.linspace(low, high, 17)))
