"""The result of `tabulate`: the tables alone, with the account of rows."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import OptionError
from diagmeasures.core.table import CELLS, Table
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Grid, Heading, Text
from diagmeasures.report.plots import diagrams
from diagmeasures.report.result import Draw, Result
from diagmeasures.report.summary import ACCOUNT, Study

MOST_SHOWN = 20  # of an array of tables; every group of records is shown


@attrs.frozen(repr=False, eq=False)
class Tabulation(Result):
    """The 2x2 table of each test in each group."""

    _analysis = "tabulate"
    _study: Study
    _tables: Table  # flat, with an entry for each of the study's units
    _shape: tuple[int, ...]
    _observed: Any = None  # under partial verification: the cells, then the unverified by result

    @property
    def table(self) -> Table:
        """The `Table`. For several tests or groups its cells are arrays, in the frame's order."""
        return self._tables.study._take(np.arange(len(self._study.units)).reshape(self._shape)[()])

    @property
    def account(self) -> pd.DataFrame:
        """What became of the rows, for each test and group."""
        return self._study.account_frame()

    def to_frame(self) -> pd.DataFrame:
        """A row for each test and group: the four cells and the account of rows."""
        account = self.account
        columns = self._cell_columns() | {name: account[name] for name in ACCOUNT}
        return self._study.keyed(columns, range(len(account)))

    def _cell_columns(self) -> dict[str, Any]:
        cells = np.array(self._tables.study._cells)
        return dict(zip(CELLS, cells if np.any(cells % 1) else cells.astype(np.int64), strict=True))

    def _title(self) -> Heading:
        study = self._study
        if not study.formula:
            return Heading("The test against its " + study.against)
        verb = "compared with" if study.options.comparator else "judged against"
        return Heading(f"{', '.join(study.tests)} {verb} the {study.against} {study.reference}")

    def _shown(self) -> range:
        count = len(self._study.units)
        return range(count if self._study.formula else min(count, MOST_SHOWN))

    def _name(self, unit: int) -> str:
        return (
            self._study.name(self._study.units[unit])
            if self._study.formula
            else f"Table {unit + 1}"
        )

    def _opening(self, unit: int, lines: list[str]) -> list[Block]:
        """A unit's heading, account and cross-tabulation. `lines` go above the first one."""
        study, account = (
            self._study,
            [self._study.account_line(unit)] if self._study.accounts else [],
        )
        if len(study.units) == 1 and not study.groups:
            blocks: list[Block] = [Text([*lines, *account])] if lines or account else []
        else:
            blocks = [Text(lines)] if lines and unit == 0 else []
            blocks += [Heading(self._name(unit)), *[Text(account)] * bool(account)]
        return [*blocks, self._crosstab(unit)]

    def _crosstab(self, unit: int) -> Grid:
        count, against = numbers.count, self._study.against.capitalize()
        observed = (
            [cell[unit] for cell in self._tables.study._cells]
            if self._observed is None
            else self._observed[unit]
        )
        body = np.reshape(observed[:4], (2, 2))
        header = [f"{against} positive", f"{against} negative"]
        if self._observed is not None:
            body, header = np.column_stack([body, observed[4:]]), [*header, "Not verified"]
        rows = [[*map(count, row), count(row.sum())] for row in (*body, body.sum(axis=0))]
        if not self._study.options.comparator:
            for i, name in enumerate(CELLS):
                rows[i // 2][i % 2] = f"({name})  {rows[i // 2][i % 2]:>{len(rows[2][i % 2])}}"
        names = ("Test positive", "Test negative", "Total")
        labelled = [[name, *row] for name, row in zip(names, rows, strict=True)]
        return Grid(["", *header, "Total"], labelled, "l" + "r" * (len(header) + 1))

    def _blocks(self) -> list[Block]:
        lines = self._study.preamble()
        return [
            self._title(),
            *(block for unit in self._shown() for block in self._opening(unit, lines)),
        ]

    def _only_table(self, kind: str) -> None:
        if len(self._study.units) > 1:
            raise OptionError(
                f"The {kind} plot shows one table, but this result has {len(self._study.units)}. "
                "Analyse one test without groups for it."
            )

    def _mosaic(self, ax: Any, unit: int) -> Any:
        cells = tuple(np.nan_to_num(cell[unit]) for cell in self._tables.study._cells)
        title = (
            self._study.name(self._study.units[unit], always=True) if self._study.formula else ""
        )
        return diagrams.mosaic(
            ax, cells, self._study.qualified(title), self._study.against.capitalize()
        )

    def _plots(self) -> dict[str, Draw]:
        def mosaic(ax: Any) -> Any:
            self._only_table("mosaic")
            return self._mosaic(ax, 0)

        return {"mosaic": mosaic}

    def _figures(self) -> list[tuple[Draw, str]]:
        def of(unit: int) -> Draw:
            return lambda ax: self._mosaic(ax, unit)

        caption = "The cross-tabulation, with each cell's area in proportion to its count."
        return (
            [(of(unit), caption) for unit in self._shown()] if len(self._study.units) <= 4 else []
        )

    def _methods(self) -> list[str]:
        return []
