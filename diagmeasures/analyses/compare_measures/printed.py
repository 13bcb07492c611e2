"""Measures compared, as they are printed: by family, and by the question that each answers."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import attrs
import numpy as np

from diagmeasures.analyses.compare_measures.compared import ComparedMeasure, tidy_rows
from diagmeasures.core import messages, purposes
from diagmeasures.core.errors import listing
from diagmeasures.core.facts import full_name
from diagmeasures.core.table import CELLS
from diagmeasures.core.traits import same
from diagmeasures.estimation.findings import EvaluationSettings
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Heading, Text, paragraph
from diagmeasures.report.rows import Column, Rows, label_column
from diagmeasures.report.tables import Tables
from diagmeasures.report.wording import shown_as

_MOST_SHOWN = 12  # of more measures than this, one of each family is shown
_ALL = 99  # names in a list, which is never cut short
_VALUES = ["measure", "asked_method", "estimate", "null"]
_PROPERTIES = ["measure", "method", "range", "direction", "coverage", "size", "power"]


@attrs.frozen
class Family:
    """Measures that put every two tests in the same order, with the best known first."""

    members: list[ComparedMeasure]

    @property
    def best_known(self) -> ComparedMeasure:
        return self.members[0]

    @property
    def monotone(self) -> list[str]:
        """Return those that are monotone in the best known but not equal to it, chosen or not."""
        names = [*self.best_known.monotone_function_of, *(x.name for x in self.members[1:])]
        return [name for name in dict.fromkeys(names) if name not in self.best_known.equals]

    def sentence(self) -> str:
        text = " = ".join([self.best_known.name, *self.best_known.equals])
        if self.monotone:
            text += f", with {listing(self.monotone, _ALL)}"
        return text


def _families(rows: list[ComparedMeasure]) -> list[Family]:
    """Return the families of one table's measures, in the order of their questions."""
    by_prominence = sorted(rows, key=lambda x: (x.prominence, purposes.QUESTIONS.index(x.question)))
    one_per_measure = {row.name: row for row in by_prominence}
    families: list[Family] = []
    for row in one_per_measure.values():
        related = {*row.equals, *row.monotone_function_of}
        for family in families:
            if full_name(family.best_known.measure) in related:
                family.members.append(row)
                break
        else:
            families.append(Family([row]))
    return sorted(families, key=lambda x: purposes.QUESTIONS.index(x.best_known.question))


def _opening(tables: Tables, settings: EvaluationSettings) -> list[Block]:
    """Return the lines about the design and the subjects, and the counts of a single table."""
    summary = tables.summary
    lines = summary.preamble(settings.design, settings.prevalence)
    if len(summary.units) > 1:
        lines += tables.account_lines()
    else:
        if summary.accounts:
            lines.append(summary.account_line(0))
        cells = zip(CELLS, tables.counted(0), strict=True)
        lines.append("Counts: " + ", ".join(f"{cell} {numbers.count(n)}" for cell, n in cells))
    return [Text(lines)] if lines else []


def _estimates_by_table(
    tables: Tables, rows: list[ComparedMeasure], names: list[str]
) -> list[Block]:
    """Return the named measures' estimates alone, with a column for each of several tables."""
    footnotes = Footnotes()
    row_of = {(row.name, row.unit): row for row in rows}
    cells: dict[int, list[str]] = {unit: [] for unit in tables.shown()}
    for name in names:
        for unit, column in cells.items():
            row = row_of[name, unit]
            notes = () if np.isfinite(row.estimate) else row.notes
            column.append(footnotes.mark(shown_as(row.measure)(row.estimate), notes))
    columns = [label_column("Measure", names)]
    for unit, column in cells.items():
        columns.append(Column(str(unit), tables.name(unit), values=column, align="r"))
    return [Rows(columns).grid(), *footnotes.block(_how_to_see_more())]


def _best_tests(tables: Tables, rows: list[ComparedMeasure], names: list[str]) -> list[Block]:
    """Return which of several tests is best in each group, by each of the named measures."""
    summary = tables.summary
    tests = summary.tests
    if len(tests) == 1:
        return []
    row_of = {(row.name, row.unit): row for row in rows}
    groups = len(summary.units) // len(tests)
    lines = []
    for group in range(groups):
        names_by_verdict: dict[str, list[str]] = {}
        for name in names:
            of_tests = [row_of[name, test * groups + group] for test in range(len(tests))]
            if verdict := _verdict(tests, of_tests):
                names_by_verdict.setdefault(verdict, []).append(name)
        group_name = summary.group_name(summary.units[group].group)
        opening = f"For {group_name}, " if group_name else ""
        is_unanimous = len(names_by_verdict) == 1
        for verdict, agreeing in sorted(names_by_verdict.items(), key=lambda item: len(item[1])):
            measures = "every measure of merit" if is_unanimous else listing(agreeing, _ALL)
            lines.append(f"{opening}{verdict} by {measures}.")
    return [Heading("Which test is better, by which measure"), Text(lines)] if lines else []


