"""The page, through its requests alone."""

import html
import io
import json
import re
import shlex
from html.parser import HTMLParser

import pytest
from support import BREAST, DATA, g_mean, registry_restored, run

import diagmeasures as dm
from diagmeasures.app import views
from diagmeasures.app.form import label_field

pytestmark = pytest.mark.filterwarnings("ignore::diagmeasures.DiagMeasuresWarning")
OURS = "http://127.0.0.1:8000"
COUNTS = {"tp": "23", "fp": "7", "fn": "5", "tn": "42"}


class Screen(HTMLParser):
    """A response, with the values that its form would send back."""

    def __init__(self, response):
        super().__init__()
        self.status, self.html = response.status_code, response.text
        self.values, self.tags, self.addresses, self.select = {}, [], [], None
        self.feed(self.html)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.tags.append(tag)
        self.addresses += [given[x] for x in ("src", "href", "action") if x in given]
        is_ticked = given.get("type") not in ("checkbox", "radio") or "checked" in given
        if tag == "input" and is_ticked and given.get("type") != "file":
            self.values[given["name"]] = given.get("value", "on")
        elif tag == "select":
            self.select = given["name"]
        elif tag == "option" and ("selected" in given or self.select not in self.values):
            self.values[self.select] = given.get("value", "")

    def part(self, name):
        found = re.search(rf'<(\w+)[^>]* id="{name}"[^>]*>(.*?)</\1>', self.html, re.DOTALL)
        return html.unescape(found[2]) if found else None

    @property
    def errors(self):
        return {x: self.part(f"{x}-error") for x in re.findall(r'id="(\w*)-error"', self.html)}

    @property
    def download(self):
        return next(x for x in self.addresses if x.startswith("/download/")).partition("?")[0]


class Visitor:
    def __init__(self, folder, plugins=()):
        self.client = views.create_app(folder, 8000, plugins).test_client()

    def get(self, path, **settings):
        return self.client.get(path, **{"base_url": OURS, **settings})

    def post(self, path, values, **settings):
        address = f"/submit/{path.strip('/') or 'table'}"
        settings = {"base_url": OURS, "follow_redirects": True, **settings}
        return Screen(self.client.post(address, data=values, **settings))

    def upload(self, path, content, name="study.csv"):
        return self.post(path, {"file": (io.BytesIO(content), name)})

    def results(self, screen):
        assert screen.errors == {}
        return self.get(f"{screen.download}?format=json").json["results"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "kept").mkdir()
    return tmp_path / "kept"


@pytest.fixture
def visitor(folder):
    return Visitor(folder)


def cells(results):
    return [results[0][x] for x in ("tp", "fp", "fn", "tn")]


@pytest.mark.slow
def test_four_counts_give_the_report_that_save_writes(visitor, tmp_path):
    screen = visitor.post("/", COUNTS)
    dm.evaluate(BREAST).save(tmp_path / "a.html")
    report = (tmp_path / "a.html").read_text("utf-8")
    assert visitor.get(f"{screen.download}?format=html").text == report
    for row in re.findall(r"<tr>.*?</tr>|<p>.*?</p>", report, re.DOTALL):
        assert row in screen.html
    assert "23/28" in screen.html


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "start"),
    [("md", b"#"), ("tex", b"\\"), ("xlsx", b"PK"), ("csv", b"test"), ("pdf", b"%PDF")],
)
def test_downloads(visitor, ending, start):
    screen = visitor.post("/", COUNTS)
    response = visitor.get(f"{screen.download}?format={ending}")
    assert start in response.data[:40]
    assert response.headers["Content-Disposition"] == f"attachment; filename=evaluate.{ending}"


