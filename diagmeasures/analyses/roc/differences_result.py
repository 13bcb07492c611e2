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
from diagmeasures.report import numbers
from diagmeasures.report.differences import NONINFERIORITY_METHOD, DifferenceTable
from diagmeasures.report.document import Block, Footnotes, Text
from diagmeasures.report.plots.canvas import Axes, Plot
from diagmeasures.report.plots.forest import forest
from diagmeasures.report.result import Export, RecordsResult, Report
from diagmeasures.report.rows import Column, Rows, frame_columns, label_column, notes_column

DELONG = "delong"
MOVER = "mover"
HOLM = "holm"


@attrs.frozen(kw_only=True)
class Difference:
    """The first area minus the second, with its inference."""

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
        """Return the statistic, its degrees of freedom and the p-value, for mid-sentence."""
        p = numbers.p_in_prose(self.p_value)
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
    _test_name: ClassVar[str] = "paired test"
    _pairs_compared: ClassVar[str] = "Areas were compared on the rows that both markers share"
    _all_compared: ClassVar[str] = "All the areas were compared on the rows that have every marker"
    _differences: list[Difference]
    _tests: list[Equality]  # one for each family: a set of areas that are compared with each other
    _level: float

    def to_frame(self) -> pd.DataFrame:
        """A row for each pair and group. ``difference`` is the first AUC minus the second."""
        return super().to_frame()

    @property
    def homogeneity(self) -> pd.DataFrame:
        """For each group, the test that all the markers have one area."""
        return self._homogeneity_rows().frame()

    @property
    def _pair_count(self) -> int:
        return len(self._differences) // len(self._tests)

    @property
    def _margin(self) -> Margin | None:
        return self._differences[0].margin

    def _families(self) -> list[int]:
        """Return the position of each row's family."""
        return [position % len(self._tests) for position in range(len(self._differences))]

    def _family_names(self) -> list[str]:
        units = self._summary.units[: len(self._tests)]
        return [self._summary.group_name(unit.group) for unit in units]

    def _family_columns(self, families: list[int]) -> list[Column]:
        """Return the columns that lead a frame whose rows belong to these families."""
        return self._summary.key_columns(families, first=None)

    def _pair_names(self) -> list[str]:
        return [self._summary.name(unit, always=True) for unit in self._summary.units]

    def _tidy_rows(self) -> Rows:
        families = self._families()
        columns = [
            *self._family_columns(families),
            label_column(self._compared, self._pair_names()),
            *frame_columns("first", "second", "difference", "lower", "upper"),
            *frame_columns("p_value", "p_adjusted", "z", "std_error"),
            *frame_columns("estimate_first", "estimate_second"),
            Column("n", "n", numbers.count),
            notes_column(difference.note for difference in self._differences),
            Column("method"),
        ]
        if self._margin is not None:
            columns += [Column("margin", values=-self._margin.boundary), Column("p_noninferior")]
        if self._summary.has_design:
            columns.append(Column("df"))
        overall = [self._tests[family].p_value for family in families]
        columns.append(Column("p_homogeneity", values=overall))
        return Rows(columns, self._differences, self._level)

    def _homogeneity_rows(self) -> Rows:
        columns = self._family_columns(list(range(len(self._tests))))
        columns += frame_columns("statistic", "df", "p_value", "method", "note")
        if self._summary.has_design:
            columns.append(Column("denominator_df"))
        columns.append(Column("n", values=[int(test.subjects) for test in self._tests]))
        return Rows(columns, self._tests)

    def _table(self) -> DifferenceTable:
        return DifferenceTable(
            self._tidy_rows(),
            measures=[None] * len(self._differences),
            is_adjusted=self._pair_count > 1,
            margins=[difference.margin for difference in self._differences],
        )

    def _blocks(self) -> list[Block]:
        table = self._table()
        footnotes = Footnotes()
        title = f"{self._compared} compared, against the reference {self._summary.reference}"
        blocks = printed.opening(self._summary, title)
        blocks += table.grids(footnotes, leading=["label", "n"])
        if self._pair_count > 1:
            blocks.append(Text(self._overall_lines(footnotes)))
        family_names = self._family_names()
        blocks += table.verdicts(places=[family_names[family] for family in self._families()])

        words = {DELONG: f"DeLong's {self._test_name}", MOVER: "Zou and Donner's method"}
        methods = listing(dict.fromkeys(words[x.method] for x in self._differences), joiner="or")
        key = f"First and Second are the AUCs, compared by {methods}. {table.key()}"
        return [*blocks, *footnotes.block(key)]

    def _overall_lines(self, footnotes: Footnotes) -> list[str]:
        lines = []
        for name, test in zip(self._family_names(), self._tests, strict=True):
            question = f"Do the areas differ, for {name}?" if name else "Do the areas differ?"
            answer = f"Test of all, n = {numbers.count(test.subjects)}: {test.in_words()}."
            lines.append(footnotes.mark(f"{question} {answer}", [test.note]))
        return lines

    def _report(self) -> Report:
        return Report(methods=self._method_sentences())

    def _method_sentences(self) -> list[str]:
        delong = f"DeLong's {self._test_name} ({printed.DELONG})"
        if self._summary.has_design:
            delong += " with the design's variance"
        if self._summary.options.cluster:
            delong += " and Student's t"
        mover = (
            "the method of variance estimates recovery (Zou and Donner 2008, Stat Med 27:1693), "
            f"from each area's union of the logit interval and that of {printed.NEWCOMBE}"
        )
        methods = {row.method for row in self._differences}
        sentences = [f"{self._pairs_compared} by {delong if DELONG in methods else mover}."]
        if len(methods) > 1:
            sentences.append(
                f"Where an area rested on few subjects, the comparison was by {mover}."
            )
        combined = [ranking for row in self._differences for ranking in row.rankings]
        sentences += printed.of_design_effects(self._summary, combined)
        if self._pair_count > 1:
            sentences.append("P-values were adjusted over the pairs by Holm's method.")
            sentences += self._overall_methods()
        if self._margin is not None:
            sentences.append(NONINFERIORITY_METHOD)
        return sentences

    def _overall_methods(self) -> list[str]:
        wald = "DeLong's chi-square test"
        if self._summary.options.cluster:
            wald = "DeLong's statistic, referred to F as Hotelling's is"
        words = {DELONG: wald, HOLM: "the least of the pairs' adjusted p-values"}
        used = dict.fromkeys(words[test.method] for test in self._tests if test.method)
        return [f"{self._all_compared} by {listing(used, joiner='or')}."] if used else []

    def _plots(self) -> dict[str, Plot]:
        def draw(ax: Axes) -> Axes:
            return forest(ax, self._table().panels(), self._summary.qualified(""))

        caption = "The first area minus the second. The dashed line marks no difference."
        return {"differences": Plot(draw, caption)}

    def _export(self) -> Export:
        settings = {"level": self._level}
        if self._margin is not None:
            settings["margin"] = -self._margin.boundary
        return Export(settings=settings, frames={"homogeneity": self.homogeneity})


@attrs.frozen(repr=False, eq=False)
class RocGroupComparison(RocComparison):
    """Each marker's area, compared between groups."""

    _analysis = "roc_compare_groups"
    _compared = "Groups"
    _test_name = "unpaired test"
    _pairs_compared = "Areas were compared between groups"
    _all_compared = "All the groups were compared"

    def to_frame(self) -> pd.DataFrame:
        """A row for each marker and pair of groups. ``difference`` is first minus second."""
        return super().to_frame()

    @property
    def homogeneity(self) -> pd.DataFrame:
        """For each marker, the test that all the groups have one area."""
        return self._homogeneity_rows().frame()

    def _families(self) -> list[int]:
        return [position // self._pair_count for position in range(len(self._differences))]

    def _family_names(self) -> list[str]:
        return self._summary.tests

    def _family_columns(self, families: list[int]) -> list[Column]:
        markers = self._summary.tests
        return [Column("marker", values=[markers[family] for family in families])]

    def _pair_names(self) -> list[str]:
        markers = self._summary.tests
        return [
            f"{markers[family]}: {as_text(pair.first)} vs {as_text(pair.second)}"
            for family, pair in zip(self._families(), self._differences, strict=True)
        ]
