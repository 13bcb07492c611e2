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
    places: range | Integers | pd.Index  # of each row, as a message would name it
    columns: dict[int, Cells]  # by position

    def __len__(self) -> int:
        return len(self.places)

    def without(self, rows: Integers) -> "Piece":
        if not len(rows):
            return self
        kept = np.delete(np.arange(len(self)), rows)
        places = self.places
        places = np.arange(places.start, places.stop) if isinstance(places, range) else places
        return Piece(places[kept], {i: taken(cells, kept) for i, cells in self.columns.items()})


@attrs.define(kw_only=True)
class Source:
    """`pieces` yields the columns at the given positions. It may add to the notes."""

    title: str
    names: Sequence[object]
    pieces: Callable[[Sequence[int]], Iterator[Piece]]
    unit: str = "row"
    notes: list[str] = attrs.Factory(list)
    codebook: Codebook = attrs.Factory(Codebook)
    done: Callable[[], float] | None = None  # the share read so far
    usual_marks: set[str] = attrs.Factory(set)  # decimal marks that the format suggests
    is_text: bool = False  # whether numbers may still be text

    def place(self, piece: Piece, row: int) -> str:
        label = piece.places[row]
        return f"{self.unit} {quoted(label) if isinstance(label, str) else label}"

    def locate(self, position: int, value: object) -> str:
        """Where a value first occurs. Only an error needs this, so it reads the data again."""
        for piece in self.pieces([position]):
            cells = normalised(piece.columns[position])
            if not is_text(cells):
                rows = np.flatnonzero(cells.isin([value]))
                row = int(rows[0]) if len(rows) else -1
            else:
                row = pc.index(cells, value).as_py() if isinstance(value, str) else -1
            if row >= 0:
                return self.place(piece, row)
        return ""


@attrs.frozen
class Places:
    """Where each row was, for rows that are kept one by one."""

    source: Source
    pieces: list[Piece] = attrs.Factory(list)

    def noting(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        for piece in pieces:
            self.pieces.append(Piece(piece.places, {}))
            yield piece

    def of(self, row: int) -> str:
        for piece in self.pieces:
            if row < len(piece):
                return self.source.place(piece, row)
            row -= len(piece)
        return ""
