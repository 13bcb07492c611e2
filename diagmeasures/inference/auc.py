"""The area under the ROC curve and DeLong's variance, in n log n time."""

import attrs
import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats, Integers, sums
from diagmeasures.inference.roots import solve


@attrs.frozen
class Sample:
    """One class's scores in rising order, with frequencies unless each counts once."""

    scores: Floats
    counts: Floats | None = None

    @classmethod
    def of(cls, scores: Floats, counts: Floats | None) -> "Sample":
        if counts is None:
            return cls(np.sort(scores))
        order = np.argsort(scores)
        order = order[counts[order] > 0]
        return cls(scores[order], counts[order])

    @property
    def size(self) -> float:
        return float(len(self.scores) if self.counts is None else self.counts.sum())

    def before(self, positions: Integers) -> Floats:
        """How many subjects come before each position."""
        if self.counts is None:
            return positions.astype(float)
        return np.append(0.0, np.cumsum(self.counts))[positions]

    def placements(self, values: Floats) -> Floats:
        """The share of this class below each value, with ties as halves."""
        below, up_to = (
            self.before(self.scores.searchsorted(values, side)) for side in ("left", "right")
        )
        return (below + up_to) / (2 * self.size)


def placements_by_rank(counts: Floats) -> Floats:
    """From a class's counts at each distinct score: its share below each, with ties as halves."""
    return (np.cumsum(counts) - counts / 2) / float(counts.sum())


def mean_and_variance(values: Floats, counts: Floats | None) -> tuple[float, float]:
    """The mean and its variance, which one subject leaves undefined."""
    size = len(values) if counts is None else counts.sum()
    mean = np.average(values, weights=counts)
    spread = np.average(np.square(values - mean), weights=counts)
    return float(mean), float(spread / (size - 1)) if size > 1 else np.nan


def delong(cases: Sample, controls: Sample) -> tuple[float, float]:
    """The area and its variance."""
    if not cases.size or not controls.size:
        return np.nan, np.nan
    below = controls.scores.searchsorted(cases.scores, "left")
    # Without ties, which one comparison shows, the second search would repeat the first.
    tied = controls.scores.take(below, mode="clip") == cases.scores
    up_to = below.copy()
    up_to[tied] = controls.scores.searchsorted(cases.scores[tied], "right")
    # Sums stay whole numbers until the end, so that an area of exactly a half is exactly that.
    doubled, of_cases = mean_and_variance(
        controls.before(below) + controls.before(up_to), cases.counts
    )
    # The controls' placements follow from where the cases fell, with no further search.
    slots = len(controls.scores) + 1
    passed = sums(below, cases.counts, slots) + sums(up_to, cases.counts, slots)
    _, of_controls = mean_and_variance(np.cumsum(passed[:-1]), controls.counts)
    variance = of_cases / (2 * controls.size) ** 2 + of_controls / (2 * cases.size) ** 2
    return doubled / (2 * controls.size), variance


def logit_limits(area: float, error: float, z: float) -> tuple[float, float]:
    reach = z * error / (area * (1 - area))
    lower, upper = special.expit(special.logit(area) + np.array([-reach, reach]))
    return lower, upper


def score_limits(area: float, cases: float, controls: float, z: float) -> tuple[float, float]:
    """Newcombe's (2006) interval, which needs no variance from the data."""

    def lower(area: float) -> float:
        def excess(y: Floats) -> Floats:
            t = area * special.expit(y)
            shape = (1 - t) / (2 - t) + t / (1 + t)
            variance = t * (1 - t) * (1 + ((cases + controls) / 2 - 1) * shape) / (cases * controls)
            return z - area * special.expit(-y) / np.sqrt(variance)

        return float(area * special.expit(solve(excess, 0.0))) if area > 0 else 0.0

    return lower(area), 1 - lower(1 - area)
