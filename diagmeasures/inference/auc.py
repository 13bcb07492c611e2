"""The area under the ROC curve, its variance and limits, partial areas and average precision.

A case's placement is the share of controls that it outscores, with ties as halves, and a control's
is the share of cases that outscore it. The area is the mean placement of either class. Everything
here takes n log n time.
"""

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
        """Return the sample of these unsorted scores, less any whose count is zero."""
        if counts is None:
            return cls(np.sort(scores))
        order = np.argsort(scores)
        order = order[counts[order] > 0]
        return cls(scores[order], counts[order])

    @classmethod
    def of_rows(cls, scores: Floats, counts: Floats | None, rows: Integers) -> "Sample":
        if counts is not None:
            return cls.of(scores[rows], counts[rows])
        selected = scores.take(rows)
        selected.sort()  # in place, which spares a large sample a second copy
        return cls(selected)

    @property
    def size(self) -> float:
        return float(len(self.scores) if self.counts is None else self.counts.sum())

    def positions(self, other: "Sample") -> Integers:
        """Return how many of these scores lie below each of the other's."""
        return self.scores.searchsorted(other.scores)

    def before(self, positions: Integers) -> Floats:
        """Return how many subjects come before each position."""
        if self.counts is None:
            return positions.astype(float)
        return np.append(0.0, np.cumsum(self.counts))[positions]

    def placements(self, values: Floats) -> Floats:
        """Return the share of this class below each value, with ties as halves."""
        below = self.before(self.scores.searchsorted(values, "left"))
        up_to = self.before(self.scores.searchsorted(values, "right"))
        return (below + up_to) / (2 * self.size)


def _placements_by_rank(counts: Floats) -> Floats:
    """Return a class's share below each distinct score, with ties as halves, from its counts."""
    return (np.cumsum(counts) - counts / 2) / float(counts.sum())


def _mean_and_its_variance(values: Floats, counts: Floats | None) -> tuple[float, float]:
    """Return the mean and s² / n, which one subject leaves undefined."""
    size = len(values) if counts is None else counts.sum()
    mean = (values.sum() if counts is None else counts @ values) / size
    deviations = values - mean
    weighted = deviations if counts is None else counts * deviations
    mean_square = deviations @ weighted / size
    variance = float(mean_square / (size - 1)) if size > 1 else np.nan
    return float(mean), variance


def covariance_of_means(values: Floats, counts: Floats | None) -> Floats:
    """Return the covariance of the means of several variables, which are the rows of `values`."""
    size = values.shape[1] if counts is None else counts.sum()
    centred = values - np.average(values, axis=1, weights=counts)[:, None]
    weighted = centred if counts is None else centred * counts
    covariance: Floats = weighted @ centred.T / (size * (size - 1))
    return covariance


def delong(cases: Sample, controls: Sample, below: Integers | None = None) -> tuple[float, float]:
    """Return the area and DeLong's variance: that of the mean placement, summed over both classes.

    `below` may hold `controls.positions(cases)`, which saves a search.
    """
    if not cases.size or not controls.size:
        return np.nan, np.nan
    below = controls.positions(cases) if below is None else below
    # Without ties, which one comparison shows, the second search would repeat the first.
    is_tied = controls.scores.take(below, mode="clip") == cases.scores
    n_below = controls.before(below)
    n_up_to = n_below.copy()
    n_up_to[is_tied] = controls.before(controls.scores.searchsorted(cases.scores[is_tied], "right"))
    # Sums stay whole numbers until the end, so that an area of exactly a half is exactly that. So
    # each placement is here multiplied by twice the size of the other class.
    scaled_area, case_variance = _mean_and_its_variance(n_below + n_up_to, cases.counts)

    # The controls' placements change only where a case falls, so they are taken a run at a time.
    case_counts = np.ones(len(below)) if cases.counts is None else cases.counts
    if is_tied.any():
        run_ends = np.concatenate([n_below, n_up_to])
        order = np.argsort(run_ends, kind="stable")
        run_ends = run_ends[order]
        jumps = np.tile(case_counts, 2)[order]
    else:
        run_ends = n_below
        jumps = 2 * case_counts
    run_lengths = np.diff(run_ends, prepend=0, append=controls.size)
    _, control_variance = _mean_and_its_variance(np.append(0, np.cumsum(jumps)), run_lengths)
    variance = case_variance / (2 * controls.size) ** 2 + control_variance / (2 * cases.size) ** 2
    return scaled_area / (2 * controls.size), variance


