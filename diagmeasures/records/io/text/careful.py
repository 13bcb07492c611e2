"""Read delimited text a row at a time: whatever is irregular, and the place of any fault.

The standard library's reader shows every row's own width. pandas, when asked for some columns
only, passes a row with too many fields in silence.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from operator import itemgetter
from typing import TYPE_CHECKING

import attrs
import numpy as np
import pyarrow as pa

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.io.cells import as_arrow_text
from diagmeasures.records.io.source import Piece
from diagmeasures.records.io.text.dialect import BLANKS, Dialect, Progress, is_empty

if TYPE_CHECKING:
    from _csv import Reader

PIECE = 200_000  # fields counted at once
_CHUNK = 20_000  # fields parsed at once: few enough to stay in cache
_Row = tuple[str, ...]
_LINE_BREAK = re.compile(r"\r\n|\r|\n")


def reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Reader:
    """Return the standard library's reader, with room for long fields."""
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 24))
    return csv.reader(lines, delimiter=delimiter, strict=strict, skipinitialspace=True)


def pieces(dialect: Dialect, positions: Sequence[int], progress: Progress) -> Iterator[Piece]:
    """Yield the records after the lines that `progress` has counted."""
    chunks = _RowReader(dialect, progress).padded_chunks()
    while True:
        parts: dict[int, list[pa.Array]] = {position: [] for position in positions}
        line_numbers = []
        for rows, lines in islice(chunks, PIECE // _CHUNK + 1):
            line_numbers.append(lines)
            for position, arrays in parts.items():
                arrays.append(as_arrow_text(list(map(itemgetter(position), rows))))
        if not line_numbers:
            return
        columns = {position: pa.concat_arrays(arrays) for position, arrays in parts.items()}
        yield Piece(np.concatenate(line_numbers), columns)


@attrs.frozen
class _RowReader:
    dialect: Dialect
    progress: Progress

    @property
    def title(self) -> str:
        return self.dialect.file.title

    def padded_chunks(self) -> Iterator[tuple[list[_Row], Integers]]:
        """Yield chunks of rows with their line numbers. No row is empty, or short of fields."""
        for rows, lines in self._chunks():
            # Most chunks are regular, and are checked without a loop over their rows.
            widths = set(map(len, rows))
            if 0 in widths or not all(x.strip(BLANKS) for x in set(map(itemgetter(0), rows))):
                kept = [i for i, row in enumerate(rows) if not is_empty(row)]
                self.progress.empty_rows += len(rows) - len(kept)
                rows = [rows[i] for i in kept]
                lines = lines[kept]
            if widths != {self.dialect.header_width}:
                self._pad(rows, lines)
            yield rows, lines

    def _pad(self, rows: list[_Row], lines: Integers) -> None:
        """Pad and count the short rows, and refuse a long one."""
        header_width = self.dialect.header_width
        for i, (row, line) in enumerate(zip(rows, lines, strict=True)):
            if len(row) > self.dialect.record_width or "".join(row[header_width:]).strip():
                raise DataError(
                    f"Line {line} of {self.title} has {len(row)} fields, but the header has "
                    f"{header_width}.",
                    f"Quote any value that holds {self.dialect.delimiter!r}, or set "
                    f"{messages.option('delimiter')} or {messages.option('header_row')}.",
                    option="delimiter",
                )
            if len(row) < header_width:
                self.progress.short_rows += 1
                rows[i] += ("",) * (header_width - len(row))

    def _chunks(self) -> Iterator[tuple[list[_Row], Integers]]:
        """Yield chunks of rows, with the line on which each starts.

        Quotes are read strictly at first. After a stray one, the rest is read leniently but no
        record may span lines: an unclosed quote would otherwise swallow records in silence.
        """
        lines_read = self.progress.lines_read
        file_size = self.dialect.file.size
        chunk_rows = min(PIECE, _CHUNK) // max(self.dialect.header_width, 1) + 1
        for strict in (True, False):
            with self.dialect.file.open() as stream:
                skipped = lines_read
                parser = reader(islice(stream, skipped, None), self.dialect.delimiter, strict)
                has_failed = False
                while not has_failed:
                    rows, has_failed = _take_rows(parser, chunk_rows)
                    heights = _lines_per_row(rows, skipped + parser.line_num - lines_read)
                    lines = lines_read + 1 + np.cumsum(heights) - heights
                    lines_read += int(heights.sum())
                    multiline = np.flatnonzero(heights > 1)
                    if not strict and len(multiline):
                        raise self._unclosed_quote(lines[multiline[0]])
                    if not strict and has_failed:
                        raise self._unclosed_quote(lines_read + 1)
                    for i in multiline:
                        self._refuse_swallowed_records(rows[i], lines[i])
                    self.progress.share_done = stream.buffer.tell() / file_size
                    if rows:
                        yield rows, lines
                    elif not has_failed:
                        return

    def _unclosed_quote(self, line: int) -> DataError:
        return DataError(
            f"A quote on line {line} of {self.title} is not closed on that line, so the records "
            "after it cannot be told apart.",
            "Close or remove the quote.",
        )

    def _refuse_swallowed_records(self, row: _Row, line: int) -> None:
        """Refuse two stray quotes, such as ditto marks, that pair up and hide records."""
        delimiter = self.dialect.delimiter
        texts = _LINE_BREAK.split(delimiter.join(row))
        widths = {text.count(delimiter) + 1 for text in texts if text}
        if self.dialect.header_width > 1 and texts[-1] and widths == {self.dialect.record_width}:
            raise DataError(
                f"A quote on line {line} of {self.title} closes on line {line + len(texts) - 1}, "
                "but each of those lines looks like a whole record.",
                "Remove the stray quotes or ditto marks; or, if it is one value, remove its line "
                "breaks.",
            )


def _take_rows(parser: Reader, count: int) -> tuple[list[_Row], bool]:
    """Return up to `count` rows, and whether the parser failed on the one after them."""
    rows: list[_Row] = []
    try:
        # As tuples, which the garbage collector does not have to keep visiting.
        rows.extend(map(tuple, islice(parser, count)))
    except csv.Error:
        return rows, True
    return rows, False


def _lines_per_row(rows: list[_Row], lines_consumed: int) -> Integers:
    """Return how many lines each row takes up, which is more than 1 if a value holds a break."""
    if lines_consumed == len(rows):
        return np.ones(len(rows), dtype=np.int64)
    return np.array([1 + len(_LINE_BREAK.findall(" ".join(row))) for row in rows], dtype=np.int64)
