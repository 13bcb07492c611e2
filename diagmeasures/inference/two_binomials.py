"""Score inference for two independent proportions, a/(a+b) and c/(c+d).

Each interval inverts Pearson's chi-square without the n/(n-1) factor. The upper limit of a
contrast is the lower limit of the same contrast with the two groups exchanged.

The counts are arrays that broadcast. A "deviate" is the signed root of the chi-square at a null,
and z is the deviate at which limits are wanted: 1.96 for 95%.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats, Limits, Real
from diagmeasures.inference.binomial import wilson
from diagmeasures.inference.roots import solve


def pearson_deviate(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Return the signed root of Pearson's chi-square for equal proportions."""
    return (a * d - b * c) * np.sqrt((a + b + c + d) / ((a + b) * (c + d) * (a + c) * (b + d)))


def least_expected(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Return the least of the four counts that are expected if the proportions are equal."""
    expected: Floats = np.minimum(a + b, c + d) * np.minimum(a + c, b + d) / (a + b + c + d)
    return expected


def both_ways(
    lower_limit: Callable[..., Floats], a: Floats, b: Floats, c: Floats, d: Floats, z: Floats
) -> Limits:
    """Return the lower limit as given and with the groups exchanged, solved in one pass."""
    a, b, c, d, z = np.broadcast_arrays(a, b, c, d, z)
    both = lower_limit(np.array([a, c]), np.array([b, d]), np.array([c, a]), np.array([d, b]), z)
    return both[0], both[1]


def _penalised_fit(hits: Floats, misses: Floats, multiplier: Floats) -> Limits:
    """Return the p that maximises log likelihood - multiplier * p, and its variance p q / n.

    It is a root of a quadratic. Both p and q = 1 - p are written so that nothing cancels.
    """
    n = hits + misses
    root = np.sqrt((multiplier - n) ** 2 + 4 * multiplier * misses)
    p = 2 * hits / (multiplier + n + root)
    q = np.where(
        multiplier < n,
        2 * misses / (n - multiplier + root),
        (multiplier - n + root) / (2 * multiplier),
    )
    return p, p * q / n


def _constrained_difference(
    a: Floats, b: Floats, c: Floats, d: Floats, log_multiplier: Floats
) -> Limits:
    """Return a difference below the estimate, and the score deviate there.

    The maximum-likelihood fits under a constraint on the difference are indexed by their Lagrange
    multiplier. The deviate is the multiplier times the fitted standard error.
    """
    multiplier = np.exp(log_multiplier)
    first, first_variance = _penalised_fit(a, b, multiplier)
    complement, second_variance = _penalised_fit(d, c, multiplier)
    return first + (complement - 1), multiplier * np.sqrt(first_variance + second_variance)


def _rough_error(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Return a standard error of the difference that only starts a search, and is in no result."""
    return np.sqrt(
        (a + 0.5) * (b + 0.5) / (a + b + 1) ** 3 + (c + 0.5) * (d + 0.5) / (c + d + 1) ** 3
    )


def _difference_lower(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Floats:
    def excess(log_multiplier: Floats) -> Floats:
        _, deviate = _constrained_difference(a, b, c, d, log_multiplier)
        return np.log(deviate / z)

    is_minus_one = (a == 0) & (d == 0)
    start = np.where(is_minus_one, np.nan, np.log(z / _rough_error(a, b, c, d)))
    limit, _ = _constrained_difference(a, b, c, d, solve(excess, start))
    return np.where(is_minus_one, -1.0, limit)


def difference_score(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Limits:
    """Return Mee's (1984) limits for the difference."""
    lower, exchanged = both_ways(_difference_lower, a, b, c, d, z)
    return lower, -exchanged


def difference_deviate(a: Floats, b: Floats, c: Floats, d: Floats, null: Real) -> Floats:
    """Return Mee's (1984) statistic: (difference - null) / the standard error fitted at null."""
    gap = a / (a + b) - c / (c + d) - null
    sign = np.sign(gap)
    # Exchange the groups where that is needed to put the null below the estimate.
    a, c = np.where(gap > 0, a, c), np.where(gap > 0, c, a)
    b, d = np.where(gap > 0, b, d), np.where(gap > 0, d, b)
    target = sign * null

    def excess(log_multiplier: Floats) -> Floats:
        difference, _ = _constrained_difference(a, b, c, d, log_multiplier)
        return (target - difference) / np.abs(gap)

    start = np.log(np.abs(gap) / _rough_error(a, b, c, d) ** 2)
    _, z = _constrained_difference(a, b, c, d, solve(excess, start))
    z = np.where(target <= -1, np.inf, z)
    return np.where(np.abs(gap) < 1e-15, 0.0, sign * z)


def difference_newcombe(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Limits:
    """Return Newcombe's (1998) limits, which add the distances to Wilson's limits in quadrature."""
    p1, p2 = a / (a + b), c / (c + d)
    lower1, upper1 = wilson(a, b, z)
    lower2, upper2 = wilson(c, d, z)
    lower = p1 - p2 - np.hypot(p1 - lower1, upper2 - p2)
    upper = p1 - p2 + np.hypot(upper1 - p1, p2 - lower2)
    return lower, upper


def ratio_deviate(a: Floats, b: Floats, c: Floats, d: Floats, null: Real) -> Floats:
    """Return Koopman's (1984) statistic: (a/n1 - null c/n2) / its standard error fitted at null."""
    n1, n2 = a + b, c + d
    # The fitted p2 is the smaller root of a quadratic, whose linear term is -(left + right).
    left = null * (n1 + c)
    right = a + n2
    p2 = 2 * (a + c) / (left + right + np.sqrt((left - right) ** 2 + 4 * null * b * d))
    p1 = null * p2
    variance = p1 * np.maximum(1 - p1, 0) / n1 + null**2 * p2 * np.maximum(1 - p2, 0) / n2
    gap = a / n1 - null * c / n2
    return np.where(gap == 0, 0.0, gap / np.sqrt(variance))


def log_ratio_variance(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Return the variance of the log of the ratio (Simel et al. 1991)."""
    return b / (a * (a + b)) + d / (c * (c + d))


def _ratio_lower(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Floats:
    # The search is on the log scale, from Wald's limit with a half added to each count.
    error = np.sqrt(log_ratio_variance(a + 0.5, b + 0.5, c + 0.5, d + 0.5))
    log_ratio = np.log((a + 0.5) / (a + b + 1) * (c + d + 1) / (c + 0.5))
    start = np.where(a == 0, np.nan, log_ratio - z * error)
    log_limit = solve(lambda y: z - ratio_deviate(a, b, c, d, np.exp(y)), start, 1 / error)
    return np.where(a == 0, 0.0, np.exp(log_limit))


def ratio_score(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Limits:
    """Return Koopman's (1984) limits for the ratio."""
    lower, exchanged = both_ways(_ratio_lower, a, b, c, d, z)
    return lower, 1 / exchanged


def log_odds_ratio_variance(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Return the variance of the log of the odds ratio (Woolf 1955)."""
    return 1 / a + 1 / b + 1 / c + 1 / d


def odds_ratio_shift(a: Floats, b: Floats, c: Floats, d: Floats, null: Real) -> Floats:
    """Return how far `a` lies above its fitted value, given the margins and that odds ratio.

    It is the root s of (a - s)(d - s) = null (b + s)(c + s) that leaves no count negative.
    """
    root = np.sqrt(
        (a - d) ** 2 + (null * (b - c)) ** 2 + null * (2 * (a + d) * (b + c) + 4 * (a * d + b * c))
    )
    return 2 * (a * d - null * b * c) / (a + d + null * (b + c) + root)


def odds_ratio_deviate(a: Floats, b: Floats, c: Floats, d: Floats, null: Real) -> Floats:
    """Return Cornfield's (1956) statistic: the shift times the root of the sum of 1 / fitted."""
    shift = odds_ratio_shift(a, b, c, d, null)
    fitted = (np.maximum(x, 0) for x in (a - shift, b + shift, c + shift, d - shift))
    return np.where(shift == 0, 0.0, shift * np.sqrt(log_odds_ratio_variance(*fitted)))


def _odds_ratio_lower(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Floats:
    # The search is on the logit of the shift, as a share of the largest that is possible.
    largest = np.minimum(a, d)

    def shift_and_fit(logit: Floats) -> tuple[Floats, tuple[Floats, Floats, Floats, Floats]]:
        shift = largest * special.expit(logit)
        rest = largest * special.expit(-logit)
        return shift, (a - largest + rest, b + shift, c + shift, d - largest + rest)

    def excess(logit: Floats) -> Floats:
        shift, fitted = shift_and_fit(logit)
        return np.log(shift * np.sqrt(log_odds_ratio_variance(*fitted)) / z)

    error = np.sqrt(log_odds_ratio_variance(a + 0.5, b + 0.5, c + 0.5, d + 0.5))
    logit = solve(excess, np.log(z / (error * largest)))
    _, (fitted_a, fitted_b, fitted_c, fitted_d) = shift_and_fit(logit)
    return np.where(largest == 0, 0.0, fitted_a * fitted_d / (fitted_b * fitted_c))


def odds_ratio_score(a: Floats, b: Floats, c: Floats, d: Floats, z: Floats) -> Limits:
    """Return Cornfield's (1956) limits for the odds ratio, without continuity correction."""
    lower, exchanged = both_ways(_odds_ratio_lower, a, b, c, d, z)
    return lower, 1 / exchanged
