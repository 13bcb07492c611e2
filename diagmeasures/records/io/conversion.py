"""Turn a column of text into numbers, where nothing can be lost by it."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.records import numbers
from diagmeasures.records.io import scanning
from diagmeasures.records.io.cells import (
    Cells,
    as_arrow_text,
    distinct,
    in_one_chunk,
    is_numeric,
    taken,
)
from diagmeasures.records.io.scanning import Scanner
from diagmeasures.records.io.short_words import has_leading_zero
from diagmeasures.records.vocabulary import (
    BLANK_CHARACTERS,
    MISSING_WORDS,
    as_float,
    as_text,
    is_number,
)

# These stay text: 007 is not 7, and a float would round a number of 16 digits.
_IDENTIFIER = re.compile(r"0[0-9].*|-?[0-9]{16,}")
_LONG_NUMBER = 1e15
_HEAD = 20  # values that nearly always show a column to be words


def plain_numbers(
    values: Sequence[object],
    decimal: str | None,
    usual_marks: Iterable[str] = (),
    proven_marks: Iterable[str] = (),
) -> list[float] | None:
    """Return the values as numbers, with nan for missing, or None if any is not plainly a number.

    `usual_marks` has the decimal marks that the file's format suggests, and `proven_marks` those
    that the rest of the column proves.
    """
    texts = [as_text(value) for value in values]
    if any(_IDENTIFIER.fullmatch(text) for text in texts):
        return None
    readings = [
        numbers.read(text) if isinstance(value, str) else None
        for value, text in zip(values, texts, strict=True)
    ]
    marks = (numbers.proven_decimal_marks(readings) | set(proven_marks)) or set(usual_marks)
    parsed = []
    for value, text, reading in zip(values, texts, readings, strict=True):
        if text.casefold() in MISSING_WORDS:
            candidates = [np.nan]
        elif is_number(value):
            candidates = [as_float(value)]
        elif reading is None or reading.relation:
            return None
        else:
            candidates = numbers.candidates(text, reading, marks, decimal)
        if len(candidates) != 1:
            return None
        parsed.append(candidates[0])
    return parsed


def typed(
    cells: Cells, decimal: str | None, usual_marks: Collection[str]
) -> tuple[pd.Series | Floats | Integers, bool]:
    """Return the column as numbers or as trimmed text, and whether it had decimal commas."""
    if isinstance(cells, pd.Series) and not is_numeric(cells):
        types = set(map(type, cells.to_numpy(object))) - {type(None)}
        if types & {list, dict}:  # nested JSON, which blocks only a formula that uses it
            return cells, False
        if types == {bool}:
            return cells.infer_objects(), False
    if not isinstance(cells, pd.Series):
        cells = in_one_chunk(cells)
    has_commas = False
    values = _by_cast(cells, decimal, usual_marks)
    if values is None:
        values, has_commas = _by_scan(cells, decimal, usual_marks)
    if values is None or np.isnan(values).all():
        return _as_text(cells), False
    if (values == np.rint(values)).all() and (np.abs(values) < 2**53).all():
        return values.astype(np.int64), has_commas
    return values, has_commas


def _by_cast(cells: Cells, decimal: str | None, usual_marks: Collection[str]) -> Floats | None:
    """Return text that is all ordinary numbers as numbers. It is a fast path for wide files."""
    if isinstance(cells, pd.Series) or "," in (decimal or usual_marks):
        return None
    values = scanning.cast(cells)
    if values is None or (np.abs(values) >= _LONG_NUMBER).any() or has_leading_zero(cells).any():
        return None
    return values


def _by_scan(
    cells: Cells, decimal: str | None, usual_marks: Collection[str]
) -> tuple[Floats | None, bool]:
    """Return the numbers, or None if any value is not one, and whether they had decimal commas."""
    head = distinct("", taken(cells, np.arange(min(len(cells), _HEAD)))).values
    if any(_is_word(value) for value in head):
        return None, False
    scan = Scanner(decimal, usual_marks).scan(cells)
    values = scan.numbers.astype(float)

    # What could not be read in bulk, or may be an identifier, is read singly.
    is_unread = np.isnan(values) | (np.abs(values) >= _LONG_NUMBER)
    if not is_numeric(cells):
        text = cells
        if isinstance(cells, pd.Series):
            text = as_arrow_text([x if isinstance(x, str) else "" for x in cells.to_numpy(object)])
        is_unread |= has_leading_zero(pc.ascii_ltrim_whitespace(text))
    rows = np.flatnonzero(is_unread)
    unread = distinct("", taken(cells, rows))
    parsed = plain_numbers(list(unread.values), decimal, usual_marks, scan.marks.shown)
    if parsed is None:
        return None, False
    values[rows] = np.array(parsed)[unread.codes]

    readings = (numbers.read(value) for value in unread.values if isinstance(value, str))
    proven_marks = numbers.proven_decimal_marks(readings) | scan.marks.shown
    return values, decimal is None and "," in proven_marks


def _is_word(value: object) -> bool:
    text = as_text(value)
    return not (is_number(value) or text.casefold() in MISSING_WORDS or numbers.read(text))


def _as_text(cells: Cells) -> pd.Series:
    """Return the column with its text trimmed, and with null for a blank."""
    if not isinstance(cells, pd.Series):
        trimmed = pc.utf8_trim_whitespace(cells)
        is_blank = pc.equal(pc.utf8_trim(trimmed, BLANK_CHARACTERS), "")
        series: pd.Series = pc.if_else(is_blank, None, trimmed).to_pandas()
        return series
    values = list(map(_trim, cells))
    column = pd.Series(values, dtype=object)
    # Beside a null or a fraction, pandas would make floats of long identifiers.
    has_long = any(type(value) is int and abs(value) >= 2**53 for value in values)
    return column if has_long else column.infer_objects()


def _trim(value: object) -> object:
    if not isinstance(value, str):
        return value
    return value.strip() if as_text(value) else None
