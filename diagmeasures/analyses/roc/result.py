"""The result of `roc`."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.roc import cutpoints
from diagmeasures.analyses.roc.area import Area
from diagmeasures.analyses.roc.cutpoints_result import Cutpoints
from diagmeasures.analyses.roc.differences_result import RocComparison
from diagmeasures.analyses.roc.printed import DELONG, opening
from diagmeasures.core.errors import FormulaError, listing
from diagmeasures.core.lookup import OneMeasure
from diagmeasures.measuring.contrast import REGION
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid
from diagmeasures.report.plots import curves
from diagmeasures.report.plots.canvas import Draw
from diagmeasures.report.result import RecordsResult


@attrs.frozen
class Settings:
    level: float
    method: str
    direction: str | Mapping[str, str]


@attrs.frozen(repr=False, eq=False)
class Roc(RecordsResult):
    """The area under each marker's ROC curve, and the way to its curve and cut-points."""

    _analysis = "roc"
    _areas: list[Area]
    _chosen: Settings
    _compare: Callable[[], RocComparison] | None  # if there are several markers

    def to_frame(self) -> pd.DataFrame:
        """A row for each marker and group."""
        areas = self._areas
        columns = {
            key: [float(getattr(x, key)) for x in areas]
            for key in ("auc", "std_error", "lower", "upper")
        }
        described: dict[str, object] = {
            "direction": ["higher" if x.sign > 0 else "lower" for x in areas],
            "diseased": [int(x.diseased) for x in areas],
            "healthy": [int(x.healthy) for x in areas],
            "method": [x.method for x in areas],
            "note": [" ".join(x.notes) for x in areas],
        }
        return self._summary.keyed({**columns, **described}, range(len(areas)), first="marker")

    def curve(self) -> pd.DataFrame:
        """Sensitivity and specificity at every observed threshold, from all positive to none."""
        parts = []
        for unit, area in enumerate(self._areas):
            scores, sensitivity, specificity = area.rates()
            if len(scores):
                thresholds = area.sign * np.append(scores, scores[-1]) + 0.0
                operators = [area.rule(scores, 0)[0]] * len(scores)
                operators.append(area.rule(scores, len(scores))[0])
                shown = [area.names.get(x, x) for x in thresholds] if area.names else thresholds
                columns = {
                    "operator": operators,
                    "threshold": shown,
                    "sensitivity": sensitivity,
                    "specificity": specificity,
                }
                parts.append(self._summary.keyed(columns, [unit] * len(operators), first="marker"))
        return pd.concat(parts, ignore_index=True)

    def compare(self) -> RocComparison:
        """A paired test for each pair of markers, on the rows that both share."""
        if self._compare is None:
            raise FormulaError("compare() needs two or more markers, as in m1 + m2 ~ truth.")
        return self._compare()

    def cutpoints(
        self,
        measure: OneMeasure,
        *,
        at_least: Mapping[OneMeasure, float] | None = None,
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
        return cutpoints.find(
            self._summary,
            self._areas,
            measure=measure,
            at_least=at_least,
            goal=goal,
            prevalence=prevalence,
            resamples=resamples,
            seed=seed,
        )

    def _settings(self) -> dict[str, object]:
        return attrs.asdict(self._chosen)

    def _title(self) -> str:
        markers = ", ".join(self._summary.tests)
        return f"{markers} judged against the reference {self._summary.reference}"

    def _blocks(self) -> list[Block]:
        footnotes, study = Footnotes(), self._summary
        rows = [
            [
                footnotes.mark(study.name(unit), area.notes),
                "higher" if area.sign > 0 else "lower",
                numbers.count(area.diseased),
                numbers.count(area.healthy),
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
            f"{numbers.level(self._chosen.level)} CI",
            "SE",
        ]
        key = "AUC: the chance that a case outranks a control; 0.5 is a coin toss."
        return [
            *opening(study, self._title()),
            Grid(header, rows, "llrrrrr"),
            *footnotes.block(key),
        ]

    def _body(self) -> list[Block]:
        return self._blocks()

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
        error = f"is DeLong's ({DELONG})"
        if self._summary.has_design:
            error = "comes from the placement values"
            if self._chosen.method != "wald":
                used += f", and widened where need be to {REGION}"
        return [
            "The area under the empirical ROC curve counts ties as halves, and its standard "
            f"error {error}.",
            f"Two-sided {numbers.level(self._chosen.level)} confidence intervals were formed "
            f"{used}.",
        ]

    def _plots(self) -> dict[str, Draw]:
        pairs = zip(self._summary.units, self._areas, strict=True)
        found = [(area, self._summary.name(unit)) for unit, area in pairs]
        return {
            "roc": lambda ax: curves.roc(
                ax,
                [area.curve(name, []) for area, name in found],
                self._summary.qualified(self._title()),
            )
        }

    def _figures(self) -> list[tuple[Draw, str]]:
        return [
            (
                self._drawing(None),
                "ROC curves. The dotted diagonal is a marker no better than chance.",
            )
        ]
