"""Exact inference for an odds ratio ad/bc, given all four margins (Cornfield 1956).

The tables with those margins are (a + s, b - s, c - s, d + s) for whole shifts s. They have the
noncentral hypergeometric distribution, which is summed over a window of shifts that holds all but a
negligible part of it. The counts are arrays that broadcast.
"""

from collections.abc import Callable

import numpy as np

from diagmeasures.inference import two_binomials
from diagmeasures.inference.arrays import Floats, Limits, Real
from diagmeasures.inference.normal import p_value, tail
from diagmeasures.inference.roots import solve

# Past this standard deviation of a cell (every cell over a million), summing is slow and
# Cornfield's continuity-corrected approximation agrees with it to six digits.
_LARGEST_SPREAD = 1000.0
_BLOCK = 2_000_000  # terms summed at once


def _cell_spread(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Return roughly the standard deviation of a cell, given the margins."""
    return two_binomials.log_odds_ratio_variance(a + 1, b + 1, c + 1, d + 1) ** -0.5


def _exact_where_affordable(
    exact: Callable[..., Floats], approximate: Floats, spread: Floats, reach: Floats, *args: Real
) -> Floats:
    """Return `exact(window, *args)` where the spread is small enough, and else the approximation.

    The window is the shifts up to at least `reach` either side of zero. `args` begin with the four
    counts, and reach `exact` shaped (tables, 1).
    """
    result, spread, reach, *columns = np.broadcast_arrays(approximate, spread, reach, *args)
    shape = result.shape
    result = result.flatten()
    columns = [column.ravel() for column in columns]
    a, b, c, d = columns[:4]
    support = np.minimum(a, d) + np.minimum(b, c)
    # Tables of a like size share a window, and none depends on its neighbours for it.
    half_widths = 2 ** np.ceil(np.log2(np.minimum(reach.ravel(), support) + 1))
    is_affordable = spread.ravel() <= _LARGEST_SPREAD
    for half_width in np.unique(half_widths[is_affordable]):
        rows = np.flatnonzero(is_affordable & (half_widths == half_width))
        window = np.arange(-half_width, half_width + 1)
        for block in np.array_split(rows, 1 + int(len(rows) * len(window) // _BLOCK)):
            result[block] = exact(window, *(column[block, None] for column in columns))
    return result.reshape(shape)


def _log_weights(shifts: Floats, a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Return the log hypergeometric probabilities of consecutive shifts, up to a constant."""
    log_ratios = np.log((b - shifts + 1) * (c - shifts + 1) / ((a + shifts) * (d + shifts)))
    is_possible = (shifts >= -np.minimum(a, d)) & (shifts <= np.minimum(b, c))
    logs = np.cumsum(np.where(is_possible & np.isfinite(log_ratios), log_ratios, 0), axis=-1)
    return np.where(is_possible, logs, -np.inf)


def _probabilities(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    probabilities: Floats = weights / weights.sum(axis=-1, keepdims=True)
    return probabilities


def _exact_lower(window: Floats, a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Floats:
    """Return the odds ratio at which a first cell as large as `a` has the normal tail of z."""
    log_weights = _log_weights(window, a, b, c, d)

    def excess(log_odds_ratio: Floats) -> Floats:
        probabilities = _probabilities(log_weights + log_odds_ratio * window)
        upper_tail: Floats = probabilities[:, window >= 0].sum(axis=-1, keepdims=True)
        return np.log(upper_tail / tail(z))

    spread = _cell_spread(a, b, c, d)
    start = np.log((a + 0.5) * (d + 0.5) / ((b + 0.5) * (c + 0.5))) - z / spread
    is_zero = a * d == 0
    log_limit = solve(excess, np.where(is_zero, np.nan, start), spread)
    return np.where(is_zero, 0.0, np.exp(log_limit))[:, 0]


def _lower(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Floats:
    spread = _cell_spread(a, b, c, d)
    approximate, _ = two_binomials.odds_ratio_score(a - 0.5, b + 0.5, c + 0.5, d - 0.5, z)
    reach = 20 * spread + 60
    return _exact_where_affordable(_exact_lower, approximate, spread, reach, a, b, c, d, z)


def limits(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Limits:
    """Return the exact conditional limits, each of which leaves the normal tail of z."""
    lower, exchanged = two_binomials.both_ways(_lower, a, b, c, d, z)
    return lower, 1 / exchanged


def fisher_p(a: Floats, b: Floats, c: Floats, d: Floats, null: Real, alternative: str) -> Floats:
    """Return the p of Fisher's test. Two-sided, it sums the tables no likelier than this one."""

    def exact_p(window: Floats, a: Floats, b: Floats, c: Floats, d: Floats, null: Real) -> Floats:
        # The window is centred on the table that is fitted under the null.
        shifts = window - np.round(two_binomials.odds_ratio_shift(a, b, c, d, null))
        probabilities = _probabilities(_log_weights(shifts, a, b, c, d) + np.log(null) * window)
        if alternative == "two-sided":
            observed = np.where(shifts == 0, probabilities, 0).sum(axis=-1, keepdims=True)
            is_extreme = probabilities <= observed * (1 + 1e-7)
        else:
            is_extreme = shifts >= 0 if alternative == "greater" else shifts <= 0
        total: Floats = np.where(is_extreme, probabilities, 0).sum(axis=-1)
        return np.minimum(total, 1)

    shift = two_binomials.odds_ratio_shift(a, b, c, d, null)
    spread = _cell_spread(a - shift, b + shift, c + shift, d - shift)
    # The continuity correction moves the table half a count towards the null.
    half = {"greater": 0.5, "less": -0.5}.get(alternative, np.clip(shift, -0.5, 0.5))
    z = two_binomials.odds_ratio_deviate(a - half, b + half, c + half, d - half, null)
    approximate = p_value(z, alternative)
    reach = 40 * spread + 200
    return _exact_where_affordable(exact_p, approximate, spread, reach, a, b, c, d, null)
