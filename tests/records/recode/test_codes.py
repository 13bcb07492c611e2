"""Value labels, codes for "missing" among measurements, and the options that name them."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from support import DATA, counted, run, said, saved

import diagmeasures as dm

OVER_TEN = "I(x >= 10) ~ truth"


@pytest.fixture(params=["sav", "dta"])
def labelled(request, tmp_path):
    """Writes x with its labels, and gives the path and the frame read from it."""

    def write(x, truth, labels):
        path = tmp_path / f"a.{request.param}"
        frame = pd.DataFrame({"x": x, "truth": truth})
        writer = getattr(pyreadstat, f"write_{request.param}")
        writer(frame, str(path), variable_value_labels={"x": labels})
        return path, dm.read(path)

    return write


def test_labels_that_are_numbers_are_applied_once(labelled):
    for data in labelled([2, 2, 1, 1], [1, 1, 1, 0], {1: "0", 2: "1"}):
        assert counted(data, "x ~ truth") == counted(data, "x ~ truth", positive=1) == [2, 0, 1, 1]
        assert counted(data, "I(x == 1) ~ truth") == [2, 0, 1, 1]
        assert dm.tabulate("truth ~ truth | x", data).to_frame()["x"].tolist() == [0, 1]
    for data in labelled([1, 2, 3], [1, 0, 0], {1: "12.5", 2: "3", 3: "<1"}):
        assert counted(data, OVER_TEN) == [1, 0, 0, 2]
        assert dm.roc("x ~ truth", data).to_frame()["auc"][0] == 1


def test_labels_do_not_follow_a_recoded_column(labelled):
    _, whole = labelled([1, 1, 2, 2], [1, 1, 1, 0], {1: "Positive", 2: "Negative"})
    assert counted(whole.assign(x=[0, 0, 1, 1]), "x ~ truth") == [1, 1, 2, 0]
    _, partly = labelled([1, 5, 20, 30], [0, 0, 1, 1], {1: "not done"})
    recoded = partly.assign(x=(partly["x"] > 10).astype(int))
    assert counted(recoded, "x ~ truth") == [2, 0, 0, 2]
    assert "were not applied to 'x'" in said(recoded, "x ~ truth")
    assert counted(partly[:3], OVER_TEN, missing="not done") == [1, 0, 0, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "label"), [(999, "refused"), (7, "Unknown"), (0, "not detected"), (-9, "clotted")]
)
@pytest.mark.parametrize("filler", [0, 100])
def test_a_labelled_code_among_measurements_is_its_word(labelled, code, label, filler):
    x = [code, 20.5, 3, *np.linspace(1, 2, filler)]
    for data in labelled(x, [1, 1, 0] + [0] * filler, {code: label}):
        for analysis, formula in ((dm.tabulate, OVER_TEN), (dm.roc, "x ~ truth")):
            with pytest.raises(dm.DataError, match=f"not a number.*='{label}'"):
                analysis(formula, data)
        for name in (label, {"x": code}):
            assert counted(data, OVER_TEN, missing=name) == [1, 0, 0, 1 + filler]
            assert counted(data, OVER_TEN, negative=name) == [1, 0, 1, 1 + filler]


def test_the_labelled_ends_of_a_scale_stay_numbers(labelled):
    for data in labelled([0, 4, 10], [0, 0, 1], {0: "no pain", 10: "worst pain"}):
        assert counted(data, OVER_TEN) == [1, 0, 0, 2]
        assert "taken as numbers" in said(data, OVER_TEN)


def test_what_an_spss_file_declares(tmp_path):
    frame = pd.DataFrame({"frequency": [3, 4, 5], "x": [50, 999, 1], "truth": [1, 1, 0]})
    pyreadstat.write_sav(frame, str(path := tmp_path / "a.sav"), missing_ranges={"x": [999]})
    for data in (path, dm.read(path)):
        assert counted(data, OVER_TEN) == counted(data, OVER_TEN, missing=999) == [1, 0, 0, 1]
    with pytest.raises(dm.DataError, match=r"negative=\{'x': '999'\}"):
        counted(path, OVER_TEN, negative=999)
    assert counted(path, OVER_TEN, negative={"x": "999"}) == [1, 0, 1, 1]
    content = bytearray(path.read_bytes())
    content[76] = 1  # WEIGHT BY the first column
    path.write_bytes(content)
    for data in (path, dm.read(path)):
        assert "counts='frequency'" in said(data, OVER_TEN)
        assert "WEIGHT BY" not in said(data, OVER_TEN, counts="frequency")


def test_a_damaged_catalogue_blocks_only_the_columns_that_need_it(tmp_path):
    saved(tmp_path, "cut short", "formats.sas7bcat")
    plain, coded = (
        saved(tmp_path, (DATA / name).read_bytes(), name)
        for name in ("small.sas7bdat", "coded.sas7bdat")
    )
    assert counted(plain) == [3, 1, 2, 4]
    with pytest.warns(dm.DiagMeasuresWarning, match="'result' and 'truth' are unknown"):
        assert len(dm.read(coded)) == 11


def measured(*values, many=False):
    return pd.DataFrame({"x": [*values, *np.linspace(5, 60, 300 if many else 4)], "truth": 1})


@pytest.mark.slow
@pytest.mark.parametrize("many", [False, True])
@pytest.mark.parametrize(
    ("odd", "named"),
    [
        ((999, 999), "999"),
        ((-99,), "-99"),
        ((-1, -1), "-1"),
        ((5000, 5000), "5000"),
        ((998, 999, 999, -9), "[-9, 998, 999]"),
    ],
)
def test_a_likely_code_is_named(odd, named, many, tmp_path):
    frame = measured(*odd, many=many)
    for data in (frame, pl.from_pandas(frame), saved(tmp_path, frame.to_csv())):
        for analysis, formula in ((dm.tabulate, OVER_TEN), (dm.roc, "x ~ truth")):
            assert f"missing={{'x': {named}}}" in " ".join(analysis(formula, data).cautions)
            mended = analysis(formula, data, missing={"x": json.loads(named)})
            assert "missing=" not in " ".join(mended.cautions)
            assert "Range: x 5 to 60" in str(mended)


@pytest.mark.parametrize(
    "x",
    [
        [-2, -2, -1, 0, 1, 2],
        [18, 40, 90, 99, 99],
        [0, 0, 0, 1, 2, 300],
        ["1", "2", ">1000", ">1000"],
        np.random.default_rng(0).normal(size=500).round(1),
        np.random.default_rng(0).lognormal(5, 3, size=500).round(),
    ],
    ids=range(6),
)
def test_ordinary_measurements_get_no_note(x):
    assert said(pd.DataFrame({"x": x, "truth": 1}), OVER_TEN) == ""


@pytest.mark.slow
def test_the_report_shows_each_range(tmp_path):
    data = {"a": [0.5, 12_000_000], "b": ["7", "3,5"], "truth": [1, 0]}
    for result in (dm.roc("a + b ~ truth", data), dm.evaluate("I(a > 1) + I(b > 4) ~ truth", data)):
        result.save(path := tmp_path / "a.html")
        assert "Range: a 0.5 to 12000000; b 3.5 to 7" in path.read_text()


TARGETS = pd.DataFrame(
    {
        "a": ["22.1", "Undetermined", "Undetermined", "45"],
        "b": [23, 36.2, 0, 0],
        "kind": ["cancer", "in situ", "benign", "benign"],
        "truth": [1, 1, 1, 0],
    }
)
NOTHING_FOUND = {"a": "Undetermined", "b": 0}


@pytest.mark.parametrize(
    ("test", "options", "expected"),
    [
        ("(a < 40) | (b < 40)", {"negative": NOTHING_FOUND}, [2, 0, 1, 1]),
        ("(a < 40) & (b < 40)", {"negative": NOTHING_FOUND}, [1, 0, 2, 1]),
        ("~((a >= 40) & (b >= 40))", {"negative": NOTHING_FOUND}, [2, 0, 1, 1]),
        ("20 < a < 40", {"positive": "Undetermined"}, [3, 0, 0, 1]),
        ("(a < 40) | (b < 40)", {"missing": NOTHING_FOUND}, [2, 0, 0, 0]),
        ("~is_missing(a)", {"negative": "Undetermined"}, [1, 1, 2, 0]),
        ("kind == 'cancer'", {"positive": "in situ"}, [2, 0, 1, 1]),
        ("kind != 'benign'", {"negative": "in situ"}, [1, 0, 2, 1]),
        ("b < 30", {"positive": 36.2}, [3, 1, 0, 0]),
    ],
)
def test_labels_work_inside_any_condition(test, options, expected):
    assert counted(TARGETS, f"I({test}) ~ truth", **options) == expected


def test_a_number_may_mean_that_nothing_was_found():
    curve = dm.roc("b ~ truth", TARGETS.drop(2), direction="lower", negative={"b": 0})
    assert curve.to_frame()["auc"][0] == 1


def test_a_bare_label_is_for_the_column_that_needs_it():
    data = {"x": [2, 20, 2], "truth": [2, 2, 1]}
    assert counted(data, OVER_TEN, positive=2) == [1, 0, 1, 1]
    assert "in 'truth' only" in said(data, OVER_TEN, positive=2)


def test_a_label_against_the_formula_is_refused():
    with pytest.raises(dm.OptionError, match="opposite sides"):
        counted(TARGETS, "I(kind == 'cancer') ~ truth", negative="cancer")
    with pytest.raises(dm.OptionError, match="neither a test nor the reference"):
        counted(TARGETS, "truth ~ truth | kind", negative={"kind": "cancer"})


@pytest.mark.parametrize("option", ["cluster", "strata", "counts", "weights"])
def test_missing_applies_to_the_columns_of_a_design(option, tmp_path):
    path = saved(tmp_path, "result,truth,n\n1,1,2\n0,0,3\n1,0,99\n")
    done = run("evaluate", "result ~ truth", path, f"--{option}=n", "--missing=n=99", status=2)
    assert f"The {option} column 'n'" in done.output
