"""Slopes and curvatures by finite differences, for many problems at once."""

from collections.abc import Callable

import numpy as np

from diagmeasures.inference.arrays import Floats


def gradient_and_hessian(
    function: Callable[[Floats], Floats], point: Floats, steps: Floats, lowest: float = 0.0
) -> tuple[Floats, Floats]:
    """Return the gradient and the Hessian of a function, from a parabola along each axis.

    `point` and `steps` have the shape (problems, arguments). `function` takes an array shaped
    (arguments, points, problems) and returns one shaped (points, problems). An argument within
    two steps of `lowest` is moved up twice, and any other is moved once each way.
    """
    problems, size = point.shape
    other_steps = np.where(point - 2 * steps > lowest, -steps, 2 * steps)
    rows, columns = np.triu_indices(size, 1)
    axes = np.eye(size)[:, :, None]
    first_moves = axes * steps.T[:, None]
    moves = [
        np.zeros((size, 1, problems)),
        first_moves,
        axes * other_steps.T[:, None],
        first_moves[:, rows] + first_moves[:, columns],
    ]
    values = function(point.T[:, None] + np.concatenate(moves, axis=1))
    changes = (values[1:] - values[0]).T
    # A change in the last digits of the value is rounding, and not a slope.
    changes[np.abs(changes) < 2e-15 * np.abs(values[0])[:, None]] = 0
    first, other, both = np.split(changes, [size, 2 * size], axis=1)

    half_curvature = (first / steps - other / other_steps) / (steps - other_steps)
    gradient = first / steps - half_curvature * steps
    hessian = np.empty((problems, size, size))
    hessian[:, np.arange(size), np.arange(size)] = 2 * half_curvature
    mixed = (both - first[:, rows] - first[:, columns]) / (steps[:, rows] * steps[:, columns])
    hessian[:, rows, columns] = mixed
    hessian[:, columns, rows] = mixed
    return gradient, hessian
