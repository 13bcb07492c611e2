"""A contrast of two tables as one more function of the study's counts: by score, or by Wald."""

import attrs
import numpy as np

from diagmeasures.core import delta, general, rao_scott
from diagmeasures.core.facts import has_ratio, is_ratio
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.sampling import Sample
from diagmeasures.core.table import Table, is_simple
from diagmeasures.estimation import contrast, notes
from diagmeasures.estimation.contrast import Contrast, ContrastSettings
from diagmeasures.estimation.monotone_equivalents import MonotoneEquivalent
from diagmeasures.inference.arrays import Flags, Floats, Limits
from diagmeasures.inference.rao_scott import Correction
from diagmeasures.inference.score import Statistic

SCORE, WALD = "score", "wald"
_WALD_WORDS = "the Wald method (ratios on the log scale)"
# A design effect that is too small by this factor leaves 95% limits a coverage of 92%.
_TOLERATED_EFFECT = 1.25


@attrs.frozen(eq=False)
class Pairs:
    """The tables to be compared, and the sample that holds both, with an entry for each pair."""

    sample: Sample
    first: Table
    second: Table

    def statistic(self, measure: BaseMeasure, combine: contrast.Combine) -> Statistic:
        return rao_scott.statistic_of(measure, [self.first, self.second], combine)


def by_score(
    measure: BaseMeasure,
    pairs: Pairs,
    settings: ContrastSettings,
    equivalent: MonotoneEquivalent | None,
) -> list[Contrast]:
    """Return the score intervals and tests, with Rao and Scott's correction under a design.

    The p-value, the difference and the ratio take one design effect, so that they agree. It is
    that of the measure's monotone base if it has one, and of the log ratio for a ratio.
    """
    tested = measure if equivalent is None else equivalent.base
    tested_statistic = pairs.statistic(
        tested, contrast.log_ratio if is_ratio(tested) else contrast.difference
    )
    shared = pairs.sample.correction(tested_statistic)
    size = len(shared.df)
    remarks = notes.Notes(size)
    notes.add_of_correction(remarks, shared)
    limits: dict[bool, Limits] = {}  # by whether they are those of the ratio
    at_margin = None
    wants_ratio = has_ratio(measure) and not settings.difference_only
    for on_ratio in (False, True) if wants_ratio else (False,):
        combine = contrast.ratio if on_ratio else contrast.difference
        statistic = pairs.statistic(measure, combine)
        correction = shared
        if tested is not measure or on_ratio != is_ratio(measure):
            correction, is_own = _shared_or_greater(shared, pairs.sample.correction(statistic))
            remarks.add(is_own, _own_effect_note(on_ratio))
        problems = pairs.sample.score_problems(statistic)
        radius = correction.radius(settings.z)
        estimate = combine(measure.estimate(pairs.first), measure.estimate(pairs.second))
        limits[on_ratio] = rao_scott.around(estimate, problems.limits(radius))
        if settings.margin is not None and settings.margin.on_ratio == on_ratio:
            boundary = np.full(size, settings.margin.boundary)
            at_margin = correction.deviate(problems.radius_at(boundary, radius))

    signed_root = np.full(size, np.nan)  # of Pearson's statistic, at no difference
    if not settings.difference_only:
        problems = pairs.sample.score_problems(tested_statistic)
        signed_root = problems.radius_at(np.zeros(size), shared.radius(settings.z))
        signed_root *= 1 if equivalent is None else equivalent.sign
    has_simple_counts = is_simple(pairs.first)
    contrasts = contrast.from_arrays(
        shared.deviate(signed_root),
        limits[False],
        limits.get(True),
        SCORE if has_simple_counts else general.RAO_SCOTT.name,
        general.SCORE_REFERENCE if has_simple_counts else general.RAO_SCOTT.reference,
        at_margin,
    )
    wald = _wald_deviate(measure, pairs)
    effects = np.where(has_simple_counts, np.nan, shared.design_effect)
    return [
        attrs.evolve(
            row,
            wald=wald[i],
            pearson=signed_root[i] ** 2,
            design_effect=effects[i],
            df=shared.df[i],
            is_safeguarded=bool(shared.is_safeguarded[i]),
            notes=(*remarks.each[i], *(equivalent.notes if equivalent else ())),
        )
        for i, row in enumerate(contrasts)
    ]


def _shared_or_greater(shared: Correction, own: Correction) -> tuple[Correction, Flags]:
    """Return the shared correction, but for the pairs in which this scale's own is far greater."""
    own = own.linearised()
    is_own = own.design_effect > _TOLERATED_EFFECT * shared.design_effect
    effect = np.where(is_own, own.design_effect, shared.design_effect)
    return Correction.of_effect(effect, shared.df), is_own


def _own_effect_note(on_ratio: bool) -> str:
    scale = "ratio" if on_ratio else "difference"
    return f"The {scale} has a greater design effect of its own, so its limits may disagree with p."


def by_wald(measure: BaseMeasure, pairs: Pairs, settings: ContrastSettings) -> list[Contrast]:
    """Return the difference plus or minus z errors, and the same for the log of the ratio."""
    difference, error = _estimate_and_error(measure, pairs, on_log=False)
    widest = measure.bounds[1] - measure.bounds[0]
    lower = np.maximum(difference - settings.z * error, np.minimum(-widest, difference))
    upper = np.minimum(difference + settings.z * error, np.maximum(widest, difference))
    log_ratio, log_error = _estimate_and_error(measure, pairs, on_log=True)
    ratio_limits = (
        np.exp(log_ratio - settings.z * log_error),
        np.exp(log_ratio + settings.z * log_error),
    )
    at_margin = None
    if settings.margin is not None and settings.margin.on_ratio:
        at_margin = (log_ratio - np.log(settings.margin.boundary)) / log_error
    elif settings.margin is not None:
        at_margin = (difference - settings.margin.boundary) / error
    deviate = log_ratio / log_error if is_ratio(measure) else difference / error
    contrasts = contrast.from_arrays(
        deviate,
        (lower, upper),
        ratio_limits if has_ratio(measure) else None,
        WALD,
        _WALD_WORDS,
        at_margin,
    )
    no_error = ("The Wald method finds no standard error here; try the default method.",)
    return [attrs.evolve(row, notes=no_error) if np.isnan(row.z) else row for row in contrasts]


def _estimate_and_error(measure: BaseMeasure, pairs: Pairs, on_log: bool) -> tuple[Floats, Floats]:
    """Return the difference, of the logarithms if so asked, and its linearised standard error."""
    tables = pairs.first, pairs.second
    estimates = np.array([measure.estimate(table) for table in tables])
    slopes = np.array([delta.gradient(measure.estimate, table) for table in tables])
    if on_log:
        slopes = slopes / estimates[..., None]
        estimates = np.log(estimates)
    error = np.sqrt(pairs.sample.variance(np.hstack([slopes[0], -slopes[1]])))
    difference = estimates[0] - estimates[1]
    is_usable = np.isfinite(difference) & (error > 1e-9 * np.abs(estimates).max(axis=0))
    return difference, np.where(is_usable, error, np.nan)


def _wald_deviate(measure: BaseMeasure, pairs: Pairs) -> Floats:
    difference, error = _estimate_and_error(measure, pairs, on_log=is_ratio(measure))
    return difference / error
