"""Turn a pandas column into small integer codes and the few values that they stand for."""

import os
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import attrs
import numpy as np
import pandas as pd
from pandas.api.types import is_string_dtype

from diagmeasures.core.errors import DataError, quoted
from diagmeasures.inference.arrays import Floats
from diagmeasures.records import numbers
from diagmeasures.records.sources.plan import KEPT_VALUES, Plan, cuts_among, stand_ins
from diagmeasures.records.sources.tally import Column, join
from diagmeasures.records.vocabulary import Key, as_text, is_null, is_number, key_of, meaning_of

if TYPE_CHECKING:
    import pyarrow as pa

_LONG = 1 << 18  # rows from which text is worth a fast path
_CACHED = 1 << 12  # strings that stay in cache between two comparisons


def is_numeric(series: pd.Series | pd.Index) -> bool:
    return series.dtype.kind in "iuf" and not isinstance(series.dtype, pd.CategoricalDtype)


def as_floats(series: pd.Series | pd.Index) -> Floats:
    """The column as numpy floats. Single precision is kept: its 0.1 must equal a typed 0.1."""
    single = series.dtype.kind == "f" and getattr(series.dtype, "itemsize", 8) == 4
    return series.to_numpy(dtype=np.float32 if single else np.float64, na_value=np.nan)


def _small_integers(series: pd.Series) -> Column | None:
    """The fast path: booleans and narrow ranges of integers are their own codes."""
    if not isinstance(series.dtype, np.dtype) or series.dtype.kind not in "biu":
        return None
    values = series.to_numpy()
    if values.dtype.kind == "b":
        return Column(values.view(np.uint8), [False, True])
    low, high = int(values.min()), int(values.max())
    if high - low > 100:
        return None
    return Column(values - low if low else values, range(low, high + 1))


def _as_arrow(series: pd.Series) -> "pa.ChunkedArray":
    return series.array.__arrow_array__()


def _arrow_text(series: pd.Series) -> Column | None:
    """A fast path: Arrow hashes text without Python's lock, so slices of it can go to threads."""
    if not str(getattr(series.dtype, "storage", "")).startswith("pyarrow") or not is_string_dtype(
        series
    ):
        return None
    text = _as_arrow(series)

    def part(start: int) -> Column:
        coded = text.slice(start, _LONG).combine_chunks().dictionary_encode("encode")
        return Column(coded.indices.to_numpy(), coded.dictionary.to_pylist())

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        return join(list(pool.map(part, range(0, len(text), _LONG))))


def _few_words(name: str, series: pd.Series) -> Column | None:
    """A fast path: comparing Python's strings with a few common words beats hashing them."""
    if series.dtype != object and getattr(series.dtype, "storage", "") != "python":
        return None
    values = np.asarray(series.array)
    sample = Counter(x for x in values[:: len(values) // 100 + 1] if isinstance(x, str))
    if not 0 < len(sample) <= 4:
        return None
    words = [word for word, _ in sample.most_common()]
    codes = np.zeros(len(values), dtype=np.int32)
    try:
        for start in range(0, len(values), _CACHED):
            block = values[start : start + _CACHED]
            left = np.flatnonzero(block != words[0])
            for word in words[1:]:
                codes[start + left] += 1
                left = left[block[left] != word]
            codes[start + left] = len(words)
    except (TypeError, ValueError):  # pd.NA, or an array, in a cell
        return None
    others = np.flatnonzero(codes == len(words))
    rest = distinct(name, pd.Series(values[others], dtype=object))
    codes[others] += rest.codes.astype(np.int32)
    return Column(codes, [*words, *rest.values])


def distinct(name: str, series: pd.Series) -> Column:
    """The general path. The last value stands for every kind of null."""
    order = None
    if getattr(getattr(series.dtype, "pyarrow_dtype", None), "ordered", False):
        series = _as_arrow(series).to_pandas()
    if isinstance(series.dtype, pd.CategoricalDtype):
        codes, values = series.cat.codes.to_numpy(), series.cat.categories
        order = values.tolist() if series.cat.ordered else None
    else:
        try:
            codes, values = pd.factorize(series)
        except (TypeError, NotImplementedError):
            raise DataError(
                f"Column {quoted(name)} holds lists or other nested values. Give one plain value "
                "per row."
            ) from None
    if is_numeric(values):
        listed = (
            [float(str(x)) for x in as_floats(values)]
            if as_floats(values).itemsize == 4
            else values.tolist()
        )
    else:
        listed = values.tolist()
    if len(codes) and codes.min() < 0:
        codes, listed = np.where(codes < 0, len(listed), codes), [*listed, None]
    return Column(codes, listed, order)


def _binned(series: pd.Series, cuts: list[float]) -> Column:
    values = as_floats(series)
    codes = np.zeros(len(values), dtype=np.int16)
    for cut in np.array(cuts, dtype=values.dtype):
        codes += values >= cut
        codes += values > cut
    codes[np.isnan(values)] = 2 * len(cuts) + 1
    return Column(codes, stand_ins(cuts), exact=False)


def _thinned(column: Column, constants: set[Key]) -> Column:
    """Let one value stand for all those that no condition of the formula can tell from it."""
    cuts = cuts_among(constants)
    texts = {key for key in constants if isinstance(key, str)}

    def side(number: float | None) -> int | None:
        return None if number is None else bisect_left(cuts, number) + bisect_right(cuts, number)

    others = 0

    def signature(value: object) -> object:
        nonlocal others
        if is_null(value):
            return None
        reading = (
            numbers.Reading(float(value), float(value))
            if is_number(value)
            else numbers.read(as_text(value))
        )
        if reading is not None and not (texts and key_of(value) in texts):
            return side(reading.point), side(reading.comma), reading.relation
        key = key_of(value)
        if key in constants or meaning_of(key) is not None:
            return key
        others += 1
        return ("text", min(others, KEPT_VALUES))

    first: dict[object, int] = {}
    values = dict(enumerate(column.values))
    chosen = np.array([first.setdefault(signature(value), i) for i, value in values.items()])
    lumped = frozenset(
        values[i]
        for i in np.flatnonzero(np.bincount(chosen) > 1).tolist()
        if any(key_of(values[j]) != key_of(values[i]) for j in np.flatnonzero(chosen == i).tolist())
    )
    return attrs.evolve(column, codes=chosen[column.codes], lumped=lumped, exact=False).pruned()


def encode(name: str, series: pd.Series, plan: Plan, value_labels: Mapping[object, str]) -> Column:
    constants = plan.constants(name)
    if constants is not None and is_numeric(series) and not value_labels:
        graded = plan.keeps_levels(name) and series.nunique() <= KEPT_VALUES
        if not graded:
            return _binned(series, cuts_among(constants))
    quick = (_arrow_text(series) or _few_words(name, series)) if len(series) >= _LONG else None
    column = quick or _small_integers(series) or distinct(name, series)
    limit = plan.limit(name)
    if limit is not None and len(column.values) > limit:
        column = column.pruned()
        if len(column.values) > limit:
            raise plan.too_many(name, len(column.values), column.values[:20])
    if (
        constants is not None
        and len(column.values) > KEPT_VALUES
        and not value_labels
        and not column.order
    ):
        column = _thinned(column.pruned(), constants)
    return attrs.evolve(column, value_labels=dict(value_labels))
