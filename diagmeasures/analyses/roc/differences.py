"""Differences of areas: between markers on the same rows, and between groups.

They are DeLong's, unless an area's standard error cannot be trusted. A small sample that happens to
separate the classes well also has a small error, and so has one that happens to lack a heavy row
or a large cluster on the wrong side. Each area's own limits allow for both, and are then combined.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import attrs
import numpy as np

from diagmeasures.analyses.roc.area import AreaSettings, cautions
from diagmeasures.analyses.roc.differences_result import (
    DELONG,
    HOLM,
    MOVER,
    Difference,
    Equality,
    RocComparison,
    RocGroupComparison,
)
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.core import messages
from diagmeasures.core.errors import FormulaError, listing
from diagmeasures.core.progress import track
from diagmeasures.design.areas import Areas, areas_of
from diagmeasures.design.ranking import Covariance, Ranking, estimates_of
from diagmeasures.estimation import margins
from diagmeasures.estimation.margins import Margin
from diagmeasures.inference.arrays import ignoring_float_errors
from diagmeasures.inference.auc_limits import AreaPairs, equality_test
from diagmeasures.inference.normal import deviate_of_t, holm, p_value, t_of_deviate
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report.summary import Summary

_HIGH_AREA = 0.85
_FEW_MISPLACED = 2  # the scarcer class's size times one minus the area
_FEW = 20  # subjects of a class
_ROUGH = f"There are fewer than {_FEW} cases or controls, so the interval and p are rough."
_BY_HOLM = "DeLong's test of all the areas can reject too often here, so p is the least Holm p."
_LACKING = "no {} subject has both markers"


@attrs.frozen(eq=False)
class _Pair:
    """Two areas, with their names and what there is to remark on them."""

    names: tuple[object, object]
    first: Ranking
    second: Ranking
    covariance: Covariance
    subjects: float
    remarks: list[str]

    @property
    def difference(self) -> float:
        return self.first.area - self.second.area

    @property
    def error(self) -> float:
        (first, shared), (_, second) = self.covariance.matrix
        variance = first + second - 2 * shared
        if np.isnan(self.difference + variance):
            return np.nan
        return float(variance**0.5) if variance > 1e-12 * (first + second) else 0.0

    @property
    def are_perfectly_correlated(self) -> bool:
        """Return whether both areas vary but their difference does not, which bounds nothing."""
        return self.error == 0 and self.first.error > 0

    @property
    def correlation(self) -> float:
        (first, shared), (_, second) = self.covariance.matrix
        return float(shared / np.sqrt(first * second)) if first * second > 0 else 0.0


@ignoring_float_errors()
def of_markers(markers: Markers, margin: float | None) -> RocComparison:
    """Compare the areas of each pair of markers within each group, on the rows that both have."""
    study = markers.study
    signs = markers.signs
    settings = markers.settings
    if len(signs) < 2:
        raise FormulaError(
            f"{messages.analysis('compare')} needs two or more markers, as in m1 + m2 ~ truth.",
            option="formula",
        )
    noninferiority = _margin(margin)
    groups = len(study.records.group_keys)
    pairs = []
    states = {}
    for names in track(list(combinations(signs, 2)), "Comparing"):
        areas = areas_of(study, {name: signs[name] for name in names})
        pairs += [_of_two_markers(names, areas, group, groups + group) for group in range(groups)]
        states[" vs ".join(names)] = study.accounted(*names)
    summary = Summary.of(study, states, (pair.first.gap for pair in pairs), strict=False)
    summary = attrs.evolve(summary, notes=[*summary.notes, *markers.direction_warnings])

    rows = _differences(pairs, settings, noninferiority)  # by pair, and then by group
    tests = []
    if len(signs) > 2:  # the overall test needs the rows that have every marker
        areas = areas_of(study, signs)
    for group in range(groups):
        rows[group::groups] = _holm_adjusted(rows[group::groups])
        members = range(group, groups * len(signs), groups)
        test = _equality(areas, members, rows[group::groups], settings)
        tests.append(attrs.evolve(test, subjects=sum(areas.rankings[group].subjects)))
    return RocComparison(summary, rows, tests, settings.level)


@ignoring_float_errors()
def of_groups(markers: Markers, margin: float | None) -> RocGroupComparison:
    """Compare the areas of each marker between each pair of groups."""
    study = markers.study
    settings = markers.settings
    noninferiority = _margin(margin)
    labels = study.compared_groups(example="marker ~ truth | site")
    rows = []
    tests = []
    for marker, sign in markers.signs.items():
        areas = areas_of(study, {marker: sign})
        positions = list(combinations(range(len(labels)), 2))
        pairs = [_of_two_groups(labels, areas, *both) for both in track(positions, "Comparing")]
        family = _holm_adjusted(_differences(pairs, settings, noninferiority))
        rows += family

        members = [i for i, ranking in enumerate(areas.rankings) if not np.isnan(ranking.area)]
        test = _equality(areas, members, family, settings)
        if left_out := [as_text(label) for i, label in enumerate(labels) if i not in members]:
            test = attrs.evolve(test, note=f"Left out: {listing(left_out)}. {test.note}".strip())
        tests.append(
            attrs.evolve(test, subjects=sum(sum(areas.rankings[i].subjects) for i in members))
        )
    return RocGroupComparison(markers.summary, rows, tests, settings.level)


def _margin(margin: float | None) -> Margin | None:
    return None if margin is None else Margin(-margins.size_of(margin, "an AUC", 1.0))


def _of_two_markers(names: tuple[str, str], areas: Areas, i: int, j: int) -> _Pair:
    first, second = areas.rankings[i], areas.rankings[j]
    remarks = cautions(first, _LACKING)
    return _Pair(names, first, second, areas.covariance([i, j]), sum(first.subjects), remarks)


def _of_two_groups(labels: list[object], areas: Areas, i: int, j: int) -> _Pair:
    first, second = areas.rankings[i], areas.rankings[j]
    remarks = [
        f"{as_text(labels[k])}: {note}" for k in (i, j) for note in cautions(areas.rankings[k])
    ]
    subjects = sum(first.subjects) + sum(second.subjects)
    return _Pair((labels[i], labels[j]), first, second, areas.covariance([i, j]), subjects, remarks)


def _needs_mover(rankings: Sequence[Ranking], settings: AreaSettings) -> bool:
    """Return whether these areas are compared through their own limits, and not by DeLong."""
    if settings.method == "wald" or any(np.isnan(ranking.area) for ranking in rankings):
        return False
    return any(x.has_design or _is_extreme_on_few(x) for x in rankings)


def _is_extreme_on_few(ranking: Ranking) -> bool:
    misplaced = min(ranking.area, 1 - ranking.area)
    return misplaced <= 1 - _HIGH_AREA and min(ranking.sizes) * misplaced < _FEW_MISPLACED


def _differences(
    pairs: list[_Pair], settings: AreaSettings, margin: Margin | None
) -> list[Difference]:
    """Return each pair's difference: by DeLong, or by MOVER where that cannot be trusted."""
    rows = [_by_delong(pair, settings, margin) for pair in pairs]
    chosen = [
        i
        for i, pair in enumerate(pairs)
        if _needs_mover([pair.first, pair.second], settings) and not pair.are_perfectly_correlated
    ]
    areas = AreaPairs(
        estimates_of([pairs[i].first for i in chosen]),
        estimates_of([pairs[i].second for i in chosen]),
        np.array([pairs[i].correlation for i in chosen]),
    )
    lower, upper = areas.mover_limits(settings.z)
    p_values = p_value(areas.mover_deviate(0.0, settings.z))
    at_margin = np.full(len(chosen), np.nan)
    if margin is not None:
        at_margin = margin.p_value(areas.mover_deviate(margin.boundary, settings.z))
    for place, i in enumerate(chosen):
        pair = pairs[i]
        remarks = list(pair.remarks)
        if not pair.first.has_design:
            remarks.append(_mover_note())
        if settings.method == "logit":
            remarks.append("Each area's union limits were combined, not its logit limits alone.")
        rows[i] = attrs.evolve(
            rows[i],
            lower=float(lower[place]),
            upper=float(upper[place]),
            p_value=np.nan if np.isnan(lower[place]) else float(p_values[place]),
            p_noninferior=float(at_margin[place]),
            df=min(pair.first.df, pair.second.df),
            method=MOVER,
            rankings=(pair.first, pair.second),
            note=" ".join(remarks),
        )
    return rows


