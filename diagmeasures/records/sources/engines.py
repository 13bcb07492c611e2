"""Count inside Polars, Arrow, DuckDB, Dask or Spark, through narwhals. Only counts come back."""

import operator
import sys
from collections.abc import Sequence
from functools import reduce
from typing import Any, TypeAlias, cast

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.dtypes import DType

from diagmeasures.core.errors import DataError, DiagMeasuresError, describe_exception, quoted
from diagmeasures.records.sources import tally
from diagmeasures.records.sources.amounts import bad_amount, summands
from diagmeasures.records.sources.plan import (
    CLASSES_PER_DOUBLING,
    KEPT_VALUES,
    MAX_LABELS,
    WEIGHT_CLASS,
    Plan,
    cuts_among,
    empty,
    find_columns,
    stand_ins,
)
from diagmeasures.records.sources.tally import Column, Tally
from diagmeasures.records.vocabulary import is_null

MAX_TEXT_VALUES = 100_000  # of a text column in a condition, which the engine cannot bin
MAX_COMBINATIONS = 5_000_000
_Frame: TypeAlias = nw.LazyFrame[Any]


def count(plan: Plan, data: Any) -> tuple[Tally, list[str]]:
    try:
        frame = nw.from_native(_whole(data)).lazy()
    except (TypeError, AttributeError):
        raise DataError(
            f"The data is a {type(data).__name__}. Give a path, or a frame of pandas, Polars, "
            "Arrow, DuckDB, Dask or PySpark."
        ) from None
    try:
        return _count(plan, frame)
    except DiagMeasuresError:
        raise
    except Exception as error:  # a lazy frame's own query runs only now
        reason = describe_exception(error)[:600]
        raise DataError(
            f"The engine could not count the data. Check that the frame can be collected. {reason}"
        ) from error


def _whole(data: Any) -> Any:
    """Arrow's batches, and its streams such as DuckDB gives, as one table."""
    arrow = sys.modules.get("pyarrow")
    if arrow and isinstance(data, arrow.RecordBatch):
        return arrow.Table.from_batches([data])
    return data.read_all() if arrow and isinstance(data, arrow.RecordBatchReader) else data


def _count(plan: Plan, frame: _Frame) -> tuple[Tally, list[str]]:
    schema = frame.collect_schema()
    names = schema.names()
    positions, notes = find_columns(plan.columns, names, "the data")
    kinds = {name: schema[names[position]] for name, position in positions.items()}
    orders = {name: _order(frame, position, kinds[name]) for name, position in positions.items()}
    alias = {name: f"column_{position}" for name, position in positions.items()}
    frame = _renamed(frame, len(names), sorted(set(positions.values())))
    keys, bins = {}, {}
    for i, name in enumerate(plan.keys):
        column = nw.col(alias[name])
        graded = plan.keeps_levels(name) and _has_few_values(frame, column, kinds[name])
        keys[f"key_{i}"], bins[name] = _key(column, name, kinds[name], plan, graded)
    amounts = _amounts(plan, alias, kinds)
    if plan.options.weights is not None:
        keys[f"key_{len(keys)}"] = _weight_class(nw.col(alias[plan.options.weights]))
    keyed = frame.select(**keys, **amounts)
    grouped = keyed.group_by(*keys).agg(
        nw.len().alias("rows"), *(nw.col(name).sum() for name in amounts)
    )
    found = grouped.head(MAX_LABELS + 1).collect()
    if len(found) > MAX_LABELS:
        _refuse_unbounded(plan, keyed, grouped)
        found = grouped.collect()
    if not len(found):
        raise empty("the data")
    sums = {name: np.array(found[name].to_list(), dtype=float) for name in ("rows", *amounts)}
    for option, name in plan.amounts.items():
        if bad := sums.pop(f"bad_{option}").sum():
            raise bad_amount(option, name, f"has a missing or impossible value in {bad:,.0f} rows")
    sums.setdefault("subjects", sums["rows"])
    columns = {
        name: _column(found[key].to_list(), bins[name], kinds[name], orders[name])
        for name, key in zip(plan.keys, keys, strict=False)
    }
    if plan.options.weights is not None:
        columns[WEIGHT_CLASS] = _column(found[list(keys)[-1]].to_list(), None, nw.Float64(), None)
    return tally.count(columns, sums), notes


def _order(frame: _Frame, position: int, kind: DType) -> list[object] | None:
    """The levels of an ordered column. narwhals does not report Arrow's."""
    if kind == nw.Categorical and frame.implementation.is_pyarrow():
        column = frame.to_native().column(position)
        if column.type.ordered and column.num_chunks:
            return list(column.unify_dictionaries().chunk(0).dictionary.to_pylist())
    return list(kind.categories) if isinstance(kind, nw.Enum) else None


