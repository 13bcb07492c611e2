"""The four counts of each study: from a frame, a file or a tabulation."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol, TypedDict, Unpack, runtime_checkable

import attrs
import numpy as np
import pandas as pd

import diagmeasures as dm
from diagmeasures.analyses.meta_analysis.model import Arms
from diagmeasures.core.errors import DataError, OptionError, listing, quoted
from diagmeasures.core.table import CELLS, Table, cells_of, is_simple, unchecked
from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.records.io.counting import Data
from diagmeasures.records.io.files import is_file
from diagmeasures.records.io.plan import find_columns
from diagmeasures.records.vocabulary import as_text, fold, is_number, key_of

_NAMING = ("study", "studyid", "studyname", "studylabel", "author")  # columns, as folded
_MOST_LEVELS = 50


class FileOptions(TypedDict, total=False):
    sheet: str | int | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    header_row: int | None


@runtime_checkable
class Tabulated(Protocol):
    """The result of `tabulate`, by its public face."""

    table: Table
    account: pd.DataFrame
    cautions: list[str]

    def to_json(self) -> str: ...


@attrs.frozen(eq=False)
class Studies:
    names: list[str]
    cells: Floats  # a row for each of tp, fp, fn and tn
    by: str | None
    levels: list[object]  # the values of `by`; without it, one level of None
    level: Integers
    notes: list[str]
    path: Path | None

    @property
    def table(self) -> Table:
        return unchecked(self.cells)

    def arms(self) -> Arms:
        tp, fp, fn, tn = self.cells
        level = np.column_stack([self.level, self.level])
        return Arms(np.column_stack([tp, tn]), np.column_stack([tp + fn, fp + tn]), level)

    def level_name(self, level: int) -> str:
        return "" if self.by is None else f"{self.by} = {as_text(self.levels[level])}"


def load(data: Data, by: str | None, study: str | None, **options: Unpack[FileOptions]) -> Studies:
    for option, column in (("by", by), ("study", study)):
        if not isinstance(column, str | None):
            raise OptionError(f"{option} must be the name of a column, not {column!r}.")
    frame, notes = _frame(data, by, **options), []
    notes += frame.attrs.get("read_notes", [])
    places, _ = find_columns(CELLS, list(frame.columns), "the studies")
    named, guesses = find_columns([x for x in (by, study) if x], list(frame.columns), "the studies")
    usual = frame.attrs.get("naming") or [x for x in frame.columns if fold(x) in _NAMING][:1]
    naming = frame.iloc[:, [named[study]]] if study else frame[usual]
    names = [
        ", ".join(filter(None, map(as_text, row))) or f"Row {number}"
        for number, row in enumerate(naming.to_numpy(dtype=object), 1)
    ]
    cells = np.array([_counts(frame.iloc[:, places[cell]], names) for cell in CELLS])
    _refuse_total(cells, names)

    kept = np.flatnonzero(cells.sum(axis=0) > 0)
    if not len(kept):
        raise DataError("No study has any subjects. Give a row of tp, fp, fn and tn for each.")
    if empty := [quoted(names[i]) for i in np.flatnonzero(cells.sum(axis=0) == 0).tolist()]:
        notes.append(f"Left out, since all four counts are 0: {listing(empty)}.")
    names = [names[i] for i in kept.tolist()]
    values = frame.iloc[kept, named[by]].tolist() if by else [None] * len(kept)
    levels, level = _levels(values, names, by)
    if repeated := [quoted(name) for name, rows in Counter(names).items() if rows > 1]:
        notes.append(
            f"Several rows are from {listing(repeated, most=4)}. They are taken as independent "
            "studies, though they may share subjects."
        )
    path = frame.attrs.get("read_from")
    return Studies(names, cells[:, kept], by, levels, level, notes + guesses, path and Path(path))


def _frame(data: Data, by: str | None, **options: Unpack[FileOptions]) -> pd.DataFrame:
    if is_file(data):
        return dm.read(data, **options)
    if given := [name for name, value in options.items() if value is not None]:
        raise OptionError(f"{listing(given)} applies to a file, but this is not one. Leave it out.")
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, Table):
        return _of_table(data)
    if isinstance(data, Tabulated):
        return _of_tabulation(data, by)
    import narwhals.stable.v2 as nw

    try:
        if not isinstance(data, Mapping):
            data = nw.from_native(data).lazy().collect().to_dict(as_series=False)  # type: ignore[call-overload]
        return pd.DataFrame(dict(data))
    except (TypeError, ValueError) as error:
        raise DataError(
            "meta_analysis takes a frame or a file with a row of tp, fp, fn and tn for each "
            f'study, or the result of tabulate("result ~ truth | study", ...). Here: {error}'
        ) from None


def _of_table(table: Table) -> pd.DataFrame:
    if not is_simple(table):
        raise OptionError(
            "The model needs counts of independent subjects, so its tables cannot be made with "
            f"{getattr(table.origin.sampling, 'options', '')}. Tabulate without that."
        )
    return pd.DataFrame(dict(zip(CELLS, map(np.ravel, cells_of(table.study)), strict=True)))


def _of_tabulation(result: Tabulated, by: str | None) -> pd.DataFrame:
    if json.loads(result.to_json())["settings"].get("comparator"):
        raise OptionError("meta_analysis needs a reference standard, not a comparator.")
    columns = list(result.account.columns)
    keys = result.account[columns[: columns.index("read")]][: np.size(result.table.tp)]
    if keys["test"].nunique() > 1 and fold(by) != "test":
        raise OptionError(
            "The tabulation has several tests, which must not be pooled. Pass by='test' to "
            "compare them, or tabulate one."
        )
    frame = pd.concat([keys, _of_table(result.table)], axis=1)
    naming = [column for column in keys.columns[1:] if by is None or fold(column) != fold(by)]
    frame.attrs = {"read_notes": result.cautions, "naming": naming}
    return frame


def _counts(column: pd.Series, names: Sequence[str]) -> list[float]:
    found = []
    for name, value in zip(names, column, strict=True):
        count = key_of(value)
        if not (is_number(count) and 0 <= count < 1e12 and count % 1 == 0):
            shown = quoted(text) if (text := as_text(value)) else "a blank"
            raise DataError(
                f"For {quoted(name)}, {column.name} is {shown}. Each count must be a whole number "
                "that is not negative, with no continuity correction. Correct or remove that row."
            )
        found.append(float(count))
    return found


def _refuse_total(cells: Floats, names: list[str]) -> None:
    for i in np.flatnonzero(np.all(2 * cells == cells.sum(axis=1, keepdims=True), axis=0)).tolist():
        # Among two or three small studies, such a sum could be chance.
        if cells[:, i].any() and (len(names) > 3 or "total" in fold(names[i])):
            raise DataError(
                f"The counts of {quoted(names[i])} are the sums of all other rows, so it is a "
                "total and not a study. Remove that row."
            )


def _levels(
    values: list[object], names: list[str], by: str | None
) -> tuple[list[object], Integers]:
    """In the order in which they first occur."""
    texts = [as_text(value) for value in values]
    if by is not None and "" in texts:
        lacking = [quoted(name) for name, text in zip(names, texts, strict=True) if not text]
        raise DataError(
            f"{quoted(by)} is missing for {listing(lacking)}. Fill it in, or remove those rows."
        )
    levels = dict(zip(texts, values, strict=True))
    if by is not None and not 2 <= len(levels) <= _MOST_LEVELS:
        raise DataError(
            f"by={by!r} gives {len(levels):,}, but from 2 to {_MOST_LEVELS} levels can be "
            "compared. Choose another column, or leave by out."
        )
    numbers = {text: number for number, text in enumerate(levels)}
    return list(levels.values()), np.array([numbers[text] for text in texts])