def average_precision(cases: Sample, controls: Sample, below: Integers | None = None) -> float:
    """Return the mean, over the cases, of the share of cases among those who score as high.

    `below` is as in `delong`.
    """
    if not cases.size or not controls.size:
        return np.nan
    below = controls.positions(cases) if below is None else below
    first_of_tie = np.flatnonzero(np.append(True, cases.scores[1:] != cases.scores[:-1]))
    tp = cases.size - cases.before(first_of_tie)
    fp = controls.size - controls.before(below[first_of_tie])
    cases_in_tie = -np.diff(tp, append=0)
    return float(cases_in_tie @ (tp / (tp + fp)) / cases.size)


def whole_placements(cases: Floats, controls: Floats) -> Limits:
    """Return the placement of a case and of a control at each distinct score.

    The arguments are the two classes' counts at those scores, in rising order.
    """
    return _placements_by_rank(controls), 1 - _placements_by_rank(cases)


def _mean_clipped(ends: Floats, low: float, high: float) -> Floats:
    """Return the mean of clip(x, low, high) over each stretch of x between rising `ends`."""
    start, stop = ends[:-1], ends[1:]
    length = stop - start
    length_below = (low - start).clip(0, length)
    length_above = (stop - high).clip(0, length)
    middle = (start.clip(low, high) + stop.clip(low, high)) / 2
    outside = length_below * (low - middle) + length_above * (high - middle)
    means: Floats = middle + divide_or_zero(outside, length)
    return means


def partial_placements(cases: Floats, controls: Floats, low: float, high: float) -> Limits:
    """Return the placements for the curve's mean height between two false positive rates.

    The arguments and the result are as in `whole_placements`. Either class's mean is that height,
    and a subject's placement is its influence on it.
    """
    # The corners of the curve, from the highest threshold down.
    tpr = np.append(0, np.cumsum(cases[::-1])) / cases.sum()
    fpr = np.append(0, np.cumsum(controls[::-1])) / controls.sum()
    tpr_at_low = np.interp(low, fpr, tpr) if low > 0 else 0.0
    tpr_at_high = np.interp(high, fpr, tpr)
    of_case = (high - _mean_clipped(fpr, low, high)[::-1]) / (high - low)
    of_control = _mean_clipped(tpr, tpr_at_low, tpr_at_high)[::-1] / (high - low)
    shift = np.average(of_case, weights=cases) - np.average(of_control, weights=controls)
    return of_case, of_control + shift


def logit_limits(area: Real, error: Real, z: Real) -> Limits:
    """Return Wald's limits on the logit scale: logit(A) ± z error / (A (1 - A))."""
    logit = special.logit(np.asarray(area))
    half_width = z * error / (area * (1 - area))
    return special.expit(logit - half_width), special.expit(logit + half_width)


def logit_deviate(area: Real, error: Real, null: float) -> Floats:
    """Return the signed deviate at which `logit_limits` reach the null."""
    return np.asarray((special.logit(area) - special.logit(null)) * area * (1 - area) / error)


def model_variance(area: Real, cases: Real, controls: Real) -> Floats:
    """Return Hanley and McNeil's variance, as Newcombe (2006) made it symmetrical in the classes.

    For m cases and n controls it is A (1 - A) (1 + ((m + n)/2 - 1) Q) / (m n), where
    Q = (1 - A)/(2 - A) + A/(1 + A).
    """
    q = (1 - area) / (2 - area) + area / (1 + area)
    numerator = area * (1 - area) * (1 + ((cases + controls) / 2 - 1) * q)
    return np.asarray(numerator / (cases * controls))


def score_deviate(area: Real, cases: Real, controls: Real, null: float) -> Floats:
    """Return (area - null) over the root of the `model_variance` at the null."""
    return np.asarray((area - null) / np.sqrt(model_variance(null, cases, controls)))


def score_limits(area: Real, cases: Real, controls: Real, z: Real) -> Limits:
    """Return Newcombe's (2006) limits, at which `score_deviate` is ±z. They need no variance."""

    def lower_limit(area: Real) -> Floats:
        # The search is on the logit of the limit as a share of the area.
        def excess(logit: Floats) -> Floats:
            error = np.sqrt(model_variance(area * special.expit(logit), cases, controls))
            return np.asarray(z - area * special.expit(-logit) / error)

        return np.where(area > 0, area * special.expit(solve(excess, 0.0)), 0.0)

    return lower_limit(area), 1 - lower_limit(1 - area)


def union(first: Limits, second: Limits) -> Limits:
    """Return the interval that spans two, either of which may be undefined."""
    return np.fmin(first[0], second[0]), np.fmax(first[1], second[1])


def union_deviate(first: Real, second: Real) -> Floats:
    """Return the deviate at which the union of two intervals reaches a null: the lesser in size."""
    return np.where(np.isnan(first) | (np.abs(second) < np.abs(first)), second, first)
