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
from diagmeasures.core.errors import DataError, FormulaError, OptionError, listing, quoted
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.inference.arrays import quietly
from diagmeasures.measuring import choosing, contrast, notes
from diagmeasures.measuring.contrast import Contrast
from diagmeasures.measuring.leaders import Lead, Leaders
from diagmeasures.records.meaning.classify import Records, load
from diagmeasures.records.options import Options, RecordOptions
from diagmeasures.records.sources.counting import Data
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report.comparison import Entry
from diagmeasures.report.tables import Tables
from diagmeasures.study.study import Study

MAX_COMPARED = 100


def compare_groups(
    formula: str,
    data: Data,
    *,
    measures: Measures = "default",
    level: float = 0.95,
    method: choosing.Methods = None,
    prevalence: float | None = None,
    design: str = "cohort",
    seed: int | None = None,
    **options: Unpack[RecordOptions],
) -> GroupComparison:
    """Compare a test between the groups named after ``|`` in the formula.

    Gives every pairwise difference, first minus second, with Holm-adjusted p-values, and one
    test of homogeneity for each measure. ``method`` chooses each group's own interval, from
    which the comparison is built. The other arguments are as in `evaluate`.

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
    study = Study(load(formula, data, given), design)
    _require_groups(study.records)
    tables, keys = Tables.of_study(study, common.prevalence), study.records.group_keys
    labels = [", ".join(as_text(value) or "(missing)" for value in key) for key in keys]
    shown = [
        key[0] if len(key) == 1 and key[0] is not None else x
        for key, x in zip(keys, labels, strict=True)
    ]
    sizes, pairs = np.array(tables.summary.accounts)[:, 1], list(combinations(range(len(keys)), 2))
    leaders = Leaders(chosen, common.prevalence) if study.is_simple else None
    entries, overall = [], []
    for start in range(0, len(sizes), len(keys)):
        groups = Groups(study, tables.table, start + np.arange(len(keys)), labels, level)
        named = list(zip(choosing.names(chosen), chosen, strict=True))
        for name, measure in track(named, "Comparing"):
            family, test = _compare(measure, groups, leaders)
            overall.append(attrs.evolve(test, unit=start, name=name))
            for (i, j), found in zip(pairs, family, strict=True):
                n = sizes[start + i] + sizes[start + j]
                entries.append(Entry(start, shown[i], shown[j], name, measure, n, found))
    return GroupComparison(tables.summary, entries, common, overall, seed)


def _require_groups(records: Records) -> None:
    count = len(records.group_keys)
    if not records.formula.groups:
        raise FormulaError(
            "compare_groups needs groups, as in result ~ truth | site. For several tests, use "
            "compare_tests."
        )
    if not 2 <= count <= MAX_COMPARED:
        by = listing(map(quoted, records.formula.groups))
        raise DataError(
            f"Grouping by {by} gives {count:,}, but from 2 to {MAX_COMPARED} groups can be "
            "compared. Group otherwise, or use evaluate."
        )


@quietly()
def _compare(
    measure: BaseMeasure, groups: Groups, leaders: Leaders | None
) -> tuple[list[Contrast], Homogeneity]:
    try:
        family, overall = _own(measure, groups)
        lead = leaders.lead(measure) if leaders and routes.is_default(measure) else None
        if lead is not None and lead.holds(groups.tables).all():
            family, overall = _following(lead, groups, family, overall)
        sides = contrast.sides(measure, groups.tables, groups.labels)
        pairs = zip(combinations(sides, 2), family, strict=True)
        return contrast.adjusted([contrast.completed(measure, *x, y) for x, y in pairs]), overall
    except OptionError:
        raise
    except Exception as error:
        note, count = notes.raised(error), len(groups.labels)
        failed = [Contrast(notes=(note,))] * (count * (count - 1) // 2)
        return failed, Homogeneity(measure=measure, note=note)


def _own(measure: BaseMeasure, groups: Groups) -> tuple[list[Contrast], Homogeneity]:
    """Every pair's inference and the overall test, with what to say of groups that are left out."""
    tables, labels = groups.tables, groups.labels
    method, _, caution = plan(measure, tables)
    fixed = notes.is_fixed(measure, tables)
    shared = [notes.FIXED] if fixed else [caution] * bool(caution)
    estimates, (lower, upper) = measure.estimate(tables), derive.limits(measure, tables, groups.z)
    usable = ~(np.isnan(estimates) | np.isnan(lower) | np.isnan(upper) | fixed)
    remarks = notes.Notes(len(labels))
    if not fixed:
        flat, none = (
            notes.no_width(method.name),
            f"The {method.name} method gives no interval here.",
        )
        remarks.add(usable & (lower == upper) & (upper < np.inf), lambda i: f"{labels[i]}: {flat}")
        remarks.add(~usable & ~np.isnan(estimates), lambda i: f"{labels[i]}: {none}")

    members, inferred = np.flatnonzero(usable), {}
    overall = Homogeneity(measure=measure)
    if len(members) > 1:
        found, overall = routes.compare(measure, groups.take(members))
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


def _following(
    lead: Lead, groups: Groups, family: list[Contrast], overall: Homogeneity
) -> tuple[list[Contrast], Homogeneity]:
    """The measure's own limits, with its leader's tests."""
    led, test = _own(lead.leader, groups)
    family = [
        attrs.evolve(
            own,
            z=lead.sign * other.z,
            p_value=other.p_value,
            notes=(*own.notes, *other.notes, *lead.notes),
        )
        for own, other in zip(family, led, strict=True)
    ]
    note = " ".join(filter(None, [test.note, *lead.notes]))
    return family, attrs.evolve(test, measure=overall.measure, note=note)
