"""Forms of measure that have classical methods. A plugin says which cells fill the form."""

from __future__ import annotations

import functools
from collections.abc import Callable
from functools import singledispatch

import attrs
import numpy as np

from diagmeasures.core import general
from diagmeasures.core.applicable import family_methods
from diagmeasures.core.errors import PluginError
from diagmeasures.core.exact import require_whole
from diagmeasures.core.measure import BaseMeasure, name_tuple
from diagmeasures.core.method import DesignMethod, Method, TestResult
from diagmeasures.core.survey_proportions import SurveyProportion
from diagmeasures.core.table import CELLS, Table
from diagmeasures.core.traits import traits_of
from diagmeasures.inference import binomial, conditional, two_binomials
from diagmeasures.inference.arrays import Floats, Limits
from diagmeasures.inference.normal import OPPOSITE_ALTERNATIVE
from diagmeasures.inference.rao_scott import Correction


@singledispatch
def counts_of(measure: object, table: Table) -> tuple[Floats, ...]:
    """Return the hits and the misses of a measure's proportion, or of each of its two."""
    raise TypeError(f"{measure!r} has no classical form")


def _require_distinct(name: str, cells: tuple[str, ...]) -> None:
    if len(set(cells)) != len(cells) or not set(cells) <= set(CELLS):
        raise PluginError(f"{name} must name different cells among {CELLS}, not {cells}.")


def _limits_from_counts(function: Callable[..., Limits]) -> Callable[..., Limits]:
    """Return a function of counts and z as the `limits` of a `Method`."""
    return lambda measure, table, z: function(*counts_of(measure, table), z)


def _score_test(deviate: Callable[..., Floats]) -> Callable[..., TestResult | None]:
    """Return the `test` of a `Method`. It leaves no association and the bounds to the core."""

    def test(
        measure: BaseMeasure, table: Table, null: float | None, alternative: str
    ) -> TestResult | None:
        if null is None or null == traits_of(measure).null or null in measure.bounds:
            return None
        z = deviate(*counts_of(measure, table), null)
        return TestResult.from_deviate(z, null=null, alternative=alternative, method="score")

    return test


def _fisher_test(measure: BaseMeasure, table: Table, alternative: str) -> TestResult:
    """Return Fisher's test of no association, with `alternative` on the measure's own scale."""
    pearson = general.association_test(measure, table, alternative)
    trend = traits_of(measure).trend
    if not trend and alternative != "two-sided":  # neither of Fisher's tails is the measure's
        return pearson
    side = OPPOSITE_ALTERNATIVE[alternative] if trend < 0 else alternative
    a, b, c, d = require_whole((table.tp, table.fn, table.fp, table.tn))
    p_value = conditional.fisher_p(a, b, c, d, 1.0, side)
    return attrs.evolve(pearson, p_value=p_value, method="fisher")


def _binomial_test(
    measure: BaseMeasure, table: Table, null: float | None, alternative: str
) -> TestResult:
    if null is None:
        return _fisher_test(measure, table, alternative)
    hits, misses = require_whole(counts_of(measure, table))
    return TestResult(
        statistic=binomial.score_deviate(hits, misses, null) ** 2,
        p_value=binomial.exact_p(hits, misses, null, alternative),
        null=null,
        method="binomial",
    )


def _conditional_limits(measure: BaseMeasure, table: Table, z: Floats) -> Limits:
    a, b, c, d = require_whole(counts_of(measure, table))
    return conditional.limits(a, b, c, d, z)


def _conditional_test(
    measure: BaseMeasure, table: Table, null: float | None, alternative: str
) -> TestResult | None:
    if null == 0:
        return None
    if null is None and traits_of(measure).null != 1:  # a ratio of 1 need not mean no association
        return _fisher_test(measure, table, alternative)
    a, b, c, d = require_whole(counts_of(measure, table))
    null = 1.0 if null is None else null
    return TestResult(
        statistic=two_binomials.odds_ratio_deviate(a, b, c, d, null) ** 2,
        p_value=conditional.fisher_p(a, b, c, d, null, alternative),
        null=null,
        method="fisher",
    )


