"""What comparisons of tests and of groups share: one measure's contrast between two tables."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import attrs
import numpy as np

from diagmeasures.core import derive, validate
from diagmeasures.core.errors import warn
from diagmeasures.core.facts import has_ratio, is_ratio, settings_of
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
_MARGIN_ON_A_RATIO = (
    "The margin is on the difference of these ratios. For a margin on their ratio, give "
    "ratio_margin (--ratio-margin)."
)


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
        """With the test of a measure that this one rises or falls with."""
        tails = other.tails and (other.tails if sign > 0 else (other.tails[1], other.tails[0]))
        return attrs.evolve(self, z=sign * other.z, wald=np.nan, p_value=other.p_value, tails=tails)


@attrs.frozen
class Question:
    """What is asked about one measure's difference."""

    level: float
    alternative: str = "two-sided"
    margin: Margin | None = None
    notes: tuple[str, ...] = ()
    in_full: bool = True  # False for a simulation, which needs only the limits of the difference

    @property
    def z(self) -> float:
        return float(deviate_of(self.level))


@attrs.frozen
class Side:
    """One of the two things compared."""

    estimate: float
    notes: tuple[str, ...]


# Two infinite values, or two zeros, are equal.
def difference(a: Floats, b: Floats) -> Floats:
    return np.where(a == b, 0.0, a - b)


def ratio(a: Floats, b: Floats) -> Floats:
    return np.where(a == b, 1.0, a / b)


def log_ratio(a: Floats, b: Floats) -> Floats:
    return np.log(ratio(a, b))


def listed(
    z: Floats,
    difference_limits: Limits,
    ratio_limits: Limits | None,
    method: str,
    description: str,
    z_boundary: Floats | None = None,
) -> list[Contrast]:
    """Contrasts that hold only their inference, from arrays."""
    blank = z * np.nan
    at_margin = blank if z_boundary is None else z_boundary
    columns = np.array(
        [z, p_value(z), *difference_limits, *(ratio_limits or (blank, blank)), at_margin]
    )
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
        return np.arctan((log_ratio if is_ratio(measure) else difference)(a, b))

    deviate = invert(
        lambda z: contrasts.limits(bounded, first, second, correlation, z),
        bounded(first(centre), second(centre))[:, 0],
        0.0,
    )
    of_difference = contrasts.limits(difference, first, second, correlation, wanted)
    if not has_ratio(measure):
        return deviate, of_difference, None
    return deviate, of_difference, contrasts.limits(ratio, first, second, correlation, wanted)


def reaching(
    first: CurveFunction, second: CurveFunction, correlation: Floats, margin: Margin, z: float
) -> Floats:
    """Return the deviate at which the limits reach a margin, searching from the deviate z."""
    centre, combine = np.zeros((len(correlation), 1)), ratio if margin.on_ratio else difference
    return invert(
        lambda z: contrasts.limits(combine, first, second, correlation, z),
        combine(first(centre), second(centre))[:, 0],
        margin.boundary,
        np.log(z),
    )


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
    if np.isnan(a / b):
        inference = attrs.evolve(inference, ratio_lower=np.nan, ratio_upper=np.nan)
    return attrs.evolve(
        inference,
        p_value=_sided(inference, asked.alternative),
        noninferiority=asked.margin,
        z=inference.z if np.isnan(inference.wald) else inference.wald,
        estimate_first=a,
        estimate_second=b,
        difference=a - b,
        ratio=a / b if has_ratio(measure) else np.nan,
        notes=tuple(dict.fromkeys(said + inference.notes + asked.notes)),
    )


def _sided(found: Contrast, alternative: str) -> float:
    if alternative == "two-sided":
        return found.p_value
    if found.tails is not None:
        return found.tails[alternative == "greater"]
    towards = (found.z > 0) == (alternative == "greater")
    return found.p_value / 2 if towards else 1 - found.p_value / 2


def questions(
    level: float,
    alternative: str,
    margin: margins.Margins,
    ratio_margin: margins.Margins,
    method: choosing.Methods,
    asked: Sequence[str | None],
    chosen: list[BaseMeasure],
) -> list[Question]:
    """Return each measure's question. `asked` has the method that `method` gave to each."""
    validate.choice("alternative", alternative, validate.ALTERNATIVES)
    own_margins = margins.of_measures(margin, ratio_margin, chosen)
    if any(margin is not None and margin.is_lax for margin in own_margins):
        warn(margins.lax_note())
    all_questions = []
    for measure, own_margin, own_method in zip(chosen, own_margins, asked, strict=True):
        remarks = choosing.unmet(method, own_method)
        is_shared = len(chosen) > 1 and not isinstance(margin, Mapping)
        if own_margin and not own_margin.on_ratio and is_shared and is_ratio(measure):
            remarks += (_MARGIN_ON_A_RATIO,)
        if own_margin and own_margin.is_lax:
            remarks += (margins.lax_note(),)
        all_questions.append(Question(level, alternative, own_margin, notes=remarks))
    return all_questions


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
