"""The ways in which groups are compared, each giving every pair's inference and an overall test."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from diagmeasures.analyses.compare_groups.result import Homogeneity
from diagmeasures.core import delta, propimp, rates
from diagmeasures.core.applicable import plan
from diagmeasures.core.facts import is_ratio
from diagmeasures.core.families import Proportion, counts_of
from diagmeasures.core.general import PROPIMP
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table, is_simple, moved, prevalence_is_fixed, take
from diagmeasures.core.traits import traits_of
from diagmeasures.inference import conditional, contrasts
from diagmeasures.inference import several_binomials as several
from diagmeasures.inference import two_binomials as two
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.inference.normal import chi_square_p, deviate_of
from diagmeasures.measuring import contrast
from diagmeasures.measuring.contrast import Contrast, Question
from diagmeasures.study.study import Study

Found = tuple[list[Contrast], Homogeneity]

_SMALL = 5  # an expected count under which a proportion's test is exact
_TINY = 3  # one under which any other measure's own limits are not trusted to give a p-value
_STAGES = np.array([0.04, 0.1, 0.17, 0.25, 0.35, 0.45, 0.6, 0.8, 1])  # of the farthest deviate
_SCORE = "score intervals (Mee 1984; Koopman 1984)"
_SHARED_VALUE = "the least chi-square of normal deviates at which the groups' limits share a value"
_EXACT = "An expected count is under 5, so p is from Fisher's exact test."
_SPARSE = f"An expected count is under {_TINY}, so a more cautious method was used."


@attrs.frozen(eq=False, slots=False)
class Groups:
    """One test's tables in several groups."""

    study: Study
    all_tables: Table
    positions: Integers  # among the study's tables
    labels: list[str]
    question: Question

    @cached_property
    def tables(self) -> Table:
        return take(self.all_tables, self.positions)

    def take(self, members: Integers) -> Groups:
        if len(members) == len(self.positions):
            return self
        labels = [self.labels[i] for i in members]
        return attrs.evolve(self, positions=self.positions[members], labels=labels)

    def pairs(self) -> tuple[Integers, Integers]:
        first, second = np.triu_indices(len(self.positions), 1)
        return first, second


def is_default(measure: BaseMeasure) -> bool:
    return measure.method in (None, measure.methods[0])


def compare(measure: BaseMeasure, groups: Groups) -> Found:
    """For groups in which the measure and its limits are defined."""
    method = plan(measure, groups.tables)[0]
    if isinstance(measure, Proportion) and method.name == "wilson":
        return _binomial(measure, groups)
    if method is PROPIMP and not is_simple(groups.tables):
        found = _region_pairs(measure, groups, *groups.pairs())
        return found, _region_overall(measure, groups, found)
    found, overall = _own_limits(measure, groups, method.name)
    if not is_simple(groups.tables):
        return found, overall
    sparse, any_sparse = _tiny(measure, groups)
    if not is_default(measure):
        caution = f"An expected count is under {_TINY}, so p is approximate."
        found = [
            attrs.evolve(x, notes=(caution,)) if y else x
            for x, y in zip(found, sparse, strict=True)
        ]
        return found, attrs.evolve(overall, note=caution * any_sparse)
    if sparse.any():
        first, second = (side[sparse] for side in groups.pairs())
        for place, safer in zip(
            np.flatnonzero(sparse), _region_pairs(measure, groups, first, second), strict=True
        ):
            found[place] = attrs.evolve(safer, notes=(_SPARSE,))
    if any_sparse:
        overall = attrs.evolve(_region_overall(measure, groups, found), note=_SPARSE)
    return found, overall


def _chi_square(
    measure: BaseMeasure, statistic: float, groups: int, method: str, description: str
) -> Homogeneity:
    p = float(chi_square_p(statistic, groups - 1))
    return Homogeneity(
        measure=measure,
        statistic=statistic,
        df=groups - 1,
        p_value=p,
        method=method,
        description=description,
    )


