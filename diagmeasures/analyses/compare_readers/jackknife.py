"""Every reader's value in every modality, and its covariances from leaving out each case.

A unit is what was sampled, and so what is left out: a case, or a cluster of cases.
"""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.analyses.compare_readers.readings import Readings
from diagmeasures.core.errors import blaming
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import at_prevalence, unchecked
from diagmeasures.estimation import choosing
from diagmeasures.estimation.choosing import CommonOptions
from diagmeasures.inference.arrays import Flags, Floats, Integers, scatter, sums


@attrs.frozen(eq=False)
class Jackknife:
    values: Floats  # (modalities, readers)
    replicates: Floats  # (modalities, readers, units): the values without each unit

    @property
    def units(self) -> int:
        return int(self.replicates.shape[-1])

    def covariances(self) -> Floats:
        """Return (n - 1) / n times the centred replicates' sums of products, for n units.

        The shape is (modalities, readers, modalities, readers).
        """
        if self.units < 2:
            return np.full((*self.values.shape, *self.values.shape), np.nan)
        centred = self.replicates - self.replicates.mean(axis=-1, keepdims=True)
        products: Floats = np.tensordot(centred, centred, (2, 2))
        return products * (self.units - 1) / self.units


def of_measure(readings: Readings, measure: BaseMeasure, common: CommonOptions) -> Jackknife:
    traits = choosing.traits_or_raise(measure)
    # A measure of one class rests on that class's cases alone.
    uses_diseased = traits.uses_sensitivity or traits.moves_with_prevalence
    uses_healthy = traits.uses_specificity or traits.moves_with_prevalence
    is_used = np.where(readings.diseased, uses_diseased, uses_healthy)
    used_units = np.unique(readings.unit[is_used])

    cells = _cells_by_unit(readings)
    totals = cells.sum(axis=-1, keepdims=True)
    # Along the last axis: the whole sample's table, and then that without each unit.
    tables = unchecked(np.concatenate([totals, totals - cells[..., used_units]], -1), common.design)
    prevalence: float | Floats | None = common.prevalence
    if prevalence is None and common.design == "case-control":
        prevalence = tables.prevalence[..., :1]
    with blaming(measure.name):
        values = measure.estimate(at_prevalence(tables, prevalence))
    return Jackknife(values[..., 0], values[..., 1:])


def _cells_by_unit(readings: Readings) -> Floats:
    """Return the weights of tp, fp, fn and tn, shaped (4, modalities, readers, units)."""
    diseased = readings.diseased
    positive = readings.scores == 1
    negative = readings.scores == 0
    in_cell = np.array(
        [positive & diseased, positive & ~diseased, negative & diseased, negative & ~diseased]
    )
    return scatter(in_cell * readings.weight, readings.unit, readings.units)


def of_auc(readings: Readings) -> Jackknife:
    modalities, readers, _ = readings.scores.shape
    areas = np.empty((modalities, readers, 1 + readings.units))
    for modality, reader in np.ndindex(modalities, readers):
        ratings = readings.scores[modality, reader]
        was_read = ~np.isnan(ratings)
        areas[modality, reader] = _auc_and_replicates(
            ratings[was_read],
            readings.diseased[was_read],
            readings.weight[was_read],
            readings.unit[was_read],
            readings.units,
        )
    return Jackknife(areas[..., 0], areas[..., 1:])


def _auc_and_replicates(
    ratings: Floats, is_diseased: Flags, weight: Floats, unit: Integers, units: int
) -> Floats:
    """Return one reader's Mann-Whitney AUC, and then the AUC without each unit.

    The AUC is the weight of the concordant pairs of a diseased and a healthy case, with ties as
    halves, over that of all such pairs. Leaving out a unit takes away the pairs that it is in, so
    nothing is ranked again. The arrays have an entry for each case.
    """
    rank = np.unique(ratings, return_inverse=True)[1]
    diseased = weight * is_diseased
    healthy = weight * ~is_diseased
    # The weight of the concordant pairs that each case is in.
    as_diseased = diseased * _weight_below_with_ties(rank, healthy)
    as_healthy = healthy * (diseased.sum() - _weight_below_with_ties(rank, diseased))
    # A pair within one cluster is in both of those, and must be taken away only once.
    by_unit_then_rank = unit * len(rank) + rank
    below_in_unit = _weight_below_with_ties(by_unit_then_rank, healthy)
    below_in_unit -= _weight_below(unit, healthy)

    def left_out(values: Floats) -> Floats:
        return np.append(0, sums(unit, values, units))

    concordant = as_diseased.sum() - left_out(as_diseased + as_healthy - diseased * below_in_unit)
    pairs = (diseased.sum() - left_out(diseased)) * (healthy.sum() - left_out(healthy))
    areas: Floats = np.where(pairs > 1e-12 * pairs[0], concordant, np.nan) / pairs
    return areas


def _weight_below(key: Integers, weights: Floats) -> Floats:
    """Return, for each row, the weight of the rows that have a smaller key."""
    rank = np.unique(key, return_inverse=True)[1]
    return np.append(0, np.cumsum(sums(rank, weights)))[rank]


def _weight_below_with_ties(key: Integers, weights: Floats) -> Floats:
    """Return, for each row, the weight with a smaller key plus half of that with the same key."""
    below = _weight_below(key, weights)
    above = _weight_below(-key, weights)
    with_ties: Floats = (below + weights.sum() - above) / 2
    return with_ties
