"""Count inside an engine, through narwhals. Only counts come back."""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial, reduce
from typing import Any

import attrs
import narwhals.stable.v2 as nw
import numpy as np

from diagmeasures.core.errors import DataError, DiagMeasuresError, describe_exception, quoted
from diagmeasures.core.table import LARGEST
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.formula.terms import Comparison, columns_of
from diagmeasures.records.io import absent, tally
from diagmeasures.records.io.amounts import (
    bad_amount,
    missing_codes,
    require_amounts,
    summands,
)
from diagmeasures.records.io.cells import Cells, distinct, nested, normalised
from diagmeasures.records.io.column import Column
from diagmeasures.records.io.counted import Counted
from diagmeasures.records.io.encode import encode
from diagmeasures.records.io.engines import arithmetic, numeric
from diagmeasures.records.io.engines.selection import Field, Frame, names_of, select
from diagmeasures.records.io.plan import (
    MAX_LABELS,
    MAX_TEXT_VALUES,
    WEIGHT_KEY,
    Plan,
    cuts_among,
    empty,
    verdict_key,
)

MAX_COMBINATIONS = 5_000_000
MAX_VERIFIED_VALUES = 100_000  # of a measurement that is checked for having decided verification


def count(plan: Plan, data: Any) -> Counted:
    with _blamed():
        names = names_of(data)
        plan = plan.beside(names)
        positions, notes = absent.find(plan, names, "the data", partial(_first_rows, data, names))
        return _Query(plan, *select(data, names, positions)).run(notes)


@contextmanager
def _blamed() -> Iterator[None]:
    try:
        yield
    except DiagMeasuresError:
        raise
    except Exception as error:  # a lazy frame's own query runs only now
        reason = describe_exception(error)[:600]
        raise DataError(
            f"The engine could not count the data. Check that the frame can be collected. {reason}"
        ) from error


def _first_rows(data: Any, names: list[str]) -> list[Cells]:
    frame, _ = select(data, names, {str(i): i for i in range(len(names))})
    return list(frame.head(absent.ROWS).collect().to_arrow().columns)


