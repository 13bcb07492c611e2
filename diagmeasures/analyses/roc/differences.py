"""Differences of areas: between markers on the same rows, and between groups."""

from itertools import combinations

import attrs
import numpy as np

from diagmeasures.analyses.roc.area import cautions
from diagmeasures.analyses.roc.differences_result import (
    Difference,
    RocComparison,
    RocGroupComparison,
)
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.core.errors import FormulaError
from diagmeasures.inference.normal import holm, p_value
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report.summary import Summary
from diagmeasures.study.areas import Ranking, between_groups, rankings

_FEW = 20  # subjects of a class


def of_markers(markers: Markers) -> RocComparison:
    study, signs, z = markers.study, markers.signs, markers.settings.z
    if len(signs) < 2:
        raise FormulaError("compare() needs two or more markers, as in m1 + m2 ~ truth.")
    pairs, results = list(combinations(signs, 2)), study.records.results
    ranked = [rankings(study, {name: signs[name] for name in pair}, z, 0.0) for pair in pairs]
    states = {f"{a} vs {b}": np.maximum(results[a], results[b]) for a, b in pairs}
    summary = Summary.of(study, states, (x.gap for groups in ranked for x in groups), strict=False)
    summary = attrs.evolve(summary, notes=[*summary.notes, *markers.doubts])
    found = [
        [_difference(pair, x, z, cautions(x) + _rough(x, "There are")) for x in groups]
        for pair, groups in zip(pairs, ranked, strict=True)
    ]
    by_group = [_adjusted(list(family)) for family in zip(*found, strict=True)]
    rows = [row for groups in zip(*by_group, strict=True) for row in groups]
    return RocComparison(summary, rows, markers.settings.level)


def of_groups(markers: Markers) -> RocGroupComparison:
    study, z, rows = markers.study, markers.settings.z, []
    labels = study.compared_groups("compare_groups() needs groups, as in marker ~ truth | site.")
    for marker, sign in markers.signs.items():
        groups = [area.ranking for area in markers.areas_of(marker)]
        said = [
            [f"{as_text(label)}: {note}" for note in cautions(x)]
            for label, x in zip(labels, groups, strict=True)
        ]
        family = []
        pairs = combinations(range(len(labels)), 2)
        for (i, j), x in zip(pairs, between_groups(study, {marker: sign}, groups, z), strict=True):
            rough = _rough(x, "A group has")
            family.append(_difference((labels[i], labels[j]), x, z, said[i] + said[j] + rough))
        rows += _adjusted(family)
    return RocGroupComparison(markers.summary, rows, markers.settings.level)


def _rough(found: Ranking, opening: str) -> list[str]:
    """DeLong's limits for a difference are too narrow in small samples. A design's are not."""
    note = f"{opening} fewer than {_FEW} cases or controls, so the interval and p are rough."
    return [note] * bool(found.region is None and 0 < min(found.sizes) < _FEW)


def _adjusted(family: list[Difference]) -> list[Difference]:
    p_values = holm(np.array([row.p_value for row in family]))
    return [attrs.evolve(row, p_adjusted=p) for row, p in zip(family, p_values, strict=True)]


def _difference(
    pair: tuple[object, object], found: Ranking, z: float, said: list[str]
) -> Difference:
    gap, error = found.value, found.error
    lower = upper = statistic = p = np.nan
    if error > 1e-12 and not np.isnan(gap):
        lower, upper = found.region or (gap - z * error, gap + z * error)
        statistic = gap / error
        p = float(p_value(statistic if found.deviate is None else found.deviate))
    elif not np.isnan(error) and abs(gap) < 1e-12:
        statistic, p = 0.0, 1.0
        said.append("The two rank the classes alike, so there is no interval.")
    elif not np.isnan(gap):
        said.append("No interval or test: the standard error is 0 or undefined.")
    return Difference(
        first=pair[0],
        second=pair[1],
        difference=gap,
        lower=float(np.maximum(lower, -1)),
        upper=float(np.minimum(upper, 1)),
        p_value=p,
        z=statistic,
        std_error=error,
        estimate_first=found.areas[0],
        estimate_second=found.areas[1],
        n=int(sum(found.subjects)),
        note=" ".join(said),
    )
