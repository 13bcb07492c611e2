"""The columns that are summed: counts and weights."""

from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from diagmeasures.core.errors import DataError, quoted
from diagmeasures.inference.arrays import Floats
from diagmeasures.records import numbers
from diagmeasures.records.sources.encode import as_floats, distinct, is_numeric
from diagmeasures.records.sources.plan import Plan
from diagmeasures.records.sources.source import Source
from diagmeasures.records.vocabulary import as_text, is_number

if TYPE_CHECKING:
    from narwhals.stable.v2 import Expr

Amount = TypeVar("Amount", Floats, "Expr")


def bad_amount(option: str, column: str, detail: str) -> DataError:
    kind = "a whole number" if option == "counts" else "a finite number"
    return DataError(
        f"The {option} column {quoted(column)} {detail}. Each row needs {kind} that is not "
        "negative; correct or remove that "
        f"row.{' For fractions, use weights.' if option == 'counts' else ''}"
    )


def read_amounts(plan: Plan, source: Source, given: dict[str, pd.Series]) -> dict[str, Floats]:
    found = {}
    for option, series in given.items():
        name = plan.amounts[option]
        values = (
            as_floats(series).astype(float)
            if is_numeric(series)
            else _parsed(name, series, plan, source.usual_marks)
        )
        with np.errstate(invalid="ignore"):
            valid = (
                np.isfinite(values) & (values >= 0) & ((values % 1 == 0) | (option == "weights"))
            )
        if not valid.all():
            at = int(valid.argmin())
            shown = quoted(text) if (text := as_text(series.iloc[at])) else "a blank"
            raise bad_amount(option, name, f"holds {shown} at {source.place(series.index[at])}")
        found[option] = values
    return found


def summands(given: dict[str, Amount]) -> dict[str, Amount]:
    """What a tally sums, from counts and weights as arrays or as an engine's expressions."""
    amounts = {"subjects": given["counts"]} if "counts" in given else {}
    if "weights" in given:
        with np.errstate(over="ignore"):  # such weights are refused once they are summed
            weight = given["weights"] * given.get("counts", 1.0)
            amounts |= {"weight": weight, "weight_squared": weight * given["weights"]}
    return amounts


def _parsed(name: str, series: pd.Series, plan: Plan, usual: set[str]) -> Floats:
    column = distinct(name, series)
    texts = [as_text(float(value) if is_number(value) else value) for value in column.values]
    readings = [numbers.read(text) for text in texts]
    shown, values = numbers.marks_shown(readings), []
    for value, text, reading in zip(column.values, texts, readings, strict=True):
        meant = (
            numbers.candidates(text, reading, shown or usual, plan.options.decimal)
            if reading and not reading.relation
            else []
        )
        meant = [float(value)] if is_number(value) else meant
        if (
            meant
            and name == plan.options.counts
            and reading
            and not (shown or plan.options.decimal)
        ):
            either = list(dict.fromkeys(x for x in reading[:2] if x is not None))
            meant = [x for x in either if x.is_integer()] or meant  # 1.000 stays in doubt
        if len(meant) > 1:
            raise DataError(
                f"Column {quoted(name)} holds {quoted(text)}, which may be {meant[0]:g} or "
                f"{meant[1]:g}. Give the decimal mark: decimal='.' or ',' (--decimal)."
            )
        values.append(meant[0] if meant else np.nan)
    return np.array(values)[column.codes]
