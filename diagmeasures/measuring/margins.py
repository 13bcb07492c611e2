"""Non-inferiority: the difference at which the first of two is worse by a stated margin."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError, blaming
from diagmeasures.core.facts import direction_of
from diagmeasures.core.lookup import OneMeasure
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.measuring import choosing

Margins: TypeAlias = float | Mapping[OneMeasure, float] | None
_WORSE = {"higher": -1, "lower": 1}  # the sign of a difference, by which direction is better


def boundaries(margin: Margins, chosen: list[BaseMeasure]) -> list[float]:
    """For each measure, first minus second at the margin; nan if it has none.

    One number goes to every measure that has a direction.
    """
    if margin is None:
        return [np.nan] * len(chosen)
    if isinstance(margin, Mapping):
        if not margin:
            raise OptionError("margin is an empty dict. Name a measure, or leave it out.")
        given = choosing.by_measure("margin", margin, chosen)
    else:
        directed = [_direction(measure) in _WORSE for measure in chosen]
        given = [margin if has or not any(directed) else None for has in directed]
    return [np.nan if x is None else boundary(m, x) for m, x in zip(chosen, given, strict=True)]


def boundary(measure: BaseMeasure, margin: float) -> float:
    if (direction := _direction(measure)) not in _WORSE:
        raise OptionError(
            f"Neither higher nor lower {measure.name} is plainly better, so a margin has no side. "
            "Give the margin for another measure, or declare this one's direction."
        )
    low, high = measure.bounds
    size = validate.within_bounds("margin", margin, measure.name, (0, high - low))
    if size in (0, high - low):
        raise OptionError(
            f"The margin for {measure.name} must be more than 0 and less than its whole range. To "
            "show that the first is better, leave the margin out and give alternative."
        )
    return _WORSE[direction] * size


def _direction(measure: BaseMeasure) -> str:
    with blaming(measure.name):
        return direction_of(measure)
