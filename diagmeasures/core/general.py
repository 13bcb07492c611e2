"""The methods and tests that need nothing from a measure but its estimate."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from diagmeasures.core import propimp, sampling, traits
from diagmeasures.core.method import Method, TestResult
from diagmeasures.core.table import Table
from diagmeasures.inference.arrays import Floats, Limits
from diagmeasures.inference.normal import deviate_of, tail
from diagmeasures.inference.roots import solve
from diagmeasures.inference.two_binomials import pearson_deviate

if TYPE_CHECKING:
    from diagmeasures.core.measure import BaseMeasure

RESAMPLES = 4000
_LARGEST_DEVIATE = 1e8
_CONTRAST = traits.Traits(True, True, False, monotone=True, direction="higher", null=0.0)


def invert(limits: Callable[[Floats], Limits], estimate: Floats, null: float) -> Floats:
    """The signed deviate at which the interval just reaches the null."""
    above = estimate > null
    settled = np.isnan(estimate) | np.isclose(estimate, null, rtol=1e-13, atol=1e-15)
    # Gaps are measured through arctan, so that an infinite limit is still a finite one.
    whole_gap = np.arctan(np.abs(estimate - null))

    def passed(y: Floats) -> Floats:
        z = np.exp(np.nan_to_num(y))
        lower, upper = limits(np.minimum(z, _LARGEST_DEVIATE))
        gap = np.arctan(np.where(above, null - lower, upper - null)) / whole_gap
        # A limit that rests on the null, at the edge of the range, counts as having passed it.
        return np.where(np.isnan(y), np.nan, gap + 1e-9)

    z = np.exp(solve(passed, np.where(settled, np.nan, 0.5)))
    return np.where(settled, 0 * estimate, np.where(above, z, -z))


def stated_limits(measure: BaseMeasure, table: Table, z: Floats) -> Limits:
    """Through an author's own `interval`, which takes one level, and none beyond z = 8."""
    levels = np.clip(1 - 2 * tail(np.broadcast_to(np.nan_to_num(z), table.shape)), 1e-15, 1 - 1e-15)
    pairs = zip(table._each(), levels.ravel(), strict=True)
    lower, upper = np.transpose([list(measure.interval(single, level)) for single, level in pairs])
    return lower.reshape(table.shape), upper.reshape(table.shape)


def association_deviate(table: Table) -> Floats:
    """How far the study is from no association, positive where the test beats chance."""
    study = table.study
    if study._sampling is None:
        return pearson_deviate(study.tp, study.fn, study.fp, study.tn)

    def contrast(t: Table) -> Floats:
        return t.tp / t.diseased - t.fp / t.healthy

    return invert(lambda z: propimp.limits(contrast, _CONTRAST, study, z), contrast(study), 0.0)


def chance_value(measure: BaseMeasure, table: Table) -> Floats:
    constant = measure._traits.null
    return measure.estimate(table._at_chance()) if constant is None else constant


def association_test(measure: BaseMeasure, table: Table, alternative: str) -> TestResult:
    """The test of no association, with `alternative` read on the measure's own scale."""
    z, null = association_deviate(table), chance_value(measure, table)
    name = "pearson" if table._sampling is None else "propimp"
    side = np.sign(measure.estimate(table) - null)
    trend = {"higher": 1, "lower": -1}.get(measure._traits.direction, 0)
    if alternative == "two-sided" or (trend and measure._traits.monotone):
        return TestResult.from_deviate(
            z * (trend or 1), null=null, alternative=alternative, method=name
        )
    # Association of either sign may push this measure the same way, so neither tail is dropped.
    towards = side == (1 if alternative == "greater" else -1)
    p = np.where(towards | np.isnan(z), 2 * tail(np.abs(z)), 1.0)
    return TestResult(statistic=z * z, p_value=p, null=null, method=name)


def _resampled(measure: BaseMeasure, table: Table) -> Floats:
    """The measure on seeded resamples of one table, less those on which it is undefined."""
    random, study = np.random.default_rng(measure._seed), table.study
    if study.n < 1:
        return np.array([])
    diseased = np.full(RESAMPLES, round(study.diseased))
    if measure._traits.moves_with_prevalence and not sampling.prevalence_is_fixed(table):
        diseased = random.binomial(round(study.n), study.prevalence, RESAMPLES)
    healthy = round(study.n) - diseased
    tp = random.binomial(diseased, np.nan_to_num(study.sensitivity))
    tn = random.binomial(healthy, np.nan_to_num(study.specificity))
    draws = Table._make(np.array([tp, healthy - tn, diseased - tp, tn], dtype=float), table.design)
    values = measure.estimate(draws if table._study is None else draws._moved(table._target))
    return values[~np.isnan(values)]


def _bootstrap_limits(measure: BaseMeasure, table: Table, z: Floats) -> Limits:
    shape = np.broadcast_shapes(table.shape, np.shape(z))
    tails = np.broadcast_to(tail(z), shape).ravel()
    found = np.full((len(tails), 2), np.nan)
    for row, single in enumerate(table._spread(shape)._each()):
        if len(values := np.sort(_resampled(measure, single))):
            rank = int(tails[row] * len(values))
            found[row] = values[rank], values[-1 - rank]
    return found[:, 0].reshape(shape), found[:, 1].reshape(shape)


def _bootstrap_test(
    measure: BaseMeasure, table: Table, null: float | None, alternative: str
) -> TestResult | None:
    if null is None:
        return None
    draws = [_resampled(measure, single) for single in table._each()]
    greater = np.array([(1 + np.sum(x <= null)) / (1 + len(x)) for x in draws]).reshape(table.shape)
    less = np.array([(1 + np.sum(x >= null)) / (1 + len(x)) for x in draws]).reshape(table.shape)
    both = np.minimum(2 * np.minimum(greater, less), 1)
    p = {"greater": greater, "less": less}.get(alternative, both)
    return TestResult(statistic=deviate_of(1 - both) ** 2, p_value=p, null=null, method="bootstrap")


def _propimp_limits(measure: BaseMeasure, table: Table, z: Floats) -> Limits:
    lower, upper = propimp.limits(measure.estimate, measure._traits, table, z)
    if measure._traits.monotone:
        return lower, upper
    # The search stops just short of a kink, such as the zero of an absolute value: round outwards.
    margin, (least, most) = np.nan_to_num(1e-7 * (upper - lower), posinf=0), measure.bounds
    return np.maximum(lower - margin, np.minimum(lower, least)), np.minimum(
        upper + margin, np.maximum(upper, most)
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
