"""Parse any `tests ~ reference | groups`, or say what is wrong, with formulaic's parts.

Its tokenizer and tree builder are used. `formulaic.Formula` can evaluate a call while it parses.
"""

import re
from typing import TypeAlias

from formulaic.errors import FormulaSyntaxError
from formulaic.parser.algos import tokenize, tokens_to_ast
from formulaic.parser.types import ASTNode, Operator, OperatorResolver, Token

from diagmeasures.records.formula.expression import parse_term
from diagmeasures.records.formula.masking import name_in
from diagmeasures.records.formula.terms import Formula, Label, Term, fault

_SHAPE = "Write it as: result ~ truth, or a + b ~ truth | site."
_PRECEDENCE = {"~": 1, "|": 2, "+": 3}
_Tree: TypeAlias = ASTNode | Token


class _Operators(OperatorResolver):  # type: ignore[misc]
    @property
    def operators(self) -> list[Operator]:
        return [
            Operator(symbol, arity=2, precedence=rank, associativity="left")
            for symbol, rank in _PRECEDENCE.items()
        ]


def parse_tree(formula: str, masked: str) -> Formula:
    tokens: list[Token] = []
    try:
        tokens.extend(tokenize(masked))
    except FormulaSyntaxError:  # its own message has colour codes, and shows the mask
        place = tokens[-1].source_end + 1 if tokens else 0
        raise fault(formula, place, f"The formula cannot be read from here. {_SHAPE}") from None
    _check_sequence(formula, tokens)
    tree = tokens_to_ast(tokens, _Operators())
    sides = _split(tree, "~")
    if len(sides) != 2:
        tildes = [_start(token) for token in tokens if token.token == "~"]
        problem = (
            "needs a ~ between the test and its reference"
            if not tildes
            else "takes one ~, outside brackets"
        )
        raise fault(
            formula, tildes[-1] if tildes else len(formula), f"A formula {problem}. {_SHAPE}"
        )
    right, *grouping = _split(sides[1], "|")
    if len(grouping) > 1:
        raise fault(
            formula, _start(grouping[1]), "Join grouping columns with +, as in | site + sex."
        )

    def terms(side: _Tree, role: str) -> list[Term]:
        found: list[Term] = []
        for node in _split(side, "+"):
            term = _term(formula, masked, node, role)
            if any(term.name == other.name for other in found):
                raise fault(formula, _start(node), f"{term.name} appears twice. Remove one.")
            found.append(term)
        return found

    tests, (reference, *others) = terms(sides[0], "test"), terms(right, "reference")
    if others:
        raise fault(
            formula,
            _start(_split(right, "+")[1]),
            "A formula has one reference. Put groups after |, or combine references inside I(...).",
        )
    groups = tuple(terms(grouping[0], "group")) if grouping else ()
    return Formula(formula, tuple(tests), reference, groups)


def _start(node: _Tree) -> int:
    while isinstance(node, ASTNode):
        node = next(iter(node.args))
    return int(node.source_start)


def _split(node: _Tree, symbol: str) -> list[_Tree]:
    found, waiting = [], [node]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ASTNode) and node.operator.symbol == symbol:
            waiting += reversed(list(node.args))
        else:
            found.append(node)
    return found


def _check_sequence(formula: str, tokens: list[Token]) -> None:
    """Terms and operators must alternate. formulaic would catch most of this, in colour codes."""
    wants_term = True
    for token in tokens:
        at = _start(token)
        if token.kind is Token.Kind.OPERATOR:
            if re.search(r"[<>=&!]", token.token):
                before = re.search(r"[^~+|]*$", formula[:at])
                after = re.match(r"[^~+|]*", formula[at:])
                written = f"{before[0] if before else ''}{after[0] if after else ''}".strip()
                raise fault(formula, at, f"A condition goes inside I(...): write I({written}).")
            if token.token[0] not in _PRECEDENCE:
                remedy = (
                    "If it is part of a column's name, put the name in backticks, as in `il-6`. "
                    "Arithmetic goes inside I(...)."
                )
                raise fault(formula, at, f"{token.token[0]!r} has no meaning here. {remedy}")
            if wants_term or len(token.token) > 1:
                raise fault(
                    formula, at, f"A column is missing beside this {token.token[0]}. {_SHAPE}"
                )
            wants_term = True
        elif token.token in ("[", "]") or wants_term == (token.token == ")"):
            remedy = "Join tests with +, and put a name that has spaces or signs in backticks."
            raise fault(formula, at, f"This was not expected here. {remedy}")
        else:
            wants_term = token.token == "("
    if wants_term:
        raise fault(formula, len(formula), f"The formula ends where a column should come. {_SHAPE}")


def _term(formula: str, masked: str, node: _Tree, role: str) -> Term:
    start = _start(node)
    if isinstance(node, ASTNode):
        raise fault(
            formula,
            start,
            f"Groups go last, after the reference; combine tests inside I(...). {_SHAPE}",
        )
    braces = masked[start] == "{"
    end = start + len(node.token) + 2 * braces
    text = formula[start:end]
    if node.kind is Token.Kind.NAME and name_in(text).strip():
        return Term(name_in(text), Label(name_in(text)))
    if node.kind is not Token.Kind.PYTHON:
        raise fault(
            formula, start, f"{text} is not a column. Put a column's name in backticks, not quotes."
        )
    return parse_term(formula, masked, start, end, role)
