"""Checks on option values, shared so that every function refuses them in the same words."""

import numbers
from collections.abc import Collection
from typing import cast

import numpy as np

from diagmeasures.core.errors import OptionError, listing, suggest
from diagmeasures.inference.arrays import Floats

ALTERNATIVES = ("two-sided", "greater", "less")
DESIGNS = ("cohort", "case-control")


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        options = listing(map(repr, allowed), most=20, joiner="or")
        raise OptionError(f"{name} must be {options}, not {value!r}.{suggest(str(value), allowed)}")
    return value


def _refuse_huge(name: str, value: object) -> None:
    """Such an integer can be neither made a float nor, perhaps, printed."""
    if isinstance(value, int) and value.bit_length() > 1000:
        raise OptionError(f"{name} has too many digits. Check it.")


def fractions(name: str, value: object, *, ends: bool = False) -> Floats:
    """Numbers between 0 and 1, which `ends` lets equal 0 or 1."""
    _refuse_huge(name, value)
    values = np.asarray(value)
    if values.dtype.kind not in "iuf" or values.size == 0:
        raise OptionError(f"{name} must be a number between 0 and 1, not {value!r}.")
    inside = (values >= 0) & (values <= 1) if ends else (values > 0) & (values < 1)
    if not inside.all():
        bad = float(values[~inside].flat[0])
        hint = f" For {bad:g}%, write {bad / 100:g}." if 1 < bad < 100 else ""
        strictly = "" if ends else "strictly "
        raise OptionError(f"{name} must lie {strictly}between 0 and 1, not {bad:g}.{hint}")
    return values.astype(float)[()]


def fraction(name: str, value: object, *, ends: bool = False) -> float:
    if np.asarray(value).ndim:
        raise OptionError(f"{name} must be one number between 0 and 1, not several.")
    return float(fractions(name, value, ends=ends))


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise OptionError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def whole(name: str, value: object, least: int = 1, most: float = np.inf) -> int:
    _refuse_huge(name, value)
    number = float(value) if isinstance(value, numbers.Real) else np.nan
    if isinstance(value, bool) or not number.is_integer() or number < least:
        raise OptionError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if number > most:
        raise OptionError(f"{name} can be at most {most:g}, not {number:g}.")
    return int(cast(int, value))


def within_bounds(name: str, value: object, measure: str, bounds: tuple[float, float]) -> float:
    _refuse_huge(name, value)
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not np.isfinite(float(value))
    ):
        raise OptionError(f"The {name} for {measure} must be a finite number, not {value!r}.")
    number, (low, high) = float(value), bounds
    if not low <= number <= high:
        hint = (
            f" For {number:g}%, write {number / 100:g}." if high == 1 and 1 < number < 100 else ""
        )
        raise OptionError(
            f"The {name} for {measure} must lie between {low:g} and {high:g}, not {number:g}.{hint}"
        )
    return number
