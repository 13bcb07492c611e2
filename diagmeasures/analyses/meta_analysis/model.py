"""The bivariate model at its maximum likelihood, or a simpler one where studies are few.

`likelihood` gives the model's formula. A simpler model holds entries of its Cholesky factor at 0.
"""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from diagmeasures.analyses.meta_analysis.likelihood import (
    CHOLESKY,
    MEANS,
    Likelihood,
    cholesky_factor,
)
from diagmeasures.core.errors import DataError
from diagmeasures.inference.arrays import Flags, Floats, Integers, sums
from diagmeasures.inference.derivatives import jacobian, pointwise

_LEAST_DF_FOR_CORRELATION = 3
# These two are standard deviations of logits. Beyond the largest, most studies are at 0% or 100%
# and the quadrature fails.
_NEGLIGIBLE_SD = 1e-3
_LARGEST_SD = 6.0
_STARTING_CORRELATIONS = (-0.8, 0.0, 0.8)  # the likelihood may have a mode at each end


@attrs.frozen(eq=False)
class ArmCounts:
    """The studies' counts, shaped (studies, arms). The arms are the diseased, then the healthy."""

    correct: Floats
    subjects: Floats
    level: Integers  # the level of `by` whose mean the arm has

    @property
    def levels(self) -> int:
        return int(self.level.max()) + 1

    @property
    def mean_index(self) -> Integers:
        return 2 * self.level + np.arange(2)

    def sum_by_level(self, values: Floats) -> Floats:
        """Return the sums of values shaped (studies, arms), shaped (levels, arms)."""
        return sums(self.mean_index.ravel(), values.ravel(), 2 * self.levels).reshape(-1, 2)

    @property
    def pooled_logits(self) -> Floats:
        correct = self.sum_by_level(self.correct)
        incorrect = self.sum_by_level(self.subjects - self.correct)
        with np.errstate(all="ignore"):
            return np.log(correct / incorrect)

    @property
    def is_informative(self) -> Flags:
        """Return whether each arm can show variation: it has subjects, and a finite mean."""
        return (self.subjects > 0) & np.isfinite(self.pooled_logits.ravel()[self.mean_index])

    @property
    def informative_studies(self) -> Floats:
        return self.sum_by_level(self.is_informative.astype(float))

    @property
    def finite_means(self) -> Floats:
        """Return the number of means that are estimated for each arm."""
        counts: Floats = np.isfinite(self.pooled_logits).sum(axis=0)
        return counts

    @property
    def df(self) -> Floats:
        """Return each arm's degrees of freedom: its informative studies, less its means."""
        df: Floats = self.is_informative.sum(axis=0) - self.finite_means
        return df

    def estimable(self) -> Flags:
        """Return which of L11, L21 and L22 these studies are enough to estimate."""
        has_both = self.is_informative.all(axis=1)
        paired_df = has_both.sum() - len(np.unique(self.level[has_both]))
        return np.array([self.df[0] > 0, paired_df >= _LEAST_DF_FOR_CORRELATION, self.df[1] > 0])


@attrs.frozen(eq=False)
class BivariateFit:
    arms: ArmCounts
    estimated: Flags  # which of L11, L21 and L22 the model has
    parameters: Floats  # a mean is infinite where no study erred, and nan where none has the arm
    covariance: Floats
    log_likelihood: float

    @property
    def has_variance(self) -> Flags:
        """Return, for each arm, whether the model lets it vary between studies."""
        return self.estimated[[0, 2]]

    @property
    def has_correlation(self) -> bool:
        return bool(self.estimated[1])

    @property
    def between_studies(self) -> Floats:
        """Return the covariance of the two logits between studies."""
        factor = cholesky_factor(self.parameters)
        return factor @ factor.T

    def means(self, level: int) -> tuple[Floats, Floats]:
        """Return a level's two mean logits, and the covariance of those estimates."""
        pair = slice(2 * level, 2 * level + 2)
        return self.parameters[pair], self.covariance[pair, pair]

    def standard_errors(self, function: Callable[[Floats], Floats]) -> Floats:
        """Return the standard errors of a vector function of the parameters (delta method)."""
        _, slopes = jacobian(pointwise(function), self.parameters, 1e-6)
        is_free = np.diag(self.covariance) > 0
        slopes = slopes[is_free]
        variances = np.sum(slopes * (self.covariance[np.ix_(is_free, is_free)] @ slopes), axis=0)
        errors: Floats = np.sqrt(np.maximum(variances, 0))
        return errors


