"""An evaluation as it is printed: one screen for one table."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from diagmeasures.core.families import Proportion
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Heading, Text, paragraph
from diagmeasures.report.result import label_of, shown_as

if TYPE_CHECKING:
    from diagmeasures.analyses.evaluate.result import Evaluation, Finding


def with_interval(finding: Finding, unit: int, label: str = "") -> str:
    estimate, lower, upper = (finding.values[key][unit] for key in ("estimate", "lower", "upper"))
    return numbers.bracketed(estimate, lower, upper, shown_as(finding.measure), label)


def _methods_used(result: Evaluation) -> list[str]:
    return list(dict.fromkeys(finding.method for finding in result._findings if finding.method))


def _shows_methods(result: Evaluation) -> bool:
    """Whoever chose a method must see which rows got it. Otherwise the key names them."""
    return len(_methods_used(result)) > 1 and any(f.measure.method for f in result._findings)


def _fraction(result: Evaluation, finding: Finding, unit: int) -> str:
    """The counts behind a proportion, where it really is one count over another."""
    table, measure, options = result._tabulation._tables, finding.measure, result._study.options
    if not isinstance(measure, Proportion) or options.weights or options.verification:
        return ""
    if table._study is not None and measure._traits.moves_with_prevalence:
        return ""
    hits, misses = (x[unit] for x in measure._counts(table.study))
    return f"{numbers.count(hits)}/{numbers.count(hits + misses)}"


def _in_detail(result: Evaluation) -> bool:
    """Whoever names a null or a Wald method will want the statistics too."""
    return any(f.stated_null or f.method in ("published", "wald") for f in result._findings)


def measures(result: Evaluation, unit: int, footnotes: Footnotes) -> list[Block]:
    rows, details, in_detail = [], [], _in_detail(result)
    for finding in result._findings:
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
        f"{numbers.level(result._chosen.level)} CI",
        "Count",
        "p",
        "Method",
    ]
    detail = Grid(["Measure", "Std. error", "Null", "Chi-square", "p"], details, "lrrrr")
    return [Grid(header, rows, "lrrrrl").without_blanks(), *[detail.without_blanks()] * in_detail]


def scenarios(result: Evaluation, unit: int) -> list[Block]:
    if not result._scenarios:
        return []
    _, _, _, _, equivocal, of_reference, _ = result._study.accounts[unit]
    if equivocal == of_reference:
        return []
    labels = [label_of(finding.measure) for finding in next(iter(result._scenarios.values()))]
    rows = [
        [f"counted as {name}", *(with_interval(f, unit) for f in found)]
        for name, found in result._scenarios.items()
    ]
    return [Grid(["With equivocal results", *labels], rows, "l" + "r" * len(labels))]


def preamble(result: Evaluation) -> list[str]:
    return result._study.preamble(result._chosen.design, result._chosen.prevalence)


def key(result: Evaluation) -> str:
    interval = f"CI: confidence interval ({', '.join(_methods_used(result)) or 'none'})."
    if not any(finding.test for finding in result._findings):
        return interval
    sided = {"greater": "one-sided (greater) ", "less": "one-sided (less) "}.get(
        result._chosen.alternative, ""
    )
    what = "against the null shown" if _in_detail(result) else "of no association"
    return f"{interval} p: {sided}test {what}."


def parts(result: Evaluation) -> list[tuple[Evaluation, int, str]]:
    """Each table to be shown, with its name; the pooled ones come last."""
    tabulation = result._tabulation
    found = [(result, unit, tabulation._name(unit)) for unit in tabulation._shown()]
    if result._pooled is not None:
        pooled = result.overall._study.units
        found += [
            (result.overall, i, f"{x.test}, all groups" if len(pooled) > 1 else "All groups")
            for i, x in enumerate(pooled)
        ]
    return found


def remainder(result: Evaluation) -> list[Block]:
    hidden = len(result._study.units) - len(result._tabulation._shown())
    return [paragraph(f"{hidden:,} more tables are in to_frame().")] * (hidden > 0)


def blocks(result: Evaluation) -> list[Block]:
    footnotes = Footnotes()
    shown: list[Block] = [result._tabulation._title()]
    for part, unit, name in parts(result):
        if part is result:
            shown += result._tabulation._opening(unit, preamble(result))
        else:
            shown += [
                Heading(name),
                Text([part._study.account_line(unit)]),
                part._tabulation._crosstab(unit),
            ]
        shown += [*measures(part, unit, footnotes), *scenarios(part, unit)]
    return [*shown, *footnotes.block(key(result)), *remainder(result)]
