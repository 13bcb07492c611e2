"""The coupled forest plot, and the summary ROC plot."""

from __future__ import annotations

from collections import Counter

import numpy as np
from scipy import special

from diagmeasures.analyses.meta_analysis.model import Fit
from diagmeasures.analyses.meta_analysis.parameters import RATES
from diagmeasures.analyses.meta_analysis.studies import Studies
from diagmeasures.analyses.meta_analysis.summaries import MetaSettings, Spread
from diagmeasures.inference.arrays import Floats, ignoring_float_errors
from diagmeasures.inference.binomial import wilson_point
from diagmeasures.inference.normal import deviate_of, t_deviate_of
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.plots import canvas
from diagmeasures.report.plots.canvas import Axes
from diagmeasures.report.plots.forest import Panel, Point, coupled

_ESTIMATE_AND_LIMITS = np.array([0.0, -1.0, 1.0])


@ignoring_float_errors()
def forest(studies: Studies, fit: Fit, settings: MetaSettings, ax: Axes) -> Axes:
    """Each study with Wilson's limits, and under each level its summary."""
    panels, arms = [], fit.arms
    for arm, rate in enumerate(RATES):
        points, seen = [], Counter[str]()
        for level, value in enumerate(studies.levels):
            of_level = f" ({as_text(value)})" * (studies.by is not None)
            for i in np.flatnonzero(studies.level == level).tolist():
                right, subjects = arms.right[i, arm], arms.subjects[i, arm]
                z = deviate_of(settings.level) * _ESTIMATE_AND_LIMITS
                values = wilson_point(right, subjects - right, z)[0] * (1 if subjects else np.nan)
                name = studies.names[i] + of_level
                seen[name] += 1  # rows are told apart by their names
                points.append(Point(name + f" #{seen[name]}" * (seen[name] > 1), "study", *values))
            values = _summary(Spread.of(fit, level, settings.method), arm, settings.level)
            points.append(Point(f"SUMMARY{of_level}", "summary", *values))
        axis = f"{rate.capitalize()} and {numbers.level(settings.level)} CI"
        panels.append(Panel(points, axis, "percent"))
    return coupled(ax, panels, "The studies, and their summary")


def _summary(spread: Spread, arm: int, level: float) -> Floats:
    angles = np.linspace(0, 2 * np.pi, 720)
    edge = np.column_stack([[0, 0], [np.cos(angles), np.sin(angles)]])
    centre, *around = spread.rates(edge, t_deviate_of(level, spread.df))[0][arm]
    return np.array([centre, np.min(around), np.max(around)])


@ignoring_float_errors()
def summary_roc(studies: Studies, fit: Fit, settings: MetaSettings, ax: Axes) -> Axes:
    from matplotlib.lines import Line2D

    canvas.fit(ax, 7.8, 5.2)
    table, level_text = studies.table, numbers.level(settings.level)
    drawn: dict[str, str] = {}  # the dashes of each kind of line
    for level in range(len(studies.levels)):
        colour, own = canvas.colour(level), studies.level == level
        across, up = 1 - table.specificity[own], table.sensitivity[own]
        sizes = 12 + 160 * table.n[own] / table.n.max()
        marker = canvas.MARKERS[level % len(canvas.MARKERS)]
        ax.scatter(across, up, sizes, colour, marker=marker, alpha=0.35, lw=0, clip_on=False)
        summary = Spread.of(fit, level, settings.method)
        lines = {(f"{level_text} confidence region", "--"): summary.outline(settings.level)}
        if fit.entries[[0, 2]].all() and np.isfinite(summary.centre).all():
            new = Spread.of(fit, level, settings.method, new_study=True)
            lines[f"{level_text} prediction region", ":"] = new.outline(settings.level)
            if np.diag(fit.between).all() and fit.entries[1]:
                lines["HSROC curve", "-"] = _curve(fit, summary.centre, across)
        for (label, dashes), (sensitivity, specificity) in lines.items():
            ax.plot(1 - specificity, sensitivity, color=colour, linestyle=dashes, linewidth=1.4)
            drawn[label] = dashes
        sensitivity, specificity = special.expit(summary.centre)
        ax.plot(1 - specificity, sensitivity, marker, color=colour, mec="black", ms=8, zorder=4)

    ax.plot([0, 1], [0, 1], color="#cccccc", linewidth=0.8, zorder=0)
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.01, 1.01), box_aspect=1)
    canvas.as_percent(ax.xaxis)
    canvas.as_percent(ax.yaxis)
    canvas.finish(ax, "Summary ROC plot", "1 - specificity", "Sensitivity")
    ink, keys = canvas.GREY if studies.by else canvas.colour(0), {}
    for level in range(len(studies.levels)):
        marker = canvas.MARKERS[level % len(canvas.MARKERS)]
        label = ", ".join(filter(None, ["Summary", studies.level_name(level)]))
        keys[label] = Line2D([], [], marker=marker, color=canvas.colour(level), mec="black", ls="")
    keys["Study (area grows with size)"] = Line2D([], [], marker="o", color=ink, alpha=0.35, ls="")
    keys |= {label: Line2D([], [], color=ink, ls=dashes) for label, dashes in drawn.items()}
    canvas.legend(ax, list(keys.values()), list(keys))
    if hidden := np.count_nonzero(table.diseased * table.healthy == 0):
        ax.text(0.99, 0.01, f"Not drawn: {hidden} with an empty arm", ha="right", size="small")
    return ax


def _curve(fit: Fit, centre: Floats, false_positive_rates: Floats) -> list[Floats]:
    """Rutter and Gatsonis's curve, over no more than the range that the studies span."""
    seen = np.append(1 - false_positive_rates, special.expit(centre[1]))
    specificity = np.linspace(np.nanmin(seen), min(np.nanmax(seen), 0.999), 300)
    slope = np.sqrt(fit.between[0, 0] / fit.between[1, 1])
    return [
        special.expit(centre[0] - slope * (special.logit(specificity) - centre[1])),
        specificity,
    ]
