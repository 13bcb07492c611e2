"""The least and greatest value of functions on the unit sphere, without derivatives.

A coarse grid finds the right region. `extremes` refines it by a pattern search, with a shrinking,
turning stencil, which suits any function. `smooth_extremes` refines it by Newton's method, which is
several times faster. Nothing is random, and each problem stops by its own values or after a fixed
number of steps, so its answer never depends on its neighbours.
"""

from collections.abc import Callable
from functools import cache
from itertools import product
from typing import TypeAlias

import numpy as np

from diagmeasures.inference.arrays import Flags, Floats, Integers, Limits, ignoring_float_errors

Batch: TypeAlias = Callable[[Floats, Integers], Floats]

# By dimension: points along an edge of the starting grid, steps, and how much a step shrinks
# after a success. On a circle, halving always keeps the optimum in reach.
_PLANS = {2: (9, 22, 0.5), 3: (5, 34, 0.85), 4: (5, 60, 0.95)}
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))

_NEWTON_EDGE = 3  # points along an edge of the starting grid, which then has 26
_LEAST_RISE = 0.2  # as a share of the rise of a linear function
_SLACK = 1e-6  # on a cosine
_NEWTON_STEPS = 8  # three or four are usual
_LONGEST_STEP = 0.3  # in radians, like the next two: about half the grid's spacing
_CONVERGED_STEP = 1e-4  # the value is then off by about its square, as a share of the range
_SPACING = 1e-4  # of the finite differences
# The fewest points that fix a quadratic: the centre, its four neighbours and one corner. They are
# those of `derivatives.gradient_and_hessian`, written out because this is propimp's inner loop.
_DIFFERENCES = _SPACING * np.array([[0, 1, -1, 0, 0, 1], [0, 0, 0, 1, -1, 1]])[:, :, None]


@cache
def _grid(dimensions: int, points_per_edge: int) -> Floats:
    """Return a grid on a cube's faces, projected on the sphere, shaped (dimensions, points)."""
    edge = np.linspace(-1, 1, points_per_edge)
    cube = np.array([p for p in product(edge, repeat=dimensions) if max(map(abs, p)) == 1]).T
    points: Floats = cube / np.linalg.norm(cube, axis=0)
    return points


@cache
def _stencil(dimensions: int, step: int) -> Floats:
    """Return unit moves in the tangent space, turned at each step so that no ridge traps them."""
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
    """Return the points of the sphere that moves of this size lead to from each centre.

    The centres are shaped (dimensions, 2, batch), and the points (dimensions, moves, 2, batch).
    """
    # A Householder reflection carries the moves from the first axis to the centre's tangents.
    normal = centre.copy()
    normal[0] += np.where(centre[0] >= 0, 1, -1)
    padded = np.vstack([np.zeros(moves.shape[1]), moves])[:, :, None, None]
    along = (normal[:, None] * padded).sum(axis=0) / np.abs(normal[0])
    tangents = padded - along * normal[:, None]
    points: Floats = (centre[:, None] + size * tangents) / np.hypot(1, size)
    return points


def _least(values: Floats, points: Floats) -> Limits:
    """Return the least value along the first axis, ignoring nan, and the point that has it."""
    values = np.where(np.isnan(values), np.inf, values)
    index = values.argmin(axis=0)[None]
    return np.take_along_axis(values, index, 0)[0], np.take_along_axis(points, index[None], 1)[:, 0]


def extremes(function: Callable[[Floats], Floats], dimensions: int) -> Limits:
    """Return the least and greatest value of each function of a batch, ignoring any nan.

    `function` maps coordinates shaped (dimensions, ..., batch) to values shaped (..., batch).
    """
    edge, steps, shrinkage = _PLANS[dimensions]
    signs = np.array([[1.0], [-1.0]])  # the function and its negative are minimised together
    grid = _grid(dimensions, edge)[:, :, None, None]
    values = signs * function(grid)
    best, centre = _least(values, np.broadcast_to(grid, (dimensions, *values.shape)))
    size = np.full(best.shape, 1.2 / (edge - 1))
    for step in range(steps):
        points = _around(centre, _stencil(dimensions, step), size)
        value, point = _least(signs * function(points), points)
        is_better = value < best
        best = np.where(is_better, value, best)
        centre = np.where(is_better, point, centre)
        size = size * np.where(is_better, shrinkage, 0.5)
    return best[0], -best[1]


