"""Intervals and tests for one proportion, given as hits x and misses, n in all.

The arguments are arrays that broadcast, and z is a normal deviate: 1.96 for a 95% interval.
"""

import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats, Limits, Real
from diagmeasures.inference.normal import tail


def wilson_point(hits: Floats, misses: Floats, u: Floats) -> Limits:
    """Return Wilson's (1927) limit at the signed deviate u, and its complement.

    The limit is (x + u²/2 + u sqrt(x (n - x) / n + u²/4)) / (n + u²). The complement is computed
    in the same way from the misses, which avoids cancellation near 1.
    """
    n = hits + misses
    half_square = u * u / 2
    shift = u * np.sqrt(hits * misses / np.where(n > 0, n, 1) + half_square / 2)
    p = np.maximum(hits + half_square + shift, 0)
    q = np.maximum(misses + half_square - shift, 0)
    if not np.all(n):
        # With no subjects the proportion is unknown: a half at u = 0, and either end beside it.
        unknown = (n == 0) & (u == 0)
        p = p + unknown
        q = q + unknown
    total = p + q
    return p / total, q / total


def wilson(hits: Floats, misses: Floats, z: Floats) -> Limits:
    return wilson_point(hits, misses, -z)[0], wilson_point(hits, misses, z)[0]


def agresti_coull(hits: Floats, misses: Floats, z: Floats) -> Limits:
    """Return Agresti and Coull's (1998) limits: Wald's, with z²/2 added to hits and to misses."""
    n = hits + misses + z * z
    p = (hits + z * z / 2) / n
    q = (misses + z * z / 2) / n
    half_width = z * np.sqrt(p * q / n)
    return np.maximum(p - half_width, 0), np.minimum(p + half_width, 1)


def _beta_limits(hits: Floats, misses: Floats, z: Floats, a: float, b: float) -> Limits:
    """Return quantiles of Beta(hits + a, misses + b) below, Beta(hits + b, misses + a) above."""
    lower = special.betaincinv(hits + a, misses + b, tail(z))
    upper = special.betainccinv(hits + b, misses + a, tail(z))
    return np.where(hits == 0, 0.0, lower), np.where(misses == 0, 1.0, upper)


def clopper_pearson(hits: Floats, misses: Floats, z: Floats) -> Limits:
    """Return Clopper and Pearson's (1934) exact limits."""
    return _beta_limits(hits, misses, z, 0, 1)


def jeffreys(hits: Floats, misses: Floats, z: Floats) -> Limits:
    """Return the equal-tailed limits under the Jeffreys prior (Brown et al. 2001)."""
    return _beta_limits(hits, misses, z, 0.5, 0.5)


def score_deviate(hits: Floats, misses: Floats, null: Real) -> Floats:
    """Return the score statistic for the null p: (x - n p) / sqrt(n p (1 - p))."""
    excess = hits * (1 - null) - misses * null
    z = excess / np.sqrt((hits + misses) * null * (1 - null))
    return np.where((excess == 0) & (hits + misses > 0), 0.0, z)


def log_pmf(x: Floats, n: Real, p: Real) -> Floats:
    """Return the log of the binomial probability of x hits."""
    log_choose = special.gammaln(n + 1) - special.gammaln(x + 1) - special.gammaln(n - x + 1)
    return log_choose + special.xlogy(x, p) + special.xlog1py(n - x, -p)


def _at_least(x: Floats, n: Floats, p: Real) -> Floats:
    """Return the binomial probability of x hits or more."""
    return np.where(x <= 0, 1.0, np.where(x > n, 0.0, special.betainc(x, n - x + 1, p)))


def exact_p(hits: Floats, misses: Floats, null: Real, alternative: str) -> Floats:
    """Return the binomial test's p. Two-sided, it sums the outcomes no likelier than this one."""
    n = hits + misses
    if alternative == "greater":
        return _at_least(hits, n, null)
    if alternative == "less":
        return _at_least(misses, n, 1 - null)
    # Mirror the problem so that the observed count is in the upper tail.
    is_high = hits >= n * null
    x = np.where(is_high, hits, misses)
    p = np.where(is_high, null, 1 - null)
    threshold = log_pmf(x, n, p) + 1e-7  # the allowance is for ties
    # Bisect for the last count of the lower tail, between one that is in it and one that is not.
    in_tail = np.full(np.shape(x), -1.0)
    past_tail = np.floor(n * p) + 1
    while np.any(past_tail - in_tail > 1):
        middle = np.floor((in_tail + past_tail) / 2)
        is_as_rare = (middle < 0) | (log_pmf(middle, n, p) <= threshold)
        in_tail = np.where(is_as_rare, middle, in_tail)
        past_tail = np.where(is_as_rare, past_tail, middle)
    return np.minimum(_at_least(x, n, p) + _at_least(n - in_tail, n, 1 - p), 1)
