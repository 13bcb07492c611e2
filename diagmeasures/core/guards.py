"""Wrappers that make an author's own code safe on every table.

An author writes for the plain case: one table of simple counts. The wrappers serve arrays by a
loop where they must, silence numpy, and hand over to the general methods where the plain case does
not hold.
"""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import SupportsFloat, cast

import numpy as np

from diagmeasures.core import traits
from diagmeasures.core.applicable import own_part_applies
from diagmeasures.core.cache import IdentityCache
from diagmeasures.core.method import Interval, MeasureProtocol, TestResult
from diagmeasures.core.table import Table, cells_of, each, has_given_prevalence, take, unchecked
from diagmeasures.inference.arrays import Floats

Formula = Callable[[Table], object]
Part = Callable[..., object]

# What scalar code raises in place of nan: math.log(0), float(x) / 0.
_DOMAIN_ERRORS = (ArithmeticError, ValueError)
# The attributes of what a part returns. A variance is a bare number.
_FIELDS = {"interval": ("lower", "upper"), "test": ("statistic", "p_value", "null")}


def _real(value: object) -> float:
    return np.nan if isinstance(value, complex) else float(cast(SupportsFloat, value))


def _single_tables(table: Table) -> Iterator[Table]:
    if has_given_prevalence(table):
        return each(table)
    columns = map(np.ravel, cells_of(table))  # much faster than `each`
    return (unchecked(cells, table.design) for cells in zip(*columns, strict=True))


def one_by_one(formula: Formula, table: Table) -> Floats:
    """Return the formula's value on each table in turn, with nan where it is undefined."""
    values = np.full(np.size(table.tp), np.nan)
    for position, single in enumerate(_single_tables(table)):
        try:
            values[position] = _real(formula(single))
        except _DOMAIN_ERRORS:
            continue
    return values.reshape(table.shape)


def all_at_once(formula: Formula, table: Table) -> Floats | None:
    """Return the formula's values on a whole array of tables, or None if it cannot take one."""
    try:
        values = np.asarray(formula(table))
    except Exception:  # the loop will raise again whatever has nothing to do with arrays
        return None
    fits = values.shape == table.shape and values.dtype.kind in "biuf"
    return values.astype(float, copy=False) if fits else None


def _takes_arrays(formula: Formula) -> bool:
    # Code such as x / np.max([x, y]) accepts arrays and answers wrongly, so compare the two.
    sample = take(traits.probe(), np.arange(7, 1000, 83))
    together = all_at_once(formula, sample)
    return together is not None and bool(traits.same(together, one_by_one(formula, sample)).all())


@IdentityCache
def array_safety(measure: MeasureProtocol) -> dict[Part, bool]:
    """Return a record of whether each `estimate` in the measure's classes takes arrays."""
    return {}


def _guard_estimate(override: Part) -> Part:
    """Return an `estimate` that takes any table, and is nan where the author's is undefined."""

    def estimate(self: MeasureProtocol, table: Table) -> Floats | np.float64:
        formula = functools.partial(override, self)
        if has_given_prevalence(table) and not traits.traits_of(self).moves_with_prevalence:
            table = table.study  # the same value, without the rounding of the move
        with np.errstate(all="ignore"):
            if table.shape:
                takes_arrays = array_safety(self)
                if override not in takes_arrays:
                    takes_arrays[override] = _takes_arrays(formula)
                values = all_at_once(formula, table) if takes_arrays[override] else None
                return one_by_one(formula, table) if values is None else values
            try:
                return np.float64(_real(formula(table)))
            except _DOMAIN_ERRORS:
                if all(cell > 0 for cell in cells_of(table)):  # no empty cell explains it
                    raise
                return np.float64(np.nan)

    return estimate


def _numbers_in(part: str, result: object) -> list[object]:
    """Return the numbers in what an author's part returned, which may be a plain tuple."""
    if part == "variance":
        return [result]
    if hasattr(result, _FIELDS[part][0]):
        return [getattr(result, name) for name in _FIELDS[part]]
    return list(cast(Iterable[object], result))


def _guard_part(part: str, override: Part, general: Part) -> Part:
    """Return a `variance`, `interval` or `test` that calls the author's only where it holds."""
    undefined: list[object] = [np.nan] if part == "variance" else [np.nan] * len(_FIELDS[part])

    def on_one_table(
        self: MeasureProtocol, table: Table, *args: object, **keywords: object
    ) -> list[object]:
        try:
            result = override(self, table, *args, **keywords)
        except _DOMAIN_ERRORS:
            # Only an empty or a fractional cell excuses the error.
            if all(cell > 0 and cell % 1 == 0 for cell in cells_of(table)):
                raise
            return undefined
        return _numbers_in(part, result)

    def guarded(self: MeasureProtocol, table: Table, *args: object, **keywords: object) -> object:
        if not own_part_applies(self, part, table):
            return general(self, table, *args, **keywords)
        with np.errstate(all="ignore"):
            rows = [on_one_table(self, single, *args, **keywords) for single in each(table.study)]
        columns = [column.reshape(table.shape)[()] for column in np.array(rows, dtype=float).T]
        if part == "test":
            return TestResult(statistic=columns[0], p_value=columns[1], null=columns[2])
        if part == "interval":
            return Interval(*columns, method=self.method or "custom")
        return columns[0]

    return guarded


def guard(cls: type, base: type) -> None:
    """Wrap, once, whatever `cls` overrides among the four parts of `base`."""
    for part in ("estimate", "variance", "interval", "test"):
        override = getattr(cls, part)
        general = getattr(base, part)
        if override is general or hasattr(override, "unguarded"):
            continue
        if part == "estimate":
            wrapper = _guard_estimate(override)
        else:
            wrapper = _guard_part(part, override, general)
        functools.update_wrapper(wrapper, override)
        wrapper.unguarded = override  # type: ignore[attr-defined]
        setattr(cls, part, wrapper)
