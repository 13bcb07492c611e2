from itertools import product

import numpy as np
import pytest
from scipy import stats
from support import BREAST, SHIPPED, g_mean, near, rows

import diagmeasures as dm
from diagmeasures.estimation import outcomes

RATES = [0.6, 0.7, 0.8, 0.9, 0.95, 0.98]
GRID = {
    "sensitivity": RATES,
    "specificity": RATES,
    "diseased": [12, 28, 20, 50, 100],
    "healthy": [86, 49, 20, 200, 100],
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sensitivity", {"wald": (0.814, 0.215), "wilson": (0.955, 0.922)}),
        ("youden", {"wald": (0.907, 0.553), "score": (0.953, 0.928), "propimp": (0.954, 0.928)}),
        (
            "lr_positive",
            {"log": (0.890, 0.272), "score": (0.951, 0.925), "propimp": (0.952, 0.925)},
        ),
        ("dor", {"log": (0.770, 0.074), "score": (0.956, 0.935), "propimp": (0.958, 0.935)}),
        ("mcc", {"wald": (0.921, 0.553), "propimp": (0.954, 0.932)}),
    ],
)
def test_coverage_as_independently_enumerated(name, expected):
    found = dm.audit(name, method=list(expected), **GRID).to_frame().groupby("method")["coverage"]
    assert {method: (round(x.mean(), 3), round(x.min(), 3)) for method, x in found} == expected


@pytest.mark.slow
def test_every_default_holds_its_error_rates_in_the_smallest_studies():
    frame = dm.audit(
        [*SHIPPED, g_mean], **GRID | {"diseased": [12, 20], "healthy": [86, 20]}
    ).to_frame()
    coverage = frame[frame["measure"] != "prevalence"].groupby("measure")["coverage"]
    assert coverage.mean().between(0.94, 0.97).all()
    assert coverage.min().min() >= 0.91
    assert frame["size"].max() <= 0.065


@pytest.mark.parametrize(
    ("name", "method", "size"),
    [("gamma", "published", 0.0181), ("concordance", "published", 1), ("gamma", None, 0.0508)],
)
def test_size_for_a_coin_toss(name, method, size):
    found = dm.audit(name, diseased=28, healthy=49, sensitivity=0.5, specificity=0.5, method=method)
    assert round(found.to_frame()["size"][0], 4) == size


def test_width_bias_and_power_against_a_plain_loop():
    width = value = power = size = 0
    for tp, fp in product(range(7), range(9)):
        chance = stats.binom.pmf(tp, 6, 0.8) * stats.binom.pmf(fp, 8, 0.3)
        limits = stats.binomtest(tp, 6).proportion_ci(method="wilson")
        width, value = (
            width + chance * (limits.high - limits.low),
            value + chance * (tp / 6 * (1 - fp / 8)) ** 0.5,
        )
        if (
            0 < tp + fp < 14
            and stats.chi2_contingency([[tp, fp], [6 - tp, 8 - fp]], correction=False).pvalue < 0.05
        ):
            power, size = power + chance, size + stats.binom.pmf([tp, fp], [6, 8], 7.2 / 14).prod()
    frame = rows(
        dm.audit(["sensitivity", g_mean], diseased=6, healthy=8, sensitivity=0.8, specificity=0.7)
    )
    assert frame.loc["sensitivity", "width"] == near(width)
    assert frame.loc["g_mean", ["bias", "power", "size"]].tolist() == near(
        [value - 0.56**0.5, power, size]
    )


def test_a_cohort_s_prevalence_has_binomial_coverage():
    covered = [
        x
        for x in range(41)
        if (limits := stats.binomtest(x, 40).proportion_ci(method="wilson")).low
        <= 0.3
        <= limits.high
    ]
    frame = dm.audit(
        "prevalence", n=40, prevalence=0.3, sensitivity=0.8, specificity=0.9
    ).to_frame()
    assert frame["coverage"][0] == near(stats.binom.pmf(covered, 40, 0.3).sum())


def test_large_studies_say_how_they_were_computed(monkeypatch):
    def audited(size):
        return dm.audit("youden", diseased=size, healthy=size, sensitivity=0.8, specificity=0.9)

    trimmed, simulated = audited(300).to_frame(), audited(10**7)
    assert "simulated" in str(simulated)
    assert simulated.to_frame()["coverage"][0] == pytest.approx(0.95, abs=0.008)
    monkeypatch.setattr(outcomes, "ALL_UP_TO", 10**5)
    monkeypatch.setattr(outcomes.enumerate_tables, "__defaults__", (10**5,))
    whole = audited(300).to_frame()
    assert (trimmed["computed"][0], whole["computed"][0]) == ("tails dropped", "exact")
    assert trimmed["coverage"][0] == near(whole["coverage"][0], 1e-8)


def test_compare_measures_finds_the_facts():
    twin = dm.define_measure(lambda t: (t.tp * t.tn / (t.fp * t.fn)) ** -0.5, name="twin")
    frame = rows(
        dm.compare_measures(
            BREAST,
            design="case-control",
            measures=["concordance", "false_rate_odds_ratio", twin, g_mean, "youden"],
        )
    )
    assert "accuracy" in frame.loc["concordance", "equals"].split(", ")
    assert frame.loc["false_rate_odds_ratio", "equals"] == "diagnostic_odds_ratio"
    assert "yule_q" in frame.loc["twin", "monotone_function_of"]
    assert frame.loc["g_mean", ["equals", "monotone_function_of"]].tolist() == ["", ""]
    assert frame["moves_with_prevalence"].tolist() == [True, False, False, False, False]
    assert frame["null"].tolist() == near([0.530106, 1, 1, (30 * 47) ** 0.5 / 77, 0])
    assert frame["direction"]["twin"] == "lower"
    audited = dm.audit(
        "youden", diseased=28, healthy=49, sensitivity=23 / 28, specificity=42 / 49
    ).to_frame()
    assert frame.loc["youden", "coverage"] == audited["coverage"][0]


@pytest.mark.slow
def test_one_measure_s_methods_side_by_side():
    frame = (
        dm.compare_measures("result ~ truth", dm.example("breast"), measures="youden", method="all")
        .to_frame()
        .set_index("method")
    )
    assert frame.loc[["score", "newcombe"], "lower"].tolist() == near([0.47170784, 0.46228031])
    assert frame.loc["published", "size"] < 0.03 < frame.loc["score", "size"]
    assert np.ptp(frame["estimate"]) == 0


def test_the_test_of_a_proportion_is_named():
    found = dm.audit(["recall", "youden"], diseased=5, healthy=5, sensitivity=0.8, specificity=0.8)
    assert found.to_frame()["note"].str.contains("test of association").tolist() == [True, False]
