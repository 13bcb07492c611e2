"""Number the clusters or the subjects that a column of identifiers names."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diagmeasures.inference.arrays import Flags, Integers
from diagmeasures.records.io.cells import is_text
from diagmeasures.records.io.column import Column, Identifiers
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.vocabulary import MISSING_WORDS, as_text, key_of


def identities(plan: Plan, name: str, column: Column) -> Integers:
    """Return one number for the rows that share an identifier, and -1 for those that have none."""
    numbers = _number_values(column.values)
    if missing := {label.key for label in plan.named if label.says_missing_in(name)}:
        numbers[[key_of(value) in missing for value in column.values]] = -1
    by_row: Integers = numbers[column.codes]
    return by_row


def _number_values(values: Sequence[object] | Identifiers) -> Integers:
    """Return one number for the values that are written alike, and -1 for missing ones."""
    if isinstance(values, Identifiers):
        is_missing = _missing_if_all_differ(values.array)
        if is_missing is not None:
            return np.where(is_missing, -1, np.arange(len(values)))
    index: dict[str, int] = {}
    return np.array(
        [
            -1 if text.casefold() in MISSING_WORDS else index.setdefault(text, len(index))
            for text in map(as_text, values)
        ]
    )


def _missing_if_all_differ(array: pa.Array) -> Flags | None:
    """Return which values are missing, or None if two distinct values may be written alike.

    No two integers are, and no two texts of printable ASCII without spaces.
    """
    if pa.types.is_integer(array.type):
        is_missing = array.is_null()
    elif is_text(array) and not pc.any(pc.match_substring_regex(array, "[^!-~]")).as_py():
        missing_words = pa.array([*MISSING_WORDS, None], array.type)
        is_missing = pc.is_in(pc.ascii_lower(array), missing_words)
    else:
        return None
    flags: Flags = is_missing.to_numpy(zero_copy_only=False)
    return flags
