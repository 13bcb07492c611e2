"""Count, by group, the rows that are no records of their own: outside the subset, or joined."""

import attrs
import numpy as np

from diagmeasures.core.errors import DiagMeasuresError
from diagmeasures.inference.arrays import Floats, Integers, sums
from diagmeasures.records.formula.terms import Term, columns_of, nodes
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.recode import grouping
from diagmeasures.records.recode.evaluator import ConditionEvaluator
from diagmeasures.records.recode.grouping import Levels
from diagmeasures.records.recode.selection import Rows, Selection
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE, as_text, key_of

Group = grouping.Group


@attrs.frozen
class ExcludedRows:
    """How many of a group's rows did not become records, for each reason."""

    outside: float = 0  # the subset is false
    unknown: float = 0  # the subset is missing or equivocal
    joined: float = 0  # into another row of their subject

    def __add__(self, other: "ExcludedRows") -> "ExcludedRows":
        return ExcludedRows(*np.add(attrs.astuple(self), attrs.astuple(other)).tolist())

    @property
    def total(self) -> float:
        return self.outside + self.unknown + self.joined


def by_group(
    plan: Plan, selection: Selection, group: Integers, groups: list[Group]
) -> tuple[list[ExcludedRows], list[tuple[Group, ExcludedRows]]]:
    """Return the counts for each analysed group, and for any groups wholly outside the subset.

    ``group`` has each record's index in ``groups``.
    """
    joined: Floats = np.zeros(len(groups))
    if selection.joined_rows is not None:
        joined = sums(group, selection.joined_rows, len(groups))
    excluded = [ExcludedRows(joined=count) for count in joined.tolist()]
    outside_subset = _outside_subset(plan, selection)
    if not outside_subset:
        return excluded, []

    # A column may be numbers on one side of the subset, and text on the other.
    index = {_by_number(key): position for position, key in enumerate(groups)}
    index |= {_by_text(key): position for position, key in enumerate(groups)}
    groups_outside = []
    for key, counts in outside_subset:
        position = index.get(_by_text(key), index.get(_by_number(key)))
        if position is None:
            groups_outside.append((key, counts))
        else:
            excluded[position] += counts
    return excluded, groups_outside


def _outside_subset(plan: Plan, selection: Selection) -> list[tuple[Group, ExcludedRows]]:
    """Return the groups of the rows that are not in the subset, each with its counts."""
    if selection.subset_states is None:
        return []
    rows = np.flatnonzero(selection.subset_states != POSITIVE)
    if not len(rows):
        return []
    outside = selection.all_rows.taken(rows, columns_of(*nodes(plan.formula.grouping)))
    terms = [_levels(plan, outside, term) for term in plan.formula.grouping]
    group, groups = grouping.crossed(terms, len(rows), most=len(rows))
    is_unknown = selection.subset_states[rows] != NEGATIVE
    cell = 2 * group.astype(np.intp) + is_unknown
    counts = sums(cell, outside.tally.sums["subjects"], 2 * len(groups)).reshape(-1, 2)
    return [(key, ExcludedRows(*pair)) for key, pair in zip(groups, counts.tolist(), strict=True)]


def _by_text(group: Group) -> Group:
    return tuple(map(as_text, group))


def _by_number(group: Group) -> Group:
    return tuple(as_text(x) if isinstance(key_of(x), str) else key_of(x) for x in group)


def _levels(plan: Plan, outside: Rows, term: Term) -> Levels:
    """Return a term's levels. A row that is not analysed is never refused; at worst it has none."""
    if term.is_column:
        values = outside.values[term.name]
        return grouping.column_levels(attrs.evolve(values, column=values.column.listed()))
    try:
        return grouping.term_levels(ConditionEvaluator(plan, outside.tally, outside.values), term)
    except DiagMeasuresError:
        return Levels(term.name, np.zeros(len(outside.tally), dtype=np.int8), [None])
