import json

import numpy as np
import pandas as pd
import pytest
from support import RESULT, SMALL, TRUTH, cells, counted, expand, near, small

import diagmeasures as dm

PAIRS = (
    "1/0,1.0/0.0,1/-1,true/false,yes/no,y/n,+/-,pos/neg,positive/negative,present/absent,"
    "detected/not detected,reactive/non-reactive,diseased/healthy,case/control,abnormal/normal,"
    "malignant/benign,positivo/negativo,sí/no,sim/não,positif/négatif,oui/non,positiv/negativ,"
    "pos./neg.,ja/nein,sì/no"
)
SWAPPED = [2, 5, 3, 1]


def column(*values):
    return pd.DataFrame({"result": pd.Series(values, dtype=object), "truth": 1})


@pytest.mark.parametrize("pair", PAIRS.split(","))
def test_the_usual_words(pair):
    positive, negative = pair.split("/")
    assert (
        counted(small(positive, negative))
        == counted(small(f" {positive.upper()}\xa0", negative.title()))
        == SMALL
    )


@pytest.mark.parametrize(
    "dtype",
    [
        bool,
        "int8",
        "uint64",
        "float32",
        object,
        "Int64",
        "Float64",
        "boolean",
        "string",
        "category",
        "bool[pyarrow]",
        "int32[pyarrow]",
        "string[pyarrow]",
    ],
)
def test_dtypes(dtype):
    assert counted(small().astype(dtype)) == SMALL


@pytest.mark.parametrize("order", [["pos", "neg", "unused"], ["unused", "neg", "pos"]])
def test_the_order_of_categories_plays_no_part(order):
    assert (
        counted(small("pos", "neg").astype({"result": pd.CategoricalDtype(order, True)})) == SMALL
    )


def test_spellings_mixed_in_one_column():
    assert counted(column(True, 1, "1.0", "Yes", "POS ", "+", False, "-", "no", 0.0)) == [
        6,
        0,
        4,
        0,
    ]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ((1, 2, 2), r"'2' \(2 rows\) and '1' \(1 row\); which one means positive"),
        (("A", "B"), "positive={'result': 'LABEL'}"),
        (("pos", "pending"), "what does 'pending' mean"),
        (("A",), "is that positive or negative"),
        (("pos", "neg", "psoitive"), "what does 'psoitive' mean"),
        ((0, 1, 9), "what does '9' mean"),
        ((0, 1, -1), "what does '-1' mean"),
        (("positive", "negative", "-"), "what does '-' mean"),
        (tuple(np.arange(50) / 7), r"give a threshold, such as I\(result >= "),
        (tuple(f"id{i}" for i in range(5000)), "more than 1,000 distinct"),
        (([1], [0]), "nested"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(dm.DataError, match=message) as caught:
        counted(column(*values))
    assert len(str(caught.value)) < 400


@pytest.mark.parametrize(
    ("labels", "options", "expected"),
    [
        (("A", "B"), {"positive": "a"}, SMALL),
        (("A", "B"), {"negative": ["B"]}, SMALL),
        (("A", "B"), {"positive": {"result": "B"}}, SWAPPED),
        ((2, 1), {"positive": "2"}, SMALL),
        ((1, 2), {"positive": 1}, SMALL),
        ((1, 0), {"positive": {"result": 0}}, SWAPPED),
        (("yes", "no"), {"positive": "no"}, SWAPPED),
        (("cancer", "normal"), {"positive": "cancer"}, SMALL),
    ],
)
def test_naming_one_label_is_enough(labels, options, expected):
    assert counted(small(*labels), **options) == expected


def test_a_named_label_beside_recognised_ones():
    assert counted(column("weak", "pos", "neg"), positive="weak") == [2, 0, 1, 0]
    assert counted(column(0, 1, 2), positive=[1, 2]) == [2, 0, 1, 0]
    for values, named in (((0, 1, 2), 2), (("weak", "pos"), "weak"), (("A", "B", "C"), "A")):
        with pytest.raises(dm.DataError, match="what do"):
            counted(column(*values), positive=named)


@pytest.mark.parametrize("option", ["positive", "negative", "equivocal", "missing"])
def test_a_label_that_occurs_nowhere(option):
    with pytest.raises(
        dm.DataError, match=f"The {option} label 'poss' does not occur.*Did you mean 'pos'"
    ):
        counted(small("pos", "neg"), **{option: "poss"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"positive": {"reslt": 1}}, "not in the formula"),
        ({"positive": 1, "negative": 1}, "Choose one"),
        ({"negative": ""}, "blank is always missing"),
        ({"postive": 1}, "Did you mean 'positive'"),
        ({"sheet": 1}, "already a frame"),
        ({"equivocal_as": "drop"}, "must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(dm.OptionError, match=message):
        counted(small(), **options)


def test_one_class_gives_a_full_table():
    assert counted(pd.DataFrame({"result": ["neg"] * 3, "truth": [0] * 3})) == [0, 0, 0, 3]


def test_no_rows():
    with pytest.raises(dm.DataError, match="empty"):
        counted(small()[:0])
    with pytest.raises(dm.DataError, match="No row can be analysed"):
        counted(column(None, ""))


@pytest.mark.parametrize(
    ("values", "positives"),
    [
        (("3,9", "4,0", "12,5", " 4 "), 3),
        (("<0.01", ">1000", "<4", "\u2265 4", "3.5"), 2),
        (("1,234", "0,5"), 0),
        (("1,234", "0.5"), 1),
        (("1.234,5", "1 234,5", "5e-1"), 2),
        (("5,123", "2"), 1),
        (tuple(f"{x},5" for x in range(100)), 96),
    ],
)
def test_numbers_kept_as_text(values, positives):
    assert counted(column(*values), "I(result >= 4) ~ truth") == [
        positives,
        0,
        len(values) - positives,
        0,
    ]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("<5", "either side of 4"),
        ("<=4", "either side"),
        ("haemolysed", "not a number"),
        ("1,234", "decimal mark"),
        ("1.2.3", "not a number"),
    ],
)
def test_text_in_doubt_is_refused_with_its_place(value, message):
    frame = column(*map(str, range(100)), value)
    with pytest.raises(dm.DataError, match=f"index 100, .*{message}"):
        counted(frame, "I(result >= 4) ~ truth")
    assert counted(frame, "I(result >= 4) ~ truth", missing=value) == [96, 0, 4, 0]


