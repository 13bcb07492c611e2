"""Measures that are monotone in each other state one hypothesis, so one of them tests it for all.

That one is the leader. Which measures are related is found by trial, at the prevalence in hand.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache

import attrs
import numpy as np
from scipy import special

from diagmeasures.core import traits
from diagmeasures.core.applicable import family_methods
from diagmeasures.core.lookup import shipped
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.rates import from_rates
from diagmeasures.core.table import Table
from diagmeasures.core.transformed import Transformed
from diagmeasures.estimation.relations import fingerprint
from diagmeasures.inference.arrays import Flags, Floats, ignoring_float_errors

_SHARES = np.concatenate([[0], special.expit(np.linspace(-20, 20, 4001)), [1]])


@attrs.frozen(eq=False, slots=False)
class MonotoneEquivalent:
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


@ignoring_float_errors()
def lead(measure: BaseMeasure, prevalence: float | None) -> MonotoneEquivalent | None:
    """Return how a measure follows its leader, if it has one.

    A leader is a shipped measure, or one of which this measure is declared to be a function. So
    no measure's numbers depend on which others are chosen, installed or disabled.
    """
    if not traits.traits_of(measure).uses_results and prevalence is not None:
        return None
    own = fingerprint(measure, prevalence)
    candidates = list(_shipped_fingerprints(prevalence))
    declared = measure
    while isinstance(declared, Transformed):
        declared = declared.of
        candidates.append((declared, fingerprint(declared, prevalence)))
    related = [(other, values) for other, values in candidates if _direction(own, values)]
    if not related:
        return None
    leader, values = min(related, key=lambda pair: _rank(pair[0], prevalence))
    slope = _slope(own, values)
    if slope is not None and _rank(measure, prevalence) <= _rank(leader, prevalence):
        return None
    return MonotoneEquivalent(measure, leader, prevalence, _direction(own, values), slope)


@lru_cache(maxsize=8)
def _shipped_fingerprints(prevalence: float | None) -> tuple[tuple[BaseMeasure, Floats], ...]:
    return tuple((measure, fingerprint(measure, prevalence)) for measure in shipped())


def _rank(measure: BaseMeasure, prevalence: float | None) -> tuple[bool, ...]:
    """Return the key by which the lowest of some related measures leads them."""
    moves = prevalence is not None and traits.traits_of(measure).moves_with_prevalence
    is_classical = bool(family_methods(measure)) and not isinstance(measure, Transformed)
    is_shipped = any(measure.name == other.name for other in shipped())
    return moves, not is_shipped, not measure.paired_methods, not is_classical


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
