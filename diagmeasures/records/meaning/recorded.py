"""What was recorded of each test: the levels on which sending for verification could depend."""

import numpy as np

from diagmeasures.inference.arrays import Integers
from diagmeasures.records.meaning.coded import Value
from diagmeasures.records.meaning.grouping import Factor
from diagmeasures.records.meaning.markers import Marker
from diagmeasures.records.meaning.values import Values
from diagmeasures.records.vocabulary import (
    EQUIVOCAL,
    MISSING,
    NEGATIVE,
    POSITIVE,
    Key,
    as_text,
    meaning_of,
)

FEW_LEVELS = 12  # a column with more values than this is a measurement, not a graded scale
_STATES = ("negative", "positive", "equivocal", "(missing)")


def of_result(name: str, states: Integers) -> Factor:
    return Factor(name, states, _STATES)


def of_column(values: Values) -> Factor | None:
    """The column's own levels, if they are few."""

    def level(item: Value) -> tuple[str, Key]:
        if item.state == MISSING:
            return "missing", ""
        if isinstance(item.key, str) and meaning_of(item.key) == item.state in (POSITIVE, NEGATIVE):
            return "meaning", _STATES[item.state]  # "pos" and "Positive" are one level
        return "value", item.key

    found = [level(item) for item in values.items]
    labels = {key: item.text for key, item in zip(found, values.items, strict=True)}
    labels["missing", ""] = _STATES[MISSING]
    if not values.column.exact or len(labels) - 1 > FEW_LEVELS:
        return None
    numbers = {key: number for number, key in enumerate(labels)}
    codes = np.array([numbers[key] for key in found])[values.column.codes.astype(np.intp)]
    return Factor(values.name, codes, list(labels.values()))


def of_marker(name: str, marker: Marker) -> Factor | None:
    """The marker's values, if they are few."""
    ranked, measured = marker.directed(1), marker.states == POSITIVE
    scores = np.unique(ranked.scores[measured])
    if len(scores) > FEW_LEVELS:
        return None
    set_aside = len(scores) + (marker.states != EQUIVOCAL)
    codes = np.where(measured, scores.searchsorted(ranked.scores), set_aside)
    labels = [as_text(ranked.names.get(score, float(str(score)))) for score in scores]
    return Factor(name, codes, [*labels, *_STATES[EQUIVOCAL:]])
