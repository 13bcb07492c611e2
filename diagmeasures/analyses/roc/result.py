"""The results of `roc`: the areas, and their comparison."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.roc.area import Area, MarkerResult, columns_of, opening
from diagmeasures.analyses.roc.cutpoints_result import Cutpoints
from diagmeasures.core.errors import listing
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid
from diagmeasures.report.plots import curves
from diagmeasures.report.plots.forest import Panel, Point, forest
from diagmeasures.report.result import Draw
from diagmeasures.report.summary import Study

_DELONG = "DeLong et al. 1988, Biometrics 44:837"


@attrs.frozen(repr=False, eq=False)
class Roc(MarkerResult):
    """The area under each marker's ROC curve, and the way to its curve and cut-points."""

    _analysis = "roc"
    _study: Study
    _areas: list[Area]
    _chosen: dict[str, Any]
    _compare: Callable[[], RocComparison]
    _cutpoints: Callable[..., Cutpoints]

    def to_frame(self) -> pd.DataFrame:
        """A row for each marker and group."""
        areas = self._areas
        columns = {
            key: [float(getattr(x, key)) for x in areas]
            for key in ("auc", "std_error", "lower", "upper")
        }
        described: dict[str, Any] = {
            "direction": ["higher" if x.sign > 0 else "lower" for x in areas],
            "diseased": [int(x.cases.size) for x in areas],
            "healthy": [int(x.controls.size) for x in areas],
            "method": [x.method for x in areas],
            "note": [" ".join(x.notes) for x in areas],
        }
        return self._study.keyed(columns | described, range(len(areas)), first="marker")

    def curve(self) -> pd.DataFrame:
        """Sensitivity and specificity at every observed threshold, from all positive to none."""
        parts = []
        for unit, area in enumerate(self._areas):
            scores, sensitivity, specificity = area.rates()
            if len(scores):
                thresholds = area.sign * np.append(scores, scores[-1]) + 0.0
                operators = [area.rule(scores, 0)["operator"]] * len(scores) + [
                    area.rule(scores, len(scores))["operator"]
                ]
                shown = [area.names.get(x, x) for x in thresholds] if area.names else thresholds
                columns = {
                    "operator": operators,
                    "threshold": shown,
                    "sensitivity": sensitivity,
                    "specificity": specificity,
                }
                parts.append(self._study.keyed(columns, [unit] * len(operators), first="marker"))
        return pd.concat(parts, ignore_index=True)

    def compare(self) -> RocComparison:
        """DeLong's paired test for each pair of markers, on the rows that both share."""
        return self._compare()

    def cutpoints(
        self,
        measure: Any,
        *,
        at_least: Mapping[Any, float] | None = None,
        goal: str | None = None,
        prevalence: float | None = None,
        resamples: int = 200,
        seed: int = 0,
    ) -> Cutpoints:
        """Every threshold at which a measure is at its best.

        Parameters
        ----------
        measure
            Any measure, by name or as an object.
        at_least
            Floors that a threshold must meet, as a dict from a measure to its least value.
        goal
            ``"max"`` or ``"min"``. By default it follows the measure's direction.
        prevalence
            Optimise for a population of this prevalence.
        resamples, seed
            For the bootstrap estimate of the optimism. With 0 resamples there is none.
        """
        return self._cutpoints(
            measure=measure,
            at_least=at_least,
            goal=goal,
            prevalence=prevalence,
            resamples=resamples,
            seed=seed,
        )

    def _settings(self) -> dict[str, Any]:
        return self._chosen

    def _title(self) -> str:
        return (
            f"{', '.join(self._study.tests)} judged against the reference {self._study.reference}"
        )

    def _blocks(self) -> list[Block]:
        footnotes, study = Footnotes(), self._study
        rows = [
            [
                footnotes.mark(study.name(unit), area.notes),
                "higher" if area.sign > 0 else "lower",
                numbers.count(area.cases.size),
                numbers.count(area.controls.size),
                *numbers.estimate(area.auc, area.lower, area.upper),
                numbers.number(area.std_error),
            ]
            for unit, area in zip(study.units, self._areas, strict=True)
        ]
        header = [
            "Marker",
            "Positive if",
            "Cases",
            "Controls",
            "AUC",
            f"{numbers.level(self._chosen['level'])} CI",
            "SE",
        ]
        key = "AUC: the chance that a case outranks a control; 0.5 is a coin toss."
        return [
            *opening(study, self._title()),
            Grid(header, rows, "llrrrrr"),
            *footnotes.block(key),
        ]

    def _methods(self) -> list[str]:
        names = {
            "logit": "on the logit scale",
            "wald": "by the Wald method",
            "score": (
                "by the score method (Newcombe 2006, Stat Med 25:559) where that error was zero "
                "or undefined"
            ),
        }
        used = listing(dict.fromkeys(names[area.method] for area in self._areas))
        return [
            (
                "The area under the empirical ROC curve counts ties as halves, and its standard "
                f"error is DeLong's ({_DELONG})."
            ),
            f"Two-sided {numbers.level(self._chosen['level'])} confidence intervals were formed "
            f"{used}.",
        ]

    def _plots(self) -> dict[str, Draw]:
        pairs = zip(self._study.units, self._areas, strict=True)
        found = [(area, self._study.name(unit)) for unit, area in pairs]
        return {
            "roc": lambda ax: curves.roc(
                ax, [area.curve(name, []) for area, name in found], self._title()
            )
        }

    def _figures(self) -> list[tuple[Draw, str]]:
        return [
            (
                self._drawing(None),
                "ROC curves. The dotted diagonal is a marker no better than chance.",
            )
        ]


