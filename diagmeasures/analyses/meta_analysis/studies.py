"""The four counts of each study: from a frame, a file or a tabulation."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol, Unpack, runtime_checkable

import attrs
import numpy as np
import pandas as pd

import diagmeasures as dm
from diagmeasures.analyses.meta_analysis.model import ArmCounts
from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, OptionError, counted, listing, quoted
from diagmeasures.core.table import CELLS, Table, cells_of, is_simple, unchecked
from diagmeasures.declarations.records import FileOptions
from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.records.io.counting import Data
from diagmeasures.records.io.files import is_file
from diagmeasures.records.io.plan import find_columns
from diagmeasures.records.vocabulary import as_text, fold, is_number, key_of

_USUAL_STUDY_COLUMNS = ("study", "studyid", "studyname", "studylabel", "author")  # as folded
_MOST_LEVELS = 50


@runtime_checkable
class Tabulated(Protocol):
    """The public members of the result of `tabulate`."""

    table: Table
    account: pd.DataFrame
    cautions: list[str]

    def to_json(self) -> str: ...


@attrs.frozen(eq=False)
class Studies:
    names: list[str]
    cells: Floats  # (4, studies): tp, fp, fn and tn
    by: str | None
    levels: list[object]  # the values of `by`; without it, one level of None
    level: Integers  # each study's index among them
    notes: list[str]
    path: Path | None

    @property
    def table(self) -> Table:
        return unchecked(self.cells)

    def arms(self) -> ArmCounts:
        tp, fp, fn, tn = self.cells
        return ArmCounts(
            correct=np.column_stack([tp, tn]),
            subjects=np.column_stack([tp + fn, fp + tn]),
            level=np.column_stack([self.level, self.level]),
        )

    def level_name(self, level: int) -> str:
        return "" if self.by is None else f"{self.by} = {as_text(self.levels[level])}"


def load(data: Data, by: str | None, study: str | None, **options: Unpack[FileOptions]) -> Studies:
    for option, column in (("by", by), ("study", study)):
        if not isinstance(column, str | None):
            raise OptionError(
                f"{messages.option(option)} must be the name of a column, not {column!r}.",
                option=option,
            )
    frame = _as_frame(data, by, **options)
    notes = list(frame.attrs.get("read_notes", []))
    cell_positions, _ = find_columns(CELLS, list(frame.columns), "the studies")
    named_columns = [column for column in (by, study) if column]
    positions, guesses = find_columns(named_columns, list(frame.columns), "the studies")
    names = _study_names(frame, positions[study] if study else None)
    cells = np.array([_counts(frame.iloc[:, cell_positions[cell]], names) for cell in CELLS])
    _refuse_total_row(cells, names)

    has_subjects = cells.sum(axis=0) > 0
    if not has_subjects.any():
        raise DataError("No study has any subjects.", "Give a row of tp, fp, fn and tn for each.")
    if empty := [quoted(names[row]) for row in np.flatnonzero(~has_subjects).tolist()]:
        notes.append(f"Left out, since all four counts are 0: {listing(empty)}.")
    kept = np.flatnonzero(has_subjects)
    names = [names[row] for row in kept.tolist()]
    by_values = frame.iloc[kept, positions[by]].tolist() if by else [None] * len(kept)
    levels, level = _levels(by_values, names, by)
    if repeated := [quoted(name) for name, rows in Counter(names).items() if rows > 1]:
        notes.append(
            f"Several rows are from {listing(repeated, most=4)}. They are taken as independent "
            "studies, though they may share subjects."
        )
    path = frame.attrs.get("read_from")
    return Studies(names, cells[:, kept], by, levels, level, notes + guesses, path and Path(path))


def _as_frame(data: Data, by: str | None, **options: Unpack[FileOptions]) -> pd.DataFrame:
    if is_file(data):
        return dm.read(data, **options)
    if unused := [name for name, value in options.items() if value is not None]:
        raise OptionError(
            f"{listing(map(messages.option, unused))} applies to a file, but this is not one.",
            "Leave it out.",
            option=unused[0],
        )
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, Table):
        return _frame_of_table(data)
    if isinstance(data, Tabulated):
        return _frame_of_tabulation(data, by)
    import narwhals.stable.v2 as nw

    try:
        if not isinstance(data, Mapping):
            data = nw.from_native(data).lazy().collect().to_dict(as_series=False)  # type: ignore[call-overload]
        return pd.DataFrame(dict(data))
    except (TypeError, ValueError) as error:
        raise DataError(
            f"{messages.analysis('meta_analysis')} takes a frame or a file with a row of tp, fp, "
            f"fn and tn for each study, or the result of {messages.analysis('tabulate')} for "
            f'"result ~ truth | study". Here: {error}'
        ) from None


def _frame_of_table(table: Table) -> pd.DataFrame:
    if not is_simple(table):
        raise OptionError(
            "The model needs counts of independent subjects, so its tables cannot be made with "
            f"{getattr(table.origin.sampling, 'options', '')}.",
            "Tabulate without that.",
        )
    cells = map(np.ravel, cells_of(table.study))
    return pd.DataFrame(dict(zip(CELLS, cells, strict=True)))


def _frame_of_tabulation(result: Tabulated, by: str | None) -> pd.DataFrame:
    if json.loads(result.to_json())["settings"].get("comparator"):
        raise OptionError(
            f"{messages.analysis('meta_analysis')} needs a reference standard, not a comparator."
        )
    # The account starts with a row for each table, and with the columns of test and groups.
    account_columns = list(result.account.columns)
    key_columns = account_columns[: account_columns.index("read")]
    keys = result.account[key_columns].head(np.size(result.table.tp))
    if keys["test"].nunique() > 1 and fold(by) != "test":
        raise OptionError(
            "The tabulation has several tests, which must not be pooled.",
            f"Pass {messages.option('by', 'test')} to compare them, or tabulate one.",
            option="by",
        )
    frame = pd.concat([keys, _frame_of_table(result.table)], axis=1)
    study_columns = [name for name in key_columns[1:] if by is None or fold(name) != fold(by)]
    frame.attrs = {"read_notes": result.cautions, "study_columns": study_columns}
    return frame


def _study_names(frame: pd.DataFrame, position: int | None) -> list[str]:
    """Return the labels in this column, or else in a tabulation's groups or in a usual column."""
    if position is not None:
        labels = frame.iloc[:, [position]]
    else:
        usual = [column for column in frame.columns if fold(column) in _USUAL_STUDY_COLUMNS]
        labels = frame[frame.attrs.get("study_columns") or usual[:1]]
    return [
        ", ".join(filter(None, map(as_text, row))) or f"Row {number}"
        for number, row in enumerate(labels.to_numpy(dtype=object), 1)
    ]


