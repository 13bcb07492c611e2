"""Give each row its class under a condition, and keep what the report must say of that."""

from collections.abc import Collection, Mapping
from functools import partial

import attrs
import numpy as np

from diagmeasures.core.errors import listing, quoted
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
from diagmeasures.records.recode.computed import Calculation
from diagmeasures.records.recode.markers import Marker
from diagmeasures.records.recode.operands import Operand
from diagmeasures.records.recode.spellings import Coding
from diagmeasures.records.recode.unknown import PendingQuestions
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import MISSING, NEGATIVE, POSITIVE, as_text, says_no_run


@attrs.frozen
class _Use:
    """Where an atom stands."""

    is_alone: bool  # in its condition
    chooses_rows: bool  # for a subset or a group, and not as a result


class ConditionEvaluator:
    def __init__(self, plan: Plan, tally: Tally, values: Mapping[str, Values]) -> None:
        self.plan, self.tally, self.values = plan, tally, values
        self.notes: list[str] = []
        self.codings: dict[str, Coding] = {}
        self.ranges: dict[str, tuple[float, float]] = {}
        self.pending = (
            PendingQuestions()
        )  # until it is asked, a column with unknown labels is missing
        self._judged: dict[tuple[_Use, Atom, bool], Integers] = {}

    def states(
        self, node: Node, *, chooses_rows: bool = False, always_skip: bool = False
    ) -> Integers:
        use = _Use(len(list(atoms(node))) == 1, chooses_rows)
        return composite.states(node, partial(self._remembered, use), always_skip=always_skip)

    def of_parts(self, node: Composite) -> list[Integers]:
        of_atom = partial(self._remembered, _Use(is_alone=False, chooses_rows=False))
        return [composite.states(part, of_atom) for part in node.parts]

    def of_atoms(self, node: Node) -> list[tuple[Atom, Integers]]:
        """Each atom of a result, with its classes."""
        found, use = [], _Use(len(list(atoms(node))) == 1, chooses_rows=False)

        def noted(atom: Atom, negated: bool) -> Integers:
            found.append((atom, self._remembered(use, atom, negated)))
            return found[-1][1]

        composite.states(node, noted)
        return found

    def marker(self, term: Term) -> Marker:
        with self.pending.collecting():
            if not isinstance(term.node, Computed):
                return self._plain_marker(self.values[columns_of(term.node)[0]])
            calculation = self._calculation(term.node, term.name)
            marker = calculation.marker()
            self._note_calculation(calculation)
            if len(measured := marker.scores[~np.isnan(marker.scores)]):
                self.ranges[term.name] = float(measured.min()), float(measured.max())
            return marker
        return Marker(np.full(len(self.tally), np.nan), self._all_missing())

    def _all_missing(self) -> Integers:
        return np.full(len(self.tally), MISSING, dtype=np.int8)

    def _plain_marker(self, values: Values) -> Marker:
        ranking.require_complete_order(values)
        grades = markers.middle_grades(values)
        marker = markers.from_values(values, grades)
        self._note_named(values, values.items)
        self._note_numbers(
            values, [i for i, x in enumerate(values.items) if x.named_state is not None]
        )
        self.notes += spellings.set_aside(values)
        if grades:
            self.notes.append(
                f"In {quoted(values.name)}, ranked as a grade and not set aside as equivocal: "
                f"{values.counts_text(grades)}."
            )
        return marker

    def _remembered(self, use: _Use, atom: Atom, negated: bool) -> Integers:
        if (use, atom, negated) not in self._judged:
            found = None
            with self.pending.collecting():
                found = self._atom(use, atom, negated)
            self._judged[use, atom, negated] = self._all_missing() if found is None else found
        return self._judged[use, atom, negated]

    def _atom(self, use: _Use, atom: Atom, negated: bool) -> Integers:
        assert not isinstance(atom, Computed)
        if isinstance(atom, Comparison):
            calculation = self._calculation(atom, atom.text, negated)
            # An engine has compared the numbers, and knows nothing of a stated order.
            is_ordered = any(self.values[name].has_stated_order for name in columns_of(atom))
            verdicts = None if is_ordered else self.tally.columns.get(verdict_key(atom))
            found = calculation.states(negated, verdicts)
            self._note_calculation(calculation)
            return found
        values = self.values[atom.column]
        if isinstance(atom, Label):
            return self._label(values)
        # To choose rows by a level is to ask what was written, whatever it means as a result.
        is_literal = use.chooses_rows and not isinstance(atom, Threshold)
        settled = {} if is_literal else self._settled(values, atom, negated)
        if isinstance(atom, Threshold):
            return self._threshold(values, atom, settled)
        if isinstance(atom, IsMissing):
            states = self._is_missing(values, settled)
        elif isinstance(atom, Contains):
            states = self._contains(values, atom, settled)
        else:
            states = self._among(values, atom, settled, use.is_alone)
        self.notes += spellings.set_aside(values, states)
        return values.column.by_row(states, NEGATIVE)

    def _label(self, values: Values) -> Integers:
        states = labels.states_of(values)
        self.codings[values.name] = spellings.coding(values, states)
        self.notes += spellings.notes(values, states)
        return values.column.by_row(states, NEGATIVE)

    def _threshold(self, values: Values, atom: Threshold, settled: dict[int, int]) -> Integers:
        ranking.require_complete_order(values)
        found = conditions.threshold(values, atom, settled)
        ends = self._note_numbers(values, settled)
        ranking.require_same_scale(values, atom, ends)
        self.notes += spellings.set_aside(values)
        return found

    def _is_missing(self, values: Values, settled: dict[int, int]) -> list[int]:
        words = [item for item in values.words if item.named_state is None]
        if words and values.has_numbers:
            self.notes.append(
                f"Among the numbers of {quoted(values.name)}, is_missing took as present: "
                f"{values.counts_text(words)}."
            )
        if untested := [x for x in values.items if x.state == MISSING and says_no_run(x.key)]:
            self.notes.append(
                f"In {quoted(values.name)}, is_missing took {values.counts_text(untested)} as it takes "
                "a blank."
            )
        return conditions.is_missing(values, settled)

    def _contains(self, values: Values, atom: Contains, settled: dict[int, int]) -> list[int]:
        states = conditions.contains(values, atom, settled)
        # "not detected" contains "detected" too, so show what was found.
        pairs = enumerate(zip(values.items, states, strict=True))
        if found := [x for i, (x, state) in pairs if state == POSITIVE and i not in settled]:
            self.notes.append(
                f"In {quoted(values.name)}, these contain {quoted(atom.part)}: "
                f"{values.counts_text(found)}."
            )
        return states

    def _among(
        self, values: Values, atom: Among, settled: dict[int, int], alone: bool
    ) -> list[int]:
        if (meant := conditions.by_meaning(values, atom)) is not None:
            return meant
        states = conditions.among(values, atom, settled)
        self.notes += spellings.near_misses(values, atom, states)
        # Everything unnamed falls on the other side, so show it: a typo would hide there.
        others = [x for x, state in zip(values.items, states, strict=True) if state == NEGATIVE]
        if alone and values.is_in_words and len({item.key for item in others}) > 1:
            levels = listing((quoted(as_text(level)) for level in atom.levels), joiner="or")
            self.notes.append(
                f"In {quoted(values.name)}, other than {levels} are {values.counts_text(others)}."
            )
        return states

    def _calculation(
        self, atom: Comparison | Computed, text: str, negated: bool = False
    ) -> Calculation:
        columns = [self.values[name] for name in columns_of(atom)]
        bare = Calculation(atom, text, {x.name: Operand(x, {}) for x in columns})
        for values in columns:
            ranking.require_complete_order(values)
        if bare.is_of_levels and isinstance(atom, Comparison) and atom.operator == "==":
            return bare  # there, positive and negative say which labels agree
        operands = {x.name: Operand(x, self._named(x, atom, negated)) for x in columns}
        if isinstance(atom, Comparison) and atom.operator != "==":
            ranking.require_same_codes(columns)
        if not bare.is_of_levels:
            for values in columns:
                ranking.require_no_order(self.plan, values, text)
            for operand in operands.values():
                with self.pending.collecting():
                    operand.require_numbers()
        return Calculation(atom, text, operands)

    def _note_calculation(self, calculation: Calculation) -> None:
        self.notes += calculation.notes
        for operand in calculation.operands.values():
            if not calculation.is_of_levels and not ranking.labelled_titres(operand.values):
                self._note_numbers(operand.values, operand.settled)
            self.notes += spellings.set_aside(operand.values)

    def _settled(self, values: Values, atom: Atom, negated: bool) -> dict[int, int]:
        """The outcomes that `positive` and `negative` settle for a condition on this column."""
        named = self._named(values, atom, negated)
        return {i: int(composite.NOT[state]) if negated else state for i, state in named.items()}

    def _named(self, values: Values, atom: Atom, negated: bool) -> dict[int, int]:
        named = named_labels.states_in_condition(self.plan, values, atom)
        self._note_named(values, [values.items[position] for position in named])
        if named and negated:
            self.notes.append(
                f"For {quoted(values.name)}, positive and negative are said of each condition "
                "together with its negation: a negative value never helps to make a positive."
            )
        return named

    def _note_named(self, values: Values, items: list[Value]) -> None:
        for state, word in ((POSITIVE, "positive"), (NEGATIVE, "negative")):
            if named := [item for item in items if item.named_state == state]:
                self.notes.append(
                    f"In {quoted(values.name)}, counted as {word}: {values.counts_text(named)}."
                )

    def _note_numbers(self, values: Values, left_out: Collection[int]) -> Collection[float]:
        """Gives the least and greatest. `left_out` has the values that an option gave a class."""
        values.require_one_mark()
        if values.decimal is None and "," in values.marks:
            self.notes.append(f"Commas in {quoted(values.name)} were read as decimal marks.")
        if values.column.order_in_doubt:
            self.notes.append(
                f"Parts of the data order the levels of {quoted(values.name)} differently. They "
                f"were ranked as {listing(map(quoted, values.column.order or ()), most=20)}."
            )
        self.notes += ranking.notes(values, left_out)
        if ends := extent.extreme_values(values, left_out, self.tally.sums["subjects"]):
            self.ranges[values.name] = min(ends), max(ends)
            self.notes += extent.notes(values, left_out, ends)
        return ends
