"""Conversions between levels, normal deviates and p-values."""

import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats, Real

_FARTHEST = 30.0  # the tail beyond a much larger deviate underflows
OPPOSITE_ALTERNATIVE = {"greater": "less", "less": "greater", "two-sided": "two-sided"}


def deviate_of(level: Real) -> Floats:
    """Return the z that leaves `level` of the normal distribution between -z and z."""
    z: Floats = -special.ndtri((1 - np.asarray(level, dtype=float)) / 2)
    return z


def t_deviate_of(level: float, df: Real) -> Floats:
    """Return the t that leaves `level` of Student's distribution between -t and t.

    Infinite degrees of freedom give the normal deviate.
    """
    return np.asarray(-special.stdtrit(np.minimum(df, 1e10), (1 - level) / 2), dtype=float)


def t_of_deviate(z: Real, df: Real) -> Floats:
    """Return the quantile of Student's t that has the same tail as the positive deviate z."""
    # Past the farthest deviate, t is extrapolated in proportion to z.
    stretch = np.maximum(np.asarray(z) / _FARTHEST, 1)
    t = -special.stdtrit(np.minimum(df, 1e10), tail(z / stretch)) * stretch
    return np.where(np.isinf(df), z, t)


def deviate_of_t(t: Real, df: Real) -> Floats:
    """Return the signed normal deviate that has the same tail as Student's t."""
    z = np.copysign(special.ndtri(special.stdtr(np.minimum(df, 1e10), -np.abs(t))), t)
    return np.where(np.isinf(df) | np.isinf(z), t, z)


def tail(z: Real) -> Floats:
    """Return the normal probability above z."""
    return special.ndtr(-np.asarray(z, dtype=float))


def p_value(z: Real, alternative: str = "two-sided") -> Floats:
    if alternative == "two-sided":
        return 2 * tail(np.abs(z))
    return tail(z if alternative == "greater" else -z)


def chi_square_p(statistic: Real, df: Real) -> Floats:
    return np.asarray(special.chdtrc(df, statistic), dtype=float)[()]


def holm(p_values: Floats) -> Floats:
    """Return Holm's step-down adjusted p-values. An undefined one is not counted in the family.

    The i-th smallest of m is multiplied by m - i + 1, and none may fall below an earlier one.
    """
    p = np.asarray(p_values, dtype=float)
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(p.shape, np.nan)
    scaled = p[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return adjusted
