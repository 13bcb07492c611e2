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

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, OptionError
from diagmeasures.records.io import header, totals
from diagmeasures.records.io.source import Piece, Source
from diagmeasures.records.io.text import careful, encoding, regular
from diagmeasures.records.io.text.dialect import Dialect, Progress, is_empty
from diagmeasures.records.io.text.encoding import TextFile
from diagmeasures.records.options import Options

_DELIMITERS = "\t;|,"  # on a tie the comma loses, since it may be a decimal mark
_DELIMITER_BY_NAME = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "space": " ",
}
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)  # Excel's "sep=;"
_TAIL_BYTES = 1 << 16  # in which a file's last rows are looked for
_SAMPLE_CHARACTERS = 1 << 17  # that show the table's shape, however wide its rows are


def source(path: Path, title: str, options: Options, wanted: Sequence[str]) -> Source:
    """Return a delimited file as a source. The `wanted` columns help to find its layout."""
    file, notes = encoding.detect(path, title, options.encoding, wanted)
    try:
        skipped, delimiter, lines = _opening(file, options, wanted)
        rows, lines_before = _parse_lines(lines, delimiter)
        chosen_row = None
        if options.header_row is not None:
            chosen_row = int(np.searchsorted(lines_before, options.header_row - 1 - skipped))
        layout = header.find(
            rows, wanted, chosen_row, lambda row: f"line {skipped + lines_before[row] + 1}"
        )
        if layout is None:
            raise _empty_file(title, options)
        lines_before_records = skipped + lines_before[layout.first_record]
        first_records = [row for row in rows[layout.first_record :] if not is_empty(row)]
        summaries = _closing_summaries(file, delimiter, first_records, lines_before_records)
    except csv.Error as error:
        raise DataError(
            f"{title} cannot be read as delimited text: {error}.", "Check its quotes."
        ) from None
    # A delimiter at the end of every record, but not of the header, is only an empty column.
    header_width = len(layout.names)
    record_width = max(header_width, min(map(len, first_records), default=0))
    notes += layout.notes
    dialect = Dialect(file, delimiter, header_width, record_width)
    reader = _RecordReader(dialect, lines_before_records, summaries, notes)
    return Source(
        title=title,
        names=layout.names,
        pieces=reader.pieces,
        unit="line",
        notes=notes,
        done=lambda: reader.progress.share_done,
        is_text=True,
        usual_marks={","} if delimiter == ";" else set(),
    )


def _empty_file(title: str, options: Options) -> DataError:
    remedy = "Give a file with a row of column names and then the records."
    if options.header_row:
        problem = f"{title} is empty from {messages.option('header_row')} on."
        return DataError(problem, remedy, option="header_row")
    return DataError(f"{title} is empty.", remedy)


