"""Limits that cover at least as often as they state, for any measure.

A measure that is smooth, and monotone in sensitivity and specificity, gets melded limits. Melding
fails at a kink, a sharp bend or a turn, as in the lesser of two rates. Any other measure therefore
gets its range over a region that is certain to cover all the rates together.

The melding is that of Fay, Proschan and Brittain (2015): see `inference.melding`.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from diagmeasures.core import general, rates, traits
from diagmeasures.core.errors import OptionError
from diagmeasures.core.method import MeasureProtocol, Method, TestResult
from diagmeasures.core.shape import shape_of
from diagmeasures.core.table import Table, broadcast_to, cells_of, prevalence_is_fixed, take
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
    """Return the positions of the rates that the measure uses and that the study sampled."""
    its_traits = traits_of(measure)
    prevalence_is_free = its_traits.moves_with_prevalence and not prevalence_is_fixed(table)
    is_free = [its_traits.uses_sensitivity, its_traits.uses_specificity, prevalence_is_free]
    return np.flatnonzero(is_free).tolist()


def _can_meld(measure: MeasureProtocol, free: list[int]) -> bool:
    """Return whether the measure is smooth, and monotone in each free rate.

    A turn in the prevalence alone is allowed here, and judged table by table in `_Rates.turns`.
    """
    shape = shape_of(measure)
    turning = [rate for rate in free if not shape.trends[rate]]
    turns_in_prevalence_alone = turning == [rates.PREVALENCE] and len(free) > 1
    return shape.smooth and (not turning or turns_in_prevalence_alone)


@attrs.frozen(eq=False)
class _Rates:
    """The exact confidence distributions of the free rates, for a flat array of tables."""

    measure: MeasureProtocol
    table: Table
    free: list[int]
    lower: list[Quantiles]  # for each free rate, its lower Clopper-Pearson limits at all levels
    upper: list[Quantiles]

    @classmethod
    def of(cls, measure: MeasureProtocol, table: Table, free: list[int], z: float) -> _Rates:
        hits, misses = rates.hits_and_misses(rates.stacked(table.study))
        lower = [Quantiles.of(hits[rate], misses[rate] + 1, z) for rate in free]
        upper = [Quantiles.of(hits[rate] + 1, misses[rate], z) for rate in free]
        return cls(measure, table, free, lower, upper)

    def value(self, logits: list[Floats], problems: Integers) -> Floats:
        """Return the measure at these logits of the free rates. A rate it ignores is a half."""
        prevalence = np.nan_to_num(self.table.prevalence, nan=0.5)[problems]
        if not traits_of(self.measure).moves_with_prevalence:
            prevalence = np.full(prevalence.shape, 0.5)
        p = [np.array(0.5), np.array(0.5), prevalence]
        q = [1 - x for x in p]
        for rate, logit in zip(self.free, logits, strict=True):
            p[rate], q[rate] = special.expit(logit), special.expit(-logit)
        n = np.maximum(self.table.study.n, 1)[problems]
        return self.measure.estimate(rates.assemble(p, q, n, self.table.design))

    def _logit(self, i: int, trend: int, deviate: Floats, problems: Integers) -> Floats:
        """Return the logit of free rate i, so that a higher deviate follows the trend."""
        if trend >= 0:
            return self.lower[i].at(deviate, problems)
        return self.upper[i].at(-deviate, problems)

    def melded(self, z: Floats, side: int) -> Floats:
        """Return the lower limit for a side of 1 and the upper for -1, or nan if melding fails."""
        trends = [side * shape_of(self.measure).trends[rate] for rate in self.free]
        may_turn = trends[-1] == 0  # only the prevalence can, and it comes last

        def signed_value(deviates: Floats, problems: Integers) -> Floats:
            logits = [self._logit(i, x, deviates[i], problems) for i, x in enumerate(trends)]
            values = side * self.value(logits, problems)
            if may_turn:  # take the worse of the prevalence's two distributions
                logits[-1] = self.upper[-1].at(deviates[-1], problems)
                values = np.fmin(values, side * self.value(logits, problems))
            return values

        limit = side * melding.lower_limit(signed_value, len(self.free), z)
        return np.where(self.turns(trends), np.nan, limit) if may_turn else limit

    def turns(self, trends: list[int]) -> Flags:
        """Return whether the measure turns at a likely prevalence, in a way that spoils melding.

        It does so if the other rates move the measure too little to hide the turn. They do not
        move it at all on the far side of a test that made no errors.
        """
        problems = np.arange(self.table.shape[0])

        def over_prevalences(u: float, reach: float) -> Floats:
            """Return the values within `reach` deviates, with the other rates at the deviate -u."""
            others = [self._logit(i, x, np.array(-u), problems) for i, x in enumerate(trends[:-1])]
            least = special.expit(self.lower[-1].at(np.array(-reach), problems))
            most = special.expit(self.upper[-1].at(np.array(reach), problems))
            prevalences = np.linspace(least, most, 17).clip(1e-9, 1 - 1e-9)
            return self.value([*others, special.logit(prevalences)], problems)

        signs = traits.steps(over_prevalences(1, _REACH), 0)
        has_turn = (signs > 0).any(axis=0) & (signs < 0).any(axis=0)
        moved_by_prevalence = np.ptp(over_prevalences(1, 2), axis=0)
        moved_by_others = np.abs(over_prevalences(2, 2) - over_prevalences(0, 2)).min(axis=0)
        is_spoilt: Flags = has_turn & (moved_by_prevalence > moved_by_others)
        return is_spoilt

    def projected(self, radius: Floats) -> Limits:
        """Return the measure's range over all rates whose exact deviates lie in a ball."""
        problems = np.arange(len(radius))
        hits, misses = rates.hits_and_misses(rates.stacked(self.table.study))
        observed = np.nan_to_num(hits / (hits + misses), nan=0.5)[self.free]

        def logit_at(i: int, u: Floats) -> Floats:
            limit = np.where(u < 0, self.lower[i].at(u, problems), self.upper[i].at(u, problems))
            share = np.minimum(np.abs(u) / _RAMP, 1)
            on_ramp = special.logit(observed[i] + share * (special.expit(limit) - observed[i]))
            on_ramp = on_ramp.clip(-melding.CERTAIN, melding.CERTAIN)
            return np.where((share < 1) & ~np.isnan(on_ramp), on_ramp, limit)

        def value(coordinates: Floats) -> Floats:
            logits = [logit_at(i, radius * coordinates[i]) for i in range(len(self.free))]
            return self.value(logits, problems)

        # The ball is the projection of the sphere in one more dimension.
        lower, upper = sphere.extremes(value, len(self.free) + 1)
        shortfall = np.nan_to_num(1e-4 * (upper - lower), posinf=0)  # of a search near a kink
        return lower - shortfall, upper + shortfall


