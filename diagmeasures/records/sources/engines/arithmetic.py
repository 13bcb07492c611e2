"""Compare computed numbers inside an engine, wherever rounding cannot matter.

Engines differ on ties, on division by zero and on logarithms. So the engine gives a sign only to
the rows that are clear of all these, and the numbers of the others come back to be compared here.
"""

import operator
from functools import reduce
from typing import NamedTuple

import narwhals.stable.v2 as nw

from diagmeasures.records.formula.terms import Comparison, Quantity, columns_of
from diagmeasures.records.sources.engines import numeric
from diagmeasures.records.sources.engines.selection import Field, Frame

SIGNS = (-1.0, 1.0, None, 0.0)  # of left - right, by the number that the engine gives
_BELOW, _ABOVE, UNSURE, _ABSENT = range(4)
_HUGE = 1e100  # NaN is not below it in any engine


class _Number(NamedTuple):
    value: nw.Expr
    doubt: nw.Expr  # far more than rounding can have moved it


def with_signs(
    frame: Frame, comparisons: list[Comparison], fields: dict[str, Field]
) -> tuple[Frame, list[nw.Expr]]:
    """The frame with further columns, and each comparison's place in SIGNS."""
    sheet = _Sheet(frame, fields)
    signs = [sheet.sign(comparison) for comparison in comparisons]
    return sheet.frame, signs


class _Sheet:
    """Each step is a column of its own, or an expression would double with every step."""

    def __init__(self, frame: Frame, fields: dict[str, Field]) -> None:
        self.frame, self.fields, self.steps = frame, fields, 0
        self.regular: list[nw.Expr] = []  # what must hold of a row for its result to be trusted

    def sign(self, comparison: Comparison) -> nw.Expr:
        self.regular = []
        difference = self._of_two(
            "-", self._number(comparison.left), self._number(comparison.right)
        )
        is_clear = reduce(operator.and_, self.regular, _is_clear_of_zero(difference))
        is_absent = reduce(
            operator.or_, (numeric.filled(self.fields[x])[1] for x in columns_of(comparison))
        )
        side = nw.when(is_clear).then((difference.value > 0).cast(nw.Int32)).otherwise(UNSURE)
        return self._kept(nw.when(is_absent).then(_ABSENT).otherwise(side).cast(nw.Int32))[0]

    def _kept(self, *expressions: nw.Expr) -> list[nw.Expr]:
        named = {f"step_{self.steps + i}": x for i, x in enumerate(expressions)}
        self.frame, self.steps = self.frame.with_columns(**named), self.steps + len(named)
        return [nw.col(name) for name in named]

    def _step(self, value: nw.Expr, doubt: nw.Expr) -> _Number:
        return _Number(*self._kept(value, doubt))

    def _number(self, quantity: Quantity) -> _Number:
        if isinstance(quantity, float):
            value = nw.lit(min(max(quantity, -_HUGE), _HUGE), nw.Float64)
            return self._given(value, 1e-10)
        if isinstance(quantity, str):
            field = self.fields[quantity]
            return self._given(
                numeric.filled(field)[0], 1e-5 if field.kind == nw.Float32 else 1e-10
            )
        first, *others = map(self._number, quantity.operands)
        if others:
            return self._of_two(quantity.operator, first, others[0])
        if quantity.operator == "abs":
            return self._step(first.value.abs(), first.doubt)
        safe = self._where(_is_clear_of_zero(first) & (first.value > 0), first.value)
        value = safe.log(10.0) if quantity.operator == "log10" else safe.log()
        return self._step(value, first.doubt / safe + value.abs() * 1e-10)

    def _given(self, value: nw.Expr, precision: float) -> _Number:
        (value,) = self._kept(value)
        safe = self._where(value.abs() < _HUGE, value)
        return self._step(safe, safe.abs() * precision)

    def _where(self, holds: nw.Expr, value: nw.Expr) -> nw.Expr:
        """The value; or, where it could make the engine fail, 1 in a row that is now unsure."""
        holds, safe = self._kept(holds, nw.when(holds).then(value).otherwise(1.0))
        self.regular.append(holds)
        return safe

    def _of_two(self, symbol: str, a: _Number, b: _Number) -> _Number:
        if symbol == "/":
            divisor = self._where(_is_clear_of_zero(b), b.value)
            value = a.value / divisor
            return self._step(value, (a.doubt + value.abs() * b.doubt) / divisor.abs())
        if symbol == "*":
            doubt = a.doubt * b.value.abs() + b.doubt * a.value.abs() + a.doubt * b.doubt
            return self._step(a.value * b.value, doubt)
        if symbol in ("min", "max"):
            self.regular.append((a.value.abs() < _HUGE) & (b.value.abs() < _HUGE))
            is_first = a.value < b.value if symbol == "min" else a.value > b.value
            return self._step(nw.when(is_first).then(a.value).otherwise(b.value), a.doubt + b.doubt)
        return self._step(
            a.value + b.value if symbol == "+" else a.value - b.value, a.doubt + b.doubt
        )


def _is_clear_of_zero(number: _Number) -> nw.Expr:
    size = number.value.abs()
    return (size > number.doubt) & (size < _HUGE)