_TESTS = {"test": "rapid", "test2": "elisa", "reference": "truth"}
_MARKER = {"test": "marker_a", "reference": "truth"}
_PLAN = {"prevalence": "30%", "sensitivity": "0.9", "specificity": "0.85"}
_SIZES = {"diseased": "8", "healthy": "9", "method": "all"}
FORMS = [
    ("/", COUNTS | {"prevalence": "2%", "method": "exact", "measures": ["ppv", "g_mean"]}),
    ("/", COUNTS | {"compare_measures": "on", "measures": ["youden", "mcc", "f1"]}),
    ("/evaluate", _TESTS | {"group": "site", "cluster": "patient", "measures": "g_mean"}),
    ("/evaluate", _MARKER | {"test_relation": ">", "test_cut": "1.5", "level": "0.9"}),
    ("/evaluate", {"formula": "I(rapid | elisa) ~ truth", "comparator": "on"}),
    ("/evaluate", _TESTS | {"subset": 'site != "West" & marker_a > 1', "measures": "ppv"}),
    ("/compare-tests", _TESTS | {"margin": "0.05", "measures": "sensitivity"}),
    ("/compare-groups", {"test": "rapid", "reference": "truth", "group": "site"}),
    ("/roc", _MARKER),
    ("/roc", _MARKER | {"test2": "marker_b", "test2_relation": "<", "question": "compare"}),
    ("/roc", _MARKER | {"group": "site", "question": "compare_groups"}),
    ("/roc", _MARKER | {"question": "levels", "breaks": "1, 2"}),
    (
        "/roc",
        _MARKER
        | {"question": "cutpoints", "cutpoints": "sensitivity"}
        | {"at_least_key": "specificity", "at_least": "0.9"},
    ),
    ("/sample-size", _PLAN | {"measure": "sensitivity", "half_width": "0.1"}),
    (
        "/sample-size",
        _PLAN | {"measure": "sensitivity", "measure2": "specificity", "null": "0.7, 0.65"},
    ),
    (
        "/sample-size",
        _PLAN
        | {"measure": "sensitivity", "sensitivity": "0.95, 0.4", "specificity": "0.8, 0.8"}
        | {"correlation": "0.1"},
    ),
    ("/sample-size", {"prevalence": "0.5", "auc": "0.85", "null": "0.7"}),
    ("/", COUNTS | {"measures": "net_benefit", "parameters:net_benefit": "threshold=0.3"}),
    ("/", COUNTS | {"null": "0.7", "null_key": "sensitivity", "alternative": "greater"}),
    ("/", COUNTS | {"reference_accuracy": "sensitivity=0.95, specificity=0.9", "measures": "ppv"}),
    ("/compare-tests", _TESTS | {"ratio_margin": "90%", "method": "wald", "measures": "ppv"}),
    ("/roc", _MARKER | {"test2": "marker_b", "question": "compare", "margin": "0.1"}),
    ("/roc", _MARKER | {"question": "partial", "partial": "0.8, 1", "partial_key": "specificity"}),
    (
        "/roc",
        _MARKER
        | {"question": "cutpoints", "cutpoints": "net_benefit", "resamples": "0"}
        | {"cutpoints_parameters": "threshold=0.3", "evaluate": "on", "measures": "ppv"},
    ),
    ("/tabulate", _TESTS | {"group": "site"}),
    ("/compare-measures", {"test": "rapid", "reference": "truth", "measures": "youden"}),
    (
        "/latent-class",
        {"test": "rapid", "test2": "elisa", "test3": "truth", "measures": "sensitivity"},
    ),
    ("/audit", {"measure": "youden", "sensitivity": "0.6, 0.9", "specificity": "0.8"} | _SIZES),
]


@pytest.mark.slow
@pytest.mark.parametrize(("path", "typed"), FORMS)
def test_the_command_and_the_call_repeat_the_analysis(visitor, path, typed, tmp_path, monkeypatch):
    dm.register(g_mean)
    monkeypatch.chdir(tmp_path)
    values = {}
    if "test" in typed or "formula" in typed:
        dm.example("synthetic").to_csv("-a study.csv", index=False)
        values = visitor.upload(
            path, (tmp_path / "-a study.csv").read_bytes(), "-a study.csv"
        ).values
    screen = visitor.post(path, values | typed)
    shown = visitor.results(screen)
    program, *arguments = shlex.split(screen.part("command"))
    assert program == "diagmeasures"
    assert json.loads(run(*arguments, "--format", "json").stdout)["results"] == shown
    names = {}
    exec(screen.part("python"), names)
    assert json.loads(names["result"].to_json())["results"] == shown
    assert re.findall("<option>(.*?)<", screen.part("kind")) == names["result"].plot_kinds


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "example", "typed", "expected"),
    [
        ("/meta-analysis", "telomerase", {}, lambda data: dm.meta_analysis(data)),
        (
            "/compare-readers",
            "readers",
            {"test": "rating", "reference": "truth", "modality": "modality"},
            lambda data: dm.compare_readers("rating ~ truth", data, modality="modality"),
        ),
    ],
)
def test_an_analysis_of_other_records_runs_on_its_example(visitor, path, example, typed, expected):
    screen = visitor.post(path, visitor.post(path, {"example": example}).values | typed)
    assert visitor.results(screen) == json.loads(expected(dm.example(example)).to_json())["results"]


