"""What was recorded of each test: the levels on which sending for verification could depend."""

import attrs
import numpy as np

from diagmeasures.records.formula.terms import (
    Among,
    Atom,
    Comparison,
    Computed,
    Contains,
    IsMissing,
    Term,
    Threshold,
    columns_of,
    written,
)
from diagmeasures.records.meaning.coded import Value
from diagmeasures.records.meaning.grouping import Factor
from diagmeasures.records.meaning.judging import Judge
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


def of_test(judge: Judge, term: Term) -> list[Factor]:
    """Verification may have depended on each part: on its own levels, or else on its result."""
    found, parts = [], judge.of_atoms(term.node)
    for atom, states in parts:
        own = (
            None
            if isinstance(atom, Comparison | Computed)
            else of_column(judge.values[atom.column])
        )
        found.append(own or Factor(term.name if len(parts) == 1 else _text(atom), states, _STATES))
    return found


def _text(atom: Atom) -> str:
    name = written(columns_of(atom)[0])
    if isinstance(atom, Comparison):
        return atom.text
    if isinstance(atom, Threshold):
        return f"{name} {atom.operator} {as_text(atom.value)}"
    if isinstance(atom, Among):
        return f"{name} in ({', '.join(map(as_text, atom.levels))})"
    if isinstance(atom, Contains):
        return f'contains({name}, "{atom.part}")'
    return f"is_missing({name})" if isinstance(atom, IsMissing) else name


def of_column(values: Values) -> Factor | None:
    """The column's own levels, if they are few."""
    values = attrs.evolve(values, column=values.column.listed(FEW_LEVELS))

    def level(item: Value) -> tuple[str, Key]:
        if item.state == MISSING:
            return "missing", ""
        if isinstance(item.key, str) and meaning_of(item.key) == item.state in (POSITIVE, NEGATIVE):
            return "meaning", _STATES[item.state]  # "pos" and "Positive" are one level
        return "value", item.key

    found = [level(item) for item in values.items]
    labels = {key: item.text for key, item in zip(found, values.items, strict=True)}
    labels["missing", ""] = _STATES[MISSING]
    if values.column.numbers is not None or not values.column.exact or len(labels) - 1 > FEW_LEVELS:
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
