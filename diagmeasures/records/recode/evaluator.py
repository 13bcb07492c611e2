"""Give each row its class under a condition, and keep what the report must say of that."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import attrs
import numpy as np

from diagmeasures.core.errors import DiagMeasuresError, listing, quoted
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.formula.terms import (
    Among,
    Atom,
    Comparison,
    Composite,
    Computed,
    Contains,
    IsMissing,
    Label,
    Node,
    Term,
    Threshold,
    atoms,
    columns_of,
)
from diagmeasures.records.io.plan import Plan, verdict_key
from diagmeasures.records.io.tally import Tally
from diagmeasures.records.recode import (
    composite,
    conditions,
    extent,
    labels,
    markers,
    named_labels,
    ranking,
    spellings,
)
from diagmeasures.records.recode.calculation import Calculation
from diagmeasures.records.recode.conditions import NamedStates
from diagmeasures.records.recode.markers import Marker
from diagmeasures.records.recode.operands import Operand
from diagmeasures.records.recode.spellings import Coding
from diagmeasures.records.recode.unknown import PendingQuestions
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import (
    MISSING,
    NEGATIVE,
    POSITIVE,
    as_text,
    is_failed_or_not_done,
)


@attrs.frozen
class _Context:
    """Where an atom stands."""

    is_alone: bool  # in its condition
    chooses_rows: bool  # for a subset or a group, and not as a result

    @classmethod
    def of(cls, node: Node, chooses_rows: bool = False) -> "_Context":
        return cls(len(list(atoms(node))) == 1, chooses_rows)


class ConditionEvaluator:
    """Evaluates conditions and markers on the rows of a tally.

    It gathers ``notes``, ``codings`` and ``ranges`` for the report as it goes. A column with
    unknown labels is taken as all missing, and its question waits in ``pending``, so the caller
    must call ``pending.raise_if_any()`` before it trusts any class.
    """

    def __init__(self, plan: Plan, tally: Tally, values: Mapping[str, Values]) -> None:
        self.plan = plan
        self.tally = tally
        self.values = values
        self.notes: list[str] = []
        self.codings: dict[str, Coding] = {}
        self.ranges: dict[str, tuple[float, float]] = {}
        self.pending = PendingQuestions()
        self._cache: dict[tuple[_Context, Atom, bool], Integers] = {}

    def states(
        self, node: Node, *, chooses_rows: bool = False, always_skip: bool = False
    ) -> Integers:
        """Return each row's class: NEGATIVE, POSITIVE, EQUIVOCAL or MISSING."""
        atom_states = partial(self._cached_states, _Context.of(node, chooses_rows))
        return composite.states(node, atom_states, always_skip=always_skip)

    def states_of_parts(self, node: Composite) -> list[Integers]:
        """Return the rows' classes under each direct part of a combined result."""
        atom_states = partial(self._cached_states, _Context(is_alone=False, chooses_rows=False))
        return [composite.states(part, atom_states) for part in node.parts]

    def states_of_atoms(self, node: Node) -> list[tuple[Atom, Integers]]:
        """Return each atom of a result, with the rows' classes under it."""
        context = _Context.of(node)
        visited = []

        def visit(atom: Atom, negated: bool) -> Integers:
            states = self._cached_states(context, atom, negated)
            visited.append((atom, states))
            return states

        composite.states(node, visit)
        return visited

    def marker(self, term: Term) -> Marker:
        """Return a column, or arithmetic on columns, as scores that can be ranked."""
        with self.pending.collecting():
            if isinstance(term.node, Computed):
                return self._computed_marker(term.node, term.name)
            return self._column_marker(self.values[columns_of(term.node)[0]])
        return Marker(np.full(len(self.tally), np.nan), self._all_missing())

    def _all_missing(self) -> Integers:
        return np.full(len(self.tally), MISSING, dtype=np.int8)

    def _computed_marker(self, atom: Computed, name: str) -> Marker:
        calculation = self._calculation(atom, name)
        marker = calculation.marker()
        self._note_calculation(calculation)
        measured = marker.scores[~np.isnan(marker.scores)]
        if len(measured):
            self.ranges[name] = float(measured.min()), float(measured.max())
        return marker

    def _column_marker(self, values: Values) -> Marker:
        ranking.require_complete_order(values)
        grades = markers.middle_grades(values)
        marker = markers.from_values(values, grades)
        self._note_named(values, values.items)
        named = [i for i, item in enumerate(values.items) if item.named_state is not None]
        self._note_numbers(values, named)
        self.notes += spellings.failed_run_notes(values)
        if grades:
            self.notes.append(
                f"In {quoted(values.name)}, ranked as a grade and not set aside as equivocal: "
                f"{values.counts_text(grades)}."
            )
        return marker

    def _cached_states(self, context: _Context, atom: Atom, negated: bool) -> Integers:
        key = context, atom, negated
        if key not in self._cache:
            with self.pending.collecting():
                self._cache[key] = self._atom_states(context, atom, negated)
        if key not in self._cache:  # its question is pending
            self._cache[key] = self._all_missing()
        return self._cache[key]

    def _atom_states(self, context: _Context, atom: Atom, negated: bool) -> Integers:
        assert not isinstance(atom, Computed)
        if isinstance(atom, Comparison):
            return self._comparison(atom, negated)
        values = self.values[atom.column]
        if isinstance(atom, Label):
            return self._label(values)
        if isinstance(atom, Threshold):
            return self._threshold(values, atom, self._before_negation(values, atom, negated))
        # To choose rows by a level is to ask what was written, whatever it means as a result.
        named_states = {} if context.chooses_rows else self._before_negation(values, atom, negated)
        if isinstance(atom, IsMissing):
            states = self._is_missing(values, named_states)
        elif isinstance(atom, Contains):
            states = self._contains(values, atom, named_states)
        else:
            states = self._among(values, atom, named_states, context.is_alone)
        self.notes += spellings.failed_run_notes(values, states)
        return values.column.by_row(states, NEGATIVE)

    def _comparison(self, atom: Comparison, negated: bool) -> Integers:
        calculation = self._calculation(atom, atom.text, negated)
        # An engine has compared the numbers, and knows nothing of a stated order.
        is_ordered = any(self.values[name].has_stated_order for name in columns_of(atom))
        engine_signs = None if is_ordered else self.tally.columns.get(verdict_key(atom))
        states = calculation.states(negated, engine_signs)
        self._note_calculation(calculation)
        return states

    def _label(self, values: Values) -> Integers:
        states = labels.states_of(values)
        self.codings[values.name] = spellings.coding(values, states)
        self.notes += spellings.label_notes(values, states)
        return values.column.by_row(states, NEGATIVE)

    def _threshold(self, values: Values, atom: Threshold, named_states: NamedStates) -> Integers:
        ranking.require_complete_order(values)
        states = conditions.threshold(values, atom, named_states)
        ends = self._note_numbers(values, named_states)
        ranking.require_same_scale(values, atom, ends)
        self.notes += spellings.failed_run_notes(values)
        return states

    def _is_missing(self, values: Values, named_states: NamedStates) -> list[int]:
        words = [item for item in values.words if item.named_state is None]
        if words and values.has_numbers:
            self.notes.append(
                f"Among the numbers of {quoted(values.name)}, is_missing took as present: "
                f"{values.counts_text(words)}."
            )
        if untested := [
            x for x in values.items if x.state == MISSING and is_failed_or_not_done(x.key)
        ]:
            self.notes.append(
                f"In {quoted(values.name)}, is_missing took {values.counts_text(untested)} as it "
                "takes a blank."
            )
        return conditions.is_missing(values, named_states)

    def _contains(self, values: Values, atom: Contains, named_states: NamedStates) -> list[int]:
        states = conditions.contains(values, atom, named_states)
        # "not detected" contains "detected" too, so show what was found.
        matches = [
            item
            for position, item in enumerate(values.items)
            if states[position] == POSITIVE and position not in named_states
        ]
        if matches:
            self.notes.append(
                f"In {quoted(values.name)}, these contain {quoted(atom.part)}: "
                f"{values.counts_text(matches)}."
            )
        return states

    def _among(
        self, values: Values, atom: Among, named_states: NamedStates, is_alone: bool
    ) -> list[int]:
        by_meaning = conditions.equals_boolean(values, atom)
        if by_meaning is not None:
            return by_meaning
        states = conditions.among(values, atom, named_states)
        self.notes += spellings.near_miss_notes(values, atom, states)
        # Everything unnamed falls on the other side, so show it: a typo would hide there.
        others = spellings.in_class(values, states, NEGATIVE)
        if is_alone and values.is_in_words and len({item.key for item in others}) > 1:
            levels = listing((quoted(as_text(level)) for level in atom.levels), joiner="or")
            self.notes.append(
                f"In {quoted(values.name)}, other than {levels} are {values.counts_text(others)}."
            )
        return states

    def _calculation(
        self, atom: Comparison | Computed, text: str, negated: bool = False
    ) -> Calculation:
        """Return the calculation, after checking that its columns can be used in it."""
        columns = [self.values[name] for name in columns_of(atom)]
        for values in columns:
            ranking.require_complete_order(values)
        operator = atom.operator if isinstance(atom, Comparison) else None
        without_labels = Calculation(atom, text, {x.name: Operand(x, {}) for x in columns})
        if without_labels.compares_levels and operator == "==":
            return without_labels  # there, positive and negative say which labels agree
        operands = {x.name: Operand(x, self._named_states(x, atom, negated)) for x in columns}
        if operator not in (None, "=="):
            ranking.require_same_codes(columns)
        if not without_labels.compares_levels:
            for values in columns:
                ranking.require_no_order(self.plan, values, text)
            for operand in operands.values():
                with self.pending.collecting():
                    operand.require_numbers()
        return Calculation(atom, text, operands)

    def _note_calculation(self, calculation: Calculation) -> None:
        self.notes += calculation.notes
        for operand in calculation.operands.values():
            if not calculation.compares_levels and not ranking.labelled_titres(operand.values):
                self._note_numbers(operand.values, operand.named_states)
            self.notes += spellings.failed_run_notes(operand.values)

    def _before_negation(self, values: Values, atom: Atom, negated: bool) -> NamedStates:
        """Return what the atom must give each named value, so that it ends in its named class."""
        named_states = self._named_states(values, atom, negated)
        if not negated:
            return named_states
        return {i: int(composite.NEGATION[state]) for i, state in named_states.items()}

    def _named_states(self, values: Values, atom: Atom, negated: bool) -> NamedStates:
        """Return the classes that the options give a condition on this column, and note them."""
        named_states = named_labels.states_in_condition(self.plan, values, atom)
        self._note_named(values, [values.items[position] for position in named_states])
        if named_states and negated:
            self.notes.append(
                f"For {quoted(values.name)}, positive and negative are said of each condition "
                "together with its negation: a negative value never helps to make a positive."
            )
        return named_states

    def _note_named(self, values: Values, items: list[Value]) -> None:
        for state, word in ((POSITIVE, "positive"), (NEGATIVE, "negative")):
            if named := [item for item in items if item.named_state == state]:
                self.notes.append(
                    f"In {quoted(values.name)}, counted as {word}: {values.counts_text(named)}."
                )

    def _note_numbers(self, values: Values, left_out: Collection[int]) -> Collection[float]:
        """Note how a column's numbers were read, and return the least and the greatest of them.

        ``left_out`` has the positions of the values to which an option gave a class.
        """
        values.require_one_mark()
        if values.decimal is None and "," in values.marks:
            self.notes.append(f"Commas in {quoted(values.name)} were read as decimal marks.")
        if values.column.order_in_doubt:
            self.notes.append(
                f"Parts of the data order the levels of {quoted(values.name)} differently. They "
                f"were ranked as {listing(map(quoted, values.column.order or ()), most=20)}."
            )
        self.notes += ranking.notes(values, left_out)
        ends = extent.extreme_values(values, left_out, self.tally.sums["subjects"])
        if ends:
            self.ranges[values.name] = min(ends), max(ends)
            self.notes += extent.notes(values, left_out, ends)
        return ends


@contextmanager
def conditions_from(option: str) -> Iterator[None]:
    """Blame this option, and not the formula, for any faulty condition in the block."""
    try:
        yield
    except DiagMeasuresError as error:
        if error.option == "formula":
            error.option = option
        raise
