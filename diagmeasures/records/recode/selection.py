"""From the counted rows to the records that are analysed: the subset first, then the subjects."""

from collections.abc import Iterable

import attrs
import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, DiagMeasuresError, OptionError, quoted
from diagmeasures.core.messages import Note
from diagmeasures.inference.arrays import Floats, Integers, sums
from diagmeasures.records.formula.terms import Term
from diagmeasures.records.io import tally as tallies
from diagmeasures.records.io.amounts import BAD_WEIGHTS, require_amounts
from diagmeasures.records.io.codebook import Codes
from diagmeasures.records.io.counted import Counted
from diagmeasures.records.io.encode import within_limit
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.io.roles import KEPT_VALUES, Role
from diagmeasures.records.io.tally import Tally
from diagmeasures.records.recode import assays, named_labels, subjects
from diagmeasures.records.recode.evaluator import ConditionEvaluator, conditions_from
from diagmeasures.records.recode.identifiers import identities
from diagmeasures.records.recode.spellings import Coding
from diagmeasures.records.recode.subjects import SubjectJoin
from diagmeasures.records.recode.unknown import Question
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE

_SUBSET_COMES_FIRST = (
    "The subset takes rows before they are joined. To choose subjects by what only one of their "
    "rows holds, put the condition after the | as a group."
)


@attrs.frozen
class Rows:
    """A tally, with the values of those of its columns that are interpreted."""

    tally: Tally
    values: dict[str, Values]

    def taken(self, rows: Integers, wanted: Iterable[str]) -> "Rows":
        """Return some rows, with the wanted columns and those added by an engine or the weights."""
        kept = {*wanted, *(name for name in self.tally.columns if name.startswith("\0"))}
        columns = {name: column for name, column in self.tally.columns.items() if name in kept}
        tally = Tally(columns, self.tally.sums).taken(rows)
        narrowed = {
            name: values.narrowed(tally.columns[name], tally.sums["rows"])
            for name, values in self.values.items()
            if name in kept
        }
        return Rows(tally, narrowed)


@attrs.frozen(kw_only=True)
class Selection:
    """The records to analyse, and the rows that they came from."""

    records: Rows
    all_rows: Rows
    subset_states: Integers | None = None  # the subset's class for each of `all_rows`
    joined_rows: Floats | None = None  # for each record, its rows beyond the first
    notes: list[str]
    codings: dict[str, Coding] = attrs.Factory(dict)  # of the subset's columns of labels


def select(counts: Counted) -> Selection:
    """Keep the rows that are in the subset, and then join each subject's rows into one record."""
    plan = counts.plan
    all_rows, notes = _interpreted(counts)
    selection = Selection(records=all_rows, all_rows=all_rows, notes=notes)
    if plan.subset is None and plan.options.subject is None:
        return selection
    rows = np.arange(len(all_rows.tally))
    if plan.subset is not None:
        selection = _with_subset_states(plan, plan.subset, selection)
        rows = np.flatnonzero(selection.subset_states == POSITIVE)
    if plan.options.subject is None:
        records = _subset_records(counts, all_rows, rows)
    else:
        selection = _joined_by_subject(counts, selection, rows)
        records = selection.records
    return attrs.evolve(selection, records=_with_numbers_listed(plan, records))


def _interpreted(counts: Counted) -> tuple[Rows, list[str]]:
    """Return all rows, with a column for each assay and the user's labels and orders, and notes."""
    plan = counts.plan
    options = plan.options
    notes = list(counts.notes)
    columns = {
        name: Values(
            name=name,
            column=column,
            codes=counts.codes.get(name, Codes()),
            rows=counts.tally.sums["rows"],
            decimal=options.decimal,
            locate=counts.locate,
            usual_marks=counts.usual_marks,
        )
        for name, column in counts.tally.columns.items()
        if name in plan.keys and plan.use_of(name).role is not Role.IDENTIFIERS
    }
    if options.names_from is not None and options.values_from is not None:
        assay_columns, assay_notes = assays.pivot_wider(
            plan, columns[options.names_from], columns[options.values_from]
        )
        columns |= assay_columns
        notes += assay_notes
    for name, levels in plan.orders.items():
        for ordered in _columns_ordered_by(plan, name):
            columns[ordered] = columns[ordered].ordered(levels)
    columns, label_notes = named_labels.apply_to_columns(plan, columns)
    return _rows_with(counts.tally, columns), notes + label_notes


def _rows_with(tally: Tally, values: dict[str, Values]) -> Rows:
    """Return the tally's rows, with the columns of these values in place of its own."""
    columns = tally.columns | {name: x.column for name, x in values.items()}
    return Rows(Tally(columns, tally.sums), values)


def _columns_ordered_by(plan: Plan, name: str) -> list[str]:
    """Return the columns that take the order stated for this one: itself, or its assays."""
    candidates = [name]
    if name == plan.options.values_from:
        candidates += [assay for assay in plan.assays if assay not in plan.orders]
    ordered = [
        column for column in candidates if plan.use_of(column).is_ranked or column in plan.grouped
    ]
    if not ordered:
        raise OptionError(
            f"{messages.option('order')} names {quoted(name)}, which is neither ranked nor a "
            "group.",
            'Give it a threshold, as in I(x >= "level"), or leave the order out.',
            option="order",
            column=name,
        )
    return ordered


