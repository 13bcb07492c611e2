"""The delta method: a measure's gradient against the covariance of the counts."""

from collections.abc import Callable

import numpy as np

from diagmeasures.core import sampling
from diagmeasures.core.table import Table
from diagmeasures.inference.arrays import Floats

_STEP = 5e-5
_NUDGES = np.exp(_STEP * np.hstack([np.zeros((3, 1)), np.eye(3), -np.eye(3)]))[:, :, None]


def _neighbours(table: Table) -> tuple[Table, Floats]:
    """The table nudged along each logit, up and down, and how the logits move with the cells.

    No such step can leave the possible tables. Every measure of a report needs the same ones.
    """
    if table._neighbours is None:
        cells = sampling.stacked(table.study)
        hits, misses = (cells @ sampling.HITS.T).T, (cells @ sampling.MISSES.T).T
        raised, misses = hits[:, None] * _NUDGES, misses[:, None]
        p, q = sampling.over(raised, raised + misses), sampling.over(misses, raised + misses)
        if table._study is not None:
            target = np.broadcast_to(table._target, table.shape).ravel()
            p[2], q[2] = target, 1 - target
        jacobian = sampling.logit_jacobian(cells)
        if sampling.prevalence_is_fixed(table):
            jacobian[:, 2] = 0
        nudged = sampling.assemble(p, q, cells.sum(axis=1), table.design)
        object.__setattr__(table, "_neighbours", (nudged, jacobian))
    assert table._neighbours is not None
    return table._neighbours


def gradient(estimate: Callable[[Table], Floats], table: Table) -> Floats:
    """The slope in each observed cell, with a row per table, along what the design left free."""
    nudged, jacobian = _neighbours(table)
    values = estimate(nudged)
    up, down = values[1:4] - values[0], values[0] - values[4:]
    # At a kink the two sides cancel, so take their root mean square, not their mean.
    steps = np.copysign(np.hypot(up, down), up + down)
    steps[np.abs(steps) < 2e-15 * np.abs(values[0])] = 0  # rounding, not a slope
    return np.einsum("jt,tja->ta", steps / (_STEP * 2**0.5), jacobian)


def variance(estimate: Callable[[Table], Floats], table: Table) -> Floats:
    slopes = gradient(estimate, table)
    form = np.einsum("ta,tab,tb->t", slopes, sampling.covariance_of(table), slopes)
    return np.maximum(form, 0).reshape(table.shape)
