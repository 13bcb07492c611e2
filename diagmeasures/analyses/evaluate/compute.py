"""`evaluate`: measures with intervals and tests, from records or from a table."""

from __future__ import annotations

from functools import partial
from typing import Unpack

import attrs
import numpy as np

from diagmeasures.analyses.evaluate import corrected
from diagmeasures.analyses.evaluate.declaration import EVALUATE
from diagmeasures.analyses.evaluate.outcome import Outcome
from diagmeasures.analyses.evaluate.result import Evaluation
from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError
from diagmeasures.core.lookup import DEFAULT, Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.core.table import Table, at_prevalence
from diagmeasures.declarations.records import RecordOptions
from diagmeasures.declarations.reference import documented
from diagmeasures.design.reference import Rates, ReferenceAccuracy
from diagmeasures.design.study import Study
from diagmeasures.estimation import choosing, findings
from diagmeasures.estimation.findings import EvaluationSettings, Finding
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options
from diagmeasures.records.recode.classify import load
from diagmeasures.records.vocabulary import EQUIVOCAL
from diagmeasures.report.tables import Tables


@documented(EVALUATE, takes_table=True)
def evaluate(
    formula: str | Table,
    data: Data = None,
    *,
    measures: Measures = "default",
    level: float = 0.95,
    method: choosing.Methods = None,
    null: choosing.Nulls = None,
    alternative: str = "two-sided",
    prevalence: float | None = None,
    design: str | None = None,
    seed: int | None = None,
    reference_accuracy: Rates = None,
    detail: bool = False,
    **options: Unpack[RecordOptions],
) -> Evaluation:
    """Judge one or more tests against a reference standard.

    Without ``design``, records are a cohort and a `Table` keeps its own design.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> result = dm.evaluate("result ~ truth", dm.example("breast"))
    >>> print(result.table)
    Table(tp=23, fp=7, fn=5, tn=42)
    """
    record_options = Options.of(options)
    default_design = formula.design if isinstance(formula, Table) else "cohort"
    common = choosing.CommonOptions(
        level=level,
        prevalence=prevalence,
        design=design or default_design,
        comparator=record_options.comparator,
    )
    validate.choice("alternative", alternative, validate.ALTERNATIVES)
    chosen = choosing.measures(measures, record_options.comparator)
    chosen = choosing.with_methods(chosen, method, seed)
    settings = EvaluationSettings(
        level=common.level,
        alternative=alternative,
        prevalence=common.prevalence,
        design=common.design,
        seed=seed,
    )
    nulls = choosing.nulls(null, chosen)
    accuracy = ReferenceAccuracy.of(reference_accuracy, record_options, common.design)
    request = _Request(chosen, nulls, settings, method)

    if isinstance(formula, Table):
        tables = Tables.of_table(formula, data, record_options, design, common.prevalence)
        if accuracy is not None:
            tables = corrected.of_counts(tables, accuracy)
        outcome = request.at_prevalence_of(formula).on_tables(tables)
    else:
        study = Study(load(formula, data, record_options), common.design, accuracy)
        outcome = request.on_study(study)

    # A measure without a method has failed, so it might have had a test.
    may_have_test = any(finding.test or not finding.method for finding in outcome.findings)
    if alternative != "two-sided" and not may_have_test:
        raise OptionError(
            f"{messages.option('alternative')} applies to a test, but none of these measures has "
            "one until you give a null.",
            f"Give one in {messages.option('null')}, or leave the alternative out.",
            option="alternative",
        )
    outcome = attrs.evolve(outcome, detail=validate.flag("detail", detail))
    return Evaluation(outcome.summary, outcome)


def evaluate_study(
    study: Study,
    measures: Measures,
    method: choosing.Methods,
    level: float,
    prevalence: float | None,
) -> Evaluation:
    """Return the evaluation of records that another analysis has classified itself."""
    chosen = choosing.with_methods(choosing.measures(measures), method)
    settings = EvaluationSettings(level=level, prevalence=prevalence)
    outcome = _Request(chosen, [None] * len(chosen), settings, method).on_study(study)
    return Evaluation(outcome.summary, outcome)


@attrs.frozen
class _Request:
    """The measures to evaluate, each with its null, and the settings that they share."""

    measures: list[BaseMeasure]
    nulls: list[float | None]
    settings: EvaluationSettings
    method: choosing.Methods = None  # as it was asked for

    def at_prevalence_of(self, table: Table) -> _Request:
        """Return the request with the one prevalence that a table was given, if it has none."""
        target = table.origin.target
        if self.settings.prevalence is not None or target is None or target.ndim:
            return self
        return attrs.evolve(self, settings=attrs.evolve(self.settings, prevalence=float(target)))

    def on_tables(self, tables: Tables) -> Outcome:
        return Outcome(tables, self.findings(tables.table), self.settings)

    def on_study(self, study: Study, pooled: bool = False) -> Outcome:
        tables = Tables.of_study(study, self.settings.prevalence, pooled)
        tables = corrected.flag_negative_cell(tables)
        pool = partial(self.on_study, study, pooled=True) if tables.summary.groups else None
        estimated = self.findings(tables.table)
        return Outcome(tables, estimated, self.settings, pool, self._scenarios(study, pooled))

    def findings(self, table: Table) -> list[Finding]:
        named = zip(choosing.names(self.measures), self.measures, self.nulls, strict=True)
        all_findings = []
        for name, measure, null in track(list(named), "Evaluating"):
            finding = findings.find(name, measure, table, self.settings, null)
            finding = corrected.restore_negative_cell(finding, table, self.settings.level)
            all_findings.append(
                finding.noting(choosing.missing_method_note(self.method, measure.method))
            )
        return all_findings

    def _scenarios(self, study: Study, pooled: bool) -> dict[str, list[Finding]]:
        """Return the headline measures, had the excluded equivocal results counted each way."""
        options = study.records.options
        has_equivocal = any(np.any(x == EQUIVOCAL) for x in study.records.results.values())
        names = DEFAULT.sets.get("agreement_headline" if options.comparator else "headline", [])
        if not has_equivocal or options.equivocal_as != "exclude" or not names:
            return {}
        chosen = {measure.name: measure for measure in self.measures}
        headline = [chosen.get(name) or DEFAULT.get_measure(name) for name in names]
        request = _Request(headline, [None] * len(headline), self.settings)
        scenarios = {}
        for way in ("positive", "negative"):
            table = study.tables(equivocal_as=way, pooled=pooled)
            scenarios[way] = request.findings(at_prevalence(table, self.settings.prevalence))
        return scenarios
