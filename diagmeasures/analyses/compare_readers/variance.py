"""Obuchowski and Rockette's analysis of variance, with the degrees of freedom of Hillis (2007).

The value of reader j in modality i is modelled as

    value[i, j] = mean + modality[i] + reader[j] + interaction[i, j] + error[i, j]

Modalities are fixed and readers are random. The errors are correlated, since everybody read the
same cases: Cov1 is their covariance for one reader in two modalities, Cov2 for two readers in one
modality, and Cov3 for two readers in two modalities. With r readers, the error term is

    MS(interaction) + r max(Cov2 - Cov3, 0)   for a difference between modalities
    MS(readers) + r max(Cov2, 0)              for one modality's mean, from its own readings

Its degrees of freedom are those of the mean square MS, times (error term / MS)^2.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats
from diagmeasures.inference.normal import t_deviate_of

_ROUNDING = 1e-24  # a mean square under this share of the values' own is only rounding error


@attrs.frozen
class ErrorTerm:
    """The denominator of an F statistic, to which both readers and cases contribute."""

    mean_square: float
    df: float

    @classmethod
    def of(cls, from_readers: float, df: int, from_cases: float, values: Floats) -> ErrorTerm:
        """Add the cases' part to the readers' mean square, which has `df` degrees of freedom."""
        total = np.float64(from_readers + np.maximum(from_cases, 0))
        negligible = _ROUNDING * np.mean(values**2)
        if total <= negligible:
            return cls(0.0, np.nan)
        if from_readers <= negligible:
            return cls(total, np.inf)
        return cls(total, df * (total / from_readers) ** 2)

    def limits(self, estimate: float, std_error: float, level: float) -> tuple[float, float]:
        half_width = float(t_deviate_of(level, self.df)) * std_error
        return estimate - half_width, estimate + half_width

    def f_test(self, mean_square: float, df: int) -> tuple[float, float]:
        """Return F and its p-value, for a mean square on `df` degrees of freedom."""
        if not self.mean_square > 0:
            return np.nan, np.nan
        statistic = mean_square / self.mean_square
        return statistic, float(special.fdtrc(df, min(self.df, 1e10), statistic))


@attrs.frozen(eq=False)
class Anova:
    values: Floats  # (modalities, readers)
    covariances: Floats  # (modalities, readers, modalities, readers)

    @property
    def modalities(self) -> int:
        return int(self.values.shape[0])

    @property
    def readers(self) -> int:
        return int(self.values.shape[1])

    @property
    def modality_mean_square(self) -> float:
        return float(self.readers * self.values.mean(axis=1).var(ddof=1))

    @property
    def _interaction_df(self) -> int:
        return (self.modalities - 1) * (self.readers - 1)

    @property
    def _interaction_mean_square(self) -> float:
        within_modality = self.values - self.values.mean(axis=1, keepdims=True)
        residuals = within_modality - within_modality.mean(axis=0)
        return float(np.sum(residuals**2) / self._interaction_df)

    def _mean_covariance(self, *, same_modality: bool, same_reader: bool) -> float:
        modality_pairs = np.eye(self.modalities, dtype=bool) == same_modality
        reader_pairs = np.eye(self.readers, dtype=bool) == same_reader
        pairs = modality_pairs[:, None, :, None] & reader_pairs[None, :, None, :]
        return float(self.covariances[pairs].mean()) if pairs.any() else np.nan

    def error_of_differences(self) -> ErrorTerm:
        cov2 = self._mean_covariance(same_modality=True, same_reader=False)
        cov3 = self._mean_covariance(same_modality=False, same_reader=False)
        from_cases = self.readers * (cov2 - cov3)
        return ErrorTerm.of(
            self._interaction_mean_square, self._interaction_df, from_cases, self.values
        )

    def error_of_mean(self, modality: int) -> ErrorTerm:
        """Return the error term of one modality's mean, from that modality's readings alone."""
        values = self.values[modality]
        covariances = self.covariances[modality, :, modality]
        cov2 = covariances[~np.eye(self.readers, dtype=bool)].mean()
        return ErrorTerm.of(values.var(ddof=1), self.readers - 1, self.readers * cov2, values)

    def variance_components(self) -> dict[str, float]:
        """Return what planning another study needs. Being moment estimates, some may be below 0."""
        var_error = self._mean_covariance(same_modality=True, same_reader=True)
        cov1 = self._mean_covariance(same_modality=False, same_reader=True)
        cov2 = self._mean_covariance(same_modality=True, same_reader=False)
        cov3 = self._mean_covariance(same_modality=False, same_reader=False)
        interaction = self._interaction_mean_square
        between_readers = self.values.mean(axis=0).var(ddof=1)
        return {
            "var_reader": between_readers - interaction / self.modalities - cov1 + cov3,
            "var_modality_reader": interaction - var_error + cov1 + cov2 - cov3,
            "var_error": var_error,
            "cov1": cov1,
            "cov2": cov2,
            "cov3": cov3,
        }
