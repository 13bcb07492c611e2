"""Parse `tests | groups`, the formula of a study that has no reference standard."""

import re

from diagmeasures.core.errors import FormulaError
from diagmeasures.records.formula.expression import parse_term
from diagmeasures.records.formula.masking import mask, name_in
from diagmeasures.records.formula.terms import NO_REFERENCE, Formula, Label, Term, fault

_SHAPE = "Write it as: a + b + c, or a + b | population."
_Span = tuple[int, int]


def parse_unreferenced(formula: object) -> Formula:
    if not isinstance(formula, str):
        raise FormulaError(
            'The formula comes first and is text, such as "a + b + c", not '
            f"{type(formula).__name__}."
        )
    masked, whole = mask(formula), (0, len(formula))
    if len(sides := _split(masked, whole, "~")) > 1:
        raise fault(
            formula,
            sides[0][1],
            f"This analysis has no reference: list it as one more test. {_SHAPE}",
        )
    left, *right = _split(masked, whole, "|")
    if len(right) > 1:
        raise fault(formula, right[0][1], "Join grouping columns with +, as in | site + sex.")
    tests = _terms(formula, masked, left, "test")
    groups = _terms(formula, masked, right[0], "group") if right else []
    return Formula(formula, tuple(tests), NO_REFERENCE, tuple(groups))


def _split(masked: str, span: _Span, symbol: str) -> list[_Span]:
    """The pieces between the symbols that stand outside all brackets."""
    pieces, (start, end), depth = [], span, 0
    for at in range(*span):
        depth += (masked[at] in "({[") - (masked[at] in ")}]")
        if masked[at] == symbol and not depth:
            pieces.append((start, at))
            start = at + 1
    return [*pieces, (start, end)]


def _terms(formula: str, masked: str, side: _Span, role: str) -> list[Term]:
    found: list[Term] = []
    for start, end in _split(masked, side, "+"):
        piece = masked[start:end]
        start += len(piece) - len(piece.lstrip())
        term = _term(formula, masked, start, start + len(piece.strip()), role)
        if any(term.name == other.name for other in found):
            raise fault(formula, start, f"{term.name} appears twice. Remove one.")
        found.append(term)
    return found


def _term(formula: str, masked: str, start: int, end: int, role: str) -> Term:
    text, shape = formula[start:end], masked[start:end]
    if re.fullmatch("[A-Za-z_]+", shape) and name_in(text).strip():
        return Term(name_in(text), Label(name_in(text)))
    if re.fullmatch(r"[A-Za-z_]+\(.*\)|\{.*\}", shape):
        return parse_term(formula, masked, start, end, role)
    if not text:
        raise fault(formula, start, f"A column is missing here. {_SHAPE}")
    raise fault(
        formula,
        start,
        f"{text} is not a column. Join tests with +, put a condition inside I(...), and put a "
        "name that has spaces or signs in backticks.",
    )
