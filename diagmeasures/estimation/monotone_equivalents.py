"""Measures that are monotone in each other state one hypothesis, so one of them tests it for all.

That one is called the base. For example, Yule's Q is equal in two tables just if the odds ratio is,
so it takes the odds ratio's test. Relations are found by evaluating the measures on fixed tables,
at the prevalence in hand.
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
from diagmeasures.estimation.relations import FEWEST_TABLES, fingerprint
from diagmeasures.inference.arrays import Flags, Floats, ignoring_float_errors

_RISING_RATES = np.concatenate([[0], special.expit(np.linspace(-20, 20, 4001)), [1]])


@attrs.frozen(eq=False, slots=False)
class MonotoneEquivalent:
    """A measure as a monotone function of its base."""

    measure: BaseMeasure
    base: BaseMeasure
    prevalence: float | None
    sign: int  # 1 if it rises with the base, and -1 if it falls
    slope: float | None  # if it is a linear function of the base

    @property
    def notes(self) -> tuple[str, ...]:
        if self.slope is not None:
            return ()
        where = "" if self.prevalence is None else " at this prevalence"
        return (f"Tested as {self.base.name}, of which it is a monotone function{where}.",)

    def holds(self, tables: Table) -> Flags:
        """Return False where the measure has become infinite before its base reached a bound."""
        is_at_bound = np.isin(self.base.estimate(tables), self.base.bounds)
        return ~np.isinf(self.measure.estimate(tables)) | is_at_bound

    @cached_property
    def from_base(self) -> Callable[[Floats], Floats]:
        """Return the function from the base's values to the measure's.

        It is interpolated from paths of tables, along which the rates run from 0 to 1.
        """
        rising = _RISING_RATES
        constant = np.full(len(rising), self.prevalence or 0.3)
        paths = [(rising, rising, constant), (rising, 1 - rising, constant)]
        if self.prevalence is None:
            paths += [(rising, rising, rising), (rising, rising, 1 - rising)]
        sensitivity, specificity, prevalence = np.hstack(paths)
        tables = from_rates(sensitivity, specificity, prevalence, 1000.0)
        # Through arctan, so that infinite values can be interpolated.
        x = np.arctan(self.base.estimate(tables))
        y = np.arctan(self.measure.estimate(tables))
        is_defined = ~np.isnan(x + y)
        x, first = np.unique(x[is_defined], return_index=True)
        y = y[is_defined][first]

        def interpolate(base_values: Floats) -> Floats:
            values = np.tan(np.interp(np.arctan(base_values), x, y))
            with_infinities: Floats = np.where(np.abs(values) > 1e15, values * np.inf, values)
            return with_infinities

        return interpolate


@ignoring_float_errors()
def find(measure: BaseMeasure, prevalence: float | None) -> MonotoneEquivalent | None:
    """Return the measure as a function of its base, if it has one.

    A base is a shipped measure, or one of which this measure is declared to be a function. So
    no measure's numbers depend on which others are chosen, installed or disabled.
    """
    if not traits.traits_of(measure).uses_results and prevalence is not None:
        return None
    values = fingerprint(measure, prevalence)
    candidates = list(_shipped_fingerprints(prevalence))
    declared = measure
    while isinstance(declared, Transformed):
        declared = declared.of
        candidates.append((declared, fingerprint(declared, prevalence)))
    related = [pair for pair in candidates if _direction(values, pair[1])]
    if not related:
        return None
    base, base_values = min(related, key=lambda pair: _rank(pair[0], prevalence))
    slope = _slope(values, base_values)
    if slope is not None and _rank(measure, prevalence) <= _rank(base, prevalence):
        return None
    return MonotoneEquivalent(measure, base, prevalence, _direction(values, base_values), slope)


@lru_cache(maxsize=8)
def _shipped_fingerprints(prevalence: float | None) -> tuple[tuple[BaseMeasure, Floats], ...]:
    return tuple((measure, fingerprint(measure, prevalence)) for measure in shipped())


def _rank(measure: BaseMeasure, prevalence: float | None) -> tuple[bool, ...]:
    """Return a sort key. Of some related measures, the one with the lowest is their base."""
    moves = prevalence is not None and traits.traits_of(measure).moves_with_prevalence
    is_classical = bool(family_methods(measure)) and not isinstance(measure, Transformed)
    is_shipped = any(measure.name == other.name for other in shipped())
    return moves, not is_shipped, not measure.paired_methods, not is_classical


def _sorted_finite(y: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Return the pairs in which both are finite, in the order of x."""
    is_finite = np.isfinite(y) & np.isfinite(x)
    order = np.argsort(x[is_finite])
    return y[is_finite][order], x[is_finite][order]


def _direction(y: Floats, x: Floats) -> int:
    """Return 1 if y strictly rises with x, -1 if it strictly falls, and otherwise 0."""
    y, x = _sorted_finite(y, x)
    if len(y) < FEWEST_TABLES or traits.same(x[0], x[-1]):
        return 0
    sign = 1 if y[-1] > y[0] else -1
    steps = sign * np.diff(y)
    if np.any(steps < -1e-9 * np.ptp(y)) or np.mean(steps > 0) < 0.98:
        return 0
    return sign


def _slope(y: Floats, x: Floats) -> float | None:
    """Return the slope of y in x, if it is a straight line."""
    y, x = _sorted_finite(y, x)
    slope = (y[-1] - y[0]) / (x[-1] - x[0])
    is_on_line = np.abs(y[0] + slope * (x - x[0]) - y) <= 1e-9 * np.ptp(y)
    return float(slope) if is_on_line.all() else None
