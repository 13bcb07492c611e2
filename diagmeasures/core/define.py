"""Turn a plain function, or any object that satisfies the protocol, into a full measure."""

from __future__ import annotations

from collections.abc import Callable
from typing import Self, TypeGuard, cast, overload

import attrs

from diagmeasures.core.applicable import overrides
from diagmeasures.core.errors import PluginError
from diagmeasures.core.facts import class_name, first_paragraph
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.method import Interval, TestResult
from diagmeasures.core.protocol import Measure
from diagmeasures.core.table import Table
from diagmeasures.inference.arrays import Floats, Real

Formula = Callable[[Table], Real]
_DESCRIPTIVE = ("label", "aliases", "reference", "direction", "null", "percent", "meaning")


@attrs.frozen(kw_only=True, slots=False, repr=False)
class FunctionMeasure(BaseMeasure):
    function: Formula

    def estimate(self, table: Table) -> Floats:
        return cast(Floats, self.function(table))  # the guard makes it so


@overload
def define_measure(function: Formula, /, **details: object) -> BaseMeasure: ...
@overload
def define_measure(**details: object) -> Callable[[Formula], BaseMeasure]: ...
def define_measure(
    function: Formula | None = None, /, **details: object
) -> BaseMeasure | Callable[[Formula], BaseMeasure]:
    """Make a measure of a function of a `Table`.

    The function's name and docstring become the measure's name and description. ``details``
    are the parameters of `BaseMeasure`, of which ``bounds`` matters most.

    Examples
    --------
    >>> @define_measure(bounds=(0, 1))
    ... def g_mean(table):
    ...     return (table.sensitivity * table.specificity) ** 0.5
    >>> lower, upper = g_mean.interval(Table(tp=23, fp=7, fn=5, tn=42))
    >>> print(f"{lower:.2f} to {upper:.2f}")
    0.73 to 0.91
    """

    def build(function: Formula) -> BaseMeasure:
        if not callable(function):
            raise PluginError(f"define_measure takes a function and keywords, not {function!r}.")
        name = getattr(function, "__name__", "<unnamed>")
        given = {"name": name, "description": first_paragraph(function.__doc__)} | details
        return FunctionMeasure(function=function, **given)  # type: ignore[arg-type]

    return build if function is None else build(function)


@attrs.frozen(kw_only=True, slots=False, repr=False)
class Adapter(BaseMeasure):
    """Lends the general machinery to an object that does not inherit it."""

    source: Measure
    source_method: str | None = None  # the source's own method, if one was chosen

    def estimate(self, table: Table) -> Floats:
        return self.source.estimate(table)

    def variance(self, table: Table) -> Floats:
        return self.source.variance(table)

    def interval(self, table: Table, level: float = 0.95) -> Interval:
        return self.source.interval(table, level)

    def test(
        self, table: Table, null: float | None = None, alternative: str = "two-sided"
    ) -> TestResult:
        return self.source.test(table, null, alternative)

    @property
    def methods(self) -> tuple[str, ...]:
        default, *others = super().methods
        return tuple(dict.fromkeys([self.source_method or default, *others, *self._source_methods]))

    def using(self, method: str, *, seed: int | None = None) -> Self:
        if method not in self._source_methods or seed is not None:
            return super().using(method, seed=seed)
        other = adopt(cast(BaseMeasure, self.source).using(method))
        if isinstance(other, Adapter):
            other = attrs.evolve(other, source_method=method, method=method)
        return cast(Self, other)

    @property
    def _source_methods(self) -> tuple[str, ...]:
        has_choice = callable(getattr(self.source, "using", None))
        return tuple(getattr(self.source, "methods", ())) if has_choice else ()


@overrides.register
def _source_overrides(measure: Adapter, part: str) -> bool:
    return callable(getattr(measure.source, part, None))


def is_measure(candidate: object) -> TypeGuard[Measure]:
    return (
        not isinstance(candidate, type)
        and callable(getattr(candidate, "estimate", None))
        and hasattr(candidate, "bounds")
    )


def adopt(candidate: object) -> BaseMeasure:
    if isinstance(candidate, BaseMeasure):
        return candidate
    if not is_measure(candidate):
        if isinstance(candidate, type):
            remedy = f"Give an instance of the class: {candidate.__name__}()."
        elif callable(candidate):
            remedy = "Decorate the function with @dm.define_measure(bounds=...)."
        else:
            remedy = "A measure has at least bounds and estimate(table)."
        raise PluginError(
            f"{getattr(candidate, '__name__', repr(candidate))} is not a measure. {remedy}"
        )
    details = {key: getattr(candidate, key) for key in _DESCRIPTIVE if hasattr(candidate, key)}
    description = getattr(candidate, "description", first_paragraph(type(candidate).__doc__))
    return Adapter(
        source=candidate,
        name=getattr(candidate, "name", class_name(candidate)),
        bounds=candidate.bounds,
        description=description,
        **details,
    )
