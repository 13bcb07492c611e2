"""Turn a column of text into numbers, where nothing can be lost by it."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from diagmeasures.core.errors import quoted
from diagmeasures.records import numbers
from diagmeasures.records.sources.source import Source
from diagmeasures.records.vocabulary import MISSING_WORDS, as_text, is_number

_IDENTIFIER = re.compile(r"0[0-9].*|[0-9]{16,}")  # 007 is not 7, and a float would round the other


def plain_numbers(
    values: Sequence[object], decimal: str | None, usual: Iterable[str] = ()
) -> list[float] | None:
    """The values as numbers, with nan for missing; or None if any is not plainly a number."""
    texts = [as_text(value) for value in values]
    if any(_IDENTIFIER.fullmatch(text) for text in texts):
        return None
    readings = [
        numbers.read(t) if isinstance(v, str) else None for v, t in zip(values, texts, strict=True)
    ]
    shown, found = numbers.marks_shown(readings) or set(usual), []
    for value, text, reading in zip(values, texts, readings, strict=True):
        if text.casefold() in MISSING_WORDS:
            meant = [np.nan]
        elif is_number(value):
            meant = [float(value)]
        elif reading is None or reading.relation:
            return None
        else:
            meant = numbers.candidates(text, reading, shown, decimal)
        if len(meant) != 1:
            return None
        found += meant
    return found if any(x == x for x in found) else None


def typed(series: pd.Series, name: str, decimal: str | None, source: Source) -> pd.Series:
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:  # nested JSON, which blocks only a formula that uses it
        return series
    values = list(distinct)
    if values and all(isinstance(value, bool) for value in values):
        return series.infer_objects()
    if (parsed := plain_numbers(values, decimal, source.usual_marks)) is None:
        kept = [(x.strip() if as_text(x) else None) if isinstance(x, str) else x for x in values]
        return pd.Series(np.array([*kept, None], dtype=object)[codes]).infer_objects()
    readings = (numbers.read(value) for value in values if isinstance(value, str))
    if decimal is None and "," in numbers.marks_shown(readings):
        source.notes.append(f"Commas in {quoted(name)} were read as decimal marks.")
    column = np.array([*parsed, np.nan])[codes]
    is_whole = bool(np.all(np.abs(column) < 2**53)) and not np.any(column % 1)
    return pd.Series(column.astype(np.int64) if is_whole else column)
