"""The delta method: a measure's gradient against the covariance of the counts."""

from collections.abc import Callable

import numpy as np

from diagmeasures.core import sampling
from diagmeasures.core.table import Table
from diagmeasures.inference.normal import Floats

_STEP = 5e-5


def gradient(estimate: Callable[[Table], Floats], table: Table) -> Floats:
    """The slope in each observed cell, with a row per table, along what the design left free."""
    cells = sampling.stacked(table.study)
    hits, misses = (cells @ sampling.HITS.T).T, (cells @ sampling.MISSES.T).T
    # Step along each logit, up and down: no step can then leave the possible tables.
    nudges = np.exp(_STEP * np.hstack([np.zeros((3, 1)), np.eye(3), -np.eye(3)]))[:, :, None]
    raised, misses = hits[:, None] * nudges, misses[:, None]
    p, q = sampling.over(raised, raised + misses), sampling.over(misses, raised + misses)
    if table._study is not None:
        target = np.broadcast_to(table._target, table.shape).ravel()
        p[2], q[2] = target, 1 - target
    values = estimate(sampling.assemble(p, q, cells.sum(axis=1), table.design))
    up, down = values[1:4] - values[0], values[0] - values[4:]
    # At a kink the two sides cancel, so take their root mean square, not their mean.
    slopes = np.where(up + down < 0, -1, 1) * np.sqrt((up**2 + down**2) / 2) / _STEP
    slopes[np.abs(slopes) * _STEP < 1e-15 * np.abs(values[0])] = 0  # rounding, not a slope
    if sampling.prevalence_is_fixed(table):
        slopes[2] = 0
    return np.einsum("jt,tja->ta", slopes, sampling.logit_jacobian(cells))


def variance(estimate: Callable[[Table], Floats], table: Table) -> Floats:
    slopes = gradient(estimate, table)
    form = np.einsum("ta,tab,tb->t", slopes, sampling.covariance_of(table), slopes)
    return np.maximum(form, 0).reshape(table.shape)
