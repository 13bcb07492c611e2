"""Any measure at the summary point, with limits for it and for a new study."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np
from scipy import special

from diagmeasures.analyses.meta_analysis.model import Fit
from diagmeasures.core import rates
from diagmeasures.core.errors import blaming
from diagmeasures.core.facts import is_ratio
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation import choosing, notes
from diagmeasures.inference import sphere
from diagmeasures.inference.arrays import Floats, divide_or_zero, ignoring_float_errors
from diagmeasures.inference.binomial import wilson_point
from diagmeasures.inference.normal import deviate_of, t_deviate_of

METHODS = ("t", "wald")
ARMS = ("diseased", "healthy")
_Scale = Callable[[Floats], Floats]


@attrs.frozen(kw_only=True)
class MetaSettings:
    level: float
    method: str
    prevalence: float | None


@attrs.frozen(kw_only=True)
class Pooled:
    """One measure, in one level of `by`."""

    level: int
    name: str
    measure: BaseMeasure
    estimate: float
    lower: float
    upper: float
    prediction_lower: float
    prediction_upper: float
    notes: tuple[str, ...]


@attrs.frozen(eq=False)
class Spread:
    """How uncertain one level's two logits are, or how a new study's would vary."""

    centre: Floats
    covariance: Floats
    df: Floats  # for each arm
    subjects: Floats  # in each arm of all the level's studies

    @classmethod
    def of(cls, fit: Fit, level: int, method: str, new_study: bool = False) -> Spread:
        centre, covariance = fit.means(level)
        arms, between, df = fit.arms, fit.between, np.full(2, np.inf)
        if method == "t":
            # Maximum likelihood divides by the number of studies, not by the degrees of freedom.
            unbiasing = np.sqrt(
                1 + divide_or_zero(np.isfinite(arms.pooled_logits).sum(axis=0), arms.spare)
            )
            between = between * np.outer(unbiasing, unbiasing)
            studies = np.sqrt(arms.studies[level])
            covariance = covariance + divide_or_zero(
                between - fit.between, np.outer(studies, studies)
            )
            varies = (arms.spare > 0) & np.isfinite(centre)
            df = np.where(varies, np.maximum(arms.spare - new_study, 1), np.inf)
        covariance = covariance + between * new_study
        return cls(centre, covariance, df, arms.summed(arms.subjects)[level])

    def rates(self, place: Floats, radius: Floats) -> tuple[list[Floats], list[Floats]]:
        """The two rates and their complements at places in the unit disc, scaled by each arm's
        radius. An arm whose mean is infinite moves along Wilson's limits for all its subjects."""
        errors = np.sqrt(np.diag(self.covariance))
        finite = np.isfinite(self.centre)
        r = np.clip(divide_or_zero(self.covariance[0, 1], errors.prod()), -1, 1) * finite.all()
        deviates = [place[0], r * place[0] + np.sqrt(1 - r * r) * place[1]]
        pairs = []
        for arm, centre in enumerate(self.centre):
            z, n = radius[arm] * deviates[arm], self.subjects[arm]
            if np.isinf(centre):
                pairs.append(wilson_point(n * (centre > 0), n * (centre < 0), z))
            else:
                logit = centre + errors[arm] * z
                pairs.append((special.expit(logit), special.expit(-logit)))
        return [pair[0] for pair in pairs], [pair[1] for pair in pairs]

    def outline(self, level: float) -> list[Floats]:
        """The edge of the joint region: Hotelling's, or the chi-square's for infinite df."""
        df = np.minimum(self.df, 1e9)
        radius = np.sqrt(2 * special.fdtri(2, np.maximum(df - 1, 1), level))
        angles = np.linspace(0, 2 * np.pi, 400)
        return self.rates(np.array([np.cos(angles), np.sin(angles)]), radius)[0]


