"""`compare_measures`: measures side by side, with facts computed from each."""

from functools import cache
from typing import Any, Unpack

import attrs
import numpy as np

from diagmeasures.analyses.audit import compute as auditing
from diagmeasures.analyses.compare_measures.result import MeasureComparison
from diagmeasures.analyses.evaluate.result import Settings
from diagmeasures.analyses.tabulate import compute as tabulation
from diagmeasures.core import catalogue, general, validate
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.core.registry import DEFAULT
from diagmeasures.core.table import Table
from diagmeasures.measuring import choosing, findings, relations
from diagmeasures.measuring.outcomes import Design
from diagmeasures.records.meaning.classify import load
from diagmeasures.records.options import Options, RecordOptions


def compare_measures(
    formula: str | Table,
    data: Any = None,
    *,
    measures: Any = "all",
    level: float = 0.95,
    method: Any = None,
    prevalence: float | None = None,
    design: str | None = None,
    seed: int = 0,
    **options: Unpack[RecordOptions],
) -> MeasureComparison:
    """Put measures side by side: their values here, their nature, and their error rates.

    It is called like `evaluate`. ``method`` may also be a list, or ``"all"``, to set one
    measure's methods side by side. Coverage, size and power are those of `audit`, at this
    study's size and its observed sensitivity and specificity.

    Examples
    --------
    >>> table = Table(tp=23, fp=7, fn=5, tn=42)
    >>> compare_measures(table, measures="dor").to_frame()["equals"][0]
    'false_rate_odds_ratio'
    """
    given = Options.of(options)
    given.refuse(
        "compare_measures, whose error rates assume simple counts,",
        "weights",
        "cluster",
        "verification",
    )
    usual = formula.design if isinstance(formula, Table) else "cohort"
    common = choosing.Common(
        level=level, prevalence=prevalence, design=design or usual, comparator=given.comparator
    )
    seed = validate.whole("seed", seed, 0)
    variants = auditing.with_each_method(choosing.measures(measures, given.comparator), method)
    if isinstance(formula, Table):
        tables = tabulation.of_table(formula, data, given, design, common.prevalence)
    else:
        records = load(formula, data, given)
        tables = tabulation.of_records(
            records,
            common.design,
            common.prevalence,
            notes=tabulation.verification_cautions(records),
        )
    settings = Settings(
        level=common.level, prevalence=common.prevalence, design=common.design, seed=seed
    )
    registered = {measure._full_name: measure for measure in DEFAULT._select("all")}
    prints = {
        name: relations.fingerprint(m)
        for name, m in (registered | {m._full_name: m for _, m in variants}).items()
    }
    trial = cache(lambda design, truth: auditing.Trial.of(design, [truth], seed))
    rows: list[dict[str, Any]] = []
    for name, measure in track(variants, "Comparing"):
        found = findings.find(name, measure, tables._tables, settings)
        others = {key: x for key, x in prints.items() if key != measure._full_name}
        equal, monotone = relations.relate(prints[measure._full_name], others)
        facts = catalogue.facts(measure) | {
            "equals": ", ".join(equal),
            "monotone_function_of": ", ".join(monotone),
        }
        for unit, table in enumerate(tables._tables._each()):
            row = {"unit": unit, "source": measure, "measure": name, "method": found.method} | facts
            row |= {key: found.values[key][unit] for key in ("estimate", "lower", "upper")}
            behaviour = (
                _behaviour(measure, table, trial, common.level) if found.method else {"notes": ()}
            )
            rows.append(
                row
                | behaviour
                | {
                    "null_is_constant": facts["null"] is not None,
                    "notes": found.notes[unit] + behaviour["notes"],
                }
            )
    rows.sort(key=lambda row: row["unit"])
    return MeasureComparison(
        tables, rows, attrs.asdict(settings, filter=lambda field, _: field.name != "alternative")
    )


def _behaviour(measure: BaseMeasure, table: Table, trial: Any, level: float) -> dict[str, Any]:
    study, moves = table.study, measure._traits.moves_with_prevalence
    with np.errstate(all="ignore"):
        null = np.ravel(general.chance_value(measure, table._take([0])))[0]
    if min(study.diseased, study.healthy) < 1 or table._sampling is not None:
        return {
            "null": null,
            "notes": ("Error rates need simple counts of both diseased and healthy subjects.",),
        }
    truth, notes = [], []
    for hits, size in ((study.tp, study.diseased), (study.tn, study.healthy)):
        # A true rate of 0 or 1 would make every study alike and every method look perfect.
        truth.append(float(np.clip(hits, 0.5, size - 0.5) / size))
        notes += ["Error rates take a rate of 0% or 100% as half a subject short of it."] * (
            hits in (0, size)
        )
    target = float(table._target) if moves and table._study is not None else None
    cohort = moves and target is None and table.design == "cohort"
    design = Design(round(study.diseased), round(study.healthy), cohort, target)
    (found,) = trial(design, tuple(truth)).run(measure, level)
    notes += [found["note"]] * (found["computed"] == "simulated" or "coverage" not in found)
    rates = {key: found.get(key, np.nan) for key in ("coverage", "size", "power")}
    return rates | {
        "null": null,
        "computed": found["computed"],
        "notes": tuple(dict.fromkeys(notes)),
    }
