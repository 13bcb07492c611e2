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
        """The values, as the column holds them, that have both a code and a label."""
        return self.labels.values() if self.decoded else self.labels

    def declares_missing(self, key: Key) -> bool:
        """Whether a code, or the code of a label, is one that the file declares missing."""
        codes = [key, *(key_of(code) for code, x in self.labels.items() if key_of(x) == key)]
        return any(_within(code, low, high) for code in codes for low, high in self.missing)


def _within(code: Key, low: Key, high: Key) -> bool:
    if isinstance(code, str) or isinstance(low, str) or isinstance(high, str):
        return code == low
    return low <= code <= high


@attrs.define
class Codebook:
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
                "numbers": _packed(column) if has_codes and is_numeric(column) else "",
            }
        frame.attrs["value_labels"] = {k: x.labels for k, x in self.columns.items() if x.labels}
        if stored or self.weighted_by:
            # As one text, since pandas copies attrs deeply at every step.
            frame.attrs["codebook"] = json.dumps(
                {"columns": stored, "weighted_by": self.weighted_by, "rows": len(frame)}
            )


def recall(frame: pd.DataFrame, positions: Iterable[int]) -> tuple[Codebook, list[str]]:
    """The codebook of some columns of a frame, less the labels of any that were recoded."""
    kept = json.loads(frame.attrs.get("codebook", "{}"))
    book, notes = Codebook(weighted_by=kept.get("weighted_by")), []
    for position in positions:
        name: Hashable = frame.columns[position]
        labels = frame.attrs.get("value_labels", {}).get(name, {})
        stored = kept.get("columns", {}).get(name, {})
        if not labels and not stored:
            continue
        column = frame.iloc[:, position]
        decoded = stored.get("decoded", isinstance(column.dtype, pd.CategoricalDtype))
        if labels and stored and not decoded:
            rows = _rows_by_code(column, labels)
            # Rows may have been left out since, but only resampling can repeat them.
            resampled = len(frame) > kept["rows"] or frame.index.has_duplicates
            grew = any(now > then for now, then in zip(rows, stored["rows"], strict=False))
            if any(rows) and ((grew and not resampled) or _is_new(column, stored["numbers"])):
                labels = {}
                notes.append(
                    f"The file's value labels were not applied to {quoted(name)}, whose values "
                    "have changed since it was read."
                )
        missing = [(low, high) for low, high in stored.get("missing", ())]
        book.columns[name] = Codes(labels, decoded, missing)
    return book, notes


def _decoded(column: pd.Series, labels: dict[object, str]) -> pd.Categorical[str] | None:
    if not labels or len(set(labels.values())) < len(labels):
        return None
    codes = [code for code in column.dropna().unique() if code != ""]
    if not all(code in labels for code in codes):
        return None
    return pd.Categorical(column.map(labels), [labels[code] for code in sorted(codes)])


def _rows_by_code(column: pd.Series, labels: dict[object, str]) -> list[int]:
    if column.dtype.kind == "b":
        column = column.astype(float)
    if is_numeric(column):
        counts = column[column.isin([key_of(code) for code in labels])].value_counts()
    else:
        counts = column.value_counts()
    by_key = {key_of(value): int(count) for value, count in counts.items()}
    return [by_key.get(key_of(code), 0) for code in labels]


def _single(column: pd.Series) -> NDArray[np.float32]:
    with np.errstate(over="ignore"):
        return as_floats(column.dropna()).astype("<f4")


def _packed(column: pd.Series) -> str:
    return base64.b64encode(np.unique(_single(column)).tobytes()).decode()


def _is_new(column: pd.Series, packed: str) -> bool:
    """Whether many of its numbers were not in the column when it was read."""
    if not packed or not is_numeric(column):
        return False
    numbers = _single(column)
    known = np.isin(numbers, np.frombuffer(base64.b64decode(packed), "<f4"))
    return bool((~known).sum() > max(1, _NEW_SHARE * len(numbers)))
