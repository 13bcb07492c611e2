"""Read delimited text with Arrow's parser, for as long as the text is regular.

A block is regular if each line is one record of the usual width, or is empty, and quotes stand
only around whole values. On such text Arrow and the careful reader agree.
"""

import codecs
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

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


@attrs.frozen
class _Parsed:
    columns: list[pa.Array]
    lines: int
    empty: Integers  # the lines that hold no record
    done: float


def pieces(dialect: Dialect, positions: Sequence[int], progress: Progress) -> Iterator[Piece]:
    """Stops before the first irregular block. `progress` then says where to go on."""
    if not dialect.delimiter.isascii() or dialect.delimiter in " \0" or not positions:
        return
    blocks = _blocks(dialect.file, progress.lines)
    for parsed in parallel.mapped(partial(_parse, dialect, positions), blocks):
        if parsed is None:
            return
        first = progress.lines + 1
        piece = Piece(
            range(first, first + parsed.lines), dict(zip(positions, parsed.columns, strict=True))
        )
        progress.lines += parsed.lines
        progress.empty += len(parsed.empty)
        progress.done = parsed.done
        yield piece.without(parsed.empty)
    progress.is_complete = True


def _blocks(file: TextFile, skipped: int) -> Iterator[tuple[bytes | None, float]]:
    """Whole lines in UTF-8, each block with the share of the file that it completes."""
    size = file.size
    if not file.is_lenient_utf8:
        with file.open() as text:
            for _ in islice(text, skipped):
                pass
            while lines := text.read(BLOCK) + text.readline():
                yield lines.encode("utf-8", "surrogatepass"), text.buffer.tell() / size
        return
    with open(file.path, encoding="latin-1", newline="") as text:  # a character for each byte
        start = sum(map(len, islice(text, skipped)))
    with open(file.path, "rb") as stream:
        while start < size:
            stream.seek(min(start + BLOCK, size))
            is_whole = len(stream.readline(_LONGEST_LINE)) < _LONGEST_LINE
            end = stream.tell()
            stream.seek(start)
            yield stream.read(end - start) if is_whole else None, end / size
            start = end


def _parse(
    dialect: Dialect, positions: Sequence[int], item: tuple[bytes | None, float]
) -> _Parsed | None:
    block, done = item
    if not block or block.startswith(codecs.BOM_UTF8):
        return None
    if block[-1] not in b"\r\n":
        block += b"\n"
    has_quotes = _QUOTE in block
    if has_quotes and not _quotes_are_regular(block, dialect.delimiter):
        return None
    unnamed = range(dialect.named, dialect.width)
    names = [str(position) for position in (*positions, *unnamed)]
    try:
        table = csv.read_csv(
            pa.BufferReader(block),
            csv.ReadOptions(
                use_threads=False,
                block_size=len(block) + 1,
                column_names=list(map(str, range(dialect.width))),
            ),
            csv.ParseOptions(
                delimiter=dialect.delimiter,
                quote_char='"' if has_quotes else False,
                ignore_empty_lines=False,
            ),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=names,
                check_utf8=not block.isascii(),
            ),
        )
    except pa.ArrowInvalid:  # a row of another width, or bytes that are not UTF-8
        return None
    if any(column.num_chunks != 1 for column in table.columns):
        return None
    columns = [column.chunk(0) for column in table.columns]
    if any(pc.max(pc.binary_length(column)).as_py() for column in columns[len(positions) :]):
        return None
    if has_quotes and np.count_nonzero(_ends_line(block)) != len(
        table
    ):  # a value holds a line break
        return None
    empty = _empty_lines(block, dialect.delimiter, columns)
    return None if empty is None else _Parsed(columns[: len(positions)], len(table), empty, done)


def _bytes(buffer: bytes) -> NDArray[np.uint8]:
    return np.frombuffer(buffer, np.uint8)


def _quotes_are_regular(block: bytes, delimiter: str) -> bool:
    """Whether each quote opens a value, closes one, or is doubled inside one."""
    data = _bytes(block)
    quotes = np.flatnonzero(data == _QUOTE)
    is_boundary = np.zeros(256, dtype=bool)
    is_boundary[[ord(delimiter), _QUOTE, _LINE_FEED, _RETURN]] = True
    # The byte before the block's first is taken to be its last, which ends a line.
    before, after = data[quotes[0::2] - 1], data[quotes[1::2] + 1]
    return len(before) == len(after) and bool(
        is_boundary[before].all() and is_boundary[after].all()
    )


def _ends_line(block: bytes) -> Flags:
    data = _bytes(block)
    is_end: Flags = data == _LINE_FEED
    if _RETURN in block:
        is_end[:-1] |= (data[:-1] == _RETURN) & ~is_end[1:]
        is_end[-1] = True
    return is_end


def _may_be_blank(column: pa.Array) -> Flags:
    starts, text = short_words.layout(column)
    found: Flags = starts[1:] == starts[:-1]
    if len(text) and (text.min() <= ord(" ") or text.max() > 127):
        found |= _MAY_BE_BLANK.take(text.take(starts[:-1], mode="clip"))
    return found


def _empty_lines(block: bytes, delimiter: str, columns: list[pa.Array]) -> Integers | None:
    """The lines whose every field is blank, wanted or not. None if quotes leave that in doubt."""
    suspect = np.ones(len(columns[0]), dtype=bool)
    for column in columns:
        suspect &= _may_be_blank(column)
        if not suspect.any():
            return np.zeros(0, dtype=np.intp)
    ends = np.flatnonzero(_ends_line(block)) + 1
    starts = np.append(0, ends[:-1])
    could_open = _MAY_BE_BLANK.copy()
    could_open[[ord(delimiter), _QUOTE, _LINE_FEED, _RETURN]] = True
    empty = []
    for row in np.flatnonzero(suspect & could_open[_bytes(block)[starts]]).tolist():
        line = block[starts[row] : ends[row]].decode("utf-8", "replace")
        content = line.strip(f"{BLANKS}{delimiter}\r\n")
        if not content:
            empty.append(row)
        elif not content.strip(f'{BLANKS}{delimiter}"'):
            return None
    return np.array(empty, dtype=np.intp)
