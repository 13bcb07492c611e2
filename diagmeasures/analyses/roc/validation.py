"""How a chosen threshold fares in resamples, and in subjects who did not choose it."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.analyses.roc.goal import Goal, undominated
from diagmeasures.core.progress import track
from diagmeasures.core.table import Table, at_prevalence
from diagmeasures.design.scored import Scored
from diagmeasures.inference.arrays import Floats, Integers

_NO_RULE = "There is no validated value: without a tenth of the subjects, no threshold qualified."
_UNDEFINED = (
    "The validated value is undefined: the rule's cross-validated table has an empty margin."
)


@attrs.frozen
class Validation:
    """The bootstrap's optimism, and the cross-validated value of the measure with its limits."""

    optimism: float
    position_limits: tuple[int, int] | None  # between which the best threshold lies
    bootstrap_notes: tuple[str, ...]
    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    notes: tuple[str, ...] = ()  # on the cross-validation


def assess(goal: Goal, scored: Scored, level: float, resamples: int, seed: int) -> Validation:
    """Bootstrap and cross-validate the choice of the best threshold."""
    _, cases, controls = scored.distinct()
    # A tied threshold that another beats is not offered, but may still be the population's best.
    best, values = goal.optima(cases, controls)
    optimism, percentiles, notes = _bootstrap(goal, scored, values, level, resamples, seed)
    under_floors = _under_other_floors(goal, scored, best, level)
    plausible = np.concatenate([percentiles, under_floors])
    position_limits = None
    if len(plausible):
        position_limits = int(min(plausible.min(), best[0])), int(max(plausible.max(), best[-1]))
    validation = Validation(optimism, position_limits, notes)

    held_out = scored.cross_validated(goal.choice, np.random.default_rng([seed, 1]))
    if held_out is None:
        return attrs.evolve(validation, notes=(_NO_RULE,))
    estimate, lower, upper = _with_limits(goal, at_prevalence(held_out, goal.prevalence), level)
    if len(under_floors) and np.isfinite(estimate):
        # The threshold's uncertainty and the rule's are independent, so they add in squares.
        shifts = values[under_floors] - values[best[0]]
        lower = estimate - np.hypot(estimate - lower, np.fmin.reduce(shifts, initial=0))
        upper = estimate + np.hypot(upper - estimate, np.fmax.reduce(shifts, initial=0))
        lower, upper = np.clip([lower, upper], *goal.measure.bounds)
    notes = (_UNDEFINED,) if np.isnan(estimate) else ()
    return attrs.evolve(validation, estimate=estimate, lower=lower, upper=upper, notes=notes)


def _with_limits(goal: Goal, table: Table, level: float) -> tuple[float, float, float]:
    lower, upper = np.ravel([*goal.measure.interval(table, level)])
    return float(goal.measure.estimate(table)[0]), lower, upper


def _bootstrap(
    goal: Goal, scored: Scored, values: Floats, level: float, resamples: int, seed: int
) -> tuple[float, Integers, tuple[str, ...]]:
    """Return the optimism, the percentile limits of the best position if any, and notes.

    The optimism is the mean by which a resample's best threshold looks better in that resample
    than in the real data, where the measure at each position is `values`.
    """
    drawn = scored.resamples(np.random.default_rng(seed))
    excesses = []
    best_ranges = []
    for _, (cases, controls) in zip(track(range(resamples), "Resampling"), drawn, strict=False):
        best, resampled_values = goal.optima(cases, controls)
        if len(best):
            offered = undominated(best, cases, controls)
            excesses.append(float(np.mean(resampled_values[offered] - values[offered])))
            # Scores that were not drawn, just under the optimum, would have done as well.
            drawn_below = np.flatnonzero(cases[: best[0]] + controls[: best[0]])
            best_ranges.append((drawn_below.max(initial=-1) + 1, best[-1]))

    percentiles = np.array([], dtype=int)
    if best_ranges:
        starts, ends = np.sort(best_ranges, axis=0).T
        rank = int((1 - level) / 2 * len(best_ranges))
        percentiles = np.array([starts[rank], ends[-1 - rank]])
    finite = [excess for excess in excesses if np.isfinite(excess)]
    optimism = float(np.mean(finite)) if finite else np.nan
    if len(finite) == resamples:
        return optimism, percentiles, ()
    note = (
        f"{resamples - len(finite)} of {resamples} resamples had no finite optimum, and the "
        "optimism leaves them out."
    )
    return optimism, percentiles, (note,)


def _under_other_floors(goal: Goal, scored: Scored, best: Integers, level: float) -> Integers:
    """Return the best positions if each floor were higher, or lower, by its margin of error."""
    if not goal.floors:
        return np.array([], dtype=int)
    scores, cases, controls = scored.distinct()
    at_best = at_prevalence(scored.tables(best[:1], np.array([len(scores)])), goal.prevalence)
    at_every_score = goal.tables(cases, controls)
    stricter = []
    looser = []
    for measure, floor in goal.floors:
        lower, upper = np.ravel([*measure.interval(at_best, level)])
        half_width = np.nan_to_num((upper - lower) / 2, posinf=np.inf)
        highest_attainable = np.fmax.reduce(measure.estimate(at_every_score))
        stricter.append((measure, min(floor + half_width, highest_attainable)))
        looser.append((measure, floor - half_width))
    goals = [attrs.evolve(goal, floors=floors) for floors in (stricter, looser)]
    return np.concatenate([other.optima(cases, controls)[0] for other in goals])
