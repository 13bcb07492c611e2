"""Forest plots: estimates with their intervals, in one panel for each scale."""

from collections.abc import Sequence

import attrs
import numpy as np

from diagmeasures.report.plots import canvas
from diagmeasures.report.plots.canvas import Axes

MOST_POINTS_IN_REPORT = 300
_SCALES = ("percent", "points", "linear", "log")


@attrs.frozen
class Axis:
    """The horizontal axis of a panel."""

    title: str
    scale: str = "linear"  # one of _SCALES
    reference: float | None = None  # marked by a dashed line


@attrs.frozen
class Point:
    row: str
    series: str
    estimate: float
    lower: float
    upper: float


@attrs.frozen
class Panel:
    points: Sequence[Point]
    axis: str
    scale: str = "linear"  # or "percent", "points" or "log"
    reference: float | None = None

    @property
    def rows(self) -> list[str]:
        return list(dict.fromkeys(point.row for point in self.points))


def in_order_of_scale(panels: Sequence[Panel]) -> list[Panel]:
    """Return the panels with percentages first and ratios last."""
    return sorted(panels, key=lambda panel: _SCALES.index(panel.scale))


def _range(panel: Panel) -> tuple[float, float]:
    values = np.array(
        [x for p in panel.points for x in (p.estimate, p.lower, p.upper)] + [panel.reference],
        dtype=float,
    )
    if panel.scale == "log":
        values = np.log(values[values > 0])
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 1)
    unbounded = len(finite) < np.count_nonzero(~np.isnan(values)) or any(
        p.lower == 0 for p in panel.points if panel.scale == "log"
    )
    margin = (0.15 if unbounded else 0.05) * (high - low) or 0.1
    ends = np.array([low - margin, high + margin])
    return tuple(np.exp(ends) if panel.scale == "log" else ends)


def _draw(ax: Axes, panel: Panel, series: list[str], apart: bool = True) -> None:
    from matplotlib import ticker

    rows, (left, right) = {row: i for i, row in enumerate(panel.rows)}, _range(panel)
    if panel.scale == "log":
        ax.set_xscale("log")
        decades = np.log10(right / left)
        ax.xaxis.set_major_locator(
            ticker.AutoLocator()
            if decades < 0.8
            else ticker.LogLocator(subs=(1, 2, 5) if decades < 2.8 else (1,), numticks=12)
        )
        ax.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    elif panel.scale == "percent":
        canvas.as_percent(ax.xaxis)
    elif panel.scale == "points":
        ax.xaxis.set_major_formatter(lambda value, _: f"{round(100 * value, 10):.6g}")
    for point in panel.points:
        index = series.index(point.series)
        y, colour = (
            rows[point.row] + 0.8 * ((index + 0.5) / len(series) - 0.5) * apart,
            canvas.colour(index),
        )
        if np.isnan(point.estimate):
            ax.text(
                0.01,
                y,
                "undefined",
                transform=ax.get_yaxis_transform(),
                va="center",
                color=colour,
                fontsize="small",
            )
            continue
        ax.plot(
            np.clip([point.lower, point.upper], left, right), [y, y], color=colour, linewidth=1.6
        )
        for beyond, edge, arrow in (
            (point.lower < left, left, "<"),
            (point.upper > right, right, ">"),
        ):
            if beyond:
                ax.plot(edge, y, marker=arrow, color=colour, markersize=7, clip_on=False)
        if left <= point.estimate <= right:
            ax.plot(
                point.estimate, y, marker=canvas.MARKERS[index % 8], color=colour, markersize=5.5
            )
    if panel.reference is not None:
        ax.axvline(panel.reference, color=canvas.GREY, linewidth=1, linestyle="--", zorder=1)
    ax.set(xlim=(left, right), ylim=(len(rows) - 0.5, -0.5))
    ax.set_yticks(range(len(rows)), [canvas.words(row) for row in rows])
    ax.tick_params(axis="y", length=0, pad=8)
    ax.grid(axis="x", color="#e5e5e5")
    ax.set_axisbelow(True)
    canvas.finish(ax, x=panel.axis)


def forest(ax: Axes, panels: Sequence[Panel], title: str = "") -> Axes:
    from matplotlib.lines import Line2D

    series = list(dict.fromkeys(point.series for panel in panels for point in panel.points))
    heights = [
        len(panel.rows)
        * max(
            0.34,
            0.14 * len(series) + 0.14,
            *(0.2 * (canvas.words(r).count("\n") + 1) for r in panel.rows),
        )
        for panel in panels
    ]
    canvas.fit(ax, 7 + 1.5 * (len(series) > 1), sum(heights) + 0.65 * len(panels) + 0.6)
    for each, panel in zip(canvas.stack(ax, heights), panels, strict=True):
        _draw(each, panel, series)
    ax.set_title(canvas.words(title, 55), fontsize="medium")
    if len(series) > 1:
        keys = [
            Line2D([], [], color=canvas.colour(i), marker=canvas.MARKERS[i % 8])
            for i in range(len(series))
        ]
        canvas.legend(ax, keys, series)
    return ax


def coupled(ax: Axes, panels: Sequence[Panel], title: str) -> Axes:
    """Panels side by side that share their rows. A row has one point, coloured by its series."""
    series = list(dict.fromkeys(point.series for point in panels[0].points))
    rows = panels[0].rows
    lines = max(canvas.words(row).count("\n") + 1 for row in rows)
    canvas.fit(ax, 2.4 + 3 * len(panels), (0.07 + 0.18 * lines) * len(rows) + 1.3)
    for each, panel in zip(canvas.beside(ax, len(panels)), panels, strict=True):
        _draw(each, panel, series, apart=False)
        if panel.scale == "percent":
            each.set_xlim(-0.03, 1.03)
        each.tick_params(axis="y", labelleft=each is ax)
    ax.set_title(canvas.words(title, 50), fontsize="medium", loc="left")
    return ax
