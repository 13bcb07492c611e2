"""The 2x2 tables of an analysis, with how they are named, printed and drawn."""

from __future__ import annotations

from functools import partial

import attrs
import numpy as np
from numpy.typing import ArrayLike

from diagmeasures.core import messages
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
from diagmeasures.report.document import Block, Grid, Heading, text_if_any
from diagmeasures.report.plots import canvas, diagrams, flow
from diagmeasures.report.plots.canvas import Axes, Plot
from diagmeasures.report.summary import Summary, Unit

MOST_SHOWN = 20  # of an array of tables; every group of records is shown
_MOST_FIGURES = 4  # of one kind, in a report


@attrs.frozen(eq=False)
class Tables:
    """The table of each test in each group, with the summary that names them."""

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
        if pooled:
            summary = summary.pooled()
        shape = () if summary.is_single else table.shape
        records = study.records
        flows = np.array([counts.crossed(records, x).sum(axis=0) for x in records.results.values()])
        observed = study.observed(pooled=pooled)
        return cls(summary, at_prevalence(table, prevalence), shape, observed, flows)

    @classmethod
    def of_table(
        cls,
        table: Table,
        data: Data,
        options: Options,
        design: str | None,
        prevalence: float | None,
    ) -> Tables:
        """Return a user's own `Table` as tables. `data` and `options` are only checked."""
        _refuse_record_options(data, options)
        if design is not None and design != table.design:
            if table.design != "cohort" or not is_simple(table):
                raise OptionError(
                    f"{messages.option('design', design)} contradicts the table's own design.",
                    "Leave it out.",
                    option="design",
                )
            table = at_prevalence(unchecked(cells_of(table.study), design), table.origin.target)
        if not table.tp.size:
            raise OptionError("The Table's arrays are empty.", "Give at least one table.")
        flat = take(table, np.arange(table.tp.size))
        notes = []
        if is_simple(table) and any(np.any(cell % 1) for cell in cells_of(flat.study)):
            notes.append(
                "Some counts are not whole numbers; intervals treat them as numbers of subjects."
            )
        summary = Summary(units=[Unit("table")] * len(flat.tp), options=options, notes=notes)
        return cls(summary, at_prevalence(flat, prevalence), table.shape)

    def as_shaped(self) -> Table:
        """Return the tables in the shape in which the user sees them."""
        positions = np.arange(len(self.summary.units)).reshape(self.shape)
        return take(self.table.study, positions[()])

    def cell_columns(self) -> dict[str, ArrayLike]:
        """Return the four cells by name, as integers if they are all whole."""
        cells = np.array(cells_of(self.table.study))
        if not np.any(cells % 1):
            cells = cells.astype(np.int64)
        return dict(zip(CELLS, cells, strict=True))

    def title(self) -> Heading:
        summary = self.summary
        if not summary.formula:
            return Heading(f"The test against its {summary.against}")
        verb = "compared with" if summary.options.comparator else "judged against"
        tests = ", ".join(summary.tests)
        return Heading(f"{tests} {verb} the {summary.against} {summary.reference}")

    def shown(self) -> range:
        """Return the units that are printed and drawn."""
        count = len(self.summary.units)
        return range(count if self.summary.formula else min(count, MOST_SHOWN))

    def name(self, unit: int) -> str:
        if not self.summary.formula:
            return f"Table {unit + 1}"
        return self.summary.name(self.summary.units[unit])

    def opening(self, unit: int, preamble: list[str]) -> list[Block]:
        """Return a unit's heading, account and cross-tabulation. The first has the preamble."""
        account = [self.summary.account_line(unit)] if self.summary.accounts else []
        if self.summary.is_single:
            return [*text_if_any([*preamble, *account]), self.crosstab(unit)]
        blocks = text_if_any(preamble) if unit == 0 else []
        return [*blocks, Heading(self.name(unit)), *text_if_any(account), self.crosstab(unit)]

    def account_lines(self) -> list[str]:
        """Return each test's account over all groups, or one line if they do not differ."""
        if not self.summary.accounts:
            return []
        pooled = self.summary.pooled()
        if np.all(np.equal(pooled.accounts, pooled.accounts[0])):
            return [pooled.account_line(0)]
        return [
            pooled.account_line(unit).replace(":", f" for {test}:", 1)
            for unit, test in enumerate(pooled.tests)
        ]

    def counted(self, unit: int) -> Floats:
        """Return the cells before any correction, and any unverified as `Study.observed` does."""
        if self.observed is None:
            return np.array([cell[unit] for cell in cells_of(self.table.study)])
        cells: Floats = self.observed[unit]
        return cells

    def crosstab(self, unit: int) -> Grid:
        """Return the results against the reference, as they were counted, with their totals."""
        against = self.summary.against.capitalize()
        observed = self.counted(unit)
        cells = np.reshape(observed[:4], (2, 2))
        header = ["", f"{against} positive", f"{against} negative"]
        if len(observed) > len(CELLS):
            cells = np.column_stack([cells, observed[4:6]])
            header.append("Not verified")
        header.append("Total")

        cells = np.vstack([cells, cells.sum(axis=0)])
        body = [[*map(numbers.count, row), numbers.count(row.sum())] for row in cells]
        if not self.summary.options.comparator:
            for position, name in enumerate(CELLS):
                row, column = divmod(position, 2)
                width = len(body[-1][column])  # of the total, so that the names line up
                body[row][column] = f"({name})  {body[row][column]:>{width}}"
        names = ("Test positive", "Test negative", "Total")
        rows = [[name, *texts] for name, texts in zip(names, body, strict=True)]
        if untested := observed[6:].sum():
            rows.append(["Not tested, but used", "", "", numbers.count(untested), ""])
        return Grid.of_numbers(header, rows)

    def only_table(self, kind: str) -> None:
        """Refuse this kind of plot unless there is just one table."""
        if len(self.summary.units) > 1:
            raise OptionError(
                f"The {kind} plot shows one table, but this result has {len(self.summary.units)}.",
                "Analyse one test without groups for it.",
                option="kind",
            )

    def plots(self) -> dict[str, Plot]:
        plots = {"mosaic": Plot(self._draw_only_mosaic)}
        if self.flows is not None:
            plots["flow"] = Plot(self._draw_all_flows)
        return plots

    def flow_figures(self) -> list[Plot]:
        """Return a report's flow diagram for each of the first few tests."""
        if self.flows is None:
            return []
        return [
            Plot(
                partial(self._draw_flow, position),
                f"The flow of subjects through {test} and the reference, as STARD 2015 lays it "
                "out.",
            )
            for position, test in enumerate(self.summary.tests[:_MOST_FIGURES])
        ]

    def mosaic_figures(self) -> list[Plot]:
        """Return a report's mosaic for each table, if there are only a few."""
        if len(self.summary.units) > _MOST_FIGURES:
            return []
        caption = "The cross-tabulation, with each cell's area in proportion to its count."
        return [Plot(partial(self._draw_mosaic, unit), caption) for unit in self.shown()]

    def _draw_only_mosaic(self, ax: Axes) -> Axes:
        self.only_table("mosaic")
        return self._draw_mosaic(0, ax)

    def _draw_mosaic(self, unit: int, ax: Axes) -> Axes:
        summary = self.summary
        cells = tuple(np.nan_to_num(cell[unit]) for cell in cells_of(self.table.study))
        title = summary.name(summary.units[unit], always=True) if summary.formula else ""
        return diagrams.mosaic(ax, cells, summary.qualified(title), summary.against.capitalize())

    def _draw_all_flows(self, ax: Axes) -> Axes:
        test_count = len(self.summary.tests)
        for test, panel in enumerate(canvas.stack(ax, [1] * test_count)):
            self._draw_flow(test, panel)
        canvas.fit(ax, flow.WIDTH, flow.height(self.summary) * test_count)
        return ax

    def _draw_flow(self, test: int, ax: Axes) -> Axes:
        assert self.flows is not None
        return flow.diagram(ax, self.flows[test], self.summary.pooled(), test)


def _refuse_record_options(data: Data, options: Options) -> None:
    unused = [name for name in options.changed() if name != "comparator"]
    if data is not None:
        unused.insert(0, "data")
    if unused:
        raise OptionError(
            f"{listing(map(messages.option, unused))} applies to a formula, but a Table is already "
            "counted.",
            "Leave it out.",
            option=unused[0],
        )
