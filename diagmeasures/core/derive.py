"""A measure's variance, limits and test, by whichever method holds for the table."""

import numpy as np

from diagmeasures.core import delta, general
from diagmeasures.core.applicable import own_part_applies, plan
from diagmeasures.core.exact import Guaranteed
from diagmeasures.core.method import MeasureProtocol, Method, TestResult
from diagmeasures.core.table import Table, each
from diagmeasures.core.traits import traits_of
from diagmeasures.inference.arrays import Floats, Limits, Real, ignoring_float_errors
from diagmeasures.inference.normal import tail
from diagmeasures.inference.roots import invert


@ignoring_float_errors()
def variance(measure: MeasureProtocol, table: Table) -> Floats:
    """Return the method's variance, or else the delta method's. An infinite estimate has none."""
    method, table, _ = plan(measure, table)
    if method.variance:
        variances = method.variance(measure, table)
    else:
        variances = delta.variance(measure.estimate, table)
    return np.where(np.isfinite(measure.estimate(table)), variances, np.nan)[()]


@ignoring_float_errors()
def limits(measure: MeasureProtocol, table: Table, z: Real) -> Limits:
    """Return the confidence limits at the normal deviate z."""
    method, table, _ = plan(measure, table)
    assert method.limits is not None
    estimate = measure.estimate(table)
    lower, upper = method.limits(measure, table, z)
    # Where a limit is the estimate itself, two routes to it may differ in the last digit.
    slack = 1e-12 * np.maximum(np.abs(estimate), 1e-3)
    lower = np.where((lower > estimate) & (lower - estimate < slack), estimate, lower)
    upper = np.where((upper < estimate) & (estimate - upper < slack), estimate, upper)
    if isinstance(method, Guaranteed):
        return lower, upper
    has_no_limits = np.isnan(estimate)
    if has_no_limits.any():
        # With every margin filled, a 0/0 from empty cells still has limits, however wide.
        study = table.study
        has_all_margins = study.diseased * study.healthy * study.positives * study.negatives > 0
        has_empty_cell = study.tp * study.fp * study.fn * study.tn == 0
        has_no_limits = has_no_limits & ~(has_all_margins & has_empty_cell & (lower <= upper))
    return np.where(has_no_limits, np.nan, lower), np.where(has_no_limits, np.nan, upper)


@ignoring_float_errors()
def test(
    measure: MeasureProtocol, table: Table, null: float | None, alternative: str
) -> TestResult:
    """Return the method's own test, or else that of no association, or else invert its limits."""
    method, table, _ = plan(measure, table)
    result = method.test(measure, table, null, alternative) if method.test else None
    if result is None:
        is_default = method.name == measure.methods[0] or method is general.PROPIMP
        if null is None or (is_default and null == traits_of(measure).null):
            result = general.association_test(measure, table, alternative)
        else:
            result = _test_by_inversion(measure, method, table, null, alternative)
    is_undefined = np.isnan(measure.estimate(table))
    return TestResult(
        statistic=np.where(is_undefined, np.nan, result.statistic)[()],
        p_value=np.where(is_undefined, np.nan, result.p_value)[()],
        null=np.full(table.shape, result.null, dtype=float)[()],
        method=method.name if result.method == "custom" else result.method,
    )


def _test_by_inversion(
    measure: MeasureProtocol, method: Method, table: Table, null: float, alternative: str
) -> TestResult:
    """Return the test whose deviate is the one at which the interval just reaches the null."""
    estimate = measure.estimate(table)
    is_overridden = own_part_applies(measure, "interval", table)
    if null in measure.bounds and traits_of(measure).monotone:  # no limit gets that far
        z = np.where(estimate == null, 0.0, np.sign(estimate - null) * np.inf)
    else:
        limits_at = _overridden_limits if is_overridden else limits
        z = invert(lambda z: limits_at(measure, table, z), estimate, null)
    name = "overridden" if is_overridden else method.name
    return TestResult.from_deviate(z, null=null, alternative=alternative, method=name)


def _overridden_limits(measure: MeasureProtocol, table: Table, z: Real) -> Limits:
    """Return the limits of an author's `interval`, which takes one level, and none beyond z = 8."""
    deviates = np.broadcast_to(np.nan_to_num(z), table.shape)
    levels = np.clip(1 - 2 * tail(deviates), 1e-15, 1 - 1e-15)
    pairs = zip(each(table), levels.ravel(), strict=True)
    lower, upper = np.array([list(measure.interval(single, level)) for single, level in pairs]).T
    return lower.reshape(table.shape), upper.reshape(table.shape)
