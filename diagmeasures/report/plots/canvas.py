"""Axes, colours and text, as every plot needs them."""

import io
import warnings
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import Any

from diagmeasures.core.errors import missing_extra
from diagmeasures.report.document import visible
from diagmeasures.report.text import wrap

# Okabe and Ito's palette, less its yellow. Series also differ in marker or dash.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^vPX*"
DASHES = ("-", "--", "-.", ":")
GREY = "#666666"


def available() -> bool:
    try:
        return find_spec("matplotlib") is not None
    except (ImportError, ValueError):
        return False


def _require() -> None:
    if not available():
        raise missing_extra("Plotting", "matplotlib", "plot")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def line_style(index: int) -> dict[str, str]:
    return {"color": colour(index), "linestyle": DASHES[index % len(DASHES)]}


def words(text: str, width: int = 32) -> str:
    """Users' text, wrapped, and safe from matplotlib's reading of $...$ as mathematics."""
    return "\n".join(wrap(visible(text), width)).replace("$", r"\$")


def fit(ax: Any, width: float, height: float) -> None:
    """Size the figure, if it is ours: a caller's own is left as it is."""
    if ax.get_gid() == "diagmeasures":
        ax.figure.set_size_inches(width, min(height, 200))


def finish(ax: Any, title: str = "", x: str = "", y: str = "") -> None:
    ax.set_title(words(title, 60), fontsize="medium")
    ax.set_xlabel(words(x, 60))
    ax.set_ylabel(words(y, 45))
    ax.spines[["top", "right"]].set_visible(False)


def legend(ax: Any, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Beside the axes, where it can hide nothing."""
    shown = [
        " " * label.startswith("_") + words(label, 28) for label in labels
    ]  # a leading underscore would drop the entry
    ax.legend(
        handles, shown, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small"
    )


def as_percent(axis: Any) -> None:
    axis.set_major_formatter(lambda value, _: f"{100 * value:.6g}%")


def new_axes() -> Any:
    _require()
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot(gid="diagmeasures")


def picture(draw: Callable[[Any], Any], kind: str, *, live_text: bool = False) -> bytes:
    """A plot's file, made without pyplot so that no window or global figure is involved."""
    _require()
    import matplotlib
    from matplotlib.figure import Figure

    figure, content = Figure(layout="constrained"), io.BytesIO()
    settings: Any = {
        "svg.hashsalt": "diagmeasures",
        "svg.fonttype": "none" if live_text else "path",
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        if live_text:  # the browser, not matplotlib, will find the glyphs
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
