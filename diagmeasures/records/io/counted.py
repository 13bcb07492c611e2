"""What counting hands over to be interpreted, from a file, a frame or an engine alike."""

from collections.abc import Callable
from pathlib import Path

import attrs

from diagmeasures.core.errors import DataError
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.io.codebook import Codes
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.io.tally import Tally


@attrs.frozen(kw_only=True)
class Counted:
    plan: Plan  # as it turned out, given the data's columns
    tally: Tally
    notes: list[str]
    # Says where a column first holds a value, such as "line 12".
    locate: Callable[[str, object], str] = lambda column, value: ""
    # Says where a row of the tally was, if it is one record.
    place: Callable[[int], str] = lambda row: ""
    # Gives `Column.ends` for some rows of the tally, where only an engine can find them.
    ends: Callable[[str, Integers], dict[float, float] | None] = lambda column, rows: None
    path: Path | None = None
    usual_marks: set[str] = attrs.Factory(set)  # decimal marks that the format suggests
    codes: dict[str, Codes] = attrs.Factory(dict)  # by the formula's name for the column


def no_rows(title: str) -> DataError:
    return DataError(
        f"There are no rows in {title}: it is empty.",
        "Give at least one subject's record.",
        option="data",
    )
