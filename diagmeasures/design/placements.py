"""Areas under ROC curves under a sampling design, from the rows' placement values.

A case's placement is the share of controls below it, and a control's the share of cases above it.
The weighted mean of either is the area. A row's influence on the area is its placement less the
area, over its class's total weight, and linearisation turns those influences into a variance.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import attrs
import numpy as np

from diagmeasures.core.errors import listing
from diagmeasures.design.design import (
    DISEASED,
    HEALTHY,
    SET_ASIDE,
    UNVERIFIED,
    Design,
    Rows,
    numbered,
)
from diagmeasures.design.linearisation import Linearisation, sparse
from diagmeasures.design.ranking import Covariance, Ranking
from diagmeasures.design.scored import DesignScores
from diagmeasures.design.unit_weights import unit_weights
from diagmeasures.inference import auc
from diagmeasures.inference.arrays import (
    Floats,
    Integers,
    Limits,
    divide_or_zero,
    ignoring_float_errors,
    sums,
)
from diagmeasures.inference.rao_scott import Correction

if TYPE_CHECKING:
    from scipy.sparse import csr_array


_NO_VARIANCE = 1e-20  # what rounding leaves of none


@attrs.frozen
class Curve:
    """The part of a ROC curve whose mean height is wanted: by default, all of it."""

    # From each class's weight at each distinct score: the placement there of a case and a control.
    place: Callable[[Floats, Floats], Limits] = auc.whole_placements
    shares: tuple[float, float] = (1.0, 1.0)  # of the cases and of the controls that lie in it


@attrs.frozen(eq=False, slots=False)
class DesignAreas:
    """Some markers' areas in every group. Arrays by class have the cases, and then the controls."""

    design: Design
    scores: list[Floats]
    rows_by_group: list[Integers]
    curve: Curve

    @cached_property
    def rankings(self) -> list[Ranking]:
        with ignoring_float_errors():
            return [x for marker in range(len(self.scores)) for x in self._rankings(marker)]

    @ignoring_float_errors()
    def covariance(self, members: Sequence[int]) -> Covariance:
        linearisation = self._linearisation
        groups = np.mod(members, self.design.groups)
        all_rows = self._marks[np.unique(groups)].sum(axis=0)
        everybody = linearisation.spread(all_rows[None], np.arange(len(all_rows))[None])
        matrix = linearisation.covariance(self._influences[list(members)])
        matrix *= linearisation.unbiasing(everybody)
        if self.design.rows.cluster is None:
            return Covariance(matrix)
        df = float(linearisation.degrees_of_freedom(everybody)[0])
        if len(set(groups)) > 1:
            own_dfs = np.array([self.rankings[member].df for member in members])
            df = min(df, _pooled_df(np.diag(matrix), own_dfs))
        return Covariance(matrix, df)

    def _rankings(self, marker: int) -> list[Ranking]:
        groups = self.design.groups
        influences = self._influences[marker * groups : (marker + 1) * groups]
        variance = self._linearisation.variance(influences)
        variance *= self._linearisation.unbiasing(self._marks)
        variance[variance < _NO_VARIANCE] = 0
        _, areas = self._placed[marker]
        correction = self._correction(areas, variance)
        effects = correction.design_effect
        subjects = self._by_class(self._rows.subjects)
        gaps = [listing(x, joiner="or", separator="; ") for x in self.design.gaps(self._used)]
        rankings = []
        for group, (members, gap) in enumerate(zip(self.rows_by_group, gaps, strict=True)):
            area = np.nan if gap else areas[group]
            is_defined = not np.isnan(area)
            rankings.append(
                Ranking(
                    area=area,
                    error=variance[group] ** 0.5 if is_defined else np.nan,
                    subjects=tuple(subjects[group]),
                    sizes=tuple(self._sizes[group]),
                    scored=DesignScores(self.design.within(members), self.scores[marker][members]),
                    has_design=bool(self.design.option_names),
                    design_effect=effects[group] if is_defined else np.nan,
                    df=correction.df[group] if is_defined else np.nan,
                    in_one_cluster=correction.in_one_cluster[group],
                    clusters=self._effective_clusters[group].min(),
                    gap=gap,
                )
            )
        return rankings

    def _correction(self, areas: Floats, variance: Floats) -> Correction:
        """Return the design effect d = (V + sum of a v) / (V1 + sum of v), and at least 1.

        V1 is Newcombe's variance at the classes' sizes n. The safeguard of `design_effect` adds
        v = (area / n)^2 for one imagined subject on the wrong side of the whole other class.
        """
        groups = self.design.groups
        if not self.design.option_names:
            return Correction.none(groups)
        one_error = (np.maximum(areas, 1 - areas)[:, None] / self._sizes) ** 2
        cluster_size = np.maximum(self._typical_weight / self._unit_weight, 1)
        df = np.full(groups, np.inf)
        in_one_cluster = np.zeros(groups, dtype=bool)
        if self._rows.cluster is not None:
            df = self._linearisation.degrees_of_freedom(self._marks)
            in_one_cluster = np.any(self._over_clusters(0) == 1, axis=1)
        return Correction(
            variance=variance,
            linearised_variance=variance,
            independent_variance=auc.model_variance(areas, *self._sizes.T),
            imagined=(cluster_size * one_error).sum(axis=1),
            imagined_independent=one_error.sum(axis=1),
            least_effect=np.ones(groups),
            df=df,
            is_safeguarded=np.ones(groups, dtype=bool),
            in_one_cluster=in_one_cluster,
        )

    @cached_property
    def _used(self) -> Integers:
        return np.concatenate(self.rows_by_group)

    @cached_property
    def _rows(self) -> Rows:
        return self.design.rows.take(self._used)

    @cached_property
    def _corrected(self) -> Floats:
        return self._rows.corrected_weights()

    @cached_property
    def _classified(self) -> Integers:
        """Return the positions of the rows that are cases or controls."""
        return np.flatnonzero(self._rows.status < SET_ASIDE)

    @cached_property
    def _class_of_row(self) -> Integers:
        """Return the class of each of those rows, numbered apart for each group."""
        return (2 * self._rows.group + self._rows.status)[self._classified]

    def _by_class(self, values: Floats) -> Floats:
        """Return the sums of the rows' values, shaped (groups, classes)."""
        width = 2 * self.design.groups
        return sums(self._class_of_row, values[self._classified], width).reshape(-1, 2)

    @cached_property
    def _linearisation(self) -> Linearisation:
        every_row = np.arange(len(self._used))
        return Linearisation.of(self.design, self._used, every_row, len(every_row))

    def _by_group(self, values: Floats) -> csr_array:
        """Return the matrix that has each row's value in the line of its group."""
        shape = self.design.groups, len(values)
        return sparse(values, self._rows.group, np.arange(len(values)), shape)

    @cached_property
    def _marks(self) -> csr_array:
        return self._by_group(np.ones(len(self._used)))

    @cached_property
    def _placed(self) -> list[tuple[Floats, Floats]]:
        """Return for each marker every row's placement, and every group's area."""
        return [self._place(values[self._used]) for values in self.scores]

    def _place(self, values: Floats) -> tuple[Floats, Floats]:
        status = self._rows.status
        weights = self._corrected
        placements = np.zeros(len(values))
        areas = np.full(self.design.groups, np.nan)
        ends = self._rows.group[self._classified].searchsorted(np.arange(1, len(areas)))
        for group, rows in enumerate(np.split(self._classified, ends)):
            cases, controls = (weights[rows] * (status[rows] == x) for x in (DISEASED, HEALTHY))
            if not (cases.any() and controls.any()):
                continue
            _, rank = np.unique(values[rows], return_inverse=True)
            of_case, of_control = self.curve.place(sums(rank, cases), sums(rank, controls))
            placements[rows] = np.where(cases > 0, of_case[rank], of_control[rank])
            areas[group] = np.average(placements[rows], weights=cases)
        # Sums of weights may miss 0, a half or 1 by a last digit.
        return placements, np.round(areas, 14)

    @cached_property
    def _influences(self) -> csr_array:
        """Return the slope of each area, by marker and then group, in the weight of each row."""
        from scipy.sparse import csr_array, vstack

        rows = self._rows
        classified = self._classified
        stratum = rows.verification_stratum
        class_weight = self._by_class(self._corrected).ravel()[self._class_of_row]
        verified_weight = rows.weight * (rows.status != UNVERIFIED)
        matrices = []
        for placements, areas in self._placed:
            direct = np.zeros(len(placements))
            deviations = np.nan_to_num(placements - areas[rows.group])[classified]
            direct[classified] = np.where(np.abs(deviations) > 1e-13, deviations, 0) / class_weight
            # An unverified row adds to the area as the verified of its stratum do on average.
            mean = divide_or_zero(
                sums(stratum, verified_weight * direct), sums(stratum, verified_weight)
            )[stratum]
            matrices.append(self._by_group(mean + rows.inflation() * (direct - mean)))
        return csr_array(vstack(matrices, format="csr"))

    @cached_property
    def _unit_weight(self) -> Floats:
        """Return the heavier of each class's own and its group's Kish weight.

        Where weights follow the reference, as with a sample of controls, it is the class's own.
        """
        rows = self._rows.corrected().take(self._classified)
        groups = self.design.groups
        return unit_weights(rows, rows.group, np.arange(groups), groups)[:, :2]

    @cached_property
    def _sizes(self) -> Floats:
        sizes: Floats = self._by_class(self._corrected) / self._unit_weight * self.curve.shares
        return sizes

    @cached_property
    def _clusters(self) -> tuple[Integers, Floats]:
        """Return the class, and the corrected weight, of each class's part of each cluster."""
        assert self._rows.cluster is not None
        part, examples = numbered(self._class_of_row, self._rows.cluster[self._classified])
        return self._class_of_row[examples], sums(part, self._corrected[self._classified])

    def _over_clusters(self, power: int) -> Floats:
        """Return by class the sum of this power of its clusters' weights."""
        classes, weights = self._clusters
        return sums(classes, weights**power, 2 * self.design.groups).reshape(-1, 2)

    @cached_property
    def _typical_weight(self) -> Floats:
        """Return sum(W^3) / sum(W^2) by class, where W is a sampling unit's weight in it."""
        if self._rows.cluster is None:
            raised = self._rows.corrected()
            return divide_or_zero(self._by_class(raised.cube), self._by_class(raised.square))
        return divide_or_zero(self._over_clusters(3), self._over_clusters(2))

    @cached_property
    def _effective_clusters(self) -> Floats:
        if self._rows.cluster is None:
            return np.full((self.design.groups, 2), np.inf)
        return divide_or_zero(self._over_clusters(1) ** 2, self._over_clusters(2))


def _pooled_df(variances: Floats, dfs: Floats) -> float:
    """Return the degrees of freedom for the contrasts between k groups, each with its own.

    That is k (k - 1) / 2 over the sum of (1 - h)^2 / df, where h is a group's share of the total
    precision. For two groups it is Satterthwaite's.
    """
    precision = 1 / np.maximum(variances, 1e-300)
    shares = precision / precision.sum()
    count = len(variances)
    return float(count * (count - 1) / 2 / np.sum((1 - shares) ** 2 / dfs))
