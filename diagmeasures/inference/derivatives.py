"""Slopes and curvatures by finite differences, for many problems at once."""

from collections.abc import Callable

import numpy as np

from diagmeasures.inference.arrays import Floats, Real

# A change that is a smaller share of the function's value than this is rounding, and not a slope.
_ROUNDING = 2e-15


def jacobian(
    function: Callable[[Floats], Floats], point: Floats, steps: Real, *, kinks: bool = False
) -> tuple[Floats, Floats]:
    """Return a function's value at a point, and its derivative in each argument.

    The derivative in argument i is the central difference (f(x + h e_i) - f(x - h e_i)) / 2h.

    `point` is shaped (arguments, *problems), where there may be no axes of problems. `steps` is one
    h for all, one for each argument, or an array shaped like `point`. `function` is called once, on
    an array shaped (arguments, points, *problems), and returns one shaped (points, *outputs,
    *problems). Wrap a function of a single point in `pointwise`. The value is shaped (*outputs,
    *problems), and the derivatives (arguments, *outputs, *problems).

    Set `kinks` for a function that may have one at the point: see `central_differences`.
    """
    values = function(stencil(point, steps))
    return values[0], central_differences(values, steps, kinks=kinks)


def pointwise(function: Callable[[Floats], Real]) -> Callable[[Floats], Floats]:
    """Return a function of one point as a function of all the points that `jacobian` needs."""
    return lambda points: np.array([function(point) for point in points.swapaxes(0, 1)])


def stencil(point: Floats, steps: Real) -> Floats:
    """Return the point, then the point moved up in each argument, then moved down in each.

    The result is shaped (arguments, 1 + 2 arguments, *problems). This and `central_differences` are
    the halves of `jacobian`, for a caller that evaluates many functions at the same points.
    """
    size = len(point)
    signs = np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    signs = signs.reshape(signs.shape + (1,) * (point.ndim - 1))
    points: Floats = point[:, None] + signs * _by_argument(steps, signs.ndim)
    return points


def central_differences(values: Floats, steps: Real, *, kinks: bool = False) -> Floats:
    """Return the derivative in each argument, from a function's values at the `stencil`.

    At a kink, such as that of |x| at zero, the slopes on the two sides cancel, and the delta method
    would give no variance. With `kinks` their root mean square is taken instead of their mean,
    which agrees with it where the function is smooth. A change within rounding is then zero.
    """
    size = len(values) // 2
    centre, above, below = values[0], values[1 : size + 1], values[size + 1 :]
    steps = _by_argument(steps, values.ndim)
    if not kinks:
        return (above - below) / (2 * steps)
    forward = above - centre
    backward = centre - below
    changes: Floats = np.copysign(np.hypot(forward, backward), forward + backward)
    changes[np.abs(changes) < _ROUNDING * np.abs(centre)] = 0
    return changes / (steps * 2**0.5)


def _by_argument(steps: Real, dimensions: int) -> Real:
    """Return the steps, shaped to broadcast with the arguments first and the problems last."""
    if not isinstance(steps, np.ndarray) or steps.ndim == 0:
        return steps
    return steps.reshape(steps.shape[:1] + (1,) * (dimensions - steps.ndim) + steps.shape[1:])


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
    changes[np.abs(changes) < _ROUNDING * np.abs(values[0])[:, None]] = 0
    first, other, both = np.split(changes, [size, 2 * size], axis=1)

    half_curvature = (first / steps - other / other_steps) / (steps - other_steps)
    gradient = first / steps - half_curvature * steps
    hessian = np.empty((problems, size, size))
    hessian[:, np.arange(size), np.arange(size)] = 2 * half_curvature
    mixed = (both - first[:, rows] - first[:, columns]) / (steps[:, rows] * steps[:, columns])
    hessian[:, rows, columns] = mixed
    hessian[:, columns, rows] = mixed
    return gradient, hessian
