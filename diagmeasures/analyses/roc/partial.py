"""`roc(...).partial()`: the area over a range of specificity or of sensitivity."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.roc import plots
from diagmeasures.analyses.roc.area import cautions
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.analyses.roc.printed import NEWCOMBE, design_columns, of_design_effects, opening
from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError
from diagmeasures.design.areas import linearised
from diagmeasures.design.placements import Curve
from diagmeasures.design.ranking import Ranking, estimates_of
from diagmeasures.inference import auc
from diagmeasures.inference.arrays import Floats, Limits, ignoring_float_errors
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes
from diagmeasures.report.plots import canvas
from diagmeasures.report.plots.canvas import Axes, Plot
from diagmeasures.report.result import Export, RecordsResult, Report
from diagmeasures.report.rows import Column, Rows, frame_columns, label_column, notes_column

_FEW = 5  # subjects whose scores span the range


@attrs.frozen
class RateRange:
    """The range of one rate over which the area is taken."""

    rate: str  # "specificity" or "sensitivity"
    low: float
    high: float

    @classmethod
    def of(cls, **ranges: Sequence[float] | None) -> RateRange:
        named = {rate: ends for rate, ends in ranges.items() if ends is not None}
        if len(named) != 1:
            raise OptionError(
                f"Give one range, as in {messages.option('specificity', (0.9, 1))}, or "
                f"{messages.option('sensitivity', (0.9, 1))}.",
                option="sensitivity" if named else "specificity",
            )
        rate, value = named.popitem()
        ends = np.sort(np.ravel(validate.fractions(rate, value, ends=True)))
        if len(ends) != 2 or ends[0] == ends[1]:
            raise OptionError(
                f"{messages.option(rate)} must be the two ends of a range, not {value!r}.",
                f"Give one such as {messages.option(rate, (0.9, 1))}.",
                option=rate,
            )
        return cls(rate, *ends.tolist())

    @property
    def width(self) -> float:
        return self.high - self.low

    def placements(self, cases: Floats, controls: Floats) -> Limits:
        """Return the placement values of the cases and of the controls, within this range.

        The arguments and the results each have an entry for every distinct score, in rising order.
        """
        if self.rate == "specificity":
            return auc.partial_placements(cases, controls, 1 - self.high, 1 - self.low)
        # The classes change roles, on the reversed scale.
        of_controls, of_cases = auc.partial_placements(
            controls[::-1], cases[::-1], 1 - self.high, 1 - self.low
        )
        return of_cases[::-1], of_controls[::-1]

    @property
    def curve(self) -> Curve:
        """Return this part of the curve, which ranks one class against a share of the other."""
        shares = (1.0, self.width) if self.rate == "specificity" else (self.width, 1.0)
        return Curve(self.placements, shares)

    def standardised(self, height: float) -> float:
        """Return the curve's mean height on McClish's scale, where chance is 0.5 and perfect is 1.

        It is (1 + (height - c) / (1 - c)) / 2, where c is the diagonal's mean height.
        """
        chance = 1 - (self.low + self.high) / 2
        return (1 + (height - chance) / (1 - chance)) / 2

    def __str__(self) -> str:
        return f"{self.rate} from {numbers.level(self.low)} to {numbers.level(self.high)}"


@attrs.frozen(kw_only=True)
class PartialArea:
    area: float
    std_error: float
    lower: float
    upper: float
    standardised: float
    standardised_lower: float
    standardised_upper: float
    notes: list[str]


@ignoring_float_errors()
def find(markers: Markers, span: RateRange) -> PartialAreas:
    rankings = []
    for name, sign in markers.signs.items():
        rankings += linearised(markers.study, {name: sign}, span.curve).rankings
    limits = estimates_of(rankings).union_limits(markers.settings.z)
    areas = [_partial_area(span, *parts) for parts in zip(rankings, *limits, strict=True)]
    return PartialAreas(markers.summary, markers, span, areas, rankings)


def _partial_area(span: RateRange, ranking: Ranking, lower: float, upper: float) -> PartialArea:
    """Return the area from the curve's mean height, which the ranking and these limits give."""
    notes = cautions(ranking)
    of_controls = span.rate == "specificity"
    if ranking.subjects[of_controls] * span.width < _FEW - 1e-9 and not np.isnan(ranking.area):
        kind = "controls" if of_controls else "cases"
        notes.append(f"Fewer than {_FEW} {kind} lie in this range, so the limits are rough.")
    if span.standardised(ranking.area) < 0.5:
        notes.append("Over this range the marker does worse than chance.")
    return PartialArea(
        area=ranking.area * span.width,
        std_error=ranking.error * span.width,
        lower=lower * span.width,
        upper=upper * span.width,
        standardised=span.standardised(ranking.area),
        standardised_lower=span.standardised(lower),
        standardised_upper=span.standardised(upper),
        notes=notes,
    )


@attrs.frozen(repr=False, eq=False)
class PartialAreas(RecordsResult):
    """The area under part of each marker's ROC curve."""

    _analysis = "roc_partial"
    _markers: Markers
    _span: RateRange
    _areas: list[PartialArea]
    _rankings: list[Ranking]

    def to_frame(self) -> pd.DataFrame:
        """A row for each marker and group. ``lower`` and ``upper`` belong to ``area``."""
        return super().to_frame()

    def _tidy_rows(self) -> Rows:
        standardised_limits = ("standardised_lower", "standardised_upper")
        columns = [
            *self._summary.key_columns(range(len(self._areas)), first="marker"),
            label_column("Marker", self._markers.names()),
            Column("area", "Area", numbers.number, limits=("lower", "upper")),
            *frame_columns("std_error", "lower", "upper"),
            Column("standardised", "Standardised", numbers.number, limits=standardised_limits),
            *frame_columns(*standardised_limits),
            notes_column(area.notes for area in self._areas),
            *design_columns(self._summary, self._rankings),
        ]
        return Rows(columns, self._areas, self._markers.settings.level)

    def _title(self) -> str:
        return f"Partial areas, for {self._span}"

    def _blocks(self) -> list[Block]:
        footnotes = Footnotes()
        grid = self._tidy_rows().grid(footnotes)
        key = (
            f"The area is at most {self._span.width:.10g}. Standardised: 0.5 is a coin toss and 1 "
            "is perfect."
        )
        return [*opening(self._summary, self._title()), grid, *footnotes.block(key)]

    def _plots(self) -> dict[str, Plot]:
        return {"roc": Plot(self._draw_range, "ROC curves, with the range shaded.")}

    def _draw_range(self, ax: Axes) -> Axes:
        span = self._span
        plots.roc(ax, self._markers, self._title())
        if span.rate == "specificity":
            ax.axvspan(1 - span.high, 1 - span.low, color=canvas.GREY, alpha=0.2, linewidth=0)
        else:
            ax.axhspan(span.low, span.high, color=canvas.GREY, alpha=0.2, linewidth=0)
        return ax

    def _report(self) -> Report:
        sentences = [
            f"The area under the empirical ROC curve was taken for {self._span}, and standardised "
            "by McClish's method.",
            "Its standard error comes from the placement values. Its limits are on the logit "
            f"scale, widened where need be to those of {NEWCOMBE} for the subjects in that range.",
            *of_design_effects(self._summary, self._rankings),
        ]
        return Report(methods=sentences)

    def _export(self) -> Export:
        span = self._span
        level = self._markers.settings.level
        return Export(settings={"level": level, span.rate: [span.low, span.high]})
