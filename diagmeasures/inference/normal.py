"""Conversions between levels, normal deviates and p-values."""

import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats


def deviate_of(level: Floats) -> Floats:
    """The z that leaves `level` of the normal distribution between -z and z."""
    return -special.ndtri((1 - level) / 2)


def tail(z: Floats) -> Floats:
    """The normal probability above z."""
    return special.ndtr(-z)


def p_value(z: Floats, alternative: str = "two-sided") -> Floats:
    if alternative == "two-sided":
        return 2 * tail(np.abs(z))
    return tail(z if alternative == "greater" else -z)


def chi_square_p(statistic: Floats, df: Floats) -> Floats:
    return special.chdtrc(df, statistic)


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment. An undefined p-value is not counted in the family."""
    p = np.asarray(p_values, dtype=float)
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(p.shape, np.nan)
    steps = p[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(steps), 1)
    return adjusted
