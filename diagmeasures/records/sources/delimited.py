"""CSV and its kin, read in pieces.

The standard library's reader is used because it shows every row's own width. pandas, when asked
for some columns only, passes a row with too many fields in silence.
"""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import DataError, OptionError
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.options import Options
from diagmeasures.records.sources import encoding, header
from diagmeasures.records.sources.source import Source
from diagmeasures.records.vocabulary import tidy

if TYPE_CHECKING:
    from _csv import Reader

PIECE = 200_000  # fields counted at once
_CHUNK = 2_000  # fields parsed at once: few enough to stay in cache
_DELIMITERS = "\t;|,"  # on a tie the comma loses, since it may be a decimal mark
_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_BLANKS = " \t\xa0\x1a\x00"  # \x1a ends files from DOS
_Row = tuple[str, ...]
_BREAK = re.compile(r"\r\n|\r|\n")


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Reader:
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 24))
    return csv.reader(lines, delimiter=delimiter, strict=strict, skipinitialspace=True)


def _sample(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The rows in some lines, and the count of lines before each row and after the last."""
    reader, rows, starts = _reader(lines, delimiter), [], [0]
    for row in reader:
        rows.append(row)
        starts.append(reader.line_num)
    return rows, starts


def _merit(rows: list[list[str]], wanted: Sequence[str]) -> tuple[bool, int]:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return header.naming(rows, wanted) is not None, max(widths.values(), default=0)


def source(path: Path, title: str, options: Options, wanted: Sequence[str]) -> Source:
    codec, errors, notes = encoding.detect(path, title, options.encoding, wanted)
    file = _File(path, title, codec, errors, notes)
    skipped = (options.header_row or 1) - 1
    try:
        with file.open() as stream:
            lines = list(islice(stream, skipped + header.SAMPLE))
        declared = _DECLARED.fullmatch(lines[0].rstrip("\r\n")) if lines else None
        if declared and options.header_row is None:
            skipped = 1
        lines = lines[skipped:]
        delimiter = _NAMES.get(options.delimiter or "", options.delimiter) or (
            declared and declared[1]
        )
        if delimiter is None:
            delimiter = max(_DELIMITERS, key=lambda d: _merit(_sample(lines, d)[0], wanted))
        if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
            raise OptionError(
                f"delimiter must be one character, such as ';', or 'tab'; not {delimiter!r}."
            )
        rows, starts = _sample(lines, delimiter)
    except UnicodeError as error:
        raise encoding.undecodable(title, codec, error) from None
    except csv.Error as error:
        raise DataError(
            f"{title} cannot be read as delimited text: {error}. Check its quotes."
        ) from None
    at = header.find(rows, wanted) if options.header_row is None else 0
    if at is None or not rows:
        past = " from header_row on" if options.header_row else ""
        raise DataError(
            f"{title} is empty{past}. Give a file with a row of column names and then the records."
        )
    if any(map(header.filled, rows[:at])):
        notes.append(header.title_note("line", skipped + starts[at] + 1))
    file.delimiter, file.first = delimiter, skipped + starts[at + 1]
    # A delimiter at the end of every record, but not of the header, is only an empty column.
    file.named = len(rows[at])
    file.width = max(file.named, min((len(row) for row in rows[at + 1 :] if any(row)), default=0))
    return Source(
        title=title,
        names=[tidy(name) for name in rows[at]],
        pieces=file.pieces,
        unit="line",
        notes=notes,
        done=lambda: file.done,
        is_text=True,
        usual_marks={","} if delimiter == ";" else set(),
    )


@attrs.define
class _File:
    path: Path
    title: str
    codec: str
    errors: str
    notes: list[str]
    delimiter: str = ","
    first: int = 0  # lines before the first record
    named: int = 0
    width: int = 0
    done: float = 0.0

    def open(self) -> TextIO:
        return open(self.path, encoding=self.codec, errors=self.errors, newline="")

    def pieces(self, positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        chunks = self._records()
        while True:
            columns: dict[int, list[str]] = {i: [] for i in positions}
            seen: dict[str, str] = {}
            places = []
            for rows, lines in islice(chunks, PIECE // _CHUNK + 1):
                places.append(lines)
                for i, column in columns.items():
                    # Equal values share one string, so that a piece is small and quick to count.
                    values = list(map(itemgetter(i), rows))
                    column.extend(map(seen.setdefault, values, values))
            if not places:
                return
            arrays = {i: np.fromiter(x, object, len(x)) for i, x in columns.items()}
            yield pd.DataFrame(arrays, index=np.concatenate(places), dtype=object, copy=False)

    def _records(self) -> Iterator[tuple[list[_Row], Integers]]:
        """Chunks of rows, each as wide as the header and none empty."""
        empty = short = 0
        try:
            for rows, lines in self._chunks():
                # Most chunks are regular, and are checked without a loop over their rows.
                widths = set(map(len, rows))
                if 0 in widths or not all(x.strip(_BLANKS) for x in set(map(itemgetter(0), rows))):
                    keep = [i for i, row in enumerate(rows) if "".join(row).strip(_BLANKS)]
                    empty += len(rows) - len(keep)
                    rows, lines = [rows[i] for i in keep], lines[keep]
                if widths != {self.named}:
                    short += self._square(rows, lines)
                yield rows, lines
        except UnicodeError as error:
            raise encoding.undecodable(self.title, self.codec, error) from None
        if empty:
            self.notes.append(header.empty_note(empty))
        if short:
            self.notes.append(
                f"Lines with fewer fields than the header: {short:,}. Their last columns were "
                "taken as blank."
            )

    def _square(self, rows: list[_Row], lines: Integers) -> int:
        """Pad the short rows and refuse a long one. Returns how many were short."""
        short = 0
        for i, (row, line) in enumerate(zip(rows, lines, strict=True)):
            if len(row) > self.width or "".join(row[self.named :]).strip():
                raise DataError(
                    f"Line {line} of {self.title} has {len(row)} fields, but the header has "
                    f"{self.named}. Quote any value that holds {self.delimiter!r}, or set "
                    "delimiter or header_row."
                )
            short += len(row) < self.named
            rows[i] += ("",) * (self.named - len(row))
        return short

    def _refuse_swallowed(self, row: _Row, line: int) -> None:
        """Two stray quotes, such as ditto marks, pair up and hide the records between them."""
        parts = _BREAK.split(self.delimiter.join(row))
        if (
            self.named > 1
            and all(x.count(self.delimiter) + 1 == self.width for x in parts if x)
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
        read, size = self.first, max(self.path.stat().st_size, 1)
        for strict in (True, False):
            with self.open() as stream:
                start, reader = read, _reader(islice(stream, read, None), self.delimiter, strict)
                while True:
                    # As tuples, which the garbage collector does not have to keep visiting.
                    rows: list[_Row] = []
                    broken = False
                    try:
                        rows.extend(
                            map(tuple, islice(reader, min(PIECE, _CHUNK) // max(self.named, 1) + 1))
                        )
                    except csv.Error:
                        broken = True
                    spans = np.ones(len(rows), dtype=np.int64)
                    if start + reader.line_num - read != len(rows):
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
                    self.done = stream.buffer.tell() / size
                    if rows:
                        yield rows, lines
                    if broken:
                        break
                    if not rows:
                        return
