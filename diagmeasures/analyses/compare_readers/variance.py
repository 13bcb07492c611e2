"""Obuchowski and Rockette's analysis of variance, with Hillis's degrees of freedom."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats
from diagmeasures.inference.normal import t_deviate_of

_NOISE = 1e-24  # a mean square that is rounding, as a share of the values' own


@attrs.frozen
class Error:
    """A mean square for error, in which readers and cases both have their part."""

    mean_square: float
    df: float

    @classmethod
    def of(cls, of_readers: float, df: int, of_cases: float, values: Floats) -> Error:
        total = np.float64(of_readers + np.maximum(of_cases, 0))
        noise = _NOISE * np.mean(values**2)
        if total <= noise:
            return cls(0.0, np.nan)
        return cls(total, np.inf if of_readers <= noise else df * (total / of_readers) ** 2)

    def limits(self, estimate: float, share: float, level: float) -> tuple[float, float, float]:
        """The standard error and both limits, if the variance is this share of the mean square."""
        error = np.sqrt(self.mean_square * share)
        reach = float(t_deviate_of(level, self.df)) * error
        return error, estimate - reach, estimate + reach

    def test(self, mean_square: float, df: int) -> tuple[float, float]:
        """F, and its p-value."""
        if not self.mean_square > 0:
            return np.nan, np.nan
        statistic = mean_square / self.mean_square
        return statistic, float(special.fdtrc(df, min(self.df, 1e10), statistic))


@attrs.frozen(eq=False)
class Analysis:
    values: Floats  # by modality and reader
    covariances: Floats  # by modality and reader, twice over

    def _mean_covariance(self, same_modality: bool, same_reader: bool) -> float:
        modalities, readers = (np.eye(size, dtype=bool) for size in self.values.shape)
        chosen = (modalities == same_modality)[:, None, :, None] & (readers == same_reader)[:, None]
        return float(self.covariances[chosen].mean()) if chosen.any() else np.nan

    @property
    def between_modalities(self) -> float:
        return float(self.values.shape[1] * self.values.mean(axis=1).var(ddof=1))

    def _interaction(self) -> tuple[float, int]:
        within = self.values - self.values.mean(axis=1, keepdims=True)
        df = (self.values.shape[0] - 1) * (self.values.shape[1] - 1)
        return float(np.sum((within - within.mean(axis=0)) ** 2) / df), df

    def error_of_differences(self) -> Error:
        shared = self._mean_covariance(True, False) - self._mean_covariance(False, False)
        return Error.of(*self._interaction(), self.values.shape[1] * shared, self.values)

    def error_of_mean(self, modality: int) -> Error:
        """From that modality's readings alone."""
        values, covariances = self.values[modality], self.covariances[modality, :, modality]
        shared = covariances[~np.eye(len(values), dtype=bool)].mean()
        return Error.of(values.var(ddof=1), len(values) - 1, len(values) * shared, values)

    def components(self) -> dict[str, float]:
        """For planning another study. Like any moment estimate, one may be negative."""
        error, cov1, cov2, cov3 = (
            self._mean_covariance(modality, reader)
            for reader in (True, False)
            for modality in (True, False)
        )
        interaction, modalities = self._interaction()[0], len(self.values)
        of_readers = self.values.mean(axis=0).var(ddof=1)
        return {
            "var_reader": of_readers - interaction / modalities - cov1 + cov3,
            "var_modality_reader": interaction - error + cov1 + cov2 - cov3,
            "var_error": error,
            "cov1": cov1,
            "cov2": cov2,
            "cov3": cov3,
        }