def _counts(column: pd.Series, names: Sequence[str]) -> list[float]:
    counts = []
    for name, value in zip(names, column, strict=True):
        count = key_of(value)
        if not (is_number(count) and 0 <= count < 1e12 and count % 1 == 0):
            shown = quoted(text) if (text := as_text(value)) else "a blank"
            raise DataError(
                f"For {quoted(name)}, {column.name} is {shown}. Each count must be a whole number "
                "that is not negative, with no continuity correction.",
                "Correct or remove that row.",
                column=str(column.name),
            )
        counts.append(float(count))
    return counts


def _refuse_total_row(cells: Floats, names: list[str]) -> None:
    is_sum_of_others = np.all(2 * cells == cells.sum(axis=1, keepdims=True), axis=0)
    for row in np.flatnonzero(is_sum_of_others).tolist():
        # Among two or three small studies, such a sum could be chance.
        if cells[:, row].any() and (len(names) > 3 or "total" in fold(names[row])):
            raise DataError(
                f"The counts of {quoted(names[row])} are the sums of all other rows, so it is a "
                "total and not a study.",
                "Remove that row.",
            )


def _levels(
    values: list[object], names: list[str], by: str | None
) -> tuple[list[object], Integers]:
    """Return the levels in the order in which they first occur, and each study's index."""
    texts = [as_text(value) for value in values]
    if by is not None and "" in texts:
        lacking = [quoted(name) for name, text in zip(names, texts, strict=True) if not text]
        raise DataError(
            f"{quoted(by)} is missing for {listing(lacking)}.",
            "Fill it in, or remove those rows.",
            option="by",
            column=by,
        )
    levels = dict(zip(texts, values, strict=True))
    if by is not None and not 2 <= len(levels) <= _MOST_LEVELS:
        raise DataError(
            f"{quoted(by)} has {counted(len(levels), 'level')}, but from 2 to {_MOST_LEVELS} can "
            "be compared.",
            f"Choose another column, or leave {messages.option('by')} out.",
            option="by",
            column=by,
        )
    index = {text: position for position, text in enumerate(levels)}
    return list(levels.values()), np.array([index[text] for text in texts])
