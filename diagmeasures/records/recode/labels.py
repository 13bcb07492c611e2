"""Decide which of a column's labels is positive, or ask. Sort order plays no part.

Here ``named`` holds the values that the user called positive or negative, and ``unnamed`` the
others that are neither missing nor equivocal.
"""

import attrs

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.records import extremes, grades, result_phrases
from diagmeasures.records.formula.terms import name_for_message
from diagmeasures.records.io.codebook import Codes
from diagmeasures.records.io.roles import not_two_classes
from diagmeasures.records.recode.unknown import (
    MAX_LABELS_ASKED,
    PLACEHOLDER,
    Question,
    label_options_text,
    unknown_labels_error,
)
from diagmeasures.records.recode.value_labels import Decoder, Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE, Key, meaning_of, says_no_result

_MAX_NUMBERS_ASKED = 10  # a column with more is likelier a marker than a set of codes


def states_of(values: Values) -> list[int]:
    """Return the class of each distinct value, or raise DataError if that would take a guess."""
    named_here = [item for item in values.usable if item.named_state is not None]
    named = named_here + _named_but_absent(values)
    unnamed = [item for item in values.usable if item.named_state is None]
    if not named and _is_half_of_one_and_two(values, unnamed):
        raise _error(values, named, unnamed, unknown=unnamed, phrases={})
    if not unnamed or _vocabulary_settles(named, unnamed):
        return [item.state or NEGATIVE for item in values.items]

    phrases = phrase_states(values)
    if named_here or unnamed[0].key not in phrases:
        other = _state_by_elimination(named, unnamed)
        if other is not None:
            return [other if item in unnamed else item.state or NEGATIVE for item in values.items]

    unknown = _unknown(named, unnamed, phrases)
    if unknown or not any(item.key in phrases for item in unnamed):
        raise _error(values, named, unnamed, unknown, phrases)
    return [
        phrases.get(item.key, NEGATIVE) if item.state is None else item.state
        for item in values.items
    ]


def phrase_states(values: Values) -> dict[Key, int]:
    """Return the classes of the values that are a laboratory's phrases, and not the plain words."""
    states: dict[Key, int] = {}
    for rows in (values.all_rows, values):  # a phrase's opposite may be outside the subset
        states |= result_phrases.classes(
            {item.key for item in rows.items if item.usual_state is None}
        )
    if any(isinstance(item.key, str) and item.usual_state == NEGATIVE for item in values.items):
        # Beside a word for negative, +2 is a grade and not a code.
        for item in values.items:
            if _is_unusual_number(item) and grades.grade(item.name):
                states[item.key] = POSITIVE
    return states


def _is_unusual_number(item: Value) -> bool:
    return isinstance(item.key, float) and item.usual_state is None


def _opposite(state: int | None) -> int:
    return NEGATIVE if state == POSITIVE else POSITIVE


def _named_but_absent(values: Values) -> list[Value]:
    """Return the named labels that no analysed row holds. They still show the column's coding."""
    decoder = Decoder(Codes(), values.column)
    return [
        attrs.evolve(decoder.value(label.label), named_state=label.state)
        for label in values.named_labels
        if label.state in (POSITIVE, NEGATIVE) and not values.holds(label.key)
    ]


def _is_half_of_one_and_two(values: Values, unnamed: list[Value]) -> bool:
    """Return whether a subset, say of controls, holds only the 1 of a column coded 1 and 2."""
    all_rows = values.all_rows
    has_two = any(item.key == 2 and item.state is None for item in all_rows.items)
    return has_two and not all_rows.holds(0.0) and {item.key for item in unnamed} == {1.0}


def _unknown(named: list[Value], unnamed: list[Value], phrases: dict[Key, int]) -> list[Value]:
    """Return the values that neither the plain words nor the phrases can be trusted with."""
    for item in named:
        reverses_phrase = item.named_state == POSITIVE and phrases.get(item.key) == NEGATIVE
        if reverses_phrase or item.usual_state == _opposite(item.named_state):
            return unnamed  # the user has turned the usual meanings round
    # To name 2+ is to draw a line, and what lies under it is then no longer plainly positive.
    named_grade = max((grades.grade(item.name) or 0 for item in named), default=0)
    has_named_codes = any(map(_is_unusual_number, named))
    with_phrases = [attrs.evolve(item, named_state=phrases.get(item.key)) for item in unnamed]
    ambiguous = {item.key for item in _ambiguous_negatives(named, with_phrases)}
    return [
        item
        for item in unnamed
        if (item.state is None and item.key not in phrases)
        or item.key in ambiguous
        or (grades.grade(item.name) or named_grade) < named_grade
        or (has_named_codes and isinstance(item.key, float))
    ]


def _ambiguous_negatives(named: list[Value], unnamed: list[Value]) -> list[Value]:
    """Return any -1 or dash, which is negative in one coding but means "not done" in another."""
    items = named + unnamed
    if len({item.key for item in items if item.state == NEGATIVE}) <= 1:
        return []
    keys = {item.key for item in items}
    has_plus = any(isinstance(key, str) and not key.strip("+") for key in keys)
    return [
        item
        for item in unnamed
        if (item.key == -1 and 0 in keys) or (item.key == "-" and not has_plus)
    ]


