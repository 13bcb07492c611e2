import csv
import io
import json
import os
import re
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from rich.cells import cell_len
from support import BREAST, DATA, expand, g_mean

import diagmeasures as dm
from diagmeasures.report import latex, numbers

ODD = [
    "<b>",
    "=1+1",
    "[red]",
    "a|b",
    "$x$",
    "50%_",
    "*a* `b` &amp; [c](d)",
    "@SUM(A1)",
    "-2+3",
    "\\input{x}",
]
HOSTILE = pd.concat(expand(5, 30, 25, 10).assign(group=x) for x in ODD).rename(
    columns={"result": "<script>x</script>", "group": "=g"}
)
ZEROS = dm.Table(tp=8, fp=0, fn=0, tn=5)


@pytest.fixture(scope="module")
def hostile():
    return dm.evaluate("`<script>x</script>` ~ truth | `=g`", HOSTILE, measures="youden")


def saved(result, folder, name):
    result.save(folder / name)
    return (folder / name).read_text(encoding="utf-8")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("show", "value", "expected"),
    [
        (numbers.percent, 0.9444, "94.4%"),
        (numbers.percent, 0.9996, "99.96%"),
        (numbers.percent, 0.9999999, "99.99999%"),
        (numbers.percent, 1, "100%"),
        (numbers.percent, 0.0002002, "0.020%"),
        (numbers.percent, 0, "0%"),
        (numbers.number, 144.61, "145"),
        (numbers.number, 0.062082, "0.0621"),
        (numbers.number, 9.996, "10.0"),
        (numbers.number, 1.004, "1.004"),
        (numbers.number, 0.99996, "0.99996"),
        (numbers.number, 8810.2, "8,810"),
        (numbers.number, -1e-17, "0"),
        (numbers.number, np.inf, "infinite"),
        (numbers.number, np.nan, "undefined"),
        (numbers.p_value, 0, "<0.001"),
        (numbers.p_value, 0.00099, "<0.001"),
        (numbers.p_value, 0.0651, "0.065"),
        (numbers.p_value, 0.04996, "0.04996"),
        (numbers.p_value, 0.9999, ">0.999"),
    ],
)
def test_numbers(show, value, expected):
    assert show(value) == expected


def test_close_limits_get_more_digits():
    assert numbers.estimate(0.012, 0.01162, 0.01243, numbers.percent) == ("1.20%", "1.16% to 1.24%")


def test_text_stays_text_in_the_terminal(hostile):
    assert all(x in str(hostile) for x in ODD)
    full = dm.evaluate("`<script>x</script>` ~ truth | `=g`", HOSTILE, detail=True)
    assert all(f"=g = {x}" in str(full) for x in ODD)
    escapes = expand(1, 1, 1, 1).assign(g="\x1b[2Jx\u202e")
    assert r"\x1b[2Jx\u202e" in str(dm.evaluate("result ~ truth | g", escapes))


@pytest.mark.slow
def test_text_stays_text_in_html_and_markdown(hostile, tmp_path):
    markdown = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    for html in (
        saved(hostile, tmp_path, "a.html"),
        hostile._repr_html_(),
        markdown.render(saved(hostile, tmp_path, "a.md")),
    ):
        page = Page(html)
        assert not page.tags & {"script", "b", "em", "code", "a"}
        assert all(x in page.text for x in ["=g", "<script>x</script>", *ODD])


