"""Checks on option values, shared so that every function refuses them in the same words."""

import numbers
from collections.abc import Collection
from typing import cast

import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import OptionError, listing, suggest
from diagmeasures.declarations.common import ALTERNATIVE, DESIGN
from diagmeasures.inference.arrays import Floats

ALTERNATIVES = tuple(ALTERNATIVE.choices)
DESIGNS = tuple(DESIGN.choices)


def _refusal(name: str, fault: str, remedy: str = "", measure: str | None = None) -> OptionError:
    subject = messages.option(name) if measure is None else f"{messages.option(name)} for {measure}"
    return OptionError(f"{subject} {fault}.", remedy, option=name)


def _as_percentage(number: float) -> str:
    return f"For {number:g}%, write {number / 100:g}." if 1 < number < 100 else ""


def choice(name: str, value: object, allowed: Collection[str], measure: str | None = None) -> str:
    """Return the option's value if it is an allowed word. `measure` is the one that it is for."""
    if not isinstance(value, str) or value not in allowed:
        choices = listing(map(repr, allowed), most=20, joiner="or")
        hint = suggest(str(value), allowed).strip()
        raise _refusal(name, f"must be {choices}, not {value!r}", hint, measure)
    return value


def _refuse_huge(name: str, value: object) -> None:
    """Refuse an integer that can be neither made a float nor, perhaps, printed."""
    if isinstance(value, int) and value.bit_length() > 1000:
        raise _refusal(name, "has too many digits", "Check it.")


def fractions(name: str, value: object, *, ends: bool = False) -> Floats:
    """Return numbers that lie between 0 and 1. With `ends` they may equal 0 or 1."""
    _refuse_huge(name, value)
    values = np.asarray(value)
    if values.dtype.kind not in "iuf" or values.size == 0:
        raise _refusal(name, f"must be a number between 0 and 1, not {value!r}")
    inside = (values >= 0) & (values <= 1) if ends else (values > 0) & (values < 1)
    if not inside.all():
        bad = float(values[~inside].flat[0])
        between = "between" if ends else "strictly between"
        raise _refusal(name, f"must lie {between} 0 and 1, not {bad:g}", _as_percentage(bad))
    return values.astype(float)[()]


def fraction(name: str, value: object, *, ends: bool = False) -> float:
    if np.asarray(value).ndim:
        raise _refusal(name, "must be one number between 0 and 1, not several")
    return float(fractions(name, value, ends=ends))


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise _refusal(name, f"must be True or False, not {value!r}")
    return bool(value)


def whole(name: str, value: object, least: int = 1, most: float = np.inf) -> int:
    _refuse_huge(name, value)
    number = float(value) if isinstance(value, numbers.Real) else np.nan
    if isinstance(value, bool) or not number.is_integer() or number < least:
        raise _refusal(name, f"must be a whole number of at least {least}, not {value!r}")
    if number > most:
        raise _refusal(name, f"can be at most {most:g}, not {number:g}")
    return int(cast(int, value))


def within_bounds(name: str, value: object, measure: str, bounds: tuple[float, float]) -> float:
    """Return the option's value for a measure, if it is a finite number within these bounds."""
    _refuse_huge(name, value)
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not np.isfinite(float(value))
    ):
        raise _refusal(name, f"must be a finite number, not {value!r}", measure=measure)
    number = float(value)
    low, high = bounds
    if not low <= number <= high:
        hint = _as_percentage(number) if high == 1 else ""
        raise _refusal(
            name, f"must lie between {low:g} and {high:g}, not {number:g}", hint, measure
        )
    return number
