"""How a measure is named and described, from what it declares and what trial shows."""

import re

import attrs
import numpy as np

from diagmeasures.core.cache import IdentityCache
from diagmeasures.core.method import MeasureProtocol
from diagmeasures.core.traits import traits_of


def direction_of(measure: MeasureProtocol) -> str:
    return measure.direction or traits_of(measure).direction


def is_ratio(measure: MeasureProtocol) -> bool:
    return measure.bounds[0] >= 0 and measure.bounds[1] == np.inf


def has_ratio(measure: MeasureProtocol) -> bool:
    """Return whether two values of the measure can be compared by their ratio."""
    return measure.bounds[0] >= 0


def parameters_of(measure: MeasureProtocol) -> dict[str, object]:
    """The fields that an author added to one of the library's classes."""
    kind: type = type(measure)
    ours = next(x for x in kind.__mro__ if x.__module__.startswith("diagmeasures."))
    known = attrs.fields_dict(ours)
    added = [field.name for field in attrs.fields(kind) if field.init and field.name not in known]
    return {name: getattr(measure, name) for name in added}


@IdentityCache
def settings_of(measure: MeasureProtocol) -> str:
    return ", ".join(f"{key}={value}" for key, value in parameters_of(measure).items())


def full_name(measure: MeasureProtocol) -> str:
    return f"{measure.name}({settings})" if (settings := settings_of(measure)) else measure.name


def first_paragraph(text: str | None) -> str:
    return " ".join(re.split(r"\n\s*\n", (text or "").strip())[0].split())


def class_name(thing: object) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(thing).__name__).lower()
