"""Pictures of one table: the mosaic and Fagan's nomogram."""

import numpy as np
from scipy import special

from diagmeasures.report import numbers
from diagmeasures.report.plots import canvas
from diagmeasures.report.plots.canvas import Axes

_TICKS = np.array([0.0001, 0.001, 0.01, 0.05, 0.1, 0.2, 0.5, 0.8, 0.9, 0.95, 0.99, 0.999, 0.9999])


def mosaic(ax: Axes, cells: tuple[float, ...], title: str, against: str) -> Axes:
    """Columns as wide as the two classes, each split by the test's result."""
    from matplotlib.patches import Patch

    tp, fp, fn, tn = cells
    total = tp + fp + fn + tn or 1
    canvas.fit(ax, 7, 4.4)
    left, centres = 0.0, []
    for positive, negative in ((tp, fn), (fp, tn)):
        width, share = (positive + negative) / total, positive / (positive + negative or 1)
        for bottom, height, count, index in (
            (1 - share, share, positive, 1),
            (0, 1 - share, negative, 0),
        ):
            ax.bar(
                left,
                height,
                width,
                bottom,
                align="edge",
                color=canvas.colour(index),
                edgecolor="white",
            )
            if width > 0.02 * len(numbers.count(count)) and height > 0.05:
                ax.text(
                    left + width / 2,
                    bottom + height / 2,
                    numbers.count(count),
                    ha="center",
                    va="center",
                    color="white",
                    weight="bold",
                )
        centres.append(left + width / 2)
        left += width
    # The labels repeat the counts, for a cell that is too thin to hold its own.
    sides = (("positive", tp, fn), ("negative", fp, tn))
    labels = [
        f"{against} {side}\n{numbers.count(a)} test positive\n{numbers.count(b)} test negative"
        for side, a, b in sides
    ]
    ax.set_xticks(centres, labels)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    canvas.as_percent(ax.yaxis)
    canvas.finish(ax, title, y="Share of the column")
    canvas.legend(
        ax, [Patch(color=canvas.colour(i)) for i in (1, 0)], ["Test positive", "Test negative"]
    )
    return ax


def fagan(ax: Axes, prior: float, ratios: tuple[float, float], title: str) -> Axes:
    """Log odds run down the left axis and up the right, so a straight line adds the log ratio."""
    canvas.fit(ax, 7.2, 6)
    start, logs = special.logit(prior), np.log(ratios)
    ends = start + logs
    reach = max(7.2, *(abs(x) + 0.5 for x in (start, *ends) if np.isfinite(x)))
    for x, sign, side in ((0, -1, "right"), (1, 1, "left")):
        ax.plot([x, x], [-reach, reach], color="black", linewidth=1)
        for tick in _TICKS[np.abs(special.logit(_TICKS)) < reach]:
            y = sign * special.logit(tick)
            ax.plot([x, x + sign * 0.015], [y, y], color="black", linewidth=1)
            ax.text(x + sign * 0.025, y, f"{100 * tick:g}%", ha=side, va="center", fontsize="small")
    ax.plot([0.5, 0.5], np.log([1e-4, 1e4]) / 2, color="black", linewidth=1)
    for ratio in 10.0 ** np.arange(-4, 5):
        ax.plot([0.5, 0.515], [np.log(ratio) / 2] * 2, color="black", linewidth=1)
        ax.text(0.525, np.log(ratio) / 2, f"{ratio:g}", va="center", fontsize="small")
    handles, labels = [], []
    for index, result, end, ratio in zip(
        (1, 0), ("Positive", "Negative"), ends, ratios, strict=True
    ):
        shown = float(np.clip(end, -reach, reach))
        handles += ax.plot(
            [0, 1],
            [-start, shown],
            linewidth=2,
            color=canvas.colour(index),
            linestyle="-" if index else "--",
        )
        if np.isinf(end):
            ax.plot(
                1,
                shown,
                marker="^" if end > 0 else "v",
                color=canvas.colour(index),
                markersize=9,
                clip_on=False,
            )
        after = numbers.percent(special.expit(end))
        labels.append(
            f"{result} result: ratio {numbers.number(ratio)}, from {numbers.percent(prior)} to "
            f"{after}"
        )
    ax.set_xticks(
        [0, 0.5, 1],
        ["Probability\nbefore the test", "Likelihood\nratio", "Probability\nafter the test"],
    )
    ax.set(xlim=(-0.18, 1.18), ylim=(-reach * 1.02, reach * 1.02), yticks=[])
    ax.tick_params(length=0)
    canvas.finish(ax, title)
    ax.spines[:].set_visible(False)
    canvas.legend(ax, handles, labels)
    return ax
