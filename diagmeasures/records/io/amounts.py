"""The columns that are summed: counts and weights."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from diagmeasures.core.errors import DataError, quoted
from diagmeasures.core.table import LARGEST
from diagmeasures.inference.arrays import Floats
from diagmeasures.records import numbers
from diagmeasures.records.io.cells import Cells, distinct, normalised, taken, value_at
from diagmeasures.records.io.plan import Plan, cuts_among
from diagmeasures.records.io.scanning import Scanner
from diagmeasures.records.io.source import Piece, Source
from diagmeasures.records.io.tally import GREATEST_WEIGHT, LEAST_WEIGHT
from diagmeasures.records.vocabulary import as_float, as_text, is_null, is_number

if TYPE_CHECKING:
    from narwhals.stable.v2 import Expr

Amount = TypeVar("Amount", Floats, "Expr")
BAD_WEIGHTS = "bad_weights"  # the sum that counts the rows without a usable weight


def bad_amount(option: str, column: str, detail: str) -> DataError:
    kind = f"a whole number up to {LARGEST:g}" if option == "counts" else "a finite number"
    return DataError(
        f"The {option} column {quoted(column)} {detail}. Each row needs {kind} that is not "
        "negative; correct or remove that "
        f"row.{' For fractions, use weights.' if option == 'counts' else ''}"
    )


def require_amounts(option: str, column: str, bad_rows: float, noun: str = "rows") -> None:
    if bad_rows:
        detail = f"has a missing or impossible value in {bad_rows:,.0f} {noun}"
        raise bad_amount(option, column, detail)


def missing_codes(plan: Plan, column: str) -> list[float]:
    """Only what is said of this very column counts: a bare 999 is meant for the results."""
    return cuts_among({label.key for label in plan.named if label.says_missing_in(column)})


def read_amounts(
    plan: Plan, source: Source, piece: Piece, positions: dict[str, int]
) -> dict[str, Floats]:
    """Each row's count and weight, by the option that names its column."""
    found = {}
    for option, name in plan.amounts.items():
        cells = normalised(piece.columns[positions[name]], as_numbers=True)
        values = _numbers(name, cells, plan, source.usual_marks)
        valid = np.isfinite(values) & (values >= 0) & ~np.isin(values, missing_codes(plan, name))
        if option == "counts":
            valid &= (values == np.floor(values)) & (values <= LARGEST)
        if option == "weights" and plan.subset is not None:  # rows outside it need none
            found[BAD_WEIGHTS], values = (~valid).astype(float), np.where(valid, values, 1.0)
        elif not valid.all():
            row = int(valid.argmin())
            shown = quoted(text) if (text := as_text(value_at(cells, row))) else "a blank"
            raise bad_amount(option, name, f"holds {shown} at {source.place(piece, row)}")
        found[option] = values
    return found


def summands(given: dict[str, Amount], where: Callable[..., Amount]) -> dict[str, Amount]:
    """Return what a tally sums, from counts and weights as arrays or as an engine's expressions.

    `where(condition, value, otherwise)` chooses between two such values.
    """
    amounts = {"subjects": given["counts"]} if "counts" in given else {}
    if "weights" in given:
        with np.errstate(over="ignore"):  # such weights are refused once they are summed
            each = given["weights"]
            amounts["weight"] = each * given["counts"] if "counts" in given else each
            amounts["weight_squared"] = amounts["weight"] * each
            amounts["weight_cubed"] = amounts["weight_squared"] * each
        holds_somebody = amounts["weight"] > 0
        amounts[GREATEST_WEIGHT] = where(holds_somebody, each, 0.0)
        amounts[LEAST_WEIGHT] = where(holds_somebody, each, 1e300)
    if BAD_WEIGHTS in given:
        amounts[BAD_WEIGHTS] = given[BAD_WEIGHTS]
    return amounts


def _numbers(name: str, cells: Cells, plan: Plan, usual: set[str]) -> Floats:
    """nan for a value that is no number."""
    decimal, are_counts = plan.options.decimal, name == plan.options.counts
    scan = Scanner(decimal, usual).scan(cells)
    values = scan.numbers.astype(float)
    if are_counts and scan.marks.assumed:  # 1.000 is likelier a thousand than one
        values[:] = np.nan
    rows = np.flatnonzero(np.isnan(values))
    rest = distinct(name, taken(cells, rows))
    readings = [None if is_number(x) else numbers.read(as_text(x)) for x in rest.values]
    shown = numbers.marks_shown(readings) | scan.marks.shown
    parsed = []
    for value, reading in zip(rest.values, readings, strict=True):
        text, meant = as_text(value), []
        if is_number(value) and not is_null(value):
            meant = [as_float(value)]
        elif reading and not reading.relation:
            meant = numbers.candidates(text, reading, shown or usual, decimal)
            if are_counts and not (shown or decimal):
                either = dict.fromkeys(x for x in reading[:2] if x is not None)
                meant = [x for x in either if x.is_integer()] or meant
        if len(meant) > 1:
            raise DataError(
                f"Column {quoted(name)} holds {quoted(text)}, which may be {meant[0]:g} or "
                f"{meant[1]:g}. Give the decimal mark: decimal='.' or ',' (--decimal)."
            )
        parsed.append(meant[0] if meant else np.nan)
    values[rows] = np.array(parsed)[rest.codes]
    return values
