"""What an SPSS, Stata or SAS file says about its values, and how that follows a frame."""

from __future__ import annotations

import base64
import json
from collections.abc import Hashable, Iterable

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from diagmeasures.core.errors import quoted
from diagmeasures.core.messages import Note
from diagmeasures.records.io.cells import as_floats, is_numeric
from diagmeasures.records.vocabulary import Key, key_of

_NEW_SHARE = 0.2  # of a column's rows, which may be corrected before it counts as recoded


@attrs.frozen
class Codes:
    """What is stored about one column."""

    labels: dict[object, str] = attrs.Factory(dict)
    decoded: bool = False  # whether the column now holds the labels, and not their codes
    missing: list[tuple[Key, Key]] = attrs.Factory(list)  # declared, as ranges of codes

    @property
    def labelled(self) -> Iterable[object]:
        """Return the values, as the column holds them, that have both a code and a label."""
        return self.labels.values() if self.decoded else self.labels

    def declares_missing(self, key: Key) -> bool:
        """Return whether a code, or the code of a label, is one that the file declares missing."""
        codes = [key, *(key_of(code) for code, x in self.labels.items() if key_of(x) == key)]
        return any(_within(code, low, high) for code in codes for low, high in self.missing)


def _within(code: Key, low: Key, high: Key) -> bool:
    if isinstance(code, str) or isinstance(low, str) or isinstance(high, str):
        return code == low
    return low <= code <= high


@attrs.define
class Codebook:
    """What a file stores about its columns."""

    columns: dict[object, Codes] = attrs.Factory(dict)
    weighted_by: str | None = None  # the column that SPSS's WEIGHT BY names

    def of(self, column: object) -> Codes:
        return self.columns.get(column, Codes())

    def attach(self, frame: pd.DataFrame) -> None:
        """Give fully labelled columns their labels, and keep the rest in the frame's attrs."""
        stored = {}
        for name, codes in self.columns.items():
            column = frame[str(name)]
            decoded = _decoded(column, codes.labels)
            if decoded is not None:
                frame[str(name)] = decoded
            has_codes = decoded is None and bool(codes.labels)
            stored[name] = {
                "decoded": decoded is not None,
                "missing": codes.missing,
                "rows": _rows_by_code(column, codes.labels) if has_codes else [],
                "numbers": _packed_distinct(column) if has_codes and is_numeric(column) else "",
            }
        frame.attrs["value_labels"] = {
            name: codes.labels for name, codes in self.columns.items() if codes.labels
        }
        if stored or self.weighted_by:
            # As one text, since pandas copies attrs deeply at every step.
            frame.attrs["codebook"] = json.dumps(
                {"columns": stored, "weighted_by": self.weighted_by, "rows": len(frame)}
            )


def recall(frame: pd.DataFrame, positions: Iterable[int]) -> tuple[Codebook, list[str]]:
    """Return the codebook that `attach` left in a frame, for some of its columns, and notes.

    The labels of a column that has been recoded since are dropped.
    """
    attached = json.loads(frame.attrs.get("codebook", "{}"))
    codebook = Codebook(weighted_by=attached.get("weighted_by"))
    notes: list[str] = []
    for position in positions:
        name: Hashable = frame.columns[position]
        labels = frame.attrs.get("value_labels", {}).get(name, {})
        stored = attached.get("columns", {}).get(name, {})
        if not labels and not stored:
            continue
        column = frame.iloc[:, position]
        decoded = stored.get("decoded", isinstance(column.dtype, pd.CategoricalDtype))
        if labels and stored and not decoded:
            is_resampled = len(frame) > attached["rows"] or frame.index.has_duplicates
            if _was_recoded(column, labels, stored["rows"], stored["numbers"], is_resampled):
                labels = {}
                problem = (
                    f"The file's value labels were not applied to {quoted(name)}, whose values "
                    "have changed since it was read."
                )
                notes.append(Note(problem, column=str(name)))
        missing = [(low, high) for low, high in stored.get("missing", ())]
        codebook.columns[name] = Codes(labels, decoded, missing)
    return codebook, notes


def _was_recoded(
    column: pd.Series,
    labels: dict[object, str],
    rows_when_read: list[int],
    numbers_when_read: str,
    is_resampled: bool,
) -> bool:
    """Return whether a column holds labelled codes that no longer mean what they did."""
    rows = _rows_by_code(column, labels)
    if not any(rows):
        return False
    # Rows may have been left out since, but only resampling can repeat them.
    has_grown = any(now > then for now, then in zip(rows, rows_when_read, strict=False))
    return (has_grown and not is_resampled) or _has_new_numbers(column, numbers_when_read)


def _decoded(column: pd.Series, labels: dict[object, str]) -> pd.Categorical[str] | None:
    """Return the column as its labels, or None unless every code has a label of its own."""
    if not labels or len(set(labels.values())) < len(labels):
        return None
    codes = [code for code in column.dropna().unique() if code != ""]
    if not all(code in labels for code in codes):
        return None
    return pd.Categorical(column.map(labels), [labels[code] for code in sorted(codes)])


def _rows_by_code(column: pd.Series, labels: dict[object, str]) -> list[int]:
    """Return how many rows hold each labelled code, in the order of the labels."""
    if column.dtype.kind == "b":
        column = column.astype(float)
    if is_numeric(column):
        counts = column[column.isin([key_of(code) for code in labels])].value_counts()
    else:
        counts = column.value_counts()
    by_key = {key_of(value): int(count) for value, count in counts.items()}
    return [by_key.get(key_of(code), 0) for code in labels]


def _as_float32(column: pd.Series) -> NDArray[np.float32]:
    with np.errstate(over="ignore"):
        return as_floats(column.dropna()).astype("<f4")


def _packed_distinct(column: pd.Series) -> str:
    """Return the column's distinct numbers as compact text."""
    return base64.b64encode(np.unique(_as_float32(column)).tobytes()).decode()


def _has_new_numbers(column: pd.Series, packed: str) -> bool:
    """Return whether many of a column's numbers were not in it when it was read."""
    if not packed or not is_numeric(column):
        return False
    numbers = _as_float32(column)
    known = np.isin(numbers, np.frombuffer(base64.b64decode(packed), "<f4"))
    return bool((~known).sum() > max(1, _NEW_SHARE * len(numbers)))
