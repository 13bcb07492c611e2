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
from diagmeasures.inference.normal import tail
from diagmeasures.inference.roots import solve

# From normal deviates, with a row for each rate, and the problem that each column belongs to.
Function = Callable[[Floats, Integers], Floats]

FARTHEST = 30.0  # the tail beyond a much larger deviate underflows
_MARGIN = 7.0  # how far beyond z the integral looks
_SPACING = 0.25
CERTAIN = 200.0  # the logit that stands for a rate of 1, so that no ratio of rates is 0/0
_NODES = {1: 1, 2: 13, 3: 7}  # along each axis, by the number of rates
# The cubic through four equally spaced values, as a polynomial between the middle two.
_CUBIC = np.linalg.inv(np.vander(np.arange(-1.0, 3.0)))


@attrs.frozen(eq=False)
class Quantiles:
    """Logits of beta quantiles by normal deviate. They are smooth, so a table saves much time."""

    cubics: Floats  # coefficients, by distinct distribution and then by step
    steps: int
    which: Integers  # each problem's distribution

    @classmethod
    def of(cls, a: Floats, b: Floats, z: float) -> Quantiles:
        distinct, which = np.unique(a + 1j * b, return_inverse=True)
        a, b = distinct.real[:, None], distinct.imag[:, None]
        half = int(np.ceil((min(z, FARTHEST) + _MARGIN) / _SPACING))
        tails = tail(np.arange(half + 2, dtype=np.float64) * _SPACING)

        def falling(a: Floats, b: Floats) -> Floats:
            found: Floats = np.log(
                special.betaincinv(a, b, tails) / special.betainccinv(b, a, tails)
            )
            return found

        logits = np.hstack([falling(a, b)[:, :0:-1], -falling(b, a)])
        logits = np.where(a == 0, -np.inf, np.where(b == 0, np.inf, logits))
        windows = np.lib.stride_tricks.sliding_window_view(logits.clip(-CERTAIN, CERTAIN), 4, 1)
        # Differences from one of the four, so that a constant stays exactly that.
        cubics = (windows - windows[..., 1:2]) @ _CUBIC.T
        cubics[..., 3] = windows[..., 1]
        return cls(cubics.reshape(-1, 4).T.copy(), 2 * half, which)

    def at(self, deviates: Floats, problems: Integers) -> Floats:
        place = np.clip(np.nan_to_num(deviates) / _SPACING + self.steps / 2, 0, self.steps - 1e-9)
        step = place.astype(np.intp)
        part, index = place - step, self.which[problems] * self.steps + step
        cubed, squared, linear, constant = (row.take(index) for row in self.cubics)
        logits: Floats = ((cubed * part + squared) * part + linear) * part + constant
        return logits


@cache
def _quadrature(rates: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes and weights across a line through `rates` dimensions."""
    points, weights = np.polynomial.hermite_e.hermegauss(_NODES[rates])
    chosen = np.array(list(product(range(len(points)), repeat=rates - 1)), dtype=int)
    shares = (weights / weights.sum())[chosen].prod(axis=1)
    kept = shares > 1e-5
    return np.vstack([np.zeros(kept.sum()), points[chosen[kept]].T]), shares[kept] / sum(
        shares[kept]
    )


def _steepest(function: Function, rates: int, z: Floats) -> tuple[Floats, Floats]:
    """The direction in which the function rises most near its lower limit, and that slope."""
    problems, direction = np.arange(len(z)), np.full((rates, len(z)), rates**-0.5)
    for _ in range(3):
        here = -z * direction
        slopes = np.array(
            [
                function(here + step, problems) - function(here - step, problems)
                for step in np.eye(rates)[..., None] / 2
            ]
        )
        size = np.linalg.norm(slopes, axis=0)
        direction = np.where((size > 0) & np.isfinite(size), slopes / size, direction)
    return direction, size


def _across(direction: Floats, nodes: Floats) -> Floats:
    """The nodes, reflected from around the first axis to around each direction."""
    normal = direction.copy()
    normal[0] += np.where(direction[0] >= 0, 1, -1)
    along = nodes.T @ normal / np.abs(normal[0])
    reflected: Floats = nodes[..., None] - along * normal[:, None]
    return reflected


def lower_limit(function: Function, rates: int, z: Floats) -> Floats:
    """The quantile at -z of a smooth function of independent normal deviates.

    Along each of some parallel lines the function rises, so the chance of lying under a value
    is a normal tail. Quadrature averages those tails across the lines. The answer is nan where
    they turn so much that it does not settle.
    """
    z, problems = np.minimum(z, FARTHEST), np.arange(len(z))
    direction, slope = _steepest(function, rates, z)
    nodes, weights = _quadrature(rates)
    origins = _across(direction, nodes)
    # A function that hardly moves has only rounding to integrate.
    varies = np.isfinite(slope) & (slope > 1e-11 * np.abs(function(-z * direction, problems)))
    leads = np.zeros(origins.shape[1:])  # how far each line's crossing is from the middle one's
    misses: Floats = np.zeros(len(z))
    tried, excesses = np.full(leads.shape, np.inf), np.zeros(leads.shape)

    def beyond(middle: Floats) -> Floats:
        nonlocal leads, misses
        value = function(middle * direction, problems)
        tried[:] = np.inf

        def excess(positions: Floats) -> Floats:
            line, problem = np.nonzero((positions != tried) & varies)  # the rest have settled
            points = origins[:, line, problem] + positions[line, problem] * direction[:, problem]
            gap = (function(points, problem) - value[problem]) / slope[problem]
            tried[:], excesses[line, problem] = positions, np.arcsinh(gap)
            return excesses.copy()

        crossings = solve(
            excess, middle + leads.clip(-_MARGIN, _MARGIN), tolerance=1e-7, most_steps=12
        )
        leads = np.nan_to_num(crossings - middle)
        chance = weights @ special.ndtr(middle + leads)
        misses = special.ndtri(chance.clip(1e-300, 1 - 1e-16)) + z
        found: Floats = misses
        return found

    middle = solve(beyond, -z, tolerance=1e-6, most_steps=6)
    found = function(np.clip(middle, -FARTHEST - _MARGIN, _MARGIN) * direction, problems)
    return np.where(np.abs(misses) < 1e-4, found, np.nan)