def test_a_curve_is_shown_at_the_named_thresholds(visitor):
    values = visitor.post("/roc", {"example": "synthetic"}).values | _MARKER
    screen = visitor.post("/roc", values | {"question": "curve", "thresholds": "4, 6"})
    assert [row["threshold"] for row in visitor.results(screen)] == [4, 6]


def test_a_message_names_the_page_s_own_fields(visitor):
    typed = _PLAN | {"measure": "ppv", "half_width": "0.1", "case_share": "0.5"}
    (message,) = visitor.post("/sample-size", typed).errors.values()
    assert "“Recruitment: Cases and controls, chosen separately”" in message
    assert not re.search("--|_|=", message)


@pytest.mark.slow
def test_it_asks_for_the_sheet_and_then_for_the_labels(visitor, workbook):
    screen = visitor.upload("/evaluate", workbook.read_bytes(), workbook.name)
    assert "<strong>Main study</strong>: 18 rows of Strip" in screen.html
    assert "test" not in screen.values
    screen = visitor.post("/evaluate", screen.values | {"sheet": "Main study"})
    assert screen.errors == {}
    chosen = {"test": "Strip", "reference": "Culture result"}
    screen = visitor.post("/evaluate", screen.values | chosen)
    assert list(screen.errors) == ["labels"]
    assert re.search(r">blue</th>\s*<td>8</td>", screen.html)
    said = {label_field("Strip", "blue"): "positive", label_field("Strip", "white"): "negative"}
    screen = visitor.post("/evaluate", screen.values | said)
    assert cells(visitor.results(screen)) == [6, 2, 1, 9]
    screen = visitor.post("/evaluate", screen.values | {"group": "<b>Site</b>"})
    assert screen.tags.count("script") == 1  # our own
    assert "b" not in screen.tags
    assert "&lt;script&gt;alert(1)" in screen.html


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "typed", "field", "words"),
    [
        ("/", COUNTS | {"fp": "<i>seven"}, "fp", "needs a number"),
        ("/", COUNTS | {"fn": "-5"}, "fn", "negative"),
        ("/", COUNTS | {"tn": "1,200"}, "tn", "no comma"),
        ("/", COUNTS | {"tn": "1e999"}, "tn", ""),
        ("/", COUNTS | {"tp": ""}, "tp", "Type a number"),
        ("/", COUNTS | {"level": "95"}, "level", "0.95"),
        ("/", COUNTS | {"prevalence": "nan"}, "prevalence", ""),
        ("/evaluate", {"test": "rapid"}, "reference", "Choose"),
        ("/evaluate", {"formula": "__import__('os') ~ truth"}, "formula", ""),
        ("/evaluate", _TESTS | {"weights": "site"}, "weights", "site"),
        ("/evaluate", _MARKER | {"test_cut": "1,5"}, "test", "no comma"),
        ("/evaluate", _TESTS | {"subset": "patient >"}, "subset", ""),
        ("/evaluate", _TESTS | {"subset": "age > 5"}, "subset", "age"),
        ("/evaluate", _TESTS | {"test3_cut": "1"}, "test3", "Choose the column"),
        ("/evaluate", {"formula": "rapid ~ truth", "group": "site"}, "formula", "Clear it"),
        ("/sample-size", _PLAN | {"measure": "ppv", "sensitivity": "0,9"}, "sensitivity", "point"),
        ("/compare-groups", {"test": "rapid", "reference": "truth"}, "group", "Choose"),
        ("/compare-tests", _TESTS | {"margin": "-1"}, "margin", ""),
        ("/sample-size", _PLAN | {"measure": "ppv", "half_width": "7"}, "half_width", ""),
        ("/", COUNTS | {"parameters:net_benefit": "threshold=0.3"}, "measures", "not ticked"),
        (
            "/sample-size",
            _PLAN | {"measure": "ppv", "half_width": "0.1", "measure2_parameters": "w=1"},
            "measure2",
            "Choose the measure",
        ),
        ("/compare-readers", _MARKER | {"test_relation": "<="}, "test", "needs a cut-off"),
        ("/compare-readers", _MARKER, "reader", "“Reader”"),
        (
            "/roc",
            _MARKER | {"question": "partial", "partial": "0.9", "partial_key": "specificity"},
            "partial",
            "“Range” must be",
        ),
    ],
)
def test_bad_input_is_told_beside_its_field_and_kept(visitor, path, typed, field, words):
    values = {} if "tp" in typed else visitor.post("/evaluate", {"example": "synthetic"}).values
    screen = visitor.post(path, values | typed)
    assert list(screen.errors) == [field]
    assert words in screen.errors[field]
    assert screen.values.items() >= typed.items()
    assert "i" not in screen.tags


