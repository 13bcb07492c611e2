"""The docs' code runs, and their outputs and references are current.

Run this file to rewrite the outputs, the references and the plots.
"""

import contextlib
import html
import io
import os
import re
import shlex
import shutil
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from api_reference import api_reference
from click.testing import CliRunner
from support import ROOT, SHIPPED, g_mean, registry_restored

import diagmeasures as dm
from diagmeasures.cli import command
from diagmeasures.report.markdown import escape

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def console(line):
    program, *arguments = shlex.split(line.removeprefix("$ "))
    with registry_restored():  # as if it had been its own process
        done = CliRunner().invoke(
            command, arguments, prog_name=program, catch_exceptions=False, terminal_width=78
        )
    return f"{line}\n{done.output}"


def executed(text):
    """The page after running its blocks in order, with each command's real output."""
    namespace = {"__name__": __name__}
    shutil.copy(ROOT / "docs/clinic.xlsx", ".")

    def run(block):
        if block[1] == "python":
            with contextlib.redirect_stdout(io.StringIO()):
                exec(block[2], namespace)
            return block[0]
        lines = [line for line in block[2].splitlines() if line.startswith("$ ")]
        return f"```console\n{''.join(map(console, lines))}```"

    return BLOCK.sub(run, text)


def measure_reference():
    frame = dm.list_measures().set_index("name").loc[SHIPPED]
    lines = [
        "# Measures",
        "",
        "This page is generated from the registry. Every measure has the [methods](methods.md) "
        "`propimp`,",
        "`wald`, `bootstrap`, `exact` and `rao-scott`; its default comes first. Set a "
        "parameter as in `net_benefit(threshold=0.2)`.",
    ]
    for plugin, rows in frame.groupby("plugin"):
        header = [
            "Measure",
            "What it is",
            "Range",
            "Better",
            "At no association",
            "Moves with prevalence",
            "Methods",
        ]
        lines += ["", f"## {plugin}", "", f"| {' | '.join(header)} |", "|---" * len(header) + "|"]
        for x in rows.itertuples():
            default, *others = x.methods.split(", ")
            cells = [
                f"`{x.Index}`" + f" ({escape(x.aliases)})" * bool(x.aliases),
                escape(x.description + f" By default {x.parameters}." * bool(x.parameters)),
                f"{x.lower_bound:g} to {x.upper_bound:g}",
                x.direction,
                f"{x.null:g}".replace("nan", "varies"),
                "yes" if x.moves_with_prevalence else "no",
                ", ".join(
                    [
                        default,
                        *(name for name in others if name not in g_mean.methods),
                    ]
                ),
            ]
            lines.append(f"| {' | '.join(cells)} |")
        for source, own in rows[rows["reference"] != ""].groupby("reference"):
            whose = "" if len(own) == len(rows) else f" of {', '.join(own.index)}"
            lines += ["", f"Source{whose}: {escape(source)}"]
    lines += ["", "## Sets", "", "| Set | Measures |", "|---|---|"]
    for name in sorted({name for names in frame["sets"] for name in names.split(", ")} - {""}):
        lines.append(
            f"| `{name}` | "
            f"{', '.join(x for x in dm.list_measures(set=name)['name'] if x in SHIPPED)} |"
        )
    return "\n".join(lines) + "\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [x for x in PAGES if BLOCK.search(x.read_text("utf-8"))], ids=lambda x: x.name
)
def test_a_page_runs_and_shows_real_output(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert executed(page.read_text("utf-8")) == page.read_text("utf-8")


@pytest.mark.slow
def test_the_worked_study_quotes_its_own_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = executed((ROOT / "docs/worked-study.md").read_text("utf-8"))
    quoted = " ".join(re.findall("^> (.*)", page, re.MULTILINE))
    assert f"<p>{quoted}" in html.unescape(Path("report.html").read_text("utf-8"))
    # Counted by pandas alone.
    log = pd.read_excel("clinic.xlsx", header=2, engine="calamine").query("Age >= 18")
    cases = log.query("(MGIT == 'MTBC' or LJ == 'MTBC') and Xpert != 'Error'")
    assert f"{cases['Xpert'].str.startswith('MTB DETECTED').sum()}/{len(cases)}" in page


def test_the_measure_reference_is_current():
    assert (ROOT / "docs/measures.md").read_text("utf-8") == measure_reference()


def test_every_file_that_the_architecture_page_names_exists():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    paths = [
        path.as_posix() for x in ("diagmeasures", "tests") for path in (ROOT / x).rglob("*.py")
    ]
    named = set(re.findall(r"`([\w/]+\.py)`", page))
    assert len(named) > 20
    assert [name for name in named if not any(x.endswith(f"/{name}") for x in paths)] == []


def test_the_readme_links_every_page():
    links = set(re.findall(r"\]\((docs/[^)#]+)", PAGES[0].read_text("utf-8")))
    assert links == {f"docs/{page.name}" for page in PAGES[1:]} | {
        "docs/forest.png",
        "docs/page.png",
    }


@pytest.mark.slow
def test_the_api_reference_is_current():
    assert (ROOT / "docs/api.md").read_text("utf-8") == api_reference()


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    assert [x for x in dm.__all__ if not re.search(rf"\b(dm|diagmeasures)\.{x}\b", page)] == [
        "__version__"
    ]


if __name__ == "__main__":
    os.environ.update(COLUMNS="80", MPLBACKEND="Agg")
    (ROOT / "docs/measures.md").write_text(measure_reference(), "utf-8")
    (ROOT / "docs/api.md").write_text(api_reference(), "utf-8")
    for each in PAGES:
        with registry_restored(), tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            each.write_text(executed(each.read_text("utf-8")), "utf-8")
            for name in ("forest.png", "clinic.png"):
                if Path(name).exists():
                    shutil.copy(name, ROOT / "docs")
