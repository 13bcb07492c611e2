"""Classical comparisons of two tests on the same subjects.

Counts come in the order both positive, first only, second only, neither.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from statistics import NormalDist

import numpy as np

import diagmeasures as dm

Counts = Sequence[float]
Comparison = Callable[[Counts, Counts, float], tuple[dm.Interval | None, dm.TestResult]]
Found = tuple[dm.Interval | None, dm.TestResult]


@lru_cache(maxsize=10_000)  # a planned study's simulations repeat the same counts
def _tango(b: float, c: float, n: float, level: float) -> dm.Interval:
    z = NormalDist().inv_cdf((1 + level) / 2)

    def inside(d: float) -> bool:
        slope = -b - c + (2 * n - b + c) * d
        q = (max(slope**2 + 8 * n * c * d * (1 - d), 0) ** 0.5 - slope) / (4 * n)
        return bool((b - c - n * d) ** 2 <= z * z * n * (2 * q + d * (1 - d)))

    def edge(outer: float) -> float:
        inner = (b - c) / n
        for _ in range(60):
            middle = (inner + outer) / 2
            inner, outer = (middle, outer) if inside(middle) else (inner, middle)
        return inner

    return dm.Interval(
        edge(-1.0), edge(1.0), method="Tango's score interval (Tango 1998, Stat Med 17:891)"
    )


def paired_proportions(group: str, counted: str) -> dict[str, Comparison]:
    """McNemar's test and Tango's interval for the share of a group with the counted result."""

    def compare(
        diseased: Counts,
        healthy: Counts,
        level: float,
        alternative: str = "two-sided",
        exact: bool = False,
    ) -> Found:
        counts = diseased if group == "diseased" else healthy
        b, c = counts[1:3] if counted == "positive" else counts[2:0:-1]
        z = (b - c) / np.sqrt(b + c) if b + c else 0.0
        test = dm.TestResult.from_deviate(
            z, null=0.0, alternative=alternative, method="McNemar's test without correction"
        )
        if exact:
            share = dm.Proportion(hits="tp", misses="fn").using("exact")
            p = (
                share.test(dm.Table(tp=b, fn=c, fp=0, tn=0), 0.5, alternative).p_value
                if b + c
                else 1.0
            )
            test = dm.TestResult(
                statistic=z * z, p_value=p, null=0.0, method="McNemar's exact test"
            )
        return _tango(float(b), float(c), float(sum(counts)), level), test

    return {"mcnemar": compare, "exact": partial(compare, exact=True)}


def predictive_values(result: str) -> dict[str, Comparison]:
    """Kosinski's weighted generalized score test, for the predictive value of this result."""

    def compare(diseased: Counts, healthy: Counts, level: float) -> Found:
        if result == "positive":
            right, wrong = diseased[:3], healthy[:3]
        else:
            right, wrong = healthy[:0:-1], diseased[:0:-1]
        hits = [right[0] + right[i] for i in (1, 2)]
        called = [hits[i - 1] + wrong[0] + wrong[i] for i in (1, 2)]
        pooled, gap = sum(hits) / sum(called), hits[0] / called[0] - hits[1] / called[1]
        shared = (right[0] * (1 - pooled) ** 2 + wrong[0] * pooled**2) / sum(called)
        variance = (pooled * (1 - pooled) - 2 * shared) * (1 / called[0] + 1 / called[1])
        name = "the weighted generalized score test (Kosinski 2013, Stat Med 32:964)"
        z = gap / np.sqrt(variance) if gap else 0.0
        return None, dm.TestResult.from_deviate(z, null=0.0, method=name)

    return {"kosinski": compare}
