"""The area under the ROC curve and DeLong's variance, in n log n time; its limits; and its kin."""

import attrs
import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats, Integers, Limits, Real, divide_or_zero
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

    @classmethod
    def of_rows(cls, scores: Floats, counts: Floats | None, rows: Integers) -> "Sample":
        if counts is not None:
            return cls.of(scores[rows], counts[rows])
        own = scores.take(rows)
        own.sort()  # in place, which spares a large sample a second copy
        return cls(own)

    @property
    def size(self) -> float:
        return float(len(self.scores) if self.counts is None else self.counts.sum())

    def positions(self, other: "Sample") -> Integers:
        """Return how many of these scores lie below each of the other's."""
        return self.scores.searchsorted(other.scores)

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
    mean = (values.sum() if counts is None else counts @ values) / size
    deviations = values - mean
    spread = deviations @ (deviations if counts is None else counts * deviations) / size
    return float(mean), float(spread / (size - 1)) if size > 1 else np.nan


def covariance_of_means(values: Floats, counts: Floats | None) -> Floats:
    """Return the covariance of the means of several variables, which are the rows of `values`."""
    size = values.shape[1] if counts is None else counts.sum()
    centred = values - np.average(values, axis=1, weights=counts)[:, None]
    weighted = centred if counts is None else centred * counts
    covariance: Floats = weighted @ centred.T / (size * (size - 1))
    return covariance


def delong(cases: Sample, controls: Sample, below: Integers | None = None) -> tuple[float, float]:
    """Return the area and its variance. `below` may hold `controls.positions(cases)`."""
    if not cases.size or not controls.size:
        return np.nan, np.nan
    below = controls.positions(cases) if below is None else below
    # Without ties, which one comparison shows, the second search would repeat the first.
    tied = controls.scores.take(below, mode="clip") == cases.scores
    under = controls.before(below)
    through = under.copy()
    through[tied] = controls.before(controls.scores.searchsorted(cases.scores[tied], "right"))
    # Sums stay whole numbers until the end, so that an area of exactly a half is exactly that.
    doubled, of_cases = mean_and_variance(under + through, cases.counts)

    # The controls' placements change only where a case falls, so they are taken a run at a time.
    counts = np.ones(len(below)) if cases.counts is None else cases.counts
    ends, steps = under, 2 * counts
    if tied.any():
        both = np.concatenate([under, through])
        order = np.argsort(both, kind="stable")
        ends, steps = both[order], np.tile(counts, 2)[order]
    runs = np.diff(ends, prepend=0, append=controls.size)
    _, of_controls = mean_and_variance(np.append(0, np.cumsum(steps)), runs)
    variance = of_cases / (2 * controls.size) ** 2 + of_controls / (2 * cases.size) ** 2
    return doubled / (2 * controls.size), variance


def average_precision(cases: Sample, controls: Sample, below: Integers | None = None) -> float:
    """Return the mean, over the cases, of the share of cases among those who score as high.

    `below` is as in `delong`.
    """
    if not cases.size or not controls.size:
        return np.nan
    below = controls.positions(cases) if below is None else below
    first_of_tie = np.flatnonzero(np.append(True, cases.scores[1:] != cases.scores[:-1]))
    hits = cases.size - cases.before(first_of_tie)
    alarms = controls.size - controls.before(below[first_of_tie])
    return float(-np.diff(hits, append=0) @ (hits / (hits + alarms)) / cases.size)


def whole_placements(cases: Floats, controls: Floats) -> Limits:
    """From counts at each distinct score: the placement there of a case, and of a control."""
    return placements_by_rank(controls), 1 - placements_by_rank(cases)


def _mean_clipped(ends: Floats, low: float, high: float) -> Floats:
    """Over each stretch between rising `ends`, the mean of the position clipped to a range."""
    start, stop = ends[:-1], ends[1:]
    inner_start, inner_stop = start.clip(low, high), stop.clip(low, high)
    below, above = (low - start).clip(0, stop - start), (stop - high).clip(0, stop - start)
    middle = (inner_start + inner_stop) / 2
    found: Floats = middle + divide_or_zero(
        below * (low - middle) + above * (high - middle), stop - start
    )
    return found


def partial_placements(cases: Floats, controls: Floats, low: float, high: float) -> Limits:
    """The same for the curve's mean height between two false positive rates.

    Either class's mean is that height, and a subject's placement is its influence on it.
    """
    hits, alarms = (np.append(0, np.cumsum(x[::-1])) / x.sum() for x in (cases, controls))
    of_case = (high - _mean_clipped(alarms, low, high)[::-1]) / (high - low)
    least = np.interp(low, alarms, hits) if low > 0 else 0.0
    of_control = _mean_clipped(hits, least, np.interp(high, alarms, hits))[::-1] / (high - low)
    shift = np.average(of_case, weights=cases) - np.average(of_control, weights=controls)
    return of_case, of_control + shift


def logit_limits(area: Real, error: Real, z: Real) -> Limits:
    centre, reach = special.logit(np.asarray(area)), z * error / (area * (1 - area))
    return special.expit(centre - reach), special.expit(centre + reach)


def logit_deviate(area: Real, error: Real, null: float) -> Floats:
    return np.asarray((special.logit(area) - special.logit(null)) * area * (1 - area) / error)


def model_variance(area: Real, cases: Real, controls: Real) -> Floats:
    """Hanley and McNeil's, as Newcombe (2006) made it symmetrical in the two classes."""
    shape = (1 - area) / (2 - area) + area / (1 + area)
    spread = area * (1 - area) * (1 + ((cases + controls) / 2 - 1) * shape)
    return np.asarray(spread / (cases * controls))


def score_deviate(area: Real, cases: Real, controls: Real, null: float) -> Floats:
    return np.asarray((area - null) / np.sqrt(model_variance(null, cases, controls)))


def score_limits(area: Real, cases: Real, controls: Real, z: Real) -> Limits:
    """Newcombe's (2006) interval, which needs no variance from the data."""

    def lower(area: Real) -> Floats:
        def excess(y: Floats) -> Floats:
            error = np.sqrt(model_variance(area * special.expit(y), cases, controls))
            return np.asarray(z - area * special.expit(-y) / error)

        return np.where(area > 0, area * special.expit(solve(excess, 0.0)), 0.0)

    return lower(area), 1 - lower(1 - area)


def union(first: Limits, second: Limits) -> Limits:
    """Either may be undefined."""
    return np.fmin(first[0], second[0]), np.fmax(first[1], second[1])


def union_deviate(first: Real, second: Real) -> Floats:
    """The deviate at which the union of two intervals reaches a null: the lesser of theirs."""
    return np.where(np.isnan(first) | (np.abs(second) < np.abs(first)), second, first)
