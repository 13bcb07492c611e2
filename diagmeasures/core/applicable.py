"""Which methods a measure has, and which of them holds for a table."""

from functools import singledispatch

import attrs

from diagmeasures.core import exact
from diagmeasures.core.cache import IdentityCache
from diagmeasures.core.errors import OptionError, listing, suggest
from diagmeasures.core.general import METHODS, PROPIMP, RAO_SCOTT, WALD
from diagmeasures.core.method import DesignMethod, MeasureProtocol, Method, TestResult
from diagmeasures.core.table import Table, has_given_prevalence, is_simple, prevalence_is_fixed
from diagmeasures.core.traits import traits_of


@singledispatch
def family_methods(measure: object) -> tuple[Method, ...]:
    """The classical methods of a whole family of measures, the default first."""
    return ()


@singledispatch
def general_exact(measure: MeasureProtocol, table: Table) -> Method:
    """The exact method for a measure that has none of its own for this table."""
    return exact.method_for(measure, table)


@singledispatch
def general_rao_scott(measure: MeasureProtocol) -> Method:
    """Return the measure's score interval for any design."""
    return RAO_SCOTT


@singledispatch
def overrides(measure: object, part: str) -> bool:
    """Whether the author wrote this one of the four parts, which `guards` has then wrapped."""
    return hasattr(getattr(type(measure), part), "unguarded")


@IdentityCache
def catalogue(measure: MeasureProtocol) -> dict[str, Method]:
    found = {method.name: method for method in (*family_methods(measure), *measure.own_methods)}
    return found | {
        method.name: found.get(method.name, method) for method in (*METHODS, exact.EXACT, RAO_SCOTT)
    }


def _fallback(measure: MeasureProtocol) -> str:
    """The default among the catalogue's methods."""
    return measure.default_method or (*family_methods(measure), PROPIMP)[0].name


@IdentityCache
def method_names(measure: MeasureProtocol) -> tuple[str, ...]:
    custom = overrides(measure, "interval") or overrides(measure, "test")
    return tuple(dict.fromkeys(["custom" if custom else _fallback(measure), *catalogue(measure)]))


def require(measure: MeasureProtocol, method: object) -> None:
    names = [x for x in measure.methods if x in catalogue(measure) or x != measure.default_method]
    if method not in names:
        known, hint = listing(map(repr, names), most=20), suggest(str(method), names)
        raise OptionError(f"{measure.name} has no method {method!r}.{hint} It has {known}.")


def own_part_applies(measure: MeasureProtocol, part: str, table: Table) -> bool:
    """Whether an author's override holds here: on simple counts, under no other method."""
    moves = has_given_prevalence(table) and traits_of(measure).moves_with_prevalence
    if moves or not is_simple(table) or not overrides(measure, part):
        return False
    if measure.method in (None, measure.methods[0]):
        return True
    return part == "variance" and plan(measure, table)[0].variance is None


def plan(measure: MeasureProtocol, table: Table) -> tuple[Method, Table, str]:
    """The method to use, the table that it should see, and any caution."""
    if not isinstance(table, Table):
        raise OptionError(
            f"A measure takes a Table(tp=, fp=, fn=, tn=), not {type(table).__name__}."
        )
    asked, moves = measure.method, traits_of(measure).moves_with_prevalence
    usual = catalogue(measure)[_fallback(measure)]
    method = catalogue(measure).get(asked or "", usual)  # an override is not in the catalogue
    table = table if moves else table.study
    fixed = moves and prevalence_is_fixed(table)
    if (sampling := table.origin.sampling) is not None:
        method, note = _under_design(measure, method, sampling.options, fixed)
        return method, table, note
    if method is RAO_SCOTT:
        method = general_rao_scott(measure)
    if method is exact.EXACT or (
        method.name == exact.EXACT.name and has_given_prevalence(table) and not method.fixed_groups
    ):
        method = general_exact(measure, table)
    if method.limits is None:
        method = _completed(
            method, usual if usual.limits and (usual.fixed_groups or not fixed) else PROPIMP
        )
    if not fixed or (method.fixed_groups and asked in (None, method.name)):
        return method, table, method.note
    if asked is None:
        return PROPIMP, table, ""
    assumption = f"The {asked} method assumes a sampled prevalence"
    if has_given_prevalence(table):  # its cells are not counts of anybody
        return PROPIMP, table, f"{assumption}; propimp was used."
    return method, table, f"{assumption}, but the design fixed it. {method.note}".strip()


def _under_design(
    measure: MeasureProtocol, method: Method, options: str, is_fixed: bool
) -> tuple[Method, str]:
    """Return the method to use under a sampling design, and a note if another was asked for."""
    asked, default = measure.method, general_rao_scott(measure)
    if (asked or method.name) == WALD.name:
        return WALD, ""
    if asked is None and measure.methods[0] == "custom":
        return (
            default,
            "The measure's own interval and test assume simple counts; rao-scott was used.",
        )
    if asked in (None, RAO_SCOTT.name):
        return default, ""
    if asked == PROPIMP.name:
        return default, "Under a sampling design, propimp gives the rao-scott interval."
    if not isinstance(method, DesignMethod):
        known = catalogue(measure).items()
        others = [name for name, x in known if isinstance(x, DesignMethod) and x is not RAO_SCOTT]
        offers = [f"{RAO_SCOTT.name!r} (the default here)", *map(repr, [*others, WALD.name])]
        raise OptionError(
            f"method={asked!r} assumes simple counts, so it cannot be combined with {options}. "
            f"Use {listing(offers, joiner='or')}."
        )
    if is_fixed:
        return default, f"The {asked} method assumes a sampled prevalence; rao-scott was used."
    return method, ""


def _completed(method: Method, usual: Method) -> Method:
    """A method that has no interval of its own, with the usual method's parts filled in."""

    def test(*args: object) -> TestResult | None:
        found = method.test(*args) if method.test else None
        return found or (usual.test(*args) if usual.test else None)

    return attrs.evolve(
        method,
        limits=usual.limits,
        test=test,
        variance=method.variance or usual.variance,
        fixed_groups=method.fixed_groups or (method.variance is None and method.test is None),
        note=f"{method.note} The interval is by the {usual.name} method.".strip(),
        reference=usual.reference,
    )
