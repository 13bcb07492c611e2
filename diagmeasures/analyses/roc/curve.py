"""`roc(...).curve()`: the rates, and any measures with their limits, at each threshold."""

from __future__ import annotations

from collections.abc import Iterable

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.roc.area import Area
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.core.table import at_prevalence
from diagmeasures.estimation import choosing, findings
from diagmeasures.estimation.findings import Finding
from diagmeasures.inference.arrays import Floats, Integers


@attrs.frozen
class Wanted:
    """The measures to give at each threshold."""

    measures: list[BaseMeasure]
    prevalence: float | None
    method: choosing.Methods = None  # as it was asked for

    @classmethod
    def of(
        cls, measures: Measures | None, method: choosing.Methods, prevalence: float | None
    ) -> Wanted:
        if measures is None:
            if method is not None or prevalence is not None:
                raise OptionError(
                    "method and prevalence apply to measures. Name some, or leave them out."
                )
            return cls([], None)
        chosen = choosing.with_methods(choosing.measures(measures), method)
        if prevalence is not None:
            prevalence = validate.fraction("prevalence", prevalence)
        return cls(chosen, prevalence, method)

    def at(self, area: Area, positions: Integers, last: int, level: float) -> list[Finding]:
        """`last` is the position at which nobody is positive."""
        table = at_prevalence(
            area.scored.tables(positions, np.full(len(positions), last)), self.prevalence
        )
        settings = findings.EvaluationSettings(level=level, prevalence=self.prevalence)
        named = zip(choosing.names(self.measures), self.measures, strict=True)
        all_findings = []
        for name, measure in track(list(named), "Evaluating"):
            finding = findings.find(name, measure, table, settings, with_test=False)
            all_findings.append(finding.noting(choosing.unmet(self.method, measure.method)))
        return all_findings


def frame(markers: Markers, wanted: Wanted, thresholds: Iterable[object] | None) -> pd.DataFrame:
    if isinstance(thresholds, str) or not isinstance(thresholds, Iterable | None):
        thresholds = [thresholds]
    given = None if thresholds is None else list(thresholds)
    if given == []:
        raise OptionError("thresholds is empty. Give at least one, or leave it out.")
    parts = []
    for unit, area in enumerate(markers.areas):
        scores, sensitivity, specificity = area.rates()
        if not len(scores):
            continue
        positions, columns = _every(area, scores) if given is None else _named(area, scores, given)
        columns |= {"sensitivity": sensitivity[positions], "specificity": specificity[positions]}
        if wanted.measures:
            found = wanted.at(area, positions, len(scores), markers.settings.level)
            columns = {name: np.repeat(x, len(found)) for name, x in columns.items()}
            columns |= _long(found, markers.summary.has_design)
        units = [unit] * len(columns["operator"])
        parts.append(markers.summary.keyed(columns, units, first="marker"))
    return pd.concat(parts, ignore_index=True)


def _every(area: Area, scores: Floats) -> tuple[Integers, dict[str, np.ndarray]]:
    values = area.sign * np.append(scores, scores[-1]) + 0.0
    operators = np.full(len(values), area.rule(scores, 0)[0], dtype=object)
    operators[-1] = area.rule(scores, len(scores))[0]
    if area.names:
        values = np.array([area.names.get(x, x) for x in values], dtype=object)
    return np.arange(len(values)), {"operator": operators, "threshold": values}


def _named(
    area: Area, scores: Floats, given: list[object]
) -> tuple[Integers, dict[str, np.ndarray]]:
    values = np.array([area.number("thresholds", value) for value in given], dtype=scores.dtype)
    operators = np.full(len(values), area.rule(scores, 0)[0], dtype=object)
    shown = np.array(given, dtype=object) if area.names else np.array(given, dtype=float)
    return scores.searchsorted(area.sign * values), {"operator": operators, "threshold": shown}


def _long(found: list[Finding], has_design: bool) -> dict[str, np.ndarray]:
    """A row for each threshold and then each measure."""
    size = len(found[0].notes)
    by_measure = {
        "measure": [[x.name] * size for x in found],
        **{key: [x.values[key] for x in found] for key in ("estimate", "lower", "upper")},
        "method": [[x.method] * size for x in found],
        "note": [list(map(" ".join, x.notes)) for x in found],
    }
    if has_design:
        by_measure |= {key: [x.values[key] for x in found] for key in findings.DESIGN_NUMBERS}
    return {name: np.array(columns).T.ravel() for name, columns in by_measure.items()}
