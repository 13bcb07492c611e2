"""From the counted rows to the records that are analysed: the subset first, then the subjects."""

from collections.abc import Iterable

import attrs
import numpy as np

from diagmeasures.core.errors import DataError, DiagMeasuresError, OptionError, quoted
from diagmeasures.inference.arrays import Floats, Integers, sums
from diagmeasures.records.formula.terms import Term
from diagmeasures.records.io import tally as tallies
from diagmeasures.records.io.amounts import BAD_WEIGHTS, require_amounts
from diagmeasures.records.io.codebook import Codes
from diagmeasures.records.io.counted import Counted
from diagmeasures.records.io.encode import within_limit
from diagmeasures.records.io.plan import KEPT_VALUES, Plan
from diagmeasures.records.io.tally import Tally
from diagmeasures.records.recode import assays, grouping, named_labels, subjects
from diagmeasures.records.recode.evaluator import ConditionEvaluator
from diagmeasures.records.recode.spellings import Coding
from diagmeasures.records.recode.subjects import SubjectJoin
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE


@attrs.frozen
class Rows:
    tally: Tally
    values: dict[str, Values]  # of the columns that are interpreted

    def taken(self, rows: Integers, wanted: Iterable[str]) -> "Rows":
        """With only the wanted columns, and those that an engine or the weights added."""
        kept = {*wanted, *(name for name in self.tally.columns if name.startswith("\0"))}
        columns = {name: x for name, x in self.tally.columns.items() if name in kept}
        tally = Tally(columns, self.tally.sums).taken(rows)
        values = {
            name: x.narrowed(tally.columns[name], tally.sums["rows"])
            for name, x in self.values.items()
            if name in kept
        }
        return Rows(tally, values)


@attrs.frozen(kw_only=True)
class Selection:
    records: Rows
    every: Rows
    inside: Integers | None = None  # the subset's class for each of `every`
    joined: Floats | None = None  # for each record, its rows beyond the first
    notes: list[str]
    codings: dict[str, Coding] = attrs.Factory(dict)


def of(counts: Counted) -> Selection:
    plan = counts.plan
    every, notes = _interpreted(counts)
    found = Selection(records=every, every=every, notes=notes)
    if plan.subset is None and plan.options.subject is None:
        return found
    rows = np.arange(len(every.tally))
    if plan.subset is not None:
        found = _with_subset(plan, plan.subset, found)
        rows = np.flatnonzero(found.inside == POSITIVE)
    if plan.options.subject is None:
        records = _narrowed(counts, every, rows)
    else:
        found = _joined(counts, found, rows)
        records = found.records
    return attrs.evolve(found, records=_listed(plan, records))


def _interpreted(counts: Counted) -> tuple[Rows, list[str]]:
    """Every row, with a column for each assay, and with the user's labels and orders applied."""
    plan, options, notes = counts.plan, counts.plan.options, list(counts.notes)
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
        if name in plan.keys and not plan.is_identifier(name)
    }
    if options.names_from is not None and options.values_from is not None:
        made, said = assays.spread(plan, columns[options.names_from], columns[options.values_from])
        columns, notes = columns | made, notes + said
    for name, levels in plan.orders.items():
        own = [x for x in plan.assays if x not in plan.orders] * (name == options.values_from)
        if not (ranked := [x for x in (name, *own) if plan.is_ranked(x) or x in plan.grouped]):
            raise OptionError(
                f"order names {quoted(name)}, which is neither ranked nor a group. Give it a "
                'threshold, as in I(x >= "level"), or leave the order out.'
            )
        columns |= {x: columns[x].ordered(levels) for x in ranked}
    values, said = named_labels.apply_to_columns(plan, columns)
    held = counts.tally.columns | {name: x.column for name, x in values.items()}
    return Rows(Tally(held, counts.tally.sums), values), notes + said


def _with_subset(plan: Plan, subset: Term, found: Selection) -> Selection:
    every = found.every
    evaluator = ConditionEvaluator(plan, every.tally, every.values)
    inside = evaluator.states(subset.node, chooses_rows=True)
    if evaluator.pending.questions:
        _ask_of_results(plan, evaluator)
    if not every.tally.sums["subjects"][inside == POSITIVE].any():
        counts = sums(np.minimum(inside, 2), every.tally.sums["subjects"], 3)
        raise DataError(
            f"No row is in the subset {subset.name}: it is false for {counts[0]:,.0f} and unknown "
            f"for {counts[2]:,.0f}. Check the condition.{_before_joining(plan) * bool(counts[2])}"
        )
    notes = [*found.notes, *evaluator.notes]
    if plan.options.strata is not None:
        notes.append(
            "The subset was taken as the whole sample. If it is a domain, whose size in each "
            "stratum was left to chance, put its condition after the | in place of subset."
        )
    return attrs.evolve(found, inside=inside, notes=notes, codings=evaluator.codings)


