"""Where a condition could quietly mean something other than what its writer meant."""

import pandas as pd
import polars as pl
import pyreadstat
import pytest
from support import counted, said, saved

import diagmeasures as dm

TITRES = {1: "1:40", 2: "1:80", 3: "1:160", 4: "1:320"}


def spss(folder, labels, **columns):
    path = folder / "a.sav"
    pyreadstat.write_sav(pd.DataFrame(columns), path, variable_value_labels=labels)
    return path


def test_true_is_what_a_label_means_and_not_its_code(tmp_path):
    labels = {"c": {1: "No", 2: "Yes"}, "arm": {1: "A", 2: "B"}}
    path = spss(tmp_path, labels, c=[2, 2, 2, 1], arm=[1, 2, 1, 2], y=[1, 1, 0, 0])
    assert counted(path, "I(c == TRUE) ~ y") == counted(path, "I(c != FALSE) ~ y") == [2, 1, 0, 1]
    assert counted(path, "y ~ c", subset="c == TRUE") == [2, 0, 1, 0]
    with pytest.raises(dm.DataError, match="label in quotes"):
        counted(path, "I(arm == TRUE) ~ y")


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_an_order_ranks_two_columns_and_is_refused_in_arithmetic(frame):
    data, order = frame({"a": [1, 3], "b": [3, 1], "y": [1, 0]}), {"a": [3, 2, 1], "b": [3, 2, 1]}
    assert counted(data, "I(a > b) ~ y", order=order) == [1, 0, 0, 1]
    with pytest.raises(dm.OptionError, match="needs numbers"):
        counted(data, "I(a - b >= 1) ~ y", order=order)


def test_a_subject_with_rows_on_both_sides_of_a_subset_is_told():
    data = {"id": [1, 2, 2], "t": [1, None, 1], "y": [1, None, 0], "left": [None, "yes", None]}
    assert "outside the subset: 1." in said(data, "t ~ y", subject="id", subset="is.na(left)")


def test_a_column_with_an_option_is_spelled_in_one_way():
    data = {"ct": [20, 0], "y": [1, 0]}
    assert counted(data, "I(ct < 35) + I(CT < 38) ~ y") == [[1, 1, 0, 0]] * 2
    with pytest.raises(dm.DataError, match="are one column"):
        counted(data, "I(ct < 35) + I(CT < 38) ~ y", negative={"ct": 0})


@pytest.mark.parametrize(
    ("values", "term", "words"),
    [
        (["2+", "++", "neg"], 'I(x == "2+")', "did not match '++'"),
        (["1:160", "1/160", "1:20"], 'I(x == "1:160")', "did not match '1/160'"),
        (["negative", "Neg", "pos"], 'I(x != "negative")', "did not match 'Neg'"),
        (["1.1", "1.10", "1.2"], 'I(x == "1.10")', "also matched '1.1'"),
        (["Positive", "Control", "Negative"], "x", "'Control' (1 row)"),
    ],
)
def test_spellings_that_may_be_confused_are_shown(values, term, words):
    assert words in said({"x": values, "y": [1, 1, 0]}, f"{term} ~ y")


def test_labelled_codes_are_compared_only_in_the_open(tmp_path):
    labels = {"a": {1: "low", 2: "high"}, "b": {0: "low", 1: "high"}}
    path = spss(tmp_path, labels, a=[1, 2, 2], b=[0, 1, 0], y=[0, 0, 1])
    with pytest.raises(dm.DataError, match="different codes"):
        counted(path, "I(a > b) ~ y")
    order = dict.fromkeys("ab", ("low", "high"))
    assert counted(path, "I(a > b) ~ y", order=order) == [1, 0, 0, 2]
    for formula in ("I(a >= 2) ~ y", "y ~ I(b > 0) | cut(a, 18)"):
        assert "In 'a', the codes were compared. From the lowest: low, high" in said(path, formula)


def test_labelled_titres_are_titres(tmp_path):
    path = spss(tmp_path, {"a": TITRES, "b": TITRES}, a=[1, 2, 1], b=[3, 4, 2], y=[1, 1, 0])
    for term in ("I(b / a >= 4)", 'I(b >= "1:160")'):
        assert counted(path, f"{term} ~ y") == [2, 0, 0, 1]
    with pytest.raises(dm.DataError, match="above every code"):
        counted(path, "I(b >= 160) ~ y")


@pytest.mark.parametrize("last", ["Overall,16,19", "Mean \u00b1 SD,4,4.75", "All patients,16,19"])
def test_other_names_for_a_summary_row(tmp_path, last):
    path = saved(tmp_path, f"id,m,ref\n1,5,9\n2,1,2\n3,8,7\n4,2,1\n{last}\n")
    assert counted(path, "I(m > 3) ~ I(ref > 3)") == [2, 0, 0, 2]


@pytest.mark.parametrize(
    ("subset", "words"), [("d >= 2021-01-01", "like a date"), ("d == NA", r"is\.na")]
)
def test_a_slip_in_a_subset_is_named(subset, words):
    with pytest.raises(dm.DiagMeasuresError, match=words):
        counted({"d": [20200101], "result": [1], "truth": [1]}, subset=subset)
