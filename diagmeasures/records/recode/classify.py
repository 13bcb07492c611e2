"""Give every counted combination its class in each term, its group and its cluster."""

from __future__ import annotations

from functools import reduce
from itertools import chain
from pathlib import Path

import attrs
import numpy as np

from diagmeasures.core.errors import FormulaError
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.formula.parsing import parse
from diagmeasures.records.formula.terms import NO_REFERENCE, Computed, Formula, Label, Term, fault
from diagmeasures.records.io.counted import Counted
from diagmeasures.records.io.counting import Data, counted
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.options import Options
from diagmeasures.records.recode import (
    bands,
    excluded_rows,
    grouping,
    incomplete,
    selection,
    verification,
)
from diagmeasures.records.recode.evaluator import ConditionEvaluator
from diagmeasures.records.recode.excluded_rows import ExcludedRows, Group
from diagmeasures.records.recode.grouping import Factor
from diagmeasures.records.recode.markers import Marker
from diagmeasures.records.recode.spellings import Coding
from diagmeasures.records.recode.verification import Verification
from diagmeasures.records.vocabulary import MISSING, POSITIVE


@attrs.frozen(kw_only=True)
class Records:
    """Arrays with an entry for each counted combination of values."""

    formula: Formula
    options: Options
    results: dict[str, Integers]
    markers: dict[str, Marker]
    truth: Integers
    lacks_part: Flags  # the reference is missing, though some part of it was done
    group: Integers
    group_keys: list[Group]
    excluded_rows: list[ExcludedRows]  # for each group, the rows that are no records of their own
    groups_outside: list[tuple[Group, ExcludedRows]]  # those with no row in the subset
    cluster: Integers | None
    strata: Factor | None
    verification: Verification
    sums: dict[str, Floats]
    codings: dict[str, Coding]
    ranges: dict[str, tuple[float, float]]  # of each marker, and each column with a threshold
    notes: list[str]
    path: Path | None
    factors: dict[str, Factor]  # those that the analysis asked for


def load(
    text: str | Formula,
    data: Data,
    options: Options,
    *,
    as_markers: bool = False,
    factors: tuple[str, ...] = (),
) -> Records:
    formula = parse(text)
    for term in formula.tests:
        if as_markers and not term.may_be_marker:
            raise FormulaError(
                f"{term.name} is already positive or negative. Give roc the marker's own column."
            )
        if not as_markers and isinstance(term.node, Computed):
            raise fault(
                formula.text,
                formula.text.index(term.name),
                f"{term.name} is a number, not a result. Compare it with a threshold inside "
                "I(...), or use roc. A formula never runs code: put a column's name that has signs "
                "or brackets in backticks.",
            )
    names = (x.node.column if isinstance(x.node, Label) else x.name for x in formula.tests)
    markers = tuple(names) if as_markers else ()
    with counted(Plan.of(formula, options, markers, factors), data) as counts:
        return _records(counts)


def _records(counts: Counted) -> Records:
    plan, chosen = counts.plan, selection.of(counts)
    formula, options = plan.formula, plan.options
    tally, values = chosen.records.tally, chosen.records.values
    evaluator = ConditionEvaluator(plan, tally, values)
    measured = {term.name: evaluator.marker(term) for term in formula.tests if plan.markers}
    results = {
        term.name: measured[term.name].states if measured else _states(evaluator, term)
        for term in formula.tests
    }
    truth = _states(evaluator, formula.reference)
    grouped = [bands.levels(evaluator, term) for term in formula.grouping]
    given = [bands.levels(evaluator, term).factor() for term in plan.given]
    evaluator.pending.raise_if_any()

    partly_verified, remarks = incomplete.lost(evaluator, formula.reference, truth)
    group, keys, cautions = grouping.groups(grouped, len(truth))
    passed, elsewhere = excluded_rows.by_group(plan, chosen, group, keys)
    cluster = strata = None
    if options.cluster is not None:
        cluster = grouping.identities(plan, options.cluster, tally.columns[options.cluster])
    verified = Verification()
    if options.verification:
        verified = verification.of(evaluator, measured, given, truth, group, cluster)
    if options.changed("cluster", "strata"):
        used = reduce(np.logical_or, (states != MISSING for states in results.values()))
        if not options.verification:
            used = used & (truth <= POSITIVE)
        if verified.second_phase:  # a row that lacks such a test still shows who was verified
            used = np.ones(len(truth), dtype=bool)
        if options.cluster is not None and cluster is not None:
            grouping.require_clusters(options.cluster, tally, (cluster < 0) & used)
        if options.strata is not None:
            strata = grouping.strata(values[options.strata], used)
    # A row that lacks a part of a second-phase test is not lost, but is taken as unverified.
    first_phase = [term for term in formula.tests if term.name not in verified.second_phase]
    lost = [incomplete.lost(evaluator, term, results[term.name])[1] for term in first_phase]
    notes = [*chosen.notes, *evaluator.notes, *chain(*lost), *remarks, *cautions]
    return Records(
        formula=formula,
        options=options,
        results=results,
        markers=measured,
        truth=truth,
        lacks_part=partly_verified,
        group=group,
        group_keys=keys,
        excluded_rows=passed,
        groups_outside=elsewhere,
        cluster=cluster,
        strata=strata,
        verification=verified,
        sums=tally.sums,
        codings=evaluator.codings
        | {k: x for k, x in chosen.codings.items() if k not in evaluator.codings},
        ranges=evaluator.ranges,
        notes=list(dict.fromkeys(notes)),
        path=counts.path,
        factors={name: grouping.factor(values[name]) for name in plan.factors},
    )


def _states(evaluator: ConditionEvaluator, term: Term) -> Integers:
    if term == NO_REFERENCE:
        return np.full(len(evaluator.tally), POSITIVE, dtype=np.int8)
    return evaluator.states(term.node)
