"""The likelihood of two latent classes, with or without a random effect.

Its parameters are angles whose squared sines are the rates: each population's prevalence, then
each test's sensitivity, then each specificity. A boundary is then an ordinary point, and no search
needs bounds. With a random effect a last angle gives its loading, and the rates stay marginal.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE

LARGEST_LOADING = 4.0
_FLOOR = 1e-13  # keeps every logarithm finite
_ON_BOUNDARY = 1e-7
# An even grid copes better than Gauss-Hermite's with the steep curves of a large loading.
_NODES = np.linspace(-6, 6, 61)
_LOG_WEIGHTS = np.log(special.softmax(-(_NODES**2) / 2))


def rates_of(angles: Floats) -> tuple[Floats, Floats]:
    """The rates and their complements, kept just off 0 and 1."""
    return np.sin(angles) ** 2 + _FLOOR, np.cos(angles) ** 2 + _FLOOR


def exact_rates(angles: Floats) -> tuple[Floats, Floats]:
    """The same, with the 0 and 1 that a search only approaches."""
    rates = np.sin(angles) ** 2
    rates = np.where(np.minimum(rates, 1 - rates) < _ON_BOUNDARY, np.round(rates), rates)
    return rates, 1 - rates


def angles_of(rates: Floats) -> Floats:
    return np.arcsin(np.sqrt(rates))


@attrs.frozen(eq=False)
class Model:
    """Its arrays have a row for each pattern of results that occurs in a population."""

    results: Integers  # a column for each test; a state beyond POSITIVE is no result
    population: Integers
    count: Floats
    populations: int
    dependent: bool
    # By class, diseased first: whether each result would be right there, and whether wrong.
    right: Floats = attrs.field(init=False)
    wrong: Floats = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        right = np.array([self.results == POSITIVE, self.results == NEGATIVE], dtype=float)
        object.__setattr__(self, "right", right)
        object.__setattr__(self, "wrong", right[::-1])

    @property
    def tests(self) -> int:
        return int(self.results.shape[1])

    @property
    def rates(self) -> int:
        return self.populations + 2 * self.tests

    @property
    def size(self) -> int:
        return self.rates + self.dependent

    @property
    def accuracies(self) -> slice:
        return slice(self.populations, self.rates)

    @property
    def done(self) -> Flags:
        return self.results <= POSITIVE

    def places(self, test: int, population: int) -> list[int]:
        """Among the parameters: a sensitivity, its specificity and a prevalence."""
        return [self.populations + test, self.populations + self.tests + test, population]

    def loading(self, angles: Floats) -> float:
        return float(LARGEST_LOADING * np.sin(angles[-1])) if self.dependent else 0.0

    def orientation(self, angles: Floats) -> float:
        """Positive if positive results go, on the whole, with the class called diseased."""
        return float(np.sum(np.sin(angles[self.accuracies]) ** 2) - self.tests)

    def oriented(self, angles: Floats) -> Floats:
        return angles if self.orientation(angles) >= 0 else self.swapped(angles)

    def swapped(self, angles: Floats) -> Floats:
        """With the classes exchanged, which leaves the likelihood as it is."""
        swapped, g = angles.copy(), self.populations
        swapped[:g] = np.pi / 2 - angles[:g]
        swapped[self.accuracies] = np.pi / 2 - np.roll(angles[self.accuracies], self.tests)
        return swapped

    def chances(self, angles: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """By class, test and node of the random effect: the chances of a right and of a wrong
        result, and the slope of the first in its own angle and in the loading's."""
        own = angles[self.accuracies].reshape(2, -1, 1)
        (hit, miss), slope = rates_of(own), np.sin(2 * own)
        if not self.dependent:
            return hit, miss, slope, slope
        loading = self.loading(angles)
        stretch = np.hypot(1, loading)
        marginal = np.sign(hit - miss) * -special.ndtri(np.minimum(hit, miss))
        probit = marginal * stretch + loading * _NODES
        density = np.exp(-(probit**2) / 2)
        by_angle = density * stretch * slope * np.exp(marginal**2 / 2)
        by_loading = density * (marginal * loading / stretch + _NODES) / np.sqrt(2 * np.pi)
        by_loading *= LARGEST_LOADING * np.cos(angles[-1])
        return special.ndtr(probit) + 1e-300, special.ndtr(-probit) + 1e-300, by_angle, by_loading

    def log_shares(self, angles: Floats) -> Floats:
        """By class, pattern and node: the share of the pattern's population that is there."""
        shares = np.log(rates_of(angles[: self.populations]))[:, self.population, None]
        found: Floats = shares + _LOG_WEIGHTS if self.dependent else shares
        return found

    def posterior(self, angles: Floats, hit: Floats, miss: Floats) -> tuple[Floats, Floats]:
        """Each pattern's log probability, and where its subjects are by class and node."""
        logs = self.log_shares(angles) + self.right @ np.log(hit) + self.wrong @ np.log(miss)
        peak = logs.max(axis=(0, 2))
        joint = np.exp(logs - peak[:, None])
        mass = joint.sum(axis=(0, 2))
        return peak + np.log(mass), joint / mass[:, None]

    def scores(self, angles: Floats) -> tuple[Floats, Floats]:
        """Each pattern's log probability, and its slope in each parameter."""
        hit, miss, by_angle, by_loading = self.chances(angles)
        logs, posterior = self.posterior(angles, hit, miss)

        def pulled(slopes: Floats) -> Floats:
            up, down = (posterior @ (slopes / x).swapaxes(1, 2) for x in (hit, miss))
            return self.right * up - self.wrong * down

        found = np.zeros((len(logs), self.size))
        own = angles[self.population]
        (ill, well), (p, q) = posterior.sum(axis=2), rates_of(own)
        found[np.arange(len(logs)), self.population] = (ill / p - well / q) * np.sin(2 * own)
        found[:, self.accuracies] = np.concatenate(list(pulled(by_angle)), axis=1)
        if self.dependent:
            found[:, -1] = pulled(by_loading).sum(axis=(0, 2))
        return logs, found

    def height(self, angles: Floats) -> tuple[float, Floats]:
        """The log likelihood and its gradient."""
        logs, scores = self.scores(angles)
        return float(self.count @ logs), self.count @ scores

    def information(self, angles: Floats) -> Floats:
        steps = 1e-5 * np.eye(self.size)
        found = np.array([self.height(angles - x)[1] - self.height(angles + x)[1] for x in steps])
        return (found + found.T) / 4e-5
