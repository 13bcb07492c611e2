"""Conditions and markers that are made of arithmetic, or of two columns."""

from collections.abc import Mapping
from functools import cached_property

import attrs
import numpy as np

from diagmeasures.core.errors import DataError, OptionError, quoted
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.formula.terms import Comparison, Computed, Operation, steps_of, written
from diagmeasures.records.io.column import Column
from diagmeasures.records.recode import arithmetic
from diagmeasures.records.recode.arithmetic import Span
from diagmeasures.records.recode.composite import NOT
from diagmeasures.records.recode.conditions import COMPARE
from diagmeasures.records.recode.markers import Marker
from diagmeasures.records.recode.operands import UNSETTLED, Operand, differs, outranks
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.vocabulary import MISSING, NEGATIVE, POSITIVE


@attrs.frozen(slots=False)
class Calculation:
    atom: Comparison | Computed
    text: str
    operands: Mapping[str, Operand]
    notes: list[str] = attrs.Factory(list)

    @cached_property
    def _aside(self) -> Integers:
        found: Integers = np.max([x.aside for x in self.operands.values()], axis=0)
        return found

    @cached_property
    def _is_exact(self) -> Flags:
        found: Flags = ~np.any([x.is_limit for x in self.operands.values()], axis=0)
        return found

    @cached_property
    def _spans(self) -> dict[str, Span]:
        return {name: operand.span() for name, operand in self.operands.items()}

    @cached_property
    def _named(self) -> Integers:
        """The class that `positive` and `negative` give each row, if they leave no doubt."""
        each = np.array([x.named for x in self.operands.values()])
        found: Integers = np.where(self._aside > 0, UNSETTLED, each.max(axis=0))
        if not np.any(is_mixed := (found != UNSETTLED) & (each.min(axis=0) != found)):
            return found
        picks = any(
            isinstance(x, Operation) and x.operator in ("min", "max") for x in steps_of(self.atom)
        )
        is_opposed = (found == POSITIVE) & (each == NEGATIVE).any(axis=0)
        for name, operand in self.operands.items():
            meant = {x.key for x in operand.values.named_labels if x.column == name}
            is_meant = operand.by_row([int(bool(meant & x.keys)) for x in operand.values.items], 0)
            doubtful = (
                is_mixed & (operand.named != UNSETTLED) & (picks | is_opposed | (is_meant == 0))
            )
            if doubtful.any():
                raise self._unsettled(
                    name, operand.item(int(doubtful.argmax())), picks, is_opposed.any()
                )
        return found

    def _unsettled(self, name: str, item: Value, picks: bool, is_opposed: bool) -> OptionError:
        option = "positive" if item.named_state == POSITIVE else "negative"
        remedy = (
            f"If it makes the whole {option}, name its column: {option}={{{name!r}: "
            f"{item.name!r}}}. If not, name it in missing."
        )
        if picks or is_opposed:
            remedy = (
                f"Give each column its own condition, as in any({written(name)} < 35, ...); "
                "or name the value in missing."
            )
        return OptionError(
            f"{quoted(item.text)} in {quoted(name)} is named {option}, but {self.text} depends on "
            f"another column too. {remedy}"
        )

    def _is_open(self) -> Flags:
        found: Flags = (self._aside == 0) & (self._named == UNSETTLED)
        return found

    def _note_undefined(self, rows: Flags) -> None:
        counts = next(iter(self.operands.values())).values.rows
        if size := counts[rows].sum():
            self.notes.append(
                f"{self.text} has no value in {size:,.0f} row{'s' * bool(size != 1)}, as 0 / 0 and "
                "the log of a negative number have none. It was taken as missing there."
            )

    def _limit_fault(self, row: int, problem: str) -> DataError:
        operand = next(x for x in self.operands.values() if x.is_limit[row])
        label = f"{{{operand.values.name!r}: {operand.item(row).name!r}}}"
        return operand.values.error_at(
            operand.item(row),
            f"{problem} Correct it, or say what all such rows are: pass {label} as positive=, "
            "negative=, equivocal= or missing=.",
        )

    def states(self, negated: bool, verdicts: Column | None) -> Integers:
        """`verdicts` has the signs that an engine has found."""
        assert isinstance(self.atom, Comparison)
        low, high = self._signs(self.atom)
        if verdicts is not None:
            known = np.array(verdicts.values, dtype=float).take(verdicts.codes)
            low, high = (np.where(np.isnan(known), x, known) for x in (low, high))
        compare, is_open = COMPARE[self.atom.operator], self._is_open()
        outcome = compare(low, 0)
        in_doubt = (outcome != compare(high, 0)) | (low * high < 0)  # == may hold in between
        if np.any(in_doubt := in_doubt & is_open):
            raise self._limit_fault(int(in_doubt.argmax()), f"which leaves {self.text} open.")
        self._note_undefined(is_open & np.isnan(low))
        found = np.where(np.isnan(low), np.int8(MISSING), outcome.astype(np.int8))
        named = NOT[self._named] if negated else self._named
        return np.where(is_open, found, np.where(self._aside > 0, self._aside, named)).astype(
            np.int8
        )

    @cached_property
    def is_of_levels(self) -> bool:
        """Whether two columns are compared by their labels or their ranks, and not as numbers."""
        atom, columns = self.atom, [x.values for x in self.operands.values()]
        if not (
            isinstance(atom, Comparison)
            and isinstance(atom.left, str)
            and isinstance(atom.right, str)
        ):
            return False
        has_labels = any(x.is_labelled for values in columns for x in values.items)
        if atom.operator == "==":
            return has_labels or any(values.unknown_words for values in columns)
        return any(x.has_stated_order or (x.column.order and x.unknown_words) for x in columns)

    def _signs(self, atom: Comparison) -> Span:
        if not self.is_of_levels:
            sides = (
                arithmetic.span_of(x, self._spans, self._is_exact) for x in (atom.left, atom.right)
            )
            return arithmetic.signs(next(sides), next(sides), self._is_exact)
        left, right = (self.operands[str(side)].values for side in (atom.left, atom.right))
        found = differs(left, right, self.notes) if atom.operator == "==" else outranks(left, right)
        return Span(found, found)

    def marker(self) -> Marker:
        assert isinstance(self.atom, Computed)
        low, high = arithmetic.span_of(self.atom.quantity, self._spans, self._is_exact)
        is_open = self._is_open()
        self._note_undefined(undefined := is_open & (np.isnan(low) | np.isnan(high)))
        scores, exact = np.full(len(low), np.nan), is_open & ~undefined & self._is_exact
        scores[exact] = arithmetic.scores(Span(low[exact], high[exact]))
        names = self._rank_limits(scores, Span(low, high), is_open & ~undefined & ~self._is_exact)
        words = [
            (state, word, self._named == state)
            for state, word in ((POSITIVE, "positive"), (NEGATIVE, "negative"))
            if np.any(self._named == state)
        ]
        states = np.where(undefined, MISSING, np.where(self._aside > 0, self._aside, POSITIVE))
        return Marker(scores, states.astype(np.int8), names, words)

    def _rank_limits(self, scores: Floats, span: Span, rows: Flags) -> dict[float, object]:
        """A range has a rank only if it holds no other row's value."""
        names: dict[float, object] = {}
        ranges = np.unique(np.column_stack([span.low[rows], span.high[rows]]), axis=0)
        exact, reached = scores.copy(), -np.inf
        for i, (low, high) in enumerate(ranges.tolist()):
            own = rows & (span.low == low) & (span.high == high)
            if (
                (i and low <= reached)
                or np.any((exact >= low) & (exact <= high))
                or high - low == np.inf == min(-low, high)
            ):
                raise self._limit_fault(
                    int(own.argmax()), f"so {self.text} cannot be ranked there."
                )
            score, reached = high if high < np.inf else low, high
            scores[own], names[score] = score, f"{'<' if high < np.inf else '>'}{score:.6g}"
        return names
