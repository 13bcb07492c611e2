"""The wanted columns of an engine's frame, found by name and given plain names.

An engine would interpret a dot in a user's name. And narwhals keeps a schema as a dict, which
hides the repeated names of a join and so shifts the positions. So each engine is asked itself.
"""

from typing import Any, TypeAlias

import attrs
import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from narwhals.dtypes import DType

from diagmeasures.core.errors import DataError, missing_extra
from diagmeasures.records.io.column import shared_order

Frame: TypeAlias = nw.LazyFrame[Any]
# The levels of an ordered categorical, and whether the partitions left their order in doubt.
_Order: TypeAlias = tuple[list[object] | None, bool]


@attrs.frozen
class Field:
    """One column of an engine's frame, with the expressions that read it."""

    alias: str
    kind: DType
    order: list[object] | None = None
    order_in_doubt: bool = False

    @property
    def column(self) -> nw.Expr:
        return nw.col(self.alias)

    @property
    def precision(self) -> type[np.floating]:
        return np.float32 if self.kind == nw.Float32 else np.float64

    @property
    def as_double(self) -> nw.Expr:
        if self.kind == nw.Decimal:  # a direct cast can be an ulp off
            return self.column.cast(nw.String).cast(nw.Float64)
        return self.column.cast(nw.Float64)

    @property
    def filled(self) -> nw.Expr:
        """The numbers, with 0 for null. They mean nothing where `is_absent` holds."""
        return self.as_double.fill_null(0.0)

    @property
    def is_absent(self) -> nw.Expr:
        """Whether each number is null or NaN, which engines rank differently."""
        return self.as_double.is_null() | self.filled.is_nan()


def _native_engine(data: Any) -> str | None:
    """Return the name of the engine, if it is one that must be asked for its columns itself."""
    engine = type(data).__module__.partition(".")[0].lstrip("_")
    is_known = engine in ("duckdb", "pyspark", "dask", "dask_expr")
    return engine if is_known and hasattr(data, "columns") else None


def names_of(data: Any) -> list[str]:
    if _native_engine(data):
        return list(data.columns)
    return _lazy(data).collect_schema().names()


def select(
    data: Any, names: list[str], positions: dict[str, int]
) -> tuple[Frame, dict[str, Field]]:
    """Return a frame of the columns at these positions, and the field for each name."""
    engine = _native_engine(data)
    aliases = {position: f"column_{position}" for position in positions.values()}
    orders: dict[str, _Order] = {}
    if engine is None:
        frame = _lazy(data).select([nw.nth(i).alias(alias) for i, alias in aliases.items()])
    elif engine == "duckdb":
        frame = _lazy(_of_duckdb(data, names, aliases))
    elif engine == "pyspark":
        renamed = data.toDF(*(f"column_{i}" for i in range(len(names))))
        frame = _lazy(renamed.select(*aliases.values()))
    else:
        frame, orders = _of_dask(data, aliases)
    schema = frame.collect_schema()
    fields = {}
    for name, position in positions.items():
        alias = aliases[position]
        kind = schema[alias]
        if alias in orders:
            fields[name] = Field(alias, kind, *orders[alias])
        elif isinstance(kind, nw.Enum):
            fields[name] = Field(alias, kind, list(kind.categories))
        else:
            fields[name] = Field(alias, kind)
    return frame, fields


def _lazy(data: Any) -> Frame:
    try:
        frame: Frame = nw.from_native(data).lazy()
    except (TypeError, AttributeError):
        raise DataError(
            f"The data is a {type(data).__name__}.",
            "Give a path, or a frame of pandas, Polars, Arrow, DuckDB, Dask or PySpark.",
            option="data",
        ) from None
    return frame


def _of_duckdb(relation: Any, names: list[str], aliases: dict[int, str]) -> Any:
    def reference(position: int) -> str:
        name = names[position]
        if sum(other.lower() == name.lower() for other in names) > 1:  # SQL ignores case
            return f"#{position + 1}"
        return '"' + name.replace('"', '""') + '"'

    # The first projection makes a join one table, whose columns are those that it lists.
    wanted = ", ".join(f"{reference(position)} as {alias}" for position, alias in aliases.items())
    return relation.project("*").project(wanted)


def _of_dask(data: Any, aliases: dict[int, str]) -> tuple[Frame, dict[str, _Order]]:
    """Return the wanted columns, and the order of each that has one.

    Each partition may have its own categories, so categorical columns are counted as text.
    """
    data = data.iloc[:, list(aliases)]
    data.columns = list(aliases.values())
    orders = {}
    for alias, kind in data.dtypes.items():
        if not isinstance(kind, pd.CategoricalDtype):
            continue
        if kind.ordered:
            parts = data[alias].map_partitions(
                lambda part: pd.Series([list(part.cat.categories)]), meta=(alias, object)
            )
            orders[alias] = shared_order(list(parts.compute()))
        data[alias] = data[alias].astype("string")
    try:
        return nw.from_native(data), orders
    except (ImportError, TypeError):
        raise missing_extra("Counting in Dask", "narwhals-dask", "dask") from None
