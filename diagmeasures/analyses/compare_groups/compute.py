"""`compare_groups`: one test in several groups of subjects."""

from itertools import chain, combinations
from typing import Unpack

import attrs
import numpy as np

from diagmeasures.analyses.compare_groups import routes
from diagmeasures.analyses.compare_groups.result import GroupComparison, Homogeneity
from diagmeasures.analyses.compare_groups.routes import Groups
from diagmeasures.core import derive
from diagmeasures.core.applicable import plan
from diagmeasures.core.errors import OptionError, listing
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.design.study import Study
from diagmeasures.estimation import choosing, contrast, monotone_equivalents, notes
from diagmeasures.estimation.contrast import Contrast
from diagmeasures.estimation.margins import Margins
from diagmeasures.estimation.monotone_equivalents import MonotoneEquivalent
from diagmeasures.inference.arrays import ignoring_float_errors
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options, RecordOptions
from diagmeasures.records.recode.classify import load
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report.comparison import Entry
from diagmeasures.report.tables import Tables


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

    Gives every pairwise difference, first minus second, with Holm-adjusted p-values, and one
    test of homogeneity for each measure. ``method`` chooses each group's own interval, from
    which the comparison is built. The other arguments are as in `evaluate`.

    ``margin``, a number or a dict by measure, asks whether the first is non-inferior: it is on
    the scale of the difference. ``ratio_margin`` asks the same of the ratio: 0.9 lets the first
    be a tenth worse. ``alternative`` makes ``p_value`` one-sided.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> lesions = dm.example("synthetic")
    >>> result = dm.compare_groups("rapid ~ truth | site", lesions, cluster="patient")
    >>> print(result.homogeneity["df"][0])
    2
    """
    given = Options.of(options)
    common = choosing.Common(
        level=level, prevalence=prevalence, design=design, comparator=given.comparator
    )
    sampled = design == "cohort" and prevalence is None
    chosen = contrast.comparable(measures, given.comparator, sampled_apart=sampled)
    chosen = choosing.with_methods(chosen, method, seed)
    picked = [measure.method for measure in chosen]
    questions = contrast.questions(level, alternative, margin, ratio_margin, method, picked, chosen)
    study = Study(load(formula, data, given), design)
    shown = study.compared_groups(
        "compare_groups needs groups, as in result ~ truth | site. For several tests, use "
        "compare_tests."
    )
    tables, labels = Tables.of_study(study, common.prevalence), list(map(as_text, shown))
    sizes, pairs = (
        np.array(tables.summary.accounts)[:, 1],
        list(combinations(range(len(labels)), 2)),
    )
    entries, overall = [], []
    for start in range(0, len(sizes), len(labels)):
        named = list(zip(choosing.names(chosen), chosen, questions, strict=True))
        for name, measure, question in track(named, "Comparing"):
            groups = Groups(tables.table, start + np.arange(len(labels)), labels, question)
            family, test = _compare(measure, groups, common.prevalence)
            overall.append(attrs.evolve(test, unit=start, name=name))
            for (i, j), found in zip(pairs, family, strict=True):
                n = sizes[start + i] + sizes[start + j]
                entries.append(Entry(start, shown[i], shown[j], name, measure, n, found))
    return GroupComparison(tables.summary, entries, common, alternative, overall, seed)


@ignoring_float_errors()
def _compare(
    measure: BaseMeasure, groups: Groups, prevalence: float | None
) -> tuple[list[Contrast], Homogeneity]:
    try:
        lead = (
            monotone_equivalents.lead(measure, prevalence) if routes.is_default(measure) else None
        )
        if lead is not None and not lead.holds(groups.tables).all():
            lead = None
        family, overall = _of_usable_groups(measure, groups, lead)
        sides = contrast.sides(measure, groups.tables, groups.labels)
        pairs = zip(combinations(sides, 2), family, strict=True)
        return contrast.adjusted(
            [contrast.completed(measure, groups.question, *x, y) for x, y in pairs]
        ), overall
    except OptionError:
        raise
    except Exception as error:
        note, count = notes.raised(error), len(groups.labels)
        failed = [Contrast(notes=(note,))] * (count * (count - 1) // 2)
        return failed, Homogeneity(measure=measure, note=note)


def _of_usable_groups(
    measure: BaseMeasure, groups: Groups, lead: MonotoneEquivalent | None
) -> tuple[list[Contrast], Homogeneity]:
    """Every pair's inference and the overall test, with what to say of groups that are left out."""
    tables, labels = groups.tables, groups.labels
    method, _, caution = plan(measure, tables)
    fixed = notes.is_fixed(measure, tables)
    shared = [notes.FIXED] if fixed else [caution] * bool(caution)
    estimates, (lower, upper) = (
        measure.estimate(tables),
        derive.limits(measure, tables, groups.question.z),
    )
    usable = ~(np.isnan(estimates) | np.isnan(lower) | np.isnan(upper) | fixed)
    remarks = notes.Notes(len(labels))
    if not fixed:
        flat, none = (
            notes.no_width(method.name),
            f"The {method.name} method gives no interval here.",
        )
        remarks.add(usable & (lower == upper) & (upper < np.inf), lambda i: f"{labels[i]}: {flat}")
        if np.any(lacks_limits := ~usable & ~np.isnan(estimates)):
            reasons = notes.why_no_limits(measure, tables)
            remarks.add(lacks_limits, lambda i: f"{labels[i]}: {reasons[i] or none}")

    members, inferred = np.flatnonzero(usable), {}
    overall = Homogeneity(measure=measure)
    if len(members) > 1:
        found, overall = routes.compare(measure, groups.take(members), lead)
        inferred = dict(zip(combinations(members.tolist(), 2), found, strict=True))
    family = []
    for i, j in combinations(range(len(labels)), 2):
        one = inferred.get((i, j), Contrast())
        said = (*shared, *remarks.each[i], *remarks.each[j], *one.notes)
        family.append(attrs.evolve(one, notes=said))
    left_out = listing(label for label, kept in zip(labels, usable, strict=True) if not kept)
    few = bool(notes.few_clusters(measure, tables)[usable].any())
    everything = [f"Left out: {left_out}." * bool(left_out), *shared, *chain(*remarks.each)]
    everything += [notes.FEW_CLUSTERS * few, overall.note]
    return family, attrs.evolve(overall, note=" ".join(filter(None, everything)))
