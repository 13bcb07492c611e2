"""What comparisons of tests and of groups share: one measure's contrast between two tables."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from diagmeasures.core import delta, derive, propimp, validate
from diagmeasures.core.facts import is_ratio, settings_of
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.origin import Sampling, Statistic
from diagmeasures.core.table import Table, is_simple, prevalence_is_arbitrary
from diagmeasures.core.traits import traits_of
from diagmeasures.inference import contrasts
from diagmeasures.inference.arrays import Floats, Limits, Real
from diagmeasures.inference.contrasts import CurveFunction, Curves
from diagmeasures.inference.normal import deviate_of, holm, p_value
from diagmeasures.inference.roots import invert
from diagmeasures.measuring import choosing, margins, notes

REGION = "the range over the populations of sampling units that Pearson's test accepts"


@attrs.frozen(kw_only=True)
class Contrast:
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
    boundary: float = np.nan  # the difference at which the first is worse by the margin
    z_boundary: float = np.nan  # the deviate at which the limits reach it
    method: str = ""
    description: str = ""
    notes: tuple[str, ...] = ()

    @property
    def statistic(self) -> float:
        return self.z * self.z

    @property
    def margin(self) -> float:
        return abs(self.boundary)

    @property
    def p_noninferior(self) -> float:
        return float(p_value(self.z_boundary, "greater" if self.boundary < 0 else "less"))

    def with_limits_of(self, other: "Contrast") -> "Contrast":
        names = ("lower", "upper", "ratio_lower", "ratio_upper")
        return attrs.evolve(self, **{name: getattr(other, name) for name in names})

    def tested_as(self, other: "Contrast", sign: int) -> "Contrast":
        """With the test of a measure that this one rises or falls with."""
        tails = other.tails and (other.tails if sign > 0 else (other.tails[1], other.tails[0]))
        return attrs.evolve(self, z=sign * other.z, p_value=other.p_value, tails=tails)


@attrs.frozen
class Question:
    """What is asked about one measure's difference."""

    level: float
    alternative: str = "two-sided"
    boundary: float = np.nan

    @property
    def z(self) -> float:
        return float(deviate_of(self.level))

    @property
    def has_margin(self) -> bool:
        return not np.isnan(self.boundary)


@attrs.frozen
class Side:
    """One of the two things compared."""

    estimate: float
    notes: tuple[str, ...]


def has_ratio(measure: BaseMeasure) -> bool:
    return measure.bounds[0] >= 0


# Two infinite values, or two zeros, are equal.
def _difference(a: Floats, b: Floats) -> Floats:
    return np.where(a == b, 0.0, a - b)


def _ratio(a: Floats, b: Floats) -> Floats:
    return np.where(a == b, 1.0, a / b)


def _log_ratio(a: Floats, b: Floats) -> Floats:
    return np.log(_ratio(a, b))


def listed(
    z: Floats,
    difference: Limits,
    ratio: Limits | None,
    method: str,
    description: str,
    z_boundary: Floats | None = None,
) -> list[Contrast]:
    """Contrasts that hold only their inference, from arrays."""
    blank = z * np.nan
    at_margin = blank if z_boundary is None else z_boundary
    columns = np.array([z, p_value(z), *difference, *(ratio or (blank, blank)), at_margin])
    return [
        Contrast(
            z=z,
            p_value=p,
            lower=a,
            upper=b,
            ratio_lower=c,
            ratio_upper=d,
            z_boundary=e,
            method=method,
            description=description,
        )
        for z, p, a, b, c, d, e in columns.T.tolist()
    ]


def curves_of(measure: BaseMeasure, tables: Table) -> Curves:
    """The own limits of a flat array of tables, at every level."""
    limits = derive.limits(measure, tables, contrasts.DEVIATES[:, None])
    return Curves.through(contrasts.DEVIATES, measure.estimate(tables), limits, is_ratio(measure))


def from_curves(
    measure: BaseMeasure, first: CurveFunction, second: CurveFunction, correlation: Floats, z: Real
) -> tuple[Floats, Limits, Limits | None]:
    """The deviate, and limits for the difference and the ratio, which agree with it."""
    wanted, centre = np.full(len(correlation), z), np.zeros((len(correlation), 1))

    def bounded(a: Floats, b: Floats) -> Floats:  # has the difference's sign, and is never infinite
        return np.arctan((_log_ratio if is_ratio(measure) else _difference)(a, b))

    deviate = invert(
        lambda z: contrasts.limits(bounded, first, second, correlation, z),
        bounded(first(centre), second(centre))[:, 0],
        0.0,
    )
    difference = contrasts.limits(_difference, first, second, correlation, wanted)
    if not has_ratio(measure):
        return deviate, difference, None
    return deviate, difference, contrasts.limits(_ratio, first, second, correlation, wanted)


def reaching(
    first: CurveFunction, second: CurveFunction, correlation: Floats, boundary: float
) -> Floats:
    """The deviate at which the limits of the difference reach this value."""
    centre = np.zeros((len(correlation), 1))
    return invert(
        lambda z: contrasts.limits(_difference, first, second, correlation, z),
        _difference(first(centre), second(centre))[:, 0],
        boundary,
    )