@ignoring_float_errors()
def pooled(fit: Fit, level: int, name: str, measure: BaseMeasure, settings: MetaSettings) -> Pooled:
    traits = choosing.depends(measure)
    used = np.array([traits.uses_sensitivity, traits.uses_specificity])
    prevalence = np.asarray(settings.prevalence or 0.5)
    size = fit.arms.subjects.sum(axis=1).mean()

    def value(spread: Spread, place: Floats, radius: Floats) -> Floats:
        p, q = spread.rates(place, radius)
        # An arm that no study has may take any value in a measure that does not use it.
        p, q = ([x[i] if used[i] else np.nan_to_num(x[i], nan=0.5) for i in (0, 1)] for x in (p, q))
        table = rates.assemble([*p, prevalence], [*q, 1 - prevalence], size, "cohort")
        with blaming(measure.name):
            return measure.estimate(table)

    def limits(spread: Spread) -> tuple[float, float]:
        if settings.method == "wald":
            near = value(spread, np.hstack([np.eye(2), -np.eye(2)]), np.full(2, 1e-5))
            finite = np.isfinite(spread.centre[used]).all()
            return _wald(measure, estimate, near, settings.level) if finite else (np.nan, np.nan)
        radius = t_deviate_of(settings.level, spread.df)
        # A monotone measure has its extremes on the circle. The disc is a sphere's shadow.
        ends = sphere.extremes(lambda x: value(spread, x, radius), 2 if traits.monotone else 3)
        return float(np.minimum(ends[0][0], estimate)), float(np.maximum(ends[1][0], estimate))

    summary = Spread.of(fit, level, settings.method)
    estimate = float(value(summary, np.zeros(2), np.ones(2)))
    predicts = np.all((fit.entries[[0, 2]] & np.isfinite(summary.centre))[used])
    lower, upper = limits(summary)
    new = limits(Spread.of(fit, level, settings.method, True)) if predicts else (np.nan, np.nan)
    said = _notes(measure, estimate, summary.centre, used, fit, settings.method)
    said += [notes.no_width(settings.method)] * bool(lower == upper)
    return Pooled(
        level=level,
        name=name,
        measure=measure,
        estimate=estimate,
        lower=lower,
        upper=upper,
        prediction_lower=new[0],
        prediction_upper=new[1],
        notes=tuple(said),
    )


def _wald(measure: BaseMeasure, estimate: float, near: Floats, level: float) -> tuple[float, float]:
    """`near` has the measure a little way up, and then down, each of two independent axes."""
    forth, back = _scale(measure)
    error = np.hypot(*(forth(near[:2]) - forth(near[2:]))) / 2e-5
    ends = back(forth(np.asarray(estimate)) + deviate_of(level) * error * np.array([-1, 1]))
    lower, upper = np.clip(ends, *measure.bounds)
    return lower, upper


def _scale(measure: BaseMeasure) -> tuple[_Scale, _Scale]:
    low, high = measure.bounds
    if np.isfinite(high - low):
        return (
            lambda x: special.logit((x - low) / (high - low)),
            lambda y: low + (high - low) * special.expit(y),
        )
    return (np.log, np.exp) if is_ratio(measure) else (np.asarray, np.asarray)


def _notes(
    measure: BaseMeasure, estimate: float, centre: Floats, used: Floats, fit: Fit, method: str
) -> list[str]:
    found = []
    for arm in np.flatnonzero(used).tolist():
        if np.isnan(centre[arm]):
            return [f"Undefined: no study has {ARMS[arm]} subjects."]
        if np.isinf(centre[arm]):
            outcome = "right" if centre[arm] > 0 else "wrong"
            remedy = (
                "Wald's method has no limits there; use the default."
                if method == "wald"
                else "The limits pool those subjects, and cannot allow for variation between "
                "studies."
            )
            found.append(f"The test was {outcome} on every {ARMS[arm]} subject. {remedy}")
        elif not fit.entries[2 * arm]:
            found.append(
                f"One study cannot show how the {ARMS[arm]} vary between studies, so the limits "
                "are that study's alone."
            )
    if np.isnan(estimate):
        found.append("Undefined: the measure's formula gives no value at the summary point.")
    if notes.outside(measure, estimate):
        found.append(notes.OUTSIDE)
    return found
