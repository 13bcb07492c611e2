"""An evaluation as a full report, with what STARD 2015 asks of the analysis."""

from __future__ import annotations

from diagmeasures.analyses.evaluate import plain_words, side_by_side
from diagmeasures.analyses.evaluate import printed as text
from diagmeasures.analyses.evaluate.outcome import Outcome
from diagmeasures.core.general import RAO_SCOTT
from diagmeasures.estimation.findings import Finding
from diagmeasures.report import numbers, procedure
from diagmeasures.report.document import Block, Footnotes, Heading, Text
from diagmeasures.report.result import by_method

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


def body(result: Outcome) -> list[Block]:
    lines, parts = text.preamble(result), text.parts(result)
    blocks: list[Block] = [
        result.tables.title(),
        *[Text(lines)] * bool(lines),
        *result.summary.flow(),
    ]
    if side_by_side.applies(result):
        blocks += [Heading("Counts and estimates"), *side_by_side.table(result)]
        return [
            *blocks,
            Heading("In plain words"),
            *plain_words.compared(result),
            *text.remainder(result),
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
        blocks += [
            heading("in plain words"),
            plain_words.of_one(part, unit),
            *plain_words.per_thousand(part, unit),
        ]
    return [*blocks, *text.remainder(result)]


def methods(result: Outcome) -> list[str]:
    chosen, findings = result.settings, [f for f in result.findings if f.method and not f.fixed]
    sentences = procedure.of_design(chosen.design, chosen.prevalence)
    if findings:
        used = by_method(
            (f.method_reference or f"the {f.method} method", f.measure) for f in findings
        )
        sentences.append(
            f"Two-sided {numbers.level(chosen.level)} confidence intervals are by {used}."
        )
        sentences += _design_effects(result, findings)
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


def _design_effects(result: Outcome, findings: list[Finding]) -> list[str]:
    """Return the design effects of the score limits, and then those of any named survey method."""
    scored = [finding for finding in findings if finding.method == RAO_SCOTT.name]
    sentences = procedure.of_rao_scott(
        result.summary,
        [finding.values["design_effect"] for finding in scored],
        [finding.values["df"] for finding in scored],
        any(finding.is_safeguarded for finding in scored),
    )
    named = [finding for finding in findings if finding.method != RAO_SCOTT.name]
    of_named = procedure.of_design_effects(
        [finding.values["design_effect"] for finding in named],
        [finding.values["df"] for finding in named],
        is_safeguarded=False,
    )
    if of_named:
        sentences.append(
            "For the proportions' limits, the linearised variance was set against that of a "
            "simple random sample of the denominator's rows."
        )
    return [*sentences, *of_named]
