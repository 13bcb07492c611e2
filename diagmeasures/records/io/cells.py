"""One column of some records, as pandas or Arrow holds it, and its distinct values."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from diagmeasures.core.errors import DataError, quoted
from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.records.io import parallel, short_words
from diagmeasures.records.io.column import Column, Identifiers, join, shared_order, widened

Cells: TypeAlias = pd.Series | pa.Array | pa.ChunkedArray

_LONG_COLUMN = 1 << 19  # rows from which a frame's text is worth a fast path
_SAMPLE_SIZE = 100  # values that are looked at to choose a fast path
_MAX_WORDS = 4  # distinct words in that sample, if each is to be sought singly
_CACHED = 1 << 12  # strings that stay in cache between two comparisons


def is_text(cells: Cells) -> bool:
    """Return whether these are Arrow's strings."""
    return not isinstance(cells, pd.Series) and cells.type in (pa.string(), pa.large_string())


def is_numeric(cells: Cells | pd.Index) -> bool:
    """Return whether these are pandas' numbers."""
    return isinstance(cells, pd.Series | pd.Index) and cells.dtype.kind in "iuf"


def normalised(cells: Cells, *, as_numbers: bool = False) -> Cells:
    """Return text that Arrow holds as an Arrow array, and all else as a pandas series.

    With `as_numbers`, decimals become the floats nearest to them.
    """
    if isinstance(cells, pd.Series):
        if not isinstance(cells.array, pd.arrays.ArrowExtensionArray):
            return cells
        cells = pa.array(cells.array)
    if str(cells.type) == "string_view":
        cells = cells.cast(pa.large_string())
    if is_text(cells):
        return cells
    if as_numbers and pa.types.is_decimal(cells.type):
        cells = cells.cast(pa.string()).cast(pa.float64())  # a direct cast can be an ulp off
    return to_series(cells)


def to_series(array: pa.Array | pa.ChunkedArray) -> pd.Series:
    """Convert as Arrow does, except that a null does not turn long identifiers into floats."""
    if pa.types.is_dictionary(array.type):  # Polars makes kinds that pandas may not take
        level_type = array.type.value_type
        if str(level_type) == "string_view":
            level_type = pa.large_string()
        array = array.cast(pa.dictionary(pa.int32(), level_type, array.type.ordered))
    if pa.types.is_integer(array.type) and array.null_count:
        ends = pc.min_max(array).as_py().values()
        if any(abs(end or 0) >= 2**53 for end in ends):
            return pd.Series(pd.arrays.ArrowExtensionArray(array))
    series: pd.Series = array.to_pandas()
    return series


def has_ambiguous_order(cells: Cells) -> bool:
    """Return whether the chunks of an ordered column leave the order of its levels open."""
    if not (isinstance(cells, pa.ChunkedArray) and getattr(cells.type, "ordered", False)):
        return False
    _, is_ambiguous = shared_order([chunk.dictionary.to_pylist() for chunk in cells.chunks])
    return is_ambiguous


def as_arrow_text(texts: Sequence[str]) -> pa.Array:
    try:
        return pa.array(texts, pa.large_string())
    except UnicodeError:  # half of a surrogate pair
        return pa.array([x.encode("utf-8", "backslashreplace") for x in texts], pa.large_string())


def as_floats(series: pd.Series | pd.Index) -> Floats:
    """Return numpy floats. Single precision is kept, since its 0.1 must equal a typed 0.1."""
    is_single = series.dtype.kind == "f" and getattr(series.dtype, "itemsize", 8) == 4
    return series.to_numpy(dtype=np.float32 if is_single else np.float64, na_value=np.nan)


def taken(cells: Cells, rows: Integers) -> Cells:
    return cells.iloc[rows] if isinstance(cells, pd.Series) else cells.take(rows)


def value_at(cells: Cells, row: int) -> object:
    return cells.iloc[row] if isinstance(cells, pd.Series) else cells[row].as_py()


def distinct(name: str, cells: Cells) -> Column:
    """Return the distinct values and each row's code, by the quickest way that suits the type."""
    if not len(cells):
        return Column(np.zeros(0, dtype=np.int8), [])
    if not isinstance(cells, pd.Series):
        slices = [cells.slice(start, _LONG_COLUMN) for start in range(0, len(cells), _LONG_COLUMN)]
        return join(list(parallel.mapped(_distinct_text, slices)))
    if len(cells) >= _LONG_COLUMN and (column := _few_words(name, cells)):
        return column
    return _small_integers(cells) or factorised(name, cells)


