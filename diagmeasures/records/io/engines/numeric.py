"""What an engine computes of a numeric column: its bins and its ends.

A row's bin is twice the number of its interval, as `records.io.bins` defines that, plus one if it
is at a cut. So 0 is below the first cut, 1 is at it and 2 is above it. The last bin is for nulls.
"""

import operator
from collections import defaultdict
from functools import reduce
from itertools import islice
from typing import Any

import narwhals.stable.v2 as nw

from diagmeasures.inference.arrays import Integers
from diagmeasures.records import extremes
from diagmeasures.records.io import bins
from diagmeasures.records.io.column import Column, widened
from diagmeasures.records.io.engines.selection import Field, Frame
from diagmeasures.records.vocabulary import as_text

_SEARCHED = 10_000  # rows from each end, among which are those of a subset


def where(condition: nw.Expr, value: nw.Expr, otherwise: float) -> nw.Expr:
    return nw.when(condition).then(value).otherwise(otherwise)


def null_bin(cuts: list[float]) -> int:
    return 2 * len(cuts) + 1


def bin_numbers(field: Field, cuts: list[float]) -> nw.Expr:
    """Return the expression for each row's bin."""

    def as_count(condition: nw.Expr) -> nw.Expr:
        return (condition & ~field.is_absent).cast(nw.Int32)

    rounded = bins.rounded_cuts(cuts, field.precision)
    # A null is counted as if it were at one more cut, above all the others.
    start = field.is_absent.cast(nw.Int32) * len(cuts)
    intervals = bins.interval_numbers(field.filled, rounded, start, as_count)
    at_each_cut = (field.filled == cut for cut in rounded.tolist())
    is_at_cut = reduce(operator.or_, at_each_cut, field.is_absent)
    return intervals * 2 + is_at_cut.cast(nw.Int32)


def column_of_bins(numbers: Integers, cuts: list[float]) -> Column:
    """Return a column with one value to stand for each bin, from each row's bin."""
    stand_ins = bins.stand_ins(cuts)
    values: list[float | None] = []
    for stand_in, cut in zip(stand_ins, [*cuts, None], strict=True):
        values += [stand_in, cut]
    return Column(numbers, values, stand_ins=frozenset(stand_ins), exact=False)


def ends(
    frame: Frame,
    field: Field,
    counts: Field | None,
    cuts: list[float],
    bin_ends: list[float],
    within: nw.DataFrame[Any] | None,
) -> dict[float, float]:
    """Return a column's least and greatest numbers, each with its number of subjects.

    `bin_ends` has the least and the greatest number in each bin. Only where the last of them could
    be a code for "missing" is the engine asked for the numbers next to it. With `within`, a row
    counts only if it agrees with one of those rows in all their columns.
    """

    def as_typed(number: float) -> float:
        return widened(field.precision(number))

    subjects = dict.fromkeys(map(as_typed, bin_ends), 1.0)
    if not subjects:
        return subjects
    not_at_cuts = [number for number in subjects if number not in cuts] or list(subjects)

    keys = [] if within is None else within.columns
    sizes = {} if counts is None else {"size": counts.filled}
    present = frame.filter(~field.is_absent).select(*keys, value=field.filled, **sizes)
    wanted: set[tuple[str, ...]] = {()}
    if within is not None:
        present = present.filter(nw.col("value").is_between(min(bin_ends), max(bin_ends)))
        wanted = {tuple(map(as_text, row)) for row in within.iter_rows()}
    size = nw.len().alias("size") if counts is None else nw.col("size").sum()
    by_value = present.group_by("value", *keys).agg(size)

    depth = bins.extremes_kept(cuts)
    for descending, end in ((False, min), (True, max)):
        if not (extremes.may_be_code(end(subjects)) or extremes.may_be_code(end(not_at_cuts))):
            continue
        outermost = by_value.sort("value", descending=descending).head(_SEARCHED if keys else depth)
        at_this_end: dict[float, float] = defaultdict(float)
        for row in outermost.collect().iter_rows(named=True):
            if tuple(as_text(row[key]) for key in keys) in wanted:
                at_this_end[as_typed(row["value"])] += row["size"]
        subjects.update(islice(at_this_end.items(), depth))
    return subjects
