"""What counting hands over to be interpreted."""

from collections.abc import Callable
from pathlib import Path

import attrs

from diagmeasures.inference.arrays import Integers
from diagmeasures.records.io.codebook import Codes
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.io.tally import Tally


@attrs.frozen(kw_only=True)
class Counted:
    plan: Plan  # as it turned out, given the data's columns
    tally: Tally
    notes: list[str]
    locate: Callable[[str, object], str] = lambda column, value: ""
    place: Callable[[int], str] = lambda row: ""  # of a row of the tally, if it is one record
    # `Column.ends` for some rows of the tally, where only an engine can find them.
    ends: Callable[[str, Integers], dict[float, float] | None] = lambda column, rows: None
    path: Path | None = None
    usual_marks: set[str] = attrs.Factory(set)
    codes: dict[str, Codes] = attrs.Factory(dict)  # by the formula's name for the column
