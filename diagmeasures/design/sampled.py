"""The one mechanism behind every design: tables, and the uncertainty of any function of them.

Arrays have a first axis of estimands, so that many are handled at once. An estimand is a function
of one table, or of two that are to be compared.
"""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from diagmeasures.core.errors import listing
from diagmeasures.design.clusters import Clusters
from diagmeasures.design.design import DISEASED, HEALTHY, Design
from diagmeasures.design.design_effect import DesignEffect
from diagmeasures.design.layout import Layout
from diagmeasures.design.linearisation import Linearisation
from diagmeasures.design.reference import possible, smoothly_possible
from diagmeasures.design.totals import Totals
from diagmeasures.inference.arrays import (
    Flags,
    Floats,
    Integers,
    divide_or_zero,
    ignoring_float_errors,
)
from diagmeasures.inference.rao_scott import Correction
from diagmeasures.inference.score import ScoreProblems, Statistic

_SOFTNESS = 1e-2  # in unit weights: how far the corner at a cell of zero is rounded


@attrs.frozen(eq=False, slots=False)
class DesignLayout:
    """A design's rows, laid out for some questions."""

    design: Design
    layout: Layout

    @cached_property
    def linearisation(self) -> Linearisation:
        layout = self.layout
        return Linearisation.of(self.design, layout.rows, layout.total_of_row, len(layout.part))


