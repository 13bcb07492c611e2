"""Areas under ROC curves, and their differences, with the uncertainty of the study's design."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import attrs
import numpy as np

from diagmeasures.inference import auc
from diagmeasures.inference.arrays import Flags, Floats, Integers, over, quietly, sums
from diagmeasures.records.meaning.classify import Records
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE
from diagmeasures.study.design import DISEASED, HEALTHY, LEFT_OUT, Rows
from diagmeasures.study.placements import Placements, Placer
from diagmeasures.study.scored import ByClass, ByUnit, Scored
from diagmeasures.study.study import Study


@attrs.frozen(eq=False, kw_only=True)
class Ranking:
    """One marker in one group, or two on the rows that both share."""

    areas: Sequence[float]
    value: float  # the area, or the first minus the second
    error: float
    subjects: tuple[float, float]  # verified as diseased and as healthy
    sizes: tuple[float, float]  # the independent subjects that those are worth, at least
    scored: Scored | None = None  # for one marker
    average_precision: float = np.nan
    region: tuple[float, float] | None = None  # the design's own limits, if not simple counts
    deviate: float | None = None  # at which those reach the null
    clusters: float = np.inf  # the effective number behind the scarcer class
    gap: str = ""  # strata in which nobody was verified


def rankings(study: Study, signs: dict[str, int], z: float, null: float) -> list[Ranking]:
    """For each group. `signs` has one marker or two, with -1 where lower values are positive."""
    if not study.is_simple:
        return linearised(study, signs, z, null)
    scores, measured = _scores(study.records, signs)
    return [_delong(study.records, scores, rows) for rows in _by_group(study.records, measured)]


def _scores(records: Records, signs: dict[str, int]) -> tuple[list[Floats], Flags]:
    """Turned so that higher points to the condition; and the rows that have them all."""
    measured = np.logical_and.reduce([records.markers[x].states == POSITIVE for x in signs])
    scores = [records.markers[name].scores for name in signs]
    return [x if sign > 0 else -x for x, sign in zip(scores, signs.values(), strict=True)], measured


def _placed(
    study: Study, signs: dict[str, int], place: Placer
) -> tuple[Placements, list[Floats], list[Integers]]:
    (scores, measured), rows = _scores(study.records, signs), study.design.rows
    used = _by_group(study.records, measured & (rows.status != LEFT_OUT) & (rows.weight > 0))
    return Placements.of(study.design, scores, used, place), scores, used


def _by_group(records: Records, chosen: Flags) -> list[Integers]:
    rows = np.flatnonzero(chosen)
    if len(records.group_keys) == 1:
        return [rows]
    sizes = np.bincount(records.group[rows], minlength=len(records.group_keys))
    return np.split(rows[np.argsort(records.group[rows], kind="stable")], np.cumsum(sizes)[:-1])


def _delong(records: Records, scores: list[Floats], rows: Integers) -> Ranking:
    subjects, truth = records.sums["subjects"], records.truth[rows]
    classes = [rows[truth == state] for state in (POSITIVE, NEGATIVE)]
    counts = [None if subjects.strides == (0,) else subjects[x] for x in classes]
    samples = [
        [auc.Sample.of(marker[x], n) for x, n in zip(classes, counts, strict=True)]
        for marker in scores
    ]
    cases, controls = samples[0]
    sizes = cases.size, controls.size
    if len(scores) == 1:
        area, variance = auc.delong(cases, controls)
        return Ranking(
            areas=[area],
            value=area,
            error=variance**0.5,
            subjects=sizes,
            sizes=sizes,
            scored=ByClass(cases, controls),
            average_precision=auc.average_precision(cases, controls),
        )
    if not all(sizes):
        return Ranking(areas=[np.nan] * 2, value=np.nan, error=np.nan, subjects=sizes, sizes=sizes)
    of_cases, of_controls = (
        [
            both[1 - side].placements(x[classes[side]])
            for both, x in zip(samples, scores, strict=True)
        ]
        for side in (0, 1)
    )
    gap, variance = auc.mean_and_variance(of_cases[0] - of_cases[1], counts[0])
    variance += auc.mean_and_variance(of_controls[0] - of_controls[1], counts[1])[1]
    areas = [float(np.average(x, weights=counts[0])) for x in of_cases]
    return Ranking(areas=areas, value=gap, error=variance**0.5, subjects=sizes, sizes=sizes)


@quietly()
def linearised(
    study: Study, signs: dict[str, int], z: float, null: float, place: Placer = auc.whole_placements
) -> list[Ranking]:
    """Through the general mechanism, which serves simple counts and partial areas too."""
    placed, scores, used = _placed(study, signs, place)
    errors, sampled = placed.errors(), placed.sampled()
    lower, upper = sampled.limits(placed.statistic(), np.full(len(used), z))
    deviates = sampled.deviate(placed.statistic(), null)
    clusters, found = sampled.clusters()[:, :2].min(axis=1), []
    for group, (rows, gap) in enumerate(zip(used, sampled.gaps(), strict=True)):
        design, known = study.design.within(rows), np.nan if gap else 1
        own, scored = design.rows, ByUnit(design, scores[0][rows])
        diseased, healthy = (own.subjects[own.status == x].sum() for x in (DISEASED, HEALTHY))
        found.append(
            Ranking(
                areas=list(placed.areas[:, group] * known),
                value=placed.values[group] * known,
                error=errors[group] * known,
                subjects=(diseased, healthy),
                sizes=(_worth(own, DISEASED), _worth(own, HEALTHY)),
                scored=scored,
                average_precision=_precision(scored) if len(scores) == 1 else np.nan,
                region=(lower[group], upper[group]),
                deviate=deviates[group],
                clusters=clusters[group],
                gap=gap,
            )
        )
    return found


def _precision(scored: Scored) -> float:
    scores, *counts = scored.distinct()
    return auc.average_precision(*(auc.Sample.of(scores, x) for x in counts))


@quietly()
def between_groups(
    study: Study, signs: dict[str, int], groups: list[Ranking], z: float
) -> list[Ranking]:
    """For each pair of one marker's `groups`, the first's area minus the second's."""
    sides = np.triu_indices(len(groups), 1)
    found = [
        Ranking(
            areas=[a.value, b.value],
            value=a.value - b.value,
            error=float(np.hypot(a.error, b.error)),
            subjects=(a.subjects[0] + b.subjects[0], a.subjects[1] + b.subjects[1]),
            sizes=(min(a.sizes[0], b.sizes[0]), min(a.sizes[1], b.sizes[1])),
            clusters=min(a.clusters, b.clusters),
            gap=a.gap or b.gap,
        )
        for a, b in combinations(groups, 2)
    ]
    if study.is_simple:
        return found
    placed = _placed(study, signs, auc.whole_placements)[0]
    sampled, statistic = placed.sampled().between(*sides), placed.statistic(*sides)
    lower, upper = sampled.limits(statistic, np.full(len(found), z))
    errors, deviates = placed.errors(*sides), sampled.deviate(statistic, 0.0)
    return [
        attrs.evolve(x, error=errors[i], region=(lower[i], upper[i]), deviate=deviates[i])
        for i, x in enumerate(found)
    ]


def _worth(rows: Rows, status: int) -> float:
    """Kish's effective number of sampling units in a class."""
    own = rows.take(rows.status == status)
    squares = own.square if own.cluster is None else sums(own.units()[0], own.weight) ** 2
    return float(over(own.weight.sum() ** 2, squares.sum()))
