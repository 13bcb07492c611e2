"""Exact inference for an odds ratio ad/bc, given all four margins."""

from collections.abc import Callable

import numpy as np

from diagmeasures.inference import two_binomials
from diagmeasures.inference.arrays import Floats, Limits, Real
from diagmeasures.inference.normal import p_value, tail
from diagmeasures.inference.roots import solve

# Past this standard deviation of a cell (every cell over a million), summing is slow and
# Cornfield's continuity-corrected approximation agrees with it to six digits.
_LARGEST_SPREAD = 1000.0
_BLOCK = 2_000_000


def _spread(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    return two_binomials.log_odds_ratio_variance(a + 1, b + 1, c + 1, d + 1) ** -0.5


def _in_blocks(
    exact: Callable[..., Floats], approximate: Floats, spread: Floats, reach: Floats, *args: Real
) -> Floats:
    """Replace the approximation by the sum over `reach` tables either side, where affordable."""
    result, spread, reach, *columns = np.broadcast_arrays(approximate, spread, reach, *args)
    shape, result = result.shape, result.flatten()
    a, b, c, d = (x.ravel() for x in columns[:4])
    support = np.minimum(a, d) + np.minimum(b, c)
    # Tables of a like size share a window, and none depends on its neighbours for it.
    width = 2 ** np.ceil(np.log2(np.minimum(reach.ravel(), support) + 1))
    wanted = spread.ravel() <= _LARGEST_SPREAD
    for half in np.unique(width[wanted]):
        rows = np.flatnonzero(wanted & (width == half))
        steps = np.arange(-half, half + 1)
        for block in np.array_split(rows, 1 + int(len(rows) * len(steps) // _BLOCK)):
            result[block] = exact(steps, *(x.ravel()[block, None] for x in columns))
    return result.reshape(shape)


def _log_weights(shifts: Floats, a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Log hypergeometric weights, up to a constant, of consecutive shifts of the first cell."""
    ratios = np.log((b - shifts + 1) * (c - shifts + 1) / ((a + shifts) * (d + shifts)))
    possible = (shifts >= -np.minimum(a, d)) & (shifts <= np.minimum(b, c))
    total = np.cumsum(np.where(possible & np.isfinite(ratios), ratios, 0), axis=-1)
    return np.where(possible, total, -np.inf)


def _normalised(logs: Floats) -> Floats:
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    found: Floats = weights / weights.sum(axis=-1, keepdims=True)
    return found


def _summed_lower(steps: Floats, a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Floats:
    logs = _log_weights(steps, a, b, c, d)

    def excess(y: Floats) -> Floats:
        above = _normalised(logs + y * steps)[:, steps >= 0].sum(axis=-1, keepdims=True)
        found: Floats = np.log(above / tail(z))
        return found

    spread = _spread(a, b, c, d)
    start = np.log((a + 0.5) * (d + 0.5) / ((b + 0.5) * (c + 0.5))) - z / spread
    empty = a * d == 0
    return np.where(empty, 0.0, np.exp(solve(excess, np.where(empty, np.nan, start), spread)))[:, 0]


def _lower(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Floats:
    spread = _spread(a, b, c, d)
    approximate = two_binomials.odds_ratio_score(a - 0.5, b + 0.5, c + 0.5, d - 0.5, z)[0]
    return _in_blocks(_summed_lower, approximate, spread, 20 * spread + 60, a, b, c, d, z)


def limits(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Limits:
    lower, mirrored = two_binomials.both_ways(_lower, a, b, c, d, z)
    return lower, 1 / mirrored


def fisher_p(a: Floats, b: Floats, c: Floats, d: Floats, null: Real, alternative: str) -> Floats:
    """Fisher's test. Two-sided, it sums the tables no likelier than the observed one."""

    def summed(steps: Floats, a: Floats, b: Floats, c: Floats, d: Floats, null: Real) -> Floats:
        shifts = steps - np.round(two_binomials.odds_ratio_shift(a, b, c, d, null))
        chances = _normalised(_log_weights(shifts, a, b, c, d) + np.log(null) * steps)
        if alternative == "two-sided":
            observed = np.where(shifts == 0, chances, 0).sum(axis=-1, keepdims=True)
            extreme = chances <= observed * (1 + 1e-7)
        else:
            extreme = shifts >= 0 if alternative == "greater" else shifts <= 0
        found: Floats = np.minimum(np.where(extreme, chances, 0).sum(axis=-1), 1)
        return found

    shift = two_binomials.odds_ratio_shift(a, b, c, d, null)
    spread = _spread(a - shift, b + shift, c + shift, d - shift)
    half = {"greater": 0.5, "less": -0.5}.get(alternative, np.clip(shift, -0.5, 0.5))
    z = two_binomials.odds_ratio_deviate(a - half, b + half, c + half, d - half, null)
    return _in_blocks(summed, p_value(z, alternative), spread, 40 * spread + 200, a, b, c, d, null)
