"""How each spelling in a column was taken, for the report."""

from collections.abc import Sequence

import attrs

from diagmeasures.core.errors import quoted
from diagmeasures.records.meaning import labels
from diagmeasures.records.meaning.values import Values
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
    phrases = labels.phrases(values)
    unnamed = [(x, state) for x, state in pairs if x.named is None]
    found = []
    # A label that became negative only by being the other one may be a typo, or "not done".
    if others := [
        x for x, state in unnamed if state == NEGATIVE not in (x.state, phrases.get(x.key))
    ]:
        found.append(f"Negative means: {values.name} = {values.census(others)}")
    if any(x.key in phrases or (x.set_aside and says_no_run(x.key)) for x, _ in unnamed):
        taken = [
            f"{word}: {values.census(items, most=_MOST)}"
            for wanted, word in _CLASSES.items()
            if (items := [x for x, state in pairs if state == wanted and x.text])
        ]
        found.append(f"In {quoted(values.name)}, taken as {'; as '.join(taken)}.")
    return found


def set_aside(values: Values, states: Sequence[int] | None = None) -> list[str]:
    """For a column in a condition: the runs that failed or were not done."""
    taken = [x.state for x in values.items] if states is None else states
    return [
        f"In {quoted(values.name)}, taken as {_CLASSES[wanted]}: {values.census(items)}."
        for wanted in (EQUIVOCAL, MISSING)
        if (
            items := [
                x
                for x, state in zip(values.items, taken, strict=True)
                if state == wanted and x.named is None and says_no_run(x.key)
            ]
        )
    ]
