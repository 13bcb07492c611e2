"""An evaluation in sentences, and as what would happen to 1,000 people."""

from __future__ import annotations

import numpy as np

from diagmeasures.analyses.evaluate import printed
from diagmeasures.analyses.evaluate.outcome import Outcome
from diagmeasures.core import messages
from diagmeasures.core.errors import listing
from diagmeasures.core.facts import direction_of
from diagmeasures.core.table import cells_of, prevalence_is_arbitrary, take
from diagmeasures.core.traits import traits_of
from diagmeasures.estimation.findings import Finding
from diagmeasures.estimation.notes import outside
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Grid, Text, paragraph
from diagmeasures.report.wording import label_of, shown_as

_MOST_DESCRIBED = 12  # measures
_SIGNS = {"higher": 1, "lower": -1}  # by which direction is better


def of_one_table(outcome: Outcome, unit: int) -> Text:
    """Return a sentence for each measure."""
    lines = []
    for position in _described(outcome):
        finding = outcome.findings[position]
        if not finding.fixed:
            sentence = _sentence(finding, unit, outcome.settings.level)
            lines.append(sentence + _prevalence_caveat(outcome, finding, unit))
    return Text(lines)


def of_several_tables(outcome: Outcome) -> list[Block]:
    """Return a line for each measure, across the tests and then across the groups."""
    lines = [_across_tables(outcome, position) for position in _described(outcome)]
    lines.append(_chance_caveat(outcome))
    blocks: list[Block] = [Text([line for line in lines if line.strip()])]
    if outcome.summary.formula:
        tests = outcome.summary.tests
        for unit, test in enumerate(tests):
            blocks += per_thousand(outcome.overall, unit, test if len(tests) > 1 else "")
    return blocks


def per_thousand(outcome: Outcome, unit: int, test: str = "") -> list[Block]:
    """Return what 1,000 people would be told, naming the test if one is given."""
    table = take(outcome.tables.table, unit)
    if outcome.summary.options.comparator or outcome.summary.negative_cell or not table.n > 0:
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
    # The largest remainders are rounded up, so that the cells add up to 1,000.
    shortfall = int(1000 - people.sum())
    people[np.argsort(people - expected)[:shortfall]] += 1
    tp, fp, fn, tn = (
        "fewer than 1" if exact and not whole else f"{whole:,.0f}"
        for whole, exact in zip(people, expected, strict=True)
    )
    header = ["Of 1,000 people", "In all", "Have the condition", "Do not have it"]
    rows = [
        ["Told positive", numbers.count(people[:2].sum()), tp, fp],
        ["Told negative", numbers.count(people[2:].sum()), fn, tn],
    ]
    tested = f"tested by {test}" if test else "tested"
    sentence = (
        f"Of 1,000 people {tested} at a prevalence of {numbers.percent(float(table.prevalence))}, "
        f"{fp} would get a false alarm and {fn} with the condition would be missed:"
    )
    return [paragraph(sentence), Grid.of_numbers(header, rows)]


def _described(outcome: Outcome) -> list[int]:
    """Return the positions of all the measures, or of a long list the first with a meaning."""
    positions = list(range(len(outcome.findings)))
    if len(positions) <= _MOST_DESCRIBED:
        return positions
    with_meaning = [i for i in positions if outcome.findings[i].measure.meaning]
    return (with_meaning or positions)[:_MOST_DESCRIBED]


def _sentence(finding: Finding, unit: int, level: float) -> str:
    estimate = finding.values["estimate"][unit]
    label = label_of(finding.measure)
    if np.isnan(estimate):
        return f"{label} cannot be computed. {' '.join(finding.notes[unit][:1])}"
    value = printed.with_interval(finding, unit, f"{numbers.level(level)} CI ")
    if outside(finding.measure, estimate):
        return f"{label} comes out as {value}, which is impossible: see its note."
    if finding.measure.meaning and np.isfinite(estimate):
        return finding.measure.meaning.replace("{value}", value)
    return f"{label} is {value}."


