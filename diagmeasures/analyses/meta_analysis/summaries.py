"""Any measure at the summary point, with limits for it and for a new study.

By the method "t", the limits are the measure's range over an ellipse of the two logits, whose
radius is a quantile of t. By "wald", they are the delta method's, on the logit or log scale.
"""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np
from scipy import special

from diagmeasures.analyses.meta_analysis.model import BivariateFit
from diagmeasures.core import messages, rates
from diagmeasures.core.errors import blaming
from diagmeasures.core.facts import is_ratio
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.messages import Note
from diagmeasures.estimation import choosing
from diagmeasures.estimation.notes import OUTSIDE, no_width, outside
from diagmeasures.inference import sphere
from diagmeasures.inference.arrays import Flags, Floats, divide_or_zero, ignoring_float_errors
from diagmeasures.inference.binomial import wilson_point
from diagmeasures.inference.derivatives import jacobian
from diagmeasures.inference.normal import deviate_of, t_deviate_of

METHODS = ("t", "wald")
_ARMS = ("diseased", "healthy")
_NO_LIMITS = (np.nan, np.nan)
_Transform = Callable[[Floats], Floats]


@attrs.frozen(kw_only=True)
class MetaSettings:
    level: float
    method: str
    prevalence: float | None


@attrs.frozen(kw_only=True)
class SummaryEstimate:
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
class Ellipse:
    """The uncertainty of one level's two mean logits, or of the two logits of a new study."""

    centre: Floats
    covariance: Floats
    df: Floats  # for each arm
    subjects: Floats  # in each arm of all the level's studies

    @classmethod
    def of(cls, fit: BivariateFit, level: int, method: str, new_study: bool = False) -> Ellipse:
        arms = fit.arms
        centre, covariance = fit.means(level)
        between_studies = fit.between_studies
        df = np.full(2, np.inf)
        if method == "t":
            # Maximum likelihood divides by the number of studies, not by the degrees of freedom.
            inflation = np.sqrt(1 + divide_or_zero(arms.finite_means, arms.df))
            between_studies = between_studies * np.outer(inflation, inflation)
            root_studies = np.sqrt(arms.informative_studies[level])
            covariance = covariance + divide_or_zero(
                between_studies - fit.between_studies, np.outer(root_studies, root_studies)
            )
            remaining_df = arms.df - 1 if new_study else arms.df
            varies = (arms.df > 0) & np.isfinite(centre)
            df = np.where(varies, np.maximum(remaining_df, 1), np.inf)
        if new_study:
            covariance = covariance + between_studies
        return cls(centre, covariance, df, arms.sum_by_level(arms.subjects)[level])

    def rates_at(self, points: Floats, radius: Floats) -> tuple[list[Floats], list[Floats]]:
        """Return sensitivity and specificity, and their complements, at points of the unit disc.

        `points` is shaped (2, ...), and is stretched by each arm's `radius` in standard errors. An
        arm whose mean is infinite moves along Wilson's limits for all its subjects.
        """
        errors = np.sqrt(np.diag(self.covariance))
        correlation = np.zeros(())
        if np.isfinite(self.centre).all():
            correlation = np.clip(divide_or_zero(self.covariance[0, 1], errors.prod()), -1, 1)
        deviates = [points[0], correlation * points[0] + np.sqrt(1 - correlation**2) * points[1]]
        accuracies = []
        complements = []
        for arm, centre in enumerate(self.centre):
            z = radius[arm] * deviates[arm]
            if np.isinf(centre):
                correct = np.where(centre > 0, self.subjects[arm], 0.0)
                accuracy, complement = wilson_point(correct, self.subjects[arm] - correct, z)
            else:
                logit = centre + errors[arm] * z
                accuracy = special.expit(logit)
                complement = special.expit(-logit)
            accuracies.append(accuracy)
            complements.append(complement)
        return accuracies, complements

    def joint_region(self, level: float) -> list[Floats]:
        """Return the two rates round the edge of Hotelling's region (chi-square's, for Wald)."""
        df = np.minimum(self.df, 1e9)
        radius = np.sqrt(2 * special.fdtri(2, np.maximum(df - 1, 1), level))
        return self.rates_at(unit_circle(400), radius)[0]


def unit_circle(points: int) -> Floats:
    angles = np.linspace(0, 2 * np.pi, points)
    return np.array([np.cos(angles), np.sin(angles)])


