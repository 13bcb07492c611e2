"""Conditions and markers that are made of arithmetic, or of two columns."""

from collections.abc import Mapping
from functools import cached_property

import attrs
import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, OptionError, counted, quoted
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.formula.terms import (
    Comparison,
    Computed,
    Operation,
    Quantity,
    name_for_message,
    steps_of,
)
from diagmeasures.records.io.column import Column
from diagmeasures.records.recode import interval_arithmetic
from diagmeasures.records.recode.composite import NEGATION
from diagmeasures.records.recode.conditions import COMPARE
from diagmeasures.records.recode.interval_arithmetic import Interval
from diagmeasures.records.recode.markers import Marker
from diagmeasures.records.recode.operands import (
    UNNAMED,
    Operand,
    disagreement,
    rank_difference_signs,
)
from diagmeasures.records.recode.unknown import label_options_text
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.vocabulary import MISSING, NEGATIVE, POSITIVE


@attrs.frozen(slots=False)
class Calculation:
    """A comparison or a computed marker, with its columns. Arrays have an entry for each row."""

    atom: Comparison | Computed
    text: str  # as the formula writes it
    operands: Mapping[str, Operand]
    notes: list[str] = attrs.Factory(list)  # filled by `states` and `marker`

    @cached_property
    def compares_levels(self) -> bool:
        """Whether two columns are compared by their labels or their ranks, and not as numbers."""
        atom = self.atom
        if not isinstance(atom, Comparison):
            return False
        if not (isinstance(atom.left, str) and isinstance(atom.right, str)):
            return False
        columns = [operand.values for operand in self.operands.values()]
        if atom.operator == "==":
            has_labels = any(item.is_labelled for values in columns for item in values.items)
            return has_labels or any(values.unknown_words for values in columns)
        return any(x.has_stated_order or (x.column.order and x.unknown_words) for x in columns)

    def states(self, negated: bool, engine_signs: Column | None) -> Integers:
        """Return each row's class under the comparison.

        ``engine_signs`` has the signs of left - right in the rows where an engine has found them.
        ``negated`` says that the result will be negated, which must not turn a named class round.
        """
        assert isinstance(self.atom, Comparison)
        least, greatest = self._difference_signs(self.atom)
        if engine_signs is not None:
            signs = np.array(engine_signs.values, dtype=float).take(engine_signs.codes)
            least = np.where(np.isnan(signs), least, signs)
            greatest = np.where(np.isnan(signs), greatest, signs)
        compare = COMPARE[self.atom.operator]
        is_computed = self._is_computed()
        holds = compare(least, 0)
        straddles_zero = least * greatest < 0  # == may hold in between
        is_undecided = is_computed & ((holds != compare(greatest, 0)) | straddles_zero)
        if is_undecided.any():
            raise self._censored_error(is_undecided, f"which leaves {self.text} open.")
        self._note_undefined(is_computed & np.isnan(least))
        computed_states = np.where(np.isnan(least), np.int8(MISSING), holds.astype(np.int8))
        named_states = NEGATION[self._named_state] if negated else self._named_state
        other_states = np.where(self._set_aside > 0, self._set_aside, named_states)
        return np.where(is_computed, computed_states, other_states).astype(np.int8)

    def marker(self) -> Marker:
        """Return the computed quantity as scores that can be ranked."""
        assert isinstance(self.atom, Computed)
        interval = self._evaluate(self.atom.quantity)
        low, high = interval
        is_computed = self._is_computed()
        is_undefined = is_computed & (np.isnan(low) | np.isnan(high))
        self._note_undefined(is_undefined)
        has_value = is_computed & ~is_undefined
        is_exact = has_value & self._is_exact
        scores = np.full(len(low), np.nan)
        scores[is_exact] = interval_arithmetic.scores(Interval(low[is_exact], high[is_exact]))
        names = self._score_censored(scores, interval, has_value & ~self._is_exact)
        words = []
        for state, word in ((POSITIVE, "positive"), (NEGATIVE, "negative")):
            rows = self._named_state == state
            if rows.any():
                words.append((state, word, rows))
        states = np.where(self._set_aside > 0, self._set_aside, POSITIVE).astype(np.int8)
        states[is_undefined] = MISSING
        return Marker(scores, states, names, words)

    @cached_property
    def _set_aside(self) -> Integers:
        """MISSING if any operand is, or else EQUIVOCAL if any is, or else 0."""
        states: Integers = np.max([x.set_aside for x in self.operands.values()], axis=0)
        return states

    @cached_property
    def _is_exact(self) -> Flags:
        is_censored: Flags = np.any([x.is_censored for x in self.operands.values()], axis=0)
        return ~is_censored

    @cached_property
    def _intervals(self) -> dict[str, Interval]:
        return {name: operand.interval() for name, operand in self.operands.items()}

    @cached_property
    def _named_state(self) -> Integers:
        """The class that the options give each row, or UNNAMED. OptionError if that is unclear."""
        by_operand = np.array([operand.named_state for operand in self.operands.values()])
        states: Integers = np.where(self._set_aside > 0, UNNAMED, by_operand.max(axis=0))
        is_mixed = (states != UNNAMED) & (by_operand.min(axis=0) != states)
        if not is_mixed.any():
            return states
        has_min_or_max = any(
            isinstance(step, Operation) and step.operator in ("min", "max")
            for step in steps_of(self.atom)
        )
        is_opposed = (states == POSITIVE) & (by_operand == NEGATIVE).any(axis=0)
        for name, operand in self.operands.items():
            cannot_decide = has_min_or_max | is_opposed | ~operand.is_named_for_this_column()
            is_unclear = is_mixed & (operand.named_state != UNNAMED) & cannot_decide
            if is_unclear.any():
                item = operand.item(int(is_unclear.argmax()))
                needs_conditions = has_min_or_max or bool(is_opposed.any())
                raise self._unclear_label_error(name, item, needs_conditions)
        return states

    def _is_computed(self) -> Flags:
        """Return whether each row is left to the arithmetic: neither set aside nor named."""
        is_computed: Flags = (self._set_aside == 0) & (self._named_state == UNNAMED)
        return is_computed

    def _evaluate(self, quantity: Quantity) -> Interval:
        return interval_arithmetic.evaluate(quantity, self._intervals, self._is_exact)

    def _difference_signs(self, atom: Comparison) -> Interval:
        """Return the least and the greatest sign that left - right may have."""
        if not self.compares_levels:
            return interval_arithmetic.difference_signs(
                self._evaluate(atom.left), self._evaluate(atom.right), self._is_exact
            )
        left = self.operands[str(atom.left)].values
        right = self.operands[str(atom.right)].values
        if atom.operator == "==":
            signs, notes = disagreement(left, right)
            self.notes.extend(notes)
        else:
            signs = rank_difference_signs(left, right)
        return Interval(signs, signs)

    def _score_censored(
        self, scores: Floats, interval: Interval, rows: Flags
    ) -> dict[float, object]:
        """Fill in the scores of these rows, and return the names of those scores, such as "<5".

        An interval has a rank only if it holds no other row's value.
        """
        names: dict[float, object] = {}
        distinct = np.unique(np.column_stack([interval.low[rows], interval.high[rows]]), axis=0)
        exact_scores = scores.copy()
        previous_high = None
        for low, high in distinct.tolist():
            has_this_interval = rows & (interval.low == low) & (interval.high == high)
            overlaps_previous = previous_high is not None and low <= previous_high
            is_unbounded = low == -np.inf and high == np.inf
            holds_a_score = np.any((exact_scores >= low) & (exact_scores <= high))
            if overlaps_previous or is_unbounded or holds_a_score:
                clause = f"so {self.text} cannot be ranked there."
                raise self._censored_error(has_this_interval, clause)
            if high < np.inf:
                scores[has_this_interval] = high
                names[high] = f"<{high:.6g}"
            else:
                scores[has_this_interval] = low
                names[low] = f">{low:.6g}"
            previous_high = high
        return names

    def _note_undefined(self, is_undefined: Flags) -> None:
        row_counts = next(iter(self.operands.values())).values.rows
        if count := row_counts[is_undefined].sum():
            self.notes.append(
                f"{self.text} has no value in {counted(count, 'row')}, as 0 / 0 and the log of a "
                "negative number have none. It was taken as missing there."
            )

    def _unclear_label_error(self, column: str, item: Value, needs_conditions: bool) -> OptionError:
        option = "positive" if item.named_state == POSITIVE else "negative"
        missing = messages.option("missing")
        if needs_conditions:
            remedy = (
                "Give each column its own condition, as in "
                f"any({name_for_message(column)} < 35, ...); or name the value in {missing}."
            )
        else:
            remedy = (
                f"If it makes the whole {option}, name its column: "
                f"{messages.option(option, {column: item.name})}. If not, name it in {missing}."
            )
        return OptionError(
            f"{quoted(item.text)} in {quoted(column)} is named {option}, but {self.text} depends "
            "on another column too.",
            remedy,
            option=option,
            column=column,
        )

    def _censored_error(self, rows: Flags, clause: str) -> DataError:
        """Return an error about the censored value in the first of these rows."""
        row = int(rows.argmax())
        operand = next(operand for operand in self.operands.values() if operand.is_censored[row])
        item = operand.item(row)
        example = messages.option("equivocal", {operand.values.name: item.name})
        return operand.values.error_at(
            item,
            clause,
            f"Correct it, or say what all such rows are with {label_options_text()}, as in "
            f"{example}.",
            option="equivocal",
        )
