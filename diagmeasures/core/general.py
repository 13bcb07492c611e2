"""The methods and tests that need nothing from a measure but its estimate."""

import numpy as np

from diagmeasures.core import propimp, rao_scott
from diagmeasures.core.cache import IdentityCache
from diagmeasures.core.method import DesignMethod, MeasureProtocol, Method, TestResult
from diagmeasures.core.table import (
    Table,
    at_chance,
    broadcast_to,
    each,
    is_simple,
    prevalence_is_fixed,
    with_cells,
)
from diagmeasures.core.traits import traits_of
from diagmeasures.inference.arrays import Floats, Integers, Limits, Real
from diagmeasures.inference.normal import deviate_of, tail
from diagmeasures.inference.score import Statistic
from diagmeasures.inference.two_binomials import pearson_deviate

RESAMPLES = 4000


def _rate_difference(cells: Floats, problems: Integers) -> Floats:
    tp, fp, fn, tn = cells
    difference: Floats = tp / (tp + fn) - fp / (fp + tn)
    return difference


@IdentityCache
def _association_radius(study: Table) -> Floats:
    """Return the signed root of Pearson's statistic for no association."""
    if (sampling := study.origin.sampling) is None:
        return pearson_deviate(study.tp, study.fn, study.fp, study.tn)
    problems = sampling.score_problems(Statistic(_rate_difference))
    radius = problems.radius_at(np.zeros(study.tp.size), np.full(study.tp.size, 2.0))
    return np.where(np.isnan(study.n), np.nan, radius.reshape(study.shape))


def _association_deviate(measure: MeasureProtocol, table: Table) -> Floats:
    """Return how far the study is from no association, positive where the test beats chance."""
    radius = _association_radius(table.study)
    if (sampling := table.origin.sampling) is None:
        return radius
    # A measure that has one value at no association takes its own design effect, as its limits do.
    traits = traits_of(measure)
    if traits.null is not None and traits.monotone:
        correction = rao_scott.correction(measure, table)
    else:
        correction = sampling.correction(Statistic(_rate_difference))
    return correction.deviate(np.broadcast_to(radius, table.shape).ravel()).reshape(table.shape)


def chance_value(measure: MeasureProtocol, table: Table) -> Real:
    """Return the measure's value at no association, on the study's margins if those matter."""
    constant = traits_of(measure).null
    return measure.estimate(at_chance(table)) if constant is None else constant


def association_test(measure: MeasureProtocol, table: Table, alternative: str) -> TestResult:
    """Return the test of no association, with `alternative` on the measure's own scale."""
    z = _association_deviate(measure, table)
    null = chance_value(measure, table)
    name = "pearson" if is_simple(table) else RAO_SCOTT.name
    traits = traits_of(measure)
    if alternative == "two-sided" or (traits.trend and traits.monotone):
        signed = -z if traits.trend < 0 else z
        return TestResult.from_deviate(signed, null=null, alternative=alternative, method=name)
    # Association of either sign may push this measure the same way, so neither tail is dropped.
    estimate = measure.estimate(table)
    is_on_that_side = estimate > null if alternative == "greater" else estimate < null
    p_value = np.where(is_on_that_side | np.isnan(z), 2 * tail(np.abs(z)), 1.0)
    return TestResult(statistic=z * z, p_value=p_value, null=null, method=name)


def _resampled(measure: MeasureProtocol, table: Table) -> Floats:
    """Return the measure on seeded resamples of one table, less those on which it is undefined."""
    study = table.study
    if study.n < 1:
        return np.array([])
    generator = np.random.default_rng(measure.seed)
    n = round(float(study.n))
    diseased = np.full(RESAMPLES, round(float(study.diseased)))
    if traits_of(measure).moves_with_prevalence and not prevalence_is_fixed(table):
        diseased = generator.binomial(n, study.prevalence, RESAMPLES)
    healthy = n - diseased
    tp = generator.binomial(diseased, np.nan_to_num(study.sensitivity))
    tn = generator.binomial(healthy, np.nan_to_num(study.specificity))
    values = measure.estimate(
        with_cells(table, np.array([tp, healthy - tn, diseased - tp, tn], float))
    )
    values = values[~np.isnan(values)]
    return values if len(values) and _differ(values.min(), values.max()) else np.array([])


