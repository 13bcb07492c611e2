"""The least and greatest value of functions on the unit sphere, without derivatives.

A coarse grid finds the right region and a shrinking, turning stencil refines it. Nothing is
random and the number of steps is fixed, so a problem's answer never depends on its neighbours.
"""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from diagmeasures.inference.arrays import Floats, Limits

# By dimension: points along an edge of the starting grid, steps, and how much a step shrinks
# after a success. On a circle, halving always keeps the optimum in reach.
_PLANS = {2: (9, 22, 0.5), 3: (5, 34, 0.85), 4: (5, 60, 0.95)}
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@cache
def _grid(dimensions: int) -> Floats:
    edge = np.linspace(-1, 1, _PLANS[dimensions][0])
    cube = np.array([p for p in product(edge, repeat=dimensions) if max(map(abs, p)) == 1]).T
    found: Floats = cube / np.linalg.norm(cube, axis=0)
    return found


@cache
def _stencil(dimensions: int, step: int) -> Floats:
    """Unit moves in the tangent space, turned at every step so that a ridge cannot trap them."""
    if dimensions == 2:
        return np.array([[-1.0, 1.0]])
    angles = step * _GOLDEN_ANGLE + np.arange(6) * np.pi / 3
    ring = np.array([np.cos(angles), np.sin(angles)])
    if dimensions == 3:
        return ring
    tilt = step * np.sqrt(2)
    half = np.vstack([ring * np.cos(tilt), np.full(6, np.sin(tilt))])
    flat = np.vstack([ring, np.zeros(6)])[:, ::2]
    return np.hstack([half, -half, np.roll(flat, step, axis=0), -np.roll(flat, step, axis=0)])


def _around(centre: Floats, moves: Floats, size: Floats) -> Floats:
    # A Householder reflection carries the moves from the first axis to the centre's tangents.
    normal = centre.copy()
    normal[0] += np.where(centre[0] >= 0, 1, -1)
    padded = np.vstack([np.zeros(moves.shape[1]), moves])[:, :, None, None]
    along = (normal[:, None] * padded).sum(axis=0) / np.abs(normal[0])
    found: Floats = (centre[:, None] + size * (padded - along * normal[:, None])) / np.hypot(
        1, size
    )
    return found


def _best(values: Floats, points: Floats) -> Limits:
    values = np.where(np.isnan(values), np.inf, values)
    index = values.argmin(axis=0)[None]
    return np.take_along_axis(values, index, 0)[0], np.take_along_axis(points, index[None], 1)[:, 0]


def extremes(function: Callable[[Floats], Floats], dimensions: int) -> Limits:
    """The extremes of a batch of functions. Points where one is nan are passed over.

    `function` maps coordinates shaped (dimensions, ..., batch) to values shaped (..., batch).
    """
    edge, steps, kept = _PLANS[dimensions]
    signs = np.array([[1.0], [-1.0]])
    grid = _grid(dimensions)[:, :, None, None]
    values = signs * function(grid)
    best, centre = _best(values, np.broadcast_to(grid, (dimensions, *values.shape)))
    size = np.full(best.shape, 1.2 / (edge - 1))
    for step in range(steps):
        points = _around(centre, _stencil(dimensions, step), size)
        value, point = _best(signs * function(points), points)
        better = value < best
        best, centre = np.where(better, value, best), np.where(better, point, centre)
        size = size * np.where(better, kept, 0.5)
    return best[0], -best[1]