@pytest.mark.slow
def test_the_design_goes_from_tab_to_tab_and_nothing_else_does(visitor):
    content = b"a,b,truth,n\n1,1,1,60\n1,0,1,25\n0,1,1,5\n0,0,1,10\n0,0,0,90\n1,1,0,10\n"
    chosen = {"test": "a", "test2": "b", "reference": "truth", "counts": "n", "method": "wald"}
    first = visitor.upload("/evaluate", content).values | chosen
    screen = visitor.post("/evaluate", first | {"leaving_for": "sample-size"})
    screen = visitor.post("/sample-size", screen.values | _PLAN | {"leaving_for": "compare-tests"})
    screen = visitor.post("/compare-tests", screen.values)
    sensitivity = visitor.results(screen)[0]
    assert (sensitivity["n"], sensitivity["method"]) == (200, "mcnemar")
    assert "prevalence" not in screen.part("command")
    screen = visitor.post("/compare-tests", screen.values | {"leaving_for": "evaluate"})
    assert screen.values.items() >= chosen.items()


def test_a_cut_off_gives_a_marker_its_direction_and_is_kept(visitor):
    chosen = {"test": "ct", "test_relation": "<", "test_cut": "35", "reference": "pcr"}
    first = visitor.upload("/evaluate", b"ct,pcr\n20,1\n25,1\n38,0\n39,0\n").values | chosen
    screen = visitor.post("/evaluate", first | {"leaving_for": "roc"})
    screen = visitor.post("/roc", screen.values)
    assert visitor.results(screen)[0]["auc"] == 1
    screen = visitor.post("/roc", screen.values | {"leaving_for": "evaluate"})
    assert screen.values.items() >= chosen.items()


@pytest.mark.slow
def test_a_blank_may_be_negative_but_not_beside_a_missing_result(visitor):
    chosen = {"test": "ct", "test_relation": "<", "test_cut": "35", "reference": "pcr"}
    screen = visitor.upload("/evaluate", b"ct,pcr\n20,1\n,1\n,0\n,0\n30,0\n")
    screen = visitor.post("/evaluate", screen.values | chosen)
    assert screen.values["blank:ct"] == ""
    screen = visitor.post("/evaluate", screen.values | {"blank:ct": "negative"})
    assert cells(visitor.results(screen)) == [1, 1, 1, 2]
    refused = visitor.post("/evaluate", screen.values | {label_field("ct", "30"): "missing"})
    assert "cannot be negative" in refused.errors["labels"]
    screen = visitor.upload("/evaluate", b"ct,pcr\n20,1\n,1\nnot done,0\n")
    refused = visitor.post("/evaluate", screen.values | chosen | {"blank:ct": "negative"})
    assert "cannot be negative" in refused.errors["labels"]


@pytest.mark.slow
def test_assays_with_a_row_each_are_offered_as_columns(visitor):
    screen = visitor.upload("/compare-tests", (DATA / "kept/long.csv").read_bytes())
    joined = {"subject": "patient", "names_from": "assay", "values_from": "result"}
    screen = visitor.post("/compare-tests", screen.values | joined)
    assert '<option value="B">' in screen.html
    chosen = {"test": "A", "test2": "B", "reference": "truth", "measures": "sensitivity"}
    screen = visitor.post("/compare-tests", screen.values | chosen)
    assert visitor.results(screen)[0]["statistic"] == pytest.approx(7)


@pytest.mark.slow
def test_a_code_among_measurements_can_be_called_missing(visitor):
    rows = "".join(f"{x},{int(x >= 30)}\n" for x in [*range(60), 999])
    screen = visitor.upload("/roc", f"crp,truth\n{rows}".encode())
    screen = visitor.post("/roc", screen.values | {"test": "crp", "reference": "truth"})
    offered = {x for x in screen.values if x.startswith(label_field("crp", ""))}
    assert offered == {label_field("crp", "0"), label_field("crp", "999")}
    screen = visitor.post("/roc", screen.values | {label_field("crp", "999"): "missing"})
    assert "Range: crp 0 to 59" in screen.html


