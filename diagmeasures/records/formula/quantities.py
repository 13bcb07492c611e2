"""The constants and the arithmetic in a condition's syntax."""

import math
import operator
import re

import attrs

from diagmeasures.core.errors import FormulaError
from diagmeasures.records.formula.masking import MAX_DEPTH, name_in
from diagmeasures.records.formula.syntax import GRAMMAR, Syntax, too_deep
from diagmeasures.records.formula.terms import Operation, Quantity, fault, steps

MAX_OPERATIONS = 100
TRUTHS = {"True": 1.0, "TRUE": 1.0, "False": 0.0, "FALSE": 0.0}
_OF_TWO = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_OF_ONE = {"log": math.log, "log10": math.log10, "abs": math.fabs}
_OF_SEVERAL = {"min": min, "max": max}
FUNCTIONS = (*_OF_ONE, *_OF_SEVERAL)


@attrs.frozen
class Quantities:
    formula: str

    def text(self, node: Syntax) -> str:
        return self.formula[node.start : node.end]

    def fault(self, node: Syntax, message: str) -> FormulaError:
        return fault(self.formula, node.start, message)

    def called(self, node: Syntax) -> str:
        """The function's name, or nothing if this is no call."""
        return self.text(node.parts[0]) if node.kind == "call" else ""

    def is_computed(self, node: Syntax) -> bool:
        is_signed = node.kind == "prefix" and node.operators[0] in "+-"
        return node.kind == "arithmetic" or is_signed or self.called(node) in FUNCTIONS

    def listed(self, node: Syntax) -> tuple[Syntax, ...]:
        if self.called(node) == "c":
            return node.parts[1:]
        return node.parts if node.kind == "list" else (node,)

    def constant(self, node: Syntax) -> float | str:
        text = self.text(node)
        if node.kind == "string":
            return re.sub(r"""\\(["'\\])""", r"\1", text[1:-1])
        if text in TRUTHS:
            return TRUTHS[text]
        if node.kind == "name":
            raise self.fault(
                node, f'A constant belongs here. If {text} is a label, quote it: "{text}".'
            )
        if not isinstance(found := self.quantity(node), float):
            raise self.fault(node, "A number or a quoted label belongs here.")
        return found

    def quantity(self, node: Syntax, depth: int = 0) -> Quantity:
        """What has no column in it is worked out here, in floating point."""
        if depth > MAX_DEPTH:
            raise too_deep(self.formula, node.start)
        text = self.text(node)
        if node.kind == "name":
            return name_in(text)
        if node.kind == "number":
            return TRUTHS[text] if text in TRUTHS else float(text)
        if not self.is_computed(node):
            raise self.misplaced(node)
        if re.fullmatch(r"\d{4}([-/])\d\d\1\d\d", text):
            raise self.fault(
                node,
                "This looks like a date, but would be worked out as arithmetic. Dates cannot be "
                "compared: use a column of numbers, such as the year or 20210131.",
            )
        name = self.called(node)
        operands = [self.quantity(x, depth + 1) for x in node.parts[bool(name) :]]
        if name and (len(operands) != 1 if name in _OF_ONE else len(operands) < 2):
            takes = "one value" if name in _OF_ONE else "two or more values of the same row"
            raise self.fault(node, f"{name} takes {takes}.")
        first, *others = operands
        if node.kind == "prefix":
            sign = -1.0 if node.operators[0] == "-" else 1.0
            return sign * first if isinstance(first, float) else Operation("*", (sign, first))
        if name in _OF_ONE:
            return self._applied(node, name, first)
        for symbol, other in zip(node.operators or [name] * len(others), others, strict=True):
            first = self._applied(node, symbol, first, other)
        return first

    def _applied(self, node: Syntax, symbol: str, *operands: Quantity) -> Quantity:
        numbers = [x for x in operands if isinstance(x, float)]
        if len(numbers) < len(operands):
            found = Operation(symbol, operands)
            if sum(isinstance(step, Operation) for step in steps(found)) > MAX_OPERATIONS:
                raise self.fault(
                    node,
                    f"The limit on arithmetic is {MAX_OPERATIONS} operations. Compute this as a "
                    "column first.",
                )
            return found
        try:
            if symbol in _OF_ONE:
                value = _OF_ONE[symbol](*numbers)
            else:
                value = (
                    _OF_SEVERAL[symbol](numbers)
                    if symbol in _OF_SEVERAL
                    else _OF_TWO[symbol](*numbers)
                )
        except (ValueError, ZeroDivisionError):
            value = math.nan
        if not math.isfinite(value):
            raise self.fault(node, "This arithmetic gives no finite number. Correct it.")
        short = float(f"{value:.12g}")  # so that 0.1 + 0.2 is 0.3
        return short if math.isclose(short, value, rel_tol=1e-15) else float(value)

    def misplaced(self, node: Syntax) -> FormulaError:
        """For what stands where a number or a column should."""
        if node.kind == "list" and re.search(r"\d,\d", self.text(node)):
            return self.fault(node, "In a formula the decimal mark is a point, as in 4.5.")
        if node.kind == "list" or self.called(node) == "c":
            return self.fault(node, 'A list goes after in, as in grade in ("high", "severe").')
        if node.kind == "keyword":
            return self.fault(
                node, "Write == to compare. Only any, all and at_least take an option."
            )
        if node.kind == "string":
            return self.fault(
                node,
                "Quoted text is a label, and can only be compared with a plain column. Put a "
                "column's name in backticks.",
            )
        if node.kind == "call":
            return self.fault(
                node,
                f"A formula cannot call {self.called(node)}() here; it never runs code. {GRAMMAR}",
            )
        return self.fault(
            node,
            "This is a condition, where a number or a column belongs. To count conditions, use "
            "at_least(2, a, b, c).",
        )
