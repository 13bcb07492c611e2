"""A marker column as numbers that can be ranked."""

from collections.abc import Sequence

import attrs
import numpy as np

from diagmeasures.core import messages
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import (
    EQUIVOCAL,
    MISSING,
    NEGATIVE,
    POSITIVE,
    key_of,
    meaning_of,
)


@attrs.frozen
class Marker:
    """A continuous or graded test, with a score and a class for each row."""

    scores: Floats  # nan where the row has no usable value
    states: Integers  # POSITIVE stands for "measured"
    names: dict[float, object] = attrs.Factory(dict)  # of scores that are not plain numbers
    # Words named positive or negative, as (that class, the word, its rows). They rank beyond
    # every number, on a side that depends on the marker's direction.
    words: Sequence[tuple[int, str, Flags]] = ()

    def directed(self, sign: int) -> "Marker":
        """Return the marker with infinite scores for its words. ``sign`` 1 puts positives high."""
        scores = self.scores
        names = dict(self.names)
        for state, word, rows in self.words:
            score = sign * (np.inf if state == POSITIVE else -np.inf)
            scores = np.where(rows, score, scores)
            names[score] = word
        return Marker(scores, self.states, names)


def middle_grades(values: Values) -> list[Value]:
    """Return words like "borderline" inside an ordered scale. At its end, "invalid" is no grade."""
    ranks = values.ranks
    ordinary = [rank for key, rank in ranks.items() if meaning_of(key) not in (MISSING, EQUIVOCAL)]
    if not ordinary:
        return []
    return [
        item
        for item in values.items
        if item.state == EQUIVOCAL
        and item.named_state is None
        and min(ordinary) < ranks.get(key_of(item.raw), -1) < max(ordinary)
    ]


def from_values(values: Values, grades: list[Value]) -> Marker:
    """Return a column as a marker. ``grades`` holds its `middle_grades`, which are ranked too."""
    scores = np.full(len(values.items), np.nan)  # by position
    names: dict[float, object] = {}
    words = []
    relations = {}  # of the censored values, by position
    lower_limits = [step.number for step in values.scale.steps.values() if step.relation == "<"]
    for position, item in enumerate(values.items):
        if item.named_state in (POSITIVE, NEGATIVE):
            words.append((item.named_state, item.text, values.column.codes == position))
        elif key_of(item.raw) in values.ranks and (item.set_aside is None or item in grades):
            scores[position] = values.ranks[key_of(item.raw)]
            names[scores[position]] = item.name if item.is_labelled else item.raw
        elif item.set_aside is None:
            number, relation = values.number(position)
            if position in values.scale.steps and number == 0 and lower_limits:
                number, relation = min(lower_limits), "<"  # "negative" is what <1:20 means
            scores[position] = number
            if relation:
                relations[position] = relation
            elif values.scale.kind:  # of 2+ and ++, the same one in any order of rows
                names[number] = max(str(names.get(number, "")), item.text)

    if relations:
        _require_censored_at_ends(values, scores, relations)
    for position, relation in relations.items():
        towards = -np.inf if relation.startswith("<") else np.inf
        scores[position] = np.nextafter(scores[position], towards)
        names[scores[position]] = values.items[position].text
    return Marker(*_by_row(values, scores), names, words)


def _require_censored_at_ends(values: Values, scores: Floats, relations: dict[int, str]) -> None:
    """Raise DataError unless each value such as <0.01 lies beyond all others, and so has a rank."""
    bulk = values.column.numbers
    bulk_ends = [] if bulk is None else [np.fmin.reduce(bulk), np.fmax.reduce(bulk)]
    for position, relation in relations.items():
        limit = scores[position]
        alike = [i for i, other in relations.items() if other == relation and scores[i] == limit]
        others = np.append(np.delete(scores, alike), bulk_ends)
        is_within = others < limit if relation.startswith("<") else others > limit
        if relation.endswith("="):
            is_within |= others == limit
        if is_within.any():
            raise values.error_at(
                values.items[position],
                "which cannot be ranked against the column's other values.",
                "Recode all values beyond that limit alike, or name it in "
                f"{messages.option('missing')}.",
                option="missing",
            )


def _by_row(values: Values, scores: Floats) -> tuple[Floats, Integers]:
    """Return each row's score and class, from the scores of the listed values."""
    states = np.array([item.set_aside or POSITIVE for item in values.items], dtype=np.int8)
    states[~np.isnan(scores)] = POSITIVE
    codes = values.column.codes
    bulk = values.column.numbers
    if bulk is None:
        return scores.take(codes), states.take(codes)
    is_listed = np.isnan(bulk)
    row_states = np.full(len(bulk), POSITIVE, dtype=np.int8)
    row_states[is_listed] = states.take(codes[is_listed])
    if np.isnan(scores).all():
        return bulk, row_states
    return np.where(is_listed, scores.astype(bulk.dtype).take(codes), bulk), row_states
