"""The base class that derives all inference from `estimate`."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Mapping
from functools import cached_property
from types import MemberDescriptorType
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from diagmeasures.core import delta, general, guards, traits, validate
from diagmeasures.core.applicable import plan
from diagmeasures.core.errors import OptionError, PluginError, listing, suggest
from diagmeasures.core.method import Interval, Method, TestResult
from diagmeasures.core.table import Table
from diagmeasures.inference.arrays import Floats, Limits
from diagmeasures.inference.normal import deviate_of

DIRECTIONS = ("higher", "lower", "neither")


def _declared(name: str, default: Any, **options: Any) -> Any:
    """A field that a subclass may also set as a plain class attribute."""

    def inherited(self: BaseMeasure) -> Any:
        return self._class_values.get(name, default)

    return attrs.field(default=attrs.Factory(inherited, takes_self=True), repr=False, **options)


def _names(value: Any) -> tuple[str, ...]:
    return (value,) if isinstance(value, str) else tuple(value)


@attrs.frozen(kw_only=True, slots=False, repr=False)
class BaseMeasure:
    """A measure that needs only `estimate`. Override any other part, or add attrs fields.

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
    aliases: tuple[str, ...] = _declared("aliases", (), converter=_names)
    description: str = _declared("description", "")
    reference: str = _declared("reference", "")
    bounds: tuple[float, float] = _declared("bounds", (-np.inf, np.inf))
    direction: str | None = _declared("direction", None)
    null: float | None = _declared("null", None)
    own_methods: tuple[Method, ...] = _declared("own_methods", (), converter=tuple)
    default_method: str | None = _declared("default_method", None)
    paired_methods: Mapping[str, Callable[..., Any]] = _declared("paired_methods", {}, hash=False)
    reports_test: bool = _declared("reports_test", True)
    percent: bool = _declared("percent", False)
    meaning: str = _declared("meaning", "")
    remark: Callable[[float], str] | None = _declared("remark", None)
    method: str | None = attrs.field(default=None, repr=False)
    _seed: int = attrs.field(default=0, repr=False)

    _class_values: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls, **keywords: Any) -> None:
        # Kept aside, because attrs drops a class attribute that has an inherited field's name.
        super().__init_subclass__(**keywords)
        given = {k: v for k, v in vars(cls).items() if k in attrs.fields_dict(BaseMeasure)}
        not_values = (MemberDescriptorType, type(attrs.field()))
        cls._class_values = cls._class_values | {
            k: v for k, v in given.items() if not isinstance(v, not_values)
        }

    def __new__(cls, *args: Any, **keywords: Any) -> Self:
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
        own_class = not type(self).__module__.startswith("diagmeasures.")
        summary = (own_class and type(self).__doc__) or ""
        label = self.label or name.replace("_", " ").capitalize()
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "bounds", (low, high))
        object.__setattr__(self, "label", label)
        object.__setattr__(self, "description", self.description or first_paragraph(summary))
        for method in filter(None, (self.method, self.default_method)):
            self._require(method)

    def estimate(self, table: Table) -> Floats:
        """The value: infinite for x/0 and nan for 0/0, never corrected."""
        raise PluginError(f"The measure {self.name} must define estimate(self, table).")

    def variance(self, table: Table) -> Floats:
        """The variance on the measure's own scale: by default the delta method's."""
        method, table, _ = plan(self, table)
        with np.errstate(all="ignore"):
            found = (
                method.variance(self, table)
                if method.variance
                else delta.variance(self.estimate, table)
            )
            return np.where(np.isfinite(self.estimate(table)), found, np.nan)[()]

    def interval(self, table: Table, level: float = 0.95) -> Interval:
        """Confidence limits by the chosen method, or by the default for the table's design."""
        method, _, note = plan(self, table)
        lower, upper = self._limits(table, deviate_of(validate.fraction("level", level)))
        return Interval(lower[()], upper[()], method=method.name, note=note)

    def test(
        self, table: Table, null: float | None = None, alternative: str = "two-sided"
    ) -> TestResult:
        """Test against ``null`` or, without one, test for association."""
        validate.choice("alternative", alternative, validate.ALTERNATIVES)
        if null is not None:
            null = validate.within_bounds("null", null, self.name, self.bounds)
        method, table, _ = plan(self, table)
        with np.errstate(all="ignore"):
            estimate = self.estimate(table)
            found = method.test(self, table, null, alternative) if method.test else None
            by_default = method.name == self._default or method is general.PROPIMP
            if found is None and (null is None or (by_default and null == self._traits.null)):
                found = general.association_test(self, table, alternative)
            elif found is None and null is not None:
                own = self._own_part_applies("interval", table)
                limits = general.stated_limits if own else BaseMeasure._limits
                z = general.invert(lambda z: limits(self, table, z), estimate, null)
                if null in self.bounds and self._traits.monotone:  # no limit gets that far
                    z = np.where(estimate == null, 0.0, np.sign(estimate - null) * np.inf)
                found = TestResult.from_deviate(
                    z,
                    null=null,
                    alternative=alternative,
                    method="overridden" if own else method.name,
                )
        assert found is not None
        undefined = np.isnan(estimate)
        return TestResult(
            statistic=np.where(undefined, np.nan, found.statistic)[()],
            p_value=np.where(undefined, np.nan, found.p_value)[()],
            null=np.full(table.shape, found.null, dtype=float)[()],
            method=method.name if found.method == "custom" else found.method,
        )

    @property
    def methods(self) -> tuple[str, ...]:
        """The names that `using` accepts, the default first."""
        return tuple(dict.fromkeys([self._default, *self._catalogue]))

    def using(self, method: str, *, seed: int | None = None) -> Self:
        """The same measure under another method. ``seed`` sets the bootstrap's seed."""
        self._require(method)
        if seed is not None and method != general.BOOTSTRAP.name:
            raise OptionError(f"seed applies only to method='bootstrap', not to {method!r}.")
        # A copy keeps what has been computed about the measure, which no method changes.
        other = copy.copy(self)
        other.__dict__.update(self.__dict__)
        object.__setattr__(other, "method", method)
        if seed is not None:
            object.__setattr__(other, "_seed", validate.whole("seed", seed, least=0))
        return other

    def __repr__(self) -> str:
        return f"<measure {self._full_name}{f' using {self.method}' if self.method else ''}>"

    def _require(self, method: Any) -> None:
        names = [x for x in self.methods if x in self._catalogue or x != self.default_method]
        if method not in names:
            known, hint = listing(map(repr, names), most=20), suggest(str(method), names)
            raise OptionError(f"{self.name} has no method {method!r}.{hint} It has {known}.")

    def _family_methods(self) -> tuple[Method, ...]:
        """The classical methods of a whole family of measures, the default first."""
        return ()

    @cached_property
    def _catalogue(self) -> dict[str, Method]:
        found = {method.name: method for method in (*self._family_methods(), *self.own_methods)}
        return found | {m.name: found.get(m.name, m) for m in general.METHODS}

    @property
    def _fallback(self) -> str:
        family = next(iter(self._catalogue)) if self._family_methods() else None
        return self.default_method or family or general.PROPIMP.name

    @cached_property
    def _default(self) -> str:
        return (
            "custom" if self._overrides("interval") or self._overrides("test") else self._fallback
        )

    @cached_property
    def _traits(self) -> traits.Traits:
        return traits.discover(self.estimate)

    @cached_property
    def _array_safe(self) -> dict[Any, bool]:
        return {}

    @property
    def _direction(self) -> str:
        return self.direction or self._traits.direction

    @property
    def _is_ratio(self) -> bool:
        return self.bounds[0] >= 0 and self.bounds[1] == np.inf

    @property
    def _parameters(self) -> dict[str, Any]:
        """The fields that an author added to one of the library's classes."""
        ours = next(c for c in type(self).__mro__ if c.__module__.startswith("diagmeasures."))
        known = attrs.fields_dict(ours)
        fields = attrs.fields(type(self))
        return {f.name: getattr(self, f.name) for f in fields if f.init and f.name not in known}

    @property
    def _settings(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in self._parameters.items())

    @property
    def _full_name(self) -> str:
        return f"{self.name}({self._settings})" if self._parameters else self.name

    def _overrides(self, part: str) -> bool:
        return getattr(type(self), part) is not getattr(BaseMeasure, part)

    def _own_part_applies(self, part: str, table: Table) -> bool:
        """Whether an author's override holds here: on simple counts, under no other method."""
        moved = table._study is not None and self._traits.moves_with_prevalence
        if moved or table._sampling is not None or not self._overrides(part):
            return False
        if self.method in (None, self._default):
            return True
        return part == "variance" and plan(self, table)[0].variance is None

    def _limits(self, table: Table, z: Floats) -> Limits:
        method, table, _ = plan(self, table)
        assert method.limits is not None
        with np.errstate(all="ignore"):
            estimate = self.estimate(table)
            lower, upper = method.limits(self, table, z)
            # Where a limit is the estimate itself, two routes to it may differ in the last digit.
            slack = 1e-12 * np.maximum(np.abs(estimate), 1e-3)
            lower = np.where((lower > estimate) & (lower - estimate < slack), estimate, lower)
            upper = np.where((upper < estimate) & (estimate - upper < slack), estimate, upper)
        undefined = np.isnan(estimate)
        if undefined.any():
            # With every margin filled, a 0/0 from empty cells still has limits, however wide.
            t = table.study
            filled = t.diseased * t.healthy * t.positives * t.negatives > 0
            undefined = undefined & ~(filled & (t.tp * t.fp * t.fn * t.tn == 0) & (lower <= upper))
        return np.where(undefined, np.nan, lower), np.where(undefined, np.nan, upper)


def first_paragraph(text: str | None) -> str:
    return " ".join(re.split(r"\n\s*\n", (text or "").strip())[0].split())


def class_name(thing: object) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(thing).__name__).lower()