def test_a_fault_in_reading_loses_no_choice(visitor):
    screen = visitor.upload("/evaluate", b"a,b\n1,0\n")
    screen = visitor.post("/evaluate", screen.values | {"test": "a", "header_row": "x"})
    assert list(screen.errors) == ["header_row"]
    assert visitor.post("/evaluate", screen.values | {"header_row": ""}).values["test"] == "a"


@pytest.mark.slow
def test_whoever_repeats_an_analysis_loads_its_plugin(folder, tmp_path):
    run("new-plugin", tmp_path / "my_index")
    (plugin,) = map(str, tmp_path.glob("my_index/diagmeasures_*/__init__.py"))
    with registry_restored():
        run("list", "--plugin", plugin)
        visitor = Visitor(folder, [plugin])
        screen = visitor.post("/", COUNTS | {"measures": "my_index"})
    with registry_restored():
        assert "0.839" in run(*shlex.split(screen.part("command"))[1:]).stdout
    exec(screen.part("python"), names := {})
    assert "0.839" in str(names["result"])


def test_a_third_party_measure_is_listed_and_found(visitor):
    dm.register(g_mean)
    assert 'value="g_mean"' in visitor.get("/").text
    found = visitor.get("/measures?search=geometric").text
    assert "Geometric mean of sensitivity" in found
    assert "<code>ppv</code>" not in found


@pytest.mark.slow
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "study.example:8000"},
        {"Host": "127.0.0.1:8001"},
        {"Origin": "http://study.example"},
        {"Origin": "http://127.0.0.1:8001"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_hosts_and_origins_are_refused(visitor, headers):
    assert visitor.post("/", COUNTS, headers={"Origin": OURS}).status == 200
    assert visitor.post("/", COUNTS, headers=headers).status == 403
    assert visitor.get("/measures", headers=headers).status_code == 403


@pytest.mark.slow
def test_nothing_comes_from_the_network(visitor):
    screen = visitor.post("/", COUNTS)
    assert all(re.match("/(?!/)|#|data:", address) for address in screen.addresses)
    assert "default-src 'none'" in visitor.get("/").headers["Content-Security-Policy"]


def test_a_request_cannot_name_a_path_or_a_plugin(visitor, folder, tmp_path):
    (secret := tmp_path / "secret.csv").write_text("hidden_name,truth\n1,1\n")
    (plugin := tmp_path / "plugin.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    for name in ("data", "file", "example"):
        screen = visitor.post("/evaluate", {name: str(secret), "plugin": str(plugin)})
        assert "hidden_name" not in screen.html
    visitor.post("/", COUNTS | {"plugin": str(plugin), "measures": str(plugin)})
    assert not (tmp_path / "ran").exists()
    visitor.upload("/evaluate", b"a,b\n1,0\n", "../../secret.csv")
    assert secret.read_text().startswith("hidden_name")
    assert [x.parent.parent for x in folder.rglob("secret.csv")] == [folder]


def test_a_file_over_the_limit_is_refused_with_the_limit(folder, monkeypatch):
    monkeypatch.setattr(views, "MOST_MEGABYTES", 0)
    screen = Visitor(folder).upload("/evaluate", b"a,b\n" + b"1,0\n" * 2**19)
    assert screen.status == 413
    assert "at most 200 MB" in screen.html
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize(
    ("content", "name"), [(b"", "a.csv"), (b"PK\x03\x04junk", "a.xlsx"), (b"\0\1\2" * 9, "a")]
)
def test_an_unreadable_file_is_told_without_the_folder(visitor, folder, content, name):
    screen = visitor.upload("/evaluate", content, name)
    assert list(screen.errors) == ["file"]
    assert str(folder) not in screen.html


@pytest.mark.slow
def test_old_files_make_room_and_say_so(visitor, folder):
    first, *_ = (visitor.upload("/evaluate", b"a,b\n1,0\n") for _ in range(21))
    assert len(list(folder.iterdir())) == 20
    assert "no longer kept" in visitor.post("/evaluate", first.values).errors["file"]


def test_a_design_that_a_tab_cannot_honour_is_refused_and_not_dropped(visitor):
    values = visitor.post("/evaluate", {"example": "synthetic"}).values
    assert "cluster" not in visitor.post("/compare-measures", {"example": "synthetic"}).values
    chosen = {"test": "rapid", "reference": "truth", "cluster": "patient"}
    screen = visitor.post("/evaluate", values | chosen | {"leaving_for": "compare-measures"})
    assert list(visitor.post("/compare-measures", screen.values).errors) == ["cluster"]
