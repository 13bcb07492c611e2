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

from diagmeasures.core.errors import DataError
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.io.cells import as_arrow_text
from diagmeasures.records.io.source import Piece
from diagmeasures.records.io.text.dialect import BLANKS, Dialect, Progress

if TYPE_CHECKING:
    from _csv import Reader

PIECE = 200_000  # fields counted at once
_CHUNK = 20_000  # fields parsed at once: few enough to stay in cache
_Row = tuple[str, ...]
_BREAK = re.compile(r"\r\n|\r|\n")


def reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Reader:
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 24))
    return csv.reader(lines, delimiter=delimiter, strict=strict, skipinitialspace=True)


def pieces(dialect: Dialect, positions: Sequence[int], progress: Progress) -> Iterator[Piece]:
    """The records after the lines that `progress` has counted."""
    chunks = _Records(dialect, progress).squared()
    while True:
        columns: dict[int, list[pa.Array]] = {i: [] for i in positions}
        places = []
        for rows, lines in islice(chunks, PIECE // _CHUNK + 1):
            places.append(lines)
            for i, column in columns.items():
                column.append(as_arrow_text(list(map(itemgetter(i), rows))))
        if not places:
            return
        yield Piece(np.concatenate(places), {i: pa.concat_arrays(x) for i, x in columns.items()})


@attrs.frozen
class _Records:
    dialect: Dialect
    progress: Progress

    @property
    def title(self) -> str:
        return self.dialect.file.title

    def squared(self) -> Iterator[tuple[list[_Row], Integers]]:
        """Chunks of rows, each as wide as the header and none empty."""
        for rows, lines in self._chunks():
            # Most chunks are regular, and are checked without a loop over their rows.
            widths = set(map(len, rows))
            if 0 in widths or not all(x.strip(BLANKS) for x in set(map(itemgetter(0), rows))):
                keep = [i for i, row in enumerate(rows) if "".join(row).strip(BLANKS)]
                self.progress.empty += len(rows) - len(keep)
                rows, lines = [rows[i] for i in keep], lines[keep]
            if widths != {self.dialect.named}:
                self.progress.short += self._square(rows, lines)
            yield rows, lines

    def _square(self, rows: list[_Row], lines: Integers) -> int:
        """Pad the short rows and refuse a long one. Returns how many were short."""
        short = 0
        for i, (row, line) in enumerate(zip(rows, lines, strict=True)):
            if len(row) > self.dialect.width or "".join(row[self.dialect.named :]).strip():
                raise DataError(
                    f"Line {line} of {self.title} has {len(row)} fields, but the header has "
                    f"{self.dialect.named}. Quote any value that holds "
                    f"{self.dialect.delimiter!r}, or set delimiter or header_row."
                )
            short += len(row) < self.dialect.named
            rows[i] += ("",) * (self.dialect.named - len(row))
        return short

    def _refuse_swallowed(self, row: _Row, line: int) -> None:
        """Two stray quotes, such as ditto marks, pair up and hide the records between them."""
        parts = _BREAK.split(self.dialect.delimiter.join(row))
        if (
            self.dialect.named > 1
            and all(x.count(self.dialect.delimiter) + 1 == self.dialect.width for x in parts if x)
            and parts[-1]
        ):
            raise DataError(
                f"A quote on line {line} of {self.title} closes on line {line + len(parts) - 1}, "
                "but each of those lines looks like a whole record. Remove the stray quotes or "
                "ditto marks; or, if it is one value, remove its line breaks."
            )

    def _chunks(self) -> Iterator[tuple[list[_Row], Integers]]:
        """Rows, with the line on which each starts.

        Quotes are read strictly at first. After a stray one, the rest is read leniently but no
        record may span lines: an unclosed quote would otherwise swallow records in silence.
        """
        read, size = self.progress.lines, self.dialect.file.size
        at_once = min(PIECE, _CHUNK) // max(self.dialect.named, 1) + 1
        for strict in (True, False):
            with self.dialect.file.open() as stream:
                start = read
                parsed = reader(islice(stream, read, None), self.dialect.delimiter, strict)
                while True:
                    # As tuples, which the garbage collector does not have to keep visiting.
                    rows: list[_Row] = []
                    broken = False
                    try:
                        rows.extend(map(tuple, islice(parsed, at_once)))
                    except csv.Error:
                        broken = True
                    spans = np.ones(len(rows), dtype=np.int64)
                    if start + parsed.line_num - read != len(rows):
                        spans += np.array(
                            [len(_BREAK.findall(" ".join(row))) for row in rows], dtype=np.int64
                        )
                    lines = read + 1 + np.cumsum(spans) - spans
                    if not strict and (broken or (spans > 1).any()):
                        line = lines[spans > 1][0] if (spans > 1).any() else read + len(rows) + 1
                        raise DataError(
                            f"A quote on line {line} of {self.title} is not closed on that line, "
                            "so the records after it cannot be told apart. Close or remove the "
                            "quote."
                        )
                    for i in np.flatnonzero(spans > 1):
                        self._refuse_swallowed(rows[i], lines[i])
                    read += int(spans.sum())
                    self.progress.done = stream.buffer.tell() / size
                    if rows:
                        yield rows, lines
                    if broken:
                        break
                    if not rows:
                        return
