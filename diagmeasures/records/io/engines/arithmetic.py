"""Compare computed numbers inside an engine, wherever rounding cannot matter.

Engines differ on ties, on division by zero and on logarithms. So the engine gives a sign only to
the rows that are clear of all these, by a generous bound on its error. The numbers of the other
rows come back, and `recode.arithmetic` compares them as it does those of any frame. Only that
module says what is a tie.
"""

import operator
from functools import reduce
from typing import NamedTuple

import narwhals.stable.v2 as nw

from diagmeasures.records.formula.terms import Comparison, Operation, Quantity, columns_of
from diagmeasures.records.io.engines.selection import Field

# The sign of left - right, by the code that the engine gives: negative, positive, unsure, absent.
SIGNS = (-1.0, 1.0, None, 0.0)
UNSURE = 2
_ABSENT = 3
_HUGE = 1e300  # NaN is not below it in any engine

# Relative errors that are far more than rounding can cause.
_DOUBLE_ERROR = 1e-10
_SINGLE_ERROR = 1e-5

# How often an operation repeats its operands in the query.
_REPEATS = {"+": 1, "-": 1, "abs": 1, "*": 2}
_MOST_REPEATS = 4
_LARGEST_QUERY = 200  # the most terms that an engine's planner is given


class _Bounded(NamedTuple):
    value: nw.Expr  # null where the engine must not try
    error: nw.Expr  # a bound on how far rounding can have moved the value


def is_small(comparison: Comparison) -> bool:
    """Return whether an engine can plan it quickly. Nested divisions grow a query exponentially."""
    return _query_size(comparison.left) + _query_size(comparison.right) <= _LARGEST_QUERY


def _query_size(quantity: Quantity) -> int:
    if not isinstance(quantity, Operation):
        return 1
    repeats = _REPEATS.get(quantity.operator, _MOST_REPEATS)
    return 1 + repeats * sum(map(_query_size, quantity.operands))


def sign_codes(comparison: Comparison, fields: dict[str, Field]) -> nw.Expr:
    """Return the expression for each row's position in SIGNS."""
    difference, error = _evaluate(Operation("-", (comparison.left, comparison.right)), fields)
    is_clear = (difference.abs() > error) & (difference.abs() < _HUGE)
    clear_or_zero = nw.when(is_clear).then(difference).fill_null(0.0)
    code = (clear_or_zero > 0).cast(nw.Int32) + (clear_or_zero == 0).cast(nw.Int32) * UNSURE
    is_absent = reduce(operator.or_, (fields[name].is_absent for name in columns_of(comparison)))
    return nw.when(is_absent).then(_ABSENT).otherwise(code).cast(nw.Int32)


def _evaluate(quantity: Quantity, fields: dict[str, Field]) -> _Bounded:
    """Return a quantity and a bound on its error. If x has error e, that of log x is e / x."""
    if isinstance(quantity, float):
        error = abs(quantity) * _DOUBLE_ERROR
        return _Bounded(nw.lit(quantity, nw.Float64), nw.lit(error, nw.Float64))
    if isinstance(quantity, str):
        field = fields[quantity]
        relative_error = _SINGLE_ERROR if field.kind == nw.Float32 else _DOUBLE_ERROR
        return _Bounded(field.as_double, field.as_double.abs() * relative_error)
    first, *others = (_evaluate(operand, fields) for operand in quantity.operands)
    if others:
        return _apply_binary(quantity, first, others[0])
    if quantity.operator == "abs":
        return _Bounded(first.value.abs(), first.error)
    positive = nw.when(first.value > first.error).then(first.value)
    logarithm = positive.log(10.0) if quantity.operator == "log10" else positive.log()
    return _Bounded(logarithm, first.error / positive + _DOUBLE_ERROR)


def _apply_binary(operation: Operation, a: _Bounded, b: _Bounded) -> _Bounded:
    """Return the result of an operation on a and b, whose errors are ea and eb, with its error.

    That error is (ea + |a / b| eb) / |b| for a quotient, ea (|b| + eb) + eb |a| for a product, and
    otherwise ea + eb.
    """
    if operation.operator == "/":
        divisor = b.value
        written_divisor = operation.operands[1]
        is_nonzero_constant = isinstance(written_divisor, float) and written_divisor != 0
        if not is_nonzero_constant:
            divisor = nw.when(b.value.abs() > b.error).then(b.value)
        quotient = a.value / divisor
        return _Bounded(quotient, (a.error + quotient.abs() * b.error) / divisor.abs())
    if operation.operator == "*":
        error = a.error * (b.value.abs() + b.error) + b.error * a.value.abs()
        return _Bounded(a.value * b.value, error)
    if operation.operator in ("min", "max"):  # in this form, a null on either side gives a null
        gap = (a.value - b.value).abs() * (1.0 if operation.operator == "max" else -1.0)
        value = (a.value + b.value + gap) / 2.0
    elif operation.operator == "+":
        value = a.value + b.value
    else:
        value = a.value - b.value
    return _Bounded(value, a.error + b.error)
