"""The plots of an evaluation."""

from __future__ import annotations

from functools import partial

import attrs
import numpy as np

from diagmeasures.analyses.evaluate.outcome import Outcome
from diagmeasures.core.errors import OptionError
from diagmeasures.core.lookup import DEFAULT
from diagmeasures.core.table import prevalence_is_arbitrary, take
from diagmeasures.report import numbers
from diagmeasures.report.plots import canvas, curves, diagrams
from diagmeasures.report.plots.canvas import Axes, Plot
from diagmeasures.report.plots.curves import PREVALENCES
from diagmeasures.report.plots.forest import MOST_POINTS_IN_REPORT, Axis, forest, in_order_of_scale
from diagmeasures.report.wording import label_of, scale_of

_MOST_TESTS_BY_PREVALENCE = 3  # in a report's plot of the predictive values


def plots(outcome: Outcome) -> dict[str, Plot]:
    return {
        "forest": Plot(
            partial(_forest, outcome),
            "Estimates and their intervals. An arrow marks a limit that is infinite or, on a log "
            "scale, zero.",
        ),
        **outcome.tables.plots(),
        "predictive": Plot(
            partial(_predictive, outcome), "How the predictive values would change with prevalence."
        ),
        "fagan": Plot(
            partial(_fagan, outcome),
            "Fagan's nomogram: the probability of the condition before and after each result.",
        ),
    }


def figures(outcome: Outcome) -> list[Plot]:
    """Return the plots of a saved report. All but the forest plot pool the groups."""
    chosen = outcome.tables.flow_figures()
    if len(outcome.tables.shown()) * len(outcome.findings) <= MOST_POINTS_IN_REPORT:
        chosen.append(plots(outcome)["forest"])
    pooled = outcome.overall
    chosen += pooled.tables.mosaic_figures()

    table = pooled.tables.table
    table_count = len(pooled.summary.units)
    has_both_classes = np.all((table.study.diseased > 0) & (table.study.healthy > 0))
    if pooled.summary.options.comparator or not has_both_classes:
        return chosen
    if table_count <= _MOST_TESTS_BY_PREVALENCE and DEFAULT.sets.get("predictive"):
        chosen.append(plots(pooled)["predictive"])
    if table_count == 1 and not prevalence_is_arbitrary(table):
        chosen.append(plots(pooled)["fagan"])
    return chosen


def _title(outcome: Outcome) -> str:
    settings = outcome.settings
    title = outcome.tables.title().text
    return outcome.summary.qualified(title, settings.design, settings.prevalence)


def _forest(outcome: Outcome, ax: Axes) -> Axes:
    units = outcome.tables.shown()
    measures = [finding.measure for finding in outcome.findings]
    places = [_line_and_series(outcome, unit, label_of(x)) for unit in units for x in measures]
    axes_by_scale = _axes_by_scale(outcome)
    # The rows are by table and then by measure, and the plot goes the other way.
    positions = [unit * len(measures) + i for i in range(len(measures)) for unit in units]
    panels = outcome.rows(units).panels(
        "estimate",
        [axes_by_scale[scale_of(measure)] for measure in measures] * len(units),
        labels=[line for line, _ in places],
        series=[series for _, series in places],
        positions=positions,
    )
    return forest(ax, in_order_of_scale(panels), _title(outcome))


def _line_and_series(outcome: Outcome, unit: int, label: str) -> tuple[str, str]:
    """Return where a table's estimate goes, so that there are no more series than colours."""
    test_and_group = outcome.summary.units[unit]
    if test_and_group.group and 1 < len(outcome.summary.tests) <= len(canvas.COLOURS):
        return f"{label}: {test_and_group.group_values}", test_and_group.test
    if len(outcome.tables.shown()) > len(canvas.COLOURS):
        return f"{label}: {outcome.tables.name(unit)}", ""
    return label, outcome.tables.name(unit)


def _axes_by_scale(outcome: Outcome) -> dict[str, Axis]:
    """Return each scale's axis, which marks the value at chance if its measures share one."""
    axis = Axis(f"Estimate and {numbers.level(outcome.settings.level)} CI")
    nulls = {x.measure.null for x in outcome.findings if scale_of(x.measure) == "linear"}
    return {
        "percent": attrs.evolve(axis, scale="percent"),
        "linear": attrs.evolve(axis, reference=nulls.pop() if len(nulls) == 1 else None),
        "log": Axis(f"{axis.title} (log scale)", "log", reference=1),
    }


def _require_reference(outcome: Outcome, kind: str) -> None:
    if outcome.summary.options.comparator:
        raise OptionError(
            f"The {kind} plot needs a reference standard, not a comparator.",
            "Choose forest or mosaic.",
            option="kind",
        )


def _predictive(outcome: Outcome, ax: Axes) -> Axes:
    """Draw the predictive values against prevalence, and mark them at the study's own."""
    _require_reference(outcome, "predictive")
    tables = outcome.tables
    level = outcome.settings.level
    lines = []
    for unit in tables.shown():
        table = take(tables.table, unit)
        at_each_prevalence = table.at_prevalence(PREVALENCES)
        for measure in DEFAULT.select("predictive"):
            label = measure.label
            if len(outcome.summary.units) > 1:
                label += f", {tables.name(unit)}"
            marks = []
            observed = measure.estimate(table)
            if np.isfinite(observed) and not prevalence_is_arbitrary(table):
                marks.append((float(table.prevalence), float(observed), ""))
            estimates = measure.estimate(at_each_prevalence)
            lower, upper = measure.interval(at_each_prevalence, level)
            lines.append(curves.Curve(label, PREVALENCES, estimates, (lower, upper), marks))
    title = outcome.summary.qualified(f"Predictive values, with {numbers.level(level)} bands")
    curves.lines(ax, lines, title=title, x="Prevalence", y="Predictive value", percent="xy")
    ax.set(xlim=(0, 1), ylim=(0, 1.02))
    return ax


def _fagan(outcome: Outcome, ax: Axes) -> Axes:
    _require_reference(outcome, "fagan")
    outcome.tables.only_table("fagan")
    table = take(outcome.tables.table, 0)
    if prevalence_is_arbitrary(table) or not 0 < table.prevalence < 1:
        raise OptionError(
            "The fagan plot needs both classes and a probability before the test.",
            "Give a prevalence.",
            option="prevalence",
        )
    with np.errstate(all="ignore"):
        prior_odds = table.diseased / table.healthy
        positive_ratio = float(table.tp / table.fp / prior_odds)
        negative_ratio = float(table.fn / table.tn / prior_odds)
        ratios = (positive_ratio, negative_ratio)
        return diagrams.fagan(ax, float(table.prevalence), ratios, _title(outcome))
