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
from diagmeasures.inference.normal import OPPOSITE_ALTERNATIVE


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
            arguments = np.sort(self.of.estimate(traits.probe()).ravel()[::7])
            arguments = arguments[~np.isnan(arguments)]
            try:
                values = self.function(arguments)
                signs = traits.steps(values, 0)
                inverted = self.inverse(values)
            except (TypeError, ValueError) as error:
                raise PluginError(
                    f"The function and inverse of {self.name} must take arrays, as np.log does "
                    f"and math.log does not ({error}).",
                    "Write them so, or use define_measure.",
                ) from error
            is_undone = np.isclose(self.function(inverted), values, rtol=1e-6, atol=1e-9)
        if not (np.all(signs >= 0) or np.all(signs <= 0)):
            raise PluginError(
                f"The function of {self.name} is not monotone.", "Use define_measure."
            )
        if not np.all(is_undone):
            raise PluginError(
                f"The inverse of {self.name} does not undo its function.", "Correct it."
            )

    def estimate(self, table: Table) -> Floats:
        return self.function(self.of.estimate(table))


@family_methods.register
def _inherited(measure: Transformed) -> tuple[Method, ...]:
    return tuple(_transformed_method(method) for method in family_methods(measure.of))


@general_exact.register
def _inherited_exact(measure: Transformed, table: Table) -> Method:
    return _transformed_method(general_exact(measure.of, table))


@general_rao_scott.register
def _inherited_rao_scott(measure: Transformed) -> Method:
    return _transformed_method(general.RAO_SCOTT)


@rao_scott.underlying.register
def _underlying(measure: Transformed) -> MeasureProtocol:
    return rao_scott.underlying(measure.of)


def _transformed_method(method: Method) -> Method:
    """Return a method of the inner measure as a method of the transformed one."""

    def limits(measure: Transformed, table: Table, z: Floats) -> Limits:
        inner_limits = derive.limits(measure.of.using(method.name), table, z)
        ends = [measure.function(limit) for limit in inner_limits]
        return np.minimum(*ends), np.maximum(*ends)

    def test(
        measure: Transformed, table: Table, null: float | None, alternative: str
    ) -> TestResult:
        at_least, at_most = measure.function(np.array(measure.of.bounds))
        is_increasing = at_most > at_least
        if not is_increasing:
            alternative = OPPOSITE_ALTERNATIVE[alternative]
        inner_null = None if null is None else float(measure.inverse(np.array(null)))
        if inner_null is not None and not np.isfinite(inner_null):
            # This is an end of the range, which is certain to be rejected.
            inner_null = float(np.sign(inner_null) * 1e100)
        result = measure.of.using(method.name).test(table, inner_null, alternative)
        tested = general.chance_value(measure, table) if null is None else null
        return attrs.evolve(result, null=tested)

    if isinstance(method, DesignMethod):
        inner_correction = method.correction
        method = attrs.evolve(
            method, correction=lambda measure, table: inner_correction(measure.of, table)
        )
    return attrs.evolve(method, limits=limits, test=test)
