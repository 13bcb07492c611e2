"""Counts of the distinct combinations of values: all that is kept of the records."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from diagmeasures.inference.arrays import Floats, Integers

_DENSE = 1 << 16  # up to this many possible combinations, each gets a slot
_BLOCK = 1 << 17  # rows at a time, which keeps the working arrays in cache


@attrs.frozen
class Column:
    """Row i holds values[codes[i]]."""

    codes: Integers
    values: Sequence[object]
    order: Sequence[object] | None = None  # the levels of an ordered categorical
    value_labels: dict[object, str] = attrs.Factory(dict)
    lumped: frozenset[object] = frozenset()  # values that stand for others too
    exact: bool = True  # False once values were merged that the formula cannot tell apart

    def pruned(self) -> Column:
        """Without the values that no row holds."""
        used = np.bincount(self.codes, minlength=len(self.values)) > 0
        if used.all():
            return self
        values = [value for value, keep in zip(self.values, used, strict=True) if keep]
        return attrs.evolve(self, codes=(np.cumsum(used) - 1)[self.codes], values=values)


@attrs.frozen
class Tally:
    """`sums` has rows and subjects and, with weights, the sums of weights and of their squares."""

    columns: dict[str, Column]
    sums: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.sums["rows"])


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


def _count_dense(codes: Sequence[Integers], sizes: Sequence[int]) -> tuple[list[Integers], Floats]:
    """The fast path: few possible combinations and nothing to sum."""
    span = math.prod(sizes)
    kind = np.uint8 if span < 256 else np.int32
    counts = np.zeros(span, dtype=np.int64)
    for start in range(0, len(codes[0]), _BLOCK):
        key: Integers = codes[0][start : start + _BLOCK].astype(kind)
        for column, size in zip(codes[1:], sizes[1:], strict=True):
            key *= size
            key += column[start : start + _BLOCK].astype(kind, copy=False)
        if span <= 16:
            counts += [np.count_nonzero(key == slot) for slot in range(span)]
        else:
            counts += np.bincount(key, minlength=span)
    slots = np.flatnonzero(counts)
    return list(np.unravel_index(slots, sizes)), counts[slots].astype(float)


def count(columns: dict[str, Column], amounts: dict[str, Floats]) -> Tally:
    """Collapse rows that hold the same values, summing their `amounts`."""
    codes = [column.codes for column in columns.values()]
    sizes = [len(column.values) for column in columns.values()]
    if not amounts and math.prod(sizes) <= _DENSE:
        codes, rows = _count_dense(codes, sizes)
        sums = {"rows": rows}
    else:
        numbered, examples = combine(codes, sizes)
        codes = [column[examples] for column in codes]
        summed = {"rows": None} | amounts
        sums = {k: np.bincount(numbered, v, len(examples)).astype(float) for k, v in summed.items()}
    sums.setdefault("subjects", sums["rows"])
    pairs = zip(columns.items(), codes, strict=True)
    return Tally({name: attrs.evolve(c, codes=x).pruned() for (name, c), x in pairs}, sums)


def join(parts: Sequence[Column]) -> Column:
    """One column after another, under one numbering of their values."""
    index: dict[object, int] = {}
    numbers = [[index.setdefault(value, len(index)) for value in part.values] for part in parts]
    kind = np.min_scalar_type(-len(index))
    codes = [
        np.array(x, dtype=kind).take(part.codes) for x, part in zip(numbers, parts, strict=True)
    ]
    lumped = frozenset().union(*(part.lumped for part in parts))
    exact = all(part.exact for part in parts)
    return attrs.evolve(
        parts[0], codes=np.concatenate(codes), values=list(index), lumped=lumped, exact=exact
    )


def merge(tallies: Sequence[Tally]) -> Tally:
    if len(tallies) == 1:
        return tallies[0]
    columns = {
        name: join([tally.columns[name] for tally in tallies]) for name in tallies[0].columns
    }
    return count(
        columns, {k: np.concatenate([t.sums[k] for t in tallies]) for k in tallies[0].sums}
    )
