"""How well one marker ranks the cases of one group above its controls."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from diagmeasures.design.scored import Scored
from diagmeasures.inference.arrays import Floats
from diagmeasures.inference.auc_limits import AreaEstimates


@attrs.frozen(eq=False, kw_only=True)
class Ranking:
    """An area under a ROC curve, with what its limits need."""

    area: float
    error: float
    subjects: tuple[float, float]  # verified as diseased and as healthy
    sizes: tuple[float, float]  # those that the score interval gives to the two classes
    scored: Scored
    has_design: bool = False
    design_effect: float = 1.0  # nan where the design leaves no limits
    df: float = np.inf
    in_one_cluster: bool = False  # whether all the cases, or all the controls, lie in one
    clusters: float = np.inf  # the effective number behind the scarcer class
    gap: str = ""  # strata in which nobody was verified


@attrs.frozen(eq=False)
class Covariance:
    """The covariance of several areas, and its degrees of freedom."""

    matrix: Floats
    df: float = np.inf


def estimates_of(rankings: Sequence[Ranking]) -> AreaEstimates:
    def column(name: str) -> Floats:
        return np.array([getattr(ranking, name) for ranking in rankings], dtype=float)

    cases, controls = column("sizes").reshape(-1, 2).T
    # An error of 0, or a design without limits, leaves no logit interval.
    has_error = (column("error") > 0) & ~np.isnan(column("design_effect"))
    return AreaEstimates(
        area=column("area"),
        error=np.where(has_error, column("error"), np.nan),
        cases=cases,
        controls=controls,
        design_effect=column("design_effect"),
        df=column("df"),
    )
