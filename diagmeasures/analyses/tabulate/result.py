"""The result of `tabulate`: the tables alone, with the account of rows."""

from __future__ import annotations

import attrs
import pandas as pd

from diagmeasures.core.table import CELLS, Table
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Grid, Text
from diagmeasures.report.plots.canvas import Draw
from diagmeasures.report.result import RecordsResult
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
        columns = self._tables.cell_columns() | self._summary.account_columns()
        return self._summary.keyed(columns, range(len(self._summary.units)))

    def _blocks(self) -> list[Block]:
        tables, lines = self._tables, self._summary.preamble()
        if len(self._summary.units) == 1:
            return [tables.title(), *tables.opening(0, lines)]
        rows = [
            [tables.name(unit), *map(numbers.count, tables.counted(unit))]
            for unit in tables.shown()
        ]
        header = ["", *CELLS, "Unverified, positive", "Unverified, negative"][: len(rows[0])]
        grid = Grid(header, rows, "l" + "r" * (len(header) - 1))
        return [tables.title(), *[Text(lines)] * bool(lines), grid, *self._summary.flow()[1:]]

    def _body(self) -> list[Block]:
        return [*self._blocks(), *self._summary.flow() * (len(self._summary.units) == 1)]

    def _plots(self) -> dict[str, Draw]:
        return self._tables.plots()

    def _figures(self) -> list[tuple[Draw, str]]:
        return [*self._tables.flow_figures(), *self._tables.figures()]

    def _methods(self) -> list[str]:
        return []
