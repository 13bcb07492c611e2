"""An evaluation as a full report, with what STARD 2015 asks of the analysis."""

from __future__ import annotations

import numpy as np

from diagmeasures.analyses.evaluate import printed as text
from diagmeasures.analyses.evaluate.outcome import Outcome
from diagmeasures.core.table import cells_of, prevalence_is_arbitrary, take
from diagmeasures.core.traits import traits_of
from diagmeasures.measuring.findings import Finding
from diagmeasures.measuring.notes import outside
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Heading, Text, paragraph
from diagmeasures.report.result import by_method, label_of

_TESTS = {
    "pearson": "Pearson's chi-square test without continuity correction",
    "fisher": "Fisher's exact test",
    "binomial": "the exact binomial test",
    "score": "the score test",
    "wald": "the Wald test",
    "log": "the Wald test on the log scale",
    "overridden": "inversion of the measure's own interval",
    "custom": "the measure's own test",
}


def _sentence(finding: Finding, unit: int, level: float) -> str:
    estimate, label = finding.values["estimate"][unit], label_of(finding.measure)
    if np.isnan(estimate):
        return f"{label} cannot be computed. {' '.join(finding.notes[unit][:1])}"
    value = text.with_interval(finding, unit, f"{numbers.level(level)} CI ")
    if outside(finding.measure, estimate):
        return f"{label} comes out as {value}, which is impossible: see its note."
    meaning = finding.measure.meaning if np.isfinite(estimate) else ""
    return meaning.replace("{value}", value) if meaning else f"{label} is {value}."


def _summary(result: Outcome, unit: int) -> Text:
    """A sentence for each measure; of a long list, for the first that have plain words."""
    findings = result.findings
    if len(findings) > 12:
        findings = [finding for finding in findings if finding.measure.meaning][:12] or findings[
            :12
        ]
    table, sentences = result.tables.table, []
    for finding in findings:
        sentence = _sentence(finding, unit, result.settings.level)
        if finding.method and traits_of(finding.measure).moves_with_prevalence:
            if (target := table.origin.target) is not None:
                at = numbers.percent(np.broadcast_to(target, table.shape)[unit])
                sentence += f" This is at a prevalence of {at}."
            elif table.design == "case-control":
                sentence += " This holds only for this study's mix of cases and controls."
        sentences += [sentence] * (not finding.fixed)
    return Text(sentences)


def _per_thousand(result: Outcome, unit: int) -> list[Block]:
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
            "Of 1,000 people tested at a prevalence of "
            f"{numbers.percent(float(table.prevalence))}, {fp} would get a false alarm and "
            f"{fn} with the condition would be missed:"
        ),
        Grid(["Of 1,000 people", "In all", "Have the condition", "Do not have it"], rows, "lrrr"),
    ]


def body(result: Outcome) -> list[Block]:
    lines, parts = text.preamble(result), text.parts(result)
    blocks: list[Block] = [
        result.tables.title(),
        *[Text(lines)] * bool(lines),
        *result.summary.flow(),
    ]
    for part, unit, name in parts:
        footnotes, prefix = Footnotes(), f"{name}: " * (len(parts) > 1)

        def heading(title: str, prefix: str = prefix) -> Heading:
            return Heading(prefix + title if prefix else title.capitalize())

        blocks += [heading("cross-tabulation and estimates"), part.tables.crosstab(unit)]
        blocks += [
            *text.measures(part, unit, footnotes),
            *footnotes.block(text.key(part)),
            *text.scenarios(part, unit),
        ]
        blocks += [heading("in plain words"), _summary(part, unit), *_per_thousand(part, unit)]
    return [*blocks, *text.remainder(result)]


def methods(result: Outcome) -> list[str]:
    chosen, findings = result.settings, [f for f in result.findings if f.method and not f.fixed]
    sentences = result.summary.design_sentences(chosen.design, chosen.prevalence)
    if findings:
        used = by_method(
            (f.method_reference or f"the {f.method} method", f.measure) for f in findings
        )
        sentences.append(
            f"Two-sided {numbers.level(chosen.level)} confidence intervals are by {used}."
        )
    if tested := [finding for finding in findings if finding.test]:
        used = by_method(
            (_TESTS.get(f.test, f"inversion of the {f.test} interval"), f.measure) for f in tested
        )
        sided = (
            "two-sided"
            if chosen.alternative == "two-sided"
            else f"one-sided ({chosen.alternative})"
        )
        sentences.append(f"P-values are {sided}, by {used}.")
    if any(finding.method == "bootstrap" for finding in findings):
        sentences.append(f"The bootstrap's seed was {chosen.seed or 0}.")
    return [*sentences, "No count was corrected for being zero."]
