"""The results of `compare_tests` and `compare_groups`."""

from __future__ import annotations

from itertools import groupby
from typing import Any

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import listing
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Heading, Text
from diagmeasures.report.plots.forest import Panel, Point, forest
from diagmeasures.report.result import Draw, Result, in_prose, label_of, scale_of, shown_as
from diagmeasures.report.summary import Study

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


@attrs.frozen(kw_only=True)
class Contrast:
    estimate_first: float = np.nan
    estimate_second: float = np.nan
    difference: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    ratio: float = np.nan
    ratio_lower: float = np.nan
    ratio_upper: float = np.nan
    z: float = np.nan
    p_value: float = np.nan
    p_adjusted: float = np.nan
    method: str = ""
    description: str = ""
    notes: tuple[str, ...] = ()

    @property
    def statistic(self) -> float:
        return self.z * self.z


@attrs.frozen
class Entry:
    unit: int
    first: Any
    second: Any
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
            if self.measure._is_ratio
            else (x.difference, x.lower, x.upper)
        )


@attrs.frozen(kw_only=True)
class Homogeneity:
    measure: BaseMeasure
    unit: int = 0
    name: str = ""
    statistic: float = np.nan
    df: int = 0
    p_value: float = np.nan
    method: str = ""
    note: str = ""


@attrs.frozen(repr=False, eq=False)
class Comparison(Result):
    """Differences and ratios between tests, a row for each pair and measure."""

    _analysis = "compare_tests"
    _study: Study
    _entries: list[Entry]
    _chosen: dict[str, Any]

    @property
    def account(self) -> pd.DataFrame:
        """What became of the rows."""
        return self._study.account_frame()

    def to_frame(self) -> pd.DataFrame:
        """``lower`` and ``upper`` always belong to ``difference``, which is first minus second."""
        return self._study.keyed(
            self._columns(), [entry.unit for entry in self._entries], first=None
        )

    def _columns(self) -> dict[str, Any]:
        entries = self._entries
        return {
            "first": [entry.first for entry in entries],
            "second": [entry.second for entry in entries],
            "measure": [entry.name for entry in entries],
            **{key: [float(getattr(entry.found, key)) for entry in entries] for key in _NUMBERS},
            "n": [int(entry.n) for entry in entries],
            "method": [entry.found.method for entry in entries],
            "note": [" ".join(entry.found.notes) for entry in entries],
        }

    def _settings(self) -> dict[str, Any]:
        return self._chosen

    def _measures_used(self) -> list[BaseMeasure]:
        return [entry.measure for entry in self._entries]

    def _title(self) -> str:
        tests = dict.fromkeys(
            name for entry in self._entries for name in (entry.first, entry.second)
        )
        return (
            f"{listing(tests, most=99)} compared, against the {self._study.against} "
            f"{self._study.reference}"
        )

    def _pair_name(self, entry: Entry) -> str:
        return self._study.name(self._study.units[entry.unit], always=True)

    def _pair_opening(self, entry: Entry) -> list[Block]:
        heading = f"{self._pair_name(entry)}: n = {numbers.count(entry.n)} with both results"
        return [Heading(heading), Text([self._study.account_line(entry.unit)])]

    def _opening(self, footnotes: Footnotes) -> list[Block]:
        lines = self._study.preamble(self._chosen["design"], self._chosen["prevalence"])
        return [Heading(self._title()), *[Text(lines)] * bool(lines)]

    def _blocks(self) -> list[Block]:
        footnotes, pairs = Footnotes(), {}  # type: ignore[var-annotated]
        blocks = self._opening(footnotes)
        for entry in self._entries:
            pairs.setdefault((entry.unit, entry.first, entry.second), []).append(entry)
        adjusts = len({pair[1:] for pair in pairs}) > 1
        for entries in pairs.values():
            blocks += self._pair_opening(entries[0])
            ranked = sorted(entries, key=lambda entry: entry.measure._is_ratio)
            for _, alike in groupby(ranked, key=lambda entry: entry.measure._is_ratio):
                blocks.append(self._grid(list(alike), adjusts, footnotes))
        key = "A difference is first minus second, a ratio first over second."
        return [
            *blocks,
            *footnotes.block(key + " Holm: p adjusted for the number of pairs." * adjusts),
        ]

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
                    *numbers.estimate(
                        *entry.headline, numbers.number if entry.measure._is_ratio else show
                    ),
                    numbers.p_value(found.p_value) * tested,
                    numbers.p_value(found.p_adjusted) * (tested and adjusts),
                ]
            )
        kind = "Ratio" if entries[0].measure._is_ratio else "Diff."
        header = [
            "Measure",
            "First",
            "Second",
            kind,
            f"{numbers.level(self._chosen['level'])} CI",
            "p",
            "Holm",
        ]
        return Grid(header, rows, "lrrrrrr").without_blanks()

    def _methods(self) -> list[str]:
        used: dict[str, dict[str, None]] = {}
        for entry in self._entries:
            used.setdefault(entry.found.description, {})[in_prose(entry.measure)] = None
        phrases = [f"{how} for {listing(labels, most=99)}" for how, labels in used.items() if how]
        return [
            *self._study.design_sentences(self._chosen["design"], self._chosen["prevalence"]),
            f"Comparisons, with two-sided {numbers.level(self._chosen['level'])} confidence "
            f"intervals, are by {'; '.join(phrases) or 'no method'}.",
            "P-values were adjusted over the pairs of each measure by Holm's method.",
        ]

    def _plots(self) -> dict[str, Draw]:
        def differences(ax: Any) -> Any:
            points: dict[str, list[Point]] = {scale: [] for scale in _AXES}
            names = [self._pair_name(entry) for entry in self._entries]
            crowded = len(set(names)) > 7
            for entry, name in zip(self._entries, names, strict=True):
                label = label_of(entry.measure)
                row, series = (f"{label}: {name}", "") if crowded else (label, name)
                points[scale_of(entry.measure)].append(Point(row, series, *entry.headline))
            level = numbers.level(self._chosen["level"])
            panels = [
                Panel(x, f"{_AXES[scale]}, with {level} CI", scale, float(scale == "log"))
                for scale, x in points.items()
                if x
            ]
            title = names[0] if len(set(names)) == 1 else self._title()
            design, prevalence = self._chosen["design"], self._chosen["prevalence"]
            return forest(ax, panels, self._study.qualified(title, design, prevalence))

        return {"differences": differences}

    def _figures(self) -> list[tuple[Draw, str]]:
        caption = "The first against the second. The dashed line marks no difference."
        return [(self._drawing(None), caption)] * (len(self._entries) <= 300)

    def _body(self) -> list[Block]:
        return self._blocks()