def test_text_stays_text_in_spreadsheets(hostile, tmp_path):
    header, *rows = csv.reader(io.StringIO(saved(hostile, tmp_path, "a.csv")))
    assert header[1] == "'=g"
    assert {row[1] for row in rows} == {f"'{x}" if x[0] in "=@-" else x for x in ODD}
    assert float(rows[0][3]) == hostile["youden"].estimate[0] < 0
    hostile.save(tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert {cell.value for cell in book["results"]["B"][1:]} == set(ODD)
    assert book["results"]["D2"].value == pytest.approx(-7 / 12, rel=1e-15)


def test_text_stays_text_in_latex(hostile, tmp_path):
    assert latex.escape(r"50%_ $x$ a|b \input{x} [red] <b>") == (
        r"50\%\_ \$x\$ a\textbar{}b \textbackslash{}input\{x\} {[}red{]} \textless{}b\textgreater{}"
    )
    assert latex.escape("CA\u2081 10\u2079 \u03ba").isascii()
    assert not re.search(r"(?<!\\)[%$_]|\\input", saved(hostile, tmp_path, "a.tex"))


def test_json_tells_infinite_from_undefined():
    result = dm.evaluate(ZEROS, measures=["lr_positive", "error_odds_ratio"])
    found = json.loads(result.to_json(), parse_constant=pytest.fail)
    assert [row["estimate"] for row in found["results"]] == ["Infinity", None]
    assert found["results"][0]["lower"] == result["lr_positive"].lower


def test_json_keeps_all_that_version_1_had():
    def keeps(old, new):
        if isinstance(old, dict):
            return all(
                key in new and (key == "diagmeasures_version" or keeps(x, new[key]))
                for key, x in old.items()
            )
        if isinstance(old, list):
            return len(old) == len(new) and all(map(keeps, old, new))
        return new == pytest.approx(old)

    result = dm.evaluate(
        "result ~ truth", expand(8, 0, 2, 5), measures=["sensitivity", "lr_positive"]
    )
    assert keeps(json.loads((DATA / "result-v1.json").read_text()), json.loads(result.to_json()))


@pytest.mark.slow
def test_the_html_report(tmp_path):
    dm.register(g_mean)
    data = pd.concat(
        [expand(23, 7, 5, 42), pd.DataFrame({"result": ["invalid", None], "truth": 1})]
    )
    html = saved(
        dm.evaluate(
            "result ~ truth",
            data,
            measures=["default", "g_mean"],
            method={"specificity": "exact"},
            level=0.9,
        ),
        tmp_path,
        "a.html",
    )
    page = Page(html)
    assert len(page.links) == 5
    assert all(link.startswith("data:") for link in page.links)
    assert "://" not in html
    for words in (
        "Flow of subjects",
        "23/28",
        "82.1% (90% CI 67.6% to 91.0%) test positive",
        "G mean is 0.839",
        "91 would get a false alarm and 65 with the condition would be missed",
        "counted as negative",
        "Biometrika 26:404) for specificity",
        f"diagmeasures {dm.__version__}",
        "with the plugin g_mean",
    ):
        assert words in page.text
    assert "Woolf" not in page.text  # only what was really run


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(dm.OptionError, match="No space"):
        dm.evaluate(BREAST).save(tmp_path / "a.csv")
    assert [x.read_text() for x in tmp_path.iterdir()] == ["old"]


def test_the_input_is_never_overwritten(tmp_path):
    path = tmp_path / "a.csv"
    expand(1, 2, 3, 4).to_csv(path)
    (tmp_path / "link.csv").symlink_to(path)
    for data in (path, dm.read(path)):
        for target in (path, tmp_path / "link.csv"):
            with pytest.raises(dm.OptionError, match="input file"):
                dm.evaluate("result ~ truth", data).save(target)


@pytest.mark.parametrize("width", [30, 50, 80])
def test_a_narrow_window_loses_no_number(width, monkeypatch):
    data = dm.example("cass").rename(columns={"exercise": "\u7ed3\u679c" * 25})
    result = dm.evaluate("\u7ed3\u679c" * 25 + " + chest_pain ~ angiography", data, measures="all")
    monkeypatch.setenv("COLUMNS", "200")
    figures = set(re.findall(r"\d+\.\d+%?", str(result)))
    monkeypatch.setenv("COLUMNS", str(width))
    assert set(re.findall(r"\d+\.\d+%?", str(result))) == figures
    assert max(map(cell_len, str(result).splitlines())) <= max(width, 36)


def test_plain_words_keep_the_caveat_about_prevalence(tmp_path):
    report = saved(dm.evaluate(BREAST, design="case-control"), tmp_path, "a.md")
    assert "have the condition. This holds only for this study's mix" in report
    assert "Of all the people tested" not in report
    assert "would be told depends on the prevalence" in report
