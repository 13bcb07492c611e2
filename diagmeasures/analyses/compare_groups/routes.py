"""The ways in which groups are compared, each giving every pair's inference and an overall test."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from diagmeasures.analyses.compare_groups import homogeneity
from diagmeasures.analyses.compare_groups.result import Homogeneity
from diagmeasures.core import rates
from diagmeasures.core.applicable import plan
from diagmeasures.core.exact import EXACT
from diagmeasures.core.families import Proportion, counts_of
from diagmeasures.core.general import RAO_SCOTT
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.origin import Sample
from diagmeasures.core.table import Table, is_simple, prevalence_is_fixed, take
from diagmeasures.core.traits import traits_of
from diagmeasures.estimation import contrast
from diagmeasures.estimation.contrast import Contrast, Question
from diagmeasures.estimation.monotone_equivalents import MonotoneEquivalent
from diagmeasures.estimation.sampled_contrast import WALD, Pairs, by_score, by_wald
from diagmeasures.inference import conditional, contrasts
from diagmeasures.inference import several_binomials as several
from diagmeasures.inference import two_binomials as two
from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.inference.multinomial import Multinomial
from diagmeasures.inference.normal import deviate_of

Found = tuple[list[Contrast], Homogeneity]

_SMALL = 5  # an expected count under which a proportion's test is exact
_ROUGH = 3  # one under which any other measure's p-value is called approximate
_TINY = 1  # and one under which that measure's groups take their exact limits
_SCORE = "score intervals (Mee 1984; Koopman 1984)"
_TAKES_F = (
    "With clusters the chi-square of the {} limits rejects too often, so this is rao-scott's F."
)
_FISHER = "An expected count is under 5, so p is from Fisher's exact test."
_APPROXIMATE = f"An expected count is under {_ROUGH}, so p is approximate."
_SPARSE = f"An expected count is under {_TINY}, so the groups' exact limits were combined."


@attrs.frozen(eq=False, slots=False)
class Groups:
    """One test's tables in several groups."""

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


def compare(measure: BaseMeasure, groups: Groups, lead: MonotoneEquivalent | None) -> Found:
    """Compare groups in which the measure and its limits are defined.

    With a `lead`, the measure keeps its own limits and takes its leader's tests.
    """
    method = plan(measure, groups.tables)[0].name
    if not is_simple(groups.tables):
        return _under_design(measure, groups, method, lead)
    contrasts, overall = _of_counts(measure, groups, method)
    if lead is None:
        return contrasts, overall
    without_margin = attrs.evolve(groups, question=attrs.evolve(groups.question, margin=None))
    leading, test = compare(lead.leader, without_margin, None)
    contrasts = [
        attrs.evolve(own.tested_as(other, lead.sign), notes=(*own.notes, *other.notes, *lead.notes))
        for own, other in zip(contrasts, leading, strict=True)
    ]
    note = " ".join(filter(None, [test.note, *lead.notes]))
    return contrasts, attrs.evolve(test, measure=measure, note=note)


def _of_counts(measure: BaseMeasure, groups: Groups, method: str) -> Found:
    if isinstance(measure, Proportion) and method == "wilson":
        return _binomial(measure, groups)
    if method == RAO_SCOTT.name:
        contrasts = by_score(measure, _pairs(groups), groups.question, None)
        overall = homogeneity.by_score(measure, groups.tables, contrasts)
    else:
        contrasts, overall = _own_limits(measure, groups, method)

    of_pairs, of_all = _least_expected(measure, groups)
    for place in np.flatnonzero(of_pairs < _ROUGH):
        contrasts[place] = attrs.evolve(contrasts[place], notes=(_APPROXIMATE,))
    if of_all < _ROUGH:
        overall = attrs.evolve(overall, note=_APPROXIMATE)
    if not is_default(measure) or min(of_pairs.min(), of_all) >= _TINY:
        return contrasts, overall

    # Exact limits are slow, so they are taken only for the groups that need them.
    pairs = np.column_stack(groups.pairs())
    members = np.unique(pairs if of_all < _TINY else pairs[of_pairs < _TINY])
    exact = measure.using(EXACT.name)
    exact_contrasts, exact_overall = _own_limits(exact, groups.take(members), EXACT.name)
    places = np.flatnonzero(np.isin(pairs, members).all(axis=1))
    for place, row in zip(places, exact_contrasts, strict=True):
        if of_pairs[place] < _TINY:
            contrasts[place] = attrs.evolve(row, notes=(_SPARSE,))
    if of_all < _TINY:
        overall = attrs.evolve(exact_overall, measure=measure, note=_SPARSE)
    return contrasts, overall


