"""The XML of an xlsx sheet: what calamine does not report, and what it would choke on."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from html import unescape

from diagmeasures.core.errors import DataError
from diagmeasures.records.io.sheets import formulas
from diagmeasures.records.io.sheets.sheet import MAX_CELLS, Block, Sheet

_DENSE = 2_000_000  # cells of a rectangle that is cheap to hold, however empty it is
_PLACE = rb"""r=["']([A-Z]{1,3})([0-9]{1,9})["']"""
_LETTERS = re.compile(rb"""r=["']([A-Z]{1,3})[0-9]""")
_LAST_PLACE = re.compile(rb".*" + _PLACE, re.DOTALL)
_FILLED_CELL = re.compile(rb"(<(?:\w+:)?c\s[^<>]*?)\b" + _PLACE + rb"(?=[^<>]*(?<!/)>)")
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*/>")
_HAS_FORMULA = re.compile(rb"f(?<=[<:]f)[\s>/]")
_FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c(\s[^<>]*)>\s*<(?:\w+:)?f(?:\s[^<>]*)?(?:/>|>([^<]*)</(?:\w+:)?f>)"
    rb"\s*(?:<(?:\w+:)?v(?:\s[^<>/]*)?>([^<]*))?"
)
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*\bhidden=["'](?:1|true)["'][^<>]*""")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})([0-9]{1,9}):([A-Z]{1,3})([0-9]{1,9})""")
_HUGE = rb"v>-?(?:[0-9]{9}|[0-9.]+[eE]\+?[0-9])"
_STYLE_OF_HUGE = re.compile(
    rb"""\ss=["'][0-9]+["'](?=[^<>]*>(?:<f[^<]*(?:</f>)?)?<""" + _HUGE + rb")"
)


def _column(letters: bytes) -> int:
    """A is 1."""
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def _letters(column: int) -> bytes:
    rest, last = divmod(column - 1, 26)
    return (_letters(rest) if rest else b"") + bytes([65 + last])


class Markup:
    def __init__(self, xml: bytes, where: str, is_stale: bool) -> None:
        """`is_stale`: the workbook asks to be calculated when it is opened."""
        self.xml, self.where, self.is_stale = xml, where, is_stale

    @cached_property
    def _used(self) -> tuple[list[int], list[int]] | None:
        """The rows and columns that hold a value, if most of the sheet's rectangle is empty."""
        end = self.xml.rfind(b"sheetData")
        letters, last = _LETTERS.findall(self.xml, 0, end), _LAST_PLACE.match(self.xml, 0, end)
        if last is None:
            return None
        rectangle = int(last[2]) * max(map(_column, set(letters)))
        if rectangle <= min(max(_DENSE, 4 * len(letters)), MAX_CELLS):
            return None
        places = _FILLED_CELL.findall(self.xml)
        rows = sorted({int(row) for _, _, row in places})
        columns = sorted(map(_column, {column for _, column, _ in places}))
        if len(rows) * len(columns) > MAX_CELLS:
            raise DataError(
                f"The values in {self.where} span {len(rows):,} rows by {len(columns):,} columns; "
                f"the limit is {MAX_CELLS:,} cells. Delete those far from the table, or save it as "
                "CSV."
            )
        return rows, columns

    def mended(self) -> bytes | None:
        """The XML as calamine can take it, if it cannot as it is.

        calamine holds a sheet as one dense block, so empty rows and columns are closed up. And
        it fails on a huge number that is formatted as a time, so such numbers lose their format.
        """
        xml = self.xml
        if re.search(_HUGE, xml):
            xml = _STYLE_OF_HUGE.sub(b"", xml)
        if self._used is not None:
            xml = _FILLED_CELL.sub(self._moved, _EMPTY_CELL.sub(b"", xml))
        return None if xml == self.xml else xml

    def _moved(self, cell: re.Match[bytes]) -> bytes:
        row, column = self._place(cell[2], cell[3])
        return b'%sr="%s%d"' % (cell[1], _letters(column + 1), row + 1)

    @property
    def _rows(self) -> Sequence[int]:
        return range(1, 1 << 30) if self._used is None else self._used[0]

    @property
    def _columns(self) -> Sequence[int]:
        return range(1, 1 << 30) if self._used is None else self._used[1]

    def _place(self, letters: bytes, number: bytes | int) -> tuple[int, int]:
        """Where a cell is in the mended sheet, from 0."""
        if self._used is None:
            return int(number) - 1, _column(letters) - 1
        return bisect_left(self._rows, int(number)), bisect_left(self._columns, _column(letters))

    def sheet(self, rows: list[list[object]]) -> Sheet:
        """`rows` are those that calamine read from the mended XML."""
        numbers = self._rows[: len(rows)]
        texts, uncalculated = self._formulas()
        summarising, hidden = formulas.summarising(texts), self._hidden()
        return Sheet(
            rows=rows,
            numbers=numbers,
            merged=self._merged(),
            hidden=frozenset(i for i, number in enumerate(numbers) if number in hidden),
            formulas=frozenset(self._place(letters.encode(), row) for letters, row in texts),
            uncalculated=frozenset(uncalculated),
            summarising=frozenset(self._place(b"A", number)[0] for number in summarising),
        )

    def _hidden(self) -> set[int]:
        tags = _HIDDEN_ROW.findall(self.xml) if b"hidden=" in self.xml else []
        numbers = (re.search(rb"""\sr=["']([0-9]{1,9})""", tag) for tag in tags)
        return {int(number[1]) for number in numbers if number}

    def _merged(self) -> list[Block]:
        return [
            Block(
                *self._place(left, top),
                bisect_right(self._rows, int(bottom)) - 1,
                bisect_right(self._columns, _column(right)) - 1,
            )
            for left, top, right, bottom in _MERGED.findall(self.xml)
        ]

    def _formulas(self) -> tuple[dict[tuple[str, int], str], list[tuple[int, int]]]:
        """Each formula's text by its cell, and the places of those that were never calculated."""
        texts, uncalculated = {}, []
        zeros: dict[bytes, list[tuple[int, int]]] = defaultdict(list)
        calculated = set()
        cells = _FORMULA_CELL.findall(self.xml) if _HAS_FORMULA.search(self.xml) else []
        for attributes, text, value in cells:
            if not (place := re.search(_PLACE, attributes)):
                continue
            letters, number = place.groups()
            texts[letters.decode(), int(number)] = unescape(text.decode("utf-8", "replace"))
            if value == b"0" and b't="b"' not in attributes:
                zeros[letters].append(self._place(letters, number))
            elif value or b't="str"' in attributes or b"inlineStr" in attributes:
                calculated.add(letters)
            else:
                uncalculated.append(self._place(letters, number))
        # A program that cannot calculate stores 0 for every formula, and asks the spreadsheet to.
        if self.is_stale:
            uncalculated += [
                x for key, places in zeros.items() if key not in calculated for x in places
            ]
        return texts, uncalculated
