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
from diagmeasures.report.plots.canvas import Draw
from diagmeasures.report.result import label_of, shown_as


@attrs.frozen(repr=False, eq=False)
class ShownCurve(Roc):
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
        summary, markers, usual, _ = attrs.astuple(roc, recurse=False)
        frame = roc.curve(measures, thresholds=thresholds, prevalence=prevalence)
        return cls(summary, markers, measures or usual, prevalence, frame=frame)

    def to_frame(self) -> pd.DataFrame:
        return self._frame

    def _settings(self) -> dict[str, object]:
        return super()._settings() | {"prevalence": self._prevalence}

    def _blocks(self) -> list[Block]:
        chosen = choosing.measures(self._plotted) if "measure" in self._frame else []
        footnotes, width, rows = Footnotes(), max(len(chosen), 1), []
        records, keys = (
            self._frame.to_dict("records"),
            self._frame.columns[: 1 + len(self._summary.groups)],
        )
        for start in range(0, len(records), width):
            first = records[start]
            cells = [
                ", ".join(as_text(first[key]) or "(missing)" for key in keys),
                f"{first['operator']} {as_text(first['threshold'])}",
                *(numbers.percent(first[rate]) for rate in ("sensitivity", "specificity")),
            ]
            for measure, x in zip(chosen, records[start : start + width], strict=False):
                value = numbers.bracketed(x["estimate"], x["lower"], x["upper"], shown_as(measure))
                cells.append(footnotes.mark(value, [x["note"]]))
            rows.append(cells)
        header = ["Marker", "Positive if", "Sensitivity", "Specificity", *map(label_of, chosen)]
        key = f"In brackets: the {numbers.level(self._markers.settings.level)} confidence interval."
        return [
            *opening(self._summary, self._title(), self._prevalence),
            Grid(header, rows, "l" + "r" * (len(header) - 1), keys=2),
            *footnotes.block(key * bool(chosen)),
        ]

    def _methods(self) -> list[str]:
        return ["Each interval is for its own threshold, taken as chosen in advance."]

    def _plots(self) -> dict[str, Draw]:
        usual = super()._plots()
        return {"threshold": usual["threshold"]} | usual if "measure" in self._frame else usual

    def _figures(self) -> list[tuple[Draw, str]]:
        return []
