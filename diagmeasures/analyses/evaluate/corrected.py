"""Results against an imperfect reference, whose correction can give a negative cell."""

import attrs
import numpy as np

from diagmeasures.core.errors import OptionError, listing
from diagmeasures.core.general import WALD
from diagmeasures.core.table import CELLS, Table, cells_of, is_simple, like, take
from diagmeasures.design.reference import ReferenceAccuracy
from diagmeasures.design.sampled import Sampled
from diagmeasures.design.study import Study
from diagmeasures.estimation.findings import Finding
from diagmeasures.inference.arrays import Floats, ignoring_float_errors
from diagmeasures.inference.normal import deviate_of
from diagmeasures.records.options import Options
from diagmeasures.records.recode.classify import load
from diagmeasures.report import numbers
from diagmeasures.report.tables import Tables

_STEP = 1e-6  # as a share of the subjects
_NO_LIMITS = "No possible value is within reach of chance, so check those assumptions."


def of_counts(tables: Tables, accuracy: ReferenceAccuracy) -> Tables:
    """Tables that came already counted, corrected as the records behind them would be."""
    observed = np.array(cells_of(tables.table.study)).T
    if not is_simple(tables.table) or np.any(observed % 1):
        raise OptionError(
            "reference_accuracy corrects a Table only if its cells are whole counts of "
            "independent subjects. Give the formula and the records, with their design."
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
    return flagged(attrs.evolve(tables, summary=summary, table=table, observed=observed))


def flagged(tables: Tables) -> Tables:
    """Whatever shows cells and not estimates must say so too, if one was negative."""
    sampling = tables.table.origin.sampling
    if not isinstance(sampling, Sampled) or not np.any(sampling.signed_cells() < 0):
        return tables
    return attrs.evolve(tables, summary=attrs.evolve(tables.summary, negative_cell=True))


@ignoring_float_errors()
def explained(finding: Finding, table: Table, level: float) -> Finding:
    """A `Table` holds no negative cell, so the finding is for that cell at zero. Put back the
    estimate that the correction really gave, and say why it is odd."""
    sampling = table.origin.sampling
    if not isinstance(sampling, Sampled) or not finding.method or finding.fixed:
        return finding
    cells = sampling.signed_cells()
    values, notes = {key: x.copy() for key, x in finding.values.items()}, list(finding.notes)
    for unit in np.flatnonzero(np.any(cells < 0, axis=0)).tolist():
        at_zero, position = values["estimate"][unit], np.array([unit])
        if np.isnan(at_zero):  # a whole class is gone, and a ratio of what is left means nothing
            notes[unit] = (_why(cells[:, unit]), *notes[unit])
            continue
        estimate, slopes = _with_slopes(finding, take(table, position), cells[:, unit])
        error = np.sqrt(sampling.take(position).variance(slopes))[0]
        values["estimate"][unit], values["std_error"][unit] = estimate, error
        if finding.method == WALD.name:
            limits = estimate + deviate_of(level) * error * np.array([-1, 1])
            values["lower"][unit], values["upper"][unit] = np.clip(limits, *finding.measure.bounds)
            values["statistic"][unit] = values["p_value"][unit] = np.nan
        elif np.isclose(estimate, at_zero, rtol=1e-9, atol=0):
            continue
        notes[unit] = (_why(cells[:, unit]), *filter(_still_holds, notes[unit]))
        if not values["lower"][unit] < values["upper"][unit]:
            values["lower"][unit] = values["upper"][unit] = np.nan
            notes[unit] += (_NO_LIMITS,)
    return attrs.evolve(finding, values=values, notes=notes)


def _with_slopes(finding: Finding, model: Table, cells: Floats) -> tuple[float, Floats]:
    step = _STEP * cells.sum()
    nudged = cells[:, None] + step * np.hstack([np.zeros((4, 1)), np.eye(4), -np.eye(4)])
    try:
        values = finding.measure.estimate(like(model, nudged))
    except Exception:  # its author need not have foreseen a negative cell
        values = np.full(9, np.nan)
    return float(values[0]), (values[None, 1:5] - values[None, 5:]) / (2 * step)


def _still_holds(note: str) -> bool:
    """Notes that blame an empty cell were written for the table with its cell at zero."""
    return not note.startswith(("Undefined: there", "Infinite", "No test")) and "width" not in note


def _why(cells: Floats) -> str:
    negative = [f"{x} = {numbers.number(n)}" for x, n in zip(CELLS, cells, strict=True) if n < 0]
    return (
        f"The correction gives {listing(negative)}, which is impossible, so this estimate may "
        "lie outside its range. Chance can do that. So can a reference that is better than "
        "stated, or that errs together with the test. The limits cover possible values only."
    )