def _prevalence_caveat(outcome: Outcome, finding: Finding, unit: int) -> str:
    """Return, after a space, the prevalence for which a measure holds, if it was not observed."""
    table = outcome.tables.table
    if not finding.method or not traits_of(finding.measure).moves_with_prevalence:
        return ""
    if table.origin.target is not None:
        prevalence = np.broadcast_to(table.origin.target, table.shape)[unit]
        return f" This is at a prevalence of {numbers.percent(prevalence)}."
    if table.design == "case-control":
        return " This holds only for this study's mix of cases and controls."
    return ""


def _across_tables(outcome: Outcome, position: int) -> str:
    """Return how one measure differs between the tests and the groups, if it can."""
    pooled = outcome.overall
    finding = pooled.findings[position]
    tests = outcome.summary.tests
    if finding.fixed:
        return ""
    if len(tests) > 1 and finding.method and not traits_of(finding.measure).uses_results:
        return ""

    if len(tests) > 1:
        sentences = _between_tests(pooled, position)
        subjects = [f"For {test} it" for test in tests]
    elif outcome.summary.groups:
        sentences = [_sentence(finding, 0, outcome.settings.level)]
        subjects = ["It"]
    else:
        sentences = []
        subjects = [label_of(finding.measure)]
    group_count = len(outcome.tables.shown()) // len(tests)
    for test, subject in enumerate(subjects):
        units = range(test * group_count, (test + 1) * group_count)
        if spread := _spread(outcome, position, units):
            sentences.append(f"{subject} varies {spread}.")
    return " ".join(sentences) + _prevalence_caveat(pooled, finding, 0)


def _spread(outcome: Outcome, position: int, units: range) -> str:
    """Return how a measure ranges over these tables, if two or more have an estimate."""
    finding = outcome.findings[position]
    estimates = finding.values["estimate"][list(units)]
    if np.count_nonzero(~np.isnan(estimates)) < 2:
        return ""
    if np.nanmin(estimates) == np.nanmax(estimates):
        return "not at all"
    summary = outcome.summary
    ends = []
    for place in (int(np.nanargmin(estimates)), int(np.nanargmax(estimates))):
        unit = units[place]
        name = summary.group_name(summary.units[unit].group) or outcome.tables.name(unit)
        ends.append(f"{shown_as(finding.measure)(estimates[place])} ({name})")
    return f"from {ends[0]} to {ends[1]}"


def _between_tests(pooled: Outcome, position: int) -> list[str]:
    finding = pooled.findings[position]
    tests = pooled.summary.tests
    values = [f"{printed.with_interval(finding, i)} for {test}" for i, test in enumerate(tests)]
    sentences = [f"{label_of(finding.measure)} is {listing(values, most=99)}."]

    estimates = finding.values["estimate"]
    sign = _SIGNS.get(direction_of(finding.measure)) if finding.method else None
    if sign is None or np.any(np.isnan(estimates) | outside(finding.measure, estimates)):
        return sentences
    merits = sign * estimates
    best = [test for test, merit in zip(tests, merits, strict=True) if merit == merits.max()]
    if len(best) < len(tests):
        sentences.append(f"That favours {listing(best)}.")
    return sentences


def _chance_caveat(outcome: Outcome) -> str:
    has_several_tests = outcome.summary.has_several_tests
    analyses = []
    if has_several_tests:
        analyses.append(messages.analysis("compare_tests"))
    if outcome.summary.groups:
        analyses.append(messages.analysis("compare_groups"))
    if not analyses:
        return ""
    caveat = (
        "Such differences may be chance, whether or not the intervals overlap: test them with "
        f"{listing(analyses)}."
    )
    if has_several_tests and _leaves_out_results(outcome.overall):
        caveat += (
            " Each test is judged on the rows where it has a result, so their subjects may differ."
        )
    return caveat


def _leaves_out_results(outcome: Outcome) -> bool:
    accounts = outcome.summary.account_frame()
    equivocal_results = accounts["equivocal"] - accounts["equivocal_reference"]
    return bool((accounts["missing_result"] + equivocal_results).any())
