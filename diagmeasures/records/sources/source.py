"""A source of records that pandas can hold, whole or a piece at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypedDict, Unpack

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import quoted


class _Details(TypedDict, total=False):
    unit: str
    notes: list[str]
    value_labels: dict[object, dict[object, str]]
    usual_marks: set[str]
    is_text: bool


@attrs.define(kw_only=True)
class Source:
    """`pieces` yields the columns at the given positions, indexed by each row's place."""

    title: str
    names: Sequence[object]
    pieces: Callable[[Sequence[int]], Iterator[pd.DataFrame]]
    unit: str = "row"
    notes: list[str] = attrs.Factory(list)
    value_labels: dict[object, dict[object, str]] = attrs.Factory(dict)
    done: Callable[[], float] | None = None  # the share read so far
    usual_marks: set[str] = attrs.Factory(set)  # decimal marks that the format suggests
    is_text: bool = False  # whether numbers may still be text

    @classmethod
    def of_frame(
        cls, frame: pd.DataFrame, title: str = "the data", **details: Unpack[_Details]
    ) -> Source:
        def pieces(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
            yield pd.DataFrame({i: frame.iloc[:, i] for i in positions}, copy=False)

        return cls(title=title, names=list(frame.columns), pieces=pieces, **details)

    def place(self, label: object) -> str:
        return f"{self.unit} {quoted(label) if isinstance(label, str) else label}"

    def locate(self, position: int, value: object) -> str:
        """Where a value first occurs. Only an error needs this, so it reads the data again."""
        for piece in self.pieces([position]):
            found = np.flatnonzero(piece.iloc[:, 0].isin([value]))
            if len(found):
                return self.place(piece.index[found[0]])
        return ""
