"""The tables that a study could give, with their probabilities."""

from collections.abc import Iterable

import attrs
import numpy as np

from diagmeasures.core.table import Table, at_prevalence, unchecked
from diagmeasures.inference.arrays import Floats, Integers, Real
from diagmeasures.inference.binomial import log_pmf

ALL_UP_TO = 50_000  # possible tables
LIKELY_UP_TO = 50_000  # tables, for one true sensitivity and specificity
DRAWS = 10_000
_NEGLIGIBLE = 1e-11


@attrs.frozen
class Plan:
    """Either both group sizes are fixed or, in a cohort, only their sum."""

    diseased: float
    healthy: float
    cohort: bool = False
    target: float | None = None  # a prevalence at which the measure is reported

    @property
    def n(self) -> int:
        return round(self.diseased + self.healthy)

    def table(self, cells: Iterable[Real]) -> Table:
        table = unchecked(cells, "cohort" if self.cohort else "case-control")
        return at_prevalence(table, self.target)

    def expected(self, sensitivity: Real, specificity: Real) -> Table:
        ill, well = self.diseased, self.healthy
        return self.table(
            np.array(
                [
                    ill * sensitivity,
                    well * (1 - specificity),
                    ill * (1 - sensitivity),
                    well * specificity,
                ]
            )
        )


@attrs.frozen
class Outcomes:
    """Columns of `counts` are (diseased, tp, tn)."""

    counts: Integers
    weights: Floats
    how: str  # "exact", "tails dropped" or "simulated"


def _likely(n: int, p: float, least: float) -> tuple[Integers, Floats]:
    reach = 8 * np.sqrt(n * p * (1 - p)) + 25 if least else n
    values = np.arange(max(int(n * p - reach), 0), min(int(n * p + reach), n) + 1)
    chances = np.exp(log_pmf(values.astype(float), n, p))
    return values[chances > least], chances[chances > least]


def enumerate_tables(
    design: Plan,
    sensitivity: float,
    specificity: float,
    seed: int,
    likely_up_to: int = LIKELY_UP_TO,
) -> Outcomes:
    n, prevalence = design.n, design.diseased / design.n
    possible = (
        (n + 1) * (n + 2) * (n + 3) / 6
        if design.cohort
        else (design.diseased + 1) * (design.healthy + 1)
    )
    least = 0.0 if possible <= min(ALL_UP_TO, likely_up_to) else _NEGLIGIBLE
    spreads = np.sqrt(
        [
            n * prevalence * (1 - prevalence) * design.cohort,
            design.diseased * sensitivity * (1 - sensitivity),
            design.healthy * specificity * (1 - specificity),
        ]
    )
    if least and np.prod(1 + 9 * spreads) > 1.5 * likely_up_to:
        return simulate_tables(design, sensitivity, specificity, seed, min(DRAWS, likely_up_to))
    sizes = _likely(n, prevalence, least) if design.cohort else ([round(design.diseased)], [1.0])
    counts, weights = [], []
    for ill, chance in zip(*sizes, strict=True):
        (tp, of_tp), (tn, of_tn) = (
            _likely(ill, sensitivity, least),
            _likely(n - ill, specificity, least),
        )
        joint = chance * np.outer(of_tp, of_tn)
        rows, columns = np.nonzero(joint > least)
        counts.append([np.full(len(rows), ill), tp[rows], tn[columns]])
        weights.append(joint[rows, columns])
    return Outcomes(
        np.hstack(counts), np.concatenate(weights), "tails dropped" if least else "exact"
    )


def simulate_tables(
    design: Plan, sensitivity: float, specificity: float, seed: int, draws: int
) -> Outcomes:
    random, n = np.random.default_rng(seed), design.n
    ill = (
        random.binomial(n, design.diseased / n, draws)
        if design.cohort
        else np.full(draws, round(design.diseased))
    )
    counts = np.array(
        [ill, random.binomial(ill, sensitivity), random.binomial(n - ill, specificity)]
    )
    return Outcomes(counts, np.full(draws, 1 / draws), "simulated")


def pool(design: Plan, outcomes: list[Outcomes]) -> tuple[Table, list[Integers]]:
    """Each distinct table once, and where every set of outcomes finds its own."""
    counts, n = np.hstack([x.counts for x in outcomes]), design.n
    if n < 2_000_000:  # else the key would overflow, and tables hardly repeat
        keys, positions = np.unique(
            (counts[0] * (n + 1) + counts[1]) * (n + 1) + counts[2], return_inverse=True
        )
        counts = np.array(np.unravel_index(keys, (n + 1,) * 3))
    else:
        positions = np.arange(counts.shape[1])
    ill, tp, tn = counts.astype(float)
    table = design.table((tp, n - ill - tn, ill - tp, tn))
    return table, np.split(positions, np.cumsum([len(x.weights) for x in outcomes])[:-1])
