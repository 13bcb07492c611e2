"""Count inside an engine, through narwhals, in one grouped query. Only counts come back."""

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
from diagmeasures.records.io import tally
from diagmeasures.records.io.amounts import bad_amount, missing_codes, require_amounts, summands
from diagmeasures.records.io.bins import cuts_among
from diagmeasures.records.io.cells import Cells, distinct, nested, normalised
from diagmeasures.records.io.column import Column
from diagmeasures.records.io.counted import Counted, no_rows
from diagmeasures.records.io.encode import encode
from diagmeasures.records.io.engines import arithmetic, numeric
from diagmeasures.records.io.engines.selection import Field, Frame, names_of, select
from diagmeasures.records.io.locating import SEARCHED_ROWS, locate_columns
from diagmeasures.records.io.plan import WEIGHT_KEY, Plan, verdict_key
from diagmeasures.records.io.roles import EXAMPLE_VALUES, MAX_LABELS, MAX_TEXT_VALUES, ColumnUse

MAX_COMBINATIONS = 5_000_000
MAX_VERIFIED_VALUES = 100_000  # of a measurement that is checked for having decided verification
_TITLE = "the data"


def count(plan: Plan, data: Any) -> Counted:
    with _engine_errors_as_ours():
        names = names_of(data)
        plan = plan.for_columns(names)
        positions, notes = locate_columns(plan, names, _TITLE, partial(_first_rows, data, names))
        frame, fields = select(data, names, positions)
        return _Query(plan, frame, fields).run(notes)


@contextmanager
def _engine_errors_as_ours() -> Iterator[None]:
    try:
        yield
    except DiagMeasuresError:
        raise
    except Exception as error:  # a lazy frame's own query runs only now
        raise DataError(
            "The engine could not count the data.",
            f"Check that the frame can be collected. {describe_exception(error)[:600]}",
            option="data",
        ) from error


def _first_rows(data: Any, names: list[str]) -> list[Cells]:
    frame, _ = select(data, names, {str(i): i for i in range(len(names))})
    return list(frame.head(SEARCHED_ROWS).collect().to_arrow().columns)


