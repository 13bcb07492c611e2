"""What a measure does, found by trying it on a grid of tables."""

from functools import cache
from typing import Protocol

import attrs
import numpy as np

from diagmeasures.core.cache import IdentityCache
from diagmeasures.core.rates import from_rates
from diagmeasures.core.table import Table, cells_of, unchecked
from diagmeasures.inference.arrays import Flags, Floats

# No rate is round, and no two are equal or sum to 1: at such a point a measure may jump, and
# rounding would then look like a dependence on prevalence.
_SENSITIVITIES = (
    np.array([21, 313, 1013, 2017, 3019, 4021, 5023, 6029, 7039, 8039, 9041, 9719, 9981])[:, None]
    / 10007
)
_SPECIFICITIES = (
    np.array([17, 271, 971, 1973, 2953, 3947, 4943, 5939, 6917, 7907, 8923, 9677, 9977]) / 10007
)
_PREVALENCES = np.array([1, 20, 205, 461, 819, 1023]) / 1024
_CHANCE_RATES = np.array([1, 8, 19, 32, 45, 56, 63])[:, None] / 64  # exact in binary


class Estimator(Protocol):
    def estimate(self, table: Table) -> Floats: ...


@attrs.frozen
class Traits:
    """What a measure depends on, and how. Inference reads these, never the measure's name."""

    uses_sensitivity: bool
    uses_specificity: bool
    moves_with_prevalence: bool
    moves_with_size: bool  # true of a count, and of no function of proportions
    monotone: bool  # in sensitivity or in specificity, over all tables
    rough: bool  # flat in places, or not monotone
    direction: str  # among tests better than chance: "higher", "lower" or "neither"
    null: float | None  # the value at no association, if there is just one

    @property
    def uses_results(self) -> bool:
        return self.uses_sensitivity or self.uses_specificity

    @property
    def trend(self) -> int:
        """1 if higher values are better, -1 if lower ones are, and otherwise 0."""
        return {"higher": 1, "lower": -1}.get(self.direction, 0)


@cache
def probe() -> Table:
    """Return the grid of trial tables, shaped (sensitivities, specificities, prevalences)."""
    return from_rates(_SENSITIVITIES[..., None], _SPECIFICITIES[:, None], _PREVALENCES, 256.0)


def same(a: Floats, b: Floats) -> Flags:
    """Return where two arrays agree within rounding, or are both undefined."""
    return np.isclose(a, b, rtol=1e-9, atol=1e-12, equal_nan=True)


def steps(values: Floats, axis: int) -> Floats:
    """Return the sign of each step along an axis: zero within rounding, and nan beside a nan."""
    values = np.moveaxis(values, axis, 0)
    signs = np.where(same(values[1:], values[:-1]), 0.0, np.sign(values[1:] - values[:-1]))
    return np.moveaxis(signs, 0, axis)


def _one_way(signs: Floats) -> bool:
    return bool(np.all(signs >= 0) or np.all(signs <= 0))


def _direction(by_sensitivity: Floats, by_specificity: Floats) -> str:
    """Return which values are better, from the signs of the steps among tests that beat chance."""
    beats_chance = _SENSITIVITIES + _SPECIFICITIES > 1
    signs = np.concatenate(
        [by_sensitivity[beats_chance[:-1]], by_specificity[beats_chance[:, :-1]]]
    )
    rises = np.any(signs > 0)
    falls = np.any(signs < 0)
    if rises == falls:
        return "neither"
    return "higher" if rises else "lower"


def _null(measure: Estimator) -> float | None:
    """Return the value that the measure has on every table without association, if there is one."""
    values = measure.estimate(from_rates(_CHANCE_RATES, 1 - _CHANCE_RATES, _PREVALENCES, 256.0))
    values = values[~np.isnan(values)]
    if len(values) == 0 or not np.allclose(values, values[0], rtol=1e-9, atol=1e-9):
        return None
    # Rounded, so that a null of 0 or 1 is exactly that. Adding zero turns -0.0 into 0.0.
    return float(f"{round(np.median(values), 12):.12g}") + 0.0


@IdentityCache
def traits_of(measure: Estimator) -> Traits:
    with np.errstate(all="ignore"):
        values = measure.estimate(probe())
        signs_by_rate = [steps(values, axis) for axis in range(3)]
        at_twice_the_size = measure.estimate(unchecked([2 * cell for cell in cells_of(probe())]))
        null = _null(measure)
    by_sensitivity, by_specificity, by_prevalence = signs_by_rate
    by_used_rate = [signs for signs in signs_by_rate if np.any(signs)]
    is_monotone = any(map(_one_way, by_used_rate))
    is_flat_in_places = any(np.any(signs == 0) for signs in by_used_rate)
    return Traits(
        uses_sensitivity=bool(np.any(by_sensitivity != 0)),
        uses_specificity=bool(np.any(by_specificity != 0)),
        moves_with_prevalence=bool(np.any(by_prevalence != 0)),
        moves_with_size=not same(values, at_twice_the_size).all(),
        monotone=is_monotone,
        rough=not is_monotone or is_flat_in_places,
        direction=_direction(by_sensitivity, by_specificity),
        null=null,
    )
