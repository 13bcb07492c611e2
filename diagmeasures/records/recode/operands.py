"""A column in a calculation: as intervals of numbers, or as levels beside another column's."""

from functools import cached_property

import attrs
import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.core.messages import Note
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.recode import interval_arithmetic, ranking
from diagmeasures.records.recode.conditions import NamedStates
from diagmeasures.records.recode.interval_arithmetic import (
    DOUBLE_PRECISION,
    SINGLE_PRECISION,
    Interval,
)
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE, Key, key_of

UNNAMED = -1  # in place of a class, where no option gave one


@attrs.frozen(slots=False)
class Operand:
    """A column in a calculation. Its arrays have an entry for each row."""

    values: Values
    named_states: NamedStates

    def item(self, row: int) -> Value:
        return self.values.items[int(self.values.column.codes[row])]

    @cached_property
    def set_aside(self) -> Integers:
        """EQUIVOCAL, MISSING or 0."""
        return self.values.column.by_row([item.set_aside or 0 for item in self.values.items], 0)

    @cached_property
    def named_state(self) -> Integers:
        """POSITIVE, NEGATIVE or UNNAMED."""
        states = [self.named_states.get(i, UNNAMED) for i in range(len(self.values.items))]
        return self.values.column.by_row(states, UNNAMED)

    @cached_property
    def is_censored(self) -> Flags:
        """Whether the value is a limit, such as <0.01."""
        by_position = [0] * len(self.values.items)
        for position, (_, relation) in self._numbers.items():
            if relation:
                by_position[position] = 1
        return self.values.column.by_row(by_position, 0) > 0

    def is_named_for_this_column(self) -> Flags:
        """Return whether an option names the value together with this column's name."""
        values = self.values
        keys = {label.key for label in values.named_labels if label.column == values.name}
        return values.column.by_row([not keys.isdisjoint(x.keys) for x in values.items], 0) > 0

    def require_numbers(self) -> None:
        """Raise DataError for a value that is no number, and is neither named nor set aside."""
        _ = self._numbers

    @cached_property
    def _numbers(self) -> dict[int, tuple[float, str]]:
        """The number and any relation of each value that is computed with, by position."""
        values = self.values
        if titres := ranking.labelled_titres(values):  # a ratio of their codes means nothing
            return {i: titre for i, titre in titres.items() if i not in self.named_states}
        numbers = {}
        for position, item in enumerate(values.items):
            if item.set_aside is not None or position in self.named_states:
                continue
            is_result = item.usual_state in (POSITIVE, NEGATIVE) and item in values.unknown_words
            if is_result and not values.has_numbers:
                raise values.error_at(
                    item,
                    "which is a result and not a number.",
                    "To count results, write at_least(2, a, b, c); to compare two, a == b.",
                    option="formula",
                )
            numbers[position] = values.number(position)
        return numbers

    def interval(self) -> Interval:
        column = self.values.column
        numbers = np.full(len(self.values.items), np.nan)
        numbers[list(self._numbers)] = [number for number, _ in self._numbers.values()]
        bulk = np.zeros(0) if column.numbers is None else column.numbers
        floor = -np.inf if np.any(numbers < 0) or np.any(bulk < 0) else 0.0
        low, high = interval_arithmetic.around(numbers, DOUBLE_PRECISION)
        for position, (number, relation) in self._numbers.items():
            if relation:
                low[position], high[position] = interval_arithmetic.censored(
                    number, relation, floor
                )
        listed = Interval(low.take(column.codes), high.take(column.codes))
        if column.numbers is None:
            return listed
        precision = SINGLE_PRECISION if bulk.itemsize == 4 else DOUBLE_PRECISION
        unlisted = interval_arithmetic.around(bulk.astype(float), precision)
        is_listed = np.isnan(bulk)
        return Interval(
            np.where(is_listed, listed.low, unlisted.low),
            np.where(is_listed, listed.high, unlisted.high),
        )


def disagreement(left: Values, right: Values) -> tuple[Floats, list[str]]:
    """Return 0 for each row in which two columns agree and 1 for the others, and notes.

    "pos" agrees with "Positive", and a labelled code with its label.
    """
    index: dict[Key, int] = {}
    codes = []
    usable_keys = []
    for values in (left, right):
        listed = attrs.evolve(values, column=values.column.listed())
        shared_codes = [index.setdefault(_agreement_key(x), len(index)) for x in listed.items]
        codes.append(np.array(shared_codes).take(listed.column.codes))
        usable_keys.append(set(map(_agreement_key, listed.usable)))
    notes: list[str] = []
    if usable_keys[0].isdisjoint(usable_keys[1]):
        notes.append(
            Note(
                f"{quoted(left.name)} and {quoted(right.name)} have no value in common, so they "
                "never agree.",
                "Check that they are coded alike.",
                column=left.name,
            )
        )
    return (codes[0] != codes[1]).astype(float), notes


def _agreement_key(item: Value) -> Key:
    return float(item.state) if item.state in (POSITIVE, NEGATIVE) and item.key != -1 else item.key


def rank_difference_signs(left: Values, right: Values) -> Floats:
    """Return the sign of left's rank minus right's in each row, or nan where either has none."""
    left_order, right_order = (list(map(key_of, x.column.order or ())) for x in (left, right))
    if left_order != right_order:
        raise DataError(
            f"{listing(map(quoted, (left.name, right.name)))} cannot be ranked against each other, "
            "since their levels differ.",
            f"Give both the same order, with {messages.option('order')}.",
            option="order",
            column=left.name,
        )
    signs: Floats = np.sign(_ranks(left) - _ranks(right))
    return signs


def _ranks(values: Values) -> Floats:
    by_position = [values.ranks.get(key_of(item.raw), np.nan) for item in values.items]
    return np.array(by_position).take(values.column.codes)
