"""A subset, bands and joined subjects must give what the same work in pandas gives."""

import json
import shlex

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from matplotlib.figure import Figure
from support import DATA, cells, counted, g_mean, near, presentable, run, said

import diagmeasures as dm
from diagmeasures.records.io import columnar

KEPT = DATA / "kept"
LONG = {"subject": "id", "names_from": "assay", "values_from": "value"}
FEW = {"measures": ["sensitivity", "ppv", g_mean]}


def study(size=400):
    random = np.random.default_rng(12)
    truth = random.random(size) < 0.4

    def test(right):
        return np.where(truth == (random.random(size) < right), "pos", "neg")

    def blanked(values, share=0.05):
        return pd.Series(values).mask(random.random(size) < share)

    return pd.DataFrame(
        {
            "id": np.arange(size),
            "a": blanked(test(0.85)),
            "b": test(0.75),
            "c": test(0.8),
            "x": blanked(np.round(random.normal(10 + 3 * truth, 2), 2)),
            "y": np.round(random.normal(5, 1, size), 1),
            "truth": blanked(1.0 * truth),
            "age": blanked(random.integers(5, 90, size)),
            "consent": random.choice(["yes", "no"], size, p=[0.9, 0.1]),
            "site": random.choice(["N", "S", "W"], size),
            "home": np.arange(size) // 3,
            "w": random.choice([1.0, 2.5, 4.0], size),
            "n": random.integers(1, 4, size),
        }
    )


WIDE = study()
ADULTS = "age >= 18 & consent"
INSIDE = (WIDE["age"] >= 18) & (WIDE["consent"] == "yes")
CALLS = [
    (dm.tabulate, "a + I(x >= 11) ~ truth | site", {}),
    (dm.evaluate, "I(x > 11 & a) ~ truth", {"cluster": "home", "weights": "w", **FEW}),
    (dm.evaluate, "a ~ truth", {"strata": "site", "weights": "w", **FEW}),
    (dm.evaluate, "any(a, x > 12) ~ truth", {"verification": "partial", **FEW}),
    (dm.compare_tests, "a + b + I(x - y > 6) ~ truth", FEW),
    (dm.compare_groups, "a ~ truth | cut(y, 5)", FEW),
    (dm.compare_measures, "a ~ truth", {"measures": ["youden"]}),
    (dm.roc, "x + I(x / y) ~ truth", {}),
    (dm.latent_class, "a + b + c", {"measures": "prevalence"}),
]


def stacked(frame):
    """A row for each assay. All else is written once, on a row of its own."""
    assays = frame.melt("id", ["a", "b", "c", "x"], "assay").dropna()
    assays["value"] = assays["value"].astype(str)
    rows = pd.concat([assays, frame.drop(columns=["a", "b", "c", "x"])])
    return rows.sample(frac=1, random_state=0).reset_index(drop=True)


def same(found, expected):
    columns = [name for name in expected.to_frame() if name != "read"]
    pd.testing.assert_frame_equal(*(x.to_frame()[columns] for x in (found, expected)), rtol=1e-6)


@pytest.fixture(params=["pandas", "csv", "xlsx", "parquet", "sav", "polars", "duckdb"])
def given(request, tmp_path, monkeypatch):
    def as_data(frame):
        path = tmp_path / f"data.{request.param}"
        if request.param in ("pandas", "polars", "duckdb"):
            engines = {"pandas": pd.DataFrame, "polars": pl.from_pandas, "duckdb": duckdb.from_df}
            return engines[request.param](frame)
        if request.param == "sav":
            text = frame.select_dtypes(exclude="number").columns
            pyreadstat.write_sav(frame.fillna(dict.fromkeys(text, "")), str(path))
        else:
            monkeypatch.setattr(columnar, "PIECE", 150)
            getattr(frame, f"to_{request.param}".replace("xlsx", "excel"))(path, index=False)
        return path

    return as_data


@pytest.mark.slow
@pytest.mark.parametrize(("analysis", "formula", "options"), CALLS)
def test_every_analysis_takes_a_subset_and_subjects(analysis, formula, options):
    found = analysis(formula, WIDE, subset=ADULTS, **options)
    same(found, analysis(formula, WIDE[INSIDE], **options))
    assert "outside" in str(found).casefold()
    joined = analysis(formula, stacked(WIDE), **LONG, **options)
    same(joined, analysis(formula, WIDE, **options))
    assert "joined into" in " ".join(str(joined).casefold().split())


