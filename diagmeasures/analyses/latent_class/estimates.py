"""Any measure of each test, with its profile limits, and what to say of the fit."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import attrs
import numpy as np

from diagmeasures.analyses.latent_class.checks import Goodness
from diagmeasures.analyses.latent_class.model import LARGEST_LOADING, exact_rates
from diagmeasures.analyses.latent_class.profile import Profiler, Quantity
from diagmeasures.analyses.latent_class.sampling import Allowance
from diagmeasures.core import rates
from diagmeasures.core.errors import blaming, listing, quoted
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation import choosing, notes
from diagmeasures.inference.arrays import Floats


@attrs.frozen(kw_only=True)
class LatentSettings:
    level: float
    dependence: str
    prevalence: float | None
    seed: int


@attrs.frozen
class Subject:
    """What is estimated. A test or a population on which it does not depend is None."""

    test: int | None
    population: int | None
    name: str
    measure: BaseMeasure


@attrs.frozen
class Estimate:
    of: Subject
    estimate: float
    lower: float
    upper: float
    notes: tuple[str, ...]


def subjects(
    chosen: list[BaseMeasure], tests: int, populations: int, settings: LatentSettings
) -> Iterator[Subject]:
    for name, measure in zip(choosing.names(chosen), chosen, strict=True):
        traits = choosing.depends(measure)
        local = traits.moves_with_prevalence and (
            settings.prevalence is None or not traits.uses_results
        )
        for test, population in product(
            range(tests) if traits.uses_results else [None], range(populations) if local else [None]
        ):
            yield Subject(test, population, name, measure)


def estimate(
    of: Subject, profiler: Profiler, allowance: Allowance, settings: LatentSettings
) -> Estimate:
    model, measure, traits = profiler.model, of.measure, choosing.depends(of.measure)
    size, fixed = model.count.sum(), settings.prevalence or 0.5

    def value(p: Floats, q: Floats) -> Floats:
        if of.population is None:
            p[2], q[2] = fixed, 1 - fixed
        with blaming(measure.name):
            return measure.estimate(rates.assemble(p, q, size, "cohort"))

    quantity = Quantity(model.places(of.test or 0, of.population or 0), value)
    found = quantity.exactly(profiler.modes[0].angles)
    lower, upper = profiler.limits(quantity, allowance.deviance(settings.level, quantity))
    used = [traits.uses_sensitivity, traits.uses_specificity, of.population is not None]
    said = []
    if np.any(~allowance.inside[quantity.places] & used):
        said.append("On a boundary: a rate that it uses is estimated as 0% or 100%.")
    if np.isnan(found):
        said.append("Undefined: the measure's formula gives no value there.")
    if notes.outside(measure, found):
        said.append(notes.OUTSIDE)
    return Estimate(of, found, np.fmin(lower, found), np.fmax(upper, found), tuple(said))


def cautions(profiler: Profiler, fit: Goodness, tests: list[str], deviance: float) -> list[str]:
    model, best, said = profiler.model, profiler.modes[0], []
    accuracies = exact_rates(best.angles[model.accuracies])[0].reshape(2, -1).sum(axis=0)
    if worse := [quoted(test) for test, total in zip(tests, accuracies, strict=True) if total < 1]:
        said.append(
            f"{listing(worse)} runs against the other tests. Check which label is positive, "
            "since the labels decide which class is the diseased."
        )
    rivals = [mode for mode in profiler.modes[1:] if 2 * (best.height - mode.height) < deviance]
    if rivals:
        said.append("The likelihood has another mode that is nearly as high. The limits span both.")
    if profiler.reach > 0.9:
        said.append(
            "The data barely identify the model: some rate could be almost anything. More "
            "subjects, another test or populations that differ more in prevalence would help."
        )
    if fit.loading < 1e-3:
        said.append("The random effect is estimated as 0, on its boundary.")
    if fit.loading > LARGEST_LOADING - 1e-3:
        said.append(
            "The random effect is as large as is allowed. The tests then behave as one graded "
            "scale, and two classes may not describe the subjects."
        )
    return said
