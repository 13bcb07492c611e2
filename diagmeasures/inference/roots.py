"""A root finder for many problems at once.

scipy's own would add scipy.optimize to every start-up, and needs a bracket in advance.
"""

from collections.abc import Callable

import numpy as np

from diagmeasures.inference.arrays import Floats, Limits, Real

_TOLERANCE = 1e-10
_LARGEST_DEVIATE = 1e8
_LARGEST_ROOT = 200.0  # the unknown is always a logarithm or a logit


def solve(
    rising: Callable[[Floats], Floats],
    start: Real,
    slope: Real = 1.0,
    tolerance: Real = _TOLERANCE,
    most_steps: int = 200,
) -> Floats:
    """Return where each element of a non-decreasing function crosses zero.

    It takes secant steps, the first with the given `slope`, and bisects when one would leave the
    known bracket. An element stops moving once it has converged, so its answer does not depend on
    its neighbours. With no crossing the answer is infinite; where `start` is nan it is nan.
    """
    y = np.asarray(start, dtype=float)
    f = rising(y)
    y = np.broadcast_to(y, np.shape(f))
    low, high = np.full(y.shape, -np.inf), np.full(y.shape, np.inf)
    for step in range(most_steps):
        is_below = f < 0
        low = np.where(is_below, y, low)
        high = np.where(is_below, high, y)
        is_unsolved = (np.abs(f) > tolerance) & (high - low > tolerance / 1000)
        is_active = is_unsolved & (np.abs(y) < _LARGEST_ROOT)
        if not is_active.any():
            break
        guess = y - f / slope
        stride = 2.0 ** min(step, 6)
        is_trusted = (guess > low) & (guess < high) & (np.abs(guess - y) < 4 * stride)
        if step > 12 and step % 2:  # secant steps crawl along a flat or stepped function
            is_trusted = np.zeros_like(is_trusted)
        if not is_trusted.all():
            # Bisect, or stride outwards until the root is bracketed.
            outward = np.where(is_below, y + stride, y - stride)
            fallback = np.where(np.isinf(high - low), outward, (low + high) / 2)
            guess = np.where(is_trusted, guess, fallback)
        guess = np.where(is_active, guess, y)
        f_at_guess = rising(guess)
        slope = (f_at_guess - f) / (guess - y)
        y, f = guess, f_at_guess
    root = np.where(np.abs(y) >= _LARGEST_ROOT, y * np.inf, y)
    return np.where(np.isnan(f), np.nan, root)


def invert(
    limits: Callable[[Floats], Limits],
    estimate: Floats,
    null: Real,
    start: Real = 0.5,
    tolerance: Real = _TOLERANCE,
    most_steps: int = 200,
) -> Floats:
    """Return the signed deviate z at which the interval `limits(z)` just reaches the null.

    It is positive where the estimate exceeds the null. `start` is the logarithm of a first guess.
    """
    is_above = estimate > null
    needs_no_search = np.isnan(estimate) | np.isclose(estimate, null, rtol=1e-13, atol=1e-15)
    # Distances are measured through arctan, so that an infinite limit is still a finite one.
    distance = np.arctan(np.abs(estimate - null))

    def log_share_covered(log_z: Floats) -> Floats:
        """Return the log of the share of the distance that is covered: nearly linear in log z."""
        z = np.exp(np.nan_to_num(log_z))
        lower, upper = limits(np.minimum(z, _LARGEST_DEVIATE))
        overshoot = np.arctan(np.where(is_above, null - lower, upper - null)) / distance
        # A limit that rests on the null, at the edge of the range, counts as having passed it.
        share = np.maximum(1 + overshoot + 10 * _TOLERANCE, 1e-12)
        return np.where(np.isnan(log_z), np.nan, np.log(share))

    starts = np.where(needs_no_search, np.nan, start)
    z = np.exp(solve(log_share_covered, starts, 1.0, tolerance, most_steps))
    return np.where(needs_no_search, 0 * estimate, np.where(is_above, z, -z))  # 0 * nan is nan
