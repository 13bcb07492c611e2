"""The results of comparing areas."""

from __future__ import annotations

from typing import ClassVar

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.roc import printed
from diagmeasures.core.errors import listing
from diagmeasures.design.ranking import Ranking
from diagmeasures.estimation.margins import Margin
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import noninferiority, numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Text
from diagmeasures.report.plots.canvas import Draw
from diagmeasures.report.plots.forest import Panel, Point, forest
from diagmeasures.report.result import RecordsResult

DELONG, MOVER, HOLM = "delong", "mover", "holm"
_COLUMNS = (
    "first",
    "second",
    "difference",
    "lower",
    "upper",
    "p_value",
    "p_adjusted",
    "z",
    "std_error",
    "estimate_first",
    "estimate_second",
    "n",
    "note",
    "method",
)


@attrs.frozen(kw_only=True)
class Difference:
    first: object
    second: object
    difference: float
    lower: float
    upper: float
    p_value: float
    p_adjusted: float = np.nan
    z: float
    std_error: float
    estimate_first: float
    estimate_second: float
    n: int
    note: str
    method: str
    df: float
    margin: Margin | None
    p_noninferior: float
    rankings: tuple[Ranking, ...] = ()  # those whose own limits were combined


@attrs.frozen(kw_only=True)
class Equality:
    """The test that all the areas are equal."""

    statistic: float = np.nan
    df: float = np.nan
    denominator_df: float = np.nan
    p_value: float = np.nan
    subjects: float = 0
    method: str = ""
    note: str = ""

    def in_words(self) -> str:
        p = numbers.p_value(self.p_value)
        p = f"p {p}" if p[0] in "<>u" else f"p = {p}"
        if self.method != DELONG:
            return p
        df = numbers.count(self.df)
        if np.isinf(self.denominator_df):
            return f"chi-square {numbers.number(self.statistic)} on {df} df, {p}"
        covariance_df = self.denominator_df + self.df - 1
        f = self.statistic / max(self.df, 1) * self.denominator_df / covariance_df
        denominator_df = numbers.degrees_of_freedom(self.denominator_df)
        return f"F {numbers.number(f)} on {df} and {denominator_df} df, {p}"


