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
    row: str  # points with the same row share a line of the plot
    series: str
    estimate: float
    lower: float
    upper: float


@attrs.frozen
class Panel:
    points: Sequence[Point]
    axis: str
    scale: str = "linear"  # one of _SCALES
    reference: float | None = None

    @property
    def rows(self) -> list[str]:
        return list(dict.fromkeys(point.row for point in self.points))


def in_order_of_scale(panels: Sequence[Panel]) -> list[Panel]:
    """Return the panels with percentages first and ratios last."""
    return sorted(panels, key=lambda panel: _SCALES.index(panel.scale))


def forest(ax: Axes, panels: Sequence[Panel], title: str = "") -> Axes:
    """Draw the panels one above another, with a legend if there are several series."""
    from matplotlib.lines import Line2D

    series = list(dict.fromkeys(point.series for panel in panels for point in panel.points))
    heights = [_height(panel, len(series)) for panel in panels]
    canvas.fit(ax, 8.5 if len(series) > 1 else 7, sum(heights) + 0.65 * len(panels) + 0.6)
    for panel_ax, panel in zip(canvas.stack(ax, heights), panels, strict=True):
        _draw_panel(panel_ax, panel, series)
    ax.set_title(canvas.words(title, 55), fontsize="medium")
    if len(series) > 1:
        handles = [
            Line2D([], [], color=canvas.colour(i), marker=canvas.marker(i))
            for i in range(len(series))
        ]
        canvas.legend(ax, handles, series)
    return ax


def coupled(ax: Axes, panels: Sequence[Panel], title: str) -> Axes:
    """Draw panels side by side that share their rows. A row has one point, coloured by series."""
    series = list(dict.fromkeys(point.series for point in panels[0].points))
    row_height = 0.07 + 0.18 * _label_lines(panels[0])
    canvas.fit(ax, 2.4 + 3 * len(panels), row_height * len(panels[0].rows) + 1.3)
    for panel_ax, panel in zip(canvas.beside(ax, len(panels)), panels, strict=True):
        _draw_panel(panel_ax, panel, series, spreads_series=False)
        if panel.scale == "percent":
            panel_ax.set_xlim(-0.03, 1.03)
        panel_ax.tick_params(axis="y", labelleft=panel_ax is ax)
    ax.set_title(canvas.words(title, 50), fontsize="medium", loc="left")
    return ax


def _label_lines(panel: Panel) -> int:
    """Return how many lines the longest of the rows' labels takes."""
    return max((canvas.words(row).count("\n") + 1 for row in panel.rows), default=1)


def _height(panel: Panel, series_count: int) -> float:
    """Return a panel's height in inches, with room in each row for its label and every series."""
    row_height = max(0.34, 0.14 * series_count + 0.14, 0.2 * _label_lines(panel))
    return len(panel.rows) * row_height


def _axis_limits(panel: Panel) -> tuple[float, float]:
    """Return ends that hold every finite value, with more room if a limit runs off the scale."""
    is_log = panel.scale == "log"
    drawn = [x for point in panel.points for x in (point.estimate, point.lower, point.upper)]
    values = np.array([*drawn, panel.reference], dtype=float)
    if is_log:
        values = np.log(values[values > 0])
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 1)
    reaches_zero = is_log and any(point.lower == 0 for point in panel.points)
    is_unbounded = reaches_zero or np.isinf(values).any()
    margin = (0.15 if is_unbounded else 0.05) * (high - low) or 0.1
    ends = np.array([low - margin, high + margin])
    return tuple(np.exp(ends) if is_log else ends)


def _set_scale(ax: Axes, scale: str, left: float, right: float) -> None:
    from matplotlib import ticker

    if scale == "log":
        ax.set_xscale("log")
        decades = np.log10(right / left)
        if decades < 0.8:
            ax.xaxis.set_major_locator(ticker.AutoLocator())
        else:
            multiples = (1, 2, 5) if decades < 2.8 else (1,)
            ax.xaxis.set_major_locator(ticker.LogLocator(subs=multiples, numticks=12))
        ax.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    elif scale == "percent":
        canvas.as_percent(ax.xaxis)
    elif scale == "points":
        ax.xaxis.set_major_formatter(lambda value, _: f"{round(100 * value, 10):.6g}")


def _draw_panel(ax: Axes, panel: Panel, series: list[str], spreads_series: bool = True) -> None:
    """Draw one panel. With `spreads_series`, each series has its own height within a row."""
    positions = {row: position for position, row in enumerate(panel.rows)}
    left, right = _axis_limits(panel)
    _set_scale(ax, panel.scale, left, right)
    for point in panel.points:
        index = series.index(point.series)
        offset = 0.8 * ((index + 0.5) / len(series) - 0.5) if spreads_series else 0.0
        _draw_point(ax, point, positions[point.row] + offset, index, (left, right))
    if panel.reference is not None:
        ax.axvline(panel.reference, color=canvas.GREY, linewidth=1, linestyle="--", zorder=1)
    ax.set(xlim=(left, right), ylim=(len(positions) - 0.5, -0.5))
    ax.set_yticks(range(len(positions)), [canvas.words(row) for row in positions])
    ax.tick_params(axis="y", length=0, pad=8)
    ax.grid(axis="x", color=canvas.GRID_LINES)
    ax.set_axisbelow(True)
    canvas.finish(ax, x=panel.axis)


def _draw_point(ax: Axes, point: Point, y: float, series: int, ends: tuple[float, float]) -> None:
    """Draw an estimate and its interval, with an arrow where that runs off the axis."""
    left, right = ends
    colour = canvas.colour(series)
    if np.isnan(point.estimate):
        from_left = ax.get_yaxis_transform()
        ax.text(
            0.01, y, "undefined", transform=from_left, va="center", color=colour, fontsize="small"
        )
        return
    ax.plot(np.clip([point.lower, point.upper], left, right), [y, y], color=colour, linewidth=1.6)
    if point.lower < left:
        ax.plot(left, y, marker="<", color=colour, markersize=7, clip_on=False)
    if point.upper > right:
        ax.plot(right, y, marker=">", color=colour, markersize=7, clip_on=False)
    if left <= point.estimate <= right:
        ax.plot(point.estimate, y, marker=canvas.marker(series), color=colour, markersize=5.5)
