"""Exact confidence distributions of binomial rates, and melded limits for a function of them.

A rate's lower Clopper-Pearson limits, at all levels, are the quantiles of a beta distribution, and
its upper limits those of another. Fay, Proschan and Brittain (2015) take a function's lower limit
as a quantile of that function of independent such variables.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from itertools import product

import attrs
import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.inference.derivatives import jacobian
from diagmeasures.inference.normal import tail
from diagmeasures.inference.roots import solve

# It takes normal deviates shaped (rates, points), and the problem that each point belongs to.
Function = Callable[[Floats, Integers], Floats]

FARTHEST = 30.0  # the tail beyond a much larger deviate underflows
_MARGIN = 7.0  # how far beyond z the integral looks
_SPACING = 0.25  # of the deviates in a table of quantiles
CERTAIN = 200.0  # the logit that stands for a rate of 1, so that no ratio of rates is 0/0
_NODES = {1: 1, 2: 13, 3: 7}  # along each axis, by the number of rates
# The cubic through four equally spaced values, as a polynomial between the middle two.
_CUBIC = np.linalg.inv(np.vander(np.arange(-1.0, 3.0)))


def _logit_quantiles(a: Floats, b: Floats, probabilities: Floats) -> Floats:
    """Return the logits of quantiles of Beta(a, b), without subtracting any from 1."""
    p = special.betaincinv(a, b, probabilities)
    q = special.betainccinv(b, a, probabilities)
    logits: Floats = np.log(p / q)
    return logits


@attrs.frozen(eq=False)
class Quantiles:
    """Logits of beta quantiles by normal deviate. They are smooth, so a table saves much time."""

    cubics: Floats  # shaped (4 coefficients, distinct distributions * segments)
    segments: int
    distribution: Integers  # the position of each problem's among the distinct ones

    @classmethod
    def of(cls, a: Floats, b: Floats, z: float) -> Quantiles:
        """Tabulate Beta(a, b) for each problem, as far out as limits at the deviate z need."""
        distinct, distribution = np.unique(a + 1j * b, return_inverse=True)
        a, b = distinct.real[:, None], distinct.imag[:, None]
        each_side = int(np.ceil((min(z, FARTHEST) + _MARGIN) / _SPACING))
        tails = tail(np.arange(each_side + 2, dtype=np.float64) * _SPACING)
        below_median = _logit_quantiles(a, b, tails)[:, :0:-1]
        from_median = -_logit_quantiles(b, a, tails)
        logits = np.hstack([below_median, from_median])
        logits = np.where(a == 0, -np.inf, np.where(b == 0, np.inf, logits))
        windows = np.lib.stride_tricks.sliding_window_view(logits.clip(-CERTAIN, CERTAIN), 4, 1)
        # Differences from one of the four, so that a constant stays exactly that.
        cubics = (windows - windows[..., 1:2]) @ _CUBIC.T
        cubics[..., 3] = windows[..., 1]
        return cls(cubics.reshape(-1, 4).T.copy(), 2 * each_side, distribution)

    def at(self, deviates: Floats, problems: Integers) -> Floats:
        """Return the logit of each problem's quantile at the normal probability of its deviate."""
        position = np.nan_to_num(deviates) / _SPACING + self.segments / 2
        position = np.clip(position, 0, self.segments - 1e-9)
        segment = position.astype(np.intp)
        x = position - segment
        index = self.distribution[problems] * self.segments + segment
        cubed, squared, linear, constant = (row.take(index) for row in self.cubics)
        logits: Floats = ((cubed * x + squared) * x + linear) * x + constant
        return logits


