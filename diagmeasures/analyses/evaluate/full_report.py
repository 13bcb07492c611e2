"""An evaluation as a full report, with what STARD 2015 asks of the analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from diagmeasures.analyses.evaluate import printed as text
from diagmeasures.core.errors import listing
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Heading, Text, paragraph
from diagmeasures.report.result import in_prose, label_of

if TYPE_CHECKING:
    from diagmeasures.analyses.evaluate.result import Evaluation, Finding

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
    meaning = finding.measure.meaning if np.isfinite(estimate) else ""
    return meaning.replace("{value}", value) if meaning else f"{label} is {value}."


def _summary(result: Evaluation, unit: int) -> Text:
    """A sentence for each measure; of a long list, for the first that have plain words."""
    findings = result._findings
    if len(findings) > 12:
        findings = [finding for finding in findings if finding.measure.meaning][:12] or findings[
            :12
        ]
    table, sentences = result._tabulation._tables, []
    for finding in findings:
        sentence = _sentence(finding, unit, result._chosen.level)
        if finding.method and finding.measure._traits.moves_with_prevalence:
            if table._study is not None:
                at = numbers.percent(np.broadcast_to(table._target, table.shape)[unit])
                sentence += f" This is at a prevalence of {at}."
            elif table.design == "case-control":
                sentence += " This holds only for this study's mix of cases and controls."
        sentences += [sentence] * (not finding.fixed)
    return Text(sentences)


def _per_thousand(result: Evaluation, unit: int) -> list[Block]:
    table = result._tabulation._tables._take(unit)
    if result._study.options.comparator or not table.n > 0:
        return []
    if table._prevalence_is_arbitrary:
        return [
            paragraph(
                "What 1,000 people tested would be told depends on the prevalence, which a "
                "case-control study does not estimate. Give a prevalence to see it."
            )
        ]
    expected = 1000 * np.array(table._cells) / table.n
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
            f"Of 1,000 people tested at a prevalence of {numbers.percent(table.prevalence)}, "
            f"{fp} would get a false alarm and {fn} with the condition would be missed:"
        ),
        Grid(["Of 1,000 people", "In all", "Have the condition", "Do not have it"], rows, "lrrr"),
    ]


def body(result: Evaluation) -> list[Block]:
    lines, parts = text.preamble(result), text.parts(result)
    blocks: list[Block] = [
        result._tabulation._title(),
        *[Text(lines)] * bool(lines),
        *result._study.flow(),
    ]
    for part, unit, name in parts:
        footnotes, prefix = Footnotes(), f"{name}: " * (len(parts) > 1)

        def heading(title: str, prefix: str = prefix) -> Heading:
            return Heading(prefix + title if prefix else title.capitalize())

        blocks += [heading("cross-tabulation and estimates"), part._tabulation._crosstab(unit)]
        blocks += [
            *text.measures(part, unit, footnotes),
            *footnotes.block(text.key(part)),
            *text.scenarios(part, unit),
        ]
        blocks += [heading("in plain words"), _summary(part, unit), *_per_thousand(part, unit)]
    return [*blocks, *text.remainder(result)]


def _by(findings: list[Finding], phrases: list[str]) -> str:
    grouped: dict[str, list[str]] = {}
    for finding, phrase in zip(findings, phrases, strict=True):
        grouped.setdefault(phrase, []).append(in_prose(finding.measure))
    return "; ".join(
        f"{phrase} for {listing(labels, most=99)}" for phrase, labels in grouped.items()
    )


def methods(result: Evaluation) -> list[str]:
    chosen, findings = result._chosen, [f for f in result._findings if f.method and not f.fixed]
    sentences = result._study.design_sentences(chosen.design, chosen.prevalence)
    if findings:
        used = _by(findings, [f.method_reference or f"the {f.method} method" for f in findings])
        sentences.append(
            f"Two-sided {numbers.level(chosen.level)} confidence intervals are by {used}."
        )
    if tested := [finding for finding in findings if finding.test]:
        used = _by(
            tested, [_TESTS.get(f.test, f"inversion of the {f.test} interval") for f in tested]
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
