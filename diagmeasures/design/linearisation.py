"""Variances by linearisation: over the sampling units, within strata, with replacement."""

from __future__ import annotations

import operator
from functools import reduce
from typing import TYPE_CHECKING

import attrs
import numpy as np

from diagmeasures.design.design import Design, numbered
from diagmeasures.inference.arrays import Floats, Integers, divide_or_zero, sums

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_PRODUCTS = 5_000_000


def sparse(values: Floats, rows: Integers, columns: Integers, shape: tuple[int, int]) -> csr_array:
    """Return the matrix with these entries, of which those in one place are summed."""
    from scipy.sparse import csr_array

    return csr_array((values, (rows, columns)), shape=shape)


def _row_sums(matrix: csr_array) -> Floats:
    return np.asarray(matrix.sum(axis=1), dtype=float).ravel()


@attrs.frozen(eq=False)
class Linearisation:
    """What each sampling unit adds to each total.

    Its methods take sparse matrices with a row for each statistic and a column for each total:
    `slopes` holds the statistic's slopes, and `marks` is positive at the totals that it rests on.
    """

    design: Design
    units: csr_array  # (totals, units); unclustered rows of one total and stratum share a column
    sizes: Floats  # how many units each column stands for
    strata: Integers  # of the columns
    products: list[csr_array]  # factors of the sums of products over the units
    centring: csr_array  # a column for each stratum: what its mean takes from those sums

    @classmethod
    def of(cls, design: Design, used: Integers, total: Integers, totals: int) -> Linearisation:
        """Sum the `used` rows by unit. `total` says to which of the `totals` each of them adds."""
        rows = design.rows.take(used)
        columns: Integers
        if rows.cluster is None:
            unit, examples = numbered(total, rows.stratum)
            sizes = sums(unit, rows.subjects)
            amounts = np.sqrt(sums(unit, rows.square))
            entry_totals = total[examples]
            columns = np.arange(len(examples))
        else:
            columns, examples = numbered(rows.cluster)
            sizes = np.ones(len(examples))
            amounts = rows.weight
            entry_totals = total
        units = sparse(amounts, entry_totals, columns, (totals, len(sizes)))

        # Without strata nothing is centred: a function of shares has influences that sum to 0.
        strata_sizes = np.zeros(1) if design.strata_sizes is None else design.strata_sizes
        strata = rows.stratum[examples]
        stratum_factor = np.where(
            strata_sizes > 1, divide_or_zero(strata_sizes, strata_sizes - 1), 1
        )
        factor = stratum_factor[strata]
        scaled = sparse(amounts * factor[columns], columns, entry_totals, (len(sizes), totals))
        has_few_products = np.sum(np.diff(scaled.indptr).astype(float) ** 2) < _MOST_PRODUCTS
        products = [units @ scaled] if has_few_products else [units, scaled]
        centred = rows.weight * np.sqrt(divide_or_zero(1, strata_sizes - 1))[rows.stratum]
        centring = sparse(centred, total, rows.stratum, (totals, len(strata_sizes)))
        return cls(design, units, sizes, strata, products, centring)

    def spread(self, values: Floats, members: Integers) -> csr_array:
        """Return the sparse form of values whose places among the totals are `members`, or -1."""
        estimand, column = np.nonzero((values != 0) & (members >= 0))
        shape = len(members), self.units.shape[0]
        return sparse(values[estimand, column], estimand, members[estimand, column], shape)

    def variance(self, slopes: csr_array) -> Floats:
        """Return each statistic's variance, before any `unbiasing`.

        A unit's influence z is the sum of its amounts times the slopes. A stratum of n units adds
        n / (n - 1) times the sum of squares of their z about its mean. Without strata the variance
        is the sum of z².
        """
        squares = _row_sums(slopes * reduce(operator.matmul, self.products, slopes))
        means = slopes @ self.centring
        return np.maximum(squares - _row_sums(means * means), 0)

    def covariance(self, slopes: csr_array) -> Floats:
        means = slopes @ self.centring
        products = reduce(operator.matmul, self.products, slopes) @ slopes.T
        return np.asarray((products - means @ means.T).toarray(), dtype=float)

    def unbiasing(self, marks: csr_array) -> Floats:
        """Return k / (k - 1) for the k units of each statistic, where its variance lacks that.

        Strata have their own such factors, and verification alone takes none.
        """
        if not self.design.is_survey or self.design.strata_sizes is not None:
            return np.ones(marks.shape[0])
        count = self.count(marks)
        return np.where(count > 1, divide_or_zero(count, count - 1), np.nan)

    def count(self, marks: csr_array) -> Floats:
        """Return the number of units that hold a row of the marked totals."""
        return np.asarray((marks @ self.units > 0) @ self.sizes, dtype=float)

    def degrees_of_freedom(self, marks: csr_array) -> Floats:
        """Return the number of those units less the number of their strata.

        Strata from which only one unit was sampled count as one stratum.
        """
        sizes = self.design.strata_sizes
        if sizes is None:
            return self.count(marks) - 1
        pooled = np.where(sizes[self.strata] > 1, self.strata, len(sizes))
        shape = len(pooled), len(sizes) + 1
        by_stratum = sparse(self.sizes, np.arange(len(pooled)), pooled, shape)
        held = (marks @ self.units > 0) @ by_stratum
        return _row_sums(held) - _row_sums(held > 0)
