"""The extremes of a statistic over the populations that Pearson's test accepts.

Each step takes the statistic as linear, finds the population that is best for that, and goes as
far towards it as really pays (Frank and Wolfe's method). Every population visited is acceptable.
"""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.core.origin import Statistic
from diagmeasures.inference import region
from diagmeasures.inference.arrays import Flags, Floats, Integers, scatter
from diagmeasures.study.problems import Kinds, Problems, possible

_SHARES = np.array([1, 0.75, 0.5, 0.35, 0.2, 0.1, 0.04, 0.015, 0.004, 0.001, 0])
_MOST_STEPS = 40
_WIDE_STEPS = 8  # for a rough statistic, the slopes of the first steps span its flats and kinks
_FINE = 1e-4
_EMPTY = 1e-7  # of a cell's noise: an empty cell is taken as this, so that ratios have a slope


def precision(radius: Floats) -> Floats:
    """As a share of the way from the estimate. Far out, where any p-value is 0, less will do."""
    return np.minimum(1e-7 * (1 + (radius / 8) ** 4), 1e-3)


@attrs.frozen(eq=False)
class Summit:
    """Where a search ended, with a row for each problem."""

    expected: Floats  # of each kind
    slopes: Floats  # in each total


@attrs.frozen(eq=False)
class Search:
    """For the greatest value of `sign` times the statistic."""

    statistic: Statistic
    positions: Integers  # of the problems, as the statistic knows them
    sign: Floats
    problems: Problems
    kinds: Kinds
    noise: Floats  # by problem and cell
    free: Flags  # the kinds whose numbers may differ from those seen

    @classmethod
    def of(
        cls,
        statistic: Statistic,
        positions: Integers,
        sign: Floats,
        problems: Problems,
        kinds: Kinds,
    ) -> Search:
        unseen = scatter(
            (kinds.count == 0) * kinds.weight**2, kinds.total, problems.totals.shape[1]
        )
        noise, real = problems.noise(unseen).T, kinds.weight > 0
        search = cls(statistic, positions, sign, problems, kinds, noise, real)
        # Where cells are differences, one that is held at zero would hide what it depends on.
        if statistic.rough or np.any(problems.route < 0):
            return search
        return attrs.evolve(search, free=search._relevant())

    def take(self, rows: Integers) -> Search:
        if len(rows) == len(self.sign):
            return self
        return Search(
            self.statistic,
            self.positions[rows],
            self.sign[rows],
            self.problems.take(rows),
            self.kinds.take(rows),
            self.noise[rows],
            self.free[rows],
        )

    def value(self, expected: Floats) -> Floats:
        totals = self.totals_of(expected)
        cells = np.where(self.problems.unknown.T, self.noise.T, self.problems.cells(totals))
        values = self.statistic(possible(cells), self.positions)
        emptied = np.isnan(values) & np.any(cells < 0, axis=0)
        if emptied.any():  # 0/0, where a correction has taken a whole class away
            return np.where(emptied, self.statistic(self._cells(totals), self.positions), values)
        return values

    def start(self, radius: Floats) -> Summit:
        """The first direction: uphill or, for a rough statistic, the best of several."""
        count = self.kinds.count
        totals = self.totals_of(count)
        slopes = self.slopes_at(totals, radius * self.statistic.rough)
        if not self.statistic.rough:
            return Summit(count, slopes)
        axes = np.eye(self.noise.shape[1])
        along = [np.broadcast_to(axis, self.noise.shape) for axis in (*axes, *-axes)]
        directions = np.array([slopes, *(self.problems.pull_back(totals, x) for x in along)])
        reached = np.array([self.totals_of(self.best_for(x, radius)) for x in directions])
        best = self._heights(reached).argmax(axis=0)
        return Summit(count, directions[best, np.arange(len(best))])

    def climb(self, radius: Floats, start: Summit) -> Summit:
        expected = self.best_for(start.slopes, radius)
        slopes, base = start.slopes.copy(), self._heights(self.totals_of(self.kinds.count))
        live, last = np.arange(len(radius)), expected.copy()
        for step in range(_MOST_STEPS):
            search, here = self.take(live), expected[live]
            wide = self.statistic.rough and step < _WIDE_STEPS
            slopes[live] = search.slopes_at(search.totals_of(here), radius[live] * wide / 2**step)
            there = search.best_for(slopes[live], radius[live])
            goals = [there, search.best_between(there, last[live])] if step > 1 else [there]
            expected[live], start_height, top = search.advance(here, np.array(goals))
            last[live] = there
            scale = np.minimum(np.abs(top - base[live]), 1 + np.abs(top))
            live = live[wide | (top - start_height > precision(radius[live]) * scale)]
            if not len(live):
                break
        return Summit(expected, slopes)

    def best_between(self, one: Floats, other: Floats) -> Floats:
        """By a parabola. Steps would otherwise zigzag between two kinds that were not seen."""
        a, b = self.totals_of(one), self.totals_of(other)
        first, middle, second = self._heights(np.array([a, (a + b) / 2, b]))
        top = 0.5 + (first - second) / (4 * (first - 2 * middle + second))
        found: Floats = one + np.nan_to_num(top).clip(0, 1)[:, None] * (other - one)
        return found

    def advance(self, here: Floats, goals: Floats) -> tuple[Floats, Floats, Floats]:
        """The best point on the way to any of the goals; the height here, and the height there."""
        start, ends, each = self.totals_of(here), self.totals_of(goals), np.arange(len(here))
        heights = self._heights(start + _SHARES[:, None, None, None] * (ends - start))
        share, goal = np.divmod(heights.reshape(-1, len(here)).argmax(axis=0), len(goals))
        reached = here + _SHARES[share, None] * (goals[goal, each] - here)
        return reached, heights[-1, 0], heights[share, goal, each]

    def totals_of(self, expected: Floats) -> Floats:
        width = self.problems.totals.shape[1]
        return scatter(expected * self.kinds.weight, self.kinds.total, width)

    def _cells(self, totals: Floats) -> Floats:
        least = self.noise * np.where(self.problems.unknown, 1, _EMPTY)
        return np.moveaxis(
            np.maximum(np.moveaxis(possible(self.problems.cells(totals)), 0, -1), least), -1, 0
        )

    def _heights(self, totals: Floats) -> Floats:
        values = self.sign * self.statistic(self._cells(totals), self.positions)
        return np.where(np.isnan(values), -np.inf, values)

    def _nudged(self, totals: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """Tables with each cell in turn raised, then lowered; and how far apart those two are."""
        cells, noise = self._cells(totals), self.noise.T
        step = np.maximum(_FINE * np.maximum(cells, noise), reach * noise / 2)
        up, down = cells + step, np.maximum(cells - step, cells / 2)
        chosen = np.eye(len(cells), dtype=bool)[:, None, :, None]
        return np.where(chosen, np.array([up, down]), cells[:, None, None]), up - down

    def slopes_at(self, totals: Floats, reach: Floats) -> Floats:
        nudged, distance = self._nudged(totals, reach)
        up, down = self.sign * self.statistic(nudged, self.positions)
        # Where the statistic is infinite on one side only, that side is what counts.
        slopes = np.clip(np.nan_to_num((up - down) / distance), -1e100, 1e100)
        return self.problems.pull_back(totals, slopes.T)

    def best_for(self, slopes: Floats, radius: Floats) -> Floats:
        gain = np.take_along_axis(slopes, self.kinds.total, 1) * self.kinds.weight
        return region.tilt(self.kinds.count, np.where(self.free, gain, -np.inf), radius)

    def _relevant(self) -> Flags:
        """The kinds on which an estimate depends. Holding the others fixed gives a plain
        proportion Wilson's limits."""
        count, weight = self.kinds.count, self.kinds.weight
        uneven = 1 + np.sqrt(2 + self.kinds.total) % 1  # so that no slope is zero by coincidence
        totals = self.totals_of((count + 1) * uneven)
        nudged, distance = self._nudged(totals, np.zeros(len(count)))
        found = np.zeros(count.shape, dtype=bool)
        for up, down in self.statistic.estimates(nudged, self.positions):
            slopes = self.problems.pull_back(totals, np.nan_to_num((up - down) / distance).T)
            effect = np.abs(np.take_along_axis(slopes, self.kinds.total, 1))
            effect *= weight * np.sqrt(count + 1)
            found |= effect > 1e-6 * effect.max(axis=1, keepdims=True)
        return found