def _with_subset_states(plan: Plan, subset: Term, selection: Selection) -> Selection:
    all_rows = selection.all_rows
    evaluator = ConditionEvaluator(plan, all_rows.tally, all_rows.values)
    with conditions_from("subset"):
        states = evaluator.states(subset.node, chooses_rows=True)
    if evaluator.pending.questions:
        evaluator.pending.questions.extend(_questions_about_results(plan, all_rows))
        evaluator.pending.raise_if_any()

    subject_counts = all_rows.tally.sums["subjects"]
    if not subject_counts[states == POSITIVE].any():
        false, _, unknown = sums(np.minimum(states, 2), subject_counts, 3)
        remedy = "Check the condition."
        if unknown and plan.options.subject is not None:
            remedy += f" {_SUBSET_COMES_FIRST}"
        raise DataError(
            f"No row is in the subset {subset.name}: it is false for {false:,.0f} and unknown for "
            f"{unknown:,.0f}.",
            remedy,
            option="subset",
        )
    notes = [*selection.notes, *evaluator.notes]
    if plan.options.strata is not None:
        notes.append(
            Note(
                "The subset was taken as the whole sample.",
                "If it is a domain, whose size in each stratum was left to chance, put its "
                f"condition after the | in place of {messages.option('subset')}.",
                option="subset",
            )
        )
    return attrs.evolve(selection, subset_states=states, notes=notes, codings=evaluator.codings)


def _questions_about_results(plan: Plan, all_rows: Rows) -> list[Question]:
    """Return the unknown labels of the tests and the reference, sought in all rows.

    This serves a subset that has unknown labels of its own, so that one error can ask about all.
    """
    listed = _with_numbers_listed(plan, all_rows, may_refuse=False)
    evaluator = ConditionEvaluator(plan, listed.tally, listed.values)
    for term in plan.formula.tests_and_reference:
        try:
            if plan.markers and term in plan.formula.tests:
                evaluator.marker(term)
            else:
                evaluator.states(term.node)
        except DiagMeasuresError:  # it may concern only rows outside the subset
            continue
    return evaluator.pending.questions


def _subset_records(counts: Counted, all_rows: Rows, rows: Integers) -> Rows:
    plan = counts.plan
    records = all_rows.taken(rows, plan.analysed)
    if BAD_WEIGHTS in records.tally.sums:
        bad_rows = records.tally.sums.pop(BAD_WEIGHTS).sum()
        require_amounts("weights", plan.amounts["weights"], bad_rows, "rows of the subset")
    for name, values in records.values.items():
        column = attrs.evolve(values.column, ends=counts.ends(name, rows))
        records.values[name] = attrs.evolve(values, column=column)
    return records


def _joined_by_subject(counts: Counted, selection: Selection, rows: Integers) -> Selection:
    plan = counts.plan
    all_rows = selection.all_rows
    join = SubjectJoin.of(plan, all_rows.tally.columns, rows, counts.place)
    rows_per_subject = sums(join.subject, all_rows.tally.sums["rows"][rows])
    columns = {}
    for name in plan.analysed:
        representatives = join.representative_rows(name, all_rows.values.get(name))
        columns[name] = all_rows.tally.columns[name].taken(representatives)
    tally = tallies.of_rows(columns, {})
    values = {
        name: all_rows.values[name].narrowed(column, tally.sums["rows"])
        for name, column in columns.items()
        if name in all_rows.values
    }
    if plan.options.weights is not None:
        tally = tallies.of_rows(columns, subjects.weight_summands(values[plan.options.weights]))
    notes = list(selection.notes)
    if selection.subset_states is not None:
        notes += _divided_subject_notes(plan, all_rows.tally, selection.subset_states)
    return attrs.evolve(
        selection, records=Rows(tally, values), joined_rows=rows_per_subject - 1, notes=notes
    )


def _divided_subject_notes(plan: Plan, tally: Tally, subset_states: Integers) -> list[str]:
    """Return notes on the subjects who have only some of their rows in the subset."""
    name = str(plan.options.subject)
    subject = identities(plan, name, tally.columns[name])
    in_subset = subject[subset_states == POSITIVE]
    problems = []
    is_lost = ~np.isin(subset_states, (NEGATIVE, POSITIVE)) & np.isin(subject, in_subset)
    if lost := tally.sums["rows"][is_lost].sum():
        problems.append(
            f"The subset is unknown in {lost:,.0f} of the rows of subjects who are in it, and "
            "those rows were left out."
        )
    if divided := len(np.intersect1d(subject[subset_states == NEGATIVE], in_subset)):
        problems.append(
            f"Subjects with rows both inside and outside the subset: {divided:,}. They were "
            "analysed, by the rows inside it."
        )
    return [Note(problem, _SUBSET_COMES_FIRST, option="subset") for problem in problems]


def _with_numbers_listed(plan: Plan, rows: Rows, may_refuse: bool = True) -> Rows:
    """Return the rows with their numbers listed as values, where they are labels or are few.

    They may have been kept in bulk only for the sake of rows that are now gone.
    """
    listed = {}
    for name, values in rows.values.items():
        use = plan.use_of(name)
        if use.is_labelled:
            column = values.column.listed(use.max_values(of_all_rows=False) or 0)
            if may_refuse and column.numbers is not None:
                raise use.too_many_values(len(column.numbers), column.numbers[:20].tolist())
        else:
            column = values.column.listed(np.inf if use.role is Role.LEVELS else KEPT_VALUES)
        if may_refuse:
            column = within_limit(name, column, plan, of_all_rows=False)
        listed[name] = values if column is values.column else attrs.evolve(values, column=column)
    return _rows_with(rows.tally, listed)
