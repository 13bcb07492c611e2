"""Lines with optional bands: against prevalence, ROC curves, coverage and sample size."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from diagmeasures.inference.arrays import Floats
from diagmeasures.report.plots import canvas
from diagmeasures.report.plots.canvas import Axes

PREVALENCES = (1 - np.cos(np.linspace(0.02, np.pi - 0.02, 90))) / 2  # closer together at the ends


@attrs.frozen
class Curve:
    label: str
    x: ArrayLike
    y: ArrayLike
    band: tuple[ArrayLike, ArrayLike] | None = None
    marks: Sequence[tuple[float, float, str]] = ()  # points to single out, with their text


def lines(
    ax: Axes, curves: Sequence[Curve], *, title: str, x: str, y: str, percent: str = ""
) -> Axes:
    """Draw curves with a legend. `percent` names the axes, x or y, that show shares."""
    canvas.fit(ax, 7.6, max(4.2, 0.3 * len(curves)))
    handles = []
    for index, curve in enumerate(curves):
        colour = canvas.colour(index)
        dashes = canvas.dashes(index)
        handles += ax.plot(curve.x, curve.y, linewidth=1.8, color=colour, linestyle=dashes)
        if curve.band is not None:
            ax.fill_between(curve.x, *curve.band, color=colour, alpha=0.15, linewidth=0)
        for across, up, text in curve.marks:
            ax.plot(across, up, "o", color=colour, markeredgecolor="black", zorder=4, clip_on=False)
            ax.annotate(
                canvas.words(text),
                (across, up),
                (7, -13),
                textcoords="offset points",
                fontsize="small",
                color=colour,
                bbox=canvas.LABEL_BOX,
            )
    for axis in percent:
        canvas.as_percent(getattr(ax, f"{axis}axis"))
    ax.grid(color=canvas.GRID_LINES)
    ax.set_axisbelow(True)
    canvas.finish(ax, title, x, y)
    canvas.legend(ax, handles, [curve.label for curve in curves])
    return ax


def roc(ax: Axes, curves: Sequence[Curve], title: str) -> Axes:
    lines(ax, curves, title=title, x="1 - specificity", y="Sensitivity", percent="xy")
    ax.plot([0, 1], [0, 1], color=canvas.GREY, linewidth=0.8, linestyle=":", zorder=1)
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.01, 1.01), box_aspect=1)
    canvas.fit(ax, 7.4, 4.9)
    return ax


def strips(ax: Axes, values: dict[str, Floats], target: float, *, title: str, x: str) -> Axes:
    """Draw a row of dots for each label, with its mean, against the value they should have."""
    canvas.fit(ax, 7, 0.45 * len(values) + 1.5)
    for row, dots in enumerate(values.values()):
        # Steps of the golden ratio spread the dots evenly over the row's height.
        jitter = (np.arange(len(dots)) * 0.618) % 1 - 0.5 if len(dots) > 1 else np.zeros(len(dots))
        heights = row + 0.4 * jitter
        ax.plot(
            dots, heights, "o", color=canvas.colour(0), alpha=0.6, markersize=4, markeredgewidth=0
        )
        ax.plot(dots.mean(), row, "|", color=canvas.colour(1), markersize=20, markeredgewidth=2)
    ax.axvline(target, color=canvas.GREY, linewidth=0.8, linestyle="--", zorder=0)
    ax.set_yticks(range(len(values)), [canvas.words(label) for label in values])
    ax.set_ylim(len(values) - 0.5, -0.5)
    canvas.as_percent(ax.xaxis)
    canvas.finish(ax, title, x)
    return ax
