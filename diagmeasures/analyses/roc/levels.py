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
from diagmeasures.core import rao_scott
from diagmeasures.core.errors import OptionError, quoted, suggest
from diagmeasures.core.families import Ratio
from diagmeasures.core.general import RAO_SCOTT
from diagmeasures.estimation import notes
from diagmeasures.estimation.findings import DESIGN_NUMBERS
from diagmeasures.inference.arrays import Floats, ignoring_float_errors
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers, procedure
from diagmeasures.report.document import Block, Footnotes, Grid, Heading
from diagmeasures.report.plots.canvas import Draw
from diagmeasures.report.plots.forest import Panel, Point, forest
from diagmeasures.report.result import RecordsResult

Breaks: TypeAlias = Iterable[object] | Mapping[str, Iterable[object]] | float | None

MOST_GRADES = 20
# A level's likelihood ratio is that of the test which calls this level positive.
_RATIO = Ratio(name="likelihood_ratio", first=("tp", "fn"), second=("fp", "tn"))


@attrs.frozen(kw_only=True)
class Level:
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
    by_marker = (
        dict(breaks) if isinstance(breaks, Mapping) else dict.fromkeys(markers.signs, breaks)
    )
    for name in by_marker.keys() - markers.signs.keys():
        raise OptionError(
            f"breaks names {quoted(name)}, which is not a marker of the formula."
            f"{suggest(str(name), markers.signs)}"
        )
    rows = []
    for marker in markers.signs:
        given, groups = by_marker.get(marker), markers.areas_of(marker)
        starts, labels = _grades(marker, groups) if given is None else _bands(groups[0], given)
        for unit, area in enumerate(markers.areas):
            if markers.marker(unit) == marker:
                rows += _levels(unit, area, starts, labels, markers.settings.level)
    return Levels(markers.summary, rows, markers.settings.level)


def _grades(marker: str, groups: list[Area]) -> tuple[Floats, list[object]]:
    """Each value that occurs in any group."""
    first = groups[0]
    values = np.unique(np.concatenate([x.sign * x.scored.distinct()[0] for x in groups]))
    if len(values) > MOST_GRADES:
        quartiles = ",".join(
            f"{x:.3g}" for x in np.quantile(values, [0.25, 0.5, 0.75], method="lower")
        )
        raise OptionError(
            f"{quoted(marker)} has {len(values):,} different values. Give breaks that cut it into "
            f"bands, such as breaks=[{quartiles}] (--breaks {quartiles})."
        )
    return values, [first.value(first.sign * value) for value in values]


def _bands(area: Area, breaks: object) -> tuple[Floats, list[object]]:
    """Closed on the left."""
    several = isinstance(breaks, Iterable) and not isinstance(breaks, str)
    given = list(breaks) if several and isinstance(breaks, Iterable) else [breaks]
    edges = np.unique([area.number("breaks", value) for value in given])
    if not len(edges):
        raise OptionError("breaks is empty. Give at least one, or leave it out.")
    words = [as_text(area.names.get(edge, edge)) for edge in edges.tolist()]
    between = [f"{low} to < {high}" for low, high in pairwise(words)]
    return np.append(-np.inf, edges), [f"< {words[0]}", *between, f">= {words[-1]}"]


def _levels(
    unit: int, area: Area, starts: Floats, labels: list[object], level: float
) -> list[Level]:
    scores = area.scored.distinct()[0]
    rising = scores if area.sign > 0 else -scores[::-1]
    edges = np.append(rising.searchsorted(starts.astype(scores.dtype)), len(scores))
    if area.sign > 0:
        table = area.scored.tables(edges[:-1], edges[1:])
    else:
        table = area.scored.tables(len(scores) - edges[1:], len(scores) - edges[:-1])
    ratios, (lower, upper) = _RATIO.estimate(table), np.array([*_RATIO.interval(table, level)])
    correction = rao_scott.correction(_RATIO, table).where(~np.isnan(ratios))
    said = notes.Notes(len(labels))
    if np.isnan(area.auc):
        said.add(True, " ".join(area.notes))
    else:
        said.add(table.positives == 0, "Undefined: nobody is at this level.")
        said.add(np.isinf(ratios), "Infinite: no control is at this level.")
        notes.add_of_correction(said, correction)
        said.add(notes.few_clusters(_RATIO, table), notes.FEW_CLUSTERS)
    return [
        Level(
            unit=unit,
            level=label,
            diseased=float(table.tp[i]),
            healthy=float(table.fp[i]),
            likelihood_ratio=float(ratios[i]),
            lower=float(lower[i]),
            upper=float(upper[i]),
            note=" ".join(said.each[i]),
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
    _rows: list[Level]
    _level: float

    def to_frame(self) -> pd.DataFrame:
        """A row for each marker, group and level, in rising order of the marker."""
        frame = pd.DataFrame(map(attrs.asdict, self._rows))
        hidden = ["unit", "is_safeguarded", *(() if self._summary.has_design else DESIGN_NUMBERS)]
        return self._summary.keyed(dict(frame.drop(columns=hidden)), frame["unit"], first="marker")

    def _settings(self) -> dict[str, object]:
        return {"level": self._level}

    def _blocks(self) -> list[Block]:
        footnotes, summary = Footnotes(), self._summary
        header = ["Cases", "Controls", "Likelihood ratio", f"{numbers.level(self._level)} CI"]
        blocks = opening(summary, "Likelihood ratios by level")
        for unit, about in enumerate(summary.units):
            rows = [
                [
                    footnotes.mark(as_text(x.level), [x.note]),
                    numbers.count(x.diseased),
                    numbers.count(x.healthy),
                    *numbers.estimate(x.likelihood_ratio, x.lower, x.upper),
                ]
                for x in self._rows
                if x.unit == unit
            ]
            blocks += [Heading(summary.name(about, always=True))] * bool(summary.groups)
            blocks.append(Grid([about.test, *header], rows, "lrrrr"))
        key = "A result at a level multiplies the odds of the condition by its likelihood ratio."
        return [*blocks, *footnotes.block(key)]

    def _body(self) -> list[Block]:
        return self._blocks()

    def _methods(self) -> list[str]:
        opening = (
            "A level's likelihood ratio is the share of cases at it over the share of controls, "
            f"with {numbers.level(self._level)} limits by"
        )
        if not self._summary.has_design:
            return [f"{opening} the score method (Koopman 1984)."]
        effects = procedure.of_rao_scott(
            self._summary,
            [row.design_effect for row in self._rows],
            [row.df for row in self._rows],
            any(row.is_safeguarded for row in self._rows),
        )
        return [f"{opening} {RAO_SCOTT.reference}.", *effects]

    def _plots(self) -> dict[str, Draw]:
        summary, points = self._summary, []
        for x in self._rows:
            about = summary.units[x.unit]
            row, series = f"{about.test}: {as_text(x.level)}", summary.group_name(about.group)
            points.append(Point(row, series, x.likelihood_ratio, x.lower, x.upper))
        axis = f"Likelihood ratio (log scale), with {numbers.level(self._level)} CI"
        panel = Panel(points, axis, "log", reference=1)
        return {"levels": lambda ax: forest(ax, [panel], summary.qualified(""))}
