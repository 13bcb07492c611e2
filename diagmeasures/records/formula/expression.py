"""Give a condition's syntax its meaning, through an allow-list. Nothing is executed."""

import math
import re
from itertools import pairwise

import attrs

from diagmeasures.core.errors import FormulaError
from diagmeasures.records.formula import syntax
from diagmeasures.records.formula.masking import MAX_DEPTH, mask, name_in
from diagmeasures.records.formula.quantities import FUNCTIONS, TRUTHS, Quantities
from diagmeasures.records.formula.syntax import Syntax
from diagmeasures.records.formula.terms import (
    Among,
    Bands,
    Comparison,
    Composite,
    Computed,
    Contains,
    IsMissing,
    Label,
    Node,
    Not,
    Term,
    Threshold,
    fault,
)

_MIRROR = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "=="}
_COMPOSITES = ("any", "all", "at_least")
_CALLS = ("I", "cut", "is_missing", "is.na", "contains", *_COMPOSITES, *FUNCTIONS)
_INFINITE = {"Inf": math.inf, "inf": math.inf, "-Inf": -math.inf, "-inf": -math.inf}


@attrs.frozen
class _Reader(Quantities):
    def term(self, node: Syntax, role: str) -> Node:
        """Only a test may be a number, since it may be a marker; and only a group may be bands."""
        while self.called(node) == "I" and len(node.parts) == 2:
            node = node.parts[1]
        if role == "group" and self.called(node) == "cut":
            return self._bands(node)
        is_number = role == "test" and self.is_computed(node)
        if is_number and not isinstance(quantity := self.quantity(node), float):
            return Computed(quantity)
        return self._condition(node, 0)

    def _condition(self, node: Syntax, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise syntax.too_deep(self.formula, node.start)
        if node.kind == "name":
            return Label(name_in(self.text(node)))
        if node.kind == "number" or self.is_computed(node):
            self.quantity(node)  # a fault inside it comes first
            raise self.fault(
                node,
                f"This is a number, not a condition. Compare it, as in {self.text(node)[:60]} > 1. "
                "Put a column's name that has signs in backticks.",
            )
        if node.kind == "prefix":
            return Not(self._condition(node.parts[0], depth + 1))
        if node.kind == "logic":
            parts = tuple(self._condition(part, depth + 1) for part in node.parts)
            return Composite(1 if node.operators[0] in ("|", "or") else None, parts)
        if node.kind == "comparison":
            links = tuple(map(self._comparison, node.parts, node.operators, node.parts[1:]))
            return links[0] if len(links) == 1 else Composite(None, links)
        return self._call(node, depth)

    def _call(self, node: Syntax, depth: int) -> Node:
        name, given = self.called(node), node.parts[1:]
        kinds = [part.kind for part in given]
        if name in _COMPOSITES:
            return self._composite(node, depth)
        if name in ("is_missing", "is.na"):
            if kinds != ["name"]:
                raise self.fault(node, f"{name} takes one column, as in {name}(psa).")
            return IsMissing(name_in(self.text(given[0])))
        if name == "contains":
            if kinds != ["name", "string"] or not str(part := self.constant(given[1])).strip():
                raise self.fault(
                    node, 'contains takes a column and a text, as in contains(finding, "cavity").'
                )
            return Contains(name_in(self.text(given[0])), str(part))
        if name == "I" and len(given) == 1:
            return self._condition(given[0], depth + 1)
        if name == "I":
            raise self.fault(node, "I(...) holds one condition. The decimal mark is a point.")
        if name == "cut":
            raise self.fault(
                node, "cut makes groups, so it goes after the | or in verification_given."
            )
        raise self.misplaced(node)

    def _composite(self, node: Syntax, depth: int) -> Composite:
        name, given = self.called(node), list(node.parts[1:])
        skip_missing = False
        if given and given[-1].kind == "keyword":
            keyword, value = given.pop().parts
            if self.text(keyword) != "skip_missing" or self.text(value) not in TRUTHS:
                raise self.fault(
                    keyword,
                    f"The only option of {name} is skip_missing=True. To compare, write ==.",
                )
            skip_missing = bool(TRUTHS[self.text(value)])
        needed = {"any": 1, "all": None}.get(name)
        if name == "at_least":
            count = self.constant(given.pop(0)) if given and given[0].kind == "number" else 0
            if count not in range(1, len(given) + 1):
                raise self.fault(
                    node,
                    "at_least takes a whole number, from 1 to the number of parts, and then the "
                    "parts: at_least(2, a, b, c).",
                )
            needed = int(count)
        if not given:
            raise self.fault(node, f"{name} takes columns or conditions, as in {name}(a, b > 4).")
        parts = tuple(self._condition(part, depth + 1) for part in given)
        if name == "at_least" and len(set(parts)) < len(parts):
            raise self.fault(node, "A part appears twice, and would count twice. Remove one.")
        return Composite(needed, parts, skip_missing)

    def _comparison(self, left: Syntax, operator: str, right: Syntax) -> Node:
        if operator in ("in", "not in"):
            found: Node = self._among(left, right)
        else:
            text = (
                f"{self.formula[slice(*left.span)]} {operator} {self.formula[slice(*right.span)]}"
            )
            found = self._relation(left, operator.replace("!", "="), right, text)
        return Not(found) if operator in ("!=", "not in") else found

    def _among(self, column: Syntax, levels: Syntax) -> Among:
        if column.kind != "name":
            raise self.fault(column, 'A plain column goes before in, as in grade in ("a", "b").')
        if not (listed := self.listed(levels)):
            raise self.fault(levels, 'List at least one level, as in grade in ("high", "severe").')
        return Among(name_in(self.text(column)), tuple(map(self.constant, listed)))

    def _relation(self, left: Syntax, operator: str, right: Syntax, text: str) -> Node:
        for column, sign, other in ((left, operator, right), (right, _MIRROR[operator], left)):
            if column.kind != "name":
                continue
            name, word = name_in(self.text(column)), self.text(other)
            if sign == "==" and word in ("TRUE", "FALSE"):
                return Among(name, (TRUTHS[word],), unless_column=word)
            if other.kind == "string" or isinstance(self.quantity(other), float):
                value = self.constant(other)
                is_fraction = bool(re.fullmatch(r"1 */ *[0-9]+", word))
                return (
                    Among(name, (value,))
                    if sign == "=="
                    else Threshold(name, sign, value, is_fraction)
                )
        sides = self.quantity(left), self.quantity(right)
        if all(isinstance(side, float) for side in sides):
            raise self.fault(
                left, "This compares two constants. Put a name such as `1` in backticks."
            )
        return Comparison(sides[0], operator, sides[1], text)

    def _bands(self, node: Syntax) -> Bands:
        column, *given = node.parts[1:] or [node]
        listed = [edge for part in given for edge in self.listed(part)]
        if column.kind != "name" or any(edge.kind == "keyword" for edge in listed):
            listed = []
        edges = [_INFINITE.get(self.text(x)) or self.constant(x) for x in listed]
        numbers = [edge for edge in edges if isinstance(edge, float)]
        inner = tuple(edge for edge in edges if edge not in _INFINITE.values())
        if not inner or len(set(edges)) < len(edges) or any(a > b for a, b in pairwise(numbers)):
            raise self.fault(
                node, "cut takes a column, and then rising edges, as in cut(age, 18, 65)."
            )
        return Bands(name_in(self.text(column)), inner)


def parse_term(formula: str, masked: str, start: int, end: int, role: str) -> Term:
    """A term that is a call or is in braces. `role` is "test", "reference" or "group"."""
    text, braces = formula[start:end], masked[start] == "{"
    if not braces and not (text.partition("(")[0] in _CALLS and text.endswith(")")):
        raise fault(
            formula,
            start,
            "This is not a column, and a formula never runs code. Put a condition inside I(...), "
            "as in I(psa >= 4), and a name that has brackets in backticks.",
        )
    skipped = 2 if text.startswith("I(") else int(braces)
    tree = syntax.read(formula, masked, start + skipped, end - bool(skipped))
    return Term(text, _Reader(formula).term(tree, role))


def parse_option(option: str, text: str, role: str) -> Term:
    """A condition that is the whole of an option's text."""
    try:
        tree = syntax.read(text, mask(text), 0, len(text))
        return Term(text.strip(), _Reader(text).term(tree, role))
    except FormulaError as error:
        raise FormulaError(f"In {option}: {error}") from None
