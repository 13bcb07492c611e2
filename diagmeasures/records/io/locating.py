"""Find the plan's columns in the data, and say what else the name of an absent one may be."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, quoted
from diagmeasures.records.formula.terms import Comparison
from diagmeasures.records.io.cells import Cells, distinct, normalised
from diagmeasures.records.io.plan import NoSuchColumn, Plan, find_columns
from diagmeasures.records.vocabulary import as_text, fold

SEARCHED_ROWS = 2_000  # in which the name of an absent column is sought as a value


def locate_columns(
    plan: Plan, names: Sequence[object], where: str, first_rows: Callable[[], list[Cells]]
) -> tuple[dict[str, int], list[str]]:
    """Return the position of each of the plan's columns, and notes on names that matched loosely.

    `first_rows` reads the start of every column, and is called only if one is absent.
    """
    try:
        positions, notes = find_columns(plan.columns, names, where)
    except NoSuchColumn as error:
        raise NoSuchColumn(
            error.problem,
            error.remedy + _hint(plan, error.column, names, first_rows),
            option=plan.option_naming(error.column),
            column=error.column,
        ) from None
    _require_one_spelling(plan, positions)
    return positions, notes


def _require_one_spelling(plan: Plan, positions: dict[str, int]) -> None:
    """Refuse `ct` beside `CT`, since what an option says of one would not reach the other."""
    described = [(label.option, label.column) for label in plan.named]
    described += [("order", name) for name in plan.orders]
    for option, name in described:
        if not name or name not in positions:
            continue
        for other_name, position in positions.items():
            if other_name != name and position == positions[name]:
                raise DataError(
                    f"{quoted(name)} and {quoted(other_name)} are one column.",
                    "Spell it in one way, so that what you say of its values applies wherever it "
                    "is used.",
                    option=option,
                    column=name,
                )


def _hint(
    plan: Plan, column: str, names: Sequence[object], first_rows: Callable[[], list[Cells]]
) -> str:
    """Return what the user may have meant by an absent column, as text to follow the remedy."""
    if column == "NA":
        return " To ask whether x is missing, write is.na(x)."
    comparisons = [atom for atom in plan.atoms if isinstance(atom, Comparison)]
    if any(column in (x.left, x.right) and isinstance(x.left, str) for x in comparisons):
        return f' If {column} is a label, quote it: "{column}".'
    holder = None
    with suppress(Exception):  # a fault in some other column must not hide this one
        holder = _column_holding(column, names, first_rows())
    if holder is None:
        return ""
    if column in plan.subset_columns:
        remedy = (
            "The subset takes rows as they are in the data, before any are joined. To choose "
            "subjects by an assay, put the condition after the | as a group."
        )
    else:
        remedy = (
            f"For a row per subject and assay, pass {messages.option('names_from', holder)}, with "
            f"the columns of the subject and the result as {messages.option('subject')} and "
            f"{messages.option('values_from')}."
        )
    return f"\n{quoted(column)} is a value of {quoted(holder)}. {remedy}"


def _column_holding(text: str, names: Sequence[object], columns: list[Cells]) -> str | None:
    for name, cells in zip(map(str, names), columns, strict=False):
        with suppress(DataError):  # the column is nested
            values = distinct(name, normalised(cells)).values
            if any(fold(as_text(value)) == fold(text) for value in values):
                return name
    return None