@pytest.mark.slow
def test_every_source_takes_them(given):
    wide, formula = given(WIDE), "a + I(x >= 11) + I(x - y > 6) ~ truth | cut(age, 40)"
    found = dm.tabulate(formula, wide, subset=ADULTS, counts="n")
    expected = dm.tabulate(formula, WIDE[INSIDE], counts="n")
    assert cells(found) == cells(expected)
    assert json.loads(found.to_json())["ranges"] == json.loads(expected.to_json())["ranges"]
    assert found.account["read"].sum() == 3 * WIDE["n"].sum()
    joined = dm.tabulate(formula, given(stacked(WIDE)), weights="w", **LONG)
    assert cells(joined) == cells(dm.tabulate(formula, WIDE, weights="w"))


def test_readers_and_a_meta_analysis_take_them():
    readings = dm.example("readers")
    arguments = {"formula": "I(2 * rating) ~ truth", "modality": "modality"}
    kept = dm.compare_readers("rating ~ truth", readings[readings["case"] > 5], modality="modality")
    same(dm.compare_readers(data=readings, subset="case > 5", **arguments), kept)
    readings = readings[readings["case"] > 5].reset_index(names="row")
    halves = pd.concat([readings.drop(columns="truth"), readings[["row", "truth"]]])
    same(dm.compare_readers(data=halves, subject="row", **arguments), kept)
    studies = WIDE.assign(study=WIDE["id"] % 6)
    same(
        dm.meta_analysis(dm.tabulate("a ~ truth | study", studies, subset="study != 2")),
        dm.meta_analysis(dm.tabulate("a ~ truth | study", studies[studies["study"] != 2])),
    )


def test_the_account_of_a_subset(tmp_path):
    result = dm.evaluate("a ~ truth | site", WIDE, subset=f"{ADULTS} & site != 'W'")
    outside = (WIDE["age"] < 18) | (WIDE["consent"] == "no") | (WIDE["site"] == "W")
    account = result.account.set_index("site")
    by_site = WIDE.assign(outside=outside, unknown=~outside & WIDE["age"].isna()).groupby("site")
    assert account["read"].to_dict() == by_site.size().to_dict()
    assert account["outside_subset"].to_dict() == by_site["outside"].sum().to_dict()
    assert account["subset_unknown"].to_dict() == by_site["unknown"].sum().to_dict()
    parts = account.drop(columns=["test", "read", "equivocal_reference", "equivocal_recoded"])
    assert parts.sum(axis=1).tolist() == account["read"].tolist()
    assert set(result.to_frame()["site"]) == {"N", "S"}
    assert result.overall.account["read"].tolist() == [400]
    assert "Wholly outside the subset: site = W" in str(result)
    figure = result.plot("flow", ax=Figure().subplots()).figure
    labels = [x.get_text() for x in figure.findobj() if hasattr(x, "get_text")]
    assert any(f"Outside the subset: n = {outside.sum()}" in x for x in labels)
    table = dm.tabulate("a ~ truth", stacked(WIDE), subset="id > 9", **LONG)
    (account,) = presentable(table, tmp_path, ["mosaic", "flow"])["account"]
    assert (account["read"], account["subjects"]) == (len(stacked(WIDE)), 390)
    assert account["read"] == account["outside_subset"] + account["joined"] + 390
    page = " ".join((tmp_path / "report.html").read_text("utf-8").split())
    assert "restricted to rows with id &gt; 9" in page
    assert "joined by id into 390 subjects, with the value of each assay as a column" in page


@pytest.mark.slow
def test_the_cases():
    result = dm.tabulate("rdt ~ pcr", KEPT / "filter.csv", subset="age >= 18")
    assert cells(result) == counted(KEPT / "filter.csv", "rdt ~ pcr", subset="eligible")
    assert cells(result) == [2, 0, 0, 1]
    assert "Rows: 4 read, 1 outside the subset, 3 analysed" in str(result)
    result = dm.tabulate("rdt ~ pcr", KEPT / "events.csv", subject="record_id")
    assert cells(result) == [1, 0, 1, 1]
    assert "6 joined into 3 subjects" in str(result)
    flags = "--subject patient --names-from assay --values-from result --format json"
    done = run("compare-tests", "A + B ~ truth", KEPT / "long.csv", *flags.split())
    first = json.loads(done.stdout)["results"][0]
    assert (first["measure"], first["p_value"]) == ("sensitivity", near(0.008151, 1e-3))


