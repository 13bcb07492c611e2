"""The likelihood of the bivariate binomial-normal model, by adaptive Gauss-Hermite quadrature.

A study has two arms: its diseased subjects, and its healthy ones. In each study,

    correct[arm] ~ Binomial(subjects[arm], expit(logit[arm]))
    logit = mean + L z,    z ~ Normal(0, I)

So the logits are those of sensitivity and specificity, and the lower triangular L is the Cholesky
factor of their covariance between studies. Integrating over the random effects z, and not over the
logits, keeps everything smooth where that covariance is singular: at a correlation of -1 or +1, or
with no variation at all.

The parameters are one vector: the two means of each level of `by`, and then L11, L21 and L22.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats, Integers

MEANS = slice(None, -3)  # of the parameters
CHOLESKY = slice(-3, None)
_CHOLESKY_ROWS = [0, 1, 1]
_CHOLESKY_COLUMNS = [0, 0, 1]
_NODES_PER_AXIS = 21


def cholesky_factor(parameters: Floats) -> Floats:
    factor = np.zeros((2, 2))
    factor[_CHOLESKY_ROWS, _CHOLESKY_COLUMNS] = parameters[CHOLESKY]
    return factor


class Evaluation(NamedTuple):
    log_likelihood: float
    gradient: Floats
    information: Floats  # observed: minus the Hessian


@attrs.frozen(eq=False)
class Likelihood:
    """The likelihood of the studies' counts. Its arrays are shaped (studies, arms)."""

    correct: Floats
    subjects: Floats
    mean_index: Integers  # which of the parameters is the arm's mean

    def at(self, parameters: Floats) -> Evaluation:
        means = parameters[self.mean_index]
        factor = cholesky_factor(parameters)
        effects, log_weights = self._adaptive_nodes(means, factor)
        logits = means[..., None] + factor @ effects
        log_terms = log_weights + self._log_density(logits, effects)
        largest = log_terms.max(axis=1, keepdims=True)
        terms = np.exp(log_terms - largest)
        integrals = terms.sum(axis=1, keepdims=True)
        log_likelihood = float(np.sum(largest + np.log(integrals))) + self._constant()

        gradients, informations = self._derivatives_by_study(logits, effects, terms / integrals)
        size = len(parameters)
        cholesky_index = np.tile(np.arange(size)[CHOLESKY], (len(means), 1))
        index = np.hstack([self.mean_index, cholesky_index])
        gradient = np.zeros(size)
        np.add.at(gradient, index, gradients)
        information = np.zeros((size, size))
        np.add.at(information, (index[:, :, None], index[:, None]), informations)
        return Evaluation(log_likelihood, gradient, information)

    def _derivatives_by_study(
        self, logits: Floats, effects: Floats, posterior: Floats
    ) -> tuple[Floats, Floats]:
        """Return each study's gradient and information in its five parameters: two means, and L.

        By Louis's identity, over the posterior of the random effects, the gradient is the mean of
        the binomial score, and the information is the mean of the binomial information less the
        score's variance. `logits` and `effects` are shaped (studies, 2, nodes), and `posterior`
        (studies, nodes).
        """
        # Each parameter moves the logit of one arm: a mean by 1, and an entry of L by its effect.
        arm = np.array([0, 1, *_CHOLESKY_ROWS])
        slopes = np.concatenate([np.ones(effects.shape), effects[:, _CHOLESKY_COLUMNS]], axis=1)
        rates = special.expit(logits)
        expected = self.subjects[..., None] * rates

        scores = (self.correct[..., None] - expected)[:, arm] * slopes
        gradients = (scores @ posterior[..., None])[..., 0]
        scores -= gradients[..., None]
        score_variance = (scores * posterior[:, None]) @ scores.swapaxes(1, 2)
        weighted_slopes = (expected * (1 - rates))[:, arm] * slopes * posterior[:, None]
        binomial_information = weighted_slopes @ slopes.swapaxes(1, 2) * (arm[:, None] == arm)
        return gradients, binomial_information - score_variance

    def _constant(self) -> float:
        """Return what `_log_density` omits: the binomial coefficients and the normal's 2 pi."""
        log_coefficients = (
            special.gammaln(self.subjects + 1)
            - special.gammaln(self.correct + 1)
            - special.gammaln(self.subjects - self.correct + 1)
        )
        return float(log_coefficients.sum() - len(self.subjects) * np.log(2 * np.pi))

    def _log_density(self, logits: Floats, effects: Floats) -> Floats:
        """Return the joint log density of counts and random effects, shaped (studies, nodes)."""
        softplus = np.maximum(logits, 0) + np.log1p(np.exp(-np.abs(logits)))  # logaddexp is slow
        binomial = self.correct[..., None] * logits - self.subjects[..., None] * softplus
        by_arm: Floats = binomial - effects**2 / 2
        return by_arm[:, 0] + by_arm[:, 1]

    def _adaptive_nodes(self, means: Floats, factor: Floats) -> tuple[Floats, Floats]:
        """Return the quadrature rule, centred on each study's posterior mode and scaled to fit.

        The nodes are shaped (studies, 2, nodes), and their log weights (studies, nodes).
        """
        modes, precision = self._posterior_modes(means, factor)
        scale = np.linalg.inv(np.linalg.cholesky(precision)).swapaxes(1, 2)
        log_determinant = np.log(scale[:, 0, 0] * scale[:, 1, 1])
        nodes, log_weights = _gauss_hermite()
        return modes + scale @ nodes, log_weights + log_determinant[:, None]

    def _posterior_modes(self, means: Floats, factor: Floats) -> tuple[Floats, Floats]:
        """Return each study's most likely random effects, and the posterior's precision there.

        Their shapes are (studies, 2, 1) and (studies, 2, 2). This is Newton's method on all studies
        at once: scipy would need a call for each study, in every evaluation of the likelihood.
        """
        modes = np.zeros((len(means), 2, 1))
        for _ in range(100):
            rates = special.expit(means[..., None] + factor @ modes)
            expected = self.subjects[..., None] * rates
            precision = np.eye(2) + factor.T @ (expected * (1 - rates) * factor)
            gradient = factor.T @ (self.correct[..., None] - expected) - modes
            step = np.linalg.solve(precision, gradient)
            if np.max(np.sum(step * gradient, axis=1)) < 1e-10:
                break
            candidates = modes + step * 0.25 ** np.arange(8)  # the full step can overshoot
            densities = self._log_density(means[..., None] + factor @ candidates, candidates)
            modes = np.take_along_axis(candidates, densities.argmax(axis=1)[:, None, None], 2)
        return modes, precision


@cache
def _gauss_hermite() -> tuple[Floats, Floats]:
    """Return nodes in the plane, and log weights from which the normal density is divided out."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES_PER_AXIS)
    log_weights = np.log(weights) + nodes**2 / 2
    pairs = np.indices((_NODES_PER_AXIS, _NODES_PER_AXIS)).reshape(2, -1)
    return nodes[pairs], log_weights[pairs].sum(axis=0)
