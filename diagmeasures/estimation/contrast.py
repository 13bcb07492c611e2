"""What comparisons of tests and of groups share: one measure's contrast between two tables."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import attrs
import numpy as np

from diagmeasures.core import derive, messages, validate
from diagmeasures.core.errors import warn
from diagmeasures.core.facts import has_ratio, is_ratio, parameter_notes
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table, prevalence_is_arbitrary
from diagmeasures.core.traits import traits_of
from diagmeasures.estimation import choosing, margins, notes
from diagmeasures.estimation.margins import Margin
from diagmeasures.inference import contrasts
from diagmeasures.inference.arrays import Floats, Limits, Real
from diagmeasures.inference.contrasts import CurveFunction, Curves
from diagmeasures.inference.normal import deviate_of, holm, p_value
from diagmeasures.inference.roots import invert

Combine: TypeAlias = Callable[[Floats, Floats], Floats]  # from two estimates to their contrast


@attrs.frozen(kw_only=True)
class Contrast:
    """The difference and the ratio of two estimates, with their limits and test.

    A deviate is a standard normal quantile. `z` is the one at which the limits reach no difference.
    """

    difference: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    p_value: float = np.nan
    p_adjusted: float = np.nan
    z: float = np.nan
    ratio: float = np.nan
    ratio_lower: float = np.nan
    ratio_upper: float = np.nan
    estimate_first: float = np.nan
    estimate_second: float = np.nan
    wald: float = np.nan  # reported in place of `z`, so that it gives the standard error
    tails: tuple[float, float] | None = None  # an exact test's one-sided p-values: less, greater
    pearson: float = np.nan  # the score statistic, before any correction for the design
    design_effect: float = np.nan
    df: float = np.nan
    is_safeguarded: bool = False
    noninferiority: Margin | None = None
    z_boundary: float = np.nan  # the deviate at which the limits reach that margin
    method: str = ""
    description: str = ""
    test_description: str = ""  # of a classical test, which `description` may not cover
    notes: tuple[str, ...] = ()

    @property
    def statistic(self) -> float:
        return self.z * self.z

    @property
    def margin(self) -> float:
        margin = self.noninferiority
        return np.nan if margin is None or margin.on_ratio else abs(margin.boundary)

    @property
    def ratio_margin(self) -> float:
        margin = self.noninferiority
        return margin.boundary if margin is not None and margin.on_ratio else np.nan

    @property
    def p_noninferior(self) -> float:
        margin = self.noninferiority
        if margin is None or (margin.on_ratio and np.isnan(self.ratio)):
            return np.nan
        return float(margin.p_value(self.z_boundary))

    def limits(self, on_ratio: bool) -> tuple[float, float]:
        return (self.ratio_lower, self.ratio_upper) if on_ratio else (self.lower, self.upper)

    def with_limits_of(self, other: "Contrast") -> "Contrast":
        names = ("lower", "upper", "ratio_lower", "ratio_upper")
        return attrs.evolve(self, **{name: getattr(other, name) for name in names})

    def tested_as(self, other: "Contrast", sign: int) -> "Contrast":
        """Return this with the test of a measure that it rises (1) or falls (-1) with."""
        tails = other.tails
        if tails is not None and sign < 0:
            tails = tails[1], tails[0]
        return attrs.evolve(self, z=sign * other.z, wald=np.nan, p_value=other.p_value, tails=tails)


@attrs.frozen
class ContrastSettings:
    """What is asked about one measure's difference."""

    level: float
    alternative: str = "two-sided"
    margin: Margin | None = None
    notes: tuple[str, ...] = ()
    difference_only: bool = False  # for a simulation, which needs only the difference's limits

    @property
    def z(self) -> float:
        return float(deviate_of(self.level))


@attrs.frozen
class NotedEstimate:
    """One of the two estimates that are compared."""

    estimate: float
    notes: tuple[str, ...]


# Two infinite values, or two zeros, are equal.
def difference(a: Floats, b: Floats) -> Floats:
    return np.where(a == b, 0.0, a - b)


