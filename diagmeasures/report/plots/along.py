"""Plots along a marker's own scale, in a panel for each marker and group."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from diagmeasures.inference.arrays import Floats
from diagmeasures.report.plots import canvas, curves
from diagmeasures.report.plots.canvas import Axes

if TYPE_CHECKING:
    from matplotlib.artist import Artist

_BINS = 30


@attrs.frozen(eq=False)
class Scale:
    """A marker's distinct values, and where each is drawn."""

    label: str
    places: Floats  # rising and finite
    names: Sequence[str] = ()  # for each place, if the values are grades
    cuts: Sequence[tuple[float, str]] = ()  # a place, and the rule there

    @property
    def is_logarithmic(self) -> bool:
        """Return whether a few large values would squeeze all the others into a corner."""
        places = self.places
        return not self.names and places[0] > 0 and places[-1] > 20 * np.median(places)

    def apply(self, ax: Axes) -> None:
        """Give the horizontal axis this scale, with its grades and cut-points."""
        if self.is_logarithmic:
            ax.set_xscale("log")
            ax.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        if self.names:
            ax.set_xticks(self.places, [canvas.words(name, 12) for name in self.names])
        for place, rule in self.cuts:
            ax.axvline(place, color="black", linewidth=1.2, linestyle="--", zorder=3)
            ax.annotate(
                canvas.words(rule),
                (place, 1),
                (4, -2),
                xycoords=("data", "axes fraction"),
                textcoords="offset points",
                va="top",
                fontsize="small",
                bbox=canvas.LABEL_BOX,
            )


def panels(ax: Axes, count: int, title: str) -> list[tuple[Axes, str]]:
    """Return each panel's axes and title. Only the first has the title."""
    stacked = canvas.stack(ax, [1] * count)
    return [(panel, title if panel is ax else "") for panel in stacked]


def fit(ax: Axes, count: int) -> Axes:
    canvas.fit(ax, 7.6, 1.4 + 2.6 * count)
    return ax


def measures(ax: Axes, scale: Scale, lines: Sequence[curves.Curve], title: str, y: str) -> None:
    curves.lines(ax, lines, title=title, x=f"Threshold of {scale.label}", y=y)
    scale.apply(ax)


def classes(ax: Axes, scale: Scale, cases: Floats, controls: Floats, title: str) -> None:
    """Draw each class's share in every bin: the cases above the axis, and the controls below."""
    places = scale.places
    has_few_values = bool(scale.names) or len(places) <= _BINS // 2
    handles: list[Artist] = []
    for counts, sign, colour in ((cases, 1, canvas.colour(1)), (controls, -1, canvas.colour(0))):
        shares = sign * counts / max(counts.sum(), 1e-300)
        if has_few_values and not scale.is_logarithmic:
            width = 0.7 * np.diff(places).min() if len(places) > 1 else 0.7
            handles.append(ax.bar(places, shares, width, color=colour).patches[0])
        else:
            spacing = np.geomspace if scale.is_logarithmic else np.linspace
            edges = spacing(places[0], places[-1], _BINS + 1)
            heights, _ = np.histogram(places, edges, weights=shares)
            handles.append(ax.stairs(heights, edges, fill=True, color=colour))
    ax.axhline(0, color="black", linewidth=0.8)
    ax.yaxis.set_major_formatter(lambda value, _: f"{100 * abs(value):.6g}%")
    canvas.finish(ax, title, scale.label, "Share of each class")
    canvas.legend(ax, handles, ["With the condition", "Without it"])
    scale.apply(ax)
