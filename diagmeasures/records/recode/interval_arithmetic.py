"""Arithmetic on the interval in which each number is known to lie.

An interval is a hair wide for an ordinary number, so that 1.6 - 1.3 equals 0.3 as it does on paper.
For a censored value such as <0.01 it is all that the value allows. Every array has shape (rows,),
or (1,) for a constant, and ``is_exact`` marks the rows that hold no censored value.
"""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from diagmeasures.inference.arrays import Flags, Floats, Integers, ignoring_float_errors
from diagmeasures.records.formula.terms import Quantity

# How far a stored number may be from the typed one, relatively.
DOUBLE_PRECISION = 1e-15
SINGLE_PRECISION = 1e-7
_OPEN_END_GAP = 1e-9  # <20 ends this far short of 20, relatively
_SAME_END_TOLERANCE = 1e-13  # ends of intervals that are this near are the same


class Interval(NamedTuple):
    low: Floats  # nan where there is no number
    high: Floats


def around(numbers: Floats, precision: float) -> Interval:
    """Return the interval between x (1 - precision) and x (1 + precision), for each number x."""
    nearer_zero = numbers * (1 - precision)
    further = numbers * (1 + precision)
    return Interval(np.minimum(nearer_zero, further), np.maximum(nearer_zero, further))


def censored(number: float, relation: str, floor: float) -> tuple[float, float]:
    """Return the interval of a value such as <0.01, in a column that never goes under ``floor``."""
    gap = 0.0 if relation.endswith("=") else max(abs(number) * _OPEN_END_GAP, 1e-300)
    if relation.startswith(">"):
        return number + gap, np.inf
    low = floor if floor < number else -np.inf
    return low, number - gap


@ignoring_float_errors()
def evaluate(quantity: Quantity, columns: Mapping[str, Interval], is_exact: Flags) -> Interval:
    """Return the interval of a column, a constant, or an operation on such quantities.

    As in R, x / 0 and log(0) are infinite, and 0 / 0 and log(-1) are no number.
    """
    if isinstance(quantity, str):
        return columns[quantity]
    if isinstance(quantity, float):
        return around(np.array([quantity]), DOUBLE_PRECISION)
    operands = [evaluate(operand, columns, is_exact) for operand in quantity.operands]
    if len(operands) == 1:
        low, high = _unary(quantity.operator, *operands)
    else:
        low, high = _binary(quantity.operator, *operands)
    is_zero = (low <= 0) & (high >= 0) & is_exact  # as 0.3 - 0.1 - 0.2 is
    return Interval(np.where(is_zero, 0.0, low), np.where(is_zero, 0.0, high))


def _unary(operator: str, operand: Interval) -> Interval:
    low, high = operand
    if operator == "abs":
        return Interval(np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high))
    log = np.log if operator == "log" else np.log10
    return Interval(log(np.where(high >= 0, np.maximum(low, 0), np.nan)), log(high))


def _binary(operator: str, left: Interval, right: Interval) -> Interval:
    if operator in ("min", "max"):
        choose = np.minimum if operator == "min" else np.maximum
        return Interval(choose(left.low, right.low), choose(left.high, right.high))
    if operator == "+":
        return Interval(left.low + right.low, left.high + right.high)
    if operator == "-":
        return Interval(left.low - right.high, left.high - right.low)
    factor = right if operator == "*" else _reciprocal(right)
    products = [left_end * factor_end for left_end in left for factor_end in factor]
    return Interval(reduce(np.fmin, products), reduce(np.fmax, products))


def _reciprocal(interval: Interval) -> Interval:
    # Adding 0.0 turns -0.0 into 0.0.
    low = interval.low + 0.0
    high = interval.high + 0.0
    reaches_zero = (low < 0) & (high >= 0)
    return Interval(
        np.where(reaches_zero, -np.inf, 1 / high),
        np.where(reaches_zero & (high > 0), np.inf, 1 / low),
    )


@ignoring_float_errors()
def difference_signs(left: Interval, right: Interval, is_exact: Flags) -> Interval:
    """Return the least and the greatest sign that left - right may have: -1, 0, 1 or nan."""
    # Exact numbers whose intervals overlap are equal.
    exact_sign = (left.low > right.high).astype(float) - (left.high < right.low)
    is_undefined = np.isnan(np.broadcast_arrays(*left, *right)).any(axis=0)
    exact_sign = np.where(is_undefined, np.nan, exact_sign)
    if is_exact.all():
        return Interval(exact_sign, exact_sign)

    def sign_at(left_end: Floats, right_end: Floats) -> Floats:
        are_same = np.isclose(left_end, right_end, rtol=_SAME_END_TOLERANCE, atol=0)
        sign = np.where(are_same, 0.0, np.sign(left_end - right_end))
        return np.where(is_exact | is_undefined, exact_sign, sign)

    return Interval(sign_at(left.low, right.high), sign_at(left.high, right.low))


@ignoring_float_errors()
def scores(interval: Interval) -> Floats:
    """Return one number for each narrow interval. Those that touch are ties, and get the same."""
    order = np.argsort(interval.low)
    low, high = interval.low[order], interval.high[order]
    starts_tie = np.append(True, low[1:] > high[:-1])[: len(low)]
    low, high = low[starts_tie], high[starts_tie]
    middle = np.where(low == high, low, low / 2 + high / 2)
    # Where a short decimal fits, that is the number which the data's own digits give.
    digits = np.clip(np.nan_to_num(-np.ceil(np.log10(4 * (high - low)))), 0, 22)
    rounded = np.rint(middle * 10.0**digits) / 10.0**digits
    score_of_tie = np.where((low <= rounded) & (rounded <= high), rounded, middle)
    tie: Integers = np.cumsum(starts_tie) - 1
    by_row = np.empty(len(order))
    by_row[order] = score_of_tie[tie]
    return by_row
