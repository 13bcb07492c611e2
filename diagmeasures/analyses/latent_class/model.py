"""The likelihood of two latent classes, with or without a random effect.

In a population with prevalence p, a pattern of results has the probability

    p prod_j P(result j | diseased) + (1 - p) prod_j P(result j | healthy)

over the tests j that were done. With the random effect of Qu, Tan and Kutner (1996), that is
averaged over a standard normal u for each subject, given which a test is correct with probability

    Phi(sqrt(1 + b^2) Phi^-1(rate) + b u)

The loading b is the same for all tests and both classes. The rate is the test's sensitivity or
specificity, and stays the marginal one.

The parameters are angles whose squared sines are the rates: each population's prevalence, then
each test's sensitivity, then each specificity. A boundary is then an ordinary point, and no search
needs bounds. With a random effect, a last angle gives b = LARGEST_LOADING sin(angle).

Along an axis of classes, the diseased come first. An axis of nodes has the values of u, and only
one entry without a random effect.
"""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.inference.derivatives import jacobian, pointwise
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE

LARGEST_LOADING = 4.0
_LEAST_RATE = 1e-13  # keeps every logarithm finite
_ON_BOUNDARY = 1e-7
# An even grid copes better than Gauss-Hermite's with the steep curves of a large loading.
_NODES = np.linspace(-6, 6, 61)
_LOG_WEIGHTS = np.log(special.softmax(-(_NODES**2) / 2))


def rates_of(angles: Floats) -> tuple[Floats, Floats]:
    """Return the rates and their complements, kept just off 0 and 1."""
    return np.sin(angles) ** 2 + _LEAST_RATE, np.cos(angles) ** 2 + _LEAST_RATE


def exact_rates(angles: Floats) -> tuple[Floats, Floats]:
    """Return the rates and their complements, with the 0 and 1 that a search only approaches."""
    rates = np.sin(angles) ** 2
    rates = np.where(np.minimum(rates, 1 - rates) < _ON_BOUNDARY, np.round(rates), rates)
    return rates, 1 - rates


def angles_of(rates: Floats) -> Floats:
    return np.arcsin(np.sqrt(rates))


def all_patterns(tests: int) -> Integers:
    """Return every pattern of 0 and 1 on this many tests, shaped (2^tests, tests)."""
    return np.indices([2] * tests).reshape(tests, -1).T


class ResultProbabilities(NamedTuple):
    """The probabilities of each test's result, shaped (classes, tests, nodes)."""

    correct: Floats
    incorrect: Floats
    # The derivatives of `correct` in the angle of its own rate, and in that of any loading.
    slope_in_rate: Floats
    slope_in_loading: Floats | None

    @property
    def positive(self) -> Floats:
        return np.array([self.correct[0], self.incorrect[1]])


