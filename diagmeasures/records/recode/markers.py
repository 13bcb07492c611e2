"""A marker column as numbers that can be ranked."""

from collections.abc import Sequence

import attrs
import numpy as np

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
    scores: Floats  # nan where the row has no usable value
    states: Integers  # POSITIVE stands for "measured"
    names: dict[float, object] = attrs.Factory(dict)  # of scores that are not plain numbers
    # Words named positive or negative, as (that class, the word, its rows). They rank beyond
    # every number, on a side that depends on the marker's direction.
    words: Sequence[tuple[int, str, Flags]] = ()

    def directed(self, sign: int) -> "Marker":
        scores, names = self.scores, dict(self.names)
        for state, word, rows in self.words:
            end = sign * (np.inf if state == POSITIVE else -np.inf)
            scores, names[end] = np.where(rows, end, scores), word
        return Marker(scores, self.states, names)


def middle_grades(values: Values) -> list[Value]:
    """Words like "borderline" inside an ordered scale. At its end, "invalid" is no top grade."""
    order = values.ranks
    plain = [rank for key, rank in order.items() if meaning_of(key) not in (MISSING, EQUIVOCAL)]
    if not plain:
        return []
    return [
        item
        for item in values.items
        if item.state == EQUIVOCAL
        and item.named_state is None
        and min(plain) < order.get(key_of(item.raw), -1) < max(plain)
    ]


def from_values(values: Values, between: list[Value]) -> Marker:
    """`between` holds the column's `middle_grades`."""
    order, words = values.ranks, []
    scores, names, censored = np.full(len(values.items), np.nan), {}, []
    limits = [x.number for x in values.scale.steps.values() if x.relation == "<"]
    for position, item in enumerate(values.items):
        if item.named_state in (POSITIVE, NEGATIVE):
            words.append((item.named_state, item.text, values.column.codes == position))
        elif key_of(item.raw) in order and (item.set_aside is None or item in between):
            scores[position] = order[key_of(item.raw)]
            names[scores[position]] = item.name if item.is_labelled else item.raw
        elif item.set_aside is None:
            found, relation = values.candidates(position)
            if len(found) > 1:
                raise values.ambiguous_mark_error(item, found)
            if position in values.scale.steps and found == [0] and limits:
                found, relation = [min(limits)], "<"  # "negative" is what <1:20 means
            scores[position] = found[0]
            if relation:
                censored.append((position, relation))
            elif values.scale.kind:  # of 2+ and ++, the same one in any order of rows
                names[found[0]] = max(str(names.get(found[0], "")), item.text)
    # A value such as <0.01 has a rank only if it lies beyond every other value.
    bulk = values.column.numbers
    ends = [np.fmin.reduce(bulk), np.fmax.reduce(bulk)] if censored and bulk is not None else []
    for position, relation in censored:
        bound, sign = scores[position], -1 if relation[0] == "<" else 1
        alike = [i for i, other in censored if other == relation and scores[i] == bound]
        others = np.append(np.delete(scores, alike), ends) * sign
        if np.any(others >= bound * sign if "=" in relation else others > bound * sign):
            raise values.error_at(
                values.items[position],
                "which cannot be ranked against the column's other values. Recode all values "
                "beyond that limit alike, or declare it missing (--missing).",
            )
    for position, relation in censored:
        scores[position] = np.nextafter(scores[position], -np.inf if relation[0] == "<" else np.inf)
        names[scores[position]] = values.items[position].text
    states = [
        (item.set_aside or POSITIVE) if np.isnan(x) else POSITIVE
        for item, x in zip(values.items, scores, strict=True)
    ]
    codes = values.column.codes
    listed_states = np.array(states, dtype=np.int8)
    if bulk is None:
        return Marker(scores.take(codes), listed_states.take(codes), names, words)
    is_listed = np.isnan(bulk)
    row_states = np.full(len(bulk), POSITIVE, dtype=np.int8)
    row_states[is_listed] = listed_states.take(codes[is_listed])
    if not np.isnan(scores).all():
        bulk = np.where(is_listed, scores.astype(bulk.dtype).take(codes), bulk)
    return Marker(bulk, row_states, names, words)
