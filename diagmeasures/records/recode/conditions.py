"""The class that a condition on one column gives each of its distinct values."""

import operator
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, OptionError, quoted
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.formula.terms import Among, Contains, Threshold, name_for_message
from diagmeasures.records.recode import ranking
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import MISSING, NEGATIVE, POSITIVE, as_text, key_of

COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
}

# The classes that the user's options give, by the value's position in its column.
NamedStates: TypeAlias = Mapping[int, int]


def _state_if(holds: bool) -> int:
    return POSITIVE if holds else NEGATIVE


def is_missing(values: Values, named_states: NamedStates) -> list[int]:
    """Return each value's class under ``is_missing(x)``."""
    return [
        named_states.get(position, _state_if(item.set_aside == MISSING))
        for position, item in enumerate(values.items)
    ]


def equals_boolean(values: Values, condition: Among) -> list[int] | None:
    """Return each value's class under ``x == TRUE`` on words, or None for any other condition.

    That asks what the words mean: in a labelled column, 1 may be the code of No.
    """
    if not (condition.unless_column and values.is_in_words):
        return None
    if all(item.state is not None for item in values.items):
        wanted = POSITIVE if condition.levels[0] else NEGATIVE
        return [item.set_aside or _state_if(item.state == wanted) for item in values.items]
    if any(item.is_labelled for item in values.items):
        raise DataError(
            f"It is not plain which of {values.counts_text()} in {quoted(values.name)} is "
            f"{condition.unless_column}.",
            "Compare it with a label in quotes.",
            option="formula",
            column=values.name,
        )
    return None


def among(values: Values, condition: Among, named_states: NamedStates) -> list[int]:
    """Return each value's class under ``x in (...)`` or ``x == level``.

    A missing or equivocal value stays so, unless the condition names it.
    """
    for level in condition.levels:
        _require_level(values, condition, level)
    keys = {key_of(level) for level in condition.levels}
    states = []
    for position, item in enumerate(values.items):
        if keys.isdisjoint(item.keys) or item.named_state == MISSING:
            states.append(named_states.get(position, item.set_aside or NEGATIVE))
        elif named_states.get(position) == NEGATIVE:
            raise OptionError(
                f"The formula and the options put {quoted(item.text)} in {quoted(values.name)} "
                "on opposite sides.",
                "Name it in only one of them.",
                option="formula",
                column=values.name,
            )
        else:
            states.append(POSITIVE)
    return states


def _require_level(values: Values, condition: Among, level: object) -> None:
    """Raise DataError unless the column holds the level, or declares it as one of its own."""
    key = key_of(level)
    all_rows = values.all_rows
    if key == "":
        problem = "A blank is missing, not a level."
        remedy = f"Write is_missing({name_for_message(values.name)})."
    elif isinstance(key, float) and 2**53 <= abs(key) < np.inf:
        problem = (
            f"{key:.6g} has too many digits to be told from its neighbours in "
            f"{quoted(values.name)}."
        )
        remedy = "Compute this condition as a column first."
    elif all_rows.holds(key) or key in values.ranks:
        return
    else:
        problem = f"Column {quoted(values.name)} has no level {quoted(as_text(level))}."
        problem += all_rows.suggestion(level)
        if all_rows.is_in_words:
            problem += f" It holds {all_rows.counts_text()}."
        remedy = "Correct the condition."
        has_results = any(item.state in (POSITIVE, NEGATIVE) for item in all_rows.items)
        if condition.unless_column and has_results:
            remedy = f"To go by its own labels, write {name_for_message(values.name)} alone."
    raise DataError(problem, remedy, option="formula", column=values.name)


