"""How each spelling in a column was taken, for the report."""

from collections.abc import Sequence

import attrs

from diagmeasures.core.errors import listing, quoted
from diagmeasures.records.formula.terms import Among
from diagmeasures.records.recode import labels
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import EQUIVOCAL, MISSING, NEGATIVE, POSITIVE, says_no_run

_CLASSES = {POSITIVE: "positive", NEGATIVE: "negative", EQUIVOCAL: "equivocal", MISSING: "missing"}
_MOST = 100  # spellings of one class


@attrs.frozen
class Coding:
    """Which values of a column, as the data writes them, went into which class."""

    positive: tuple[str, ...]
    negative: tuple[str, ...]
    equivocal: tuple[str, ...]
    missing: tuple[str, ...]


def coding(values: Values, states: Sequence[int]) -> Coding:
    def texts(wanted: int) -> tuple[str, ...]:
        found = {x.text for x, state in zip(values.items, states, strict=True) if state == wanted}
        return tuple(sorted(found - {""}))

    return Coding(*map(texts, _CLASSES))


def notes(values: Values, states: Sequence[int]) -> list[str]:
    """For a column of labels. The plainest words need no note."""
    pairs = list(zip(values.items, states, strict=True))
    phrases = labels.phrase_states(values)
    unnamed = [(x, state) for x, state in pairs if x.named_state is None]
    found = []
    # A label that became negative only by being the other one may be a typo, or "not done".
    if others := [
        x for x, state in unnamed if state == NEGATIVE not in (x.state, phrases.get(x.key))
    ]:
        found.append(f"Negative means: {values.name} = {values.counts_text(others)}")
    is_worded = any(x.key in phrases or (x.set_aside and says_no_run(x.key)) for x, _ in unnamed)
    if is_worded or _mixes_words([x for x, _ in unnamed]):
        taken = [
            f"{word}: {values.counts_text(items, most=_MOST)}"
            for wanted, word in _CLASSES.items()
            if (items := [x for x, state in pairs if state == wanted and x.text])
        ]
        found.append(f"In {quoted(values.name)}, taken as {'; as '.join(taken)}.")
    return found


def _mixes_words(items: list[Value]) -> bool:
    """Neg and Negative are one word, but a Control beside them may be a well, not a patient."""
    words = [x for x in items if isinstance(x.key, str) and x.key[:1].isalpha()]
    return any(
        len({str(x.key)[0] for x in words if x.state == state}) > 1
        for state in (POSITIVE, NEGATIVE)
    )


def near_misses(values: Values, condition: Among, states: Sequence[int]) -> list[str]:
    """Where `==` tells apart two spellings of one thing, or joins two texts that are one number."""
    pairs = list(enumerate(zip(values.items, states, strict=True)))

    def sense(position: int, item: Value) -> object:
        if step := values.scale.steps.get(position):
            return step
        return item.usual_state if item.usual_state in (POSITIVE, NEGATIVE) else item.key

    matched = [(i, x) for i, (x, state) in pairs if state == POSITIVE and x.named_state is None]
    senses, found = {sense(i, x) for i, x in matched}, []
    if missed := [x for i, (x, state) in pairs if state == NEGATIVE and sense(i, x) in senses]:
        found.append(
            f"In {quoted(values.name)}, a condition did not match {values.counts_text(missed)}, though "
            "that may mean the same as a level that it names. If so, list each with in (...)."
        )
    texts = {level for level in condition.levels if isinstance(level, str)}
    others = [x.text for _, x in matched if x.is_text and isinstance(x.key, float)]
    if texts and len(texts) == len(condition.levels) and (extra := set(others) - texts):
        found.append(
            f"In {quoted(values.name)}, a quoted level also matched "
            f"{listing(map(quoted, sorted(extra)))}, since they are the same number."
        )
    return found


def set_aside(values: Values, states: Sequence[int] | None = None) -> list[str]:
    """For a column in a condition: the runs that failed or were not done."""
    taken = [x.state for x in values.items] if states is None else states
    return [
        f"In {quoted(values.name)}, taken as {_CLASSES[wanted]}: {values.counts_text(items)}."
        for wanted in (EQUIVOCAL, MISSING)
        if (
            items := [
                x
                for x, state in zip(values.items, taken, strict=True)
                if state == wanted and x.named_state is None and says_no_run(x.key)
            ]
        )
    ]
