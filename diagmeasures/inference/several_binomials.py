"""Whether several independent proportions are equal."""

import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats, sums

DRAWS = 20_000
_MOST_TABLES = 200_000
_TIE = 1e-7


def _expected(hits: Floats, misses: Floats) -> Floats:
    sizes = hits + misses
    return np.outer([hits.sum(), misses.sum()], sizes) / float(sizes.sum())


def pearson(hits: Floats, misses: Floats) -> float:
    expected = _expected(hits, misses)
    return float(np.nansum((np.array([hits, misses]) - expected) ** 2 / expected))


def least_expected(hits: Floats, misses: Floats) -> float:
    return float(_expected(hits, misses).min())


def _log_ways(n: Floats, x: Floats) -> Floats:
    found: Floats = -np.log1p(n) - special.betaln(n - x + 1, x + 1)
    return found


def fisher_p(hits: Floats, misses: Floats) -> tuple[float, bool]:
    """Fisher's test as Freeman and Halton extend it, and whether it had to be simulated.

    It sums the tables with these margins that are no likelier than the observed one.
    """
    sizes, rarer = hits + misses, min(hits, misses, key=np.sum)
    observed = _log_ways(sizes, rarer).sum() + _TIE
    if (exact := _summed(np.sort(sizes), rarer.sum(), observed)) is not None:
        return exact, False
    random, total = np.random.default_rng(0), int(rarer.sum())
    if sizes.sum() < 1e9:
        drawn = random.multivariate_hypergeometric(sizes.astype(np.int64), total, DRAWS)
    else:  # beyond that generator; drawing with replacement errs towards a larger p
        drawn = random.multinomial(total, sizes / sizes.sum(), DRAWS)
    as_rare = _log_ways(sizes, np.minimum(drawn, sizes)).sum(axis=1) <= observed
    return float((1 + as_rare.sum()) / (1 + DRAWS)), True


def _summed(sizes: Floats, total: float, observed: float) -> float | None:
    """Fill the groups in turn, merging part-filled tables that can no longer be told apart."""
    left, logs, tables = np.array([total]), np.zeros(1), np.ones(1)
    for size in sizes[:-1]:
        if len(left) * (min(size, total) + 1) > _MOST_TABLES:
            return None
        taken = np.arange(min(size, total) + 1)
        old, new = np.nonzero(left[:, None] >= taken)
        left, logs = left[old] - taken[new], logs[old] + _log_ways(size, taken)[new]
        _, first, same = np.unique(
            left + 1j * np.round(logs, 9), return_index=True, return_inverse=True
        )
        left, logs, tables = left[first], logs[first], sums(same, tables[old])
    fits = left <= sizes[-1]
    logs = logs[fits] + _log_ways(sizes[-1], left[fits])
    chances = tables[fits] * np.exp(logs - logs.max())
    return float(chances[logs <= observed].sum() / chances.sum())
