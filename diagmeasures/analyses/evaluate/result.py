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
from diagmeasures.core import messages
from diagmeasures.core.errors import OptionError, listing, suggest
from diagmeasures.core.facts import full_name
from diagmeasures.core.lookup import DEFAULT
from diagmeasures.core.table import Table
from diagmeasures.estimation.findings import Finding
from diagmeasures.inference.arrays import Floats
from diagmeasures.report.document import Block
from diagmeasures.report.plots.canvas import Plot
from diagmeasures.report.result import Export, RecordsResult, Report
from diagmeasures.report.rows import Rows


class UnknownRow(OptionError, KeyError):
    """A result was indexed by a name that is not that of one of its measures."""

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
        """Return the findings with this name in the frame, or else those of a measure so called."""
        name = DEFAULT.spelled(name)
        findings = self._outcome.findings
        if exact := [finding for finding in findings if name == finding.name]:
            return exact
        return [
            x
            for x in findings
            if name in (x.measure.name, full_name(x.measure), *x.measure.aliases)
        ]

    def __getitem__(self, name: str) -> Row:
        matches = self._matches(name)
        if len(matches) != 1:
            names = [finding.name for finding in self._outcome.findings]
            raise UnknownRow(
                f"This result has no single measure {name!r}.{suggest(str(name), names)}",
                f"It has {listing(names, most=12)}; choose others, as with "
                f"{messages.option('measures', 'all')}.",
                option="measures",
            )
        finding = matches[0]
        shape = self._outcome.tables.shape
        notes = np.array([" ".join(x) for x in finding.notes], dtype=object).reshape(shape)[()]
        values = {key: x.reshape(shape)[()].copy() for key, x in finding.values.items()}
        return Row(measure=finding.name, method=finding.method, note=notes, **values)

    def __contains__(self, name: object) -> bool:
        return bool(self._matches(name))

    __iter__ = None  # or Python would iterate by calling result[0]

    def to_frame(self) -> pd.DataFrame:
        """A row for each test, group and measure."""
        return super().to_frame()

    def _tidy_rows(self) -> Rows:
        return self._keyed_rows(self._outcome, self._outcome.tables.cell_columns())

    def _keyed_rows(self, outcome: Outcome, cells: Mapping[str, ArrayLike]) -> Rows:
        units = range(len(self._summary.units))
        rows = outcome.rows(units, cells)
        keys = self._summary.key_columns(np.arange(len(units)).repeat(len(outcome.findings)))
        return attrs.evolve(rows, columns=[*keys, *rows.columns])

    def _blocks(self) -> list[Block]:
        if side_by_side.applies(self._outcome):
            return side_by_side.blocks(self._outcome)
        return printed.blocks(self._outcome)

    def _plots(self) -> dict[str, Plot]:
        return plots.plots(self._outcome)

    def _report(self) -> Report:
        return full_report.report(self._outcome)

    def _export(self) -> Export:
        outcome = self._outcome
        frames = {}
        if outcome.pool is not None:
            frames["overall"] = self.overall.to_frame()
        scenarios = []
        for way, findings in outcome.scenarios.items():
            rows = self._keyed_rows(attrs.evolve(outcome, findings=findings), cells={})
            scenarios.append(rows.frame().assign(equivocal_as=way))
        if scenarios:
            frames["equivocal"] = pd.concat(scenarios, ignore_index=True)
        return Export(settings=attrs.asdict(outcome.settings), frames=frames)
