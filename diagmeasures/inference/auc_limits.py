"""Confidence limits and tests for areas under ROC curves, and for differences between them."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from diagmeasures.inference import auc
from diagmeasures.inference.arrays import Floats, Integers, Limits, Real
from diagmeasures.inference.normal import chi_square_p, deviate_of_t, t_of_deviate
from diagmeasures.inference.roots import invert


@attrs.frozen(eq=False, kw_only=True)
class AreaEstimates:
    """Several areas, with what their limits need. Every array has an entry for each."""

    area: Floats
    error: Floats
    cases: Floats  # the size that the score interval gives to each class
    controls: Floats
    design_effect: Floats  # 1 for simple counts
    df: Floats  # infinite without clusters

    def take(self, positions: Integers) -> AreaEstimates:
        fields = attrs.asdict(self, recurse=False)
        return AreaEstimates(**{name: array[positions] for name, array in fields.items()})

    def logit_limits(self, z: Real) -> Limits:
        return auc.logit_limits(self.area, self.error, t_of_deviate(z, self.df))

    def logit_deviate(self, null: float) -> Floats:
        return deviate_of_t(auc.logit_deviate(self.area, self.error, null), self.df)

    def score_limits(self, z: Real) -> Limits:
        """Return Newcombe's limits at Rao and Scott's radius, t times the root of the effect."""
        radius = t_of_deviate(z, self.df) * np.sqrt(self.design_effect)
        lower, upper = auc.score_limits(self.area, self.cases, self.controls, radius)
        is_undefined = np.isnan(radius + self.area)
        return np.where(is_undefined, np.nan, lower), np.where(is_undefined, np.nan, upper)

    def score_deviate(self, null: float) -> Floats:
        radius = auc.score_deviate(self.area, self.cases, self.controls, null)
        return deviate_of_t(radius / np.sqrt(self.design_effect), self.df)

    def union_limits(self, z: Real) -> Limits:
        """Return the union of the logit and score intervals, or the latter if it is alone."""
        return auc.union(self.logit_limits(z), self.score_limits(z))

    def union_deviate(self, null: float) -> Floats:
        return auc.union_deviate(self.logit_deviate(null), self.score_deviate(null))


@attrs.frozen(eq=False)
class AreaPairs:
    """Pairs of areas, with the correlation between the two estimates of each."""

    first: AreaEstimates
    second: AreaEstimates
    correlation: Floats

    def mover_limits(self, z: Real) -> Limits:
        """Return limits for first minus second, from each area's own union limits.

        This is the method of variance estimates recovery (Zou and Donner 2008, Stat Med 27:1693).
        If a and b are the distances from the two areas to the limits that move the difference one
        way, its limit on that side lies sqrt(a^2 + b^2 - 2 r a b) away.
        """
        first, second = self.first.area, self.second.area
        first_lower, first_upper = self.first.union_limits(z)
        second_lower, second_upper = self.second.union_limits(z)
        below = self._distance(first - first_lower, second_upper - second)
        above = self._distance(first_upper - first, second - second_lower)
        return first - second - below, first - second + above

    def mover_deviate(self, null: float, z: float) -> Floats:
        """Return the signed deviate at which those limits reach the null, searching from z."""
        difference = self.first.area - self.second.area
        return invert(self.mover_limits, difference, null, np.log(z))

    def _distance(self, a: Floats, b: Floats) -> Floats:
        distance: Floats = np.sqrt(np.maximum(a * a + b * b - 2 * self.correlation * a * b, 0))
        return distance


@attrs.frozen
class WaldTest:
    statistic: float
    df: int
    denominator_df: float  # infinite where the statistic is referred to chi-square
    p_value: float


def equality_test(estimates: Floats, covariance: Floats, df: float) -> WaldTest:
    """Return Wald's test that all the estimates share one value (DeLong et al. 1988).

    With q independent contrasts the statistic W is referred to chi-square on q. If the covariance
    has finite `df`, W (df - q + 1) / (q df) is Hotelling's F on q and df - q + 1.
    """
    contrasts = np.diff(np.eye(len(estimates)), axis=0)
    variances, axes = np.linalg.eigh(contrasts @ covariance @ contrasts.T)
    varies = variances > 1e-12 * np.trace(covariance)
    distances = axes.T @ contrasts @ estimates
    statistic = float(np.sum(distances[varies] ** 2 / variances[varies]))
    rank = int(varies.sum())
    denominator_df = df - rank + 1
    if np.any(np.abs(distances[~varies]) > 1e-6) or not denominator_df > 0:
        return WaldTest(np.nan, rank, np.nan, np.nan)
    if rank == 0:
        return WaldTest(0.0, rank, denominator_df, 1.0)
    if np.isinf(df):
        return WaldTest(statistic, rank, np.inf, float(chi_square_p(statistic, rank)))
    f = statistic * denominator_df / (rank * df)
    return WaldTest(statistic, rank, denominator_df, float(special.fdtrc(rank, denominator_df, f)))
