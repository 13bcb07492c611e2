"""The methods by which one measure is compared between groups, and the choice among them."""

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
from diagmeasures.core.sampling import Sample
from diagmeasures.core.table import Table, is_simple, prevalence_is_fixed, take
from diagmeasures.core.traits import traits_of
from diagmeasures.estimation import contrast
from diagmeasures.estimation.contrast import Contrast, ContrastSettings
from diagmeasures.estimation.findings import uses_default_method
from diagmeasures.estimation.monotone_equivalents import MonotoneEquivalent
from diagmeasures.estimation.sampled_contrast import WALD, Pairs, by_score, by_wald
from diagmeasures.inference import conditional, contrasts
from diagmeasures.inference import several_binomials as several
from diagmeasures.inference import two_binomials as two
from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.inference.multinomial import Multinomial
from diagmeasures.inference.normal import deviate_of

Inference = tuple[list[Contrast], Homogeneity]  # for each pair of groups, and for them all

# Thresholds on the least expected count: for a proportion, and then for any other measure.
_FISHER_BELOW = 5
_APPROXIMATE_BELOW = 3
_EXACT_LIMITS_BELOW = 1
_SCORE = "score intervals (Mee 1984; Koopman 1984)"
_F_TEST_INSTEAD = (
    "With clusters the chi-square of the {} limits rejects too often, so this is rao-scott's F."
)
_FISHER = "An expected count is under 5, so p is from Fisher's exact test."
_APPROXIMATE = f"An expected count is under {_APPROXIMATE_BELOW}, so p is approximate."
_SPARSE = (
    f"An expected count is under {_EXACT_LIMITS_BELOW}, so the groups' exact limits were combined."
)


@attrs.frozen(eq=False, slots=False)
class Groups:
    """One test's tables in several groups."""

    all_tables: Table
    positions: Integers  # among the study's tables
    labels: list[str]
    settings: ContrastSettings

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


def compare(
    measure: BaseMeasure, groups: Groups, equivalent: MonotoneEquivalent | None
) -> Inference:
    """Compare groups in which the measure and its limits are defined.

    A monotone `equivalent` keeps its own limits, and takes its base's tests.
    """
    method = plan(measure, groups.tables)[0].name
    if not is_simple(groups.tables):
        return _under_design(measure, groups, method, equivalent)
    contrasts, overall = _for_simple_counts(measure, groups, method)
    if equivalent is None:
        return contrasts, overall
    without_margin = attrs.evolve(groups, settings=attrs.evolve(groups.settings, margin=None))
    base_contrasts, base_overall = compare(equivalent.base, without_margin, None)
    rows = []
    for row, base_row in zip(contrasts, base_contrasts, strict=True):
        row_notes = (*row.notes, *base_row.notes, *equivalent.notes)
        rows.append(attrs.evolve(row.tested_as(base_row, equivalent.sign), notes=row_notes))
    note = " ".join(filter(None, [base_overall.note, *equivalent.notes]))
    return rows, attrs.evolve(base_overall, measure=measure, note=note)


def _for_simple_counts(measure: BaseMeasure, groups: Groups, method: str) -> Inference:
    if isinstance(measure, Proportion) and method == "wilson":
        return _for_proportion(measure, groups)
    if method == RAO_SCOTT.name:
        contrasts = by_score(measure, _pairs(groups), groups.settings, None)
        overall = homogeneity.by_score(measure, groups.tables, contrasts)
    else:
        contrasts, overall = _by_combining_limits(measure, groups, method)

    least_by_pair, least_overall = _least_expected(measure, groups)
    for place in np.flatnonzero(least_by_pair < _APPROXIMATE_BELOW):
        contrasts[place] = attrs.evolve(contrasts[place], notes=(_APPROXIMATE,))
    if least_overall < _APPROXIMATE_BELOW:
        overall = attrs.evolve(overall, note=_APPROXIMATE)
    if (
        not uses_default_method(measure)
        or min(least_by_pair.min(), least_overall) >= _EXACT_LIMITS_BELOW
    ):
        return contrasts, overall

    # Exact limits are slow, so they are taken only for the groups that need them.
    pairs = np.column_stack(groups.pairs())
    is_sparse_pair = least_by_pair < _EXACT_LIMITS_BELOW
    is_sparse_overall = least_overall < _EXACT_LIMITS_BELOW
    members = np.unique(pairs if is_sparse_overall else pairs[is_sparse_pair])
    exact = measure.using(EXACT.name)
    exact_contrasts, exact_overall = _by_combining_limits(exact, groups.take(members), EXACT.name)
    places = np.flatnonzero(np.isin(pairs, members).all(axis=1))
    for place, row in zip(places, exact_contrasts, strict=True):
        if is_sparse_pair[place]:
            contrasts[place] = attrs.evolve(row, notes=(_SPARSE,))
    if is_sparse_overall:
        overall = attrs.evolve(exact_overall, measure=measure, note=_SPARSE)
    return contrasts, overall


