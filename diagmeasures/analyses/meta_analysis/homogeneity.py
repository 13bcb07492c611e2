"""Likelihood-ratio tests of whether the levels of `by` differ."""

import attrs
import numpy as np

from diagmeasures.analyses.meta_analysis.model import Arms, Fit, fit
from diagmeasures.analyses.meta_analysis.parameters import RATES
from diagmeasures.core.errors import DataError
from diagmeasures.inference.normal import chi_square_p

_ENOUGH = 40  # studies beyond the number of levels
_FEW = "With so few studies this test rejects too often: distrust a p near 0.05."


@attrs.frozen
class Test:
    of: str  # what is the same in all levels, under the null hypothesis
    statistic: float
    df: int
    p_value: float
    note: str


def tests(full: Fit) -> list[Test]:
    """Both means together, then each alone, then the covariance that the model takes as shared."""
    arms = full.arms
    note = _FEW * (len(arms.level) - int(arms.level.max()) - 1 < _ENOUGH)
    contrasts = np.maximum(np.count_nonzero(arms.summed(arms.subjects), axis=0) - 1, 0)
    found = []
    for name, shared in zip(("overall", *RATES), ([1, 1], [1, 0], [0, 1]), strict=True):
        merged = attrs.evolve(arms, level=np.where(shared, 0, arms.level))
        gain = full.log_likelihood - _height(merged, full)
        found.append(_test(name, gain, int(contrasts @ shared), note))
    apart = [_only(arms, level) for level in range(int(arms.level.max()) + 1)]
    if all(x.estimable().all() for x in apart):
        gain = sum(_height(x, full) for x in apart) - full.log_likelihood
        found.append(_test("covariance", gain, 3 * (len(apart) - 1), ""))
    return found


def _only(arms: Arms, level: int) -> Arms:
    rows = arms.level[:, 0] == level
    return Arms(arms.right[rows], arms.subjects[rows], 0 * arms.level[rows])


def _height(arms: Arms, full: Fit) -> float:
    try:
        return fit(arms, full.entries).log_likelihood
    except DataError:
        return np.nan


def _test(name: str, gain: float, df: int, note: str) -> Test:
    if np.isnan(gain) or not df:
        return Test(name, np.nan, df, np.nan, "The studies are too few or extreme for this test.")
    statistic = max(2 * gain, 0.0)
    return Test(name, statistic, df, float(chi_square_p(statistic, df)), note)
