"""The 2x2 tables of an analysis, with how they are named, printed and drawn."""

from __future__ import annotations

from functools import partial

import attrs
import numpy as np
from numpy.typing import ArrayLike

from diagmeasures.core.errors import OptionError, listing
from diagmeasures.core.table import (
    CELLS,
    Table,
    at_prevalence,
    cells_of,
    gaps_of,
    is_simple,
    take,
    unchecked,
)
from diagmeasures.design import counts
from diagmeasures.design.study import Study
from diagmeasures.inference.arrays import Floats
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Grid, Heading, Text
from diagmeasures.report.plots import canvas, diagrams, flow
from diagmeasures.report.plots.canvas import Axes, Draw
from diagmeasures.report.summary import Summary, Unit

MOST_SHOWN = 20  # of an array of tables; every group of records is shown


@attrs.frozen(eq=False)
class Tables:
    summary: Summary
    table: Table  # flat, with an entry for each of the summary's units
    shape: tuple[int, ...]  # in which the user sees them
    observed: Floats | None = None  # as `Study.observed` gives it
    flows: Floats | None = None  # subjects by test, state of the result and state of the reference

    @classmethod
    def of_study(
        cls, study: Study, prevalence: float | None = None, pooled: bool = False
    ) -> Tables:
        table = study.tables(pooled=pooled)
        summary = Summary.of(study, study.each_accounted(), gaps_of(table))
        summary = summary.pooled() if pooled else summary
        shape = () if len(summary.units) == 1 and not summary.groups else table.shape
        records = study.records
        flows = np.array([counts.crossed(records, x).sum(axis=0) for x in records.results.values()])
        return cls(
            summary, at_prevalence(table, prevalence), shape, study.observed(pooled=pooled), flows
        )

    @classmethod
    def of_table(
        cls,
        table: Table,
        data: Data,
        options: Options,
        design: str | None,
        prevalence: float | None,
    ) -> Tables:
        unused = ["data"] * (data is not None) + [x for x in options.changed() if x != "comparator"]
        if unused:
            raise OptionError(
                f"{listing(unused)} applies to a formula, but a Table is already counted. Leave "
                "it out."
            )
        if design is not None and design != table.design:
            if table.design != "cohort" or not is_simple(table):
                raise OptionError(
                    f"design={design!r} contradicts the table's own design. Leave it out."
                )
            table = at_prevalence(unchecked(cells_of(table.study), design), table.origin.target)
        if not table.tp.size:
            raise OptionError("The Table's arrays are empty. Give at least one table.")
        flat, notes = take(table, np.arange(table.tp.size)), []
        if is_simple(table) and any(np.any(cell % 1) for cell in cells_of(flat.study)):
            notes = [
                "Some counts are not whole numbers; intervals treat them as numbers of subjects."
            ]
        summary = Summary(units=[Unit("table")] * len(flat.tp), options=options, notes=notes)
        return cls(summary, at_prevalence(flat, prevalence), table.shape)

    def as_shaped(self) -> Table:
        return take(self.table.study, np.arange(len(self.summary.units)).reshape(self.shape)[()])

    def cell_columns(self) -> dict[str, ArrayLike]:
        cells = np.array(cells_of(self.table.study))
        return dict(zip(CELLS, cells if np.any(cells % 1) else cells.astype(np.int64), strict=True))

    def title(self) -> Heading:
        study = self.summary
        if not study.formula:
            return Heading("The test against its " + study.against)
        verb = "compared with" if study.options.comparator else "judged against"
        return Heading(f"{', '.join(study.tests)} {verb} the {study.against} {study.reference}")

    def shown(self) -> range:
        count = len(self.summary.units)
        return range(count if self.summary.formula else min(count, MOST_SHOWN))

    def name(self, unit: int) -> str:
        return (
            self.summary.name(self.summary.units[unit])
            if self.summary.formula
            else f"Table {unit + 1}"
        )

    def opening(self, unit: int, lines: list[str]) -> list[Block]:
        """A unit's heading, account and cross-tabulation. `lines` go above the first one."""
        study, account = (
            self.summary,
            [self.summary.account_line(unit)] if self.summary.accounts else [],
        )
        if len(study.units) == 1 and not study.groups:
            blocks: list[Block] = [Text([*lines, *account])] if lines or account else []
        else:
            blocks = [Text(lines)] if lines and unit == 0 else []
            blocks += [Heading(self.name(unit)), *[Text(account)] * bool(account)]
        return [*blocks, self.crosstab(unit)]

    def account_lines(self) -> list[str]:
        """Of all groups together; one line where the tests do not differ."""
        if not self.summary.accounts:
            return []
        pooled = self.summary.pooled()
        if np.all(np.equal(pooled.accounts, pooled.accounts[0])):
            return [pooled.account_line(0)]
        lines = [pooled.account_line(i) for i in range(len(pooled.tests))]
        return [
            x.replace(":", f" for {test}:", 1) for test, x in zip(pooled.tests, lines, strict=True)
        ]

    def counted(self, unit: int) -> Floats:
        """Return the cells before any correction, and any unverified as `Study.observed` does."""
        if self.observed is None:
            return np.array([cell[unit] for cell in cells_of(self.table.study)])
        found: Floats = self.observed[unit]
        return found

    def crosstab(self, unit: int) -> Grid:
        count, against, observed = (
            numbers.count,
            self.summary.against.capitalize(),
            self.counted(unit),
        )
        body = np.reshape(observed[:4], (2, 2))
        header = [f"{against} positive", f"{against} negative"]
        if len(observed) > 4:
            body, header = np.column_stack([body, observed[4:6]]), [*header, "Not verified"]
        rows = [[*map(count, row), count(row.sum())] for row in (*body, body.sum(axis=0))]
        if not self.summary.options.comparator:
            for i, name in enumerate(CELLS):
                rows[i // 2][i % 2] = f"({name})  {rows[i // 2][i % 2]:>{len(rows[2][i % 2])}}"
        names = ("Test positive", "Test negative", "Total")
        labelled = [[name, *row] for name, row in zip(names, rows, strict=True)]
        if untested := observed[6:].sum():
            labelled.append(["Not tested, but used", "", "", count(untested), ""])
        return Grid(["", *header, "Total"], labelled, "l" + "r" * (len(header) + 1))

    def only_table(self, kind: str) -> None:
        if len(self.summary.units) > 1:
            raise OptionError(
                f"The {kind} plot shows one table, but this result has {len(self.summary.units)}. "
                "Analyse one test without groups for it."
            )

    def mosaic(self, ax: Axes, unit: int) -> Axes:
        cells = tuple(np.nan_to_num(cell[unit]) for cell in cells_of(self.table.study))
        title = (
            self.summary.name(self.summary.units[unit], always=True) if self.summary.formula else ""
        )
        return diagrams.mosaic(
            ax, cells, self.summary.qualified(title), self.summary.against.capitalize()
        )

    def plots(self) -> dict[str, Draw]:
        def mosaic(ax: Axes) -> Axes:
            self.only_table("mosaic")
            return self.mosaic(ax, 0)

        return {"mosaic": mosaic} | ({} if self.flows is None else {"flow": self._flow})

    def _flow(self, ax: Axes) -> Axes:
        assert self.flows is not None
        for panel, test in zip(
            canvas.stack(ax, [1] * len(self.flows)), range(len(self.flows)), strict=True
        ):
            self._flow_of(test, panel)
        canvas.fit(ax, flow.WIDTH, flow.height(self.summary) * len(self.flows))
        return ax

    def _flow_of(self, test: int, ax: Axes) -> Axes:
        assert self.flows is not None
        summary = self.summary
        return flow.diagram(ax, self.flows[test], summary.pooled(), test)

    def flow_figures(self) -> list[tuple[Draw, str]]:
        caption = "The flow of subjects through {} and the reference, as STARD 2015 lays it out."
        tests = enumerate(self.summary.tests[:4] if self.flows is not None else ())
        return [(partial(self._flow_of, i), caption.format(name)) for i, name in tests]

    def figures(self) -> list[tuple[Draw, str]]:
        def of(unit: int) -> Draw:
            return lambda ax: self.mosaic(ax, unit)

        caption = "The cross-tabulation, with each cell's area in proportion to its count."
        return (
            [(of(unit), caption) for unit in self.shown()] if len(self.summary.units) <= 4 else []
        )
