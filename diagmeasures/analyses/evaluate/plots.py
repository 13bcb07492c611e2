"""The plots of an evaluation."""

from __future__ import annotations

import numpy as np

from diagmeasures.analyses.evaluate.outcome import Outcome
from diagmeasures.core.errors import OptionError
from diagmeasures.core.lookup import DEFAULT
from diagmeasures.core.table import prevalence_is_arbitrary, take
from diagmeasures.report import numbers
from diagmeasures.report.plots import curves, diagrams
from diagmeasures.report.plots.canvas import Axes, Draw
from diagmeasures.report.plots.curves import PREVALENCES
from diagmeasures.report.plots.forest import Panel, Point, forest
from diagmeasures.report.result import label_of, scale_of

_MOST_SERIES = 7  # one for each colour


def _title(result: Outcome) -> str:
    title, chosen = result.tables.title().text, result.settings
    return result.summary.qualified(title, chosen.design, chosen.prevalence)


def _forest(result: Outcome, ax: Axes) -> Axes:
    tables, level = result.tables, numbers.level(result.settings.level)
    units = tables.shown()
    points: dict[str, list[Point]] = {"percent": [], "linear": [], "log": []}
    for finding in result.findings:
        for unit in units:
            row, series = label_of(finding.measure), tables.name(unit)
            about = result.summary.units[unit]
            if about.group and 1 < len(result.summary.tests) <= _MOST_SERIES:
                row, series = f"{row}: {about.group_values}", about.test
            elif len(units) > _MOST_SERIES:
                row, series = f"{row}: {series}", ""
            values = (finding.values[key][unit] for key in ("estimate", "lower", "upper"))
            points[scale_of(finding.measure)].append(Point(row, series, *values))
    nulls = {f.measure.null for f in result.findings if scale_of(f.measure) == "linear"}
    chance = {"log": 1.0, "linear": nulls.pop() if len(nulls) == 1 else None}
    panels = [
        Panel(
            found,
            f"Estimate and {level} CI{' (log scale)' * (scale == 'log')}",
            scale,
            chance.get(scale),
        )
        for scale, found in points.items()
        if found
    ]
    return forest(ax, panels, _title(result))


def _needs_truth(result: Outcome, kind: str) -> None:
    if result.summary.options.comparator:
        raise OptionError(
            f"The {kind} plot needs a reference standard, not a comparator. Choose forest or "
            "mosaic."
        )


def _predictive(result: Outcome, ax: Axes) -> Axes:
    _needs_truth(result, "predictive")
    tables, found = result.tables, []
    for unit in tables.shown():
        table = take(tables.table, unit)
        moved = table.at_prevalence(PREVALENCES)
        for measure in DEFAULT.select("predictive"):
            name = f", {tables.name(unit)}" * (len(result.summary.units) > 1)
            lower, upper = measure.interval(moved, result.settings.level)
            here = measure.estimate(table)
            known = np.isfinite(here) and not prevalence_is_arbitrary(table)
            marks = [(float(table.prevalence), float(here), "")] * bool(known)
            found.append(
                curves.Curve(
                    measure.label + name,
                    PREVALENCES,
                    measure.estimate(moved),
                    (lower, upper),
                    marks,
                )
            )
    title = result.summary.qualified(
        f"Predictive values, with {numbers.level(result.settings.level)} bands"
    )
    curves.lines(ax, found, title=title, x="Prevalence", y="Predictive value", percent="xy")
    ax.set(xlim=(0, 1), ylim=(0, 1.02))
    return ax


def _fagan(result: Outcome, ax: Axes) -> Axes:
    _needs_truth(result, "fagan")
    result.tables.only_table("fagan")
    table = take(result.tables.table, 0)
    if prevalence_is_arbitrary(table) or not 0 < table.prevalence < 1:
        raise OptionError(
            "The fagan plot needs both classes and a probability before the test. Give a "
            "prevalence."
        )
    with np.errstate(all="ignore"):
        odds = table.diseased / table.healthy
        ratios = (float(table.tp / table.fp / odds), float(table.fn / table.tn / odds))
        return diagrams.fagan(ax, float(table.prevalence), ratios, _title(result))


def plots(result: Outcome) -> dict[str, Draw]:
    return {
        "forest": lambda ax: _forest(result, ax),
        **result.tables.plots(),
        "predictive": lambda ax: _predictive(result, ax),
        "fagan": lambda ax: _fagan(result, ax),
    }


def figures(result: Outcome) -> list[tuple[Draw, str]]:
    found = result.tables.flow_figures()
    if len(result.tables.shown()) * len(result.findings) <= 300:
        caption = (
            "Estimates and their intervals. An arrow marks a limit that is infinite or, on a log "
            "scale, zero."
        )
        found.append((plots(result)["forest"], caption))
    pooled = result.overall
    table, drawn = pooled.tables.table, plots(pooled)
    found += pooled.tables.figures()
    both_classes = np.all((table.study.diseased > 0) & (table.study.healthy > 0))
    if pooled.summary.options.comparator or not both_classes or len(pooled.summary.units) > 3:
        return found
    if DEFAULT.sets.get("predictive"):
        found.append(
            (drawn["predictive"], "How the predictive values would change with prevalence.")
        )
    if len(pooled.summary.units) == 1 and not prevalence_is_arbitrary(table):
        found.append(
            (
                drawn["fagan"],
                "Fagan's nomogram: the probability of the condition before and after each result.",
            )
        )
    return found