def test_rows_outside_the_subset_are_never_refused(given):
    frame = pd.DataFrame(
        {
            "keep": [1, 1, 1, 0, 0],
            "result": ["pos", "neg", "neg", "junk", "pos"],
            "ct": ["20", "40", "38", "clotted", "999"],
            "truth": [1, 1, 0, 7, 1],
            "w": [1, 2, 3, None, -1],
        }
    )
    formula = "result + I(ct < 35) ~ truth"
    result = dm.tabulate(formula, given(frame), subset="keep", weights="w")
    assert cells(result) == [[1, 0, 2, 3]] * 2
    assert "ct 20 to 40" in str(result)
    with pytest.raises(dm.DataError, match=r"weights column 'w'.*1 rows of the subset"):
        counted(given(frame), formula, subset="result != 'junk'", weights="w")


def test_a_code_is_noted_only_where_the_subset_holds_it(given):
    data = given(pd.DataFrame({"x": [*range(1, 61), 999, 999], "truth": 1, "k": [1] * 60 + [2, 2]}))
    assert "999" not in said(data, "I(x > 9) ~ truth", subset="k == 1")
    assert "holds 999 (twice)" in said(data, "I(x > 9) ~ truth", subset="k > 0")


def test_one_assay_among_many_measurements():
    frame = pd.DataFrame({"assay": "ct", "result": np.arange(3000) / 7, "truth": 1})
    frame.loc[:4, ["assay", "result"]] = [["rdt", x] for x in (1, 1, 1, 0, 0)]
    for data in (frame, pl.from_pandas(frame)):
        assert counted(data, subset="assay == 'rdt'") == [3, 0, 2, 0]
        with pytest.raises(dm.DataError, match="two classes"):
            counted(data, subset="assay == 'ct'")


def test_a_label_holds_though_the_subset_lacks_it():
    frame = pd.DataFrame({"result": [1, 1, 2], "truth": [1, 0, 1], "k": [1, 1, 0]})
    assert counted(frame, subset="k", positive={"result": 2}) == [0, 0, 1, 1]
    with pytest.raises(dm.DataError, match="is that positive or negative"):
        counted(frame, subset="k")
    assert counted(frame, "I(result == 2) ~ truth", subset="k") == [0, 0, 1, 1]
    long = pd.DataFrame({"id": [1, 1], "assay": ["A", "B"], "value": [2, 1], "truth": "pos"})
    found = counted(long, "A + B ~ truth", positive={"value": 2}, **LONG)
    assert found == [[1, 0, 0, 0], [0, 0, 1, 0]]


