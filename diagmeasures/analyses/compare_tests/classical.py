"""Two tests compared on simple counts: by a measure's own method, or from the joint eight cells."""

from collections.abc import Sequence

import attrs
import numpy as np

from diagmeasures.analyses.compare_tests.general import GENERAL, refuse_classical
from diagmeasures.core import delta
from diagmeasures.core.facts import is_ratio
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table, is_moved, like
from diagmeasures.core.traits import traits_of
from diagmeasures.inference import contrasts
from diagmeasures.inference.arrays import Floats, Limits
from diagmeasures.inference.contrasts import CurveFunction
from diagmeasures.inference.normal import deviate_of
from diagmeasures.measuring import contrast, notes
from diagmeasures.measuring.choosing import Common
from diagmeasures.measuring.contrast import Contrast
from diagmeasures.measuring.leaders import Lead, Leaders
from diagmeasures.study.study import Joint

# The cell of its own table in which each of the joint eight falls, for either test.
_OWN_CELL = (np.array([0, 0, 2, 2, 1, 1, 3, 3]), np.array([0, 2, 0, 2, 1, 3, 1, 3]))
_DISCORDANT = np.tile([False, True, True, False], 2)
_DESCRIPTIONS = {
    "delta": "the delta method on the joint eight cells",
    "delta-log": "the delta method on the joint eight cells, on the log scale",
    "joint-limits": "combining each test's own limits with their correlation",
}


class Classical:
    def __init__(self, chosen: Sequence[BaseMeasure], common: Common) -> None:
        self._level, self._leaders = common.level, Leaders(chosen, common.prevalence)

    def compare(self, measure: BaseMeasure, asked: str | None, joint: Joint) -> list[Contrast]:
        if is_moved(joint.first) and traits_of(measure).moves_with_prevalence:
            refuse_classical(measure, asked, "prevalence")
        lead = None if _own_methods(measure, joint) else self._leaders.lead(measure)
        follows = np.zeros(len(joint.subjects), dtype=bool)
        if lead is not None:
            follows = lead.holds(joint.first) & lead.holds(joint.second)
        differs = ~np.isnan(measure.estimate(joint.first) - measure.estimate(joint.second))
        found = [Contrast()] * len(follows)
        for group in np.flatnonzero(differs):
            single = joint.take(np.array([group]))
            if lead is not None and follows[group]:
                found[group] = self._following(lead, asked, single)
            else:
                found[group] = self._own(measure, asked, single)[0]
        return found

    def _own(
        self, measure: BaseMeasure, asked: str | None, joint: Joint
    ) -> tuple[Contrast, "_Ellipse"]:
        found, ellipse = _general(measure, joint, self._level)
        method = asked or next(iter(_own_methods(measure, joint)), GENERAL)
        if method == GENERAL:
            return found, ellipse
        counts = joint.subjects[0]
        interval, test = measure.paired_methods[method](counts[:4], counts[4:], self._level)
        if interval is not None:
            lower, upper = map(float, interval)
            found = attrs.evolve(found, lower=lower, upper=upper, description=interval.method)
        sign = np.sign(measure.estimate(joint.first) - measure.estimate(joint.second))[0]
        return attrs.evolve(
            found,
            z=float(sign * np.sqrt(test.statistic)),
            p_value=float(test.p_value),
            method=method,
            description=f"{test.method}, with limits by {found.description}",
        ), ellipse

    def _following(self, lead: Lead, asked: str | None, joint: Joint) -> Contrast:
        """The leader's test, and limits carried over from the leader's so that the two agree."""
        measure = lead.follower
        found, ellipse = self._own(lead.leader, asked, joint)
        if lead.slope is not None:
            limits = _general(measure, joint, self._level)[0]
            lower, upper = sorted((lead.slope * found.lower, lead.slope * found.upper))
        else:
            limits = ellipse.carried(lead.function).contrast(measure, self._level, "joint-limits")
            lower, upper = limits.lower, limits.upper
        return attrs.evolve(
            found,
            z=lead.sign * found.z,
            lower=lower,
            upper=upper,
            ratio_lower=limits.ratio_lower,
            ratio_upper=limits.ratio_upper,
            notes=lead.notes,
        )


