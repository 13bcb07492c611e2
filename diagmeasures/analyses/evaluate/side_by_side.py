"""Several tests or groups in one table, as a paper has them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import attrs

from diagmeasures.analyses.evaluate import printed
from diagmeasures.analyses.evaluate.outcome import Outcome
from diagmeasures.core import messages
from diagmeasures.core.table import CELLS
from diagmeasures.estimation.findings import Finding
from diagmeasures.estimation.notes import SMALL_COUNTS
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Text, text_if_any
from diagmeasures.report.wording import label_of, shown_as

_MOST_COLUMNS = 4  # of groups; any more go down the page
_ALL = "All"
# The positions of the counts in `Tables.counted`.
_TP, _FP, _FN, _TN, _UNVERIFIED_POSITIVE, _UNVERIFIED_NEGATIVE, _UNTESTED = range(7)


@attrs.frozen
class _Subgroup:
    """One 2x2 table: a test in a group, or in all groups together."""

    outcome: Outcome
    unit: int

    def finding(self, position: int) -> Finding:
        return self.outcome.findings[position]

    def count(self, cell: int) -> str:
        return numbers.count(self.outcome.tables.counted(self.unit)[cell])

    def fraction(self, hits: int, misses: int) -> str:
        total = self.outcome.tables.counted(self.unit)[[hits, misses]].sum()
        return f"{self.count(hits)}/{numbers.count(total)}"

    def scenario(self, way: str, position: int) -> str:
        return printed.scenario_cell(self.outcome.scenarios[way][position], self.unit)


@attrs.frozen
class _Layout:
    """Where each 2x2 table stands, within the rows that one measure takes up.

    Tests are side by side, with each one's groups beneath each other. If there is one test and few
    groups, the groups are side by side.
    """

    columns: list[str]
    row_heading: str  # over the names of the rows, if there are several
    rows: dict[str, list[_Subgroup]]

    @classmethod
    def of(cls, outcome: Outcome) -> _Layout:
        summary = outcome.summary
        tests = range(len(summary.tests))
        groups = range(len(outcome.tables.shown()) // len(tests))
        if summary.groups:
            names = [summary.units[group].group_values for group in groups]
        elif summary.formula:
            names = [""]
        else:
            names = [outcome.tables.name(table) for table in groups]
        rows = [[_Subgroup(outcome, t * len(groups) + group) for t in tests] for group in groups]
        if outcome.pool is not None:
            names.append(f"{_ALL} groups" if _ALL in names else _ALL)
            rows.append([_Subgroup(outcome.overall, test) for test in tests])
        if len(tests) == 1 and len(rows) <= _MOST_COLUMNS:
            return cls(names, "", {"": [row[0] for row in rows]})

        # Two groups may read alike, and must still have a row each.
        distinct = [name + " " * names[:i].count(name) for i, name in enumerate(names)]
        named_rows = dict(zip(distinct, rows, strict=True))
        if not summary.formula:
            return cls(["Estimate"], "Table", named_rows)
        return cls(summary.tests, ", ".join(summary.groups), named_rows)

    def lines(self, label: str, cell: Callable[[_Subgroup], str]) -> list[list[str]]:
        """Return the printed rows of one quantity, whose label stands on the first only."""
        lines = [["", name, *map(cell, subgroups)] for name, subgroups in self.rows.items()]
        lines[0][0] = label
        return lines


def applies(outcome: Outcome) -> bool:
    return len(outcome.summary.units) > 1 and not outcome.detail


def blocks(outcome: Outcome) -> list[Block]:
    lines = [*printed.preamble(outcome), *outcome.tables.account_lines()]
    hint = f"For each table in full, with its tests: {messages.option('detail', True)}."
    return [
        outcome.tables.title(),
        *text_if_any(lines),
        *table(outcome),
        Text([hint], minor=True),
        *printed.remainder(outcome),
    ]


def table(outcome: Outcome) -> list[Block]:
    """Return the counts and the estimates in one grid, with its footnotes."""
    layout = _Layout.of(outcome)
    footnotes = Footnotes()
    lines = _count_lines(layout, outcome)
    for position in range(len(outcome.findings)):
        lines += _measure_lines(layout, outcome, position, footnotes)
    lines += _scenario_lines(layout, outcome)

    groups = outcome.summary.groups
    corner = f"By {', '.join(groups)}" if groups and not layout.row_heading else "Measure"
    grid = Grid.of_numbers([corner, layout.row_heading, *layout.columns], lines, keys=2)

    settings = outcome.settings
    key = (
        f"Each estimate has its {numbers.level(settings.level)} confidence interval"
        f"{printed.by_methods(outcome)}."
    )
    if settings.alternative != "two-sided":
        key += f" p is one-sided ({settings.alternative})."
    return [grid.without_blanks(), *footnotes.block(key)]


def _count_lines(layout: _Layout, outcome: Outcome) -> list[list[str]]:
    summary = outcome.summary
    if summary.options.comparator or summary.accuracy:  # then nobody is known to be a case
        positives = f"Both positive / {summary.against} positive"
        negatives = f"Both negative / {summary.against} negative"
    else:
        verified = "verified " if summary.options.verification else ""
        positives = f"True positives / {verified}cases"
        negatives = f"True negatives / {verified}non-cases"
    lines = layout.lines(positives, lambda x: x.fraction(_TP, _FN))
    lines += layout.lines(negatives, lambda x: x.fraction(_TN, _FP))
    if len(outcome.tables.counted(0)) > len(CELLS):
        lines += layout.lines("Unverified positives", lambda x: x.count(_UNVERIFIED_POSITIVE))
        lines += layout.lines("Unverified negatives", lambda x: x.count(_UNVERIFIED_NEGATIVE))
    if summary.verification.second_phase:
        lines += layout.lines("Unverified and not tested", lambda x: x.count(_UNTESTED))
    return lines


def _measure_lines(
    layout: _Layout, outcome: Outcome, position: int, footnotes: Footnotes
) -> list[list[str]]:
    """Return a measure's estimates, and its p-values if a null or a side was asked for."""
    finding = outcome.findings[position]
    show = shown_as(finding.measure)
    is_one_sided = bool(finding.test) and outcome.settings.alternative != "two-sided"
    shows_p = finding.stated_null or is_one_sided

    def notes_of(subgroup: _Subgroup) -> list[str]:
        notes = subgroup.finding(position).notes[subgroup.unit]
        return [note for note in notes if shows_p or note != SMALL_COUNTS]

    # A note that holds for every table is marked once, on the label.
    all_notes = [notes_of(subgroup) for row in layout.rows.values() for subgroup in row]
    shared_notes = [note for note in all_notes[0] if all(note in notes for notes in all_notes)]

    def estimate(subgroup: _Subgroup) -> str:
        of_subgroup = subgroup.finding(position)
        if of_subgroup.fixed:
            text = show(of_subgroup.values["estimate"][subgroup.unit])
        else:
            text = printed.with_interval(of_subgroup, subgroup.unit)
        return footnotes.mark(text, [x for x in notes_of(subgroup) if x not in shared_notes])

    def p_value(subgroup: _Subgroup) -> str:
        return numbers.p_value(subgroup.finding(position).values["p_value"][subgroup.unit])

    lines = layout.lines(footnotes.mark(label_of(finding.measure), shared_notes), estimate)
    if finding.stated_null:
        lines += layout.lines(f"p against {show(finding.values['null'][0])}", p_value)
    elif is_one_sided:
        lines += layout.lines("p for no association", p_value)
    return lines


def _scenario_lines(layout: _Layout, outcome: Outcome) -> list[list[str]]:
    lines = []
    for way, findings in outcome.scenarios.items():
        for position, finding in enumerate(findings):
            label = f"{label_of(finding.measure)}, with equivocal as {way}"
            lines += layout.lines(label, partial(_Subgroup.scenario, way=way, position=position))
    return lines
