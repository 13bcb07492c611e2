"""The class that a threshold or a level gives each distinct value of a column."""

import operator
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from diagmeasures.core.errors import DataError, OptionError, listing, quoted
from diagmeasures.records.formula.terms import Among, Threshold
from diagmeasures.records.meaning.values import Values
from diagmeasures.records.vocabulary import MISSING, NEGATIVE, POSITIVE, as_text, key_of

_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


# The outcomes that the user's options settle, by the value's position in its column.
Settled: TypeAlias = Mapping[int, int]


def is_missing(values: Values, settled: Settled) -> list[int]:
    return [settled.get(i, int(item.set_aside == MISSING)) for i, item in enumerate(values.items)]


def among(values: Values, condition: Among, in_words: bool, settled: Settled) -> list[int]:
    """A missing or equivocal value stays so, unless the condition names it."""
    keys = {key_of(level) for level in condition.levels}
    declared = {key_of(level) for level in values.column.order or ()}
    for level in condition.levels:
        if key_of(level) == "":
            raise DataError(f"A blank is missing, not a level. Write is_missing({values.name}).")
        if isinstance(key := key_of(level), float) and 2**53 <= abs(key) < np.inf:
            raise DataError(
                f"{key:.6g} has too many digits to be told from its neighbours in "
                f"{quoted(values.name)}. Compute this condition as a column first."
            )
        if not values.holds(key_of(level)) and key_of(level) not in declared:
            hint = values.suggestion(level)
            holds = f" It holds {values.census()}." if in_words else ""
            raise DataError(
                f"Column {quoted(values.name)} has no level {quoted(as_text(level))}.{hint}{holds} "
                "Correct the formula."
            )
    states = []
    for position, item in enumerate(values.items):
        is_listed = bool(keys & item.keys) and item.named != MISSING
        if is_listed and settled.get(position) == NEGATIVE:
            raise OptionError(
                f"The formula and the options put {quoted(item.text)} in {quoted(values.name)} "
                "on opposite sides. Name it in only one of them."
            )
        states.append(POSITIVE if is_listed else settled.get(position, item.set_aside or NEGATIVE))
    return states


def ranks(values: Values) -> dict[float | str, int]:
    return {key_of(level): rank for rank, level in enumerate(values.column.order or ())}


def threshold(values: Values, condition: Threshold, settled: Settled) -> list[int]:
    compare, cut, order = _COMPARE[condition.operator], key_of(condition.value), ranks(values)
    numeric_levels = all(isinstance(key, float) for key in order)
    if cut in order and not (numeric_levels and list(order) == sorted(order)):
        # As in `among`, a level such as "borderline" is a grade once the condition names it.
        return [
            item.set_aside
            if item.set_aside and (item.named is not None or key_of(item.raw) != cut)
            else settled.get(position, int(compare(order[key_of(item.raw)], order[cut])))
            for position, item in enumerate(values.items)
        ]
    if isinstance(cut, str):
        levels = listing(map(quoted, values.column.order or ()))
        problem = f"its levels are {levels}" if levels else "it is not an ordered categorical"
        raise DataError(
            f"Column {quoted(values.name)} cannot be ranked against {quoted(condition.value)}: "
            f"{problem}. Use a number, or list the positive levels with in (...)."
        )
    states = []
    for position, item in enumerate(values.items):
        if item.set_aside is not None:
            states.append(item.set_aside)
            continue
        if position in settled:
            states.append(settled[position])
            continue
        found, relation = values.number(position)
        outcomes = [{compare(x, cut) for x in _span(number, relation)} for number in found]
        if any(len(outcome) > 1 for outcome in outcomes):
            raise values.fault(
                item,
                f"which may lie on either side of {cut:g}. Move the threshold, or declare it: "
                f"equivocal={item.name!r} (--equivocal).",
            )
        if outcomes[0] != outcomes[-1]:
            raise values.doubtful_mark(item, found)
        states.append(int(outcomes[0].pop()))
    return states


def _span(number: float, relation: str) -> tuple[float, ...]:
    """The ends of the range that a value such as <0.01 allows."""
    if not relation:
        return (number,)
    far = -np.inf if relation[0] == "<" else np.inf
    return far, number if relation.endswith("=") else float(np.nextafter(number, far))
