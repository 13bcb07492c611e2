"""The result of `compare_groups`."""

from __future__ import annotations

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import listing
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.comparison import Comparison, PairContrast
from diagmeasures.report.document import Block, Footnotes, Heading
from diagmeasures.report.result import Export
from diagmeasures.report.rows import Column, Rows, frame_columns, label_column, notes_column
from diagmeasures.report.wording import by_method, label_of


@attrs.frozen(kw_only=True)
class Homogeneity:
    """The test that all groups share one value of a measure."""

    measure: BaseMeasure
    unit: int = 0
    name: str = ""
    statistic: float = np.nan
    df: int = 0
    p_value: float = np.nan
    # Under a design, `statistic` is already divided by this, and statistic / df is referred to F.
    design_effect: float = np.nan
    numerator_df: float = np.nan
    denominator_df: float = np.nan
    method: str = ""
    description: str = ""
    note: str = ""

    def printed_statistic(self, as_f: bool) -> float:
        """Return F, or else the chi-square that goes with `printed_df`."""
        if np.isnan(self.numerator_df):
            return self.statistic
        f = self.statistic / self.df
        return f if as_f else f * self.numerator_df

    def printed_df(self, as_f: bool) -> str:
        if np.isnan(self.numerator_df):
            return str(self.df)
        dfs = [self.numerator_df, self.denominator_df] if as_f else [self.numerator_df]
        return ", ".join(map(numbers.degrees_of_freedom, dfs))


@attrs.frozen(repr=False, eq=False)
class GroupComparison(Comparison):
    """Differences and ratios between groups, and a test of homogeneity for each measure."""

    _analysis = "compare_groups"
    _tests: list[Homogeneity]
    _seed: int | None

    @property
    def homogeneity(self) -> pd.DataFrame:
        """For each test and measure, the test that all groups share one value."""
        return self._homogeneity_rows().frame()

    def to_frame(self) -> pd.DataFrame:
        """A row for each test, measure and pair of groups; ``p_homogeneity`` is the measure's."""
        return super().to_frame()

    def _tidy_rows(self) -> Rows:
        overall = {(test.unit, test.name): float(test.p_value) for test in self._tests}
        p_values = [overall[entry.unit, entry.name] for entry in self._entries]
        return super()._tidy_rows().with_columns(Column("p_homogeneity", values=p_values))

    def _key_columns(self) -> list[Column]:
        return [Column("test", values=[self._summary.units[x.unit].test for x in self._entries])]

    def _homogeneity_rows(self) -> Rows:
        tests = self._tests
        as_f = self._summary.options.cluster is not None
        columns = [
            label_column("Measure", [self._prefix(x.unit) + label_of(x.measure) for x in tests]),
            Column("test", values=[self._summary.units[test.unit].test for test in tests]),
            Column("measure", values=[test.name for test in tests]),
            *frame_columns("statistic", "df"),
            Column(
                "printed_statistic",
                "F" if as_f else "Chi-square",
                numbers.number,
                values=[test.printed_statistic(as_f) for test in tests],
                in_frame=False,
            ),
            Column(
                "printed_df",
                "df",
                values=[test.printed_df(as_f) for test in tests],
                in_frame=False,
                align="r",
            ),
            Column("p_value", "p", numbers.p_value),
            Column("method"),
            notes_column(test.note for test in tests),
        ]
        if self._summary.has_design:
            columns += frame_columns("design_effect", "numerator_df", "denominator_df")
        return Rows(columns, tests)

    def _title(self) -> str:
        summary = self._summary
        return (
            f"{', '.join(summary.tests)} against the {summary.against} {summary.reference}, by "
            f"{listing(summary.groups)}"
        )

    def _prefix(self, unit: int) -> str:
        """Return the test's name to put before a label, if there are several tests."""
        summary = self._summary
        return f"{summary.units[unit].test}: " if summary.has_several_tests else ""

    def _pair_name(self, entry: PairContrast) -> str:
        return f"{self._prefix(entry.unit)}{as_text(entry.first)} vs {as_text(entry.second)}"

    def _pair_opening(self, entry: PairContrast) -> list[Block]:
        return [Heading(self._pair_name(entry))]

    def _opening(self, footnotes: Footnotes) -> list[Block]:
        return [
            *super()._opening(footnotes),
            self._summary.account_grid(),
            Heading("Do the groups differ? Tests of homogeneity"),
            self._homogeneity_rows().grid(footnotes),
        ]

    def _method_sentences(self) -> list[str]:
        sentences = super()._method_sentences()
        if any(test.description for test in self._tests):
            methods = by_method((test.description, test.measure) for test in self._tests)
            sentences.append(f"Homogeneity was tested by {methods}.")
        return sentences

    def _export(self) -> Export:
        settings = {**super()._export().settings, "seed": self._seed}
        return Export(settings=settings, frames={"homogeneity": self.homogeneity})
