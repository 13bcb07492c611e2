"""The delta method: a measure's variance from its gradient and the covariance of the counts.

The measure is differentiated in the logits of sensitivity, specificity and prevalence, since no
step in those can leave the possible tables. The chain rule then gives its gradient in the cells.
"""

from collections.abc import Callable

import numpy as np

from diagmeasures.core import rates
from diagmeasures.core.cache import IdentityCache
from diagmeasures.core.table import Table, prevalence_is_fixed
from diagmeasures.inference.arrays import Floats, divide_or_zero
from diagmeasures.inference.derivatives import central_differences, stencil

_STEP = 5e-5  # in a logit
_ODDS_FACTORS = np.exp(stencil(np.zeros((3, 1)), _STEP))  # shaped (rates, points, 1)


@IdentityCache
def _neighbourhood(table: Table) -> tuple[Table, Floats]:
    """Return the tables at the stencil's points, and the logits' derivatives in the cells.

    The tables are shaped (points, tables), and the derivatives (tables, rates, cells). They are
    cached because every measure of a report needs the same ones.
    """
    cells = rates.stacked(table.study)
    if (is_unknown := np.isnan(cells)).any():  # any value serves a measure that does not use it
        cells = np.where(is_unknown, np.nansum(cells, axis=1, keepdims=True), cells)
    hits, misses = rates.hits_and_misses(cells)

    # A logit is log(hits) - log(misses). That of a rate of 0 or 1 does not vary.
    of_hits = divide_or_zero(rates.HITS, hits.T[..., None])
    of_misses = divide_or_zero(rates.MISSES, misses.T[..., None])
    varies = (hits > 0) & (misses > 0)
    logits_by_cell = (of_hits - of_misses) * varies.T[..., None]
    if prevalence_is_fixed(table):
        logits_by_cell[:, rates.PREVALENCE] = 0

    moved_hits = hits[:, None] * _ODDS_FACTORS
    totals = moved_hits + misses[:, None]
    p = divide_or_zero(moved_hits, totals)
    q = divide_or_zero(misses[:, None], totals)
    if table.origin.target is not None:
        target = np.broadcast_to(table.origin.target, table.shape).ravel()
        p[rates.PREVALENCE] = target
        q[rates.PREVALENCE] = 1 - target
    return rates.assemble(p, q, cells.sum(axis=1), table.design), logits_by_cell


def gradient(estimate: Callable[[Table], Floats], table: Table) -> Floats:
    """Return a measure's derivative in each observed cell, shaped (tables, cells).

    It follows only the rates that the design left free to vary.
    """
    neighbours, logits_by_cell = _neighbourhood(table)
    by_logit = central_differences(estimate(neighbours), _STEP, kinks=True)
    by_cell: Floats = np.einsum("rt,trc->tc", by_logit, logits_by_cell)
    return by_cell


def variance(estimate: Callable[[Table], Floats], table: Table) -> Floats:
    """Return the delta method's variance: for simple counts, the sum of count times slope squared.

    That formula takes the cells for Poisson counts. The gradient is blind to whatever totals the
    design fixed, so it is also exact for the binomial and the multinomial.
    """
    slopes = gradient(estimate, table)
    if (sampling := table.origin.sampling) is not None:
        return sampling.variance(slopes).reshape(table.shape)
    variances: Floats = (slopes**2 * rates.stacked(table.study)).sum(axis=1)
    return variances.reshape(table.shape)
