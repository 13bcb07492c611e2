"""Conditions and markers that are made of arithmetic, or of two columns."""

from collections.abc import Mapping
from functools import cached_property

import attrs
import numpy as np

from diagmeasures.core.errors import DataError, OptionError, listing, quoted
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.formula.terms import Comparison, Computed, Operation, steps_of, written
from diagmeasures.records.meaning import arithmetic
from diagmeasures.records.meaning.arithmetic import Span
from diagmeasures.records.meaning.coded import Value
from diagmeasures.records.meaning.composite import NOT
from diagmeasures.records.meaning.conditions import COMPARE, Settled
from diagmeasures.records.meaning.markers import Marker
from diagmeasures.records.meaning.values import Values
from diagmeasures.records.sources.column import Column
from diagmeasures.records.vocabulary import MISSING, NEGATIVE, POSITIVE, Key, key_of

_UNSETTLED = -1


@attrs.frozen(slots=False)
class Operand:
    """A column in a calculation. Its arrays have an entry for each row."""

    values: Values
    settled: Settled

    def by_row(self, by_value: list[int], of_numbers: int) -> Integers:
        return self.values.column.by_row(by_value, of_numbers)

    @cached_property
    def aside(self) -> Integers:
        """EQUIVOCAL, MISSING or 0."""
        return self.by_row([x.set_aside or 0 for x in self.values.items], 0)

    @cached_property
    def named(self) -> Integers:
        positions = range(len(self.values.items))
        return self.by_row([self.settled.get(i, _UNSETTLED) for i in positions], _UNSETTLED)

    @cached_property
    def _numbers(self) -> dict[int, tuple[float, str]]:
        found, values = {}, self.values
        for position, item in enumerate(values.items):
            if item.set_aside is None and position not in self.settled:
                if (
                    item.usual in (POSITIVE, NEGATIVE)
                    and item in values.unknown_words
                    and not values.has_numbers
                ):
                    raise values.fault(
                        item,
                        "which is a result and not a number. To count results, write "
                        "at_least(2, a, b, c); to compare two, a == b.",
                    )
                numbers, relation = values.number(position)
                if len(numbers) > 1:
                    raise values.doubtful_mark(item, numbers)
                found[position] = numbers[0], relation
        return found

    def require_numbers(self) -> None:
        _ = self._numbers

    @cached_property
    def is_limit(self) -> Flags:
        limits = [
            int(bool(self._numbers.get(i, (0, ""))[1])) for i in range(len(self.values.items))
        ]
        return self.by_row(limits, 0) > 0

    def span(self) -> Span:
        column, numbers = self.values.column, np.full(len(self.values.items), np.nan)
        numbers[list(self._numbers)] = [number for number, _ in self._numbers.values()]
        bulk = np.zeros(0) if column.numbers is None else column.numbers
        floor = -np.inf if np.any(numbers < 0) or np.any(bulk < 0) else 0.0
        listed = arithmetic.around(numbers, arithmetic.DOUBLE)
        for position, (number, relation) in self._numbers.items():
            if relation:
                listed.low[position], listed.high[position] = arithmetic.beyond(
                    number, relation, floor
                )
        found = Span(*(end.take(column.codes) for end in listed))
        if column.numbers is None:
            return found
        precision = arithmetic.SINGLE if bulk.itemsize == 4 else arithmetic.DOUBLE
        exact = arithmetic.around(bulk.astype(float), precision)
        return Span(*(np.where(np.isnan(bulk), x, y) for x, y in zip(found, exact, strict=True)))

    def item(self, row: int) -> Value:
        return self.values.items[int(self.values.column.codes[row])]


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
        found: Integers = np.where(self._aside > 0, _UNSETTLED, each.max(axis=0))
        if not np.any(is_mixed := (found != _UNSETTLED) & (each.min(axis=0) != found)):
            return found
        picks = any(
            isinstance(x, Operation) and x.operator in ("min", "max") for x in steps_of(self.atom)
        )
        is_opposed = (found == POSITIVE) & (each == NEGATIVE).any(axis=0)
        for name, operand in self.operands.items():
            meant = {x.key for x in operand.values.named if x.column == name}
            is_meant = operand.by_row([int(bool(meant & x.keys)) for x in operand.values.items], 0)
            doubtful = (
                is_mixed & (operand.named != _UNSETTLED) & (picks | is_opposed | (is_meant == 0))
            )
            if doubtful.any():
                raise self._unsettled(
                    name, operand.item(int(doubtful.argmax())), picks, is_opposed.any()
                )
        return found

    def _unsettled(self, name: str, item: Value, picks: bool, is_opposed: bool) -> OptionError:
        option = "positive" if item.named == POSITIVE else "negative"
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
        found: Flags = (self._aside == 0) & (self._named == _UNSETTLED)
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
        return operand.values.fault(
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
        found = (
            _differs(left, right, self.notes) if atom.operator == "==" else _outranks(left, right)
        )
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


def _differs(left: Values, right: Values, notes: list[str]) -> Floats:
    """0 where two columns agree: "pos" is "Positive", and a labelled code is its label."""
    index: dict[Key, int] = {}
    codes, held = [], []
    for values in (left, right):
        values = attrs.evolve(values, column=values.column.listed())
        keys = [_identity(item) for item in values.items]
        codes.append(
            np.array([index.setdefault(x, len(index)) for x in keys]).take(values.column.codes)
        )
        held.append({x for x, item in zip(keys, values.items, strict=True) if not item.set_aside})
    if not held[0] & held[1]:
        notes.append(
            f"{quoted(left.name)} and {quoted(right.name)} have no value in common, so they never "
            "agree. Check that they are coded alike."
        )
    found: Floats = 1.0 * (codes[0] != codes[1])
    return found


def _identity(item: Value) -> Key:
    return float(item.state) if item.state in (POSITIVE, NEGATIVE) and item.key != -1 else item.key


def _outranks(left: Values, right: Values) -> Floats:
    orders = [list(map(key_of, x.column.order or ())) for x in (left, right)]
    if orders[0] != orders[1]:
        raise DataError(
            f"{listing(map(quoted, (left.name, right.name)))} cannot be ranked against each other, "
            "since their levels differ. Give both the same order (--order)."
        )
    ranks = [
        np.array([x.ranks.get(key_of(item.raw), np.nan) for item in x.items]).take(x.column.codes)
        for x in (left, right)
    ]
    found: Floats = np.sign(ranks[0] - ranks[1])
    return found
