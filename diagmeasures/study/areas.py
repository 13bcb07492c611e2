"""Areas under ROC curves, and their differences, with the uncertainty of the study's design."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from diagmeasures.inference import auc
from diagmeasures.inference.arrays import Flags, Floats, Integers, over, quietly, sums
from diagmeasures.records.meaning.classify import Records
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE
from diagmeasures.study.design import DISEASED, HEALTHY, LEFT_OUT, Rows
from diagmeasures.study.placements import Placements
from diagmeasures.study.resampling import ByClass, ByUnit, Resampler
from diagmeasures.study.study import Study


@attrs.frozen(eq=False, kw_only=True)
class Ranking:
    """One marker in one group, or two on the rows that both share."""

    areas: Sequence[float]
    value: float  # the area, or the first minus the second
    error: float
    subjects: tuple[float, float]  # verified as diseased and as healthy
    sizes: tuple[float, float]  # the independent subjects that those are worth, at least
    resampler: Resampler | None = None  # for one marker
    region: tuple[float, float] | None = None  # the design's own limits, if not simple counts
    deviate: float | None = None  # at which those reach a difference of zero
    clusters: float = np.inf  # the effective number behind the scarcer class
    gap: str = ""  # strata in which nobody was verified


def rankings(study: Study, signs: dict[str, int], z: float) -> list[Ranking]:
    """For each group. `signs` has one marker or two, with -1 where lower values are positive."""
    records = study.records
    measured = np.logical_and.reduce([records.markers[x].states == POSITIVE for x in signs])
    scores = [x if signs[k] > 0 else -x for k in signs for x in [records.markers[k].scores]]
    if study.is_simple:
        return [_delong(records, scores, rows) for rows in _by_group(records, measured)]
    rows = study.design.rows
    used = _by_group(records, measured & (rows.status != LEFT_OUT) & (rows.weight > 0))
    return _linearised(study, scores, used, z)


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
        resampler = ByClass(cases, controls)
        return Ranking(
            areas=[area],
            value=area,
            error=variance**0.5,
            subjects=sizes,
            sizes=sizes,
            resampler=resampler,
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
def _linearised(
    study: Study, scores: list[Floats], used: list[Integers], z: float
) -> list[Ranking]:
    placed = Placements.of(study.design, scores, used)
    errors, sampled = placed.errors(), placed.sampled()
    lower, upper = sampled.limits(placed.statistic(), np.full(len(used), z))
    deviates = sampled.deviate(placed.statistic(), 0.0) if len(scores) > 1 else None
    clusters, found = sampled.clusters()[:, :2].min(axis=1), []
    for group, (rows, gap) in enumerate(zip(used, sampled.gaps(), strict=True)):
        own, known = study.design.rows.take(rows), np.nan if gap else 1
        diseased, healthy = (own.subjects[own.status == x].sum() for x in (DISEASED, HEALTHY))
        found.append(
            Ranking(
                areas=list(placed.areas[:, group] * known),
                value=placed.values[group] * known,
                error=errors[group] * known,
                subjects=(diseased, healthy),
                sizes=(_worth(own, DISEASED), _worth(own, HEALTHY)),
                resampler=ByUnit(own, scores[0][rows]),
                region=(lower[group], upper[group]),
                deviate=None if deviates is None else deviates[group],
                clusters=clusters[group],
                gap=gap,
            )
        )
    return found


def _worth(rows: Rows, status: int) -> float:
    """Kish's effective number of sampling units in a class."""
    own = rows.take(rows.status == status)
    squares = own.square if own.cluster is None else sums(own.units()[0], own.weight) ** 2
    return float(over(own.weight.sum() ** 2, squares.sum()))