@attrs.frozen(repr=False, eq=False)
class GroupComparison(Comparison):
    """Differences and ratios between groups, and a test of homogeneity for each measure."""

    _analysis = "compare_groups"
    _tests: list[Homogeneity]

    @property
    def homogeneity(self) -> pd.DataFrame:
        """For each test and measure, the chi-square test that all groups share one value."""
        columns = {
            key: [getattr(x, key) for x in self._tests]
            for key in ("statistic", "df", "p_value", "method", "note")
        }
        tests = [self._study.units[x.unit].test for x in self._tests]
        return pd.DataFrame({"test": tests, "measure": [x.name for x in self._tests], **columns})

    def to_frame(self) -> pd.DataFrame:
        """A row for each test, measure and pair of groups; ``p_homogeneity`` is the measure's."""
        overall = {(x.unit, x.name): float(x.p_value) for x in self._tests}
        return pd.DataFrame(
            {
                "test": [self._study.units[entry.unit].test for entry in self._entries],
                **self._columns(),
                "p_homogeneity": [overall[entry.unit, entry.name] for entry in self._entries],
            }
        )

    def _frames(self) -> dict[str, pd.DataFrame]:
        return super()._frames() | {"homogeneity": self.homogeneity}

    def _title(self) -> str:
        study = self._study
        return (
            f"{', '.join(study.tests)} against the {study.against} {study.reference}, by "
            f"{listing(study.groups)}"
        )

    def _prefix(self, unit: int) -> str:
        return f"{self._study.units[unit].test}: " * (
            self._study.units[0].test != self._study.units[-1].test
        )

    def _pair_name(self, entry: Entry) -> str:
        return f"{self._prefix(entry.unit)}{as_text(entry.first)} vs {as_text(entry.second)}"

    def _pair_opening(self, entry: Entry) -> list[Block]:
        return [Heading(self._pair_name(entry))]

    def _opening(self, footnotes: Footnotes) -> list[Block]:
        rows = [
            [
                footnotes.mark(self._prefix(x.unit) + label_of(x.measure), [x.note]),
                numbers.number(x.statistic),
                str(x.df),
                numbers.p_value(x.p_value),
            ]
            for x in self._tests
        ]
        grid = Grid(["Measure", "Chi-square", "df", "p"], rows, "lrrr")
        return [
            *super()._opening(footnotes),
            *self._study.flow()[1:],
            Heading("Do the groups differ? Tests of homogeneity"),
            grid,
        ]

    def _methods(self) -> list[str]:
        homogeneity = (
            "Homogeneity was tested by Pearson's chi-square for simple proportions, and "
            "otherwise by the least sum of squared normal deviates at which the groups' limits "
            "share a value."
        )
        return [*super()._methods(), homogeneity]
