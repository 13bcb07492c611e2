"""The thresholds at which a measure is best, and how optimistic that best is."""

from collections.abc import Mapping

import attrs
import numpy as np

from diagmeasures.analyses.roc.area import Area
from diagmeasures.analyses.roc.cutpoints_result import Cutpoints, Optimum, Settings
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError, blaming
from diagmeasures.core.facts import direction_of, full_name
from diagmeasures.core.lookup import DEFAULT, OneMeasure
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.core.table import Table, cells_of, moved, take, unchecked
from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.report.summary import Summary

_FLOOR = "A floor is met in this sample only: new subjects will often fall below it."
_INFINITE = (
    "The best value is infinite, because a cell is empty; it has no optimism. Consider a floor."
)


@attrs.frozen
class _Goal:
    measure: BaseMeasure
    sign: int
    floors: list[tuple[BaseMeasure, float]]
    prevalence: float | None

    def tables(self, cases: Floats, controls: Floats) -> Table:
        """From the subjects at each distinct score: a table for each, and one with no positives."""
        tp, fp = (np.append(np.cumsum(x[::-1])[::-1], 0).astype(float) for x in (cases, controls))
        table = unchecked((tp, fp, tp[0] - tp, fp[0] - fp))
        return moved(table, self.prevalence)

    def best(self, cases: Floats, controls: Floats) -> tuple[Integers, Floats]:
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
    summary: Summary,
    areas: list[Area],
    *,
    measure: OneMeasure,
    at_least: Mapping[OneMeasure, float] | None,
    goal: str | None,
    prevalence: float | None,
    resamples: int,
    seed: int,
) -> Cutpoints:
    chosen = DEFAULT.one(measure)
    with blaming(chosen.name):
        goal = goal or {"higher": "max", "lower": "min"}.get(direction_of(chosen))
    if goal is None:
        raise OptionError(
            f"Neither higher nor lower {chosen.name} is plainly better. Give goal='max' or 'min' "
            "(--goal)."
        )
    if not isinstance(at_least, Mapping | None):
        raise OptionError(f"at_least must be a dict from a measure to its floor, not {at_least!r}.")
    floors = [(DEFAULT.one(name), floor) for name, floor in (at_least or {}).items()]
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
            attrs.evolve(row, unit=unit)
            for unit, area in enumerate(areas)
            for row in _optima(aim, area, resamples, seed)
        ]
    settings = Settings(
        measure=full_name(chosen),
        goal=goal,
        at_least={full_name(m): floor for m, floor in aim.floors},
        prevalence=aim.prevalence,
        resamples=resamples,
        seed=seed,
    )
    return Cutpoints(summary, areas, chosen, rows, settings)


def _optima(aim: _Goal, area: Area, resamples: int, seed: int) -> list[Optimum]:
    if np.isnan(area.auc):
        return [Optimum(notes=area.notes)]
    scores, cases, controls = area.counts.distinct()
    best, values = aim.best(cases, controls)
    if not len(best):
        undefined = "The measure is undefined at every threshold."
        return [Optimum(notes=("No threshold meets the floor." if aim.floors else undefined,))]
    if np.isinf(values[best[0]]):
        optimism, notes = np.nan, [_INFINITE]
    else:
        optimism, notes = _optimism(aim, area, values, resamples, seed)
    table, rows = aim.tables(cases, controls).study, []
    for position in best:
        at, (operator, threshold) = take(table, position), area.rule(scores, position)
        trivial = {0: "Everybody", len(scores): "Nobody"}.get(position)
        tp, fp, fn, tn = map(float, cells_of(at))
        rows.append(
            Optimum(
                operator=operator,
                threshold=threshold,
                estimate=values[position],
                optimism=optimism,
                sensitivity=float(at.sensitivity),
                specificity=float(at.specificity),
                tp=tp,
                fp=fp,
                fn=fn,
                tn=tn,
                notes=(
                    *notes,
                    *[_FLOOR] * bool(aim.floors),
                    *[f"{trivial} tests positive at this threshold."] * bool(trivial),
                    *area.notes[-1:] * bool(area.auc < 0.5),
                ),
            )
        )
    return rows


def _optimism(
    aim: _Goal, area: Area, values: Floats, resamples: int, seed: int
) -> tuple[float, list[str]]:
    """How much better a threshold looks in the resample that chose it than in the real data."""
    drawn, gaps = area.counts.resamples(np.random.default_rng(seed)), []
    for _ in track(range(resamples), "Resampling"):
        best, resampled = aim.best(*next(drawn))
        gaps.append(np.mean(resampled[best] - values[best]) if len(best) else np.nan)
    usable = [float(gap) for gap in gaps if np.isfinite(gap)]
    lost = resamples - len(usable)
    note = (
        f"{lost} of {resamples} resamples had no finite optimum, and the optimism leaves them out."
    )
    return float(np.mean(usable)) if usable else np.nan, [note] * (lost > 0)
