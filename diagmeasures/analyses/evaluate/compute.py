"""`evaluate`: measures with intervals and tests, from records or from a table."""

from functools import partial
from typing import Any, Unpack

import attrs
import numpy as np

from diagmeasures.analyses.evaluate.result import Evaluation, Finding, Settings
from diagmeasures.analyses.tabulate import compute as tabulation
from diagmeasures.analyses.tabulate.result import Tabulation
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.registry import DEFAULT
from diagmeasures.core.table import Table
from diagmeasures.measuring import choosing, findings
from diagmeasures.records.meaning.classify import Records, load
from diagmeasures.records.options import Options, RecordOptions
from diagmeasures.records.vocabulary import EQUIVOCAL
from diagmeasures.study import cells


def evaluate(
    formula: str | Table,
    data: Any = None,
    *,
    measures: Any = "default",
    level: float = 0.95,
    method: Any = None,
    null: Any = None,
    alternative: str = "two-sided",
    prevalence: float | None = None,
    design: str | None = None,
    seed: int | None = None,
    **options: Unpack[RecordOptions],
) -> Evaluation:
    """Judge one or more tests against a reference standard.

    Parameters
    ----------
    formula
        Such as ``"result ~ truth"`` or ``"rapid + elisa ~ pcr | site"``; or a `Table`.
    data
        A path, or a frame of pandas, Polars, Arrow, DuckDB, Dask or PySpark. It is not changed.
    measures
        A name, alias, set or measure, or a list of those.
    level
        The confidence level of the two-sided intervals.
    method
        One name, for each chosen measure that has it; or a dict by measure.
    null
        Values to test against, as a dict by measure. Without one, no association is tested.
    alternative
        ``"two-sided"``, ``"greater"`` or ``"less"``. It affects only the tests.
    prevalence
        Report for a population of this prevalence, with the uncertainty of the study.
    design
        ``"cohort"`` or ``"case-control"``. By default a cohort, or a table's own design.
    seed
        For ``method="bootstrap"``; 0 by default.
    **options
        About the records: ``positive``, ``negative``, ``equivocal``, ``missing``,
        ``equivocal_as``, ``counts``, ``weights``, ``cluster``, ``verification``,
        ``comparator``, and those of `read`.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> result = dm.evaluate("result ~ truth", dm.example("breast"))
    >>> print(result.table)
    Table(tp=23, fp=7, fn=5, tn=42)
    """
    given = Options.of(options)
    usual = formula.design if isinstance(formula, Table) else "cohort"
    common = choosing.Common(
        level=level, prevalence=prevalence, design=design or usual, comparator=given.comparator
    )
    validate.choice("alternative", alternative, validate.ALTERNATIVES)
    chosen = choosing.with_methods(choosing.measures(measures, given.comparator), method, seed)
    settings = Settings(
        level=common.level,
        alternative=alternative,
        prevalence=common.prevalence,
        design=common.design,
        seed=seed,
    )
    job = _Job(chosen, choosing.nulls(null, chosen), settings)
    if isinstance(formula, Table):
        if formula._study is not None and prevalence is None and not np.ndim(formula._target):
            job = attrs.evolve(
                job, settings=attrs.evolve(settings, prevalence=float(formula._target))
            )
        tables = tabulation.of_table(formula, data, given, design, common.prevalence)
        result = Evaluation(tables, job.findings(tables), job.settings)
    else:
        records = load(formula, data, given)
        result = job.on_records(records, tabulation.verification_cautions(records))
    if alternative != "two-sided" and not any(
        found.test or not found.method for found in result._findings
    ):
        raise OptionError(
            "alternative applies to a test, but none of these measures has one until you give a "
            "null."
        )
    return result


@attrs.frozen
class _Job:
    measures: list[BaseMeasure]
    nulls: list[float | None]
    settings: Settings

    def findings(self, tables: Tabulation) -> list[Finding]:
        named = zip(choosing.names(self.measures), self.measures, self.nulls, strict=True)
        return [
            findings.find(name, m, tables._tables, self.settings, null) for name, m, null in named
        ]

    def on_records(self, records: Records, notes: list[str]) -> Evaluation:
        count = partial(
            tabulation.of_records, records, self.settings.design, self.settings.prevalence
        )
        tables, scenarios = count(notes=notes), {}
        doubtful = any(np.any(result == EQUIVOCAL) for result in records.results.values())
        if doubtful and records.options.equivocal_as == "exclude":
            names = DEFAULT._sets.get(
                "agreement_headline" if records.options.comparator else "headline", []
            )
            chosen = {measure.name: measure for measure in self.measures}
            headline = [chosen.get(name) or DEFAULT.get_measure(name) for name in names]
            job = _Job(headline, [None] * len(headline), self.settings)
            scenarios = {
                x: job.findings(count(equivocal_as=x)) for x in ("positive", "negative") if headline
            }
        pooled = (
            partial(self.on_records, cells.pooled(records), notes) if tables._study.groups else None
        )
        return Evaluation(tables, self.findings(tables), self.settings, pooled, scenarios)
