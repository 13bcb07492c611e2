"""`sample_size`: the subjects needed for an interval's width, or for power."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from diagmeasures.analyses.sample_size.result import SampleSize
from diagmeasures.core import delta, sampling, validate
from diagmeasures.core.errors import OptionError, PluginError, blaming
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.registry import DEFAULT
from diagmeasures.core.table import Table
from diagmeasures.inference.arrays import Floats, Limits
from diagmeasures.inference.normal import deviate_of
from diagmeasures.measuring import notes, outcomes
from diagmeasures.measuring.outcomes import Design

LARGEST = 10**10
_DRAWS = 4000
_SHORTFALL = 0.05


def sample_size(
    measure: Any,
    *,
    prevalence: float,
    sensitivity: float | None = None,
    specificity: float | None = None,
    half_width: float | None = None,
    null: float | None = None,
    power: float | None = None,
    alternative: str = "two-sided",
    level: float = 0.95,
    method: str | None = None,
    design: str = "cohort",
    seed: int = 0,
) -> SampleSize:
    """The subjects needed for an interval of a given half-width, or for power against a null.

    Parameters
    ----------
    prevalence, sensitivity, specificity
        What you expect. A rate on which the measure does not depend may be left out. In a
        case-control design, ``prevalence`` is the share of cases that you will recruit.
    half_width
        Half the distance between the limits, on the measure's own scale.
    null, power, alternative
        The value to reject (by default that of no association), and the chance of rejecting it
        (by default 0.8) with a test at one minus ``level``.
    seed
        For the simulation that checks the answer.

    Examples
    --------
    >>> sample_size("recall", sensitivity=0.8, prevalence=0.1, half_width=0.07, method="wald").n
    1255
    """
    chosen = DEFAULT._one(measure)
    chosen = chosen if method is None else chosen.using(method)
    level, seed = validate.fraction("level", level), validate.whole("seed", seed, 0)
    validate.choice("alternative", alternative, validate.ALTERNATIVES)
    for_power = null is not None or power is not None or alternative != "two-sided"
    if for_power == (half_width is not None):
        raise OptionError("Give either half_width, for an interval; or null and power, for a test.")
    if chosen.method == "bootstrap":
        raise OptionError(
            "sample_size does not support method='bootstrap', which needs real counts. Leave it "
            "out."
        )
    with np.errstate(all="ignore"), blaming(chosen.name):
        study = _Study(
            chosen,
            _rate("sensitivity", sensitivity, chosen, chosen._traits.uses_sensitivity),
            _rate("specificity", specificity, chosen, chosen._traits.uses_specificity),
            validate.fraction("prevalence", prevalence),
            validate.choice("design", design, validate.DESIGNS),
        )
        if notes.is_fixed(chosen, study.expected(1.0)):
            raise notes.not_estimated(chosen, "planned for")
        value = study.value
        aim = (
            _for_power(study, null, power, alternative, level)
            if half_width is None
            else _for_width(study, half_width, level)
        )
        n, achieved, note = _checked(study, aim, _smallest(aim.is_met), seed)
    plan, given = study.plan(n), {"sensitivity": sensitivity, "specificity": specificity}
    facts = {
        "measure": chosen._full_name,
        "n": plan.n,
        "diseased": plan.diseased,
        "healthy": plan.healthy,
        "value": value,
        **aim.facts,
        "achieved": achieved,
        **{key: np.nan if x is None else x for key, x in given.items()},
        "prevalence": study.prevalence,
        "level": level,
        "design": design,
        "method": study.method,
        "note": note,
    }

    def curve() -> Any:
        sizes = np.unique(np.ceil(n * np.append(np.geomspace(0.3, 3, 11), 1)).astype(int))
        return [study.plan(x).n for x in sizes], [
            study.share_succeeding(x, aim, seed) for x in sizes
        ]

    return SampleSize(chosen, facts, seed, curve)


def _checked(study: "_Study", aim: "_Aim", n: int, seed: int) -> tuple[int, float, str]:
    """With few cases, or a rate near 100%, the approximation can promise too much power."""
    achieved, power = study.share_succeeding(n, aim, seed), aim.facts["power"]
    if not achieved < power - _SHORTFALL:
        return n, achieved, ""
    note = (
        f"The normal approximation gives {study.plan(n).n:,}, at which simulated power falls short."
    )
    size = n
    while study.method != "wald" and size < 50 * n:  # Wald is asked for as the textbook formula
        size = int(np.ceil(size * 1.03))
        if (reached := study.share_succeeding(size, aim, seed)) >= power:
            return size, reached, f"{note} The size was raised until it did not."
    return n, achieved, f"{note} Plan for more."


def _rate(name: str, value: float | None, measure: BaseMeasure, needed: bool) -> float:
    if value is None and needed:
        raise OptionError(f"{measure.name} depends on {name}. Give the {name} that you expect.")
    return 0.5 if value is None else validate.fraction(name, value, ends=True)


@attrs.frozen
class _Aim:
    is_met: Callable[[Floats], Any]  # by the expected study of each size
    succeeds: Callable[[Floats, Floats], Any]  # given one real study's limits
    level: float
    facts: dict[str, Any]


@attrs.frozen
class _Study:
    measure: BaseMeasure
    sensitivity: float
    specificity: float
    prevalence: float
    design: str

    def expected(self, n: Floats) -> Table:
        return Table._make(
            sampling.from_rates(self.sensitivity, self.specificity, self.prevalence, n)._cells,
            self.design,
        )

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
        return found.lower, found.upper

    def plan(self, n: int) -> Design:
        sizes = n * self.prevalence, n * (1 - self.prevalence)
        if self.design == "cohort":
            return Design(*sizes, cohort=True)
        ill, well = (int(np.ceil(size - 1e-9)) for size in sizes)
        return Design(ill, well)

    def share_succeeding(self, n: int, aim: _Aim, seed: int) -> float:
        plan = self.plan(n)
        drawn = outcomes.simulate_tables(plan, self.sensitivity, self.specificity, seed, _DRAWS)
        tables, (positions,) = outcomes.pool(plan, [drawn])
        with np.errstate(all="ignore"):
            return float(aim.succeeds(*self.limits(tables, aim.level))[positions].mean())


def _for_width(study: _Study, half_width: Any, level: float) -> _Aim:
    low, high = study.measure.bounds
    target = validate.within_bounds(
        "half_width", half_width, study.measure.name, (0, (high - low) / 2)
    )
    if target == 0:
        raise OptionError("half_width must be more than 0.")

    def narrow(lower: Floats, upper: Floats) -> Any:
        return upper - lower <= 2 * target

    def is_met(n: Floats) -> Any:
        if study.method == "wald":  # unclipped, as in Buderer's formula
            return deviate_of(level) * study.error(n) <= target
        return narrow(*study.limits(study.expected(n), level))

    return _Aim(
        is_met,
        narrow,
        level,
        {"half_width": target, "null": np.nan, "power": np.nan, "alternative": ""},
    )


def _for_power(
    study: _Study, null: float | None, power: float | None, alternative: str, level: float
) -> _Aim:
    measure, value = study.measure, study.value
    if null is None and (measure._traits.null is None or np.isinf(measure._traits.null)):
        raise OptionError(
            f"{measure.name} has no single finite value at no association. Give the null to test "
            "against."
        )
    null = validate.within_bounds(
        "null", measure._traits.null if null is None else null, measure.name, measure.bounds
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

    def rejects(lower: Floats, upper: Floats) -> Any:
        return lower > null if above else upper < null

    def is_met(n: Floats) -> Any:
        if study.method == "wald":
            return abs(value - null) >= (deviate_of(test_level) + margin) * study.error(n)
        # It must still reject in the unlucky study that lies `margin` errors towards the null.
        table = study.expected(n)
        cells, slopes = sampling.stacked(table), delta.gradient(measure.estimate, table)
        error = np.sqrt((cells * slopes**2).sum(axis=1, keepdims=True))
        unlucky = cells * (1 - (1 if above else -1) * margin * sampling.over(slopes, error))
        return (unlucky >= 0).all(axis=1) & rejects(
            *study.limits(Table._make(np.maximum(unlucky, 0).T, study.design), test_level)
        )

    return _Aim(
        is_met,
        rejects,
        test_level,
        {"half_width": np.nan, "null": null, "power": power, "alternative": alternative},
    )


def _smallest(is_met: Callable[[Floats], Any]) -> int:
    """The size from which on the aim is met, narrowed down from a coarse grid."""
    sizes = np.unique(np.ceil(np.geomspace(2, LARGEST, 60)))
    while True:
        failing = np.flatnonzero(~is_met(sizes))
        if not len(failing):
            return int(sizes[0])
        if failing[-1] == len(sizes) - 1:
            raise OptionError(
                f"Even {LARGEST:,} subjects would not do. Ask for a wider interval or a farther "
                "null."
            )
        low, high = sizes[failing[-1] : failing[-1] + 2]
        if high - low == 1:
            return int(high)
        sizes = np.unique(np.ceil(np.linspace(low, high, 17)))