def _verdict(tests: Sequence[str], rows: list[ComparedMeasure]) -> str:
    """Return which test one measure puts first, or nothing if it cannot order them."""
    sign = {"higher": 1, "lower": -1}.get(rows[0].nature.direction or "", np.nan)
    merits = sign * np.array([row.estimate for row in rows])
    if np.isnan(merits).any():
        return ""
    best = list(compress(tests, same(merits, merits.max())))
    return f"{best[0]} is best" if len(best) == 1 else f"{listing(best)} tie"


def _guidance(shown: list[ComparedMeasure]) -> list[Block]:
    """Return the question that each measure answers, and whether prevalence moves it."""
    lines = []
    for question in purposes.QUESTIONS:
        if names := [row.name for row in shown if row.question == question]:
            lines.append(f"{question} {', '.join(names)}")
    guidance: list[Block] = [Heading("Which suits which question"), Text(lines)]

    steady = [row.name for row in shown if row.nature.moves_with_prevalence is False]
    moving = [row.name for row in shown if row.nature.moves_with_prevalence]
    sentences = []
    if steady:
        they_depend = "they depend" if len(steady) > 1 else "it depends"
        sentences.append(
            f"Prevalence does not move {listing(steady, _ALL, 'or')}: {they_depend} on the test "
            "alone."
        )
    if moving:
        which = "the others" if len(moving) > len(steady) > 2 else listing(moving, _ALL)
        hold = "hold" if len(moving) > 1 else "holds"
        sentences.append(
            f"Prevalence moves {which}, which {hold} only for a population like this one."
        )
    if sentences:
        guidance.append(paragraph(*sentences))
    return guidance


def _tables_of_values(
    tables: Tables, rows: list[ComparedMeasure], names: list[str], level: float, in_full: bool
) -> list[Block]:
    """Return the named measures' limits and error rates, under a heading for each table."""
    footnotes = Footnotes()
    tidy = tidy_rows(rows, tables.summary, level)
    printed: list[Block] = []
    for unit in tables.shown():
        if len(tables.summary.units) > 1:
            printed.append(Heading(tables.name(unit)))
        positions = [
            i
            for name in names
            for i, row in enumerate(rows)
            if (row.name, row.unit) == (name, unit)
        ]
        if in_full:
            printed.append(tidy.grid(footnotes, _VALUES, positions))
            printed.append(tidy.grid(None, _PROPERTIES, positions))
        else:
            printed.append(tidy.grid(footnotes, [*_VALUES, "coverage"], positions))
    key = "Coverage: how often the interval holds the true value, in a study like this one."
    if not in_full:
        return printed + footnotes.block(key, _how_to_see_more())
    key += (
        " Size and power: how often the test of no association rejects, when there is none and "
        "when it is as observed."
    )
    return printed + footnotes.block(key)


def _how_to_see_more() -> str:
    return f"For every measure with its limits and error rates: {messages.option('detail', True)}."


def blocks(
    tables: Tables, rows: list[ComparedMeasure], settings: EvaluationSettings, detail: bool
) -> list[Block]:
    of_first_table = [row for row in rows if row.unit == 0]
    families = _families(of_first_table)
    best_known = [family.best_known for family in families]
    every_measure = [row for family in families for row in family.members]
    has_several_methods = len(every_measure) < len(of_first_table)
    in_full = detail or has_several_methods or len(every_measure) <= _MOST_SHOWN
    shown = every_measure if in_full else best_known
    names = [row.name for row in shown]

    printed: list[Block] = [tables.title(), *_opening(tables, settings)]
    if len(tables.summary.units) == 1 or detail or has_several_methods:
        printed += _tables_of_values(tables, rows, names, settings.level, in_full)
    else:
        printed += _estimates_by_table(tables, rows, names)
    of_merit = [row.name for row in best_known if row.question != purposes.OTHER]
    printed += _best_tests(tables, rows, of_merit)
    sentences = [x.sentence() for x in families if x.best_known.equals or x.monotone]
    if sentences:
        printed += [Heading("Families of measures that rank tests alike"), Text(sentences)]
    return printed + _guidance(shown)
