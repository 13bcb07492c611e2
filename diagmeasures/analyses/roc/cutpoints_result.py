"""The result of `cutpoints`."""

from __future__ import annotations

from itertools import groupby

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.evaluate.compute import evaluate_study
from diagmeasures.analyses.evaluate.result import Evaluation
from diagmeasures.analyses.roc import plots
from diagmeasures.analyses.roc.curve import ThresholdMeasures
from diagmeasures.analyses.roc.goal import Goal
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.analyses.roc.printed import opening
from diagmeasures.core.errors import OptionError, listing, quoted
from diagmeasures.core.facts import full_name
from diagmeasures.core.lookup import Measures
from diagmeasures.design.scored import FOLDS, REPEATS
from diagmeasures.design.study import Study
from diagmeasures.estimation.choosing import Methods
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE, as_text
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes
from diagmeasures.report.plots import curves
from diagmeasures.report.plots.canvas import Axes, Plot
from diagmeasures.report.result import Export, RecordsResult, Report
from diagmeasures.report.rows import Column, Rows, frame_columns, label_column, notes_column
from diagmeasures.report.wording import in_prose, shown_as

_MOST_TIED = 5  # rows printed for one marker
_MOST_MARKED = 50  # thresholds on one curve
_ABRIDGED = "Of a long tie, the first, middle and last are shown. The frame and CSV have all."
_FLATTERED = (
    "The threshold was chosen on these same subjects, so these figures flatter it, and their "
    "limits do not allow for that."
)


@attrs.frozen(kw_only=True)
class Optimum:
    """A best threshold; or, without an operator, a marker that has none."""

    unit: int = 0
    position: int = 0  # among the marker's distinct scores
    operator: str | float = np.nan
    threshold: object = np.nan
    threshold_lower: object = np.nan
    threshold_upper: object = np.nan
    estimate: float = np.nan
    optimism: float = np.nan
    corrected: float = np.nan
    validated: float = np.nan
    validated_lower: float = np.nan
    validated_upper: float = np.nan
    sensitivity: float = np.nan
    specificity: float = np.nan
    tp: float = np.nan
    fp: float = np.nan
    fn: float = np.nan
    tn: float = np.nan
    notes: tuple[str, ...]

    @property
    def exists(self) -> bool:
        return isinstance(self.operator, str)

    @property
    def rule(self) -> str:
        return f"{self.operator} {_shown(self.threshold)}" if self.exists else "none"

    @property
    def threshold_limits(self) -> str:
        if self.threshold_lower != self.threshold_lower:  # nan, though it may also be a grade
            return ""
        return f"{_shown(self.threshold_lower)} to {_shown(self.threshold_upper)}"


def _shown(value: object) -> str:
    return quoted(value) if isinstance(value, str) else as_text(value)


@attrs.frozen
class CutpointSettings:
    level: float
    resamples: int
    seed: int


