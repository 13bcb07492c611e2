"""The result of `tabulate`: the tables alone, with the account of rows."""

from __future__ import annotations

import attrs
import pandas as pd

from diagmeasures.core.table import CELLS, Table
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Grid, text_if_any
from diagmeasures.report.plots.canvas import Plot
from diagmeasures.report.result import RecordsResult, Report
from diagmeasures.report.rows import Column, Rows, label_column
from diagmeasures.report.tables import Tables


@attrs.frozen(repr=False, eq=False)
class Tabulation(RecordsResult):
    """The 2x2 table of each test in each group."""

    _analysis = "tabulate"
    _tables: Tables

    @property
    def table(self) -> Table:
        """The `Table`. For several tests or groups its cells are arrays, in the frame's order."""
        return self._tables.as_shaped()

    def to_frame(self) -> pd.DataFrame:
        """A row for each test and group: the four cells and the account of rows."""
        return super().to_frame()

    def _tidy_rows(self) -> Rows:
        columns = self._summary.key_columns(range(len(self._summary.units)))
        counts = self._tables.cell_columns() | self._summary.account_columns()
        return Rows(columns + [Column(name, values=values) for name, values in counts.items()])

    def _blocks(self) -> list[Block]:
        title = self._tables.title()
        preamble = self._summary.preamble()
        if len(self._summary.units) == 1:
            return [title, *self._tables.opening(0, preamble)]
        return [title, *text_if_any(preamble), self._counted_grid(), self._summary.account_grid()]

    def _counted_grid(self) -> Grid:
        """Return the cells as they were counted. The frame has them after any correction."""
        tables = self._tables
        counts = [tables.counted(unit) for unit in tables.shown()]
        headings = list(CELLS)
        if len(counts[0]) > len(CELLS):
            headings += ["Unverified, positive", "Unverified, negative"]
        if self._summary.verification.second_phase:
            headings.append("Unverified, not tested")
        columns = [label_column("", map(tables.name, tables.shown()))]
        for cell, heading in enumerate(headings):
            values = [of_table[cell] for of_table in counts]
            columns.append(Column(heading, heading, numbers.count, values=values))
        return Rows(columns).grid()

    def _plots(self) -> dict[str, Plot]:
        return self._tables.plots()

    def _report(self) -> Report:
        return Report(
            appendix=self._summary.flow() if len(self._summary.units) == 1 else [],
            figures=[*self._tables.flow_figures(), *self._tables.mosaic_figures()],
        )
