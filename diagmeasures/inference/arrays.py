"""The types of the arrays that the library passes around, and small operations on them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

# For a single table these have no dimensions, and are numpy's scalars.
Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer]
Flags: TypeAlias = NDArray[np.bool_]
Real: TypeAlias = float | Floats  # an argument for which a plain number will do
Limits: TypeAlias = tuple[Floats, Floats]


def divide_or_zero(part: Real, whole: Real) -> Floats:
    """Return part / whole, or zero where the whole is zero, since what is empty never varies."""
    is_filled = whole > 0
    return np.where(is_filled, part / np.where(is_filled, whole, 1), 0.0)


@contextmanager
def ignoring_float_errors() -> Iterator[None]:
    """Silence numpy's warnings about 0/0 and x/0. Unlike `np.errstate`, it is a safe decorator."""
    with np.errstate(all="ignore"):
        yield


def scatter(values: Floats, slots: Integers, width: int) -> Floats:
    """Sum the last axis of `values` into `width` slots, each row by its own `slots`."""
    rows = values.shape[:-1]
    starts = np.arange(0, math.prod(rows) * width, width).reshape(*rows, 1)
    totals = sums(np.ravel(starts + slots), values.ravel(), starts.size * width)
    return totals.reshape(*rows, width)


def sums(slots: Integers, values: Floats | None, width: int = 0) -> Floats:
    """Return the sum of the values in each slot or, without values, the count."""
    return np.bincount(slots, values, width).astype(float, copy=False)


def matrix_times(matrices: Floats, vectors: Floats) -> Floats:
    """Return each matrix of a stack times its own vector."""
    product: Floats = (matrices @ vectors[..., None])[..., 0]
    return product


def greatest(slots: Integers, values: Floats, width: int) -> Floats:
    """Return the greatest value in each slot, or minus infinity if it has none."""
    maxima = np.full(width, -np.inf)
    np.maximum.at(maxima, slots, values)
    return maxima
