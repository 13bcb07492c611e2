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
    method, table, _ = plan(measure, table)
    if method.variance:
        found = method.variance(measure, table)
    else:
        found = delta.variance(measure.estimate, table)
    return np.where(np.isfinite(measure.estimate(table)), found, np.nan)[()]


@ignoring_float_errors()
def limits(measure: MeasureProtocol, table: Table, z: Real) -> Limits:
    method, table, _ = plan(measure, table)
    assert method.limits is not None
    estimate = measure.estimate(table)
    lower, upper = method.limits(measure, table, z)
    # Where a limit is the estimate itself, two routes to it may differ in the last digit.
    slack = 1e-12 * np.maximum(np.abs(estimate), 1e-3)
    lower = np.where((lower > estimate) & (lower - estimate < slack), estimate, lower)
    upper = np.where((upper < estimate) & (estimate - upper < slack), estimate, upper)
    undefined = np.isnan(estimate)
    if isinstance(method, Guaranteed):
        return lower, upper
    if undefined.any():
        # With every margin filled, a 0/0 from empty cells still has limits, however wide.
        t = table.study
        filled = t.diseased * t.healthy * t.positives * t.negatives > 0
        undefined = undefined & ~(filled & (t.tp * t.fp * t.fn * t.tn == 0) & (lower <= upper))
    return np.where(undefined, np.nan, lower), np.where(undefined, np.nan, upper)


@ignoring_float_errors()
def test(
    measure: MeasureProtocol, table: Table, null: float | None, alternative: str
) -> TestResult:
    method, table, _ = plan(measure, table)
    found = method.test(measure, table, null, alternative) if method.test else None
    if found is None:
        by_default = method.name == measure.methods[0] or method is general.PROPIMP
        if null is None or (by_default and null == traits_of(measure).null):
            found = general.association_test(measure, table, alternative)
        else:
            found = _by_inversion(measure, method, table, null, alternative)
    undefined = np.isnan(measure.estimate(table))
    return TestResult(
        statistic=np.where(undefined, np.nan, found.statistic)[()],
        p_value=np.where(undefined, np.nan, found.p_value)[()],
        null=np.full(table.shape, found.null, dtype=float)[()],
        method=method.name if found.method == "custom" else found.method,
    )


def _by_inversion(
    measure: MeasureProtocol, method: Method, table: Table, null: float, alternative: str
) -> TestResult:
    estimate, own = measure.estimate(table), own_part_applies(measure, "interval", table)
    if null in measure.bounds and traits_of(measure).monotone:  # no limit gets that far
        z = np.where(estimate == null, 0.0, np.sign(estimate - null) * np.inf)
    else:
        z = invert(lambda z: (_stated_limits if own else limits)(measure, table, z), estimate, null)
    name = "overridden" if own else method.name
    return TestResult.from_deviate(z, null=null, alternative=alternative, method=name)


def _stated_limits(measure: MeasureProtocol, table: Table, z: Real) -> Limits:
    """Through an author's own `interval`, which takes one level, and none beyond z = 8."""
    levels = np.clip(1 - 2 * tail(np.broadcast_to(np.nan_to_num(z), table.shape)), 1e-15, 1 - 1e-15)
    pairs = zip(each(table), levels.ravel(), strict=True)
    lower, upper = np.array([list(measure.interval(single, level)) for single, level in pairs]).T
    return lower.reshape(table.shape), upper.reshape(table.shape)
