"""Read delimited text with Arrow's parser, for as long as the text is regular.

A block is regular if each line is one record of the usual width, or is empty, and quotes stand
only around whole values. On such text Arrow and the careful reader agree.
"""

import codecs
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from diagmeasures.inference.arrays import Flags, Integers
from diagmeasures.records.io import parallel, short_words
from diagmeasures.records.io.source import Piece
from diagmeasures.records.io.text.dialect import BLANKS, Dialect, Progress
from diagmeasures.records.io.text.encoding import TextFile

BLOCK = 1 << 22  # bytes parsed at once
_LONGEST_LINE = 1 << 24
_QUOTE, _LINE_FEED, _RETURN = b'"\n\r'
_MAY_BE_BLANK = np.zeros(256, dtype=bool)  # by a value's first byte
_MAY_BE_BLANK[[blank.encode()[0] for blank in BLANKS]] = True


class _Block(NamedTuple):
    content: bytes | None  # whole lines in UTF-8, or None if a line is too long
    share_done: float  # of the file, once this block is read


@attrs.frozen
class _ParsedBlock:
    columns: list[pa.Array]
    line_count: int
    empty_lines: Integers  # the indices of those that hold no record
    share_done: float


def pieces(dialect: Dialect, positions: Sequence[int], progress: Progress) -> Iterator[Piece]:
    """Yield the records up to the first irregular block. `progress` then says where to go on."""
    if not dialect.delimiter.isascii() or dialect.delimiter in " \0" or not positions:
        return
    blocks = _blocks(dialect.file, progress.lines_read)
    for parsed in parallel.mapped(partial(_parse, dialect, positions), blocks):
        if parsed is None:
            return
        first_line = progress.lines_read + 1
        line_numbers = range(first_line, first_line + parsed.line_count)
        piece = Piece(line_numbers, dict(zip(positions, parsed.columns, strict=True)))
        progress.lines_read += parsed.line_count
        progress.empty_rows += len(parsed.empty_lines)
        progress.share_done = parsed.share_done
        yield piece.without(parsed.empty_lines)
    progress.is_complete = True


def _blocks(file: TextFile, skipped: int) -> Iterator[_Block]:
    """Yield the file in blocks, after its first `skipped` lines."""
    size = file.size
    if not file.is_lenient_utf8:
        with file.open() as text:
            for _ in islice(text, skipped):
                pass
            while lines := text.read(BLOCK) + text.readline():
                yield _Block(lines.encode("utf-8", "surrogatepass"), text.buffer.tell() / size)
        return
    with open(file.path, encoding="latin-1", newline="") as text:  # a character for each byte
        start = sum(map(len, islice(text, skipped)))
    with open(file.path, "rb") as stream:
        while start < size:
            stream.seek(min(start + BLOCK, size))
            is_whole = len(stream.readline(_LONGEST_LINE)) < _LONGEST_LINE
            end = stream.tell()
            stream.seek(start)
            yield _Block(stream.read(end - start) if is_whole else None, end / size)
            start = end


def _parse(dialect: Dialect, positions: Sequence[int], block: _Block) -> _ParsedBlock | None:
    """Return the block's columns at these positions, or None if the block is irregular."""
    content = block.content
    if not content or content.startswith(codecs.BOM_UTF8):
        return None
    if content[-1] not in b"\r\n":
        content += b"\n"
    has_quotes = _QUOTE in content
    if has_quotes and not _quotes_are_regular(content, dialect.delimiter):
        return None
    unnamed = range(dialect.header_width, dialect.record_width)
    try:
        table = _read_with_arrow(content, dialect, [*positions, *unnamed], has_quotes)
    except pa.ArrowInvalid:  # a row of another width, or bytes that are not UTF-8
        return None
    if any(column.num_chunks != 1 for column in table.columns):
        return None
    columns = [column.chunk(0) for column in table.columns]
    unnamed_columns = columns[len(positions) :]
    if any(pc.max(pc.binary_length(column)).as_py() for column in unnamed_columns):
        return None
    if has_quotes and np.count_nonzero(_ends_line(content)) != len(table):
        return None  # a value holds a line break
    empty_lines = _empty_lines(content, dialect.delimiter, columns)
    if empty_lines is None:
        return None
    return _ParsedBlock(columns[: len(positions)], len(table), empty_lines, block.share_done)


