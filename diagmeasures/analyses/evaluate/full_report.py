"""An evaluation as a full report, with what STARD 2015 asks of the analysis."""

from __future__ import annotations

from diagmeasures.analyses.evaluate import plain_words, plots, printed, side_by_side
from diagmeasures.analyses.evaluate.outcome import Outcome
from diagmeasures.core.general import RAO_SCOTT
from diagmeasures.estimation.findings import Finding
from diagmeasures.report import numbers, procedure
from diagmeasures.report.document import Block, Footnotes, Heading, text_if_any
from diagmeasures.report.result import Report
from diagmeasures.report.wording import by_method, sidedness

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


def report(outcome: Outcome) -> Report:
    return Report(
        body=_body(outcome),
        methods=_method_sentences(outcome),
        measures=[finding.measure for finding in outcome.findings],
        figures=plots.figures(outcome),
    )


def _body(outcome: Outcome) -> list[Block]:
    blocks: list[Block] = [outcome.tables.title()]
    blocks += text_if_any(printed.preamble(outcome))
    blocks += outcome.summary.flow()
    if side_by_side.applies(outcome):
        blocks += [Heading("Counts and estimates"), *side_by_side.table(outcome)]
        blocks += [Heading("In plain words"), *plain_words.of_several_tables(outcome)]
    else:
        sections = printed.sections(outcome)
        for section in sections:
            blocks += _section(section, is_named=len(sections) > 1)
    return [*blocks, *printed.remainder(outcome)]


def _section(section: printed.Section, is_named: bool) -> list[Block]:
    outcome, unit, name = section

    def heading(title: str) -> Heading:
        return Heading(f"{name}: {title}" if is_named else title.capitalize())

    footnotes = Footnotes()
    return [
        heading("cross-tabulation and estimates"),
        outcome.tables.crosstab(unit),
        *printed.measure_grids(outcome, unit, footnotes),
        *footnotes.block(printed.key(outcome)),
        *printed.scenario_grid(outcome, unit),
        heading("in plain words"),
        plain_words.of_one_table(outcome, unit),
        *plain_words.per_thousand(outcome, unit),
    ]


def _method_sentences(outcome: Outcome) -> list[str]:
    settings = outcome.settings
    findings = [finding for finding in outcome.findings if finding.method and not finding.fixed]
    sentences = procedure.of_design(settings.design, settings.prevalence)
    if findings:
        intervals = by_method(
            (x.method_reference or f"the {x.method} method", x.measure) for x in findings
        )
        level = numbers.level(settings.level)
        sentences.append(f"Two-sided {level} confidence intervals are by {intervals}.")
        sentences += _design_effects(outcome, findings)
    if tested := [finding for finding in findings if finding.test]:
        tests = by_method(
            (_TESTS.get(x.test, f"inversion of the {x.test} interval"), x.measure) for x in tested
        )
        sentences.append(f"P-values are {sidedness(settings.alternative)}, by {tests}.")
    if any(finding.method == "bootstrap" for finding in findings):
        sentences.append(f"The bootstrap's seed was {settings.seed or 0}.")
    return [*sentences, "No count was corrected for being zero."]


def _design_effects(outcome: Outcome, findings: list[Finding]) -> list[str]:
    """Return the design effects of the score limits, and then those of any named survey method."""
    scored = [finding for finding in findings if finding.method == RAO_SCOTT.name]
    sentences = procedure.of_rao_scott(
        outcome.summary,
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