@attrs.frozen(repr=False, eq=False)
class Cutpoints(RecordsResult):
    """The best thresholds of each marker. Positive is ``marker operator threshold``."""

    _analysis = "cutpoints"
    _markers: Markers
    _goal: Goal
    _optima: list[Optimum]
    _validation: CutpointSettings

    def to_frame(self) -> pd.DataFrame:
        """A row for each optimum. ``validated`` is the measure as expected in new subjects."""
        return super().to_frame()

    def evaluate(self, measures: Measures = "default", *, method: Methods = None) -> Evaluation:
        """The full evaluation of each marker at its threshold, under the study's design.

        Of several tied thresholds the middle one is taken.
        """
        records = self._markers.study.records
        results: dict[str, Integers] = {}
        second_phase = set()
        notes = [*records.notes, _FLATTERED]
        for marker in self._markers.signs:
            optima = [self._middle(unit) for unit in self._markers.units_of(marker)]
            if len(optima) == 1:
                label = f"{marker} {optima[0].rule}"
            else:
                label = marker
                rules = [
                    f"{optimum.rule} for {self._summary.group_name(key)}"
                    for key, optimum in zip(records.group_keys, optima, strict=True)
                ]
                notes.append(f"{marker} is positive if {listing(rules, most=99)}.")
            results[label] = self._classified(marker, optima)
            if marker in records.verification.second_phase:
                second_phase.add(label)
        verification = attrs.evolve(records.verification, second_phase=frozenset(second_phase))
        records = attrs.evolve(
            records, results=results, markers={}, notes=notes, verification=verification
        )
        level = self._validation.level
        return evaluate_study(Study(records), measures, method, level, self._goal.prevalence)

    def _classified(self, marker: str, optima: list[Optimum]) -> Integers:
        """Return the state of each record's result at the threshold of its group."""
        records = self._markers.study.records
        cuts = []
        for optimum in optima:
            distinct_scores = self._markers.areas[optimum.unit].scored.distinct()[0]
            # Beyond the last score nobody is positive, and nothing is at least nan.
            cuts.append(np.append(distinct_scores, np.nan)[optimum.position])
        scores = self._markers.signs[marker] * records.markers[marker].scores
        results = np.where(scores >= np.array(cuts)[records.group], POSITIVE, NEGATIVE)
        states = records.markers[marker].states  # POSITIVE wherever there is a score
        return np.where(states == POSITIVE, results, states).astype(np.int8)

    def _optima_of(self, unit: int) -> list[Optimum]:
        return [optimum for optimum in self._optima if optimum.unit == unit and optimum.exists]

    def _middle(self, unit: int) -> Optimum:
        optima = self._optima_of(unit)
        if not optima:
            raise OptionError(
                f"{self._markers.name(unit)} has no cut-point to evaluate.",
                "Leave it out of the analysis, or lower the floor.",
                option="at_least" if self._goal.floors else "formula",
                column=self._markers.marker(unit),
            )
        return optima[(len(optima) - 1) // 2]

    def _tidy_rows(self) -> Rows:
        return self._rows_of(self._optima)

    def _rows_of(self, optima: list[Optimum]) -> Rows:
        measure = self._goal.measure
        show = shown_as(measure)
        level = self._validation.level
        unit_names = self._markers.names()
        labels = [unit_names[optimum.unit] for optimum in optima]
        exists = [optimum.exists for optimum in optima]
        validated_limits = ("validated_lower", "validated_upper")
        columns = [
            *self._summary.key_columns([optimum.unit for optimum in optima], first="marker"),
            label_column("Marker", labels),
            label_column(measure.label, labels, name="label_under_measure"),
            Column("rule", "Positive if", in_frame=False, align="r"),
            Column("threshold_limits", f"{numbers.level(level)} CI", in_frame=False, align="r"),
            *frame_columns("operator", "threshold"),
            Column("estimate", "In this sample", show),
            *frame_columns("optimism", "corrected"),
            Column("sensitivity", "Sensitivity", numbers.percent, shown=exists),
            Column("specificity", "Specificity", numbers.percent, shown=exists),
            *frame_columns("tp", "fp", "fn", "tn"),
            Column("measure", values=[full_name(measure)] * len(optima)),
            notes_column(optimum.notes for optimum in optima),
            Column("validated", "Validated", show, limits=validated_limits),
            *frame_columns(*validated_limits, "threshold_lower", "threshold_upper"),
        ]
        return Rows(columns, optima, level)

    def _aim(self) -> str:
        """Return what the thresholds do, such as "maximise sensitivity, with ppv at least 0.9"."""
        goal = self._goal
        verb = "maximise" if goal.sign > 0 else "minimise"
        aim = f"{verb} {in_prose(goal.measure)}"
        if goal.floors:
            floors = [f"{full_name(measure)} at least {floor:g}" for measure, floor in goal.floors]
            aim += f", with {listing(floors)}"
        if goal.prevalence:
            aim += f", at a prevalence of {numbers.level(goal.prevalence)}"
        return aim

    def _title(self) -> str:
        return f"Thresholds that {self._aim()}"

    def _blocks(self) -> list[Block]:
        optima = self._abridged()
        rows = self._rows_of(optima)
        footnotes = Footnotes()
        blocks = opening(self._summary, self._title())
        names = ["label", "rule", "threshold_limits", "sensitivity", "specificity"]
        blocks.append(rows.grid(footnotes, names))

        key = []
        # Tied thresholds share their value, so that one row of each unit will do.
        position_by_unit = {x.unit: position for position, x in enumerate(optima) if x.exists}
        if position_by_unit:
            names = ["label_under_measure", "estimate", "validated"]
            blocks.append(rows.grid(names=names, positions=position_by_unit.values()))
            key.append(
                "Validated: as expected in new subjects, by cross-validation. Report this value."
            )
        if len(optima) < len(self._optima):
            key.append(_ABRIDGED)
        return [*blocks, *footnotes.block(*key)]

    def _abridged(self) -> list[Optimum]:
        """Return the optima, with only the first, middle and last of a long tie."""
        shown = []
        for _, of_unit in groupby(self._optima, lambda optimum: optimum.unit):
            tied = list(of_unit)
            if len(tied) > _MOST_TIED:
                tied = [tied[0], tied[(len(tied) - 1) // 2], tied[-1]]
            shown += tied
        return shown

    def _plots(self) -> dict[str, Plot]:
        markers = self._markers
        title = self._title()
        units = range(len(markers.areas))
        middles = [self._middle(unit) for unit in units if self._optima_of(unit)]
        cuts = {optimum.unit: (optimum.position, optimum.rule) for optimum in middles}
        distinct = {full_name(measure): measure for measure in self._goal.measures}
        measures = ThresholdMeasures(list(distinct.values()), self._goal.prevalence)
        caption = ""
        if cuts and len(units) <= plots.MOST_PANELS:
            caption = "The values of both classes. The dashed line is the threshold."
        return {
            "roc": Plot(self._draw_roc, "ROC curves, with the chosen thresholds marked."),
            "distribution": Plot(lambda ax: plots.distribution(ax, markers, title, cuts), caption),
            "threshold": Plot(lambda ax: plots.threshold(ax, markers, measures, title, cuts)),
        }

    def _draw_roc(self, ax: Axes) -> Axes:
        lines = []
        for unit, area in enumerate(self._markers.areas):
            optima = self._optima_of(unit)
            marks = [(1 - x.specificity, x.sensitivity, "") for x in optima[:_MOST_MARKED]]
            rules = listing((optimum.rule for optimum in optima), most=3, joiner="or")
            lines.append(area.curve(f"{self._markers.name(unit)} {rules}".strip(), marks))
        return curves.roc(ax, lines, self._summary.qualified(self._title()))

    def _report(self) -> Report:
        validation = self._validation
        sentences = [
            f"Thresholds were chosen among the observed values to {self._aim()}.",
            f"The validated value and its limits are those of the pooled table of a {FOLDS}-fold "
            f"cross-validation of that choice, averaged over {REPEATS} repeats (seed "
            f"{validation.seed}).",
        ]
        if validation.resamples:
            sentences.append(
                f"The threshold's limits are percentiles of {validation.resamples:,} bootstrap "
                f"resamples {self._markers.areas[0].scored.how}."
            )
        if self._goal.floors:
            sentences.append(
                "Both kinds of limit were widened for the uncertainty in meeting the floor."
            )
        return Report(methods=sentences, measures=[self._goal.measure])

    def _export(self) -> Export:
        goal = self._goal
        settings = {
            "measure": full_name(goal.measure),
            "goal": "max" if goal.sign > 0 else "min",
            "at_least": {full_name(measure): floor for measure, floor in goal.floors},
            "prevalence": goal.prevalence,
            **attrs.asdict(self._validation),
        }
        return Export(settings=settings)
