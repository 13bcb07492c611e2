"""The result of `audit`."""

from __future__ import annotations

from functools import partial

import attrs
import pandas as pd

from diagmeasures.core import messages
from diagmeasures.core.facts import full_name, parameter_notes
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation.operating_characteristics import OperatingCharacteristics
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Heading
from diagmeasures.report.plots import curves
from diagmeasures.report.plots.canvas import Axes, Plot
from diagmeasures.report.result import Export, Report, Result
from diagmeasures.report.rows import Column, Rows, frame_columns, label_column, notes_column

_MOST_LISTED = 40  # of more rows than this, only a summary is printed
_KEY = (
    "Coverage: how often the interval holds the true value. Size and power: how often the test "
    "rejects, with no association and with the true one."
)


@attrs.frozen
class AuditRow:
    name: str
    measure: BaseMeasure
    characteristics: OperatingCharacteristics


@attrs.frozen(repr=False, eq=False)
class Audit(Result):
    """How a measure's inference behaves, for each study size and each true test."""

    _analysis = "audit"
    _rows: list[AuditRow]
    _level: float
    _seed: int

    def to_frame(self) -> pd.DataFrame:
        """A row for each measure, method, study size, sensitivity and specificity.

        An undefined interval is a miss. ``width`` and ``bias`` are means over the studies in
        which they are finite, and ``unbounded`` is the share of studies with no finite width.
        """
        return super().to_frame()

    def _tidy_rows(self) -> Rows:
        records = [row.characteristics for row in self._rows]
        briefly = partial(numbers.number, more=-1)
        columns = [
            label_column("Study", map(_study_size, records)),
            Column("measure", values=[row.name for row in self._rows]),
            *frame_columns("method", "design", "diseased", "healthy", "prevalence"),
            Column("sensitivity", "Sens.", "{:g}".format, is_label=True),
            Column("specificity", "Spec.", "{:g}".format, is_label=True),
            Column("value"),
            Column("coverage", "Coverage", numbers.rate),
            Column("size", "Size", numbers.rate),
            Column("power", "Power", numbers.rate),
            Column("width", "Width", briefly),
            Column("bias", "Bias", briefly),
            *frame_columns("unbounded", "computed"),
            notes_column(
                [row.characteristics.note, *parameter_notes(row.measure)] for row in self._rows
            ),
        ]
        return Rows(columns, records)

    def _by_method(self) -> dict[str, pd.DataFrame]:
        """Return the frame's rows for each measure and method, by a name for the two."""
        grouped = self.to_frame().groupby(["measure", "method"], sort=False)
        frames = {}
        for (name, method), frame in grouped:
            measure = self._rows[frame.index[0]].measure
            label = full_name(measure) if name == measure.name else name
            frames[f"{label}, {method}"] = frame
        return frames

    def _blocks(self) -> list[Block]:
        footnotes = Footnotes()
        frames = self._by_method()
        title = (
            f"Audit of {numbers.level(self._level)} intervals and "
            f"{numbers.level(1 - self._level)} tests"
        )
        blocks: list[Block] = [Heading(title)]
        if len(self._rows) > len(frames):
            blocks.append(_summary_rows(frames).grid(footnotes))
        if len(self._rows) > max(_MOST_LISTED, len(frames)):
            all_rows = f"All {len(self._rows):,} rows are in {messages.all_rows()}."
            return blocks + footnotes.block(_KEY, all_rows)
        rows = self._tidy_rows()
        for name, frame in frames.items():
            blocks += [Heading(name), rows.grid(footnotes, positions=frame.index)]
        return blocks + footnotes.block(_KEY)

    def _plots(self) -> dict[str, Plot]:
        return {
            "coverage": Plot(
                partial(self._draw, "coverage", self._level), "Each method's real coverage."
            ),
            "size": Plot(partial(self._draw, "size", 1 - self._level)),
        }

    def _draw(self, column: str, nominal: float, ax: Axes) -> Axes:
        values = {name: frame[column].to_numpy(float) for name, frame in self._by_method().items()}
        return curves.strips(
            ax,
            values,
            nominal,
            title=f"{column.capitalize()} at each point of the grid, and its mean",
            x=f"{column.capitalize()} (dashed: the stated {numbers.level(nominal)})",
        )

    def _report(self) -> Report:
        methods = ["Each table that the study could give was weighted by its binomial probability."]
        if any(row.characteristics.computed == "simulated" for row in self._rows):
            methods.append(
                f"Where there were too many, studies were simulated (seed {self._seed})."
            )
        methods += [
            "An undefined interval counted as a miss, and an undefined test as no rejection.",
            "Size was taken with both groups testing positive at their pooled rate.",
        ]
        return Report(methods=methods, measures=[row.measure for row in self._rows])

    def _export(self) -> Export:
        return Export(settings={"level": self._level, "seed": self._seed})


def _summary_rows(frames: dict[str, pd.DataFrame]) -> Rows:
    """Return a row for each measure and method, over all the study sizes and true rates."""

    def summarised(column: str, statistic: str, heading: str) -> Column:
        values = [frame[column].agg(statistic) for frame in frames.values()]
        return Column(f"{statistic}_{column}", heading, numbers.rate, values=values)

    columns = [
        label_column("Measure, method", frames),
        summarised("coverage", "mean", "Mean coverage"),
        summarised("coverage", "min", "Worst coverage"),
        summarised("size", "max", "Largest size"),
        summarised("power", "mean", "Mean power"),
        notes_column(list(frame["note"].unique()) for frame in frames.values()),
    ]
    return Rows(columns)


def _study_size(row: OperatingCharacteristics) -> str:
    if row.design == "cohort":
        return f"cohort of {numbers.count(round(row.diseased + row.healthy))}"
    return f"{numbers.count(row.diseased)} + {numbers.count(row.healthy)}"
