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

# From signed deviates to confidence limits, both shaped (estimates, points).
CurveFunction = Callable[[Floats], Floats]

# The positive deviates at which a curve's limits are computed. Between them it is interpolated.
DEVIATES = np.concatenate(
    [np.geomspace(1e-3, 0.08, 6), np.arange(0.1, 5, 0.05), np.geomspace(5, 1e7, 50)]
)
# The search round the ellipse: a coarse ring of angles, and then two finer sets about the best.
_ANGLE_UNIT = 2 * np.pi / 1440
_COARSE_ANGLES = np.arange(0, 1440, 30)
_FINER_OFFSETS = (np.arange(-30, 31, 5), np.arange(-4, 5))
_HUGE = 1e150  # stands in for infinity, which cannot be interpolated


@attrs.frozen(eq=False)
class Curves:
    """The confidence curves of several estimates, each a broken line through its knots."""

    deviates: Floats  # signed, and rising
    knots: Floats  # shaped (estimates, deviates), and on the log scale for a ratio
    on_log: bool

    @classmethod
    def through(cls, deviates: Floats, estimates: Floats, limits: Limits, on_log: bool) -> Curves:
        """Return the curves through limits that are shaped (positive deviates, estimates)."""
        # A limit may never move back towards the estimate as the deviate grows.
        lower = np.fmin.accumulate(np.vstack([estimates, limits[0]]))
        upper = np.fmax.accumulate(np.vstack([estimates, limits[1]]))
        values = np.vstack([lower[::-1], upper[1:]]).T
        if on_log:
            knots = np.clip(np.log(values), -np.log(_HUGE), np.log(_HUGE))
        else:
            knots = np.clip(values, -_HUGE, _HUGE)
        signed_deviates = np.concatenate([-deviates[::-1], [0], deviates])
        return cls(signed_deviates, knots, on_log)

    def take(self, rows: Integers) -> Curves:
        return attrs.evolve(self, knots=self.knots[rows])

    def at(self, deviates: Floats) -> Floats:
        """Return each curve's limits at signed deviates that are shaped (estimates, points)."""
        count = len(self.deviates)
        position = np.interp(np.nan_to_num(deviates), self.deviates, np.arange(count))
        segment = np.minimum(position.astype(np.intp), count - 2)
        flat_index = segment + count * np.arange(len(self.knots))[:, None]
        start, end = self.knots.take(flat_index), self.knots.take(flat_index + 1)
        values = start + (position - segment) * (end - start)
        if self.on_log:
            values = np.where(values < -np.log(_HUGE) / 2, 0, np.exp(values))
        return np.where(np.abs(values) > np.sqrt(_HUGE), values * np.inf, values)

    def deviates_at(self, values: Floats) -> Floats:
        """Return the signed deviate of least size at which each curve reaches each value.

        The values are on the scale of the knots. The result is shaped (estimates, values), and is
        infinite where a curve never reaches a value.
        """
        middle = len(self.deviates) // 2

        def on_rising_half(knots: Floats, wanted: Floats) -> Floats:
            distinct, first = np.unique(knots, return_index=True)
            return np.interp(wanted, distinct, self.deviates[middle:][first], right=np.inf)

        deviates = []
        for knots in self.knots:
            above = on_rising_half(knots[middle:], values)
            below = on_rising_half(-knots[middle::-1], -values)
            deviates.append(above - below)  # one of the two is zero
        return np.array(deviates)


def limits(
    contrast: Callable[[Floats, Floats], Floats],
    first: CurveFunction,
    second: CurveFunction,
    correlation: Floats,
    z: Floats,
) -> Limits:
    """Return the least and the greatest contrast of two curves round their confidence ellipse.

    The ellipse is the deviates z cos(t) and z cos(t - arccos(correlation)), for all angles t. The
    correlation, z and the limits have an entry for each of several pairs of curves.
    """
    phase = np.arccos(np.clip(correlation, -1, 1))[:, None]
    radius = z[:, None]
    at_zero = np.zeros(phase.shape)
    estimate = contrast(first(at_zero), second(at_zero))[:, 0]

    def on_ellipse(angles: Integers) -> Floats:
        radians = angles * _ANGLE_UNIT
        return contrast(first(radius * np.cos(radians)), second(radius * np.cos(radians - phase)))

    def extreme(sign: int, angles: Integers, values: Floats) -> Floats:
        for offsets in _FINER_OFFSETS:
            best = np.where(np.isnan(values), -np.inf, sign * values).argmax(axis=1)
            angles = np.take_along_axis(angles, best[:, None], 1) + offsets
            values = on_ellipse(angles)
        greatest = np.fmax(np.fmax.reduce(sign * values, axis=1), sign * estimate)
        return np.where(np.isnan(estimate), np.nan, sign * greatest)

    angles = np.broadcast_to(_COARSE_ANGLES, (len(phase), len(_COARSE_ANGLES)))
    values = on_ellipse(angles)
    return extreme(-1, angles, values), extreme(1, angles, values)


def homogeneity(curves: Curves, correlation: Floats) -> float:
    """Return the least chi-square, u' R⁻¹ u, of deviates u that give all the curves one value.

    R is the correlation of the estimates. The common value is sought among the knots, and then
    twice on a finer grid about the best.
    """
    candidates = np.unique(curves.knots)
    precision = np.linalg.pinv(correlation, hermitian=True)
    for _ in range(3):
        deviates = curves.deviates_at(candidates)
        is_reached = np.isfinite(deviates).all(axis=0)
        deviates = np.where(is_reached, deviates, 0)
        chi_squares = np.sum(deviates * (precision @ deviates), axis=0)
        chi_squares[~is_reached] = np.inf
        best = int(chi_squares.argmin())
        bracket = candidates[max(best - 1, 0) : best + 2]
        finer = np.linspace(bracket[0], bracket[-1], 41)
        candidates = np.sort(np.append(finer, candidates[best]))
    return float(chi_squares.min())