def _from_tangent_plane(centre: Floats, moves: Floats) -> Floats:
    """Return the points of the sphere that moves in the tangent plane at `centre` lead to.

    The centre is shaped (3, batch), the moves (2, ..., batch) and the points (3, ..., batch).
    """
    x, y, z = centre
    first, second = moves
    # This is the reflection of `_around`, written out for three dimensions.
    side = np.where(x >= 0, 1.0, -1.0)
    along = first * y + second * z
    stretch = 1 - along / (1 + side * x)
    point: Floats = np.array([x - side * along, y * stretch + first, z * stretch + second])
    point /= np.sqrt(1 + first * first + second * second)
    return point


def _newton_step(values: Floats) -> Floats:
    """Return the move to the minimum of the quadratic through the values at `_DIFFERENCES`.

    The move is -H⁻¹g for the gradient g and the Hessian H, or nan unless H is positive definite.
    The values are shaped (6, batch) and the move (2, batch).
    """
    east, west, north, south, corner = values[1:] - values[0]
    g1 = (east - west) / 2
    g2 = (north - south) / 2
    h11 = east + west
    h22 = north + south
    h12 = corner - east - north
    determinant = h11 * h22 - h12 * h12
    step = _SPACING * np.array([h12 * g2 - h22 * g1, h12 * g1 - h11 * g2]) / determinant
    return np.where((h11 > 0) & (determinant > 0), step, np.nan)


def _newton_minimum(function: Batch, start: Floats) -> tuple[Floats, Floats]:
    """Return a local minimum of each function, and the point at which it lies.

    The start and the point are shaped (3, batch). The minimum is nan where the method fails.
    """
    point = start.copy()
    problems = np.arange(start.shape[1])
    minimum = np.full(len(problems), np.nan)
    for _ in range(_NEWTON_STEPS):
        centre = point.take(problems, axis=1)  # unlike an index, it keeps each row contiguous
        values = function(_from_tangent_plane(centre, _DIFFERENCES), problems)
        step = _newton_step(values)
        length = np.sqrt(step[0] ** 2 + step[1] ** 2)
        # Beside a kink the step is short too, but there a neighbour is lower than the centre.
        converged = (length < _CONVERGED_STEP) & (values[0] == values.min(axis=0))
        minimum[problems[converged]] = values[0, converged]
        shortened = step * np.minimum(_LONGEST_STEP / length, 1)
        point[:, problems] = _from_tangent_plane(centre, shortened)
        problems = problems[~converged & np.isfinite(length)]
        if not len(problems):
            break
    return minimum, point


def _global_minimum(function: Batch, on_grid: Floats, median: Floats, is_even: Flags) -> Floats:
    """Return the minimum of each function, or nan if a lower one might lie elsewhere.

    At an angle t from its minimum, a linear function has risen by m (1 - cos t), where m is its
    median rise. A point of the grid that has risen far less may lie near a second minimum. The
    values `on_grid` are shaped (points, batch), and their median (batch,).
    """
    grid = _grid(3, _NEWTON_EDGE)
    minimum, point = _newton_minimum(function, grid.take(on_grid.argmin(axis=0), axis=1))
    # The mirror image of a minimum is no rival, so the angle is taken to the nearer of the two.
    cosine = grid.T @ (point * ~is_even) + np.abs(grid.T) @ np.abs(point * is_even)
    # The slack is for a minimum that lies on a point of the grid, where both sides round about 0.
    least_rise = _LEAST_RISE * (median - minimum) * (1 - _SLACK - cosine)
    is_alone = np.all(on_grid - minimum >= least_rise, axis=0)
    return np.where(is_alone, minimum, np.nan)


@ignoring_float_errors()
def smooth_extremes(function: Batch, is_even: Flags) -> Limits:
    """Return the extremes of a batch of smooth functions on the sphere in three dimensions.

    `function(coordinates, problems)` maps coordinates shaped (3, ..., len(problems)) to the values
    of the functions at those positions in the batch, shaped (..., len(problems)). `is_even`, shaped
    (3, batch), marks the coordinates whose sign a function ignores. An extreme is nan where
    Newton's method fails, as it does where the function is flat, is infinite or has rival extremes.
    """

    def negated(coordinates: Floats, problems: Integers) -> Floats:
        return -function(coordinates, problems)

    # A few points at a time keep the function's working arrays in cache.
    parts = np.array_split(_grid(3, _NEWTON_EDGE)[:, :, None], 4, axis=1)
    on_grid = np.concatenate([function(part, np.arange(is_even.shape[1])) for part in parts])
    median = np.sort(on_grid, axis=0)[len(on_grid) // 2]
    lower = _global_minimum(function, on_grid, median, is_even)
    upper = -_global_minimum(negated, -on_grid, -median, is_even)
    return lower, upper