def _vocabulary_settles(named: list[Value], unnamed: list[Value]) -> bool:
    """Return whether every unnamed value can keep its usual meaning."""
    if any(item.state is None for item in unnamed) or _ambiguous_negatives(named, unnamed):
        return False
    if any(meaning_of(item.key) == _opposite(item.named_state) for item in named):
        return False  # the user has turned the usual meanings round
    unusual = [item for item in named if meaning_of(item.key) is None]
    if not unusual:
        return True
    has_named_code = any(isinstance(item.key, float) for item in unusual)
    if has_named_code and any(isinstance(item.key, float) for item in unnamed):
        return False  # beside a named 2, a 1 is just another code
    # Two labels of one class do not yet show that the column uses the usual words for both.
    return len({item.state for item in named + unnamed}) == 2


def _state_by_elimination(named: list[Value], unnamed: list[Value]) -> int | None:
    """Return the other class, if just one class is named and just one label is left."""
    named_states = {item.named_state for item in named}
    if len(named_states) != 1 or len({item.code for item in unnamed}) != 1:
        return None
    (named_state,) = named_states
    is_synonym = isinstance(unnamed[0].key, str) and unnamed[0].state == named_state
    if is_synonym and all(meaning_of(item.key) is None for item in named):
        return None  # "positive" beside a named "weak positive" is hardly the negative
    return _opposite(named_state)


def _error(
    values: Values,
    named: list[Value],
    unnamed: list[Value],
    unknown: list[Value],
    phrases: dict[Key, int],
) -> DataError:
    """Return the error that asks what the unknown labels mean, unless there are too many to ask."""
    codes = {item.code for item in values.usable}
    is_numeric = sum(isinstance(code, float) for code in codes) > _MAX_NUMBERS_ASKED // 2
    limit = _MAX_NUMBERS_ASKED if is_numeric else MAX_LABELS_ASKED
    if len(codes) > limit and len({item.code for item in unknown}) > limit // 2:
        return not_two_classes(values.name, f"{len(codes):,}", [item.raw for item in unnamed])

    known = [item for item in named + unnamed if item not in unknown]
    has_known_word = any(isinstance(item.key, str) and item.named_state is None for item in known)
    has_clue = has_known_word or bool(named)
    if not has_clue and len(codes) <= 2 and not _ambiguous_negatives(named, unnamed):
        return unknown_labels_error(_which_is_positive(values, unnamed, len(codes)))

    known_states = {phrases.get(item.key) if item.state is None else item.state for item in known}
    if unknown and (has_clue or len(known_states) == 2):
        asked = _distinct_by_text(unknown)
        answers = tuple((_option_to_set_aside(item), item.name) for item in asked)
    else:
        # To set them all aside would leave nothing, or only a 1 that may be just another code.
        asked = _distinct_by_text(unnamed)
        answers = (("positive", PLACEHOLDER), ("negative", PLACEHOLDER))
    return unknown_labels_error(_what_do_they_mean(values, asked, answers))


def _which_is_positive(values: Values, unnamed: list[Value], label_count: int) -> Question:
    question = "which one means positive?" if label_count == 2 else "is that positive or negative?"
    option = messages.option("positive", {values.name: PLACEHOLDER})
    return Question(
        column=values.name,
        labels=tuple(sorted({item.key: item.name for item in unnamed}.values())),
        problem=f"{_column_holds(values)}; {question}",
        answers=(("positive", PLACEHOLDER),),
        short_remedy=f"Add {option}, with the positive label in place of {PLACEHOLDER}.",
    )


def _what_do_they_mean(
    values: Values, asked: list[Value], answers: tuple[tuple[str, str], ...]
) -> Question:
    texts = listing((quoted(item.text) for item in asked), MAX_LABELS_ASKED)
    verb = "does" if len(asked) == 1 else "do"
    problem = f"{_column_holds(values)}; what {verb} {texts} mean?"
    if values.scale.kind or all(isinstance(item.code, float) for item in values.usable):
        problem += f" For a score, give a threshold: I({name_for_message(values.name)} >= ...)."
    short_remedy = None
    if len(asked) == 1:
        example = messages.option(_option_to_set_aside(asked[0]), {values.name: asked[0].name})
        short_remedy = f"Correct it, or name it in {label_options_text()}, as in {example}."
    labels = tuple(item.name for item in asked)
    return Question(values.name, labels, problem, answers, short_remedy)


def _column_holds(values: Values) -> str:
    counts = values.counts_text(values.usable, MAX_LABELS_ASKED)
    return f"Column {quoted(values.name)} holds {counts}"


def _distinct_by_text(items: list[Value]) -> list[Value]:
    distinct = {item.key: item for item in items}
    return sorted(distinct.values(), key=lambda item: item.text)


def _option_to_set_aside(item: Value) -> str:
    """Return "missing" for a value that looks like a code for no result, or else "equivocal"."""
    is_code = isinstance(item.key, float) and (item.key < 0 or extremes.looks_like_code(item.key))
    return "missing" if is_code or item.key == "-" or says_no_result(item.name) else "equivocal"
