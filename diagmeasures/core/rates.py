"""A table written as three proportions: sensitivity, specificity and prevalence."""

from collections.abc import Sequence

import numpy as np

from diagmeasures.core.table import Table, cells_of, unchecked
from diagmeasures.inference.arrays import Floats, Limits, Real

SENSITIVITY, SPECIFICITY, PREVALENCE = range(3)  # their order, wherever an axis holds them
# Rows pick, from (tp, fp, fn, tn), the hits and the misses of each proportion.
HITS = np.array([[1, 0, 0, 0], [0, 0, 0, 1], [1, 0, 1, 0]], dtype=float)
MISSES = np.array([[0, 0, 1, 0], [0, 1, 0, 0], [0, 1, 0, 1]], dtype=float)


def stacked(table: Table) -> Floats:
    """Return the cells as a matrix shaped (tables, 4), in the order tp, fp, fn, tn."""
    return np.array(cells_of(table)).reshape(4, -1).T


def hits_and_misses(cells: Floats) -> Limits:
    """Return the three proportions' hits and misses, each shaped (3, tables), from `stacked`."""
    return HITS @ cells.T, MISSES @ cells.T


def assemble(
    p: Sequence[Floats] | Floats, q: Sequence[Floats] | Floats, n: Real, design: str
) -> Table:
    """Return the table of n subjects that has these three proportions p, with complements q.

    The complements are given, and not computed, because 1 - p would lose digits near 1.
    """
    diseased = n * p[PREVALENCE]
    healthy = n * q[PREVALENCE]
    tp, fn = diseased * p[SENSITIVITY], diseased * q[SENSITIVITY]
    tn, fp = healthy * p[SPECIFICITY], healthy * q[SPECIFICITY]
    return unchecked(np.broadcast_arrays(tp, fp, fn, tn), design)


def from_rates(
    sensitivity: Real, specificity: Real, prevalence: Real, n: Real, design: str = "cohort"
) -> Table:
    """Return the table expected of n subjects at these rates, which broadcast."""
    p = [np.asarray(x, dtype=float) for x in (sensitivity, specificity, prevalence)]
    return assemble(p, [1 - x for x in p], n, design)
