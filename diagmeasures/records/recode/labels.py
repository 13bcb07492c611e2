"""Decide which of a column's labels is positive, or refuse. Sort order plays no part."""

import shlex

import attrs

from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.records import extremes, grades, wording
from diagmeasures.records.formula.terms import written
from diagmeasures.records.io.codebook import Codes
from diagmeasures.records.io.plan import not_two_classes
from diagmeasures.records.recode.coded import Decoder, Value
from diagmeasures.records.recode.unknown import MOST_ASKED, PLACEHOLDER, Question, refusal
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import (
    NEGATIVE,
    POSITIVE,
    Key,
    meaning_of,
    says_no_result,
)

_SHORT_LIST = 10


def classes(values: Values) -> list[int]:
    """The class of each distinct value."""
    live = [item for item in values.items if item.set_aside is None]
    held = [item for item in live if item.named is not None]
    named = [*held, *_named_elsewhere(values)]
    rest = [item for item in live if item.named is None]
    if not named and _is_half_of_one_and_two(values, rest):
        raise _refusal(values, named, rest, rest, {})
    if not rest or _vocabulary_settles(named, rest):
        return [item.state or NEGATIVE for item in values.items]
    worded = phrases(values)
    other = _by_elimination(named, rest) if held or rest[0].key not in worded else None
    if other is not None:
        return [other if item in rest else item.state or NEGATIVE for item in values.items]
    unknown = _unknown(named, rest, worded)
    if unknown or not any(item.key in worded for item in rest):
        raise _refusal(values, named, rest, unknown, worded)
    return [worded.get(x.key, NEGATIVE) if x.state is None else x.state for x in values.items]


def phrases(values: Values) -> dict[Key, int]:
    """The classes of the values that are a laboratory's phrases, and not the plain words."""
    found: dict[Key, int] = {}
    for rows in (values.all_rows, values):  # a phrase's opposite may be outside the subset
        found |= wording.classes({item.key for item in rows.items if item.usual is None})
    if any(isinstance(item.key, str) and item.usual == NEGATIVE for item in values.items):
        # Beside a word for negative, +2 is a grade and not a code.
        signed = [x for x in values.items if x.usual is None and isinstance(x.key, float)]
        found |= {item.key: POSITIVE for item in signed if grades.grade(item.name)}
    return found


def _named_elsewhere(values: Values) -> list[Value]:
    """A label still shows how its column is coded when the rows that hold it are left out."""
    plain = Decoder(Codes(), values.column)
    return [
        attrs.evolve(plain.value(label.label), named=label.state)
        for label in values.named
        if label.state in (POSITIVE, NEGATIVE) and not values.holds(label.key)
    ]


def _is_half_of_one_and_two(values: Values, rest: list[Value]) -> bool:
    """A subset of controls may hold only the 1 of a column that is coded 1 and 2."""
    every = values.all_rows
    is_coded = any(x.key == 2 and x.state is None for x in every.items) and not every.holds(0.0)
    return is_coded and {item.key for item in rest} == {1.0}


def _unknown(named: list[Value], rest: list[Value], worded: dict[Key, int]) -> list[Value]:
    """The values that neither the plain words nor the phrases can be trusted with."""
    if any(
        (worded.get(x.key) == NEGATIVE and x.named == POSITIVE) or x.usual == 1 - (x.named or 0)
        for x in named
    ):
        return rest  # the user has turned the usual meanings round
    # To name 2+ is to draw a line, and what lies under it is then no longer plainly positive.
    line = max((grades.grade(item.name) or 0 for item in named), default=0)
    has_codes = any(isinstance(x.key, float) and x.usual is None for x in named)
    worded_rest = [attrs.evolve(x, named=worded.get(x.key)) for x in rest]
    doubtful = {item.key for item in _doubtful(named, worded_rest)}
    return [
        x
        for x in rest
        if (x.state is None and x.key not in worded)
        or x.key in doubtful
        or (grades.grade(x.name) or line) < line
        or (has_codes and isinstance(x.key, float))
    ]


def _doubtful(named: list[Value], rest: list[Value]) -> list[Value]:
    """Values that are negative in one coding but stand for "not done" in another."""
    keys = {item.key for item in (*named, *rest)}
    has_plus = any(isinstance(key, str) and not key.strip("+") for key in keys)
    negatives = {item.key for item in (*named, *rest) if item.state == NEGATIVE}
    return [
        item
        for item in rest
        if (item.key == -1 and len(negatives) > 1 and 0 in keys)
        or (item.key == "-" and len(negatives) > 1 and not has_plus)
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


def _refusal(
    values: Values,
    named: list[Value],
    rest: list[Value],
    unknown: list[Value],
    worded: dict[Key, int],
) -> DataError:
    name, live = values.name, [item for item in values.items if item.set_aside is None]
    distinct = {item.code for item in live}
    numeric = all(isinstance(key, float) for key in distinct)
    most = (
        _SHORT_LIST
        if sum(isinstance(x, float) for x in distinct) > _SHORT_LIST // 2
        else MOST_ASKED
    )
    if len(distinct) > most and len({x.code for x in unknown}) > most // 2:
        return not_two_classes(name, f"{len(distinct):,}", [item.raw for item in rest])
    holds = f"Column {quoted(name)} holds {values.census(live, MOST_ASKED)}"
    known = [x for x in (*named, *rest) if x not in unknown]
    known_word = any(isinstance(x.key, str) for x in known if x.named is None)
    is_score = numeric or values.scale.kind is not None
    threshold = f" For a score, give a threshold: I({written(name)} >= ...)." * is_score
    asked = sorted({x.key: x for x in unknown or rest}.values(), key=lambda item: item.text)
    if not named and len(distinct) <= 2 and not (known_word or _doubtful(named, rest)):
        question = (
            "which one means positive?" if len(distinct) == 2 else "is that positive or negative?"
        )
        flag = shlex.quote(f"{name}={PLACEHOLDER}")
        keyword = f'positive={{"{name}": "{PLACEHOLDER}"}}'
        alone = f"{holds}; {question}\nPass {keyword}, or --positive {flag}."
        labels = tuple(sorted({x.key: x.name for x in rest}.values()))
        return refusal(
            Question(name, labels, f"{holds}; {question}", (("positive", PLACEHOLDER),), alone)
        )
    sides = {worded.get(x.key) if x.state is None else x.state for x in known}
    answers = tuple(("missing" if _may_be_missing(x) else "equivocal", x.name) for x in asked)
    if not unknown or not (known_word or named or len(sides) == 2):
        # To set them all aside would leave nothing, or only a 1 that may be just another code.
        asked = sorted({x.key: x for x in rest}.values(), key=lambda item: item.text)
        answers = (("positive", PLACEHOLDER), ("negative", PLACEHOLDER))
    texts = listing((quoted(item.text) for item in asked), MOST_ASKED)
    problem = f"{holds}; what {'does' if len(asked) == 1 else 'do'} {texts} mean?{threshold}"
    label = shlex.quote(f"{name}={asked[0].name}")
    alone = (
        f"{holds}; what does {texts} mean?\nCorrect it, or pass "
        f'{{"{name}": "{asked[0].name}"}} as positive=, negative=, equivocal= or missing= '
        f"({label} after --positive, --negative, --equivocal or --missing).{threshold}"
    )
    labels = tuple(item.name for item in asked)
    return refusal(Question(name, labels, problem, answers, alone if len(asked) == 1 else None))


def _may_be_missing(item: Value) -> bool:
    is_code = isinstance(item.key, float) and (item.key < 0 or extremes.looks_like_code(item.key))
    return is_code or item.key == "-" or says_no_result(item.name)
