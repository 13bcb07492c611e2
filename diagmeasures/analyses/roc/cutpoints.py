"""The thresholds at which a measure is best, and how optimistic that best is."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from diagmeasures.analyses.roc.area import Area
from diagmeasures.analyses.roc.cutpoints_result import Cutpoints
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError, blaming
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.core.registry import DEFAULT
from diagmeasures.core.table import CELLS, Table
from diagmeasures.report.summary import Study

_FLOOR = "A floor is met in this sample only: new subjects will often fall below it."


@attrs.frozen
class _Goal:
    measure: BaseMeasure
    sign: int
    floors: list[tuple[BaseMeasure, float]]
    prevalence: float | None

    def tables(self, cases: Any, controls: Any) -> Table:
        """From the subjects at each distinct score: a table for each, and one with no positives."""
        tp, fp = (np.append(np.cumsum(x[::-1])[::-1], 0).astype(float) for x in (cases, controls))
        table = Table._make((tp, fp, tp[0] - tp, fp[0] - fp))
        return table if self.prevalence is None else table._moved(self.prevalence)

    def best(self, cases: Any, controls: Any) -> tuple[Any, Any]:
        """The positions of every optimum, and the measure at all positions."""
        table = self.tables(cases, controls)
        values = self.measure.estimate(table)
        allowed = np.append(cases + controls > 0, True) & ~np.isnan(values)
        for measure, floor in self.floors:
            allowed &= measure.estimate(table) >= floor - 1e-12
        top = np.max(self.sign * values, where=allowed, initial=-np.inf)
        return np.flatnonzero(
            allowed & np.isclose(self.sign * values, top, rtol=1e-12, atol=1e-14)
        ), values


def find(
    study: Study,
    areas: list[Area],
    *,
    measure: Any,
    at_least: Mapping[Any, float] | None,
    goal: str | None,
    prevalence: float | None,
    resamples: int,
    seed: int,
) -> Cutpoints:
    chosen = DEFAULT._one(measure)
    with blaming(chosen.name):
        goal = goal or {"higher": "max", "lower": "min"}.get(chosen._direction)
    if goal is None:
        raise OptionError(
            f"Neither higher nor lower {chosen.name} is plainly better. Give goal='max' or 'min' "
            "(--goal)."
        )
    if not isinstance(at_least, Mapping | None):
        raise OptionError(f"at_least must be a dict from a measure to its floor, not {at_least!r}.")
    floors = [(DEFAULT._one(name), floor) for name, floor in (at_least or {}).items()]
    aim = _Goal(
        chosen,
        1 if validate.choice("goal", goal, ("max", "min")) == "max" else -1,
        [(m, validate.within_bounds("floor", floor, m.name, m.bounds)) for m, floor in floors],
        None if prevalence is None else validate.fraction("prevalence", prevalence),
    )
    resamples, seed = validate.whole("resamples", resamples, 0), validate.whole("seed", seed, 0)
    if seed and not resamples:
        raise OptionError("seed applies only to resampling, and resamples is 0. Leave one out.")
    names = " or ".join(m.name for m in (chosen, *(m for m, _ in floors)))
    with np.errstate(all="ignore"), blaming(names):
        rows = [
            row | {"unit": unit}
            for unit, area in enumerate(areas)
            for row in _optima(aim, area, resamples, seed)
        ]
    settings = {
        "measure": chosen._full_name,
        "goal": goal,
        "at_least": {m._full_name: floor for m, floor in aim.floors},
        "prevalence": aim.prevalence,
        "resamples": resamples,
        "seed": seed,
    }
    return Cutpoints(study, areas, chosen, rows, settings)


def _optima(aim: _Goal, area: Area, resamples: int, seed: int) -> list[dict[str, Any]]:
    if np.isnan(area.auc):
        return [{"notes": area.notes}]
    scores, cases, controls = area.distinct()
    best, values = aim.best(cases, controls)
    if not len(best):
        return [
            {
                "notes": (
                    "No threshold meets the floor."
                    if aim.floors
                    else "The measure is undefined at every threshold.",
                )
            }
        ]
    optimism, notes = _optimism(aim, cases, controls, values, resamples, seed)
    if np.isinf(values[best[0]]):
        optimism, notes = (
            np.nan,
            (
                "The best value is infinite, because a cell is empty; it has no optimism. "
                "Consider a floor.",
            ),
        )
    table, rows = aim.tables(cases, controls).study, []
    for position in best:
        at = table._take(position)
        trivial = {0: "Everybody", len(scores): "Nobody"}.get(position)
        rows.append(
            {
                **area.rule(scores, position),
                "estimate": values[position],
                "optimism": optimism,
                "corrected": values[position] - optimism,
                "sensitivity": at.sensitivity,
                "specificity": at.specificity,
                **dict(zip(CELLS, at._cells, strict=True)),
                "notes": (
                    *notes,
                    *[_FLOOR] * bool(aim.floors),
                    *[f"{trivial} tests positive at this threshold."] * bool(trivial),
                    *area.notes[-1:] * (area.auc < 0.5),
                ),
            }
        )
    return rows


def _optimism(
    aim: _Goal, cases: Any, controls: Any, values: Any, resamples: int, seed: int
) -> tuple[float, tuple[str, ...]]:
    """How much better a threshold looks in the resample that chose it than in the real data."""
    random, gaps = np.random.default_rng(seed), []
    for _ in track(range(resamples), "Resampling"):
        best, resampled = aim.best(
            *(random.multinomial(int(x.sum()), x / x.sum()) for x in (cases, controls))
        )
        gaps.append(np.mean(resampled[best] - values[best]) if len(best) else np.nan)
    usable = [gap for gap in gaps if np.isfinite(gap)]
    lost = resamples - len(usable)
    notes = (
        f"{lost} of {resamples} resamples had no finite optimum, and the optimism leaves them out.",
    ) * (lost > 0)
    return float(np.mean(usable)) if usable else np.nan, notes
