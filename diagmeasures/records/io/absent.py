"""Find the plan's columns; and of one that is absent, say what else its name may be."""

import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress

from diagmeasures.core.errors import DataError, quoted
from diagmeasures.records.formula.terms import Comparison
from diagmeasures.records.io.cells import Cells, distinct, normalised
from diagmeasures.records.io.plan import NoSuchColumn, Plan, find_columns
from diagmeasures.records.vocabulary import as_text, fold

ROWS = 2_000  # in which the name is sought as a value


def find(
    plan: Plan, names: Sequence[object], where: str, first_rows: Callable[[], list[Cells]]
) -> tuple[dict[str, int], list[str]]:
    """As `find_columns`."""
    try:
        positions, notes = find_columns(plan.columns, names, where)
    except NoSuchColumn as error:
        error.args = (f"{error}{_hint(plan, error.column, names, first_rows)}",)
        raise
    _require_one_spelling(plan, positions)
    return positions, notes


def _require_one_spelling(plan: Plan, positions: dict[str, int]) -> None:
    """What an option says of `ct` would not reach the same column written as `CT`."""
    for named in filter(None, (*(label.column for label in plan.named), *plan.orders)):
        if twins := [x for x, i in positions.items() if x != named and i == positions.get(named)]:
            raise DataError(
                f"{quoted(named)} and {quoted(twins[0])} are one column. Spell it in one way, so "
                "that what you say of its values applies wherever it is used."
            )


def _hint(
    plan: Plan, column: str, names: Sequence[object], first_rows: Callable[[], list[Cells]]
) -> str:
    compared = [x for x in plan.atoms if isinstance(x, Comparison)]
    if column == "NA":
        return " To ask whether x is missing, write is.na(x)."
    if any(column in (x.left, x.right) and isinstance(x.left, str) for x in compared):
        return f' If {column} is a label, quote it: "{column}".'
    holder = None
    with suppress(Exception):  # a fault in some other column must not hide this one
        holder = _holder(column, names, first_rows())
    if holder is None:
        return ""
    found = f"\n{quoted(column)} is a value of {quoted(holder)}. "
    if column in plan.subset_columns:
        return (
            f"{found}The subset takes rows as they are in the data, before any are joined. To "
            "choose subjects by an assay, put the condition after the | as a group."
        )
    return (
        f"{found}For a row per subject and assay, pass names_from={holder!r}, with the columns of "
        f"the subject and the result as subject= and values_from= (--subject COLUMN --names-from "
        f"{shlex.quote(holder)} --values-from COLUMN)."
    )


def _holder(wanted: str, names: Sequence[object], columns: list[Cells]) -> str | None:
    for name, cells in zip(map(str, names), columns, strict=False):
        with suppress(DataError):  # it is nested
            if fold(wanted) in (fold(as_text(x)) for x in distinct(name, normalised(cells)).values):
                return name
    return None
