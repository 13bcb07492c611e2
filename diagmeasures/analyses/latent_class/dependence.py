"""For each pair of tests: its residual correlation, and a score test that the two err together."""

from itertools import combinations

import attrs
import numpy as np

from diagmeasures.analyses.latent_class.model import LatentClassModel, all_patterns
from diagmeasures.inference.arrays import Floats, sums
from diagmeasures.inference.normal import holm, p_value
from diagmeasures.records.vocabulary import MISSING

_MOST_PATTERNS = 20_000


@attrs.frozen
class PairOfTests:
    first: str
    second: str
    observed: float  # the correlation of their results
    expected: float
    residual: float
    p_adjusted: float  # that they err together, one-sided and by Holm's method


def check_pairs(
    model: LatentClassModel, angles: Floats, tests: list[str], design_effect: float | None
) -> list[PairOfTests]:
    """Return the pairs that were ever done together, the worst fitted first.

    A missing result counts as the model expects, given the others, so that a test done only on
    some subjects does not look dependent for that reason.
    """
    probabilities = model.result_probabilities(angles)
    _, posterior = model.posterior(angles, probabilities)
    prior = np.exp(model.log_prior(angles))
    positive = probabilities.positive[:, None]
    imputed = np.where(model.has_result[..., None], model.results[..., None], positive)
    z = _score_statistics(model, angles) / np.sqrt(design_effect or 1)

    done_together = [
        (i, j)
        for i, j in combinations(range(model.tests), 2)
        if np.any(model.has_result[:, i] & model.has_result[:, j])
    ]
    adjusted = holm(p_value(np.array([z[i, j] for i, j in done_together]), "greater"))
    pairs = []
    for (i, j), p_adjusted in zip(done_together, adjusted, strict=True):
        observed = _correlation(model, posterior, imputed[:, :, i], imputed[:, :, j])
        expected = _correlation(model, prior, positive[:, :, i], positive[:, :, j])
        residual = round(observed - expected, 6) + 0.0  # which turns -0.0 into 0.0
        pairs.append(PairOfTests(tests[i], tests[j], observed, expected, residual, p_adjusted))
    return sorted(pairs, key=lambda pair: -abs(pair.residual))


def _correlation(model: LatentClassModel, shares: Floats, first: Floats, second: Floats) -> float:
    """Return the correlation of two tests' results, pooled within the populations.

    `shares` divides each pattern's subjects among classes and nodes, where `first` and `second` are
    the probabilities of a positive result. All broadcast to (classes, patterns, nodes).
    """

    def total_by_population(values: Floats) -> Floats:
        return sums(model.population, model.count * np.sum(shares * values, axis=(0, 2)))

    n = sums(model.population, model.count)
    a = total_by_population(first)
    b = total_by_population(second)
    both = total_by_population(first * second)
    return float(np.sum(both - a * b / n) / np.sqrt(np.sum(a - a * a / n) * np.sum(b - b * b / n)))


def _score_statistics(model: LatentClassModel, angles: Floats) -> Floats:
    """Return z for adding each pair's association to the model, shaped (tests, tests).

    z is the total efficient score over its standard error. The efficient score is the association's
    score less its regression on the model's own scores, so z is nan where those can absorb it. The
    variance is the greater of that expected and that observed, since with few errors either alone
    is often far too small.
    """
    statistics = np.full((model.tests, model.tests), np.nan)
    possible = _possible_patterns(model, angles)
    if possible is None or len(possible.count) - model.populations <= model.parameter_count:
        return statistics
    _, nuisance = possible.scores(angles)
    association = _association_scores(possible, angles)
    root_count = np.sqrt(possible.count)[:, None]
    coefficients = np.linalg.lstsq(nuisance * root_count, association * root_count, rcond=1e-4)[0]
    expected_variance = possible.count @ (association - nuisance @ coefficients) ** 2
    is_testable = expected_variance > 1e-6 * (possible.count @ association**2) + 1e-6

    _, observed_nuisance = model.scores(angles)
    efficient = _association_scores(model, angles) - observed_nuisance @ coefficients
    observed_variance = model.count @ efficient**2
    z = model.count @ efficient / np.sqrt(np.maximum(expected_variance, observed_variance))
    statistics[np.triu_indices(model.tests, 1)] = np.where(is_testable, z, np.nan)
    return statistics


def _association_scores(model: LatentClassModel, angles: Floats) -> Floats:
    """Return the score of each pair's association within the classes, shaped (patterns, pairs).

    It is the posterior mean of the product of the two tests' residuals.
    """
    probabilities = model.result_probabilities(angles)
    _, posterior = model.posterior(angles, probabilities)
    residuals = model.results[..., None] - probabilities.positive[:, None]
    residuals *= model.has_result[..., None]
    return np.column_stack(
        [
            np.sum(posterior * residuals[:, :, i] * residuals[:, :, j], axis=(0, 2))
            for i, j in combinations(range(model.tests), 2)
        ]
    )


def _possible_patterns(model: LatentClassModel, angles: Floats) -> LatentClassModel | None:
    """Return every pattern that the tests done could have given, with its expected count.

    Return None if there are too many.
    """
    # A schedule is a population, followed by whether each test was done.
    schedules, schedule_of_observed = np.unique(
        np.column_stack([model.population, model.has_result]), axis=0, return_inverse=True
    )
    sizes = 2.0 ** schedules[:, 1:].sum(axis=1)
    if sizes.sum() > _MOST_PATTERNS:
        return None
    blocks = []
    for was_done in schedules[:, 1:] > 0:
        patterns = all_patterns(was_done.sum())
        block = np.full((len(patterns), model.tests), MISSING)
        block[:, was_done] = patterns
        blocks.append(block)
    schedule = np.repeat(np.arange(len(schedules)), sizes.astype(int))
    possible = attrs.evolve(model, results=np.vstack(blocks), population=schedules[schedule, 0])
    subjects = sums(schedule_of_observed.ravel(), model.count)[schedule]
    log_probabilities, _ = possible.scores(angles)
    return attrs.evolve(possible, count=subjects * np.exp(log_probabilities))
