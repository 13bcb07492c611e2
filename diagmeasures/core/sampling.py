"""How a table's counts vary from one sample to the next.

All general inference rests on two views of this: the covariance of the counts, and the table
written as three proportions, each with an effective sample size.
"""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
from scipy import special

from diagmeasures.core.table import Table
from diagmeasures.inference.arrays import Floats
from diagmeasures.inference.normal import tail

# Rows pick, from (tp, fp, fn, tn), the hits and the misses of three proportions: sensitivity,
# specificity and prevalence. Exchanging fp with fn conditions on the result instead.
HITS = np.array([[1, 0, 0, 0], [0, 0, 0, 1], [1, 0, 1, 0]], dtype=float)
MISSES = np.array([[0, 0, 1, 0], [0, 1, 0, 0], [0, 1, 0, 1]], dtype=float)
_TRANSPOSE = [0, 2, 1, 3]
_FARTHEST = 8.0  # p = 1e-15: past this deviate, t's quantiles are not to be relied on


def _array() -> Any:
    return attrs.field(eq=attrs.cmp_using(eq=lambda a, b: np.array_equal(a, b, equal_nan=True)))


@attrs.frozen
class Sampling:
    """The variability of tables that are not simple counts. The first axis runs over tables."""

    options: str  # the options that gave rise to it, for messages
    covariance: Floats = _array()  # of the four cells
    hits: Floats = _array()
    misses: Floats = _array()
    subjects: Floats = _array()  # behind each proportion
    units: Floats = _array()  # the effective number of sampling units behind each
    mixing: Floats = _array()  # a lower-triangular root of the proportions' correlation
    by_result: bool = False
    clustered: bool = False

    def take(self, positions: Any) -> Sampling:
        rows, arrays = (
            np.ravel(positions),
            ("covariance", "hits", "misses", "subjects", "units", "mixing"),
        )
        return attrs.evolve(self, **{name: getattr(self, name)[rows] for name in arrays})

    def counts(self, z: Floats) -> tuple[Floats, Floats]:
        """The hits and misses for limits at each table's deviate z.

        Korn and Graubard: discount for the degrees of freedom, and never exceed the real count.
        The discount grows with z, or a few clusters would give p-values far too small.
        """
        beyond = tail(np.clip(z, 1e-2, _FARTHEST))[:, None]
        few, many = (
            special.stdtrit(np.maximum(x - 1, 1), beyond) for x in (self.units, self.subjects)
        )
        factor = np.minimum((many / few) ** 2, over(self.subjects, self.hits + self.misses))
        return self.hits * factor, self.misses * factor


def stacked(table: Table) -> Floats:
    """The cells as a matrix with a row per table."""
    return np.array(table._cells).reshape(4, -1).T


def over(part: Floats, whole: Floats) -> Floats:
    """A quotient that is zero for an empty cell, which never varies."""
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1), 0.0)


def logit_jacobian(cells: Floats) -> Floats:
    """How the logit of each proportion moves with each cell."""
    hits, misses = cells @ HITS.T, cells @ MISSES.T
    jacobian = over(HITS, hits[..., None]) - over(MISSES, misses[..., None])
    return jacobian * ((hits > 0) & (misses > 0))[..., None]


def assemble(p: Floats, q: Floats, n: Floats, design: str, by_result: bool = False) -> Table:
    """The table of n subjects that has these three proportions p, with complements q."""
    first, second = n * p[2], n * q[2]
    cells = np.broadcast_arrays(first * p[0], second * q[1], first * q[0], second * p[1])
    return Table._make([cells[i] for i in _TRANSPOSE] if by_result else cells, design)


def from_rates(sensitivity: Floats, specificity: Floats, prevalence: Floats, n: Floats) -> Table:
    p = [np.asarray(x, dtype=float) for x in (sensitivity, specificity, prevalence)]
    return assemble(p, [1 - x for x in p], n, "cohort")


def linearised(totals: Floats, products: Floats, units: Floats) -> Floats:
    """The covariance of cell totals, from the sums of their products within k sampling units."""
    units = np.asarray(units, dtype=float)[..., None, None]
    centred = products - totals[..., :, None] * totals[..., None, :] / units
    return np.where(units > 1, centred * units / (units - 1), np.nan)


