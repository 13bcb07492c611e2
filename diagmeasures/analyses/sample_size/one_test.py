"""A planned study of one test."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from diagmeasures.analyses.sample_size.claims import Claim, Recruitment, Requirement
from diagmeasures.analyses.sample_size.search import LARGEST, unreachable
from diagmeasures.core import delta, messages, rates, validate
from diagmeasures.core.errors import OptionError, PluginError, listing
from diagmeasures.core.facts import full_name
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table, at_prevalence, with_cells
from diagmeasures.core.traits import traits_of
from diagmeasures.estimation import notes, outcomes
from diagmeasures.inference.arrays import Flags, Floats, Real, divide_or_zero
from diagmeasures.report import numbers
from diagmeasures.report.wording import in_prose

_DRAWS = 8000


@attrs.frozen
class ExpectedRates:
    """The sensitivity and specificity expected of one test. One that no measure needs is nan."""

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
    ) -> ExpectedRates:
        need_sensitivity = [x for x in measures if traits_of(x).uses_sensitivity]
        need_specificity = [x for x in measures if traits_of(x).uses_specificity]
        return cls(
            _checked_rate("sensitivity", sensitivity, need_sensitivity),
            _checked_rate("specificity", specificity, need_specificity),
            recruitment,
        )

    @property
    def rates(self) -> tuple[float, float]:
        """Return both rates, with a half in place of one that does not matter."""
        sensitivity, specificity = np.nan_to_num([self.sensitivity, self.specificity], nan=0.5)
        return sensitivity, specificity

    def table(self, n: Real) -> Table:
        """Return the expected table of n subjects."""
        recruitment = self.recruitment
        table = rates.from_rates(*self.rates, recruitment.diseased_share, n, recruitment.design)
        return at_prevalence(table, recruitment.target_prevalence)

    def value(self, measure: BaseMeasure) -> float:
        """Return the measure's expected value, if a study can be planned for it."""
        if notes.is_fixed(measure, self.table(1.0)):
            raise notes.not_estimated(measure, "planned for")
        value = float(measure.estimate(self.table(1000.0)))
        if not np.isfinite(value):
            raise OptionError(
                f"{measure.name} is not finite at these rates.",
                "Expect rates strictly between 0 and 1.",
                option="specificity" if self.specificity in (0, 1) else "sensitivity",
            )
        if notes.outside(measure, value):
            raise PluginError(
                f"{measure.name} is {value:.4g} at these rates, outside its bounds "
                f"{measure.bounds}.",
                "Correct its bounds or its formula.",
                option="measures",
            )
        return value

    def __str__(self) -> str:
        by_name = {"sensitivity": self.sensitivity, "specificity": self.specificity}
        return listing(
            f"{name} {numbers.level(rate)}" for name, rate in by_name.items() if not np.isnan(rate)
        )


def _checked_rate(option: str, value: object, needed_by: list[BaseMeasure]) -> float:
    if value is not None:
        return validate.fraction(option, value, ends=True)
    if needed_by:
        raise OptionError(
            f"{needed_by[0].name} depends on {option}.",
            f"Give the {messages.option(option)} that you expect.",
            option=option,
        )
    return np.nan