def contains(values: Values, condition: Contains, named_states: NamedStates) -> list[int]:
    """Return each value's class under ``contains(x, "part")``, whatever the case and spacing.

    A missing value contains nothing, and stays missing.
    """
    part = as_text(condition.part).casefold()
    # A space at either end asks for the edge of a word.
    if condition.part[0].isspace():
        part = f" {part}"
    if condition.part[-1].isspace():
        part = f"{part} "

    def has_part(item: Value) -> bool:
        return item.state != MISSING and part in f" {item.name.casefold()} "

    if not any(map(has_part, values.all_rows.items)):
        raise DataError(
            f"No value of {quoted(values.name)} contains {quoted(condition.part)}. It holds "
            f"{values.all_rows.counts_text()}.",
            "Correct the condition.",
            option="formula",
            column=values.name,
        )
    return [
        named_states.get(position, POSITIVE if has_part(item) else item.set_aside or NEGATIVE)
        for position, item in enumerate(values.items)
    ]


def threshold(values: Values, condition: Threshold, named_states: NamedStates) -> Integers:
    """Return the class of each row, and not of each value, under a condition such as ``x >= 4``."""
    if _is_compared_by_rank(values, condition):
        return values.column.by_row(_states_by_rank(values, condition, named_states), MISSING)
    cutoff = ranking.cutoff_of(values, condition.value)
    by_position = _states_by_number(values, condition, cutoff, named_states)
    states = values.column.by_row(by_position, NEGATIVE)
    if (bulk := values.column.numbers) is not None:
        compare = COMPARE[condition.operator]
        with np.errstate(over="ignore"):  # a cut-off beyond the range of single precision
            states[compare(bulk, np.array(cutoff).astype(bulk.dtype))] = POSITIVE
    return states


def _is_compared_by_rank(values: Values, condition: Threshold) -> bool:
    """Return whether the threshold is a level of an order that is not just that of numbers."""
    levels = list(values.ranks)
    if key_of(condition.value) not in levels:
        return False
    are_numbers = all(isinstance(level, float) for level in levels)
    return values.has_stated_order or not are_numbers or levels != sorted(levels)


def _states_by_rank(values: Values, condition: Threshold, named_states: NamedStates) -> list[int]:
    compare = COMPARE[condition.operator]
    cutoff_rank = values.ranks[key_of(condition.value)]
    states = []
    for position, item in enumerate(values.items):
        key = key_of(item.raw)
        # As in `among`, a level such as "borderline" is a grade once the condition names it.
        is_the_cutoff = item.named_state is None and values.ranks.get(key) == cutoff_rank
        if item.set_aside and not is_the_cutoff:
            states.append(item.set_aside)
        elif position in named_states:
            states.append(named_states[position])
        else:
            states.append(_state_if(compare(values.ranks[key], cutoff_rank)))
    return states


def _states_by_number(
    values: Values, condition: Threshold, cutoff: float, named_states: NamedStates
) -> list[int]:
    level = key_of(condition.value)
    states = []
    for position, item in enumerate(values.items):
        is_the_cutoff = item.is_labelled and item.key == level and item.named_state is None
        if item.set_aside and not is_the_cutoff:
            states.append(item.set_aside)
        elif position in named_states:
            states.append(named_states[position])
        else:
            states.append(_state_if(_passes(values, position, condition, cutoff)))
    return states


def _passes(values: Values, position: int, condition: Threshold, cutoff: float) -> bool:
    """Return whether a value passes. Raise DataError unless all that it could mean agrees."""
    item = values.items[position]
    compare = COMPARE[condition.operator]
    candidates, relation = values.candidates(position)
    outcomes = [{compare(end, cutoff) for end in _ends(x, relation)} for x in candidates]
    if any(len(outcome) > 1 for outcome in outcomes):
        raise values.error_at(
            item,
            f"which may lie on either side of {as_text(condition.value)}.",
            f"Move the threshold, or declare it: {messages.option('equivocal', item.name)}.",
            option="equivocal",
        )
    if outcomes[0] != outcomes[-1]:
        raise values.ambiguous_mark_error(item, candidates)
    return bool(outcomes[0].pop())


def _ends(number: float, relation: str) -> tuple[float, ...]:
    """Return the ends of the range that a value such as <0.01 allows."""
    if not relation:
        return (number,)
    far_end = -np.inf if relation.startswith("<") else np.inf
    near_end = number if relation.endswith("=") else float(np.nextafter(number, far_end))
    return far_end, near_end