def _own_methods(measure: BaseMeasure, joint: Joint) -> list[str]:
    """They take counts, so none holds for a measure that a given prevalence has moved."""
    moved = is_moved(joint.first) and traits_of(measure).moves_with_prevalence
    return [] if moved else list(measure.paired_methods)


@attrs.frozen
class _Ellipse:
    """Two estimates' limits at every deviate, and their correlation."""

    first: CurveFunction
    second: CurveFunction
    correlation: Floats

    def carried(self, function: CurveFunction) -> "_Ellipse":
        return _Ellipse(
            lambda u: function(self.first(u)), lambda u: function(self.second(u)), self.correlation
        )

    def contrast(self, measure: BaseMeasure, level: float, method: str) -> Contrast:
        z = float(deviate_of(level))
        found = contrast.from_curves(measure, self.first, self.second, self.correlation, z)
        return contrast.listed(*found, method, _DESCRIPTIONS[method])[0]


def _spread(measure: BaseMeasure, tables: Sequence[Table], counts: Floats) -> Floats:
    """The covariance of the two estimates, through their gradients in the eight cells."""
    pairs = zip(tables, _OWN_CELL, strict=True)
    slopes = np.array([delta.gradient(measure.estimate, table)[0][own] for table, own in pairs])
    found: Floats = slopes * counts @ slopes.T
    return found


def _general(measure: BaseMeasure, joint: Joint, level: float) -> tuple[Contrast, _Ellipse]:
    tables, counts = (joint.first, joint.second), joint.subjects[0]
    estimates = np.concatenate([measure.estimate(table) for table in tables])
    spread = _spread(measure, tables, counts)
    errors = np.sqrt(np.diag(spread))
    correlation = spread[0, 1] / errors.prod()
    if np.all(counts > 0) and np.all(np.isfinite(estimates)) and abs(correlation) < 1 - 1e-9:
        return _wald(measure, estimates, errors, correlation, level)
    first, second = (contrast.curves_of(measure, table).at for table in tables)
    ellipse = _Ellipse(first, second, np.array([_smoothed_correlation(measure, joint)]))
    return ellipse.contrast(measure, level, "joint-limits"), ellipse


def _wald(
    measure: BaseMeasure, estimates: Floats, errors: Floats, correlation: float, level: float
) -> tuple[Contrast, _Ellipse]:
    def curve(estimate: float, error: float) -> CurveFunction:
        if is_ratio(measure):
            return lambda u: estimate * np.exp(u * error / estimate)
        return lambda u: estimate + u * error

    def of_difference(a: float, b: float) -> Floats:
        return np.sqrt([a * a + b * b - 2 * correlation * a * b])

    first, second = map(curve, estimates, errors)
    ellipse, z = _Ellipse(first, second, np.array([correlation])), deviate_of(np.array([level]))
    log_ratio, log_error = np.log(estimates[0] / estimates[1]), of_difference(*(errors / estimates))
    ratio: Limits | None = None
    if contrast.has_ratio(measure):
        ratio = np.exp(log_ratio - z * log_error), np.exp(log_ratio + z * log_error)
    if is_ratio(measure):
        method, statistic = "delta-log", log_ratio / log_error
        limits = contrasts.limits(np.subtract, first, second, ellipse.correlation, z)
    else:
        gap, error = estimates[0] - estimates[1], of_difference(*errors)
        widest = np.inf if notes.outside(measure, estimates).any() else np.ptp(measure.bounds)
        method, statistic = "delta", gap / error
        limits = np.maximum(gap - z * error, -widest), np.minimum(gap + z * error, widest)
    return contrast.listed(statistic, limits, ratio, method, _DESCRIPTIONS[method])[0], ellipse


def _smoothed_correlation(measure: BaseMeasure, joint: Joint) -> float:
    """With a little more in each cell, since empty cells would make it 0/0 or exactly 1.

    Only the correlation sees the additions: no estimate and no test's own limits do.
    """
    # With halves everywhere, tests that mostly agree would seem too alike.
    counts = joint.subjects[0] + np.where(_DISCORDANT, 1, 0.5)
    tables = [like(joint.first, np.bincount(own, counts)[:, None]) for own in _OWN_CELL]
    spread = _spread(measure, tables, counts)
    return float(np.nan_to_num(spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1])))
