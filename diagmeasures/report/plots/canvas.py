"""Axes, colours and text, as every plot needs them."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, TypeAlias

import attrs

from diagmeasures.report.document import visible
from diagmeasures.report.text import wrap

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes as _Axes
    from matplotlib.axis import Axis

Axes: TypeAlias = "_Axes"
Draw: TypeAlias = Callable[[Axes], Axes]

_DRAWING = threading.RLock()  # matplotlib's fonts and settings are shared by all threads
# Okabe and Ito's palette, less its yellow. Series also differ in marker or dash.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^vPX*"
DASHES = ("-", "--", "-.", ":")
GREY = "#666666"
GRID_LINES = "#e5e5e5"
LABEL_BOX = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}  # behind text on lines


@attrs.frozen
class Plot:
    """A way to draw a result. One that has a caption is also a figure of the saved report."""

    draw: Draw
    caption: str = ""

    def __call__(self, ax: Axes) -> Axes:
        return self.draw(ax)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def dashes(index: int) -> str:
    return DASHES[index % len(DASHES)]


def words(text: str, width: int = 32) -> str:
    """Return users' text wrapped, and safe from matplotlib's reading of $...$ as mathematics."""
    return "\n".join(wrap(visible(text), width)).replace("$", r"\$")


def fit(ax: Axes, width: float, height: float) -> None:
    """Size the figure, if it is ours: a caller's own is left as it is."""
    from matplotlib.figure import Figure

    if ax.get_gid() == "diagmeasures" and isinstance(ax.figure, Figure):
        ax.figure.set_size_inches(width, min(height, 200))


def beside(ax: Axes, count: int) -> list[Axes]:
    """Share out the place of `ax` from left to right. It becomes the first."""
    if (place := ax.get_subplotspec()) is not None:
        grid = place.subgridspec(1, count)
        ax.set_subplotspec(grid[0])
        return [ax, *(ax.figure.add_subplot(grid[i]) for i in range(1, count))]
    left, bottom, width, height = ax.get_position().bounds
    boxes = [(left + width * i / count, bottom, 0.85 * width / count, height) for i in range(count)]
    ax.set_position(boxes[0])
    return [ax, *map(ax.figure.add_axes, boxes[1:])]


def stack(ax: Axes, heights: list[float]) -> list[Axes]:
    """Share out the place of `ax` among several axes, of which it becomes the first."""
    if len(heights) == 1:
        return [ax]
    if (place := ax.get_subplotspec()) is not None:
        grid = place.subgridspec(
            len(heights),
            1,
            height_ratios=heights,
            hspace=0.08 if ax.figure.get_layout_engine() else 0.7,
        )
        ax.set_subplotspec(grid[0])
        return [ax, *(ax.figure.add_subplot(grid[i]) for i in range(1, len(heights)))]
    left, bottom, width, height = ax.get_position().bounds
    share = height / len(heights)
    boxes = [
        (left, bottom + share * (i + 0.3), width, share * 0.7)
        for i in reversed(range(len(heights)))
    ]
    ax.set_position(boxes[0])
    return [ax, *map(ax.figure.add_axes, boxes[1:])]


def finish(ax: Axes, title: str = "", x: str = "", y: str = "") -> None:
    """Set the title and the axes' labels, and hide the frame's top and right."""
    ax.set_title(words(title, 60), fontsize="medium")
    ax.set_xlabel(words(x, 60))
    ax.set_ylabel(words(y, 45))
    ax.spines[["top", "right"]].set_visible(False)


def legend(ax: Axes, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """Put a legend beside the axes, where it can hide nothing."""
    shown = []
    for label in labels:
        text = words(label, 28)
        # matplotlib would drop an entry that starts with an underscore.
        shown.append(f" {text}" if label.startswith("_") else text)
    ax.legend(
        handles, shown, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small"
    )


def as_percent(axis: Axis) -> None:
    axis.set_major_formatter(lambda value, _: f"{100 * value:.6g}%")


def new_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot(gid="diagmeasures")


@contextmanager
def _svg_settings(live_text: bool) -> Iterator[None]:
    """Change the two settings of SVG that savefig cannot be given, and then put them back.

    `rc_context` would put back every setting, and so undo what another thread changed meanwhile.
    """
    from matplotlib import rcParams

    before = rcParams["svg.hashsalt"], rcParams["svg.fonttype"]
    rcParams["svg.hashsalt"] = "diagmeasures"
    rcParams["svg.fonttype"] = "none" if live_text else "path"
    try:
        yield
    finally:
        rcParams["svg.hashsalt"], rcParams["svg.fonttype"] = before


def picture(draw: Draw, kind: str, *, live_text: bool = False) -> bytes:
    """Return a plot's file, made without pyplot so that no window or global figure is involved.

    `kind` is a file type, such as "png". With `live_text`, an SVG holds text and not outlines.
    """
    from matplotlib.figure import Figure

    with _DRAWING, ExitStack() as settings:
        figure = Figure(layout="constrained")
        content = io.BytesIO()
        if kind == "svg":
            settings.enter_context(_svg_settings(live_text))
        if live_text:  # the browser, not matplotlib, will find the glyphs
            settings.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        draw(figure.add_subplot(gid="diagmeasures"))
        figure.savefig(
            content,
            format=kind,
            dpi=150,
            bbox_inches="tight",
            metadata={"Date": None} if kind == "svg" else None,
        )
    return content.getvalue()
