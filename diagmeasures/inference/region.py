"""The populations of sampling units that Pearson's test accepts, given the counts of each kind.

The last axis of every array runs over the kinds, and the first over separate problems.
"""

import numpy as np

from diagmeasures.inference.arrays import Floats, over
from diagmeasures.inference.roots import solve

_FARTHEST = 190.0  # of the logarithm that is solved for


def misfit(count: Floats, expected: Floats) -> Floats:
    """Pearson's chi-square, in which a kind that was not seen costs its expected count.

    Once fewer than half of those seen are expected, a term goes on as the deviance does.
    Pearson's own would explode, and let two or three rare units rule out far too much.
    """
    pearson = over((count - expected) ** 2, expected)
    rare = 2 * expected < count
    if rare.any():
        pearson = np.where(rare, expected + 2 * count * np.log(count / (2 * expected)), pearson)
    total: Floats = pearson.sum(axis=-1)
    return total


def tilt(count: Floats, gain: Floats, radius: Floats) -> Floats:
    """The expected counts with the greatest total gain, at a misfit of the radius squared.

    A kind whose gain is minus infinity stays as it is. The others keep their sum.
    """
    free = np.isfinite(gain)
    seen = np.where(free, count, 0)
    size = seen.sum(axis=-1, keepdims=True)
    behind = np.where(seen > 0, gain.max(axis=-1, keepdims=True) - gain, 0)
    usual = over((seen * behind).sum(axis=-1, keepdims=True), size)
    behind = np.where(seen > 0, over(behind, usual), 1)

    def shifted(slack: Floats) -> Floats:
        """The seen kinds alone: the less slack, the more goes to those least behind."""
        factor = 1 / np.sqrt(slack[:, None] + behind)
        factor *= over(size, (seen * factor).sum(axis=-1, keepdims=True))
        expected = seen * np.minimum(factor, 2 * factor**2)
        found: Floats = expected * over(size, expected.sum(axis=-1, keepdims=True))
        return found

    # If the best kind was not seen, the seen ones may use up only part of the misfit allowed.
    # The rest then buys units of that kind.
    allowed = radius**2
    spare = np.where(behind.min(axis=-1) > 0, allowed - misfit(seen, shifted(0 * radius)), 0)
    buys = spare > 0

    def population(y: Floats) -> tuple[Floats, Floats]:
        share = np.where(buys, np.exp(y), 0)
        kept = shifted(np.where(buys, 0, np.exp(-y))) / (1 + share[:, None])
        return kept, size[:, 0] * share / (1 + share)

    def excess(y: Floats) -> Floats:
        kept, bought = population(y)
        return np.log((misfit(seen, kept) + bought) / allowed) / np.where(buys, 1, 2)

    spread = np.sqrt((seen * (behind - 1) ** 2).sum(axis=-1))
    moves = (usual[:, 0] > 0) & (radius > 0)
    start = np.log(np.where(buys, spare / size[:, 0], 2 * radius / spread))
    y = solve(excess, np.where(moves, start, np.nan), tolerance=1e-9)
    expected, bought = population(np.clip(y, -_FARTHEST, _FARTHEST))
    expected[np.arange(len(gain)), gain.argmax(axis=-1)] += bought
    return np.where(free & ~np.isnan(y)[:, None], expected, count)
