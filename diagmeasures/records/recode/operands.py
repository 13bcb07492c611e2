"""A column in a calculation: as ranges of numbers, or as levels beside another column's."""

from functools import cached_property

import attrs
import numpy as np

from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.recode import arithmetic, ranking
from diagmeasures.records.recode.arithmetic import Span
from diagmeasures.records.recode.conditions import Settled
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE, Key, key_of

UNSETTLED = -1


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
        return self.by_row([self.settled.get(i, UNSETTLED) for i in positions], UNSETTLED)

    @cached_property
    def _numbers(self) -> dict[int, tuple[float, str]]:
        found, values = {}, self.values
        if titres := ranking.labelled_titres(values):  # a ratio of their codes means nothing
            return {i: (x.number, x.relation) for i, x in titres.items() if i not in self.settled}
        for position, item in enumerate(values.items):
            if item.set_aside is None and position not in self.settled:
                if (
                    item.usual_state in (POSITIVE, NEGATIVE)
                    and item in values.unknown_words
                    and not values.has_numbers
                ):
                    raise values.error_at(
                        item,
                        "which is a result and not a number. To count results, write "
                        "at_least(2, a, b, c); to compare two, a == b.",
                    )
                numbers, relation = values.candidates(position)
                if len(numbers) > 1:
                    raise values.ambiguous_mark_error(item, numbers)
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


def differs(left: Values, right: Values, notes: list[str]) -> Floats:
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


def outranks(left: Values, right: Values) -> Floats:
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
