"""Count, by group, the rows that are no records of their own: outside the subset, or joined."""

import attrs
import numpy as np

from diagmeasures.core.errors import DiagMeasuresError
from diagmeasures.inference.arrays import Floats, Integers, sums
from diagmeasures.records.formula.terms import Term, columns_of, nodes
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.recode import bands, grouping
from diagmeasures.records.recode.evaluator import ConditionEvaluator
from diagmeasures.records.recode.grouping import Levels
from diagmeasures.records.recode.selection import Rows, Selection
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE, as_text, key_of

Group = tuple[object, ...]


@attrs.frozen
class ExcludedRows:
    outside: float = 0  # the subset is false
    unknown: float = 0  # it is missing or equivocal
    joined: float = 0  # into another row of their subject

    def __add__(self, other: "ExcludedRows") -> "ExcludedRows":
        return ExcludedRows(*np.add(attrs.astuple(self), attrs.astuple(other)).tolist())

    @property
    def total(self) -> float:
        return self.outside + self.unknown + self.joined


def by_group(
    plan: Plan, selection: Selection, group: Integers, keys: list[Group]
) -> tuple[list[ExcludedRows], list[tuple[Group, ExcludedRows]]]:
    """For the groups that are analysed; and for any others, which lie wholly outside the subset."""
    joined: Floats = np.zeros(len(keys))
    if selection.joined is not None:
        joined = sums(group, selection.joined, len(keys))
    found, elsewhere = [ExcludedRows(joined=size) for size in joined.tolist()], []
    if selection.inside is None or not len(rows := np.flatnonzero(selection.inside != POSITIVE)):
        return found, []
    left = selection.every.taken(rows, columns_of(*nodes(plan.formula.grouping)))
    columns = [_levels(plan, left, term) for term in plan.formula.grouping]
    numbers, their_keys, _ = grouping.groups(columns, len(rows), most=len(rows))
    slots = 2 * numbers.astype(np.intp) + (selection.inside[rows] != NEGATIVE)
    sizes = sums(slots, left.tally.sums["subjects"], 2 * len(their_keys)).reshape(-1, 2)
    places = {_alike(key, exactly): i for exactly in (False, True) for i, key in enumerate(keys)}
    for key, (outside, unknown) in zip(their_keys, sizes.tolist(), strict=True):
        place = places.get(_alike(key, True), places.get(_alike(key, False)))
        if place is None:
            elsewhere.append((key, ExcludedRows(outside, unknown)))
        else:
            found[place] += ExcludedRows(outside, unknown)
    return found, elsewhere


def _alike(key: Group, exactly: bool) -> Group:
    """A column may be numbers on one side of the subset, and text on the other."""
    return tuple(as_text(x) if exactly or isinstance(key_of(x), str) else key_of(x) for x in key)


def _levels(plan: Plan, left: Rows, term: Term) -> Levels:
    """A row that is not analysed is never refused. At worst, its group is not known."""
    if term.is_column:
        values = left.values[term.name]
        return grouping.levels(attrs.evolve(values, column=values.column.listed()))
    try:
        return bands.levels(ConditionEvaluator(plan, left.tally, left.values), term)
    except DiagMeasuresError:
        return Levels(term.name, np.zeros(len(left.tally), dtype=np.int8), [None])