def _mover_note() -> messages.Note:
    return messages.Note(
        "DeLong's limits are too narrow where so extreme an area rests on so few subjects. These "
        "limits and p are by Zou and Donner's method (MOVER).",
        f"For DeLong's, give {messages.option('method', 'wald')}.",
        option="method",
    )


def _by_delong(pair: _Pair, settings: AreaSettings, margin: Margin | None) -> Difference:
    """Return the difference plus or minus z errors, or t errors under clusters."""
    difference = pair.difference
    error = pair.error
    df = pair.covariance.df
    remarks = list(pair.remarks)
    if 0 < min(*pair.first.subjects, *pair.second.subjects) < _FEW:
        remarks.append(_ROUGH)
    half_width = statistic = p = p_noninferior = np.nan
    has_limits = not np.isnan(pair.first.design_effect + pair.second.design_effect)
    if has_limits and error > 0:
        half_width = float(t_of_deviate(settings.z, df)) * error
        statistic = difference / error
        p = float(p_value(deviate_of_t(statistic, df)))
        if margin is not None:
            at_margin = deviate_of_t((difference - margin.boundary) / error, df)
            p_noninferior = float(margin.p_value(at_margin))
    elif has_limits and error == 0 and abs(difference) < 1e-12:
        statistic = 0.0
        p = 1.0
        remarks.append("The two rank the classes alike, so there is no interval.")
    elif has_limits and not np.isnan(difference):
        remarks.append("No interval or test: the standard error is 0 or undefined.")
    return Difference(
        first=pair.names[0],
        second=pair.names[1],
        difference=difference,
        lower=float(np.maximum(difference - half_width, -1)),
        upper=float(np.minimum(difference + half_width, 1)),
        p_value=p,
        z=statistic,
        std_error=error,
        estimate_first=pair.first.area,
        estimate_second=pair.second.area,
        n=int(pair.subjects),
        note=" ".join(remarks),
        method=DELONG,
        df=df,
        margin=margin,
        p_noninferior=p_noninferior,
    )


