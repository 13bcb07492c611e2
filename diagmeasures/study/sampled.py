"""The one mechanism behind every design: tables, and the uncertainty of any function of them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from diagmeasures.core.errors import listing
from diagmeasures.core.origin import Statistic
from diagmeasures.inference.arrays import Floats, Integers, Limits, Real, over, quietly
from diagmeasures.inference.roots import invert
from diagmeasures.study.calibration import LARGEST_RADIUS, Calibrator, Clustering
from diagmeasures.study.design import DISEASED, HEALTHY, Design
from diagmeasures.study.layout import Layout
from diagmeasures.study.linearisation import Linearisation
from diagmeasures.study.problems import Kinds, Problems, possible
from diagmeasures.study.search import Search, precision

_BLOCK = 100_000  # kinds searched at once
_MOST_TRIES = 14  # at the radius that reaches a null; after that only the noise of a search is left
_MOST_ROUNDS = 8  # of fitting the radius to the slopes at the limit that it gives


@attrs.frozen(eq=False, slots=False)
class Sample:
    """A design's rows, laid out for some questions."""

    design: Design
    layout: Layout

    @cached_property
    def linearisation(self) -> Linearisation:
        return Linearisation.of(self.design, self.layout)


@attrs.frozen(eq=False, slots=False)
class Sampled:
    """Problems, each about some of the layout's parts. It is a table's `Sampling`."""

    sample: Sample
    parts: Integers  # a row for each problem
    side_by_side: bool = False  # whether its two parts are two tables, or all add up to one

    @classmethod
    def of(cls, design: Design, layouts: list[Layout], pooled: bool = False) -> Sampled:
        """A problem for each layout in each group, or in all groups together."""
        parts = np.arange(len(layouts) * design.groups).reshape(-1, design.groups if pooled else 1)
        return cls(Sample(design, Layout.joined(layouts)), parts)

    @property
    def options(self) -> str:
        return self.sample.design.options

    def take(self, positions: Integers) -> Sampled:
        return attrs.evolve(self, parts=self.parts[positions])

    def between(self, first: Integers, second: Integers) -> Sampled:
        """Problems about two of these tables each."""
        return Sampled(self.sample, np.hstack([self.parts[first], self.parts[second]]), True)

    def cells(self) -> Floats:
        return possible(self.signed_cells())

    def signed_cells(self) -> Floats:
        """As the correction for an imperfect reference gives them, even below zero."""
        return self._problems.observed()

    def gaps(self) -> list[str]:
        by_part = self.sample.layout.gaps
        return [
            listing((name for part in parts for name in by_part[part]), joiner="or", separator="; ")
            for parts in self.parts
        ]

    def clusters(self) -> Floats:
        return self._effective_clusters

    @cached_property
    def _effective_clusters(self) -> Floats:
        if self.sample.design.rows.cluster is None:
            return np.full((len(self.parts), 3), np.inf)
        problems = self._problems
        everybody = np.ones(problems.totals.shape)
        together = self.sample.linearisation.company(everybody, problems.members).sum(axis=1)
        overall = over(problems.totals.sum(axis=1) ** 2, together)
        return np.column_stack([self._clustering.clusters[:, [DISEASED, HEALTHY]], overall])

    @quietly()
    def variance(self, slopes: Floats) -> Floats:
        design, problems = self.sample.design, self._problems
        pulled = problems.pull_back(problems.totals, np.nan_to_num(slopes))
        found = self.sample.linearisation.variance(pulled, problems.members)
        if design.is_survey and design.strata_sizes is None:  # a stratum has its own such factor
            found = np.where(self._units > 1, found * self._units / (self._units - 1), np.nan)
        return np.where(np.isfinite(slopes).all(axis=1), found, np.nan)

    def correlation(self, slopes: Floats) -> Floats:
        problems = self._problems
        pulled = problems.pull_back(problems.totals, np.where(np.isfinite(slopes), slopes, 0))
        covariance = self.sample.linearisation.covariance(pulled, problems.members)
        errors = np.sqrt(np.maximum(np.diag(covariance), 0))
        # Many correlations from few units would be mostly noise, so they are shrunk towards 0.
        trust = max(1 - (len(errors) - 1) / max(self._units.min(), 1), 0)
        found = trust * over(covariance, np.outer(errors, errors))
        np.fill_diagonal(found, 1)
        return found

    @quietly()
    def limits(self, statistic: Statistic, z: Floats) -> Limits:
        count = len(self.parts)
        found, signs = np.empty(2 * count), np.repeat([-1.0, 1.0], count)
        for rows, search, calibrator in self._searches(statistic, signs):
            wanted = np.nan_to_num(z[rows % count])
            radius = np.minimum(wanted, LARGEST_RADIUS)
            summit = search.climb(radius, search.start(radius))
            for _ in range(_MOST_ROUNDS if calibrator else 0):
                assert calibrator is not None
                fitted = calibrator.at(summit).radius(wanted)
                if not np.any(np.abs(fitted - radius) > (1e-4 + 10 * precision(radius)) * radius):
                    break
                radius, summit = fitted, search.climb(fitted, summit)
            found[rows] = search.value(summit.expected)
        return found[:count], found[count:]

    @quietly()
    def deviate(self, statistic: Statistic, null: Real) -> Floats:
        estimate = statistic(self.cells(), np.arange(len(self.parts)))
        nulls, found = np.broadcast_to(null, estimate.shape), np.empty(len(estimate))
        signs = np.where(estimate > nulls, -1.0, 1.0)
        for rows, search, calibrator in self._searches(statistic, signs):
            found[rows] = _reach(search, calibrator, estimate[rows], nulls[rows])
        return found

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sampled):
            return NotImplemented
        ours, theirs = (x.variance(np.sqrt(1 + x.cells().T)) for x in (self, other))
        return self.options == other.options and np.array_equal(ours, theirs, equal_nan=True)

    def _searches(
        self, statistic: Statistic, signs: Floats
    ) -> Iterator[tuple[Integers, Search, Calibrator | None]]:
        """In blocks. With twice as many signs as problems, each problem is searched twice."""
        design, size = self.sample.design, 1 + _BLOCK // self._kinds.count.shape[1]
        independent = design.rows.cluster is None and design.strata_sizes is None
        for start in range(0, len(signs), size):
            rows = np.arange(start, min(start + size, len(signs)))
            at = rows % len(self.parts)
            problems, kinds = self._problems.take(at), self._kinds.take(at)
            calibrator = None
            if not independent:
                clustering = self._clustering.take(at)
                linearisation = self.sample.linearisation
                calibrator = Calibrator(design, linearisation, problems, kinds, clustering)
            yield rows, Search.of(statistic, at, signs[rows], problems, kinds), calibrator

    @cached_property
    def _problems(self) -> Problems:
        return Problems.of(self.sample.design, self.sample.layout, self.parts, self.side_by_side)

    @cached_property
    def _kinds(self) -> Kinds:
        return Kinds.of(self.sample.design, self.sample.layout, self.parts, self._problems.members)

    @cached_property
    def _units(self) -> Floats:
        return self.sample.linearisation.count(self._problems.members)

    @cached_property
    def _clustering(self) -> Clustering:
        return Clustering.of(self.sample.linearisation, self._problems)


def _reach(search: Search, calibrator: Calibrator | None, estimate: Floats, null: Floats) -> Floats:
    """The deviate that answers to the least radius at which the search reaches the null."""
    usual = np.full(len(estimate), 2.0)
    summit = start = search.start(usual)
    moved = search.value(search.best_for(start.slopes, usual)) - estimate
    guess = np.clip(np.nan_to_num(usual * (null - estimate) / moved, nan=2), 1e-6, 1e3)

    def limit(radius: Floats) -> Limits:
        nonlocal summit
        summit = search.climb(radius, summit)
        value = search.value(summit.expected)
        return value, value

    radius = invert(
        limit, estimate, null, np.log(guess), 10 * precision(np.minimum(guess, 60)), _MOST_TRIES
    )
    if calibrator is None:
        return radius
    # Afresh, so that the last digits do not depend on the path by which the root was found.
    summit = search.climb(np.minimum(np.nan_to_num(np.abs(radius)), LARGEST_RADIUS), start)
    return np.copysign(calibrator.at(summit).deviate(np.abs(radius)), radius)
