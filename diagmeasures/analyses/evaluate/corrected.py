"""Results against an imperfect reference, whose correction can give a negative cell."""

import attrs
import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import OptionError, listing
from diagmeasures.core.general import WALD
from diagmeasures.core.table import CELLS, Table, cells_of, is_simple, take, with_cells
from diagmeasures.design.reference import ReferenceAccuracy
from diagmeasures.design.sampled import Sampled
from diagmeasures.design.study import Study
from diagmeasures.estimation.findings import Finding
from diagmeasures.inference.arrays import Floats, ignoring_float_errors
from diagmeasures.inference.derivatives import jacobian
from diagmeasures.inference.normal import deviate_of
from diagmeasures.records.options import Options
from diagmeasures.records.recode.classify import load
from diagmeasures.report import numbers
from diagmeasures.report.tables import Tables

_STEP = 1e-6  # as a share of the subjects
_NO_LIMITS = "No possible value is within reach of chance, so check those assumptions."


def of_counts(tables: Tables, accuracy: ReferenceAccuracy) -> Tables:
    """Return tables that came already counted, corrected as the records behind them would be."""
    observed = np.array(cells_of(tables.table.study)).T
    if not is_simple(tables.table) or np.any(observed % 1):
        raise OptionError(
            f"{messages.option('reference_accuracy')} corrects a Table only if its cells are whole "
            "counts of independent subjects.",
            "Give the formula and the records, with their design.",
            option="reference_accuracy",
        )
    records = {
        "result": np.tile([1, 1, 0, 0], len(observed)),
        "truth": np.tile([1, 0, 1, 0], len(observed)),
        "table": np.repeat(np.arange(len(observed)), 4),
        "n": observed.ravel(),
    }
    study = Study(load("result ~ truth | table", records, Options(counts="n")), accuracy=accuracy)
    table = study.tables()
    if (target := tables.table.origin.target) is not None:
        table = table.at_prevalence(target)
    summary = attrs.evolve(tables.summary, accuracy=accuracy)
    return flag_negative_cell(attrs.evolve(tables, summary=summary, table=table, observed=observed))


def flag_negative_cell(tables: Tables) -> Tables:
    """Return the tables with any negative cell flagged, for whatever shows only the cells."""
    sampling = tables.table.origin.sampling
    if not isinstance(sampling, Sampled) or not np.any(sampling.signed_cells() < 0):
        return tables
    return attrs.evolve(tables, summary=attrs.evolve(tables.summary, negative_cell=True))


@ignoring_float_errors()
def restore_negative_cell(finding: Finding, table: Table, level: float) -> Finding:
    """Return the finding with the estimate that the correction really gave, and why it is odd.

    A `Table` holds no negative cell, so `finding` was computed with any such cell at zero.
    """
    sampling = table.origin.sampling
    if not isinstance(sampling, Sampled) or not finding.method or finding.fixed:
        return finding
    cells = sampling.signed_cells()
    values = {key: x.copy() for key, x in finding.values.items()}
    notes = list(finding.notes)
    for unit in np.flatnonzero(np.any(cells < 0, axis=0)).tolist():
        at_zero = values["estimate"][unit]
        position = np.array([unit])
        if np.isnan(at_zero):  # a whole class is gone, and a ratio of what is left means nothing
            notes[unit] = (_impossible_note(cells[:, unit]), *notes[unit])
            continue
        estimate, gradient = _estimate_and_gradient(finding, take(table, position), cells[:, unit])
        error = np.sqrt(sampling.take(position).variance(gradient))[0]
        values["estimate"][unit] = estimate
        values["std_error"][unit] = error
        if finding.method == WALD.name:
            limits = estimate + deviate_of(level) * error * np.array([-1, 1])
            values["lower"][unit], values["upper"][unit] = np.clip(limits, *finding.measure.bounds)
            values["statistic"][unit] = values["p_value"][unit] = np.nan
        elif np.isclose(estimate, at_zero, rtol=1e-9, atol=0):
            continue
        notes[unit] = (_impossible_note(cells[:, unit]), *filter(_still_holds, notes[unit]))
        if not values["lower"][unit] < values["upper"][unit]:
            values["lower"][unit] = values["upper"][unit] = np.nan
            notes[unit] += (_NO_LIMITS,)
    return attrs.evolve(finding, values=values, notes=notes)


def _estimate_and_gradient(finding: Finding, model: Table, cells: Floats) -> tuple[float, Floats]:
    """Return the measure at four cells of any sign, and its gradient in them, shaped (1, 4)."""
    try:
        estimate, gradient = jacobian(
            lambda points: finding.measure.estimate(with_cells(model, points)),
            cells,
            _STEP * cells.sum(),
        )
    except Exception:  # its author need not have foreseen a negative cell
        return np.nan, np.full((1, len(CELLS)), np.nan)
    return float(estimate), gradient[None]


def _still_holds(note: str) -> bool:
    """Return False for a note that blames an empty cell, which was really a negative one."""
    return not note.startswith(("Undefined: there", "Infinite", "No test")) and "width" not in note


def _impossible_note(cells: Floats) -> str:
    negative = [f"{x} = {numbers.number(n)}" for x, n in zip(CELLS, cells, strict=True) if n < 0]
    return (
        f"The correction gives {listing(negative)}, which is impossible, so this estimate may "
        "lie outside its range. Chance can do that. So can a reference that is better than "
        "stated, or that errs together with the test. The limits cover possible values only."
    )
