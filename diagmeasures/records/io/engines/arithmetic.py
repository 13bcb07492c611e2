"""Compare computed numbers inside an engine, wherever rounding cannot matter.

Engines differ on ties, on division by zero and on logarithms. So the engine gives a sign only to
the rows that are clear of all these, and the numbers of the others come back to be compared here.
"""

import operator
from functools import reduce
from typing import NamedTuple

import narwhals.stable.v2 as nw

from diagmeasures.records.formula.terms import Comparison, Operation, Quantity, columns_of
from diagmeasures.records.io.engines import numeric
from diagmeasures.records.io.engines.selection import Field

SIGNS = (-1.0, 1.0, None, 0.0)  # of left - right, by the number that the engine gives
UNSURE, _ABSENT = 2, 3
_HUGE = 1e300  # NaN is not below it in any engine
_PRECISION, _SINGLE_PRECISION = 1e-10, 1e-5
# How often an operation repeats its operands in the query, and the most that a planner gets.
_REPEATS = {"+": 1, "-": 1, "abs": 1, "*": 2}
_MOST_REPEATS, _LARGEST_QUERY = 4, 200


class _Number(NamedTuple):
    value: nw.Expr  # null where the engine must not try
    doubt: nw.Expr  # far more than rounding can have moved it


def is_small(comparison: Comparison) -> bool:
    """Whether an engine can plan it quickly. Nested divisions make a query grow exponentially."""
    return _size(comparison.left) + _size(comparison.right) <= _LARGEST_QUERY


def _size(quantity: Quantity) -> int:
    if not isinstance(quantity, Operation):
        return 1
    return 1 + _REPEATS.get(quantity.operator, _MOST_REPEATS) * sum(map(_size, quantity.operands))


def sign(comparison: Comparison, fields: dict[str, Field]) -> nw.Expr:
    """Each row's place in SIGNS."""
    value, doubt = _number(Operation("-", (comparison.left, comparison.right)), fields)
    is_absent = reduce(operator.or_, (numeric.filled(fields[x])[1] for x in columns_of(comparison)))
    clear = nw.when((value.abs() > doubt) & (value.abs() < _HUGE)).then(value).fill_null(0.0)
    place = (clear > 0).cast(nw.Int32) + (clear == 0).cast(nw.Int32) * UNSURE
    return nw.when(is_absent).then(_ABSENT).otherwise(place).cast(nw.Int32)


def _number(quantity: Quantity, fields: dict[str, Field]) -> _Number:
    if isinstance(quantity, float):
        return _Number(*(nw.lit(x, nw.Float64) for x in (quantity, abs(quantity) * _PRECISION)))
    if isinstance(quantity, str):
        value, is_single = numeric.as_double(fields[quantity]), fields[quantity].kind == nw.Float32
        return _Number(value, value.abs() * (_SINGLE_PRECISION if is_single else _PRECISION))
    first, *others = (_number(operand, fields) for operand in quantity.operands)
    if others:
        return _of_two(quantity.operator, first, others[0], quantity.operands[1])
    if quantity.operator == "abs":
        return _Number(first.value.abs(), first.doubt)
    safe = nw.when(first.value > first.doubt).then(first.value)
    value = safe.log(10.0) if quantity.operator == "log10" else safe.log()
    return _Number(value, first.doubt / safe + _PRECISION)


def _of_two(symbol: str, a: _Number, b: _Number, second: Quantity) -> _Number:
    if symbol == "/":
        divisor = b.value
        if not (isinstance(second, float) and second):
            divisor = nw.when(b.value.abs() > b.doubt).then(b.value)
        value = a.value / divisor
        return _Number(value, (a.doubt + value.abs() * b.doubt) / divisor.abs())
    if symbol == "*":
        doubt = a.doubt * (b.value.abs() + b.doubt) + b.doubt * a.value.abs()
        return _Number(a.value * b.value, doubt)
    if symbol in ("min", "max"):  # in this form, a null on either side gives a null
        gap = (a.value - b.value).abs() * (1.0 if symbol == "max" else -1.0)
        return _Number((a.value + b.value + gap) / 2.0, a.doubt + b.doubt)
    return _Number(a.value + b.value if symbol == "+" else a.value - b.value, a.doubt + b.doubt)
