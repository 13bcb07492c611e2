import math

import numpy as np
import pytest
from scipy import stats
from support import g_mean, near, reference

import diagmeasures as dm

Z, Z80 = stats.norm.ppf([0.975, 0.8])


def test_buderer():
    assert (
        dm.sample_size(
            "sensitivity", sensitivity=0.8, prevalence=0.1, half_width=0.07, method="wald"
        ).n
        == 1255
    )
    found = dm.sample_size(
        "specificity", specificity=0.98, prevalence=0.1, half_width=0.05, method="wald"
    )
    assert found.n == math.ceil(Z**2 * 0.98 * 0.02 / 0.05**2 / 0.9)


def test_the_wilson_width_is_just_reached():
    def half_width(cases):
        return Z * (0.09 * cases + Z * Z / 4) ** 0.5 / (cases + Z * Z)

    n = dm.sample_size("sensitivity", sensitivity=0.9, prevalence=0.25, half_width=0.05).n
    assert half_width(n / 4) <= 0.05 < half_width((n - 1) / 4)


@pytest.mark.parametrize(
    ("alternative", "z"), [("two-sided", Z), ("greater", stats.norm.ppf(0.95))]
)
def test_power_for_a_proportion_is_the_textbook_formula(alternative, z):
    given = {"sensitivity": 0.9, "prevalence": 0.2, "null": 0.8, "alternative": alternative}
    assert dm.sample_size("sensitivity", **given).n == math.ceil(
        ((z * 0.4 + Z80 * 0.3) / 0.1) ** 2 / 0.2
    )
    assert dm.sample_size("sensitivity", method="wald", **given).n == math.ceil(
        ((z + Z80) * 0.3 / 0.1) ** 2 / 0.2
    )


