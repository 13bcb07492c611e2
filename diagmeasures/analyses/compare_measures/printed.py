"""Measures compared, as they are printed: by family, and by the question that each answers."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.analyses.compare_measures.compared import Compared
from diagmeasures.core import purposes
from diagmeasures.core.errors import listing
from diagmeasures.core.facts import full_name
from diagmeasures.core.table import CELLS
from diagmeasures.core.traits import same
from diagmeasures.estimation.findings import EvaluationSettings
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Heading, Text, paragraph
from diagmeasures.report.result import shown_as
from diagmeasures.report.tables import Tables

_FEW = 12  # measures, which are all shown


@attrs.frozen
class Family:
    """Measures that rank every two tests alike. The best known leads."""

    members: list[Compared]

    @property
    def lead(self) -> Compared:
        return self.members[0]

    @property
    def others(self) -> list[str]:
        """Those that do not equal the lead, with registered measures that were not chosen."""
        names = [*self.lead.monotone_function_of, *(x.measure for x in self.members[1:])]
        return [name for name in dict.fromkeys(names) if name not in self.lead.equals]

    def sentence(self) -> str:
        equal = f" = {' = '.join(self.lead.equals)}" * bool(self.lead.equals)
        others = f", with {listing(self.others, 99)}" * bool(self.others)
        return self.lead.measure + equal + others


def _families(rows: list[Compared]) -> list[Family]:
    order = sorted(rows, key=lambda x: (x.prominence, purposes.QUESTIONS.index(x.question)))
    found: list[Family] = []
    for row in {row.measure: row for row in order}.values():
        kin = {*row.equals, *row.monotone_function_of}
        if family := next((x for x in found if full_name(x.lead.source) in kin), None):
            family.members.append(row)
        else:
            found.append(Family([row]))
    return sorted(found, key=lambda x: purposes.QUESTIONS.index(x.lead.question))


def _opening(tables: Tables, chosen: EvaluationSettings) -> list[Block]:
    summary = tables.summary
    lines = summary.preamble(chosen.design, chosen.prevalence)
    if len(summary.units) > 1:
        lines += tables.account_lines()
        return [Text(lines)] * bool(lines)
    cells = zip(CELLS, tables.counted(0), strict=True)
    counts = "Counts: " + ", ".join(f"{name} {numbers.count(x)}" for name, x in cells)
    return [Text([*lines, *[summary.account_line(0) for _ in summary.accounts], counts])]


def _values(
    rows: list[Compared], level: float, with_tests: bool, footnotes: Footnotes
) -> list[Block]:
    """Of one table. Whoever chose the measures one by one sees their tests too."""
    values, rates = [], []
    for row in rows:
        show, method = shown_as(row.source), row.method * bool(row.source.method)
        name, (coverage, size, power) = (
            footnotes.mark(row.measure, row.notes),
            map(numbers.rate, row.rates.values()),
        )
        interval = numbers.estimate(row.estimate, row.lower, row.upper, show)
        values.append([name, method, *interval, show(row.null), coverage * (not with_tests)])
        nature = row.nature
        facts = [f"{nature.lower_bound:g} to {nature.upper_bound:g}", nature.direction or ""]
        rates.append([row.measure, row.method, *facts, coverage, size, power])
    header = [
        "Measure",
        "Method",
        "Estimate",
        f"{numbers.level(level)} CI",
        "At chance",
        "Coverage",
    ]
    first = Grid(header, values, "llrrrr").without_blanks()
    second = Grid(
        ["Measure", "Method", "Range", "Better", "Coverage", "Size", "Power"], rates, "llrlrrr"
    )
    return [first, *[second] * with_tests]


def _across(tables: Tables, rows: list[Compared], shown: list[str], footnotes: Footnotes) -> Grid:
    """Of several tables: the estimates alone."""
    found = {(row.measure, row.unit): row for row in rows}
    cells = [
        [name]
        + [
            footnotes.mark(shown_as(x.source)(x.estimate), x.notes * (not np.isfinite(x.estimate)))
            for x in (found[name, unit] for unit in tables.shown())
        ]
        for name in shown
    ]
    return Grid(
        ["Measure", *map(tables.name, tables.shown())], cells, "l" + "r" * len(tables.shown())
    )


def _preferences(tables: Tables, rows: list[Compared], leads: list[str]) -> list[Block]:
    """For several tests, in each group: which measures put which test first."""
    summary, lines = tables.summary, []
    found = {(row.measure, row.unit): row for row in rows}
    tests, groups = summary.tests, len(summary.units) // len(summary.tests)
    for group in range(groups if len(tests) > 1 else 0):
        votes: dict[str, list[str]] = {}
        for name in leads:
            own = [found[name, test * groups + group] for test in range(len(tests))]
            sign = {"higher": 1, "lower": -1}.get(own[0].nature.direction or "", np.nan)
            values = sign * np.array([row.estimate for row in own])
            if not np.isnan(values).any():
                best = [x for x, top in zip(tests, same(values, values.max()), strict=True) if top]
                verdict = f"{best[0]} is best" if len(best) == 1 else f"{listing(best)} tie"
                votes.setdefault(verdict, []).append(name)
        where = summary.group_name(summary.units[group].group)
        where = f"For {where}, " if where else ""
        for verdict, names in sorted(votes.items(), key=lambda item: len(item[1])):
            by = "every measure of merit" if len(votes) == 1 else listing(names, 99)
            lines.append(f"{where}{verdict} by {by}.")
    return [Heading("Which test is better, by which measure"), Text(lines)] * bool(lines)


def _guidance(shown: list[Compared]) -> list[Block]:
    lines = []
    for question in purposes.QUESTIONS:
        if names := [row.measure for row in shown if row.question == question]:
            lines.append(f"{question} {', '.join(names)}")
    steady = [row.measure for row in shown if row.nature.moves_with_prevalence is False]
    moving = [row.measure for row in shown if row.nature.moves_with_prevalence]
    said = []
    if steady:
        they = "they depend" if len(steady) > 1 else "it depends"
        named = listing(steady, 99, "or")
        said.append(f"Prevalence does not move {named}: {they} on the test alone.")
    if moving:
        which = "the others" if len(moving) > len(steady) > 2 else listing(moving, 99)
        hold = "hold" if len(moving) > 1 else "holds"
        said.append(f"Prevalence moves {which}, which {hold} only for a population like this one.")
    return [Heading("Which suits which question"), Text(lines), *[paragraph(*said)] * bool(said)]


def blocks(
    tables: Tables, rows: list[Compared], chosen: EvaluationSettings, detail: bool
) -> list[Block]:
    footnotes, families = Footnotes(), _families([row for row in rows if row.unit == 0])
    leads = [family.lead for family in families]
    everybody = [row for family in families for row in family.members]
    several_methods = len(everybody) < sum(row.unit == 0 for row in rows)
    in_full = detail or several_methods or len(everybody) <= _FEW
    shown = everybody if in_full else leads
    names = [row.measure for row in shown]
    found: list[Block] = [tables.title(), *_opening(tables, chosen)]
    key = "Coverage: how often the interval holds the true value, in a study like this one."
    if len(tables.summary.units) == 1 or detail or several_methods:
        for unit in tables.shown():
            own = [row for name in names for row in rows if (row.measure, row.unit) == (name, unit)]
            found += [Heading(tables.name(unit))] * (len(tables.summary.units) > 1)
            found += _values(own, chosen.level, in_full, footnotes)
        key += (
            " Size and power: how often the test of no association rejects, when there is none "
            "and when it is as observed."
        ) * in_full
    else:
        found.append(_across(tables, rows, names, footnotes))
        key = ""
    more = "For every measure with its limits and error rates: detail=True (--detail)."
    found += footnotes.block(key, more * (not key or not in_full))
    found += _preferences(tables, rows, [x.measure for x in leads if x.question != purposes.OTHER])
    kin = [x.sentence() for x in families if x.lead.equals or x.others]
    found += [Heading("Families of measures that rank tests alike"), Text(kin)] * bool(kin)
    return [*found, *_guidance(shown)]
