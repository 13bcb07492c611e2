"""An area under a curve as a function of totals, which lets it use every design.

A case's placement is the share of controls below it, and a control's the share of cases above it.
The mean of either is the area, and to first order the area moves by what both means move. They
are laid out as the sensitivity and specificity of a table to which each row adds fractions.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from itertools import product

import attrs
import numpy as np

from diagmeasures.core.origin import Statistic
from diagmeasures.inference.arrays import Floats, Integers, Limits, over, sums
from diagmeasures.study import unseen
from diagmeasures.study.design import DISEASED, HEALTHY, UNVERIFIED, Design, Rows, numbered
from diagmeasures.study.layout import Layout
from diagmeasures.study.sampled import Sampled

# From each class's weight at each distinct score: the placement there of a case and of a control.
Placer = Callable[[Floats, Floats], Limits]

_BINS = 4  # to a standard deviation, when rows are pooled: that loses 0.5% of their variance


@attrs.frozen(eq=False)
class Placements:
    design: Design
    used: Integers
    rows: Rows
    # A row for each status but UNVERIFIED: the placement that every row would have in that class.
    # For two markers it is the first's minus the second's.
    placements: Floats
    areas: Floats  # by marker and group
    values: Floats  # by group: the area, or the difference
    span: float  # no placement lies farther from 0

    @classmethod
    def of(
        cls, design: Design, scores: list[Floats], by_group: list[Integers], place: Placer
    ) -> Placements:
        used = np.concatenate(by_group)
        rows = design.rows.take(used)
        weights, found = rows.corrected(), np.zeros((len(scores), 2, len(used)))
        areas = np.full((len(scores), design.groups), np.nan)
        ends = np.cumsum([len(x) for x in by_group])
        for group, members in enumerate(by_group):
            own = slice(ends[group] - len(members), ends[group])
            ill, well = (weights[own] * (rows.status[own] == x) for x in (DISEASED, HEALTHY))
            for marker, values in enumerate(scores if ill.any() and well.any() else ()):
                _, rank = np.unique(values[members], return_inverse=True)
                found[marker, :, own] = [x[rank] for x in place(sums(rank, ill), sums(rank, well))]
                areas[marker, group] = np.average(found[marker, DISEASED, own], weights=ill)
        areas = np.round(areas, 14)  # sums of weights may miss 0, a half or 1 by a last digit
        signs = np.array([1.0, -1.0])[: len(scores)]
        placements = np.tensordot(signs, found, 1)
        span = max(np.abs(placements).max(initial=0), 1.0)
        return cls(design, used, rows, placements, areas, signs @ areas, span)

    def statistic(self, *sides: Integers) -> Statistic:
        """Each group's value; or, for the groups on two sides, the first's minus the second's."""
        groups = sides or (np.arange(len(self.values)),)

        def estimates(cells: Floats, problems: Integers) -> list[Floats]:
            found = []
            for side, members in enumerate(groups):
                tp, fp, fn, tn = cells[4 * side : 4 * side + 4]
                means = 2 * (tp / (tp + fn) + tn / (fp + tn)) - 2  # undoes `_route`'s scaling
                found.append(means * self.span - self.values[members[problems]])
            return found

        return Statistic(estimates, combine=lambda values: reduce(np.subtract, values))

    def errors(self, *sides: Integers) -> Floats:
        """Of that statistic. Every row keeps its own placement."""
        exact = self._sampled(np.arange(len(self.used)), with_unseen=False)
        tp, fp, fn, tn = exact.cells()
        ill, well = (tp + fn) ** 2 / 2, (fp + tn) ** 2 / 2
        slopes = self.span * np.array([fn / ill, -tn / well, -tp / ill, fp / well]).T
        if sides:
            exact, slopes = exact.between(*sides), np.hstack([slopes[sides[0]], -slopes[sides[1]]])
        return np.sqrt(exact.variance(slopes))

    def sampled(self) -> Sampled:
        """For limits, with rows of nearly the same placement pooled."""
        rows, own = self.rows, self._own()
        kind = rows.group * 3 + rows.status
        sizes = sums(kind, rows.weight)
        centred = own - over(sums(kind, rows.weight * own), sizes)[kind]
        spread = np.sqrt(over(sums(kind, rows.weight * centred**2), sizes))
        bins = np.floor(_BINS * over(centred, np.maximum(spread[kind], 1e-6))).astype(np.intp)
        return self._sampled(bins - bins.min(initial=0), with_unseen=True)

    def _own(self) -> Floats:
        status = self.rows.status
        return np.where(status == UNVERIFIED, 0, np.choose(status % 2, self.placements))

    def _sampled(self, bins: Integers, with_unseen: bool) -> Sampled:
        rows = self.rows
        total, examples = numbered(rows.alike, rows.status, bins * (rows.status != UNVERIFIED))
        placement = sums(total, rows.weight * self._own()) / sums(total, rows.weight)
        seen = examples, rows.status[examples], placement, np.zeros(len(examples))
        examples, status, placement, heaviest = (
            np.concatenate(x)
            for x in zip(seen, *(self._unseen() if with_unseen else ()), strict=True)
        )
        layout = Layout(
            self.used,
            total,
            rows.group[examples],
            status,
            rows.alike[examples],
            _route(status, placement / self.span),
            heaviest,
            self.design.gaps(self.used),
        )
        return Sampled.of(self.design, [layout])

    def _unseen(self) -> list[tuple[Integers, Integers, Floats, Floats]]:
        """Any row could have been a case, or a control, and would then have moved the area.

        In each stratum of verification and each direction, one stands for all such rows, at the
        root mean square of their distances. The farthest would make intervals needlessly wide.
        Gives a row of the stratum, the class, the placement and the weight.
        """
        rows, groups = self.rows, self.design.groups
        found: list[tuple[Integers, Integers, Floats, Floats]] = []
        weight, centre = rows.square / rows.weight, np.nan_to_num(self.values)[rows.group]
        by_reference = unseen.weights_follow_reference(rows, groups)[rows.group]
        by_class = unseen.telling_weight(rows.group * 3 + rows.status, rows, 3 * groups)
        stratum, examples = numbered(rows.alike)
        for status, sign in product((DISEASED, HEALTHY), (1, -1)):
            possible = np.where(by_reference, by_class[rows.group * 3 + status], weight)
            distance = sign * (self.placements[status] - centre)
            possible = np.where(possible > 0, possible, weight) * (distance > 0)
            pull = rows.weight * possible
            reach = np.sqrt(over(sums(stratum, pull * distance**2), sums(stratum, pull)))
            heaviest = over(sums(stratum, pull * possible), sums(stratum, pull))
            classes = np.full(len(examples), status)
            found.append((examples, classes, centre[examples] + sign * reach, heaviest))
        return found


def _route(status: Integers, placement: Floats) -> Floats:
    right = (placement + 1) / 2  # a difference of placements may be negative, and a cell may not
    ill, well = status == DISEASED, status == HEALTHY
    return np.column_stack([ill * right, well * (1 - right), ill * (1 - right), well * right])
