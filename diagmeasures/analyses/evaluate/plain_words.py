"""An evaluation in sentences, and as what would happen to 1,000 people."""

from __future__ import annotations

import numpy as np

from diagmeasures.analyses.evaluate import printed as text
from diagmeasures.analyses.evaluate.outcome import Outcome
from diagmeasures.core.errors import listing
from diagmeasures.core.facts import direction_of
from diagmeasures.core.table import cells_of, prevalence_is_arbitrary, take
from diagmeasures.core.traits import traits_of
from diagmeasures.estimation.findings import Finding
from diagmeasures.estimation.notes import outside
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Grid, Text, paragraph
from diagmeasures.report.result import label_of, shown_as

_MOST_TOLD = 12


def _sentence(finding: Finding, unit: int, level: float) -> str:
    estimate, label = finding.values["estimate"][unit], label_of(finding.measure)
    if np.isnan(estimate):
        return f"{label} cannot be computed. {' '.join(finding.notes[unit][:1])}"
    value = text.with_interval(finding, unit, f"{numbers.level(level)} CI ")
    if outside(finding.measure, estimate):
        return f"{label} comes out as {value}, which is impossible: see its note."
    meaning = finding.measure.meaning if np.isfinite(estimate) else ""
    return meaning.replace("{value}", value) if meaning else f"{label} is {value}."


def _told(result: Outcome) -> list[int]:
    """The positions of all the measures; of a long list, of the first that have plain words."""
    every = list(range(len(result.findings)))
    if len(every) <= _MOST_TOLD:
        return every
    return ([i for i in every if result.findings[i].measure.meaning] or every)[:_MOST_TOLD]


def _condition(result: Outcome, finding: Finding, unit: int) -> str:
    table = result.tables.table
    if not finding.method or not traits_of(finding.measure).moves_with_prevalence:
        return ""
    if (target := table.origin.target) is not None:
        at = numbers.percent(np.broadcast_to(target, table.shape)[unit])
        return f" This is at a prevalence of {at}."
    fixed = table.design == "case-control"
    return " This holds only for this study's mix of cases and controls." * fixed


def of_one(result: Outcome, unit: int) -> Text:
    """A sentence for each measure."""
    told = [x for x in (result.findings[i] for i in _told(result)) if not x.fixed]
    level = result.settings.level
    return Text([_sentence(x, unit, level) + _condition(result, x, unit) for x in told])


def per_thousand(result: Outcome, unit: int, by: str = "") -> list[Block]:
    table = take(result.tables.table, unit)
    if result.summary.options.comparator or result.summary.negative_cell or not table.n > 0:
        return []
    if prevalence_is_arbitrary(table):
        return [
            paragraph(
                "What 1,000 people tested would be told depends on the prevalence, which a "
                "case-control study does not estimate. Give a prevalence to see it."
            )
        ]
    expected = 1000 * np.array(cells_of(table)) / table.n
    people = np.floor(expected + 1e-9)
    people[np.argsort(people - expected)[: int(1000 - people.sum())]] += 1  # so that they add up
    tp, fp, fn, tn = (
        f"{n:,.0f}" if n or not x else "fewer than 1" for n, x in zip(people, expected, strict=True)
    )
    rows = [
        ["Told positive", numbers.count(people[:2].sum()), tp, fp],
        ["Told negative", numbers.count(people[2:].sum()), fn, tn],
    ]
    return [
        paragraph(
            f"Of 1,000 people tested{by} at a prevalence of "
            f"{numbers.percent(float(table.prevalence))}, {fp} would get a false alarm and "
            f"{fn} with the condition would be missed:"
        ),
        Grid(["Of 1,000 people", "In all", "Have the condition", "Do not have it"], rows, "lrrr"),
    ]


def _extremes(result: Outcome, position: int, units: range) -> str:
    """How a measure ranges over these tables."""
    finding, summary = result.findings[position], result.summary
    values = finding.values["estimate"][list(units)]
    if np.count_nonzero(~np.isnan(values)) < 2:
        return ""
    ends = []
    for unit in (units[int(np.nanargmin(values))], units[int(np.nanargmax(values))]):
        name = summary.group_name(summary.units[unit].group) or result.tables.name(unit)
        ends.append(f"{shown_as(finding.measure)(finding.values['estimate'][unit])} ({name})")
    return f"from {ends[0]} to {ends[1]}" if np.nanmin(values) < np.nanmax(values) else "not at all"


def _between_tests(pooled: Outcome, position: int) -> list[str]:
    finding, tests = pooled.findings[position], pooled.summary.tests
    values, label = finding.values["estimate"], label_of(finding.measure)
    each = [f"{text.with_interval(finding, unit)} for {test}" for unit, test in enumerate(tests)]
    sentences = [f"{label} is {listing(each, most=99)}."]
    sign = {"higher": 1, "lower": -1}.get(direction_of(finding.measure), 0) if finding.method else 0
    if sign and not (np.isnan(values) | outside(finding.measure, values)).any():
        best = [
            test for test, x in zip(tests, sign * values, strict=True) if x == (sign * values).max()
        ]
        sentences += [f"That favours {listing(best)}."] * (len(best) < len(tests))
    return sentences


def _leaves_out_results(result: Outcome) -> bool:
    rows = result.summary.account_frame()
    equivocal = rows["equivocal"] - rows["equivocal_reference"]
    return bool((rows["missing_result"] + equivocal).any())


def compared(result: Outcome) -> list[Block]:
    """A line for each measure: across the tests, and then across the groups."""
    summary, pooled, lines = result.summary, result.overall, []
    tests, size = summary.tests, len(result.tables.shown()) // len(summary.tests)
    for position in _told(result):
        finding = pooled.findings[position]
        if finding.fixed:
            continue
        sentences, subject = [], "It varies"
        about_tests = not finding.method or traits_of(finding.measure).uses_results
        if len(tests) > 1 and not about_tests:
            continue
        if len(tests) > 1:
            sentences = _between_tests(pooled, position)
        elif summary.groups:
            sentences = [_sentence(finding, 0, result.settings.level)]
        else:
            subject = f"{label_of(finding.measure)} varies"
        for i, test in enumerate(tests if size > 1 else ()):
            if spread := _extremes(result, position, range(i * size, (i + 1) * size)):
                sentences.append(
                    f"{f'For {test} it varies' if len(tests) > 1 else subject} {spread}."
                )
        lines.append(" ".join(sentences) + _condition(pooled, finding, 0))
    ways = ["compare_tests"] * (len(tests) > 1) + ["compare_groups"] * bool(summary.groups)
    caution = (
        f"Such differences may be chance, whether or not the intervals overlap: test them with "
        f"{listing(ways)}."
    )
    if len(tests) > 1 and _leaves_out_results(pooled):
        caution += (
            " Each test is judged on the rows where it has a result, so their subjects may differ."
        )
    blocks: list[Block] = [Text([*filter(str.strip, lines), *[caution] * bool(ways)])]
    if not summary.formula:
        return blocks
    for unit, test in enumerate(tests):
        blocks += per_thousand(pooled, unit, f" by {test}" * (len(tests) > 1))
    return blocks
