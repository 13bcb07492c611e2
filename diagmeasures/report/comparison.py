"""Differences and ratios as a result: what the comparisons of tests and of groups share."""

from __future__ import annotations

from itertools import groupby

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import listing
from diagmeasures.core.facts import is_ratio
from diagmeasures.core.general import SCORE_REFERENCE
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation.choosing import Common
from diagmeasures.estimation.contrast import Contrast
from diagmeasures.estimation.findings import DESIGN_NUMBERS
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import noninferiority, numbers, procedure
from diagmeasures.report.document import Block, Footnotes, Grid, Heading, Text
from diagmeasures.report.plots.canvas import Axes, Draw
from diagmeasures.report.plots.forest import Panel, Point, forest
from diagmeasures.report.result import (
    RecordsResult,
    by_method,
    difference_shown_as,
    label_of,
    scale_of,
    shown_as,
)

_NUMBERS = [
    "difference",
    "lower",
    "upper",
    "p_value",
    "p_adjusted",
    "z",
    "statistic",
    "ratio",
    "ratio_lower",
    "ratio_upper",
    "estimate_first",
    "estimate_second",
]
_AXES = {
    "percent": "Difference in percentage points",
    "linear": "Difference",
    "log": "Ratio (log scale)",
}


@attrs.frozen
class Entry:
    unit: int
    first: object
    second: object
    name: str
    measure: BaseMeasure
    n: float
    found: Contrast

    @property
    def headline(self) -> tuple[float, float, float]:
        """A ratio for a measure that is itself one, and a difference for any other."""
        x = self.found
        return (
            (x.ratio, x.ratio_lower, x.ratio_upper)
            if is_ratio(self.measure)
            else (x.difference, x.lower, x.upper)
        )


def _contrast_cells(entry: Entry) -> tuple[str, str]:
    if is_ratio(entry.measure) or not entry.measure.percent:
        return numbers.estimate(*entry.headline)
    value, limits = numbers.estimate(*entry.headline, numbers.percent)
    return value.replace("%", " pts"), limits.replace("%", "")


