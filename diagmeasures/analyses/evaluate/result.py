"""The result of `evaluate`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.evaluate import full_report as evaluation_report
from diagmeasures.analyses.evaluate import plots as evaluation_plots
from diagmeasures.analyses.evaluate import printed as evaluation_text
from diagmeasures.analyses.tabulate.result import Tabulation
from diagmeasures.core.errors import OptionError, listing, suggest
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.registry import DEFAULT
from diagmeasures.core.table import Table
from diagmeasures.inference.arrays import Floats
from diagmeasures.report.document import Block
from diagmeasures.report.result import Draw, Result
from diagmeasures.report.summary import Study

NUMBERS = ("estimate", "std_error", "lower", "upper", "null", "statistic", "p_value")


class UnknownRow(OptionError, KeyError):
    __str__ = OptionError.__str__  # KeyError would quote the message


@attrs.frozen(kw_only=True)
class Row:
    """One measure's results: numbers for one table, and arrays for several."""

    measure: str
    estimate: Floats
    std_error: Floats
    lower: Floats
    upper: Floats
    null: Floats
    statistic: Floats
    p_value: Floats
    method: str
    note: Any


@attrs.frozen(kw_only=True)
class Finding:
    """One measure on every table, with what a report needs beyond the numbers."""

    name: str
    measure: BaseMeasure
    values: dict[str, Floats]
    method: str = ""
    method_reference: str = ""
    test: str = ""  # the test's name, if one is reported
    stated_null: bool = False
    fixed: bool = False  # by the design
    notes: list[tuple[str, ...]]


@attrs.frozen(kw_only=True)
class Settings:
    level: float
    alternative: str = "two-sided"
    prevalence: float | None = None
    design: str = "cohort"
    seed: int | None = None


@attrs.frozen(repr=False, eq=False, slots=False)
class Evaluation(Result):
    """Measures of each test in each group. ``result["name"]`` gives one measure's `Row`."""

    _analysis = "evaluate"
    _tabulation: Tabulation
    _findings: list[Finding]
    _chosen: Settings
    _pooled: Callable[[], Evaluation] | None = None
    _scenarios: dict[str, list[Finding]] = attrs.Factory(dict)  # with equivocal results counted

    @property
    def _study(self) -> Study:  # type: ignore[override]
        return self._tabulation._study

    @property
    def table(self) -> Table:
        """The `Table`. For several tests or groups its cells are arrays, in the frame's order."""
        return self._tabulation.table

    @property
    def account(self) -> pd.DataFrame:
        """What became of the rows, for each test and group."""
        return self._tabulation.account

    @cached_property
    def overall(self) -> Evaluation:
        """The result with all groups pooled: itself, if there are none."""
        return self if self._pooled is None else self._pooled()

    def _matches(self, name: object) -> list[Finding]:
        name = DEFAULT._spelled(name)
        return [f for f in self._findings if name == f.name] or [
            f
            for f in self._findings
            if name in (f.measure.name, f.measure._full_name, *f.measure.aliases)
        ]

    def __getitem__(self, name: str) -> Row:
        matches = self._matches(name)
        if len(matches) != 1:
            names = [finding.name for finding in self._findings]
            raise UnknownRow(
                f"This result has no single measure {name!r}.{suggest(str(name), names)} "
                f"It has {listing(names, most=12)}; choose others with measures=."
            )
        found, shape = matches[0], self._tabulation._shape
        notes = np.array([" ".join(x) for x in found.notes], dtype=object).reshape(shape)[()]
        values = {key: found.values[key].reshape(shape)[()].copy() for key in NUMBERS}
        return Row(measure=found.name, method=found.method, note=notes, **values)

    def __contains__(self, name: object) -> bool:
        return bool(self._matches(name))

    __iter__ = None  # or Python would iterate by calling result[0]

    def to_frame(self) -> pd.DataFrame:
        """A row for each test, group and measure."""
        return self._frame(self._findings, self._tabulation._cell_columns())

    def _frame(self, findings: list[Finding], cells: dict[str, Any]) -> pd.DataFrame:
        tables, width = len(self._study.units), len(findings)
        columns: dict[str, Any] = {"measure": [f.name for f in findings] * tables}
        columns |= {
            key: np.column_stack([f.values[key] for f in findings]).ravel() for key in NUMBERS
        }
        columns["method"] = [f.method for f in findings] * tables
        columns["note"] = [
            " ".join(x) for row in zip(*(f.notes for f in findings), strict=True) for x in row
        ]
        columns |= {name: np.repeat(cell, width) for name, cell in cells.items()}
        return self._study.keyed(columns, np.repeat(np.arange(tables), width))

    def _frames(self) -> dict[str, pd.DataFrame]:
        frames = super()._frames()
        if self._pooled is not None:
            frames["overall"] = self.overall.to_frame()
        if self._scenarios:
            frames["equivocal"] = pd.concat(
                [
                    self._frame(found, {}).assign(equivocal_as=name)
                    for name, found in self._scenarios.items()
                ],
                ignore_index=True,
            )
        return frames

    def _settings(self) -> dict[str, Any]:
        return attrs.asdict(self._chosen)

    def _measures_used(self) -> list[BaseMeasure]:
        return [finding.measure for finding in self._findings]

    def _blocks(self) -> list[Block]:
        return evaluation_text.blocks(self)

    def _body(self) -> list[Block]:
        return evaluation_report.body(self)

    def _methods(self) -> list[str]:
        return evaluation_report.methods(self)

    def _plots(self) -> dict[str, Draw]:
        return evaluation_plots.plots(self)

    def _figures(self) -> list[tuple[Draw, str]]:
        return evaluation_plots.figures(self)
