"""Grades, titres and a laboratory's phrases; and the refusal of those that are not known."""

import ast
import json
import pickle
import shlex

import pandas as pd
import polars as pl
import pyreadstat
import pytest
from support import DATA, cells, counted, near, run, said

import diagmeasures as dm

KEPT = DATA / "kept"


def column(*values):
    return pd.DataFrame({"result": values, "truth": 1})


def positives(values, test, **options):
    """Those of the values that the test calls positive."""
    frame = column(*values).assign(row=range(len(values)))
    found = dm.tabulate(f"{test} ~ truth | row", frame, **options).to_frame()
    return [value for value, tp in zip(values, found["tp"], strict=True) if tp]


def test_the_cases():
    assert counted(KEPT / "grade.csv", "smear ~ culture") == [4, 1, 1, 2]
    assert dm.roc("smear ~ culture", KEPT / "grade.csv").to_frame()["auc"][0] == near(0.83333, 1e-4)
    for cut in ('"1:160"', '"1/160"', "160"):
        for data in (KEPT / "titre.csv", pl.read_csv(KEPT / "titre.csv")):
            assert counted(data, f"I(titre >= {cut}) ~ truth") == [2, 0, 1, 2]
    result = dm.tabulate("xpert ~ culture", KEPT / "xpert.csv")
    assert (cells(result), result.account["equivocal"][0]) == ([2, 0, 1, 1], 3)
    assert "as negative: 'MTB NOT DETECTED' (2 rows); as equivocal: 'ERROR'" in result.cautions[0]
    formula = "`Symptoms (choice=Fever)` ~ `PCR result:`"
    assert counted(KEPT / "checkbox.csv", formula) == [1, 0, 1, 1]


def test_grades_have_an_order():
    scale = ["-", "trace", "Scanty", "+", "1+", "++", "Positive (2+)", "+3", "+ + +", "4+"]
    for cut, first in (('"trace"', 1), ('"+"', 3), ('"2+"', 5), ("2", 5), ('"+++"', 7)):
        assert positives(scale, f"I(result >= {cut})") == scale[first:]
    assert positives(scale, 'I(result > "-")') == scale[1:]
    assert positives(["neg", "pos", "2+"], 'I(result >= "trace")') == ["pos", "2+"]


def test_titres_have_an_order():
    scale = ["neg", "<1:20", "1/20", "1 : 80", "160", "1:1,280", "\u22651:2560"]
    assert positives(scale, 'I(result >= "1:20")') == scale[2:]
    assert positives(scale, "I(result > 160)") == scale[5:]
    frame = column(*scale[1:]).assign(truth=[0, 0, 1, 0, 1, 1])
    assert dm.roc("result ~ truth", frame).to_frame()["auc"][0] == near(8 / 9)
    both = column("neg", "<1:20", "1:20").assign(truth=[0, 1, 1])
    assert dm.roc("result ~ truth", both).to_frame()["auc"][0] == 0.75
    many = [f"1:{x}" for x in range(2, 400)]
    assert counted(column(*many), "I(result >= 300) ~ truth") == [100, 0, 298, 0]


@pytest.mark.parametrize(
    ("values", "condition", "message"),
    [
        (("1:40", "1:320"), "result >= 1/160", 'in quotes, "1:160"'),
        ((40, 320), "result >= 1/160", 'in quotes, "1:160"'),
        ((0.025, 0.003125), "result >= '1/160'", "numbers under 1"),
        (("1:40", "<1:320"), "result >= 160", "either side"),
        (("1:40", "-"), "result >= 160", "'-'.*not a number"),
        (("1:40", "pos"), "result >= 160", "'pos'.*not a number"),
        (("5.5", "1/2"), "result >= 1", "not a number"),
        (("1+", "2+", "3"), "result >= 2", "not a number"),
        (("30", "100", "trace"), "result >= 50", "not a number"),
        (("neg", "-", "2+"), "result >= 1", "'-'.*not a number"),
        (("neg", "pos", "2+"), "result >= '2+'", "either side"),
        (("low", "high"), "result >= 'high'", "state the order"),
    ],
)
def test_a_scale_in_doubt_is_refused(values, condition, message):
    with pytest.raises(dm.DataError, match=message):
        counted(column(*values), f"I({condition}) ~ truth")


