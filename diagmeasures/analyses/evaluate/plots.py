"""The plots of an evaluation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from diagmeasures.core.errors import OptionError
from diagmeasures.core.registry import DEFAULT
from diagmeasures.report import numbers
from diagmeasures.report.plots import curves, diagrams
from diagmeasures.report.plots.forest import Panel, Point, forest
from diagmeasures.report.result import Draw, label_of, scale_of

if TYPE_CHECKING:
    from diagmeasures.analyses.evaluate.result import Evaluation

PREVALENCES = (1 - np.cos(np.linspace(0.02, np.pi - 0.02, 90))) / 2  # closer together at the ends
_MOST_SERIES = 7  # one for each colour


def _title(result: Evaluation) -> str:
    title, chosen = result._tabulation._title().text, result._chosen
    return result._study.qualified(title, chosen.design, chosen.prevalence)


def _forest(result: Evaluation, ax: Any) -> Any:
    tabulation, level = result._tabulation, numbers.level(result._chosen.level)
    units = tabulation._shown()
    points: dict[str, list[Point]] = {"percent": [], "linear": [], "log": []}
    for finding in result._findings:
        for unit in units:
            row, series = label_of(finding.measure), tabulation._name(unit)
            if len(units) > _MOST_SERIES:
                row, series = f"{row}: {series}", ""
            values = (finding.values[key][unit] for key in ("estimate", "lower", "upper"))
            points[scale_of(finding.measure)].append(Point(row, series, *values))
    nulls = {f.measure.null for f in result._findings if scale_of(f.measure) == "linear"}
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


def _needs_truth(result: Evaluation, kind: str) -> None:
    if result._study.options.comparator:
        raise OptionError(
            f"The {kind} plot needs a reference standard, not a comparator. Choose forest or "
            "mosaic."
        )


def _predictive(result: Evaluation, ax: Any) -> Any:
    _needs_truth(result, "predictive")
    tabulation, found = result._tabulation, []
    for unit in tabulation._shown():
        table = tabulation._tables._take(unit)
        moved = table.at_prevalence(PREVALENCES)
        for measure in DEFAULT._select("predictive"):
            name = f", {tabulation._name(unit)}" * (len(result._study.units) > 1)
            lower, upper = measure.interval(moved, result._chosen.level)
            here = measure.estimate(table)
            known = np.isfinite(here) and not table._prevalence_is_arbitrary
            marks = [(table.prevalence, here, "")] * bool(known)
            found.append(
                curves.Curve(
                    measure.label + name,
                    PREVALENCES,
                    measure.estimate(moved),
                    (lower, upper),
                    marks,
                )
            )
    title = result._study.qualified(
        f"Predictive values, with {numbers.level(result._chosen.level)} bands"
    )
    curves.lines(ax, found, title=title, x="Prevalence", y="Predictive value", percent="xy")
    ax.set(xlim=(0, 1), ylim=(0, 1.02))
    return ax


def _fagan(result: Evaluation, ax: Any) -> Any:
    _needs_truth(result, "fagan")
    result._tabulation._only_table("fagan")
    table = result._tabulation._tables._take(0)
    if table._prevalence_is_arbitrary or not 0 < table.prevalence < 1:
        raise OptionError(
            "The fagan plot needs both classes and a probability before the test. Give a "
            "prevalence."
        )
    with np.errstate(all="ignore"):
        odds = table.diseased / table.healthy
        ratios = (table.tp / table.fp / odds, table.fn / table.tn / odds)
        return diagrams.fagan(ax, table.prevalence, ratios, _title(result))


def plots(result: Evaluation) -> dict[str, Draw]:
    return {
        "forest": lambda ax: _forest(result, ax),
        **result._tabulation._plots(),
        "predictive": lambda ax: _predictive(result, ax),
        "fagan": lambda ax: _fagan(result, ax),
    }


def figures(result: Evaluation) -> list[tuple[Draw, str]]:
    found = []
    if len(result._tabulation._shown()) * len(result._findings) <= 300:
        caption = (
            "Estimates and their intervals. An arrow marks a limit that is infinite or, on a log "
            "scale, zero."
        )
        found.append((plots(result)["forest"], caption))
    pooled = result.overall
    table, drawn = pooled._tabulation._tables, plots(pooled)
    found += pooled._tabulation._figures()
    both_classes = np.all((table.study.diseased > 0) & (table.study.healthy > 0))
    if pooled._study.options.comparator or not both_classes or len(pooled._study.units) > 3:
        return found
    if DEFAULT._sets.get("predictive"):
        found.append(
            (drawn["predictive"], "How the predictive values would change with prevalence.")
        )
    if len(pooled._study.units) == 1 and not table._prevalence_is_arbitrary:
        found.append(
            (
                drawn["fagan"],
                "Fagan's nomogram: the probability of the condition before and after each result.",
            )
        )
    return found
