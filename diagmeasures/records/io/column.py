"""A column as small integer codes and the values that they stand for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import attrs
import numpy as np
import pandas as pd
import pyarrow as pa

from diagmeasures.inference.arrays import Floats, Integers

_FEW = 4  # up to this many values are quicker to seek one by one than to count


@attrs.frozen
class Identifiers:
    """Distinct values that Arrow keeps, since Python would be slow over so many."""

    array: pa.Array

    def __len__(self) -> int:
        return len(self.array)

    def __iter__(self) -> Iterator[object]:
        yield from self.array.to_pylist()


@attrs.frozen
class Marks:
    """What the numbers that were read in bulk said about their decimal mark."""

    shown: frozenset[str] = frozenset()  # the marks that some of them prove to be decimal
    # For a mark, a text such as 1,234 that was read with it. The whole column must bear that out.
    assumed: dict[str, str] = attrs.Factory(dict)

    def __or__(self, other: Marks) -> Marks:
        return Marks(self.shown | other.shown, other.assumed | self.assumed)


@attrs.frozen
class Column:
    """Row i holds values[codes[i]], or else numbers[i] if there is one and it is not nan."""

    codes: Integers
    values: Sequence[object] | Identifiers
    order: Sequence[object] | None = None  # the levels of an ordered categorical
    order_in_doubt: bool = False  # whether pieces of the data disagreed about it
    numbers: Floats | None = None
    stand_ins: frozenset[object] = frozenset()  # values that each represent other values too
    exact: bool = True  # False once values were merged that the formula cannot tell apart
    marks: Marks = Marks()
    # The least and greatest numbers with their subjects, where `values` does not include them.
    ends: dict[float, float] | None = None

    @classmethod
    def of_numbers(cls, numbers: Floats) -> Column:
        """Return a column that holds only an array of numbers."""
        return cls(np.zeros(len(numbers), dtype=np.int8), [None], numbers=numbers)

    def by_row(self, by_value: Sequence[int], of_numbers: int) -> Integers:
        """Return a small integer for each row, from one for each value and one for all numbers."""
        result = np.array(by_value, dtype=np.int8).take(self.codes)
        if self.numbers is not None:
            result[~np.isnan(self.numbers)] = of_numbers
        return result

    def taken(self, rows: Integers) -> Column:
        """Return these rows of the column, with only the values that they hold."""
        numbers = None if self.numbers is None else self.numbers[rows]
        if numbers is not None and np.isnan(numbers).all():
            numbers = None
        return attrs.evolve(self, codes=self.codes[rows], numbers=numbers).pruned()

    def listed(self, most: float = np.inf) -> Column:
        """Return the column with its numbers among its values, unless over `most` are distinct."""
        if self.numbers is None:
            return self
        positions, distinct = pd.factorize(self.numbers)  # the position of nan is -1
        if len(distinct) > most:
            return self
        is_double = distinct.itemsize == 8
        numbers = distinct.tolist() if is_double else list(map(widened, distinct))
        code_of = {value: code for code, value in enumerate(self.values)}
        new_codes = [code_of.setdefault(x, len(self.values) + i) for i, x in enumerate(numbers)]
        new_codes.append(0)  # for position -1, whose rows keep their codes
        codes = np.where(positions < 0, self.codes, np.array(new_codes)[positions])
        values = [*self.values, *numbers]
        return attrs.evolve(self, codes=codes, values=values, numbers=None).pruned()

    def pruned(self) -> Column:
        """Return the column without the values that no row holds."""
        if len(self.values) <= _FEW:
            used = np.array([(self.codes == code).any() for code in range(len(self.values))])
        else:
            used = np.bincount(self.codes, minlength=len(self.values)) > 0
        if used.all():
            return self
        values: Sequence[object] | Identifiers
        if isinstance(self.values, Identifiers):
            values = Identifiers(self.values.array.filter(pa.array(used)))
        else:
            values = [value for value, keep in zip(self.values, used, strict=True) if keep]
        renumbered = (np.cumsum(used) - 1).astype(code_type(len(used)))
        return attrs.evolve(self, codes=renumbered.take(self.codes), values=values)


def code_type(size: int) -> np.dtype[np.signedinteger]:
    """Return the smallest type of signed integer that can number this many values."""
    return np.min_scalar_type(-size)


def widened(number: float | np.floating) -> float:
    """Return a number as it would be typed: 0.1 in single precision becomes the double 0.1."""
    return float(str(number))


def join(parts: Sequence[Column]) -> Column:
    """Return one column after another, under one numbering of their values."""
    if len(parts) == 1:
        return parts[0]
    values, renumbered = _shared_values(parts)
    codes = [new.take(part.codes) for new, part in zip(renumbered, parts, strict=True)]
    marks = Marks()
    for part in parts:
        marks |= part.marks
    order, in_doubt = shared_order([part.order for part in parts if part.order is not None])
    return Column(
        np.concatenate(codes),
        values,
        order,
        in_doubt or any(part.order_in_doubt for part in parts),
        numbers=_joined_numbers(parts),
        stand_ins=frozenset().union(*(part.stand_ins for part in parts)),
        exact=all(part.exact for part in parts),
        marks=marks,
    )


def _shared_values(
    parts: Sequence[Column],
) -> tuple[Sequence[object] | Identifiers, list[Integers]]:
    """Return all the values, and for each part the new code of each of its own."""
    arrays = [part.values.array for part in parts if isinstance(part.values, Identifiers)]
    if len(arrays) == len(parts):
        if all(pa.types.is_string(x.type) or pa.types.is_large_string(x.type) for x in arrays):
            arrays = [x.cast(pa.large_string()) for x in arrays]
        if len({x.type for x in arrays}) == 1:
            coded = pa.concat_arrays(arrays).dictionary_encode("encode")
            starts = np.cumsum([len(x) for x in arrays])[:-1]
            return Identifiers(coded.dictionary), np.split(coded.indices.to_numpy(), starts)
    code_of: dict[object, int] = {}
    new_codes = []
    for part in parts:
        new_codes.append([code_of.setdefault(value, len(code_of)) for value in part.values])
    return list(code_of), [np.array(codes, dtype=code_type(len(code_of))) for codes in new_codes]


def shared_order(orders: Sequence[Sequence[object]]) -> tuple[list[object] | None, bool]:
    """Return one order for the levels of several pieces, and whether it is a guess.

    The levels come as they first appear, which is how pandas has them from Arrow.
    """
    if not orders:
        return None, False
    levels = list(dict.fromkeys(level for order in orders for level in order))
    # The order is sure only if every step in it, and no step against it, is in some piece.
    steps = {step for order in orders for step in pairwise(order)}
    rank = {level: i for i, level in enumerate(levels)}
    is_sure = steps >= set(pairwise(levels)) and all(rank[a] < rank[b] for a, b in steps)
    return levels, not is_sure


def _joined_numbers(parts: Sequence[Column]) -> Floats | None:
    precisions = [part.numbers.dtype for part in parts if part.numbers is not None]
    if not precisions:
        return None
    arrays = []
    for part in parts:
        if part.numbers is None:
            arrays.append(np.full(len(part.codes), np.nan, precisions[0]))
        else:
            arrays.append(part.numbers)
    return np.concatenate(arrays)
