"""What a cut-point should achieve, and the thresholds that do so in a sample."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np

from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError, blaming
from diagmeasures.core.facts import direction_of
from diagmeasures.core.lookup import DEFAULT, OneMeasure
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table, at_prevalence, unchecked
from diagmeasures.inference.arrays import Floats, Integers


@attrs.frozen
class Goal:
    """A measure to maximise or minimise, among thresholds at which others reach their floors."""

    measure: BaseMeasure
    sign: int  # 1 to maximise, and -1 to minimise
    floors: list[tuple[BaseMeasure, float]]
    prevalence: float | None

    @classmethod
    def of(
        cls,
        measure: OneMeasure,
        at_least: Mapping[OneMeasure, float] | None,
        goal: str | None,
        prevalence: float | None,
    ) -> Goal:
        chosen = DEFAULT.one(measure)
        with blaming(chosen.name):
            goal = goal or {"higher": "max", "lower": "min"}.get(direction_of(chosen))
        if goal is None:
            raise OptionError(
                f"Neither higher nor lower {chosen.name} is plainly better.",
                f"Give {messages.option('goal', 'max')} or {messages.option('goal', 'min')}.",
                option="goal",
            )
        if not isinstance(at_least, Mapping | None):
            raise OptionError(
                f"{messages.option('at_least')} must be a dict from a measure to its floor, not "
                f"{at_least!r}.",
                option="at_least",
            )
        sign = 1 if validate.choice("goal", goal, ("max", "min")) == "max" else -1
        floors = []
        for name, value in (at_least or {}).items():
            floored = DEFAULT.one(name, "at_least")
            floor = validate.within_bounds("at_least", value, floored.name, floored.bounds)
            floors.append((floored, floor))
        if prevalence is not None:
            prevalence = validate.fraction("prevalence", prevalence)
        return cls(chosen, sign, floors, prevalence)

    @property
    def measures(self) -> list[BaseMeasure]:
        return [self.measure, *(measure for measure, _ in self.floors)]

    def tables(self, cases: Floats, controls: Floats) -> Table:
        """Return the table at each distinct score, from its subjects, and one with no positives."""
        tp, fp = _at_or_above(cases), _at_or_above(controls)
        return at_prevalence(unchecked((tp, fp, tp[0] - tp, fp[0] - fp)), self.prevalence)

    def optima(self, cases: Floats, controls: Floats) -> tuple[Integers, Floats]:
        """Return every position at which the measure is best, and its values at all positions."""
        table = self.tables(cases, controls)
        values = self.measure.estimate(table)
        allowed = np.append(cases + controls > 0, True) & ~np.isnan(values)
        for measure, floor in self.floors:
            allowed &= measure.estimate(table) >= floor - 1e-12
        top = np.max(self.sign * values, where=allowed, initial=-np.inf)
        is_best = allowed & np.isclose(self.sign * values, top, rtol=1e-12, atol=1e-14)
        return np.flatnonzero(is_best), values

    def best(self, cases: Floats, controls: Floats) -> tuple[Integers, Floats]:
        """Return the positions of every optimum that no other beats, and all positions' values."""
        tied, values = self.optima(cases, controls)
        return undominated(tied, cases, controls), values

    def choice(self, cases: Floats, controls: Floats) -> int | None:
        """Return the position of the optimum, or of the middle one of several."""
        best, _ = self.best(cases, controls)
        return int(best[(len(best) - 1) // 2]) if len(best) else None


def undominated(tied: Integers, cases: Floats, controls: Floats) -> Integers:
    """Return those of the tied positions that no other beats on one rate and equals on the other.

    True and false positives both fall as the position rises, so only neighbours need comparing.
    """
    is_dominated = np.zeros(len(tied), dtype=bool)
    is_dominated[1:] |= np.diff(_at_or_above(controls)[tied]) == 0
    is_dominated[:-1] |= np.diff(_at_or_above(cases)[tied]) == 0
    return tied[~is_dominated]


def _at_or_above(counts: Floats) -> Floats:
    """Return the count at or above each distinct score, and then zero for above them all."""
    return np.append(np.cumsum(counts[::-1])[::-1], 0).astype(float)
