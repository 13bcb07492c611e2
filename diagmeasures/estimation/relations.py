"""Which measures equal which others, or are monotone in them, judged on 400 fixed tables."""

from functools import cache

import numpy as np

from diagmeasures.core import traits
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.rates import from_rates
from diagmeasures.core.table import Table, at_prevalence
from diagmeasures.inference.arrays import Flags, Floats, ignoring_float_errors

FEWEST_TABLES = 100  # on which two measures must both be defined, to be called related


@cache
def _tables() -> Table:
    """Return tables of good and bad tests, at many prevalences and in studies of many sizes."""
    random = np.random.RandomState(0)
    sensitivity, specificity, prevalence = random.uniform(0.01, 0.99, (3, 400))
    return from_rates(sensitivity, specificity, prevalence, random.uniform(20, 2000, 400))


def fingerprint(measure: BaseMeasure, prevalence: float | None = None) -> Floats:
    """Return the measure's value on each of the fixed tables."""
    try:
        return measure.estimate(at_prevalence(_tables(), prevalence))
    except Exception:  # a faulty measure is related to none
        return np.full(_tables().shape, np.nan)


def _is_monotone(value: Floats, argument: Floats) -> bool:
    """Return whether `value` is a monotone function of `argument`, and not a constant one."""
    order = np.argsort(argument)
    with np.errstate(all="ignore"):
        value_steps = traits.steps(value[order], 0)
        argument_steps = traits.steps(argument[order], 0)
    goes_one_way = np.all(value_steps >= 0) or np.all(value_steps <= 0)
    is_function = not np.any(value_steps[argument_steps == 0])
    return bool(goes_one_way and is_function and np.any(value_steps))


@ignoring_float_errors()
def _goes_both_ways(value: Floats, arguments: Floats) -> Flags:
    """Return whether `value` both rises and falls with each row of `arguments`.

    The value is shaped (tables,) and the arguments (measures, tables). A nan is ignored.
    """
    values = np.where(np.isnan(arguments), np.nan, value)
    steps = traits.steps(np.take_along_axis(values, np.argsort(arguments), axis=1), 1)
    return np.asarray((steps > 0).any(axis=1) & (steps < 0).any(axis=1))


def relate(values: Floats, others: dict[str, Floats]) -> tuple[list[str], list[str]]:
    """Return the names of the fingerprints that `values` equals, and those it is monotone in."""
    fingerprints = np.reshape(list(others.values()), (len(others), len(values)))
    is_same = traits.same(values, fingerprints)
    # Nearly every pair is unrelated, which is far quicker to see for all of them at once.
    is_unrelated = _goes_both_ways(values, fingerprints)
    equal = []
    monotone = []
    for row, (name, other) in enumerate(others.items()):
        is_defined = ~np.isnan(values) & ~np.isnan(other)
        if is_defined.sum() < FEWEST_TABLES:
            continue
        if is_same[row].all():
            equal.append(name)
        elif not is_unrelated[row] and _is_monotone(values[is_defined], other[is_defined]):
            monotone.append(name)
    return equal, monotone
