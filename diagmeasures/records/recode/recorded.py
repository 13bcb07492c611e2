"""What was recorded of each test: the levels on which sending for verification could depend."""

import attrs
import numpy as np

from diagmeasures.inference.arrays import Flags, Floats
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
from diagmeasures.records.recode.evaluator import ConditionEvaluator
from diagmeasures.records.recode.grouping import Factor
from diagmeasures.records.recode.markers import Marker
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.recode.values import Values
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


@attrs.frozen(eq=False)
class Recorded:
    """One part of a test or of the reference, with an entry for each row."""

    name: str
    is_missing: Flags
    levels: Factor | None  # None for a marker with many values
    measurements: dict[str, Floats]  # by column, the numbers that the levels do not tell apart

    @property
    def codes(self) -> Floats:
        """Return a number for each row's level, or nan where it is missing."""
        assert self.levels is not None
        return np.where(self.is_missing, np.nan, self.levels.codes)


def of_test(evaluator: ConditionEvaluator, term: Term) -> list[Recorded]:
    """Return each part by its own levels if they are few, and otherwise by its result."""
    parts, atoms = [], evaluator.of_atoms(term.node)
    for atom, states in atoms:
        is_computed = isinstance(atom, Comparison | Computed)
        levels = None if is_computed else of_column(evaluator.values[columns_of(atom)[0]])
        measurements = {}
        if levels is None:
            levels = Factor(term.name if len(atoms) == 1 else _text(atom), states, _STATES)
            measurements = {name: _numbers(evaluator.values[name]) for name in columns_of(atom)}
        parts.append(Recorded(levels.name, states == MISSING, levels, measurements))
    return parts


def of_reference(evaluator: ConditionEvaluator) -> list[Recorded]:
    """Return the parts of a composite reference, of which one may decide if another is done."""
    atoms = evaluator.of_atoms(evaluator.plan.formula.reference.node)
    if len(atoms) == 1:
        return []
    return [
        Recorded(_text(atom), states == MISSING, Factor(_text(atom), states, _STATES), {})
        for atom, states in atoms
    ]


def _numbers(values: Values) -> Floats:
    """Return each row's number, or nan where it has none or only its bin was kept."""
    column = values.column
    if not column.exact:
        return np.full(len(column.codes), np.nan)
    listed = [
        item.key if isinstance(item.key, float) and item.set_aside is None else np.nan
        for item in values.items
    ]
    numbers: Floats = np.array(listed, dtype=float)[column.codes]
    if column.numbers is None:
        return numbers
    return np.where(np.isnan(column.numbers), numbers, column.numbers)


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


def of_marker(name: str, marker: Marker) -> Recorded:
    """Return the marker by its levels if they are few, and otherwise as a measurement."""
    ranked = marker.directed(1)
    is_measured, is_missing = marker.states == POSITIVE, marker.states == MISSING
    scores = np.unique(ranked.scores[is_measured])
    if len(scores) > FEW_LEVELS:
        return Recorded(
            name, is_missing, None, {name: np.where(is_measured, ranked.scores, np.nan)}
        )
    codes = np.where(is_measured, scores.searchsorted(ranked.scores), len(scores) + is_missing)
    labels = [as_text(ranked.names.get(score, float(str(score)))) for score in scores]
    return Recorded(name, is_missing, Factor(name, codes, [*labels, *_STATES[EQUIVOCAL:]]), {})
