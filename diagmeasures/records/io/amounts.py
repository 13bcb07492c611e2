"""The columns that are summed: counts and weights."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, quoted
from diagmeasures.core.table import LARGEST
from diagmeasures.inference.arrays import Floats
from diagmeasures.records import numbers
from diagmeasures.records.io.bins import cuts_among
from diagmeasures.records.io.cells import Cells, distinct, normalised, taken, value_at
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.io.scanning import Scanner
from diagmeasures.records.io.source import Piece, Source
from diagmeasures.records.io.tally import GREATEST_WEIGHT, LEAST_WEIGHT
from diagmeasures.records.vocabulary import as_float, as_text, is_null, is_number

if TYPE_CHECKING:
    from narwhals.stable.v2 import Expr

Amount = TypeVar("Amount", Floats, "Expr")
BAD_WEIGHTS = "bad_weights"  # the sum that counts the rows without a usable weight


def bad_amount(option: str, column: str, fault: str) -> DataError:
    needed = f"a whole number up to {LARGEST:g}" if option == "counts" else "a finite number"
    remedy = f"Each row needs {needed} that is not negative; correct or remove that row."
    if option == "counts":
        remedy += f" For fractions, use {messages.option('weights')}."
    return DataError(
        f"The {option} column {quoted(column)} {fault}.", remedy, option=option, column=column
    )


def require_amounts(option: str, column: str, bad_rows: float, noun: str = "rows") -> None:
    if bad_rows:
        fault = f"has a missing or impossible value in {bad_rows:,.0f} {noun}"
        raise bad_amount(option, column, fault)


def missing_codes(plan: Plan, column: str) -> list[float]:
    """Return the codes for "missing" that name this very column. A bare 999 is for the results."""
    return cuts_among(label.key for label in plan.named if label.says_missing_in(column))


def read_amounts(
    plan: Plan, source: Source, piece: Piece, positions: dict[str, int]
) -> dict[str, Floats]:
    """Return each row's count and weight, by the option that names its column."""
    amounts = {}
    for option, name in plan.amounts.items():
        cells = normalised(piece.columns[positions[name]], as_numbers=True)
        values = _read_numbers(name, cells, plan, source.usual_marks)
        is_valid = np.isfinite(values) & (values >= 0) & ~np.isin(values, missing_codes(plan, name))
        if option == "counts":
            is_valid &= (values == np.floor(values)) & (values <= LARGEST)
        if option == "weights" and plan.subset is not None:  # rows outside the subset need none
            amounts[BAD_WEIGHTS] = (~is_valid).astype(float)
            values = np.where(is_valid, values, 1.0)
        elif not is_valid.all():
            row = int(is_valid.argmin())
            text = as_text(value_at(cells, row))
            value = quoted(text) if text else "a blank"
            raise bad_amount(option, name, f"holds {value} at {source.place(piece, row)}")
        amounts[option] = values
    return amounts


def summands(amounts: dict[str, Amount], where: Callable[..., Amount]) -> dict[str, Amount]:
    """Return what a tally sums, from counts and weights as arrays or as an engine's expressions.

    `where(condition, value, otherwise)` chooses between two such values.
    """
    terms = {}
    if "counts" in amounts:
        terms["subjects"] = amounts["counts"]
    if "weights" in amounts:
        weight = amounts["weights"]
        with np.errstate(over="ignore"):  # such weights are refused once they are summed
            terms["weight"] = weight * amounts["counts"] if "counts" in amounts else weight
            terms["weight_squared"] = terms["weight"] * weight
            terms["weight_cubed"] = terms["weight_squared"] * weight
        holds_somebody = terms["weight"] > 0
        terms[GREATEST_WEIGHT] = where(holds_somebody, weight, 0.0)
        terms[LEAST_WEIGHT] = where(holds_somebody, weight, 1e300)
    if BAD_WEIGHTS in amounts:
        terms[BAD_WEIGHTS] = amounts[BAD_WEIGHTS]
    return terms


def _read_numbers(name: str, cells: Cells, plan: Plan, usual_marks: set[str]) -> Floats:
    """Return the column as numbers, with nan for a value that is not one."""
    decimal = plan.options.decimal
    are_counts = name == plan.options.counts
    scan = Scanner(decimal, usual_marks).scan(cells)
    values = scan.numbers.astype(float)
    if are_counts and scan.marks.assumed:  # 1.000 is likelier a thousand than one
        values[:] = np.nan

    # What could not be read in bulk is read singly.
    rows = np.flatnonzero(np.isnan(values))
    unread = distinct(name, taken(cells, rows))
    readings = [None if is_number(x) else numbers.read(as_text(x)) for x in unread.values]
    proven_marks = numbers.proven_decimal_marks(readings) | scan.marks.shown
    parsed = []
    for value, reading in zip(unread.values, readings, strict=True):
        text = as_text(value)
        candidates = []
        if is_number(value) and not is_null(value):
            candidates = [as_float(value)]
        elif reading and not reading.relation:
            candidates = numbers.candidates(text, reading, proven_marks or usual_marks, decimal)
            if are_counts and not (proven_marks or decimal):
                candidates = _whole_readings(reading) or candidates
        if len(candidates) > 1:
            raise _ambiguous_number(name, text, candidates)
        parsed.append(candidates[0] if candidates else np.nan)
    values[rows] = np.array(parsed)[unread.codes]
    return values


def _whole_readings(reading: numbers.Reading) -> list[float]:
    either = dict.fromkeys([reading.point, reading.comma])
    return [number for number in either if number is not None and number.is_integer()]


def _ambiguous_number(column: str, text: str, candidates: list[float]) -> DataError:
    return DataError(
        f"Column {quoted(column)} holds {quoted(text)}, which may be {candidates[0]:g} or "
        f"{candidates[1]:g}.",
        f"Give the decimal mark: {messages.option('decimal', '.')} or "
        f"{messages.option('decimal', ',')}.",
        option="decimal",
        column=column,
    )