class _Query:
    """The query that counts the rows, and the reading of its result as a tally.

    It groups by these, where i numbers the plan's keys or the comparisons:

    - `key_i`: a column's value, or the number of its bin;
    - `sign_i`: the outcome of a comparison that the engine works out;
    - `exact_key_i`: the number itself, in a column of bins, where the engine is unsure of a sign;
    - `weight_key`: the weight, if rows of different weights must stay apart.

    For each group it gives `rows`, the amounts, and the least and greatest of each `value_key_i`,
    which is the number in a column of bins whose range is reported.
    """

    def __init__(self, plan: Plan, frame: Frame, fields: dict[str, Field]) -> None:
        self.plan = plan
        self.frame = frame
        self.fields = fields
        self.keys = {name: f"key_{i}" for i, name in enumerate(plan.keys)}

        comparisons = [atom for atom in dict.fromkeys(plan.atoms) if isinstance(atom, Comparison)]
        compared_in_engine = [atom for atom in comparisons if self._can_compare(atom)]
        self.signs = {f"sign_{i}": atom for i, atom in enumerate(compared_in_engine)}
        compared_later = columns_of(*(x for x in comparisons if x not in compared_in_engine))

        self.cuts: dict[str, list[float]] = {}  # of the columns that the engine puts in bins
        for use in map(plan.use_of, plan.keys):
            if use.name not in compared_later and self._can_bin(use):
                self.cuts[use.name] = cuts_among(use.constants)
        self.ranked = [name for name in self.cuts if plan.use_of(name).is_ranked]

    def _can_compare(self, comparison: Comparison) -> bool:
        if self.plan.options.subject is not None:  # its numbers may be in different rows
            return False
        are_numbers = all(self.fields[name].kind.is_numeric() for name in columns_of(comparison))
        return are_numbers and arithmetic.is_small(comparison)

    def _can_bin(self, use: ColumnUse) -> bool:
        field = self.fields[use.name]
        if not (use.role.engine_may_bin and field.kind.is_numeric()):
            return False
        if not use.may_decide_verification:
            return True
        if self.plan.subset is not None:  # its values may be few there, and many elsewhere
            return False
        values = self.frame.select(field.column).unique().head(MAX_VERIFIED_VALUES + 1)
        return len(values.collect()) > MAX_VERIFIED_VALUES

    def run(self, notes: list[str]) -> Counted:
        plan = self.plan
        amounts = self._amounts()
        groups = self._collect(amounts)
        sums = {name: groups[name].to_numpy().astype(float) for name in ("rows", *amounts)}
        for option, name in plan.amounts.items():
            if option == "counts" or plan.subset is None:  # rows outside it need no weight
                require_amounts(option, name, sums.pop(f"bad_{option}").sum())

        columns = {name: self._column(groups, name) for name in plan.keys}
        for key, comparison in self.signs.items():
            codes = groups[key].to_numpy().astype(np.intp)
            columns[verdict_key(comparison)] = Column(codes, arithmetic.SIGNS)
        if plan.keeps_weights_apart:
            columns[WEIGHT_KEY] = Column.of_numbers(groups["weight_key"].to_numpy().astype(float))
        rows = tally.of_rows(columns, sums)
        if plan.subset is None:
            return Counted(plan=plan, tally=tally.collapsed(rows), notes=notes)
        # The tally's rows stay those of `groups`, so that `ends` can find the subset's.
        ends = partial(self._ends, groups)
        return Counted(plan=plan, tally=rows.pruned(), notes=notes, ends=ends)

    # The query.

    def _collect(self, amounts: dict[str, nw.Expr]) -> nw.DataFrame[Any]:
        frame, keys = self._grouping_keys()
        values = {f"value_{self.keys[name]}": self.fields[name].filled for name in self.ranked}
        keyed = frame.select(**keys, **amounts, **values)
        grouped = keyed.group_by(*keys).agg(
            nw.len().alias("rows"),
            *map(_aggregate, amounts),
            *(nw.col(name).min().alias(f"least_{name}") for name in values),
            *(nw.col(name).max().alias(f"greatest_{name}") for name in values),
        )
        groups = grouped.head(MAX_LABELS + 1).collect()
        if len(groups) > MAX_LABELS:
            # Each size is checked inside the engine, before anything large is collected.
            for name, key in self.keys.items():
                _refuse_too_many_values(self.plan.use_of(name), keyed.select(key).unique())
            _refuse_too_many_combinations(self.plan, grouped)
            groups = grouped.collect()
        if not len(groups):
            raise no_rows(_TITLE)
        return groups

    def _grouping_keys(self) -> tuple[Frame, dict[str, nw.Expr]]:
        """Return the frame with any arithmetic done, and the expressions that it is grouped by."""
        signs = {key: arithmetic.sign_codes(x, self.fields) for key, x in self.signs.items()}
        frame = self.frame.with_columns(**signs) if signs else self.frame
        keys = {key: self._key(name) for name, key in self.keys.items()}
        keys |= {key: nw.col(key) for key in signs}
        for name in self.cuts:
            its_signs = [key for key, atom in self.signs.items() if name in columns_of(atom)]
            if its_signs:
                field = self.fields[name]
                is_unsure = reduce(operator.or_, (keys[x] == arithmetic.UNSURE for x in its_signs))
                exact = nw.when(is_unsure & ~field.is_absent).then(field.filled)
                keys[f"exact_{self.keys[name]}"] = exact
        if self.plan.keeps_weights_apart:
            keys["weight_key"] = self.fields[self.plan.amounts["weights"]].filled
        return frame, keys

    def _key(self, name: str) -> nw.Expr:
        field = self.fields[name]
        if field.kind.is_nested() or field.kind == nw.Object:
            raise nested(name)
        if name in self.cuts:
            return numeric.bin_numbers(field, self.cuts[name])
        # Not every engine can group by these, or give them back unchanged.
        if field.kind in (nw.Enum, nw.Categorical, nw.Decimal, nw.Int128, nw.UInt128):
            return field.column.cast(nw.String)
        return field.column

    def _amounts(self) -> dict[str, nw.Expr]:
        """Return what is summed, with `bad_counts` and `bad_weights` for the unusable rows."""
        amounts = {}
        bad_rows = {}
        for option, name in self.plan.amounts.items():
            field = self.fields[name]
            if not field.kind.is_numeric():
                fault = f"is of type {field.kind}, and must be cast to numbers"
                raise bad_amount(option, name, fault)
            value = field.filled
            is_bad = field.is_absent | (value < 0) | (value > 1e300)
            for code in missing_codes(self.plan, name):
                is_bad = is_bad | (value == code)
            if option == "counts":
                is_bad = is_bad | (value != value.round(0)) | (value > LARGEST)
            amounts[option] = value
            bad_rows[f"bad_{option}"] = is_bad.cast(nw.Float64)
        return bad_rows | summands(amounts, numeric.where)

    # Its result.

    def _column(self, groups: nw.DataFrame[Any], name: str) -> Column:
        if name in self.cuts:
            return self._column_of_bins(groups, name)
        field = self.fields[name]
        cells = groups[self.keys[name]].to_arrow()
        if field.order is None:
            return encode(name, cells, self.plan)
        column = distinct(name, normalised(cells))
        return attrs.evolve(column, order=field.order, order_in_doubt=field.order_in_doubt)

    def _column_of_bins(self, groups: nw.DataFrame[Any], name: str) -> Column:
        key = self.keys[name]
        bin_numbers = groups[key].to_numpy().astype(np.intp)
        column = numeric.column_of_bins(bin_numbers, self.cuts[name])
        if f"exact_{key}" in groups.columns:
            exact = groups[f"exact_{key}"].to_arrow().to_numpy(zero_copy_only=False)
            exact = exact.astype(self.fields[name].precision)
            is_listed = bin_numbers % 2 == 1  # it is at a cut, or is null
            column = attrs.evolve(column, numbers=np.where(is_listed, np.nan, exact))
        if self.plan.subset is None or name in self.plan.subset_columns:
            return attrs.evolve(column, ends=self._ends(groups, name))
        return column  # its ends are asked for once the subset is known

    def _ends(
        self, groups: nw.DataFrame[Any], name: str, rows: Integers | None = None
    ) -> dict[float, float] | None:
        """Return the least and greatest numbers of a column in bins, in all groups or in `rows`."""
        if name not in self.ranked:
            return None
        frame = self.frame
        within = None
        if rows is not None:
            groups = groups[rows.tolist()]
            frame, keys = self._grouping_keys()
            subset_keys = [self.keys[column] for column in self.plan.subset_columns]
            subset_keys += [key for key in keys if key.startswith(("sign_", "exact_"))]
            frame = frame.with_columns(**{key: keys[key] for key in subset_keys})
            within = groups.select(subset_keys)

        key = self.keys[name]
        cuts = self.cuts[name]
        is_present = groups[key].to_numpy() < numeric.null_bin(cuts)
        least = groups[f"least_value_{key}"].to_numpy()[is_present]
        greatest = groups[f"greatest_value_{key}"].to_numpy()[is_present]
        bin_ends = np.unique([least, greatest]).tolist()
        counts_column = self.plan.options.counts
        counts = None if counts_column is None else self.fields[counts_column]
        with _engine_errors_as_ours():
            return numeric.ends(frame, self.fields[name], counts, cuts, bin_ends, within)


