"""The class that a threshold or a level gives each distinct value of a column."""

import operator
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from diagmeasures.core.errors import DataError, OptionError, quoted
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.formula.terms import Among, Contains, Threshold, written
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


# The outcomes that the user's options settle, by the value's position in its column.
Settled: TypeAlias = Mapping[int, int]


def is_missing(values: Values, settled: Settled) -> list[int]:
    return [settled.get(i, int(item.set_aside == MISSING)) for i, item in enumerate(values.items)]


def by_meaning(values: Values, condition: Among) -> list[int] | None:
    """`x == TRUE` on words asks what they mean: in a labelled column, 1 may be the code of No."""
    if not (condition.unless_column and values.is_in_words):
        return None
    if all(item.state is not None for item in values.items):
        wanted = POSITIVE if condition.levels[0] else NEGATIVE
        return [item.set_aside or int(item.state == wanted) for item in values.items]
    if any(item.is_labelled for item in values.items):
        raise DataError(
            f"It is not plain which of {values.counts_text()} in {quoted(values.name)} is "
            f"{condition.unless_column}. Compare it with a label in quotes."
        )
    return None


def among(values: Values, condition: Among, settled: Settled) -> list[int]:
    """A missing or equivocal value stays so, unless the condition names it."""
    keys = {key_of(level) for level in condition.levels}
    declared, every = values.ranks, values.all_rows
    for level in condition.levels:
        if key_of(level) == "":
            raise DataError(f"A blank is missing, not a level. Write is_missing({values.name}).")
        if isinstance(key := key_of(level), float) and 2**53 <= abs(key) < np.inf:
            raise DataError(
                f"{key:.6g} has too many digits to be told from its neighbours in "
                f"{quoted(values.name)}. Compute this condition as a column first."
            )
        if not every.holds(key) and key not in declared:
            holds = f" It holds {every.counts_text()}." if every.is_in_words else ""
            remedy = "Correct the condition."
            if condition.unless_column and any(
                x.state in (POSITIVE, NEGATIVE) for x in every.items
            ):
                remedy = f"To go by its own labels, write {written(values.name)} alone."
            raise DataError(
                f"Column {quoted(values.name)} has no level {quoted(as_text(level))}."
                f"{every.suggestion(level)}{holds} {remedy}"
            )
    states = []
    for position, item in enumerate(values.items):
        is_listed = bool(keys & item.keys) and item.named_state != MISSING
        if is_listed and settled.get(position) == NEGATIVE:
            raise OptionError(
                f"The formula and the options put {quoted(item.text)} in {quoted(values.name)} "
                "on opposite sides. Name it in only one of them."
            )
        states.append(POSITIVE if is_listed else settled.get(position, item.set_aside or NEGATIVE))
    return states


def contains(values: Values, condition: Contains, settled: Settled) -> list[int]:
    """Whatever the case and spacing. A missing value contains nothing, and stays missing."""
    part = as_text(condition.part).casefold()
    # A space at either end asks for the edge of a word.
    part = " " * condition.part[0].isspace() + part + " " * condition.part[-1].isspace()

    def has(item: Value) -> bool:
        return item.state != MISSING and part in f" {item.name.casefold()} "

    if not any(map(has, values.all_rows.items)):
        raise DataError(
            f"No value of {quoted(values.name)} contains {quoted(condition.part)}. It holds "
            f"{values.all_rows.counts_text()}. Correct the condition."
        )
    return [
        settled.get(position, POSITIVE if has(item) else item.set_aside or NEGATIVE)
        for position, item in enumerate(values.items)
    ]


def threshold(values: Values, condition: Threshold, settled: Settled) -> Integers:
    """The class of each row."""
    compare, level, order = COMPARE[condition.operator], key_of(condition.value), values.ranks
    numeric_levels = all(isinstance(key, float) for key in order) and not values.has_stated_order
    if level in order and not (numeric_levels and list(order) == sorted(order)):
        # As in `among`, a level such as "borderline" is a grade once the condition names it.
        by_rank = [
            item.set_aside
            if item.set_aside
            and (item.named_state is not None or order.get(key_of(item.raw)) != order[level])
            else settled[position]
            if position in settled
            else int(compare(order[key_of(item.raw)], order[level]))
            for position, item in enumerate(values.items)
        ]
        return values.column.by_row(by_rank, MISSING)
    cut = ranking.cutoff_of(values, condition.value)
    found = values.column.by_row(_of_numbers(values, condition, cut, settled), NEGATIVE)
    if (bulk := values.column.numbers) is not None:
        with np.errstate(over="ignore"):  # a cut beyond the range of single precision
            found[compare(bulk, np.array(cut).astype(bulk.dtype))] = POSITIVE
    return found


def _of_numbers(values: Values, condition: Threshold, cut: float, settled: Settled) -> list[int]:
    compare, level = COMPARE[condition.operator], key_of(condition.value)
    states = []
    for position, item in enumerate(values.items):
        is_the_cut = item.is_labelled and item.key == level and item.named_state is None
        if item.set_aside is not None and not is_the_cut:
            states.append(item.set_aside)
            continue
        if position in settled:
            states.append(settled[position])
            continue
        found, relation = values.candidates(position)
        outcomes = [{compare(x, cut) for x in _span(number, relation)} for number in found]
        if any(len(outcome) > 1 for outcome in outcomes):
            raise values.error_at(
                item,
                f"which may lie on either side of {as_text(condition.value)}. Move the "
                f"threshold, or declare it: equivocal={item.name!r} (--equivocal).",
            )
        if outcomes[0] != outcomes[-1]:
            raise values.ambiguous_mark_error(item, found)
        states.append(int(outcomes[0].pop()))
    return states


def _span(number: float, relation: str) -> tuple[float, ...]:
    """The ends of the range that a value such as <0.01 allows."""
    if not relation:
        return (number,)
    far = -np.inf if relation[0] == "<" else np.inf
    return far, number if relation.endswith("=") else float(np.nextafter(number, far))
