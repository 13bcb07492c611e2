"""The model's parameters, their HSROC form, and what to say of a fit."""

import numpy as np

from diagmeasures.analyses.meta_analysis.likelihood import factor_of
from diagmeasures.analyses.meta_analysis.model import Fit
from diagmeasures.inference.arrays import Floats, ignoring_float_errors

RATES = ("sensitivity", "specificity")
# Each row is a level (None for what all share), a name, an estimate and its standard error.
Rows = list[tuple[int | None, str, float, float]]


def _variation(parameters: Floats) -> Floats:
    """The two standard deviations, and the correlation."""
    factor = factor_of(parameters)
    deviations = np.hypot(*factor.T)
    return np.array([*deviations, factor[0] @ factor[1] / deviations.prod()])


def _hsroc(parameters: Floats) -> Floats:
    """Rutter and Gatsonis's form: accuracy and threshold for each level, then what all share."""
    first, second, correlation = _variation(parameters)
    shape = np.log(second / first) if first * second > 0 else np.nan
    ill, well = (parameters[:-3].reshape(-1, 2) * np.exp([shape / 2, -shape / 2])).T
    variances = first * second * np.array([2 * (1 + correlation), (1 - correlation) / 2])
    return np.array([*np.column_stack([ill + well, (ill - well) / 2]).ravel(), shape, *variances])


def _rows(own: list[str], shared: list[str], values: Floats, errors: Floats) -> Rows:
    levels = (len(values) - len(shared)) // 2
    keys = [(level, name) for level in range(levels) for name in own]
    errors = np.where(np.isfinite(values) & (errors > 1e-8), errors, np.nan)  # none on a boundary
    named = zip([*keys, *((None, name) for name in shared)], values, errors, strict=True)
    return [(*key, value, error) for key, value, error in named]


@ignoring_float_errors()
def bivariate(fit: Fit) -> Rows:
    def values(parameters: Floats) -> Floats:
        return np.append(parameters[:-3], _variation(parameters))

    found = values(fit.parameters)
    found[-3:] = np.where(fit.entries[[0, 2, 1]], found[-3:], np.nan)
    means, shared = [f"mean_logit_{x}" for x in RATES], [f"sd_logit_{x}" for x in RATES]
    rows = _rows(means, [*shared, "correlation"], found, fit.errors(values))
    return [*rows, (None, "log_likelihood", fit.log_likelihood, np.nan)]


@ignoring_float_errors()
def hsroc(fit: Fit) -> Rows:
    shared = ["beta", "var_alpha", "var_theta"]
    return _rows(["Lambda", "Theta"], shared, _hsroc(fit.parameters), fit.errors(_hsroc))


@ignoring_float_errors()
def cautions(fit: Fit) -> list[str]:
    """Whether the model is a simpler one, and whether its maximum is on a boundary."""
    first, second, correlation = _variation(fit.parameters)
    found = []
    if not fit.entries.any():
        found.append(
            "The variation between studies cannot be estimated from these studies, so a simpler "
            "model was fitted, with fixed effects. It predicts nothing about another study."
        )
    elif not fit.entries[[0, 2]].all():
        found.append(
            f"These studies cannot show how {RATES[int(fit.entries[0])]} varies, so a simpler "
            f"model was fitted, in which only {RATES[int(fit.entries[2])]} does."
        )
    elif not fit.entries[1]:
        found.append(
            "Too few studies inform a correlation: that takes four, and one more for each "
            "further level. A simpler model was fitted, in which sensitivity and specificity "
            "vary independently."
        )
    deviations = zip(RATES, (first, second), fit.entries[[0, 2]], strict=True)
    if flat := [rate for rate, deviation, fitted in deviations if fitted and deviation == 0]:
        found.append(
            f"The fit is on a boundary: the variation of {' and of '.join(flat)} between studies "
            "is estimated as 0. It may well be more, so prediction limits may be too narrow, and "
            "there is no HSROC form."
        )
    elif abs(correlation) > 1 - 1e-9:
        found.append(
            f"The fit is on a boundary: the correlation is estimated as {correlation:+.0f}. That "
            "is common with few or small studies. It was held there for the standard errors."
        )
    return found
