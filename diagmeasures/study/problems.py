"""A layout's totals gathered for each problem, and the function that turns them into tables."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.inference.arrays import Flags, Floats, Integers, over, scatter, sums
from diagmeasures.records.sources.plan import weight_classes
from diagmeasures.study.design import UNVERIFIED, Design, numbered
from diagmeasures.study.layout import Layout

_MOST_CLASSES = 16  # of weight in one total, beyond which eight of them are pooled into one


def _gather(part: Integers, parts: Integers) -> tuple[Integers, Integers]:
    """For items in order of their `part`: those of each problem's `parts`, padded with -1.

    Also gives the column of `parts` that each came from.
    """
    starts = part.searchsorted(parts).ravel()
    lengths = part.searchsorted(parts, "right").ravel() - starts
    source = np.repeat(np.arange(parts.size), lengths)
    problem, column = np.divmod(source, parts.shape[1])
    counted = np.arange(len(source))
    place = counted - problem.searchsorted(problem)
    items = np.full((len(parts), int(place.max(initial=0)) + 2), -1)
    columns = np.zeros_like(items)
    items[problem, place] = starts[source] + counted - (np.cumsum(lengths) - lengths)[source]
    columns[problem, place] = column
    return items, columns


def _places(wanted: Integers, among: Integers, size: int) -> Integers:
    """Where each row of `among` holds the totals `wanted`; for -1, its last place, a blank."""
    problem = np.arange(len(among))[:, None] * (size + 1)
    keys = np.ravel(problem + among % (size + 1))
    order = np.argsort(keys, kind="stable")
    found = order[keys.searchsorted(problem + wanted % (size + 1), "right", order) - 1]
    places: Integers = found % among.shape[1]
    return places


def possible(cells: Floats) -> Floats:
    """The correction for an imperfect reference subtracts, and may take a cell below zero.

    Such a cell becomes zero and its class keeps its size, which moves no rate but that class's.
    """
    if not np.any(cells < 0):
        return cells
    by_result = cells.reshape(-1, 2, 2, *cells.shape[1:])
    classes = np.maximum(by_result.sum(axis=1, keepdims=True), 0)
    clipped = np.where(np.isnan(classes), by_result, np.clip(by_result, 0, classes))
    return np.maximum(clipped, 0).reshape(cells.shape)


@attrs.frozen(eq=False)
class Problems:
    """Arrays with a row for each problem, and a column for each of its totals, then blanks."""

    members: Integers  # the totals' numbers in the layout
    totals: Floats
    squares: Floats  # sums of squared weights
    verified: Flags
    unverified: Integers  # the column for the unverified of the same stratum
    classes: Integers  # the status, numbered apart for each side of a comparison of groups
    route: Floats  # with a last axis for the cells of the tables
    unknown: Flags  # by cell: whether it rests on a stratum in which nobody was verified

    @classmethod
    def of(cls, design: Design, layout: Layout, parts: Integers, side_by_side: bool) -> Problems:
        """Each problem's `parts` add to one set of tables, or each fills its own."""
        members, column = _gather(layout.part, parts)
        size, real = len(layout.part), members >= 0
        totals, squares = (
            sums(layout.total_of_row, x[layout.rows], size + 1)[members]
            for x in (design.rows.weight, design.rows.square)
        )
        holder = np.full(int(layout.alike.max()) + 1, -1)
        is_unverified = layout.status == UNVERIFIED
        holder[layout.alike[is_unverified]] = np.flatnonzero(is_unverified)
        unverified = _places(np.where(real, holder[layout.alike[members]], -1), members, size)
        verified = real & ~is_unverified[members]
        route, side = layout.route[members] * verified[..., None], column * side_by_side
        if side_by_side:
            route = np.concatenate([route * (side == i)[..., None] for i in (0, 1)], axis=-1)
        known = scatter(totals * verified, unverified, members.shape[1])
        lost = np.take_along_axis((totals > 0) & ~verified & (known == 0), unverified, 1)
        unknown = np.any((route != 0) & lost[..., None], axis=1)
        classes = layout.status[members] + 3 * side
        return cls(members, totals, squares, verified, unverified, classes, route, unknown)

    def take(self, rows: Integers) -> Problems:
        return Problems(*(x[rows] for x in attrs.astuple(self, recurse=False)))

    def _of_stratum(self, values: Floats) -> Floats:
        """For each total, the sum of these values over its stratum of verification."""
        summed = scatter(values, self.unverified, values.shape[-1])
        return np.take_along_axis(summed, np.broadcast_to(self.unverified, values.shape), -1)

    def _raising(self, totals: Floats) -> Floats:
        """The unverified for each verified subject like them."""
        if np.all(self.unverified == totals.shape[-1] - 1):
            return np.zeros(totals.shape)
        known, unknown = (self._of_stratum(totals * x) for x in (self.verified, ~self.verified))
        return over(unknown, known)

    def cells(self, totals: Floats) -> Floats:
        """Correct first, and collapse afterwards. The cells become the first axis."""
        corrected = totals * (1 + self._raising(totals))
        return np.moveaxis((corrected[..., None, :] @ self.route)[..., 0, :], -1, 0)

    def observed(self) -> Floats:
        return np.where(self.unknown.T, np.nan, self.cells(self.totals))

    def pull_back(self, totals: Floats, slopes: Floats) -> Floats:
        """From a function's slopes in the cells to those in the totals, through the correction."""
        direct: Floats = (self.route @ slopes[..., None])[..., 0]
        if not (raising := self._raising(totals)).any():
            return direct
        usual = over(self._of_stratum(totals * direct), self._of_stratum(totals * self.verified))
        return np.where(self.verified, direct + raising * (direct - usual), usual)

    def noise(self, extra: Floats) -> Floats:
        """Roughly how much each cell varies, were `extra` added to the squares."""
        squares = (self.squares + extra) * (1 + self._raising(self.totals)) ** 2
        return np.sqrt((squares[:, None] @ self.route**2)[:, 0].T)


@attrs.frozen(eq=False)
class Kinds:
    """The kinds of row behind each problem: rows of one total and about one weight."""

    count: Floats  # Kish's, so that count * weight and count * weight**2 are the true sums
    weight: Floats  # zero for a blank
    total: Integers  # its column among the problem's totals

    @classmethod
    def of(cls, design: Design, layout: Layout, parts: Integers, members: Integers) -> Kinds:
        weights, squares = design.rows.weight[layout.rows], design.rows.square[layout.rows]
        of_row, size = layout.total_of_row, len(layout.part)
        classes = weight_classes(squares / weights)
        classes = classes - classes.min(initial=0) // 8 * 8
        varied = sums(of_row[numbered(of_row, classes)[1]], None, size) > _MOST_CLASSES
        kind, examples = numbered(of_row, np.where(varied[of_row], classes // 8, classes))
        summed = sums(kind, weights)
        weight = sums(kind, squares) / summed
        unseen = np.flatnonzero(layout.heaviest > 0)
        total = np.concatenate([of_row[examples], unseen])
        count = np.concatenate([summed / weight, np.zeros(len(unseen))])
        weight = np.concatenate([weight, layout.heaviest[unseen]])
        order = np.argsort(total, kind="stable")
        items, _ = _gather(layout.part[total[order]], parts)
        return cls(
            np.append(count[order], 0)[items],
            np.append(weight[order], 0)[items],
            _places(np.append(total[order], -1)[items], members, size),
        )

    def take(self, rows: Integers) -> Kinds:
        return Kinds(self.count[rows], self.weight[rows], self.total[rows])