@attrs.frozen(eq=False, slots=False)
class Sampled:
    """A table's `Sampling`: some estimands, each of which concerns one or two parts of a layout."""

    sample: DesignLayout
    parts: Integers  # a row for each estimand

    @classmethod
    def of(cls, design: Design, layouts: list[Layout]) -> Sampled:
        """Return an estimand for each layout in each group."""
        parts = np.arange(len(layouts) * design.groups)[:, None]
        return cls(DesignLayout(design, Layout.joined(layouts)), parts)

    @property
    def options(self) -> str:
        return self.sample.design.options

    @property
    def has_clusters(self) -> bool:
        return self.sample.design.rows.cluster is not None

    def take(self, positions: Integers) -> Sampled:
        if np.array_equal(positions, np.arange(len(self.parts))):
            return self
        return attrs.evolve(self, parts=self.parts[positions])

    def between(self, first: Integers, second: Integers) -> Sampled:
        """Return estimands about two of these tables each."""
        return Sampled(self.sample, np.hstack([self.parts[first], self.parts[second]]))

    def of_test(self, test: int) -> Sampled:
        """Return the same estimands about only the first or the second of two tests' tables."""
        layout = self.sample.layout
        of_test = attrs.evolve(layout, cell_map=layout.cell_map[:, 4 * test : 4 * test + 4])
        return Sampled(DesignLayout(self.sample.design, of_test), self.parts)

    def cells(self) -> Floats:
        return possible(self.signed_cells())

    def signed_cells(self) -> Floats:
        """Return the cells as the correction for an imperfect reference gives them."""
        return self._totals.observed_cells()

    def gaps(self) -> list[str]:
        by_part = self.sample.layout.gaps
        return [
            listing((name for part in parts for name in by_part[part]), joiner="or", separator="; ")
            for parts in self.parts
        ]

    def clusters(self) -> Floats:
        return self._effective_clusters

    @ignoring_float_errors()
    def variance(self, slopes: Floats) -> Floats:
        """Return the linearised variance of a function with these slopes in the cells."""
        totals = self._totals
        linearisation = self.sample.linearisation
        in_totals = totals.slopes_in_totals(totals.weights, np.nan_to_num(slopes))
        variance = linearisation.variance(linearisation.spread(in_totals, totals.members))
        is_known = np.isfinite(slopes).all(axis=1) & ~self._rests_on_one_cluster(in_totals)
        return np.where(is_known, variance * self._unbiasing, np.nan)

    def _rests_on_one_cluster(self, slopes: Floats) -> Flags:
        """Return whether errors matter in a class whose one cluster cannot show how they vary."""
        rests_on_one = np.zeros(len(slopes), dtype=bool)
        if self._clusters is None:
            return rests_on_one
        for members in self._totals.by_class():
            highest = np.max(slopes, axis=1, where=members, initial=-np.inf)
            lowest = np.min(slopes, axis=1, where=members, initial=np.inf)
            errors_matter = highest - lowest > 1e-6 * np.abs(slopes).max(axis=1)
            rests_on_one |= errors_matter & (self._clusters.count(members) == 1)
        return rests_on_one

    def correlation(self, slopes: Floats) -> Floats:
        totals = self._totals
        linearisation = self.sample.linearisation
        in_totals = totals.slopes_in_totals(
            totals.weights, np.where(np.isfinite(slopes), slopes, 0)
        )
        covariance = linearisation.covariance(linearisation.spread(in_totals, totals.members))
        errors = np.sqrt(np.maximum(np.diag(covariance), 0))
        correlation = divide_or_zero(covariance, np.outer(errors, errors))
        np.fill_diagonal(correlation, 1)
        return correlation

    def score_problems(self, statistic: Statistic) -> ScoreProblems:
        totals = self._totals
        cell_map = totals.cell_map * totals.unit_weight[..., None]
        return ScoreProblems(totals.counts(), cell_map, self._on_any_cells(statistic))

    @ignoring_float_errors()
    def correction(self, statistic: Statistic) -> Correction:
        return self._design_effect(statistic).correction()

    @ignoring_float_errors()
    def domain(self, statistic: Statistic) -> tuple[Floats, Floats]:
        totals = self._totals
        linearisation = self.sample.linearisation
        effect = self._design_effect(statistic)
        marks = linearisation.spread(effect.is_needed.astype(float), totals.members)
        rows = (totals.subjects * effect.adds_to_its_cells).sum(axis=1)
        return rows, linearisation.degrees_of_freedom(marks)

    @ignoring_float_errors()
    def joint_df(self, statistic: Statistic) -> float:
        if not self.has_clusters:
            return np.inf
        needed = self._totals.members[self._design_effect(statistic).is_needed][None]
        marks = self.sample.linearisation.spread(np.ones(needed.shape), needed)
        return float(self.sample.linearisation.degrees_of_freedom(marks)[0])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sampled):
            return NotImplemented
        ours, theirs = (x.variance(np.sqrt(1 + x.cells().T)) for x in (self, other))
        return self.options == other.options and np.array_equal(ours, theirs, equal_nan=True)

    def _design_effect(self, statistic: Statistic) -> DesignEffect:
        return DesignEffect(statistic, self._totals, self.sample.linearisation, self._clusters)

    def _on_any_cells(self, statistic: Statistic) -> Statistic:
        """Return the statistic made safe for cells that are unknown, or corrected below zero."""
        totals = self._totals
        subtracts = np.any(totals.cell_map < 0)
        if not (subtracts or totals.unknown.any()):
            return statistic
        unit_weight = totals.unit_weight.max(axis=1)

        def filled(cells: Floats, estimands: Integers) -> Floats:
            # Any value serves a statistic that is defined, since it cannot depend on such a cell.
            by_estimand = np.moveaxis(cells, 0, -1)
            known = np.where(totals.unknown[estimands], unit_weight[estimands, None], by_estimand)
            return np.moveaxis(known, -1, 0)

        def smoothed(cells: Floats, estimands: Integers) -> Floats:
            softness = _SOFTNESS * unit_weight[estimands]
            return statistic.function(
                smoothly_possible(filled(cells, estimands), softness), estimands
            )

        def function(cells: Floats, estimands: Integers) -> Floats:
            values = statistic.function(possible(filled(cells, estimands)), estimands)
            if subtracts and np.isnan(values).any():  # 0/0, where a whole class is taken away
                return np.where(np.isnan(values), smoothed(cells, estimands), values)
            return values

        return Statistic(function, statistic.rough, smoothed if subtracts else None)

    @cached_property
    def _totals(self) -> Totals:
        return Totals.of(self.sample.design, self.sample.layout, self.parts)

    @cached_property
    def _clusters(self) -> Clusters | None:
        return Clusters.of(self.sample.linearisation, self._totals) if self.has_clusters else None

    @cached_property
    def _unbiasing(self) -> Floats:
        totals = self._totals
        linearisation = self.sample.linearisation
        return linearisation.unbiasing(linearisation.spread(totals.weights, totals.members))

    @cached_property
    def _effective_clusters(self) -> Floats:
        if self._clusters is None:
            return np.full((len(self.parts), 3), np.inf)
        classes = self._totals.classes
        marked = classes == DISEASED, classes == HEALTHY, np.ones(classes.shape, dtype=bool)
        return np.column_stack([self._clusters.effective_number(x) for x in marked])
