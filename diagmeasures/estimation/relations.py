"""Which measures are the same as, or rank every test as, which others. Found by trial."""

from functools import cache

import numpy as np

from diagmeasures.core import traits
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.rates import from_rates
from diagmeasures.core.table import Table, at_prevalence
from diagmeasures.inference.arrays import Flags, Floats, ignoring_float_errors


@cache
def _tables() -> Table:
    """Good tests and bad, at prevalences high and low, in studies of many sizes."""
    random = np.random.RandomState(0)
    rates = random.uniform(0.01, 0.99, (3, 400))
    return from_rates(rates[0], rates[1], rates[2], random.uniform(20, 2000, 400))


def fingerprint(measure: BaseMeasure, prevalence: float | None = None) -> Floats:
    try:
        return measure.estimate(at_prevalence(_tables(), prevalence))
    except Exception:  # a faulty measure is related to none
        return np.full(_tables().shape, np.nan)


def _follows(value: Floats, argument: Floats) -> bool:
    """Whether `value` is a monotone function of `argument`, and not a constant one."""
    order = np.argsort(argument)
    with np.errstate(all="ignore"):
        steps, moves = traits.steps(value[order], 0), traits.steps(argument[order], 0)
    one_way = np.all(steps >= 0) or np.all(steps <= 0)
    return bool(one_way and np.any(steps) and not np.any(steps[moves == 0]))


@ignoring_float_errors()
def _goes_both_ways(value: Floats, arguments: Floats) -> Flags:
    """Return whether `value` both rises and falls with each row of `arguments`.

    The value is shaped (tables,) and the arguments (measures, tables). A nan is ignored.
    """
    values = np.where(np.isnan(arguments), np.nan, value)
    steps = traits.steps(np.take_along_axis(values, np.argsort(arguments), axis=1), 1)
    return np.asarray((steps > 0).any(axis=1) & (steps < 0).any(axis=1))


def relate(own: Floats, others: dict[str, Floats]) -> tuple[list[str], list[str]]:
    """The others that a fingerprint equals, and those of which it is a monotone function."""
    equal, monotone = [], []
    fingerprints = np.reshape(list(others.values()), (len(others), len(own)))
    is_same = traits.same(own, fingerprints)
    # Nearly every pair is unrelated, which is far quicker to see for all of them at once.
    is_unrelated = _goes_both_ways(own, fingerprints)
    for row, (name, other) in enumerate(others.items()):
        both = ~np.isnan(own) & ~np.isnan(other)
        if both.sum() < 100:
            continue
        if is_same[row].all():
            equal.append(name)
        elif not is_unrelated[row] and _follows(own[both], other[both]):
            monotone.append(name)
    return equal, monotone
