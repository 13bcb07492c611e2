"""What an engine computes of a numeric column: its bins and its ends."""

import operator
from collections import defaultdict
from functools import reduce
from itertools import islice
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from diagmeasures.inference.arrays import Integers
from diagmeasures.records import extremes
from diagmeasures.records.io.column import Column, widened
from diagmeasures.records.io.engines.selection import Field, Frame
from diagmeasures.records.vocabulary import as_text

_SEARCHED = 10_000  # rows from each end, among which are those of a subset


def as_double(field: Field) -> nw.Expr:
    column = field.column
    if field.kind == nw.Decimal:  # a direct cast can be an ulp off
        column = column.cast(nw.String)
    return column.cast(nw.Float64)


def filled(field: Field) -> tuple[nw.Expr, nw.Expr]:
    """The column without nulls, and where it was null or NaN, which engines rank differently."""
    column = as_double(field)
    value = column.fill_null(0.0)
    return value, column.is_null() | value.is_nan()


def where(condition: nw.Expr, value: nw.Expr, otherwise: float) -> nw.Expr:
    return nw.when(condition).then(value).otherwise(otherwise)


def bin_number(field: Field, cuts: list[float]) -> nw.Expr:
    """0 below the first cut, 1 at it, 2 above it, and so on. The last bin is for nulls."""
    value, absent = filled(field)
    with np.errstate(over="ignore"):
        edges = [float(np.float32(cut)) if field.kind == nw.Float32 else cut for cut in cuts]
    passed = [side & ~absent for edge in edges for side in (value >= edge, value > edge)]
    null_bin = absent.cast(nw.Int32) * (2 * len(cuts) + 1)
    return reduce(operator.add, (x.cast(nw.Int32) for x in passed), null_bin)


def binned(bins: Integers, cuts: list[float]) -> Column:
    """A column with one value to stand for each bin."""
    between = [float(np.nextafter(cuts[0], -np.inf)) if cuts else 0.0]
    between += [float(np.nextafter(cut, np.inf)) for cut in cuts]
    values = [x for pair in zip(between, [*cuts, None], strict=True) for x in pair]
    return Column(bins, values, lumped=frozenset(between), exact=False)


def ends(
    frame: Frame,
    field: Field,
    subjects: Field | None,
    cuts: list[float],
    seen: list[float],
    within: nw.DataFrame[Any] | None,
) -> dict[float, float]:
    """The least and the greatest numbers with their subjects. `seen` has the ends of each bin.

    Only where the last number could be a code is the engine asked for those next to it. With
    `within`, a row counts only if it agrees with one of these in all their columns.
    """

    def as_typed(number: float) -> float:
        return widened(np.float32(number)) if field.kind == nw.Float32 else number

    found = dict.fromkeys(map(as_typed, seen), 1.0)
    uncut = [number for number in found if number not in cuts] or list(found)
    value, absent = filled(field)
    keys = [] if within is None else within.columns
    size = {"size": filled(subjects)[0]} if subjects else {}
    present = frame.filter(~absent).select(*keys, value=value, **size)
    if within is not None and seen:
        present = present.filter(nw.col("value").is_between(min(seen), max(seen)))
    counted = present.group_by("value", *keys).agg(
        nw.col("size").sum() if size else nw.len().alias("size")
    )
    wanted = {()} if within is None else {tuple(map(as_text, row)) for row in within.iter_rows()}
    depth = extremes.DEPTH + len(cuts)
    for descending, end in ((False, min), (True, max)):
        if found and any(extremes.may_be_code(end(numbers)) for numbers in (found, uncut)):
            last = counted.sort("value", descending=descending).head(_SEARCHED if keys else depth)
            sizes: dict[float, float] = defaultdict(float)
            for row in last.collect().iter_rows(named=True):
                if tuple(as_text(row[key]) for key in keys) in wanted:
                    sizes[as_typed(row["value"])] += row["size"]
            found.update(islice(sizes.items(), depth))
    return found
