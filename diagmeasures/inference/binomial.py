"""Intervals and tests for one proportion, given as hits and misses."""

import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats, Limits, Real
from diagmeasures.inference.normal import tail


def wilson_point(hits: Floats, misses: Floats, u: Floats) -> Limits:
    """The Wilson limit at the signed deviate u, and its complement without cancellation."""
    n = hits + misses
    half = u * u / 2
    reach = u * np.sqrt(hits * misses / np.where(n > 0, n, 1) + half / 2)
    p = np.maximum(hits + half + reach, 0)
    q = np.maximum(misses + half - reach, 0)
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
    n = hits + misses + z * z
    p, q = (hits + z * z / 2) / n, (misses + z * z / 2) / n
    reach = z * np.sqrt(p * q / n)
    return np.maximum(p - reach, 0), np.minimum(p + reach, 1)


def _beta_limits(hits: Floats, misses: Floats, z: Floats, own: float, other: float) -> Limits:
    lower = special.betaincinv(hits + own, misses + other, tail(z))
    upper = special.betainccinv(hits + other, misses + own, tail(z))
    return np.where(hits == 0, 0.0, lower), np.where(misses == 0, 1.0, upper)


def clopper_pearson(hits: Floats, misses: Floats, z: Floats) -> Limits:
    return _beta_limits(hits, misses, z, 0, 1)


def jeffreys(hits: Floats, misses: Floats, z: Floats) -> Limits:
    return _beta_limits(hits, misses, z, 0.5, 0.5)


def score_deviate(hits: Floats, misses: Floats, null: Real) -> Floats:
    excess = hits * (1 - null) - misses * null
    z = excess / np.sqrt((hits + misses) * null * (1 - null))
    return np.where((excess == 0) & (hits + misses > 0), 0.0, z)


def log_pmf(x: Floats, n: Real, p: Real) -> Floats:
    ways = special.gammaln(n + 1) - special.gammaln(x + 1) - special.gammaln(n - x + 1)
    return ways + special.xlogy(x, p) + special.xlog1py(n - x, -p)


def _at_least(x: Floats, n: Floats, p: Real) -> Floats:
    return np.where(x <= 0, 1.0, np.where(x > n, 0.0, special.betainc(x, n - x + 1, p)))


def exact_p(hits: Floats, misses: Floats, null: Real, alternative: str) -> Floats:
    """The binomial test. Two-sided, it sums the outcomes no likelier than the observed one."""
    n = hits + misses
    if alternative == "greater":
        return _at_least(hits, n, null)
    if alternative == "less":
        return _at_least(misses, n, 1 - null)
    # Mirror the problem so that the observed count is in the upper tail.
    high = hits >= n * null
    x, p = np.where(high, hits, misses), np.where(high, null, 1 - null)
    observed = log_pmf(x, n, p) + 1e-7
    inside, outside = np.full(np.shape(x), -1.0), np.floor(n * p) + 1
    while np.any(outside - inside > 1):
        middle = np.floor((inside + outside) / 2)
        rare = (middle < 0) | (log_pmf(middle, n, p) <= observed)
        inside, outside = np.where(rare, middle, inside), np.where(rare, outside, middle)
    return np.minimum(_at_least(x, n, p) + _at_least(n - inside, n, 1 - p), 1)
