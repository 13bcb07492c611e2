"""`tabulate`: from records and a formula to tables."""

from __future__ import annotations

from typing import Unpack

from diagmeasures.analyses.tabulate.declaration import TABULATE
from diagmeasures.analyses.tabulate.result import Tabulation
from diagmeasures.core import validate
from diagmeasures.declarations.records import RecordOptions
from diagmeasures.declarations.reference import documented
from diagmeasures.design.study import Study
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options
from diagmeasures.records.recode.classify import load
from diagmeasures.report.tables import Tables


@documented(TABULATE)
def tabulate(
    formula: str, data: Data, *, design: str = "cohort", **options: Unpack[RecordOptions]
) -> Tabulation:
    """Count the records into a 2x2 table for each test and group, and account for every row.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> dm.tabulate("result ~ truth", dm.example("breast")).table
    Table(tp=23, fp=7, fn=5, tn=42)
    """
    validate.choice("design", design, validate.DESIGNS)
    records = load(formula, data, Options.of(options))
    tables = Tables.of_study(Study(records, design))
    return Tabulation(tables.summary, tables)
