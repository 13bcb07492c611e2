"""Likelihood-ratio tests of whether the levels of `by` differ."""

import attrs
import numpy as np

from diagmeasures.analyses.meta_analysis.model import ArmCounts, BivariateFit, fit_bivariate
from diagmeasures.core.errors import DataError
from diagmeasures.inference.normal import chi_square_p

_ENOUGH_DF = 40  # studies beyond the number of levels
_FEW_STUDIES = "With so few studies this test rejects too often: distrust a p near 0.05."
_NO_TEST = "The studies are too few or extreme for this test."
# For each test of the means: whether all levels share that of the diseased, and of the healthy.
_SHARED_MEANS = {
    "overall": [True, True],
    "sensitivity": [True, False],
    "specificity": [False, True],
}


@attrs.frozen
class LikelihoodRatioTest:
    of: str  # what is the same in all levels, under the null hypothesis
    statistic: float
    df: int
    p_value: float
    note: str


def tests(fit: BivariateFit) -> list[LikelihoodRatioTest]:
    """Test both means together, then each alone, then the covariance that the levels share."""
    arms = fit.arms
    note = _FEW_STUDIES if len(arms.level) - arms.levels < _ENOUGH_DF else ""
    levels_by_arm = np.count_nonzero(arms.sum_by_level(arms.subjects), axis=0)
    df_by_arm = np.maximum(levels_by_arm - 1, 0)
    rows = []
    for name, is_shared in _SHARED_MEANS.items():
        merged = attrs.evolve(arms, level=np.where(is_shared, 0, arms.level))
        log_ratio = fit.log_likelihood - _maximum_log_likelihood(merged, fit)
        rows.append(_test(name, log_ratio, int(df_by_arm[is_shared].sum()), note))

    separate = [_one_level(arms, level) for level in range(arms.levels)]
    if all(part.estimable().all() for part in separate):
        log_likelihood = sum(_maximum_log_likelihood(part, fit) for part in separate)
        df = 3 * (arms.levels - 1)
        rows.append(_test("covariance", log_likelihood - fit.log_likelihood, df, ""))
    return rows


def _one_level(arms: ArmCounts, level: int) -> ArmCounts:
    rows = arms.level[:, 0] == level
    return ArmCounts(arms.correct[rows], arms.subjects[rows], np.zeros_like(arms.level[rows]))


def _maximum_log_likelihood(arms: ArmCounts, like: BivariateFit) -> float:
    """Return that of a model with the same variances and correlation, or nan if it has no fit."""
    try:
        return fit_bivariate(arms, like.estimated).log_likelihood
    except DataError:
        return np.nan


def _test(name: str, log_ratio: float, df: int, note: str) -> LikelihoodRatioTest:
    if np.isnan(log_ratio) or df == 0:
        return LikelihoodRatioTest(name, np.nan, df, np.nan, _NO_TEST)
    statistic = max(2 * log_ratio, 0.0)
    return LikelihoodRatioTest(name, statistic, df, float(chi_square_p(statistic, df)), note)
