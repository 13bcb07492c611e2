"""The result of `roc`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import attrs
import pandas as pd

from diagmeasures.analyses.roc import curve, cutpoints, differences, levels, partial, plots
from diagmeasures.analyses.roc.cutpoints_result import Cutpoints
from diagmeasures.analyses.roc.differences_result import RocComparison, RocGroupComparison
from diagmeasures.analyses.roc.levels import Breaks, Levels
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.analyses.roc.partial import PartialAreas
from diagmeasures.analyses.roc.printed import (
    DELONG,
    NEWCOMBE,
    design_columns,
    of_design_effects,
    opening,
)
from diagmeasures.core.errors import OptionError, listing
from diagmeasures.core.lookup import Measures, OneMeasure
from diagmeasures.design.ranking import Ranking
from diagmeasures.estimation.choosing import Methods
from diagmeasures.report import numbers, procedure
from diagmeasures.report.document import Block, Footnotes, Grid
from diagmeasures.report.plots import curves
from diagmeasures.report.plots.canvas import Axes, Draw
from diagmeasures.report.result import RecordsResult


@attrs.frozen(repr=False, eq=False)
class Roc(RecordsResult):
    """The area under each marker's ROC curve, and the way to further questions about it."""

    _analysis = "roc"
    _markers: Markers
    # What the threshold plot shows.
    _plotted: Measures = "headline"
    _prevalence: float | None = None

    def to_frame(self) -> pd.DataFrame:
        """A row for each marker and group."""
        areas, null = self._markers.areas, self._markers.settings.tested_against
        columns: dict[str, object] = {
            "auc": [float(x.auc) for x in areas],
            "std_error": [float(x.ranking.error) for x in areas],
            "lower": [float(x.lower) for x in areas],
            "upper": [float(x.upper) for x in areas],
            "direction": ["higher" if x.sign > 0 else "lower" for x in areas],
            "diseased": [int(x.ranking.subjects[0]) for x in areas],
            "healthy": [int(x.ranking.subjects[1]) for x in areas],
            "method": [x.method for x in areas],
            "note": [" ".join(x.notes) for x in areas],
            "null": [null] * len(areas),
            "p_value": [x.p_value for x in areas],
            "average_precision": [x.scored.average_precision() for x in areas],
            **design_columns(self._summary, [x.ranking for x in areas]),
        }
        return self._summary.keyed(columns, range(len(areas)), first="marker")

    def curve(
        self,
        measures: Measures | None = None,
        *,
        thresholds: Iterable[object] | None = None,
        method: Methods = None,
        prevalence: float | None = None,
    ) -> pd.DataFrame:
        """Sensitivity and specificity at every observed threshold, from all positive to none.

        With ``measures``, each threshold has a row for each, with its estimate and limits.
        ``thresholds`` replaces the observed ones. The other arguments are as in `evaluate`.
        """
        return curve.frame(self._markers, curve.Wanted.of(measures, method, prevalence), thresholds)

    def compare(self, *, margin: float | None = None) -> RocComparison:
        """A paired test for each pair of markers, on the rows that both share, and one of all.

        ``margin`` asks whether the first of each pair is non-inferior: whether its area is
        lower than the second's by less than this.
        """
        return differences.of_markers(self._markers, margin)

    def compare_groups(self, *, margin: float | None = None) -> RocGroupComparison:
        """For each marker, a test between the areas of each pair of groups, and one of all.

        ``margin`` is as in `compare`.
        """
        return differences.of_groups(self._markers, margin)

    def partial(
        self,
        *,
        specificity: Sequence[float] | None = None,
        sensitivity: Sequence[float] | None = None,
    ) -> PartialAreas:
        """The area over a range of one rate, such as ``specificity=(0.9, 1)``."""
        span = partial.Span.of(specificity=specificity, sensitivity=sensitivity)
        return partial.find(self._markers, span)

    def levels(self, breaks: Breaks = None) -> Levels:
        """The likelihood ratio of each grade, or of each band between ``breaks``.

        A band includes its lower end. ``breaks`` may be a dict by marker.
        """
        return levels.find(self._markers, breaks)

    def plot(
        self, kind: str | None = None, *, ax: Axes | None = None, measures: Measures | None = None
    ) -> Axes:
        """Draw ``"roc"``, ``"precision-recall"``, ``"distribution"`` or ``"threshold"``.

        The last shows ``measures``, by default the two rates, against the threshold.
        """
        if measures is None:
            return super().plot(kind, ax=ax)
        if kind not in (None, "threshold"):
            raise OptionError(f"measures applies to the threshold plot, not to {kind!r}.")
        return attrs.evolve(self, plotted=measures).plot("threshold", ax=ax)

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
            For the bootstrap, which gives the optimism and the threshold's limits. With 0
            resamples there is none. The seed also deals the folds of the cross-validation.
        """
        return cutpoints.find(
            self._markers,
            measure=measure,
            at_least=at_least,
            goal=goal,
            prevalence=prevalence,
            resamples=resamples,
            seed=seed,
        )

    def _settings(self) -> dict[str, object]:
        return attrs.asdict(self._markers.settings)

    @property
    def _scored(self) -> list[Ranking]:
        """Return the areas whose limits include the score interval."""
        return [area.ranking for area in self._markers.areas if area.method in ("union", "score")]

    def _title(self) -> str:
        markers = ", ".join(self._summary.tests)
        return f"{markers} judged against the reference {self._summary.reference}"

    def _test(self) -> str:
        """In words, if one was asked for."""
        asked = self._markers.settings
        if asked.null is None and asked.alternative == "two-sided":
            return ""
        sided = (
            "two-sided" if asked.alternative == "two-sided" else f"one-sided ({asked.alternative})"
        )
        return f"{sided} test against an area of {asked.tested_against:g}"

    def _blocks(self) -> list[Block]:
        footnotes, test = Footnotes(), self._test()
        rows = [
            [
                footnotes.mark(self._markers.name(unit), area.notes),
                "higher" if area.sign > 0 else "lower",
                *map(numbers.count, area.ranking.subjects),
                *numbers.estimate(area.auc, area.lower, area.upper),
                numbers.number(area.ranking.error),
                numbers.p_value(area.p_value) * bool(test),
            ]
            for unit, area in enumerate(self._markers.areas)
        ]
        interval = f"{numbers.level(self._markers.settings.level)} CI"
        header = ["Marker", "Positive if", "Cases", "Controls", "AUC", interval, "SE", "p"]
        key = "AUC: the chance that a case outranks a control; 0.5 is a coin toss."
        if self._summary.has_design:
            effects = [ranking.design_effect for ranking in self._scored]
            dfs = [ranking.df for ranking in self._scored]
            key = " ".join([key, *procedure.of_design_effects(effects, dfs, is_safeguarded=False)])
        return [
            *opening(self._summary, self._title()),
            Grid(header, rows, "llrrrrrr").without_blanks(),
            *footnotes.block(key, f"p: {test}." * bool(test)),
        ]

    def _body(self) -> list[Block]:
        return self._blocks()

    def _methods(self) -> list[str]:
        designed, level = self._summary.has_design, numbers.level(self._markers.settings.level)
        names = {
            "union": f"on the logit scale, and widened where need be to the limits of {NEWCOMBE}",
            "logit": "on the logit scale",
            "wald": "by the Wald method",
            "score": f"by {NEWCOMBE} where that error was zero or undefined",
        }
        used = listing(dict.fromkeys(names[area.method] for area in self._markers.areas))
        error = "comes from the placement values" if designed else f"is DeLong's ({DELONG})"
        return [
            "The area under the empirical ROC curve counts ties as halves, and its standard "
            f"error {error}.",
            f"Two-sided {level} confidence intervals were formed {used}.",
            *of_design_effects(self._summary, self._scored),
            f"The {self._test()} inverts them." * bool(self._test()),
        ]

    def _plots(self) -> dict[str, Draw]:
        markers, title = self._markers, self._title()

        def roc(ax: Axes) -> Axes:
            found = [area.curve(markers.name(unit), []) for unit, area in enumerate(markers.areas)]
            return curves.roc(ax, found, self._summary.qualified(title))

        def threshold(ax: Axes) -> Axes:
            return plots.threshold(
                ax, markers, curve.Wanted.of(self._plotted, None, self._prevalence), title, {}
            )

        return {
            "roc": roc,
            "precision-recall": lambda ax: plots.precision_recall(ax, markers, title),
            "distribution": lambda ax: plots.distribution(ax, markers, title, {}),
            "threshold": threshold,
        }

    def _figures(self) -> list[tuple[Draw, str]]:
        caption = "ROC curves. The dotted diagonal is a marker no better than chance."
        return [(self._drawing(None), caption)]
