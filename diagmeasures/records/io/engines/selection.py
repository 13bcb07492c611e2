"""The wanted columns of an engine's frame, found by name and given plain names.

An engine would interpret a dot in a user's name. And narwhals keeps a schema as a dict, which
hides the repeated names of a join and so shifts the positions. So each engine is asked itself.
"""

from typing import Any, TypeAlias

import attrs
import narwhals.stable.v2 as nw
import pandas as pd
from narwhals.dtypes import DType

from diagmeasures.core.errors import DataError, missing_extra
from diagmeasures.records.io.column import shared_order

Frame: TypeAlias = nw.LazyFrame[Any]


@attrs.frozen
class Field:
    alias: str
    kind: DType
    order: list[object] | None = None
    order_in_doubt: bool = False

    @property
    def column(self) -> nw.Expr:
        return nw.col(self.alias)


def _asked_itself(data: Any) -> str | None:
    engine = type(data).__module__.partition(".")[0].lstrip("_")
    is_known = engine in ("duckdb", "pyspark", "dask", "dask_expr")
    return engine if is_known and hasattr(data, "columns") else None


def names_of(data: Any) -> list[str]:
    return list(data.columns) if _asked_itself(data) else _lazy(data).collect_schema().names()


def select(
    data: Any, names: list[str], positions: dict[str, int]
) -> tuple[Frame, dict[str, Field]]:
    """The frame of the columns at these positions, and what each is."""
    engine = _asked_itself(data)
    aliases = {position: f"column_{position}" for position in positions.values()}
    orders: dict[str, tuple[list[object] | None, bool]] = {}
    if engine is None:
        frame = _lazy(data).select([nw.nth(i).alias(alias) for i, alias in aliases.items()])
    elif engine == "duckdb":
        frame = _lazy(_of_duckdb(data, names, aliases))
    elif engine == "pyspark":
        renamed = data.toDF(*(f"column_{i}" for i in range(len(names))))
        frame = _lazy(renamed.select(*aliases.values()))
    else:
        frame, orders = _of_dask(data, aliases)
    schema, fields = frame.collect_schema(), {}
    for name, position in positions.items():
        kind = schema[alias := aliases[position]]
        order = list[object](kind.categories) if isinstance(kind, nw.Enum) else None
        fields[name] = Field(alias, kind, *orders.get(alias, (order, False)))
    return frame, fields


def _lazy(data: Any) -> Frame:
    try:
        frame: Frame = nw.from_native(data).lazy()
    except (TypeError, AttributeError):
        raise DataError(
            f"The data is a {type(data).__name__}. Give a path, or a frame of pandas, Polars, "
            "Arrow, DuckDB, Dask or PySpark."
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


def _of_dask(
    data: Any, aliases: dict[int, str]
) -> tuple[Frame, dict[str, tuple[list[object] | None, bool]]]:
    """Each partition may have its own categories, so those columns are counted as text."""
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
