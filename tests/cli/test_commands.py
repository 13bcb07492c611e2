import io
import json
import os
import shlex
import subprocess
import sys

import pandas as pd
import pytest
from support import BREAST, expand, near, run, small, study_file

import diagmeasures as dm
from diagmeasures.analyses import declared
from diagmeasures.cli.spelling import CommandSpelling
from diagmeasures.core import messages, progress

CELLS = "--tp 23 --fp 7 --fn 5 --tn 42"
LESIONS = dm.example("synthetic")


def process(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments], capture_output=True, env=os.environ | environment, check=True
    )


def test_the_main_job_fits_one_screen(tmp_path):
    path = tmp_path / "study.csv"
    data = expand(170, 75, 10, 638).replace({"result": {1: "Positive", 0: "Negative"}})
    data.set_axis(["case_hevrdt", "baseline_pcr_result"], axis=1).to_csv(path, index=False)
    printed = run("evaluate", "case_hevrdt ~ baseline_pcr_result", path).stdout
    lines = printed.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    for words in (
        "the reference baseline_pcr_result",
        "case_hevrdt = Positive; baseline_pcr_result = 1",
        "893 analysed",
        "(tp)  170",
        "90.1% to 97.0%",
    ):
        assert words in printed


def test_the_main_job_on_the_real_file():
    assert (
        "170/180"
        in run("evaluate", "case_hevrdt ~ baseline_pcr_result", study_file("hev_rdt.csv")).stdout
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "call"),
    [
        (
            f"table {CELLS} -m ppv,net_benefit(threshold=0.2) --level 0.9 --method ppv=exact "
            "--null ppv=0.5 --alternative greater",
            lambda: dm.evaluate(
                BREAST,
                measures=["ppv", "net_benefit(threshold=0.2)"],
                level=0.9,
                method={"ppv": "exact"},
                null={"ppv": 0.5},
                alternative="greater",
            ),
        ),
        (
            "evaluate 'rapid ~ truth | site' --example synthetic --positive rapid=negative "
            "--prevalence 0.1 --design case-control -m ppv",
            lambda: dm.evaluate(
                "rapid ~ truth | site",
                LESIONS,
                positive={"rapid": "negative"},
                prevalence=0.1,
                design="case-control",
                measures="ppv",
            ),
        ),
        (
            "compare-tests 'rapid + elisa ~ truth' --example synthetic --comparator",
            lambda: dm.compare_tests("rapid + elisa ~ truth", LESIONS, comparator=True),
        ),
        (
            "compare-groups 'rapid ~ truth | site' --example synthetic -m ppv --cluster patient",
            lambda: dm.compare_groups(
                "rapid ~ truth | site", LESIONS, measures="ppv", cluster="patient"
            ),
        ),
        (
            "roc 'marker_a ~ truth' --example synthetic --direction lower",
            lambda: dm.roc("marker_a ~ truth", LESIONS, direction="lower"),
        ),
        (
            "roc 'marker_a + marker_b ~ truth' --example synthetic --compare",
            lambda: dm.roc("marker_a + marker_b ~ truth", LESIONS).compare(),
        ),
        (
            "roc 'marker_a ~ truth' --example synthetic --cutpoints specificity --at-least "
            "sensitivity=0.95 --resamples 9 --seed 3",
            lambda: dm.roc("marker_a ~ truth", LESIONS).cutpoints(
                "specificity", at_least={"sensitivity": 0.95}, resamples=9, seed=3
            ),
        ),
        (
            "sample-size recall --sensitivity 0.8 --prevalence 0.1 --half-width 0.07",
            lambda: dm.sample_size("recall", sensitivity=0.8, prevalence=0.1, half_width=0.07),
        ),
        (
            f"compare-measures {CELLS} -m youden --method score,wald",
            lambda: dm.compare_measures(BREAST, measures="youden", method=["score", "wald"]),
        ),
        (
            "audit dor --diseased 9,12 --healthy 9 --sensitivity 0.7,0.9 --specificity 0.8",
            lambda: dm.audit(
                "dor", diseased=[9, 12], healthy=9, sensitivity=[0.7, 0.9], specificity=0.8
            ),
        ),
    ],
    ids=lambda x: x[:24] if isinstance(x, str) else "",
)
def test_a_command_gives_what_its_function_gives(line, call):
    arguments = shlex.split(line)
    with messages.spelling(CommandSpelling(declared()[arguments[0]])):
        result = call()
        assert run(*arguments).stdout == f"{result}\n"
    found = pd.read_csv(io.StringIO(run(*arguments, "--format", "csv").stdout))
    expected = result.to_frame().select_dtypes("number")
    assert found[expected.columns].to_numpy(float) == near(expected.to_numpy(float), 1e-13)


