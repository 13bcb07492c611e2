"""The S coefficient of concordance and its two parts (Oyeka and Okeh 2013)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import diagmeasures as dm

SOURCE = (
    "Oyeka and Okeh (2013). S coefficient of concordance in diagnostic screening tests. "
    "doi:10.4172/scientificreports.640."
)


# The weights come from the table in hand and the group sizes from the study, so that the
# paper's variances also hold at a given prevalence.
def _equation_13(measure: dm.BaseMeasure, table: dm.Table) -> NDArray[np.float64]:
    """Return the published variance of the true positives' share: tp fn / (n² diseased)."""
    return table.tp * table.fn / table.n**2 / _one_if_empty(table.study.diseased)


def _equation_25(measure: dm.BaseMeasure, table: dm.Table) -> NDArray[np.float64]:
    """Return the published variance of the true negatives' share: tn fp / (n² healthy)."""
    return table.tn * table.fp / table.n**2 / _one_if_empty(table.study.healthy)


def _equation_29(measure: dm.BaseMeasure, table: dm.Table) -> NDArray[np.float64]:
    """Return the published variance of S, the sum of the two shares."""
    return _equation_13(measure, table) + _equation_25(measure, table)


def _one_if_empty(size: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a divisor with which an empty group adds no variance, instead of 0/0."""
    return np.where(size == 0, 1.0, size)


def _published(
    variance: Callable[..., NDArray[np.float64]],
    equation: int,
    note: str = "",
    null: float | None = None,
) -> tuple[dm.Method]:
    method = dm.Method.wald(
        "published",
        variance=variance,
        null=null,
        fixed_groups=True,
        note=f"The published variance takes both group sizes as fixed. {note}".strip(),
        reference=f"the Wald method with equation {equation} of Oyeka and Okeh (2013)",
    )
    return (method,)


concordance = dm.Proportion(
    name="concordance",
    label="S concordance",
    description="The S coefficient: sensitivity and specificity averaged by group size. It "
    "equals accuracy, moves with prevalence, and is tested against chance agreement.",
    hits=("tp", "tn"),
    misses=("fp", "fn"),
    direction="higher",
    reports_test=True,
    meaning="The test agrees with the reference for {value} of people.",
    reference=SOURCE,
    own_methods=_published(
        _equation_29,
        29,
        null=0,
        note="Unless given a null it tests S = 0, which is not independence: even a coin toss "
        "is significant.",
    ),
)
true_positive_share = dm.Proportion(
    name="true_positive_share",
    description=(
        "The share of all subjects who are diseased and test positive: the first part of S."
    ),
    hits="tp",
    misses=("fp", "fn", "tn"),
    direction="higher",
    reference=SOURCE,
    own_methods=_published(_equation_13, 13),
)
true_negative_share = dm.Proportion(
    name="true_negative_share",
    description=(
        "The share of all subjects who are healthy and test negative: the second part of S."
    ),
    hits="tn",
    misses=("tp", "fp", "fn"),
    direction="higher",
    reference=SOURCE,
    own_methods=_published(_equation_25, 25),
)
MEASURES = (concordance, true_positive_share, true_negative_share)


@dm.hookimpl
def diagmeasures_measures() -> list[dm.Measure]:
    return list(MEASURES)


@dm.hookimpl
def diagmeasures_sets() -> dict[str, list[str]]:
    names = [measure.name for measure in MEASURES]
    return {"s_coefficient": [*names, "sensitivity", "specificity"]}
