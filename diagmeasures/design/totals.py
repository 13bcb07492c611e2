"""A layout's totals gathered for each estimand, and the function that turns them into tables."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.design.design import DISEASED, HEALTHY, STATUSES, UNVERIFIED, Design
from diagmeasures.design.layout import Layout
from diagmeasures.inference.arrays import (
    Flags,
    Floats,
    Integers,
    divide_or_zero,
    matrix_times,
    scatter,
    sums,
)
from diagmeasures.inference.poisson import Counts


def _gather(part: Integers, parts: Integers) -> tuple[Integers, Integers]:
    """Return the items of each estimand's `parts`, and the column of `parts` that each came from.

    `part` is that of each item, and is sorted. Each row of items is padded with at least one -1.
    """
    starts = part.searchsorted(parts).ravel()
    lengths = part.searchsorted(parts, "right").ravel() - starts
    source = np.repeat(np.arange(parts.size), lengths)
    estimand, column = np.divmod(source, parts.shape[1])
    counted = np.arange(len(source))
    place = counted - estimand.searchsorted(estimand)
    items = np.full((len(parts), int(place.max(initial=0)) + 2), -1)
    columns = np.zeros_like(items)
    items[estimand, place] = starts[source] + counted - (np.cumsum(lengths) - lengths)[source]
    columns[estimand, place] = column
    return items, columns


def _places(wanted: Integers, among: Integers, size: int) -> Integers:
    """Return where each row of `among` holds the totals `wanted`. A -1 gets the last, a blank."""
    estimand = np.arange(len(among))[:, None] * (size + 1)
    keys = np.ravel(estimand + among % (size + 1))
    order = np.argsort(keys, kind="stable")
    flat_places = order[keys.searchsorted(estimand + wanted % (size + 1), "right", order) - 1]
    places: Integers = flat_places % among.shape[1]
    return places


@attrs.frozen(eq=False)
class Totals:
    """Arrays with a row for each estimand, and a column for each of its totals, then blanks."""

    members: Integers  # the totals' numbers in the layout
    subjects: Floats
    weights: Floats  # the totals themselves
    squares: Floats  # the sums of the squares of the weights
    cubes: Floats
    unit_weight: Floats
    verified: Flags
    unverified: Integers  # the column for the unverified of the same stratum
    classes: Integers  # the status, numbered apart for each side of a comparison of groups
    cell_map: Floats  # with a last axis for the cells of the tables
    unknown: Flags  # by cell: whether it rests on a stratum in which nobody was verified

    @classmethod
    def of(cls, design: Design, layout: Layout, parts: Integers) -> Totals:
        """Gather the totals of `parts`, which has a row for each estimand and a column by table."""
        members, side = _gather(layout.part, parts)
        size = len(layout.part)
        is_total = members >= 0
        rows = design.rows
        subjects, weights, squares, cubes = (
            sums(layout.total_of_row, amounts[layout.rows], size + 1)[members]
            for amounts in (rows.subjects, rows.weight, rows.square, rows.cube)
        )
        unverified_of_stratum = np.full(int(layout.verification_stratum.max()) + 1, -1)
        is_unverified = layout.status == UNVERIFIED
        unverified_of_stratum[layout.verification_stratum[is_unverified]] = np.flatnonzero(
            is_unverified
        )
        wanted = unverified_of_stratum[layout.verification_stratum[members]]
        unverified = _places(np.where(is_total, wanted, -1), members, size)
        verified = is_total & ~is_unverified[members]
        side_map = layout.cell_map[members] * verified[..., None]
        cell_map = np.concatenate(
            [side_map * (side == i)[..., None] for i in range(parts.shape[1])], axis=-1
        )
        totals = cls(
            members,
            subjects,
            weights,
            squares,
            cubes,
            layout.unit_weight[members] * is_total,
            verified,
            unverified,
            np.where(is_total, layout.status[members], UNVERIFIED) + STATUSES * side,
            cell_map,
            np.zeros(0, dtype=bool),
        )
        is_lost = totals.is_unverifiable(weights)
        return attrs.evolve(totals, unknown=np.any((cell_map != 0) & is_lost[..., None], axis=1))

    def take(self, rows: Integers) -> Totals:
        return Totals(*(x[rows] for x in attrs.astuple(self, recurse=False)))

    def by_class(self) -> list[Flags]:
        """Return the totals of the cases, and of the non-cases, on each side of a comparison."""
        sides = range(int(self.classes.max()) // STATUSES + 1)
        statuses = (DISEASED, HEALTHY)
        return [self.classes == side * STATUSES + status for side in sides for status in statuses]

    def _stratum_sums(self, values: Floats) -> Floats:
        """Return for each total the sum of these values over its stratum of verification."""
        summed = scatter(values, self.unverified, values.shape[-1])
        return np.take_along_axis(summed, self.unverified, -1)

    @property
    def _all_are_verified(self) -> bool:
        return bool(np.all(self.unverified == self.unverified.shape[-1] - 1))

    def is_unverifiable(self, weights: Floats) -> Flags:
        """Return whether each total's stratum has unverified rows and no verified ones."""
        if self._all_are_verified:
            return np.zeros(weights.shape, dtype=bool)
        has_unverified = self._stratum_sums(weights * ~self.verified) > 0
        is_unverifiable: Flags = has_unverified & (self._stratum_sums(weights * self.verified) == 0)
        return is_unverifiable

    def inflation(self, weights: Floats) -> Floats:
        """Return the ratio of all weight to verified weight in each total's stratum.

        A verified total times this ratio is Begg and Greenes's corrected total.
        """
        if self._all_are_verified:
            return np.ones(weights.shape)
        unverified = self._stratum_sums(weights * ~self.verified)
        return 1 + divide_or_zero(unverified, self._stratum_sums(weights * self.verified))

    def cells(self, weights: Floats) -> Floats:
        """Return the cells of the tables, shaped (cells, estimands), for these totals."""
        corrected = weights * self.inflation(weights)
        return matrix_times(self.cell_map.swapaxes(1, 2), corrected).T

    def observed_cells(self) -> Floats:
        return np.where(self.unknown.T, np.nan, self.cells(self.weights))

    def slopes_in_totals(self, weights: Floats, slopes: Floats) -> Floats:
        """Return a function's slopes in the totals, by the chain rule from those in the cells."""
        direct = matrix_times(self.cell_map, slopes)
        if self._all_are_verified:
            return direct
        verified_weight = self._stratum_sums(weights * self.verified)
        stratum_mean = divide_or_zero(self._stratum_sums(weights * direct), verified_weight)
        raised = stratum_mean + self.inflation(weights) * (direct - stratum_mean)
        return np.where(self.verified, raised, stratum_mean)

    def counts(self) -> Counts:
        """Return the totals over their unit weights, which the score interval takes as counts."""
        counts = divide_or_zero(self.weights, self.unit_weight)
        is_cell = self.verified & ~self.is_unverifiable(self.weights)
        unverified = self._stratum_sums(counts * ~self.verified)
        return Counts(counts * is_cell, is_cell, self.unverified, unverified * is_cell)
