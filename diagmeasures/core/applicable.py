"""Which methods a measure has, and which of them holds for a table."""

from functools import singledispatch

import attrs

from diagmeasures.core import exact, messages
from diagmeasures.core.cache import IdentityCache
from diagmeasures.core.errors import OptionError, listing, suggest
from diagmeasures.core.general import METHODS, PROPIMP, RAO_SCOTT, WALD
from diagmeasures.core.messages import Note
from diagmeasures.core.method import DesignMethod, MeasureProtocol, Method, TestResult
from diagmeasures.core.table import Table, has_given_prevalence, is_simple, prevalence_is_fixed
from diagmeasures.core.traits import traits_of


@singledispatch
def family_methods(measure: object) -> tuple[Method, ...]:
    """Return the classical methods of a whole family of measures, the default first."""
    return ()


@singledispatch
def general_exact(measure: MeasureProtocol, table: Table) -> Method:
    """Return the exact method for a measure that has none of its own for this table."""
    return exact.method_for(measure, table)


@singledispatch
def general_rao_scott(measure: MeasureProtocol) -> Method:
    """Return the measure's score interval for any design."""
    return RAO_SCOTT


@singledispatch
def overrides(measure: object, part: str) -> bool:
    """Return whether the author wrote this part: "estimate", "variance", "interval" or "test"."""
    # `guards` wraps every such part, and marks the wrapper.
    return hasattr(getattr(type(measure), part), "unguarded")


@IdentityCache
def methods_by_name(measure: MeasureProtocol) -> dict[str, Method]:
    """Return the family's methods, the author's, and the general ones that those do not replace."""
    methods = {method.name: method for method in (*family_methods(measure), *measure.own_methods)}
    for method in (*METHODS, exact.EXACT, RAO_SCOTT):
        methods.setdefault(method.name, method)
    return methods


def _default_name(measure: MeasureProtocol) -> str:
    """Return the name of the default among `methods_by_name`."""
    if measure.default_method:
        return measure.default_method
    classical = family_methods(measure)
    return classical[0].name if classical else PROPIMP.name


@IdentityCache
def method_names(measure: MeasureProtocol) -> tuple[str, ...]:
    """Return the names of a measure's methods, the default first."""
    is_custom = overrides(measure, "interval") or overrides(measure, "test")
    default = "custom" if is_custom else _default_name(measure)
    return tuple(dict.fromkeys([default, *methods_by_name(measure)]))


def require(measure: MeasureProtocol, method: object) -> None:
    """Raise `OptionError` unless the measure has a method of this name."""
    # A declared default heads the list even if it is misspelt, so it must also be a real method.
    names = [
        name
        for name in measure.methods
        if name in methods_by_name(measure) or name != measure.default_method
    ]
    if method not in names:
        hint = suggest(str(method), names)
        raise OptionError(
            f"{measure.name} has no method {method!r}.",
            f"{hint} It has {listing(map(repr, names), most=20)}.".strip(),
            option="method",
        )


def own_part_applies(measure: MeasureProtocol, part: str, table: Table) -> bool:
    """Return whether an author's override holds here: on simple counts, under no other method."""
    is_moved = has_given_prevalence(table) and traits_of(measure).moves_with_prevalence
    if is_moved or not is_simple(table) or not overrides(measure, part):
        return False
    if measure.method in (None, measure.methods[0]):
        return True
    return part == "variance" and plan(measure, table)[0].variance is None


