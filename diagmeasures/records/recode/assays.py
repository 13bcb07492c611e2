"""Make a column for each assay, out of the columns that hold assays' names and their results."""

import attrs
import numpy as np

from diagmeasures.core.errors import DataError, quoted
from diagmeasures.inference.arrays import Flags
from diagmeasures.records.io.column import Column
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import as_text, fold


def spread(plan: Plan, names: Values, results: Values) -> tuple[dict[str, Values], list[str]]:
    """Each assay's column is blank in the rows of the others. Gives notes too."""
    _require_unambiguous(plan, names)
    found, notes, unused = {}, [], [item for item in names.items if item.text]
    for assay in plan.assays:
        is_own = _is_named(assay, names, plan.assays)
        if not any(is_own):
            raise DataError(
                f"{quoted(assay)} is neither a column nor a value of {quoted(names.name)}."
                f"{names.suggestion(assay)} That holds {names.counts_text()}."
            )
        own = [item for item, flag in zip(names.items, is_own, strict=True) if flag]
        unused = [item for item in unused if item not in own]
        if any(item.name != assay for item in own):
            spellings = ", ".join(sorted({quoted(item.text) for item in own}))
            notes.append(f"{quoted(assay)} was taken to mean {spellings} in {quoted(names.name)}.")
        column = _only(results.column, np.array(is_own).take(names.column.codes))
        found[assay] = attrs.evolve(
            results,
            name=assay,
            column=column,
            locate=lambda _, value: results.locate(results.name, value),
        )
    if unused:  # a misspelt name would hide among them
        notes.append(f"In {quoted(names.name)}, not used as assays: {names.counts_text(unused)}.")
    is_blank = [int(not item.text) for item in names.items]
    has_result = results.column.by_row([int(bool(item.text)) for item in results.items], 1)
    if rows := names.rows[(names.column.by_row(is_blank, 0) & has_result) > 0].sum():
        notes.append(
            f"{quoted(names.name)} is blank in {rows:,.0f} of the rows that have a result, so "
            "those results belong to no assay and were not used."
        )
    return found, notes


def _is_named(assay: str, names: Values, assays: tuple[str, ...]) -> list[bool]:
    """Case and spacing do not matter, unless the formula itself tells two spellings apart."""
    by_name = [
        item.name == assay or (fold(item.name) == fold(assay) and item.name not in assays)
        for item in names.items
    ]
    return by_name if any(by_name) else [as_text(item.raw) == assay for item in names.items]


def _require_unambiguous(plan: Plan, names: Values) -> None:
    held = {fold(item.name) for item in names.items}
    for column in plan.formula.columns:
        if column not in plan.assays and fold(column) in held:
            raise DataError(
                f"{quoted(column)} is both a column and a value of {quoted(names.name)}, so the "
                "formula could mean either. Rename one of them."
            )
    if not plan.assays:
        raise DataError(
            f"names_from makes a column of each value of {quoted(names.name)}, but the formula "
            f"names none of them: {names.counts_text()}. Name them as its tests, as in A + B ~ truth."
        )


def _only(column: Column, rows: Flags) -> Column:
    codes = np.where(rows, column.codes, np.intp(len(column.values)))
    numbers = None if column.numbers is None else np.where(rows, column.numbers, np.nan)
    found = attrs.evolve(column, codes=codes, values=[*column.values, None], numbers=numbers)
    return found.taken(np.arange(len(codes)))
