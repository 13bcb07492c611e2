"""How well the model fits: over all patterns of results, and for each pair of tests."""

from __future__ import annotations

from itertools import combinations

import attrs
import numpy as np

from diagmeasures.analyses.latent_class import dependence
from diagmeasures.analyses.latent_class.fitting import Mode
from diagmeasures.analyses.latent_class.model import Model
from diagmeasures.inference.arrays import Floats
from diagmeasures.inference.normal import chi_square_p, holm, p_value

_MOST_TESTS = 10  # with missing results, for which every full pattern must be listed


@attrs.frozen
class Goodness:
    statistic: float  # G squared, against the model that leaves every pattern free
    df: float
    p_value: float
    log_likelihood: float
    parameters: int
    aic: float
    bic: float
    loading: float
    note: str


@attrs.frozen
class Pair:
    first: str
    second: str
    observed: float  # the correlation of their results
    expected: float
    residual: float
    p_adjusted: float  # that they err together, one-sided and by Holm's method


def goodness(model: Model, mode: Mode, effect: float | None) -> Goodness:
    """`effect` is the mean design effect, if there is a design."""
    subjects, notes = model.count.sum(), []
    saturated, cells = _saturated(model)
    df: float = max(cells - model.size, 0)
    statistic = max(2 * (saturated - mode.height), 0.0) / (effect or 1)
    if np.isnan(saturated):
        statistic = df = np.nan
        notes.append(f"There is no test of fit for over {_MOST_TESTS} tests with missing results.")
    elif df == 0:
        notes.append("The model has as many parameters as the data allow, so no fit can be tested.")
    elif subjects < 5 * cells:
        notes.append("There are few subjects for so many patterns of results, so p is rough.")
    if effect is not None and df > 0:
        notes.append("The statistic is divided by the mean design effect, so p is rough.")
    p = float(chi_square_p(statistic, df)) if df > 0 else np.nan
    deviance = -2 * mode.height if effect is None else np.nan  # a design's is no true likelihood
    return Goodness(
        statistic=statistic,
        df=df,
        p_value=p,
        log_likelihood=mode.height,
        parameters=model.size,
        aic=deviance + 2 * model.size,
        bic=deviance + np.log(subjects) * model.size,
        loading=abs(model.loading(mode.angles)) if model.dependent else np.nan,
        note=" ".join(notes),
    )


def _saturated(model: Model) -> tuple[float, int]:
    """The greatest log likelihood of any model, and how many parameters that has."""
    height, free = 0.0, 0
    for population in range(model.populations):
        own = model.population == population
        count, results, done = model.count[own], model.results[own], model.done[own]
        if done.all():
            height += count @ np.log(count / count.sum())
            free += 2**model.tests - 1
            continue
        if model.tests > _MOST_TESTS:
            return np.nan, 0
        full = np.indices([2] * model.tests).reshape(model.tests, -1).T
        fits = np.all((results[:, None] == full) | ~done[:, None], axis=2)
        height += _incomplete(count, 1.0 * fits)
        # There is a parameter for each set of tests that were ever done together.
        together = np.all(np.unique(done, axis=0)[:, None] >= full, axis=2).any(axis=0)
        free += int(together.sum()) - 1
    return height, free


def _incomplete(count: Floats, fits: Floats) -> float:
    """By EM, which shares each subject among the full patterns that fit its results."""
    shares = np.full(fits.shape[1], 1 / fits.shape[1])
    for _ in range(5000):
        gains = count / (fits @ shares) @ fits
        if gains.max() - count.sum() < 1e-4:  # a bound on what is still to be gained
            break
        shares *= gains / count.sum()
    return float(count @ np.log(fits @ shares))


def pairs(model: Model, angles: Floats, tests: list[str], effect: float | None) -> list[Pair]:
    """The worst fitted first. A missing result counts as the model expects, given the others,
    so that a test done only on some does not look dependent for that reason."""
    hit, miss, _, _ = model.chances(angles)
    posterior, prior = model.posterior(angles, hit, miss)[1], np.exp(model.log_shares(angles))
    positive = np.array([hit[0], miss[1]])[:, None]  # by class, pattern, test and node
    filled = np.where(model.done[..., None], model.results[..., None], positive)
    members = np.eye(model.populations)[model.population].T * model.count

    def correlation(shares: Floats, chances: Floats, i: int, j: int) -> float:
        """Pooled within the populations."""
        one, other = chances[:, :, i], chances[:, :, j]
        a, b, both = (members @ np.sum(shares * x, axis=(0, 2)) for x in (one, other, one * other))
        n = members.sum(axis=1)
        return float(
            np.sum(both - a * b / n) / np.sqrt(np.sum(a - a * a / n) * np.sum(b - b * b / n))
        )

    found, deviates = [], dependence.deviates(model, angles) / np.sqrt(effect or 1)
    for i, j in combinations(range(model.tests), 2):
        if np.any(model.done[:, i] & model.done[:, j]):
            seen, due = correlation(posterior, filled, i, j), correlation(prior, positive, i, j)
            p = float(p_value(deviates[i, j], "greater"))
            found.append(Pair(tests[i], tests[j], seen, due, round(seen - due, 6) + 0.0, p))
    adjusted = holm(np.array([pair.p_adjusted for pair in found]))
    found = [attrs.evolve(pair, p_adjusted=p) for pair, p in zip(found, adjusted, strict=True)]
    return sorted(found, key=lambda pair: -abs(pair.residual))
