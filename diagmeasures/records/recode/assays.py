"""Make a column for each assay, out of the columns that hold assays' names and their results."""

import attrs
import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, quoted
from diagmeasures.inference.arrays import Flags
from diagmeasures.records.io.column import Column
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import as_text, fold


def pivot_wider(plan: Plan, names: Values, results: Values) -> tuple[dict[str, Values], list[str]]:
    """Return a column for each assay, blank in the rows of the other assays, and notes."""
    _require_unambiguous(plan, names)
    columns = {}
    notes = []
    unused = [item for item in names.items if item.text]
    for assay in plan.assays:
        is_match = _matches(assay, names, plan.assays)
        matches = [item for item, flag in zip(names.items, is_match, strict=True) if flag]
        if not matches:
            raise DataError(
                f"{quoted(assay)} is neither a column nor a value of {quoted(names.name)}."
                f"{names.suggestion(assay)} That holds {names.counts_text()}.",
                option="formula",
                column=names.name,
            )
        unused = [item for item in unused if item not in matches]
        if any(item.name != assay for item in matches):
            spellings = ", ".join(sorted({quoted(item.text) for item in matches}))
            notes.append(f"{quoted(assay)} was taken to mean {spellings} in {quoted(names.name)}.")
        columns[assay] = attrs.evolve(
            results,
            name=assay,
            column=_blank_except(results.column, np.array(is_match).take(names.column.codes)),
            locate=lambda _, value: results.locate(results.name, value),
        )
    if unused:  # a misspelt name would hide among them
        notes.append(f"In {quoted(names.name)}, not used as assays: {names.counts_text(unused)}.")
    lacks_name = names.column.by_row([not item.text for item in names.items], 0) > 0
    has_result = results.column.by_row([bool(item.text) for item in results.items], 1) > 0
    if count := names.rows[lacks_name & has_result].sum():
        notes.append(
            f"{quoted(names.name)} is blank in {count:,.0f} of the rows that have a result, so "
            "those results belong to no assay and were not used."
        )
    return columns, notes


def _matches(assay: str, names: Values, assays: tuple[str, ...]) -> list[bool]:
    """Return whether each value names the assay, or else whether it is the code that does.

    Case and spacing do not matter, unless the formula itself tells two spellings apart.
    """
    by_name = [
        item.name == assay or (fold(item.name) == fold(assay) and item.name not in assays)
        for item in names.items
    ]
    return by_name if any(by_name) else [as_text(item.raw) == assay for item in names.items]


def _require_unambiguous(plan: Plan, names: Values) -> None:
    assay_names = {fold(item.name) for item in names.items}
    for column in plan.formula.columns:
        if column not in plan.assays and fold(column) in assay_names:
            raise DataError(
                f"{quoted(column)} is both a column and a value of {quoted(names.name)}, so the "
                "formula could mean either.",
                "Rename one of them.",
                option="formula",
                column=column,
            )
    if not plan.assays:
        raise DataError(
            f"{messages.option('names_from')} makes a column of each value of "
            f"{quoted(names.name)}, but the formula names none of them: {names.counts_text()}.",
            "Name them as its tests, as in A + B ~ truth.",
            option="formula",
            column=names.name,
        )


def _blank_except(column: Column, rows: Flags) -> Column:
    blank_code = np.intp(len(column.values))
    codes = np.where(rows, column.codes, blank_code)
    numbers = None if column.numbers is None else np.where(rows, column.numbers, np.nan)
    blanked = attrs.evolve(column, codes=codes, values=[*column.values, None], numbers=numbers)
    return blanked.taken(np.arange(len(codes)))  # which drops the values that no row now holds
