"""The result of `compare_groups`."""

from __future__ import annotations

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import listing
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.comparison import Comparison, Entry
from diagmeasures.report.document import Block, Footnotes, Grid, Heading
from diagmeasures.report.result import by_method, label_of


@attrs.frozen(kw_only=True)
class Homogeneity:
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

    def cells(self, as_f: bool) -> tuple[str, str]:
        """Return the statistic and its degrees of freedom, as they are printed."""
        if np.isnan(self.numerator_df):
            return numbers.number(self.statistic), str(self.df)
        f = self.statistic / self.df
        if as_f:
            both = (self.numerator_df, self.denominator_df)
            return numbers.number(f), ", ".join(map(numbers.degrees_of_freedom, both))
        return numbers.number(f * self.numerator_df), numbers.degrees_of_freedom(self.numerator_df)


@attrs.frozen(repr=False, eq=False)
class GroupComparison(Comparison):
    """Differences and ratios between groups, and a test of homogeneity for each measure."""

    _analysis = "compare_groups"
    _tests: list[Homogeneity]
    _seed: int | None

    def _settings(self) -> dict[str, object]:
        return super()._settings() | {"seed": self._seed}

    @property
    def homogeneity(self) -> pd.DataFrame:
        """For each test and measure, the test that all groups share one value."""
        keys = ["statistic", "df", "p_value", "method", "note"]
        if self._summary.has_design:
            keys += ["design_effect", "numerator_df", "denominator_df"]
        columns = {key: [getattr(x, key) for x in self._tests] for key in keys}
        tests = [self._summary.units[x.unit].test for x in self._tests]
        return pd.DataFrame({"test": tests, "measure": [x.name for x in self._tests], **columns})

    def to_frame(self) -> pd.DataFrame:
        """A row for each test, measure and pair of groups; ``p_homogeneity`` is the measure's."""
        overall = {(x.unit, x.name): float(x.p_value) for x in self._tests}
        return pd.DataFrame(
            {
                "test": [self._summary.units[entry.unit].test for entry in self._entries],
                **self._columns(),
                "p_homogeneity": [overall[entry.unit, entry.name] for entry in self._entries],
            }
        )

    def _frames(self) -> dict[str, pd.DataFrame]:
        return super()._frames() | {"homogeneity": self.homogeneity}

    def _title(self) -> str:
        study = self._summary
        return (
            f"{', '.join(study.tests)} against the {study.against} {study.reference}, by "
            f"{listing(study.groups)}"
        )

    def _prefix(self, unit: int) -> str:
        return f"{self._summary.units[unit].test}: " * (
            self._summary.units[0].test != self._summary.units[-1].test
        )

    def _pair_name(self, entry: Entry) -> str:
        return f"{self._prefix(entry.unit)}{as_text(entry.first)} vs {as_text(entry.second)}"

    def _pair_opening(self, entry: Entry) -> list[Block]:
        return [Heading(self._pair_name(entry))]

    def _opening(self, footnotes: Footnotes) -> list[Block]:
        as_f = self._summary.options.cluster is not None
        rows = [
            [
                footnotes.mark(self._prefix(x.unit) + label_of(x.measure), [x.note]),
                *x.cells(as_f),
                numbers.p_value(x.p_value),
            ]
            for x in self._tests
        ]
        grid = Grid(["Measure", "F" if as_f else "Chi-square", "df", "p"], rows, "lrrr")
        return [
            *super()._opening(footnotes),
            *self._summary.flow()[1:],
            Heading("Do the groups differ? Tests of homogeneity"),
            grid,
        ]

    def _methods(self) -> list[str]:
        used = [(x.description, x.measure) for x in self._tests]
        if not any(description for description, _ in used):
            return super()._methods()
        return [*super()._methods(), f"Homogeneity was tested by {by_method(used)}."]
