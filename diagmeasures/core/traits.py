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
    uses_sensitivity: bool
    uses_specificity: bool
    moves_with_prevalence: bool
    moves_with_size: bool  # as a count does, and no function of shares
    monotone: bool  # in sensitivity or in specificity, over all tables
    rough: bool  # flat in places, or not monotone
    direction: str  # among tests better than chance: "higher", "lower" or "neither"
    null: float | None  # the value at no association, if there is just one

    @property
    def uses_results(self) -> bool:
        return self.uses_sensitivity or self.uses_specificity


@cache
def probe() -> Table:
    """Tables along the axes sensitivity, specificity and prevalence."""
    return from_rates(_SENSITIVITIES[..., None], _SPECIFICITIES[:, None], _PREVALENCES, 256.0)


def same(a: Floats, b: Floats) -> Flags:
    return np.isclose(a, b, rtol=1e-9, atol=1e-12, equal_nan=True)


def steps(values: Floats, axis: int) -> Floats:
    """The sign of each step along an axis: zero within rounding, nan beside an undefined value."""
    values = np.moveaxis(values, axis, 0)
    signs = np.where(same(values[1:], values[:-1]), 0.0, np.sign(values[1:] - values[:-1]))
    return np.moveaxis(signs, 0, axis)


def _one_way(signs: Floats) -> bool:
    return bool(np.all(signs >= 0) or np.all(signs <= 0))


@IdentityCache
def traits_of(measure: Estimator) -> Traits:
    estimate = measure.estimate
    with np.errstate(all="ignore"):
        values = estimate(probe())
        by_se, by_sp, by_prevalence = (steps(values, axis) for axis in range(3))
        doubled = estimate(unchecked([2 * cell for cell in cells_of(probe())]))
        at_chance = estimate(
            from_rates(_CHANCE_RATES, 1 - _CHANCE_RATES, _PREVALENCES, 256.0)
        ).ravel()
    useful = _SENSITIVITIES + _SPECIFICITIES > 1
    gains = np.concatenate([by_se[useful[:-1]], by_sp[useful[:, :-1]]])
    rises, falls = bool(np.any(gains > 0)), bool(np.any(gains < 0))
    defined = at_chance[~np.isnan(at_chance)]
    constant = len(defined) > 0 and np.allclose(defined, defined[0], rtol=1e-9, atol=1e-9)
    axes = [signs for signs in (by_se, by_sp, by_prevalence) if np.any(signs)]
    monotone = any(map(_one_way, axes))
    return Traits(
        uses_sensitivity=bool(np.any(by_se != 0)),
        uses_specificity=bool(np.any(by_sp != 0)),
        moves_with_prevalence=bool(np.any(by_prevalence != 0)),
        moves_with_size=not same(values, doubled).all(),
        monotone=monotone,
        rough=not monotone or any(np.any(signs == 0) for signs in axes),
        direction="neither" if rises == falls else "higher" if rises else "lower",
        null=float(f"{round(np.median(defined), 12):.12g}") + 0.0 if constant else None,
    )
