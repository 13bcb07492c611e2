"""Newcombe's propagating imprecision: an interval from the estimate alone.

The table is written as proportions. Each moves to its Wilson limit at a normal deviate, and the
interval is the range of the measure over all deviates whose squares sum to at most z squared.
"""

from collections.abc import Callable

import numpy as np

from diagmeasures.core import sampling
from diagmeasures.core.table import Table
from diagmeasures.core.traits import Traits
from diagmeasures.inference import sphere
from diagmeasures.inference.arrays import Floats, Limits
from diagmeasures.inference.binomial import wilson_point

_BLOCK = 1024  # tables searched at once, which keeps the working arrays in cache


def limits(estimate: Callable[[Table], Floats], traits: Traits, table: Table, z: Floats) -> Limits:
    shape = np.broadcast_shapes(table.shape, np.shape(z))
    table, radii = table._spread(shape), np.broadcast_to(z, shape).ravel()
    found = np.empty((2, len(radii)))
    for start in range(0, len(radii), _BLOCK):
        rows = np.arange(start, min(start + _BLOCK, len(radii)))
        found[:, rows] = _search(estimate, traits, table._take(rows), radii[rows])
    return found[0].reshape(shape), found[1].reshape(shape)


def _search(estimate: Callable[[Table], Floats], traits: Traits, table: Table, z: Floats) -> Limits:
    design, study = table._sampling, table.study
    if design is None:
        cells = sampling.stacked(study)
        hits, misses = (cells @ sampling.HITS.T).T, (cells @ sampling.MISSES.T).T
    else:
        hits, misses = (x.T for x in design.counts(z))
    by_result = design is not None and design.by_result
    varying = traits.moves_with_prevalence and not sampling.prevalence_is_fixed(table)
    free = 3 if by_result or varying else 2
    prevalence = table.prevalence
    n = hits[2] + misses[2] if by_result else study.n  # corrected cells may be undefined

    def value(point: Floats) -> Floats:
        u = [z * x for x in point[:free]]
        if design is not None:
            u = [sum(design.mixing[:, i, j] * u[j] for j in range(i + 1)) for i in range(free)]
        pairs = [wilson_point(hits[i], misses[i], u[i]) for i in range(free)]
        p, q = zip(*pairs, (prevalence, 1 - prevalence), strict=True)
        moved = sampling.assemble(p, q, n, table.design, by_result)
        if by_result and table._study is not None:
            moved = moved._moved(table._target)
        return estimate(moved)

    # The extremes of a monotone measure lie on the sphere. Any other is searched over the whole
    # ball, which is the shadow of the sphere in one more dimension.
    lower, upper = sphere.extremes(value, free if traits.monotone else free + 1)
    centre = estimate(table)
    return np.fmin(lower, centre), np.fmax(upper, centre)
