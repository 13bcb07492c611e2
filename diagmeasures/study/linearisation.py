"""Variances by linearisation: over the sampling units, within strata, with replacement."""

from __future__ import annotations

import operator
from functools import reduce
from typing import TYPE_CHECKING

import attrs
import numpy as np

from diagmeasures.inference.arrays import Floats, Integers, over, sums
from diagmeasures.study.design import Design, numbered
from diagmeasures.study.layout import Layout

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_PRODUCTS = 5_000_000


def _matrix(values: Floats, rows: Integers, columns: Integers, shape: tuple[int, int]) -> csr_array:
    from scipy.sparse import csr_array

    return csr_array((values, (rows, columns)), shape=shape)


def _row_sums(matrix: csr_array) -> Floats:
    return np.asarray(matrix.sum(axis=1), dtype=float).ravel()


@attrs.frozen(eq=False)
class Linearisation:
    """What each sampling unit adds to each total. Sparse matrices have a row for each total.

    Its methods take `slopes` and `members`: a row of values for each problem, and the totals
    that they belong to.
    """

    units: csr_array  # unclustered rows of one total and stratum share a column
    sizes: Floats  # how many units each column stands for
    products: list[csr_array]  # factors of the sums of products over the units
    centring: csr_array  # a column for each stratum: what its mean takes from those sums
    row_centring: csr_array  # the same, were the rows not clustered

    @classmethod
    def of(cls, design: Design, layout: Layout) -> Linearisation:
        rows, total, totals = design.rows.take(layout.rows), layout.total_of_row, len(layout.part)
        columns: Integers
        if rows.cluster is None:
            unit, examples = numbered(total, rows.stratum)
            sizes, columns = sums(unit, rows.subjects), np.arange(len(examples))
            amounts, holders = np.sqrt(sums(unit, rows.square)), total[examples]
        else:
            columns, examples = numbered(rows.cluster)
            sizes, amounts, holders = np.ones(len(examples)), rows.weight, total
        shape = totals, len(sizes)
        units = _matrix(amounts, holders, columns, shape)

        # Without strata nothing is centred: a function of shares has influences that sum to 0.
        strata = np.zeros(1) if design.strata_sizes is None else design.strata_sizes
        factor = np.where(strata > 1, over(strata, strata - 1), 1)[rows.stratum[examples]]
        scaled = _matrix(amounts * factor[columns], columns, holders, shape[::-1])
        few = np.sum(np.diff(scaled.indptr).astype(float) ** 2) < _MOST_PRODUCTS
        stratum_rows = sums(design.rows.stratum, design.rows.subjects, len(strata)) * (strata > 1)
        centring, row_centring = (
            _matrix(
                rows.weight * np.sqrt(over(1, x))[rows.stratum],
                total,
                rows.stratum,
                (totals, len(strata)),
            )
            for x in (strata - 1, stratum_rows)
        )
        return cls(
            units, sizes, [units @ scaled] if few else [units, scaled], centring, row_centring
        )

    def _spread(self, slopes: Floats, members: Integers) -> csr_array:
        problem, column = np.nonzero((slopes != 0) & (members >= 0))
        shape = len(members), self.units.shape[0]
        return _matrix(slopes[problem, column], problem, members[problem, column], shape)

    def variance(self, slopes: Floats, members: Integers) -> Floats:
        spread = self._spread(slopes, members)
        squares = _row_sums(spread * reduce(operator.matmul, self.products, spread))
        return np.maximum(squares - self._taken(spread, self.centring), 0)

    def covariance(self, slopes: Floats, members: Integers) -> Floats:
        spread = self._spread(slopes, members)
        means = spread @ self.centring
        products = reduce(operator.matmul, self.products, spread) @ spread.T
        return np.asarray((products - means @ means.T).toarray(), dtype=float)

    def explained_by_strata(self, slopes: Floats, members: Integers) -> Floats:
        """How much of the variance of independent rows the strata remove."""
        return self._taken(self._spread(slopes, members), self.row_centring)

    @staticmethod
    def _taken(spread: csr_array, centring: csr_array) -> Floats:
        if not centring.data.any():
            return np.zeros(spread.shape[0])
        means = spread @ centring
        return _row_sums(means * means)

    def count(self, members: Integers) -> Floats:
        """The units that have a row in each problem."""
        touched = self._spread(np.ones(members.shape), members) @ self.units
        return np.asarray((touched > 0) @ self.sizes, dtype=float)

    def informative(self, marked: Floats, members: Integers) -> Floats:
        """How many units a variance of the marked totals rests on, were each unit's rows alike.

        The heavier ones count for far more, since a variance goes with the square of a weight.
        """
        weights = self._spread(marked, members) @ self.units
        squares = weights * weights
        return over(_row_sums(squares) ** 2, _row_sums(squares * squares))

    def company(self, marked: Floats, members: Integers) -> Floats:
        """For each marked total, its rows' weights times the marked weight in their own units."""
        together = self._spread(marked, members) @ self.units @ self.units.T
        problem, column = np.nonzero(marked * (members >= 0))
        found = np.zeros(members.shape)
        if len(problem):
            found[problem, column] = np.ravel(together[problem, members[problem, column]])
        return found
