"""The result of `cutpoints`."""

from __future__ import annotations

from itertools import groupby

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.evaluate.compute import evaluate_study
from diagmeasures.analyses.evaluate.result import Evaluation
from diagmeasures.analyses.roc import plots
from diagmeasures.analyses.roc.curve import Wanted
from diagmeasures.analyses.roc.goal import Goal
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.analyses.roc.printed import opening
from diagmeasures.core.errors import OptionError, listing, quoted
from diagmeasures.core.facts import full_name
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.design.scored import FOLDS, REPEATS
from diagmeasures.design.study import Study
from diagmeasures.estimation.choosing import Methods
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE, as_text
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid
from diagmeasures.report.plots import curves
from diagmeasures.report.plots.canvas import Axes, Draw
from diagmeasures.report.result import RecordsResult, in_prose, shown_as

_RULE = "operator threshold estimate optimism corrected sensitivity specificity tp fp fn tn"
_TRUST = "validated validated_lower validated_upper threshold_lower threshold_upper"
_MOST_TIED = 5  # rows printed for one marker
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
        return f"{self.operator} {_shown(self.threshold)}"

    @property
    def threshold_limits(self) -> str:
        if self.threshold_lower != self.threshold_lower:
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
    _rows: list[Optimum]
    _chosen: CutpointSettings

    def to_frame(self) -> pd.DataFrame:
        """A row for each optimum. ``validated`` is the measure as expected in new subjects."""

        def columns(names: str) -> dict[str, object]:
            return {name: [getattr(row, name) for row in self._rows] for name in names.split()}

        described = {
            "measure": [full_name(self._goal.measure)] * len(self._rows),
            "note": [" ".join(row.notes) for row in self._rows],
        }
        everything = {**columns(_RULE), **described, **columns(_TRUST)}
        return self._summary.keyed(everything, [row.unit for row in self._rows], first="marker")

    def evaluate(self, measures: Measures = "default", *, method: Methods = None) -> Evaluation:
        """The full evaluation of each marker at its threshold, under the study's design.

        Of several tied thresholds the middle one is taken.
        """
        records = self._markers.study.records
        results: dict[str, Integers] = {}
        second_phase = set()
        notes, groups = [*records.notes, _FLATTERED], len(records.group_keys)
        for i, (name, sign) in enumerate(self._markers.signs.items()):
            rows = [self._middle(unit) for unit in range(i * groups, (i + 1) * groups)]
            areas = self._markers.areas_of(name)
            scores, states = sign * records.markers[name].scores, records.markers[name].states
            cuts = np.array(
                [
                    np.append(area.scored.distinct()[0], np.nan)[row.position]
                    for area, row in zip(areas, rows, strict=True)
                ]
            )
            called = np.where(scores >= cuts[records.group], POSITIVE, NEGATIVE)
            label = f"{name} {rows[0].rule}" if groups == 1 else name
            results[label] = np.where(states == POSITIVE, called, states).astype(np.int8)
            if name in records.verification.second_phase:
                second_phase.add(label)
            if groups > 1:
                by_group = zip(records.group_keys, rows, strict=True)
                rules = [f"{x.rule} for {self._summary.group_name(key)}" for key, x in by_group]
                notes.append(f"{name} is positive if {listing(rules, most=99)}.")
        verification = attrs.evolve(records.verification, second_phase=frozenset(second_phase))
        study = Study(
            attrs.evolve(
                records, results=results, markers={}, notes=notes, verification=verification
            )
        )
        return evaluate_study(study, measures, method, self._chosen.level, self._goal.prevalence)

    def _of_unit(self, unit: int) -> list[Optimum]:
        return [row for row in self._rows if row.unit == unit and row.exists]

    def _middle(self, unit: int) -> Optimum:
        if not (rows := self._of_unit(unit)):
            raise OptionError(
                f"{self._markers.name(unit)} has no cut-point to evaluate. Leave it out of the "
                "analysis, or lower the floor."
            )
        return rows[(len(rows) - 1) // 2]

    def _settings(self) -> dict[str, object]:
        goal = self._goal
        return {
            "measure": full_name(goal.measure),
            "goal": "max" if goal.sign > 0 else "min",
            "at_least": {full_name(measure): floor for measure, floor in goal.floors},
            "prevalence": goal.prevalence,
            **attrs.asdict(self._chosen),
        }

    def _measures_used(self) -> list[BaseMeasure]:
        return [self._goal.measure]

    def _aim(self) -> str:
        goal = self._goal
        floors = listing(f"{full_name(m)} at least {floor:g}" for m, floor in goal.floors)
        at = f", at a prevalence of {numbers.level(goal.prevalence)}" if goal.prevalence else ""
        verb = "maximise" if goal.sign > 0 else "minimise"
        return f"{verb} {in_prose(goal.measure)}{f', with {floors}' * bool(floors)}{at}"

    def _title(self) -> str:
        return f"Thresholds that {self._aim()}"

    def _blocks(self) -> list[Block]:
        footnotes, show, rules, values = Footnotes(), shown_as(self._goal.measure), [], {}
        shown = self._shown_rows()
        for row in shown:
            name = footnotes.mark(self._markers.name(row.unit), row.notes)
            if not row.exists:
                rules.append([name, "none", "", "", ""])
                continue
            rates = map(numbers.percent, (row.sensitivity, row.specificity))
            rules.append([name, row.rule, row.threshold_limits, *rates])
            validated = numbers.estimate(
                row.validated, row.validated_lower, row.validated_upper, show
            )
            values[row.unit] = [self._markers.name(row.unit), show(row.estimate), *validated]
        interval = f"{numbers.level(self._chosen.level)} CI"
        header = ["Marker", "Positive if", interval, "Sensitivity", "Specificity"]
        label = self._goal.measure.label
        second = Grid(
            [label, "In this sample", "Validated", interval], list(values.values()), "lrrr"
        )
        key = "Validated: as expected in new subjects, by cross-validation. Report this value."
        return [
            *opening(self._summary, self._title()),
            Grid(header, rules, "lrrrr").without_blanks(),
            *[second] * bool(values),
            *footnotes.block(key * bool(values), _ABRIDGED * (len(shown) < len(self._rows))),
        ]

    def _shown_rows(self) -> list[Optimum]:
        shown = []
        for _, group in groupby(self._rows, lambda row: row.unit):
            rows = list(group)
            is_long = len(rows) > _MOST_TIED
            shown += [rows[0], rows[(len(rows) - 1) // 2], rows[-1]] if is_long else rows
        return shown

    def _body(self) -> list[Block]:
        return self._blocks()

    def _methods(self) -> list[str]:
        resamples, seed = self._chosen.resamples, self._chosen.seed
        bootstrap = (
            f"The threshold's limits are percentiles of {resamples:,} bootstrap resamples "
            f"{self._markers.areas[0].scored.how}."
        )
        floors = "Both kinds of limit were widened for the uncertainty in meeting the floor."
        return [
            f"Thresholds were chosen among the observed values to {self._aim()}.",
            f"The validated value and its limits are those of the pooled table of a {FOLDS}-fold "
            f"cross-validation of that choice, averaged over {REPEATS} repeats (seed {seed}).",
            bootstrap * bool(resamples),
            floors * bool(self._goal.floors),
        ]

    def _plots(self) -> dict[str, Draw]:
        markers, title = self._markers, self._title()
        units = range(len(markers.areas))
        chosen = [self._middle(unit) for unit in units if self._of_unit(unit)]
        cuts = {row.unit: (row.position, row.rule) for row in chosen}
        wanted = Wanted(
            list({full_name(m): m for m in self._goal.measures}.values()), self._goal.prevalence
        )

        def roc(ax: Axes) -> Axes:
            found = []
            for unit, area in enumerate(markers.areas):
                rows = self._of_unit(unit)
                marks = [(1 - row.specificity, row.sensitivity, "") for row in rows[:50]]
                rules = listing((row.rule for row in rows), 3, "or")
                found.append(area.curve(f"{markers.name(unit)} {rules}".strip(), marks))
            return curves.roc(ax, found, self._summary.qualified(title))

        return {
            "roc": roc,
            "distribution": lambda ax: plots.distribution(ax, markers, title, cuts),
            "threshold": lambda ax: plots.threshold(ax, markers, wanted, title, cuts),
        }

    def _figures(self) -> list[tuple[Draw, str]]:
        figures = [(self._drawing(None), "ROC curves, with the chosen thresholds marked.")]
        if len(self._markers.areas) <= plots.MOST_PANELS and any(x.exists for x in self._rows):
            caption = "The values of both classes. The dashed line is the threshold."
            figures.append((self._drawing("distribution"), caption))
        return figures
