"""`roc(...).levels()`: the likelihood ratio of each grade or band of a marker."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TypeAlias

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.roc.area import Area
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.analyses.roc.printed import opening
from diagmeasures.core import messages, rao_scott
from diagmeasures.core.errors import OptionError, quoted, suggest
from diagmeasures.core.families import Ratio
from diagmeasures.core.general import RAO_SCOTT
from diagmeasures.estimation import notes
from diagmeasures.estimation.findings import DESIGN_NUMBERS
from diagmeasures.inference.arrays import Floats, ignoring_float_errors
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers, procedure
from diagmeasures.report.document import Block, Footnotes, Heading
from diagmeasures.report.plots.canvas import Axes, Plot
from diagmeasures.report.plots.forest import Axis, forest
from diagmeasures.report.result import Export, RecordsResult, Report
from diagmeasures.report.rows import Column, Rows, frame_columns, label_column, notes_column

Breaks: TypeAlias = Iterable[object] | Mapping[str, Iterable[object]] | float | None

MOST_GRADES = 20
# A level's likelihood ratio is that of the test which calls this level positive.
_RATIO = Ratio(name="likelihood_ratio", first=("tp", "fn"), second=("fp", "tn"))


@attrs.frozen(kw_only=True)
class Level:
    """One grade or band of a marker, in one group."""

    unit: int
    level: object
    diseased: float
    healthy: float
    likelihood_ratio: float
    lower: float
    upper: float
    note: str
    design_effect: float
    df: float
    is_safeguarded: bool


@ignoring_float_errors()
def find(markers: Markers, breaks: Breaks) -> Levels:
    breaks_by_marker = _breaks_by_marker(markers, breaks)
    levels = []
    for marker in markers.signs:
        groups = markers.areas_of(marker)
        if breaks_by_marker.get(marker) is None:
            starts, labels = _grades(marker, groups)
        else:
            starts, labels = _bands(groups[0], breaks_by_marker[marker])
        for unit in markers.units_of(marker):
            levels += _levels(unit, markers.areas[unit], starts, labels, markers.settings.level)
    return Levels(markers.summary, levels, markers.settings.level)


def _breaks_by_marker(markers: Markers, breaks: Breaks) -> Mapping[str, object]:
    if not isinstance(breaks, Mapping):
        return dict.fromkeys(markers.signs, breaks)
    for name in breaks:
        if name not in markers.signs:
            raise OptionError(
                f"{messages.option('breaks')} names {quoted(name)}, which is not a marker of the "
                "formula.",
                suggest(str(name), markers.signs).strip(),
                option="breaks",
            )
    return breaks


def _grades(marker: str, groups: list[Area]) -> tuple[Floats, list[object]]:
    """Return each value that occurs in any group, and its label."""
    first = groups[0]
    values = np.unique(np.concatenate([x.sign * x.scored.distinct()[0] for x in groups]))
    if len(values) > MOST_GRADES:
        quartiles = np.quantile(values, [0.25, 0.5, 0.75], method="lower")
        rounded = [float(f"{x:.3g}") for x in quartiles]
        example = [int(x) if x.is_integer() else x for x in rounded]
        raise OptionError(
            f"{quoted(marker)} has {len(values):,} different values.",
            f"Give breaks that cut it into bands, such as {messages.option('breaks', example)}.",
            option="breaks",
            column=marker,
        )
    return values, [first.value(first.sign * value) for value in values]


def _bands(area: Area, breaks: object) -> tuple[Floats, list[object]]:
    """Return the lower end of each band, which belongs to it, and its label."""
    values = breaks if isinstance(breaks, Iterable) and not isinstance(breaks, str) else [breaks]
    edges = np.unique([area.number("breaks", value) for value in values])
    if not len(edges):
        raise OptionError(
            f"{messages.option('breaks')} is empty.",
            "Give at least one, or leave it out.",
            option="breaks",
        )
    words = [as_text(area.names.get(edge, edge)) for edge in edges.tolist()]
    between = [f"{low} to < {high}" for low, high in pairwise(words)]
    return np.append(-np.inf, edges), [f"< {words[0]}", *between, f">= {words[-1]}"]


def _levels(
    unit: int, area: Area, starts: Floats, labels: list[object], level: float
) -> list[Level]:
    """Return the likelihood ratios of one marker in one group, for levels that start here."""
    scores = area.scored.distinct()[0]
    rising = scores if area.sign > 0 else -scores[::-1]
    edges = np.append(rising.searchsorted(starts.astype(scores.dtype)), len(scores))
    if area.sign > 0:
        table = area.scored.tables(edges[:-1], edges[1:])
    else:
        table = area.scored.tables(len(scores) - edges[1:], len(scores) - edges[:-1])
    ratios = _RATIO.estimate(table)
    lower, upper = np.array([*_RATIO.interval(table, level)])
    correction = rao_scott.correction(_RATIO, table).where(~np.isnan(ratios))
    level_notes = notes.Notes(len(labels))
    if np.isnan(area.auc):
        level_notes.add(True, " ".join(area.notes))
    else:
        level_notes.add(table.positives == 0, "Undefined: nobody is at this level.")
        level_notes.add(np.isinf(ratios), "Infinite: no control is at this level.")
        notes.add_of_correction(level_notes, correction)
        level_notes.add(notes.few_clusters(_RATIO, table), notes.FEW_CLUSTERS)
    return [
        Level(
            unit=unit,
            level=label,
            diseased=float(table.tp[i]),
            healthy=float(table.fp[i]),
            likelihood_ratio=float(ratios[i]),
            lower=float(lower[i]),
            upper=float(upper[i]),
            note=" ".join(level_notes.each[i]),
            design_effect=np.nan if np.isnan(ratios[i]) else float(correction.design_effect[i]),
            df=np.nan if np.isnan(ratios[i]) else float(correction.df[i]),
            is_safeguarded=bool(correction.is_safeguarded[i]),
        )
        for i, label in enumerate(labels)
    ]


@attrs.frozen(repr=False, eq=False)
class Levels(RecordsResult):
    """How much each grade or band of a marker multiplies the odds of the condition."""

    _analysis = "roc_levels"
    _levels: list[Level]
    _confidence: float

    def to_frame(self) -> pd.DataFrame:
        """A row for each marker, group and level, in rising order of the marker."""
        return super().to_frame()

    def _tidy_rows(self) -> Rows:
        levels = self._levels
        columns = [
            *self._summary.key_columns([level.unit for level in levels], first="marker"),
            Column("level"),
            Column("diseased", "Cases", numbers.count),
            Column("healthy", "Controls", numbers.count),
            Column(
                "likelihood_ratio", "Likelihood ratio", numbers.number, limits=("lower", "upper")
            ),
            *frame_columns("lower", "upper"),
            notes_column(level.note for level in levels),
        ]
        if self._summary.has_design:
            columns += frame_columns(*DESIGN_NUMBERS)
        return Rows(columns, levels, self._confidence)

    def _blocks(self) -> list[Block]:
        summary = self._summary
        rows = self._tidy_rows()
        labels = [as_text(level.level) for level in self._levels]
        footnotes = Footnotes()
        blocks = opening(summary, "Likelihood ratios by level")
        for place, unit in enumerate(summary.units):
            if summary.groups:
                blocks.append(Heading(summary.name(unit, always=True)))
            positions = [i for i, level in enumerate(self._levels) if level.unit == place]
            labelled = rows.with_columns(label_column(unit.test, labels))
            blocks.append(labelled.grid(footnotes, positions=positions))
        key = "A result at a level multiplies the odds of the condition by its likelihood ratio."
        return [*blocks, *footnotes.block(key)]

    def _plots(self) -> dict[str, Plot]:
        caption = "Each level's likelihood ratio. One at the dashed line leaves the odds unchanged."
        return {"levels": Plot(self._draw_ratios, caption)}

    def _draw_ratios(self, ax: Axes) -> Axes:
        summary = self._summary
        title = f"Likelihood ratio (log scale), with {numbers.level(self._confidence)} CI"
        panels = self._tidy_rows().panels(
            "likelihood_ratio",
            Axis(title, "log", reference=1),
            labels=[f"{summary.units[x.unit].test}: {as_text(x.level)}" for x in self._levels],
            series=[summary.group_name(summary.units[x.unit].group) for x in self._levels],
        )
        return forest(ax, panels, summary.qualified(""))

    def _report(self) -> Report:
        start = (
            "A level's likelihood ratio is the share of cases at it over the share of controls, "
            f"with {numbers.level(self._confidence)} limits by"
        )
        if not self._summary.has_design:
            return Report(methods=[f"{start} the score method (Koopman 1984)."])
        effects = procedure.of_rao_scott(
            self._summary,
            [level.design_effect for level in self._levels],
            [level.df for level in self._levels],
            any(level.is_safeguarded for level in self._levels),
        )
        return Report(methods=[f"{start} {RAO_SCOTT.reference}.", *effects])

    def _export(self) -> Export:
        return Export(settings={"level": self._confidence})
