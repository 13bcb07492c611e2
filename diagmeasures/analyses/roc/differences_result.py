"""The result of comparing markers."""

from __future__ import annotations

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.roc.printed import DELONG, opening
from diagmeasures.measuring.contrast import REGION
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid
from diagmeasures.report.plots.canvas import Draw
from diagmeasures.report.plots.forest import Panel, Point, forest
from diagmeasures.report.result import RecordsResult


@attrs.frozen(kw_only=True)
class Difference:
    first: str
    second: str
    difference: float
    lower: float
    upper: float
    p_value: float
    p_adjusted: float = np.nan
    z: float
    std_error: float
    estimate_first: float
    estimate_second: float
    n: int
    note: str


@attrs.frozen(repr=False, eq=False)
class RocComparison(RecordsResult):
    """Paired tests between markers."""

    _analysis = "roc_compare"
    _rows: list[Difference]
    _level: float

    def to_frame(self) -> pd.DataFrame:
        """A row for each pair and group. ``difference`` is the first AUC minus the second."""
        frame = pd.DataFrame(map(attrs.asdict, self._rows))
        return self._summary.keyed(dict(frame), range(len(frame)), first=None)

    def _settings(self) -> dict[str, object]:
        return {"level": self._level}

    def _points(self) -> list[Point]:
        return [
            Point(
                self._summary.name(unit, always=True),
                "",
                row.difference,
                row.lower,
                row.upper,
            )
            for unit, row in zip(self._summary.units, self._rows, strict=True)
        ]

    def _blocks(self) -> list[Block]:
        footnotes, adjusts = Footnotes(), len(self._summary.tests) > 1
        rows = [
            [
                footnotes.mark(point.row, [row.note]),
                numbers.count(row.n),
                *numbers.estimate(point.estimate, point.lower, point.upper),
                numbers.p_value(row.p_value),
                numbers.p_value(row.p_adjusted) * adjusts,
            ]
            for point, row in zip(self._points(), self._rows, strict=True)
        ]
        grid = Grid(
            ["Markers", "n", "AUC difference", f"{numbers.level(self._level)} CI", "p", "Holm"],
            rows,
            "lrrrrr",
        )
        test = "a paired test" if self._summary.has_design else "DeLong's paired test"
        key = f"First minus second, by {test}." + " Holm: p adjusted for the pairs." * adjusts
        title = f"Markers compared, against the reference {self._summary.reference}"
        return [*opening(self._summary, title), grid.without_blanks(), *footnotes.block(key)]

    def _body(self) -> list[Block]:
        return self._blocks()

    def _methods(self) -> list[str]:
        how = f"DeLong's paired test ({DELONG})"
        if self._summary.has_design:
            how = (
                f"the differences of their placement values, with limits and p-values from {REGION}"
            )
        return [
            f"Areas were compared on the rows that both markers share by {how}, with Holm's "
            "adjustment."
        ]

    def _plots(self) -> dict[str, Draw]:
        axis = f"Difference in AUC, with {numbers.level(self._level)} CI"
        return {
            "differences": lambda ax: forest(
                ax, [Panel(self._points(), axis, reference=0)], self._summary.qualified("")
            )
        }