@pytest.mark.parametrize(("measure", "null"), [(g_mean, 0.75), ("lr_negative", 0.4), ("mcc", 0.45)])
@pytest.mark.parametrize("design", ["cohort", "case-control"])
def test_simulated_studies_have_the_power_asked_for(measure, null, design):
    found = dm.sample_size(
        measure,
        sensitivity=0.8,
        specificity=0.85,
        prevalence=0.3,
        null=null,
        power=0.9,
        design=design,
    )
    assert found.to_frame()["achieved"][0] == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give either"),
        ({"half_width": 0.1, "power": 0.9}, "Give either"),
        ({"half_width": 7}, "must lie between"),
        ({"half_width": 1e-9}, "would not do"),
        ({"null": 0.6}, "no number of subjects"),
        ({"null": 0.5, "alternative": "less"}, "no number of subjects"),
        ({"half_width": 0.1, "specificity": None}, "depends on specificity"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(dm.OptionError, match=message):
        dm.sample_size(
            "youden", **{"sensitivity": 0.8, "specificity": 0.8, "prevalence": 0.1, **options}
        )


def test_the_size_is_raised_when_the_approximation_promises_too_much():
    # With a perfect test, the score test rejects 0.9 once there are 35 cases.
    found = dm.sample_size("sensitivity", sensitivity=1, prevalence=0.1, null=0.9)
    assert 0.78 < stats.binom.sf(34, found.n, 0.1) < 0.88
    assert "was raised" in found.to_frame()["note"][0]


@pytest.mark.parametrize("aim", [{"null": 0.2}, {"half_width": 0.05}])
def test_what_the_design_fixes_cannot_be_planned_for(aim):
    with pytest.raises(dm.OptionError, match="fixes prevalence"):
        dm.sample_size("prevalence", prevalence=0.3, design="case-control", **aim)


def test_an_infinite_value_at_chance_asks_for_a_null():
    with pytest.raises(dm.OptionError, match="Give the null"):
        dm.sample_size(
            "number_needed_to_diagnose", sensitivity=0.7, specificity=0.7, prevalence=0.3, power=0.8
        )


def wilson_power(n, rate, null):
    hits = np.arange(n + 1)
    z = (hits - n * null) / np.sqrt(n * null * (1 - null))
    return stats.binom.pmf(hits, n, rate)[z > stats.norm.ppf(0.975)].sum()


@pytest.mark.parametrize(("rate", "null"), [(0.95, 0.85), (0.98, 0.9), (0.9, 0.8), (0.99, 0.95)])
def test_the_power_asked_for_is_reached(rate, null):
    options = {"prevalence": 0.5, "design": "case-control", "power": 0.9}
    plan = dm.sample_size("sensitivity", sensitivity=rate, null=null, **options).to_frame()
    assert wilson_power(plan["diseased"][0], rate, null) > 0.89


def test_claims_that_must_hold_together():
    nulls = {"sensitivity": 0.8, "specificity": 0.85}
    rates = {"sensitivity": 0.9, "specificity": 0.93}
    plan = dm.sample_size(list(nulls), **rates, null=nulls, prevalence=0.4, design="case-control")
    row = plan.to_frame().iloc[0]
    joint = wilson_power(row["diseased"], 0.9, 0.8) * wilson_power(row["healthy"], 0.93, 0.85)
    assert row["achieved"] == pytest.approx(joint, abs=0.015)
    assert 0.79 < joint < 0.85
    assert (plan.to_frame()["achieved_alone"] > row["achieved"]).all()


def test_a_paired_comparison_has_mcnemar_s_power():
    plan = dm.sample_size("recall", sensitivity=(0.9, 0.75), prevalence=0.5, design="case-control")
    counts = np.random.default_rng(1).multinomial(plan.n // 2, [0.225, 0.075, 0.7], 40_000)
    first, second = counts[:, 0], counts[:, 1]
    assert 0.78 < np.mean(first - second > 1.959964 * np.sqrt(first + second)) < 0.84


def test_a_margin_has_the_power_of_tango_s_test():
    options = {"prevalence": 0.5, "design": "case-control", "correlation": 0.5}
    n = dm.sample_size("recall", sensitivity=0.8, margin=0.1, **options).n // 2
    b, c, _ = np.random.default_rng(2).multinomial(n, [0.08, 0.08, 0.84], 40_000).T
    slope = -b - c - 0.1 * (2 * n - b + c)
    q = (np.sqrt(slope**2 - 8 * n * c * 0.1 * 1.1) - slope) / (4 * n)
    assert 0.78 < np.mean((b - c + 0.1 * n) / np.sqrt(n * (2 * q - 0.11)) > 1.959964) < 0.84


@pytest.mark.slow
def test_an_area_needs_about_what_proc_says_and_has_that_power():
    expected = reference("markers.json")["power"]["sample_size"][0]
    plan = dm.sample_size("auc", auc=expected["auc"], prevalence=0.5, design="case-control")
    assert plan.n / 2 == pytest.approx(expected["cases"], rel=0.15)
    truth = np.tile(np.arange(plan.n) < plan.n / 2, 600)
    marker = np.random.default_rng(3).normal(truth * 2**0.5 * stats.norm.ppf(expected["auc"]))
    data = {"marker": marker, "truth": truth, "study": np.arange(len(truth)) // plan.n}
    assert (
        0.76 < (dm.roc("marker ~ truth | study", data).to_frame()["p_value"] < 0.05).mean() < 0.86
    )


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        ("auc", {"null": 0.6}, "Give the auc"),
        ("auc", {"auc": 0.8, "sensitivity": 0.9}, "plays no part"),
        ("recall", {"sensitivity": 0.9, "null": 0.8, "correlation": 0.2}, "plays no part"),
        (
            "recall",
            {"sensitivity": (0.9, 0.7), "correlation": 0.9},
            "must lie between -0.21 and 0.5",
        ),
        ("recall", {"sensitivity": (0.7, 0.9), "margin": 0.1}, "no less than the margin"),
        ("recall", {"sensitivity": (0.9, 0.9)}, "no number of subjects"),
        (["recall", "specificity"], {"sensitivity": 0.9, "specificity": 0.9, "null": 0.8}, "whose"),
    ],
)
def test_refusals_of_the_other_plans(measure, options, message):
    with pytest.raises(dm.OptionError, match=message):
        dm.sample_size(measure, prevalence=0.3, **options)


def test_a_one_sided_plan_with_a_margin_names_the_level_of_its_analysis():
    options = {"sensitivity": 0.9, "margin": 0.2, "prevalence": 0.5, "design": "case-control"}
    one_sided = dm.sample_size("sensitivity", alternative="greater", **options)
    assert "level=0.9." in one_sided.to_frame()["note"][0]
    assert one_sided.n == dm.sample_size("sensitivity", level=0.9, **options).n


CASE_CONTROL = {"sensitivity": 0.8, "specificity": 0.95, "design": "case-control"}


def test_a_case_control_plan_for_ppv_takes_the_population_s_prevalence():
    """By the delta method on the logit (Steinberg, Fine and Chappell 2009)."""
    plan = dm.sample_size(
        "ppv", prevalence=0.1, case_share=0.25, half_width=0.05, method="wald", **CASE_CONTROL
    )
    row, ppv = plan.to_frame().iloc[0], 0.08 / (0.08 + 0.045)
    variance = (ppv * (1 - ppv)) ** 2 * (0.2 / (0.8 * 0.25) + 0.95 / (0.05 * 0.75))
    assert [row["value"], row["prevalence"], row["case_share"]] == near([ppv, 0.1, 0.25])
    assert plan.n == pytest.approx(variance * (1.959964 / 0.05) ** 2, abs=2)
    assert row["diseased"] == pytest.approx(plan.n / 4, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("rates", [{}, {"sensitivity": (0.8, 0.8), "specificity": (0.97, 0.9)}])
def test_such_a_plan_for_power_is_that_for_the_likelihood_ratio(rates):
    def n(measure, null):
        options = CASE_CONTROL | rates | {"null": None if rates else null}
        return dm.sample_size(measure, prevalence=0.1, case_share=0.25, **options).n

    assert n("ppv", 0.5) == near(n("lr_positive", 9), 0.04)


def test_a_share_of_cases_is_never_silently_taken_for_a_prevalence():
    plan = dm.sample_size("ppv", prevalence=0.5, half_width=0.05, **CASE_CONTROL)
    assert "case_share" in plan.to_frame()["note"][0]
    with pytest.raises(dm.OptionError, match="case-control"):
        dm.sample_size("recall", sensitivity=0.8, prevalence=0.1, case_share=0.5, half_width=0.05)