def effective_units(picks: Floats, totals: Floats, products: Floats) -> Floats:
    """Kish's number of sampling units behind the cells that each row of `picks` marks.

    It, not the count of all units, says how well a variance is known: if five patients have all
    the lesions, five carry the variance of sensitivity.
    """
    return over((totals @ picks.T) ** 2, np.einsum("ja,...ab,jb->...j", picks, products, picks))


def unbiasing(effective: Floats, units: Floats) -> Floats:
    """What turns linearisation's k/(k-1) into the same factor for the effective units."""
    return effective / (effective - 1) * (units - 1) / units


def _root(correlation: Floats) -> Floats:
    """Cholesky's factor, written out because perfect correlation must not raise."""
    root = np.zeros_like(correlation)
    for i in range(3):
        for j in range(i + 1):
            rest = correlation[:, i, j] - (root[:, i] * root[:, j]).sum(axis=-1)
            if i == j:
                root[:, i, i] = np.sqrt(np.where(rest > 1e-10, rest, 0))
            else:
                root[:, i, j] = over(rest, root[:, j, j])
    return root


def survey(
    options: str, totals: Floats, products: Floats, subjects: Floats, units: Floats, clustered: bool
) -> Sampling:
    """Sampling in clusters or with weights.

    `units` counts each table's sampling units, and `subjects` holds its unweighted cells.
    """
    covariance = linearised(totals, products, units)
    jacobian = logit_jacobian(totals)
    of_logits = jacobian @ covariance @ jacobian.transpose(0, 2, 1)
    hits, misses = totals @ HITS.T, totals @ MISSES.T
    p, q = over(hits, hits + misses), over(misses, hits + misses)
    variance = np.diagonal(of_logits, axis1=1, axis2=2)
    groups = HITS + MISSES
    observed = subjects @ groups.T
    varies = variance * p * q * observed > 1e-9
    # At 0% or 100% the data cannot show how alike a unit's rows are: take them as identical.
    kish = effective_units(groups, totals, products)
    size = np.where(
        varies & (kish > 1), unbiasing(kish, units[:, None]) ** -1 / (variance * p * q), kish
    )
    scale = np.where(varies, np.sqrt(variance), np.inf)
    correlation = np.nan_to_num(of_logits / scale[:, :, None] / scale[:, None, :])
    correlation[:, range(3), range(3)] = 1
    return Sampling(
        options,
        covariance,
        size * p,
        size * q,
        observed,
        kish,
        _root(correlation),
        clustered=clustered,
    )


def verified(cells: Floats, positives: Floats, negatives: Floats) -> tuple[Floats, Sampling]:
    """Begg and Greenes' corrected cells, from the verified cells and everybody's test result."""
    flipped = cells[:, _TRANSPOSE]
    hits, misses = flipped @ HITS.T, flipped @ MISSES.T
    hits[:, 2], misses[:, 2] = positives, negatives
    size = hits + misses
    tested = np.stack([positives, negatives, positives + negatives], axis=-1)
    p = np.where(tested > 0, hits / size, 0)
    q = np.where(tested > 0, misses / size, 0)
    corrected = stacked(assemble(p.T, q.T, tested[:, 2], "cohort", by_result=True))
    slopes = np.zeros((len(cells), 3, 4))
    slopes[:, 0, 0], slopes[:, 0, 1] = positives, -positives
    slopes[:, 1, 3], slopes[:, 1, 2] = negatives, -negatives
    slopes[:, 2] = tested[:, 2:] * np.stack([p[:, 0], q[:, 0], -q[:, 1], -p[:, 1]], axis=-1)
    covariance = np.einsum("tja,tj,tjb->tab", slopes, over(p * q, size), slopes)
    mixing = np.broadcast_to(np.eye(3), (len(cells), 3, 3))
    return corrected, Sampling(
        "verification", covariance, hits, misses, size, size, mixing, by_result=True
    )


def covariance_of(table: Table) -> Floats:
    """The covariance of the observed cells, with a row per table.

    Simple counts are given their Poisson covariance: `delta.gradient` is blind to whatever
    totals the design fixed, so this is exact for the binomial and the multinomial.
    """
    if table._sampling is not None:
        return table._sampling.covariance
    return stacked(table.study)[:, :, None] * np.eye(4)


def prevalence_is_fixed(table: Table) -> bool:
    return table._study is not None or table.design == "case-control"
