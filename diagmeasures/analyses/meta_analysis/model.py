"""The bivariate model at its maximum likelihood, or a simpler one where studies are few."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from diagmeasures.analyses.meta_analysis.likelihood import Likelihood, factor_of
from diagmeasures.core.errors import DataError
from diagmeasures.inference.arrays import Flags, Floats, Integers, sums

_LEAST_SPARE = 3  # studies beyond the number of means, to estimate a correlation
_NEGLIGIBLE = 1e-3  # a standard deviation of logits
_WIDEST = 6.0  # the same. Beyond it most studies are at 0% or 100%, and the quadrature fails
_STARTING_CORRELATIONS = (-0.8, 0.0, 0.8)  # the likelihood may have a mode at each end


@attrs.frozen(eq=False)
class Arms:
    """The counts, and the level whose mean each arm has. A column is the diseased or healthy."""

    right: Floats
    subjects: Floats
    level: Integers

    @property
    def mean(self) -> Integers:
        return 2 * self.level + np.arange(2)

    def summed(self, values: Floats) -> Floats:
        """Over the studies of each level."""
        width = 2 * (int(self.level.max()) + 1)
        return sums(self.mean.ravel(), values.ravel(), width).reshape(-1, 2)

    @property
    def pooled_logits(self) -> Floats:
        with np.errstate(all="ignore"):
            return np.log(self.summed(self.right) / self.summed(self.subjects - self.right))

    @property
    def telling(self) -> Flags:
        """An arm tells nothing of variation if it is empty, or its level's mean is infinite."""
        return (self.subjects > 0) & np.isfinite(self.pooled_logits.ravel()[self.mean])

    @property
    def spare(self) -> Floats:
        """For each arm, the studies beyond the number of means: its degrees of freedom."""
        found: Floats = self.telling.sum(axis=0) - np.isfinite(self.pooled_logits).sum(axis=0)
        return found

    @property
    def studies(self) -> Floats:
        """By level and arm, those that tell."""
        return self.summed(self.telling.astype(float))

    def estimable(self) -> Flags:
        """Which of the factor's three entries these studies can bear."""
        both = self.telling.all(axis=1)
        spare_pairs = both.sum() - len(np.unique(self.level[both]))
        return np.array([self.spare[0] > 0, spare_pairs >= _LEAST_SPARE, self.spare[1] > 0])


@attrs.frozen(eq=False)
class Fit:
    arms: Arms
    entries: Flags  # those of the factor that were estimated
    parameters: Floats  # a mean is infinite where no study erred, and nan where none has the arm
    covariance: Floats
    log_likelihood: float

    def means(self, level: int) -> tuple[Floats, Floats]:
        """The two logits, and their covariance."""
        own = slice(2 * level, 2 * level + 2)
        return self.parameters[own], self.covariance[own, own]

    @property
    def between(self) -> Floats:
        """The covariance of the logits between studies."""
        factor = factor_of(self.parameters)
        return factor @ factor.T

    def errors(self, function: Callable[[Floats], Floats]) -> Floats:
        """Standard errors of functions of the parameters, by the delta method."""
        varied = np.flatnonzero(np.diag(self.covariance) > 0)
        steps = 1e-6 * np.eye(len(self.parameters))[varied]
        slopes = np.array(
            [(function(self.parameters + x) - function(self.parameters - x)) / 2e-6 for x in steps]
        ).reshape(len(varied), len(function(self.parameters)))
        variances = np.sum(slopes * (self.covariance[np.ix_(varied, varied)] @ slopes), axis=0)
        found: Floats = np.sqrt(np.maximum(variances, 0))
        return found


def fit(arms: Arms, entries: Flags | None = None) -> Fit:
    entries = arms.estimable() if entries is None else entries
    pooled = arms.pooled_logits.ravel()
    free = np.concatenate([np.isfinite(pooled), entries])
    likelihood = Likelihood(arms.right * arms.telling, arms.subjects * arms.telling, arms.mean)
    climbs = [_climb(likelihood, start * free, free) for start in _starts(arms, entries)]
    height, parameters = max(climbs, key=lambda climb: climb[0])
    parameters, free = _onto_boundary(parameters, free)
    information = likelihood.at(parameters)[2][np.ix_(free, free)]
    if np.hypot(*factor_of(parameters).T).max() > _WIDEST or np.any(
        np.linalg.eigvalsh(information) <= 0
    ):
        raise DataError(
            "The studies differ too much for a summary: most are all right or all wrong in one "
            "arm, so the variation between them cannot be estimated. Check the counts, or report "
            "the studies one by one."
        )
    covariance = np.zeros((len(free), len(free)))
    covariance[np.ix_(free, free)] = np.linalg.inv(information)
    parameters[:-3] = np.where(free[:-3], parameters[:-3], pooled)
    return Fit(arms, entries, parameters, covariance, height)


def _starts(arms: Arms, entries: Flags) -> list[Floats]:
    """Only the starting values add a half to the counts."""
    logits = np.log((arms.right + 0.5) / (arms.subjects - arms.right + 0.5)) * arms.telling
    means = (arms.summed(logits) / np.maximum(arms.studies, 1)).ravel()
    squares = np.sum((logits - means[arms.mean]) ** 2 * arms.telling, axis=0)
    first, second = np.maximum(np.sqrt(squares / np.maximum(arms.telling.sum(axis=0), 1)), 0.3)
    return [
        np.array([*means, first, second * r, second * np.sqrt(1 - r * r)])
        for r in (_STARTING_CORRELATIONS if entries[1] else [0.0])
    ]


def _climb(likelihood: Likelihood, parameters: Floats, free: Flags) -> tuple[float, Floats]:
    """Newton's method, with each curvature taken as positive so that every step goes uphill."""
    height, gradient, information = likelihood.at(parameters)
    for _ in range(200):
        curvatures, axes = np.linalg.eigh(information[np.ix_(free, free)])
        step = np.zeros(len(parameters))
        step[free] = axes @ (gradient[free] @ axes / np.maximum(np.abs(curvatures), 1e-6))
        promised = step @ gradient
        if promised < 1e-12 or np.abs(parameters[-3:]).max() > 2 * _WIDEST:
            break
        step /= max(np.abs(step).max(), 1)
        for share in 0.5 ** np.arange(12):
            simulation = likelihood.at(parameters + share * step)
            # So near the top, a gain is smaller than the quadrature's own error.
            if simulation[0] > height or promised < 1e-6:
                break
        else:
            break
        parameters, (height, gradient, information) = parameters + share * step, simulation
    return height, parameters


def _onto_boundary(parameters: Floats, free: Flags) -> tuple[Floats, Flags]:
    """Make exact, and hold fixed, the zeros that the search only approaches."""
    first, shared, own = parameters[-3:]
    if abs(first) < _NEGLIGIBLE:  # then only the length of the factor's second row matters
        first, shared, own = 0.0, 0.0, np.hypot(shared, own)
    entries = np.array([first, shared, own])
    entries[2] *= abs(own) >= _NEGLIGIBLE
    entries[1] *= np.hypot(shared, own) >= _NEGLIGIBLE
    return np.append(parameters[:-3], entries), np.append(free[:-3], entries != 0)
