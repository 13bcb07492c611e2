"""The one table of differences, for tests, groups, areas and readers, with verdicts on margins."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import attrs
import numpy as np

from diagmeasures.core.facts import is_ratio
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation.margins import Margin
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Text
from diagmeasures.report.plots.forest import Axis, Panel, in_order_of_scale
from diagmeasures.report.rows import Column, Rows
from diagmeasures.report.wording import difference_shown_as, label_of, shown_as

NONINFERIORITY_METHOD = (
    "Non-inferiority was concluded where the confidence interval excluded the margin. Its p-value "
    "is the one-sided level at which the interval reaches the margin, and is not adjusted."
)


@attrs.frozen(eq=False, slots=False)
class DifferenceTable:
    """Prints and draws rows of contrasts, which it reads by the names of their columns.

    The rows must have `first`, `second`, `difference`, `lower`, `upper`, `p_value` and
    `p_adjusted`. They may have `estimate_first` and `estimate_second`; and `ratio`, `ratio_lower`
    and `ratio_upper`, in which case a measure that is itself a ratio is shown by its ratio. With
    margins they must have `p_noninferior`. None of these needs a heading or a format.
    """

    rows: Rows
    measures: Sequence[BaseMeasure | None]  # for each row; None is the area under the ROC curve
    is_adjusted: bool  # whether there are several pairs, so that Holm's p-value is worth showing
    margins: Sequence[Margin | None] = ()  # for each row, if any has one

    def grids(
        self,
        footnotes: Footnotes,
        leading: Sequence[str] = ("label",),
        statistics: Sequence[str] = (),
        positions: Iterable[int] | None = None,
    ) -> list[Block]:
        """Return a table of the differences, and then one of the ratios if there are any.

        The columns named in `leading` come first, and those in `statistics` before the p-value.
        """
        positions = list(self._chosen(positions))
        estimates = ["shown_first", "shown_second"] if "estimate_first" in self.rows else []
        grids: list[Block] = []
        for contrast in ("shown_difference", "shown_ratio"):
            alike = [position for position in positions if self._contrast(position) == contrast]
            if alike:
                names = [*leading, *estimates, contrast, *statistics, "shown_p", "shown_holm"]
                grids.append(self._shown.grid(footnotes, names, alike))
        return grids

    def verdicts(
        self, positions: Iterable[int] | None = None, places: Sequence[str] = ()
    ) -> list[Block]:
        """Return a verdict for each row that has a margin. `places` may say where each row is."""
        lines = []
        for position in self._chosen(positions) if self.margins else ():
            if (margin := self.margins[position]) is not None:
                lines.append(self._verdict(position, margin, places[position] if places else ""))
        return [Text(lines)] if lines else []

    def key(self) -> str:
        """Return the sentences that explain the table."""
        sentences = ["A difference is first minus second."]
        if "ratio" in self.rows:
            sentences = ["A difference is first minus second, a ratio first over second."]
        if any(self._is_in_points(position) for position in range(len(self.rows))):
            sentences.append("pts: percentage points.")
        if self.is_adjusted:
            sentences.append("Holm: p adjusted for the number of pairs.")
        return " ".join(sentences)

    def panels(self, labels: list[str] | None = None, series: str | list[str] = "") -> list[Panel]:
        """Return the panels of a forest plot, one for each scale. See `Rows.panels`."""
        positions = range(len(self.rows))
        axes = [self._axis(position) for position in positions]
        panels = []
        for contrast in ("shown_difference", "shown_ratio"):
            alike = [position for position in positions if self._contrast(position) == contrast]
            panels += self._shown.panels(contrast, axes, labels, series, alike)
        return in_order_of_scale(panels)

    def _chosen(self, positions: Iterable[int] | None) -> Iterable[int]:
        return range(len(self.rows)) if positions is None else positions

    def _is_shown_as_ratio(self, position: int) -> bool:
        measure = self.measures[position]
        return measure is not None and is_ratio(measure) and "ratio" in self.rows

    def _is_in_points(self, position: int) -> bool:
        measure = self.measures[position]
        return measure is not None and measure.percent and not self._is_shown_as_ratio(position)

    def _contrast(self, position: int) -> str:
        return "shown_ratio" if self._is_shown_as_ratio(position) else "shown_difference"

    @cached_property
    def _shown(self) -> Rows:
        """Return the rows, with the columns that every table of differences prints."""
        positions = range(len(self.rows))

        def shown(
            name: str, source: str, heading: str, show: numbers.Format | list[numbers.Format]
        ) -> Column:
            values = [self.rows.number(source, position) for position in positions]
            return Column(name, heading, show, values=values, in_frame=False)

        is_tested = [not np.isnan(self.rows.number("difference", i)) for i in positions]
        difference_formats: list[numbers.Format] = [
            numbers.short_points if self._is_in_points(i) else numbers.number for i in positions
        ]
        difference = shown("shown_difference", "difference", "Diff.", difference_formats)
        p_value = shown("shown_p", "p_value", "p", numbers.p_value)
        holm = shown("shown_holm", "p_adjusted", "Holm", numbers.p_value)
        columns = [
            attrs.evolve(difference, limits=("lower", "upper")),
            attrs.evolve(p_value, shown=is_tested),
            attrs.evolve(holm, shown=is_tested if self.is_adjusted else False),
        ]
        if "ratio" in self.rows:
            ratio = shown("shown_ratio", "ratio", "Ratio", numbers.number)
            columns.append(attrs.evolve(ratio, limits=("ratio_lower", "ratio_upper")))
        if "estimate_first" in self.rows:
            formats = [numbers.number if x is None else shown_as(x) for x in self.measures]
            columns.append(shown("shown_first", "estimate_first", "First", formats))
            columns.append(shown("shown_second", "estimate_second", "Second", formats))
        return self.rows.with_columns(*columns)

    def _axis(self, position: int) -> Axis:
        interval = f"with {numbers.level(self.rows.level)} CI"
        if self._is_shown_as_ratio(position):
            return Axis(f"Ratio (log scale), {interval}", "log", reference=1)
        if self._is_in_points(position):
            return Axis(f"Difference in percentage points, {interval}", "points", reference=0)
        if self.measures[position] is None:
            return Axis(f"Difference in AUC, {interval}", reference=0)
        return Axis(f"Difference, {interval}", reference=0)

    def _verdict(self, position: int, margin: Margin, place: str) -> str:
        """Return whether the first of the pair is no worse than the second by the margin."""
        measure = self.measures[position]
        subject = "AUC" if measure is None else label_of(measure)
        if place:
            subject += f" for {place}"
        show = numbers.number if measure is None else difference_shown_as(measure)

        size = show(abs(margin.boundary))
        if margin.on_ratio:
            size = f"{numbers.number(margin.boundary)} on the ratio"
        elif measure is not None and is_ratio(measure):
            size += " on the difference, not the ratio"
        opening = f"{subject}, with a margin of {size}:"

        contrast = "ratio" if margin.on_ratio else "difference"
        p_value = self.rows.number("p_noninferior", position)
        if np.isnan(p_value):
            return f"{opening} no verdict, since the {contrast} has no limits."

        _, lower, upper = self._shown.estimate(f"shown_{contrast}", position)
        first = as_text(self.rows.value("first", position))
        second = as_text(self.rows.value("second", position))
        outcome = "is" if margin.is_cleared_by(lower, upper) else "is not shown to be"
        level = self.rows.level
        return (
            f"{opening} {first} {outcome} non-inferior to {second}. "
            f"{_worst_case(margin, lower, upper, show)}, at {numbers.level(level)} confidence "
            f"(one-sided {numbers.p_in_prose(p_value, (1 - level) / 2)})."
        )


def _worst_case(margin: Margin, lower: float, upper: float, show: numbers.Format) -> str:
    """Return in words how much worse than the second the limits allow the first to be."""
    if margin.on_ratio:
        return f"The ratio lies between {numbers.number(lower)} and {numbers.number(upper)}"
    worst = margin.worst(lower, upper)
    shortfall = -worst if margin.lower_is_worse else worst
    return f"It may be worse by up to {show(shortfall)}" if shortfall > 0 else "It is better"
