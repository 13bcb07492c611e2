"""Any measure of each test, with its profile likelihood limits."""

from __future__ import annotations

from itertools import product

import attrs
import numpy as np

from diagmeasures.analyses.latent_class.model import LatentClassModel
from diagmeasures.analyses.latent_class.profile import ProfileLikelihood, RateFunction
from diagmeasures.analyses.latent_class.rao_scott import RaoScottCorrection
from diagmeasures.core import rates
from diagmeasures.core.errors import blaming
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation import choosing
from diagmeasures.estimation.notes import OUTSIDE, outside
from diagmeasures.inference.arrays import Floats


@attrs.frozen(kw_only=True)
class LatentSettings:
    level: float
    dependence: str
    prevalence: float | None
    seed: int


@attrs.frozen
class Estimand:
    """What is estimated. A test or a population on which it does not depend is None."""

    test: int | None
    population: int | None
    name: str
    measure: BaseMeasure


@attrs.frozen
class LatentEstimate:
    estimand: Estimand
    estimate: float
    lower: float
    upper: float
    notes: tuple[str, ...]


def list_estimands(
    measures: list[BaseMeasure], model: LatentClassModel, prevalence: float | None
) -> list[Estimand]:
    estimands = []
    for name, measure in zip(choosing.names(measures), measures, strict=True):
        traits = choosing.traits_or_raise(measure)
        # A stated prevalence applies to the measures of tests, and not to those of a population.
        at_stated_prevalence = prevalence is not None and traits.uses_results
        by_population = traits.moves_with_prevalence and not at_stated_prevalence
        tests = range(model.tests) if traits.uses_results else [None]
        populations = range(model.populations) if by_population else [None]
        for test, population in product(tests, populations):
            estimands.append(Estimand(test, population, name, measure))
    return estimands


def estimate(
    estimand: Estimand,
    profile: ProfileLikelihood,
    correction: RaoScottCorrection,
    settings: LatentSettings,
) -> LatentEstimate:
    measure = estimand.measure
    subjects = profile.model.count.sum()
    fixed_prevalence = settings.prevalence or 0.5

    def measure_at(p: Floats, q: Floats) -> Floats:
        """Return the measure at p (sensitivity, specificity, prevalence), where q is 1 - p."""
        if estimand.population is None:
            p[2] = fixed_prevalence
            q[2] = 1 - fixed_prevalence
        with blaming(measure.name):
            return measure.estimate(rates.assemble(p, q, subjects, "cohort"))

    indices = profile.model.indices(estimand.test or 0, estimand.population or 0)
    function = RateFunction(indices, measure_at)
    value = function.exact_value(profile.modes[0].angles)
    lower, upper = profile.limits(function, correction.threshold(settings.level, function))

    traits = choosing.traits_or_raise(measure)
    uses_rate = [traits.uses_sensitivity, traits.uses_specificity, estimand.population is not None]
    notes = []
    if np.any(~correction.is_interior[indices] & uses_rate):
        notes.append("On a boundary: a rate that it uses is estimated as 0% or 100%.")
    if np.isnan(value):
        notes.append("Undefined: the measure's formula gives no value there.")
    if outside(measure, value):
        notes.append(OUTSIDE)
    return LatentEstimate(
        estimand, value, np.fmin(lower, value), np.fmax(upper, value), tuple(notes)
    )
