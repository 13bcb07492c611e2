"""The grammar of formulas and of conditions: text to a tree that has no meaning yet.

    formula    := side ("~" side)*
    side       := terms ("|" terms)*
    terms      := term ("+" term)*
    term       := name | "(" formula ")" | "I(" condition ")" | "{" condition "}" | call
    condition  := operand (operator operand)*
    operand    := name | number | string | call | list | "(" condition ")" | prefix operand

The signs ~, | and + therefore join the parts of a formula outside a condition, and mean "not",
"or" and "plus" inside one. Outside, each may also stand between percent signs, as in %+%.
`parsing.py` checks how many sides there are.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

import attrs

from diagmeasures.core.errors import FormulaError
from diagmeasures.records.formula.masking import CLOSING_BRACKET, MAX_DEPTH, mask, too_deep
from diagmeasures.records.formula.terms import formula_error

GRAMMAR = (
    "A condition has comparisons, in (...), &, |, !, + - * /, and the calls any, all, at_least, "
    "is_missing, contains, log, log10, abs, min and max."
)
COMPOSITES = ("any", "all", "at_least")
FUNCTIONS = ("log", "log10", "abs", "min", "max")
_CALLS = ("I", "cut", "is_missing", "is.na", "contains", *COMPOSITES, *FUNCTIONS)

Kind: TypeAlias = Literal[
    "joined",  # parts of a formula, with ~, | or + between them
    "term",  # its one part is the condition in I(...) or in braces, or a call
    "unwrapped term",  # its one part is a condition without I(...), such as any(a, b) & all(c, d)
    "name",
    "number",
    "string",
    "list",
    "call",  # its first part is the function's name
    "keyword",  # its parts are an argument's name and value
    "prefix",
    "logic",
    "comparison",
    "arithmetic",
]

_TOKEN = re.compile(r'"x*"|%in%|%[~|+]?%|not +in\b|[A-Za-z]+|1+|[<>=!]=|&&|\|\||\*\*|\S')
_FORMULA_SIGNS = "~|+"  # from the loosest to the tightest
_CONDITION_SYNONYMS = {"&&": "&", "||": "|", "%in%": "in", "~": "!"}
# Precedence, from the loosest to the tightest. As in Python, the words are looser than the signs.
_OR, _AND, _NOT, _OR_SIGN, _AND_SIGN, _NOT_SIGN, _COMPARISON, _SUM, _PRODUCT, _SIGN = range(10)
_INFIX = {"or": _OR, "and": _AND, "|": _OR_SIGN, "&": _AND_SIGN}
_INFIX |= dict.fromkeys(["<", "<=", ">", ">=", "==", "!=", "in", "not in"], _COMPARISON)
_INFIX |= {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_PREFIX = {"not": _NOT, "!": _NOT_SIGN, "-": _SIGN, "+": _SIGN}
_CHAIN_KINDS: dict[int, Kind] = {
    _COMPARISON: "comparison",
    _SUM: "arithmetic",
    _PRODUCT: "arithmetic",
}
_NO_POWERS = "A formula has no powers. For a square, write x * x."
_REMEDY_FOR_TOKEN = {
    "=": "Write == to compare.",
    "**": _NO_POWERS,
    "^": _NO_POWERS,
    ":": 'Put a titre in quotes, as in "1:160".',
}
DECIMAL_MARK = "In a formula the decimal mark is a point, as in 4.5."


@attrs.frozen
class Syntax:
    """A node of the tree, which covers `text[start:end]`."""

    kind: Kind
    start: int
    end: int
    parts: tuple[Syntax, ...] = ()
    operators: tuple[str, ...] = ()  # between the parts, or before the only one
    bracketed: tuple[int, int] | None = None

    @property
    def span(self) -> tuple[int, int]:
        """Return where the node starts and ends, with any brackets round it."""
        return self.bracketed or (self.start, self.end)


class _Token(NamedTuple):
    text: str  # as masked
    start: int
    end: int


def read_formula(text: str, example: str) -> Syntax:
    """Return the tree of a whole formula. `example` is the remedy for a missing term."""
    return _FormulaParser(text, example).joined(_tokenize(text), 0, len(text))


def read_condition(text: str) -> Syntax:
    """Return the tree of a text that is one condition, as it would stand inside I(...)."""
    return _condition(text, _tokenize(text), len(text))


def needs_wrapping(text: str, position: int, condition: str) -> FormulaError:
    remedy = f"To use this one, write I({condition})."
    return formula_error(text, position, "A condition goes inside I(...).", remedy)


def _tokenize(text: str) -> list[_Token]:
    return [_Token(match[0], *match.span()) for match in _TOKEN.finditer(mask(text))]


def _outside_brackets(tokens: Sequence[_Token]) -> Iterator[int]:
    """Yield the index of each token outside all brackets, and of each outermost opening one."""
    depth = 0
    for index, token in enumerate(tokens):
        if depth == 0:
            yield index
        if token.text in CLOSING_BRACKET:
            depth += 1
        elif token.text in (")", "]", "}"):
            depth -= 1


def _without_empty_pairs(tokens: Sequence[_Token]) -> Sequence[_Token]:
    """Return a term's tokens without any %% beside it or {} after it, which stand for nothing."""
    while len(tokens) > 1:
        if tokens[0].text == "%%":
            tokens = tokens[1:]
        elif tokens[-1].text == "%%":
            tokens = tokens[:-1]
        elif len(tokens) > 2 and tokens[-2].text == "{" and tokens[-1].text == "}":
            tokens = tokens[:-2]
        else:
            break
    return tokens


