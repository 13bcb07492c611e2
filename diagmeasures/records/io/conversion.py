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

# 007 is not 7, and a float would round the other.
_IDENTIFIER = re.compile(r"0[0-9].*|-?[0-9]{16,}")
_LONG_NUMBER = 1e15
_HEAD = 20  # values that nearly always show a column to be words


def plain_numbers(
    values: Sequence[object],
    decimal: str | None,
    usual: Iterable[str] = (),
    shown: Iterable[str] = (),
) -> list[float] | None:
    """The values as numbers, with nan for missing; or None if any is not plainly a number.

    `shown` has the decimal marks that the rest of their column proves.
    """
    texts = [as_text(value) for value in values]
    if any(_IDENTIFIER.fullmatch(text) for text in texts):
        return None
    readings = [
        numbers.read(t) if isinstance(v, str) else None for v, t in zip(values, texts, strict=True)
    ]
    marks, found = numbers.marks_shown(readings) | set(shown) or set(usual), []
    for value, text, reading in zip(values, texts, readings, strict=True):
        if text.casefold() in MISSING_WORDS:
            meant = [np.nan]
        elif is_number(value):
            meant = [as_float(value)]
        elif reading is None or reading.relation:
            return None
        else:
            meant = numbers.candidates(text, reading, marks, decimal)
        if len(meant) != 1:
            return None
        found += meant
    return found


def typed(
    cells: Cells, decimal: str | None, usual: Collection[str]
) -> tuple[pd.Series | Floats | Integers, bool]:
    """The column as numbers or as trimmed text, and whether it had decimal commas."""
    if isinstance(cells, pd.Series) and not is_numeric(cells):
        kinds = set(map(type, cells.to_numpy(object))) - {type(None)}
        if kinds & {list, dict}:  # nested JSON, which blocks only a formula that uses it
            return cells, False
        if kinds == {bool}:
            return cells.infer_objects(), False
    if not isinstance(cells, pd.Series):
        cells = in_one_chunk(cells)
    found, has_commas = _by_cast(cells, decimal, usual), False
    if found is None:
        found, has_commas = _by_scan(cells, decimal, usual)
    if found is None or np.isnan(found).all():
        return _as_text(cells), False
    is_whole = (found == np.rint(found)).all() and (np.abs(found) < 2**53).all()
    return found.astype(np.int64) if is_whole else found, has_commas


def _by_cast(cells: Cells, decimal: str | None, usual: Collection[str]) -> Floats | None:
    """The fast path, for text that is all ordinary numbers."""
    if isinstance(cells, pd.Series) or "," in (decimal or usual):
        return None
    found = scanning.cast(cells)
    if found is None or (np.abs(found) >= _LONG_NUMBER).any() or has_leading_zero(cells).any():
        return None
    return found


def _by_scan(
    cells: Cells, decimal: str | None, usual: Collection[str]
) -> tuple[Floats | None, bool]:
    head = distinct("", taken(cells, np.arange(min(len(cells), _HEAD)))).values
    if any(_is_word(value) for value in head):
        return None, False
    scan = Scanner(decimal, usual).scan(cells)
    found = scan.numbers.astype(float)
    singly = np.isnan(found) | (np.abs(found) >= _LONG_NUMBER)
    if not is_numeric(cells):
        text = cells
        if isinstance(cells, pd.Series):
            text = as_arrow_text([x if isinstance(x, str) else "" for x in cells.to_numpy(object)])
        singly |= has_leading_zero(pc.ascii_ltrim_whitespace(text))
    rows = np.flatnonzero(singly)
    rest = distinct("", taken(cells, rows))
    parsed = plain_numbers(list(rest.values), decimal, usual, scan.marks.shown)
    if parsed is None:
        return None, False
    found[rows] = np.array(parsed)[rest.codes]
    readings = (numbers.read(value) for value in rest.values if isinstance(value, str))
    return found, decimal is None and "," in numbers.marks_shown(readings) | scan.marks.shown


def _is_word(value: object) -> bool:
    text = as_text(value)
    return not (is_number(value) or text.casefold() in MISSING_WORDS or numbers.read(text))


def _as_text(cells: Cells) -> pd.Series:
    if not isinstance(cells, pd.Series):
        trimmed = pc.utf8_trim_whitespace(cells)
        is_blank = pc.equal(pc.utf8_trim(trimmed, BLANK_CHARACTERS), "")
        series: pd.Series = pc.if_else(is_blank, None, trimmed).to_pandas()
        return series
    kept = [(x.strip() if as_text(x) else None) if isinstance(x, str) else x for x in cells]
    column = pd.Series(kept, dtype=object)
    # Beside a null or a fraction, pandas would make floats of long identifiers.
    has_long = any(type(value) is int and abs(value) >= 2**53 for value in kept)
    return column if has_long else column.infer_objects()
