"""How a chosen threshold fares in resamples, and in subjects who did not choose it."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.analyses.roc.goal import Goal
from diagmeasures.core.progress import track
from diagmeasures.core.table import Table, at_prevalence
from diagmeasures.design.scored import Scored
from diagmeasures.inference.arrays import Floats, Integers

_NO_RULE = "There is no validated value: without a tenth of the subjects, no threshold qualified."
_UNDEFINED = (
    "The validated value is undefined: the rule's cross-validated table has an empty margin."
)


@attrs.frozen
class Trust:
    optimism: float = np.nan
    validated: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    span: tuple[int, int] | None = None  # positions between which the best threshold lies
    notes: tuple[str, ...] = ()


def assess(goal: Goal, scored: Scored, level: float, resamples: int, seed: int) -> Trust:
    _, cases, controls = scored.distinct()
    best, values = goal.best(cases, controls)
    optimism, plausible, notes = _bootstrap(goal, scored, values, level, resamples, seed)
    under_floors = _under_other_floors(goal, scored, best, level)
    plausible = np.concatenate([plausible, under_floors])
    span = None
    if len(plausible):
        span = int(min(plausible.min(), best[0])), int(max(plausible.max(), best[-1]))
    pooled = scored.cross_validated(goal.choice, np.random.default_rng([seed, 1]))
    if pooled is None:
        return Trust(optimism, span=span, notes=(*notes, _NO_RULE))
    validated, lower, upper = _limits(goal, at_prevalence(pooled, goal.prevalence), level)
    if len(under_floors) and np.isfinite(validated):
        # The threshold's uncertainty and the rule's are independent, so they add in squares.
        shifts = values[under_floors] - values[best[0]]
        lower = validated - np.hypot(validated - lower, np.fmin.reduce(shifts, initial=0))
        upper = validated + np.hypot(upper - validated, np.fmax.reduce(shifts, initial=0))
        lower, upper = np.clip([lower, upper], *goal.measure.bounds)
    notes += [_UNDEFINED] * bool(np.isnan(validated))
    return Trust(optimism, validated, lower, upper, span, tuple(notes))


def _limits(goal: Goal, table: Table, level: float) -> tuple[float, float, float]:
    lower, upper = np.ravel([*goal.measure.interval(table, level)])
    return float(goal.measure.estimate(table)[0]), lower, upper


def _bootstrap(
    goal: Goal, scored: Scored, values: Floats, level: float, resamples: int, seed: int
) -> tuple[float, Integers, list[str]]:
    """How much better a threshold looks in the resample that chose it than in the real data,
    and the percentile limits of its position."""
    drawn, gaps, ends = scored.resamples(np.random.default_rng(seed)), [], []
    for _, counts in zip(track(range(resamples), "Resampling"), drawn, strict=False):
        best, resampled = goal.best(*counts)
        if len(best):
            gaps.append(float(np.mean(resampled[best] - values[best])))
            # Scores that were not drawn, just under the optimum, would have done as well.
            drawn_below = np.flatnonzero(counts[0][: best[0]] + counts[1][: best[0]])
            ends.append((drawn_below.max(initial=-1) + 1, best[-1]))
    usable = [gap for gap in gaps if np.isfinite(gap)]
    lost = resamples - len(usable)
    note = (
        f"{lost} of {resamples} resamples had no finite optimum, and the optimism leaves them out."
    )
    span = np.array([], dtype=int)
    if ends:
        firsts, lasts = np.sort(ends, axis=0).T
        rank = int((1 - level) / 2 * len(ends))
        span = np.array([firsts[rank], lasts[-1 - rank]])
    return float(np.mean(usable)) if usable else np.nan, span, [note] * (lost > 0)


def _under_other_floors(goal: Goal, scored: Scored, best: Integers, level: float) -> Integers:
    """The optima if each floor were higher, or lower, by as much as the sample may misjudge it."""
    scores, cases, controls = scored.distinct()
    if not goal.floors:
        return np.array([], dtype=int)
    chosen = at_prevalence(scored.tables(best[:1], np.array([len(scores)])), goal.prevalence)
    everywhere, stricter, looser = goal.tables(cases, controls), [], []
    for measure, floor in goal.floors:
        lower, upper = np.ravel([*measure.interval(chosen, level)])
        reach = np.nan_to_num((upper - lower) / 2, posinf=np.inf)
        most = np.fmax.reduce(measure.estimate(everywhere))
        stricter.append((measure, min(floor + reach, most)))
        looser.append((measure, floor - reach))
    found = [attrs.evolve(goal, floors=x).best(cases, controls)[0] for x in (stricter, looser)]
    return np.concatenate(found)