class _Query:
    def __init__(self, plan: Plan, frame: Frame, fields: dict[str, Field]) -> None:
        self.plan, self.frame, self.fields = plan, frame, fields
        comparisons = [x for x in dict.fromkeys(plan.atoms) if isinstance(x, Comparison)]
        self.compared = [x for x in comparisons if self._can_compare(x)]
        whole = columns_of(*(x for x in comparisons if x not in self.compared))
        self.cuts = {  # of the columns that the engine puts in bins
            name: cuts_among(plan.constants(name) or set())
            for name in plan.keys
            if name not in whole and not plan.needs_every_number(name) and self._can_bin(name)
        }
        self.ranked = [name for name in self.cuts if plan.is_ranked(name)]
        self.keys = {name: f"key_{i}" for i, name in enumerate(plan.keys)}

    def run(self, notes: list[str]) -> Counted:
        plan, amounts = self.plan, self._amounts()
        found = self._collect(amounts)
        sums = {name: found[name].to_numpy().astype(float) for name in ("rows", *amounts)}
        for option, name in plan.amounts.items():
            if option == "counts" or plan.subset is None:
                require_amounts(option, name, sums.pop(f"bad_{option}").sum())
        columns = {name: self._column(found, name) for name in plan.keys}
        for i, comparison in enumerate(self.compared):
            signs = found[f"sign_{i}"].to_numpy().astype(np.intp)
            columns[verdict_key(comparison)] = Column(signs, arithmetic.SIGNS)
        if plan.keeps_weights_apart:
            columns[WEIGHT_KEY] = Column.of_numbers(found["weight_key"].to_numpy().astype(float))
        rows = tally.of_rows(columns, sums)
        if plan.subset is None:
            return Counted(plan=plan, tally=tally.collapsed(rows), notes=notes)
        pruned = attrs.evolve(rows, columns={name: x.pruned() for name, x in columns.items()})
        return Counted(plan=plan, tally=pruned, notes=notes, ends=partial(self._ends, found))

    def _keyed(self) -> tuple[Frame, dict[str, nw.Expr]]:
        """The frame with any arithmetic done, and what it is grouped by."""
        worked = {f"sign_{i}": arithmetic.sign(x, self.fields) for i, x in enumerate(self.compared)}
        frame = self.frame.with_columns(**worked) if worked else self.frame
        signs = [nw.col(name) for name in worked]
        keys = {key: self._key(name) for name, key in self.keys.items()}
        keys |= dict(zip(worked, signs, strict=True))
        for name in self.cuts:  # where the engine is unsure of a sign, the numbers come back
            own = [x for x, y in zip(signs, self.compared, strict=True) if name in columns_of(y)]
            if own:
                is_unsure = reduce(operator.or_, (sign == arithmetic.UNSURE for sign in own))
                value, is_absent = numeric.filled(self.fields[name])
                keys[f"exact_{self.keys[name]}"] = nw.when(is_unsure & ~is_absent).then(value)
        if self.plan.keeps_weights_apart:
            keys["weight_key"] = numeric.filled(self.fields[self.plan.amounts["weights"]])[0]
        return frame, keys

    def _collect(self, amounts: dict[str, nw.Expr]) -> nw.DataFrame[Any]:
        frame, keys = self._keyed()
        values = {f"value_{self.keys[x]}": numeric.filled(self.fields[x])[0] for x in self.ranked}
        keyed = frame.select(**keys, **amounts, **values)
        grouped = keyed.group_by(*keys).agg(
            nw.len().alias("rows"),
            *map(_aggregated, amounts),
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

    def _can_compare(self, comparison: Comparison) -> bool:
        if self.plan.options.subject is not None:  # its numbers may be in different rows
            return False
        are_numbers = all(self.fields[x].kind.is_numeric() for x in columns_of(comparison))
        return are_numbers and arithmetic.is_small(comparison)

    def _can_bin(self, name: str) -> bool:
        field = self.fields[name]
        if not field.kind.is_numeric() or not self.plan.keeps_levels(name):
            return field.kind.is_numeric()
        if self.plan.subset is not None:  # its values may be few there, and many elsewhere
            return False
        values = self.frame.select(field.column).unique().head(MAX_VERIFIED_VALUES + 1)
        return len(values.collect()) > MAX_VERIFIED_VALUES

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
            value, is_absent = numeric.filled(field)
            bad = is_absent | (value < 0) | (value > 1e300)
            for code in missing_codes(self.plan, name):
                bad = bad | (value == code)
            if option == "counts":
                bad = bad | (value != value.round(0)) | (value > LARGEST)
            given[option], amounts[f"bad_{option}"] = value, bad.cast(nw.Float64)
        return amounts | summands(given, numeric.where)

    def _column(self, found: nw.DataFrame[Any], name: str) -> Column:
        field, key = self.fields[name], self.keys[name]
        if name not in self.cuts:
            cells = found[key].to_arrow()
            if field.order is None:
                return encode(name, cells, self.plan)
            column = distinct(name, normalised(cells))
            return attrs.evolve(column, order=field.order, order_in_doubt=field.order_in_doubt)
        bins = found[key].to_numpy().astype(np.intp)
        column = numeric.binned(bins, self.cuts[name])
        if f"exact_{key}" in found.columns:
            exact = found[f"exact_{key}"].to_arrow().to_numpy(zero_copy_only=False)
            exact = exact.astype(np.float32 if field.kind == nw.Float32 else float)
            column = attrs.evolve(column, numbers=np.where(bins % 2, np.nan, exact))
        is_needed_now = self.plan.subset is None or name in self.plan.subset_columns
        return attrs.evolve(column, ends=self._ends(found, name) if is_needed_now else None)

    def _ends(
        self, found: nw.DataFrame[Any], name: str, rows: Integers | None = None
    ) -> dict[float, float] | None:
        """The least and greatest numbers of a column in bins: of all, or of the subset's rows."""
        if name not in self.ranked:
            return None
        key, cuts, counts = self.keys[name], self.cuts[name], self.plan.options.counts
        frame, within = self.frame, None
        if rows is not None:
            found, (frame, keys) = found[rows.tolist()], self._keyed()
            own = [self.keys[column] for column in self.plan.subset_columns]
            own += [x for x in keys if x.startswith(("sign_", "exact_"))]
            frame, within = frame.with_columns(**{x: keys[x] for x in own}), found.select(own)
        present = found[key].to_numpy() < 2 * len(cuts) + 1
        seen = [found[f"{end}_value_{key}"].to_numpy()[present] for end in ("least", "greatest")]
        subjects = None if counts is None else self.fields[counts]
        with _blamed():
            return numeric.ends(
                frame, self.fields[name], subjects, cuts, np.unique(seen).tolist(), within
            )


def _aggregated(amount: str) -> nw.Expr:
    if amount == tally.GREATEST_WEIGHT:
        return nw.col(amount).max()
    return nw.col(amount).min() if amount == tally.LEAST_WEIGHT else nw.col(amount).sum()


def _refuse_unbounded(plan: Plan, keyed: Frame, grouped: Frame) -> None:
    """Size each column inside the engine, before anything large is collected."""

    def size(frame: Frame) -> int:
        return int(frame.select(nw.len()).collect().item())

    for i, name in enumerate(plan.keys):
        is_whole = plan.needs_every_number(name) or plan.is_operand(name) or plan.keeps_levels(name)
        limit = plan.limit(name) or (None if is_whole else MAX_TEXT_VALUES)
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
            + " Or join each subject's rows in the engine."
            * (plan.options.subject is not None)
        )