def _log_method(variance: Callable[..., Floats], reference: str) -> Method:
    """Return the Wald method on the log scale, from the variance of the measure's logarithm."""

    def standard_error(measure: BaseMeasure, table: Table) -> Floats:
        error = np.sqrt(variance(*counts_of(measure, table)))
        return np.where(np.isfinite(error), error, np.nan)

    def limits(measure: BaseMeasure, table: Table, z: Floats) -> Limits:
        estimate = measure.estimate(table)
        factor = np.exp(z * standard_error(measure, table))
        return estimate / factor, estimate * factor

    def test(
        measure: BaseMeasure, table: Table, null: float | None, alternative: str
    ) -> TestResult | None:
        if null is None and traits_of(measure).null != 1:
            return None
        null = 1.0 if null is None else null
        z = np.log(measure.estimate(table) / null) / standard_error(measure, table)
        return TestResult.from_deviate(z, null=null, alternative=alternative, method="log")

    return Method("log", limits=limits, test=test, reference=reference)


def _score_method(
    name: str, limits: Callable[..., Limits], deviate: Callable[..., Floats], reference: str
) -> Method:
    return Method(
        name, limits=_limits_from_counts(limits), test=_score_test(deviate), reference=reference
    )


def _survey_method(
    name: str, limits: Callable[[SurveyProportion, Floats], Limits], reference: str
) -> Method:
    def proportion(measure: Proportion, table: Table) -> SurveyProportion:
        return SurveyProportion.of(measure, table, np.add(*counts_of(measure, table)))

    def correction(measure: Proportion, table: Table) -> Correction:
        sampled = proportion(measure, table)
        return Correction.of_effect(np.ravel(sampled.design_effect), np.ravel(sampled.df))

    return DesignMethod(
        name,
        limits=lambda measure, table, z: limits(proportion(measure, table), z),
        correction=correction,
        reference=reference,
    )


_PROPORTION_METHODS = (
    _score_method(
        "wilson",
        binomial.wilson,
        binomial.score_deviate,
        "the score method (Wilson 1927, JASA 22:209)",
    ),
    Method(
        "exact",
        limits=_limits_from_counts(binomial.clopper_pearson),
        test=_binomial_test,
        reference="the exact binomial method (Clopper and Pearson 1934, Biometrika 26:404)",
    ),
    Method(
        "jeffreys",
        limits=_limits_from_counts(binomial.jeffreys),
        reference="the Jeffreys prior (Brown et al. 2001, Stat Sci 16:101)",
    ),
    Method(
        "agresti-coull",
        limits=_limits_from_counts(binomial.agresti_coull),
        reference="the adjusted Wald method (Agresti and Coull 1998, Am Stat 52)",
    ),
    _survey_method(
        "korn-graubard",
        SurveyProportion.korn_graubard,
        "Clopper and Pearson's limits on an effective sample size (Korn and Graubard 1998, "
        "Survey Methodology 24:193)",
    ),
    _survey_method("logit", SurveyProportion.logit, "the Wald method on the logit scale"),
)
_DIFFERENCE_METHODS = (
    _score_method(
        "score",
        two_binomials.difference_score,
        two_binomials.difference_deviate,
        "the score method (Mee 1984, Biometrics 40:1175)",
    ),
    Method(
        "newcombe",
        limits=_limits_from_counts(two_binomials.difference_newcombe),
        reference="the hybrid score method (Newcombe 1998, Stat Med 17:873)",
    ),
)
_RATIO_METHODS = (
    _score_method(
        "score",
        two_binomials.ratio_score,
        two_binomials.ratio_deviate,
        "the score method (Koopman 1984, Biometrics 40:513)",
    ),
    _log_method(
        two_binomials.log_ratio_variance,
        "the log method (Simel et al. 1991, J Clin Epidemiol 44:763)",
    ),
)
_ODDS_RATIO_METHODS = (
    _score_method(
        "score",
        two_binomials.odds_ratio_score,
        two_binomials.odds_ratio_deviate,
        "the uncorrected score method (Cornfield 1956, Berkeley Symp 4:135)",
    ),
    _log_method(
        two_binomials.log_odds_ratio_variance, "the log method (Woolf 1955, Ann Hum Genet 19:251)"
    ),
    Method(
        "exact",
        limits=_conditional_limits,
        test=_conditional_test,
        reference="the exact conditional method (Cornfield 1956, Berkeley Symp 4:135)",
    ),
)


