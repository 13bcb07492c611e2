"""Why a value is undefined or infinite, and when it should be read with care."""

from collections.abc import Callable
from typing import Any

import numpy as np

from diagmeasures.core.errors import OptionError, describe_exception, listing
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.sampling import prevalence_is_fixed
from diagmeasures.core.table import CELLS, Table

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
OUTSIDE = "The value lies outside the bounds that the measure declares."
SMALL_COUNTS = "An expected count is under 5, so p is approximate; see method exact."


class Notes:
    """Notes for each of many tables. Most have none, so they are added by mask."""

    def __init__(self, size: int) -> None:
        self.each: list[tuple[str, ...]] = [()] * size

    def add(self, where: Any, note: str | Callable[[int], str]) -> None:
        for position in range(len(self.each)) if where is True else where.nonzero()[0].tolist():
            if text := note if isinstance(note, str) else note(position):
                self.each[position] += (text,)


def empty_cells(table: Table, position: int, joiner: str = "and no") -> str:
    cells = zip(CELLS, _CELL_WORDS, table.study._cells, strict=True)
    return listing(
        (f"{words} ({name} = 0)" for name, words, x in cells if x[position] == 0), joiner=joiner
    )


def empty_groups(table: Table, position: int) -> str:
    empty = [cell[position] == 0 for cell in table.study._cells]
    if all(empty):
        return "subjects"
    return listing(
        (words for words, (i, j) in _MARGINS.items() if empty[i] and empty[j]), joiner="and no"
    )


def is_fixed(measure: BaseMeasure, table: Table) -> bool:
    """Whether the design, not the data, sets the measure's value."""
    return not measure._traits.uses_results and prevalence_is_fixed(table)


def not_estimated(measure: BaseMeasure, action: str) -> OptionError:
    return OptionError(
        f"A case-control design or a given prevalence fixes {measure.name}, so it cannot be "
        f"{action}. Use a cohort in which it is estimated."
    )


def few_clusters(measure: BaseMeasure, table: Table) -> Any:
    """For each table, whether a class that the measure depends on lies in few clusters."""
    design, traits = table._sampling, measure._traits
    if design is None or not design.clustered or is_fixed(measure, table):
        return np.zeros(np.size(table.tp), dtype=bool)
    units = design.units[:, [traits.uses_sensitivity, traits.uses_specificity, True]]
    return ((units > 0) & (units < 10 - 1e-9)).any(axis=1)


def outside(measure: BaseMeasure, values: Any) -> Any:
    slack = 1e-9 * (1 + np.abs(values))
    return (values < measure.bounds[0] - slack) | (values > measure.bounds[1] + slack)


def no_width(method: str) -> str:
    return f"The {method} interval has no width here, which overstates the certainty."


def raised(error: BaseException) -> str:
    return f"The measure raised {describe_exception(error)}"


def undefined(measure: BaseMeasure, table: Table, position: int) -> str:
    if any(np.isnan(cell[position]) for cell in table.study._cells):
        return "Undefined: among those with one of the two results, nobody was verified."
    if groups := empty_groups(table, position):
        return f"Undefined: there are no {groups}."
    if cells := empty_cells(table, position):
        return f"Undefined: there are no {cells}."
    try:
        measure.estimate(table._take(position))
    except Exception as error:
        return raised(error)
    return "Undefined: the measure's formula gives no value for this table."


def infinite(measure: BaseMeasure, table: Table) -> Callable[[int], str]:
    """Name the empty cells that matter: those without which the value would be finite."""
    cells = np.array(table.study._cells)
    filled = np.where(cells == 0, 1e-6, cells)

    def stays_infinite(values: Any) -> Any:
        study = Table._make(values, table.design)
        return np.isinf(
            measure.estimate(study if table._study is None else study._moved(table._target))
        )

    anyway = stays_infinite(filled)
    alone = np.array(
        [stays_infinite(np.where(np.arange(4)[:, None] == i, cells, filled)) for i in range(4)]
    )
    blamed = Table._make(np.where(alone | ~alone.any(axis=0), cells, filled))
    return lambda i: (
        "Infinite for this table."
        if anyway[i]
        else f"Infinite: there are no {empty_cells(blamed, i)}."
    )
