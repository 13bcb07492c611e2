"""The brackets, calls and operators of a condition, as a tree that means nothing yet."""

from __future__ import annotations

import re

import attrs

from diagmeasures.core.errors import FormulaError
from diagmeasures.records.formula.masking import MAX_DEPTH
from diagmeasures.records.formula.terms import fault

GRAMMAR = (
    "A condition has comparisons, in (...), &, |, !, + - * /, and the calls any, all, at_least, "
    "is_missing, contains, log, log10, abs, min and max."
)
_TOKEN = re.compile(r'"x*"|%in%|not +in\b|[A-Za-z_]+|1+|[<>=!]=|&&|\|\||\*\*|\S')
_SAME = {"&&": "&", "||": "|", "%in%": "in", "~": "!"}
# From the loosest to the tightest. As in Python, the words are looser than the signs.
_OR, _AND, _NOT, _EITHER, _BOTH, _NEGATION, _COMPARISON, _SUM, _PRODUCT, _SIGN = range(10)
_BETWEEN = {"or": _OR, "and": _AND, "|": _EITHER, "&": _BOTH}
_BETWEEN |= dict.fromkeys(["<", "<=", ">", ">=", "==", "!=", "in", "not in"], _COMPARISON)
_BETWEEN |= {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_BEFORE = {"not": _NOT, "!": _NEGATION, "-": _SIGN, "+": _SIGN}
_CHAINS = {_COMPARISON: "comparison", _SUM: "arithmetic", _PRODUCT: "arithmetic"}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_NO_POWERS = "A formula has no powers. For a square, write x * x."
_HINTS = {
    "=": "Write == to compare.",
    "**": _NO_POWERS,
    "^": _NO_POWERS,
    ":": 'Put a titre in quotes, as in "1:160".',
}


@attrs.frozen
class Syntax:
    # "name", "number", "string", "list", "call", "keyword", "prefix", "logic", "comparison" or
    # "arithmetic". A call's first part is its name.
    kind: str
    start: int
    end: int
    parts: tuple[Syntax, ...] = ()
    operators: tuple[str, ...] = ()  # between the parts, or before the only one
    bracketed: tuple[int, int] | None = None

    @property
    def span(self) -> tuple[int, int]:
        """With any brackets round it."""
        return self.bracketed or (self.start, self.end)


@attrs.frozen
class _Token:
    text: str
    start: int
    end: int


def read(formula: str, masked: str, start: int, end: int) -> Syntax:
    tokens = [
        _Token(_SAME.get(x[0], " ".join(x[0].split())), *x.span())
        for x in _TOKEN.finditer(masked, start, end)
    ]
    try:
        return _Parser(formula, [*tokens, _Token("", end, end)]).whole()
    except RecursionError:
        raise too_deep(formula, start) from None


class _Parser:
    def __init__(self, formula: str, tokens: list[_Token]) -> None:
        self.formula, self.waiting = formula, tokens[::-1]

    @property
    def next(self) -> _Token:
        return self.waiting[-1]

    def whole(self) -> Syntax:
        found = self._expression(_OR, 0)
        if self.next.text:
            raise self._unexpected()
        return found

    def _unexpected(self) -> FormulaError:
        token = self.next
        if token.text == "," and re.match(r"\d,\d", self.formula[token.start - 1 :]):
            return fault(
                self.formula, token.start, "In a formula the decimal mark is a point, as in 4.5."
            )
        hint = _HINTS.get(token.text, GRAMMAR)
        if token.text[:1] in ("x", "I"):
            hint = "Put a name that has spaces in backticks, and a label in quotes."
        return fault(self.formula, token.start, f"This condition cannot be read. {hint}")

    def _expression(self, loosest: int, depth: int) -> Syntax:
        """All that is joined by operators of this rank or tighter. A chain is not nesting."""
        found = self._operand(loosest, depth)
        while (rank := _BETWEEN.get(self.next.text, -1)) >= loosest:
            parts, operators = [found], []
            while _BETWEEN.get(self.next.text) == rank:
                operators.append(self.waiting.pop().text)
                parts.append(self._expression(rank + 1, depth))
            start, end = parts[0].span[0], parts[-1].span[1]
            found = Syntax(_CHAINS.get(rank, "logic"), start, end, tuple(parts), tuple(operators))
        return found

    def _operand(self, loosest: int, depth: int) -> Syntax:
        token = self.next
        # The brackets were limited in the mask. This stops a long run of signs.
        if depth > 2 * MAX_DEPTH or len(self.waiting) == 1:
            raise self._unexpected() if not token.text else too_deep(self.formula, token.start)
        if token.text in _BEFORE:
            self.waiting.pop()
            operand = self._expression(max(loosest, _BEFORE[token.text]), depth + 1)
            return Syntax("prefix", token.start, operand.span[1], (operand,), (token.text,))
        if token.text in _CLOSING:
            items, end, has_comma = self._items(depth)
            if token.text == "(" and len(items) == 1 and not has_comma:
                return attrs.evolve(items[0], bracketed=(token.start, end))
            return Syntax("list", token.start, end, items)
        kind = {'"': "string", "1": "number"}.get(token.text[0], "name")
        if token.text in _BETWEEN or not (token.text[0].isalnum() or kind == "string"):
            raise self._unexpected()
        self.waiting.pop()
        found = Syntax(
            "number" if token.text in ("True", "False") else kind, token.start, token.end
        )
        if found.kind == "name" and self.next.text == "(":
            items, end, _ = self._items(depth, in_call=True)
            return Syntax("call", token.start, end, (found, *items))
        return found

    def _items(self, depth: int, in_call: bool = False) -> tuple[tuple[Syntax, ...], int, bool]:
        """What is listed in brackets, where they end, and whether they held a comma."""
        closing, items, has_comma = _CLOSING[self.waiting.pop().text], [], False
        while self.next.text != closing:
            item = self._expression(_OR, depth + 1)
            if in_call and item.kind == "name" and self.next.text == "=":
                equals = self.waiting.pop()
                value = self._expression(_OR, depth + 1)
                item = Syntax("keyword", equals.start, value.end, (item, value))
            items.append(item)
            if self.next.text == ",":
                has_comma = bool(self.waiting.pop())
            elif self.next.text != closing:
                raise self._unexpected()
        return tuple(items), self.waiting.pop().end, has_comma


def too_deep(formula: str, position: int) -> FormulaError:
    return fault(
        formula, position, f"The limit on nesting is {MAX_DEPTH} levels. Simplify the formula."
    )
