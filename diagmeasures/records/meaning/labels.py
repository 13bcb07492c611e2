"""Decide which of a column's labels is positive, or refuse. Sort order plays no part."""

import shlex

from diagmeasures.core.errors import DataError, quoted
from diagmeasures.records.meaning.coded import Value
from diagmeasures.records.meaning.values import Values
from diagmeasures.records.sources.plan import not_two_classes, written
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE, meaning_of

_SHORT_LIST = 10


def classes(values: Values) -> list[int]:
    """The class of each distinct value."""
    live = [item for item in values.items if item.set_aside is None]
    named = [item for item in live if item.named is not None]
    rest = [item for item in live if item.named is None]
    if not rest or _vocabulary_settles(named, rest):
        return [item.state or NEGATIVE for item in values.items]
    other = _by_elimination(named, rest)
    if other is None:
        raise _refusal(values, named, rest)
    return [other if item in rest else item.state or NEGATIVE for item in values.items]


def _doubtful(named: list[Value], rest: list[Value]) -> list[Value]:
    """Values that are negative in one coding but stand for "not done" in another."""
    keys = {item.key for item in (*named, *rest)}
    negatives = {item.key for item in (*named, *rest) if item.state == NEGATIVE}
    return [
        item
        for item in rest
        if (item.key == -1 and len(negatives) > 1 and 0 in keys)
        or (item.key == "-" and len(negatives) > 1 and "+" not in keys)
    ]


def _vocabulary_settles(named: list[Value], rest: list[Value]) -> bool:
    if any(item.state is None for item in rest) or _doubtful(named, rest):
        return False
    if any(meaning_of(item.key) == 1 - item.named for item in named if item.named is not None):
        return False  # the user has turned the usual meanings round
    unusual = [item for item in named if meaning_of(item.key) is None]
    # Beside a named 2, a 1 is just another code. And of two labels, one is not yet both classes.
    if any(isinstance(x.key, float) for x in unusual) and any(
        isinstance(x.key, float) for x in rest
    ):
        return False
    return not unusual or len({item.state for item in (*named, *rest)}) == 2


def _by_elimination(named: list[Value], rest: list[Value]) -> int | None:
    """If one class is named and one label is left, that label is the other class."""
    sides = {item.named for item in named}
    if len(sides) != 1 or len({item.code for item in rest}) != 1:
        return None
    (side,) = sides
    is_synonym = isinstance(rest[0].key, str) and rest[0].state == side
    if is_synonym and all(meaning_of(item.key) is None for item in named):
        return None  # "positive" beside a named "weak positive" is hardly the negative
    return NEGATIVE if side == POSITIVE else POSITIVE


def _refusal(values: Values, named: list[Value], rest: list[Value]) -> DataError:
    name, distinct = values.name, {item.code for item in (*named, *rest)}
    if len(distinct) > _SHORT_LIST and sum(x.state is None for x in rest) > _SHORT_LIST // 2:
        return not_two_classes(name, f"{len(distinct):,}", [item.raw for item in rest])
    holds = f"Column {quoted(name)} holds {values.census([*named, *rest])}"
    rest = sorted(rest, key=lambda item: item.text)
    known_word = any(isinstance(item.key, str) and item.state is not None for item in rest)
    if not named and len(distinct) <= 2 and not (known_word or _doubtful(named, rest)):
        question = (
            "which one means positive?" if len(distinct) == 2 else "is that positive or negative?"
        )
        # No real label is offered: whoever pasted it would be taking our guess.
        flag = shlex.quote(f"{name}=LABEL")
        return DataError(
            f'{holds}; {question}\nPass positive={{"{name}": "LABEL"}}, or --positive {flag}.'
        )
    odd = ([item for item in rest if item.state is None] or _doubtful(named, rest) or rest)[0]
    numeric = all(isinstance(key, float) for key in distinct)
    threshold = f" For a score, give a threshold: I({written(name)} >= ...)." * numeric
    label = shlex.quote(f"{name}={odd.name}")
    return DataError(
        f"{holds}; what does {quoted(odd.text)} mean?\nCorrect it, or pass "
        f'{{"{name}": "{odd.name}"}} as positive=, negative=, equivocal= or missing= '
        f"({label} after --positive, --negative, --equivocal or --missing).{threshold}"
    )