@attrs.frozen
class _FormulaParser:
    """The rules from `formula` down to `term`."""

    text: str
    example: str

    def joined(
        self, tokens: Sequence[_Token], start: int, end: int, signs: str = _FORMULA_SIGNS
    ) -> Syntax:
        """Split the tokens between `start` and `end` at the loosest sign, and parse each piece."""
        is_one_word = len(tokens) == 1 and tokens[0].text.isalpha()
        if is_one_word or not signs:
            return self._term(_without_empty_pairs(tokens), start, end)
        sign = signs[0]
        parts = []
        first = 0
        for index in _outside_brackets(tokens):
            token = tokens[index]
            if token.text in (sign, f"%{sign}%"):
                parts.append(self.joined(tokens[first:index], start, token.start, signs[1:]))
                first = index + 1
                start = token.end
        parts.append(self.joined(tokens[first:], start, end, signs[1:]))
        if len(parts) == 1:
            return parts[0]
        operators = (sign,) * (len(parts) - 1)
        return Syntax("joined", parts[0].start, parts[-1].end, tuple(parts), operators)

    def _term(self, tokens: Sequence[_Token], start: int, end: int) -> Syntax:
        if not tokens:
            raise self._missing_term(start, end)
        first = tokens[0]
        last = tokens[-1]
        outermost = [tokens[index] for index in _outside_brackets(tokens)]
        if len(outermost) == 1 and first.text == "(":
            return self.joined(tokens[1:-1], first.end, last.start)
        if len(outermost) == 1 and first.text == "{":
            condition = _condition(self.text, tokens[1:-1], last.start)
            return Syntax("term", first.start, last.end, (condition,))
        if len(tokens) == 1 and first.text.isalpha():  # here even "in" and "not" are names
            return Syntax("name", first.start, first.end)

        is_call = first.text.isalpha() and self.text.startswith(("(", "["), first.end)
        if is_call and (self._source(first) not in _CALLS or tokens[1].text == "["):
            raise formula_error(
                self.text,
                first.start,
                "This is not a column, and a formula never runs code.",
                "Put a condition inside I(...), as in I(psa >= 4), and a name that has brackets "
                "in backticks.",
            )
        if is_call and first.text == "I" and len(outermost) == 2:
            condition = _condition(self.text, tokens[2:-1], last.start)
            return Syntax("term", first.start, last.end, (condition,))
        if is_call and first.text != "I" and last.text == ")":
            kind: Kind = "term" if len(outermost) == 2 else "unwrapped term"
            return Syntax(kind, first.start, last.end, (_condition(self.text, tokens, last.end),))
        raise self._not_a_term(outermost, last.end, is_call)

    def _source(self, token: _Token) -> str:
        return self.text[token.start : token.end]

    def _missing_term(self, start: int, end: int) -> FormulaError:
        if end == len(self.text):
            problem = "A column is missing: the formula ends where one should come."
            return formula_error(self.text, end, problem, self.example)
        position = start - 1 if start else end
        problem = f"A column is missing beside this {self.text[position]}."
        return formula_error(self.text, position, problem, self.example)

    def _not_a_term(self, outermost: Sequence[_Token], end: int, is_call: bool) -> FormulaError:
        """Return the error for a term that is neither a column nor a wrapped condition."""
        source = self.text[outermost[0].start : end]
        for token in outermost:
            if token.text[0] in "<>=&!|" or token.text == "%in%":
                return needs_wrapping(self.text, token.start, source)
        for token in outermost:
            if token.text[0] in "-*/:^%,":
                return formula_error(
                    self.text,
                    token.start,
                    f"{token.text[0]!r} has no meaning here.",
                    "If it is part of a column's name, put the name in backticks, as in `il-6`. "
                    "Arithmetic goes inside I(...).",
                )
        if len(outermost) == 1:
            return not_a_column(self.text, outermost[0].start, source)
        unexpected = outermost[2] if is_call else outermost[1]
        return formula_error(
            self.text,
            unexpected.start,
            "This was not expected here.",
            "Join tests with +, and put a name that has spaces or signs in backticks.",
        )