def test_thresholds_on_numbers():
    frame = pd.DataFrame({"x": np.array([0.1, 0.05, 999, np.inf], dtype="float32"), "truth": 1})
    assert counted(frame, "I(x <= 0.1) ~ truth", missing=999) == [2, 0, 1, 0]
    assert counted(column("1,234"), "I(result > 4) ~ truth", decimal=",") == [0, 0, 1, 0]


MESSY = pd.DataFrame(
    {
        "result": [
            *small("pos", "neg")["result"],
            "",
            None,
            "NA",
            "pos",
            "Invalid",
            "equivocal",
            "borderline",
            "neg",
        ],
        "truth": [*TRUTH, 1, None, 0, " ", 1, 1, 0, "indeterminate"],
    }
)


def test_the_account_adds_up_in_print_and_in_json():
    result = dm.evaluate("result ~ truth", MESSY)
    expected = {
        "read": 19,
        "analysed": 11,
        "missing_result": 3,
        "missing_reference": 1,
        "equivocal": 4,
    }
    assert json.loads(result.to_json())["account"][0].items() >= expected.items()
    assert "19 read, 11 analysed, 3 missing result, 1 missing reference, 4 equivocal" in str(result)


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ("exclude", SMALL),
        ("positive", [5, 2, 2, 5]),
        ("negative", [3, 1, 4, 6]),
        ("wrong", [3, 2, 4, 5]),
    ],
)
def test_equivocal_as(policy, expected):
    for formula in ("result ~ truth", "I(result == 'pos') ~ truth"):
        result = dm.tabulate(formula, MESSY, equivocal_as=policy)
        assert cells(result) == expected
        assert result.account.loc[0, ["analysed", "equivocal_reference"]].tolist() == [
            sum(expected),
            1,
        ]


def test_excluded_equivocal_results_are_also_shown_both_ways():
    result = dm.evaluate("result ~ truth", MESSY, measures="mcc")
    assert [x["estimate"] for x in json.loads(result.to_json())["equivocal"]] == near(
        [5 / 7, 5 / 7, 3 / 7, 6 / 7]
    )
    assert "counted as negative     42.9%" in str(result)


def test_each_test_uses_its_own_complete_rows():
    frame = small().assign(other=[None, *RESULT[1:]])
    result = dm.evaluate("result + other ~ truth", frame)
    assert cells(result) == [SMALL, [2, 1, 2, 5]]
    assert "10 analysed" in str(result)


