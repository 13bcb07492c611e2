"""A planned study, and the two aims that it may have: a narrow interval, or power."""

from collections.abc import Callable

import attrs
import numpy as np

from diagmeasures.core import delta, rates, validate
from diagmeasures.core.errors import OptionError, PluginError
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table, unchecked
from diagmeasures.core.traits import traits_of
from diagmeasures.inference.arrays import Flags, Floats, Limits, Real, over
from diagmeasures.inference.normal import deviate_of
from diagmeasures.measuring import notes, outcomes
from diagmeasures.measuring.outcomes import Plan

_DRAWS = 4000
IsMet = Callable[[Floats], Flags]  # by the expected study of each size


@attrs.frozen(kw_only=True)
class Aim:
    level: float  # of the interval by which a study is judged
    half_width: float = np.nan
    null: float = np.nan
    power: float = np.nan
    alternative: str = ""
    above: bool = False  # whether the measure is expected above the null

    def succeeds(self, lower: Floats, upper: Floats) -> Flags:
        if np.isnan(self.null):
            return upper - lower <= 2 * self.half_width
        return lower > self.null if self.above else upper < self.null


@attrs.frozen
class Expectation:
    measure: BaseMeasure
    sensitivity: float
    specificity: float
    prevalence: float
    design: str

    def expected(self, n: Real) -> Table:
        return rates.from_rates(self.sensitivity, self.specificity, self.prevalence, n, self.design)

    @property
    def value(self) -> float:
        value = float(self.measure.estimate(self.expected(1000.0)))
        if not np.isfinite(value):
            raise OptionError(
                f"{self.measure.name} is not finite at these rates. Expect rates strictly between "
                "0 and 1."
            )
        if notes.outside(self.measure, value):
            raise PluginError(
                f"{self.measure.name} is {value:.4g} at these rates, outside its bounds "
                f"{self.measure.bounds}. Correct its bounds or its formula."
            )
        return value

    @property
    def method(self) -> str:
        return self.measure.interval(Table(tp=5, fp=5, fn=5, tn=5, design=self.design)).method

    def error(self, n: Floats) -> Floats:
        error = np.sqrt(self.measure.variance(self.expected(n)))
        if not np.all(error > 0):
            raise OptionError(
                "The Wald method sees no variance at these rates. Use the default method."
            )
        return error

    def limits(self, table: Table, level: float) -> Limits:
        found = self.measure.interval(table, level)
        return np.asarray(found.lower), np.asarray(found.upper)

    def plan(self, n: int) -> Plan:
        sizes = n * self.prevalence, n * (1 - self.prevalence)
        if self.design == "cohort":
            return Plan(*sizes, cohort=True)
        ill, well = (int(np.ceil(size - 1e-9)) for size in sizes)
        return Plan(ill, well)

    def share_succeeding(self, n: int, aim: Aim, seed: int) -> float:
        plan = self.plan(n)
        drawn = outcomes.simulate_tables(plan, self.sensitivity, self.specificity, seed, _DRAWS)
        tables, (positions,) = outcomes.pool(plan, [drawn])
        with np.errstate(all="ignore"):
            return float(aim.succeeds(*self.limits(tables, aim.level))[positions].mean())


def for_width(study: Expectation, half_width: float, level: float) -> tuple[Aim, IsMet]:
    low, high = study.measure.bounds
    target = validate.within_bounds(
        "half_width", half_width, study.measure.name, (0, (high - low) / 2)
    )
    if target == 0:
        raise OptionError("half_width must be more than 0.")

    aim = Aim(level=level, half_width=target)

    def is_met(n: Floats) -> Flags:
        if study.method == "wald":  # unclipped, as in Buderer's formula
            return deviate_of(level) * study.error(n) <= target
        return aim.succeeds(*study.limits(study.expected(n), level))

    return aim, is_met


def for_power(
    study: Expectation, null: float | None, power: float | None, alternative: str, level: float
) -> tuple[Aim, IsMet]:
    measure, value = study.measure, study.value
    at_chance = traits_of(measure).null
    if null is None and (at_chance is None or np.isinf(at_chance)):
        raise OptionError(
            f"{measure.name} has no single finite value at no association. Give the null to test "
            "against."
        )
    null = validate.within_bounds(
        "null", traits_of(measure).null if null is None else null, measure.name, measure.bounds
    )
    power, above = validate.fraction("power", 0.8 if power is None else power), value > null
    if np.isclose(value, null, rtol=1e-9, atol=1e-12) or alternative == (
        "less" if above else "greater"
    ):
        raise OptionError(
            f"{measure.name} is expected to be {value:.4g}, so no number of subjects gives power "
            f"against {null:g} with alternative={alternative!r}. Change the null or the expected "
            "rates."
        )
    test_level = level if alternative == "two-sided" else 2 * level - 1
    if test_level <= 0 or power <= 1 - level:
        raise OptionError(
            "power must exceed one minus level, and a one-sided level must exceed 0.5."
        )
    margin = deviate_of(2 * power - 1)

    aim = Aim(level=test_level, null=null, power=power, alternative=alternative, above=above)

    def is_met(n: Floats) -> Flags:
        if study.method == "wald":
            return abs(value - null) >= (deviate_of(test_level) + margin) * study.error(n)
        # It must still reject in the unlucky study that lies `margin` errors towards the null.
        table = study.expected(n)
        cells, slopes = rates.stacked(table), delta.gradient(measure.estimate, table)
        error = np.sqrt((cells * slopes**2).sum(axis=1, keepdims=True))
        unlucky = cells * (1 - (1 if above else -1) * margin * over(slopes, error))
        return (unlucky >= 0).all(axis=1) & aim.succeeds(
            *study.limits(unchecked(np.maximum(unlucky, 0).T, study.design), test_level)
        )

    return aim, is_met
