"""Whether a yes-or-no outcome depends on a recorded value, within strata."""

import numpy as np

from diagmeasures.inference.arrays import Flags, Floats, Integers, divide_or_zero, sums
from diagmeasures.inference.normal import p_value

_MOST_LEVELS = 12  # a value with more is tested by its ranks


def stratified_p_value(
    outcome: Flags, values: Floats, stratum: Integers, subjects: Floats, cluster: Integers | None
) -> float:
    """Return the p-value of Cochran, Mantel and Haenszel's test, with Bonferroni's adjustment.

    Of a few levels, each is tested against the rest. Of many, the ranks are tested for a trend
    and for a hump. Each array has an entry for each row, which stands for `subjects` subjects.
    """
    size = sums(stratum, subjects)

    def centred(scores: Floats | Flags) -> Floats:
        return scores - divide_or_zero(sums(stratum, subjects * scores), size)[stratum]

    distinct, level = np.unique(values, return_inverse=True)
    if len(distinct) < 2:
        return 1.0
    if len(distinct) <= _MOST_LEVELS:
        all_scores = [centred(level == x) for x in range(len(distinct) if len(distinct) > 2 else 1)]
    else:
        at_level = sums(level, subjects)
        ranks = centred(((np.cumsum(at_level) - at_level / 2) / at_level.sum())[level])
        all_scores = [ranks, centred(np.abs(ranks))]

    residuals = centred(outcome)
    outcome_variance = divide_or_zero(sums(stratum, subjects * residuals**2), size - 1)
    deviates = []
    for scores in all_scores:
        terms = subjects * scores * residuals
        variance = outcome_variance @ sums(stratum, subjects * scores**2)
        if cluster is not None:  # a cluster's rows may share both their values and their outcome
            variance = max(variance, (sums(cluster, terms) ** 2).sum())
        deviates.append(abs(terms.sum()) / np.sqrt(variance) if variance > 1e-12 else 0.0)
    return min(float(p_value(max(deviates))) * len(deviates), 1.0)
