"""The sources' examples, recomputed from their formulas (see docs/papers.md)."""

import attrs
import numpy as np
import pytest
from support import ABAKALIKI, BREAST, PROSTATE, SHIPPED, cells, near

import diagmeasures as dm


def published(table, name, **options):
    return dm.evaluate(table, measures=name, method="published", **options)[name]


def test_the_examples_hold_the_published_counts():
    for name, table in (("prostate", PROSTATE), ("breast", BREAST), ("abakaliki", ABAKALIKI)):
        result = dm.tabulate("result ~ truth", dm.example(name))
        assert result.table == table
        assert "expanded from the published counts" in str(result)
    both = dm.tabulate("exercise + chest_pain ~ angiography", dm.example("cass"))
    assert cells(both) == [[502, 68, 106, 195], [554, 66, 54, 197]]


def test_gamma():
    row = published(PROSTATE, "gamma")
    assert [row.estimate, row.std_error**2, row.statistic] == near([0.310078, 0.0282665, 3.40149])
    assert row.p_value == near(0.06514, 1e-4)
    assert "too large" in row.note
    assert dm.get_measure("gamma").variance(PROSTATE) == near(0.0187826)


@pytest.mark.parametrize(
    ("table", "expected"), [(PROSTATE, [21, 19.7769, 17.6160]), (BREAST, [27.6, 17.6757, 34.4998])]
)
def test_the_odds_ratio_that_the_papers_compare_with(table, expected):
    row = dm.evaluate(table)["diagnostic_odds_ratio"]
    assert [row.estimate, row.std_error, row.statistic] == near(expected)


@pytest.mark.parametrize("design", ["cohort", "case-control"])
def test_s(design):
    table = attrs.evolve(BREAST, design=design)
    expected = {
        "concordance": [0.844156, 0.00170470],
        "true_positive_share": [0.298701, 0.000692721],
        "true_negative_share": [0.545455, 0.00101198],
    }
    for name, figures in expected.items():
        row = published(table, name)
        assert [row.estimate, row.std_error**2] == near(figures)
    row = published(table, "concordance")
    assert [row.null, row.statistic] == near([0, 418.021])
    assert "not independence" in row.note
    default = dm.evaluate(table, measures="concordance")["concordance"]
    assert [default.null, default.statistic] == near([0.530106, 34.4998])


def test_s_sensitivity_and_specificity_against_any_value():
    assert published(BREAST, "sensitivity", null=0.7).statistic == near(2.81461)
    assert published(BREAST, "specificity", null=0.9).statistic == near(
        49 * (6 / 7 - 0.9) ** 2 / (6 / 49)
    )
    assert published(BREAST, "concordance", null=0.75).statistic == near(
        (65 / 77 - 0.75) ** 2 / 0.00170470
    )


def test_s_moves_with_prevalence():
    row = published(BREAST, "concordance", prevalence=0.1)
    assert row.estimate == near(0.1 * 23 / 28 + 0.9 * 6 / 7)
    assert row.std_error**2 == near(0.01 * 23 * 5 / 28**3 + 0.81 * 42 * 7 / 49**3)


@pytest.mark.parametrize(
    ("prevalence", "expected"),
    [
        (0.001, [0.143543, 0.994228, 0.000200160, 0.00580581, 0.000200200, 29]),
        (0.01, [0.149714, 0.944656, 0.00201613, 0.0585859, 0.00202020, 29]),
        (None, [151 / 385, 35 / 151, 24 / 234, 116 / 35, 24 / 210, 29]),
    ],
)
def test_false_rates(prevalence, expected):
    result = dm.evaluate(
        ABAKALIKI, measures="false_rates", method="published", prevalence=prevalence
    )
    assert result.to_frame()["estimate"].tolist() == near(expected)
    row = result["false_rate_odds_ratio"]
    assert [row.std_error, row.statistic] == near([8.38600, 175.731])


def test_cardillo():
    result = dm.evaluate(BREAST, measures="cardillo", method="published")
    assert set(result.to_frame()["method"]) == {"published"}
    names = ("error_odds_ratio", "discriminant_power", "test_bias")
    assert [result[name].estimate for name in names] == near([0.766667, 1.82921, 1.07143])
    assert [result["sensitivity"].lower, result["sensitivity"].upper] == near([0.679569, 0.963289])
    assert result["npv"].upper == near(42 / 47 + 1.959964 * (42 * 5 / 47**3) ** 0.5)
    assert "overestimates" in result["test_bias"].note
    assert "between the two" in result["discriminant_power"].note
    assert published(PROSTATE, "specificity").upper == 1  # clipped


def test_every_estimate_against_its_textbook_formula():
    se, sp, ppv, npv, agree = 23 / 28, 42 / 49, 23 / 30, 42 / 47, 65 / 77
    chance, share = (30 * 28 + 47 * 49) / 77**2, (30 + 28) / 154
    by_gwet = 2 * share * (1 - share)
    expected = {
        "mcc": np.corrcoef(np.repeat([[1, 1, 0, 0], [1, 0, 1, 0]], [23, 7, 5, 42], axis=1))[0, 1],
        "relative_risk": ppv / (1 - npv),
        "markedness": ppv + npv - 1,
        "relative_difference": (ppv - (1 - npv)) / npv,
        "kappa": (agree - chance) / (1 - chance),
        "pabak": 2 * agree - 1,
        "gwet_ac1": (agree - by_gwet) / (1 - by_gwet),
        "yule_q": (23 * 42 - 35) / (23 * 42 + 35),
        "f1": 2 / (1 / se + 1 / ppv),
        "jaccard": 23 / 35,
        "balanced_accuracy": (se + sp) / 2,
        "number_needed_to_diagnose": 1 / (se + sp - 1),
        "number_needed_to_misdiagnose": 1 / (1 - agree),
        "net_benefit": 23 / 77 - 7 / 77 / 9,
        "prevalence": 28 / 77,
        "false_positive_rate": 1 - sp,
        "false_negative_rate": 1 - se,
        "misclassification_rate": 1 - agree,
        "positive_percent_agreement": se,
        "negative_percent_agreement": sp,
        "overall_percent_agreement": agree,
    }
    assert {name: dm.get_measure(name).estimate(BREAST) for name in expected} == near(expected)


def test_which_measures_move_with_prevalence():
    frame = dm.list_measures().set_index("name").loc[SHIPPED]
    fixed = (
        "sensitivity specificity false_positive_rate false_negative_rate "
        "positive_percent_agreement negative_percent_agreement youden balanced_accuracy "
        "number_needed_to_diagnose lr_positive lr_negative error_odds_ratio "
        "diagnostic_odds_ratio false_rate_odds_ratio discriminant_power yule_q"
    )
    assert set(frame.index[~frame["moves_with_prevalence"]]) == set(fixed.split())


def test_a_monotone_function_inherits_its_interval():
    odds_ratio = np.array([8.03720342, 94.5476859])  # from the reference intervals
    expected = {
        "discriminant_power": np.log(odds_ratio) * 3**0.5 / np.pi,
        "yule_q": (odds_ratio - 1) / (odds_ratio + 1),
        "number_needed_to_diagnose": [1 / 0.813520263, 1 / 0.47170784],
        "positive_odds": [p / (1 - p) for p in (0.590716738, 0.882076119)],
    }
    for name, limits in expected.items():
        assert list(dm.get_measure(name).interval(BREAST)) == near(list(limits))
