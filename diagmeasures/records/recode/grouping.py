"""Divide the rows into groups, by a column, a condition or bands, and name each group."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

import attrs
import numpy as np

from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.formula.terms import Bands, Term, Threshold
from diagmeasures.records.io.conversion import plain_numbers
from diagmeasures.records.io.roles import MAX_GROUPS, too_many_groups
from diagmeasures.records.io.tally import combine
from diagmeasures.records.recode import composite, named_labels, ranking
from diagmeasures.records.recode.evaluator import ConditionEvaluator
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import EQUIVOCAL, MISSING, POSITIVE, as_text, is_number, key_of

Group: TypeAlias = tuple[object, ...]  # a value for each grouping term


@attrs.frozen
class Factor:
    """A division of the rows: row i has the level labels[codes[i]]."""

    name: str
    codes: Integers
    labels: Sequence[str]


@attrs.frozen
class Levels:
    """One grouping term: row i is in values[ranks[i]]. The last value is None, for missing."""

    name: str
    ranks: Integers
    values: Sequence[object]

    def factor(self) -> Factor:
        labels = [as_text(value) or "(missing)" for value in self.values]
        return Factor(self.name, self.ranks, labels)


def term_levels(evaluator: ConditionEvaluator, term: Term) -> Levels:
    """Return the levels of a grouping term, whatever its kind."""
    node = term.node
    if term.is_column:
        values = evaluator.values[term.name]
        ranking.require_complete_order(values)
        return column_levels(values)
    if isinstance(node, Bands):
        return _band_levels(evaluator, term.name, node.parts)
    if isinstance(node, Threshold):  # two bands, of which the lower comes first
        operator = {"<": ">=", "<=": ">"}.get(node.operator, node.operator)
        return _band_levels(evaluator, term.name, (attrs.evolve(node, operator=operator),))
    text = _condition_text(term.name)
    names_by_state = [f"not ({text})", text, f"{text}: equivocal", None]
    return Levels(term.name, evaluator.states(node, chooses_rows=True), names_by_state)


def _condition_text(name: str) -> str:
    """Return a condition without the I(...) or the braces round it."""
    if name.startswith("I("):
        name = name.removeprefix("I(").removesuffix(")")
    if name.startswith("{"):
        name = name[1:-1]
    return name.strip()


def column_levels(values: Values) -> Levels:
    """Return a column's values as levels: in its own order, or else by number or by name."""
    group_values = _group_values(values)
    value_by_text: dict[str, object] = {}
    for value in group_values:
        text = as_text(value)
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        value_by_text.setdefault(text, text if isinstance(value, str | bytes) else value)
    value_by_text.pop("", None)

    order = {as_text(level): rank for rank, level in enumerate(values.column.order or ())}
    if values.has_stated_order:
        order = {
            as_text(value): values.ranks.get(key_of(item.raw), len(order))
            for value, item in zip(group_values, values.items, strict=True)
        }
    is_numeric = all(map(is_number, value_by_text.values()))
    texts = sorted(
        value_by_text,
        key=lambda text: (
            order.get(text, 0),
            value_by_text[text] if is_numeric else _natural_sort_key(text),
            text,
        ),
    )
    rank_by_text = {text: rank for rank, text in enumerate(texts)}
    ranks = np.array([rank_by_text.get(as_text(value), len(texts)) for value in group_values])
    return Levels(values.name, ranks[values.column.codes], [*map(value_by_text.get, texts), None])


def _group_values(values: Values) -> list[object]:
    """Return what each distinct value is called as a group, with numbers in text made numbers."""
    names = [_group_name(item) for item in values.items]
    # "NA" may be a region: it is missing only among numbers.
    numbers = plain_numbers(names, values.decimal)
    if not numbers or np.isnan(numbers).all():
        return names
    fractions = [number for number in numbers if not np.isnan(number) and number % 1]
    if len(set(fractions)) < len(fractions):
        return names  # codes like 1.1 and 1.10 stay text
    pairs = zip(names, numbers, strict=True)
    return [name if isinstance(name, bool) else number for name, number in pairs]


