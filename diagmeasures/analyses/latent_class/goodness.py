"""The test of fit over all patterns of results, and the criteria for choosing a model."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.analyses.latent_class.fitting import Mode
from diagmeasures.analyses.latent_class.model import LatentClassModel, all_patterns
from diagmeasures.inference.arrays import Floats
from diagmeasures.inference.normal import chi_square_p

_MOST_TESTS = 10  # with missing results, for which every complete pattern must be listed


@attrs.frozen
class GoodnessOfFit:
    statistic: float  # G squared, against the saturated model, which leaves every pattern free
    df: float
    p_value: float
    log_likelihood: float
    parameters: int
    aic: float
    bic: float
    loading: float
    note: str


def goodness_of_fit(
    model: LatentClassModel, mode: Mode, design_effect: float | None
) -> GoodnessOfFit:
    """Test the fit. `design_effect` is the parameters' mean one, or None without a design."""
    subjects = model.count.sum()
    saturated, saturated_parameters = _saturated_fit(model)
    df: float = max(saturated_parameters - model.parameter_count, 0)
    statistic = max(2 * (saturated - mode.log_likelihood), 0.0) / (design_effect or 1)
    notes = []
    if np.isnan(saturated):
        statistic = df = np.nan
        notes.append(f"There is no test of fit for over {_MOST_TESTS} tests with missing results.")
    elif df == 0:
        notes.append("The model has as many parameters as the data allow, so no fit can be tested.")
    elif subjects < 5 * saturated_parameters:
        notes.append("There are few subjects for so many patterns of results, so p is rough.")
    if design_effect is not None and df > 0:
        notes.append("The statistic is divided by the mean design effect, so p is rough.")
    # Under a design there is no true likelihood, and so no AIC or BIC.
    deviance = -2 * mode.log_likelihood if design_effect is None else np.nan
    return GoodnessOfFit(
        statistic=statistic,
        df=df,
        p_value=float(chi_square_p(statistic, df)) if df > 0 else np.nan,
        log_likelihood=mode.log_likelihood,
        parameters=model.parameter_count,
        aic=deviance + 2 * model.parameter_count,
        bic=deviance + np.log(subjects) * model.parameter_count,
        loading=abs(model.loading(mode.angles)) if model.has_random_effect else np.nan,
        note=" ".join(notes),
    )


def _saturated_fit(model: LatentClassModel) -> tuple[float, int]:
    """Return the saturated model's log likelihood, and its number of parameters."""
    log_likelihood = 0.0
    parameters = 0
    for population in range(model.populations):
        rows = model.population == population
        count = model.count[rows]
        has_result = model.has_result[rows]
        if has_result.all():
            log_likelihood += count @ np.log(count / count.sum())
            parameters += 2**model.tests - 1
            continue
        if model.tests > _MOST_TESTS:
            return np.nan, 0
        complete = all_patterns(model.tests)
        agrees = (model.results[rows][:, None] == complete) | ~has_result[:, None]
        log_likelihood += _saturated_by_em(count, np.all(agrees, axis=2).astype(float))
        # There is a parameter for each set of tests that were ever done together. Here a complete
        # pattern stands for the set of its positive tests.
        schedules = np.unique(has_result, axis=0)
        were_together = np.all(schedules[:, None] >= complete, axis=2).any(axis=0)
        parameters += int(were_together.sum()) - 1
    return log_likelihood, parameters


def _saturated_by_em(count: Floats, is_compatible: Floats) -> float:
    """Return the greatest log likelihood of patterns with missing results, by the EM algorithm.

    Each subject is shared among the complete patterns that agree with its results. `is_compatible`
    marks those with 1, and is shaped (observed patterns, complete patterns).
    """
    complete_patterns = is_compatible.shape[1]
    probabilities = np.full(complete_patterns, 1 / complete_patterns)
    for _ in range(5000):
        gradient = count / (is_compatible @ probabilities) @ is_compatible
        if gradient.max() - count.sum() < 1e-4:  # a bound on what is still to be gained
            break
        probabilities *= gradient / count.sum()
    return float(count @ np.log(is_compatible @ probabilities))