def _radius(z: Floats, dimensions: int) -> Floats:
    """Return the radius of a ball of exact deviates that covers the true rates as often as z does.

    The squared exact deviates of the true rates sum to no more than a chi-square does.
    """
    chi_square = special.chdtri(dimensions, 2 * tail(np.minimum(z, melding.FARTHEST)))
    return np.sqrt(chi_square + dimensions * _RAMP**2)


def _block_limits(measure: MeasureProtocol, table: Table, free: list[int], z: Floats) -> Floats:
    """Return limits shaped (2, tables): melded where that works, and otherwise projected."""
    ends = np.full((2, len(z)), np.nan)
    if _can_meld(measure, free):
        distributions = _Rates.of(measure, table, free, z.max())
        ends[:] = distributions.melded(z, 1), distributions.melded(z, -1)
    failed = np.flatnonzero(np.isnan(ends).any(axis=0))
    if len(failed):
        distributions = _Rates.of(measure, take(table, failed), free, z[failed].max())
        projected = distributions.projected(_radius(z[failed], len(free)))
        ends[:, failed] = np.where(np.isnan(ends[:, failed]), projected, ends[:, failed])
    return ends


def limits(measure: MeasureProtocol, table: Table, z: Floats) -> Limits:
    """Return the limits at the deviate z, in the shape to which it and the table broadcast."""
    shape = np.broadcast_shapes(table.shape, np.shape(z))
    table = broadcast_to(table, shape)
    deviates = np.nan_to_num(np.broadcast_to(z, shape)).ravel()
    ends = np.full((2, len(deviates)), np.nan)
    if free := _free_rates(measure, table):
        for start in range(0, len(deviates), _BLOCK):
            rows = np.arange(start, min(start + _BLOCK, len(deviates)))
            ends[:, rows] = _block_limits(measure, take(table, rows), free, deviates[rows])
    # Rates of 0 and 1 were taken as very nearly so, which left huge and tiny limits.
    ends[np.abs(ends) > 1e40] *= np.inf
    ends[np.abs(ends) <= 1e-40] *= 0
    lower, upper = np.clip(ends, *measure.bounds).reshape(2, *shape)
    estimate = measure.estimate(table)
    return np.fmin(lower, estimate), np.fmax(upper, estimate)


def require_whole(counts: tuple[Floats, ...]) -> tuple[Floats, ...]:
    """Return the counts, or raise `OptionError` if any is fractional."""
    if any(np.any(count % 1) for count in counts):
        raise OptionError(
            "An exact test needs whole counts.",
            "Round them, or use the default method.",
            option="method",
        )
    return counts


def _test(
    measure: MeasureProtocol, table: Table, null: float | None, alternative: str
) -> TestResult:
    """Return Fisher's test where it agrees with the limits, and otherwise invert the limits."""
    its_traits = traits_of(measure)
    # At no association the melded tails are those of Fisher's test.
    has_fisher_tails = its_traits.trend != 0 and _can_meld(measure, _free_rates(measure, table))
    if null is None:
        null = its_traits.null
    if null is None or (null == its_traits.null and (has_fisher_tails or np.isinf(null))):
        return _fisher_test(measure, table, alternative, has_fisher_tails)
    z = invert(lambda z: limits(measure, table, z), measure.estimate(table), null, 0.5, 1e-5)
    return TestResult.from_deviate(z, null=null, alternative=alternative, method="exact")


def _fisher_test(
    measure: MeasureProtocol, table: Table, alternative: str, has_fisher_tails: bool
) -> TestResult:
    """Return Fisher's test, in which two sides double the smaller tail, as the limits do."""
    tp, fp, fn, tn = require_whole(cells_of(table.study))
    better = conditional.fisher_p(tp, fn, fp, tn, 1.0, "greater")
    worse = conditional.fisher_p(tp, fn, fp, tn, 1.0, "less")
    two_sided = np.minimum(2 * np.minimum(better, worse), 1)
    pearson = general.association_test(measure, table, alternative)
    if alternative == "two-sided":
        p_value = two_sided
    elif has_fisher_tails:
        claims_better = (traits_of(measure).trend > 0) == (alternative == "greater")
        p_value = better if claims_better else worse
    else:
        is_on_that_side = pearson.p_value < 0.5
        p_value = np.where(is_on_that_side, two_sided, 1.0)
    return attrs.evolve(pearson, p_value=p_value, method="fisher")


class Guaranteed(Method):
    """A method that has limits even at 0/0, since its coverage counts those tables too."""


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
    """Return the exact method under the reference that describes what it does for this table."""
    return EXACT if _can_meld(measure, _free_rates(measure, table)) else PROJECTED
