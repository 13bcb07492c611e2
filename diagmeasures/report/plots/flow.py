"""The flow of subjects through a test and its reference, as a STARD diagram."""

from diagmeasures.inference.arrays import Floats
from diagmeasures.records.recode.excluded_rows import ExcludedRows
from diagmeasures.records.vocabulary import EQUIVOCAL, MISSING, NEGATIVE, POSITIVE
from diagmeasures.report import numbers, selection
from diagmeasures.report.plots import canvas
from diagmeasures.report.plots.canvas import Axes
from diagmeasures.report.summary import Summary

WIDTH, _INCHES = 7.6, 4.8
_BOTTOM, _TOP, _STEP = 0.04, 1.0, 0.24  # a step above the top for the subset, and for the subjects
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


def _aside(ax: Axes, x: float, y: float, lines: list[str]) -> None:
    ax.plot([x, x + 0.04], [y, y], color="black", linewidth=0.8)
    _box(ax, x + 0.04, y, lines, aside=True)


def _n(size: float) -> str:
    return f"n = {numbers.count(size)}"


def _steps(summary: Summary) -> int:
    return len(summary.options.changed("subset", "subject"))


def height(summary: Summary) -> float:
    return _INCHES * (_TOP - _BOTTOM + _STEP * _steps(summary)) / (_TOP - _BOTTOM)


def _selection(ax: Axes, records: float, summary: Summary, passed: ExcludedRows) -> None:
    """The boxes from the rows that were read down to the records, which stand at 0.95."""
    options, y = summary.options, 0.95 + _STEP * _steps(summary)
    _box(ax, 0.5, y, [f"{selection.noun(options)} read", _n(records + passed.total)])
    if options.subset is not None:
        _arrow(ax, 0.5, y, y - _STEP + 0.045)
        reasons = [
            f"Outside the subset: {_n(passed.outside)}",
            f"Not known to be in it: {_n(passed.unknown)}",
        ]
        _aside(ax, 0.5, y - _STEP / 2, reasons)
        y -= _STEP
        title = canvas.words(f"In the subset {options.subset.strip()}", 70)
        _box(ax, 0.5, y, [title, _n(records + passed.joined)])
    if options.subject is not None:
        _arrow(ax, 0.5, y, y - _STEP + 0.045)
        _aside(
            ax, 0.5, y - _STEP / 2, ["Joined to another row of their subject", _n(passed.joined)]
        )
        _box(ax, 0.5, y - _STEP, [canvas.words(f"Subjects, by {options.subject}", 70), _n(records)])


def diagram(ax: Axes, counts: Floats, summary: Summary, unit: int) -> Axes:
    """`counts` has the subjects by the state of their result, and then of their reference.

    `summary` is for all groups together.
    """
    test, against = summary.tests[unit], summary.against
    canvas.fit(ax, WIDTH, height(summary))
    _selection(ax, counts.sum(), summary, summary.excluded_rows[unit])
    _arrow(ax, 0.5, 0.95, 0.755)
    untested = ["No result", _n(counts[MISSING].sum())]
    if test in summary.verification.second_phase:
        untested[1] += f", of whom unverified: {numbers.count(counts[MISSING, EQUIVOCAL:].sum())}"
    _aside(ax, 0.5, 0.835, untested)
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
        recoded = state == EQUIVOCAL and summary.options.equivocal_as != "exclude"
        counted = f", counted as {summary.options.equivocal_as}" * recoded
        _box(ax, x, 0.51, [f"Test {_RESULTS[state]}", _n(own.sum()) + counted])
        _arrow(ax, x, 0.51, 0.215)
        _aside(ax, x, 0.35, [f"No {against}", _n(own[MISSING])])
        final = [
            f"{against.capitalize()} done: {_n(own[:MISSING].sum())}",
            f"{words[0]}: {numbers.count(own[POSITIVE])}",
            f"{words[1]}: {numbers.count(own[NEGATIVE])}",
            f"Equivocal: {numbers.count(own[EQUIVOCAL])}",
        ]
        _box(ax, x, 0.135, final)
    ax.set(xlim=(0, 1), ylim=(_BOTTOM, _TOP + _STEP * _steps(summary)))
    ax.set_axis_off()
    return ax
