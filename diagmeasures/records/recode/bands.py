"""Groups that a condition or `cut` makes, with names that say what each holds."""

from itertools import pairwise

import numpy as np

from diagmeasures.core.errors import DataError, quoted
from diagmeasures.records.formula.terms import Bands, Term, Threshold
from diagmeasures.records.recode import composite, grouping, named_labels, ranking
from diagmeasures.records.recode.evaluator import ConditionEvaluator
from diagmeasures.records.recode.grouping import Levels
from diagmeasures.records.vocabulary import EQUIVOCAL, MISSING, POSITIVE, as_text


def levels(evaluator: ConditionEvaluator, term: Term) -> Levels:
    """Of a grouping term, whatever its kind."""
    node = term.node
    if term.is_column:
        ranking.require_complete_order(evaluator.values[term.name])
        return grouping.levels(evaluator.values[term.name])
    if isinstance(node, Bands):
        return _banded(evaluator, term.name, node.parts)
    if isinstance(node, Threshold):
        upper = {"<": ">=", "<=": ">"}.get(node.operator, node.operator)
        return _banded(
            evaluator, term.name, (Threshold(node.column, upper, node.value, node.is_fraction),)
        )
    text = (
        term.name.removeprefix("I(").removesuffix(")") if term.name.startswith("I(") else term.name
    )
    text = (text[1:-1] if text.startswith("{") else text).strip()
    names = [f"not ({text})", text, f"{text}: equivocal", None]
    return Levels(term.name, evaluator.states(node, chooses_rows=True), names)


def _banded(evaluator: ConditionEvaluator, name: str, edges: tuple[Threshold, ...]) -> Levels:
    values = evaluator.values[edges[0].column]
    passed = [evaluator.states(edge, chooses_rows=True) for edge in edges]
    if any(np.any((low < POSITIVE) & (high == POSITIVE)) for low, high in pairwise(passed)):
        raise DataError(
            f"The edges of {name} are not in the order of {quoted(values.name)}. List them from "
            "the lowest."
        )
    names: list[object] = [*_names(values.name, edges)]
    band = composite.count(passed, POSITIVE)
    # A word that was named positive or negative, such as "Undetermined", is in no band of numbers.
    for position in named_labels.states_in_condition(evaluator.plan, values, edges[0]):
        if (word := f"{values.name} = {values.items[position].text}").casefold() not in (
            folded := [str(x).casefold() for x in names]
        ):
            names.append(word)
            folded.append(word.casefold())
        band[values.column.codes == position] = folded.index(word.casefold())
    band[composite.count(passed, EQUIVOCAL) > 0] = len(names)
    band[composite.count(passed, MISSING) > 0] = len(names) + 1
    return Levels(name, band, [*names, f"{values.name} equivocal", None])


def _names(column: str, edges: tuple[Threshold, ...]) -> list[str]:
    shown = [as_text(edge.value) for edge in edges]
    above = edges[0].operator
    below = "<" if above == ">=" else "<="
    between = [f"{low} <= {column} < {high}" for low, high in pairwise(shown)]
    return [f"{column} {below} {shown[0]}", *between, f"{column} {above} {shown[-1]}"]