def ratio(a: Floats, b: Floats) -> Floats:
    return np.where(a == b, 1.0, a / b)


def log_ratio(a: Floats, b: Floats) -> Floats:
    return np.log(ratio(a, b))


def from_arrays(
    z: Floats,
    difference_limits: Limits,
    ratio_limits: Limits | None,
    method: str,
    description: str,
    z_boundary: Floats | None = None,
) -> list[Contrast]:
    """Return a contrast for each entry of these arrays, with limits and test but no estimates."""
    blank = np.full(len(z), np.nan)
    lower, upper = difference_limits
    ratio_lower, ratio_upper = ratio_limits or (blank, blank)
    at_margin = blank if z_boundary is None else z_boundary
    rows = np.array([z, p_value(z), lower, upper, ratio_lower, ratio_upper, at_margin]).T.tolist()
    return [
        Contrast(
            z=deviate,
            p_value=p,
            lower=low,
            upper=high,
            ratio_lower=ratio_low,
            ratio_upper=ratio_high,
            z_boundary=margin_deviate,
            method=method,
            description=description,
        )
        for deviate, p, low, high, ratio_low, ratio_high, margin_deviate in rows
    ]


def curves_of(measure: BaseMeasure, tables: Table) -> Curves:
    """Return the confidence curve of each of a flat array of tables: its limits at every level."""
    limits = derive.limits(measure, tables, contrasts.DEVIATES[:, None])
    return Curves.through(contrasts.DEVIATES, measure.estimate(tables), limits, is_ratio(measure))


def from_curves(
    measure: BaseMeasure, first: CurveFunction, second: CurveFunction, correlation: Floats, z: Real
) -> tuple[Floats, Limits, Limits | None]:
    """Return the test's deviate, and limits for the difference and the ratio that agree with it.

    They combine two confidence curves. `correlation` has an entry for each pair of estimates.
    """
    deviates = np.full(len(correlation), z)
    centre = np.zeros((len(correlation), 1))
    combine = log_ratio if is_ratio(measure) else difference

    def bounded(a: Floats, b: Floats) -> Floats:  # has the difference's sign, and is never infinite
        return np.arctan(combine(a, b))

    deviate = invert(
        lambda z: contrasts.limits(bounded, first, second, correlation, z),
        bounded(first(centre), second(centre))[:, 0],
        0.0,
    )
    difference_limits = contrasts.limits(difference, first, second, correlation, deviates)
    ratio_limits = None
    if has_ratio(measure):
        ratio_limits = contrasts.limits(ratio, first, second, correlation, deviates)
    return deviate, difference_limits, ratio_limits


def deviate_at_margin(
    first: CurveFunction, second: CurveFunction, correlation: Floats, margin: Margin, z: float
) -> Floats:
    """Return the deviate at which the limits reach a margin, searching from the deviate z."""
    centre = np.zeros((len(correlation), 1))
    combine = ratio if margin.on_ratio else difference
    return invert(
        lambda z: contrasts.limits(combine, first, second, correlation, z),
        combine(first(centre), second(centre))[:, 0],
        margin.boundary,
        np.log(z),
    )


def estimates_of(measure: BaseMeasure, tables: Table, names: Sequence[str]) -> list[NotedEstimate]:
    """Return the estimate in each of a flat array of tables, with notes if it is not ordinary."""
    estimates = measure.estimate(tables)
    remarks = notes.Notes(len(names))
    remarks.add(np.isnan(estimates), lambda i: f"{names[i]}: {notes.undefined(measure, tables, i)}")
    if np.isinf(estimates).any():
        why_infinite = notes.infinite(measure, tables)
        remarks.add(np.isinf(estimates), lambda i: f"{names[i]}: {why_infinite(i)}")
    is_outside = np.isfinite(estimates) & notes.outside(measure, estimates)
    remarks.add(is_outside, lambda i: f"{names[i]}: {notes.OUTSIDE}")
    if traits_of(measure).moves_with_prevalence and prevalence_is_arbitrary(tables):
        remarks.add(True, notes.FIXED_PREVALENCE)
    remarks.add(notes.few_clusters(measure, tables), notes.FEW_CLUSTERS)
    return [NotedEstimate(*pair) for pair in zip(estimates, remarks.each, strict=True)]


