"""CSV and its kin: find the delimiter and the header, and read the records in pieces."""

import csv
import io
import re
import sys
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import attrs
import numpy as np

from diagmeasures.core.errors import DataError, OptionError
from diagmeasures.records.io import header, totals
from diagmeasures.records.io.source import Piece, Source
from diagmeasures.records.io.text import careful, encoding, regular
from diagmeasures.records.io.text.dialect import BLANKS, Dialect, Progress
from diagmeasures.records.io.text.encoding import TextFile
from diagmeasures.records.options import Options

_DELIMITERS = "\t;|,"  # on a tie the comma loses, since it may be a decimal mark
_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_TAIL = 1 << 16  # bytes in which a file's last rows are looked for
_SAMPLE = 1 << 17  # characters that show the table's shape, however wide its rows are


def source(path: Path, title: str, options: Options, wanted: Sequence[str]) -> Source:
    file, notes = encoding.detect(path, title, options.encoding, wanted)
    try:
        skipped, delimiter, lines = _opening(file, options, wanted)
        rows, starts = _rows(lines, delimiter)
        given = None
        if options.header_row is not None:
            given = int(np.searchsorted(starts, options.header_row - 1 - skipped))
        layout = header.find(rows, wanted, given, lambda i: f"line {skipped + starts[i] + 1}")
        if layout is None:
            past = " from header_row on" if options.header_row else ""
            raise DataError(
                f"{title} is empty{past}. Give a file with a row of column names and then the "
                "records."
            )
        first = [row for row in rows[layout.start :] if not _is_empty(row)]
        summaries = _summaries(file, delimiter, first, skipped + starts[layout.start])
    except csv.Error as error:
        raise DataError(
            f"{title} cannot be read as delimited text: {error}. Check its quotes."
        ) from None
    # A delimiter at the end of every record, but not of the header, is only an empty column.
    named = len(layout.names)
    width = max(named, min(map(len, first), default=0))
    notes += layout.notes
    dialect = Dialect(file, delimiter, named, width)
    reading = _Reading(dialect, skipped + starts[layout.start], summaries, notes)
    return Source(
        title=title,
        names=layout.names,
        pieces=reading.pieces,
        unit="line",
        notes=notes,
        done=lambda: reading.progress.done,
        is_text=True,
        usual_marks={","} if delimiter == ";" else set(),
    )


def _is_empty(row: list[str]) -> bool:
    return not "".join(row).strip(BLANKS)


def _opening(file: TextFile, options: Options, wanted: Sequence[str]) -> tuple[int, str, list[str]]:
    """How many lines are passed over, the delimiter, and the lines among which the header is."""
    skipped = min((options.header_row or 1) - 1, sys.maxsize)
    with file.open() as stream:
        opening = stream.readline()
        stream.seek(0)
        declared = _DECLARED.fullmatch(opening.rstrip("\r\n"))
        if declared and options.header_row is None:
            skipped = 1
        above = list(deque(islice(stream, skipped), 1))
        lines = stream.readlines(_SAMPLE)[: header.SAMPLE]
        lines += islice(stream, max(0, header.SAMPLE // 8 - len(lines)))
    delimiter = options.delimiter
    if delimiter is None:
        delimiter = (
            declared[1] if declared else max(_DELIMITERS, key=partial(_merit, lines, wanted))
        )
    delimiter = _NAMES.get(delimiter, delimiter) if isinstance(delimiter, str) else ""
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise OptionError(
            f"delimiter must be one character, such as ';', or 'tab'; not {options.delimiter!r}."
        )
    # The line above a chosen header may be its upper half.
    if options.header_row and lines and above and above[0].count('"') % 2 == 0:
        return skipped - 1, delimiter, above + lines
    return skipped, delimiter, lines


def _rows(lines: Iterable[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The rows in some lines, and the count of lines before each row and after the last."""
    reader, rows, starts = careful.reader(lines, delimiter), [], [0]
    for row in reader:
        rows.append(row)
        starts.append(reader.line_num)
    return rows, starts


def _merit(lines: list[str], wanted: Sequence[str], delimiter: str) -> tuple[bool, int]:
    if len(wanted) != 1 and not any(delimiter in line for line in lines):
        return False, 0
    rows, _ = _rows(lines, delimiter)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return header.naming(rows, wanted) is not None, max(widths.values(), default=0)


def _summaries(
    file: TextFile, delimiter: str, first: list[list[str]], skipped: int
) -> list[list[str]]:
    """The rows at the file's end that are totals and the like."""
    with file.open() as stream:
        if file.size <= _TAIL:
            lines = list(islice(stream, skipped, None))
        elif "\n".encode(file.codec).endswith(b"\n") and "utf-16" not in file.codec:
            stream.buffer.seek(file.size - _TAIL)
            tail = stream.buffer.read().decode(file.codec, "replace")
            lines = list(io.StringIO(tail, newline=""))[1:]
        else:
            lines = list(deque(stream, header.SAMPLE))
    # Each line is read alone, since the tail may begin inside a quoted value.
    rows = [next(careful.reader([line], delimiter), []) for line in lines[-header.SAMPLE :]]
    last = [row for row in rows if not _is_empty(row)]
    is_whole = file.size <= _TAIL and len(lines) <= header.SAMPLE
    count = totals.at_end(last, [] if is_whole else first[: -totals.LAST])
    return last[len(last) - count :]


@attrs.define
class _Reading:
    dialect: Dialect
    skipped: int  # lines before the first record
    summaries: list[list[str]]
    notes: list[str]
    progress: Progress = attrs.Factory(lambda: Progress(0))

    def pieces(self, positions: Sequence[int]) -> Iterator[Piece]:
        self.progress = progress = Progress(self.skipped)
        found = self._by_either_reader(positions, progress)
        yield from self._without_summaries(found) if self.summaries else found
        if progress.empty:
            self.notes.append(header.empty_note(progress.empty))
        if progress.short:
            self.notes.append(
                f"Lines with fewer fields than the header: {progress.short:,}. Their last columns "
                "were taken as blank."
            )

    def _by_either_reader(self, positions: Sequence[int], progress: Progress) -> Iterator[Piece]:
        yield from regular.pieces(self.dialect, positions, progress)
        if not progress.is_complete:
            yield from careful.pieces(self.dialect, positions, progress)

    def _without_summaries(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        count = len(self.summaries)
        held: deque[Piece] = deque()
        for piece in pieces:
            held.append(piece)
            while sum(map(len, held)) - len(held[0]) >= count:
                yield held.popleft()
        lines = [int(line) for piece in held for line in piece.places[-count:]][-count:]
        for piece in held:
            yield piece.without(np.flatnonzero(np.isin(piece.places, lines)))
        self.notes.append(totals.note("line", lines, self.summaries))
