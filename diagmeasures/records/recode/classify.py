"""Load records: give each counted combination of values its classes, its group and its cluster."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from pathlib import Path

import attrs
import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, FormulaError, quoted
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.formula.parsing import parse
from diagmeasures.records.formula.terms import Computed, Formula, Label, Term, formula_error
from diagmeasures.records.io.counted import Counted
from diagmeasures.records.io.counting import Data, counted
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.io.tally import Tally
from diagmeasures.records.options import Options
from diagmeasures.records.recode import excluded_rows, grouping, missing_parts
from diagmeasures.records.recode.evaluator import ConditionEvaluator, conditions_from
from diagmeasures.records.recode.excluded_rows import ExcludedRows
from diagmeasures.records.recode.grouping import Factor, Group
from diagmeasures.records.recode.identifiers import identities
from diagmeasures.records.recode.markers import Marker
from diagmeasures.records.recode.selection import select
from diagmeasures.records.recode.spellings import Coding
from diagmeasures.records.recode.values import Values
from diagmeasures.records.recode.verification import Verification, assess
from diagmeasures.records.vocabulary import MISSING, POSITIVE


@attrs.frozen(kw_only=True)
class Records:
    """A study's records, as arrays with an entry for each counted combination of values.

    A class is NEGATIVE, POSITIVE, EQUIVOCAL or MISSING.
    """

    formula: Formula
    options: Options
    results: dict[str, Integers]  # the classes under each test
    markers: dict[str, Marker]  # the tests' scores, if they were loaded as markers
    reference_states: Integers | None  # the classes under the reference, if there is one
    lacks_part: Flags  # the reference is missing, though some part of it was done
    group: Integers  # an index into `group_keys`
    group_keys: list[Group]
    excluded_rows: list[ExcludedRows]  # for each group, the rows that are no records of their own
    groups_outside: list[tuple[Group, ExcludedRows]]  # those with no row in the subset
    cluster: Integers | None
    strata: Factor | None
    verification: Verification
    sums: dict[str, Floats]  # of rows, of subjects and of any weights
    codings: dict[str, Coding]  # of each column of labels
    ranges: dict[str, tuple[float, float]]  # of each marker, and each column with a threshold
    notes: list[str]
    path: Path | None
    factors: dict[str, Factor]  # those that the analysis asked for

    @property
    def has_reference(self) -> bool:
        return self.reference_states is not None

    @property
    def truth(self) -> Integers:
        """The classes under the reference, for an analysis that cannot do without one."""
        if self.reference_states is None:
            raise RuntimeError("These records have no reference standard.")
        return self.reference_states


def load(
    text: str | Formula,
    data: Data,
    options: Options,
    *,
    as_markers: bool = False,
    factors: tuple[str, ...] = (),
) -> Records:
    """Count the data's rows, and classify them as the formula and the options say.

    With ``as_markers`` the tests are scores, and not results. ``factors`` names any further columns
    whose levels the analysis needs.
    """
    formula = parse(text)
    markers: tuple[str, ...] = ()
    if as_markers:
        markers = tuple(map(_marker_name, formula.tests))
    else:
        _require_results(formula)
    with counted(Plan.of(formula, options, markers, factors), data) as counts:
        return _classified(counts)


def _marker_name(term: Term) -> str:
    if not term.may_be_marker:
        raise FormulaError(
            f"{term.name} is already positive or negative.",
            f"Give {messages.analysis('roc')} the marker's own column.",
            option="formula",
        )
    return term.node.column if isinstance(term.node, Label) else term.name


def _require_results(formula: Formula) -> None:
    for term in formula.tests:
        if isinstance(term.node, Computed):
            raise formula_error(
                formula.text,
                formula.text.index(term.name),
                f"{term.name} is a number, not a result.",
                f"Compare it with a threshold inside I(...), or use {messages.analysis('roc')}. A "
                "formula never runs code: put a column's name that has signs or brackets in "
                "backticks.",
            )


def _classified(counts: Counted) -> Records:
    plan = counts.plan
    formula = plan.formula
    options = plan.options
    selection = select(counts)
    tally = selection.records.tally
    values = selection.records.values

    evaluator = ConditionEvaluator(plan, tally, values)
    markers = {}
    if plan.markers:
        markers = {term.name: evaluator.marker(term) for term in formula.tests}
        results = {name: marker.states for name, marker in markers.items()}
    else:
        results = {term.name: evaluator.states(term.node) for term in formula.tests}
    truth = None if formula.reference is None else evaluator.states(formula.reference.node)
    group_levels = [grouping.term_levels(evaluator, term) for term in formula.grouping]
    with conditions_from("verification_given"):
        verification_given = [
            grouping.term_levels(evaluator, x).factor() for x in plan.verification_terms
        ]
    evaluator.pending.raise_if_any()

    lacks_part = np.zeros(len(tally), dtype=bool)
    reference_notes: list[str] = []
    if formula.reference is not None and truth is not None:
        lacks_part, reference_notes = missing_parts.lost_rows(evaluator, formula.reference, truth)
    group, group_keys = grouping.crossed(group_levels, len(tally))
    excluded, groups_outside = excluded_rows.by_group(plan, selection, group, group_keys)
    cluster = None
    if options.cluster is not None:
        cluster = identities(plan, options.cluster, tally.columns[options.cluster])
    verification = Verification()
    if options.verification:
        assert truth is not None, "an analysis without a reference must refuse verification"
        verification = assess(evaluator, markers, verification_given, truth, group, cluster)
    strata = None
    if options.changed("cluster", "strata"):
        is_used = _used_rows(results.values(), truth, options, verification)
        if cluster is not None:
            _require_clusters(str(options.cluster), tally, is_used & (cluster < 0))
        if options.strata is not None:
            strata = _sampling_strata(values[options.strata], is_used)

    test_notes = []
    for term in formula.tests:
        # A row that lacks a part of a second-phase test is not lost, but is taken as unverified.
        if term.name not in verification.second_phase:
            _, term_notes = missing_parts.lost_rows(evaluator, term, results[term.name])
            test_notes += term_notes
    notes = [*selection.notes, *evaluator.notes, *test_notes, *reference_notes]
    notes += grouping.letter_case_notes(group_levels)
    codings = dict(evaluator.codings)
    for name, coding in selection.codings.items():
        codings.setdefault(name, coding)
    return Records(
        formula=formula,
        options=options,
        results=results,
        markers=markers,
        reference_states=truth,
        lacks_part=lacks_part,
        group=group,
        group_keys=group_keys,
        excluded_rows=excluded,
        groups_outside=groups_outside,
        cluster=cluster,
        strata=strata,
        verification=verification,
        sums=tally.sums,
        codings=codings,
        ranges=evaluator.ranges,
        notes=list(dict.fromkeys(notes)),
        path=counts.path,
        factors={name: grouping.column_levels(values[name]).factor() for name in plan.factors},
    )


def _used_rows(
    results: Iterable[Integers],
    truth: Integers | None,
    options: Options,
    verification: Verification,
) -> Flags:
    """Return which rows enter an estimate, and so must have their cluster and their stratum."""
    has_result: Flags = reduce(np.logical_or, (states != MISSING for states in results))
    if verification.second_phase:  # a row that lacks such a test still shows who was verified
        return np.ones_like(has_result)
    if truth is None or options.verification:
        return has_result
    return has_result & (truth <= POSITIVE)


def _require_clusters(column: str, tally: Tally, lacks_cluster: Flags) -> None:
    if count := tally.sums["rows"][lacks_cluster].sum():
        raise DataError(
            f"The cluster column {quoted(column)} is missing in {count:,.0f} of the rows to be "
            "analysed.",
            "Give each of them its subject's identifier.",
            option="cluster",
            column=column,
        )


def _sampling_strata(values: Values, is_used: Flags) -> Factor:
    strata = grouping.column_levels(values).factor()
    is_missing = strata.codes == len(strata.labels) - 1
    if count := values.rows[is_missing & is_used].sum():
        raise DataError(
            f"The strata column {quoted(values.name)} is missing in {count:,.0f} of the rows to be "
            "analysed.",
            "Give each of them the stratum in which it was sampled.",
            option="strata",
            column=values.name,
        )
    return strata