def not_a_column(text: str, position: int, source: str) -> FormulaError:
    remedy = "Put a column's name in backticks, not quotes."
    return formula_error(text, position, f"{source} is not a column.", remedy)


def _condition(text: str, tokens: Sequence[_Token], end: int) -> Syntax:
    """Parse the tokens, which stop at the position `end`, as one condition."""
    try:
        return _ConditionParser(text, tokens, end).whole()
    except RecursionError:
        raise too_deep(text, tokens[0].start) from None


class _ConditionParser:
    """The rules `condition` and `operand`, parsed by precedence climbing."""

    def __init__(self, text: str, tokens: Sequence[_Token], end: int) -> None:
        self.text = text
        self.unread = [_Token("", end, end)]  # a stack, with this mark of the end at its bottom
        for token in reversed(tokens):
            spelling = _CONDITION_SYNONYMS.get(token.text, " ".join(token.text.split()))
            self.unread.append(_Token(spelling, token.start, token.end))

    @property
    def next(self) -> _Token:
        return self.unread[-1]

    def whole(self) -> Syntax:
        condition = self._expression(_OR, 0)
        if self.next.text:
            raise self._unexpected()
        return condition

    def _expression(self, loosest: int, depth: int) -> Syntax:
        """Parse all that operators of this precedence or tighter join. A chain is not nesting."""
        node = self._operand(loosest, depth)
        while (precedence := _INFIX.get(self.next.text, -1)) >= loosest:
            parts = [node]
            operators = []
            while _INFIX.get(self.next.text) == precedence:
                operators.append(self.unread.pop().text)
                parts.append(self._expression(precedence + 1, depth))
            kind = _CHAIN_KINDS.get(precedence, "logic")
            node = Syntax(kind, parts[0].span[0], parts[-1].span[1], tuple(parts), tuple(operators))
        return node

    def _operand(self, loosest: int, depth: int) -> Syntax:
        token = self.next
        if not token.text:
            raise self._unexpected()
        # The brackets were limited in the mask. This stops a long run of signs.
        if depth > 2 * MAX_DEPTH:
            raise too_deep(self.text, token.start)
        if token.text in _PREFIX:
            self.unread.pop()
            operand = self._expression(max(loosest, _PREFIX[token.text]), depth + 1)
            return Syntax("prefix", token.start, operand.span[1], (operand,), (token.text,))
        if token.text in CLOSING_BRACKET:
            items, end, has_comma = self._items(depth)
            if token.text == "(" and len(items) == 1 and not has_comma:
                return attrs.evolve(items[0], bracketed=(token.start, end))
            return Syntax("list", token.start, end, items)
        if token.text in _INFIX or not (token.text[0].isalnum() or token.text[0] == '"'):
            raise self._unexpected()
        self.unread.pop()
        if token.text[0] == '"':
            return Syntax("string", token.start, token.end)
        if token.text[0] == "1" or token.text in ("True", "False"):
            return Syntax("number", token.start, token.end)
        name = Syntax("name", token.start, token.end)
        if self.next.text != "(":
            return name
        arguments, end, _ = self._items(depth, in_call=True)
        return Syntax("call", token.start, end, (name, *arguments))

    def _items(self, depth: int, in_call: bool = False) -> tuple[tuple[Syntax, ...], int, bool]:
        """Return what is listed in brackets, where they end, and whether they held a comma."""
        closing = CLOSING_BRACKET[self.unread.pop().text]
        items = []
        has_comma = False
        while self.next.text != closing:
            item = self._expression(_OR, depth + 1)
            if in_call and item.kind == "name" and self.next.text == "=":
                equals = self.unread.pop()
                value = self._expression(_OR, depth + 1)
                item = Syntax("keyword", equals.start, value.end, (item, value))
            items.append(item)
            if self.next.text == ",":
                self.unread.pop()
                has_comma = True
            elif self.next.text != closing:
                raise self._unexpected()
        return tuple(items), self.unread.pop().end, has_comma

    def _unexpected(self) -> FormulaError:
        token = self.next
        if token.text == "," and re.match(r"\d,\d", self.text[token.start - 1 :]):
            return formula_error(self.text, token.start, DECIMAL_MARK)
        remedy = _REMEDY_FOR_TOKEN.get(token.text, GRAMMAR)
        if token.text.startswith(("x", "I")):
            remedy = "Put a name that has spaces in backticks, and a label in quotes."
        return formula_error(self.text, token.start, "This condition cannot be read.", remedy)
