"""Several tests or groups in one table, as a paper has them."""

from __future__ import annotations

from collections.abc import Callable

import attrs

from diagmeasures.analyses.evaluate import printed
from diagmeasures.analyses.evaluate.outcome import Outcome
from diagmeasures.core.table import CELLS
from diagmeasures.estimation.findings import Finding
from diagmeasures.estimation.notes import SMALL_COUNTS
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Text
from diagmeasures.report.result import label_of, shown_as

_MOST_COLUMNS = 4  # of groups; any more go down the page
ALL = "All"


@attrs.frozen
class Place:
    """One table: a test in a group, or in all groups together."""

    outcome: Outcome
    unit: int

    def finding(self, position: int) -> Finding:
        return self.outcome.findings[position]


@attrs.frozen
class Arrangement:
    """Tests are side by side, with each one's groups beneath each other. Of one test, the groups
    are side by side."""

    columns: list[str]
    side: str  # the heading over the names of the rows, if there are several
    rows: dict[str, list[Place]]

    @classmethod
    def of(cls, result: Outcome) -> Arrangement:
        summary, tables = result.summary, result.tables
        tests, size = summary.tests, len(tables.shown()) // len(summary.tests)
        names = [tables.name(i) for i in range(size)] if not summary.formula else [""]
        if summary.groups:
            names = [unit.group_values for unit in summary.units[:size]]
        rows = [[Place(result, test * size + i) for test in range(len(tests))] for i in range(size)]
        if result.pool is not None:
            names.append(f"{ALL} groups" if ALL in names else ALL)
            rows.append([Place(result.overall, test) for test in range(len(tests))])
        if len(tests) == 1 and len(rows) <= _MOST_COLUMNS:
            return cls(names, "", {"": [row[0] for row in rows]})
        side = ", ".join(summary.groups) or "Table" * (not summary.formula)
        # Two groups may read alike, and must still have a row each.
        distinct = [name + " " * names[:i].count(name) for i, name in enumerate(names)]
        return cls(
            tests if summary.formula else ["Estimate"], side, dict(zip(distinct, rows, strict=True))
        )

    def lines(self, label: str, cell: Callable[[Place], str]) -> list[list[str]]:
        """The label stands on the first row only."""
        return [
            [label * (i == 0), name, *map(cell, places)]
            for i, (name, places) in enumerate(self.rows.items())
        ]


def applies(result: Outcome) -> bool:
    return len(result.summary.units) > 1 and not result.detail


def _counts(layout: Arrangement, result: Outcome) -> list[list[str]]:
    def share(hits: int, misses: int) -> Callable[[Place], str]:
        def cell(place: Place) -> str:
            counted = place.outcome.tables.counted(place.unit)
            return f"{numbers.count(counted[hits])}/{numbers.count(counted[[hits, misses]].sum())}"

        return cell

    def unverified(position: int) -> Callable[[Place], str]:
        return lambda x: numbers.count(x.outcome.tables.counted(x.unit)[position])

    options = result.summary.options
    verified = "verified " * bool(options.verification)
    labels = [f"True positives / {verified}cases", f"True negatives / {verified}non-cases"]
    if options.comparator or result.summary.accuracy:  # then nobody is known to be a case
        other = result.summary.against
        labels = [f"Both positive / {other} positive", f"Both negative / {other} negative"]
    rows = [*layout.lines(labels[0], share(0, 2)), *layout.lines(labels[1], share(3, 1))]
    if len(result.tables.counted(0)) > len(CELLS):
        rows += layout.lines("Unverified positives", unverified(4))
        rows += layout.lines("Unverified negatives", unverified(5))
    if result.summary.verification.second_phase:
        rows += layout.lines("Unverified and not tested", unverified(6))
    return rows


def _measure(
    layout: Arrangement, result: Outcome, position: int, footnotes: Footnotes
) -> list[list[str]]:
    finding = result.findings[position]
    places = [place for row in layout.rows.values() for place in row]
    one_sided = bool(finding.test) and result.settings.alternative != "two-sided"
    shows_p = finding.stated_null or one_sided

    def notes(place: Place) -> list[str]:
        return [
            x for x in place.finding(position).notes[place.unit] if shows_p or x != SMALL_COUNTS
        ]

    shared = [note for note in notes(places[0]) if all(note in notes(x) for x in places)]

    def estimate(place: Place) -> str:
        own = place.finding(position)
        text = printed.with_interval(own, place.unit)
        if own.fixed:
            text = shown_as(own.measure)(own.values["estimate"][place.unit])
        return footnotes.mark(text, [x for x in notes(place) if x not in shared])

    def p_value(place: Place) -> str:
        return numbers.p_value(place.finding(position).values["p_value"][place.unit])

    rows = layout.lines(footnotes.mark(label_of(finding.measure), shared), estimate)
    if finding.stated_null:
        null = shown_as(finding.measure)(finding.values["null"][0])
        rows += layout.lines(f"p against {null}", p_value)
    elif one_sided:
        rows += layout.lines("p for no association", p_value)
    return rows


def _scenarios(layout: Arrangement, result: Outcome) -> list[list[str]]:
    def cell(way: str, position: int) -> Callable[[Place], str]:
        return lambda x: printed.scenario(x.outcome.scenarios[way][position], x.unit)

    return [
        row
        for way, found in result.scenarios.items()
        for position, finding in enumerate(found)
        for row in layout.lines(
            f"{label_of(finding.measure)}, with equivocal as {way}", cell(way, position)
        )
    ]


def table(result: Outcome) -> list[Block]:
    layout, footnotes = Arrangement.of(result), Footnotes()
    rows = _counts(layout, result)
    for position in range(len(result.findings)):
        rows += _measure(layout, result, position, footnotes)
    rows += _scenarios(layout, result)
    groups = result.summary.groups
    corner = f"By {', '.join(groups)}" if groups and not layout.side else "Measure"
    grid = Grid([corner, layout.side, *layout.columns], rows, "ll" + "r" * len(layout.columns), 2)
    level, side = numbers.level(result.settings.level), result.settings.alternative
    key = f"Each estimate has its {level} confidence interval{printed.by_methods(result)}."
    key += f" p is one-sided ({side})." * (side != "two-sided")
    return [grid.without_blanks(), *footnotes.block(key)]


def blocks(result: Outcome) -> list[Block]:
    lines = [*printed.preamble(result), *result.tables.account_lines()]
    more = Text(["For each table in full, with its tests: detail=True (--detail)."], minor=True)
    return [
        result.tables.title(),
        *[Text(lines)] * bool(lines),
        *table(result),
        more,
        *printed.remainder(result),
    ]
