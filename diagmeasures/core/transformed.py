"""A monotone function of another measure, which inherits its intervals and tests."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from diagmeasures.core import derive, general, rao_scott, traits
from diagmeasures.core.applicable import family_methods, general_exact, general_rao_scott
from diagmeasures.core.define import adopt
from diagmeasures.core.errors import PluginError
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.method import DesignMethod, MeasureProtocol, Method, TestResult
from diagmeasures.core.table import Table
from diagmeasures.inference.arrays import Floats, Limits


@attrs.frozen(kw_only=True, slots=False, repr=False)
class Transformed(BaseMeasure):
    """``function(of)``, for a monotone function with the given ``inverse``.

    It has the classical methods of the measure ``of``, carried through the function. Both
    functions must take arrays, and the ends of the range too.
    """

    of: BaseMeasure = attrs.field(converter=adopt)
    function: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        with np.errstate(all="ignore"):
            inner = np.sort(self.of.estimate(traits.probe()).ravel()[::7])
            try:
                values = self.function(inner := inner[~np.isnan(inner)])
                steps, back = traits.steps(values, 0), self.inverse(values)
            except (TypeError, ValueError) as error:
                raise PluginError(
                    f"The function and inverse of {self.name} must take arrays, as np.log does "
                    f"and math.log does not ({error}). Write them so, or use define_measure."
                ) from error
            returns = np.isclose(self.function(back), values, rtol=1e-6, atol=1e-9)
        if not (np.all(steps >= 0) or np.all(steps <= 0)):
            raise PluginError(f"The function of {self.name} is not monotone. Use define_measure.")
        if not np.all(returns):
            raise PluginError(f"The inverse of {self.name} does not undo its function. Correct it.")

    def estimate(self, table: Table) -> Floats:
        return self.function(self.of.estimate(table))


@family_methods.register
def _inherited(measure: Transformed) -> tuple[Method, ...]:
    return tuple(_carried(method) for method in family_methods(measure.of))


@general_exact.register
def _inherited_exact(measure: Transformed, table: Table) -> Method:
    return _carried(general_exact(measure.of, table))


@general_rao_scott.register
def _inherited_rao_scott(measure: Transformed) -> Method:
    return _carried(general.RAO_SCOTT)


@rao_scott.underlying.register
def _underlying(measure: Transformed) -> MeasureProtocol:
    return rao_scott.underlying(measure.of)


def _carried(method: Method) -> Method:
    def limits(measure: Transformed, table: Table, z: Floats) -> Limits:
        ends = [measure.function(x) for x in derive.limits(measure.of.using(method.name), table, z)]
        return np.minimum(*ends), np.maximum(*ends)

    def test(
        measure: Transformed, table: Table, null: float | None, alternative: str
    ) -> TestResult:
        low, high = measure.function(np.array(measure.of.bounds))
        if not high > low:
            alternative = {"greater": "less", "less": "greater"}.get(alternative, alternative)
        inner = None if null is None else float(measure.inverse(np.array(null)))
        if inner is not None and not np.isfinite(inner):
            inner = float(np.sign(inner) * 1e100)  # an end of the range: certain to be rejected
        found = measure.of.using(method.name).test(table, inner, alternative)
        return attrs.evolve(
            found, null=general.chance_value(measure, table) if null is None else null
        )

    if isinstance(method, DesignMethod):
        inner = method.correction
        method = attrs.evolve(method, correction=lambda measure, table: inner(measure.of, table))
    return attrs.evolve(method, limits=limits, test=test)
