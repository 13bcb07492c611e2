"""The result of `evaluate`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from diagmeasures.analyses.evaluate import full_report, plots, printed, side_by_side
from diagmeasures.analyses.evaluate.outcome import Outcome
from diagmeasures.core.errors import OptionError, listing, suggest
from diagmeasures.core.facts import full_name
from diagmeasures.core.lookup import DEFAULT
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table, is_simple
from diagmeasures.estimation.findings import DESIGN_NUMBERS, NUMBERS, Finding
from diagmeasures.inference.arrays import Floats
from diagmeasures.report.document import Block
from diagmeasures.report.plots.canvas import Draw
from diagmeasures.report.result import RecordsResult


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
    note: str | NDArray[np.object_]
    design_effect: Floats = attrs.field(default=np.float64(np.nan))
    df: Floats = attrs.field(default=np.float64(np.nan))


@attrs.frozen(repr=False, eq=False, slots=False)
class Evaluation(RecordsResult):
    """Measures of each test in each group. ``result["name"]`` gives one measure's `Row`."""

    _analysis = "evaluate"
    _outcome: Outcome

    @property
    def table(self) -> Table:
        """The `Table`. For several tests or groups its cells are arrays, in the frame's order."""
        return self._outcome.tables.as_shaped()

    @cached_property
    def overall(self) -> Evaluation:
        """The result with all groups pooled: itself, if there are none."""
        pooled = self._outcome.overall
        return self if pooled is self._outcome else Evaluation(pooled.summary, pooled)

    def _matches(self, name: object) -> list[Finding]:
        name = DEFAULT.spelled(name)
        return [f for f in self._outcome.findings if name == f.name] or [
            f
            for f in self._outcome.findings
            if name in (f.measure.name, full_name(f.measure), *f.measure.aliases)
        ]

    def __getitem__(self, name: str) -> Row:
        matches = self._matches(name)
        if len(matches) != 1:
            names = [finding.name for finding in self._outcome.findings]
            raise UnknownRow(
                f"This result has no single measure {name!r}.{suggest(str(name), names)} "
                f"It has {listing(names, most=12)}; choose others with measures=."
            )
        found, shape = matches[0], self._outcome.tables.shape
        notes = np.array([" ".join(x) for x in found.notes], dtype=object).reshape(shape)[()]
        values = {key: found.values[key].reshape(shape)[()].copy() for key in found.values}
        return Row(measure=found.name, method=found.method, note=notes, **values)

    def __contains__(self, name: object) -> bool:
        return bool(self._matches(name))

    __iter__ = None  # or Python would iterate by calling result[0]

    def to_frame(self) -> pd.DataFrame:
        """A row for each test, group and measure."""
        return self._frame(self._outcome.findings, self._outcome.tables.cell_columns())

    def _frame(self, findings: list[Finding], cells: Mapping[str, ArrayLike]) -> pd.DataFrame:
        tables, width = len(self._summary.units), len(findings)
        columns: dict[str, object] = {"measure": [f.name for f in findings] * tables}
        columns |= {
            key: np.column_stack([f.values[key] for f in findings]).ravel() for key in NUMBERS
        }
        columns["method"] = [f.method for f in findings] * tables
        columns["note"] = [
            " ".join(x) for row in zip(*(f.notes for f in findings), strict=True) for x in row
        ]
        columns |= {name: np.repeat(cell, width) for name, cell in cells.items()}
        if not is_simple(self._outcome.tables.table):
            for key in DESIGN_NUMBERS:
                columns[key] = np.column_stack([f.values[key] for f in findings]).ravel()
        return self._summary.keyed(columns, np.repeat(np.arange(tables), width))

    def _frames(self) -> dict[str, pd.DataFrame]:
        frames = super()._frames()
        if self._outcome.pool is not None:
            frames["overall"] = self.overall.to_frame()
        if self._outcome.scenarios:
            frames["equivocal"] = pd.concat(
                [
                    self._frame(found, {}).assign(equivocal_as=name)
                    for name, found in self._outcome.scenarios.items()
                ],
                ignore_index=True,
            )
        return frames

    def _settings(self) -> dict[str, object]:
        return attrs.asdict(self._outcome.settings)

    def _measures_used(self) -> list[BaseMeasure]:
        return [finding.measure for finding in self._outcome.findings]

    def _blocks(self) -> list[Block]:
        if side_by_side.applies(self._outcome):
            return side_by_side.blocks(self._outcome)
        return printed.blocks(self._outcome)

    def _body(self) -> list[Block]:
        return full_report.body(self._outcome)

    def _methods(self) -> list[str]:
        return full_report.methods(self._outcome)

    def _plots(self) -> dict[str, Draw]:
        return plots.plots(self._outcome)

    def _figures(self) -> list[tuple[Draw, str]]:
        return plots.figures(self._outcome)