def plan(measure: MeasureProtocol, table: Table) -> tuple[Method, Table, str]:
    """Return the method to use, the table that it should see, and any caution."""
    if not isinstance(table, Table):
        raise OptionError(
            f"A measure takes a Table(tp=, fp=, fn=, tn=), not {type(table).__name__}."
        )
    moves_with_prevalence = traits_of(measure).moves_with_prevalence
    if not moves_with_prevalence:
        table = table.study
    is_fixed = moves_with_prevalence and prevalence_is_fixed(table)
    methods = methods_by_name(measure)
    default = methods[_default_name(measure)]
    method = methods.get(measure.method or "", default)  # "custom" is not among them
    if (sampling := table.origin.sampling) is not None:
        method, note = _under_design(measure, method, sampling.options, is_fixed)
        return method, table, note

    if method is RAO_SCOTT:
        method = general_rao_scott(measure)
    if _needs_general_exact(method, table):
        method = general_exact(measure, table)
    if method.limits is None:
        default_serves = default.limits is not None and (default.fixed_groups or not is_fixed)
        method = _completed(method, default if default_serves else PROPIMP)
    if not is_fixed:
        return method, table, method.note
    method, note = _at_fixed_prevalence(method, measure.method, table)
    return method, table, note


def _needs_general_exact(method: Method, table: Table) -> bool:
    """Return whether "exact" was chosen, and no classical exact method holds for the table."""
    if method is exact.EXACT:
        return True
    is_exact = method.name == exact.EXACT.name
    return is_exact and has_given_prevalence(table) and not method.fixed_groups


def _at_fixed_prevalence(method: Method, asked: str | None, table: Table) -> tuple[Method, str]:
    """Return the method and the caution for a measure whose prevalence was not sampled."""
    if method.fixed_groups and asked in (None, method.name):
        return method, method.note
    if asked is None:
        return PROPIMP, ""
    assumption = f"The {asked} method assumes a sampled prevalence"
    if has_given_prevalence(table):  # its cells are not counts of anybody
        return PROPIMP, Note(f"{assumption}; propimp was used.", option="method")
    caution = f"{assumption}, but the design fixed it. {method.note}".strip()
    return method, Note(caution, option="method")


def _under_design(
    measure: MeasureProtocol, method: Method, options: str, is_fixed: bool
) -> tuple[Method, str]:
    """Return the method to use under a sampling design, and a note if another was asked for."""
    asked = measure.method
    default = general_rao_scott(measure)
    if (asked or method.name) == WALD.name:
        return WALD, ""
    if asked is None and measure.methods[0] == "custom":
        caution = "The measure's own interval and test assume simple counts; rao-scott was used."
        return default, caution
    if asked in (None, RAO_SCOTT.name):
        return default, ""
    if asked == PROPIMP.name:
        caution = "Under a sampling design, propimp gives the rao-scott interval."
        return default, Note(caution, option="method")
    if not isinstance(method, DesignMethod):
        raise OptionError(
            f"{messages.option('method', asked)} assumes simple counts, so it cannot be combined "
            f"with {options}.",
            f"Use {_methods_for_designs(measure)}.",
            option="method",
        )
    if is_fixed:
        caution = f"The {asked} method assumes a sampled prevalence; rao-scott was used."
        return default, Note(caution, option="method")
    return method, ""


def _methods_for_designs(measure: MeasureProtocol) -> str:
    """Return, in words, the measure's methods that hold under a sampling design."""
    others = [
        repr(name)
        for name, method in methods_by_name(measure).items()
        if isinstance(method, DesignMethod) and method is not RAO_SCOTT
    ]
    choices = [f"{RAO_SCOTT.name!r} (the default here)", *others, repr(WALD.name)]
    return listing(choices, joiner="or")


def _completed(method: Method, default: Method) -> Method:
    """Return a method that has no interval of its own, with the default's parts filled in."""

    def test(*args: object) -> TestResult | None:
        result = method.test(*args) if method.test else None
        if result is None and default.test:
            return default.test(*args)
        return result

    return attrs.evolve(
        method,
        limits=default.limits,
        test=test,
        variance=method.variance or default.variance,
        fixed_groups=method.fixed_groups or (method.variance is None and method.test is None),
        note=f"{method.note} The interval is by the {default.name} method.".strip(),
        reference=default.reference,
    )