def with_estimates(
    measure: BaseMeasure,
    settings: ContrastSettings,
    first: NotedEstimate,
    second: NotedEstimate,
    inference: Contrast,
) -> Contrast:
    """Return the contrast with its estimates and notes. An undefined one loses its inference."""
    a = np.float64(first.estimate)
    b = np.float64(second.estimate)
    remarks = first.notes + second.notes
    if has_ratio(measure) and a == 0 == b:
        remarks += ("Both are 0, so their ratio is undefined.",)
    remarks += tuple(parameter_notes(measure))
    if np.isnan(a - b):
        inference = Contrast()
    if np.isnan(a / b):
        inference = attrs.evolve(inference, ratio_lower=np.nan, ratio_upper=np.nan)
    return attrs.evolve(
        inference,
        p_value=_p_value_for(inference, settings.alternative),
        noninferiority=settings.margin,
        z=inference.z if np.isnan(inference.wald) else inference.wald,
        estimate_first=a,
        estimate_second=b,
        difference=a - b,
        ratio=a / b if has_ratio(measure) else np.nan,
        notes=tuple(dict.fromkeys(remarks + inference.notes + settings.notes)),
    )


def _p_value_for(contrast: Contrast, alternative: str) -> float:
    if alternative == "two-sided":
        return contrast.p_value
    if contrast.tails is not None:
        less, greater = contrast.tails
        return greater if alternative == "greater" else less
    is_on_that_side = (contrast.z > 0) == (alternative == "greater")
    return contrast.p_value / 2 if is_on_that_side else 1 - contrast.p_value / 2


def settings_by_measure(
    level: float,
    alternative: str,
    margin: margins.Margins,
    ratio_margin: margins.Margins,
    method: choosing.Methods,
    method_names: Sequence[str | None],
    chosen: list[BaseMeasure],
) -> list[ContrastSettings]:
    """Return each measure's settings. `method_names` has the method that `method` gave to each."""
    validate.choice("alternative", alternative, validate.ALTERNATIVES)
    all_margins = margins.of_measures(margin, ratio_margin, chosen)
    if any(x is not None and x.is_lax for x in all_margins):
        warn(margins.lax_note())
    has_one_margin_for_all = len(chosen) > 1 and not isinstance(margin, Mapping)
    settings = []
    for measure, its_margin, its_method in zip(chosen, all_margins, method_names, strict=True):
        remarks = choosing.missing_method_note(method, its_method)
        if its_margin and not its_margin.on_ratio and has_one_margin_for_all and is_ratio(measure):
            remarks += (_difference_of_ratios_note(),)
        if its_margin and its_margin.is_lax:
            remarks += (margins.lax_note(),)
        settings.append(ContrastSettings(level, alternative, its_margin, notes=remarks))
    return settings


def _difference_of_ratios_note() -> messages.Note:
    return messages.Note(
        "The margin is on the difference of these ratios.",
        f"For a margin on their ratio, give {messages.option('ratio_margin')}.",
        option="margin",
    )


def holm_adjusted(family: Sequence[Contrast]) -> list[Contrast]:
    p_values = holm(np.array([contrast.p_value for contrast in family]))
    return [attrs.evolve(x, p_adjusted=p) for x, p in zip(family, p_values, strict=True)]


def comparable(
    wanted: Measures, comparator: bool, sampled_apart: bool = False
) -> list[BaseMeasure]:
    """Return the wanted measures.

    The default set leaves out those that ignore the test's results, such as the prevalence. They
    can differ only if each side has a prevalence of its own (`sampled_apart`).
    """
    chosen = choosing.measures(wanted, comparator)
    is_default_set = isinstance(wanted, str) and wanted == "default"
    if sampled_apart or not is_default_set:
        return chosen
    return [measure for measure in chosen if _may_use_results(measure)]


def _may_use_results(measure: BaseMeasure) -> bool:
    try:
        return traits_of(measure).uses_results
    except Exception:  # its row will say what it raised
        return True
