"""Non-inferiority: the difference or ratio at which the first of two is worse by a margin."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import attrs
import numpy as np

from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError, blaming
from diagmeasures.core.facts import direction_of, has_ratio
from diagmeasures.core.lookup import OneMeasure
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.messages import Note
from diagmeasures.estimation import choosing
from diagmeasures.inference.arrays import Floats, Real
from diagmeasures.inference.normal import p_value

Margins: TypeAlias = float | Mapping[OneMeasure, float] | None
_WORSE = {"higher": -1, "lower": 1}  # the sign of a difference, by which direction is better


@attrs.frozen
class Margin:
    """The value of first minus second, or of first over second, that is too much worse."""

    boundary: float
    on_ratio: bool = False

    @property
    def lower_is_worse(self) -> bool:
        return self.boundary < (1 if self.on_ratio else 0)

    @property
    def is_lax(self) -> bool:
        """Return whether the ratio is so far from 1 that its complement was probably meant."""
        return self.on_ratio and not 0.5 <= self.boundary <= 2

    def p_value(self, deviate: Real) -> Floats:
        """Return the one-sided p-value, from the deviate at which the limits reach the boundary."""
        return p_value(deviate, "greater" if self.lower_is_worse else "less")

    def worst(self, lower: float, upper: float) -> float:
        """Return the limit that lies on the side of the boundary."""
        return lower if self.lower_is_worse else upper

    def is_cleared_by(self, lower: float, upper: float) -> bool:
        return lower > self.boundary if self.lower_is_worse else upper < self.boundary


def lax_note() -> Note:
    return Note(
        "This margin on the ratio lets the first be less than half as good as the second.",
        f"To let it be a tenth worse, give {messages.option('ratio_margin', 0.9)}.",
        option="ratio_margin",
    )


def of_measures(
    margin: Margins, ratio_margin: Margins, chosen: list[BaseMeasure]
) -> list[Margin | None]:
    """Return each measure's margin. One number goes to every measure that can take it."""
    differences = _by_measure("margin", margin, chosen, _has_direction)
    ratios = _by_measure(
        "ratio_margin", ratio_margin, chosen, lambda x: _has_direction(x) and has_ratio(x)
    )
    margins: list[Margin | None] = []
    for measure, difference, ratio in zip(chosen, differences, ratios, strict=True):
        if difference is not None and ratio is not None:
            raise OptionError(
                f"{measure.name} was given both {messages.option('margin')} and "
                f"{messages.option('ratio_margin')}, but has one verdict.",
                "Keep one, or give each by measure, as in "
                f"{messages.option('margin', {measure.name: 0.05})}.",
                option="ratio_margin",
            )
        if ratio is not None:
            margins.append(on_ratio(measure, ratio))
        else:
            margins.append(None if difference is None else on_difference(measure, difference))
    return margins


def on_difference(measure: BaseMeasure, margin: float) -> Margin:
    low, high = measure.bounds
    return Margin(_worse_sign(measure) * size_of(margin, measure.name, high - low))


def size_of(margin: float, name: str, whole_range: float) -> float:
    """Return a margin on the difference, once it is known to be a possible one."""
    size = validate.within_bounds("margin", margin, name, (0, whole_range))
    if size in (0, whole_range):
        raise OptionError(
            f"The margin for {name} must be more than 0 and less than its whole range.",
            "To show that the first is better, leave the margin out and give "
            f"{messages.option('alternative')}.",
            option="margin",
        )
    return size


def on_ratio(measure: BaseMeasure, margin: float) -> Margin:
    """Return a margin on the ratio, once it is known to be a possible one.

    Where lower is better, 0.9 means a ratio of at most 1 / 0.9, and 1.2 one of at most 1.2.
    """
    higher_is_better = _worse_sign(measure) < 0
    if not has_ratio(measure):
        raise OptionError(
            f"{measure.name} can be negative, so it has no ratio for "
            f"{messages.option('ratio_margin')}.",
            "Give it a margin on the difference, or name other measures.",
            option="ratio_margin",
        )
    ratio = validate.within_bounds("ratio_margin", margin, measure.name, (0, np.inf))
    if ratio in (0, 1, np.inf) or (higher_is_better and ratio > 1):
        raise OptionError(
            f"{messages.option('ratio_margin')} for {measure.name} must lie between 0 and 1, not "
            f"{margin!r}.",
            "A value of 0.9 lets the first be up to a tenth worse than the second.",
            option="ratio_margin",
        )
    return Margin(ratio if higher_is_better else max(ratio, 1 / ratio), on_ratio=True)


def _by_measure(
    option: str, value: Margins, chosen: list[BaseMeasure], suits: Callable[[BaseMeasure], bool]
) -> list[float | None]:
    """Return the option's value for each measure. One number goes to those that it suits."""
    if value is None:
        return [None] * len(chosen)
    if isinstance(value, Mapping):
        if not value:
            raise OptionError(
                f"{messages.option(option)} is an empty dict.",
                "Name a measure, or leave it out.",
                option=option,
            )
        return choosing.by_measure(option, value, chosen)
    # If it suits none, it is given to all, so that the first of them refuses it.
    suited = [suits(measure) for measure in chosen]
    return [value if is_suited or not any(suited) else None for is_suited in suited]


def _has_direction(measure: BaseMeasure) -> bool:
    with blaming(measure.name):
        return direction_of(measure) in _WORSE


def _worse_sign(measure: BaseMeasure) -> int:
    if not _has_direction(measure):
        raise OptionError(
            f"Neither higher nor lower {measure.name} is plainly better, so a margin has no side.",
            "Give the margin for another measure, or declare this one's direction.",
            option="measures",
        )
    return _WORSE[direction_of(measure)]
