"""How a measure is named and described, from what it declares and what trial shows."""

import re
from functools import singledispatch

import attrs
import numpy as np

from diagmeasures.core.cache import IdentityCache
from diagmeasures.core.method import MeasureProtocol
from diagmeasures.core.traits import traits_of


def direction_of(measure: MeasureProtocol) -> str:
    """Return which values are better: as declared, or else as found by trial."""
    return measure.direction or traits_of(measure).direction


def is_ratio(measure: MeasureProtocol) -> bool:
    """Return whether the measure runs from zero or more to infinity, and so suits a log scale."""
    return measure.bounds[0] >= 0 and measure.bounds[1] == np.inf


def has_ratio(measure: MeasureProtocol) -> bool:
    """Return whether two values of the measure can be compared by their ratio."""
    return measure.bounds[0] >= 0


@singledispatch
def parameters_of(measure: MeasureProtocol) -> dict[str, object]:
    """Return a measure's parameters and their values.

    Those of a class are the attrs fields that its author added to one of the library's classes.
    """
    cls: type = type(measure)
    library_class = next(x for x in cls.__mro__ if x.__module__.startswith("diagmeasures."))
    inherited = attrs.fields_dict(library_class)
    added = [field for field in attrs.fields(cls) if field.init and field.name not in inherited]
    return {field.name: getattr(measure, field.name) for field in added}


@IdentityCache
def settings_of(measure: MeasureProtocol) -> str:
    """Return the parameters as text, such as "threshold=0.2", or nothing if there are none."""
    return ", ".join(f"{name}={value}" for name, value in parameters_of(measure).items())


def parameter_notes(measure: MeasureProtocol) -> list[str]:
    """Return the note that keeps a measure's parameters with its numbers, if it has any."""
    settings = settings_of(measure)
    return [f"With {settings}."] if settings else []


@singledispatch
def full_name(measure: MeasureProtocol) -> str:
    """Return the measure's name with any parameters, such as "my_index(threshold=0.2)"."""
    settings = settings_of(measure)
    return f"{measure.name}({settings})" if settings else measure.name


def first_paragraph(text: str | None) -> str:
    """Return a docstring's first paragraph, on one line."""
    paragraphs = re.split(r"\n\s*\n", (text or "").strip())
    return " ".join(paragraphs[0].split())


def class_name(instance: object) -> str:
    """Return the name of an object's class in snake case."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(instance).__name__).lower()