@pytest.mark.parametrize(
    "line", [f"table {CELLS}", "list", "describe gamma", "plugins", "check youden"]
)
def test_every_format(line):
    printed = {
        x: run(*line.split(), "--format", x).stdout for x in ("text", "csv", "json", "markdown")
    }
    assert all("youden" in text.lower() for text in printed.values())
    assert len(json.loads(printed["json"])["results"]) == len(
        pd.read_csv(io.StringIO(printed["csv"]))
    )


def test_list_filters():
    for arguments in (
        ["--plugin", "youden"],
        ["--set", "youden_gamma"],
        ["--search", "informedness"],
        ["informedness"],
    ):
        assert pd.read_csv(io.StringIO(run("list", *arguments, "--format", "csv").stdout))[
            "name"
        ].tolist() == ["youden"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evaluate 'reslt ~ truth' --example breast", "Did you mean 'result'"),
        ("evaluate 'result ~' --example breast", "^"),
        ("evaluate 'result ~ truth'", "one source"),
        ("evaluate 'result ~ truth' nowhere.csv", "no file"),
        ("evaluate 'result ~ truth' --example brest", "Did you mean 'breast'"),
        ("evaluate 'marker_a ~ truth' --example synthetic", "threshold"),
        (f"table {CELLS.replace('23', '-1')}", "not negative"),
        (f"table {CELLS.replace('23', 'nan')}", "finite"),
        (f"table {CELLS} --output a.md --output=b.md", "more than once"),
        (f"table {CELLS} --level 95", "write 0.95"),
        (f"table {CELLS} --level 0", "strictly"),
        (f"table {CELLS} --null sensitivity=high", "needs a number"),
        (f"table {CELLS} --method wald --method exact", "one value"),
        (f"table {CELLS} --output report.docx", ".html"),
        (f"table {CELLS} --output no/such/report.html", "no folder"),
        (f"table {CELLS} --kind fagan", "--plot"),
        (f"table {CELLS} --plugin nothing.py", "no plugin file"),
        ("roc 'marker_a ~ truth' --example synthetic --seed 0", "--cutpoints"),
        ("compare-measures --tp 1", "all of"),
        ("describe youdin", "Did you mean 'youden'"),
    ],
)
def test_bad_input_exits_2_with_the_remedy(line, message):
    done = run(*shlex.split(line), status=2)
    assert message in done.stderr
    assert not done.stdout


def test_warnings_go_to_standard_error():
    records = "T,D,n\n1,1,195\n1,0,232\n1,,996\n0,1,5\n0,0,39\n0,,1221\n"
    done = run("evaluate", "T ~ D", "-", "--counts", "n", "--format", "json", input=records)
    assert done.stderr.startswith("Warning: The reference is missing")
    assert json.loads(done.stdout)["results"][0]["estimate"] == 0.975


def test_csv_output_leaves_its_cautions_on_standard_error():
    records = "Result,truth,x\n1,1,\xe9\n,0,a\n".encode("cp1252")
    said = run("evaluate", "result ~ truth", "-", "--format", "csv", input=records).stderr
    assert all(words in said for words in ("cp1252", "'Result'", "1 missing result"))


def test_output_and_plot(tmp_path):
    run(
        "table",
        *CELLS.split(),
        "--output",
        tmp_path / "a.md",
        "--plot",
        tmp_path / "a.svg",
        "--kind",
        "fagan",
    )
    assert "## Methods" in (tmp_path / "a.md").read_text()
    assert "after the test" in (tmp_path / "a.svg").read_text()


@pytest.mark.slow
def test_a_console_that_is_not_utf8(tmp_path):
    small("\u9633\u6027", "x").to_csv(tmp_path / "a.csv")
    arguments = (
        "-m",
        "diagmeasures",
        "evaluate",
        "result ~ truth",
        tmp_path / "a.csv",
        "--negative",
        "x",
    )
    printed = process(*arguments, PYTHONIOENCODING="cp437").stdout
    assert rb"result = \u9633\u6027" in printed
    assert b"\x1b" not in printed


@pytest.mark.slow
def test_help_imports_nothing_heavy():
    imported = process("-X", "importtime", "-m", "diagmeasures", "--help").stderr
    assert b"click" in imported
    assert b"numpy" not in imported


def test_a_terminal_shows_progress(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(progress, "PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")
    for stream, expected in ((Terminal(), True), (io.StringIO(), False)):
        monkeypatch.setattr(sys, "stderr", stream)
        dm.tabulate("result ~ truth", io.StringIO("result,truth\n1,1\n"))
        assert ("Counting" in stream.getvalue()) is expected
