"""`roc(...).cutpoints()`: the thresholds at which a measure is best."""

from collections.abc import Mapping

import attrs
import numpy as np

from diagmeasures.analyses.roc import validation
from diagmeasures.analyses.roc.area import Area
from diagmeasures.analyses.roc.cutpoints_result import Cutpoints, CutpointSettings, Optimum
from diagmeasures.analyses.roc.goal import Goal
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.core import validate
from diagmeasures.core.errors import blaming
from diagmeasures.core.lookup import OneMeasure
from diagmeasures.core.table import Table, cells_of, take
from diagmeasures.estimation import notes

_HANDFUL = 10
_FLOOR = "A floor is met in this sample only: new subjects will often fall below it."
_TIED = "{:,} thresholds tie. The validated value is for taking the middle one of a tie."
_INFINITE = (
    "The best value is infinite, because a cell is empty; it has no optimism. Consider a floor."
)


def find(
    markers: Markers,
    *,
    measure: OneMeasure,
    at_least: Mapping[OneMeasure, float] | None,
    goal: str | None,
    prevalence: float | None,
    resamples: int,
    seed: int,
) -> Cutpoints:
    aim = Goal.of(measure, at_least, goal, prevalence)
    settings = CutpointSettings(
        markers.settings.level,
        validate.whole("resamples", resamples, 0),
        validate.whole("seed", seed, 0),
    )
    with np.errstate(all="ignore"), blaming(" or ".join(m.name for m in aim.measures)):
        rows = [
            attrs.evolve(row, unit=unit)
            for unit, area in enumerate(markers.areas)
            for row in _optima(aim, area, settings)
        ]
    return Cutpoints(markers.summary, markers, aim, rows, settings)


def _optima(aim: Goal, area: Area, settings: CutpointSettings) -> list[Optimum]:
    if np.isnan(area.auc):
        return [Optimum(notes=area.notes)]
    scores, cases, controls = area.scored.distinct()
    best, values = aim.best(cases, controls)
    if not len(best):
        undefined = "The measure is undefined at every threshold."
        return [Optimum(notes=("No threshold meets the floor." if aim.floors else undefined,))]
    trust = validation.assess(aim, area.scored, settings.level, settings.resamples, settings.seed)
    said = [*trust.notes, *[_FLOOR] * bool(aim.floors)]
    if np.isinf(values[best[0]]):
        trust = attrs.evolve(trust, optimism=np.nan)
        said = [_INFINITE, *(note for note in said if "optimism" not in note)]
    said += [_TIED.format(len(best))] * (len(best) > 1)
    said += [notes.FEW_CLUSTERS] * bool(notes.are_few(area.ranking.clusters))
    said += [area.doubt] * bool(area.auc < 0.5)
    ends = [area.rule(scores, x)[1] for x in trust.span or ()][:: area.sign] or [np.nan] * 2
    table, rows = aim.tables(cases, controls).study, []
    for position in best:
        at, (operator, threshold) = take(table, position), area.rule(scores, position)
        tp, fp, fn, tn = map(float, cells_of(at))
        rows.append(
            Optimum(
                position=position,
                operator=operator,
                threshold=threshold,
                threshold_lower=ends[0],
                threshold_upper=ends[1],
                estimate=values[position],
                optimism=trust.optimism,
                corrected=np.clip(values[position] - trust.optimism, *aim.measure.bounds),
                validated=trust.validated,
                validated_lower=trust.lower,
                validated_upper=trust.upper,
                sensitivity=float(at.sensitivity),
                specificity=float(at.specificity),
                tp=tp,
                fp=fp,
                fn=fn,
                tn=tn,
                notes=(*said, *_thin_ground(area, at)),
            )
        )
    return rows


def _thin_ground(area: Area, table: Table) -> list[str]:
    """Cross-validation cannot rescue a rule that few subjects decide."""
    if not table.positives or not table.negatives:
        return [f"{'Everybody' if table.positives else 'Nobody'} tests positive at this threshold."]
    diseased, healthy = area.ranking.subjects
    positives = float(table.sensitivity * diseased + (1 - table.specificity) * healthy)
    counts = {
        "test positive": positives,
        "test negative": diseased + healthy - positives,
        "have the condition": diseased,
        "lack the condition": healthy,
    }
    what = min(counts, key=lambda key: counts[key])
    if round(counts[what]) >= _HANDFUL:
        return []
    return [
        f"The rule rests on a handful of subjects: fewer than {_HANDFUL} {what}. "
        "Even the validated value may flatter it."
    ]
