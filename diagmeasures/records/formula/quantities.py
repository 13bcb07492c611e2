"""Read the constants and the arithmetic in a condition's syntax tree."""

import math
import operator
import re

import attrs

from diagmeasures.core.errors import FormulaError
from diagmeasures.records.formula.masking import MAX_DEPTH, too_deep
from diagmeasures.records.formula.syntax import DECIMAL_MARK, FUNCTIONS, GRAMMAR, Syntax
from diagmeasures.records.formula.terms import Operation, Quantity, formula_error, steps
from diagmeasures.records.formula.writing import read_label, read_name

MAX_OPERATIONS = 100
BOOLEANS = {"True": 1.0, "TRUE": 1.0, "False": 0.0, "FALSE": 0.0}
_UNARY = {"log": math.log, "log10": math.log10, "abs": math.fabs}
_BINARY = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_EXTREMA = {"min": min, "max": max}
_DATE = re.compile(r"\d{4}([-/])\d\d\1\d\d")


@attrs.frozen
class QuantityReader:
    """Turns the nodes of a formula's syntax tree into constants, columns and operations."""

    formula: str

    def text(self, node: Syntax) -> str:
        return self.formula[node.start : node.end]

    def column(self, node: Syntax) -> str:
        return read_name(self.text(node))

    def formula_error(self, node: Syntax, problem: str, remedy: str = "") -> FormulaError:
        return formula_error(self.formula, node.start, problem, remedy)

    def function_name(self, node: Syntax) -> str:
        """Return the name of the function that is called, or "" if the node is not a call."""
        return self.text(node.parts[0]) if node.kind == "call" else ""

    def is_computed(self, node: Syntax) -> bool:
        """Return whether the node is arithmetic, a signed value or a numerical function."""
        is_signed = node.kind == "prefix" and node.operators[0] in "+-"
        return node.kind == "arithmetic" or is_signed or self.function_name(node) in FUNCTIONS

    def list_items(self, node: Syntax) -> tuple[Syntax, ...]:
        """Return the items of a list or of R's c(...). Anything else is a list of one."""
        if self.function_name(node) == "c":
            return node.parts[1:]
        return node.parts if node.kind == "list" else (node,)

    def constant(self, node: Syntax) -> float | str:
        """Return a quoted label's text, or the value of arithmetic that names no column."""
        text = self.text(node)
        if node.kind == "string":
            return read_label(text)
        if text in BOOLEANS:
            return BOOLEANS[text]
        if node.kind == "name":
            raise self.formula_error(
                node, "A constant belongs here.", f'If {text} is a label, quote it: "{text}".'
            )
        value = self.quantity(node)
        if not isinstance(value, float):
            raise self.formula_error(node, "A number or a quoted label belongs here.")
        return value

    def quantity(self, node: Syntax, depth: int = 0) -> Quantity:
        """Return a column, number or operation. A part with no column is worked out as a float."""
        if depth > MAX_DEPTH:
            raise too_deep(self.formula, node.start)
        text = self.text(node)
        if node.kind == "name":
            return read_name(text)
        if node.kind == "number":
            return BOOLEANS[text] if text in BOOLEANS else float(text)
        if not self.is_computed(node):
            raise self.misplaced(node)
        if _DATE.fullmatch(text):
            raise self.formula_error(
                node,
                "This looks like a date, but would be worked out as arithmetic.",
                "Dates cannot be compared: use a column of numbers, such as the year or 20210131.",
            )
        if node.kind == "call":
            return self._function(node, depth)
        result, *operands = [self.quantity(part, depth + 1) for part in node.parts]
        if node.kind == "prefix":
            sign = -1.0 if node.operators[0] == "-" else 1.0
            return sign * result if isinstance(result, float) else Operation("*", (sign, result))
        for symbol, operand in zip(node.operators, operands, strict=True):
            result = self._apply(node, symbol, result, operand)
        return result

    def _function(self, node: Syntax, depth: int) -> Quantity:
        name = self.function_name(node)
        arguments = [self.quantity(part, depth + 1) for part in node.parts[1:]]
        if name in _UNARY:
            if len(arguments) != 1:
                raise self.formula_error(node, f"{name} takes one value.")
            return self._apply(node, name, arguments[0])
        if len(arguments) < 2:
            raise self.formula_error(node, f"{name} takes two or more values of the same row.")
        result = arguments[0]
        for argument in arguments[1:]:
            result = self._apply(node, name, result, argument)
        return result

    def _apply(self, node: Syntax, symbol: str, *operands: Quantity) -> Quantity:
        """Return the operation, or its value if every operand is a number."""
        numbers = [operand for operand in operands if isinstance(operand, float)]
        if len(numbers) < len(operands):
            operation = Operation(symbol, operands)
            if sum(isinstance(step, Operation) for step in steps(operation)) > MAX_OPERATIONS:
                raise self.formula_error(
                    node,
                    f"The limit on arithmetic is {MAX_OPERATIONS} operations.",
                    "Compute this as a column first.",
                )
            return operation
        value = _calculate(symbol, numbers)
        if not math.isfinite(value):
            raise self.formula_error(node, "This arithmetic gives no finite number.", "Correct it.")
        rounded = float(f"{value:.12g}")  # so that 0.1 + 0.2 is 0.3
        return rounded if math.isclose(rounded, value, rel_tol=1e-15) else value

    def misplaced(self, node: Syntax) -> FormulaError:
        """Return the error for a node that stands where a number or a column should."""
        if node.kind == "list" and re.search(r"\d,\d", self.text(node)):
            return self.formula_error(node, DECIMAL_MARK)
        if node.kind == "list" or self.function_name(node) == "c":
            return self.formula_error(
                node, 'A list goes after in, as in grade in ("high", "severe").'
            )
        if node.kind == "keyword":
            return self.formula_error(
                node, "Only any, all and at_least take an option.", "Write == to compare."
            )
        if node.kind == "string":
            return self.formula_error(
                node,
                "Quoted text is a label, and can only be compared with a plain column.",
                "Put a column's name in backticks.",
            )
        if node.kind == "call":
            problem = (
                f"A formula cannot call {self.function_name(node)}() here; it never runs code."
            )
            return self.formula_error(node, problem, GRAMMAR)
        return self.formula_error(
            node,
            "This is a condition, where a number or a column belongs.",
            "To count conditions, use at_least(2, a, b, c).",
        )


def _calculate(symbol: str, numbers: list[float]) -> float:
    """Return the result of one operation on numbers, or nan where it is undefined."""
    try:
        if symbol in _UNARY:
            return _UNARY[symbol](*numbers)
        if symbol in _EXTREMA:
            return float(_EXTREMA[symbol](numbers))
        return float(_BINARY[symbol](*numbers))
    except (ValueError, ZeroDivisionError):
        return math.nan
