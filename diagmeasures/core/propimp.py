"""Newcombe's propagating imprecision: an interval from the estimate alone.

The table is written as proportions. Each moves to its Wilson limit at a normal deviate, and the
interval is the range of the measure over all deviates whose squares sum to at most z squared.
"""

import numpy as np

from diagmeasures.core import rates
from diagmeasures.core.table import Table, prevalence_is_fixed, spread, take
from diagmeasures.core.traits import Estimator, traits_of
from diagmeasures.inference import sphere
from diagmeasures.inference.arrays import Floats, Limits, Real
from diagmeasures.inference.binomial import wilson_point

_BLOCK = 1024  # tables searched at once, which keeps the working arrays in cache


def limits(measure: Estimator, table: Table, z: Real) -> Limits:
    shape = np.broadcast_shapes(table.shape, np.shape(z))
    table, radii = spread(table, shape), np.broadcast_to(z, shape).ravel()
    found = np.empty((2, len(radii)))
    for start in range(0, len(radii), _BLOCK):
        rows = np.arange(start, min(start + _BLOCK, len(radii)))
        found[:, rows] = _search(measure, take(table, rows), radii[rows])
    centre = measure.estimate(table)
    return np.fmin(found[0].reshape(shape), centre), np.fmax(found[1].reshape(shape), centre)


def _search(measure: Estimator, table: Table, z: Floats) -> Limits:
    traits, prevalence, n = traits_of(measure), table.prevalence, table.study.n
    hits, misses = rates.hits_and_misses(rates.stacked(table.study))
    free = 3 if traits.moves_with_prevalence and not prevalence_is_fixed(table) else 2

    def value(place: Floats) -> Floats:
        pairs = [wilson_point(hits[i], misses[i], z * place[i]) for i in range(free)]
        p, q = zip(*pairs, (prevalence, 1 - prevalence), strict=True)
        return measure.estimate(rates.assemble(p, q, n, table.design))

    # The extremes of a monotone measure lie on the sphere. Any other is searched over the whole
    # ball, which is the shadow of the sphere in one more dimension.
    return sphere.extremes(value, free if traits.monotone else free + 1)
