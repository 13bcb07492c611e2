"""Pictures of one table: the mosaic and Fagan's nomogram."""

import numpy as np
from scipy import special

from diagmeasures.report import numbers
from diagmeasures.report.plots import canvas
from diagmeasures.report.plots.canvas import Axes

_TICKS = np.array([0.0001, 0.001, 0.01, 0.05, 0.1, 0.2, 0.5, 0.8, 0.9, 0.95, 0.99, 0.999, 0.9999])
# The colours of a positive and of a negative result.
_POSITIVE = canvas.colour(1)
_NEGATIVE = canvas.colour(0)


def mosaic(ax: Axes, cells: tuple[float, ...], title: str, against: str) -> Axes:
    """Draw columns as wide as the two classes, each split by the test's result."""
    from matplotlib.patches import Patch

    tp, fp, fn, tn = cells
    total = tp + fp + fn + tn or 1
    canvas.fit(ax, 7, 4.4)
    left = 0.0
    centres = []
    labels = []
    for reference, positives, negatives in (("positive", tp, fn), ("negative", fp, tn)):
        width = (positives + negatives) / total
        share = positives / (positives + negatives or 1)
        _tile(ax, (left, 1 - share, width, share), positives, _POSITIVE)
        _tile(ax, (left, 0, width, 1 - share), negatives, _NEGATIVE)
        centres.append(left + width / 2)
        # The labels repeat the counts, for a cell that is too thin to hold its own.
        labels.append(
            f"{against} {reference}\n{numbers.count(positives)} test positive\n"
            f"{numbers.count(negatives)} test negative"
        )
        left += width
    ax.set_xticks(centres, labels)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    canvas.as_percent(ax.yaxis)
    canvas.finish(ax, title, y="Share of the column")
    handles = [Patch(color=_POSITIVE), Patch(color=_NEGATIVE)]
    canvas.legend(ax, handles, ["Test positive", "Test negative"])
    return ax


def _tile(ax: Axes, bounds: tuple[float, float, float, float], count: float, colour: str) -> None:
    """Draw one cell of a mosaic, with its count if there is room."""
    left, bottom, width, height = bounds
    ax.bar(left, height, width, bottom, align="edge", color=colour, edgecolor="white")
    text = numbers.count(count)
    if width > 0.02 * len(text) and height > 0.05:
        centre = (left + width / 2, bottom + height / 2)
        ax.text(*centre, text, ha="center", va="center", color="white", weight="bold")


def fagan(ax: Axes, prior: float, ratios: tuple[float, float], title: str) -> Axes:
    """Draw Fagan's nomogram, for the likelihood ratios of a positive and a negative result.

    Log odds run down the left axis and up the right, so a straight line adds the log ratio.
    """
    canvas.fit(ax, 7.2, 6)
    prior_log_odds = special.logit(prior)
    posterior_log_odds = prior_log_odds + np.log(ratios)
    finite = [x for x in (prior_log_odds, *posterior_log_odds) if np.isfinite(x)]
    extent = max(7.2, *(abs(x) + 0.5 for x in finite))
    _nomogram_scales(ax, extent)

    handles = []
    labels = []
    styles = (("Positive", _POSITIVE, "-"), ("Negative", _NEGATIVE, "--"))
    for style, log_odds, ratio in zip(styles, posterior_log_odds, ratios, strict=True):
        result, colour, dashes = style
        end = float(np.clip(log_odds, -extent, extent))
        handles += ax.plot(
            [0, 1], [-prior_log_odds, end], linewidth=2, color=colour, linestyle=dashes
        )
        if np.isinf(log_odds):
            arrow = "^" if log_odds > 0 else "v"
            ax.plot(1, end, marker=arrow, color=colour, markersize=9, clip_on=False)
        labels.append(
            f"{result} result: ratio {numbers.number(ratio)}, from {numbers.percent(prior)} to "
            f"{numbers.percent(special.expit(log_odds))}"
        )
    canvas.finish(ax, title)
    canvas.legend(ax, handles, labels)
    return ax


def _nomogram_scales(ax: Axes, extent: float) -> None:
    """Draw the three scales, of which the outer two reach this far in log odds."""
    for x, sign, alignment in ((0, -1, "right"), (1, 1, "left")):
        ax.plot([x, x], [-extent, extent], color="black", linewidth=1)
        for tick in _TICKS[np.abs(special.logit(_TICKS)) < extent]:
            y = sign * special.logit(tick)
            ax.plot([x, x + sign * 0.015], [y, y], color="black", linewidth=1)
            label = f"{100 * tick:g}%"
            ax.text(x + sign * 0.025, y, label, ha=alignment, va="center", fontsize="small")
    # Half way across, a line's height is half its log ratio.
    ax.plot([0.5, 0.5], np.log([1e-4, 1e4]) / 2, color="black", linewidth=1)
    for ratio in 10.0 ** np.arange(-4, 5):
        y = np.log(ratio) / 2
        ax.plot([0.5, 0.515], [y, y], color="black", linewidth=1)
        ax.text(0.525, y, f"{ratio:g}", va="center", fontsize="small")
    ax.set_xticks(
        [0, 0.5, 1],
        ["Probability\nbefore the test", "Likelihood\nratio", "Probability\nafter the test"],
    )
    ax.set(xlim=(-0.18, 1.18), ylim=(-extent * 1.02, extent * 1.02), yticks=[])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