def _differ(lower: Floats, upper: Floats) -> bool:
    # Resamples that all agree, as with an empty cell, say nothing about the uncertainty.
    return not np.isclose(lower, upper, rtol=1e-12, atol=0)


def _bootstrap_limits(measure: MeasureProtocol, table: Table, z: Floats) -> Limits:
    """Return the percentile interval: the resamples' quantiles at the two normal tails of z."""
    shape = np.broadcast_shapes(table.shape, np.shape(z))
    tails = np.broadcast_to(tail(z), shape).ravel()
    ends = np.full((len(tails), 2), np.nan)
    for row, single in enumerate(each(broadcast_to(table, shape))):
        values = np.sort(_resampled(measure, single))
        if len(values):
            rank = int(tails[row] * len(values))
            if _differ(values[rank], values[-1 - rank]):
                ends[row] = values[rank], values[-1 - rank]
    return ends[:, 0].reshape(shape), ends[:, 1].reshape(shape)


def _bootstrap_test(
    measure: MeasureProtocol, table: Table, null: float | None, alternative: str
) -> TestResult | None:
    """Return the test whose one-sided p is (1 + resamples beyond the null) / (1 + resamples)."""
    if null is None:
        return None
    tails = np.full((table.tp.size, 2), np.nan)
    for row, single in enumerate(each(table)):
        values = _resampled(measure, single)
        if len(values):
            beyond = np.array([np.sum(values <= null), np.sum(values >= null)])
            tails[row] = (1 + beyond) / (1 + len(values))
    greater, less = tails.T.reshape(2, *table.shape)
    two_sided = np.minimum(2 * np.minimum(greater, less), 1)
    p_value = {"greater": greater, "less": less}.get(alternative, two_sided)
    statistic = deviate_of(1 - two_sided) ** 2
    return TestResult(statistic=statistic, p_value=p_value, null=null, method="bootstrap")


def _rounded_outwards(measure: MeasureProtocol, limits: Limits, shortfall: float) -> Limits:
    """Widen limits a little, since a search stops just short of a kink such as the zero of |x|."""
    lower, upper = limits
    if traits_of(measure).monotone:
        return lower, upper
    least, most = measure.bounds
    margin = np.nan_to_num(shortfall * (upper - lower), posinf=0)
    widened_lower = np.maximum(lower - margin, np.minimum(lower, least))
    widened_upper = np.minimum(upper + margin, np.maximum(upper, most))
    return widened_lower, widened_upper


def _propimp_limits(measure: MeasureProtocol, table: Table, z: Floats) -> Limits:
    return _rounded_outwards(measure, propimp.limits(measure, table, z), 1e-7)


def _rao_scott_limits(measure: MeasureProtocol, table: Table, z: Floats) -> Limits:
    return _rounded_outwards(measure, rao_scott.limits(measure, table, z), 1e-4)


def _rao_scott_test(
    measure: MeasureProtocol, table: Table, null: float | None, alternative: str
) -> TestResult | None:
    traits = traits_of(measure)
    if null is None or null == traits.null:
        return association_test(measure, table, alternative)
    if null in measure.bounds and traits.monotone:
        return None
    z = rao_scott.deviate(measure, table, null)
    return TestResult.from_deviate(z, null=null, alternative=alternative, method=RAO_SCOTT.name)


SCORE_REFERENCE = "the score method (Lang 2008, Stat Med 27:5975)"
RAO_SCOTT = DesignMethod(
    "rao-scott",
    limits=_rao_scott_limits,
    test=_rao_scott_test,
    correction=rao_scott.correction,
    fixed_groups=True,
    reference=f"{SCORE_REFERENCE} with Rao and Scott's correction (1992, Biometrics 48:577)",
)
PROPIMP = Method(
    "propimp",
    limits=_propimp_limits,
    fixed_groups=True,
    reference="propagation of Wilson limits (propagating imprecision; Newcombe 2011)",
)
WALD = Method.wald("wald", fixed_groups=True, reference="the Wald method, clipped to the range")
BOOTSTRAP = Method(
    "bootstrap",
    limits=_bootstrap_limits,
    test=_bootstrap_test,
    fixed_groups=True,
    reference=f"a seeded percentile bootstrap of {RESAMPLES:,} resamples",
)
METHODS = (PROPIMP, WALD, BOOTSTRAP)
