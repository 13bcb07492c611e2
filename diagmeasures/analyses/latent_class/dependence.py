"""A score test, for each pair of tests, that they err together more than the model allows."""

from itertools import combinations

import attrs
import numpy as np

from diagmeasures.analyses.latent_class.model import Model
from diagmeasures.inference.arrays import Floats, sums
from diagmeasures.records.vocabulary import MISSING

_MOST_PATTERNS = 20_000


def deviates(model: Model, angles: Floats) -> Floats:
    """By first and second test; nan where the model's own parameters can absorb a dependence.

    The variance is the greater of that expected and that observed, since with few errors either
    alone is often far too small.
    """
    found = np.full((model.tests, model.tests), np.nan)
    expected = _expected(model, angles)
    if expected is None or len(expected.count) - model.populations <= model.size:
        return found
    seen_scores, due_scores = (x.scores(angles)[1] for x in (model, expected))
    seen_slopes, due_slopes = (_slopes(x, angles) for x in (model, expected))
    root = np.sqrt(expected.count)[:, None]
    absorbed = np.linalg.lstsq(due_scores * root, due_slopes * root, rcond=1e-4)[0]
    seen, due = seen_slopes - seen_scores @ absorbed, due_slopes - due_scores @ absorbed
    due_variance = expected.count @ due**2
    testable = due_variance > 1e-6 * (expected.count @ due_slopes**2) + 1e-6
    z = model.count @ seen / np.sqrt(np.maximum(due_variance, model.count @ seen**2))
    found[np.triu_indices(model.tests, 1)] = np.where(testable, z, np.nan)
    return found


def _slopes(model: Model, angles: Floats) -> Floats:
    """By pattern and pair: the log probability's slope in the pair's association within classes."""
    hit, miss, _, _ = model.chances(angles)
    posterior, positive = model.posterior(angles, hit, miss)[1], np.array([hit[0], miss[1]])
    surprises = (model.results[..., None] - positive[:, None]) * model.done[..., None]
    return np.column_stack(
        [
            np.sum(posterior * surprises[:, :, i] * surprises[:, :, j], axis=(0, 2))
            for i, j in combinations(range(model.tests), 2)
        ]
    )


def _expected(model: Model, angles: Floats) -> Model | None:
    """Every pattern that the tests done could have given, with its expected count."""
    plans, plan = np.unique(
        np.column_stack([model.population, model.done]), axis=0, return_inverse=True
    )
    sizes = 2.0 ** plans[:, 1:].sum(axis=1)
    if sizes.sum() > _MOST_PATTERNS:
        return None
    blocks = []
    for done in plans[:, 1:] > 0:
        block = np.full((2 ** done.sum(), model.tests), MISSING)
        block[:, done] = np.indices([2] * done.sum()).reshape(done.sum(), -1).T
        blocks.append(block)
    of_row = np.repeat(np.arange(len(plans)), sizes.astype(int))
    possible = attrs.evolve(model, results=np.vstack(blocks), population=plans[of_row, 0])
    subjects = sums(plan.ravel(), model.count)[of_row]
    return attrs.evolve(possible, count=subjects * np.exp(possible.scores(angles)[0]))
