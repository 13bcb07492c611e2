"""Limits that cover at least as often as they state, for any measure.

A measure that is smooth, and monotone in sensitivity and specificity, gets melded limits. Melding
fails at a kink, a sharp bend or a turn, as in the lesser of two rates. Any other measure therefore
gets its range over a region that is certain to cover all the rates together.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from diagmeasures.core import general, rates, traits
from diagmeasures.core.errors import OptionError
from diagmeasures.core.method import MeasureProtocol, Method, TestResult
from diagmeasures.core.shape import shape_of
from diagmeasures.core.table import Table, cells_of, prevalence_is_fixed, spread, take
from diagmeasures.core.traits import traits_of
from diagmeasures.inference import conditional, melding, sphere
from diagmeasures.inference.arrays import Flags, Floats, Integers, Limits
from diagmeasures.inference.melding import Quantiles
from diagmeasures.inference.normal import tail
from diagmeasures.inference.roots import invert

_BLOCK = 2048  # tables at once
_RAMP = 0.3  # the deviate within which a rate passes from its estimate to its exact limits
_REACH = 4.0  # the deviate within which a turn in the prevalence is looked for


def _free_rates(measure: MeasureProtocol, table: Table) -> list[int]:
    found = traits_of(measure)
    sampled = found.moves_with_prevalence and not prevalence_is_fixed(table)
    return np.flatnonzero([found.uses_sensitivity, found.uses_specificity, sampled]).tolist()


def _can_meld(measure: MeasureProtocol, free: list[int]) -> bool:
    """A turn in the prevalence alone is judged table by table, in `_Rates.turns`."""
    shape = shape_of(measure)
    return shape.smooth and all(shape.trends[i] or (i == 2 and len(free) > 1) for i in free)


@attrs.frozen(eq=False)
class _Rates:
    """The exact distributions of the rates that a flat array of tables leaves free."""

    measure: MeasureProtocol
    table: Table
    free: list[int]
    below: list[Quantiles]
    above: list[Quantiles]

    @classmethod
    def of(cls, measure: MeasureProtocol, table: Table, free: list[int], z: float) -> _Rates:
        hits, misses = rates.hits_and_misses(rates.stacked(table.study))
        below = [Quantiles.of(hits[i], misses[i] + 1, z) for i in free]
        above = [Quantiles.of(hits[i] + 1, misses[i], z) for i in free]
        return cls(measure, table, free, below, above)

    def value(self, logits: list[Floats], problems: Integers) -> Floats:
        """The measure at these logits of the free rates. One that it does not use is a half."""
        prevalence = np.nan_to_num(self.table.prevalence, nan=0.5)[problems]
        if not traits_of(self.measure).moves_with_prevalence:
            prevalence = np.full(prevalence.shape, 0.5)
        p = [np.array(0.5), np.array(0.5), prevalence]
        q = [1 - x for x in p]
        for i, logit in zip(self.free, logits, strict=True):
            p[i], q[i] = special.expit(logit), special.expit(-logit)
        n = np.maximum(self.table.study.n, 1)[problems]
        return self.measure.estimate(rates.assemble(p, q, n, self.table.design))

    def melded(self, z: Floats, side: int) -> Floats:
        """The lower limit for a side of 1, and the upper for -1."""
        trends = [side * shape_of(self.measure).trends[i] for i in self.free]

        def least(deviates: Floats, problems: Integers) -> Floats:
            logits = [
                low.at(u, problems) if trend >= 0 else high.at(-u, problems)
                for u, trend, low, high in zip(
                    deviates, trends, self.below, self.above, strict=True
                )
            ]
            values = side * self.value(logits, problems)
            if not trends[-1]:  # the worse of the prevalence's two distributions
                logits[-1] = self.above[-1].at(deviates[-1], problems)
                values = np.fmin(values, side * self.value(logits, problems))
            return values

        found = side * melding.lower_limit(least, len(self.free), z)
        return found if trends[-1] else np.where(self.turns(trends), np.nan, found)

    def turns(self, trends: list[int]) -> Flags:
        """Whether the measure turns at a likely prevalence, and the other rates move it too little
        to hide that. They do not move it at all on the far side of a test that made no errors."""
        problems, (low, high) = np.arange(self.table.shape[0]), (self.below[-1], self.above[-1])

        def along(u: float, reach: float) -> Floats:
            """Over the prevalences within `reach`, with the other rates at the deviate -u."""
            others = [
                below.at(np.array(-u), problems) if trend > 0 else above.at(np.array(u), problems)
                for trend, below, above in zip(trends[:-1], self.below, self.above, strict=False)
            ]
            least = special.expit(low.at(np.array(-reach), problems))
            most = special.expit(high.at(np.array(reach), problems))
            shares = np.linspace(least, most, 17).clip(1e-9, 1 - 1e-9)
            return self.value([*others, special.logit(shares)], problems)

        signs = traits.steps(along(1, _REACH), 0)
        by_prevalence = np.ptp(along(1, 2), axis=0)
        by_others = np.abs(along(2, 2) - along(0, 2)).min(axis=0)
        found: Flags = (by_prevalence > by_others) & (signs > 0).any(0) & (signs < 0).any(0)
        return found

    def projected(self, radius: Floats) -> Limits:
        """The range over all rates whose exact deviates lie in a ball."""
        problems = np.arange(len(radius))
        hits, misses = rates.hits_and_misses(rates.stacked(self.table.study))
        observed = np.nan_to_num(hits / (hits + misses), nan=0.5)[self.free]

        def value(place: Floats) -> Floats:
            logits = []
            for part, centre, low, high in zip(
                place, observed, self.below, self.above, strict=False
            ):
                u = radius * part
                limit = np.where(u < 0, low.at(u, problems), high.at(u, problems))
                share = np.minimum(np.abs(u) / _RAMP, 1)
                between = special.logit(centre + share * (special.expit(limit) - centre))
                between = between.clip(-melding.CERTAIN, melding.CERTAIN)
                logits.append(np.where((share < 1) & ~np.isnan(between), between, limit))
            return self.value(logits, problems)

        lower, upper = sphere.extremes(value, len(self.free) + 1)  # the ball is its shadow
        shortfall = np.nan_to_num(1e-4 * (upper - lower), posinf=0)  # of a search near a kink
        return lower - shortfall, upper + shortfall


def _radius(z: Floats, rates: int) -> Floats:
    """The squared exact deviates of the true rates sum to no more than a chi-square does."""
    square = special.chdtri(rates, 2 * tail(np.minimum(z, melding.FARTHEST)))
    return np.sqrt(square + rates * _RAMP**2)


def limits(measure: MeasureProtocol, table: Table, z: Floats) -> Limits:
    shape = np.broadcast_shapes(table.shape, np.shape(z))
    table, wanted = spread(table, shape), np.nan_to_num(np.broadcast_to(z, shape)).ravel()
    centre, free = measure.estimate(table), _free_rates(measure, table)
    found = np.full((2, len(wanted)), np.nan)
    for start in range(0, len(wanted) if free else 0, _BLOCK):
        rows = np.arange(start, min(start + _BLOCK, len(wanted)))
        if _can_meld(measure, free):
            block = _Rates.of(measure, take(table, rows), free, wanted[rows].max())
            found[:, rows] = block.melded(wanted[rows], 1), block.melded(wanted[rows], -1)
        if len(rest := rows[np.isnan(found[:, rows]).any(axis=0)]):
            block = _Rates.of(measure, take(table, rest), free, wanted[rest].max())
            projected = block.projected(_radius(wanted[rest], len(free)))
            found[:, rest] = np.where(np.isnan(found[:, rest]), projected, found[:, rest])
    # Rates of 0 and 1 were taken as very nearly so.
    found = np.where(np.abs(found) > 1e40, found * np.inf, found * (np.abs(found) > 1e-40))
    lower, upper = np.clip(found, *measure.bounds).reshape(2, *shape)
    return np.fmin(lower, centre), np.fmax(upper, centre)


def whole(counts: tuple[Floats, ...]) -> tuple[Floats, ...]:
    if any(np.any(count % 1) for count in counts):
        raise OptionError(
            "An exact test needs whole counts. Round them, or use the default method."
        )
    return counts


def _test(
    measure: MeasureProtocol, table: Table, null: float | None, alternative: str
) -> TestResult:
    known = traits_of(measure)
    trend = {"higher": 1, "lower": -1}.get(known.direction, 0)
    agrees = trend and _can_meld(measure, _free_rates(measure, table))
    null = known.null if null is None else null
    if null is not None and not (null == known.null and (agrees or np.isinf(null))):
        z = invert(lambda z: limits(measure, table, z), measure.estimate(table), null, 0.5, 1e-5)
        return TestResult.from_deviate(z, null=null, alternative=alternative, method="exact")
    # At no association the melded tails are those of Fisher's test, so two sides double one.
    tp, fp, fn, tn = whole(cells_of(table.study))
    better, worse = (conditional.fisher_p(tp, fn, fp, tn, 1.0, x) for x in ("greater", "less"))
    p = np.minimum(2 * np.minimum(better, worse), 1)
    if alternative != "two-sided" and agrees:
        p = better if (trend > 0) == (alternative == "greater") else worse
    approximate = general.association_test(measure, table, alternative)
    if alternative != "two-sided" and not agrees:
        p = np.where(approximate.p_value < 0.5, p, 1.0)  # only if the measure lies on that side
    return attrs.evolve(approximate, p_value=p, method="fisher")


class Guaranteed(Method):
    """It has limits even where the estimate is 0/0, since its coverage counts those tables too."""


EXACT = Guaranteed(
    "exact",
    limits=limits,
    test=_test,
    fixed_groups=True,
    reference="the melding of exact binomial limits (Fay, Proschan and Brittain 2015)",
)
PROJECTED = attrs.evolve(
    EXACT, reference="the range over an exact joint confidence region for the rates"
)


def method_for(measure: MeasureProtocol, table: Table) -> Method:
    return EXACT if _can_meld(measure, _free_rates(measure, table)) else PROJECTED
