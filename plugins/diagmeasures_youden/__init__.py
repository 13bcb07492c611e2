"""Youden's index, which Matthew et al. (2017) call gamma."""

import numpy as np
from numpy.typing import NDArray

import diagmeasures as dm

SOURCE = (
    "Matthew et al. (2017). Alternative measure of association in diagnostic screening tests. "
    "IOSR Journal of Mathematics 13(5), 59-64."
)


def _equation_26(measure: dm.BaseMeasure, table: dm.Table) -> NDArray[np.float64]:
    """Return the published variance of the index."""
    of_diseased = table.sensitivity * (1 - table.tp / table.n) / table.diseased
    of_healthy = table.specificity * (1 - table.tn / table.n) / table.healthy
    return of_diseased + of_healthy


youden = dm.Difference(
    name="youden",
    label="Youden's index",
    aliases=("gamma", "youden_j", "informedness"),
    description="Sensitivity + specificity - 1: how much more often the diseased test positive "
    "than the healthy.",
    first=("tp", "fn"),
    second=("fp", "tn"),
    direction="higher",
    null=0,
    meaning="Youden's index is {value}, where 0 is no better than chance and 1 is a perfect test.",
    reference=SOURCE,
    own_methods=(
        dm.Method.wald(
            "published",
            variance=_equation_26,
            note="The published variance is too large, so this interval is too wide and this "
            "test rejects too seldom.",
            reference="the Wald method with equations 26 and 28 of Matthew et al. (2017)",
        ),
    ),
)


@dm.hookimpl
def diagmeasures_measures() -> list[dm.Measure]:
    return [youden]


@dm.hookimpl
def diagmeasures_sets() -> dict[str, list[str]]:
    return {name: ["youden"] for name in ("default", "cardillo", "youden_gamma")}
