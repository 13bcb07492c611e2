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
class StudySize:
    """The sizes of a study's two classes. In a cohort they are expected, and their sum is fixed."""

    diseased: float
    healthy: float
    cohort: bool = False
    target_prevalence: float | None = None  # at which measures are reported, if not the study's

    @property
    def n(self) -> int:
        return round(self.diseased + self.healthy)

    @property
    def design(self) -> str:
        return "cohort" if self.cohort else "case-control"

    def table(self, cells: Iterable[Real]) -> Table:
        return at_prevalence(unchecked(cells, self.design), self.target_prevalence)

    def expected_table(self, sensitivity: Real, specificity: Real) -> Table:
        tp = self.diseased * sensitivity
        fp = self.healthy * (1 - specificity)
        fn = self.diseased * (1 - sensitivity)
        tn = self.healthy * specificity
        return self.table(np.array([tp, fp, fn, tn]))


@attrs.frozen
class Outcomes:
    """The tables that a study could give, under one true sensitivity and specificity."""

    counts: Integers  # (3, tables): the diseased, the true positives and the true negatives
    probabilities: Floats  # (tables,)
    computed: str  # "exact", "tails dropped" or "simulated"


def enumerate_tables(
    size: StudySize,
    sensitivity: float,
    specificity: float,
    seed: int,
    likely_up_to: int = LIKELY_UP_TO,
) -> Outcomes:
    """Return every table with its probability, the product of the two classes' binomial ones.

    In a cohort the number diseased is binomial too. If there are too many tables, those of
    negligible probability are dropped. If about `likely_up_to` still remain, they are simulated.
    """
    is_exact = _possible_tables(size) <= min(ALL_UP_TO, likely_up_to)
    if not is_exact and _likely_tables(size, sensitivity, specificity) > 1.5 * likely_up_to:
        return simulate_tables(size, sensitivity, specificity, seed, min(DRAWS, likely_up_to))

    cutoff = 0.0 if is_exact else _NEGLIGIBLE
    if size.cohort:
        numbers_diseased = _binomial(size.n, size.diseased / size.n, cutoff)
    else:
        numbers_diseased = np.array([round(size.diseased)]), np.ones(1)
    counts = []
    probabilities = []
    for diseased, probability in zip(*numbers_diseased, strict=True):
        tp, tp_probabilities = _binomial(int(diseased), sensitivity, cutoff)
        tn, tn_probabilities = _binomial(size.n - int(diseased), specificity, cutoff)
        joint = probability * np.outer(tp_probabilities, tn_probabilities)
        rows, columns = np.nonzero(joint > cutoff)
        counts.append([np.full(len(rows), diseased), tp[rows], tn[columns]])
        probabilities.append(joint[rows, columns])
    computed = "exact" if is_exact else "tails dropped"
    return Outcomes(np.hstack(counts), np.concatenate(probabilities), computed)


def _possible_tables(size: StudySize) -> float:
    if size.cohort:
        return (size.n + 1) * (size.n + 2) * (size.n + 3) / 6
    return (size.diseased + 1) * (size.healthy + 1)


def _likely_tables(size: StudySize, sensitivity: float, specificity: float) -> float:
    """Return roughly how many tables have each count within 4.5 standard deviations of its mean."""
    prevalence = size.diseased / size.n
    variances = [
        size.n * prevalence * (1 - prevalence) if size.cohort else 0.0,
        size.diseased * sensitivity * (1 - sensitivity),
        size.healthy * specificity * (1 - specificity),
    ]
    return float(np.prod(1 + 9 * np.sqrt(variances)))


def _binomial(n: int, p: float, cutoff: float) -> tuple[Integers, Floats]:
    """Return the binomial counts that are more probable than `cutoff`, and their probabilities."""
    reach = 8 * np.sqrt(n * p * (1 - p)) + 25 if cutoff else n
    counts = np.arange(max(int(n * p - reach), 0), min(int(n * p + reach), n) + 1)
    probabilities = np.exp(log_pmf(counts.astype(float), n, p))
    is_kept = probabilities > cutoff
    return counts[is_kept], probabilities[is_kept]


def simulate_tables(
    size: StudySize, sensitivity: float, specificity: float, seed: int, draws: int
) -> Outcomes:
    random = np.random.default_rng(seed)
    if size.cohort:
        diseased = random.binomial(size.n, size.diseased / size.n, draws)
    else:
        diseased = np.full(draws, round(size.diseased))
    tp = random.binomial(diseased, sensitivity)
    tn = random.binomial(size.n - diseased, specificity)
    return Outcomes(np.array([diseased, tp, tn]), np.full(draws, 1 / draws), "simulated")


def distinct_tables(size: StudySize, outcomes: list[Outcomes]) -> tuple[Table, list[Integers]]:
    """Return each distinct table once, and for each set of outcomes the positions of its tables."""
    n = size.n
    counts = np.hstack([x.counts for x in outcomes])
    if n < 2_000_000:  # else the key would overflow, and tables hardly repeat
        keys = (counts[0] * (n + 1) + counts[1]) * (n + 1) + counts[2]
        distinct_keys, positions = np.unique(keys, return_inverse=True)
        counts = np.array(np.unravel_index(distinct_keys, (n + 1,) * 3))
    else:
        positions = np.arange(counts.shape[1])
    diseased, tp, tn = counts.astype(float)
    tables = size.table((tp, n - diseased - tn, diseased - tp, tn))
    ends = np.cumsum([len(x.probabilities) for x in outcomes])
    return tables, np.split(positions, ends[:-1])
