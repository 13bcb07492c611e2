"""A measure's parameters: finding them in a function, reading them from text, and setting them."""

import contextlib
import inspect
import numbers
import re
from collections.abc import Callable, Mapping
from functools import singledispatch
from typing import TypeVar, cast

import attrs
import numpy as np

from diagmeasures.core import percentages
from diagmeasures.core.errors import OptionError, listing, suggest
from diagmeasures.core.facts import parameters_of
from diagmeasures.core.method import MeasureProtocol

AnyMeasure = TypeVar("AnyMeasure", bound=MeasureProtocol)

WITH_PARAMETERS = re.compile(r"\s*(\w+)\s*\((.*)\)\s*")  # as in "my_index(threshold=0.2)"
_BOOLEANS = {"true": True, "false": False}


def keyword_defaults(function: Callable[..., object]) -> dict[str, object]:
    """Return the parameters of a measure's function, with their defaults.

    They are the keywords after the table that have a plain default. A name that starts with an
    underscore is private, and so is a default such as a function or an array, which no report
    could print.
    """
    return {
        argument.name: argument.default
        for argument in _arguments(function)[1:]
        if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
        and not argument.name.startswith("_")
        and _is_plain(argument.default)
    }


def _arguments(function: Callable[..., object]) -> list[inspect.Parameter]:
    """Return a function's arguments, or those of the one it wraps if it passes keywords on."""

    def declared(callee: Callable[..., object]) -> list[inspect.Parameter]:
        return list(inspect.signature(callee, follow_wrapped=False).parameters.values())

    def has_fixed_keywords(wrapper: Callable[..., object]) -> bool:
        return all(argument.kind != argument.VAR_KEYWORD for argument in declared(wrapper))

    try:
        return declared(inspect.unwrap(function, stop=has_fixed_keywords))
    except (TypeError, ValueError):  # some built-in callables have no signature
        return []


def _is_plain(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, numbers.Number | np.bool_ | str)


def like_default(name: str, value: object, default: object) -> object:
    """Return a keyword's new value, or raise TypeError if it is a word in place of a number.

    A function has no converters, as a class has, and would take any word for true.
    """
    if not isinstance(value, str) or isinstance(default, str):
        return value
    if value == "None":
        return None
    if default is None:
        return value
    if isinstance(default, tuple):
        raise TypeError(f"{name} must be a tuple, not {value!r}.")
    expected = "True or False" if isinstance(default, bool | np.bool_) else "a number"
    raise TypeError(f"{name} must be {expected}, not {value!r}.")


def parse(text: str) -> dict[str, object]:
    """Return the parameters in text such as "threshold=0.2, strict=true"."""
    parameters = {}
    for item in filter(str.strip, text.split(",")):
        name, equals, value = item.partition("=")
        if not equals:
            raise OptionError(
                f"Write a measure's parameter as name=value, not {item.strip()!r}.",
                option="measures",
            )
        parameters[name.strip()] = _parse_value(value.strip())
    return parameters


def _parse_value(text: str) -> object:
    for number_type in (int, float):
        with contextlib.suppress(ValueError):
            return number_type(text)
    return _BOOLEANS.get(text.lower(), text.strip("'\""))


def _from_percentage(value: object, default: object) -> object:
    """Return text such as "20%" as a share where a fraction is expected, and all else as it is."""
    if isinstance(default, float) and isinstance(value, str) and value.endswith("%"):
        with contextlib.suppress(ValueError):
            return percentages.as_number(value)
    return value


@singledispatch
def replaced(measure: MeasureProtocol, values: Mapping[str, object]) -> MeasureProtocol:
    """Return a new measure with these values. A class's parameters are its attrs fields."""
    return attrs.evolve(measure, **values)  # type: ignore[misc]


def with_parameters(measure: AnyMeasure, values: Mapping[str, object]) -> AnyMeasure:
    """Return the measure with these parameters set, or raise `OptionError`.

    The result is a new object, so it shares none of the traits that were found for the old one.
    """
    if not values:
        return measure
    known = parameters_of(measure)
    for name in values:
        if name not in known:
            raise OptionError(
                f"{measure.name} has no parameter {name!r}; it has {listing(known) or 'none'}.",
                suggest(name, known).strip(),
                option="measures",
            )
    values = {name: _from_percentage(value, known[name]) for name, value in values.items()}
    try:
        return cast(AnyMeasure, replaced(measure, values))
    except (TypeError, ValueError) as error:
        raise OptionError(f"Bad parameter for {measure.name}: {error}", option="measures") from None
