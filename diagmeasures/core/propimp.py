"""Newcombe's propagating imprecision: an interval from the estimate alone.

The table is written as proportions. Each moves to its Wilson limit at a normal deviate, and the
interval is the range of the measure over all deviates whose squares sum to at most z squared.
"""

import numpy as np

from diagmeasures.core import rates
from diagmeasures.core.shape import shape_of
from diagmeasures.core.table import Table, broadcast_to, prevalence_is_fixed, take
from diagmeasures.core.traits import Estimator, traits_of
from diagmeasures.inference import sphere
from diagmeasures.inference.arrays import Flags, Floats, Integers, Limits, Real
from diagmeasures.inference.binomial import wilson_point

_BLOCK = 1024  # tables searched at once, which keeps the working arrays in cache
_NEWTON_BLOCK = 2048  # Newton's method has fewer points for each table


def limits(measure: Estimator, table: Table, z: Real) -> Limits:
    """Return the limits at the deviate z, in the shape to which it and the table broadcast."""
    shape = np.broadcast_shapes(table.shape, np.shape(z))
    table = broadcast_to(table, shape)
    radii = np.broadcast_to(z, shape).ravel()
    lower, upper = _search(measure, take(table, np.arange(len(radii))), radii)
    estimate = measure.estimate(table)
    return np.fmin(lower.reshape(shape), estimate), np.fmax(upper.reshape(shape), estimate)


def _search(measure: Estimator, table: Table, z: Floats) -> Floats:
    """Return the measure's least and greatest value for a flat array of tables, shaped (2, tables).

    Newton's method is tried where it suits, and the pattern search takes the tables that are left.
    """
    ends = np.full((2, len(z)), np.nan)
    for rows in _blocks(_suits_newton(measure, table, z), _NEWTON_BLOCK):
        ends[:, rows] = _newton_search(measure, take(table, rows), z[rows])
    for rows in _blocks(np.isnan(ends).any(axis=0), _BLOCK):
        ends[:, rows] = _pattern_search(measure, take(table, rows), z[rows])
    return ends


def _blocks(is_wanted: Flags, size: int) -> list[Integers]:
    """Return the positions of the wanted tables, in blocks of at most `size`."""
    rows = np.flatnonzero(is_wanted)
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _count_free_rates(measure: Estimator, table: Table) -> int:
    """Return 3 if the prevalence moves, as sensitivity and specificity always do, or else 2."""
    return 3 if traits_of(measure).moves_with_prevalence and not prevalence_is_fixed(table) else 2


def _suits_newton(measure: Estimator, table: Table, z: Floats) -> Flags:
    """Return, for each table, whether Newton's method can be trusted with the measure.

    The measure must be a smooth function of three free rates, and monotone in sensitivity and in
    specificity. With two free rates there are few tables to enumerate, and the pattern search is
    short.
    """
    if _count_free_rates(measure, table) < 3 or traits_of(measure).rough:
        return np.zeros(table.shape, dtype=bool)
    shape = shape_of(measure)
    if not (shape.smooth and shape.trends[rates.SENSITIVITY] and shape.trends[rates.SPECIFICITY]):
        return np.zeros(table.shape, dtype=bool)
    # The rate of a small group ranges so widely that the measure often has several local extremes.
    has_large_groups = np.minimum(table.diseased, table.healthy) > z**2
    # With two empty cells neither rate can move outwards, so an extreme may lie inside the ball.
    empty_cells = np.sum(rates.stacked(table) == 0, axis=1)
    is_suited: Flags = has_large_groups & (empty_cells <= 1)
    return is_suited


def _newton_search(measure: Estimator, table: Table, z: Floats) -> Limits:
    """Return the extremes for tables with three free rates, or nan where Newton's method fails."""
    hits, misses = rates.hits_and_misses(rates.stacked(table))
    n = table.n
    # A rate of 0 or 1 moves only inwards, and the flat side would trap the search. So both signs
    # of its deviate move it inwards, which makes the measure a smooth, even function of it.
    inwards = np.sign(misses - hits)
    is_even = (hits == 0) | (misses == 0)

    def value(coordinates: Floats, rows: Integers) -> Floats:
        pairs = []
        for i, u in enumerate(z[rows] * coordinates):
            even = np.flatnonzero(is_even[i][rows])
            u[..., even] = np.copysign(u[..., even], inwards[i][rows[even]])
            pairs.append(wilson_point(hits[i][rows], misses[i][rows], u))
        p, q = zip(*pairs, strict=True)
        return measure.estimate(rates.assemble(p, q, n[rows], table.design))

    return sphere.smooth_extremes(value, is_even)


def _pattern_search(measure: Estimator, table: Table, z: Floats) -> Limits:
    """Return the extremes of any measure, at several times the cost of Newton's method."""
    prevalence = table.prevalence
    n = table.study.n
    hits, misses = rates.hits_and_misses(rates.stacked(table.study))
    free = _count_free_rates(measure, table)

    def value(coordinates: Floats) -> Floats:
        pairs = [wilson_point(hits[i], misses[i], z * coordinates[i]) for i in range(free)]
        p, q = zip(*pairs, (prevalence, 1 - prevalence), strict=True)
        return measure.estimate(rates.assemble(p, q, n, table.design))

    # The extremes of a monotone measure lie on the sphere. Any other is searched over the whole
    # ball, which is the projection of the sphere in one more dimension.
    return sphere.extremes(value, free if traits_of(measure).monotone else free + 1)
