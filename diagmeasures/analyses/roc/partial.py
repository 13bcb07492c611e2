"""`roc(...).partial()`: the area over a range of specificity or of sensitivity."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.roc.area import cautions
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.analyses.roc.printed import NEWCOMBE, design_columns, of_design_effects, opening
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError
from diagmeasures.design.areas import linearised
from diagmeasures.design.placements import Curve
from diagmeasures.design.ranking import Ranking, estimates_of
from diagmeasures.inference import auc
from diagmeasures.inference.arrays import Floats, Limits, ignoring_float_errors
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid
from diagmeasures.report.plots import canvas, curves
from diagmeasures.report.plots.canvas import Axes, Draw
from diagmeasures.report.result import RecordsResult

_FEW = 5  # subjects whose scores span the range


@attrs.frozen
class Span:
    rate: str  # "specificity" or "sensitivity"
    low: float
    high: float

    @classmethod
    def of(cls, **ranges: Sequence[float] | None) -> Span:
        given = {rate: ends for rate, ends in ranges.items() if ends is not None}
        if len(given) != 1:
            raise OptionError(
                "Give one range, as in specificity=(0.9, 1), or sensitivity=(0.9, 1)."
            )
        ((rate, wanted),) = given.items()
        ends = np.sort(np.ravel(validate.fractions(rate, wanted, ends=True)))
        if len(ends) != 2 or ends[0] == ends[1]:
            raise OptionError(
                f"{rate} must be the two ends of a range, such as (0.9, 1), not {wanted!r}."
            )
        return cls(rate, *ends.tolist())

    @property
    def width(self) -> float:
        return self.high - self.low

    def place(self, cases: Floats, controls: Floats) -> Limits:
        if self.rate == "specificity":
            return auc.partial_placements(cases, controls, 1 - self.high, 1 - self.low)
        # The classes change roles, on the reversed scale.
        well, ill = auc.partial_placements(controls[::-1], cases[::-1], 1 - self.high, 1 - self.low)
        return ill[::-1], well[::-1]

    @property
    def curve(self) -> Curve:
        """Return this part of the curve, which ranks one class against a share of the other."""
        shares = (1.0, self.width) if self.rate == "specificity" else (self.width, 1.0)
        return Curve(self.place, shares)

    def standardised(self, height: float) -> float:
        """McClish's scale, on which chance has 0.5 and a perfect marker 1."""
        chance = 1 - (self.low + self.high) / 2
        return (1 + (height - chance) / (1 - chance)) / 2

    def __str__(self) -> str:
        return f"{self.rate} from {numbers.level(self.low)} to {numbers.level(self.high)}"


@attrs.frozen(kw_only=True)
class Part:
    area: float
    std_error: float
    lower: float
    upper: float
    standardised: float
    standardised_lower: float
    standardised_upper: float
    note: str


@ignoring_float_errors()
def find(markers: Markers, span: Span) -> PartialAreas:
    rankings = []
    for name, sign in markers.signs.items():
        rankings += linearised(markers.study, {name: sign}, span.curve).rankings
    limits = estimates_of(rankings).union_limits(markers.settings.z)
    rows = [_part(span, *parts) for parts in zip(rankings, *limits, strict=True)]
    return PartialAreas(markers.summary, markers, span, rows, rankings)


def _part(span: Span, ranking: Ranking, lower: float, upper: float) -> Part:
    """The ranking's area, and these limits, are of the curve's mean height over the span."""
    said = cautions(ranking)
    of_controls = span.rate == "specificity"
    if ranking.subjects[of_controls] * span.width < _FEW - 1e-9 and not np.isnan(ranking.area):
        kind = "controls" if of_controls else "cases"
        said.append(f"Fewer than {_FEW} {kind} lie in this range, so the limits are rough.")
    if span.standardised(ranking.area) < 0.5:
        said.append("Over this range the marker does worse than chance.")
    return Part(
        area=ranking.area * span.width,
        std_error=ranking.error * span.width,
        lower=lower * span.width,
        upper=upper * span.width,
        standardised=span.standardised(ranking.area),
        standardised_lower=span.standardised(lower),
        standardised_upper=span.standardised(upper),
        note=" ".join(said),
    )


@attrs.frozen(repr=False, eq=False)
class PartialAreas(RecordsResult):
    """The area under part of each marker's ROC curve."""

    _analysis = "roc_partial"
    _markers: Markers
    _span: Span
    _rows: list[Part]
    _rankings: list[Ranking]

    def to_frame(self) -> pd.DataFrame:
        """A row for each marker and group. ``lower`` and ``upper`` belong to ``area``."""
        frame = pd.DataFrame(map(attrs.asdict, self._rows))
        columns = {**frame, **design_columns(self._summary, self._rankings)}
        return self._summary.keyed(columns, range(len(frame)), first="marker")

    def _settings(self) -> dict[str, object]:
        span = self._span
        return {"level": self._markers.settings.level, span.rate: [span.low, span.high]}

    def _title(self) -> str:
        return f"Partial areas, for {self._span}"

    def _blocks(self) -> list[Block]:
        footnotes, interval = Footnotes(), f"{numbers.level(self._markers.settings.level)} CI"
        rows = [
            [
                footnotes.mark(self._markers.name(unit), [x.note]),
                *numbers.estimate(x.area, x.lower, x.upper),
                *numbers.estimate(x.standardised, x.standardised_lower, x.standardised_upper),
            ]
            for unit, x in enumerate(self._rows)
        ]
        grid = Grid(["Marker", "Area", interval, "Standardised", interval], rows, "lrrrr")
        key = (
            f"The area is at most {self._span.width:.10g}. Standardised: 0.5 is a coin toss and 1 "
            "is perfect."
        )
        return [*opening(self._summary, self._title()), grid, *footnotes.block(key)]

    def _body(self) -> list[Block]:
        return self._blocks()

    def _methods(self) -> list[str]:
        return [
            f"The area under the empirical ROC curve was taken for {self._span}, and standardised "
            "by McClish's method.",
            "Its standard error comes from the placement values. Its limits are on the logit "
            f"scale, widened where need be to those of {NEWCOMBE} for the subjects in that range.",
            *of_design_effects(self._summary, self._rankings),
        ]

    def _plots(self) -> dict[str, Draw]:
        def draw(ax: Axes) -> Axes:
            span, areas = self._span, enumerate(self._markers.areas)
            found = [area.curve(self._markers.name(unit), []) for unit, area in areas]
            curves.roc(ax, found, self._summary.qualified(self._title()))
            if span.rate == "specificity":
                ax.axvspan(1 - span.high, 1 - span.low, color=canvas.GREY, alpha=0.2, linewidth=0)
            else:
                ax.axhspan(span.low, span.high, color=canvas.GREY, alpha=0.2, linewidth=0)
            return ax

        return {"roc": draw}

    def _figures(self) -> list[tuple[Draw, str]]:
        return [(self._drawing(None), "ROC curves, with the range shaded.")]
