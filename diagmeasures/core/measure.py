"""The base class that derives all inference from `estimate`."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MemberDescriptorType
from typing import ClassVar, Self, TypeAlias, TypeVar, cast

import attrs
import numpy as np

from diagmeasures.core import applicable, derive, guards, messages, parameters, pickling, validate
from diagmeasures.core.errors import OptionError, PluginError
from diagmeasures.core.facts import class_name, first_paragraph, full_name
from diagmeasures.core.general import BOOTSTRAP
from diagmeasures.core.method import Interval, Method, TestResult
from diagmeasures.core.table import Table
from diagmeasures.core.traits import traits_of
from diagmeasures.inference.arrays import Floats
from diagmeasures.inference.normal import deviate_of

Value = TypeVar("Value")
# It takes two tests' four joint counts among the diseased, those among the healthy, and the level.
PairedMethod: TypeAlias = Callable[
    [Sequence[float], Sequence[float], float], tuple[Interval | None, TestResult]
]
DIRECTIONS = ("higher", "lower", "neither")


def _declared(name: str, default: Value) -> Value:
    """Return a field's default, which a subclass may replace by a plain class attribute."""

    def inherited(self: BaseMeasure) -> Value:
        return cast(Value, self._class_values.get(name, default))

    return attrs.Factory(inherited, takes_self=True)


def name_tuple(value: str | Iterable[str]) -> tuple[str, ...]:
    """Return one name, or several, as a tuple."""
    return (value,) if isinstance(value, str) else tuple(value)


def _method_tuple(value: Iterable[Method]) -> tuple[Method, ...]:
    return tuple(value)


def _hide_from_repr(
    cls: type, fields: list[attrs.Attribute[object]]
) -> list[attrs.Attribute[object]]:
    """Keep the declarations out of the repr that attrs writes for an author's class."""
    return [field.evolve(repr=False) for field in fields]


