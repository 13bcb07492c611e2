"""One sheet's cells, whatever kind of workbook they came from."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs

MAX_CELLS = 30_000_000  # in the rows and columns that hold a value


class Block(NamedTuple):
    """A rectangle of merged cells. The ends are included."""

    top: int
    left: int
    bottom: int
    right: int


@attrs.frozen(kw_only=True)
class Sheet:
    """A sheet's values, and what its markup says of them.

    Rows and columns are counted from 0 within `rows`, which are all equally long.
    """

    rows: list[list[object]]
    numbers: Sequence[int]  # of each row, as the spreadsheet shows it
    merged: Sequence[Block] = ()
    hidden: frozenset[int] = frozenset()  # rows
    formulas: frozenset[tuple[int, int]] = frozenset()  # cells, as (row, column)
    uncalculated: frozenset[tuple[int, int]] = frozenset()  # formulas without a stored result
    summarising: frozenset[int] = frozenset()  # rows with a formula such as the SUM of its column


@attrs.frozen
class Book:
    """The names of a workbook's sheets, and the functions that load one by its name."""

    names: list[str]
    hidden: frozenset[str]
    first_rows: Callable[[str], list[list[object]]]
    sheet: Callable[[str], Sheet]
    notes: Sequence[str] = ()
