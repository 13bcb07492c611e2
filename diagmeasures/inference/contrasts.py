"""Compare estimates through their confidence curves.

A curve gives an estimate's confidence limit at every signed normal deviate. The interval for a
contrast of two is its range over all pairs of deviates inside the confidence ellipse. That is
propagating imprecision one level up: it stays in range, and needs no variance to be positive.
"""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from diagmeasures.inference.arrays import Floats, Integers, Limits

# Of deviates with a row for each of several estimates.
CurveFunction = Callable[[Floats], Floats]

DEVIATES = np.concatenate(
    [np.geomspace(1e-3, 0.08, 6), np.arange(0.1, 5, 0.05), np.geomspace(5, 1e7, 50)]
)
_STEP = 2 * np.pi / 1440
_COARSE = np.arange(0, 1440, 30)
_FINER = (np.arange(-30, 31, 5), np.arange(-4, 5))
_HUGE = 1e150  # stands in for infinity, which cannot be interpolated


@attrs.frozen(eq=False)
class Curves:
    deviates: Floats  # signed, and rising
    knots: Floats  # a row for each estimate, on the log scale for a ratio
    on_log: bool

    @classmethod
    def through(cls, deviates: Floats, estimates: Floats, limits: Limits, on_log: bool) -> Curves:
        """From limits with a row for each of the positive deviates."""
        down = np.fmin.accumulate(np.vstack([estimates, limits[0]]))
        up = np.fmax.accumulate(np.vstack([estimates, limits[1]]))
        values = np.vstack([down[::-1], up[1:]]).T
        edge = np.log(_HUGE) if on_log else _HUGE
        signed = np.concatenate([-deviates[::-1], [0], deviates])
        return cls(signed, np.clip(np.log(values) if on_log else values, -edge, edge), on_log)

    def take(self, rows: Integers) -> Curves:
        return attrs.evolve(self, knots=self.knots[rows])

    def at(self, deviates: Floats) -> Floats:
        place = np.interp(np.nan_to_num(deviates), self.deviates, np.arange(len(self.deviates)))
        before = np.minimum(place.astype(np.intp), len(self.deviates) - 2)
        flat = before + len(self.deviates) * np.arange(len(self.knots))[:, None]
        low, high = self.knots.take(flat), self.knots.take(flat + 1)
        values = low + (place - before) * (high - low)
        if self.on_log:
            values = np.where(values < -np.log(_HUGE) / 2, 0, np.exp(values))
        return np.where(np.abs(values) > np.sqrt(_HUGE), values * np.inf, values)

    def reaching(self, knots: Floats) -> Floats:
        """For each curve, the signed deviate of least size at which it reaches these values."""
        middle = len(self.deviates) // 2

        def along(values: Floats, wanted: Floats) -> Floats:
            distinct, first = np.unique(values, return_index=True)
            return np.interp(wanted, distinct, self.deviates[middle:][first], right=np.inf)

        return np.array(
            [along(own[middle:], knots) - along(-own[middle::-1], -knots) for own in self.knots]
        )


def limits(
    contrast: Callable[[Floats, Floats], Floats],
    first: CurveFunction,
    second: CurveFunction,
    correlation: Floats,
    z: Floats,
) -> Limits:
    """For several pairs at once, each with its own correlation and deviate."""
    turn, radius = np.arccos(np.clip(correlation, -1, 1))[:, None], z[:, None]

    def around(steps: Integers) -> Floats:
        angles = steps * _STEP
        return contrast(first(radius * np.cos(angles)), second(radius * np.cos(angles - turn)))

    def greatest(sign: int, steps: Integers, values: Floats) -> Floats:
        for offsets in _FINER:
            best = np.where(np.isnan(values), -np.inf, sign * values).argmax(axis=1)
            steps = np.take_along_axis(steps, best[:, None], 1) + offsets
            values = around(steps)
        found: Floats = sign * np.fmax(np.fmax.reduce(sign * values, axis=1), sign * centre)
        return np.where(np.isnan(centre), np.nan, found)

    centre = contrast(first(np.zeros(turn.shape)), second(np.zeros(turn.shape)))[:, 0]
    steps = np.broadcast_to(_COARSE, (len(turn), len(_COARSE)))
    coarse = around(steps)
    return greatest(-1, steps, coarse), greatest(1, steps, coarse)


def homogeneity(curves: Curves, correlation: Floats) -> float:
    """The least chi-square of deviates that gives all the estimates one common value."""
    candidates, precision = np.unique(curves.knots), np.linalg.pinv(correlation, hermitian=True)
    for _ in range(3):
        deviates = curves.reaching(candidates)
        reached = np.isfinite(deviates).all(axis=0)
        deviates = np.where(reached, deviates, 0)
        squares = np.where(reached, np.sum(deviates * (precision @ deviates), axis=0), np.inf)
        best, least = int(squares.argmin()), float(squares.min())
        around = candidates[max(best - 1, 0) : best + 2]
        candidates = np.sort(np.append(np.linspace(around[0], around[-1], 41), candidates[best]))
    return least