@attrs.frozen(kw_only=True, slots=False, repr=False, field_transformer=_hide_from_repr)
class BaseMeasure:
    """A measure that needs only `estimate`. Override any other part, or add attrs fields.

    Added fields are the measure's parameters. Calling a measure with keywords gives a copy in
    which they are set.

    Parameters
    ----------
    name, label, aliases, description, reference
        The identifier, the name in reports, other identifiers, a line of prose and the source.
    bounds
        Its range. One that runs from zero or more to infinity is compared on the log scale.
    direction
        ``"higher"`` or ``"lower"`` is better, or ``"neither"``. Left out, it is computed.
    null
        The value at no association, if there is just one. `check_measure` verifies it.
    own_methods, default_method
        Further `Method` objects, and the name of the method to use unless another is chosen.
    paired_methods
        Classical comparisons of two tests on the same subjects, by name, the default first.
    reports_test
        Whether reports test for association when no null is given.
    percent
        Whether reports show it as a percentage.
    meaning
        A sentence in plain words for reports, in which ``{value}`` stands for the estimate.
    remark
        A function from the estimate to words for its note.
    """

    name: str = _declared("name", "")
    label: str = _declared("label", "")
    aliases: tuple[str, ...] = attrs.field(default=_declared("aliases", ()), converter=name_tuple)
    description: str = _declared("description", "")
    reference: str = _declared("reference", "")
    bounds: tuple[float, float] = _declared("bounds", (-np.inf, np.inf))
    direction: str | None = _declared("direction", None)
    null: float | None = _declared("null", None)
    own_methods: tuple[Method, ...] = attrs.field(
        default=_declared("own_methods", ()), converter=_method_tuple
    )
    default_method: str | None = _declared("default_method", None)
    paired_methods: Mapping[str, PairedMethod] = attrs.field(
        default=_declared("paired_methods", {}), hash=False
    )
    reports_test: bool = _declared("reports_test", True)
    percent: bool = _declared("percent", False)
    meaning: str = _declared("meaning", "")
    remark: Callable[[float], str] | None = _declared("remark", None)
    method: str | None = None
    seed: int = 0

    _class_values: ClassVar[dict[str, object]] = {}

    def __init_subclass__(cls, **keywords: object) -> None:
        # Kept aside, because attrs drops a class attribute that has an inherited field's name.
        super().__init_subclass__(**keywords)
        fields = attrs.fields_dict(BaseMeasure)
        field_types = (MemberDescriptorType, type(attrs.field()))  # a slot, or a redeclared field
        cls._class_values = cls._class_values | {
            name: value
            for name, value in vars(cls).items()
            if name in fields and not isinstance(value, field_types)
        }

    def __new__(cls, *args: object, **keywords: object) -> Self:
        # Not in __init_subclass__: attrs rebuilds a slotted class, and must see its own methods.
        guards.guard(cls, BaseMeasure)
        return super().__new__(cls)

    def __attrs_post_init__(self) -> None:
        name = self.name or class_name(self)
        for word in (name, *self.aliases):
            if not isinstance(word, str) or not word.isidentifier():
                raise PluginError(
                    f"A measure's name must be an identifier such as my_index, not {word!r}."
                )
        try:
            low, high = map(float, self.bounds)
        except (TypeError, ValueError):
            low = high = np.nan
        if not low < high:
            raise PluginError(
                f"The bounds of {name} must be (lowest, highest), not {self.bounds!r}."
            )
        if self.direction not in (None, *DIRECTIONS):
            raise PluginError(
                f"The direction of {name} must be one of {DIRECTIONS}, not {self.direction!r}."
            )
        is_authors_class = not type(self).__module__.startswith("diagmeasures.")
        docstring = type(self).__doc__ if is_authors_class else None
        label = self.label or name.replace("_", " ").capitalize()
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "bounds", (low, high))
        object.__setattr__(self, "label", label)
        object.__setattr__(self, "description", self.description or first_paragraph(docstring))
        for method in filter(None, (self.method, self.default_method)):
            applicable.require(self, method)

    def __call__(self, /, *positional: object, **values: object) -> Self:
        """Return the same measure with these parameters set."""
        if positional:
            raise OptionError(
                f"Calling {self.name} sets its parameters, which go by keyword.",
                f"For its value, call {self.name}.estimate(table).",
            )
        return parameters.with_parameters(self, values)

    def estimate(self, table: Table) -> Floats:
        """Return the value: infinite for x/0 and nan for 0/0, never corrected."""
        raise PluginError(f"The measure {self.name} must define estimate(self, table).")

    def variance(self, table: Table) -> Floats:
        """Return the variance on the measure's own scale: by default the delta method's."""
        return derive.variance(self, table)

    def interval(self, table: Table, level: float = 0.95) -> Interval:
        """Return confidence limits by the chosen method, or the default for the design."""
        method, _, note = applicable.plan(self, table)
        z = deviate_of(validate.fraction("level", level))
        lower, upper = derive.limits(self, table, z)
        return Interval(lower[()], upper[()], method=method.name, note=note)

    def test(
        self, table: Table, null: float | None = None, alternative: str = "two-sided"
    ) -> TestResult:
        """Test against ``null`` or, without one, test for association."""
        validate.choice("alternative", alternative, validate.ALTERNATIVES)
        if null is not None:
            null = validate.within_bounds("null", null, self.name, self.bounds)
        return derive.test(self, table, null, alternative)

    @property
    def methods(self) -> tuple[str, ...]:
        """The names that `using` accepts, the default first."""
        return applicable.method_names(self)

    def using(self, method: str, *, seed: int | None = None) -> Self:
        """Return the same measure under another method. ``seed`` sets the bootstrap's seed."""
        applicable.require(self, method)
        if seed is not None and method != BOOTSTRAP.name:
            raise OptionError(
                f"{messages.option('seed')} applies only to "
                f"{messages.option('method', BOOTSTRAP.name)}, not to {method!r}.",
                option="seed",
            )
        duplicate = copy.copy(self)
        object.__setattr__(duplicate, "method", method)
        if seed is not None:
            object.__setattr__(duplicate, "seed", validate.whole("seed", seed, least=0))
        return duplicate

    def __copy__(self) -> Self:
        duplicate = pickling.restore(type(self), pickling.state_of(self))
        # A copy differs at most in its method, which changes nothing that has been cached.
        traits_of.share(self, duplicate)
        applicable.methods_by_name.share(self, duplicate)
        guards.array_safety.share(self, duplicate)
        return duplicate

    def __reduce__(self) -> pickling.Recipe:
        return pickling.recipe(self)

    def __repr__(self) -> str:
        if self.method:
            return f"<measure {full_name(self)} using {self.method}>"
        return f"<measure {full_name(self)}>"
