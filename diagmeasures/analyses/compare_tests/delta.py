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
from diagmeasures.core.table import Table, with_cells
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
    measure: BaseMeasure, joint: Joint, equivalent: MonotoneEquivalent | None, z: Floats
) -> list[Contrast]:
    """Return the contrasts at these deviates. A monotone equivalent takes its base's inference."""
    if equivalent is None:
        return _compare(measure, joint, z)
    slope = equivalent.slope
    if slope is None:
        rows = _compare(equivalent.base, joint, z, equivalent)
    else:  # the difference's limits are the base's, rescaled, but the ratio's are its own
        rows = []
        of_base = _compare(equivalent.base, joint, z)
        for base_row, row in zip(of_base, _compare(measure, joint, z), strict=True):
            lower, upper = sorted((slope * base_row.lower, slope * base_row.upper))
            rows.append(attrs.evolve(base_row.with_limits_of(row), lower=lower, upper=upper))
    return [
        attrs.evolve(row.tested_as(row, equivalent.sign), notes=(*row.notes, *equivalent.notes))
        for row in rows
    ]


def _compare(
    measure: BaseMeasure, joint: Joint, z: Floats, equivalent: MonotoneEquivalent | None = None
) -> list[Contrast]:
    """Return Wald's contrasts where no cell is empty, and elsewhere combine each test's limits.

    If `measure` is the base of an `equivalent`, the limits are carried over to that equivalent.
    """
    tables = joint.first, joint.second
    estimates = np.array([measure.estimate(table) for table in tables])
    errors, correlation = _errors_and_correlation(measure, tables, joint.subjects)
    suits_wald = np.all(joint.subjects > 0, axis=1) & np.isfinite(estimates).all(axis=0)
    suits_wald &= np.abs(correlation) < 1 - 1e-9
    by_group: dict[int, Contrast] = {}
    for by_wald in np.unique(suits_wald):
        groups = np.flatnonzero(suits_wald == by_wald)
        if by_wald:
            rows, region = _wald(
                measure, estimates[:, groups], errors[:, groups], correlation[groups], z[groups]
            )
        else:
            region = _ConfidenceRegion.of_limits(measure, joint.take(groups))
            rows = region.contrasts(measure, z[groups])
            rows = [attrs.evolve(row, notes=(_EMPTY_CELL,)) for row in rows]
        if equivalent is not None:
            region = region.transformed(equivalent.from_base)
            carried = region.contrasts(equivalent.measure, z[groups])
            rows = [row.with_limits_of(other) for row, other in zip(rows, carried, strict=True)]
        by_group.update(zip(groups.tolist(), rows, strict=True))
    return [by_group[group] for group in range(len(z))]


@attrs.frozen
class _ConfidenceRegion:
    """Two estimates' limits at every deviate, and their correlation."""

    first: CurveFunction
    second: CurveFunction
    correlation: Floats

    @classmethod
    def of_limits(cls, measure: BaseMeasure, joint: Joint) -> _ConfidenceRegion:
        first, second = (contrast.curves_of(measure, x).at for x in (joint.first, joint.second))
        return cls(first, second, _smoothed_correlation(measure, joint))

    def transformed(self, function: CurveFunction) -> _ConfidenceRegion:
        return _ConfidenceRegion(
            lambda z: function(self.first(z)), lambda z: function(self.second(z)), self.correlation
        )

    def contrasts(self, measure: BaseMeasure, z: Floats) -> list[Contrast]:
        inference = contrast.from_curves(measure, self.first, self.second, self.correlation, z)
        return contrast.from_arrays(*inference, "joint-limits", _DESCRIPTIONS["joint-limits"])


def _errors_and_correlation(
    measure: BaseMeasure, tables: Sequence[Table], counts: Floats
) -> tuple[Floats, Floats]:
    """Return the two standard errors, shaped (2, groups), and their correlation.

    With `counts` n, shaped (groups, 8), and the two tests' gradients g1 and g2 in those cells, each
    variance is sum(n g²) and the covariance is sum(n g1 g2).
    """
    gradients = np.array(
        [
            delta.gradient(measure.estimate, table)[:, cells]
            for table, cells in zip(tables, OWN_CELLS, strict=True)
        ]
    )
    errors = np.sqrt((gradients**2 * counts).sum(axis=-1))
    covariance = (gradients.prod(axis=0) * counts).sum(axis=-1)
    return errors, covariance / errors.prod(axis=0)


def _wald(
    measure: BaseMeasure, estimates: Floats, errors: Floats, correlation: Floats, z: Floats
) -> tuple[list[Contrast], _ConfidenceRegion]:
    """Return Wald's contrasts, on the log scale for a ratio. Estimates are shaped (2, groups)."""

    def curve(estimate: Floats, error: Floats) -> CurveFunction:
        if is_ratio(measure):
            return lambda z: estimate[:, None] * np.exp(z * (error / estimate)[:, None])
        return lambda z: estimate[:, None] + z * error[:, None]

    def error_of_difference(a: Floats, b: Floats) -> Floats:
        return np.sqrt(a * a + b * b - 2 * correlation * a * b)

    first, second = map(curve, estimates, errors)
    log_ratio = np.log(estimates[0] / estimates[1])
    log_error = error_of_difference(*(errors / estimates))
    ratio_limits: Limits | None = None
    if has_ratio(measure):
        ratio_limits = np.exp(log_ratio - z * log_error), np.exp(log_ratio + z * log_error)
    if is_ratio(measure):
        method = "delta-log"
        statistic = log_ratio / log_error
        limits = contrasts.limits(np.subtract, first, second, correlation, z)
    else:
        method = "delta"
        difference = estimates[0] - estimates[1]
        error = error_of_difference(*errors)
        statistic = difference / error
        is_outside = notes.outside(measure, estimates).any(axis=0)
        widest = np.where(is_outside, np.inf, np.ptp(measure.bounds))
        lower = np.maximum(difference - z * error, -widest)
        upper = np.minimum(difference + z * error, widest)
        limits = lower, upper
    rows = contrast.from_arrays(statistic, limits, ratio_limits, method, _DESCRIPTIONS[method])
    return rows, _ConfidenceRegion(first, second, correlation)


def _smoothed_correlation(measure: BaseMeasure, joint: Joint) -> Floats:
    """Return the correlation with a little added to each cell.

    Empty cells would make it 0/0 or exactly 1. Only the correlation sees the additions: no estimate
    and no test's own limits do.
    """
    # With halves everywhere, tests that mostly agree would seem too alike.
    counts = joint.subjects + np.where(_DISCORDANT, 1, 0.5)
    tables = [with_cells(joint.first, (counts @ np.eye(4)[cells]).T) for cells in OWN_CELLS]
    _, correlation = _errors_and_correlation(measure, tables, counts)
    return np.nan_to_num(correlation)
