"""What comparisons of tests and of groups share: one measure's contrast between two tables."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from diagmeasures.core import general
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table
from diagmeasures.inference import contrasts
from diagmeasures.inference.arrays import Floats
from diagmeasures.inference.normal import holm
from diagmeasures.measuring import choosing, notes
from diagmeasures.report.comparison import Contrast

CurveFunction = Callable[[Floats], Floats]


def curve_of(measure: BaseMeasure, table: Table) -> contrasts.Curve:
    lower, upper = measure._limits(table, contrasts.DEVIATES)
    return contrasts.Curve.through(measure.estimate(table), lower, upper, measure._is_ratio)


def has_ratio(measure: BaseMeasure) -> bool:
    return measure.bounds[0] >= 0


def from_curves(
    measure: BaseMeasure, first: CurveFunction, second: CurveFunction, correlation: float, z: float
) -> dict[str, Any]:
    """The fields of a `Contrast`. The test rejects exactly when the intervals exclude equality."""

    def limits(contrast: Any, z: Floats) -> Any:
        return contrasts.limits(contrast, first, second, correlation, z)

    # Two infinite values, or two zeros, are equal.
    def difference(a: Floats, b: Floats) -> Floats:
        return np.where(a == b, 0.0, a - b)

    def ratio(a: Floats, b: Floats) -> Floats:
        return np.where(a == b, 1.0, a / b)

    found = dict(zip(("lower", "upper"), limits(difference, z), strict=True))
    if has_ratio(measure):
        found |= dict(zip(("ratio_lower", "ratio_upper"), limits(ratio, z), strict=True))

    def bounded(a: Floats, b: Floats) -> Floats:  # has the difference's sign, and is never infinite
        return np.arctan(np.log(ratio(a, b)) if measure._is_ratio else difference(a, b))

    found["z"] = float(
        general.invert(lambda z: limits(bounded, z), bounded(first(0.0), second(0.0)), 0.0)
    )
    return found


def begin(measure: BaseMeasure, tables: tuple[Table, Table], names: tuple[str, str]) -> Contrast:
    """The two estimates and their contrasts, with a note for whatever is undefined."""
    first, second = estimates = [measure.estimate(table) for table in tables]
    found = []
    for name, estimate, table in zip(names, estimates, tables, strict=True):
        flat = table._take([0])
        if not np.isfinite(estimate):
            why = (
                notes.undefined(measure, flat, 0)
                if np.isnan(estimate)
                else notes.infinite(measure, flat)(0)
            )
            found.append(f"{name}: {why}")
        elif notes.outside(measure, estimate):
            found.append(f"{name}: {notes.OUTSIDE}")
    if measure._traits.moves_with_prevalence and tables[0]._prevalence_is_arbitrary:
        found.append(notes.FIXED_PREVALENCE)
    if any(notes.few_clusters(measure, table).any() for table in tables):
        found.append(notes.FEW_CLUSTERS)
    if has_ratio(measure) and first == 0 == second:
        found.append("Both are 0, so their ratio is undefined.")
    if measure._settings:
        found.append(f"With {measure._settings}.")
    ratio = first / second if has_ratio(measure) else np.nan
    return Contrast(
        estimate_first=first,
        estimate_second=second,
        difference=first - second,
        ratio=ratio,
        notes=tuple(found),
    )


def adjusted(family: list[Contrast]) -> list[Contrast]:
    p_values = holm([contrast.p_value for contrast in family])
    return [
        attrs.evolve(contrast, p_adjusted=p) for contrast, p in zip(family, p_values, strict=True)
    ]


def comparable(wanted: Any, comparator: bool, sampled_apart: bool = False) -> list[BaseMeasure]:
    """The chosen measures. Unless the prevalence is sampled apart, the default leaves it out."""
    chosen = choosing.measures(wanted, comparator)
    if sampled_apart or not (isinstance(wanted, str) and wanted == "default"):
        return chosen

    def inert(measure: BaseMeasure) -> bool:
        try:
            return not measure._traits.uses_results
        except Exception:  # its row will say what it raised
            return False

    return [measure for measure in chosen if not inert(measure)]
