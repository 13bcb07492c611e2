"""The result of `compare_measures`."""

from __future__ import annotations

import attrs
import pandas as pd

from diagmeasures.analyses.compare_measures import printed
from diagmeasures.analyses.compare_measures.compared import ComparedMeasure, tidy_rows
from diagmeasures.core.errors import OptionError
from diagmeasures.core.facts import is_ratio
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import take
from diagmeasures.estimation.findings import EvaluationSettings
from diagmeasures.report import procedure
from diagmeasures.report.document import Block
from diagmeasures.report.plots import curves
from diagmeasures.report.plots.canvas import Axes, Plot
from diagmeasures.report.plots.curves import PREVALENCES
from diagmeasures.report.result import Export, RecordsResult, Report
from diagmeasures.report.rows import Rows
from diagmeasures.report.tables import Tables
from diagmeasures.report.wording import label_of


@attrs.frozen(repr=False, eq=False)
class MeasureComparison(RecordsResult):
    """Measures side by side."""

    _analysis = "compare_measures"
    _tables: Tables
    _rows: list[ComparedMeasure]
    _evaluation: EvaluationSettings
    _detail: bool

    def to_frame(self) -> pd.DataFrame:
        """A row for each test, group, measure and method. ``null`` is the value at chance."""
        return super().to_frame()

    def _tidy_rows(self) -> Rows:
        return tidy_rows(self._rows, self._summary, self._evaluation.level)

    def _blocks(self) -> list[Block]:
        return printed.blocks(self._tables, self._rows, self._evaluation, self._detail)

    def _report(self) -> Report:
        methods = [
            *procedure.of_design(self._evaluation.design, self._evaluation.prevalence),
            "Coverage, size and power were computed over the tables that a study of this size "
            "could give at the observed sensitivity and specificity, by enumeration or, where "
            f"noted, simulation (seed {self._evaluation.seed}).",
            "Equalities and monotone relations were found by evaluating the measures on 400 "
            "fixed tables.",
        ]
        measures = [row.measure for row in self._rows]
        return Report(methods=methods, measures=measures, appendix=self._summary.flow())

    def _export(self) -> Export:
        settings = attrs.asdict(self._evaluation)
        del settings["alternative"]
        return Export(settings=settings)

    def _against_prevalence(self, ax: Axes) -> Axes:
        """Draw each measure against prevalence, with sensitivity and specificity as observed."""
        self._tables.only_table("prevalence")
        tables = take(self._tables.table, 0).at_prevalence(PREVALENCES)
        one_per_measure = {row.name: row for row in self._rows if row.unit == 0}
        rows = [row for row in one_per_measure.values() if row.method]
        if not rows:
            raise OptionError(
                "None of these measures can be drawn.", "See the notes for why.", option="measures"
            )
        # Ratios and bounded measures cannot share an axis, and equal ones would hide each other.
        bounded = [row for row in rows if not is_ratio(row.measure)]
        equal_sets: dict[str, list[BaseMeasure]] = {}
        for row in bounded or rows:
            first_equal = next((name for name in equal_sets if name in row.equals), row.name)
            equal_sets.setdefault(first_equal, []).append(row.measure)
        lines = [
            curves.Curve(" = ".join(map(label_of, equal)), PREVALENCES, equal[0].estimate(tables))
            for equal in equal_sets.values()
        ]
        title = "The same test at other prevalences"
        if 0 < len(bounded) < len(rows):
            title += " (ratios are not drawn)"
        curves.lines(ax, lines, title=title, x="Prevalence", y="Value", percent="x")
        if bounded:
            ax.set_ylim(bottom=max(ax.get_ylim()[0], -1.05))
        else:
            ax.set_yscale("log")
        ax.set_xlim(0, 1)
        return ax

    def _plots(self) -> dict[str, Plot]:
        if len(self._summary.units) > 1 or not any(row.method for row in self._rows):
            return {"prevalence": Plot(self._against_prevalence)}  # which no report can hold
        caption = "Each measure, with sensitivity and specificity held as observed."
        return {"prevalence": Plot(self._against_prevalence, caption)}
