"""Tests of whether several independent proportions are equal.

The hits and the misses are arrays with an entry for each group.
"""

import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats, sums

DRAWS = 20_000
_MOST_TABLES = 200_000
_TIE = 1e-7  # log probabilities that differ by less count as equal


def _expected(hits: Floats, misses: Floats) -> Floats:
    sizes = hits + misses
    return np.outer([hits.sum(), misses.sum()], sizes) / float(sizes.sum())


def pearson(hits: Floats, misses: Floats) -> float:
    """Return Pearson's chi-square: the sum of (observed - expected)² / expected."""
    expected = _expected(hits, misses)
    return float(np.nansum((np.array([hits, misses]) - expected) ** 2 / expected))


def least_expected(hits: Floats, misses: Floats) -> float:
    return float(_expected(hits, misses).min())


def _log_choose(n: Floats, x: Floats) -> Floats:
    logs: Floats = -np.log1p(n) - special.betaln(n - x + 1, x + 1)
    return logs


def fisher_p(hits: Floats, misses: Floats) -> tuple[float, bool]:
    """Return the p of Fisher's test as Freeman and Halton extend it, and whether it was simulated.

    It sums the tables with these margins that are no likelier than the observed one. A table's
    probability is proportional to its weight, the product over the groups of C(size, hits).
    """
    sizes = hits + misses
    rarer = min(hits, misses, key=np.sum)
    threshold = _log_choose(sizes, rarer).sum() + _TIE
    exact = _enumerated_p(np.sort(sizes), rarer.sum(), threshold)
    if exact is not None:
        return exact, False
    return _simulated_p(sizes, int(rarer.sum()), threshold), True


def _simulated_p(sizes: Floats, total: int, threshold: float) -> float:
    """Return the share of seeded random tables whose log weight is at most the threshold."""
    generator = np.random.default_rng(0)
    if sizes.sum() < 1e9:
        draws = generator.multivariate_hypergeometric(sizes.astype(np.int64), total, DRAWS)
    else:  # beyond that generator; drawing with replacement errs towards a larger p
        draws = generator.multinomial(total, sizes / sizes.sum(), DRAWS)
    is_as_rare = _log_choose(sizes, np.minimum(draws, sizes)).sum(axis=1) <= threshold
    return float((1 + is_as_rare.sum()) / (1 + DRAWS))


def _enumerated_p(sizes: Floats, total: float, threshold: float) -> float | None:
    """Return the chance of a log weight of at most the threshold, or None if tables are too many.

    The groups are filled in turn. Part-filled tables that have the same weight, and the same
    number of hits still to place, are merged and counted.
    """
    remaining = np.array([total])
    log_weights = np.zeros(1)
    multiplicities = np.ones(1)
    for size in sizes[:-1]:
        if len(remaining) * (min(size, total) + 1) > _MOST_TABLES:
            return None
        placed = np.arange(min(size, total) + 1)
        parent, choice = np.nonzero(remaining[:, None] >= placed)
        remaining = remaining[parent] - placed[choice]
        log_weights = log_weights[parent] + _log_choose(size, placed)[choice]
        pairs = remaining + 1j * np.round(log_weights, 9)  # as one number, for np.unique
        _, kept, merged_into = np.unique(pairs, return_index=True, return_inverse=True)
        remaining = remaining[kept]
        log_weights = log_weights[kept]
        multiplicities = sums(merged_into, multiplicities[parent])
    fits = remaining <= sizes[-1]
    log_weights = log_weights[fits] + _log_choose(sizes[-1], remaining[fits])
    weights = multiplicities[fits] * np.exp(log_weights - log_weights.max())
    return float(weights[log_weights <= threshold].sum() / weights.sum())
