"""Turn a plain function, or any object that satisfies the protocol, into a full measure."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Self, TypeGuard, cast, overload

import attrs

from diagmeasures.core.applicable import overrides
from diagmeasures.core.errors import PluginError
from diagmeasures.core.facts import (
    class_name,
    first_paragraph,
    full_name,
    parameters_of,
    settings_of,
)
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.method import Interval, TestResult
from diagmeasures.core.parameters import keyword_defaults, like_default, replaced
from diagmeasures.core.protocol import Measure
from diagmeasures.core.table import Table
from diagmeasures.inference.arrays import Floats, Real

Formula = Callable[[Table], Real]
_DESCRIPTIVE = ("label", "aliases", "reference", "direction", "null", "percent", "meaning")


@attrs.frozen(kw_only=True, slots=False, repr=False)
class FunctionMeasure(BaseMeasure):
    """A measure made of a function. Its parameters are the function's keyword defaults."""

    function: Formula
    # The parameters that have been set. They are not fields, so that one may be named `seed`.
    keywords: Mapping[str, object] = attrs.field(factory=dict, hash=False)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        # An author's methods read a parameter as they would a class's field, if its name is free.
        for name, value in self.parameters.items():
            if name not in dir(self):
                object.__setattr__(self, name, value)

    @property
    def parameters(self) -> dict[str, object]:
        """The value of every parameter."""
        return {**keyword_defaults(self.function), **self.keywords}

    def estimate(self, table: Table) -> Floats:
        return cast(Floats, self.function(table, **self.keywords))  # the guard makes it an array


@parameters_of.register
def _function_parameters(measure: FunctionMeasure) -> dict[str, object]:
    return measure.parameters


@full_name.register
def _function_name(measure: FunctionMeasure) -> str:
    # Programs find its rows by its plain name, so that holds until a parameter is set.
    return f"{measure.name}({settings_of(measure)})" if measure.keywords else measure.name


@replaced.register
def _with_keywords(measure: FunctionMeasure, values: Mapping[str, object]) -> FunctionMeasure:
    defaults = keyword_defaults(measure.function)
    checked = {name: like_default(name, value, defaults[name]) for name, value in values.items()}
    return attrs.evolve(measure, keywords={**measure.keywords, **checked})


@overload
def define_measure(function: Formula, /, **details: object) -> BaseMeasure: ...
@overload
def define_measure(**details: object) -> Callable[[Formula], BaseMeasure]: ...
def define_measure(
    function: Formula | None = None, /, **details: object
) -> BaseMeasure | Callable[[Formula], BaseMeasure]:
    """Make a measure of a function of a `Table`.

    The function's name and docstring become the measure's name and description, and its keyword
    defaults become the measure's parameters. ``details`` are the arguments of `BaseMeasure`, of
    which ``bounds`` matters most.

    Examples
    --------
    >>> @define_measure(bounds=(0, 1))
    ... def g_mean(table):
    ...     return (table.sensitivity * table.specificity) ** 0.5
    >>> lower, upper = g_mean.interval(Table(tp=23, fp=7, fn=5, tn=42))
    >>> print(f"{lower:.2f} to {upper:.2f}")
    0.73 to 0.91
    >>> @define_measure(bounds=(0, 1))
    ... def weighted(table, w=0.7):
    ...     return w * table.sensitivity + (1 - w) * table.specificity
    >>> weighted(w=0.9)
    <measure weighted(w=0.9)>
    """

    def build(function: Formula) -> BaseMeasure:
        if not callable(function) or isinstance(function, BaseMeasure):
            raise PluginError(f"define_measure takes a function and keywords, not {function!r}.")
        from_function = {
            "name": getattr(function, "__name__", "<unnamed>"),
            "description": first_paragraph(function.__doc__),
        }
        return FunctionMeasure(function=function, **(from_function | details))  # type: ignore[arg-type]

    return build if function is None else build(function)


@attrs.frozen(kw_only=True, slots=False, repr=False)
class Adapter(BaseMeasure):
    """A measure that lends the general methods to an object that does not inherit them."""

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
        adapted = adopt(cast(BaseMeasure, self.source).using(method))
        if isinstance(adapted, Adapter):
            adapted = attrs.evolve(adapted, source_method=method, method=method)
        return cast(Self, adapted)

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


def is_formula(candidate: object) -> TypeGuard[Formula]:
    """Return whether this is a plain, named function that can be called with a table alone."""
    if not inspect.isfunction(candidate) or not candidate.__name__.isidentifier():
        return False
    try:
        inspect.signature(candidate).bind("a table")
    except TypeError:
        return False
    return True


def _not_a_measure(candidate: object) -> PluginError:
    if isinstance(candidate, type):
        remedy = f"Give an instance of the class: {candidate.__name__}()."
    elif callable(candidate):
        remedy = "Make one of a function of a table, with dm.define_measure(name=..., bounds=...)."
    else:
        remedy = "A measure has at least bounds and estimate(table)."
    name = getattr(candidate, "__name__", repr(candidate))
    return PluginError(f"{name} is not a measure.", remedy)


def adopt(candidate: object) -> BaseMeasure:
    """Return a `BaseMeasure` for a measure of any kind or a plain function, or raise."""
    if isinstance(candidate, BaseMeasure):
        return candidate
    if not is_measure(candidate):
        if is_formula(candidate):
            return define_measure(candidate)
        raise _not_a_measure(candidate)
    details = {key: getattr(candidate, key) for key in _DESCRIPTIVE if hasattr(candidate, key)}
    description = getattr(candidate, "description", first_paragraph(type(candidate).__doc__))
    return Adapter(
        source=candidate,
        name=getattr(candidate, "name", class_name(candidate)),
        bounds=candidate.bounds,
        description=description,
        **details,
    )
