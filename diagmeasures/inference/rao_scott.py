"""Rao and Scott's corrections of Pearson's statistic for a sampling design."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Flags, Floats, Integers, Real, divide_or_zero
from diagmeasures.inference.normal import deviate_of_t, t_of_deviate

ENOUGH_CLUSTERS = 10  # that hold an error, for the design effect to rest on the data alone


@attrs.frozen(eq=False, kw_only=True)
class Correction:
    """The design effect d of a statistic and its degrees of freedom, for several problems.

    The score interval then has the radius t sqrt(d) (Rao and Scott 1992, Biometrics 48:577).
    """

    variance: Floats  # V, under the design
    linearised_variance: Floats  # the same, where V is the jackknife's
    independent_variance: Floats  # V1, which the score interval assumes
    # What the safeguard's imagined errors add to V, and to V1.
    imagined: Floats
    imagined_independent: Floats
    least_effect: Floats
    df: Floats  # infinite without clusters
    is_safeguarded: Flags  # whether an imagined error counts at all
    in_one_cluster: Flags  # whether a class that the statistic rests on lies in a single cluster

    @classmethod
    def none(cls, size: int) -> Correction:
        """Return the correction that leaves the radius at z, as for simple counts."""
        return cls.of_effect(np.ones(size), np.full(size, np.inf))

    @classmethod
    def of_effect(cls, design_effect: Floats, df: Floats) -> Correction:
        size = len(design_effect)
        return cls(
            variance=design_effect,
            linearised_variance=design_effect,
            independent_variance=np.ones(size),
            imagined=np.zeros(size),
            imagined_independent=np.zeros(size),
            least_effect=np.zeros(size),
            df=df,
            is_safeguarded=np.zeros(size, dtype=bool),
            in_one_cluster=np.zeros(size, dtype=bool),
        )

    def take(self, problems: Integers) -> Correction:
        fields = attrs.asdict(self, recurse=False)
        return Correction(**{name: array[problems] for name, array in fields.items()})

    def where(self, is_defined: Flags) -> Correction:
        """Return the correction with nothing to remark on the problems that have no estimate."""
        return attrs.evolve(
            self,
            df=np.where(is_defined, self.df, np.inf),
            is_safeguarded=self.is_safeguarded & is_defined & self.has_limits,
            in_one_cluster=self.in_one_cluster & is_defined,
        )

    @property
    def assumed_variance(self) -> Floats:
        return self.independent_variance + self.imagined_independent

    @property
    def has_limits(self) -> Flags:
        return ~self.in_one_cluster & (self.df >= 1)

    @property
    def design_effect(self) -> Floats:
        """Return d = (V + sum of f a v) / (V1 + sum of f v), or nan where there are no limits."""
        effect = divide_or_zero(self.variance + self.imagined, self.assumed_variance)
        effect = np.where(self.assumed_variance > 0, np.maximum(effect, self.least_effect), 1)
        return np.where(self.has_limits, effect, np.nan)

    def linearised(self) -> Correction:
        return attrs.evolve(self, variance=self.linearised_variance)

    def radius(self, z: Real) -> Floats:
        """Return the radius at the confidence level of the normal deviate z."""
        radius: Floats = t_of_deviate(z, self.df) * np.sqrt(self.design_effect)
        return radius

    def deviate(self, radius: Floats) -> Floats:
        """Return the signed normal deviate whose level has this signed radius."""
        return deviate_of_t(radius / np.sqrt(self.design_effect), self.df)


def fading(clusters_with_errors: Floats) -> Floats:
    """Return f = max(0, 1 - m/10), the weight of an imagined error once m clusters hold one."""
    weight = 1 - clusters_with_errors / ENOUGH_CLUSTERS
    return np.where(weight > 1e-9, weight, 0)


@attrs.frozen
class FTest:
    """A test that several estimates share one value."""

    statistic: float  # Pearson's over the mean design effect
    design_effect: float
    numerator_df: float
    denominator_df: float
    p_value: float


def f_test(pearson: float, groups: Correction, correlation: Floats, df: float) -> FTest:
    """Return Rao and Scott's (1984, Ann Stat 12:46) second-order test of k groups' homogeneity.

    Let D be the matrix of design effects of the contrasts between the groups. Pearson's statistic
    over the trace of D is referred to F on n and n * df degrees of freedom, where n is
    trace(D)^2 / trace(D^2). `correlation` is that of the groups' estimates under the design.
    """
    observed = np.sqrt(divide_or_zero(groups.variance, groups.assumed_variance))
    effects = correlation * np.outer(observed, observed)
    np.fill_diagonal(
        effects, divide_or_zero(groups.variance + groups.imagined, groups.assumed_variance)
    )
    precision = divide_or_zero(1, groups.assumed_variance)
    common = np.sqrt(divide_or_zero(precision, precision.sum()))
    contrasts = np.eye(len(common)) - np.outer(common, common)
    eigenvalues = np.linalg.eigvalsh(contrasts @ effects @ contrasts)[1:]
    mean_effect = float(max(eigenvalues.mean(), groups.least_effect.max(), 1e-12))
    # Where the mean is raised to its floor, every contrast's effect is raised alike.
    eigenvalues += mean_effect - eigenvalues.mean()
    numerator_df = float(eigenvalues.sum() ** 2 / (eigenvalues**2).sum())
    statistic = pearson / mean_effect
    f = statistic / len(eigenvalues)
    if np.isinf(df):
        p_value = special.chdtrc(numerator_df, f * numerator_df)
    else:
        p_value = special.fdtrc(numerator_df, numerator_df * df, f)
    return FTest(statistic, mean_effect, numerator_df, numerator_df * df, float(p_value))
