"""The tables of a web page, which many laboratory systems export under the name .xls."""

import codecs
import re
from collections.abc import Sequence
from contextlib import suppress
from html.parser import HTMLParser
from pathlib import Path

import attrs

from diagmeasures.core.errors import DataError
from diagmeasures.records.io import header
from diagmeasures.records.io.sheets.sheet import MAX_CELLS, Block, Book, Sheet
from diagmeasures.records.io.text import encoding
from diagmeasures.records.vocabulary import tidy

_CHARSET = re.compile(rb"""charset=["']?([\w-]+)""", re.IGNORECASE)
_LONGEST_SPAN = 1_000
_HIDDEN = re.compile(r"display:\s*none", re.IGNORECASE)


@attrs.define
class _Table:
    """A table that is being parsed. Each cell is the list of its pieces of text."""

    cells: dict[tuple[int, int], list[str]] = attrs.Factory(dict)
    merged: list[Block] = attrs.Factory(list)
    hidden: set[int] = attrs.Factory(set)
    covered_to: dict[int, int] = attrs.Factory(dict)  # for a column, the last row that is taken
    row: int = -1
    column: int = 0
    text: list[str] | None = None  # of the cell that is open

    def open_row(self) -> None:
        self.row += 1
        self.column = 0
        self.text = None

    def open_cell(self, height: int, width: int) -> None:
        self.row = max(self.row, 0)
        while self.covered_to.get(self.column, -1) >= self.row:
            self.column += 1
        block = Block(self.row, self.column, self.row + height - 1, self.column + width - 1)
        self.covered_to.update(dict.fromkeys(range(block.left, block.right + 1), block.bottom))
        if height * width > 1:
            self.merged.append(block)
        self.text = self.cells[self.row, self.column] = []

    def sheet(self, title: str) -> Sheet:
        height = self.row + 1
        width = max(self.covered_to) + 1
        if height * width > MAX_CELLS:
            raise DataError(f"A table in {title} has over {MAX_CELLS:,} cells.", "Save it as CSV.")
        rows: list[list[object]] = [[""] * width for _ in range(height)]
        for (row, column), parts in self.cells.items():
            rows[row][column] = tidy("".join(parts))
        numbers = range(1, height + 1)
        return Sheet(rows=rows, numbers=numbers, merged=self.merged, hidden=frozenset(self.hidden))


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.open_tables: list[_Table] = []  # the innermost is last
        self.is_in_script = False

    def handle_starttag(self, tag: str, attributes: list[tuple[str, str | None]]) -> None:
        attribute = {name: value or "" for name, value in attributes}
        self.is_in_script = tag in ("script", "style")
        if tag == "table":
            self.open_tables.append(_Table())
            self.tables.append(self.open_tables[-1])
        elif self.open_tables and tag == "tr":
            table = self.open_tables[-1]
            table.open_row()
            if _HIDDEN.search(attribute.get("style", "")):
                table.hidden.add(table.row)
        elif self.open_tables and tag in ("td", "th"):
            height = _span(attribute.get("rowspan"))
            width = _span(attribute.get("colspan"))
            self.open_tables[-1].open_cell(height, width)
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")
        elif tag == "sup":  # so that ten to the third is not read as 103
            self.handle_data("^")

    def handle_endtag(self, tag: str) -> None:
        self.is_in_script = False
        if self.open_tables and tag == "table":
            self.open_tables.pop()
        elif self.open_tables and tag in ("td", "th", "tr"):
            self.open_tables[-1].text = None

    def handle_data(self, data: str) -> None:
        if self.is_in_script or not self.open_tables:
            return
        text = self.open_tables[-1].text
        if text is not None:
            text.append(data)


def _span(text: str | None) -> int:
    """Return the number in a rowspan or colspan, or 1 if there is none."""
    number = re.match(r"[1-9][0-9]{0,8}", (text or "").strip())
    return min(int(number[0]), _LONGEST_SPAN) if number else 1


def _declared_codec(path: Path) -> str | None:
    """Return the code page that the page declares, unless that is Unicode or Latin-1 or unknown."""
    declared = _CHARSET.search(path.read_bytes()[:4096])
    if not declared:
        return None
    with suppress(LookupError, ValueError):
        codec = codecs.lookup(declared[1].decode()).name
        if not codec.startswith(("utf", "iso8859-1")) and "a".encode(codec) == b"a":
            return codec
    return None


def book(path: Path, title: str, chosen_encoding: str | None, wanted: Sequence[str]) -> Book:
    """Return a web page as a workbook, with a sheet for each table."""
    file, notes = encoding.detect(path, title, chosen_encoding, wanted)
    is_guess = bool(notes)
    if is_guess and (codec := _declared_codec(path)):
        file = attrs.evolve(file, codec=codec)
        notes = []
    parser = _Parser()
    with file.open() as stream:
        parser.feed(stream.read())
    parser.close()
    tables = [table for table in parser.tables if table.cells]
    if not tables:
        raise DataError(
            f"{title} is a web page without a table, whatever its name says.",
            "Export or download the records again, as xlsx or CSV.",
        )
    sheets = {f"Table {i}": table.sheet(title) for i, table in enumerate(tables, 1)}
    return Book(
        names=list(sheets),
        hidden=frozenset(),
        first_rows=lambda name: sheets[name].rows[: header.SAMPLE_ROWS],
        sheet=sheets.__getitem__,
        notes=notes,
    )
