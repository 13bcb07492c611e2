"""A source of records, which gives them whole or a piece at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import attrs
import numpy as np
import pandas as pd
import pyarrow.compute as pc

from diagmeasures.core.errors import quoted
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.io.cells import Cells, is_text, normalised, taken
from diagmeasures.records.io.codebook import Codebook


@attrs.frozen
class Piece:
    """Some consecutive rows of the wanted columns."""

    places: range | Integers | pd.Index  # of each row, as a message would name it
    columns: dict[int, Cells]  # by position

    def __len__(self) -> int:
        return len(self.places)

    def without(self, rows: Integers) -> "Piece":
        if not len(rows):
            return self
        kept = np.delete(np.arange(len(self)), rows)
        places = self.places
        if isinstance(places, range):
            places = np.arange(places.start, places.stop)
        return Piece(places[kept], {i: taken(cells, kept) for i, cells in self.columns.items()})


@attrs.define(kw_only=True)
class Source:
    """A file or a frame, ready to be read.

    `pieces` yields the columns at the positions that it is given, and may add to the notes.
    """

    title: str
    names: Sequence[object]
    pieces: Callable[[Sequence[int]], Iterator[Piece]]
    unit: str = "row"  # what a message calls one record, such as "line"
    notes: list[str] = attrs.Factory(list)
    codebook: Codebook = attrs.Factory(Codebook)
    done: Callable[[], float] | None = None  # the share read so far
    usual_marks: set[str] = attrs.Factory(set)  # decimal marks that the format suggests
    is_text: bool = False  # whether numbers may still be text

    def place(self, piece: Piece, row: int) -> str:
        """Return where a row of a piece is, such as "line 12"."""
        label = piece.places[row]
        return f"{self.unit} {quoted(label) if isinstance(label, str) else label}"

    def locate(self, position: int, value: object) -> str:
        """Return where a value first occurs. Only an error needs this, so it reads all again."""
        for piece in self.pieces([position]):
            row = _first_row_holding(normalised(piece.columns[position]), value)
            if row >= 0:
                return self.place(piece, row)
        return ""


def _first_row_holding(cells: Cells, value: object) -> int:
    """Return the position of the first row that holds the value, or -1 if none does."""
    if is_text(cells):
        return pc.index(cells, value).as_py() if isinstance(value, str) else -1
    rows = np.flatnonzero(cells.isin([value]))
    return int(rows[0]) if len(rows) else -1


@attrs.frozen
class RowPlaces:
    """Where each row was, for rows that are kept one by one."""

    source: Source
    pieces: list[Piece] = attrs.Factory(list)

    def record(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """Yield the pieces unchanged, and remember the places of their rows."""
        for piece in pieces:
            self.pieces.append(Piece(piece.places, {}))
            yield piece

    def of(self, row: int) -> str:
        """Return where a row was, by its position among all that were recorded."""
        for piece in self.pieces:
            if row < len(piece):
                return self.source.place(piece, row)
            row -= len(piece)
        return ""
