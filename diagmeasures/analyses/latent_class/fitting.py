"""The likelihood's modes, from several seeded starts; and whether the data identify the model."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.analyses.latent_class.model import Model, angles_of, exact_rates
from diagmeasures.core.errors import DataError
from diagmeasures.inference.arrays import Floats
from diagmeasures.records.vocabulary import MISSING

STARTS = 24
_SAME_HEIGHT = 1e-6
_SAME_RATES = 0.01


@attrs.frozen(eq=False)
class Mode:
    height: float
    angles: Floats


def modes(model: Model, random: np.random.Generator) -> list[Mode]:
    """The distinct ones, the highest first."""
    _require_structure(model)
    climbs = [_climb(model, _start(model, random, wild=i % 2 == 1)) for i in range(STARTS)]
    distinct: list[Mode] = []
    for mode in sorted(climbs, key=lambda mode: -mode.height):
        if all(_apart(model, mode, other) for other in distinct):
            distinct.append(mode)
    if len(distinct) > 1 and distinct[0].height - distinct[1].height < _SAME_HEIGHT:
        remedy = (
            "populations whose prevalences really differ"
            if model.tests == 2
            else "more subjects with all the results, or a population of another prevalence"
        )
        raise DataError(
            "These data do not identify the model: quite different accuracies fit them equally "
            f"well. That takes tests that agree more than by chance, and {remedy}; or else a "
            "further test."
        )
    return distinct


def _start(model: Model, random: np.random.Generator, wild: bool) -> Floats:
    rates = random.uniform(0.03, 0.97, model.size)
    if not wild:
        rates[model.accuracies] = random.uniform(0.55, 0.97, 2 * model.tests)
    rates[model.rates :] *= 0.15  # a loading under about 1.5
    return angles_of(rates)


def _climb(model: Model, start: Floats) -> Mode:
    from scipy.optimize import minimize

    subjects = model.count.sum()

    def depth(angles: Floats) -> tuple[float, Floats]:
        height, gradient = model.height(angles)
        return -height / subjects, -gradient / subjects

    found = minimize(
        depth, start, jac=True, method="SLSQP", options={"ftol": 1e-15, "maxiter": 500}
    )
    angles = model.oriented(angles_of(np.sin(found.x) ** 2))
    return Mode(model.height(angles)[0], angles)


def _apart(model: Model, one: Mode, other: Mode) -> bool:
    first, second = (exact_rates(x.angles[: model.rates])[0] for x in (one, other))
    return bool(np.abs(first - second).max() > _SAME_RATES)


def _require_structure(model: Model) -> None:
    """Could any results of these tests, done together as they were, tell the parameters apart?

    They can if the slopes of the patterns' probabilities have full rank at an ordinary point.
    """
    random = np.random.default_rng(0)
    plans = np.unique(np.column_stack([model.population, model.done]), axis=0)
    plans = np.repeat(plans, max(4, 4000 // len(plans)), axis=0)
    results = np.where(plans[:, 1:], random.integers(0, 2, plans[:, 1:].shape), MISSING)
    possible = np.unique(np.column_stack([plans[:, 0], results]), axis=0)
    simulation = attrs.evolve(model, population=possible[:, 0], results=possible[:, 1:])
    slopes = simulation.scores(_start(model, random, wild=False))[1]
    rank = np.linalg.matrix_rank(slopes, tol=1e-9 * np.abs(slopes).max())
    if rank == model.size:
        return
    remedy = (
        "A random effect needs four tests, or three tests in two populations of different "
        "prevalence. Or leave dependence out."
        if model.dependent
        else "It needs three tests, or two tests in two populations of different prevalence, as "
        "in a + b | site. If one test's accuracy is known, use evaluate with reference_accuracy."
    )
    if not model.done.all():
        remedy += " The tests must be done together on some subjects."
    raise DataError(
        f"The model is not identified: it has {model.size} parameters, and these data can "
        f"determine only {rank}. {remedy}"
    )
