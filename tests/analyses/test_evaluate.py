import attrs
import numpy as np
import pytest
from support import BREAST, PROSTATE, cells, near, rows

import diagmeasures as dm

COLUMNS = (
    "test measure estimate std_error lower upper null statistic p_value method note tp fp fn tn"
)


def test_the_frame_s_columns():
    assert " ".join(dm.evaluate(BREAST).to_frame()) == COLUMNS
    frame = dm.evaluate("rapid + elisa ~ truth | site", dm.example("synthetic")).to_frame()
    assert " ".join(frame) == COLUMNS.replace("test ", "test site ")
    assert len(frame) == 2 * 3 * 10


def test_an_array_gives_rows_for_each_table():
    tables = dm.Table(tp=[[23, 4]], fp=[7, 2], fn=[5, 8], tn=[42, 84])
    result = dm.evaluate(tables, measures=["youden", "ppv"])
    assert result.to_frame()["estimate"].tolist() == near([19 / 28, 23 / 30, 0.310077519, 2 / 3])
    assert result["ppv"].lower.shape == (1, 2)
    assert result.table == tables


def test_tests_are_blank_until_a_null_is_given():
    plain, tested = (rows(dm.evaluate(BREAST, null=x))["p_value"] for x in (None, {"recall": 0.8}))
    assert plain.notna().sum() == 4
    assert set(tested.dropna().index) - set(plain.dropna().index) == {"sensitivity"}


def test_one_method_goes_to_the_measures_that_have_it():
    methods = rows(dm.evaluate(BREAST, method="log"))["method"]
    found = methods[["lr_positive", "diagnostic_odds_ratio", "youden"]].tolist()
    assert found == ["log", "log", "score"]


def test_no_false_positives():
    row = dm.evaluate(dm.Table(tp=8, fp=0, fn=0, tn=5))["lr_positive"]
    assert (row.estimate, row.upper) == (np.inf, np.inf)
    assert 1 < row.lower < np.inf
    assert row.note.startswith("Infinite: there are no false positives (fp = 0).")


def test_one_class():
    frame = rows(dm.evaluate(dm.Table(tp=0, fp=3, fn=0, tn=17)))
    assert frame.loc["specificity", "estimate"] == 0.85
    assert frame.loc[["sensitivity", "youden"], ["estimate", "lower"]].isna().all(axis=None)
    assert frame.loc[["sensitivity", "youden"], "note"].str.contains("no diseased subjects").all()


def test_zero_over_zero_in_a_full_table_rules_no_value_out():
    row = dm.evaluate(dm.Table(tp=20, fp=0, fn=0, tn=30), measures="error_odds_ratio")[
        "error_odds_ratio"
    ]
    assert [row.estimate, row.lower, row.upper] == near([np.nan, 0, np.inf])


def test_small_expected_counts_point_to_exact():
    assert "exact" in dm.evaluate(PROSTATE)["dor"].note
    assert (
        dm.evaluate(PROSTATE, method="exact")["dor"].note == dm.evaluate(BREAST)["dor"].note == ""
    )


def test_case_control():
    result = dm.evaluate(BREAST, design="case-control")
    assert result.table == attrs.evolve(BREAST, design="case-control")
    frame = rows(result)
    assert frame.loc[["sensitivity", "accuracy"], "method"].tolist() == ["wilson", "propimp"]
    assert set(frame.index[frame["note"].str.contains("Depends on prevalence")]) == {
        "ppv",
        "npv",
        "accuracy",
        "prevalence",
    }
    assert frame.loc["accuracy", "std_error"] ** 2 == near(0.00170470)


def test_a_prevalence_moves_only_what_depends_on_it():
    plain, moved = (
        rows(dm.evaluate(BREAST, prevalence=x, method="jeffreys")) for x in (None, 0.01)
    )
    fixed = ["sensitivity", "lr_positive", "diagnostic_odds_ratio"]
    assert plain.loc[fixed].equals(moved.loc[fixed])
    assert moved.loc["ppv", "estimate"] == near(0.0575 / (0.0575 + 0.99))
    assert "propimp was used" in moved.loc["ppv", "note"]
    assert cells(dm.evaluate(BREAST, prevalence=0.01)) == [23, 7, 5, 42]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "write 0.95"),
        ({"prevalence": 10}, "write 0.1"),
        ({"measures": "youdin"}, "Did you mean 'youden'"),
        ({"measures": []}, "chooses nothing"),
        ({"method": "exakt"}, "Did you mean 'exact'"),
        ({"method": {"youden": "log"}}, "method for youden must be"),
        ({"method": {"mcc": "wald"}}, "not among the chosen"),
        ({"null": {"sensitivity": 0.8, "recall": 0.5}}, "twice"),
        ({"null": 0.8}, "whose null"),
        ({"null": {"sensitivity": 80}}, "write 0.8"),
        ({"alternative": "bigger"}, "must be"),
        ({"alternative": "less", "measures": "ppv"}, "give a null"),
        ({"seed": 1}, "only to method='bootstrap'"),
        ({"design": "trial"}, "must be"),
        ({"positive": "x"}, "already counted"),
        ({"comparator": True, "prevalence": 0.1}, "cannot be combined"),
    ],
)
def test_no_option_is_ignored(options, message):
    with pytest.raises(dm.OptionError, match=message):
        dm.evaluate(BREAST, **options)


def test_a_measure_that_was_not_chosen():
    with pytest.raises(KeyError, match="measures="):
        dm.evaluate(BREAST)["mcc"]


def test_a_prevalence_is_advised_only_where_it_is_allowed():
    assert "Give a prevalence" in str(dm.evaluate(BREAST, design="case-control"))
    assert "Give a prevalence" not in str(
        dm.evaluate(BREAST, design="case-control", comparator=True)
    )


def test_what_the_design_fixes_has_no_interval_or_test():
    result = dm.evaluate(BREAST, measures="prevalence", prevalence=0.01)
    assert result["prevalence"].note == "Fixed by the design: neither estimated nor tested."
    assert "1.0% to" not in str(result)
    with pytest.raises(dm.OptionError, match="fixes prevalence"):
        dm.evaluate(BREAST, measures="prevalence", prevalence=0.1, null=0.2)


def test_parameters_pick_their_measure_however_they_are_spelled():
    low, high = "net_benefit(threshold=.2)", dm.get_measure("net_benefit", threshold=0.5)
    result = dm.evaluate(
        BREAST, measures=[low, high], null={low: 0.1, high: 0.05}, method={low: "wald"}
    )
    assert low in result
    assert (result[low].estimate, result[low].null) == near(((23 - 7 / 4) / 77, 0.1))
    assert (result[low].method, result[high].method, result[high].null) == ("wald", "propimp", 0.05)
