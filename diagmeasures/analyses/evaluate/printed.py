"""An evaluation as it is printed: one screen for each table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from diagmeasures.analyses.evaluate.outcome import Outcome
from diagmeasures.core import messages
from diagmeasures.core.errors import counted
from diagmeasures.core.families import Proportion, counts_of
from diagmeasures.core.table import has_given_prevalence
from diagmeasures.core.traits import traits_of
from diagmeasures.estimation.findings import Finding
from diagmeasures.estimation.notes import outside
from diagmeasures.report import methods, numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Heading, Text, paragraph
from diagmeasures.report.rows import Column
from diagmeasures.report.wording import label_of, shown_as, sidedness


class Section(NamedTuple):
    """One table that is shown in full."""

    outcome: Outcome  # the evaluation itself, or that of the pooled groups
    unit: int
    name: str


def blocks(outcome: Outcome) -> list[Block]:
    footnotes = Footnotes()
    shown: list[Block] = [outcome.tables.title()]
    for part, unit, name in sections(outcome):
        if part is outcome:
            shown += outcome.tables.opening(unit, preamble(outcome))
        else:
            account = Text([part.summary.account_line(unit)])
            shown += [Heading(name), account, part.tables.crosstab(unit)]
        shown += measure_grids(part, unit, footnotes)
        shown += scenario_grid(part, unit)
    return [*shown, *footnotes.block(key(outcome)), *remainder(outcome)]


def sections(outcome: Outcome) -> list[Section]:
    """Return each table that is shown. The pooled ones come last."""
    tables = outcome.tables
    shown = [Section(outcome, unit, tables.name(unit)) for unit in tables.shown()]
    if outcome.pool is not None:
        tests = outcome.overall.summary.tests
        for unit, test in enumerate(tests):
            name = f"{test}, all groups" if len(tests) > 1 else "All groups"
            shown.append(Section(outcome.overall, unit, name))
    return shown


def preamble(outcome: Outcome) -> list[str]:
    return outcome.summary.preamble(outcome.settings.design, outcome.settings.prevalence)


def measure_grids(outcome: Outcome, unit: int, footnotes: Footnotes) -> list[Block]:
    """Return one table's estimates, and then their test statistics if those are wanted."""
    fractions = [_fraction(outcome, finding, unit) for finding in outcome.findings]
    rows = outcome.rows(range(unit, unit + 1)).with_columns(
        Column("count", "Count", values=fractions, in_frame=False, align="r")
    )
    names = ["label", "estimate", "count"]
    if not _shows_statistics(outcome):
        names.append("p_value")
    if _shows_methods(outcome):
        names.append("method")
    if "design_effect" in rows:
        names += ["design_effect", "df"]

    grids: list[Block] = [rows.grid(footnotes, names)]
    if _shows_statistics(outcome):
        grids.append(rows.grid(names=["label", "std_error", "null", "statistic", "p_value"]))
    return grids


def _shows_methods(outcome: Outcome) -> bool:
    """Whoever chose a method must see which rows got it. Otherwise the key names them."""
    names = {finding.method for finding in outcome.findings if finding.method}
    return len(names) > 1 and any(finding.measure.method for finding in outcome.findings)


def _shows_statistics(outcome: Outcome) -> bool:
    """Whoever names a null or a Wald method will want the statistics too."""
    return any(x.stated_null or x.method in ("published", "wald") for x in outcome.findings)


def _fraction(outcome: Outcome, finding: Finding, unit: int) -> str:
    """Return the counts behind a proportion, where it really is one count over another."""
    table = outcome.tables.table
    measure = finding.measure
    summary = outcome.summary
    if not isinstance(measure, Proportion):
        return ""
    if summary.options.weights or summary.options.verification or summary.accuracy:
        return ""
    if has_given_prevalence(table) and traits_of(measure).moves_with_prevalence:
        return ""
    hits, misses = (x[unit] for x in counts_of(measure, table.study))
    return f"{numbers.count(hits)}/{numbers.count(hits + misses)}"


def with_interval(finding: Finding, unit: int, label: str = "") -> str:
    """Return an estimate with its limits in brackets, after any `label`."""
    estimate, lower, upper = (finding.values[x][unit] for x in ("estimate", "lower", "upper"))
    return numbers.bracketed(estimate, lower, upper, shown_as(finding.measure), label)


def scenario_cell(finding: Finding, unit: int) -> str:
    estimate = with_interval(finding, unit)
    is_impossible = outside(finding.measure, finding.values["estimate"][unit])
    return f"impossible: {estimate}" if is_impossible else estimate


def scenario_grid(outcome: Outcome, unit: int) -> list[Block]:
    """Return the headline measures with the equivocal results counted each way, if it has any."""
    if not outcome.scenarios:
        return []
    account = outcome.summary.account(unit)
    if account.equivocal == account.equivocal_reference:
        return []
    labels = [label_of(finding.measure) for finding in next(iter(outcome.scenarios.values()))]
    rows = [
        [f"counted as {way}", *(scenario_cell(finding, unit) for finding in findings)]
        for way, findings in outcome.scenarios.items()
    ]
    return [Grid.of_numbers(["With equivocal results", *labels], rows)]


def by_methods(outcome: Outcome) -> str:
    """Return the clause that names the intervals' methods, if there are any."""
    references = {finding.method: finding.method_reference for finding in outcome.findings}
    words = methods.in_words(references.keys(), references)
    return f", by {words}" if words else ""


def key(outcome: Outcome) -> str:
    sentences = [f"CI: confidence interval{by_methods(outcome)}."]
    if any(np.isfinite(finding.values["design_effect"]).any() for finding in outcome.findings):
        sentences.append("Deff: design effect.")
    if any(finding.test for finding in outcome.findings):
        alternative = outcome.settings.alternative
        test = "test" if alternative == "two-sided" else f"{sidedness(alternative)} test"
        null = "against the null shown" if _shows_statistics(outcome) else "of no association"
        sentences.append(f"p: {test} {null}.")
    return " ".join(sentences)


def remainder(outcome: Outcome) -> list[Block]:
    """Return a pointer to the tables that are not shown, if there are any."""
    hidden = len(outcome.summary.units) - len(outcome.tables.shown())
    if not hidden:
        return []
    tables = counted(hidden, "more table is", "more tables are")
    return [paragraph(f"{tables} in {messages.all_rows()}.")]
