"""The flow of subjects through a test and its reference, as a STARD diagram."""

from diagmeasures.inference.arrays import Floats
from diagmeasures.records.vocabulary import EQUIVOCAL, MISSING, NEGATIVE, POSITIVE
from diagmeasures.report import numbers
from diagmeasures.report.plots import canvas
from diagmeasures.report.plots.canvas import Axes

_RESULTS = {NEGATIVE: "negative", POSITIVE: "positive", EQUIVOCAL: "equivocal"}


def _box(ax: Axes, x: float, y: float, lines: list[str], aside: bool = False) -> None:
    frame = {
        "boxstyle": "square,pad=0.45",
        "facecolor": "#f4f6f8" if aside else "white",
        "linewidth": 0.8,
    }
    side = "left" if aside else "center"
    ax.text(x, y, "\n".join(lines), ha=side, va="center", fontsize="small", bbox=frame, zorder=3)


def _arrow(ax: Axes, x: float, start: float, end: float) -> None:
    style = {"arrowstyle": "-|>", "color": "black", "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (x, end), (x, start), arrowprops=style, zorder=1)


def _aside(ax: Axes, x: float, y: float, reason: str, size: float) -> None:
    ax.plot([x, x + 0.04], [y, y], color="black", linewidth=0.8)
    _box(ax, x + 0.04, y, [reason, _n(size)], aside=True)


def _n(size: float) -> str:
    return f"n = {numbers.count(size)}"


def diagram(ax: Axes, counts: Floats, test: str, noun: str, against: str) -> Axes:
    """`counts` has the subjects by the state of their result, and then of their reference."""
    canvas.fit(ax, 7.6, 4.8)
    _box(ax, 0.5, 0.95, [f"{noun} read", _n(counts.sum())])
    _arrow(ax, 0.5, 0.95, 0.755)
    _aside(ax, 0.5, 0.835, "No result", counts[MISSING].sum())
    _box(ax, 0.5, 0.71, [canvas.words(f"Tested by {test}", 70), _n(counts[:MISSING].sum())])
    shown = [state for state in _RESULTS if state != EQUIVOCAL or counts[state].any()]
    places = [0.14, 0.47, 0.8] if len(shown) == 3 else [0.27, 0.73]
    ax.plot(
        [0.5, 0.5],
        [0.71, 0.62],
        [places[0], places[-1]],
        [0.62, 0.62],
        color="black",
        linewidth=0.8,
    )
    words = ("Condition present", "Condition absent")
    if against != "reference":
        words = (f"{against.capitalize()} positive", f"{against.capitalize()} negative")
    for state, x in zip(shown, places, strict=True):
        own = counts[state]
        _arrow(ax, x, 0.62, 0.555)
        _box(ax, x, 0.51, [f"Test {_RESULTS[state]}", _n(own.sum())])
        _arrow(ax, x, 0.51, 0.215)
        _aside(ax, x, 0.35, f"No {against}", own[MISSING])
        final = [
            f"{against.capitalize()} done: {_n(own[:MISSING].sum())}",
            f"{words[0]}: {numbers.count(own[POSITIVE])}",
            f"{words[1]}: {numbers.count(own[NEGATIVE])}",
            f"Equivocal: {numbers.count(own[EQUIVOCAL])}",
        ]
        _box(ax, x, 0.135, final)
    ax.set(xlim=(0, 1), ylim=(0.04, 1))
    ax.set_axis_off()
    return ax