def from_sampling(
    measure: BaseMeasure, sampling: Sampling, first: Table, second: Table, asked: Question
) -> list[Contrast]:
    """A contrast is one more function of the study's totals, and gets its limits as any other."""
    both, wanted = propimp.statistic_of(measure, first, second), np.full(first.shape, asked.z)
    estimates = measure.estimate(first), measure.estimate(second)

    def of(contrast: Callable[[Floats, Floats], Floats]) -> Statistic:
        return attrs.evolve(both, combine=lambda pair: contrast(*pair))

    def limits(contrast: Callable[[Floats, Floats], Floats]) -> Limits:
        lower, upper = sampling.limits(of(contrast), wanted)
        return np.fmin(lower, contrast(*estimates)), np.fmax(upper, contrast(*estimates))

    deviate = sampling.deviate(of(_log_ratio if is_ratio(measure) else _difference), 0.0)
    ratio = limits(_ratio) if has_ratio(measure) else None
    at_margin = sampling.deviate(of(_difference), asked.boundary) if asked.has_margin else None
    found = listed(deviate, limits(_difference), ratio, "propimp-limits", REGION, at_margin)
    if is_simple(first):
        return found
    return [
        attrs.evolve(x, wald=z)
        for x, z in zip(found, _wald(measure, sampling, first, second), strict=True)
    ]


def _wald(measure: BaseMeasure, sampling: Sampling, *tables: Table) -> Floats:
    estimates = np.array([measure.estimate(table) for table in tables])
    slopes = np.array([delta.gradient(measure.estimate, table) for table in tables])
    if is_ratio(measure):
        estimates, slopes = np.log(estimates), slopes / estimates[..., None]
    variance = sampling.variance(np.hstack([slopes[0], -slopes[1]]))
    z = (estimates[0] - estimates[1]) / np.sqrt(variance)
    return np.where(np.abs(z) < 1e6, z, np.nan)


def sides(measure: BaseMeasure, tables: Table, names: Sequence[str]) -> list[Side]:
    """The estimate in each of a flat array of tables, with a note if it is not an ordinary one."""
    estimates, found = measure.estimate(tables), notes.Notes(len(names))
    found.add(np.isnan(estimates), lambda i: f"{names[i]}: {notes.undefined(measure, tables, i)}")
    if np.isinf(estimates).any():
        why = notes.infinite(measure, tables)
        found.add(np.isinf(estimates), lambda i: f"{names[i]}: {why(i)}")
    outside = np.isfinite(estimates) & notes.outside(measure, estimates)
    found.add(outside, lambda i: f"{names[i]}: {notes.OUTSIDE}")
    if traits_of(measure).moves_with_prevalence and prevalence_is_arbitrary(tables):
        found.add(True, notes.FIXED_PREVALENCE)
    found.add(notes.few_clusters(measure, tables), notes.FEW_CLUSTERS)
    return [Side(*pair) for pair in zip(estimates, found.each, strict=True)]


def completed(
    measure: BaseMeasure, asked: Question, first: Side, second: Side, inference: Contrast
) -> Contrast:
    """The inference with its estimates and notes; or without it, if there is no difference."""
    a, b, said = np.float64(first.estimate), np.float64(second.estimate), first.notes + second.notes
    if has_ratio(measure) and a == 0 == b:
        said += ("Both are 0, so their ratio is undefined.",)
    if settings := settings_of(measure):
        said += (f"With {settings}.",)
    if np.isnan(a - b):
        inference = Contrast()
    return attrs.evolve(
        inference,
        p_value=_sided(inference, asked.alternative),
        boundary=asked.boundary,
        z=inference.z if np.isnan(inference.wald) else inference.wald,
        estimate_first=a,
        estimate_second=b,
        difference=a - b,
        ratio=a / b if has_ratio(measure) else np.nan,
        notes=tuple(dict.fromkeys(said + inference.notes)),
    )


def _sided(found: Contrast, alternative: str) -> float:
    if alternative == "two-sided":
        return found.p_value
    if found.tails is not None:
        return found.tails[alternative == "greater"]
    towards = (found.z > 0) == (alternative == "greater")
    return found.p_value / 2 if towards else 1 - found.p_value / 2


def questions(
    level: float, alternative: str, margin: margins.Margins, chosen: list[BaseMeasure]
) -> list[Question]:
    validate.choice("alternative", alternative, validate.ALTERNATIVES)
    return [Question(level, alternative, x) for x in margins.boundaries(margin, chosen)]


def adjusted(family: Sequence[Contrast]) -> list[Contrast]:
    p_values = holm(np.array([contrast.p_value for contrast in family]))
    return [attrs.evolve(x, p_adjusted=p) for x, p in zip(family, p_values, strict=True)]


def comparable(
    wanted: Measures, comparator: bool, sampled_apart: bool = False
) -> list[BaseMeasure]:
    """The chosen measures. Unless the prevalence is sampled apart, the default leaves it out."""
    chosen = choosing.measures(wanted, comparator)
    if sampled_apart or not (isinstance(wanted, str) and wanted == "default"):
        return chosen

    def inert(measure: BaseMeasure) -> bool:
        try:
            return not traits_of(measure).uses_results
        except Exception:  # its row will say what it raised
            return False

    return [measure for measure in chosen if not inert(measure)]
