"""What `evaluate` found, as its wording and plots need it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import attrs

from diagmeasures.estimation.findings import EvaluationSettings, Finding
from diagmeasures.report.summary import Summary
from diagmeasures.report.tables import Tables


@attrs.frozen(eq=False, slots=False)
class Outcome:
    tables: Tables
    findings: list[Finding]
    settings: EvaluationSettings
    pool: Callable[[], Outcome] | None = None  # if there are groups
    scenarios: dict[str, list[Finding]] = attrs.Factory(dict)  # with equivocal results counted
    detail: bool = False  # whether several tables are each shown in full

    @property
    def summary(self) -> Summary:
        return self.tables.summary

    @cached_property
    def overall(self) -> Outcome:
        return self if self.pool is None else attrs.evolve(self.pool(), detail=self.detail)
