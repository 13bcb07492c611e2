"""Classical comparisons of two tests on the same subjects.

Counts come in the order both positive, first only, second only, neither.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from statistics import NormalDist

import numpy as np

import diagmeasures as dm

Counts = Sequence[float]
IntervalAndTest = tuple[dm.Interval | None, dm.TestResult]
Comparison = Callable[[Counts, Counts, float], IntervalAndTest]


@lru_cache(maxsize=10_000)  # a planned study's simulations repeat the same counts
def _tango_interval(b: float, c: float, n: float, level: float) -> dm.Interval:
    """Return Tango's (1998) interval for (b - c) / n, where b and c are the discordant counts.

    It holds each difference d for which (b - c - n d)² is at most z² n (2 q + d (1 - d)), where q
    is the maximum-likelihood estimate, given d, of the probability of c's cell.
    """
    z = NormalDist().inv_cdf((1 + level) / 2)

    def is_inside(d: float) -> bool:
        linear = -b - c + (2 * n - b + c) * d  # q is a root of a quadratic with this linear term
        discriminant = max(linear**2 + 8 * n * c * d * (1 - d), 0)
        q = (discriminant**0.5 - linear) / (4 * n)
        return bool((b - c - n * d) ** 2 <= z * z * n * (2 * q + d * (1 - d)))

    def limit_towards(outside: float) -> float:
        inside = (b - c) / n
        for _ in range(60):
            middle = (inside + outside) / 2
            if is_inside(middle):
                inside = middle
            else:
                outside = middle
        return inside

    name = "Tango's score interval (Tango 1998, Stat Med 17:891)"
    return dm.Interval(limit_towards(-1.0), limit_towards(1.0), method=name)


def _mcnemar_test(b: float, c: float, alternative: str) -> dm.TestResult:
    """Return McNemar's test, whose deviate is (b - c) / sqrt(b + c)."""
    z = (b - c) / np.sqrt(b + c) if b + c else 0.0
    name = "McNemar's test without correction"
    return dm.TestResult.from_deviate(z, null=0.0, alternative=alternative, method=name)


def _exact_mcnemar_test(b: float, c: float, alternative: str) -> dm.TestResult:
    """Return the binomial test that the two kinds of discordant pair are equally likely."""
    name = "McNemar's exact test"
    if b + c == 0:
        return dm.TestResult(statistic=0.0, p_value=1.0, null=0.0, method=name)
    proportion = dm.Proportion(hits="tp", misses="fn").using("exact")
    binomial = proportion.test(dm.Table(tp=b, fn=c, fp=0, tn=0), 0.5, alternative)
    statistic = _mcnemar_test(b, c, alternative).statistic
    return dm.TestResult(statistic=statistic, p_value=binomial.p_value, null=0.0, method=name)


def paired_proportions(group: str, counted: str) -> dict[str, Comparison]:
    """Return McNemar's tests, with Tango's interval, for the share of a group with one result.

    `group` is "diseased" or "healthy", and `counted` is "positive" or "negative".
    """

    def compare(
        diseased: Counts,
        healthy: Counts,
        level: float,
        alternative: str = "two-sided",
        exact: bool = False,
    ) -> IntervalAndTest:
        counts = diseased if group == "diseased" else healthy
        _, b, c, _ = counts if counted == "positive" else counts[::-1]
        test = _exact_mcnemar_test if exact else _mcnemar_test
        interval = _tango_interval(float(b), float(c), float(sum(counts)), level)
        return interval, test(b, c, alternative)

    return {"mcnemar": compare, "exact": partial(compare, exact=True)}


def _kosinski_deviate(right: Counts, wrong: Counts) -> float:
    """Return Kosinski's (2013) weighted generalized score statistic, as a signed deviate.

    The counts are of subjects with the result on both tests, the first only and the second only,
    among those for whom it is right and those for whom it is wrong. The statistic is the difference
    in predictive values over sqrt((p (1 - p) - 2 C) (1/n1 + 1/n2)), where p is their pooled value.
    """
    right1 = right[0] + right[1]
    right2 = right[0] + right[2]
    n1 = right1 + wrong[0] + wrong[1]
    n2 = right2 + wrong[0] + wrong[2]
    difference = right1 / n1 - right2 / n2
    if difference == 0:
        return 0.0
    pooled = (right1 + right2) / (n1 + n2)
    covariance = (right[0] * (1 - pooled) ** 2 + wrong[0] * pooled**2) / (n1 + n2)  # this is C
    variance = (pooled * (1 - pooled) - 2 * covariance) * (1 / n1 + 1 / n2)
    z: float = difference / np.sqrt(variance)
    return z


def predictive_values(result: str) -> dict[str, Comparison]:
    """Return Kosinski's test for the predictive value of a "positive" or a "negative" result."""

    def compare(diseased: Counts, healthy: Counts, level: float) -> IntervalAndTest:
        if result == "positive":
            z = _kosinski_deviate(right=diseased, wrong=healthy)
        else:  # reversed, the counts begin with both negative
            z = _kosinski_deviate(right=healthy[::-1], wrong=diseased[::-1])
        name = "the weighted generalized score test (Kosinski 2013, Stat Med 32:964)"
        return None, dm.TestResult.from_deviate(z, null=0.0, method=name)

    return {"kosinski": compare}
