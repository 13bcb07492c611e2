"""A method: one named way to get a measure's variance, interval and test."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Protocol, TypeAlias

import attrs
import numpy as np

from diagmeasures.core.table import Table
from diagmeasures.core.traits import traits_of
from diagmeasures.inference.arrays import Floats, Limits, Real
from diagmeasures.inference.normal import p_value
from diagmeasures.inference.rao_scott import Correction

# Each takes a measure first, of whatever class its author gave the method to.
VarianceFunction: TypeAlias = Callable[..., Floats]
LimitsFunction: TypeAlias = Callable[..., Limits]
TestFunction: TypeAlias = Callable[..., "TestResult | None"]


@attrs.frozen
class Interval:
    """Confidence limits, with the method that gave them. It unpacks as ``lower, upper``."""

    lower: Real
    upper: Real
    method: str = attrs.field(default="custom", kw_only=True)
    note: str = attrs.field(default="", kw_only=True)

    def __iter__(self) -> Iterator[Real]:
        return iter((self.lower, self.upper))


@attrs.frozen(kw_only=True)
class TestResult:
    """A test: its chi-square on one degree of freedom, its p-value and the value tested."""

    __test__ = False  # the name would otherwise draw pytest's attention

    statistic: Real
    p_value: Real
    null: Real
    method: str = "custom"

    @classmethod
    def from_deviate(
        cls, z: Real, *, null: Real, alternative: str = "two-sided", method: str = "custom"
    ) -> TestResult:
        """Build a test from a normal deviate, positive where the estimate exceeds the null."""
        return cls(statistic=z * z, p_value=p_value(z, alternative), null=null, method=method)


@attrs.frozen
class Method:
    """A named way to do inference. A part left out comes from the measure's default method.

    Parameters
    ----------
    name
        What users pass to ``using`` or ``method=``.
    variance
        ``variance(measure, table)``. Here and below, the cells may be arrays.
    limits
        ``limits(measure, table, z)`` gives the lower and upper limit at the normal deviate z
        (1.96 for 95%). z may be an array too.
    test
        ``test(measure, table, null, alternative)`` gives a `TestResult`; a null of None means
        no association. If it is left out or returns None, no association is tested by
        Pearson's chi-square and any other null by inverting ``limits``.
    fixed_groups
        Whether it also holds when the group sizes are fixed or a prevalence is given. This
        matters only for a measure that moves with prevalence.
    note
        A caution, shown beside every result.
    reference
        The method's name and source, as a methods paragraph should give them.
    """

    name: str
    variance: VarianceFunction | None = attrs.field(default=None, kw_only=True)
    limits: LimitsFunction | None = attrs.field(default=None, kw_only=True)
    test: TestFunction | None = attrs.field(default=None, kw_only=True)
    fixed_groups: bool = attrs.field(default=False, kw_only=True)
    note: str = attrs.field(default="", kw_only=True)
    reference: str = attrs.field(default="", kw_only=True)

    @classmethod
    def wald(
        cls,
        name: str,
        *,
        variance: VarianceFunction | None = None,
        null: float | None = None,
        fixed_groups: bool = False,
        note: str = "",
        reference: str = "",
    ) -> Method:
        """Return the Wald interval, clipped to the bounds, and the Wald test of a variance.

        ``null`` is the value tested when the caller gives none, in place of no association.
        """

        def standard_error(measure: MeasureProtocol, table: Table) -> Floats:
            return np.sqrt(variance(measure, table) if variance else measure.variance(table))

        def limits(measure: MeasureProtocol, table: Table, z: Floats) -> Limits:
            estimate = measure.estimate(table)
            half_width = z * standard_error(measure, table)
            lower = np.clip(estimate - half_width, *measure.bounds)
            upper = np.clip(estimate + half_width, *measure.bounds)
            return lower, upper

        def test(
            measure: MeasureProtocol, table: Table, tested: float | None, alternative: str
        ) -> TestResult | None:
            if tested is None:
                tested = traits_of(measure).null if null is None else null
            if tested is None or not np.isfinite(tested):
                return None
            z = (measure.estimate(table) - tested) / standard_error(measure, table)
            return TestResult.from_deviate(z, null=tested, alternative=alternative, method="wald")

        return cls(
            name,
            variance=variance,
            limits=limits,
            test=test,
            fixed_groups=fixed_groups,
            note=note,
            reference=reference,
        )


@attrs.frozen
class DesignMethod(Method):
    """One of the library's methods that also holds under a sampling design.

    ``correction(measure, table)`` gives the design effect and degrees of freedom that it uses.
    """

    correction: Callable[..., Correction] = attrs.field(kw_only=True)


class MeasureProtocol(Protocol):
    """A `BaseMeasure`, as it is seen by the code that derives its inference."""

    @property
    def name(self) -> str: ...
    @property
    def bounds(self) -> tuple[float, float]: ...
    @property
    def direction(self) -> str | None: ...
    @property
    def own_methods(self) -> tuple[Method, ...]: ...
    @property
    def default_method(self) -> str | None: ...
    @property
    def methods(self) -> tuple[str, ...]: ...
    @property
    def method(self) -> str | None: ...
    @property
    def seed(self) -> int: ...
    def estimate(self, table: Table) -> Floats: ...
    def variance(self, table: Table) -> Floats: ...
    def interval(self, table: Table, level: float = 0.95) -> Interval: ...
