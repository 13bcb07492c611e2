import math

import pytest
from scipy import stats
from support import g_mean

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
