"""Tidy rows with described columns, which give a frame, a printed table and a forest plot."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs
import numpy as np
import pandas as pd

from diagmeasures.inference.arrays import Flags
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.document import Footnotes, Grid
from diagmeasures.report.plots.forest import Axis, Panel, Point

_FROM_RECORDS = object()
_ONE_FOR_EACH_ROW = (list, np.ndarray, pd.Series, pd.api.extensions.ExtensionArray)


@attrs.frozen(eq=False)
class Column:
    """The description of one column.

    `values`, `format`, `shown` and `limits_shown` each take one value for all the rows, or a list
    or array with one for each row.

    Attributes
    ----------
    name
        Its name in the frame, by which other columns and `Rows` refer to it too.
    heading
        Its heading in a printed table. Without one it is not printed.
    format
        Turns a value into text. Without one the values are printed as words.
    values
        By default, the attribute of this name of each record.
    limits
        The names of the columns with its lower and upper limit. They are printed together in a
        column beside it, and drawn in a forest plot.
    shown, limits_shown
        A cell that is not shown is blank, and a column of blanks is left out of the table.
    in_frame
        False for a column that is only printed.
    align
        "l" or "r". By default a column with a format is on the right, and words are on the left.
    is_label
        Whether it names the row. A table too wide for the terminal repeats its labels.
    is_group
        Whether its name is that of a column of the user's. If another column has that name too,
        this one gains the ending "_group".
    as_footnotes
        Whether it holds each row's note, or tuple of notes. The frame has them as one text, and a
        table marks them in its first column.
    """

    name: str
    heading: str | None = None
    format: numbers.Format | list[numbers.Format] | None = None
    values: object = attrs.field(default=_FROM_RECORDS, kw_only=True)
    limits: tuple[str, str] | None = attrs.field(default=None, kw_only=True)
    shown: bool | list[bool] | Flags = attrs.field(default=True, kw_only=True)
    limits_shown: bool | list[bool] = attrs.field(default=True, kw_only=True)
    in_frame: bool = attrs.field(default=True, kw_only=True)
    align: str | None = attrs.field(default=None, kw_only=True)
    is_label: bool = attrs.field(default=False, kw_only=True)
    is_group: bool = attrs.field(default=False, kw_only=True)
    as_footnotes: bool = attrs.field(default=False, kw_only=True)


def label_column(heading: str, labels: Iterable[str], name: str = "label") -> Column:
    """Return a column that names each printed row, and is not in the frame."""
    return Column(name, heading, values=list(labels), in_frame=False, is_label=True)


def notes_column(notes: Iterable[str | Sequence[str]]) -> Column:
    """Return the column `note`, from each row's note or notes."""
    return Column("note", values=list(notes), as_footnotes=True)


def frame_columns(*names: str) -> list[Column]:
    """Return columns that are attributes of the records, and are not printed by themselves."""
    return [Column(name) for name in names]


def _for_row(setting: object, position: int) -> object:
    if isinstance(setting, pd.Series):
        return setting.iloc[position]
    return setting[position] if isinstance(setting, _ONE_FOR_EACH_ROW) else setting


def _as_notes(value: object) -> list[str]:
    notes = value if isinstance(value, list | tuple) else [str(value)]
    return [note for note in notes if note]