def test_counts():
    frame = pd.DataFrame(
        {"result": [1, 1, 0, 0, None], "truth": [1, 0, 1, 0, 1], "n": [23, 7, 5, 42, 3]}
    )
    result = dm.evaluate("result ~ truth", frame, counts="n")
    pd.testing.assert_frame_equal(
        result.to_frame(), dm.evaluate("result ~ truth", expand(23, 7, 5, 42)).to_frame()
    )
    assert result.account.loc[0, ["read", "missing_result"]].tolist() == [80, 3]
    for bad in (-1, 0.5, None, "many", "1.000"):
        with pytest.raises(dm.DataError, match="'n' holds"):
            counted(frame.assign(n=[23, 7, 5, 42, bad]), counts="n")


def test_a_comparator_is_not_a_reference():
    result = dm.evaluate("result ~ truth", small(), comparator=True)
    assert result["ppa"].estimate == 3 / 5
    printed = str(result).lower()
    assert all(
        x in printed
        for x in ("positive percent", "negative percent", "overall percent agreement", "kappa")
    )
    assert not any(x in printed for x in ("predictive", "sensitivity", "reference"))
    assert "ppv" not in dm.evaluate("result ~ truth", small(), comparator=True, measures="all")
    with pytest.raises(dm.OptionError, match="ppv would need"):
        dm.evaluate("result ~ truth", small(), comparator=True, measures="ppv")


def test_groups():
    frame = small().assign(
        method=["b10", "b9 ", "b9", None, "", "NA", "NA", "B9", "b9", "b9", "b9"]
    )
    result = dm.evaluate("result ~ truth | method", frame, measures="recall")
    assert result.to_frame()["method_group"].fillna("none").tolist() == [
        "B9",
        "b9",
        "b10",
        "NA",
        "none",
    ]
    assert result.account["read"].tolist() == [1, 5, 1, 2, 2]
    assert cells(result.overall) == SMALL
    assert "differ only in case" in str(result)


def test_too_many_groups():
    frame = pd.DataFrame({"result": 1, "truth": 1, "id": range(10_001)}).assign(
        a=lambda x: x["id"] % 101, b=lambda x: x["id"] // 101
    )
    for groups in ("id", "a + b"):
        with pytest.raises(dm.DataError, match="limit is 10,000"):
            counted(frame, f"result ~ truth | {groups}")


def test_a_word_among_measurements_can_be_called_negative():
    frame = pd.DataFrame(
        {
            "ct": ["20", "\uff13\uff10", "38", "Undetermined", "Undetermined"],
            "truth": [1, 0, 1, 1, 0],
        }
    )
    with pytest.raises(dm.DataError, match="negative='Undetermined'"):
        counted(frame, "I(ct <= 35) ~ truth")
    assert counted(frame, "I(ct <= 35) ~ truth", negative="undetermined") == [1, 1, 2, 1]
    areas = dm.roc("ct ~ truth", frame, negative="Undetermined", direction="lower")
    assert areas.to_frame()["auc"][0] == 3.5 / 6


@pytest.mark.parametrize(
    ("values", "formula", "options", "said"),
    [
        (
            ("pos", "pending"),
            "result ~ truth",
            {"positive": "pos"},
            "Negative means: result = 'pending' (1 row)",
        ),
        (("20", "neg", ""), "I(~is_missing(result)) ~ truth", {}, "took as present: 'neg'"),
        (
            (1, 5, 7),
            "I(result > 4) ~ I(other > 4)",
            {"missing": 5},
            "missing in 'result' and 'other'",
        ),
        (("cancer", "benign", "cancr"), "I(result == 'cancer') ~ truth", {}, "'cancr' (1 row)"),
    ],
)
def test_what_could_hide_a_slip_is_printed(values, formula, options, said):
    result = dm.tabulate(formula, column(*values).assign(other=values), **options)
    assert said in " ".join(str(result).split())


def test_a_lone_group_is_named():
    assert "site = North" in str(dm.tabulate("result ~ truth | site", small().assign(site="North")))


def test_bands_come_in_their_own_order():
    bands = ["<5", "5-14", "15-44", "45", "> 45", "\u226565", "unknown"]
    frame = pd.DataFrame({"result": 1, "truth": 1, "age": bands[::-1]})
    assert dm.tabulate("result ~ truth | age", frame).to_frame()["age"].tolist() == bands
