"""Count inside an engine, through narwhals. Only counts come back."""

from typing import Any

import attrs
import narwhals.stable.v2 as nw
import numpy as np

from diagmeasures.core.errors import DataError, DiagMeasuresError, describe_exception, quoted
from diagmeasures.core.table import LARGEST
from diagmeasures.records.sources import tally
from diagmeasures.records.sources.amounts import bad_amount, missing_codes, summands
from diagmeasures.records.sources.cells import distinct, nested, normalised
from diagmeasures.records.sources.column import Column
from diagmeasures.records.sources.encode import encode
from diagmeasures.records.sources.engines import numeric
from diagmeasures.records.sources.engines.selection import Field, Frame, select
from diagmeasures.records.sources.plan import (
    KEPT_VALUES,
    MAX_LABELS,
    WEIGHT_CLASS,
    Plan,
    cuts_among,
    empty,
)
from diagmeasures.records.sources.tally import Tally

MAX_TEXT_VALUES = 100_000  # of a text column in a condition, which the engine cannot bin
MAX_COMBINATIONS = 5_000_000


def count(plan: Plan, data: Any) -> tuple[Tally, list[str]]:
    try:
        frame, fields, notes = select(data, plan.columns)
        return _Query(plan, frame, fields).run(), notes
    except DiagMeasuresError:
        raise
    except Exception as error:  # a lazy frame's own query runs only now
        reason = describe_exception(error)[:600]
        raise DataError(
            f"The engine could not count the data. Check that the frame can be collected. {reason}"
        ) from error


class _Query:
    def __init__(self, plan: Plan, frame: Frame, fields: dict[str, Field]) -> None:
        self.plan, self.frame, self.fields = plan, frame, fields
        self.cuts = {  # of the columns that the engine puts in bins
            name: cuts_among(constants)
            for name in plan.keys
            if (constants := plan.constants(name)) is not None and self._can_bin(name)
        }

    def run(self) -> Tally:
        plan = self.plan
        keys = {f"key_{i}": self._key(name) for i, name in enumerate(plan.keys)}
        if plan.options.weights is not None:
            keys["weight_class"] = numeric.weight_class(self.fields[plan.options.weights])
        amounts = self._amounts()
        found = self._collect(keys, amounts)
        sums = {name: found[name].to_numpy().astype(float) for name in ("rows", *amounts)}
        for option, name in plan.amounts.items():
            if bad := sums.pop(f"bad_{option}").sum():
                detail = f"has a missing or impossible value in {bad:,.0f} rows"
                raise bad_amount(option, name, detail)
        columns = {name: self._column(found, i, name) for i, name in enumerate(plan.keys)}
        if plan.options.weights is not None:
            classes = normalised(found["weight_class"].to_arrow())
            columns[WEIGHT_CLASS] = distinct(plan.options.weights, classes)
        return tally.collapsed(tally.of_rows(columns, sums))

    def _collect(self, keys: dict[str, nw.Expr], amounts: dict[str, nw.Expr]) -> nw.DataFrame[Any]:
        values = {
            f"value_{i}": numeric.filled(self.fields[name])[0]
            for i, name in enumerate(self.plan.keys)
            if name in self.cuts and self.plan.has_threshold(name)
        }
        keyed = self.frame.select(**keys, **amounts, **values)
        grouped = keyed.group_by(*keys).agg(
            nw.len().alias("rows"),
            *(nw.col(name).sum() for name in amounts),
            *(nw.col(name).min().alias(f"least_{name}") for name in values),
            *(nw.col(name).max().alias(f"greatest_{name}") for name in values),
        )
        found = grouped.head(MAX_LABELS + 1).collect()
        if len(found) > MAX_LABELS:
            _refuse_unbounded(self.plan, keyed, grouped)
            found = grouped.collect()
        if not len(found):
            raise empty("the data")
        return found

    def _can_bin(self, name: str) -> bool:
        field = self.fields[name]
        if not field.kind.is_numeric() or not self.plan.keeps_levels(name):
            return field.kind.is_numeric()
        values = self.frame.select(field.column).unique().head(KEPT_VALUES + 1)
        return len(values.collect()) > KEPT_VALUES

    def _key(self, name: str) -> nw.Expr:
        field = self.fields[name]
        if field.kind.is_nested() or field.kind == nw.Object:
            raise nested(name)
        if name in self.cuts:
            return numeric.bin_number(field, self.cuts[name])
        # Not every engine can group by these, or give them back unchanged.
        if field.kind in (nw.Enum, nw.Categorical, nw.Decimal, nw.Int128, nw.UInt128):
            return field.column.cast(nw.String)
        return field.column

    def _amounts(self) -> dict[str, nw.Expr]:
        given, amounts = {}, {}
        for option, name in self.plan.amounts.items():
            field = self.fields[name]
            if not field.kind.is_numeric():
                detail = f"is of type {field.kind}, and must be cast to numbers"
                raise bad_amount(option, name, detail)
            value, absent = numeric.filled(field)
            bad = absent | (value < 0) | (value > 1e300)
            for code in missing_codes(self.plan, name):
                bad = bad | (value == code)
            if option == "counts":
                bad = bad | (value != value.round(0)) | (value > LARGEST)
            given[option], amounts[f"bad_{option}"] = value, bad.cast(nw.Float64)
        return amounts | summands(given)

    def _column(self, found: nw.DataFrame[Any], i: int, name: str) -> Column:
        field, key = self.fields[name], found[f"key_{i}"]
        if name not in self.cuts:
            cells = key.to_arrow()
            if field.order is None:
                return encode(name, cells, self.plan)
            column = distinct(name, normalised(cells))
            return attrs.evolve(column, order=field.order, order_in_doubt=field.order_in_doubt)
        cuts, bins = self.cuts[name], key.to_numpy().astype(np.intp)
        column = numeric.binned(bins, cuts)
        if not self.plan.has_threshold(name):
            return column
        present = bins < len(column.values) - 1
        seen = [found[f"{end}_value_{i}"].to_numpy()[present] for end in ("least", "greatest")]
        counts = self.plan.options.counts
        subjects = None if counts is None else self.fields[counts]
        ends = numeric.ends(self.frame, field, subjects, cuts, np.unique(seen).tolist())
        return attrs.evolve(column, ends=ends)


def _refuse_unbounded(plan: Plan, keyed: Frame, grouped: Frame) -> None:
    """Size each column inside the engine, before anything large is collected."""

    def size(frame: Frame) -> int:
        return int(frame.select(nw.len()).collect().item())

    for i, name in enumerate(plan.keys):
        limit = plan.limit(name) or (MAX_TEXT_VALUES if plan.constants(name) is not None else None)
        values = keyed.select(f"key_{i}").unique()
        if limit is not None and (held := size(values)) > limit:
            if plan.limit(name):
                raise plan.too_many(name, held, values.head(20).collect()[f"key_{i}"].to_list())
            raise DataError(
                f"Column {quoted(name)} is text with {held:,} distinct values; the limit in an "
                f"engine is {limit:,}. Cast it to numbers, or compute the condition, in the engine."
            )
    if (combinations := size(grouped)) > MAX_COMBINATIONS:
        raise DataError(
            f"The columns form {combinations:,} distinct combinations; at most "
            f"{MAX_COMBINATIONS:,} are collected. Round the markers, or analyse fewer tests or "
            "clusters at once."
        )