@attrs.frozen(eq=False)
class LatentClassModel:
    """The data and their likelihood. A row is a pattern of results that occurs in a population."""

    results: Integers  # (patterns, tests); a state beyond POSITIVE is no result
    population: Integers
    count: Floats
    populations: int
    has_random_effect: bool
    # 1 where a result would be correct in a class, and else 0: (classes, patterns, tests).
    _is_correct: Floats = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        is_correct = np.array([self.results == POSITIVE, self.results == NEGATIVE], dtype=float)
        object.__setattr__(self, "_is_correct", is_correct)

    @property
    def _is_incorrect(self) -> Floats:
        return self._is_correct[::-1]

    @property
    def has_result(self) -> Flags:
        return self.results <= POSITIVE

    @property
    def tests(self) -> int:
        return int(self.results.shape[1])

    @property
    def rate_count(self) -> int:
        return self.populations + 2 * self.tests

    @property
    def parameter_count(self) -> int:
        return self.rate_count + int(self.has_random_effect)

    @property
    def prevalences(self) -> slice:
        """Return where the prevalences are among the parameters."""
        return slice(self.populations)

    @property
    def accuracies(self) -> slice:
        """Return where the sensitivities, and then the specificities, are among the parameters."""
        return slice(self.populations, self.rate_count)

    def indices(self, test: int, population: int) -> list[int]:
        """Return where a test's sensitivity and specificity, and a prevalence, are."""
        return [self.populations + test, self.populations + self.tests + test, population]

    def loading(self, angles: Floats) -> float:
        return float(LARGEST_LOADING * np.sin(angles[-1])) if self.has_random_effect else 0.0

    def total_youden(self, angles: Floats) -> float:
        """Return the sum of the tests' Youden indices.

        It is positive if positive results go, on the whole, with the class called diseased.
        """
        return float(np.sum(np.sin(angles[self.accuracies]) ** 2) - self.tests)

    def with_classes_swapped(self, angles: Floats) -> Floats:
        """Return the parameters with the classes exchanged, which have the same likelihood."""
        swapped = angles.copy()
        swapped[self.prevalences] = np.pi / 2 - angles[self.prevalences]
        swapped[self.accuracies] = np.pi / 2 - np.roll(angles[self.accuracies], self.tests)
        return swapped

    def result_probabilities(self, angles: Floats) -> ResultProbabilities:
        accuracy_angles = angles[self.accuracies].reshape(2, -1, 1)
        rate, complement = rates_of(accuracy_angles)
        rate_slope = np.sin(2 * accuracy_angles)
        if not self.has_random_effect:
            return ResultProbabilities(rate, complement, rate_slope, None)
        loading = self.loading(angles)
        scale = np.hypot(1, loading)
        # The probit of the rate, from its smaller tail for the sake of precision.
        marginal = np.sign(rate - complement) * -special.ndtri(np.minimum(rate, complement))
        probit = marginal * scale + loading * _NODES
        density = np.exp(-(probit**2) / 2)
        slope_in_loading = density * (marginal * loading / scale + _NODES) / np.sqrt(2 * np.pi)
        slope_in_loading *= LARGEST_LOADING * np.cos(angles[-1])
        return ResultProbabilities(
            correct=special.ndtr(probit) + 1e-300,
            incorrect=special.ndtr(-probit) + 1e-300,
            slope_in_rate=density * scale * rate_slope * np.exp(marginal**2 / 2),
            slope_in_loading=slope_in_loading,
        )

    def log_prior(self, angles: Floats) -> Floats:
        """Return the log share of each class and node in each pattern's population.

        The shape is (classes, patterns, nodes).
        """
        log_shares: Floats = np.log(rates_of(angles[self.prevalences]))[:, self.population, None]
        return log_shares + _LOG_WEIGHTS if self.has_random_effect else log_shares

    def posterior(
        self, angles: Floats, probabilities: ResultProbabilities
    ) -> tuple[Floats, Floats]:
        """Return each pattern's log probability, and the posterior, shaped like `log_prior`."""
        log_joint = (
            self.log_prior(angles)
            + self._is_correct @ np.log(probabilities.correct)
            + self._is_incorrect @ np.log(probabilities.incorrect)
        )
        largest = log_joint.max(axis=(0, 2))
        joint = np.exp(log_joint - largest[:, None])
        total = joint.sum(axis=(0, 2))
        return largest + np.log(total), joint / total[:, None]

    def scores(self, angles: Floats) -> tuple[Floats, Floats]:
        """Return each pattern's log probability, and its gradient: (patterns, parameters)."""
        probabilities = self.result_probabilities(angles)
        log_probabilities, posterior = self.posterior(angles, probabilities)

        def scores_of(slopes: Floats) -> Floats:
            """Return the scores, by class, pattern and test, from slopes of a correct result."""
            if_correct = posterior @ (slopes / probabilities.correct).swapaxes(1, 2)
            if_incorrect = posterior @ (slopes / probabilities.incorrect).swapaxes(1, 2)
            return self._is_correct * if_correct - self._is_incorrect * if_incorrect

        patterns = len(log_probabilities)
        scores = np.zeros((patterns, self.parameter_count))
        prevalence_angles = angles[self.population]
        prevalence, complement = rates_of(prevalence_angles)
        diseased, healthy = posterior.sum(axis=2)
        in_prevalence = diseased / prevalence - healthy / complement
        scores[np.arange(patterns), self.population] = in_prevalence * np.sin(2 * prevalence_angles)
        in_sensitivity, in_specificity = scores_of(probabilities.slope_in_rate)
        scores[:, self.accuracies] = np.concatenate([in_sensitivity, in_specificity], axis=1)
        if probabilities.slope_in_loading is not None:
            scores[:, -1] = scores_of(probabilities.slope_in_loading).sum(axis=(0, 2))
        return log_probabilities, scores

    def log_likelihood_and_gradient(self, angles: Floats) -> tuple[float, Floats]:
        log_probabilities, scores = self.scores(angles)
        return float(self.count @ log_probabilities), self.count @ scores

    def log_likelihood(self, angles: Floats) -> float:
        log_probabilities, _ = self.posterior(angles, self.result_probabilities(angles))
        return float(self.count @ log_probabilities)

    def information(self, angles: Floats) -> Floats:
        """Return the observed information, by differences of the exact gradient."""
        gradient = pointwise(lambda point: self.log_likelihood_and_gradient(point)[1])
        _, hessian = jacobian(gradient, angles, 1e-5)
        return -(hessian + hessian.T) / 2
