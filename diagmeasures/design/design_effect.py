"""The design effect of a statistic of tables, with the safeguard against too few errors.

A few errors cannot show whether errors come in runs. So each class (cases and non-cases, of each
group) adds one imagined error that runs through a whole cluster, and fades as real ones are seen:

    d = (V + sum of f a v) / (V1 + sum of f v)

V is the variance under the design, and V1 the one that the score interval assumes. In a class, v
is the most that one more row could add to V1, a is a typical cluster's size, and f is the weight
of the imagined error. The safeguard is this library's own; docs/methods.md works an example.
"""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from diagmeasures.design.clusters import Clusters
from diagmeasures.design.linearisation import Linearisation
from diagmeasures.design.reference import possible
from diagmeasures.design.totals import Totals
from diagmeasures.inference.arrays import Flags, Floats, divide_or_zero, matrix_times
from diagmeasures.inference.poisson import Counts
from diagmeasures.inference.rao_scott import Correction, fading
from diagmeasures.inference.score import ScoreProblems, Statistic

_NEGLIGIBLE = 1e-6  # of the steepest slope


@attrs.frozen(eq=False, slots=False)
class DesignEffect:
    """The steps to a statistic's design effect. Arrays are shaped (estimands, totals)."""

    statistic: Statistic
    totals: Totals
    linearisation: Linearisation
    clusters: Clusters | None

    def correction(self) -> Correction:
        totals = self.totals
        size = len(totals.weights)
        imagined, imagined_independent = np.zeros((2, size))
        is_safeguarded, in_one_cluster = np.zeros((2, size), dtype=bool)
        for members in totals.by_class():
            one_error, cluster_size = self._one_error(members)
            matters = np.any(self.is_needed & members, axis=1)
            weight = self._weight_of_imagined_error(members) * matters
            imagined += weight * cluster_size * one_error
            imagined_independent += weight * one_error
            is_safeguarded |= weight > 0
            in_one_cluster |= matters & self._is_in_one_cluster(members)

        linearisation = self.linearisation
        linearised = linearisation.variance(linearisation.spread(self._slopes, totals.members))
        variance = linearised
        df = np.full(size, np.inf)
        if self.clusters is not None:
            linearised = linearised * self.clusters.unbiasing
            variance = linearised
            if not self.statistic.rough:  # the jackknife is no guide to a kink or a jump
                jackknife = self.clusters.jackknife(self.statistic.function)
                variance = np.where(np.isfinite(jackknife), jackknife, linearised)
            df = self.clusters.degrees_of_freedom(self.is_needed)
            df = np.where(self.is_needed.any(axis=1), df, np.inf)  # a constant does not vary
        return Correction(
            variance=variance,
            linearised_variance=linearised,
            independent_variance=(totals.unit_weight * totals.weights * self._slopes**2).sum(1),
            imagined=imagined,
            imagined_independent=imagined_independent,
            least_effect=np.full(size, 0.0 if self.clusters is None else 1.0),
            df=df,
            is_safeguarded=is_safeguarded,
            in_one_cluster=in_one_cluster,
        )

    @cached_property
    def is_needed(self) -> Flags:
        """Return the totals on which the statistic depends, whether or not it does so here."""
        totals = self.totals
        if self.statistic.rough:
            return totals.members >= 0
        slopes = totals.slopes_in_totals(self._generic_weights, self._generic_cell_slopes)
        influence = np.abs(slopes) * np.sqrt(totals.unit_weight * self._generic_weights)
        is_needed: Flags = influence > _NEGLIGIBLE * influence.max(axis=1, keepdims=True)
        return is_needed

    @property
    def adds_to_its_cells(self) -> Flags:
        """Return the needed totals that do more than help to correct for verification."""
        slopes = np.abs(matrix_times(self.totals.cell_map, self._generic_cell_slopes))
        adds: Flags = slopes > _NEGLIGIBLE * slopes.max(axis=1, keepdims=True)
        return adds

    def _cell_slopes_at(self, weights: Floats) -> Floats:
        """Return the statistic's slopes in the cells of the tables that these totals give."""
        unit_weight = self.totals.unit_weight.max(axis=1, keepdims=True)
        cells = possible(self.totals.cells(weights)).T
        counts = Counts.all_verified(np.where(self.totals.unknown, 1, cells / unit_weight))
        cell_map = unit_weight[..., None] * np.eye(cells.shape[1])
        return ScoreProblems(counts, cell_map, self.statistic).slopes()

    @cached_property
    def _cell_slopes(self) -> Floats:
        return self._cell_slopes_at(self.totals.weights)

    @cached_property
    def _slopes(self) -> Floats:
        return self.totals.slopes_in_totals(self.totals.weights, self._cell_slopes)

    @cached_property
    def _generic_weights(self) -> Floats:
        """Return totals near the observed, but so uneven that no slope is zero by coincidence."""
        totals = self.totals
        uneven = 1 + np.sqrt(2 + np.arange(totals.weights.shape[1])) % 1
        weights: Floats = (totals.weights + totals.unit_weight) * uneven
        return weights

    @cached_property
    def _generic_cell_slopes(self) -> Floats:
        return self._cell_slopes_at(self._generic_weights)

    @cached_property
    def _inflation(self) -> Floats:
        return self.totals.inflation(self.totals.weights)

    def _one_error(self, members: Flags) -> tuple[Floats, Floats]:
        """Return v, the largest (u slope)^2 in the class, and a, in units of that cell's u."""
        totals = self.totals
        added = np.where(members, (totals.unit_weight * self._slopes) ** 2, -1)
        steepest = added.argmax(axis=1)[:, None]
        unit_weight = np.take_along_axis(totals.unit_weight * self._inflation, steepest, 1)[:, 0]
        typical = self._typical_weight(members)
        # A class that is empty would have come in clusters like the others.
        typical = np.where(typical > 0, typical, self._typical_weight(totals.verified))
        return added.max(axis=1).clip(0), np.maximum(divide_or_zero(typical, unit_weight), 1)

    def _typical_weight(self, members: Flags) -> Floats:
        """Return sum(W^3) / sum(W^2), where W is a cluster's corrected weight in the class."""
        inflation = self._inflation * members
        if self.clusters is None:
            inflation = inflation * self.is_needed  # an imagined row matters only in such a cell
            cubes, squares = self.totals.cubes * inflation**3, self.totals.squares * inflation**2
            return divide_or_zero(cubes.sum(axis=1), squares.sum(axis=1))
        return self.clusters.typical_weight(inflation)

    def _unlike_commonest(self, members: Flags, cell_slopes: Floats) -> Flags:
        """Return the class's totals whose rows move the statistic otherwise than most do."""
        slopes = matrix_times(self.totals.cell_map, cell_slopes)
        corrected = np.where(members, self.totals.weights * self._inflation, -1)
        commonest = np.take_along_axis(slopes, corrected.argmax(axis=1)[:, None], 1)
        steepest = np.abs(slopes * members).max(axis=1, keepdims=True)
        is_unlike: Flags = members & (np.abs(slopes - commonest) > _NEGLIGIBLE * steepest)
        return is_unlike

    def _has_errors(self, members: Flags) -> Flags:
        """Return False where only the class's size matters, as it does for the prevalence."""
        is_unlike = self._unlike_commonest(members, self._generic_cell_slopes)
        return np.asarray(is_unlike.any(axis=1) | self.statistic.rough)

    def _weight_of_imagined_error(self, members: Flags) -> Floats:
        """Return f, from the clusters that hold an error, each by its weight over the typical."""
        clusters = self.clusters
        if clusters is None:
            return np.ones(len(members))
        # Where only the class's size matters, each of its rows is the event that may be rare.
        is_unlike = self._unlike_commonest(members, self._cell_slopes)
        is_error = np.where(self._has_errors(members)[:, None], is_unlike, members)
        return fading(clusters.count_by_weight(is_error, self._inflation * members))

    def _is_in_one_cluster(self, members: Flags) -> Flags:
        if self.clusters is None:
            return np.zeros(len(members), dtype=bool)
        holders = self.clusters.count(members)
        is_in_one: Flags = (holders == 1) & self._has_errors(members)
        return is_in_one
