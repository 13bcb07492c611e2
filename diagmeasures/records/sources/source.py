"""A source of records that pandas can hold, whole or a piece at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import quoted


@attrs.define(kw_only=True)
class Source:
    """`pieces` yields the columns at the given positions, indexed by each row's place."""

    title: str
    names: Sequence[Any]
    pieces: Callable[[Sequence[int]], Iterator[pd.DataFrame]]
    unit: str = "row"
    notes: list[str] = attrs.Factory(list)
    value_labels: dict[Any, dict[Any, str]] = attrs.Factory(dict)
    done: Callable[[], float] | None = None  # the share read so far
    usual_marks: set[str] = attrs.Factory(set)  # decimal marks that the format suggests
    is_text: bool = False  # whether numbers may still be text

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, title: str = "the data", **details: Any) -> Source:
        def pieces(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
            yield pd.DataFrame({i: frame.iloc[:, i] for i in positions}, copy=False)

        return cls(title=title, names=list(frame.columns), pieces=pieces, **details)

    def place(self, label: Any) -> str:
        return f"{self.unit} {quoted(label) if isinstance(label, str) else label}"

    def locate(self, position: int, value: Any) -> str:
        """Where a value first occurs. Only an error needs this, so it reads the data again."""
        for piece in self.pieces([position]):
            found = np.flatnonzero(piece.iloc[:, 0].isin([value]))
            if len(found):
                return self.place(piece.index[found[0]])
        return ""
