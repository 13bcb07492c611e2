"""The flow of subjects through a test and its reference, as a STARD diagram."""

from diagmeasures.inference.arrays import Floats
from diagmeasures.records.recode.excluded_rows import ExcludedRows
from diagmeasures.records.vocabulary import EQUIVOCAL, MISSING, NEGATIVE, POSITIVE
from diagmeasures.report import numbers, row_accounts
from diagmeasures.report.plots import canvas
from diagmeasures.report.plots.canvas import Axes
from diagmeasures.report.summary import Summary

WIDTH = 7.6  # in inches
_HEIGHT = 4.8  # in inches, without a subset or subjects
# In the diagram's own coordinates. A subset adds a step above the top, and so do subjects.
_BOTTOM = 0.04
_TOP = 1.0
_STEP = 0.24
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
    return _HEIGHT * (_TOP - _BOTTOM + _STEP * _steps(summary)) / (_TOP - _BOTTOM)


def _selection(ax: Axes, records: float, summary: Summary, excluded: ExcludedRows) -> None:
    """Draw the boxes from the rows that were read down to the records, which stand at 0.95."""
    options = summary.options
    y = 0.95 + _STEP * _steps(summary)
    _box(ax, 0.5, y, [f"{row_accounts.noun(options)} read", _n(records + excluded.total)])
    if options.subset is not None:
        _arrow(ax, 0.5, y, y - _STEP + 0.045)
        reasons = [
            f"Outside the subset: {_n(excluded.outside)}",
            f"Not known to be in it: {_n(excluded.unknown)}",
        ]
        _aside(ax, 0.5, y - _STEP / 2, reasons)
        y -= _STEP
        title = canvas.words(f"In the subset {options.subset.strip()}", 70)
        _box(ax, 0.5, y, [title, _n(records + excluded.joined)])
    if options.subject is not None:
        _arrow(ax, 0.5, y, y - _STEP + 0.045)
        _aside(
            ax, 0.5, y - _STEP / 2, ["Joined to another row of their subject", _n(excluded.joined)]
        )
        _box(ax, 0.5, y - _STEP, [canvas.words(f"Subjects, by {options.subject}", 70), _n(records)])


def diagram(ax: Axes, counts: Floats, summary: Summary, unit: int) -> Axes:
    """Draw one test's flow, from a summary of all groups together.

    `counts` has the subjects by the state of their result, and then of their reference.
    """
    test = summary.tests[unit]
    canvas.fit(ax, WIDTH, height(summary))
    _selection(ax, counts.sum(), summary, summary.excluded_rows[unit])
    _arrow(ax, 0.5, 0.95, 0.755)
    untested = ["No result", _n(counts[MISSING].sum())]
    if test in summary.verification.second_phase:
        untested[1] += f", of whom unverified: {numbers.count(counts[MISSING, EQUIVOCAL:].sum())}"
    _aside(ax, 0.5, 0.835, untested)
    _box(ax, 0.5, 0.71, [canvas.words(f"Tested by {test}", 70), _n(counts[:MISSING].sum())])

    states = [state for state in _RESULTS if state != EQUIVOCAL or counts[state].any()]
    places = [0.14, 0.47, 0.8] if len(states) == 3 else [0.27, 0.73]
    ax.plot([0.5, 0.5], [0.71, 0.62], color="black", linewidth=0.8)
    ax.plot([places[0], places[-1]], [0.62, 0.62], color="black", linewidth=0.8)
    for state, x in zip(states, places, strict=True):
        _branch(ax, x, state, counts[state], summary)
    ax.set(xlim=(0, 1), ylim=(_BOTTOM, _TOP + _STEP * _steps(summary)))
    ax.set_axis_off()
    return ax


def _branch(ax: Axes, x: float, result: int, by_reference: Floats, summary: Summary) -> None:
    """Draw what became of the subjects with one result."""
    size = _n(by_reference.sum())
    if result == EQUIVOCAL and summary.options.equivocal_as != "exclude":
        size += f", counted as {summary.options.equivocal_as}"
    _arrow(ax, x, 0.62, 0.555)
    _box(ax, x, 0.51, [f"Test {_RESULTS[result]}", size])
    _arrow(ax, x, 0.51, 0.215)
    _aside(ax, x, 0.35, [f"No {summary.against}", _n(by_reference[MISSING])])

    against = summary.against.capitalize()
    positive, negative = "Condition present", "Condition absent"
    if summary.against != "reference":
        positive, negative = f"{against} positive", f"{against} negative"
    outcomes = [
        f"{against} done: {_n(by_reference[:MISSING].sum())}",
        f"{positive}: {numbers.count(by_reference[POSITIVE])}",
        f"{negative}: {numbers.count(by_reference[NEGATIVE])}",
        f"Equivocal: {numbers.count(by_reference[EQUIVOCAL])}",
    ]
    _box(ax, x, 0.135, outcomes)
