"""Say how each spelling in a column was taken. ``states`` has the class of each distinct value."""

from collections.abc import Sequence

import attrs

from diagmeasures.core.errors import listing, quoted
from diagmeasures.core.messages import Note
from diagmeasures.records.formula.terms import Among
from diagmeasures.records.recode import labels
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import (
    EQUIVOCAL,
    MISSING,
    NEGATIVE,
    POSITIVE,
    is_failed_or_not_done,
)

_CLASS_NAMES = {
    POSITIVE: "positive",
    NEGATIVE: "negative",
    EQUIVOCAL: "equivocal",
    MISSING: "missing",
}
_MAX_SPELLINGS = 100  # that a note lists for one class


@attrs.frozen
class Coding:
    """Which values of a column, as the data writes them, went into which class."""

    positive: tuple[str, ...]
    negative: tuple[str, ...]
    equivocal: tuple[str, ...]
    missing: tuple[str, ...]


def in_class(values: Values, states: Sequence[int | None], wanted: int) -> list[Value]:
    """Return the values that went into one class."""
    return [item for item, state in zip(values.items, states, strict=True) if state == wanted]


def coding(values: Values, states: Sequence[int]) -> Coding:
    def texts(wanted: int) -> tuple[str, ...]:
        return tuple(sorted({item.text for item in in_class(values, states, wanted) if item.text}))

    return Coding(texts(POSITIVE), texts(NEGATIVE), texts(EQUIVOCAL), texts(MISSING))


def label_notes(values: Values, states: Sequence[int]) -> list[str]:
    """Return notes on a column of labels. The plainest words need none."""
    notes = []
    phrases = labels.phrase_states(values)
    # A label that became negative only by being the other one may be a typo, or "not done".
    by_elimination = [
        item
        for item in in_class(values, states, NEGATIVE)
        if item.named_state is None and NEGATIVE not in (item.state, phrases.get(item.key))
    ]
    if by_elimination:
        notes.append(f"Negative means: {values.name} = {values.counts_text(by_elimination)}")

    unnamed = [item for item in values.items if item.named_state is None]
    has_phrases = any(
        x.key in phrases or (x.set_aside and is_failed_or_not_done(x.key)) for x in unnamed
    )
    if has_phrases or _mixes_words(unnamed):
        clauses = []
        for state, class_name in _CLASS_NAMES.items():
            if items := [item for item in in_class(values, states, state) if item.text]:
                clauses.append(f"as {class_name}: {values.counts_text(items, _MAX_SPELLINGS)}")
        notes.append(f"In {quoted(values.name)}, taken {'; '.join(clauses)}.")
    return notes


def _mixes_words(items: list[Value]) -> bool:
    """Return whether one class has words with different initials.

    Neg and Negative are one word, but a Control beside them may be a well, not a patient.
    """
    words = [item for item in items if isinstance(item.key, str) and item.key[:1].isalpha()]
    return any(
        len({str(word.key)[0] for word in words if word.state == state}) > 1
        for state in (POSITIVE, NEGATIVE)
    )


def near_miss_notes(values: Values, condition: Among, states: Sequence[int]) -> list[str]:
    """Return notes where ``==`` parts two spellings of a thing, or joins two texts as a number."""
    matched = [
        position
        for position, item in enumerate(values.items)
        if states[position] == POSITIVE and item.named_state is None
    ]
    matched_meanings = {_meaning(values, position) for position in matched}
    missed = [
        item
        for position, item in enumerate(values.items)
        if states[position] == NEGATIVE and _meaning(values, position) in matched_meanings
    ]
    notes: list[str] = []
    if missed:
        notes.append(
            Note(
                f"In {quoted(values.name)}, a condition did not match "
                f"{values.counts_text(missed)}, though that may mean the same as a level that it "
                "names.",
                "If so, list each with in (...).",
                column=values.name,
            )
        )
    quoted_levels = {level for level in condition.levels if isinstance(level, str)}
    if quoted_levels and len(quoted_levels) == len(condition.levels):
        items = (values.items[position] for position in matched)
        number_texts = {x.text for x in items if x.is_text and isinstance(x.key, float)}
        if also_matched := sorted(number_texts - quoted_levels):
            notes.append(
                f"In {quoted(values.name)}, a quoted level also matched "
                f"{listing(map(quoted, also_matched))}, since they are the same number."
            )
    return notes


def _meaning(values: Values, position: int) -> object:
    """Return what the spellings of one thing share: a step of a scale, a class, or else a key."""
    if step := values.scale.steps.get(position):
        return step
    item = values.items[position]
    return item.usual_state if item.usual_state in (POSITIVE, NEGATIVE) else item.key


def failed_run_notes(values: Values, states: Sequence[int] | None = None) -> list[str]:
    """Return notes on the runs that failed or were not done, for a column in a condition."""
    taken_as = [item.state for item in values.items] if states is None else states
    notes = []
    for state in (EQUIVOCAL, MISSING):
        items = in_class(values, taken_as, state)
        if failed := [x for x in items if x.named_state is None and is_failed_or_not_done(x.key)]:
            notes.append(
                f"In {quoted(values.name)}, taken as {_CLASS_NAMES[state]}: "
                f"{values.counts_text(failed)}."
            )
    return notes