@attrs.frozen(repr=False, eq=False)
class RocComparison(RecordsResult):
    """Paired tests between markers."""

    _analysis = "roc_compare"
    _compared: ClassVar[str] = "Markers"
    _test: ClassVar[str] = "paired test"
    _opening: ClassVar[str] = "Areas were compared on the rows that both markers share"
    _all_compared: ClassVar[str] = "All the areas were compared on the rows that have every marker"
    _rows: list[Difference]
    _tests: list[Equality]
    _level: float

    def to_frame(self) -> pd.DataFrame:
        """A row for each pair and group. ``difference`` is the first AUC minus the second."""
        overall = [test.p_value for test in self._tests] * self._pairs
        return self._summary.keyed(self._columns(overall), range(len(self._rows)), first=None)

    @property
    def homogeneity(self) -> pd.DataFrame:
        """For each group, the test that all the markers have one area."""
        return self._summary.keyed(self._test_columns(), range(len(self._tests)), first=None)

    @property
    def _pairs(self) -> int:
        return len(self._rows) // len(self._tests)

    @property
    def _margin(self) -> Margin | None:
        return self._rows[0].margin

    def _columns(self, overall: list[float]) -> dict[str, object]:
        columns: dict[str, object] = {
            key: [getattr(x, key) for x in self._rows] for key in _COLUMNS
        }
        if self._margin is not None:
            columns["margin"] = -self._margin.boundary
            columns["p_noninferior"] = [row.p_noninferior for row in self._rows]
        if self._summary.has_design:
            columns["df"] = [row.df for row in self._rows]
        return columns | {"p_homogeneity": overall}

    def _test_columns(self) -> dict[str, object]:
        keys = ["statistic", "df", "p_value", "method", "note"]
        if self._summary.has_design:
            keys.append("denominator_df")
        columns: dict[str, object] = {key: [getattr(x, key) for x in self._tests] for key in keys}
        return columns | {"n": [int(test.subjects) for test in self._tests]}

    def _frames(self) -> dict[str, pd.DataFrame]:
        return super()._frames() | {"homogeneity": self.homogeneity}

    def _settings(self) -> dict[str, object]:
        margin = {} if self._margin is None else {"margin": -self._margin.boundary}
        return {"level": self._level, **margin}

    def _names(self) -> list[str]:
        return [self._summary.name(unit, always=True) for unit in self._summary.units]

    def _family_names(self) -> list[str]:
        """Return the name of each set of areas that are compared with each other."""
        units = self._summary.units[: len(self._tests)]
        return [self._summary.group_name(unit.group) for unit in units]

    def _family_of(self, row: int) -> int:
        return row % len(self._tests)

    def _points(self) -> list[Point]:
        rows = zip(self._names(), self._rows, strict=True)
        return [Point(name, "", row.difference, row.lower, row.upper) for name, row in rows]

    def _blocks(self) -> list[Block]:
        footnotes, has_several = Footnotes(), self._pairs > 1
        rows = [
            [
                footnotes.mark(point.row, [row.note]),
                numbers.count(row.n),
                *map(numbers.number, (row.estimate_first, row.estimate_second)),
                *numbers.estimate(point.estimate, point.lower, point.upper),
                numbers.p_value(row.p_value),
                numbers.p_value(row.p_adjusted) if has_several else "",
            ]
            for point, row in zip(self._points(), self._rows, strict=True)
        ]
        interval = f"{numbers.level(self._level)} CI"
        header = [self._compared, "n", "First", "Second", "Diff.", interval, "p", "Holm"]
        title = f"{self._compared} compared, against the reference {self._summary.reference}"
        blocks = [
            *printed.opening(self._summary, title),
            Grid(header, rows, "lrrrrrrr").without_blanks(),
        ]

        words = {DELONG: f"DeLong's {self._test}", MOVER: "Zou and Donner's method"}
        used = listing(dict.fromkeys(words[row.method] for row in self._rows), joiner="or")
        key = f"Each AUC, and first minus second, by {used}."
        if has_several:
            key += " Holm: p adjusted for the pairs."
            blocks.append(Text(self._overall_lines(footnotes)))
        if self._margin is not None:
            blocks.append(Text(self._verdicts(self._margin)))
        return [*blocks, *footnotes.block(key)]

    def _overall_lines(self, footnotes: Footnotes) -> list[str]:
        lines = []
        for name, test in zip(self._family_names(), self._tests, strict=True):
            question = f"Do the areas differ, for {name}?" if name else "Do the areas differ?"
            answer = f"Test of all, n = {numbers.count(test.subjects)}: {test.in_words()}."
            lines.append(footnotes.mark(f"{question} {answer}", [test.note]))
        return lines

    def _verdicts(self, margin: Margin) -> list[str]:
        names, verdicts = self._family_names(), []
        for position, row in enumerate(self._rows):
            name = names[self._family_of(position)]
            claim = noninferiority.Claim(
                subject=f"AUC for {name}" if name else "AUC",
                first=as_text(row.first),
                second=as_text(row.second),
                margin=margin,
                limits=(row.lower, row.upper),
                p_value=row.p_noninferior,
                level=self._level,
            )
            verdicts.append(claim.verdict())
        return verdicts

    def _body(self) -> list[Block]:
        return self._blocks()

    def _methods(self) -> list[str]:
        delong = f"DeLong's {self._test} ({printed.DELONG})"
        if self._summary.has_design:
            delong += " with the design's variance"
        if self._summary.options.cluster:
            delong += " and Student's t"
        mover = (
            "the method of variance estimates recovery (Zou and Donner 2008, Stat Med 27:1693), "
            f"from each area's union of the logit interval and that of {printed.NEWCOMBE}"
        )
        methods = {row.method for row in self._rows}
        sentences = [f"{self._opening} by {delong if DELONG in methods else mover}."]
        if len(methods) > 1:
            sentences.append(
                f"Where an area rested on few subjects, the comparison was by {mover}."
            )
        combined = [ranking for row in self._rows for ranking in row.rankings]
        sentences += printed.of_design_effects(self._summary, combined)
        if self._pairs > 1:
            sentences.append("P-values were adjusted over the pairs by Holm's method.")
            sentences += self._overall_methods()
        if self._margin is not None:
            sentences.append(noninferiority.METHOD)
        return sentences

    def _overall_methods(self) -> list[str]:
        wald = "DeLong's chi-square test"
        if self._summary.options.cluster:
            wald = "DeLong's statistic, referred to F as Hotelling's is"
        words = {DELONG: wald, HOLM: "the least of the pairs' adjusted p-values"}
        used = dict.fromkeys(words[test.method] for test in self._tests if test.method)
        return [f"{self._all_compared} by {listing(used, joiner='or')}."] if used else []

    def _plots(self) -> dict[str, Draw]:
        axis = f"Difference in AUC, with {numbers.level(self._level)} CI"
        return {
            "differences": lambda ax: forest(
                ax, [Panel(self._points(), axis, reference=0)], self._summary.qualified("")
            )
        }


@attrs.frozen(repr=False, eq=False)
class RocGroupComparison(RocComparison):
    """Each marker's area, compared between groups."""

    _analysis = "roc_compare_groups"
    _compared = "Groups"
    _test = "unpaired test"
    _opening = "Areas were compared between groups"
    _all_compared = "All the groups were compared"

    def to_frame(self) -> pd.DataFrame:
        """A row for each marker and pair of groups. ``difference`` is first minus second."""
        overall = np.repeat([test.p_value for test in self._tests], self._pairs).tolist()
        return pd.DataFrame({"marker": self._markers(), **self._columns(overall)})

    @property
    def homogeneity(self) -> pd.DataFrame:
        """For each marker, the test that all the groups have one area."""
        return pd.DataFrame({"marker": self._summary.tests, **self._test_columns()})

    def _markers(self) -> list[str]:
        return [name for name in self._summary.tests for _ in range(self._pairs)]

    def _names(self) -> list[str]:
        rows = zip(self._markers(), self._rows, strict=True)
        return [f"{name}: {as_text(row.first)} vs {as_text(row.second)}" for name, row in rows]

    def _family_names(self) -> list[str]:
        return self._summary.tests

    def _family_of(self, row: int) -> int:
        return row // self._pairs