@ignoring_float_errors()
def summarise(
    fit: BivariateFit, level: int, name: str, measure: BaseMeasure, settings: MetaSettings
) -> SummaryEstimate:
    traits = choosing.traits_or_raise(measure)
    uses_arm = np.array([traits.uses_sensitivity, traits.uses_specificity])
    prevalence = np.asarray(settings.prevalence or 0.5)
    mean_study_size = fit.arms.subjects.sum(axis=1).mean()

    def measure_at(ellipse: Ellipse, points: Floats, radius: Floats) -> Floats:
        p, q = ellipse.rates_at(points, radius)
        # An arm that no study has may take any value in a measure that does not use it.
        for arm in np.flatnonzero(~uses_arm).tolist():
            p[arm] = np.nan_to_num(p[arm], nan=0.5)
            q[arm] = np.nan_to_num(q[arm], nan=0.5)
        table = rates.assemble([*p, prevalence], [*q, 1 - prevalence], mean_study_size, "cohort")
        with blaming(measure.name):
            return measure.estimate(table)

    confidence = Ellipse.of(fit, level, settings.method)
    estimate = float(measure_at(confidence, np.zeros(2), np.ones(2)))
    has_finite_mean = np.isfinite(confidence.centre)

    def limits(ellipse: Ellipse) -> tuple[float, float]:
        if settings.method == "wald":
            if not has_finite_mean[uses_arm].all():
                return _NO_LIMITS
            return _wald_limits(
                measure, lambda points: measure_at(ellipse, points, np.ones(2)), settings.level
            )
        radius = t_deviate_of(settings.level, ellipse.df)
        # A monotone measure has its extremes on the circle. Any other needs the whole disc, which
        # is the projection of a sphere.
        dimensions = 2 if traits.monotone else 3
        least, greatest = sphere.extremes(
            lambda points: measure_at(ellipse, points, radius), dimensions
        )
        return float(np.minimum(least[0], estimate)), float(np.maximum(greatest[0], estimate))

    lower, upper = limits(confidence)
    prediction = _NO_LIMITS
    if (fit.has_variance & has_finite_mean)[uses_arm].all():
        prediction = limits(Ellipse.of(fit, level, settings.method, new_study=True))
    notes = _notes(measure, estimate, confidence.centre, uses_arm, fit, settings.method)
    if lower == upper:
        notes.append(no_width(settings.method))
    return SummaryEstimate(
        level=level,
        name=name,
        measure=measure,
        estimate=estimate,
        lower=lower,
        upper=upper,
        prediction_lower=prediction[0],
        prediction_upper=prediction[1],
        notes=tuple(notes),
    )


def _wald_limits(
    measure: BaseMeasure, of_deviates: Callable[[Floats], Floats], level: float
) -> tuple[float, float]:
    """Return the delta method's limits, from the measure as a function of two standard normals."""
    link, inverse_link = _link_functions(measure)
    centre, gradient = jacobian(lambda points: link(of_deviates(points)), np.zeros(2), 1e-5)
    half_width = deviate_of(level) * np.hypot(*gradient)
    lower, upper = np.clip(inverse_link(centre + np.array([-1, 1]) * half_width), *measure.bounds)
    return lower, upper


def _link_functions(measure: BaseMeasure) -> tuple[_Transform, _Transform]:
    """Return a link and its inverse: logit if bounded, log for a ratio, or else the identity."""
    low, high = measure.bounds
    if np.isfinite(high - low):
        return (
            lambda x: special.logit((x - low) / (high - low)),
            lambda y: low + (high - low) * special.expit(y),
        )
    return (np.log, np.exp) if is_ratio(measure) else (np.asarray, np.asarray)


def _notes(
    measure: BaseMeasure,
    estimate: float,
    mean_logits: Floats,
    uses_arm: Flags,
    fit: BivariateFit,
    method: str,
) -> list[str]:
    notes = []
    for arm in np.flatnonzero(uses_arm).tolist():
        if np.isnan(mean_logits[arm]):
            return [f"Undefined: no study has {_ARMS[arm]} subjects."]
        if np.isinf(mean_logits[arm]):
            notes.append(_infinite_mean_note(arm, mean_logits[arm], method))
        elif not fit.has_variance[arm]:
            notes.append(
                f"One study cannot show how the {_ARMS[arm]} vary between studies, so the limits "
                "are that study's alone."
            )
    if np.isnan(estimate):
        notes.append("Undefined: the measure's formula gives no value at the summary point.")
    if outside(measure, estimate):
        notes.append(OUTSIDE)
    return notes


def _infinite_mean_note(arm: int, mean_logit: float, method: str) -> str:
    outcome = "right" if mean_logit > 0 else "wrong"
    fact = f"The test was {outcome} on every {_ARMS[arm]} subject."
    if method == "wald":
        return Note(
            f"{fact} Wald's method has no limits there.",
            f"Use {messages.option('method', 't')}.",
            option="method",
        )
    return f"{fact} The limits pool those subjects, and cannot allow for variation between studies."
