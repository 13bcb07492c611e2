"""The likelihood's modes, from several seeded starts; and whether the data identify the model."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.analyses.latent_class.model import LatentClassModel, angles_of, exact_rates
from diagmeasures.core import messages
from diagmeasures.core.errors import DataError
from diagmeasures.inference.arrays import Floats
from diagmeasures.records.vocabulary import MISSING

STARTS = 24
_SAME_LOG_LIKELIHOOD = 1e-6
_SAME_RATES = 0.01


@attrs.frozen(eq=False)
class Mode:
    """A local maximum of the likelihood."""

    log_likelihood: float
    angles: Floats


def find_modes(model: LatentClassModel, random: np.random.Generator) -> list[Mode]:
    """Return the distinct modes, the highest first."""
    _require_identifiable(model)
    # Every other start has tests that are better than chance.
    starts = [_random_start(model, random, good_tests=i % 2 == 0) for i in range(STARTS)]
    optima = [_maximise(model, start) for start in starts]
    modes: list[Mode] = []
    for optimum in sorted(optima, key=lambda mode: -mode.log_likelihood):
        if all(_are_distinct(model, optimum, mode) for mode in modes):
            modes.append(optimum)
    if len(modes) > 1 and modes[0].log_likelihood - modes[1].log_likelihood < _SAME_LOG_LIKELIHOOD:
        needed = (
            "populations whose prevalences really differ"
            if model.tests == 2
            else "more subjects with all the results, or a population of another prevalence"
        )
        raise DataError(
            "These data do not identify the model: quite different accuracies fit them equally "
            "well.",
            f"That takes tests that agree more than by chance, and {needed}; or else a further "
            "test.",
            option="formula",
        )
    return modes


def _random_start(model: LatentClassModel, random: np.random.Generator, good_tests: bool) -> Floats:
    rates = random.uniform(0.03, 0.97, model.parameter_count)
    if good_tests:
        rates[model.accuracies] = random.uniform(0.55, 0.97, 2 * model.tests)
    if model.has_random_effect:
        rates[-1] *= 0.15  # a loading under about 1.5
    return angles_of(rates)


def _maximise(model: LatentClassModel, start: Floats) -> Mode:
    from scipy.optimize import minimize

    subjects = model.count.sum()

    def objective(angles: Floats) -> tuple[float, Floats]:
        log_likelihood, gradient = model.log_likelihood_and_gradient(angles)
        return -log_likelihood / subjects, -gradient / subjects

    optimum = minimize(
        objective, start, jac=True, method="SLSQP", options={"ftol": 1e-15, "maxiter": 500}
    )
    angles = angles_of(np.sin(optimum.x) ** 2)  # the same rates, from angles in [0, pi / 2]
    if model.total_youden(angles) < 0:
        angles = model.with_classes_swapped(angles)
    return Mode(model.log_likelihood(angles), angles)


def _are_distinct(model: LatentClassModel, first: Mode, second: Mode) -> bool:
    first_rates, _ = exact_rates(first.angles[: model.rate_count])
    second_rates, _ = exact_rates(second.angles[: model.rate_count])
    return bool(np.abs(first_rates - second_rates).max() > _SAME_RATES)


def _generic_rank(model: LatentClassModel) -> int:
    """Return how many parameters any results of these tests, done together as they were, determine.

    That is the rank of the possible patterns' scores at a random point. There may be too many
    patterns to list, so about 4,000 are drawn.
    """
    random = np.random.default_rng(0)
    # A schedule is a population, followed by whether each test was done.
    schedules = np.unique(np.column_stack([model.population, model.has_result]), axis=0)
    schedules = np.repeat(schedules, max(4, 4000 // len(schedules)), axis=0)
    has_result = schedules[:, 1:]
    results = np.where(has_result, random.integers(0, 2, has_result.shape), MISSING)
    patterns = np.unique(np.column_stack([schedules[:, 0], results]), axis=0)
    possible = attrs.evolve(model, population=patterns[:, 0], results=patterns[:, 1:])
    _, scores = possible.scores(_random_start(model, random, good_tests=True))
    return int(np.linalg.matrix_rank(scores, tol=1e-9 * np.abs(scores).max()))


def _require_identifiable(model: LatentClassModel) -> None:
    rank = _generic_rank(model)
    if rank == model.parameter_count:
        return
    if model.has_random_effect:
        remedy = (
            "A random effect needs four tests, or three tests in two populations of different "
            f"prevalence. Or leave {messages.option('dependence')} out."
        )
    else:
        remedy = (
            "It needs three tests, or two tests in two populations of different prevalence, as in "
            f"a + b | site. If one test's accuracy is known, use {messages.analysis('evaluate')} "
            f"with {messages.option('reference_accuracy')}."
        )
    if not model.has_result.all():
        remedy += " The tests must be done together on some subjects."
    raise DataError(
        f"The model is not identified: it has {model.parameter_count} parameters, and these data "
        f"can determine only {rank}.",
        remedy,
        option="dependence" if model.has_random_effect else "formula",
    )
