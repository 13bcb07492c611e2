"""Tests that all groups share one value of a measure."""

import attrs
import numpy as np

from diagmeasures.analyses.compare_groups.result import Homogeneity
from diagmeasures.core import delta, general, rao_scott
from diagmeasures.core.facts import is_ratio
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table
from diagmeasures.estimation.contrast import Contrast
from diagmeasures.estimation.sampled_contrast import SCORE
from diagmeasures.inference import contrasts
from diagmeasures.inference.arrays import Floats
from diagmeasures.inference.normal import chi_square_p
from diagmeasures.inference.rao_scott import f_test

SHARED_VALUE = "the least chi-square of normal deviates at which the groups' limits share a value"
_RAO_SCOTT = (
    "Pearson's statistic with Rao and Scott's second-order correction (1984, Ann Stat 12:46), as "
    "an F test where there were clusters"
)
# The radii at which each group's limits are computed, as shares of the greatest.
_RADIUS_SHARES = np.array([0.03, 0.08, 0.14, 0.21, 0.29, 0.38, 0.48, 0.6, 0.78, 1])


def chi_square(
    measure: BaseMeasure, statistic: float, groups: int, method: str, description: str
) -> Homogeneity:
    return Homogeneity(
        measure=measure,
        statistic=statistic,
        df=groups - 1,
        p_value=float(chi_square_p(statistic, groups - 1)),
        method=method,
        description=description,
    )


def correlation(measure: BaseMeasure, tables: Table) -> Floats:
    """Return the correlations of the groups' estimates, which shared clusters give rise to."""
    if tables.origin.sampling is None:
        return np.eye(len(tables.tp))
    return tables.origin.sampling.correlation(delta.gradient(measure.estimate, tables))


def by_score(measure: BaseMeasure, tables: Table, pairs: list[Contrast]) -> Homogeneity:
    """Return the score test, as an F test under clusters. `pairs` are by the score method too."""
    sampling = tables.origin.sampling
    groups = len(tables.tp)
    pearson = pairs[0].pearson if groups == 2 else _least_pearson(measure, tables, pairs)
    if sampling is None:
        return chi_square(measure, pearson, groups, SCORE, SHARED_VALUE)
    test = Homogeneity(
        measure=measure, df=groups - 1, method=general.RAO_SCOTT.name, description=_RAO_SCOTT
    )
    if groups == 2:
        return attrs.evolve(
            test,
            statistic=pearson / pairs[0].design_effect,
            design_effect=pairs[0].design_effect,
            numerator_df=1.0,
            denominator_df=pairs[0].df,
            p_value=pairs[0].p_value,
        )
    statistic = rao_scott.on_own_scale(measure, tables)
    correction = sampling.correction(statistic)
    df = sampling.joint_df(statistic)
    corrected = f_test(pearson, correction, correlation(measure, tables), df)
    return attrs.evolve(test, **attrs.asdict(corrected))


def _least_pearson(measure: BaseMeasure, tables: Table, pairs: list[Contrast]) -> float:
    """Return the least sum of the groups' Pearson statistics at any one value of the measure."""
    # No group has to go much farther than the two that lie farthest apart.
    farthest = max((x.pearson for x in pairs if np.isfinite(x.pearson)), default=25.0) ** 0.5
    radii = _RADIUS_SHARES * (0.2 + 1.1 * farthest)
    groups = len(tables.tp)
    problems = rao_scott.sample_of(tables).score_problems(rao_scott.statistic_of(measure, [tables]))
    repeated = problems.take(np.tile(np.arange(groups), len(radii)))
    lower, upper = repeated.limits(np.repeat(radii, groups))
    limits = lower.reshape(-1, groups), upper.reshape(-1, groups)
    curves = contrasts.Curves.through(radii, measure.estimate(tables), limits, is_ratio(measure))
    return contrasts.homogeneity(curves, np.eye(groups))