def _binomial(measure: Proportion, groups: Groups) -> Found:
    """A simple proportion has classical answers."""
    hits, misses = counts_of(measure, groups.tables.study)
    first, second = groups.pairs()
    a, b, c, d = hits[first], misses[first], hits[second], misses[second]
    asked, z = groups.question, deviate_of(groups.question.level)
    lower, upper = np.where(a + c > 0, two.ratio_score(a, b, c, d, z), np.nan)
    found = contrast.listed(
        np.where(a * d == b * c, 0.0, two.pearson_deviate(a, b, c, d)),
        two.difference_score(a, b, c, d, z),
        (lower, upper),
        "score",
        f"{_SCORE} and Pearson's chi-square test",
        two.difference_deviate(a, b, c, d, asked.boundary) if asked.has_margin else None,
    )
    small = np.flatnonzero(two.least_expected(a, b, c, d) < _SMALL)
    exact = [
        conditional.fisher_p(a[small], b[small], c[small], d[small], 1.0, side)
        for side in ("two-sided", "less", "greater")
    ]
    for place, p, less, greater in zip(small, *exact, strict=True):
        how = f"{_SCORE} and Fisher's exact test"
        found[place] = attrs.evolve(
            found[place],
            p_value=p,
            tails=(less, greater),
            method="fisher",
            description=how,
            notes=(_EXACT,),
        )
    overall = _chi_square(
        measure, several.pearson(hits, misses), len(hits), "score", "Pearson's chi-square"
    )
    if several.least_expected(hits, misses) >= _SMALL:
        return found, overall
    p, simulated = several.fisher_p(hits, misses)
    note = _EXACT + f" It was simulated, from {several.DRAWS:,} seeded tables." * simulated
    how = "Fisher's exact test (Freeman and Halton 1951)"
    return found, attrs.evolve(overall, p_value=p, method="fisher", description=how, note=note)


def _correlation(measure: BaseMeasure, tables: Table) -> Floats:
    if tables.origin.sampling is None:
        return np.eye(len(tables.tp))
    return tables.origin.sampling.correlation(delta.gradient(measure.estimate, tables))


def _own_limits(measure: BaseMeasure, groups: Groups, method: str) -> Found:
    """Through each group's own confidence limits."""
    curves, (first, second) = contrast.curves_of(measure, groups.tables), groups.pairs()
    correlation, name = _correlation(measure, groups.tables), f"{method}-limits"
    pairs = curves.take(first).at, curves.take(second).at, correlation[first, second]
    asked, how = groups.question, f"combining the groups' own {method} limits"
    at_margin = contrast.reaching(*pairs, asked.boundary) if asked.has_margin else None
    found = contrast.listed(*contrast.from_curves(measure, *pairs, asked.z), name, how, at_margin)
    statistic = contrasts.homogeneity(curves, correlation)
    return found, _chi_square(measure, statistic, len(correlation), name, _SHARED_VALUE)


def _tiny(measure: BaseMeasure, groups: Groups) -> tuple[Flags, bool]:
    """For each pair, and for all groups: is a rate that the measure uses too thinly observed?"""
    traits, (first, second) = traits_of(measure), groups.pairs()
    sampled = traits.moves_with_prevalence and not prevalence_is_fixed(groups.tables)
    used = [traits.uses_sensitivity, traits.uses_specificity, sampled]
    hits, misses = (x[used] for x in rates.hits_and_misses(rates.stacked(groups.tables.study)))
    least = two.least_expected(hits[:, first], misses[:, first], hits[:, second], misses[:, second])
    overall = any(several.least_expected(*x) < _TINY for x in zip(hits, misses, strict=True))
    return np.logical_or.reduce(least < _TINY, axis=0), overall


def _region_pairs(
    measure: BaseMeasure, groups: Groups, first: Integers, second: Integers
) -> list[Contrast]:
    sampling = groups.study.sampled.between(groups.positions[first], groups.positions[second])
    tables = take(groups.tables, first), take(groups.tables, second)
    return contrast.from_sampling(measure, sampling, *tables, groups.question)


def _region_overall(measure: BaseMeasure, groups: Groups, pairs: list[Contrast]) -> Homogeneity:
    statistic = pairs[0].statistic
    if len(pairs) > 1:
        sampled = groups.study.table_of(groups.study.sampled.take(groups.positions))
        tables = moved(sampled, groups.tables.origin.target)
        # No group has to go much farther than the two that lie farthest apart.
        farthest = max((abs(x.z) for x in pairs if np.isfinite(x.z)), default=5.0)
        deviates = _STAGES * (1 + 1.3 * farthest)
        limits = propimp.limits(measure, tables, deviates[:, None])
        estimates = measure.estimate(tables)
        curves = contrasts.Curves.through(deviates, estimates, limits, is_ratio(measure))
        statistic = contrasts.homogeneity(curves, _correlation(measure, tables))
    return _chi_square(measure, statistic, len(groups.positions), "propimp-limits", _SHARED_VALUE)
