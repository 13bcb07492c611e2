"""The delta method: a measure's gradient against the covariance of the counts."""

from collections.abc import Callable

import numpy as np

from diagmeasures.core import rates
from diagmeasures.core.cache import IdentityCache
from diagmeasures.core.table import Table, prevalence_is_fixed
from diagmeasures.inference.arrays import Floats, divide_or_zero

_STEP = 5e-5
_NUDGES = np.exp(_STEP * np.hstack([np.zeros((3, 1)), np.eye(3), -np.eye(3)]))[:, :, None]


@IdentityCache
def _neighbours(table: Table) -> tuple[Table, Floats]:
    """The table nudged along each logit, up and down, and how the logits move with the cells.

    No such step can leave the possible tables. Every measure of a report needs the same ones.
    """
    cells = rates.stacked(table.study)
    if (unknown := np.isnan(cells)).any():  # any value serves a measure that does not use it
        cells = np.where(unknown, np.nansum(cells, axis=1, keepdims=True), cells)
    hits, misses = rates.hits_and_misses(cells)
    jacobian = divide_or_zero(rates.HITS, hits.T[..., None]) - divide_or_zero(
        rates.MISSES, misses.T[..., None]
    )
    jacobian *= ((hits > 0) & (misses > 0)).T[..., None]
    if prevalence_is_fixed(table):
        jacobian[:, 2] = 0
    raised, kept = hits[:, None] * _NUDGES, misses[:, None]
    p, q = divide_or_zero(raised, raised + kept), divide_or_zero(kept, raised + kept)
    if table.origin.target is not None:
        target = np.broadcast_to(table.origin.target, table.shape).ravel()
        p[2], q[2] = target, 1 - target
    return rates.assemble(p, q, cells.sum(axis=1), table.design), jacobian


def gradient(estimate: Callable[[Table], Floats], table: Table) -> Floats:
    """The slope in each observed cell, with a row per table, along what the design left free."""
    nudged, jacobian = _neighbours(table)
    values = estimate(nudged)
    up, down = values[1:4] - values[0], values[0] - values[4:]
    # At a kink the two sides cancel, so take their root mean square, not their mean.
    steps = np.copysign(np.hypot(up, down), up + down)
    steps[np.abs(steps) < 2e-15 * np.abs(values[0])] = 0  # rounding, not a slope
    slopes: Floats = np.einsum("jt,tja->ta", steps / (_STEP * 2**0.5), jacobian)
    return slopes


def variance(estimate: Callable[[Table], Floats], table: Table) -> Floats:
    slopes, sampling = gradient(estimate, table), table.origin.sampling
    if sampling is not None:
        return sampling.variance(slopes).reshape(table.shape)
    # Poisson's variance. The gradient is blind to whatever totals the design fixed, so this is
    # exact for the binomial and the multinomial.
    found: Floats = (slopes**2 * rates.stacked(table.study)).sum(axis=1)
    return found.reshape(table.shape)
