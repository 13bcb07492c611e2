"""Bins of numbers, for arrays and for an engine's expressions alike.

The cuts are the numbers that a column is compared with. No condition can tell apart two numbers
that lie between the same two cuts, so one stand-in can be counted for them all. Interval 0 is
below the first cut, interval 1 is between the first and the second, and so on. A number that is at
a cut is kept as itself.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records import extremes, numbers
from diagmeasures.records.vocabulary import Key

if TYPE_CHECKING:
    from narwhals.stable.v2 import Expr

Values = TypeVar("Values", Floats, "Expr")
Counts = TypeVar("Counts", Integers, "Expr")


def cuts_among(constants: Iterable[Key]) -> list[float]:
    """Return the numbers among some keys, in order, with both readings of one such as 1,234."""
    cuts = set()
    for key in constants:
        if isinstance(key, float):
            cuts.add(key)
        elif isinstance(key, str) and (reading := numbers.read(key)) and not reading.relation:
            cuts.update(x for x in (reading.point, reading.comma) if x is not None)
    return sorted(cuts)


def rounded_cuts(cuts: Sequence[float], precision: DTypeLike) -> Floats:
    """Return the cuts as a column would store them, so that its 0.1 is at a cut typed as 0.1."""
    with np.errstate(over="ignore"):  # a cut beyond the range of single precision
        return np.array(cuts).astype(precision)


def interval_numbers(
    values: Values, cuts: Floats, start: Counts, as_count: Callable[..., Counts]
) -> Counts:
    """Return the number of cuts below each value, which is the number of its interval.

    `cuts` comes from `rounded_cuts`. The counts are added to `start`, and `as_count` makes a truth
    value into something that can be added; for arrays, `np.asarray` does.
    """
    intervals = start
    for cut in cuts.tolist():
        intervals += as_count(values > cut)
    return intervals


def is_at_cut(values: Floats, cuts: Sequence[float]) -> Flags:
    return np.isin(values, rounded_cuts(cuts, values.dtype))


def stand_ins(cuts: Sequence[float], above: float | None = None) -> list[float]:
    """Return a number in each interval. The first is just over `above`, if that is given."""
    if above is not None:
        first = np.nextafter(above, np.inf)
    elif cuts:
        first = np.nextafter(cuts[0], -np.inf)
    else:
        first = 0.0
    return [float(first), *(float(np.nextafter(cut, np.inf)) for cut in cuts)]


def extremes_kept(cuts: Sequence[float]) -> int:
    """Return how many distinct numbers at each end of the range are kept as themselves.

    A code for "missing" would be among them. Any cut may turn out to be such a code, and be set
    aside, so there is one more for each.
    """
    return extremes.DEPTH + len(cuts)
