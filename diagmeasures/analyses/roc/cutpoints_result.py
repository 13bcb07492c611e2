"""The result of `cutpoints`."""

from __future__ import annotations

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.roc.area import Area
from diagmeasures.analyses.roc.printed import opening
from diagmeasures.core.errors import listing, quoted
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid
from diagmeasures.report.plots import curves
from diagmeasures.report.plots.canvas import Axes, Draw
from diagmeasures.report.result import RecordsResult, in_prose, shown_as


@attrs.frozen(kw_only=True)
class Optimum:
    """A best threshold; or, without an operator, a marker that has none."""

    unit: int = 0
    operator: str | float = np.nan
    threshold: object = np.nan
    estimate: float = np.nan
    optimism: float = np.nan
    sensitivity: float = np.nan
    specificity: float = np.nan
    tp: float = np.nan
    fp: float = np.nan
    fn: float = np.nan
    tn: float = np.nan
    notes: tuple[str, ...]

    @property
    def exists(self) -> bool:
        return isinstance(self.operator, str)

    @property
    def corrected(self) -> float:
        return self.estimate - self.optimism


@attrs.frozen(kw_only=True)
class Settings:
    measure: str
    goal: str
    at_least: dict[str, float]
    prevalence: float | None
    resamples: int
    seed: int


@attrs.frozen(repr=False, eq=False)
class Cutpoints(RecordsResult):
    """The best thresholds of each marker. Positive is ``marker operator threshold``."""

    _analysis = "cutpoints"
    _areas: list[Area]
    _measure: BaseMeasure
    _rows: list[Optimum]
    _chosen: Settings

    def to_frame(self) -> pd.DataFrame:
        """A row for each optimum. ``corrected`` is ``estimate`` minus ``optimism``."""
        names = "operator threshold estimate optimism corrected sensitivity specificity tp fp fn tn"
        columns = {name: [getattr(row, name) for row in self._rows] for name in names.split()}
        columns["measure"] = [self._chosen.measure] * len(self._rows)
        columns["note"] = [" ".join(row.notes) for row in self._rows]
        return self._summary.keyed(columns, [row.unit for row in self._rows], first="marker")

    def _settings(self) -> dict[str, object]:
        return attrs.asdict(self._chosen)

    def _measures_used(self) -> list[BaseMeasure]:
        return [self._measure]

    def _aim(self) -> str:
        chosen = self._chosen
        floors = listing(f"{name} at least {floor:g}" for name, floor in chosen.at_least.items())
        at = f", at a prevalence of {numbers.level(chosen.prevalence)}" if chosen.prevalence else ""
        return (
            f"{chosen.goal}imise {in_prose(self._measure)}{f', with {floors}' * bool(floors)}{at}"
        )

    def _blocks(self) -> list[Block]:
        footnotes, show, rows = Footnotes(), shown_as(self._measure), []
        for row in self._rows:
            cells = [
                footnotes.mark(self._summary.name(self._summary.units[row.unit]), row.notes),
                "none",
                "",
                "",
                "",
                "",
            ]
            if row.exists:
                corrected = show(row.corrected) * bool(self._chosen.resamples)
                rates = map(numbers.percent, (row.sensitivity, row.specificity))
                cells[1:] = [_rule(row), show(row.estimate), corrected, *rates]
            rows.append(cells)
        grid = Grid(
            ["Marker", "Positive if", "Best", "Corrected", "Sensitivity", "Specificity"],
            rows,
            "lrrrrr",
        )
        key = "Corrected: the best value less its optimism, as expected in new subjects." * bool(
            self._chosen.resamples
        )
        return [
            *opening(self._summary, f"Thresholds that {self._aim()}"),
            grid.without_blanks(),
            *footnotes.block(key),
        ]

    def _body(self) -> list[Block]:
        return self._blocks()

    def _methods(self) -> list[str]:
        resamples, seed = self._chosen.resamples, self._chosen.seed
        optimism = (
            f"Optimism was estimated by repeating the choice in {resamples:,} bootstrap resamples "
            f"{self._areas[0].counts.how} (seed {seed})."
        )
        return [
            f"Thresholds were chosen among the observed values to {self._aim()}.",
            optimism * bool(resamples),
        ]

    def _plots(self) -> dict[str, Draw]:
        def draw(ax: Axes) -> Axes:
            found = []
            for unit, area in enumerate(self._areas):
                rows = [row for row in self._rows if row.unit == unit and row.exists]
                marks = [(1 - row.specificity, row.sensitivity, "") for row in rows[:50]]
                name = self._summary.name(self._summary.units[unit])
                found.append(
                    area.curve(f"{name} {listing(map(_rule, rows), 3, 'or')}".strip(), marks)
                )
            return curves.roc(ax, found, self._summary.qualified(f"Thresholds that {self._aim()}"))

        return {"roc": draw}

    def _figures(self) -> list[tuple[Draw, str]]:
        return [(self._drawing(None), "ROC curves, with the chosen thresholds marked.")]


def _rule(row: Optimum) -> str:
    value = row.threshold
    return f"{row.operator} {quoted(value) if isinstance(value, str) else as_text(value)}"