@attrs.frozen(eq=False)
class Rows:
    """Rows of estimates or of contrasts. The order of `columns` is that of the frame.

    `records` has an object for each row, and is needed only by columns that have no values.
    `level` is the confidence level of any limits. Wherever `positions` is taken, it chooses rows.
    """

    columns: Sequence[Column]
    records: Sequence[object] = ()
    level: float = 0.95

    def __len__(self) -> int:
        for column in self.columns:
            if isinstance(column.values, _ONE_FOR_EACH_ROW):
                return len(column.values)
        return len(self.records)

    def __contains__(self, name: str) -> bool:
        return any(column.name == name and not column.is_group for column in self.columns)

    def column(self, name: str) -> Column:
        for column in self.columns:
            if column.name == name and not column.is_group:
                return column
        raise KeyError(name)

    def with_columns(self, *columns: Column) -> Rows:
        return attrs.evolve(self, columns=[*self.columns, *columns])

    def value(self, name: str, position: int) -> object:
        return self._value(self.column(name), position)

    def number(self, name: str, position: int) -> float:
        return float(np.asarray(self.value(name, position), dtype=float))

    def estimate(self, name: str, position: int) -> tuple[float, float, float]:
        """Return a row's value in this column and its two limits, which are nan if it has none."""
        value = self.number(name, position)
        limits = self.column(name).limits
        if limits is None:
            return value, np.nan, np.nan
        return value, self.number(limits[0], position), self.number(limits[1], position)

    def frame(self) -> pd.DataFrame:
        """Return the rows at full precision."""
        columns = [column for column in self.columns if column.in_frame]
        taken = {column.name for column in columns if not column.is_group}
        values_by_name = {}
        for column in columns:
            name = column.name
            while column.is_group and name in taken:
                name += "_group"
            taken.add(name)
            values_by_name[name] = self._frame_values(column)
        return pd.DataFrame(values_by_name)

    def grid(
        self,
        footnotes: Footnotes | None = None,
        names: Sequence[str] | None = None,
        positions: Iterable[int] | None = None,
    ) -> Grid:
        """Return the printed table. Without `footnotes`, the notes are not marked.

        `names` chooses the columns and their order. By default they are all that have a heading,
        with the labels first.
        """
        if names is None:
            columns = [column for column in self.columns if column.heading is not None]
            columns.sort(key=lambda column: not column.is_label)
        else:
            columns = [self.column(name) for name in names]

        header = []
        align = ""
        for column in columns:
            header.append(column.heading or "")
            align += column.align or ("l" if column.format is None else "r")
            if column.limits is not None:
                header.append(f"{numbers.level(self.level)} CI")
                align += "r"

        body = []
        for position in self._chosen(positions):
            cells = [cell for column in columns for cell in self._cells(column, position)]
            if footnotes is not None:
                cells[0] = footnotes.mark(cells[0], self._notes(position))
            body.append(cells)
        label_count = sum(column.is_label for column in columns)
        return Grid(header, body, align, keys=label_count).without_blanks()

    def panels(
        self,
        name: str,
        axis: Axis | list[Axis],
        labels: list[str] | None = None,
        series: str | list[str] = "",
        positions: Iterable[int] | None = None,
    ) -> list[Panel]:
        """Return the panels of a forest plot of this column. Rows with equal axes share a panel.

        `axis`, `labels` and `series` have an entry for each row. Rows with one label share a line
        of the plot, and each series has a colour. The labels are by default the printed ones.
        """
        points_by_axis: dict[Axis, list[Point]] = {}
        for position in self._chosen(positions):
            point = Point(
                self._label(position) if labels is None else labels[position],
                series if isinstance(series, str) else series[position],
                *self.estimate(name, position),
            )
            row_axis = axis if isinstance(axis, Axis) else axis[position]
            points_by_axis.setdefault(row_axis, []).append(point)
        return [
            Panel(points, x.title, x.scale, x.reference) for x, points in points_by_axis.items()
        ]

    def _chosen(self, positions: Iterable[int] | None) -> Iterable[int]:
        return range(len(self)) if positions is None else positions

    def _value(self, column: Column, position: int) -> object:
        if column.values is not _FROM_RECORDS:
            return _for_row(column.values, position)
        value = getattr(self.records[position], column.name)
        # pandas would keep an array of no dimensions as an object, not as a number.
        return value[()] if isinstance(value, np.ndarray) else value

    def _frame_values(self, column: Column) -> object:
        if isinstance(column.values, _ONE_FOR_EACH_ROW) and not column.as_footnotes:
            return column.values
        if isinstance(column.values, list):
            return [" ".join(_as_notes(x)) for x in column.values]
        values = [self._value(column, position) for position in range(len(self))]
        return [" ".join(_as_notes(x)) for x in values] if column.as_footnotes else values

    def _cells(self, column: Column, position: int) -> list[str]:
        """Return the text of a value, and that of its limits if the column has any."""
        if not _for_row(column.shown, position):
            return [""] if column.limits is None else ["", ""]
        show = column.format[position] if isinstance(column.format, list) else column.format
        if column.limits is None:
            return [(show or as_text)(self._value(column, position))]
        value, limits = numbers.estimate(
            *self.estimate(column.name, position), show or numbers.number
        )
        return [value, limits if _for_row(column.limits_shown, position) else ""]

    def _notes(self, position: int) -> list[str]:
        columns = [column for column in self.columns if column.as_footnotes]
        return [note for column in columns for note in _as_notes(self._value(column, position))]

    def _label(self, position: int) -> str:
        labels = [self._cells(column, position)[0] for column in self.columns if column.is_label]
        return ", ".join(filter(None, labels))
