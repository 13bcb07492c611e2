"""The XML of an xlsx sheet: what calamine does not report, and what it would choke on."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from html import unescape
from typing import NamedTuple

from diagmeasures.core.errors import DataError
from diagmeasures.records.io.sheets import formulas
from diagmeasures.records.io.sheets.sheet import MAX_CELLS, Block, Sheet

_CHEAP_CELLS = 2_000_000  # of a rectangle that is cheap to hold, however empty it is
_ADDRESS = rb"""r=["']([A-Z]{1,3})([0-9]{1,9})["']"""
_COLUMN_LETTERS = re.compile(rb"""r=["']([A-Z]{1,3})[0-9]""")
_LAST_ADDRESS = re.compile(rb".*" + _ADDRESS, re.DOTALL)
_FILLED_CELL = re.compile(rb"(<(?:\w+:)?c\s[^<>]*?)\b" + _ADDRESS + rb"(?=[^<>]*(?<!/)>)")
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*/>")
_HAS_FORMULA = re.compile(rb"f(?<=[<:]f)[\s>/]")
_FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c(\s[^<>]*)>\s*<(?:\w+:)?f(?:\s[^<>]*)?(?:/>|>([^<]*)</(?:\w+:)?f>)"
    rb"\s*(?:<(?:\w+:)?v(?:\s[^<>/]*)?>([^<]*))?"
)
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*\bhidden=["'](?:1|true)["'][^<>]*""")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})([0-9]{1,9}):([A-Z]{1,3})([0-9]{1,9})""")
_HUGE_NUMBER = rb"v>-?(?:[0-9]{9}|[0-9.]+[eE]\+?[0-9])"
_STYLE_OF_HUGE_NUMBER = re.compile(
    rb"""\ss=["'][0-9]+["'](?=[^<>]*>(?:<f[^<]*(?:</f>)?)?<""" + _HUGE_NUMBER + rb")"
)


def _column_number(letters: bytes) -> int:
    """Return the number of a column such as AB, where A is 1."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _column_letters(number: int) -> bytes:
    higher, last = divmod(number - 1, 26)
    prefix = _column_letters(higher) if higher else b""
    return prefix + bytes([ord("A") + last])


class _UsedArea(NamedTuple):
    """The numbers, rising and from 1, of the rows and columns that hold a value."""

    rows: list[int]
    columns: list[int]


class Markup:
    """One sheet's XML. `is_stale` says that the workbook asks to be calculated when opened."""

    def __init__(self, xml: bytes, title: str, is_stale: bool) -> None:
        self.xml = xml
        self.title = title
        self.is_stale = is_stale

    def mended(self) -> bytes | None:
        """Return the XML as calamine can take it, or None if it can take it as it is.

        calamine holds a sheet as one dense block, so empty rows and columns are closed up. And
        it fails on a huge number that is formatted as a time, so such numbers lose their format.
        """
        xml = self.xml
        if re.search(_HUGE_NUMBER, xml):
            xml = _STYLE_OF_HUGE_NUMBER.sub(b"", xml)
        if self._sparse_area is not None:
            xml = _EMPTY_CELL.sub(b"", xml)
            xml = _FILLED_CELL.sub(self._readdressed, xml)
        return None if xml == self.xml else xml

    def sheet(self, rows: list[list[object]]) -> Sheet:
        """Return the sheet, given the rows that calamine read from the mended XML."""
        numbers = self._row_numbers[: len(rows)]
        texts, uncalculated = self._formulas()
        summarising = formulas.summarising_rows(texts)
        hidden = self._hidden_row_numbers()
        return Sheet(
            rows=rows,
            numbers=numbers,
            merged=self._merged_blocks(),
            hidden=frozenset(i for i, number in enumerate(numbers) if number in hidden),
            formulas=frozenset(self._position(letters.encode(), row) for letters, row in texts),
            uncalculated=frozenset(uncalculated),
            summarising=frozenset(self._position(b"A", number)[0] for number in summarising),
        )

    @cached_property
    def _sparse_area(self) -> _UsedArea | None:
        """Return the area in use if most of the sheet's rectangle is empty, and otherwise None."""
        end = self.xml.rfind(b"sheetData")
        last_address = _LAST_ADDRESS.match(self.xml, 0, end)
        if last_address is None:
            return None
        cell_letters = _COLUMN_LETTERS.findall(self.xml, 0, end)
        rectangle = int(last_address[2]) * max(map(_column_number, set(cell_letters)))
        if rectangle <= min(max(_CHEAP_CELLS, 4 * len(cell_letters)), MAX_CELLS):
            return None
        filled_cells = _FILLED_CELL.findall(self.xml)
        rows = sorted({int(row) for _, _, row in filled_cells})
        columns = sorted(map(_column_number, {letters for _, letters, _ in filled_cells}))
        if len(rows) * len(columns) > MAX_CELLS:
            raise DataError(
                f"The values in {self.title} span {len(rows):,} rows by {len(columns):,} columns; "
                f"the limit is {MAX_CELLS:,} cells.",
                "Delete those far from the table, or save it as CSV.",
            )
        return _UsedArea(rows, columns)

    @property
    def _row_numbers(self) -> Sequence[int]:
        return range(1, 1 << 30) if self._sparse_area is None else self._sparse_area.rows

    @property
    def _column_numbers(self) -> Sequence[int]:
        return range(1, 1 << 30) if self._sparse_area is None else self._sparse_area.columns

    def _position(self, letters: bytes, number: bytes | int) -> tuple[int, int]:
        """Return a cell's row and column in the mended sheet, from 0."""
        area = self._sparse_area
        if area is None:
            return int(number) - 1, _column_number(letters) - 1
        row = bisect_left(area.rows, int(number))
        column = bisect_left(area.columns, _column_number(letters))
        return row, column

    def _readdressed(self, cell: re.Match[bytes]) -> bytes:
        """Return the opening of a cell's tag, with its address in the mended sheet."""
        opening, letters, number = cell.groups()
        row, column = self._position(letters, number)
        return b'%sr="%s%d"' % (opening, _column_letters(column + 1), row + 1)

    def _hidden_row_numbers(self) -> set[int]:
        tags = _HIDDEN_ROW.findall(self.xml) if b"hidden=" in self.xml else []
        matches = (re.search(rb"""\sr=["']([0-9]{1,9})""", tag) for tag in tags)
        return {int(match[1]) for match in matches if match}

    def _merged_blocks(self) -> list[Block]:
        return [
            Block(
                *self._position(left, top),
                bisect_right(self._row_numbers, int(bottom)) - 1,
                bisect_right(self._column_numbers, _column_number(right)) - 1,
            )
            for left, top, right, bottom in _MERGED.findall(self.xml)
        ]

    def _formulas(self) -> tuple[dict[tuple[str, int], str], list[tuple[int, int]]]:
        """Return each formula's text by its address, and the positions of the uncalculated."""
        if not _HAS_FORMULA.search(self.xml):
            return {}, []
        texts = {}
        uncalculated = []
        zeros_by_column: dict[bytes, list[tuple[int, int]]] = defaultdict(list)
        calculated_columns = set()
        for attributes, text, value in _FORMULA_CELL.findall(self.xml):
            address = re.search(_ADDRESS, attributes)
            if not address:
                continue
            letters, number = address.groups()
            texts[letters.decode(), int(number)] = unescape(text.decode("utf-8", "replace"))
            if value == b"0" and b't="b"' not in attributes:
                zeros_by_column[letters].append(self._position(letters, number))
            elif value or b't="str"' in attributes or b"inlineStr" in attributes:
                calculated_columns.add(letters)
            else:
                uncalculated.append(self._position(letters, number))
        # A program that cannot calculate stores 0 for every formula, and asks the spreadsheet to.
        if self.is_stale:
            for letters, zeros in zeros_by_column.items():
                if letters not in calculated_columns:
                    uncalculated += zeros
        return texts, uncalculated
