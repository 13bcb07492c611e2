"""`tabulate`: from records and a formula to tables."""

from typing import Any, Unpack

import numpy as np

from diagmeasures.analyses.tabulate.result import Tabulation
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError, listing, quoted, warn
from diagmeasures.core.table import Table
from diagmeasures.inference.normal import p_value
from diagmeasures.inference.two_binomials import least_expected, pearson_deviate
from diagmeasures.records.meaning.classify import Records, load
from diagmeasures.records.options import Options, RecordOptions
from diagmeasures.records.vocabulary import MISSING
from diagmeasures.report import numbers
from diagmeasures.report.summary import Study, Unit
from diagmeasures.study import cells


def tabulate(
    formula: str, data: Any, *, design: str = "cohort", **options: Unpack[RecordOptions]
) -> Tabulation:
    """Count the records into a 2x2 table for each test and group, and account for every row.

    The arguments are those of `evaluate`.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> dm.tabulate("result ~ truth", dm.example("breast")).table
    Table(tp=23, fp=7, fn=5, tn=42)
    """
    validate.choice("design", design, validate.DESIGNS)
    records = load(formula, data, Options.of(options))
    return of_records(records, design, notes=verification_cautions(records))


def of_records(
    records: Records,
    design: str,
    prevalence: float | None = None,
    *,
    equivocal_as: str | None = None,
    notes: list[str] | None = None,
) -> Tabulation:
    accounts = [cells.account(records, result) for result in records.results.values()]
    cells.require_rows(accounts)
    policy = equivocal_as or records.options.equivocal_as
    results = [cells.recoded(records, result, policy) for result in records.results.values()]
    tables, observed = cells.tables(records, results, design)
    study = Study.of(records, list(records.results), accounts, notes or ())
    shape = () if len(study.units) == 1 and not study.groups else (len(study.units),)
    return Tabulation(
        study, tables if prevalence is None else tables._moved(prevalence), shape, observed
    )


def of_table(
    table: Table, data: Any, options: Options, design: str | None, prevalence: float | None
) -> Tabulation:
    unused = ["data"] * (data is not None) + [
        name for name in options.changed() if name != "comparator"
    ]
    if unused:
        raise OptionError(
            f"{listing(unused)} applies to a formula, but a Table is already counted. Leave it out."
        )
    if design is not None and design != table.design:
        if table.design != "cohort" or table._sampling is not None:
            raise OptionError(
                f"design={design!r} contradicts the table's own design. Leave it out."
            )
        study = Table._make(table.study._cells, design)
        table = study if table._study is None else study._moved(table._target)
    if not np.size(table.tp):
        raise OptionError("The Table's arrays are empty. Give at least one table.")
    flat = table._take(np.arange(np.size(table.tp)))
    fractional = table._sampling is None and any(np.any(cell % 1) for cell in flat.study._cells)
    notes = [
        "Some counts are not whole numbers; intervals treat them as numbers of subjects."
    ] * fractional
    units = Study(units=[Unit("table")] * len(flat.tp), options=options, notes=notes)
    return Tabulation(units, flat if prevalence is None else flat._moved(prevalence), table.shape)


def verification_cautions(records: Records) -> list[str]:
    """Warn if a missing reference clearly depends on the result, which biases the answer."""
    notes = []
    for test, result in {} if records.options.verification else records.results.items():
        counts = cells.crossed(records, result).sum(axis=0)
        (d, b), (c, a) = counts[:2, :MISSING].sum(axis=1), counts[:2, MISSING]
        with np.errstate(all="ignore"):
            clear = least_expected(a, b, c, d) >= 2 and p_value(pearson_deviate(a, b, c, d)) < 0.001
        if clear:
            notes.append(
                f"The reference is missing for {numbers.percent(a / (a + b))} of those positive "
                f"on {quoted(test)} and {numbers.percent(c / (c + d))} of those negative, so "
                "these estimates may be biased. Consider verification='partial' (--verification "
                "partial) in evaluate."
            )
            warn(notes[-1])
    return notes
