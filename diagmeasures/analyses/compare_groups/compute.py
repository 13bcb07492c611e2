"""`compare_groups`: one test in several groups of subjects."""

from __future__ import annotations

from itertools import chain, combinations, compress
from typing import Unpack

import attrs
import numpy as np

from diagmeasures.analyses.compare_groups import methods
from diagmeasures.analyses.compare_groups.declaration import COMPARE_GROUPS
from diagmeasures.analyses.compare_groups.methods import Groups, Inference
from diagmeasures.analyses.compare_groups.result import GroupComparison, Homogeneity
from diagmeasures.core import derive, messages
from diagmeasures.core.applicable import plan
from diagmeasures.core.errors import OptionError, listing
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.declarations.records import RecordOptions
from diagmeasures.declarations.reference import documented
from diagmeasures.design.study import Study
from diagmeasures.estimation import choosing, contrast, findings, monotone_equivalents, notes
from diagmeasures.estimation.contrast import Contrast
from diagmeasures.estimation.margins import Margins
from diagmeasures.estimation.monotone_equivalents import MonotoneEquivalent
from diagmeasures.inference.arrays import Flags, ignoring_float_errors
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options
from diagmeasures.records.recode.classify import load
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report.comparison import PairContrast
from diagmeasures.report.tables import Tables


@documented(COMPARE_GROUPS)
def compare_groups(
    formula: str,
    data: Data,
    *,
    measures: Measures = "default",
    level: float = 0.95,
    method: choosing.Methods = None,
    margin: Margins = None,
    ratio_margin: Margins = None,
    alternative: str = "two-sided",
    prevalence: float | None = None,
    design: str = "cohort",
    seed: int | None = None,
    **options: Unpack[RecordOptions],
) -> GroupComparison:
    """Compare a test between the groups named after ``|`` in the formula.

    It gives every pairwise difference, first minus second, with Holm-adjusted p-values, and one
    test of homogeneity for each measure.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> lesions = dm.example("synthetic")
    >>> result = dm.compare_groups("rapid ~ truth | site", lesions, cluster="patient")
    >>> print(result.homogeneity["df"][0])
    2
    """
    record_options = Options.of(options)
    comparator = record_options.comparator
    common = choosing.CommonOptions(
        level=level, prevalence=prevalence, design=design, comparator=comparator
    )
    prevalence_is_sampled = design == "cohort" and prevalence is None
    chosen = contrast.comparable(measures, comparator, sampled_apart=prevalence_is_sampled)
    chosen = choosing.with_methods(chosen, method, seed)
    method_names = [measure.method for measure in chosen]
    all_settings = contrast.settings_by_measure(
        level, alternative, margin, ratio_margin, method, method_names, chosen
    )
    study = Study(load(formula, data, record_options), design)
    values = study.compared_groups(
        example="result ~ truth | site",
        remedy=f"For several tests, use {messages.analysis('compare_tests')}.",
    )
    labels = [as_text(value) for value in values]
    tables = Tables.of_study(study, common.prevalence)
    sizes = np.array(tables.summary.accounts)[:, 1]  # the subjects used, by test and then group
    pairs = list(combinations(range(len(labels)), 2))
    tasks = list(zip(choosing.names(chosen), chosen, all_settings, strict=True))

    entries = []
    overall_tests = []
    for start in range(0, len(sizes), len(labels)):  # the position of each test's first group
        for name, measure, settings in track(tasks, "Comparing"):
            groups = Groups(tables.table, start + np.arange(len(labels)), labels, settings)
            family, overall = _compare(measure, groups, common.prevalence)
            overall_tests.append(attrs.evolve(overall, unit=start, name=name))
            for (i, j), row in zip(pairs, family, strict=True):
                n = sizes[start + i] + sizes[start + j]
                entries.append(PairContrast(start, values[i], values[j], name, measure, n, row))
    return GroupComparison(tables.summary, entries, common, alternative, overall_tests, seed)


@ignoring_float_errors()
def _compare(measure: BaseMeasure, groups: Groups, prevalence: float | None) -> Inference:
    """Return every pair's contrast and the overall test. What the measure raises is a note."""
    try:
        equivalent = None
        if findings.uses_default_method(measure):
            equivalent = monotone_equivalents.find(measure, prevalence)
        if equivalent is not None and not equivalent.holds(groups.tables).all():
            equivalent = None
        inferences, overall = _compare_usable_groups(measure, groups, equivalent)
        estimates = contrast.estimates_of(measure, groups.tables, groups.labels)
        family = [
            contrast.with_estimates(measure, groups.settings, *pair, inference)
            for pair, inference in zip(combinations(estimates, 2), inferences, strict=True)
        ]
        return contrast.holm_adjusted(family), overall
    except OptionError:
        raise
    except Exception as error:
        note = notes.raised(error)
        failed = [Contrast(notes=(note,)) for _ in combinations(groups.labels, 2)]
        return failed, Homogeneity(measure=measure, note=note)


def _compare_usable_groups(
    measure: BaseMeasure, groups: Groups, equivalent: MonotoneEquivalent | None
) -> Inference:
    """Compare the groups that have an estimate and limits, and note why any other is left out."""
    tables = groups.tables
    labels = groups.labels
    is_usable, shared_notes, group_notes = _usable_groups(measure, groups)
    members = np.flatnonzero(is_usable)
    by_pair = {}
    overall = Homogeneity(measure=measure)
    if len(members) > 1:
        rows, overall = methods.compare(measure, groups.take(members), equivalent)
        by_pair = dict(zip(combinations(members.tolist(), 2), rows, strict=True))

    family = []
    for i, j in combinations(range(len(labels)), 2):
        row = by_pair.get((i, j), Contrast())
        row_notes = (*shared_notes, *group_notes[i], *group_notes[j], *row.notes)
        family.append(attrs.evolve(row, notes=row_notes))

    overall_notes = []
    if left_out := listing(compress(labels, ~is_usable)):
        overall_notes.append(f"Left out: {left_out}.")
    overall_notes += [*shared_notes, *chain(*group_notes)]
    if notes.few_clusters(measure, tables)[is_usable].any():
        overall_notes.append(notes.FEW_CLUSTERS)
    if overall.note:
        overall_notes.append(overall.note)
    return family, attrs.evolve(overall, note=" ".join(overall_notes))


def _usable_groups(
    measure: BaseMeasure, groups: Groups
) -> tuple[Flags, list[str], list[tuple[str, ...]]]:
    """Return whether each group has an estimate and limits, notes on all, and notes on each."""
    tables = groups.tables
    labels = groups.labels
    method, _, caution = plan(measure, tables)
    is_defined = ~np.isnan(measure.estimate(tables))
    lower, upper = derive.limits(measure, tables, groups.settings.z)
    remarks = notes.Notes(len(labels))
    if notes.is_fixed(measure, tables):
        return np.zeros(len(labels), dtype=bool), [notes.FIXED], remarks.each

    is_usable = is_defined & ~np.isnan(lower) & ~np.isnan(upper)
    lacks_width = is_usable & (lower == upper) & (upper < np.inf)
    remarks.add(lacks_width, lambda i: f"{labels[i]}: {notes.no_width(method.name)}")
    lacks_limits = is_defined & ~is_usable
    if lacks_limits.any():
        reasons = notes.why_no_limits(measure, tables)
        otherwise = f"The {method.name} method gives no interval here."
        remarks.add(lacks_limits, lambda i: f"{labels[i]}: {reasons[i] or otherwise}")
    return is_usable, [caution] if caution else [], remarks.each