def test_a_stated_order(tmp_path):
    frame = column("Severe", "none", "mild", "mild", "NA").assign(truth=[1, 0, 1, 0, 1])
    order = {"result": ["none", "mild", "moderate", "severe"]}
    for data in (frame, pl.from_pandas(frame)):
        assert counted(data, "I(result >= 'moderate') ~ truth", order=order) == [1, 0, 1, 2]
        assert dm.roc("result ~ truth", data, order=order).to_frame()["auc"][0] == 3.5 / 4
    saved = dm.roc("result ~ truth", frame, order={"result": pd.Index(order["result"])}).to_json()
    assert json.loads(saved)["settings"]["order"] == order
    groups = dm.tabulate("truth ~ truth | result", frame[:4], order=order).account["result"]
    assert groups.tolist() == ["none", "mild", "Severe"]
    assert positives([1, 2, 3], "I(result >= 1)", order={"result": [3, 1, 2]}) == [1, 2]
    frame.to_csv(path := tmp_path / "graded.csv")
    done = run("roc", "result ~ truth", path, "--order", "result=none,mild,severe", "--format=json")
    assert json.loads(done.stdout)["results"][0]["auc"] == 3.5 / 4
    with pytest.raises(dm.DataError, match="leaves out 'Severe'"):
        dm.roc("result ~ truth", frame, order={"result": ["none", "mild"]})
    for bad in (["a", "b"], {"result": "ab"}, {"result": ["a", "A"]}, {"truth": [0, 1]}):
        with pytest.raises(dm.OptionError, match="order"):
            dm.roc("result ~ truth", frame, order=bad)


def test_labelled_codes_come_in_their_codes_order(tmp_path):
    def saved(*labels):
        path, names = tmp_path / "coded.sav", {"result": dict(enumerate(labels, 1))}
        pyreadstat.write_sav(column(1.0, 2.0, 3.0, 3.0), str(path), variable_value_labels=names)
        return path, dm.read(path)

    for data in saved("mild", "moderate", "severe"):
        assert counted(data, "I(result >= 'moderate') ~ truth") == [3, 0, 1, 0]
        backwards = {"result": ["severe", "moderate", "mild"]}
        assert counted(data, "I(result >= 'moderate') ~ truth", order=backwards) == [2, 0, 2, 0]
    for data in saved("1:160", "1:20", "1:80"):
        with pytest.raises(dm.DataError, match="not in the order of their labels"):
            counted(data, "I(result >= '1:80') ~ truth")


@pytest.mark.parametrize(
    ("positive", "negative"),
    [
        ("MTB DETECTED VERY LOW", "MTB NOT DETECTED"),
        ("MTB Trace Detected", "no MTB detected"),
        ("MTB detected (high)", "Negative"),
        ("Positive(1+)", "Negative (-)"),
        ("weakly reactive", "non-reactive"),
        ("Reactive, weak", "Non reactive"),
        ("strong positive", "none detected"),
        ("Checked", "Unchecked"),
        ("SARS-CoV-2 RNA detected", "SARS-CoV-2 RNA not detected"),
        ("C. difficile: positive", "C. difficile: negative"),
        ("HIV reactive", "HIV non-reactive"),
        ("Positive for influenza A", "Negative for influenza A"),
        ("AFB seen", "No AFB seen"),
        ("+++", "-"),
    ],
)
def test_phrases(positive, negative):
    assert counted(column(positive, positive, negative)) == [2, 0, 1, 0]


@pytest.mark.parametrize(
    "phrase",
    [
        "not positive",
        "not negative",
        "not not detected",
        "never detected",
        "not yet detected",
        "MTB possibly detected",
        "MTB detected?",
        "MTB DETECTED, RIF RESISTANCE NOT DETECTED",
        "NTM detected",
        "non-MTB detected",
        "false positive",
        "positive control",
        "weak negative",
        "not weakly reactive",
        "Positive (-)",
        "Positive -",
        "no sample found",
        "trace",
        "+/-",
        "ND",
    ],
)
def test_a_phrase_in_doubt_is_refused(phrase):
    with pytest.raises(dm.DataError, match="what does") as caught:
        counted(column("MTB detected", "MTB not detected", phrase))
    assert caught.value.labels == {"result": [phrase]}


