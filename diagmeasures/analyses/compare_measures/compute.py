"""`compare_measures`: measures side by side, with facts computed from each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Unpack

import attrs
import numpy as np

from diagmeasures.analyses.compare_measures.compared import ComparedMeasure
from diagmeasures.analyses.compare_measures.declaration import COMPARE_MEASURES
from diagmeasures.analyses.compare_measures.result import MeasureComparison
from diagmeasures.core import catalogue, general, messages, validate
from diagmeasures.core.facts import full_name
from diagmeasures.core.lookup import DEFAULT, Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.core.table import Table, broadcast_to, each, is_simple
from diagmeasures.core.traits import traits_of
from diagmeasures.declarations.records import RecordOptions
from diagmeasures.declarations.reference import documented
from diagmeasures.design.study import Study
from diagmeasures.estimation import choosing, findings, relations
from diagmeasures.estimation.findings import EvaluationSettings
from diagmeasures.estimation.operating_characteristics import Simulation
from diagmeasures.estimation.outcomes import StudySize
from diagmeasures.inference.arrays import ignoring_float_errors
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options
from diagmeasures.records.recode.classify import load
from diagmeasures.report.tables import Tables


@documented(COMPARE_MEASURES, takes_table=True)
def compare_measures(
    formula: str | Table,
    data: Data = None,
    *,
    measures: Measures = "all",
    level: float = 0.95,
    method: choosing.Methods | Sequence[str] = None,
    prevalence: float | None = None,
    design: str | None = None,
    seed: int = 0,
    detail: bool = False,
    **options: Unpack[RecordOptions],
) -> MeasureComparison:
    """Put measures side by side: their values here, their nature, and their error rates.

    Coverage, size and power are those of `audit`, at this study's size and its observed
    sensitivity and specificity.

    Examples
    --------
    >>> table = Table(tp=23, fp=7, fn=5, tn=42)
    >>> compare_measures(table, measures="dor").to_frame()["equals"][0]
    'false_rate_odds_ratio'
    """
    record_options = Options.of(options)
    record_options.refuse(
        f"{messages.analysis('compare_measures')}, whose error rates assume simple counts,",
        *COMPARE_MEASURES.refused,
    )
    comparator = record_options.comparator
    default_design = formula.design if isinstance(formula, Table) else "cohort"
    common = choosing.CommonOptions(
        level=level, prevalence=prevalence, design=design or default_design, comparator=comparator
    )
    seed = validate.whole("seed", seed, 0)
    detail = validate.flag("detail", detail)
    variants = choosing.with_each_method(choosing.measures(measures, comparator), method)
    if isinstance(formula, Table):
        tables = Tables.of_table(formula, data, record_options, design, common.prevalence)
    else:
        study = Study(load(formula, data, record_options), common.design)
        tables = Tables.of_study(study, common.prevalence)
    settings = EvaluationSettings(
        level=common.level, prevalence=common.prevalence, design=common.design, seed=seed
    )
    rows = _compare(variants, tables.table, settings, seed)
    return MeasureComparison(tables.summary, tables, rows, settings, detail)


def _compare(
    variants: list[tuple[str, BaseMeasure]], tables: Table, settings: EvaluationSettings, seed: int
) -> list[ComparedMeasure]:
    """Return a row for each table and, within it, each named measure and method."""

    @cache
    def simulate(size: StudySize, true_rates: tuple[float, float]) -> Simulation:
        return Simulation.of(size, [true_rates], seed)

    known = [*DEFAULT.select("all"), *(measure for _, measure in variants)]
    fingerprints = {full_name(measure): relations.fingerprint(measure) for measure in known}
    rows = []
    for name, measure in track(variants, "Comparing"):
        finding = findings.find(name, measure, tables, settings)
        others = dict(fingerprints)
        fingerprint = others.pop(full_name(measure))
        equal, monotone = relations.relate(fingerprint, others)
        nature = catalogue.nature_of(measure)
        question = catalogue.question(measure, DEFAULT.sets)
        for unit, table in enumerate(each(tables)):
            row = ComparedMeasure(
                unit=unit,
                measure=measure,
                name=name,
                method=finding.method,
                estimate=finding.values["estimate"][unit],
                lower=finding.values["lower"][unit],
                upper=finding.values["upper"][unit],
                nature=nature,
                question=question,
                prominence=catalogue.prominence(measure.name, DEFAULT.sets),
                null=np.nan if nature.null is None else nature.null,
                equals=equal,
                monotone_function_of=monotone,
                notes=finding.notes[unit],
            )
            if finding.method:  # else the measure could not be computed
                row = _with_error_rates(row, table, simulate, settings.level)
            rows.append(row)
    return sorted(rows, key=lambda row: row.unit)


@ignoring_float_errors()
def _with_error_rates(
    row: ComparedMeasure,
    table: Table,
    simulate: Callable[[StudySize, tuple[float, float]], Simulation],
    level: float,
) -> ComparedMeasure:
    """Return the row with its value at chance, and its error rates in a study like this table."""
    at_chance = general.chance_value(row.measure, broadcast_to(table, (1,)))
    row = attrs.evolve(row, null=np.ravel(at_chance)[0])
    study = table.study
    diseased = float(study.diseased)
    healthy = float(study.healthy)
    if min(diseased, healthy) < 1 or not is_simple(table):
        note = "Error rates need simple counts of both diseased and healthy subjects."
        return attrs.evolve(row, notes=(*row.notes, note))

    # A true rate of 0 or 1 would make every study alike and every method look perfect.
    sensitivity = float(np.clip(study.tp, 0.5, diseased - 0.5) / diseased)
    specificity = float(np.clip(study.tn, 0.5, healthy - 0.5) / healthy)
    notes = list(row.notes)
    if study.tp in (0, diseased) or study.tn in (0, healthy):
        notes.append("Error rates take a rate of 0% or 100% as half a subject short of it.")

    size = StudySize(round(diseased), round(healthy))
    if traits_of(row.measure).moves_with_prevalence:
        if table.origin.target is None:
            size = attrs.evolve(size, cohort=table.design == "cohort")
        else:
            size = attrs.evolve(size, target_prevalence=float(table.origin.target))
    (characteristics,) = simulate(size, (sensitivity, specificity)).run(row.measure, level)
    if characteristics.computed == "simulated" or np.isnan(characteristics.size):
        notes.append(characteristics.note)
    return attrs.evolve(row, characteristics=characteristics, notes=tuple(notes))
