"""`roc(...).curve()` as the command shows it. In Python it is a plain frame."""

from __future__ import annotations

import attrs
import pandas as pd

from diagmeasures.analyses.roc.printed import opening
from diagmeasures.analyses.roc.result import Roc
from diagmeasures.core.lookup import Measures
from diagmeasures.estimation import choosing
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid
from diagmeasures.report.plots.canvas import Plot
from diagmeasures.report.result import Export, Report
from diagmeasures.report.wording import label_of, shown_as


@attrs.frozen(repr=False, eq=False)
class ShownCurve(Roc):
    """The frame of a curve, as a result that can be printed, drawn and saved."""

    _analysis = "roc_curve"
    _frame: pd.DataFrame = attrs.field(kw_only=True)

    @classmethod
    def of(
        cls,
        roc: Roc,
        measures: Measures | None = None,
        thresholds: list[object] | None = None,
        prevalence: float | None = None,
    ) -> ShownCurve:
        summary, markers, default_measures, _ = attrs.astuple(roc, recurse=False)
        frame = roc.curve(measures, thresholds=thresholds, prevalence=prevalence)
        return cls(summary, markers, measures or default_measures, prevalence, frame=frame)

    def to_frame(self) -> pd.DataFrame:
        return self._frame

    def _blocks(self) -> list[Block]:
        """Return a row for each threshold, with any measures side by side."""
        measures = choosing.measures(self._plotted) if "measure" in self._frame else []
        key_names = self._frame.columns[: 1 + len(self._summary.groups)]
        records = self._frame.to_dict("records")
        per_threshold = max(len(measures), 1)
        footnotes = Footnotes()
        rows = []
        for start in range(0, len(records), per_threshold):
            first = records[start]
            cells = [
                ", ".join(as_text(first[name]) or "(missing)" for name in key_names),
                f"{first['operator']} {as_text(first['threshold'])}",
                numbers.percent(first["sensitivity"]),
                numbers.percent(first["specificity"]),
            ]
            for position, measure in enumerate(measures, start):
                record = records[position]
                estimate = numbers.bracketed(
                    record["estimate"], record["lower"], record["upper"], shown_as(measure)
                )
                cells.append(footnotes.mark(estimate, [record["note"]]))
            rows.append(cells)

        header = ["Marker", "Positive if", "Sensitivity", "Specificity", *map(label_of, measures)]
        grid = attrs.evolve(Grid.of_numbers(header, rows), keys=2)
        level = numbers.level(self._markers.settings.level)
        key = f"In brackets: the {level} confidence interval." if measures else ""
        blocks = opening(self._summary, self._title(), self._prevalence)
        return [*blocks, grid, *footnotes.block(key)]

    def _plots(self) -> dict[str, Plot]:
        plots = super()._plots()
        if "measure" in self._frame:  # then the threshold plot is the default
            return {"threshold": plots["threshold"]} | plots
        return plots

    def _report(self) -> Report:
        sentence = "Each interval is for its own threshold, taken as chosen in advance."
        return Report(methods=[sentence], figures=[])

    def _export(self) -> Export:
        return Export(settings={**super()._export().settings, "prevalence": self._prevalence})