def _renamed(frame: _Frame, width: int, positions: list[int]) -> _Frame:
    """The wanted columns under plain names: an engine would interpret a dot in a user's."""
    if frame.implementation.is_duckdb():
        wanted = ", ".join(f"#{p + 1} as column_{p}" for p in positions)
        return cast(_Frame, nw.from_native(frame.to_native().project(wanted)))
    if frame.implementation.is_spark_like():
        frame = nw.from_native(frame.to_native().toDF(*(f"column_{p}" for p in range(width))))
    return frame.select([nw.nth(p).alias(f"column_{p}") for p in positions])


def _has_few_values(frame: _Frame, column: nw.Expr, kind: DType) -> bool:
    if not kind.is_numeric():
        return False
    values = frame.select(column.alias("value")).unique().head(KEPT_VALUES + 1)
    return len(values.collect()) <= KEPT_VALUES


def _weight_class(column: nw.Expr) -> nw.Expr:
    """As `plan.weight_classes`. A bad weight gets some class here, and is refused later."""
    value, absent = _filled(column)
    usable = nw.when(absent).then(1.0).otherwise(value).clip(1e-300, 1e300)
    return (usable.log(2.0) * CLASSES_PER_DOUBLING).round(0)


def _key(
    column: nw.Expr, name: str, kind: DType, plan: Plan, graded: bool
) -> tuple[nw.Expr, Sequence[object] | None]:
    """The expression to group by and, if it gives bin numbers, a value for each bin."""
    if kind.is_nested() or kind == nw.Object:
        raise DataError(
            f"Column {quoted(name)} holds lists or other nested values. Give one plain value per "
            "row."
        )
    if kind in (nw.Categorical, nw.Enum):
        return column.cast(nw.String) if kind == nw.Enum else column, None
    constants = plan.constants(name)
    if constants is None or graded or not kind.is_numeric():
        return column, None
    cuts = cuts_among(constants)
    value, absent = _filled(column)
    edges = [float(np.float32(cut)) if kind == nw.Float32 else cut for cut in cuts]
    passed = [side & ~absent for edge in edges for side in (value >= edge, value > edge)]
    number = reduce(
        operator.add,
        (x.cast(nw.Int32) for x in passed),
        absent.cast(nw.Int32) * (2 * len(cuts) + 1),
    )
    return number, stand_ins(cuts)


def _filled(column: nw.Expr) -> tuple[nw.Expr, nw.Expr]:
    """The column without nulls, and where it was null or NaN, which engines rank differently."""
    column = column.cast(nw.Float64)
    value = column.fill_null(0.0)
    return value, column.is_null() | value.is_nan()


def _amounts(plan: Plan, alias: dict[str, str], kinds: dict[str, DType]) -> dict[str, nw.Expr]:
    given, amounts = {}, {}
    for option, name in plan.amounts.items():
        if not kinds[name].is_numeric():
            raise bad_amount(option, name, f"is of type {kinds[name]}, and must be cast to numbers")
        value, absent = _filled(nw.col(alias[name]))
        bad = absent | (value < 0) | (value > 1e300)
        if option == "counts":
            bad = bad | (value != value.round(0))
        given[option], amounts[f"bad_{option}"] = value, bad.cast(nw.Float64)
    return amounts | summands(given)


def _refuse_unbounded(plan: Plan, keyed: _Frame, grouped: _Frame) -> None:
    """Size each column inside the engine, before anything large is collected."""

    def size(frame: _Frame) -> int:
        return int(frame.select(nw.len()).collect().item())

    for i, name in enumerate(plan.keys):
        limit = plan.limit(name) or (MAX_TEXT_VALUES if plan.constants(name) is not None else None)
        values = keyed.select(f"key_{i}").unique()
        if limit is not None and (distinct := size(values)) > limit:
            if plan.limit(name):
                raise plan.too_many(name, distinct, values.head(20).collect()[f"key_{i}"].to_list())
            raise DataError(
                f"Column {quoted(name)} is text with {distinct:,} distinct values; the limit in an "
                f"engine is {limit:,}. Cast it to numbers, or compute the condition, in the engine."
            )
    if (combinations := size(grouped)) > MAX_COMBINATIONS:
        raise DataError(
            f"The columns form {combinations:,} distinct combinations; at most "
            f"{MAX_COMBINATIONS:,} are collected. Round the markers, or analyse fewer tests or "
            "clusters at once."
        )


def _column(
    found: list[Any], bins: Sequence[object] | None, kind: DType, order: list[object] | None
) -> Column:
    if bins is not None:
        return Column(np.array(found, dtype=np.int64), bins, exact=False)
    index: dict[Any, int] = {}
    codes = np.array([index.setdefault(None if is_null(x) else x, len(index)) for x in found])
    values = [
        float(str(np.float32(x))) if kind == nw.Float32 and x is not None else x for x in index
    ]
    return Column(codes, values, order)
