"""The likelihood of counts of cells, of which some subjects are known only by their stratum.

A cell has n verified subjects and expects m subjects in all, verified or not. A stratum of
verification has U unverified subjects and expects M, the sum of its cells' m. Apart from the
chances of being verified, the Poisson log likelihood is

    sum over cells of (n log m - m)  +  sum over strata of U log M.

Where everybody is verified, the second sum vanishes. A function of shares has the same fits under
this likelihood as under the multinomial or the product of binomials.
"""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.inference.arrays import Flags, Floats, Integers, divide_or_zero, scatter


@attrs.frozen(eq=False)
class Counts:
    """The counts of several separate problems. Each array is shaped (problems, cells)."""

    observed: Floats
    is_cell: Flags  # False where a problem with fewer cells than the others is padded
    stratum: Integers  # a number under the number of cells
    unverified: Floats  # the U of each cell's stratum

    @classmethod
    def all_verified(cls, observed: Floats) -> Counts:
        stratum = np.zeros(observed.shape, dtype=np.intp)
        return cls(observed, np.ones(observed.shape, dtype=bool), stratum, np.zeros(observed.shape))

    def take(self, problems: Integers) -> Counts:
        return Counts(*(array[problems] for array in attrs.astuple(self, recurse=False)))

    @property
    def is_empty(self) -> Flags:
        is_empty: Flags = self.is_cell & (self.observed == 0)
        return is_empty

    def padded(self, pseudo_count: Floats) -> Counts:
        """Return these counts with each problem's pseudo-count in its empty cells."""
        observed = np.where(self.is_empty, pseudo_count[:, None], self.observed)
        return attrs.evolve(self, observed=observed)

    def stratum_sums(self, values: Floats) -> Floats:
        """Return for each cell the sum of these values over its stratum.

        The values may have further axes in front.
        """
        sums = scatter(values * self.is_cell, self.stratum, self.stratum.shape[1])
        return np.take_along_axis(sums, np.broadcast_to(self.stratum, values.shape), axis=-1)

    def unverified_over(self, values: Floats) -> Floats:
        """Return U over the stratum's sum of these values."""
        if not self.unverified.any():
            return self.unverified
        return divide_or_zero(self.unverified, self.stratum_sums(values))

    def estimate(self) -> Floats:
        """Return the m of greatest likelihood, which are Begg and Greenes's corrected counts."""
        return self.observed * (1 + self.unverified_over(self.observed))

    def score(self, expected: Floats) -> Floats:
        """Return the gradient of the log likelihood in m."""
        gradient = divide_or_zero(self.observed, expected) + self.unverified_over(expected) - 1
        return gradient * self.is_cell

    def pearson(self, expected: Floats) -> tuple[Floats, Floats]:
        """Return Pearson's statistic over the verified and the unverified, and its gradient in m.

        With a share p of its stratum verified, a cell expects p m verified subjects, and adds
        (1 - p) m to the unverified subjects whom its stratum expects.
        """
        verified_share = 1 / (1 + self.unverified_over(self.observed))
        verified_ratio = divide_or_zero(self.observed, verified_share * expected)
        unverified_ratio = divide_or_zero(self.unverified_over(expected), 1 - verified_share)
        terms = verified_share * (verified_ratio - 1) ** 2
        terms += (1 - verified_share) * (unverified_ratio - 1) ** 2
        gradient = 1 - verified_share * verified_ratio**2
        gradient -= (1 - verified_share) * unverified_ratio**2
        return (terms * expected * self.is_cell).sum(axis=1), gradient * self.is_cell
