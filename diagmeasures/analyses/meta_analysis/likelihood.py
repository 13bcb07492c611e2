"""The likelihood of the bivariate binomial-normal model, by adaptive Gauss-Hermite quadrature.

A study's two logits are its means plus a lower triangular `factor` times two independent normal
effects. Integrating over those effects, and not over the logits, keeps everything smooth where
the covariance is singular: at a correlation of -1 or +1, or with no variation at all.
"""

from __future__ import annotations

from functools import cache

import attrs
import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats, Integers

_POINTS = 21  # on each axis
ARM_OF_ENTRY, EFFECT_OF_ENTRY = [0, 1, 1], [0, 0, 1]  # the factor's three entries


@cache
def _rule() -> tuple[Floats, Floats]:
    """Nodes in the plane, and the logarithms of weights that integrate against no density."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_POINTS)
    logs = np.log(weights) + nodes**2 / 2
    pairs = np.indices((_POINTS, _POINTS)).reshape(2, -1)
    return nodes[pairs], logs[pairs].sum(axis=0)


def factor_of(parameters: Floats) -> Floats:
    factor = np.zeros((2, 2))
    factor[ARM_OF_ENTRY, EFFECT_OF_ENTRY] = parameters[-3:]
    return factor


@attrs.frozen(eq=False)
class Likelihood:
    """Arrays have a row for each study, and a column for each arm: diseased, then healthy.

    The parameters are the means, and then the factor's entries.
    """

    right: Floats
    subjects: Floats
    mean: Integers  # which of the parameters is the arm's mean

    def at(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """The log likelihood, its gradient, and the observed information (Louis's identity)."""
        means, factor = parameters[self.mean], factor_of(parameters)
        effects, log_weights = self._nodes(means, factor)
        logits = means[..., None] + factor @ effects
        logs = log_weights + self._log_density(logits, effects)
        peak = logs.max(axis=1, keepdims=True)
        posterior = np.exp(logs - peak)
        mass = posterior.sum(axis=1, keepdims=True)
        posterior /= mass

        # A study has five parameters: two means and the factor. Each moves one arm's logit.
        rates, arm = special.expit(logits), np.array([0, 1, *ARM_OF_ENTRY])
        moves = np.concatenate([np.ones(effects.shape), effects[:, EFFECT_OF_ENTRY]], axis=1)
        expected = self.subjects[..., None] * rates
        scores = (self.right[..., None] - expected)[:, arm] * moves
        gradients = (scores @ posterior[..., None])[..., 0]
        scores -= gradients[..., None]
        curved = (expected * (1 - rates))[:, arm] * moves * posterior[:, None]
        informations = curved @ moves.swapaxes(1, 2) * (arm[:, None] == arm)
        informations -= (scores * posterior[:, None]) @ scores.swapaxes(1, 2)

        size = len(parameters)
        places = np.hstack([self.mean, np.tile(np.arange(size - 3, size), (len(means), 1))])
        gradient, information = np.zeros(size), np.zeros((size, size))
        np.add.at(gradient, places, gradients)
        np.add.at(information, (places[:, :, None], places[:, None]), informations)
        return float(np.sum(peak + np.log(mass))) + self._constant(), gradient, information

    def _constant(self) -> float:
        n, wrong = self.subjects, self.subjects - self.right
        ways = special.gammaln(n + 1) - special.gammaln(self.right + 1) - special.gammaln(wrong + 1)
        return float(ways.sum() - len(n) * np.log(2 * np.pi))

    def _log_density(self, logits: Floats, effects: Floats) -> Floats:
        """Of the counts and the effects together, less its constant. The last axis is nodes."""
        right, subjects = self.right[..., None], self.subjects[..., None]
        softplus = np.maximum(logits, 0) + np.log1p(np.exp(-np.abs(logits)))  # logaddexp is slow
        found: Floats = right * logits - subjects * softplus - effects**2 / 2
        return found[:, 0] + found[:, 1]

    def _nodes(self, means: Floats, factor: Floats) -> tuple[Floats, Floats]:
        """The rule, moved to each study's most likely effects and scaled by their precision."""
        modes = np.zeros((len(means), 2, 1))

        def height(effects: Floats) -> Floats:
            return self._log_density(means[..., None] + factor @ effects, effects)

        for _ in range(100):
            rates = special.expit(means[..., None] + factor @ modes)
            expected = self.subjects[..., None] * rates
            precision = np.eye(2) + factor.T @ (expected * (1 - rates) * factor)
            slope = factor.T @ (self.right[..., None] - expected) - modes
            step = np.linalg.solve(precision, slope)
            if np.max(np.sum(step * slope, axis=1)) < 1e-10:
                break
            trials = modes + step * 0.25 ** np.arange(8)  # Newton's full step can overshoot
            modes = np.take_along_axis(trials, height(trials).argmax(axis=1)[:, None, None], 2)
        scale = np.linalg.inv(np.linalg.cholesky(precision)).swapaxes(1, 2)
        nodes, log_weights = _rule()
        volume = np.log(scale[:, 0, 0] * scale[:, 1, 1])
        return modes + scale @ nodes, log_weights + volume[:, None]
