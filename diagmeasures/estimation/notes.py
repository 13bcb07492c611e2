"""Why a value is undefined or infinite, and when it should be read with care."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from diagmeasures.core import rao_scott
from diagmeasures.core.errors import OptionError, describe_exception, listing
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.messages import Note
from diagmeasures.core.table import (
    CELLS,
    Table,
    cells_of,
    prevalence_is_fixed,
    take,
    unchecked,
    with_cells,
)
from diagmeasures.core.traits import traits_of
from diagmeasures.inference.arrays import Flags, Floats, Real
from diagmeasures.inference.rao_scott import ENOUGH_CLUSTERS, Correction

_CELL_WORDS = ("true positives", "false positives", "false negatives", "true negatives")
_MARGINS = {
    "diseased subjects (tp + fn = 0)": (0, 2),
    "healthy subjects (fp + tn = 0)": (1, 3),
    "positive results (tp + fp = 0)": (0, 1),
    "negative results (fn + tn = 0)": (2, 3),
}
FIXED_PREVALENCE = "Depends on prevalence, which this case-control design fixed."
FIXED = "Fixed by the design: neither estimated nor tested."
FEW_CLUSTERS = "In effect fewer than 10 clusters inform this, so its interval and p are rough."
SAFEGUARD = (
    f"In effect fewer than {ENOUGH_CLUSTERS} clusters hold an error, so the design effect includes "
    "an imagined one that runs through a cluster."
)
ONE_CLUSTER = "No limits or p: all the cases, or all the non-cases, lie in a single cluster."
NO_DF = "No limits or p: the rows that this rests on have no more sampling units than strata."
OUTSIDE = "The value lies outside the bounds that the measure declares."
SMALL_COUNTS = Note(
    "An expected count is under 5, so p is approximate; see method exact.", option="method"
)


class Notes:
    """Notes for each of many tables. Most have none, so they are added by mask."""

    def __init__(self, size: int) -> None:
        self.each: list[tuple[str, ...]] = [()] * size

    def add(self, where: Flags | Literal[True], note: str | Callable[[int], str]) -> None:
        """Add a note to these tables. It may be a function of the position, and may be empty."""
        positions = range(len(self.each)) if where is True else where.nonzero()[0].tolist()
        for position in positions:
            text = note if isinstance(note, str) else note(position)
            if text:
                self.each[position] += (text,)


def add_of_correction(notes: Notes, correction: Correction) -> None:
    """Note where the design leaves no limits, and where the safeguard acts on clusters."""
    notes.add(correction.in_one_cluster, ONE_CLUSTER)
    notes.add(~correction.in_one_cluster & ~correction.has_limits, NO_DF)
    has_clusters = np.isfinite(correction.df)
    notes.add(correction.has_limits & has_clusters & correction.is_safeguarded, SAFEGUARD)


def why_no_limits(measure: BaseMeasure, table: Table) -> list[str]:
    """Return for each table the reason, if any, that its design leaves the measure no limits."""
    correction = rao_scott.correction(measure, table)
    reasons = np.where(correction.has_limits, "", NO_DF)
    return list(np.where(correction.in_one_cluster, ONE_CLUSTER, reasons).tolist())


def empty_cells(table: Table, position: int) -> str:
    """Return one table's empty cells, in words that follow "there are no"."""
    cells = zip(CELLS, _CELL_WORDS, cells_of(table.study), strict=True)
    empty = [f"{words} ({name} = 0)" for name, words, counts in cells if counts[position] == 0]
    return listing(empty, joiner="and no")


def empty_groups(table: Table, position: int) -> str:
    """Return one table's empty rows and columns, in words that follow "there are no"."""
    is_empty = [counts[position] == 0 for counts in cells_of(table.study)]
    if all(is_empty):
        return "subjects"
    empty = [words for words, (i, j) in _MARGINS.items() if is_empty[i] and is_empty[j]]
    return listing(empty, joiner="and no")


def is_fixed(measure: BaseMeasure, table: Table) -> bool:
    """Return whether the design, not the data, sets the measure's value."""
    return not traits_of(measure).uses_results and prevalence_is_fixed(table)


def not_estimated(measure: BaseMeasure, action: str) -> OptionError:
    return OptionError(
        f"A case-control design or a given prevalence fixes {measure.name}, so it cannot be "
        f"{action}.",
        "Use a cohort in which it is estimated.",
        option="measures",
    )


def few_clusters(measure: BaseMeasure, table: Table) -> Flags:
    """Return for each table whether a class that the measure depends on lies in few clusters."""
    sampling = table.origin.sampling
    traits = traits_of(measure)
    if sampling is None or is_fixed(measure, table):
        return np.zeros(table.tp.size, dtype=bool)
    # The columns are the effective clusters of the diseased, the healthy and everybody.
    clusters = sampling.clusters()[:, [traits.uses_sensitivity, traits.uses_specificity, True]]
    has_few: Flags = np.logical_or.reduce(are_few(clusters), axis=1)
    return has_few


def are_few(clusters: Real) -> Flags:
    return np.logical_and(clusters > 0, clusters < 10 - 1e-9)


def unverified(gap: str) -> str:
    return f"Undefined: nobody was verified among those with {gap}."


def outside(measure: BaseMeasure, values: Real) -> Flags:
    """Return whether each value lies outside the measure's bounds, by more than rounding."""
    low, high = measure.bounds
    slack = 1e-9 * (1 + np.abs(values))
    is_outside: Flags = np.logical_or(values < low - slack, values > high + slack)
    return is_outside


def no_width(method: str) -> str:
    return f"The {method} interval has no width here, which overstates the certainty."


def raised(error: BaseException) -> str:
    return f"The measure raised {describe_exception(error)}"


def undefined(measure: BaseMeasure, table: Table, position: int) -> str:
    """Return why the measure is undefined in the table at this position."""
    sampling = table.origin.sampling
    if sampling is not None and (gap := sampling.take(np.array([position])).gaps()[0]):
        return unverified(gap)
    if groups := empty_groups(table, position):
        return f"Undefined: there are no {groups}."
    if cells := empty_cells(table, position):
        return f"Undefined: there are no {cells}."
    try:
        measure.estimate(take(table, position))
    except Exception as error:
        return raised(error)
    return "Undefined: the measure's formula gives no value for this table."


def infinite(measure: BaseMeasure, table: Table) -> Callable[[int], str]:
    """Return a function that says why the measure is infinite in the table at a position.

    It names the empty cells that alone make the value infinite, or else all the empty cells.
    """
    cells = np.array(cells_of(table.study))  # (4, tables)
    filled = np.where(cells == 0, 1e-6, cells)

    def is_infinite(counts: Floats) -> Flags:
        return np.isinf(measure.estimate(with_cells(table, counts)))

    is_infinite_anyway = is_infinite(filled)
    only_one_cell = np.eye(4, dtype=bool)[..., None]
    is_cause = np.array([is_infinite(np.where(only, cells, filled)) for only in only_one_cell])
    with_causes_empty = unchecked(np.where(is_cause | ~is_cause.any(axis=0), cells, filled))

    def reason(position: int) -> str:
        if is_infinite_anyway[position]:
            return "Infinite for this table."
        return f"Infinite: there are no {empty_cells(with_causes_empty, position)}."

    return reason