def _read_with_arrow(
    content: bytes, dialect: Dialect, positions: Sequence[int], has_quotes: bool
) -> pa.Table:
    """Return the columns at these positions as text, with a row for every line."""
    names = [str(position) for position in positions]
    return csv.read_csv(
        pa.BufferReader(content),
        csv.ReadOptions(
            use_threads=False,
            block_size=len(content) + 1,
            column_names=list(map(str, range(dialect.record_width))),
        ),
        csv.ParseOptions(
            delimiter=dialect.delimiter,
            quote_char='"' if has_quotes else False,
            ignore_empty_lines=False,
        ),
        csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()),
            include_columns=names,
            check_utf8=not content.isascii(),
        ),
    )


def _bytes(buffer: bytes) -> NDArray[np.uint8]:
    return np.frombuffer(buffer, np.uint8)


def _quotes_are_regular(block: bytes, delimiter: str) -> bool:
    """Return whether each quote opens a value, closes one, or is doubled inside one."""
    data = _bytes(block)
    quotes = np.flatnonzero(data == _QUOTE)
    is_boundary = np.zeros(256, dtype=bool)
    is_boundary[[ord(delimiter), _QUOTE, _LINE_FEED, _RETURN]] = True
    # The byte before the block's first is taken to be its last, which ends a line.
    before_opening = data[quotes[0::2] - 1]
    after_closing = data[quotes[1::2] + 1]
    if len(before_opening) != len(after_closing):
        return False
    return bool(is_boundary[before_opening].all() and is_boundary[after_closing].all())


def _ends_line(block: bytes) -> Flags:
    """Return for each byte whether it is the last of a line."""
    data = _bytes(block)
    is_end: Flags = data == _LINE_FEED
    if _RETURN in block:
        is_end[:-1] |= (data[:-1] == _RETURN) & ~is_end[1:]
        is_end[-1] = True
    return is_end


def _may_be_blank(column: pa.Array) -> Flags:
    """Return for each value whether it is empty, or begins as a blank character does."""
    starts, text = short_words.layout(column)
    may_be_blank: Flags = starts[1:] == starts[:-1]
    if len(text) and (text.min() <= ord(" ") or text.max() > 127):
        may_be_blank |= _MAY_BE_BLANK.take(text.take(starts[:-1], mode="clip"))
    return may_be_blank


def _empty_lines(block: bytes, delimiter: str, columns: list[pa.Array]) -> Integers | None:
    """Return the lines whose every field is blank, wanted or not; None if quotes leave it open."""
    suspect = np.ones(len(columns[0]), dtype=bool)
    for column in columns:
        suspect &= _may_be_blank(column)
        if not suspect.any():
            return np.zeros(0, dtype=np.intp)
    ends = np.flatnonzero(_ends_line(block)) + 1
    starts = np.append(0, ends[:-1])
    may_begin_empty_line = _MAY_BE_BLANK.copy()
    may_begin_empty_line[[ord(delimiter), _QUOTE, _LINE_FEED, _RETURN]] = True
    empty = []
    for row in np.flatnonzero(suspect & may_begin_empty_line[_bytes(block)[starts]]).tolist():
        line = block[starts[row] : ends[row]].decode("utf-8", "replace")
        content = line.strip(f"{BLANKS}{delimiter}\r\n")
        if not content:
            empty.append(row)
        elif not content.strip(f'{BLANKS}{delimiter}"'):
            return None
    return np.array(empty, dtype=np.intp)