def _opening(file: TextFile, options: Options, wanted: Sequence[str]) -> tuple[int, str, list[str]]:
    """Return how many lines are skipped, the delimiter, and the lines that hold the header."""
    skipped = min((options.header_row or 1) - 1, sys.maxsize)
    with file.open() as stream:
        sep_line = _SEP_LINE.fullmatch(stream.readline().rstrip("\r\n"))
        stream.seek(0)
        if sep_line and options.header_row is None:
            skipped = 1
        last_skipped = list(deque(islice(stream, skipped), maxlen=1))
        lines = stream.readlines(_SAMPLE_CHARACTERS)[: header.SAMPLE_ROWS]
        lines += islice(stream, max(0, header.SAMPLE_ROWS // 8 - len(lines)))
    if options.delimiter is not None:
        delimiter = _checked_delimiter(options.delimiter)
    elif sep_line:
        delimiter = _checked_delimiter(sep_line[1])
    else:
        delimiter = max(_DELIMITERS, key=partial(_delimiter_score, lines, wanted))
    # The line above a chosen header may be its upper half.
    if options.header_row and lines and last_skipped and last_skipped[0].count('"') % 2 == 0:
        return skipped - 1, delimiter, last_skipped + lines
    return skipped, delimiter, lines


def _checked_delimiter(value: object) -> str:
    """Return the character that a delimiter, or its name, stands for."""
    delimiter = _DELIMITER_BY_NAME.get(value, value) if isinstance(value, str) else ""
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise OptionError(
            f"{messages.option('delimiter')} must be one character, such as ';', or 'tab'; not "
            f"{value!r}.",
            option="delimiter",
        )
    return delimiter


def _parse_lines(lines: Iterable[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """Return the rows in some lines, and the count of lines before each row and after the last."""
    reader = careful.reader(lines, delimiter)
    rows = []
    lines_before = [0]
    for row in reader:
        rows.append(row)
        lines_before.append(reader.line_num)
    return rows, lines_before


def _delimiter_score(lines: list[str], wanted: Sequence[str], delimiter: str) -> tuple[bool, int]:
    """Return whether a delimiter reveals the wanted columns, and how many rows it makes alike."""
    if len(wanted) != 1 and not any(delimiter in line for line in lines):
        return False, 0
    rows, _ = _parse_lines(lines, delimiter)
    rows_by_width = Counter(len(row) for row in rows if len(row) > 1)
    has_names = header.row_with_names(rows, wanted) is not None
    return has_names, max(rows_by_width.values(), default=0)


def _closing_summaries(
    file: TextFile, delimiter: str, first_records: list[list[str]], lines_before_records: int
) -> list[list[str]]:
    """Return the rows at the file's end that are totals and the like."""
    with file.open() as stream:
        if file.size <= _TAIL_BYTES:
            lines = list(islice(stream, lines_before_records, None))
        elif "\n".encode(file.codec).endswith(b"\n") and "utf-16" not in file.codec:
            stream.buffer.seek(file.size - _TAIL_BYTES)
            tail = stream.buffer.read().decode(file.codec, "replace")
            lines = list(io.StringIO(tail, newline=""))[1:]  # the first may be cut
        else:
            lines = list(deque(stream, maxlen=header.SAMPLE_ROWS))
    # Each line is read alone, since the tail may begin inside a quoted value.
    rows = [next(careful.reader([line], delimiter), []) for line in lines[-header.SAMPLE_ROWS :]]
    last_rows = [row for row in rows if not is_empty(row)]
    is_whole_file = file.size <= _TAIL_BYTES and len(lines) <= header.SAMPLE_ROWS
    earlier_rows = [] if is_whole_file else first_records[: -totals.LAST_ROWS]
    count = totals.count_closing_summaries(last_rows, earlier_rows)
    return last_rows[len(last_rows) - count :]


@attrs.define
class _RecordReader:
    """Reads with Arrow while the text is regular and then row by row, and notes what it skips."""

    dialect: Dialect
    lines_before_records: int
    summaries: list[list[str]]
    notes: list[str]
    progress: Progress = attrs.Factory(lambda: Progress(0))

    def pieces(self, positions: Sequence[int]) -> Iterator[Piece]:
        progress = Progress(self.lines_before_records)
        self.progress = progress
        pieces = self._by_either_reader(positions, progress)
        if self.summaries:
            pieces = self._without_summaries(pieces)
        yield from pieces
        if progress.empty_rows:
            self.notes.append(header.empty_rows_note(progress.empty_rows))
        if progress.short_rows:
            self.notes.append(
                f"Lines with fewer fields than the header: {progress.short_rows:,}. Their last "
                "columns were taken as blank."
            )

    def _by_either_reader(self, positions: Sequence[int], progress: Progress) -> Iterator[Piece]:
        yield from regular.pieces(self.dialect, positions, progress)
        if not progress.is_complete:
            yield from careful.pieces(self.dialect, positions, progress)

    def _without_summaries(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """Yield the pieces without the file's last rows, holding back any that may contain them."""
        count = len(self.summaries)
        held: deque[Piece] = deque()
        for piece in pieces:
            held.append(piece)
            while sum(map(len, held)) - len(held[0]) >= count:
                yield held.popleft()
        last_lines = [int(line) for piece in held for line in piece.places[-count:]]
        summary_lines = last_lines[-count:]
        for piece in held:
            yield piece.without(np.flatnonzero(np.isin(piece.places, summary_lines)))
        self.notes.append(totals.skipped_note("line", summary_lines, self.summaries))
