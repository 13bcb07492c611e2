"""The fitted parameters as they are reported, their HSROC form, and cautions about a fit."""

from typing import NamedTuple

import numpy as np

from diagmeasures.analyses.meta_analysis.likelihood import MEANS, cholesky_factor
from diagmeasures.analyses.meta_analysis.model import BivariateFit
from diagmeasures.inference.arrays import Floats, ignoring_float_errors

RATES = ("sensitivity", "specificity")


class Parameter(NamedTuple):
    level: int | None  # None for one that all levels share
    name: str
    estimate: float
    std_error: float


@ignoring_float_errors()
def bivariate(fit: BivariateFit) -> list[Parameter]:
    """Return the logits' means, standard deviations and correlation, and the log likelihood."""
    estimates = _bivariate_form(fit.parameters)
    is_in_model = [*fit.has_variance, fit.has_correlation]
    estimates[-3:] = np.where(is_in_model, estimates[-3:], np.nan)
    rows = _named(
        [f"mean_logit_{rate}" for rate in RATES],
        [*(f"sd_logit_{rate}" for rate in RATES), "correlation"],
        estimates,
        fit.standard_errors(_bivariate_form),
    )
    return [*rows, Parameter(None, "log_likelihood", fit.log_likelihood, np.nan)]


@ignoring_float_errors()
def hsroc(fit: BivariateFit) -> list[Parameter]:
    """Return the parameters of Rutter and Gatsonis's hierarchical summary ROC model."""
    return _named(
        ["Lambda", "Theta"],
        ["beta", "var_alpha", "var_theta"],
        _hsroc_form(fit.parameters),
        fit.standard_errors(_hsroc_form),
    )


def _sds_and_correlation(parameters: Floats) -> Floats:
    factor = cholesky_factor(parameters)
    sds = np.hypot(*factor.T)
    return np.array([*sds, factor[0] @ factor[1] / sds.prod()])


def _bivariate_form(parameters: Floats) -> Floats:
    return np.append(parameters[MEANS], _sds_and_correlation(parameters))


def _hsroc_form(parameters: Floats) -> Floats:
    """Return each level's accuracy Lambda and threshold Theta, then beta and the two variances.

    With means m1 and m2, standard deviations s1 and s2, and correlation r:

        beta = log(s2 / s1)
        Lambda = m1 exp(beta / 2) + m2 exp(-beta / 2)         var_alpha = 2 s1 s2 (1 + r)
        Theta = (m1 exp(beta / 2) - m2 exp(-beta / 2)) / 2    var_theta = s1 s2 (1 - r) / 2
    """
    s1, s2, r = _sds_and_correlation(parameters)
    beta = np.log(s2 / s1) if s1 * s2 > 0 else np.nan
    m1, m2 = parameters[MEANS].reshape(-1, 2).T
    diseased = m1 * np.exp(beta / 2)
    healthy = m2 * np.exp(-beta / 2)
    by_level = np.column_stack([diseased + healthy, (diseased - healthy) / 2])
    return np.array([*by_level.ravel(), beta, 2 * s1 * s2 * (1 + r), s1 * s2 * (1 - r) / 2])


def _named(
    level_names: list[str], shared_names: list[str], estimates: Floats, errors: Floats
) -> list[Parameter]:
    """Name the estimates, among which every level's own come before those that are shared."""
    levels = (len(estimates) - len(shared_names)) // len(level_names)
    keys: list[tuple[int | None, str]] = [
        (level, name) for level in range(levels) for name in level_names
    ]
    keys += [(None, name) for name in shared_names]
    # A parameter on a boundary has no standard error.
    errors = np.where(np.isfinite(estimates) & (errors > 1e-8), errors, np.nan)
    return [
        Parameter(level, name, estimate, error)
        for (level, name), estimate, error in zip(keys, estimates, errors, strict=True)
    ]


def cautions(fit: BivariateFit) -> list[str]:
    """Return notes on whether the model is a simpler one, and whether it is on a boundary."""
    return [note for note in (_simpler_model_note(fit), _boundary_note(fit)) if note]


def _simpler_model_note(fit: BivariateFit) -> str:
    if not fit.estimated.any():
        return (
            "The variation between studies cannot be estimated from these studies, so a simpler "
            "model was fitted, with fixed effects. It predicts nothing about another study."
        )
    if not fit.has_variance.all():
        varying, fixed = RATES if fit.has_variance[0] else RATES[::-1]
        return (
            f"These studies cannot show how {fixed} varies, so a simpler model was fitted, in "
            f"which only {varying} does."
        )
    if not fit.has_correlation:
        return (
            "Too few studies inform a correlation: that takes four, and one more for each "
            "further level. A simpler model was fitted, in which sensitivity and specificity "
            "vary independently."
        )
    return ""


@ignoring_float_errors()
def _boundary_note(fit: BivariateFit) -> str:
    *sds, correlation = _sds_and_correlation(fit.parameters)
    constant = [rate for arm, rate in enumerate(RATES) if fit.has_variance[arm] and sds[arm] == 0]
    if constant:
        return (
            f"The fit is on a boundary: the variation of {' and of '.join(constant)} between "
            "studies is estimated as 0. It may well be more, so prediction limits may be too "
            "narrow, and there is no HSROC form."
        )
    if abs(correlation) > 1 - 1e-9:
        return (
            f"The fit is on a boundary: the correlation is estimated as {correlation:+.0f}. That "
            "is common with few or small studies. It was held there for the standard errors."
        )
    return ""