def fit_bivariate(arms: ArmCounts, estimated: Flags | None = None) -> BivariateFit:
    """Fit the model with these entries of L, or else with all that the studies allow."""
    if estimated is None:
        estimated = arms.estimable()
    pooled_logits = arms.pooled_logits.ravel()
    is_free = np.concatenate([np.isfinite(pooled_logits), estimated])
    likelihood = Likelihood(
        arms.correct * arms.is_informative, arms.subjects * arms.is_informative, arms.mean_index
    )
    optima = [
        _maximise(likelihood, start * is_free, is_free)
        for start in _starting_values(arms, estimated)
    ]
    log_likelihood, parameters = max(optima, key=lambda optimum: optimum[0])
    parameters, is_free = _snap_to_boundary(parameters, is_free)

    information = likelihood.at(parameters).information[np.ix_(is_free, is_free)]
    largest_sd = np.hypot(*cholesky_factor(parameters).T).max()
    if largest_sd > _LARGEST_SD or np.any(np.linalg.eigvalsh(information) <= 0):
        raise DataError(
            "The studies differ too much for a summary: most are all right or all wrong in one "
            "arm, so the variation between them cannot be estimated.",
            "Check the counts, or report the studies one by one.",
        )
    covariance = np.zeros((len(parameters), len(parameters)))
    covariance[np.ix_(is_free, is_free)] = np.linalg.inv(information)
    parameters[MEANS] = np.where(is_free[MEANS], parameters[MEANS], pooled_logits)
    return BivariateFit(arms, estimated, parameters, covariance, log_likelihood)


def _starting_values(arms: ArmCounts, estimated: Flags) -> list[Floats]:
    """Return starts from the empirical logits. Nowhere else is a half added to the counts."""
    is_informative = arms.is_informative
    logits = np.log((arms.correct + 0.5) / (arms.subjects - arms.correct + 0.5)) * is_informative
    means = (arms.sum_by_level(logits) / np.maximum(arms.informative_studies, 1)).ravel()
    squares = np.sum((logits - means[arms.mean_index]) ** 2 * is_informative, axis=0)
    variances = squares / np.maximum(is_informative.sum(axis=0), 1)
    sd_diseased, sd_healthy = np.maximum(np.sqrt(variances), 0.3)
    correlations = _STARTING_CORRELATIONS if estimated[1] else [0.0]
    return [
        np.array([*means, sd_diseased, sd_healthy * r, sd_healthy * np.sqrt(1 - r * r)])
        for r in correlations
    ]


def _maximise(likelihood: Likelihood, parameters: Floats, is_free: Flags) -> tuple[float, Floats]:
    """Return a local maximum of the log likelihood, and its parameters.

    This is Newton's method with step halving. The information's eigenvalues are taken as positive,
    so that every step goes uphill.
    """
    # scipy's "trust-exact" finds the same maxima, but takes 1.4 times as long (BFGS 3.4 times), and
    # importing scipy.optimize, which nothing else here needs, costs as much as 15 fits.
    current = likelihood.at(parameters)
    for _ in range(200):
        eigenvalues, eigenvectors = np.linalg.eigh(current.information[np.ix_(is_free, is_free)])
        curvatures = np.maximum(np.abs(eigenvalues), 1e-6)
        step = np.zeros(len(parameters))
        step[is_free] = eigenvectors @ (current.gradient[is_free] @ eigenvectors / curvatures)
        expected_gain = step @ current.gradient
        is_diverging = np.abs(parameters[CHOLESKY]).max() > 2 * _LARGEST_SD
        if expected_gain < 1e-12 or is_diverging:
            break
        step /= max(np.abs(step).max(), 1)
        for _ in range(12):
            candidate = likelihood.at(parameters + step)
            # So near the maximum, a gain is smaller than the quadrature's own error.
            if candidate.log_likelihood > current.log_likelihood or expected_gain < 1e-6:
                break
            step /= 2
        else:
            break
        parameters = parameters + step
        current = candidate
    return current.log_likelihood, parameters


def _snap_to_boundary(parameters: Floats, is_free: Flags) -> tuple[Floats, Flags]:
    """Make exact, and hold fixed, the zeros of L that the search only approaches."""
    l11, l21, l22 = parameters[CHOLESKY]
    sd_healthy = np.hypot(l21, l22)
    if abs(l11) < _NEGLIGIBLE_SD:  # then only the length of the second row matters
        l11 = l21 = 0.0
        l22 = sd_healthy
    if abs(l22) < _NEGLIGIBLE_SD:
        l22 = 0.0
    if sd_healthy < _NEGLIGIBLE_SD:
        l21 = 0.0
    entries = np.array([l11, l21, l22])
    return np.append(parameters[MEANS], entries), np.append(is_free[MEANS], entries != 0)