def _ask_of_results(plan: Plan, evaluator: ConditionEvaluator) -> None:
    """The subset has unknown labels, so those of the other columns are sought in all rows."""
    every = _listed(plan, Rows(evaluator.tally, dict(evaluator.values)), may_refuse=False)
    other = ConditionEvaluator(plan, every.tally, every.values)
    for term in (*plan.formula.tests, plan.formula.reference):
        try:
            if plan.markers and term in plan.formula.tests:
                other.marker(term)
            elif term.name:
                other.states(term.node)
        except DiagMeasuresError:  # it may concern only rows outside the subset
            continue
    evaluator.pending.questions.extend(other.pending.questions)
    evaluator.pending.raise_if_any()


def _before_joining(plan: Plan) -> str:
    return (
        " The subset takes rows before they are joined. To choose subjects by what only one of "
        "their rows holds, put the condition after the | as a group."
    ) * (plan.options.subject is not None)


def _narrowed(counts: Counted, every: Rows, rows: Integers) -> Rows:
    plan = counts.plan
    found = every.taken(rows, plan.analysed)
    if BAD_WEIGHTS in found.tally.sums:
        bad = found.tally.sums.pop(BAD_WEIGHTS).sum()
        require_amounts("weights", plan.amounts["weights"], bad, "rows of the subset")
    for name, values in found.values.items():
        column = attrs.evolve(values.column, ends=counts.ends(name, rows))
        found.values[name] = attrs.evolve(values, column=column)
    return found


def _joined(counts: Counted, found: Selection, rows: Integers) -> Selection:
    plan, every = counts.plan, found.every
    joining = SubjectJoin.of(plan, every.tally.columns, rows, counts.place)
    sizes = sums(joining.subject, every.tally.sums["rows"][rows])
    columns = {
        name: every.tally.columns[name].taken(
            joining.representative_rows(name, every.values.get(name))
        )
        for name in plan.analysed
    }
    tally = tallies.of_rows(columns, {})
    values = {
        name: every.values[name].narrowed(column, tally.sums["rows"])
        for name, column in columns.items()
        if name in every.values
    }
    if plan.options.weights is not None:
        tally = tallies.of_rows(columns, subjects.weight_summands(values[plan.options.weights]))
    notes = list(found.notes)
    if found.inside is not None:
        name = str(plan.options.subject)
        identity = grouping.identities(plan, name, every.tally.columns[name])
        is_lost = ~np.isin(found.inside, (NEGATIVE, POSITIVE)) & np.isin(identity, identity[rows])
        if lost := every.tally.sums["rows"][is_lost].sum():
            notes.append(
                f"The subset is unknown in {lost:,.0f} of the rows of subjects who are in it, and "
                f"those rows were left out.{_before_joining(plan)}"
            )
        if divided := len(np.intersect1d(identity[found.inside == NEGATIVE], identity[rows])):
            notes.append(
                f"Subjects with rows both inside and outside the subset: {divided:,}. They were "
                f"analysed, by the rows inside it.{_before_joining(plan)}"
            )
    return attrs.evolve(found, records=Rows(tally, values), joined=sizes - 1, notes=notes)


def _listed(plan: Plan, rows: Rows, may_refuse: bool = True) -> Rows:
    """Numbers that were kept in bulk for the sake of other rows may now be labels, or few."""
    values = {}
    for name, found in rows.values.items():
        if plan.is_labelled(name):
            column = found.column.listed(plan.limit(name, of_all_rows=False) or 0)
            if may_refuse and column.numbers is not None:
                raise plan.too_many(name, len(column.numbers), column.numbers[:20].tolist())
        else:
            column = found.column.listed(np.inf if plan.needs_levels(name) else KEPT_VALUES)
        column = within_limit(name, column, plan, of_all_rows=False) if may_refuse else column
        values[name] = found if column is found.column else attrs.evolve(found, column=column)
    columns = rows.tally.columns | {name: x.column for name, x in values.items()}
    return Rows(Tally(columns, rows.tally.sums), values)