@cache
def _quadrature(rates: int) -> tuple[Floats, Floats]:
    """Return Gauss-Hermite nodes in the plane across the first axis, and their weights.

    The nodes are shaped (rates, nodes). Those of negligible weight are left out.
    """
    points, point_weights = np.polynomial.hermite_e.hermegauss(_NODES[rates])
    combinations = np.array(list(product(range(len(points)), repeat=rates - 1)), dtype=int)
    weights = (point_weights / point_weights.sum())[combinations].prod(axis=1)
    is_kept = weights > 1e-5
    nodes = np.vstack([np.zeros(is_kept.sum()), points[combinations[is_kept]].T])
    return nodes, weights[is_kept] / sum(weights[is_kept])


def _steepest_ascent(function: Function, rates: int, z: Floats) -> tuple[Floats, Floats]:
    """Return the direction in which the function rises most near its lower limit, and that slope.

    The direction is shaped (rates, problems), and the slope (problems,).
    """

    def at_all_points(points: Floats) -> Floats:
        problems = np.tile(np.arange(len(z)), points.shape[1])
        return function(points.reshape(rates, -1), problems).reshape(points.shape[1:])

    direction = np.full((rates, len(z)), rates**-0.5)
    for _ in range(3):
        _, gradient = jacobian(at_all_points, -z * direction, 0.5)
        slope = np.linalg.norm(gradient, axis=0)
        direction = np.where((slope > 0) & np.isfinite(slope), gradient / slope, direction)
    return direction, slope


def _across(direction: Floats, nodes: Floats) -> Floats:
    """Return the nodes reflected to lie across each direction, shaped (rates, nodes, problems)."""
    normal = direction.copy()
    normal[0] += np.where(direction[0] >= 0, 1, -1)
    along = nodes.T @ normal / np.abs(normal[0])
    reflected: Floats = nodes[..., None] - along * normal[:, None]
    return reflected


def lower_limit(function: Function, rates: int, z: Floats) -> Floats:
    """Return the quantile at -z of a smooth function of independent normal deviates.

    Along each of some parallel lines the function rises, so the chance of lying under a value is
    the normal probability below the point where the line crosses it. Quadrature averages those
    chances across the lines. The answer is nan where the function turns so much that the search
    does not settle. It has an entry for each problem, as z has.
    """
    z = np.minimum(z, FARTHEST)
    problems = np.arange(len(z))
    direction, slope = _steepest_ascent(function, rates, z)
    nodes, weights = _quadrature(rates)
    origins = _across(direction, nodes)
    # A function that hardly moves has only rounding to integrate.
    varies = np.isfinite(slope) & (slope > 1e-11 * np.abs(function(-z * direction, problems)))
    # How far each line's crossing is from the central line's. It starts the next search.
    offsets = np.zeros(origins.shape[1:])
    residuals: Floats = np.zeros(len(z))
    excesses = np.zeros(offsets.shape)

    def residual_deviate(central: Floats) -> Floats:
        """Return z plus the deviate of the chance under the value here on the central line."""
        nonlocal offsets, residuals
        value = function(central * direction, problems)
        last_positions = np.full(offsets.shape, np.inf)

        def excess(positions: Floats) -> Floats:
            line, problem = np.nonzero(
                (positions != last_positions) & varies
            )  # others have settled
            points = origins[:, line, problem] + positions[line, problem] * direction[:, problem]
            gap = (function(points, problem) - value[problem]) / slope[problem]
            last_positions[:] = positions
            excesses[line, problem] = np.arcsinh(gap)
            return excesses.copy()

        start = central + offsets.clip(-_MARGIN, _MARGIN)
        crossings = solve(excess, start, tolerance=1e-7, most_steps=12)
        offsets = np.nan_to_num(crossings - central)
        chance = weights @ special.ndtr(central + offsets)
        deviate: Floats = special.ndtri(chance.clip(1e-300, 1 - 1e-16))
        residuals = deviate + z
        return residuals

    central = solve(residual_deviate, -z, tolerance=1e-6, most_steps=6)
    limit = function(np.clip(central, -FARTHEST - _MARGIN, _MARGIN) * direction, problems)
    return np.where(np.abs(residuals) < 1e-4, limit, np.nan)
