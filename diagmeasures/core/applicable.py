"""Which of a measure's methods holds for a table's design."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import attrs

from diagmeasures.core.errors import OptionError
from diagmeasures.core.general import PROPIMP, WALD
from diagmeasures.core.method import Method, TestResult
from diagmeasures.core.sampling import prevalence_is_fixed
from diagmeasures.core.table import Table

if TYPE_CHECKING:
    from diagmeasures.core.measure import BaseMeasure


def plan(measure: BaseMeasure, table: Table) -> tuple[Method, Table, str]:
    """The method to use, the table that it should see, and any caution."""
    if not isinstance(table, Table):
        raise OptionError(
            f"A measure takes a Table(tp=, fp=, fn=, tn=), not {type(table).__name__}."
        )
    asked, moves = measure.method, measure._traits.moves_with_prevalence
    usual = measure._catalogue[measure._fallback]
    method = measure._catalogue.get(asked or "", usual)  # an override is not in the catalogue
    table = table if moves else table.study
    if table._sampling is not None:
        if asked not in (None, PROPIMP.name, WALD.name):
            raise OptionError(
                f"method={asked!r} assumes simple counts, so it cannot be combined with "
                f"{table._sampling.options}. Use 'propimp' (the default here) or 'wald'."
            )
        return WALD if (asked or method.name) == WALD.name else PROPIMP, table, ""
    fixed = moves and prevalence_is_fixed(table)
    if method.limits is None:
        method = _completed(
            method, usual if usual.limits and (usual.fixed_groups or not fixed) else PROPIMP
        )
    if not fixed or (method.fixed_groups and asked in (None, method.name)):
        return method, table, method.note
    if asked is None:
        return PROPIMP, table, ""
    assumption = f"The {asked} method assumes a sampled prevalence"
    if table._study is not None:  # its cells are not counts of anybody
        return PROPIMP, table, f"{assumption}; propimp was used."
    return method, table, f"{assumption}, but the design fixed it. {method.note}".strip()


def _completed(method: Method, usual: Method) -> Method:
    """A method that has no interval of its own, with the usual method's parts filled in."""

    def test(*args: Any) -> TestResult | None:
        return (method.test and method.test(*args)) or (usual.test and usual.test(*args))

    return attrs.evolve(
        method,
        limits=usual.limits,
        test=test,
        variance=method.variance or usual.variance,
        fixed_groups=method.fixed_groups or (method.variance is None and method.test is None),
        note=f"{method.note} The interval is by the {usual.name} method.".strip(),
        reference=usual.reference,
    )
