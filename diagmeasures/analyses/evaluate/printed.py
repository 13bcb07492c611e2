"""An evaluation as it is printed: one screen for each table."""

from __future__ import annotations

import numpy as np

from diagmeasures.analyses.evaluate.outcome import Outcome
from diagmeasures.core.families import Proportion, counts_of
from diagmeasures.core.table import has_given_prevalence
from diagmeasures.core.traits import traits_of
from diagmeasures.estimation.findings import Finding
from diagmeasures.estimation.notes import outside
from diagmeasures.report import methods, numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Heading, Text, paragraph
from diagmeasures.report.result import label_of, shown_as


def with_interval(finding: Finding, unit: int, label: str = "") -> str:
    estimate, lower, upper = (finding.values[key][unit] for key in ("estimate", "lower", "upper"))
    return numbers.bracketed(estimate, lower, upper, shown_as(finding.measure), label)


def _methods_used(result: Outcome) -> list[str]:
    return list(dict.fromkeys(finding.method for finding in result.findings if finding.method))


def _shows_methods(result: Outcome) -> bool:
    """Whoever chose a method must see which rows got it. Otherwise the key names them."""
    return len(_methods_used(result)) > 1 and any(f.measure.method for f in result.findings)


def _fraction(result: Outcome, finding: Finding, unit: int) -> str:
    """The counts behind a proportion, where it really is one count over another."""
    table, measure, options = result.tables.table, finding.measure, result.summary.options
    if not isinstance(measure, Proportion) or options.weights or options.verification:
        return ""
    if result.summary.accuracy:
        return ""
    if has_given_prevalence(table) and traits_of(measure).moves_with_prevalence:
        return ""
    hits, misses = (x[unit] for x in counts_of(measure, table.study))
    return f"{numbers.count(hits)}/{numbers.count(hits + misses)}"


def _in_detail(result: Outcome) -> bool:
    """Whoever names a null or a Wald method will want the statistics too."""
    return any(f.stated_null or f.method in ("published", "wald") for f in result.findings)


def measures(result: Outcome, unit: int, footnotes: Footnotes) -> list[Block]:
    rows, details, in_detail = [], [], _in_detail(result)
    for finding in result.findings:
        value, show = {key: x[unit] for key, x in finding.values.items()}, shown_as(finding.measure)
        defined = not np.isnan(value["estimate"])
        tested = defined and bool(finding.test)
        p = numbers.p_value(value["p_value"]) * tested
        estimate, limits = numbers.estimate(value["estimate"], value["lower"], value["upper"], show)
        rows.append(
            [
                footnotes.mark(label_of(finding.measure), finding.notes[unit]),
                estimate,
                limits * (not finding.fixed),
                _fraction(result, finding, unit),
                p * (not in_detail),
                finding.method * _shows_methods(result),
                numbers.design_effect(value["design_effect"]),
                numbers.degrees_of_freedom(value["df"]),
            ]
        )
        test = [show(value["null"]), numbers.number(value["statistic"], 1), p]
        details.append(
            [
                label_of(finding.measure),
                show(value["std_error"]) * defined,
                *(x * tested for x in test),
            ]
        )
    header = [
        "Measure",
        "Estimate",
        f"{numbers.level(result.settings.level)} CI",
        "Count",
        "p",
        "Method",
        "Deff",
        "df",
    ]
    detail = Grid(["Measure", "Std. error", "Null", "Chi-square", "p"], details, "lrrrr")
    return [Grid(header, rows, "lrrrrlrr").without_blanks(), *[detail.without_blanks()] * in_detail]


def scenario(finding: Finding, unit: int) -> str:
    impossible = bool(outside(finding.measure, finding.values["estimate"][unit]))
    return "impossible: " * impossible + with_interval(finding, unit)


def scenarios(result: Outcome, unit: int) -> list[Block]:
    if not result.scenarios:
        return []
    _, _, _, _, equivocal, of_reference, _ = result.summary.accounts[unit]
    if equivocal == of_reference:
        return []
    labels = [label_of(finding.measure) for finding in next(iter(result.scenarios.values()))]
    rows = [
        [f"counted as {name}", *(scenario(f, unit) for f in found)]
        for name, found in result.scenarios.items()
    ]
    return [Grid(["With equivocal results", *labels], rows, "l" + "r" * len(labels))]


def preamble(result: Outcome) -> list[str]:
    return result.summary.preamble(result.settings.design, result.settings.prevalence)


def by_methods(result: Outcome) -> str:
    words = methods.in_words(_methods_used(result))
    return f", by {words}" if words else ""


def key(result: Outcome) -> str:
    interval = f"CI: confidence interval{by_methods(result)}."
    if any(np.isfinite(finding.values["design_effect"]).any() for finding in result.findings):
        interval += " Deff: design effect."
    if not any(finding.test for finding in result.findings):
        return interval
    sided = {"greater": "one-sided (greater) ", "less": "one-sided (less) "}.get(
        result.settings.alternative, ""
    )
    what = "against the null shown" if _in_detail(result) else "of no association"
    return f"{interval} p: {sided}test {what}."


def parts(result: Outcome) -> list[tuple[Outcome, int, str]]:
    """Each table to be shown, with its name; the pooled ones come last."""
    tables = result.tables
    found = [(result, unit, tables.name(unit)) for unit in tables.shown()]
    if result.pool is not None:
        pooled = result.overall.summary.units
        found += [
            (result.overall, i, f"{x.test}, all groups" if len(pooled) > 1 else "All groups")
            for i, x in enumerate(pooled)
        ]
    return found


def remainder(result: Outcome) -> list[Block]:
    hidden = len(result.summary.units) - len(result.tables.shown())
    return [paragraph(f"{hidden:,} more tables are in to_frame().")] * (hidden > 0)


def blocks(result: Outcome) -> list[Block]:
    footnotes = Footnotes()
    shown: list[Block] = [result.tables.title()]
    for part, unit, name in parts(result):
        if part is result:
            shown += result.tables.opening(unit, preamble(result))
        else:
            shown += [
                Heading(name),
                Text([part.summary.account_line(unit)]),
                part.tables.crosstab(unit),
            ]
        shown += [*measures(part, unit, footnotes), *scenarios(part, unit)]
    return [*shown, *footnotes.block(key(result)), *remainder(result)]
