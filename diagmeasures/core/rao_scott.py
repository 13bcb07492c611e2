"""A measure's score interval, with Rao and Scott's correction where the table has a design."""

from collections.abc import Callable
from functools import singledispatch

import numpy as np

from diagmeasures.core import rates
from diagmeasures.core.facts import is_ratio
from diagmeasures.core.method import MeasureProtocol
from diagmeasures.core.sampling import Sample
from diagmeasures.core.table import Table, at_prevalence, prevalence_is_fixed, unchecked
from diagmeasures.core.traits import traits_of
from diagmeasures.inference.arrays import Floats, Integers, Limits, Real, ignoring_float_errors
from diagmeasures.inference.multinomial import Multinomial
from diagmeasures.inference.rao_scott import Correction
from diagmeasures.inference.score import Statistic

_USUAL_DEVIATE = 1.959963984540054  # at which the search for a p-value starts


@singledispatch
def underlying(measure: MeasureProtocol) -> MeasureProtocol:
    """Return the measure of which this one is declared to be a monotone function, or itself."""
    return measure


def _unchanged(values: Floats) -> Floats:
    return values


def statistic_of(
    measure: MeasureProtocol, tables: list[Table], combine: Callable[..., Floats] = _unchanged
) -> Statistic:
    """Return `combine` of the measure in each table, as a function of those tables' cells.

    Each table keeps its size, and its prevalence if that is fixed.
    """
    traits = traits_of(measure)
    is_fixed = traits.moves_with_prevalence and prevalence_is_fixed(tables[0])
    prevalences = [np.ravel(table.prevalence) for table in tables]
    sizes = [np.nan_to_num(np.ravel(table.n), nan=1.0) for table in tables]

    def estimate(side: int, cells: Floats, problems: Integers) -> Floats:
        own = cells[4 * side : 4 * side + 4]
        if traits.moves_with_size:
            own = own * (sizes[side][problems] / np.nansum(own, axis=0))
        if not is_fixed:
            return measure.estimate(unchecked(own, tables[side].design))
        # A class that is fixed at nobody may have any rate, since it is scaled to nothing.
        prevalence = prevalences[side][problems]
        is_absent = [prevalence == 0, prevalence == 1] * 2
        filled = [cell + absent for cell, absent in zip(own, is_absent, strict=True)]
        return measure.estimate(at_prevalence(unchecked(filled, tables[side].design), prevalence))

    def function(cells: Floats, problems: Integers) -> Floats:
        return combine(*(estimate(side, cells, problems) for side in range(len(tables))))

    return Statistic(function, rough=traits.rough)


def sample_of(table: Table) -> Sample:
    return table.origin.sampling or Multinomial.of_cells(rates.stacked(table.study))


def on_own_scale(measure: MeasureProtocol, table: Table) -> Statistic:
    """Return the measure on the scale of its jackknife, which for a ratio is the logarithm."""
    measure = underlying(measure)
    return statistic_of(measure, [table], np.log if is_ratio(measure) else _unchanged)


@ignoring_float_errors()
def correction(measure: MeasureProtocol, table: Table) -> Correction:
    return sample_of(table).correction(on_own_scale(measure, table))


def limits(measure: MeasureProtocol, table: Table, z: Real) -> Limits:
    """Return the limits of each table at each normal deviate, in the shape they broadcast to."""
    shape = np.broadcast_shapes(table.shape, np.shape(z))
    positions = np.broadcast_to(np.arange(table.tp.size).reshape(table.shape), shape).ravel()
    radius = correction(measure, table).take(positions).radius(np.broadcast_to(z, shape).ravel())
    problems = sample_of(table).score_problems(statistic_of(measure, [table]))
    estimate = np.ravel(measure.estimate(table))[positions]
    lower, upper = around(estimate, problems.take(positions).limits(radius))
    return lower.reshape(shape), upper.reshape(shape)


def around(estimate: Floats, limits: Limits) -> Limits:
    """Return limits that hold the estimate, which one at a bound may miss by rounding."""
    lower, upper = limits
    return np.where(estimate < lower, estimate, lower), np.where(estimate > upper, estimate, upper)


def deviate(measure: MeasureProtocol, table: Table, null: float) -> Floats:
    """Return the signed normal deviate at which the limits reach the null."""
    corrected = correction(measure, table)
    problems = sample_of(table).score_problems(statistic_of(measure, [table]))
    radius = problems.radius_at(np.full(table.tp.size, null), corrected.radius(_USUAL_DEVIATE))
    return corrected.deviate(radius).reshape(table.shape)