def test_failed_runs_and_tests_not_done():
    failed = ["ERROR", "Error 5007", "No result", "not done", "Not tested"]
    for values, test in ((["pos", "neg"], "result"), (["20", "40"], "I(result < 35)")):
        result = dm.tabulate(f"{test} ~ truth", column(*values, *failed))
        assert result.account.loc[0, ["equivocal", "missing_result"]].tolist() == [3, 2]
        assert "as missing: 'Not tested' (1 row) and 'not done'" in " ".join(result.cautions)
    assert counted(column("done", "not done"), "I(result == 'done') ~ truth") == [1, 0, 1, 0]


def test_what_the_user_says_outranks_a_phrase():
    reactive = ["reactive", "weakly reactive", "non-reactive"]
    assert positives(reactive, "result", negative="weakly reactive") == ["reactive"]
    assert positives(reactive[:2], "result", positive="reactive") == ["reactive"]
    assert positives(["neg", "trace", "1+"], "result", positive="trace") == ["trace", "1+"]
    assert positives(["neg", "scanty", "1+"], "result", negative="scanty") == ["1+"]
    with pytest.raises(dm.DataError, match=r"what does '1\+' mean"):
        counted(column("neg", "1+", "2+"), positive="2+")


UNKNOWN = pd.DataFrame(
    {
        "rdt": ["pos", "neg", "smudged", "see notes, p. 2", "neg"],
        "ct": ["20", "Undetermined", "30", "clotted", "38"],
        "truth": [1, 0, 1, 0, 9],
        "consent": ["yes", "yes", "yes", "verbal", "yes"],
    }
)


@pytest.mark.parametrize("subset", [None, "consent"])
def test_one_refusal_has_every_unknown_label_and_what_settles_them(subset):
    formula = "rdt + I(ct < 35) ~ truth"
    with pytest.raises(dm.DataError) as caught:
        counted(UNKNOWN, formula, subset=subset)
    expected = {"rdt": ["see notes, p. 2", "smudged"], "ct": ["Undetermined", "clotted"]}
    expected |= {"truth": ["9"]} | ({"consent": ["verbal"]} if subset else {})
    assert pickle.loads(pickle.dumps(caught.value)).labels == expected
    assert caught.value.option in ("positive", "negative", "equivocal", "missing")
    assert caught.value.column in expected
    assert caught.value.problem.splitlines() == [x.problem for x in caught.value.questions]
    call = ast.parse(f"f({str(caught.value).splitlines()[-1]})", mode="eval").body
    offered = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    result = dm.tabulate(formula, UNKNOWN, subset=subset, **offered)
    assert result.account["analysed"].tolist() == [2, 3]


@pytest.mark.parametrize("subset", [[], ["--subset=consent"]])
def test_the_command_offers_flags_that_settle_every_unknown_label(subset, tmp_path):
    UNKNOWN.to_csv(path := tmp_path / "unknown.csv")
    arguments = ["evaluate", "rdt + I(ct < 35) ~ truth", path, *subset]
    flags = shlex.split(run(*arguments, status=2).stderr.splitlines()[-1])
    done = run(*arguments, *flags, "--format=json")
    assert [x["analysed"] for x in json.loads(done.stdout)["account"]] == [2, 3]


def test_the_refusal_never_offers_a_positive_class():
    with pytest.raises(dm.DataError, match=r"positive={'result': \['LABEL'], 'truth': \['LABEL']}"):
        counted(pd.DataFrame({"result": ["A", "B"], "truth": [1, 2]}))


def test_a_comma_list_of_labels(tmp_path):
    column("A", "B", "C", "D, late").assign(truth=list("xzxz")).to_csv(path := tmp_path / "l.csv")

    def table(flags):
        done = run("evaluate", "result ~ truth", path, *shlex.split(flags), "--format=json")
        return json.loads(done.stdout)["labels"]["result"]["positive"]

    assert table("--positive A,B,x --negative C --missing 'D, late'") == ["A", "B"]
    assert table("--positive 'result=A, C,truth=x' --missing 'result=D, late'") == ["A", "C"]
    assert counted(column(0, 1, 8, 9), missing="8,9") == [1, 0, 1, 0]
    assert counted(column("1,5", "1", "5"), "I(result > 2) ~ truth", missing="1,5") == [1, 0, 1, 0]
    with pytest.raises(dm.OptionError, match="may be a list, or the number"):
        counted(column(8, 9, 8.9), "I(result > 2) ~ truth", missing="8,9")
    with pytest.raises(dm.DataError, match="label 'Z' does not occur"):
        counted(column("A", "B"), positive="A,Z")
    assert "'B' (1 row)" in said(column("A", "B", "C"), positive="A,C")