@attrs.frozen(kw_only=True, slots=False, repr=False)
class Proportion(BaseMeasure):
    """hits / (hits + misses), where each is a cell's name or several.

    Its methods are ``wilson``, ``exact``, ``jeffreys``, ``agresti-coull``,
    ``korn-graubard`` and ``logit``.
    """

    hits: tuple[str, ...] = attrs.field(converter=name_tuple)
    misses: tuple[str, ...] = attrs.field(converter=name_tuple)
    bounds = (0, 1)
    reports_test = False
    percent = True

    def __attrs_post_init__(self) -> None:
        _require_distinct(self.name, self.hits + self.misses)
        super().__attrs_post_init__()

    def estimate(self, table: Table) -> Floats:
        hits, misses = counts_of(self, table)
        return hits / (hits + misses)


@attrs.frozen(kw_only=True, slots=False, repr=False)
class _Contrast(BaseMeasure):
    first: tuple[str, str]
    second: tuple[str, str]

    def __attrs_post_init__(self) -> None:
        if (len(self.first), len(self.second)) != (2, 2):
            raise PluginError(f"first and second of {self.name} must each be (hits, misses).")
        _require_distinct(self.name, (*self.first, *self.second))
        super().__attrs_post_init__()


@attrs.frozen(kw_only=True, slots=False, repr=False)
class Difference(_Contrast):
    """One proportion minus another. ``first`` and ``second`` each name (hits, misses).

    Its methods are ``score`` and ``newcombe``.
    """

    bounds = (-1, 1)

    def estimate(self, table: Table) -> Floats:
        a, b, c, d = counts_of(self, table)
        return (a * d - b * c) / ((a + b) * (c + d))


@attrs.frozen(kw_only=True, slots=False, repr=False)
class Ratio(_Contrast):
    """One proportion over another. ``first`` and ``second`` each name (hits, misses).

    Its methods are ``score`` and ``log``.
    """

    bounds = (0, np.inf)

    def estimate(self, table: Table) -> Floats:
        a, b, c, d = counts_of(self, table)
        return a * (c + d) / (c * (a + b))


@attrs.frozen(kw_only=True, slots=False, repr=False)
class OddsRatio(_Contrast):
    """One odds over another. ``first`` and ``second`` each name (hits, misses).

    Its methods are ``score``, ``log`` and ``exact``.
    """

    bounds = (0, np.inf)

    def estimate(self, table: Table) -> Floats:
        a, b, c, d = counts_of(self, table)
        return a * d / (b * c)


@counts_of.register
def _of_proportion(measure: Proportion, table: Table) -> tuple[Floats, ...]:
    def total(cells: tuple[str, ...]) -> Floats:
        count: Floats = functools.reduce(np.add, [getattr(table, cell) for cell in cells])
        return count

    return total(measure.hits), total(measure.misses)


@counts_of.register
def _of_contrast(measure: _Contrast, table: Table) -> tuple[Floats, ...]:
    return tuple(getattr(table, cell) for cell in (*measure.first, *measure.second))


family_methods.register(Proportion, lambda _: _PROPORTION_METHODS)
family_methods.register(Difference, lambda _: _DIFFERENCE_METHODS)
family_methods.register(Ratio, lambda _: _RATIO_METHODS)
family_methods.register(OddsRatio, lambda _: _ODDS_RATIO_METHODS)
