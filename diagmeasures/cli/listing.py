"""The registry's contents, and a measure's checks, as printable results."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import pandas as pd

from diagmeasures.core import catalogue
from diagmeasures.core.lookup import DEFAULT
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.report.document import Block, Grid, Heading, Text, paragraph
from diagmeasures.report.result import Result


@attrs.frozen(repr=False, eq=False)
class Listing(Result):
    _subject: str
    _frame: pd.DataFrame
    _shown: list[Block]

    @property
    def _analysis(self) -> str:  # type: ignore[override]
        return self._subject

    def to_frame(self) -> pd.DataFrame:
        return self._frame

    def _blocks(self) -> list[Block]:
        return self._shown


def _range(row: Mapping[str, object]) -> str:
    return f"{row['lower_bound']:g} to {row['upper_bound']:g}"


def of_measures(frame: pd.DataFrame) -> Listing:
    if frame.empty:
        return Listing("list", frame, [paragraph("No measure matches.")])
    blocks: list[Block] = []
    for question, members in catalogue.by_question(frame, DEFAULT.sets).items():
        rows = [
            [str(x["name"]), f"{x['label']}{' *' * (_moves(x) == 'yes')}", _range(x)]
            for x in members
        ]
        blocks += [Heading(question), Grid(["Name", "Label", "Range"], rows, "llr", in_series=True)]
    blocks.append(Text(["* Moves with prevalence."], minor=True))
    sets = sorted({name for names in frame["sets"] for name in _shown_sets(names)})
    closing = [f"Sets: {', '.join(['all', *sets])}.", "For one in full: diagmeasures describe NAME"]
    return Listing("list", frame, [*blocks, *_sources(frame), Text(closing)])


def _shown_sets(names: object) -> list[str]:
    return [x for x in str(names).split(", ") if x and x not in catalogue.INTERNAL_SETS]


def _moves(row: Mapping[str, object]) -> str:
    return {"True": "yes", "False": "no"}.get(str(row["moves_with_prevalence"]), "unknown")


def _sources(frame: pd.DataFrame) -> list[Block]:
    """A plugin's measures under the paper that most of them come from, or else under its name."""
    blocks: list[Block] = []
    for plugin, own in frame.groupby("plugin", sort=False):
        commonest = own["reference"].mode()[0]
        cited = own["reference"] == commonest
        if commonest and 2 * cited.sum() > len(own):
            blocks.append(Text([commonest, f"Measures: {', '.join(own['name'][cited])}"]))
            own = own[~cited]
        if len(own):
            blocks.append(Text([f"From the plugin {plugin}: {', '.join(own['name'])}"]))
    return [
        Heading("By source"),
        *sorted(blocks, key=lambda x: isinstance(x, Text) and len(x.lines) == 1),
    ]


def description(row: Mapping[str, object], measure: BaseMeasure) -> list[Block]:
    facts = {
        "Answers": row["question"],
        "Plugin": row["plugin"],
        "Aliases": row["aliases"],
        "Parameters": row["parameters"],
        "Range": _range(row),
        "Better": row["direction"],
        "At no association": "depends on the table"
        if row["null"] != row["null"]
        else f"{row['null']:g}",
        "Moves with prevalence": _moves(row),
        "Methods, the default first": row["methods"],
        "Paired methods": ", ".join([*measure.paired_methods, "delta"]),
        "Sets": ", ".join(_shown_sets(row["sets"])),
        "Source": row["reference"],
    }
    lines = [
        f"{name}: {value}" for name, value in facts.items() if isinstance(value, str) and value
    ]
    lines += [
        f"Under {method.name}: {method.note}" for method in measure.own_methods if method.note
    ]
    return [
        Heading(f"{row['name']}: {row['label']}"),
        *[paragraph(str(row["description"]))] * bool(row["description"]),
        Text(lines),
    ]


def of_plugins(frame: pd.DataFrame) -> Listing:
    header = ["name", "distribution", "version", "status", "measures"]
    rows = [[str(row[key]) for key in header] for row in frame.to_dict("records")]
    problems = [
        f"{row['name']}: {row['problem']}" for row in frame.to_dict("records") if row["problem"]
    ]
    return Listing(
        "plugins",
        frame,
        [
            Grid([key.capitalize() for key in header], rows, "llllr"),
            *[Text(problems)] * bool(problems),
        ],
    )


def of_checks(failures: dict[str, dict[str, str]]) -> Listing:
    rows = [
        (name, check, not problem, problem)
        for name, found in failures.items()
        for check, problem in found.items()
    ]
    grid = Grid(
        ["Measure", "Check", "Outcome"],
        [[a, b, "passed" if ok else "FAILED"] for a, b, ok, _ in rows],
        "lll",
    )
    problems = [problem for *_, problem in rows if problem]
    frame = pd.DataFrame(rows, columns=["measure", "check", "passed", "problem"])
    return Listing("check", frame, [grid, *[Text(problems)] * bool(problems)])
