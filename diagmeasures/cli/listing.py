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

CatalogueRow = Mapping[str, object]


@attrs.frozen(repr=False, eq=False)
class Listing(Result):
    """A frame and its printed form, so that a listing has the formats of any result."""

    _subject: str
    _frame: pd.DataFrame
    _printed: list[Block]

    @property
    def _analysis(self) -> str:  # type: ignore[override]
        return self._subject

    def to_frame(self) -> pd.DataFrame:
        return self._frame

    def _blocks(self) -> list[Block]:
        return self._printed


def of_measures(frame: pd.DataFrame) -> Listing:
    """Return the measures under the questions that they answer, and then under their sources."""
    if frame.empty:
        return Listing("list", frame, [paragraph("No measure matches.")])
    blocks: list[Block] = []
    for question, members in catalogue.by_question(frame, DEFAULT.sets).items():
        rows = [[str(member["name"]), _starred_label(member), _range(member)] for member in members]
        blocks += [Heading(question), Grid(["Name", "Label", "Range"], rows, "llr", in_series=True)]
    blocks.append(Text(["* Moves with prevalence."], minor=True))
    sets = sorted({name for names in frame["sets"] for name in _public_sets(names)})
    closing = [f"Sets: {', '.join(['all', *sets])}.", "For one in full: diagmeasures describe NAME"]
    return Listing("list", frame, [*blocks, *_sources(frame), Text(closing)])


def _range(row: CatalogueRow) -> str:
    return f"{row['lower_bound']:g} to {row['upper_bound']:g}"


def _starred_label(row: CatalogueRow) -> str:
    label = str(row["label"])
    return f"{label} *" if _moves_with_prevalence(row) == "yes" else label


def _public_sets(names: object) -> list[str]:
    return [name for name in str(names).split(", ") if name and name not in catalogue.INTERNAL_SETS]


def _moves_with_prevalence(row: CatalogueRow) -> str:
    return {"True": "yes", "False": "no"}.get(str(row["moves_with_prevalence"]), "unknown")


def _sources(frame: pd.DataFrame) -> list[Block]:
    """Return each plugin's measures under the paper that most come from, or else under its name."""
    by_paper: list[Block] = []
    by_plugin: list[Block] = []
    for plugin, measures in frame.groupby("plugin", sort=False):
        paper = measures["reference"].mode()[0]
        cites_paper = measures["reference"] == paper
        if paper and cites_paper.mean() > 0.5:
            by_paper.append(Text([paper, f"Measures: {', '.join(measures['name'][cites_paper])}"]))
            measures = measures[~cites_paper]
        if len(measures):
            by_plugin.append(Text([f"From the plugin {plugin}: {', '.join(measures['name'])}"]))
    return [Heading("By source"), *by_paper, *by_plugin]


def description(row: CatalogueRow, measure: BaseMeasure) -> list[Block]:
    """Return all that is known of one measure."""
    has_fixed_null = row["null"] == row["null"]  # it is NaN otherwise
    facts = {
        "Answers": row["question"],
        "Plugin": row["plugin"],
        "Aliases": row["aliases"],
        "Parameters": row["parameters"],
        "Range": _range(row),
        "Better": row["direction"],
        "At no association": f"{row['null']:g}" if has_fixed_null else "depends on the table",
        "Moves with prevalence": _moves_with_prevalence(row),
        "Methods, the default first": row["methods"],
        "Paired methods": ", ".join([*measure.paired_methods, "delta"]),
        "Sets": ", ".join(_public_sets(row["sets"])),
        "Source": row["reference"],
    }
    lines = [
        f"{name}: {value}" for name, value in facts.items() if isinstance(value, str) and value
    ]
    for method in measure.own_methods:
        if method.note:
            lines.append(f"Under {method.name}: {method.note}")

    blocks: list[Block] = [Heading(f"{row['name']}: {row['label']}")]
    if row["description"]:
        blocks.append(paragraph(str(row["description"])))
    return [*blocks, Text(lines)]


def of_plugins(frame: pd.DataFrame) -> Listing:
    """Return the table of plugins, and what is wrong with any that did not load."""
    plugins = frame.to_dict("records")
    columns = ["name", "distribution", "version", "status", "measures"]
    rows = [[str(plugin[column]) for column in columns] for plugin in plugins]
    blocks: list[Block] = [Grid([column.capitalize() for column in columns], rows, "llllr")]
    problems = [f"{plugin['name']}: {plugin['problem']}" for plugin in plugins if plugin["problem"]]
    if problems:
        blocks.append(Text(problems))
    return Listing("plugins", frame, blocks)


def of_checks(problems_by_measure: dict[str, dict[str, str]]) -> Listing:
    """Return the outcome of every check of every measure. An empty problem is a pass."""
    outcomes = []
    rows = []
    for name, problems_by_check in problems_by_measure.items():
        for check, problem in problems_by_check.items():
            outcomes.append((name, check, not problem, problem))
            rows.append([name, check, "FAILED" if problem else "passed"])
    frame = pd.DataFrame(outcomes, columns=["measure", "check", "passed", "problem"])
    blocks: list[Block] = [Grid(["Measure", "Check", "Outcome"], rows, "lll")]
    if problems := [problem for problem in frame["problem"] if problem]:
        blocks.append(Text(problems))
    return Listing("check", frame, blocks)
