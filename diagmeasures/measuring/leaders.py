"""Measures that are monotone in each other state one hypothesis, so one of them tests it for all.

That one is the leader. Which measures are related is found by trial, at the prevalence in hand.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import attrs
import numpy as np
from scipy import special

from diagmeasures.core import hooks, traits
from diagmeasures.core.applicable import family_methods
from diagmeasures.core.lookup import DEFAULT
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.rates import from_rates
from diagmeasures.core.table import Table
from diagmeasures.core.transformed import Transformed
from diagmeasures.inference.arrays import Flags, Floats, quietly
from diagmeasures.measuring.relations import fingerprint

_SHARES = np.concatenate([[0], special.expit(np.linspace(-20, 20, 4001)), [1]])


@attrs.frozen(eq=False, slots=False)
class Lead:
    """How a measure follows its leader."""

    follower: BaseMeasure
    leader: BaseMeasure
    prevalence: float | None
    sign: int
    slope: float | None  # if it is a straight-line function of the leader

    @property
    def notes(self) -> tuple[str, ...]:
        if self.slope is not None:
            return ()
        where = " at this prevalence" * (self.prevalence is not None)
        return (f"Tested as {self.leader.name}, of which it is a monotone function{where}.",)

    def holds(self, tables: Table) -> Flags:
        """False where the follower has become infinite before its leader reached an end."""
        at_end = np.isin(self.leader.estimate(tables), self.leader.bounds)
        return ~np.isinf(self.follower.estimate(tables)) | at_end

    @cached_property
    def function(self) -> Callable[[Floats], Floats]:
        """From the leader's values to the follower's, read off paths through all tables."""
        rising, usual = _SHARES, np.full(len(_SHARES), self.prevalence or 0.3)
        paths = [(rising, rising, usual), (rising, 1 - rising, usual)]
        if self.prevalence is None:
            paths += [(rising, rising, rising), (rising, rising, 1 - rising)]
        sensitivity, specificity, prevalence = np.hstack(paths)
        tables = from_rates(sensitivity, specificity, prevalence, 1000.0)
        # Through arctan, so that infinite values can be interpolated.
        x, y = (np.arctan(measure.estimate(tables)) for measure in (self.leader, self.follower))
        defined = ~np.isnan(x + y)
        x, first = np.unique(x[defined], return_index=True)

        def carry(values: Floats) -> Floats:
            found = np.tan(np.interp(np.arctan(values), x, y[defined][first]))
            result: Floats = np.where(np.abs(found) > 1e15, found * np.inf, found)
            return result

        return carry


class Leaders:
    """Among the registered measures and the chosen ones."""

    def __init__(self, chosen: Sequence[BaseMeasure], prevalence: float | None) -> None:
        self._prevalence = prevalence
        ours = [m for x in DEFAULT.plugins if x.distribution == hooks.GROUP for m in x.measures]
        self._shipped = {measure.name for measure in ours}
        everybody = [*ours, *(m for x in DEFAULT.plugins for m in x.measures), *chosen]
        self._prints = [
            (measure, values)
            for measure in {id(measure): measure for measure in everybody}.values()
            if np.isfinite(values := fingerprint(measure, prevalence)).any()
        ]

    @quietly()
    def lead(self, measure: BaseMeasure) -> Lead | None:
        if not traits.traits_of(measure).uses_results and self._prevalence is not None:
            return None
        own = fingerprint(measure, self._prevalence)
        related = [(m, x) for m, x in self._prints if _direction(own, x)]
        if not related:
            return None
        leader, values = min(related, key=lambda pair: self._rank(pair[0]))
        slope = _slope(own, values)
        if slope is not None and self._rank(measure) <= self._rank(leader):
            return None
        return Lead(measure, leader, self._prevalence, _direction(own, values), slope)

    def _rank(self, measure: BaseMeasure) -> tuple[bool, ...]:
        """The lowest leads. No other plugin can change what a shipped measure gives."""
        moves = self._prevalence is not None and traits.traits_of(measure).moves_with_prevalence
        classical = bool(family_methods(measure)) and not isinstance(measure, Transformed)
        shipped = measure.name in self._shipped
        return moves, not shipped, not measure.paired_methods, not classical


def _finite(own: Floats, other: Floats) -> tuple[Floats, Floats]:
    both = np.isfinite(own) & np.isfinite(other)
    order = np.argsort(other[both])
    return own[both][order], other[both][order]


def _direction(own: Floats, other: Floats) -> int:
    """1 or -1 if `own` strictly rises or falls with `other`; else 0."""
    own, other = _finite(own, other)
    if len(own) < 100 or traits.same(other[0], other[-1]):
        return 0
    sign = 1 if own[-1] > own[0] else -1
    steps = sign * np.diff(own)
    if np.any(steps < -1e-9 * np.ptp(own)) or np.mean(steps > 0) < 0.98:
        return 0
    return sign


def _slope(own: Floats, other: Floats) -> float | None:
    own, other = _finite(own, other)
    slope = (own[-1] - own[0]) / (other[-1] - other[0])
    straight = np.abs(own[0] + slope * (other - other[0]) - own) <= 1e-9 * np.ptp(own)
    return float(slope) if straight.all() else None