def _group_name(item: Value) -> object:
    if item.named_state == MISSING or not item.text:
        return None
    return item.name if item.is_labelled or item.is_text else item.raw


def _natural_sort_key(text: str) -> tuple[list[int | str], int]:
    """Return a key that puts b9 before b10, and the bands <5, 5-14 and >=15 in that order."""
    side = {"<": -1, "\u2264": -1, ">": 1, "\u2265": 1}.get(text[0], 0)
    parts = re.split(r"([0-9]{1,18})", text[1:].lstrip("= ") if side else text)
    return [int(part) if i % 2 else part.casefold() for i, part in enumerate(parts)], side


def _band_levels(evaluator: ConditionEvaluator, name: str, edges: tuple[Threshold, ...]) -> Levels:
    """Return the bands between rising edges. A row's band is the number of edges that it passes."""
    values = evaluator.values[edges[0].column]
    edge_states = [evaluator.states(edge, chooses_rows=True) for edge in edges]
    if any(np.any((low < POSITIVE) & (high == POSITIVE)) for low, high in pairwise(edge_states)):
        raise DataError(
            f"The edges of {name} are not in the order of {quoted(values.name)}.",
            "List them from the lowest.",
            option="formula",
            column=values.name,
        )
    names = _band_names(values.name, edges)
    band = composite.count(edge_states, POSITIVE)
    # A word that was named positive or negative, such as "Undetermined", is in no band of numbers.
    band_of_word: dict[str, int] = {}
    for position in named_labels.states_in_condition(evaluator.plan, values, edges[0]):
        word = f"{values.name} = {values.items[position].text}"
        if word.casefold() not in band_of_word:
            band_of_word[word.casefold()] = len(names)
            names.append(word)
        band[values.column.codes == position] = band_of_word[word.casefold()]
    band[composite.count(edge_states, EQUIVOCAL) > 0] = len(names)
    band[composite.count(edge_states, MISSING) > 0] = len(names) + 1
    return Levels(name, band, [*names, f"{values.name} equivocal", None])


def _band_names(column: str, edges: tuple[Threshold, ...]) -> list[str]:
    cutoffs = [as_text(edge.value) for edge in edges]
    above = edges[0].operator
    below = "<" if above == ">=" else "<="
    between = [f"{low} <= {column} < {high}" for low, high in pairwise(cutoffs)]
    return [f"{column} {below} {cutoffs[0]}", *between, f"{column} {above} {cutoffs[-1]}"]


def crossed(terms: list[Levels], size: int, most: int = MAX_GROUPS) -> tuple[Integers, list[Group]]:
    """Return the group number of each of ``size`` rows, and the groups that occur, in order."""
    if not terms:
        return np.zeros(size, dtype=np.int8), [()]
    numbers, example_rows = combine([x.ranks for x in terms], [len(x.values) for x in terms])
    if len(example_rows) > most:
        raise too_many_groups(listing(quoted(term.name) for term in terms), len(example_rows))
    order = np.lexsort([term.ranks[example_rows] for term in reversed(terms)])
    groups = [tuple(term.values[term.ranks[row]] for term in terms) for row in example_rows[order]]
    return np.argsort(order)[numbers], groups


def letter_case_notes(terms: list[Levels]) -> list[str]:
    """Return a note for each term that has two levels which differ only in upper or lower case."""
    notes = []
    for term in terms:
        first_spelling: dict[str, str] = {}
        for text in (value for value in term.values if isinstance(value, str)):
            first = first_spelling.setdefault(text.casefold(), text)
            if first != text:
                notes.append(
                    f"{quoted(first)} and {quoted(text)} in {quoted(term.name)} differ only in "
                    "case, and are separate groups."
                )
                break
    return notes