def _for_proportion(measure: Proportion, groups: Groups) -> Inference:
    """Return score intervals with Pearson's tests, or Fisher's where expected counts are small."""
    hits, misses = counts_of(measure, groups.tables.study)
    first, second = groups.pairs()
    a, b, c, d = hits[first], misses[first], hits[second], misses[second]
    z = deviate_of(groups.settings.level)
    ratio_lower, ratio_upper = np.where(a + c > 0, two.ratio_score(a, b, c, d, z), np.nan)
    at_margin = None
    if (margin := groups.settings.margin) is not None:
        deviate = two.ratio_deviate if margin.on_ratio else two.difference_deviate
        at_margin = deviate(a, b, c, d, margin.boundary)
    rows = contrast.from_arrays(
        np.where(a * d == b * c, 0.0, two.pearson_deviate(a, b, c, d)),
        two.difference_score(a, b, c, d, z),
        (ratio_lower, ratio_upper),
        "score",
        f"{_SCORE} and Pearson's chi-square test",
        at_margin,
    )

    small = np.flatnonzero(two.least_expected(a, b, c, d) < _FISHER_BELOW)
    exact_p_values = [
        conditional.fisher_p(a[small], b[small], c[small], d[small], 1.0, side)
        for side in ("two-sided", "less", "greater")
    ]
    for place, p, less, greater in zip(small, *exact_p_values, strict=True):
        rows[place] = attrs.evolve(
            rows[place],
            p_value=p,
            tails=(less, greater),
            method="fisher",
            description=f"{_SCORE} and Fisher's exact test",
            notes=(_FISHER,),
        )
    return rows, _homogeneity_of_proportions(measure, hits, misses)


def _homogeneity_of_proportions(measure: Proportion, hits: Floats, misses: Floats) -> Homogeneity:
    pearson = homogeneity.chi_square(
        measure, several.pearson(hits, misses), len(hits), "score", "Pearson's chi-square"
    )
    if several.least_expected(hits, misses) >= _FISHER_BELOW:
        return pearson
    p, is_simulated = several.fisher_p(hits, misses)
    note = _FISHER
    if is_simulated:
        note += f" It was simulated, from {several.DRAWS:,} seeded tables."
    description = "Fisher's exact test (Freeman and Halton 1951)"
    return attrs.evolve(pearson, p_value=p, method="fisher", description=description, note=note)


def _by_combining_limits(measure: BaseMeasure, groups: Groups, method: str) -> Inference:
    """Compare the groups through each one's own confidence limits."""
    settings = groups.settings
    curves = contrast.curves_of(measure, groups.tables)
    correlation = homogeneity.correlation(measure, groups.tables)
    first, second = groups.pairs()
    pairs = curves.take(first).at, curves.take(second).at, correlation[first, second]
    at_margin = None
    if settings.margin is not None:
        at_margin = contrast.deviate_at_margin(*pairs, settings.margin, settings.z)
    name = f"{method}-limits"
    inference = contrast.from_curves(measure, *pairs, settings.z)
    rows = contrast.from_arrays(*inference, name, _combining_in_words(measure, groups), at_margin)
    statistic = contrasts.homogeneity(curves, correlation)
    overall = homogeneity.chi_square(
        measure, statistic, len(correlation), name, homogeneity.SHARED_VALUE
    )
    return rows, overall


def _combining_in_words(measure: BaseMeasure, groups: Groups) -> str:
    method = plan(measure, groups.tables)[0]
    return (
        "propagating the imprecision of the groups' own limits (this software's extension of "
        f"Newcombe 2011), which were by {method.reference or f'the {method.name} method'}"
    )


def _least_expected(measure: BaseMeasure, groups: Groups) -> tuple[Floats, float]:
    """Return the least expected count of any rate that the measure uses, by pair and overall."""
    traits = traits_of(measure)
    uses_prevalence = traits.moves_with_prevalence and not prevalence_is_fixed(groups.tables)
    is_used = [traits.uses_sensitivity, traits.uses_specificity, uses_prevalence]
    # Each is shaped (rates, groups).
    hits, misses = (x[is_used] for x in rates.hits_and_misses(rates.stacked(groups.tables.study)))
    first, second = groups.pairs()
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
    measure: BaseMeasure, groups: Groups, method: str, equivalent: MonotoneEquivalent | None
) -> Inference:
    """Compare by the score method or the one asked for. Under clusters the overall test is F."""
    pairs = _pairs(groups)
    tables = groups.tables
    settings = groups.settings
    tested = measure if equivalent is None else equivalent.base
    if method == RAO_SCOTT.name:
        contrasts = by_score(measure, pairs, settings, equivalent)
        overall = homogeneity.by_score(tested, tables, contrasts)
        note = " ".join(equivalent.notes if equivalent else ())
        return contrasts, attrs.evolve(overall, measure=measure, note=note)

    contrasts, overall = _by_combining_limits(measure, groups, method)
    if method == WALD:
        contrasts = by_wald(measure, pairs, settings)
    assert tables.origin.sampling is not None
    if tables.origin.sampling.has_clusters:
        by_default = by_score(measure, pairs, attrs.evolve(settings, margin=None), None)
        overall = homogeneity.by_score(measure, tables, by_default)
        overall = attrs.evolve(overall, note=_F_TEST_INSTEAD.format(method))
    return contrasts, overall
