"""Arithmetic on the range that each number may have.

A range is a hair wide for an ordinary number, so that 1.6 - 1.3 equals 0.3 as it does on paper.
For a value such as <0.01 it is all that the value allows.
"""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from diagmeasures.inference.arrays import Flags, Floats, Integers, ignoring_float_errors
from diagmeasures.records.formula.terms import Quantity

DOUBLE, SINGLE = 1e-15, 1e-7  # how far a stored number may be from the typed one, relatively
_OPEN = 1e-9  # <20 ends this far short of 20
_CLOSED = 1e-13  # ends of ranges that are this near are the same


class Span(NamedTuple):
    low: Floats  # nan where there is no number
    high: Floats


def around(numbers: Floats, precision: float) -> Span:
    a, b = numbers * (1 - precision), numbers * (1 + precision)
    return Span(np.minimum(a, b), np.maximum(a, b))


def beyond(number: float, relation: str, floor: float) -> tuple[float, float]:
    """The range of a value such as <0.01, in a column that goes no lower than `floor`."""
    gap = 0.0 if relation.endswith("=") else max(abs(number) * _OPEN, 1e-300)
    if relation[0] == ">":
        return number + gap, np.inf
    return floor if floor < number else -np.inf, number - gap


@ignoring_float_errors()
def span_of(quantity: Quantity, columns: Mapping[str, Span], is_exact: Flags) -> Span:
    """As in R, x / 0 and log(0) are infinite, and 0 / 0 and log(-1) are no number."""
    if isinstance(quantity, str):
        return columns[quantity]
    if isinstance(quantity, float):
        return around(np.array([quantity]), DOUBLE)
    found = _applied(quantity.operator, *(span_of(x, columns, is_exact) for x in quantity.operands))
    is_zero = (found.low <= 0) & (found.high >= 0) & is_exact  # as 0.3 - 0.1 - 0.2 is
    return Span(np.where(is_zero, 0.0, found.low), np.where(is_zero, 0.0, found.high))


def _applied(operator: str, a: Span, b: Span | None = None) -> Span:
    if b is None and operator == "abs":
        return Span(np.maximum(np.maximum(a.low, -a.high), 0), np.maximum(-a.low, a.high))
    if b is None:
        log = np.log if operator == "log" else np.log10
        return Span(log(np.where(a.high >= 0, np.maximum(a.low, 0), np.nan)), log(a.high))
    if operator in ("min", "max"):
        choose = np.minimum if operator == "min" else np.maximum
        return Span(choose(a.low, b.low), choose(a.high, b.high))
    if operator == "+":
        return Span(a.low + b.low, a.high + b.high)
    if operator == "-":
        return Span(a.low - b.high, a.high - b.low)
    corners = [x * y for x in a for y in (b if operator == "*" else _inverse(b))]
    return Span(reduce(np.fmin, corners), reduce(np.fmax, corners))


def _inverse(span: Span) -> Span:
    low, high = span.low + 0.0, span.high + 0.0  # no -0.0
    reaches_zero = (low < 0) & (high >= 0)
    return Span(
        np.where(reaches_zero, -np.inf, 1 / high),
        np.where(reaches_zero & (high > 0), np.inf, 1 / low),
    )


@ignoring_float_errors()
def signs(left: Span, right: Span, is_exact: Flags) -> Span:
    """The least and the greatest sign that left - right may have."""
    plain = 1.0 * (left.low > right.high) - (left.high < right.low)
    plain = np.where(np.isnan([*np.broadcast_arrays(*left, *right)]).any(axis=0), np.nan, plain)
    if is_exact.all():
        return Span(plain, plain)

    def sign(a: Floats, b: Floats) -> Floats:
        found = np.where(np.isclose(a, b, rtol=_CLOSED, atol=0), 0.0, np.sign(a - b))
        return np.where(is_exact | np.isnan(plain), plain, found)

    return Span(sign(left.low, right.high), sign(left.high, right.low))


@ignoring_float_errors()
def scores(span: Span) -> Floats:
    """One number for each narrow range, and the same for those that touch: they are ties."""
    order = np.argsort(span.low)
    low, high = span.low[order], span.high[order]
    starts = np.append(True, low[1:] > high[:-1])[: len(low)]
    low, high = low[starts], high[starts]
    middle = np.where(low == high, low, low / 2 + high / 2)
    # Where a short decimal fits, that is the number which the data's own digits give.
    digits = np.clip(np.nan_to_num(-np.ceil(np.log10(4 * (high - low)))), 0, 22)
    short = np.rint(middle * 10.0**digits) / 10.0**digits
    found = np.empty(len(order))
    places: Integers = np.cumsum(starts) - 1
    found[order] = np.where((low <= short) & (short <= high), short, middle)[places]
    return found
