"""A root finder for many problems at once.

scipy's own would add scipy.optimize to every start-up, and needs a bracket in advance.
"""

from collections.abc import Callable

import numpy as np

from diagmeasures.inference.arrays import Floats, Limits, Real

_TOLERANCE = 1e-10
_LARGEST_DEVIATE = 1e8
_REACH = 200.0  # the unknown is always a logarithm or a logit


def solve(
    rising: Callable[[Floats], Floats],
    start: Real,
    slope: Real = 1.0,
    tolerance: Real = _TOLERANCE,
    most_steps: int = 200,
) -> Floats:
    """Where each element of a non-decreasing function crosses zero.

    Takes secant steps, and bisects when one would leave the known bracket. An element stops
    moving once it has converged, so its answer does not depend on its neighbours. With no
    crossing the answer is infinite; where `start` is nan it is nan.
    """
    y = np.asarray(start, dtype=float)
    f = rising(y)
    y = np.broadcast_to(y, np.shape(f))
    low, high = np.full(y.shape, -np.inf), np.full(y.shape, np.inf)
    for step in range(most_steps):
        below = f < 0
        low, high = np.where(below, y, low), np.where(below, high, y)
        active = (np.abs(f) > tolerance) & (high - low > tolerance / 1000) & (np.abs(y) < _REACH)
        if not active.any():
            break
        guess = y - f / slope
        stride = 2.0 ** min(step, 6)
        trusted = (guess > low) & (guess < high) & (np.abs(guess - y) < 4 * stride)
        if step > 12 and step % 2:
            trusted = trusted & False  # secant steps crawl along a flat or stepped function
        if not trusted.all():
            outward = np.where(below, y + stride, y - stride)
            guess = np.where(
                trusted, guess, np.where(np.isinf(high - low), outward, (low + high) / 2)
            )
        guess = np.where(active, guess, y)
        found = rising(guess)
        slope = (found - f) / (guess - y)
        y, f = guess, found
    return np.where(np.isnan(f), np.nan, np.where(np.abs(y) >= _REACH, y * np.inf, y))


def invert(
    limits: Callable[[Floats], Limits],
    estimate: Floats,
    null: Real,
    start: Real = 0.5,
    tolerance: Real = _TOLERANCE,
    most_steps: int = 200,
) -> Floats:
    """The signed deviate at which the interval just reaches the null.

    `start` is the logarithm of a first guess.
    """
    above = estimate > null
    settled = np.isnan(estimate) | np.isclose(estimate, null, rtol=1e-13, atol=1e-15)
    # Gaps are measured through arctan, so that an infinite limit is still a finite one.
    whole_gap = np.arctan(np.abs(estimate - null))

    def passed(y: Floats) -> Floats:
        z = np.exp(np.nan_to_num(y))
        lower, upper = limits(np.minimum(z, _LARGEST_DEVIATE))
        gap = np.arctan(np.where(above, null - lower, upper - null)) / whole_gap
        # A limit that rests on the null, at the edge of the range, counts as having passed it.
        share = np.maximum(1 + gap + 10 * _TOLERANCE, 1e-12)
        return np.where(np.isnan(y), np.nan, np.log(share))  # nearly a straight line in y

    z = np.exp(solve(passed, np.where(settled, np.nan, start), 1.0, tolerance, most_steps))
    return np.where(settled, 0 * estimate, np.where(above, z, -z))
