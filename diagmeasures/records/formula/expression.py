"""Read the condition inside I(...) through an allow-list of syntax nodes. Nothing is executed."""

import ast
import re
import warnings

import attrs

from diagmeasures.core.errors import FormulaError
from diagmeasures.records.formula.masking import MAX_DEPTH, name_in
from diagmeasures.records.formula.terms import (
    Among,
    IsMissing,
    Label,
    Logic,
    Node,
    Threshold,
    fault,
)

_ORDER = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_MIRROR = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_LOGIC = {ast.BitAnd: "&", ast.And: "&", ast.BitOr: "|", ast.Or: "|"}
_GRAMMAR = "Inside I(...), use comparisons with a constant, in (...), is_missing(x), &, | and ~."


@attrs.frozen
class _Reader:
    formula: str
    offset: int

    def text(self, node: ast.expr) -> str:
        return self.formula[self.offset :][node.col_offset : node.end_col_offset]

    def fault(self, node: ast.expr, message: str) -> FormulaError:
        return fault(self.formula, self.offset + node.col_offset, message)

    def condition(self, node: ast.expr, depth: int = 0) -> Node:
        if depth > MAX_DEPTH:
            raise self.fault(
                node, f"The limit on nesting is {MAX_DEPTH} levels. Simplify the formula."
            )
        if isinstance(node, ast.Name):
            return Label(name_in(self.text(node)))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Invert | ast.Not):
            return Logic("~", (self.condition(node.operand, depth + 1),))
        if isinstance(node, ast.BoolOp | ast.BinOp) and type(node.op) in _LOGIC:
            operands = tuple(self.condition(x, depth + 1) for x in _operands(node))
            return Logic(_LOGIC[type(node.op)], operands)
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            if any(isinstance(x, ast.BinOp) and type(x.op) in _LOGIC for x in sides):
                raise self.fault(
                    node, "Put each comparison in its own brackets: (a > 1) & (b > 2)."
                )
            links = tuple(map(self.comparison, sides, node.ops, sides[1:]))
            return links[0] if len(links) == 1 else Logic("&", links)
        if isinstance(node, ast.Tuple) and re.search(r"\d,\d", self.text(node)):
            raise self.fault(node, "In a formula the decimal mark is a point, as in 4.5.")
        if isinstance(node, ast.Call):
            if self.text(node.func) != "is_missing":
                raise self.fault(
                    node,
                    f"A formula cannot call {self.text(node.func)}(); it never runs code. "
                    f"{_GRAMMAR}",
                )
            if len(node.args) != 1 or node.keywords or not isinstance(node.args[0], ast.Name):
                raise self.fault(node, "is_missing takes one column, as in is_missing(psa).")
            return IsMissing(name_in(self.text(node.args[0])))
        raise self.fault(node, f"This is not a condition that a formula allows. {_GRAMMAR}")

    def comparison(self, left: ast.expr, operator: ast.cmpop, right: ast.expr) -> Node:
        is_membership = isinstance(operator, ast.In | ast.NotIn)
        mirrored = (
            not isinstance(left, ast.Name) and isinstance(right, ast.Name) and not is_membership
        )
        column, other = (right, left) if mirrored else (left, right)
        if not isinstance(column, ast.Name):
            message = (
                "Compare a plain column with a constant. A formula does no arithmetic or calls"
            )
            raise self.fault(
                column, f"{message}; compute that first, or put an odd name in backticks."
            )
        name = name_in(self.text(column))
        if symbol := _ORDER.get(type(operator)):
            return Threshold(name, _MIRROR[symbol] if mirrored else symbol, self.constant(other))
        listed = other.elts if isinstance(other, ast.Tuple | ast.List | ast.Set) else [other]
        levels = tuple(map(self.constant, listed if is_membership else [other]))
        if not levels:
            raise self.fault(other, 'List at least one level, as in grade in ("high", "severe").')
        among = Among(name, levels)
        return Logic("~", (among,)) if isinstance(operator, ast.NotEq | ast.NotIn) else among

    def constant(self, node: ast.expr) -> float | str:
        sign = 1.0
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
            sign, node = (-1.0 if isinstance(node.op, ast.USub) else 1.0), node.operand
        text = self.text(node)
        if isinstance(node, ast.Constant):
            if not isinstance(node.value, str):
                return sign * float(node.value if isinstance(node.value, bool) else text)
            if sign > 0 and len(node.value) == len(text) - 2:
                return re.sub(r"""\\(["'\\])""", r"\1", text[1:-1])
        if isinstance(node, ast.Name):
            raise self.fault(
                node, f'Compare a column with a constant. If {text} is a label, quote it: "{text}".'
            )
        raise self.fault(
            node, "A number or a quoted label belongs here; a formula computes nothing."
        )


def _operands(chain: ast.BoolOp | ast.BinOp) -> list[ast.expr]:
    """Flatten a | b | c, so that a long chain does not count as deep nesting."""
    if isinstance(chain, ast.BoolOp):
        return list(chain.values)
    node: ast.expr = chain
    found, kind = [], type(chain.op)
    while isinstance(node, ast.BinOp) and isinstance(node.op, kind):
        found.append(node.right)
        node = node.left
    return [node, *reversed(found)]


def parse_condition(formula: str, masked: str, start: int, end: int) -> Node:
    text = masked[start:end].lstrip()
    offset = end - len(text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(text, mode="eval")
    except SyntaxError as error:
        place = offset + max((error.offset or len(text)) - 1, 0)
        hint = "Write == to compare." if re.search(r"(?<![<>=!])=(?!=)", text) else _GRAMMAR
        raise fault(formula, min(place, end), f"This condition cannot be read. {hint}") from None
    except (RecursionError, MemoryError):
        raise fault(
            formula, offset, f"The limit on nesting is {MAX_DEPTH} levels. Simplify the formula."
        ) from None
    return _Reader(formula, offset).condition(tree.body)
