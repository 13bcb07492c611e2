"""A table written as three proportions: sensitivity, specificity and prevalence."""

from collections.abc import Sequence

import numpy as np

from diagmeasures.core.table import Table, cells_of, unchecked
from diagmeasures.inference.arrays import Floats, Limits, Real

# Rows pick, from (tp, fp, fn, tn), the hits and the misses of each proportion.
HITS = np.array([[1, 0, 0, 0], [0, 0, 0, 1], [1, 0, 1, 0]], dtype=float)
MISSES = np.array([[0, 0, 1, 0], [0, 1, 0, 0], [0, 1, 0, 1]], dtype=float)


def stacked(table: Table) -> Floats:
    """The cells as a matrix with a row per table."""
    return np.array(cells_of(table)).reshape(4, -1).T


def hits_and_misses(cells: Floats) -> Limits:
    """From `stacked` cells: a row for each proportion, and a column for each table."""
    return HITS @ cells.T, MISSES @ cells.T


def assemble(
    p: Sequence[Floats] | Floats, q: Sequence[Floats] | Floats, n: Real, design: str
) -> Table:
    """The table of n subjects that has these three proportions p, with complements q."""
    ill, well = n * p[2], n * q[2]
    return unchecked(np.broadcast_arrays(ill * p[0], well * q[1], ill * q[0], well * p[1]), design)


def from_rates(
    sensitivity: Real, specificity: Real, prevalence: Real, n: Real, design: str = "cohort"
) -> Table:
    p = [np.asarray(x, dtype=float) for x in (sensitivity, specificity, prevalence)]
    return assemble(p, [1 - x for x in p], n, design)
