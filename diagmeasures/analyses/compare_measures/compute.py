"""`compare_measures`: measures side by side, with facts computed from each."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Unpack

import attrs
import numpy as np

from diagmeasures.analyses.compare_measures.compared import Compared
from diagmeasures.analyses.compare_measures.result import MeasureComparison
from diagmeasures.core import catalogue, general, validate
from diagmeasures.core.facts import full_name
from diagmeasures.core.lookup import DEFAULT, Measures
from diagmeasures.core.progress import track
from diagmeasures.core.table import Table, each, is_simple, spread
from diagmeasures.core.traits import traits_of
from diagmeasures.design.study import Study
from diagmeasures.estimation import choosing, findings, relations
from diagmeasures.estimation.findings import EvaluationSettings
from diagmeasures.estimation.operating_characteristics import Simulation
from diagmeasures.estimation.outcomes import Plan
from diagmeasures.inference.arrays import ignoring_float_errors
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import DESIGN_OPTIONS, Options, RecordOptions
from diagmeasures.records.recode.classify import load
from diagmeasures.report.tables import Tables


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

    It is called like `evaluate`. ``method`` may also be a list, or ``"all"``, to set one
    measure's methods side by side. Coverage, size and power are those of `audit`, at this
    study's size and its observed sensitivity and specificity. Of many measures, one of each
    family is printed, unless you ask for ``detail``.

    Examples
    --------
    >>> table = Table(tp=23, fp=7, fn=5, tn=42)
    >>> compare_measures(table, measures="dor").to_frame()["equals"][0]
    'false_rate_odds_ratio'
    """
    given = Options.of(options)
    given.refuse("compare_measures, whose error rates assume simple counts,", *DESIGN_OPTIONS)
    usual = formula.design if isinstance(formula, Table) else "cohort"
    common = choosing.Common(
        level=level, prevalence=prevalence, design=design or usual, comparator=given.comparator
    )
    seed, detail = validate.whole("seed", seed, 0), validate.flag("detail", detail)
    variants = choosing.with_each_method(choosing.measures(measures, given.comparator), method)
    if isinstance(formula, Table):
        tables = Tables.of_table(formula, data, given, design, common.prevalence)
    else:
        study = Study(load(formula, data, given), common.design)
        tables = Tables.of_study(study, common.prevalence)
    settings = EvaluationSettings(
        level=common.level, prevalence=common.prevalence, design=common.design, seed=seed
    )
    everybody = [*DEFAULT.select("all"), *(measure for _, measure in variants)]
    prints = {full_name(measure): relations.fingerprint(measure) for measure in everybody}
    simulation, rows = cache(lambda design, truth: Simulation.of(design, [truth], seed)), []
    for name, measure in track(variants, "Comparing"):
        found = findings.find(name, measure, tables.table, settings)
        others = {key: x for key, x in prints.items() if key != full_name(measure)}
        equal, monotone = relations.relate(prints[full_name(measure)], others)
        nature, question = catalogue.facts(measure), catalogue.question(measure, DEFAULT.sets)
        for unit, table in enumerate(each(tables.table)):
            estimate, lower, upper = (found.values[x][unit] for x in ("estimate", "lower", "upper"))
            row = Compared(
                unit=unit,
                source=measure,
                measure=name,
                method=found.method,
                estimate=estimate,
                lower=lower,
                upper=upper,
                nature=nature,
                question=question,
                prominence=catalogue.prominence(measure.name, DEFAULT.sets),
                null=np.nan if nature.null is None else nature.null,
                equals=equal,
                monotone_function_of=monotone,
                notes=found.notes[unit],
            )
            rows.append(
                _with_behaviour(row, table, simulation, common.level) if found.method else row
            )
    return MeasureComparison(
        tables.summary, tables, sorted(rows, key=lambda x: x.unit), settings, detail
    )


@ignoring_float_errors()
def _with_behaviour(
    row: Compared,
    table: Table,
    simulation: Callable[[Plan, tuple[float, ...]], Simulation],
    level: float,
) -> Compared:
    measure, study = row.source, table.study
    row = attrs.evolve(row, null=np.ravel(general.chance_value(measure, spread(table, (1,))))[0])
    diseased, healthy = float(study.diseased), float(study.healthy)
    if min(diseased, healthy) < 1 or not is_simple(table):
        note = "Error rates need simple counts of both diseased and healthy subjects."
        return attrs.evolve(row, notes=(*row.notes, note))
    truth, notes = [], []
    for hits, size in ((study.tp, diseased), (study.tn, healthy)):
        # A true rate of 0 or 1 would make every study alike and every method look perfect.
        truth.append(float(np.clip(hits, 0.5, size - 0.5) / size))
        if hits in (0, size):
            notes = ["Error rates take a rate of 0% or 100% as half a subject short of it."]
    moves, target = traits_of(measure).moves_with_prevalence, None
    if moves and table.origin.target is not None:
        target = float(table.origin.target)
    cohort = moves and target is None and table.design == "cohort"
    plan = Plan(round(diseased), round(healthy), cohort, target)
    (found,) = simulation(plan, tuple(truth)).run(measure, level)
    if found.computed == "simulated" or np.isnan(found.size):
        notes.append(found.note)
    return attrs.evolve(row, behaviour=found, notes=(*row.notes, *notes))
