"""Compare estimates through their confidence curves.

A curve gives an estimate's confidence limit at every signed normal deviate. The interval for a
contrast of two is its range over all pairs of deviates inside the confidence ellipse. That is
propagating imprecision one level up: it stays in range, and needs no variance to be positive.
"""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from diagmeasures.inference.arrays import Floats, Limits

DEVIATES = np.concatenate(
    [np.geomspace(1e-3, 0.08, 6), np.arange(0.1, 5, 0.05), np.geomspace(5, 1e7, 50)]
)
_SIGNED = np.concatenate([-DEVIATES[::-1], [0], DEVIATES])
_ANGLES = np.linspace(0, 2 * np.pi, 1440, endpoint=False)
_HUGE = 1e150  # stands in for infinity, which cannot be interpolated


@attrs.frozen
class Curve:
    knots: Floats  # at the signed deviates, on the log scale for a ratio
    on_log: bool

    @classmethod
    def through(cls, estimate: float, lower: Floats, upper: Floats, on_log: bool) -> "Curve":
        """From the limits at each of DEVIATES."""
        down, up = np.fmin.accumulate([estimate, *lower]), np.fmax.accumulate([estimate, *upper])
        values = np.concatenate([down[::-1], up[1:]])
        edge = np.log(_HUGE) if on_log else _HUGE
        return cls(np.clip(np.log(values) if on_log else values, -edge, edge), on_log)

    def at(self, deviate: Floats) -> Floats:
        values: Floats = np.interp(deviate, _SIGNED, self.knots)
        if self.on_log:
            values = np.where(values < -np.log(_HUGE) / 2, 0, np.exp(values))
        return np.where(np.abs(values) > np.sqrt(_HUGE), values * np.inf, values)

    def distance(self, knot: Floats) -> Floats:
        """The least deviate, in size, at which the curve reaches a value."""
        middle, steps = len(DEVIATES), _SIGNED[len(DEVIATES) :]

        def along(values: Floats, wanted: Floats) -> Floats:
            distinct, first = np.unique(values, return_index=True)
            return np.interp(wanted, distinct, steps[first], right=np.inf)

        return np.maximum(along(self.knots[middle:], knot), along(-self.knots[middle::-1], -knot))


def limits(
    contrast: Callable[[Floats, Floats], Floats],
    first: Callable[[Floats], Floats],
    second: Callable[[Floats], Floats],
    correlation: float,
    z: Floats,
) -> Limits:
    turn = np.arccos(np.clip(correlation, -1, 1))
    values = contrast(first(z * np.cos(_ANGLES)), second(z * np.cos(_ANGLES - turn)))
    centre = contrast(first(0.0), second(0.0))
    if np.isnan(centre):
        return np.nan, np.nan
    return np.fmin.reduce(values, initial=centre), np.fmax.reduce(values, initial=centre)


def homogeneity(curves: Sequence[Curve]) -> float:
    """The least sum of squared deviates that gives independent estimates one common value."""
    candidates = np.unique([curve.knots for curve in curves])
    for _ in range(3):
        sums = np.sum([curve.distance(candidates) ** 2 for curve in curves], axis=0)
        best, least = int(sums.argmin()), float(sums.min())
        around = candidates[max(best - 1, 0) : best + 2]
        candidates = np.append(np.linspace(around[0], around[-1], 41), candidates[best])
        candidates.sort()
    return least
