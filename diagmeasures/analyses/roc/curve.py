"""`roc(...).curve()`: the rates, and any measures with their limits, at each threshold."""

from __future__ import annotations

from collections.abc import Iterable

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.roc.area import Area
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.core.table import at_prevalence
from diagmeasures.estimation import choosing, findings
from diagmeasures.estimation.findings import Finding
from diagmeasures.inference.arrays import Floats, Integers


@attrs.frozen
class ThresholdMeasures:
    """The measures to give at each threshold."""

    measures: list[BaseMeasure]
    prevalence: float | None
    method: choosing.Methods = None  # as it was asked for

    @classmethod
    def of(
        cls, measures: Measures | None, method: choosing.Methods, prevalence: float | None
    ) -> ThresholdMeasures:
        if measures is None:
            if method is not None or prevalence is not None:
                raise OptionError(
                    f"{messages.option('method')} and {messages.option('prevalence')} apply to "
                    "measures.",
                    f"Name some in {messages.option('measures')}, or leave them out.",
                    option="prevalence" if method is None else "method",
                )
            return cls([], None)
        chosen = choosing.with_methods(choosing.measures(measures), method)
        if prevalence is not None:
            prevalence = validate.fraction("prevalence", prevalence)
        return cls(chosen, prevalence, method)

    def findings(self, area: Area, positions: Integers, last: int, level: float) -> list[Finding]:
        """Return each measure at the thresholds that have these positions among the scores.

        `last` is the position at which nobody is positive.
        """
        table = area.scored.tables(positions, np.full(len(positions), last))
        table = at_prevalence(table, self.prevalence)
        settings = findings.EvaluationSettings(level=level, prevalence=self.prevalence)
        named = zip(choosing.names(self.measures), self.measures, strict=True)
        all_findings = []
        for name, measure in track(list(named), "Evaluating"):
            finding = findings.find(name, measure, table, settings, with_test=False)
            all_findings.append(
                finding.noting(choosing.missing_method_note(self.method, measure.method))
            )
        return all_findings


def frame(
    markers: Markers, measures: ThresholdMeasures, thresholds: Iterable[object] | None
) -> pd.DataFrame:
    """Return a row for each marker, group and threshold, and for each measure if there are any."""
    if isinstance(thresholds, str) or not isinstance(thresholds, Iterable | None):
        thresholds = [thresholds]
    named = None if thresholds is None else list(thresholds)
    if named == []:
        raise OptionError(
            f"{messages.option('thresholds')} is empty.",
            "Give at least one, or leave it out.",
            option="thresholds",
        )
    frames = []
    for unit, area in enumerate(markers.areas):
        scores, sensitivity, specificity = area.rates()
        if not len(scores):
            continue
        if named is None:
            positions, columns = _observed_thresholds(area, scores)
        else:
            positions, columns = _named_thresholds(area, scores, named)
        columns["sensitivity"] = sensitivity[positions]
        columns["specificity"] = specificity[positions]
        if measures.measures:
            estimated = measures.findings(area, positions, len(scores), markers.settings.level)
            columns = {name: np.repeat(x, len(estimated)) for name, x in columns.items()}
            columns |= _measure_columns(estimated, markers.summary.has_design)
        units = np.full(len(columns["operator"]), unit)
        frames.append(markers.summary.keyed(columns, units, first="marker"))
    return pd.concat(frames, ignore_index=True)


def _observed_thresholds(area: Area, scores: Floats) -> tuple[Integers, dict[str, np.ndarray]]:
    """Return the positions and the rules of every score, and then of calling nobody positive."""
    values = area.sign * np.append(scores, scores[-1]) + 0.0  # adding zero turns -0 into 0
    operators = np.full(len(values), area.rule(scores, 0)[0], dtype=object)
    operators[-1] = area.rule(scores, len(scores))[0]
    if area.names:
        values = np.array([area.names.get(x, x) for x in values], dtype=object)
    return np.arange(len(values)), {"operator": operators, "threshold": values}


def _named_thresholds(
    area: Area, scores: Floats, named: list[object]
) -> tuple[Integers, dict[str, np.ndarray]]:
    """Return the positions among the scores, and the rules, of the user's thresholds."""
    values = np.array([area.number("thresholds", value) for value in named], dtype=scores.dtype)
    operators = np.full(len(values), area.rule(scores, 0)[0], dtype=object)
    shown = np.array(named, dtype=object if area.names else float)
    return scores.searchsorted(area.sign * values), {"operator": operators, "threshold": shown}


def _measure_columns(estimated: list[Finding], has_design: bool) -> dict[str, np.ndarray]:
    """Return columns with a row for each threshold and then each measure."""
    size = len(estimated[0].notes)
    by_measure = {
        "measure": [[x.name] * size for x in estimated],
        **{key: [x.values[key] for x in estimated] for key in ("estimate", "lower", "upper")},
        "method": [[x.method] * size for x in estimated],
        "note": [list(map(" ".join, x.notes)) for x in estimated],
    }
    if has_design:
        by_measure |= {key: [x.values[key] for x in estimated] for key in findings.DESIGN_NUMBERS}
    return {name: np.array(columns).T.ravel() for name, columns in by_measure.items()}