def _aggregate(amount: str) -> nw.Expr:
    if amount == tally.GREATEST_WEIGHT:
        return nw.col(amount).max()
    if amount == tally.LEAST_WEIGHT:
        return nw.col(amount).min()
    return nw.col(amount).sum()


def _length(frame: Frame) -> int:
    return int(frame.select(nw.len()).collect().item())


def _refuse_too_many_values(use: ColumnUse, distinct_values: Frame) -> None:
    if (limit := use.max_values()) is not None:
        if (size := _length(distinct_values)) > limit:
            examples = distinct_values.head(EXAMPLE_VALUES).collect()
            raise use.too_many_values(size, examples[examples.columns[0]].to_list())
        return
    # Text cannot be put in bins, so a column that was meant for them may be far too large.
    needs_only_bins = use.role.engine_may_bin and not (
        use.is_operand or use.may_decide_verification
    )
    if needs_only_bins and (size := _length(distinct_values)) > MAX_TEXT_VALUES:
        raise DataError(
            f"Column {quoted(use.name)} is text with {size:,} distinct values; the limit in an "
            f"engine is {MAX_TEXT_VALUES:,}.",
            "Cast it to numbers, or compute the condition, in the engine.",
            column=use.name,
        )


def _refuse_too_many_combinations(plan: Plan, grouped: Frame) -> None:
    combinations = _length(grouped)
    if combinations <= MAX_COMBINATIONS:
        return
    remedy = "Round the markers, or analyse fewer tests or clusters at once."
    if plan.options.subject is not None:
        remedy += " Or join each subject's rows in the engine."
    raise DataError(
        f"The columns form {combinations:,} distinct combinations; at most "
        f"{MAX_COMBINATIONS:,} are collected.",
        remedy,
    )
