"""The results of comparing areas."""

from __future__ import annotations

from typing import ClassVar

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.roc.printed import DELONG, opening
from diagmeasures.measuring.contrast import REGION
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid
from diagmeasures.report.plots.canvas import Draw
from diagmeasures.report.plots.forest import Panel, Point, forest
from diagmeasures.report.result import RecordsResult


@attrs.frozen(kw_only=True)
class Difference:
    first: object
    second: object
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
    _compared: ClassVar[str] = "Markers"
    _test: ClassVar[str] = "paired test"
    _opening: ClassVar[str] = "Areas were compared on the rows that both markers share"
    _rows: list[Difference]
    _level: float

    def to_frame(self) -> pd.DataFrame:
        """A row for each pair and group. ``difference`` is the first AUC minus the second."""
        frame = pd.DataFrame(map(attrs.asdict, self._rows))
        return self._summary.keyed(dict(frame), range(len(frame)), first=None)

    def _settings(self) -> dict[str, object]:
        return {"level": self._level}

    def _names(self) -> list[str]:
        return [self._summary.name(unit, always=True) for unit in self._summary.units]

    def _points(self) -> list[Point]:
        rows = zip(self._names(), self._rows, strict=True)
        return [Point(name, "", row.difference, row.lower, row.upper) for name, row in rows]

    def _blocks(self) -> list[Block]:
        footnotes, adjusts = Footnotes(), len({(x.first, x.second) for x in self._rows}) > 1
        rows = [
            [
                footnotes.mark(point.row, [row.note]),
                numbers.count(row.n),
                *map(numbers.number, (row.estimate_first, row.estimate_second)),
                *numbers.estimate(point.estimate, point.lower, point.upper),
                numbers.p_value(row.p_value),
                numbers.p_value(row.p_adjusted) * adjusts,
            ]
            for point, row in zip(self._points(), self._rows, strict=True)
        ]
        grid = Grid(
            [
                self._compared,
                "n",
                "First",
                "Second",
                "Diff.",
                f"{numbers.level(self._level)} CI",
                "p",
                "Holm",
            ],
            rows,
            "lrrrrrrr",
        )
        test = "the design's own test" if self._summary.has_design else f"DeLong's {self._test}"
        key = (
            f"Each AUC, and first minus second, by {test}."
            + " Holm: p adjusted for the pairs." * adjusts
        )
        title = f"{self._compared} compared, against the reference {self._summary.reference}"
        return [*opening(self._summary, title), grid.without_blanks(), *footnotes.block(key)]

    def _body(self) -> list[Block]:
        return self._blocks()

    def _methods(self) -> list[str]:
        how = f"DeLong's {self._test} ({DELONG})"
        if self._summary.has_design:
            how = (
                f"the differences of their placement values, with limits and p-values from {REGION}"
            )
        return [f"{self._opening} by {how}, with Holm's adjustment."]

    def _plots(self) -> dict[str, Draw]:
        axis = f"Difference in AUC, with {numbers.level(self._level)} CI"
        return {
            "differences": lambda ax: forest(
                ax, [Panel(self._points(), axis, reference=0)], self._summary.qualified("")
            )
        }


@attrs.frozen(repr=False, eq=False)
class RocGroupComparison(RocComparison):
    """Each marker's area, compared between groups."""

    _analysis = "roc_compare_groups"
    _compared = "Groups"
    _test = "unpaired test"
    _opening = "Areas were compared between groups"

    def to_frame(self) -> pd.DataFrame:
        """A row for each marker and pair of groups. ``difference`` is first minus second."""
        frame = pd.DataFrame(map(attrs.asdict, self._rows))
        frame.insert(0, "marker", self._markers())
        return frame

    def _markers(self) -> list[str]:
        names = self._summary.tests
        return [name for name in names for _ in range(len(self._rows) // len(names))]

    def _names(self) -> list[str]:
        rows = zip(self._markers(), self._rows, strict=True)
        return [f"{name}: {as_text(row.first)} vs {as_text(row.second)}" for name, row in rows]