def _with_margins(entries: list[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.found.noninferiority is not None]


@attrs.frozen(repr=False, eq=False)
class Comparison(RecordsResult):
    """Differences and ratios between tests, a row for each pair and measure."""

    _analysis = "compare_tests"
    _entries: list[Entry]
    _chosen: Common
    _alternative: str

    def to_frame(self) -> pd.DataFrame:
        """``lower`` and ``upper`` always belong to ``difference``, which is first minus second."""
        return self._summary.keyed(
            self._columns(), [entry.unit for entry in self._entries], first=None
        )

    def _columns(self) -> dict[str, object]:
        entries = self._entries
        keys = [*_NUMBERS, *self._margins()]
        if _with_margins(entries):
            keys.append("p_noninferior")
        design_keys = DESIGN_NUMBERS if self._summary.has_design else ()
        return {
            "first": [entry.first for entry in entries],
            "second": [entry.second for entry in entries],
            "measure": [entry.name for entry in entries],
            **{key: [float(getattr(entry.found, key)) for entry in entries] for key in keys},
            "n": [int(entry.n) for entry in entries],
            "method": [entry.found.method for entry in entries],
            "note": [" ".join(entry.found.notes) for entry in entries],
            **{key: [float(getattr(x.found, key)) for x in entries] for key in design_keys},
        }

    def _margins(self) -> dict[str, dict[str, float]]:
        """Return the margins by measure, under the name of each option that was given."""
        margins: dict[str, dict[str, float]] = {}
        for option in ("margin", "ratio_margin"):
            for entry in self._entries:
                if not np.isnan(value := getattr(entry.found, option)):
                    margins.setdefault(option, {})[entry.name] = value
        return margins

    def _settings(self) -> dict[str, object]:
        sided = {"alternative": self._alternative} if self._sidedness else {}
        return attrs.asdict(self._chosen) | sided | self._margins()

    @property
    def _sidedness(self) -> str:
        if self._alternative == "two-sided":
            return ""
        side = "higher" if self._alternative == "greater" else "lower"
        return f"The p-value of a pair is one-sided: it is small if the first is {side}."

    def _measures_used(self) -> list[BaseMeasure]:
        return [entry.measure for entry in self._entries]

    def _title(self) -> str:
        tests = dict.fromkeys(
            str(name) for entry in self._entries for name in (entry.first, entry.second)
        )
        return (
            f"{listing(tests, most=99)} compared, against the {self._summary.against} "
            f"{self._summary.reference}"
        )

    def _pair_name(self, entry: Entry) -> str:
        return self._summary.name(self._summary.units[entry.unit], always=True)

    def _pair_opening(self, entry: Entry) -> list[Block]:
        heading = f"{self._pair_name(entry)}: n = {numbers.count(entry.n)} with both results"
        return [Heading(heading), Text([self._summary.account_line(entry.unit)])]

    def _opening(self, footnotes: Footnotes) -> list[Block]:
        lines = self._summary.preamble(self._chosen.design, self._chosen.prevalence)
        return [Heading(self._title()), *[Text(lines)] * bool(lines)]

    def _blocks(self) -> list[Block]:
        footnotes = Footnotes()
        pairs: dict[tuple[object, ...], list[Entry]] = {}
        blocks = self._opening(footnotes)
        for entry in self._entries:
            pairs.setdefault((entry.unit, entry.first, entry.second), []).append(entry)
        adjusts = len({pair[1:] for pair in pairs}) > 1
        for entries in pairs.values():
            blocks += self._pair_opening(entries[0])
            ranked = sorted(entries, key=lambda entry: is_ratio(entry.measure))
            for _, alike in groupby(ranked, key=lambda entry: is_ratio(entry.measure)):
                blocks.append(self._grid(list(alike), adjusts, footnotes))
            verdicts = [self._verdict(entry) for entry in _with_margins(entries)]
            blocks += [Text(verdicts)] * bool(verdicts)
        key = "A difference is first minus second, a ratio first over second."
        in_points = any(x.measure.percent and not is_ratio(x.measure) for x in self._entries)
        key += " pts: percentage points." * in_points
        key += " Holm: p adjusted for the number of pairs." * adjusts
        return [*blocks, *footnotes.block(key, self._sidedness)]

    def _verdict(self, entry: Entry) -> str:
        margin = entry.found.noninferiority
        assert margin is not None
        claim = noninferiority.Claim(
            subject=label_of(entry.measure),
            first=as_text(entry.first),
            second=as_text(entry.second),
            margin=margin,
            limits=entry.found.limits(margin.on_ratio),
            p_value=entry.found.p_noninferior,
            level=self._chosen.level,
        )
        return claim.verdict(difference_shown_as(entry.measure), is_ratio(entry.measure))

    def _grid(self, entries: list[Entry], adjusts: bool, footnotes: Footnotes) -> Grid:
        rows = []
        for entry in entries:
            found, show = entry.found, shown_as(entry.measure)
            tested = not np.isnan(found.difference)
            rows.append(
                [
                    footnotes.mark(label_of(entry.measure), found.notes),
                    show(found.estimate_first),
                    show(found.estimate_second),
                    *_contrast_cells(entry),
                    numbers.p_value(found.p_value) * tested,
                    numbers.p_value(found.p_adjusted) * (tested and adjusts),
                ]
            )
        kind = "Ratio" if is_ratio(entries[0].measure) else "Diff."
        header = [
            "Measure",
            "First",
            "Second",
            kind,
            f"{numbers.level(self._chosen.level)} CI",
            "p",
            "Holm",
        ]
        return Grid(header, rows, "lrrrrrr").without_blanks()

    def _methods(self) -> list[str]:
        contrasts = [entry.found for entry in self._entries]
        sentences = procedure.of_design(self._chosen.design, self._chosen.prevalence)
        if not any(contrast.description for contrast in contrasts):
            return [*sentences, "No comparison could be made."]
        used = [(entry.found.description, entry.measure) for entry in self._entries]
        sentences.append(
            f"Comparisons, with two-sided {numbers.level(self._chosen.level)} confidence "
            f"intervals, are by {by_method(used)}."
        )
        if any(x.test_description and not np.isnan(x.ratio_lower) for x in contrasts):
            sentences.append(f"Limits of a ratio are by {SCORE_REFERENCE}.")
        sentences += procedure.of_rao_scott(
            self._summary,
            [contrast.design_effect for contrast in contrasts],
            [contrast.df for contrast in contrasts],
            any(contrast.is_safeguarded for contrast in contrasts),
        )
        if len({(entry.first, entry.second) for entry in self._entries}) > 1:
            sentences.append(
                "P-values were adjusted over the pairs of each measure by Holm's method."
            )
        sentences.append(self._sidedness)
        for option, scale in (("margin", "difference"), ("ratio_margin", "ratio")):
            if by_measure := self._margins().get(option):
                sizes = listing(
                    (f"{size:.3g} for {name}" for name, size in by_measure.items()), most=99
                )
                sentences.append(f"The margin on the {scale} was {sizes}.")
        if _with_margins(self._entries):
            sentences.append(noninferiority.METHOD)
        return sentences

    def _plots(self) -> dict[str, Draw]:
        def differences(ax: Axes) -> Axes:
            points: dict[str, list[Point]] = {scale: [] for scale in _AXES}
            names = [self._pair_name(entry) for entry in self._entries]
            crowded = len(set(names)) > 7
            for entry, name in zip(self._entries, names, strict=True):
                label = label_of(entry.measure)
                row, series = (f"{label}: {name}", "") if crowded else (label, name)
                points[scale_of(entry.measure)].append(Point(row, series, *entry.headline))
            level = numbers.level(self._chosen.level)
            panels = [
                Panel(
                    x,
                    f"{_AXES[scale]}, with {level} CI",
                    scale.replace("percent", "points"),
                    float(scale == "log"),
                )
                for scale, x in points.items()
                if x
            ]
            title = names[0] if len(set(names)) == 1 else self._title()
            design, prevalence = self._chosen.design, self._chosen.prevalence
            return forest(ax, panels, self._summary.qualified(title, design, prevalence))

        return {"differences": differences}

    def _figures(self) -> list[tuple[Draw, str]]:
        caption = "The first against the second. The dashed line marks no difference."
        return [(self._drawing(None), caption)] * (len(self._entries) <= 300)

    def _body(self) -> list[Block]:
        return self._blocks()