def identifiers(name: str, cells: Cells) -> Column:
    """Return what `distinct` does, but leave plain values with Arrow: there may be a great many."""
    if is_numeric(cells):
        codes, values = pd.factorize(cells, use_na_sentinel=False)
        return Column(codes, Identifiers(pa.array(values, from_pandas=True)))
    if isinstance(cells, pd.Series):
        return distinct(name, cells)
    coded = in_one_chunk(cells).dictionary_encode("encode")
    return Column(coded.indices.to_numpy(), Identifiers(coded.dictionary))


def in_one_chunk(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    if not isinstance(array, pa.ChunkedArray):
        return array
    if array.type == pa.string() and array.nbytes >= 1 << 31:
        array = array.cast(pa.large_string())
    return array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()


def _distinct_text(chunks: pa.Array | pa.ChunkedArray) -> Column:
    """Return the distinct values of Arrow's text, quickly if most are a few short words."""
    text = in_one_chunk(chunks)
    if len(text) < _CACHED:
        return _hashed(text)
    sample = Counter(text.take(np.arange(0, len(text), len(text) // _SAMPLE_SIZE + 1)).to_pylist())
    words = [x for x in sample if x is not None and len(x.encode()) <= short_words.LONGEST]
    if not 0 < len(words) <= _MAX_WORDS:
        return _hashed(text)
    encoded = [word.encode() for word in words]
    step = 8 * _CACHED
    slices = (text.slice(start, step) for start in range(0, len(text), step))
    codes: Integers = np.concatenate([short_words.positions(part, encoded) for part in slices])
    if codes.all():
        return Column(codes - 1, words)
    others = np.flatnonzero(codes == 0)
    rest = _hashed(text.take(others))
    codes = codes.astype(np.int32) - 1
    codes[others] = rest.codes + len(words)
    return Column(codes, [*words, *rest.values])


def _hashed(text: pa.Array) -> Column:
    coded = text.dictionary_encode("encode")
    return Column(coded.indices.to_numpy(), coded.dictionary.to_pylist())


def _small_integers(series: pd.Series) -> Column | None:
    """Return booleans or a narrow range of integers as their own codes; otherwise None."""
    if not isinstance(series.dtype, np.dtype) or series.dtype.kind not in "biu":
        return None
    values = series.to_numpy()
    if values.dtype.kind == "b":
        return Column(values.view(np.uint8), [False, True])
    low = int(values.min())
    high = int(values.max())
    if high - low > 100:
        return None
    codes = values - low if low else values
    if codes.dtype == np.uint64:
        codes = codes.view(np.int64)
    return Column(codes, range(low, high + 1))


def _few_words(name: str, series: pd.Series) -> Column | None:
    """Return the distinct values if most are a few Python strings; otherwise None.

    Comparing each value with those few words is quicker than hashing it.
    """
    if series.dtype != object and getattr(series.dtype, "storage", "") != "python":
        return None
    values = np.asarray(series.array)
    sample = Counter(x for x in values[:: len(values) // _SAMPLE_SIZE + 1] if isinstance(x, str))
    if not 0 < len(sample) <= _MAX_WORDS:
        return None
    words = [word for word, _ in sample.most_common()]
    codes = np.zeros(len(values), dtype=np.int32)
    try:
        for start in range(0, len(values), _CACHED):
            block = values[start : start + _CACHED]
            unmatched = np.flatnonzero(block != words[0])
            for word in words[1:]:
                codes[start + unmatched] += 1
                unmatched = unmatched[block[unmatched] != word]
            codes[start + unmatched] = len(words)
    except (TypeError, ValueError):  # pd.NA, or an array, in a cell
        return None
    others = np.flatnonzero(codes == len(words))
    rest = factorised(name, pd.Series(values[others], dtype=object))
    codes[others] += rest.codes.astype(np.int32)
    return Column(codes, [*words, *rest.values])


def factorised(name: str, series: pd.Series) -> Column:
    """Return the distinct values of any series. The last value stands for every kind of null."""
    order = None
    if isinstance(series.dtype, pd.CategoricalDtype):
        codes = series.cat.codes.to_numpy()
        values = series.cat.categories
        order = values.tolist() if series.cat.ordered else None
    else:
        try:
            if series.dtype == object:  # an index would infer a type, and fail on a huge integer
                codes, objects = pd.factorize(series.to_numpy())
                values = pd.Index(objects, dtype=object)
            else:
                codes, values = pd.factorize(series)
        except (TypeError, NotImplementedError):
            raise nested(name) from None
    is_single = is_numeric(values) and as_floats(values).itemsize == 4
    levels = list(map(widened, as_floats(values))) if is_single else values.tolist()
    if len(codes) and codes.min() < 0:
        codes = np.where(codes < 0, np.intp(len(levels)), codes)
        levels = [*levels, None]
    return Column(codes, levels, order)


def nested(name: str) -> DataError:
    return DataError(
        f"Column {quoted(name)} holds lists or other nested values.",
        "Give one plain value per row.",
        column=name,
    )
