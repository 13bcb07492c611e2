"""A marker's scores and area, and what the results about markers share."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
import pandas as pd

from diagmeasures.inference.auc import Sample
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Heading, Text
from diagmeasures.report.plots import curves
from diagmeasures.report.result import Result
from diagmeasures.report.summary import Study

_MOST_DRAWN = 4000  # points of one curve


@attrs.frozen
class Area:
    """One marker in one group. Its scores are turned so that higher points to the condition."""

    cases: Sample
    controls: Sample
    sign: int
    names: dict[float, Any]
    auc: float
    std_error: float
    lower: float
    upper: float
    method: str
    notes: tuple[str, ...]

    def distinct(self) -> tuple[Any, Any, Any]:
        """The distinct scores, rising, and how many cases and controls have each."""
        scores = np.union1d(self.cases.scores, self.controls.scores)
        cases, controls = (
            np.bincount(scores.searchsorted(x.scores), x.counts, len(scores))
            for x in (self.cases, self.controls)
        )
        return scores, cases, controls

    def rates(self) -> tuple[Any, Any, Any]:
        """Sensitivity and specificity at each distinct score, and beyond the last."""
        scores, *counts = self.distinct()
        with np.errstate(all="ignore"):
            missed, cleared = (np.append(0, np.cumsum(x)) / x.sum() for x in counts)
        return scores, 1 - missed, cleared

    def observed(self, score: Any) -> Any:
        value = float(str(self.sign * score)) + 0.0  # through text, to keep a float32 as it reads
        return self.names.get(value, value)

    def rule(self, scores: Any, position: int) -> dict[str, Any]:
        operator = (">" if self.sign > 0 else "<") + "=" * bool(position < len(scores))
        return {
            "operator": operator,
            "threshold": self.observed(scores[min(position, len(scores) - 1)]),
        }

    def curve(self, label: str, marks: list[tuple[float, float, str]]) -> curves.Curve:
        _, sensitivity, specificity = self.rates()
        kept = np.unique(np.linspace(0, len(sensitivity) - 1, _MOST_DRAWN).round().astype(int))
        return curves.Curve(
            f"{label} (AUC {numbers.number(self.auc)})",
            1 - specificity[kept],
            sensitivity[kept],
            marks=marks,
        )


def opening(study: Study, title: str) -> list[Block]:
    lines = study.preamble()
    if len(study.units) == 1 and not study.groups:
        return [Heading(title), Text([*lines, study.account_line(0)])]
    return [Heading(title), *[Text(lines)] * bool(lines), *study.flow()[1:]]


def columns_of(rows: list[dict[str, Any]], names: str) -> dict[str, Any]:
    return {name: [row.get(name, np.nan) for row in rows] for name in names.split()}


class MarkerResult(Result):
    @property
    def account(self) -> pd.DataFrame:
        """What became of the rows."""
        return self._study.account_frame()

    def _body(self) -> list[Block]:
        return self._blocks()
