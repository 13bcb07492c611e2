"""Wrappers that make an author's own code safe on every table.

An author writes for the plain case: one table of simple counts. The wrappers serve arrays by a
loop where they must, silence numpy, and step aside where the plain case does not hold.
"""

import functools
from collections.abc import Callable, Iterable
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
_FIELDS = {"interval": ("lower", "upper"), "test": ("statistic", "p_value", "null")}


def _real(value: object) -> float:
    return np.nan if isinstance(value, complex) else float(cast(SupportsFloat, value))


def one_by_one(formula: Formula, table: Table) -> Floats:
    values = np.full(np.size(table.tp), np.nan)
    plain = (
        unchecked(cells, table.design)
        for cells in zip(*map(np.ravel, cells_of(table)), strict=True)
    )
    for position, single in enumerate(each(table) if has_given_prevalence(table) else plain):
        try:
            values[position] = _real(formula(single))
        except _DOMAIN_ERRORS:
            continue
    return values.reshape(table.shape)


def all_at_once(formula: Formula, table: Table) -> Floats | None:
    """The formula on a whole array, or None if it cannot take one."""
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
    """For each version of a measure's `estimate` that has been tried, whether it takes arrays."""
    return {}


def _guard_estimate(own: Part) -> Part:
    def estimate(self: MeasureProtocol, table: Table) -> Floats | np.float64:
        formula = functools.partial(own, self)
        if has_given_prevalence(table) and not traits.traits_of(self).moves_with_prevalence:
            table = table.study  # the same value, without the rounding of the move
        with np.errstate(all="ignore"):
            if table.shape:
                if own not in (safe := array_safety(self)):
                    safe[own] = _takes_arrays(formula)
                values = all_at_once(formula, table) if safe[own] else None
                return one_by_one(formula, table) if values is None else values
            try:
                return np.float64(_real(formula(table)))
            except _DOMAIN_ERRORS:
                if all(cell > 0 for cell in cells_of(table)):
                    raise
                return np.float64(np.nan)

    return estimate


def _guard_part(part: str, own: Part, general: Part) -> Part:
    def on_one(
        self: MeasureProtocol, table: Table, *args: object, **keywords: object
    ) -> list[object]:
        try:
            found = own(self, table, *args, **keywords)
        except _DOMAIN_ERRORS:
            if all(cell > 0 and cell % 1 == 0 for cell in cells_of(table)):
                raise
            return [np.nan] * len(_FIELDS.get(part, "v"))
        if part == "variance":
            return [found]
        return (
            [getattr(found, name) for name in _FIELDS[part]]
            if hasattr(found, _FIELDS[part][0])
            else list(cast(Iterable[object], found))
        )

    def guarded(self: MeasureProtocol, table: Table, *args: object, **keywords: object) -> object:
        if not own_part_applies(self, part, table):
            return general(self, table, *args, **keywords)
        with np.errstate(all="ignore"):
            rows = [on_one(self, single, *args, **keywords) for single in each(table.study)]
        values = [x.reshape(table.shape)[()] for x in np.array(rows, dtype=float).T]
        if part == "test":
            return TestResult(statistic=values[0], p_value=values[1], null=values[2])
        return (
            Interval(*values, method=self.method or "custom") if part == "interval" else values[0]
        )

    return guarded


def guard(cls: type, base: type) -> None:
    """Wrap, once, whatever `cls` overrides among the four parts of `base`."""
    for part in ("estimate", "variance", "interval", "test"):
        own, general = getattr(cls, part), getattr(base, part)
        if own is not general and not hasattr(own, "unguarded"):
            wrapper = (
                _guard_estimate(own) if part == "estimate" else _guard_part(part, own, general)
            )
            functools.update_wrapper(wrapper, own)
            wrapper.unguarded = own  # type: ignore[attr-defined]
            setattr(cls, part, wrapper)
