"""The delta method for comparing two tests, from the eight cells of their joint table.

Everything here has an entry for each group.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from diagmeasures.core import delta
from diagmeasures.core.facts import has_ratio, is_ratio
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table, like
from diagmeasures.design.study import OWN_CELLS, Joint
from diagmeasures.estimation import contrast, notes
from diagmeasures.estimation.contrast import Contrast
from diagmeasures.estimation.monotone_equivalents import MonotoneEquivalent
from diagmeasures.inference import contrasts
from diagmeasures.inference.arrays import Floats, Limits
from diagmeasures.inference.contrasts import CurveFunction

_DISCORDANT = np.tile([False, True, True, False], 2)
_DESCRIPTIONS = {
    "delta": "the delta method on the joint eight cells",
    "delta-log": "the delta method on the joint eight cells, on the log scale",
    "joint-limits": "combining each test's own limits with their correlation",
}
_EMPTY_CELL = (
    "The delta method fails where a joint cell is empty or the tests move as one, so each test's "
    "own limits were combined."
)


def compare(
    measure: BaseMeasure, joint: Joint, lead: MonotoneEquivalent | None, z: Floats
) -> list[Contrast]:
    """Return the contrasts at these deviates. A follower takes its leader's test and limits."""
    if lead is None:
        return _compare(measure, joint, z)
    contrasts = _compare(lead.leader, joint, z, lead if lead.slope is None else None)
    if lead.slope is not None:
        for group, own in enumerate(_compare(measure, joint, z)):
            led = contrasts[group]
            lower, upper = sorted((lead.slope * led.lower, lead.slope * led.upper))
            contrasts[group] = attrs.evolve(led.with_limits_of(own), lower=lower, upper=upper)
    return [
        attrs.evolve(x.tested_as(x, lead.sign), notes=(*x.notes, *lead.notes)) for x in contrasts
    ]


def _compare(
    measure: BaseMeasure, joint: Joint, z: Floats, lead: MonotoneEquivalent | None = None
) -> list[Contrast]:
    """By Wald's method where no cell is empty. With a `lead`, the limits are its follower's."""
    tables = joint.first, joint.second
    estimates = np.array([measure.estimate(table) for table in tables])
    errors, correlation = _spread(measure, tables, joint.subjects)
    regular = np.all(joint.subjects > 0, axis=1) & np.isfinite(estimates).all(axis=0)
    regular &= np.abs(correlation) < 1 - 1e-9
    found: dict[int, Contrast] = {}
    for is_regular in np.unique(regular):
        rows = np.flatnonzero(regular == is_regular)
        if is_regular:
            own = estimates[:, rows], errors[:, rows], correlation[rows]
            part, ellipse = _wald(measure, *own, z[rows])
        else:
            ellipse = _Ellipse.of_limits(measure, joint.take(rows))
            combined = ellipse.contrasts(measure, z[rows])
            part = [attrs.evolve(row, notes=(_EMPTY_CELL,)) for row in combined]
        if lead is not None:
            carried = ellipse.carried(lead.function).contrasts(lead.follower, z[rows])
            part = [x.with_limits_of(other) for x, other in zip(part, carried, strict=True)]
        found.update(zip(rows.tolist(), part, strict=True))
    return [found[row] for row in range(len(z))]


@attrs.frozen
class _Ellipse:
    """Two estimates' limits at every deviate, and their correlation."""

    first: CurveFunction
    second: CurveFunction
    correlation: Floats

    @classmethod
    def of_limits(cls, measure: BaseMeasure, joint: Joint) -> _Ellipse:
        first, second = (contrast.curves_of(measure, x).at for x in (joint.first, joint.second))
        return cls(first, second, _smoothed_correlation(measure, joint))

    def carried(self, function: CurveFunction) -> _Ellipse:
        return _Ellipse(
            lambda u: function(self.first(u)), lambda u: function(self.second(u)), self.correlation
        )

    def contrasts(self, measure: BaseMeasure, z: Floats) -> list[Contrast]:
        found = contrast.from_curves(measure, self.first, self.second, self.correlation, z)
        return contrast.listed(*found, "joint-limits", _DESCRIPTIONS["joint-limits"])


def _spread(measure: BaseMeasure, tables: Sequence[Table], counts: Floats) -> tuple[Floats, Floats]:
    """The two standard errors and their correlation, through the gradients in the eight cells."""
    pairs = zip(tables, OWN_CELLS, strict=True)
    slopes = np.array([delta.gradient(measure.estimate, table)[:, own] for table, own in pairs])
    errors = np.sqrt((slopes**2 * counts).sum(axis=-1))
    return errors, (slopes.prod(axis=0) * counts).sum(axis=-1) / errors.prod(axis=0)


def _wald(
    measure: BaseMeasure, estimates: Floats, errors: Floats, correlation: Floats, z: Floats
) -> tuple[list[Contrast], _Ellipse]:
    def curve(estimate: Floats, error: Floats) -> CurveFunction:
        if is_ratio(measure):
            return lambda u: estimate[:, None] * np.exp(u * (error / estimate)[:, None])
        return lambda u: estimate[:, None] + u * error[:, None]

    def of_difference(a: Floats, b: Floats) -> Floats:
        return np.sqrt(a * a + b * b - 2 * correlation * a * b)

    first, second = map(curve, estimates, errors)
    log_ratio, log_error = np.log(estimates[0] / estimates[1]), of_difference(*(errors / estimates))
    ratio: Limits | None = None
    if has_ratio(measure):
        ratio = np.exp(log_ratio - z * log_error), np.exp(log_ratio + z * log_error)
    if is_ratio(measure):
        method, statistic = "delta-log", log_ratio / log_error
        limits = contrasts.limits(np.subtract, first, second, correlation, z)
    else:
        gap, error = estimates[0] - estimates[1], of_difference(*errors)
        outside = notes.outside(measure, estimates).any(axis=0)
        widest = np.where(outside, np.inf, np.ptp(measure.bounds))
        method, statistic = "delta", gap / error
        limits = np.maximum(gap - z * error, -widest), np.minimum(gap + z * error, widest)
    found = contrast.listed(statistic, limits, ratio, method, _DESCRIPTIONS[method])
    return found, _Ellipse(first, second, correlation)


def _smoothed_correlation(measure: BaseMeasure, joint: Joint) -> Floats:
    """With a little more in each cell, since empty cells would make it 0/0 or exactly 1.

    Only the correlation sees the additions: no estimate and no test's own limits do.
    """
    # With halves everywhere, tests that mostly agree would seem too alike.
    counts = joint.subjects + np.where(_DISCORDANT, 1, 0.5)
    tables = [like(joint.first, (counts @ np.eye(4)[own]).T) for own in OWN_CELLS]
    return np.nan_to_num(_spread(measure, tables, counts)[1])
