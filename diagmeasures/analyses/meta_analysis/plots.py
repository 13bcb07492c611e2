"""The coupled forest plot, and the summary ROC plot."""

from __future__ import annotations

from collections import Counter

import numpy as np
from scipy import special

from diagmeasures.analyses.meta_analysis.model import BivariateFit
from diagmeasures.analyses.meta_analysis.parameters import RATES
from diagmeasures.analyses.meta_analysis.studies import Studies
from diagmeasures.analyses.meta_analysis.summaries import Ellipse, MetaSettings, unit_circle
from diagmeasures.inference.arrays import Floats, ignoring_float_errors
from diagmeasures.inference.binomial import wilson_point
from diagmeasures.inference.normal import deviate_of, t_deviate_of
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.plots import canvas
from diagmeasures.report.plots.canvas import Axes
from diagmeasures.report.plots.forest import Panel, Point, coupled


@ignoring_float_errors()
def forest(studies: Studies, fit: BivariateFit, settings: MetaSettings, ax: Axes) -> Axes:
    """Draw each study with Wilson's limits, and under each level its summary."""
    panels = []
    for arm, rate in enumerate(RATES):
        axis = f"{rate.capitalize()} and {numbers.level(settings.level)} CI"
        panels.append(Panel(_forest_points(studies, fit, settings, arm), axis, "percent"))
    return coupled(ax, panels, "The studies, and their summary")


def _forest_points(
    studies: Studies, fit: BivariateFit, settings: MetaSettings, arm: int
) -> list[Point]:
    points = []
    times_named = Counter[str]()
    for level, value in enumerate(studies.levels):
        suffix = "" if studies.by is None else f" ({as_text(value)})"
        for study in np.flatnonzero(studies.level == level).tolist():
            name = studies.names[study] + suffix
            times_named[name] += 1
            if times_named[name] > 1:  # the plot tells rows apart by their names
                name += f" #{times_named[name]}"
            correct = fit.arms.correct[study, arm]
            subjects = fit.arms.subjects[study, arm]
            points.append(Point(name, "study", *_study_rate(correct, subjects, settings.level)))
        ellipse = Ellipse.of(fit, level, settings.method)
        summary = _summary_rate(ellipse, arm, settings.level)
        points.append(Point(f"SUMMARY{suffix}", "summary", *summary))
    return points


def _study_rate(correct: Floats, subjects: Floats, level: float) -> Floats:
    """Return a proportion and Wilson's limits."""
    if subjects == 0:
        return np.full(3, np.nan)
    z = deviate_of(level)
    return wilson_point(correct, subjects - correct, np.array([0, -z, z]))[0]


def _summary_rate(ellipse: Ellipse, arm: int, level: float) -> Floats:
    """Return an arm's rate at the centre of the ellipse, and its least and greatest on the edge."""
    points = np.column_stack([np.zeros(2), unit_circle(720)])
    rates, _ = ellipse.rates_at(points, t_deviate_of(level, ellipse.df))
    centre, *edge = rates[arm]
    return np.array([centre, np.min(edge), np.max(edge)])


@ignoring_float_errors()
def summary_roc(studies: Studies, fit: BivariateFit, settings: MetaSettings, ax: Axes) -> Axes:
    """Draw the studies in ROC space, with each level's summary point, regions and HSROC curve."""
    canvas.fit(ax, 7.8, 5.2)
    line_styles: dict[str, str] = {}
    for level in range(len(studies.levels)):
        line_styles |= _draw_level(studies, fit, settings, level, ax)
    ax.plot([0, 1], [0, 1], color="#cccccc", linewidth=0.8, zorder=0)
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.01, 1.01), box_aspect=1)
    canvas.as_percent(ax.xaxis)
    canvas.as_percent(ax.yaxis)
    canvas.finish(ax, "Summary ROC plot", "1 - specificity", "Sensitivity")
    _draw_legend(studies, line_styles, ax)
    if hidden := np.count_nonzero(studies.table.diseased * studies.table.healthy == 0):
        ax.text(0.99, 0.01, f"Not drawn: {hidden} with an empty arm", ha="right", size="small")
    return ax


def _marker(level: int) -> str:
    return canvas.MARKERS[level % len(canvas.MARKERS)]


def _draw_level(
    studies: Studies, fit: BivariateFit, settings: MetaSettings, level: int, ax: Axes
) -> dict[str, str]:
    """Draw one level of `by`, and return the style of each line by its label."""
    colour = canvas.colour(level)
    marker = _marker(level)
    table = studies.table
    in_level = studies.level == level
    specificities = table.specificity[in_level]
    ax.scatter(
        1 - specificities,
        table.sensitivity[in_level],
        12 + 160 * table.n[in_level] / table.n.max(),
        colour,
        marker=marker,
        alpha=0.35,
        lw=0,
        clip_on=False,
    )

    line_styles = {}

    def draw_line(label: str, style: str, sensitivity: Floats, specificity: Floats) -> None:
        ax.plot(1 - specificity, sensitivity, color=colour, linestyle=style, linewidth=1.4)
        line_styles[label] = style

    percent = numbers.level(settings.level)
    confidence = Ellipse.of(fit, level, settings.method)
    draw_line(f"{percent} confidence region", "--", *confidence.joint_region(settings.level))
    if fit.has_variance.all() and np.isfinite(confidence.centre).all():
        prediction = Ellipse.of(fit, level, settings.method, new_study=True)
        draw_line(f"{percent} prediction region", ":", *prediction.joint_region(settings.level))
        if np.diag(fit.between_studies).all() and fit.has_correlation:
            draw_line("HSROC curve", "-", *_hsroc_curve(fit, confidence.centre, specificities))
    sensitivity, specificity = special.expit(confidence.centre)
    ax.plot(1 - specificity, sensitivity, marker, color=colour, mec="black", ms=8, zorder=4)
    return line_styles


def _draw_legend(studies: Studies, line_styles: dict[str, str], ax: Axes) -> None:
    from matplotlib.lines import Line2D

    handles = {}
    for level in range(len(studies.levels)):
        label = f"Summary, {studies.level_name(level)}" if studies.by else "Summary"
        handles[label] = Line2D(
            [], [], marker=_marker(level), color=canvas.colour(level), mec="black", ls=""
        )
    colour = canvas.GREY if studies.by else canvas.colour(0)
    handles["Study (area grows with size)"] = Line2D(
        [], [], marker="o", color=colour, alpha=0.35, ls=""
    )
    for label, style in line_styles.items():
        handles[label] = Line2D([], [], color=colour, ls=style)
    canvas.legend(ax, list(handles.values()), list(handles))


def _hsroc_curve(
    fit: BivariateFit, mean_logits: Floats, study_specificities: Floats
) -> tuple[Floats, Floats]:
    """Return sensitivity and specificity along Rutter and Gatsonis's curve.

    In logits it is the line through the means with slope -s1 / s2, the ratio of the standard
    deviations. It goes no further than the specificities of the studies and their summary.
    """
    observed = np.append(study_specificities, special.expit(mean_logits[1]))
    specificity = np.linspace(np.nanmin(observed), min(np.nanmax(observed), 0.999), 300)
    slope = -np.sqrt(fit.between_studies[0, 0] / fit.between_studies[1, 1])
    logits = mean_logits[0] + slope * (special.logit(specificity) - mean_logits[1])
    return special.expit(logits), specificity
