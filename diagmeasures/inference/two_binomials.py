"""Score inference for two independent proportions, a/(a+b) and c/(c+d).

Each interval inverts Pearson's chi-square without the n/(n-1) factor. The upper limit of a
contrast is the lower limit of the same contrast with the two groups exchanged.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats, Limits, Real
from diagmeasures.inference.binomial import wilson
from diagmeasures.inference.roots import solve


def pearson_deviate(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """The signed root of Pearson's chi-square."""
    return (a * d - b * c) * np.sqrt((a + b + c + d) / ((a + b) * (c + d) * (a + c) * (b + d)))


def least_expected(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    found: Floats = np.minimum(a + b, c + d) * np.minimum(a + c, b + d) / (a + b + c + d)
    return found


def both_ways(
    lower_limit: Callable[..., Floats], a: Floats, b: Floats, c: Floats, d: Floats, z: Floats
) -> Limits:
    """The lower limit as given and with the groups exchanged, solved in one pass."""
    a, b, c, d, z = np.broadcast_arrays(a, b, c, d, z)
    found = lower_limit(np.array([a, c]), np.array([b, d]), np.array([c, a]), np.array([d, b]), z)
    return found[0], found[1]


def _pull_down(hits: Floats, misses: Floats, force: Floats) -> Limits:
    """The likeliest proportion under a Lagrange multiplier, and its share of the chi-square."""
    n = hits + misses
    root = np.sqrt((force - n) ** 2 + 4 * force * misses)
    p = 2 * hits / (force + n + root)
    q = np.where(force < n, 2 * misses / (n - force + root), (force - n + root) / (2 * force))
    return p, p * q / n


def _lowered_difference(a: Floats, b: Floats, c: Floats, d: Floats, y: Floats) -> Limits:
    force = np.exp(y)
    first, first_share = _pull_down(a, b, force)
    second, second_share = _pull_down(d, c, force)
    return first + (second - 1), force * np.sqrt(first_share + second_share)


def _difference_spread(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    # Only a starting value for the search; the halves never reach a result.
    return np.sqrt(
        (a + 0.5) * (b + 0.5) / (a + b + 1) ** 3 + (c + 0.5) * (d + 0.5) / (c + d + 1) ** 3
    )


def _difference_lower(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Floats:
    at_floor = (a == 0) & (d == 0)
    start = np.where(at_floor, np.nan, np.log(z / _difference_spread(a, b, c, d)))
    y = solve(lambda y: np.log(_lowered_difference(a, b, c, d, y)[1] / z), start)
    return np.where(at_floor, -1.0, _lowered_difference(a, b, c, d, y)[0])


def difference_score(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Limits:
    """Mee's interval for the difference."""
    lower, mirrored = both_ways(_difference_lower, a, b, c, d, z)
    return lower, -mirrored


def difference_deviate(a: Floats, b: Floats, c: Floats, d: Floats, null: Real) -> Floats:
    gap = a / (a + b) - c / (c + d) - null
    sign = np.sign(gap)
    a, b, c, d = (np.where(gap > 0, x, y) for x, y in ((a, c), (b, d), (c, a), (d, b)))
    spread = _difference_spread(a, b, c, d)
    y = solve(
        lambda y: (sign * null - _lowered_difference(a, b, c, d, y)[0]) / np.abs(gap),
        np.log(np.abs(gap) / spread**2),
    )
    z = np.where(sign * null <= -1, np.inf, _lowered_difference(a, b, c, d, y)[1])
    return np.where(np.abs(gap) < 1e-15, 0.0, sign * z)


def difference_newcombe(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Limits:
    first, second = a / (a + b), c / (c + d)
    (low1, high1), (low2, high2) = wilson(a, b, z), wilson(c, d, z)
    return (
        first - second - np.hypot(first - low1, high2 - second),
        first - second + np.hypot(high1 - first, second - low2),
    )


def ratio_deviate(a: Floats, b: Floats, c: Floats, d: Floats, null: Real) -> Floats:
    n1, n2 = a + b, c + d
    left, right = null * (n1 + c), a + n2
    p2 = 2 * (a + c) / (left + right + np.sqrt((left - right) ** 2 + 4 * null * b * d))
    p1 = null * p2
    spread = p1 * np.maximum(1 - p1, 0) / n1 + null**2 * p2 * np.maximum(1 - p2, 0) / n2
    gap = a / n1 - null * c / n2
    return np.where(gap == 0, 0.0, gap / np.sqrt(spread))


def log_ratio_variance(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    return b / (a * (a + b)) + d / (c * (c + d))


def _ratio_lower(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Floats:
    spread = np.sqrt(log_ratio_variance(a + 0.5, b + 0.5, c + 0.5, d + 0.5))
    centre = np.log((a + 0.5) / (a + b + 1) * (c + d + 1) / (c + 0.5))
    start = np.where(a == 0, np.nan, centre - z * spread)
    y = solve(lambda y: z - ratio_deviate(a, b, c, d, np.exp(y)), start, 1 / spread)
    return np.where(a == 0, 0.0, np.exp(y))


def ratio_score(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Limits:
    """Koopman's interval for the ratio."""
    lower, mirrored = both_ways(_ratio_lower, a, b, c, d, z)
    return lower, 1 / mirrored


def log_odds_ratio_variance(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    return 1 / a + 1 / b + 1 / c + 1 / d


def odds_ratio_shift(a: Floats, b: Floats, c: Floats, d: Floats, null: Real) -> Floats:
    """How far `a` lies above its fitted value, given the margins and that odds ratio."""
    root = np.sqrt(
        (a - d) ** 2 + (null * (b - c)) ** 2 + null * (2 * (a + d) * (b + c) + 4 * (a * d + b * c))
    )
    return 2 * (a * d - null * b * c) / (a + d + null * (b + c) + root)


def odds_ratio_deviate(a: Floats, b: Floats, c: Floats, d: Floats, null: Real) -> Floats:
    shift = odds_ratio_shift(a, b, c, d, null)
    fitted = (np.maximum(x, 0) for x in (a - shift, b + shift, c + shift, d - shift))
    return np.where(shift == 0, 0.0, shift * np.sqrt(log_odds_ratio_variance(*fitted)))


def _odds_ratio_lower(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Floats:
    room = np.minimum(a, d)

    def fitted(y: Floats) -> tuple[Floats, tuple[Floats, Floats, Floats, Floats]]:
        shift, rest = room * special.expit(y), room * special.expit(-y)
        return shift, (a - room + rest, b + shift, c + shift, d - room + rest)

    def excess(y: Floats) -> Floats:
        shift, cells = fitted(y)
        return np.log(shift * np.sqrt(log_odds_ratio_variance(*cells)) / z)

    spread = np.sqrt(log_odds_ratio_variance(a + 0.5, b + 0.5, c + 0.5, d + 0.5))
    _, (a_, b_, c_, d_) = fitted(solve(excess, np.log(z / (spread * room))))
    return np.where(room == 0, 0.0, a_ * d_ / (b_ * c_))


def odds_ratio_score(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Limits:
    """Cornfield's interval for the odds ratio, without continuity correction."""
    lower, mirrored = both_ways(_odds_ratio_lower, a, b, c, d, z)
    return lower, 1 / mirrored
