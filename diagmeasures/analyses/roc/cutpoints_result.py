"""The result of `cutpoints`."""

from __future__ import annotations

from typing import Any

import attrs
import pandas as pd

from diagmeasures.analyses.roc.area import Area, MarkerResult, columns_of, opening
from diagmeasures.core.errors import listing, quoted
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid
from diagmeasures.report.plots import curves
from diagmeasures.report.result import Draw, in_prose, shown_as
from diagmeasures.report.summary import Study


@attrs.frozen(repr=False, eq=False)
class Cutpoints(MarkerResult):
    """The best thresholds of each marker. Positive is ``marker operator threshold``."""

    _analysis = "cutpoints"
    _study: Study
    _areas: list[Area]
    _measure: BaseMeasure
    _rows: list[dict[str, Any]]
    _chosen: dict[str, Any]

    def to_frame(self) -> pd.DataFrame:
        """A row for each optimum. ``corrected`` is ``estimate`` minus ``optimism``."""
        columns = columns_of(
            self._rows,
            "operator threshold estimate optimism corrected sensitivity specificity tp fp fn tn",
        )
        columns |= {
            "measure": [self._chosen["measure"]] * len(self._rows),
            "note": [" ".join(row["notes"]) for row in self._rows],
        }
        return self._study.keyed(columns, [row["unit"] for row in self._rows], first="marker")

    def _settings(self) -> dict[str, Any]:
        return self._chosen

    def _measures_used(self) -> list[BaseMeasure]:
        return [self._measure]

    def _aim(self) -> str:
        chosen = self._chosen
        floors = listing(f"{name} at least {floor:g}" for name, floor in chosen["at_least"].items())
        at = (
            f", at a prevalence of {numbers.level(chosen['prevalence'])}"
            if chosen["prevalence"]
            else ""
        )
        return (
            f"{chosen['goal']}imise "
            f"{in_prose(self._measure)}{f', with {floors}' * bool(floors)}{at}"
        )

    def _blocks(self) -> list[Block]:
        footnotes, show, rows = Footnotes(), shown_as(self._measure), []
        for row in self._rows:
            cells = [
                footnotes.mark(self._study.name(self._study.units[row["unit"]]), row["notes"]),
                "none",
                "",
                "",
                "",
                "",
            ]
            if "threshold" in row:
                corrected = show(row["corrected"]) * bool(self._chosen["resamples"])
                rates = (numbers.percent(row[key]) for key in ("sensitivity", "specificity"))
                cells[1:] = [_rule(row), show(row["estimate"]), corrected, *rates]
            rows.append(cells)
        grid = Grid(
            ["Marker", "Positive if", "Best", "Corrected", "Sensitivity", "Specificity"],
            rows,
            "lrrrrr",
        )
        key = "Corrected: the best value less its optimism, as expected in new subjects." * bool(
            self._chosen["resamples"]
        )
        return [
            *opening(self._study, f"Thresholds that {self._aim()}"),
            grid.without_blanks(),
            *footnotes.block(key),
        ]

    def _methods(self) -> list[str]:
        resamples, seed = self._chosen["resamples"], self._chosen["seed"]
        optimism = (
            f"Optimism was estimated by repeating the choice in {resamples:,} bootstrap resamples "
            f"within each class (seed {seed})."
        )
        return [
            f"Thresholds were chosen among the observed values to {self._aim()}.",
            optimism * bool(resamples),
        ]

    def _plots(self) -> dict[str, Draw]:
        def draw(ax: Any) -> Any:
            found = []
            for unit, area in enumerate(self._areas):
                rows = [row for row in self._rows if row["unit"] == unit and "threshold" in row]
                marks = [(1 - row["specificity"], row["sensitivity"], "") for row in rows[:50]]
                name = self._study.name(self._study.units[unit])
                found.append(
                    area.curve(f"{name} {listing(map(_rule, rows), 3, 'or')}".strip(), marks)
                )
            return curves.roc(ax, found, f"Thresholds that {self._aim()}")

        return {"roc": draw}

    def _figures(self) -> list[tuple[Draw, str]]:
        return [(self._drawing(None), "ROC curves, with the chosen thresholds marked.")]


def _rule(row: dict[str, Any]) -> str:
    value = row["threshold"]
    return f"{row['operator']} {quoted(value) if isinstance(value, str) else as_text(value)}"