def _binomial(measure: Proportion, groups: Groups) -> Found:
    """A simple proportion has classical answers."""
    hits, misses = counts_of(measure, groups.tables.study)
    first, second = groups.pairs()
    a, b, c, d = hits[first], misses[first], hits[second], misses[second]
    asked, z = groups.question, deviate_of(groups.question.level)
    lower, upper = np.where(a + c > 0, two.ratio_score(a, b, c, d, z), np.nan)
    at_margin = None
    if asked.margin is not None:
        deviate = two.ratio_deviate if asked.margin.on_ratio else two.difference_deviate
        at_margin = deviate(a, b, c, d, asked.margin.boundary)
    found = contrast.listed(
        np.where(a * d == b * c, 0.0, two.pearson_deviate(a, b, c, d)),
        two.difference_score(a, b, c, d, z),
        (lower, upper),
        "score",
        f"{_SCORE} and Pearson's chi-square test",
        at_margin,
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
            notes=(_FISHER,),
        )
    overall = homogeneity.chi_square(
        measure, several.pearson(hits, misses), len(hits), "score", "Pearson's chi-square"
    )
    if several.least_expected(hits, misses) >= _SMALL:
        return found, overall
    p, simulated = several.fisher_p(hits, misses)
    note = _FISHER + f" It was simulated, from {several.DRAWS:,} seeded tables." * simulated
    how = "Fisher's exact test (Freeman and Halton 1951)"
    return found, attrs.evolve(overall, p_value=p, method="fisher", description=how, note=note)


def _own_limits(measure: BaseMeasure, groups: Groups, method: str) -> Found:
    """Through each group's own confidence limits."""
    curves, (first, second) = contrast.curves_of(measure, groups.tables), groups.pairs()
    correlation, name = homogeneity.correlation(measure, groups.tables), f"{method}-limits"
    pairs = curves.take(first).at, curves.take(second).at, correlation[first, second]
    asked, how = groups.question, _combining(measure, groups)
    at_margin = None if asked.margin is None else contrast.reaching(*pairs, asked.margin, asked.z)
    found = contrast.listed(*contrast.from_curves(measure, *pairs, asked.z), name, how, at_margin)
    statistic = contrasts.homogeneity(curves, correlation)
    return found, homogeneity.chi_square(
        measure, statistic, len(correlation), name, homogeneity.SHARED_VALUE
    )


def _combining(measure: BaseMeasure, groups: Groups) -> str:
    method = plan(measure, groups.tables)[0]
    return (
        "propagating the imprecision of the groups' own limits (this software's extension of "
        f"Newcombe 2011), which were by {method.reference or f'the {method.name} method'}"
    )


def _least_expected(measure: BaseMeasure, groups: Groups) -> tuple[Floats, float]:
    """Return the least expected count of any rate that the measure uses, by pair and overall."""
    traits, (first, second) = traits_of(measure), groups.pairs()
    sampled = traits.moves_with_prevalence and not prevalence_is_fixed(groups.tables)
    used = [traits.uses_sensitivity, traits.uses_specificity, sampled]
    hits, misses = (x[used] for x in rates.hits_and_misses(rates.stacked(groups.tables.study)))
    least = two.least_expected(hits[:, first], misses[:, first], hits[:, second], misses[:, second])
    overall = [several.least_expected(*rate) for rate in zip(hits, misses, strict=True)]
    return np.fmin.reduce(least, axis=0, initial=np.inf), np.fmin.reduce(overall, initial=np.inf)


def _pairs(groups: Groups) -> Pairs:
    tables = groups.tables
    first, second = groups.pairs()
    sample: Sample
    if (sampling := tables.origin.sampling) is not None:
        sample = sampling.between(first, second)
    else:
        cells = rates.stacked(tables.study)
        sample = Multinomial.of_cells(np.hstack([cells[first], cells[second]]))
    return Pairs(sample, take(tables, first), take(tables, second))


def _under_design(
    measure: BaseMeasure, groups: Groups, method: str, lead: MonotoneEquivalent | None
) -> Found:
    pairs, tables, asked = _pairs(groups), groups.tables, groups.question
    tested = measure if lead is None else lead.leader
    if method == RAO_SCOTT.name:
        contrasts = by_score(measure, pairs, asked, lead)
        overall = homogeneity.by_score(tested, tables, contrasts)
        return contrasts, attrs.evolve(
            overall, measure=measure, note=" ".join(lead.notes if lead else ())
        )

    contrasts, overall = _own_limits(measure, groups, method)
    if method == WALD:
        contrasts = by_wald(measure, pairs, asked)
    assert tables.origin.sampling is not None
    if tables.origin.sampling.has_clusters:
        by_default = by_score(measure, pairs, attrs.evolve(asked, margin=None), None)
        overall = homogeneity.by_score(measure, tables, by_default)
        overall = attrs.evolve(overall, note=_TAKES_F.format(method))
    return contrasts, overall
