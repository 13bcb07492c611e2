"""Counts of the distinct combinations of values: all that is kept of the records."""

import math
from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from diagmeasures.inference.arrays import Floats, Integers, greatest
from diagmeasures.records.io.column import Column, join

# Of these two amounts the greatest and the least are kept, and of any other the sum.
GREATEST_WEIGHT, LEAST_WEIGHT = "greatest_weight", "least_weight"

_DENSE = 1 << 16  # up to this many possible combinations, each always gets a slot
_BLOCK = 1 << 17  # rows at a time, which keeps the working arrays in cache


@attrs.frozen
class Tally:
    """`sums` has rows and subjects and, with weights, the sums of their powers and their ends."""

    columns: dict[str, Column]
    sums: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.sums["rows"])

    @property
    def has_numbers(self) -> bool:
        return any(column.numbers is not None for column in self.columns.values())

    def taken(self, rows: Integers) -> "Tally":
        sums = {
            name: _ones(len(rows)) if _are_ones(x) else x[rows] for name, x in self.sums.items()
        }
        return Tally({name: column.taken(rows) for name, column in self.columns.items()}, sums)


def _ones(size: int) -> Floats:
    """They take no memory, and show by their stride of zero that every row counts once."""
    return np.broadcast_to(1.0, size)


def _are_ones(amounts: Floats) -> bool:
    return amounts.strides == (0,)


def of_rows(columns: dict[str, Column], amounts: dict[str, Floats]) -> Tally:
    """The rows as they are, each with its `amounts`."""
    ones = _ones(len(next(iter(columns.values())).codes))
    # A constant column of a frame may have a stride of zero too.
    given = {name: x.copy() if _are_ones(x) else x for name, x in amounts.items()}
    return Tally(columns, {"rows": ones, "subjects": given.get("rows", ones)} | given)


def combine(codes: Sequence[Integers], sizes: Sequence[int]) -> tuple[Integers, Integers]:
    """Number the distinct combinations. Gives each row's number and one row for each number."""
    key, span = np.zeros(len(codes[0]), dtype=np.int64), 1
    for column, size in zip(codes, sizes, strict=True):
        if span * size >= 1 << 62:
            key, distinct = pd.factorize(key)
            span = len(distinct)
        key, span = key * size + column, span * size
    numbered, distinct = pd.factorize(key)
    examples = np.empty(len(distinct), dtype=np.int64)
    examples[numbered] = np.arange(len(numbered))
    return numbered, examples


def _slots(codes: Sequence[Integers], sizes: Sequence[int], rows: slice) -> Integers:
    """The place of each row's combination among all that are possible."""
    kind = np.uint8 if math.prod(sizes) < 256 else np.intp
    key: Integers = codes[0][rows].astype(kind)
    for column, size in zip(codes[1:], sizes[1:], strict=True):
        key *= size
        key += column[rows].astype(kind, copy=False)
    return key


def _rows_by_slot(codes: Sequence[Integers], sizes: Sequence[int]) -> Integers:
    span = math.prod(sizes)
    counts, step = np.zeros(span, dtype=np.int64), max(_BLOCK, span)
    for start in range(0, len(codes[0]), step):
        key = _slots(codes, sizes, slice(start, start + step))
        if span <= 16:
            counts += [np.count_nonzero(key == slot) for slot in range(span)]
        else:
            counts += np.bincount(key, minlength=span)
    return counts


def _aggregated(name: str, slots: Integers, amounts: Floats) -> Floats:
    if name == GREATEST_WEIGHT:
        return greatest(slots, amounts, int(slots.max()) + 1)
    if name == LEAST_WEIGHT:
        return -greatest(slots, -amounts, int(slots.max()) + 1)
    return np.bincount(slots, amounts).astype(float, copy=False)


def collapsed(tally: Tally) -> Tally:
    """With one row for all those that hold the same values."""
    codes = [column.codes for column in tally.columns.values()]
    sizes = [len(column.values) for column in tally.columns.values()]
    summed = {name: x for name, x in tally.sums.items() if not _are_ones(x)}
    numbers = {name: x.numbers for name, x in tally.columns.items() if x.numbers is not None}
    kept: list[Integers]
    if not numbers and math.prod(sizes) <= max(_DENSE, 2 * len(tally)):
        # The fast path: a slot for every possible combination, and no hashing.
        rows = _rows_by_slot(codes, sizes)
        used = np.flatnonzero(rows)
        key = _slots(codes, sizes, slice(None)) if summed else used
        sums = {name: _aggregated(name, key, x)[used] for name, x in summed.items()}
        rows, kept = rows[used], list(np.unravel_index(used, sizes))
    else:
        coded = [pd.factorize(x, use_na_sentinel=False) for x in numbers.values()]
        key, examples = combine(
            [*codes, *(x for x, _ in coded)], [*sizes, *(len(x) for _, x in coded)]
        )
        sums = {name: _aggregated(name, key, x) for name, x in summed.items()}
        rows, kept = np.bincount(key), [column[examples] for column in codes]
        numbers = {name: x[examples] for name, x in numbers.items()}
    columns = {
        name: attrs.evolve(column, codes=x, numbers=numbers.get(name)).pruned()
        for (name, column), x in zip(tally.columns.items(), kept, strict=True)
    }
    return Tally(columns, {name: sums.get(name, rows).astype(float) for name in tally.sums})


def stacked(tallies: Sequence[Tally]) -> Tally:
    """The rows of one tally after those of another."""
    if len(tallies) == 1:
        return tallies[0]
    columns = {name: join([x.columns[name] for x in tallies]) for name in tallies[0].columns}
    sums = {}
    for name in tallies[0].sums:
        parts = [x.sums[name] for x in tallies]
        all_ones = all(map(_are_ones, parts))
        sums[name] = _ones(sum(map(len, parts))) if all_ones else np.concatenate(parts)
    return Tally(columns, sums)