def _holm_adjusted(family: list[Difference]) -> list[Difference]:
    p_values = holm(np.array([row.p_value for row in family]))
    return [attrs.evolve(row, p_adjusted=p) for row, p in zip(family, p_values, strict=True)]


def _equality(
    areas: Areas, members: Sequence[int], pairs: list[Difference], settings: AreaSettings
) -> Equality:
    """Return the test that these areas are all equal. `pairs` holds their differences."""
    rankings = [areas.rankings[member] for member in members]
    if len(members) < 2 or any(np.isnan(ranking.area) for ranking in rankings):
        return Equality(note="Undefined: fewer than two areas can be estimated on these rows.")
    if not _needs_mover(rankings, settings):
        covariance = areas.covariance(members)
        has_limits = not any(np.isnan(ranking.design_effect) for ranking in rankings)
        if has_limits and np.isfinite(covariance.matrix).all():
            estimates = np.array([ranking.area for ranking in rankings])
            test = equality_test(estimates, covariance.matrix, covariance.df)
            if not np.isnan(test.p_value):
                return Equality(method=DELONG, **attrs.asdict(test))
    least = float(np.fmin.reduce([pair.p_adjusted for pair in pairs]))
    if np.isnan(least):
        return Equality(note="Undefined: no pair of these areas has a p-value.")
    return Equality(p_value=least, method=HOLM, note=_BY_HOLM)