@attrs.frozen
class OneTest:
    """A study of one test, with a claim for each measure."""

    measures: list[BaseMeasure]
    claims: list[Claim]
    expected: ExpectedRates
    requirement: Requirement
    has_formula = True

    @classmethod
    def of(
        cls,
        measures: list[BaseMeasure],
        targets: list[float | None],
        expected: ExpectedRates,
        requirement: Requirement,
    ) -> OneTest:
        """Return the planned study. `targets` has each measure's half-width, or else its null."""
        claims = [
            _claim(measure, target, expected, requirement)
            for measure, target in zip(measures, targets, strict=True)
        ]
        return cls(measures, claims, expected, requirement)

    @property
    def assumptions(self) -> str:
        return str(self.expected)

    @property
    def expected_columns(self) -> dict[str, float]:
        return {"sensitivity": self.expected.sensitivity, "specificity": self.expected.specificity}

    def initial_size(self) -> int:
        return max(
            _smallest_size(partial(self._is_enough, measure, claim))
            for measure, claim in zip(self.measures, self.claims, strict=True)
        )

    def successes(self, n: int, seed: int) -> Flags:
        size = self.expected.recruitment.study_size(n)
        studies = outcomes.simulate_tables(size, *self.expected.rates, seed, _DRAWS)
        tables, (positions,) = outcomes.distinct_tables(size, [studies])
        successes = [
            self._holds(measure, claim, tables)[positions]
            for measure, claim in zip(self.measures, self.claims, strict=True)
        ]
        return np.array(successes)

    def _holds(self, measure: BaseMeasure, claim: Claim, tables: Table) -> Flags:
        lower, upper = np.array([*measure.interval(tables, self.requirement.interval_level)])
        return claim.holds(lower, upper)

    def _is_enough(self, measure: BaseMeasure, claim: Claim, sizes: Floats) -> Flags:
        """Return whether each size meets the claim, judged from its expected table.

        For power, the interval must still exclude the null in the table that lies z_power standard
        errors nearer to it. With expected cells c and the measure's gradient g, that table is
        c (1 ± z_power g / s), where s² = sum(c g²).
        """
        tables = self.expected.table(sizes)
        if claim.method == "wald":  # unclipped, as in Buderer's formula
            variance = measure.variance(tables)
            if not np.all(variance > 0):
                raise OptionError(
                    "The Wald method sees no variance at these rates.",
                    "Use the default method.",
                    option="method",
                )
            return variance * claim.normal_size(1, self.requirement) <= 1
        if self.requirement.for_width:
            return self._holds(measure, claim, tables)

        cells = rates.stacked(tables.study)  # (sizes, 4)
        gradient = delta.gradient(measure.estimate, tables)
        standard_error = np.sqrt((cells * gradient**2).sum(axis=1, keepdims=True))
        distance = np.sign(claim.value - claim.null) * self.requirement.z_power
        shifted = cells * (1 - distance * divide_or_zero(gradient, standard_error))
        is_possible: Flags = (shifted >= 0).all(axis=1)
        return is_possible & self._holds(
            measure, claim, with_cells(tables, np.maximum(shifted, 0).T)
        )


def _claim(
    measure: BaseMeasure, target: float | None, expected: ExpectedRates, requirement: Requirement
) -> Claim:
    example = Table(tp=5, fp=5, fn=5, tn=5, design=expected.recruitment.design)
    claim = Claim(
        name=full_name(measure),
        label=in_prose(measure),
        percent=measure.percent,
        value=expected.value(measure),
        method=measure.interval(example).method,
    )
    if requirement.for_width:
        assert target is not None
        return claim.with_half_width(target, (measure.bounds[1] - measure.bounds[0]) / 2)
    null = traits_of(measure).null if target is None else target
    if null is None or (target is None and np.isinf(null)):
        raise OptionError(
            f"{measure.name} has no single finite value at no association.",
            f"Give the {messages.option('null')} to test against.",
            option="null",
        )
    null = validate.within_bounds("null", null, measure.name, measure.bounds)
    return claim.with_null(null, requirement.alternative)


def _smallest_size(is_enough: Callable[[Floats], Flags]) -> int:
    """Return the smallest size from which all are enough, narrowed down from a coarse grid."""
    sizes = np.unique(np.ceil(np.geomspace(2, LARGEST, 60)))
    while True:
        failing = np.flatnonzero(~is_enough(sizes))
        if not len(failing):
            return int(sizes[0])
        if failing[-1] == len(sizes) - 1:
            raise unreachable()
        low, high = sizes[failing[-1] : failing[-1] + 2]
        if high - low == 1:
            return int(high)
        sizes = np.unique(np.ceil(np.linspace(low, high, 17)))
