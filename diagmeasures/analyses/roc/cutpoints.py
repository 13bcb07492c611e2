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
    objective = Goal.of(measure, at_least, goal, prevalence)
    settings = CutpointSettings(
        markers.settings.level,
        validate.whole("resamples", resamples, 0),
        validate.whole("seed", seed, 0),
    )
    with np.errstate(all="ignore"), blaming(" or ".join(x.name for x in objective.measures)):
        rows = [
            attrs.evolve(row, unit=unit)
            for unit, area in enumerate(markers.areas)
            for row in _optima(objective, area, settings)
        ]
    return Cutpoints(markers.summary, markers, objective, rows, settings)


def _optima(objective: Goal, area: Area, settings: CutpointSettings) -> list[Optimum]:
    """Return a row for each best threshold of one marker in one group, or a row of notes."""
    if np.isnan(area.auc):
        return [Optimum(notes=area.notes)]
    scores, cases, controls = area.scored.distinct()
    best, values = objective.best(cases, controls)
    if not len(best):
        undefined = "The measure is undefined at every threshold."
        return [
            Optimum(notes=("No threshold meets the floor." if objective.floors else undefined,))
        ]

    validated = validation.assess(
        objective, area.scored, settings.level, settings.resamples, settings.seed
    )
    optimism = validated.optimism
    remarks = [*validated.bootstrap_notes, *validated.notes]
    if np.isinf(values[best[0]]):
        optimism = np.nan
        remarks = [_INFINITE, *validated.notes]
    if objective.floors:
        remarks.append(_FLOOR)
    if len(best) > 1:
        remarks.append(_TIED.format(len(best)))
    if notes.are_few(area.ranking.clusters):
        remarks.append(notes.FEW_CLUSTERS)
    if area.auc < 0.5:
        remarks.append(area.direction_warning)

    threshold_limits: list[object] = [np.nan, np.nan]
    if validated.position_limits is not None:
        threshold_limits = [area.rule(scores, x)[1] for x in validated.position_limits]
        if area.sign < 0:
            threshold_limits.reverse()
    tables = objective.tables(cases, controls).study
    rows = []
    for position in best:
        table = take(tables, position)
        operator, threshold = area.rule(scores, position)
        tp, fp, fn, tn = map(float, cells_of(table))
        rows.append(
            Optimum(
                position=position,
                operator=operator,
                threshold=threshold,
                threshold_lower=threshold_limits[0],
                threshold_upper=threshold_limits[1],
                estimate=values[position],
                optimism=optimism,
                corrected=np.clip(values[position] - optimism, *objective.measure.bounds),
                validated=validated.estimate,
                validated_lower=validated.lower,
                validated_upper=validated.upper,
                sensitivity=float(table.sensitivity),
                specificity=float(table.specificity),
                tp=tp,
                fp=fp,
                fn=fn,
                tn=tn,
                notes=(*remarks, *_few_subjects_notes(area, table)),
            )
        )
    return rows


def _few_subjects_notes(area: Area, table: Table) -> list[str]:
    """Return a note if few subjects decide the rule, which cross-validation cannot rescue."""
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
    scarcest = min(counts, key=lambda key: counts[key])
    if round(counts[scarcest]) >= _HANDFUL:
        return []
    return [
        f"The rule rests on a handful of subjects: fewer than {_HANDFUL} {scarcest}. "
        "Even the validated value may flatter it."
    ]