def test_a_label_for_the_results_does_not_turn_the_subset_round():
    frame = pd.DataFrame({"result": ["no", "yes", "no"], "truth": 1, "k": ["yes", "yes", "no"]})
    assert counted(frame, subset="k", positive="no") == [1, 0, 1, 0]
    frame = frame.assign(k=["A", "B", "A"])
    assert counted(frame, subset="k", positive="A") == [0, 0, 2, 0]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"subset": "age > 200"}, dm.DataError, "No row is in the subset"),
        ({"subset": "age >"}, dm.FormulaError, "In subset: "),
        ({"subset": "age + 1"}, dm.FormulaError, "a number, not a condition"),
        ({"subset": "agee > 1"}, dm.DataError, "Did you mean 'age'"),
        ({"subset": "site == 'E'"}, dm.DataError, "no level 'E'"),
        ({"subset": WIDE["age"] > 1}, dm.OptionError, "as text"),
        ({"subset": " "}, dm.OptionError, "leave it out"),
        ({"subset": "__import__('os').getcwd()"}, dm.FormulaError, "cannot be read"),
        ({"names_from": "site"}, dm.OptionError, "all three"),
        ({"subject": "id", "counts": "n"}, dm.OptionError, "Leave one"),
        ({"subject": "age"}, dm.DataError, "'age' is missing in some rows, first at"),
        (LONG | {"names_from": "site", "values_from": "b"}, dm.DataError, "names none of them"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        counted(WIDE, "a ~ truth", **options)


def test_conflicting_values_are_refused_with_the_subject_and_the_rows(tmp_path):
    path = tmp_path / "visits.csv"
    path.write_text("id,k,result,truth\np1,1,pos,\np1,1,Positive,1\np2,1,pos,1\np2,0,neg,NA\n")
    conflict = "Subject 'p2' of 'id' has conflicting values of 'result': 'pos'"
    with pytest.raises(dm.DataError, match=f"{conflict} at line 4 and 'neg' at line 5"):
        counted(path, subject="id")
    with pytest.raises(dm.DataError, match="Subject 'p2'"):
        counted(pl.read_csv(path), subject="id")
    assert counted(path, subject="id", subset="k") == [2, 0, 0, 0]
    repeated = pd.concat(
        [rows := stacked(WIDE), rows[rows["assay"] == "x"][:1].assign(value="0.5")]
    )
    with pytest.raises(dm.DataError, match="conflicting values of 'x'"):
        counted(repeated, "I(x > 1) ~ truth", **LONG)


def test_a_misspelt_assay_is_shown():
    rows = pd.DataFrame({"id": [1, 2], "assay": ["rdt", "rdt."], "value": 1, "truth": 1})
    assert "not used as assays: 'rdt.' (1 row)" in said(rows, "rdt ~ truth", **LONG)


def test_a_subset_that_only_one_of_a_subjects_rows_can_answer_is_noted():
    rows = pd.DataFrame(
        {"id": [1, 1, 2], "age": [30, None, 40], "result": 1, "truth": [None, 1, 1]}
    )
    assert "unknown in 1 of the rows of subjects who" in said(rows, subject="id", subset="age > 18")


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("A + B ~ truth", {}),
        ("result ~ truth | assay", {}),
        ("result ~ truth | assay", {"subject": "patient"}),
    ],
)
def test_a_refusal_leads_paired_rows_to_the_paired_test(formula, options):
    for data in (KEPT / "long.csv", pl.read_csv(KEPT / "long.csv")):
        with pytest.raises(dm.DiagMeasuresError, match="names_from") as caught:
            dm.compare_tests(formula, data, **options)
        assert "groups" not in str(caught.value)


def test_bands_are_closed_on_the_left_and_in_order(given):
    ages = [100, 65, 64.9, 18, 17.9, 9, None]
    data = given(pd.DataFrame({"result": 1, "truth": 1, "age": ages}))

    def sizes(term):
        account = dm.tabulate(f"result ~ truth | {term}", data).account
        return list(zip(account[term].fillna("?"), account["read"], strict=True))

    expected = [("age < 18", 2), ("18 <= age < 65", 2), ("age >= 65", 2), ("?", 1)]
    assert sizes("cut(age, 18, 65)") == sizes("cut(age, c(-Inf, 18, 65, Inf))") == expected
    assert sizes("I(age >= 65)") == sizes("I(age < 65)") == [("age < 65", 4), expected[2], ("?", 1)]
    assert sizes("I(age > 9 & age < 65)")[:2] == [
        ("not (age > 9 & age < 65)", 3),
        ("age > 9 & age < 65", 3),
    ]


def test_a_named_word_is_in_no_band_of_numbers():
    frame = pd.DataFrame({"result": 1, "truth": 1, "ct": ["20", "31", "Undetermined"]})
    found = dm.tabulate("result ~ truth | I(ct > 30)", frame, negative="Undetermined").account
    assert found["I(ct > 30)"].tolist() == ["ct <= 30", "ct > 30", "ct = Undetermined"]


def test_bands_serve_verification():
    by_hand = WIDE.assign(band=pd.cut(WIDE["y"], [0, 4.5, 5.5, 99], right=False).astype(str))
    for analysis, formula in ((dm.evaluate, "b ~ truth"), (dm.roc, "y ~ truth")):
        found, expected = (
            analysis(formula, by_hand, verification="partial", verification_given=x)
            for x in ("cut(y, 4.5, 5.5)", "band")
        )
        same(found, expected)


def test_the_command_line(tmp_path):
    WIDE.assign(consent=WIDE["consent"].map({"yes": "A", "no": "B"})).to_csv(tmp_path / "w.csv")
    flags = "--subset 'age >= 18' --subset consent --positive consent=A --format json"
    for command, formula in (("evaluate", "a ~ truth"), ("roc", "I(x - y) ~ truth")):
        done = run(command, formula, tmp_path / "w.csv", *shlex.split(flags))
        (account,) = json.loads(done.stdout)["account"]
        assert account["read"] - account["outside_subset"] - account["subset_unknown"] == sum(
            INSIDE
        )
