"""Counts of the distinct combinations of values: all that is kept of the records."""

import math
from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from diagmeasures.inference.arrays import Floats, Integers, greatest
from diagmeasures.records.io.column import Column, join

# Of these two amounts the greatest and the least are kept, and of any other the sum.
GREATEST_WEIGHT = "greatest_weight"
LEAST_WEIGHT = "least_weight"

_DENSE = 1 << 16  # up to this many possible combinations, each always gets a slot
_FEW_SLOTS = 16  # up to this many are quicker to seek one by one than to count together
_BLOCK = 1 << 17  # rows at a time, which keeps the working arrays in cache


@attrs.frozen
class Tally:
    """A table in which each row stands for the records that hold one combination of values.

    `sums` has the numbers of "rows" and of "subjects" in each. With weights it also has the sums of
    their first three powers, and the least and the greatest of them.
    """

    columns: dict[str, Column]
    sums: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.sums["rows"])

    @property
    def has_numbers(self) -> bool:
        return any(column.numbers is not None for column in self.columns.values())

    def pruned(self) -> "Tally":
        """Return the tally without the listed values that no row holds."""
        return Tally({name: column.pruned() for name, column in self.columns.items()}, self.sums)

    def taken(self, rows: Integers) -> "Tally":
        sums = {
            name: _ones(len(rows)) if _are_ones(x) else x[rows] for name, x in self.sums.items()
        }
        return Tally({name: column.taken(rows) for name, column in self.columns.items()}, sums)


def _ones(size: int) -> Floats:
    """Return ones that take no memory, and show by their stride of zero that they are ones."""
    return np.broadcast_to(1.0, size)


def _are_ones(amounts: Floats) -> bool:
    return amounts.strides == (0,)


def of_rows(columns: dict[str, Column], amounts: dict[str, Floats]) -> Tally:
    """Return a tally of the rows as they are. Each counts once unless `amounts` says otherwise."""
    ones = _ones(len(next(iter(columns.values())).codes))
    # A constant column of a frame may have a stride of zero too.
    sums = {name: x.copy() if _are_ones(x) else x for name, x in amounts.items()}
    return Tally(columns, {"rows": ones, "subjects": sums.get("rows", ones)} | sums)


def combine(codes: Sequence[Integers], sizes: Sequence[int]) -> tuple[Integers, Integers]:
    """Number the distinct combinations of some columns' codes, which lie below their `sizes`.

    Return each row's number, and for each number one row that has it.
    """
    key = np.zeros(len(codes[0]), dtype=np.int64)
    span = 1
    for column, size in zip(codes, sizes, strict=True):
        if span * size >= 1 << 62:  # the key would overflow
            key, distinct = pd.factorize(key)
            span = len(distinct)
        key = key * size + column
        span *= size
    numbered, distinct = pd.factorize(key)
    examples = np.empty(len(distinct), dtype=np.int64)
    examples[numbered] = np.arange(len(numbered))
    return numbered, examples


def collapsed(tally: Tally) -> Tally:
    """Return the tally with one row for all those that hold the same values."""
    combinations = math.prod(len(column.values) for column in tally.columns.values())
    if not tally.has_numbers and combinations <= max(_DENSE, 2 * len(tally)):
        return _collapse_by_slots(tally).pruned()
    return _collapse_by_hashing(tally).pruned()


def _collapse_by_hashing(tally: Tally) -> Tally:
    codes = [column.codes for column in tally.columns.values()]
    sizes = [len(column.values) for column in tally.columns.values()]
    for column in tally.columns.values():
        if column.numbers is not None:
            number_codes, distinct = pd.factorize(column.numbers, use_na_sentinel=False)
            codes.append(number_codes)
            sizes.append(len(distinct))
    groups, examples = combine(codes, sizes)
    rows = np.bincount(groups)
    sums = {}
    for name, amounts in tally.sums.items():
        sums[name] = rows.astype(float) if _are_ones(amounts) else _aggregate(name, groups, amounts)
    columns = {}
    for name, column in tally.columns.items():
        numbers = None if column.numbers is None else column.numbers[examples]
        columns[name] = attrs.evolve(column, codes=column.codes[examples], numbers=numbers)
    return Tally(columns, sums)


def _collapse_by_slots(tally: Tally) -> Tally:
    """Collapse with a slot for every possible combination: several times faster than hashing."""
    codes = [column.codes for column in tally.columns.values()]
    sizes = [len(column.values) for column in tally.columns.values()]
    rows = _rows_by_slot(codes, sizes)
    used = np.flatnonzero(rows)
    slots = None
    sums = {}
    for name, amounts in tally.sums.items():
        if _are_ones(amounts):
            sums[name] = rows[used].astype(float)
            continue
        if slots is None:
            slots = _slots(codes, sizes, slice(None))
        sums[name] = _aggregate(name, slots, amounts)[used]
    used_codes = np.unravel_index(used, sizes)
    columns = {
        name: attrs.evolve(column, codes=new_codes)
        for (name, column), new_codes in zip(tally.columns.items(), used_codes, strict=True)
    }
    return Tally(columns, sums)


def _slots(codes: Sequence[Integers], sizes: Sequence[int], rows: slice) -> Integers:
    """Return the position of each row's combination among all that are possible."""
    dtype = np.uint8 if math.prod(sizes) < 256 else np.intp
    slots: Integers = codes[0][rows].astype(dtype)
    for column, size in zip(codes[1:], sizes[1:], strict=True):
        slots *= size
        slots += column[rows].astype(dtype, copy=False)
    return slots


def _rows_by_slot(codes: Sequence[Integers], sizes: Sequence[int]) -> Integers:
    span = math.prod(sizes)
    counts = np.zeros(span, dtype=np.int64)
    step = max(_BLOCK, span)
    for start in range(0, len(codes[0]), step):
        slots = _slots(codes, sizes, slice(start, start + step))
        if span <= _FEW_SLOTS:
            counts += [np.count_nonzero(slots == slot) for slot in range(span)]
        else:
            counts += np.bincount(slots, minlength=span)
    return counts


def _aggregate(name: str, groups: Integers, amounts: Floats) -> Floats:
    if name == GREATEST_WEIGHT:
        return greatest(groups, amounts, int(groups.max()) + 1)
    if name == LEAST_WEIGHT:
        return -greatest(groups, -amounts, int(groups.max()) + 1)
    return np.bincount(groups, amounts).astype(float, copy=False)


def stacked(tallies: Sequence[Tally]) -> Tally:
    """Return the rows of one tally after those of another."""
    if len(tallies) == 1:
        return tallies[0]
    columns = {name: join([x.columns[name] for x in tallies]) for name in tallies[0].columns}
    sums = {}
    for name in tallies[0].sums:
        parts = [x.sums[name] for x in tallies]
        all_ones = all(map(_are_ones, parts))
        sums[name] = _ones(sum(map(len, parts))) if all_ones else np.concatenate(parts)
    return Tally(columns, sums)
