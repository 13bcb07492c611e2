"""Each cluster's part in each estimand's totals, and the jackknife that leaves it out."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, wraps

import attrs
import numpy as np

from diagmeasures.design.design import numbered
from diagmeasures.design.linearisation import Linearisation, sparse
from diagmeasures.design.totals import Totals
from diagmeasures.inference.arrays import Flags, Floats, Integers, divide_or_zero, sums
from diagmeasures.inference.score import Function

_BLOCK = 500_000  # totals of replicates that are held at once


def _cached_by_contents(method: Callable[..., Floats]) -> Callable[..., Floats]:
    """Keep a method's answers by its arrays' contents, since every measure asks much the same."""

    @wraps(method)
    def cached(clusters: Clusters, *arrays: Floats | Flags) -> Floats:
        key = method.__name__, *(array.tobytes() for array in arrays)
        if key not in clusters.cache:
            clusters.cache[key] = method(clusters, *arrays)
        return clusters.cache[key]

    return cached


@attrs.frozen(eq=False, slots=False)
class Clusters:
    """The clusters of each estimand. One that has rows in two estimands is listed for each."""

    totals: Totals
    linearisation: Linearisation
    estimand: Integers  # of each cluster
    stratum: Integers
    # These have an entry for each total in which a cluster has a part.
    entry_cluster: Integers
    entry_column: Integers
    entry_weight: Floats
    cache: dict[object, Floats] = attrs.field(factory=dict, init=False)

    @classmethod
    def of(cls, linearisation: Linearisation, totals: Totals) -> Clusters:
        estimand, column = np.nonzero(totals.members >= 0)
        entries = linearisation.units[totals.members[estimand, column]].tocoo()
        cluster, examples = numbered(estimand[entries.row], entries.col)
        return cls(
            totals,
            linearisation,
            estimand[entries.row[examples]],
            linearisation.strata[entries.col[examples]],
            cluster,
            column[entries.row],
            entries.data.astype(float),
        )

    @cached_property
    def unbiasing(self) -> Floats:
        everybody = self.linearisation.spread(self.totals.weights, self.totals.members)
        return self.linearisation.unbiasing(everybody)

    def _weighted(self, factors: Floats | Flags) -> Floats:
        """Return each cluster's weight, with its part in each total multiplied by that factor."""
        factor = factors[self.estimand[self.entry_cluster], self.entry_column]
        return sums(self.entry_cluster, self.entry_weight * factor, len(self.estimand))

    def _by_estimand(self, values: Floats) -> Floats:
        """Return the sum over each estimand's clusters."""
        return sums(self.estimand, values, len(self.totals.weights))

    def effective_number(self, marked: Flags) -> Floats:
        """Return Kish's effective number of clusters among the marked totals."""
        weights = self._weighted(marked)
        return divide_or_zero(self._by_estimand(weights) ** 2, self._by_estimand(weights**2))

    @_cached_by_contents
    def count(self, marked: Flags) -> Floats:
        """Return the number of clusters that have a part in the marked totals."""
        return self._by_estimand(np.sign(self._weighted(marked)))

    @_cached_by_contents
    def degrees_of_freedom(self, marked: Flags) -> Floats:
        marks = self.linearisation.spread(marked.astype(float), self.totals.members)
        return self.linearisation.degrees_of_freedom(marks)

    @_cached_by_contents
    def typical_weight(self, factors: Floats) -> Floats:
        """Return sum(W^3) / sum(W^2), where W is a cluster's weight with these factors."""
        weights = self._weighted(factors)
        return divide_or_zero(self._by_estimand(weights**3), self._by_estimand(weights**2))

    @_cached_by_contents
    def count_by_weight(self, marked: Flags, factors: Floats) -> Floats:
        """Return `count`, with each cluster counted as its weight over the typical, up to 1."""
        shares = divide_or_zero(
            self._weighted(factors), self.typical_weight(factors)[self.estimand]
        )
        return self._by_estimand(np.minimum(shares, 1) * (self._weighted(marked) > 0))

    def jackknife(self, function: Function) -> Floats:
        """Return the jackknife variance of a function of the cells, for each estimand.

        In a stratum of n clusters, each is left out in turn and the others are raised by
        n / (n - 1). The stratum adds (n - 1) / n times the sum of squares of those n values about
        their mean. The only cluster of a stratum adds its squared distance from the estimate.
        The variance is not finite where some replicate leaves the function undefined.
        """
        replicates = self._replicates
        estimands = np.arange(len(self.totals.weights))
        estimates = function(self.totals.observed_cells(), estimands)
        changes = function(replicates.cells, replicates.estimand) - estimates[replicates.estimand]
        size = sums(replicates.stratum, replicates.repeats)[replicates.stratum]
        mean = sums(replicates.stratum, replicates.repeats * changes)[replicates.stratum] / size
        squares = np.where(size > 1, (size - 1) / size * (changes - mean) ** 2, changes**2)
        return sums(replicates.estimand, replicates.repeats * squares, len(estimands))

    @cached_property
    def _replicates(self) -> _Replicates:
        """Return the cells without each cluster, which all functions of them share."""
        stratum, examples = numbered(self.estimand, self.stratum)
        present = sums(stratum, None, len(examples))
        strata_sizes = self.linearisation.design.strata_sizes
        sizes = present if strata_sizes is None else strata_sizes[self.stratum[examples]]
        # A stratum's clusters that hold no row of this estimand give one replicate between them.
        with_absent = np.flatnonzero(sizes > present)
        replicate_stratum = np.concatenate([stratum, with_absent])
        repeats = np.concatenate([np.ones(len(stratum)), (sizes - present)[with_absent]])
        estimand = self.estimand[examples][replicate_stratum]

        width = self.totals.weights.shape[1]
        weights = self.entry_weight
        columns = self.entry_column
        left_out = sparse(weights, self.entry_cluster, columns, (len(estimand), width))
        by_stratum = sparse(weights, stratum[self.entry_cluster], columns, (len(sizes), width))
        gain = divide_or_zero(1, sizes - 1)[replicate_stratum, None]
        blocks = [np.empty((self.totals.cell_map.shape[2], 0))]
        for start in range(0, len(estimand), 1 + _BLOCK // width):
            block = slice(start, start + 1 + _BLOCK // width)
            removed = left_out[block].toarray()
            others = by_stratum[replicate_stratum[block]].toarray() - removed
            changes = gain[block] * others - removed
            blocks.append(_cells(self.totals.take(estimand[block]), changes))
        return _Replicates(np.hstack(blocks), estimand, replicate_stratum, repeats)


@attrs.frozen(eq=False)
class _Replicates:
    cells: Floats  # (cells, replicates)
    estimand: Integers
    stratum: Integers  # numbered apart for each estimand
    repeats: Floats


def _cells(totals: Totals, changes: Floats) -> Floats:
    """Return the cells after these changes of the totals, or nan if they are no possible table."""
    weights = totals.weights + changes
    weights[weights < 1e-12 * totals.weights] = 0  # what rounding leaves of an emptied total
    cells = np.where(totals.unknown.T, np.nan, totals.cells(weights))
    loses_verified = totals.is_unverifiable(weights) & ~totals.is_unverifiable(totals.weights)
    return np.where(loses_verified.any(axis=1) | np.any(cells < 0, axis=0), np.nan, cells)
