"""Every reader's value in every modality, and its covariances from leaving out each case."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.analyses.compare_readers.readings import Readings
from diagmeasures.core.errors import blaming
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import at_prevalence, unchecked
from diagmeasures.estimation import choosing
from diagmeasures.estimation.choosing import Common
from diagmeasures.inference.arrays import Floats, Integers, scatter, sums


@attrs.frozen(eq=False)
class Jackknife:
    values: Floats  # by modality and reader
    without: Floats  # the same, and then by the unit that was left out

    def covariances(self) -> Floats:
        """By modality and reader, twice over."""
        units = self.without.shape[-1]
        if units < 2:
            return np.full(self.values.shape * 2, np.nan)
        centred = self.without - self.without.mean(axis=-1, keepdims=True)
        found: Floats = np.tensordot(centred, centred, (2, 2)) * (units - 1) / units
        return found


def _cells(readings: Readings) -> Floats:
    """By cell, modality, reader and unit."""
    ill, scores = readings.diseased, readings.scores
    held = np.array([(scores == result) & truth for result in (1, 0) for truth in (ill, ~ill)])
    return scatter(held * readings.weight, readings.unit, int(readings.unit.max()) + 1)


def of_measure(readings: Readings, measure: BaseMeasure, common: Common) -> Jackknife:
    cells, traits = _cells(readings), choosing.depends(measure)
    totals = cells.sum(axis=-1, keepdims=True)
    # A measure of one class rests on that class's cases alone.
    uses = np.array([traits.uses_sensitivity, traits.uses_specificity])
    used = np.where(readings.diseased, *(uses | traits.moves_with_prevalence))
    left_out = np.unique(readings.unit[used])
    table = unchecked(np.concatenate([totals, totals - cells[..., left_out]], -1), common.design)
    prevalence: float | Floats | None = common.prevalence
    if prevalence is None and common.design == "case-control":
        prevalence = table.prevalence[..., :1]
    with blaming(measure.name):
        values = measure.estimate(at_prevalence(table, prevalence))
    return Jackknife(values[..., 0], values[..., 1:])


def of_area(readings: Readings) -> Jackknife:
    units = int(readings.unit.max()) + 1
    found = np.empty((*readings.scores.shape[:2], 1 + units))
    for place in np.ndindex(found.shape[:2]):
        read = ~np.isnan(readings.scores[place])
        ill, weight, unit = readings.diseased[read], readings.weight[read], readings.unit[read]
        rank = np.unique(readings.scores[place][read], return_inverse=True)[1]
        cases, controls = weight * ill, weight * ~ill
        wins = cases * _below(rank, controls)
        losses = controls * (cases.sum() - _below(rank, cases))
        # A pair within one cluster is among both its wins and its losses.
        within = _below(unit * len(rank) + rank, controls) - _before(unit, controls)
        pairs = np.append(0, sums(unit, wins + losses - cases * within, units))
        sizes = [x.sum() - np.append(0, sums(unit, x, units)) for x in (cases, controls)]
        possible = sizes[0] * sizes[1]
        found[place] = (
            np.where(possible > 1e-12 * possible[0], wins.sum() - pairs, np.nan) / possible
        )
    return Jackknife(found[..., 0], found[..., 1:])


def _before(key: Integers, weights: Floats) -> Floats:
    """For each row, the weight of the rows that have a smaller key."""
    rank = np.unique(key, return_inverse=True)[1]
    return np.append(0, np.cumsum(sums(rank, weights)))[rank]


def _below(key: Integers, weights: Floats) -> Floats:
    """The same, with ties as halves."""
    found: Floats = (_before(key, weights) + weights.sum() - _before(-key, weights)) / 2
    return found