@attrs.frozen(repr=False, eq=False)
class RocComparison(MarkerResult):
    """DeLong's paired tests between markers."""

    _analysis = "roc_compare"
    _study: Study
    _rows: list[dict[str, Any]]
    _level: float

    def to_frame(self) -> pd.DataFrame:
        """A row for each pair and group. ``difference`` is the first AUC minus the second."""
        names = (
            "first second difference lower upper p_value p_adjusted z std_error estimate_first "
            "estimate_second n note"
        )
        frame = self._study.keyed(columns_of(self._rows, names), range(len(self._rows)), first=None)
        return frame.astype({"n": int})

    def _settings(self) -> dict[str, Any]:
        return {"level": self._level}

    def _points(self) -> list[Point]:
        return [
            Point(
                self._study.name(unit, always=True),
                "",
                *(row.get(key, np.nan) for key in ("difference", "lower", "upper")),
            )
            for unit, row in zip(self._study.units, self._rows, strict=True)
        ]

    def _blocks(self) -> list[Block]:
        footnotes, adjusts = Footnotes(), len(self._study.tests) > 1
        rows = [
            [
                footnotes.mark(point.row, [row["note"]]),
                numbers.count(row["n"]),
                *numbers.estimate(point.estimate, point.lower, point.upper),
                numbers.p_value(row.get("p_value", np.nan)),
                numbers.p_value(row["p_adjusted"]) * adjusts,
            ]
            for point, row in zip(self._points(), self._rows, strict=True)
        ]
        grid = Grid(
            ["Markers", "n", "AUC difference", f"{numbers.level(self._level)} CI", "p", "Holm"],
            rows,
            "lrrrrr",
        )
        key = (
            "First minus second, by DeLong's paired test."
            + " Holm: p adjusted for the pairs." * adjusts
        )
        title = f"Markers compared, against the reference {self._study.reference}"
        return [*opening(self._study, title), grid.without_blanks(), *footnotes.block(key)]

    def _methods(self) -> list[str]:
        return [
            (
                "Areas were compared on the rows that both markers share by DeLong's paired test "
                f"({_DELONG}), with Holm's adjustment."
            )
        ]

    def _plots(self) -> dict[str, Draw]:
        axis = f"Difference in AUC, with {numbers.level(self._level)} CI"
        return {"differences": lambda ax: forest(ax, [Panel(self._points(), axis, reference=0)])}
