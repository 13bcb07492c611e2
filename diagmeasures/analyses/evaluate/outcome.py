"""The numbers of an evaluation, and their tidy rows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import chain

import attrs
import numpy as np
from numpy.typing import ArrayLike

from diagmeasures.core.table import is_simple
from diagmeasures.estimation.findings import EvaluationSettings, Finding
from diagmeasures.inference.arrays import Flags, Floats
from diagmeasures.report import numbers
from diagmeasures.report.rows import Column, Rows, label_column, notes_column
from diagmeasures.report.summary import Summary
from diagmeasures.report.tables import Tables
from diagmeasures.report.wording import label_of, shown_as


@attrs.frozen(eq=False, slots=False)
class Outcome:
    """Each measure on each table. A table's position is that of its unit in the summary."""

    tables: Tables
    findings: list[Finding]  # one for each measure
    settings: EvaluationSettings
    pool: Callable[[], Outcome] | None = None  # evaluates all groups together, if there are groups
    # The headline measures with equivocal results counted as "positive", and as "negative".
    scenarios: dict[str, list[Finding]] = attrs.Factory(dict)
    detail: bool = False  # whether several tables are each shown in full

    @property
    def summary(self) -> Summary:
        return self.tables.summary

    @cached_property
    def overall(self) -> Outcome:
        """The outcome with all groups pooled, which is computed only if it is asked for."""
        return self if self.pool is None else attrs.evolve(self.pool(), detail=self.detail)

    def rows(self, units: range, cells: Mapping[str, ArrayLike] | None = None) -> Rows:
        """Return a row for each of these tables and then each measure, without the key columns.

        `cells` adds columns that have one value for each of the tables.
        """
        findings = self.findings
        chosen = slice(units.start, units.stop)

        def values(name: str) -> Floats:
            return np.column_stack([finding.values[name][chosen] for finding in findings]).ravel()

        def column(
            name: str, heading: str, show: numbers.Format | list[numbers.Format], shown: Flags
        ) -> Column:
            return Column(name, heading, show, values=values(name), shown=shown)

        estimates = values("estimate")
        formats = [shown_as(finding.measure) for finding in findings] * len(units)
        is_defined = ~np.isnan(estimates)
        has_test = np.tile([bool(finding.test) for finding in findings], len(units))
        is_tested = is_defined & has_test
        notes_by_table = zip(*(finding.notes[chosen] for finding in findings), strict=True)
        columns = [
            label_column("Measure", [label_of(x.measure) for x in findings] * len(units)),
            Column("measure", values=[finding.name for finding in findings] * len(units)),
            Column(
                "estimate",
                "Estimate",
                formats,
                values=estimates,
                limits=("lower", "upper"),
                limits_shown=[not finding.fixed for finding in findings] * len(units),
            ),
            column("std_error", "Std. error", formats, is_defined),
            Column("lower", values=values("lower")),
            Column("upper", values=values("upper")),
            column("null", "Null", formats, is_tested),
            column("statistic", "Chi-square", _four_digits, is_tested),
            column("p_value", "p", numbers.p_value, is_tested),
            Column("method", "Method", values=[x.method for x in findings] * len(units)),
            notes_column(chain.from_iterable(notes_by_table)),
        ]
        for name, cell in (cells or {}).items():
            columns.append(Column(name, values=np.repeat(cell, len(findings))))
        if not is_simple(self.tables.table):
            columns += [
                Column(
                    "design_effect", "Deff", numbers.design_effect, values=values("design_effect")
                ),
                Column("df", "df", numbers.degrees_of_freedom, values=values("df")),
            ]
        return Rows(columns, level=self.settings.level)


def _four_digits(value: float) -> str:
    return numbers.number(value, more=1)
