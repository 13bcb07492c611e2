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
from diagmeasures.core import messages
from diagmeasures.core.errors import OptionError, listing
from diagmeasures.core.lookup import Measures, OneMeasure
from diagmeasures.design.ranking import Ranking
from diagmeasures.estimation.choosing import Methods
from diagmeasures.report import numbers, procedure
from diagmeasures.report.document import Block, Footnotes
from diagmeasures.report.plots.canvas import Axes, Plot
from diagmeasures.report.result import Export, RecordsResult, Report
from diagmeasures.report.rows import Column, Rows, label_column, notes_column
from diagmeasures.report.wording import sidedness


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
        return super().to_frame()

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
        at_thresholds = curve.ThresholdMeasures.of(measures, method, prevalence)
        return curve.frame(self._markers, at_thresholds, thresholds)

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
        span = partial.RateRange.of(specificity=specificity, sensitivity=sensitivity)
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
            raise OptionError(
                f"{messages.option('measures')} applies to the threshold plot, not to {kind!r}.",
                option="measures",
            )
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

        ``at_least`` sets floors for other measures, as in ``{"sensitivity": 0.9}``. The value at
        the best threshold is optimistic, so the result also has a cross-validated one.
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

    def _tidy_rows(self) -> Rows:
        # The average precision takes a pass over the scores, which printing does not need.
        precisions = [area.scored.average_precision() for area in self._markers.areas]
        return self._area_rows([Column("average_precision", values=precisions)])

    def _area_rows(self, further_columns: list[Column]) -> Rows:
        areas = self._markers.areas
        settings = self._markers.settings
        rankings = [area.ranking for area in areas]
        directions = ["higher" if area.sign > 0 else "lower" for area in areas]
        columns = [
            *self._summary.key_columns(range(len(areas)), first="marker"),
            label_column("Marker", self._markers.names()),
            Column(
                "auc",
                "AUC",
                numbers.number,
                values=[float(area.auc) for area in areas],
                limits=("lower", "upper"),
            ),
            Column("std_error", "SE", numbers.number, values=[float(x.error) for x in rankings]),
            Column("lower", values=[float(area.lower) for area in areas]),
            Column("upper", values=[float(area.upper) for area in areas]),
            Column("direction", "Positive if", values=directions),
            Column(
                "diseased", "Cases", numbers.count, values=[int(x.subjects[0]) for x in rankings]
            ),
            Column(
                "healthy", "Controls", numbers.count, values=[int(x.subjects[1]) for x in rankings]
            ),
            Column("method"),
            notes_column(area.notes for area in areas),
            Column("null", values=settings.tested_against),
            Column("p_value", "p", numbers.p_value, shown=bool(self._test_in_words())),
            *further_columns,
            *design_columns(self._summary, rankings),
        ]
        return Rows(columns, areas, settings.level)

    def _with_score_limits(self) -> list[Ranking]:
        """Return the areas whose limits include the score interval."""
        return [area.ranking for area in self._markers.areas if area.method in ("union", "score")]

    def _title(self) -> str:
        markers = ", ".join(self._summary.tests)
        return f"{markers} judged against the reference {self._summary.reference}"

    def _test_in_words(self) -> str:
        """Return the test that was asked for, if any was."""
        settings = self._markers.settings
        if settings.null is None and settings.alternative == "two-sided":
            return ""
        sided = sidedness(settings.alternative)
        return f"{sided} test against an area of {settings.tested_against:g}"

    def _blocks(self) -> list[Block]:
        footnotes = Footnotes()
        names = ["label", "direction", "diseased", "healthy", "auc", "std_error", "p_value"]
        grid = self._area_rows([]).grid(footnotes, names)

        sentences = ["AUC: the chance that a case outranks a control; 0.5 is a coin toss."]
        if self._summary.has_design:
            effects = [ranking.design_effect for ranking in self._with_score_limits()]
            dfs = [ranking.df for ranking in self._with_score_limits()]
            sentences += procedure.of_design_effects(effects, dfs, is_safeguarded=False)
        key = [" ".join(sentences)]
        if test := self._test_in_words():
            key.append(f"p: {test}.")
        return [*opening(self._summary, self._title()), grid, *footnotes.block(*key)]

    def _plots(self) -> dict[str, Plot]:
        markers = self._markers
        title = self._title()

        def threshold(ax: Axes) -> Axes:
            measures = curve.ThresholdMeasures.of(self._plotted, None, self._prevalence)
            return plots.threshold(ax, markers, measures, title, {})

        return {
            "roc": Plot(
                lambda ax: plots.roc(ax, markers, title),
                "ROC curves. The dotted diagonal is a marker no better than chance.",
            ),
            "precision-recall": Plot(lambda ax: plots.precision_recall(ax, markers, title)),
            "distribution": Plot(lambda ax: plots.distribution(ax, markers, title, {})),
            "threshold": Plot(threshold),
        }

    def _report(self) -> Report:
        words = {
            "union": f"on the logit scale, and widened where need be to the limits of {NEWCOMBE}",
            "logit": "on the logit scale",
            "wald": "by the Wald method",
            "score": f"by {NEWCOMBE} where that error was zero or undefined",
        }
        intervals = listing(dict.fromkeys(words[area.method] for area in self._markers.areas))
        level = numbers.level(self._markers.settings.level)
        error = f"is DeLong's ({DELONG})"
        if self._summary.has_design:
            error = "comes from the placement values"
        sentences = [
            "The area under the empirical ROC curve counts ties as halves, and its standard "
            f"error {error}.",
            f"Two-sided {level} confidence intervals were formed {intervals}.",
            *of_design_effects(self._summary, self._with_score_limits()),
        ]
        if test := self._test_in_words():
            sentences.append(f"The {test} inverts them.")
        return Report(methods=sentences)

    def _export(self) -> Export:
        return Export(settings=attrs.asdict(self._markers.settings))
