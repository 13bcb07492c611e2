"""JSON records: one object on each line, or one array of objects."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TextIO, TypeAlias

import numpy as np
import pandas as pd

from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.records.io.cells import Cells
from diagmeasures.records.io.source import Piece, Source
from diagmeasures.records.io.text import encoding
from diagmeasures.records.io.text.encoding import TextFile
from diagmeasures.records.vocabulary import fold

PIECE = 20_000  # records
_BLOCK = 1 << 20  # characters
_SPACE = re.compile(r"\s*")
_REPEAT = "\0"  # added to a name that its object has already used
_BLANK_LINE = object()
_Record: TypeAlias = dict[str, object]


def _keeping_repeats(pairs: list[tuple[str, object]]) -> _Record:
    """Return a JSON object as a dict, in which a repeated name does not overwrite the first."""
    record = dict(pairs)
    if len(record) < len(pairs):
        record = {}
        for name, value in pairs:
            while name in record:
                name += _REPEAT
            record[name] = value
    return record


_DECODER = json.JSONDecoder(object_pairs_hook=_keeping_repeats)


def source(path: Path, title: str, chosen_encoding: str | None, wanted: Sequence[str]) -> Source:
    """Return a JSON file as a source, with a column for each key that any record has."""
    file, notes = encoding.detect(path, title, chosen_encoding, wanted)
    with file.open() as stream:
        is_array = stream.read(_BLOCK).lstrip().startswith("[")
    keys = list({key: None for _, record in _records(file, is_array) for key in record})

    def pieces(positions: Sequence[int]) -> Iterator[Piece]:
        records = _records(file, is_array)
        while by_number := dict(islice(records, PIECE)):
            columns: dict[int, Cells] = {}
            for position in positions:
                key = keys[position]
                values = [_encodable(record.get(key)) for record in by_number.values()]
                columns[position] = pd.Series(values, dtype=object)
            yield Piece(np.array(list(by_number)), columns)

    names = [str(_encodable(key.rstrip(_REPEAT))) for key in keys]
    notes += _similar_name_notes(names)
    unit = "record" if is_array else "line"
    return Source(title=title, names=names, pieces=pieces, unit=unit, notes=notes, is_text=True)


def _similar_name_notes(names: Sequence[str]) -> list[str]:
    """Return a note for each set of names that differ only in case or spacing."""
    spellings: dict[str, set[str]] = {}
    for name in names:
        spellings.setdefault(fold(name), set()).add(name)
    return [
        f"The keys {listing(map(quoted, sorted(alike)))} are separate columns."
        for alike in spellings.values()
        if len(alike) > 1
    ]


def _encodable(value: object) -> object:
    """Return the value with any half of a surrogate pair escaped, since pandas cannot hold one."""
    if isinstance(value, str) and not value.isascii():
        return value.encode("utf-8", "backslashreplace").decode()
    return value


def _records(file: TextFile, is_array: bool) -> Iterator[tuple[int, _Record]]:
    """Yield each record with its number, or with that of its line."""
    number = 1
    with file.open() as stream:
        values = _ArrayReader(stream).items() if is_array else _line_values(stream)
        try:
            for value in values:
                if isinstance(value, dict):
                    yield number, value
                elif value is not _BLANK_LINE:
                    raise ValueError("it is not an object")
                number += 1
        except UnicodeError:
            raise
        except (ValueError, RecursionError) as error:
            raise DataError(
                f"{'Item' if is_array else 'Line'} {number} of {file.title} is not a JSON record "
                f"({getattr(error, 'msg', error)}).",
                "Give one array of objects, or one whole object on each line.",
            ) from None


def _line_values(stream: TextIO) -> Iterator[object]:
    for line in stream:
        yield _DECODER.decode(line) if line.strip() else _BLANK_LINE


class _ArrayReader:
    """Reads the items of one array, without ever holding all its text."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self.buffer = ""
        self.position = 0  # in the buffer

    def items(self) -> Iterator[object]:
        self._take()  # the opening bracket
        if self._peek() == "]":
            self._take()
        else:
            separator = ","
            while separator == ",":
                yield self._item()
                separator = self._take()
            if separator != "]":
                raise ValueError("a comma or the closing bracket is missing")
        if self._peek():
            raise ValueError("text follows the array's end")

    def _read_more(self) -> bool:
        """Extend the buffer, and return whether the file had any more."""
        unread = self.buffer[self.position :]
        more = self.stream.read(max(_BLOCK, len(unread)))
        self.buffer = unread + more
        self.position = 0
        return bool(more)

    def _peek(self) -> str:
        """Move to the next character that is no space and return it, or "" at the file's end."""
        while True:
            if spaces := _SPACE.match(self.buffer, self.position):
                self.position = spaces.end()
            if self.position < len(self.buffer) or not self._read_more():
                return self.buffer[self.position : self.position + 1]

    def _take(self) -> str:
        character = self._peek()
        self.position += 1
        return character

    def _item(self) -> object:
        self._peek()
        while True:
            try:
                value, self.position = _DECODER.raw_decode(self.buffer, self.position)
            except json.JSONDecodeError:
                if not self._read_more():  # or else the item was only cut off
                    raise
            else:
                return value
