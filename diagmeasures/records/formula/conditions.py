"""Give a condition's syntax tree its meaning, through an allow-list. Nothing is executed."""

import math
import re
from itertools import pairwise

import attrs

from diagmeasures.core import messages
from diagmeasures.records.formula.masking import MAX_DEPTH, too_deep
from diagmeasures.records.formula.quantities import BOOLEANS, QuantityReader
from diagmeasures.records.formula.syntax import COMPOSITES, Syntax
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
    Threshold,
)

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "=="}
_INFINITIES = {"Inf": math.inf, "inf": math.inf, "-Inf": -math.inf, "-inf": -math.inf}
_UNIT_FRACTION = re.compile(r"1 */ *[0-9]+")


@attrs.frozen
class ConditionReader(QuantityReader):
    """Turns the syntax tree of a condition into the nodes of `terms.py`."""

    def term(self, node: Syntax, role: str) -> Node:
        """Return the meaning of a whole term, whose role is such as "test" or "group".

        Only a test may be a number, since it may be a marker; and only a group may be bands.
        """
        while self.function_name(node) == "I" and len(node.parts) == 2:
            node = node.parts[1]
        if role == "group" and self.function_name(node) == "cut":
            return self._bands(node)
        if role == "test" and self.is_computed(node):
            quantity = self.quantity(node)
            if not isinstance(quantity, float):
                return Computed(quantity)
        return self._condition(node, 0)

    def _condition(self, node: Syntax, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise too_deep(self.formula, node.start)
        if node.kind == "name":
            return Label(self.column(node))
        if node.kind == "number" or self.is_computed(node):
            self.quantity(node)  # a fault inside it comes first
            raise self.formula_error(
                node,
                "This is a number, not a condition.",
                f"Compare it, as in {self.text(node)[:60]} > 1. Put a column's name that has "
                "signs in backticks.",
            )
        if node.kind == "prefix":
            return Not(self._condition(node.parts[0], depth + 1))
        if node.kind == "logic":
            parts = tuple(self._condition(part, depth + 1) for part in node.parts)
            needed = 1 if node.operators[0] in ("|", "or") else None
            return Composite(needed, parts)
        if node.kind == "comparison":  # 1 < x <= 4 means that both of its links hold
            links = tuple(map(self._comparison, node.parts, node.operators, node.parts[1:]))
            return links[0] if len(links) == 1 else Composite(None, links)
        return self._call(node, depth)

    def _call(self, node: Syntax, depth: int) -> Node:
        name = self.function_name(node)
        arguments = node.parts[1:]
        kinds = [argument.kind for argument in arguments]
        if name in COMPOSITES:
            return self._composite(node, depth)
        if name in ("is_missing", "is.na"):
            if kinds != ["name"]:
                raise self.formula_error(node, f"{name} takes one column, as in {name}(psa).")
            return IsMissing(self.column(arguments[0]))
        if name == "contains":
            part = str(self.constant(arguments[1])) if kinds == ["name", "string"] else ""
            if not part.strip():
                raise self.formula_error(
                    node, 'contains takes a column and a text, as in contains(finding, "cavity").'
                )
            return Contains(self.column(arguments[0]), part)
        if name == "I":
            if len(arguments) != 1:
                raise self.formula_error(
                    node, "I(...) holds one condition.", "The decimal mark is a point."
                )
            return self._condition(arguments[0], depth + 1)
        if name == "cut":
            raise self.formula_error(
                node,
                "cut makes groups.",
                f"Put it after the |, or in {messages.option('verification_given')}.",
            )
        raise self.misplaced(node)

    def _composite(self, node: Syntax, depth: int) -> Composite:
        """Return the meaning of any(...), all(...) or at_least(k, ...)."""
        name = self.function_name(node)
        arguments = list(node.parts[1:])
        skip_missing = False
        if arguments and arguments[-1].kind == "keyword":
            skip_missing = self._skip_missing(name, arguments.pop())
        needed = 1 if name == "any" else None
        if name == "at_least":
            has_count = bool(arguments) and arguments[0].kind == "number"
            count = self.constant(arguments.pop(0)) if has_count else 0
            if count not in range(1, len(arguments) + 1):
                raise self.formula_error(
                    node,
                    "at_least takes a whole number, from 1 to the number of parts, and then the "
                    "parts: at_least(2, a, b, c).",
                )
            needed = int(count)
        if not arguments:
            raise self.formula_error(
                node, f"{name} takes columns or conditions, as in {name}(a, b > 4)."
            )
        parts = tuple(self._condition(argument, depth + 1) for argument in arguments)
        if name == "at_least" and len(set(parts)) < len(parts):
            raise self.formula_error(
                node, "A part appears twice, and would count twice.", "Remove one."
            )
        return Composite(needed, parts, skip_missing)

    def _skip_missing(self, function_name: str, argument: Syntax) -> bool:
        keyword, value = argument.parts
        if self.text(keyword) != "skip_missing" or self.text(value) not in BOOLEANS:
            # This is the formula's own syntax, so it is spelled alike in every front end.
            raise self.formula_error(
                keyword,
                f"The only option of {function_name} is skip_missing=True.",
                "To compare, write ==.",
            )
        return bool(BOOLEANS[self.text(value)])

    def _comparison(self, left: Syntax, operator: str, right: Syntax) -> Node:
        if operator == "in":
            return self._among(left, right)
        if operator == "not in":
            return Not(self._among(left, right))
        text = f"{self.formula[slice(*left.span)]} {operator} {self.formula[slice(*right.span)]}"
        if operator == "!=":
            return Not(self._relation(left, "==", right, text))
        return self._relation(left, operator, right, text)

    def _among(self, column: Syntax, levels: Syntax) -> Among:
        if column.kind != "name":
            raise self.formula_error(
                column, 'A plain column goes before in, as in grade in ("a", "b").'
            )
        items = self.list_items(levels)
        if not items:
            raise self.formula_error(
                levels, 'List at least one level, as in grade in ("high", "severe").'
            )
        return Among(self.column(column), tuple(map(self.constant, items)))

    def _relation(self, left: Syntax, operator: str, right: Syntax, text: str) -> Node:
        """Return a column against a constant, on whichever side, or else a general comparison."""
        if node := self._against_constant(left, operator, right):
            return node
        if node := self._against_constant(right, _MIRRORED[operator], left):
            return node
        left_quantity = self.quantity(left)
        right_quantity = self.quantity(right)
        if isinstance(left_quantity, float) and isinstance(right_quantity, float):
            raise self.formula_error(
                left, "This compares two constants.", "Put a name such as `1` in backticks."
            )
        return Comparison(left_quantity, operator, right_quantity, text)

    def _against_constant(
        self, column: Syntax, operator: str, other: Syntax
    ) -> Among | Threshold | None:
        """Return the comparison if it is of a plain column with a constant, and otherwise None."""
        if column.kind != "name":
            return None
        name = self.column(column)
        other_text = self.text(other)
        if operator == "==" and other_text in ("TRUE", "FALSE"):
            return Among(name, (BOOLEANS[other_text],), unless_column=other_text)
        if other.kind != "string" and not isinstance(self.quantity(other), float):
            return None
        value = self.constant(other)
        if operator == "==":
            return Among(name, (value,))
        is_fraction = bool(_UNIT_FRACTION.fullmatch(other_text))
        return Threshold(name, operator, value, is_fraction)

    def _bands(self, node: Syntax) -> Bands:
        """Return the meaning of cut(column, edges...), without any infinite edges."""
        usage = "cut takes a column, and then rising edges, as in cut(age, 18, 65)."
        arguments = node.parts[1:]
        items = [item for argument in arguments[1:] for item in self.list_items(argument)]
        if not items or arguments[0].kind != "name" or any(x.kind == "keyword" for x in items):
            raise self.formula_error(node, usage)
        edges = [_INFINITIES.get(self.text(item)) or self.constant(item) for item in items]
        inner_edges = tuple(edge for edge in edges if edge not in _INFINITIES.values())
        numbers = [edge for edge in edges if isinstance(edge, float)]
        has_repeats = len(set(edges)) < len(edges)
        falls = any(before > after for before, after in pairwise(numbers))
        if not inner_edges or has_repeats or falls:
            raise self.formula_error(node, usage)
        return Bands(self.column(arguments[0]), inner_edges)
