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
from diagmeasures.records.io.source import Piece, Source
from diagmeasures.records.io.text import encoding
from diagmeasures.records.io.text.encoding import TextFile
from diagmeasures.records.vocabulary import fold

PIECE = 20_000  # records
_BLOCK = 1 << 20  # characters
_SPACE = re.compile(r"\s*")
_REPEAT = "\0"  # added to a name that its object has already used
_Record: TypeAlias = dict[str, object]


def _keeping_repeats(pairs: list[tuple[str, object]]) -> _Record:
    record = dict(pairs)
    if len(record) < len(pairs):
        record = {}
        for name, value in pairs:
            while name in record:
                name += _REPEAT
            record[name] = value
    return record


_DECODER = json.JSONDecoder(object_pairs_hook=_keeping_repeats)


def source(path: Path, title: str, given: str | None, wanted: Sequence[str]) -> Source:
    file, notes = encoding.detect(path, title, given, wanted)
    with file.open() as stream:
        is_array = stream.read(_BLOCK).lstrip().startswith("[")
    keys = list({key: None for _, record in _records(file, is_array) for key in record})

    def pieces(positions: Sequence[int]) -> Iterator[Piece]:
        records = _records(file, is_array)
        while chunk := dict(islice(records, PIECE)):
            columns = {
                i: pd.Series(
                    [_sound(record.get(keys[i])) for record in chunk.values()], dtype=object
                )
                for i in positions
            }
            yield Piece(np.array(list(chunk)), dict(columns))

    names = [str(_sound(key.rstrip(_REPEAT))) for key in keys]
    spellings: dict[str, set[str]] = {}
    for name in names:
        spellings.setdefault(fold(name), set()).add(name)
    notes += [
        f"The keys {listing(map(quoted, sorted(alike)))} are separate columns."
        for alike in spellings.values()
        if len(alike) > 1
    ]
    unit = "record" if is_array else "line"
    return Source(title=title, names=names, pieces=pieces, unit=unit, notes=notes, is_text=True)


def _sound(value: object) -> object:
    """JSON may hold half of a surrogate pair, which pandas cannot."""
    if isinstance(value, str) and not value.isascii():
        return value.encode("utf-8", "backslashreplace").decode()
    return value


def _records(file: TextFile, is_array: bool) -> Iterator[tuple[int, _Record]]:
    """Each record with its number, or with that of its line."""
    number = 1
    with file.open() as stream:
        try:
            for value in _Array(stream).items() if is_array else _lines(stream):
                if isinstance(value, dict):
                    yield number, value
                elif value is not ...:
                    raise ValueError("it is not an object")
                number += 1
        except UnicodeError:
            raise
        except (ValueError, RecursionError) as error:
            raise DataError(
                f"{'Item' if is_array else 'Line'} {number} of {file.title} is not a JSON record "
                f"({getattr(error, 'msg', error)}). Give one array of objects, or one whole object "
                "on each line."
            ) from None


def _lines(stream: TextIO) -> Iterator[object]:
    return (_DECODER.decode(line) if line.strip() else ... for line in stream)


class _Array:
    """The items of one array, without ever holding all its text."""

    def __init__(self, stream: TextIO) -> None:
        self.stream, self.text, self.at = stream, "", 0

    def items(self) -> Iterator[object]:
        self._next_sign()
        self.at += 1
        is_closed = self._next_sign() == "]"
        self.at += is_closed
        while not is_closed:
            yield self._item()
            if (sign := self._next_sign()) not in (",", "]"):
                raise ValueError("a comma or the closing bracket is missing")
            self.at, is_closed = self.at + 1, sign == "]"
        if self._next_sign():
            raise ValueError("text follows the array's end")

    def _read_more(self) -> bool:
        more = self.stream.read(max(_BLOCK, len(self.text) - self.at))
        self.text, self.at = self.text[self.at :] + more, 0
        return bool(more)

    def _next_sign(self) -> str:
        """Move to the next character that is no space. There is none at the file's end."""
        while True:
            if spaces := _SPACE.match(self.text, self.at):
                self.at = spaces.end()
            if self.at < len(self.text) or not self._read_more():
                return self.text[self.at : self.at + 1]

    def _item(self) -> object:
        self._next_sign()
        while True:
            try:
                value, self.at = _DECODER.raw_decode(self.text, self.at)
            except json.JSONDecodeError:
                if not self._read_more():  # or else the item was only cut off
                    raise
            else:
                return value
