"""Intervals and tests against independent programs."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import BREAST, DATA, PROSTATE, near

import diagmeasures as dm
from diagmeasures.inference import conditional
from diagmeasures.inference.normal import holm

COUNTS = [
    *np.random.default_rng(2).integers(0, 25, (12, 4)).tolist(),
    [8, 0, 2, 5],
    [0, 3, 10, 50],
    [670, 202, 74, 640],
]


def table(tp, fp, fn, tn):
    return dm.Table(tp=tp, fp=fp, fn=fn, tn=tn)


@pytest.mark.slow
@pytest.mark.parametrize(
    "row",
    list(pd.read_csv(DATA / "intervals.csv").itertuples()),
    ids=lambda x: f"{x.Index}-{x.measure}-{x.method}",
)
def test_reference_intervals(row):
    measure, counts = (
        dm.get_measure(row.measure).using(row.method),
        table(row.tp, row.fp, row.fn, row.tn),
    )
    assert [measure.estimate(counts), *measure.interval(counts, row.level)] == near(
        [row.estimate, row.lower, row.upper]
    )


@pytest.mark.slow
@pytest.mark.parametrize("counts", COUNTS)
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_exact_tests_match_scipy(counts, alternative):
    tp, fp, fn, tn = counts
    fisher = stats.fisher_exact([[tp, fp], [fn, tn]], alternative=alternative).pvalue
    for name in ("dor", "yule_q", "concordance"):
        assert dm.get_measure(name).using("exact").test(
            table(*counts), None, alternative
        ).p_value == near(fisher)
    for null in (0.5, 0.83):
        found = dm.get_measure("sensitivity").using("exact").test(table(*counts), null, alternative)
        assert found.p_value == near(stats.binomtest(tp, tp + fn, null, alternative).pvalue)


@pytest.mark.parametrize("counts", COUNTS)
def test_the_conditional_interval_matches_scipy(counts):
    expected = stats.contingency.odds_ratio(np.reshape(counts, (2, 2))).confidence_interval(0.9)
    assert list(dm.get_measure("dor").using("exact").interval(table(*counts), 0.9)) == near(
        list(expected)
    )


def test_the_large_sample_form_continues_the_exact_one(monkeypatch):
    measure, large = dm.get_measure("dor").using("exact"), table(3e6, 2e6, 4e6, 2.672e6)
    summed = [*measure.interval(large), measure.test(large, None, "greater").p_value]
    monkeypatch.setattr(conditional, "_LARGEST_SPREAD", 0)
    assert [*measure.interval(large), measure.test(large, None, "greater").p_value] == near(
        summed, 1e-4
    )
    assert list(measure.interval(large)) == near(summed[:2], 1e-6)


def test_other_intervals_for_a_proportion():
    sensitivity, z = dm.get_measure("sensitivity"), stats.norm.ppf(0.975)
    assert list(sensitivity.using("jeffreys").interval(BREAST)) == near(
        stats.beta(23.5, 5.5).interval(0.95)
    )
    n = 28 + z * z
    p = (23 + z * z / 2) / n
    assert list(sensitivity.using("agresti-coull").interval(BREAST)) == near(
        stats.norm(p, (p * (1 - p) / n) ** 0.5).interval(0.95)
    )
    assert list(sensitivity.using("propimp").interval(BREAST)) == near([0.644085752, 0.921214981])
    assert sensitivity.test(BREAST, 0.7).statistic == near((23 - 19.6) ** 2 / (28 * 0.21))


def test_mee_s_test_is_pearson_s_at_the_constrained_fit():
    observed = np.array([23, 5, 7, 42])

    def expected(p):
        return np.array([28 * (p + 0.4), 28 * (0.6 - p), 49 * p, 49 * (1 - p)])

    fit = optimize.minimize_scalar(
        lambda p: -observed @ np.log(expected(p)), bounds=(0, 0.6), options={"xatol": 1e-12}
    )
    assert dm.get_measure("youden").test(BREAST, 0.4).statistic == near(
        stats.chisquare(observed, expected(fit.x)).statistic
    )


@pytest.mark.parametrize(
    "name", ["youden", "lr_positive", "lr_negative", "dor", "discriminant_power"]
)
def test_a_score_interval_excludes_its_null_exactly_when_pearson_rejects(name):
    tp, tn = np.mgrid[1:13, 1:21]
    measure, tables = (
        dm.get_measure(name),
        dm.Table.from_margins(diseased=12, healthy=20, tp=tp, tn=tn),
    )
    lower, upper = measure.interval(tables)
    assert np.array_equal(
        (lower > measure.null) | (upper < measure.null), measure.test(tables).p_value < 0.05
    )


def test_one_sided_tests_follow_the_measure_s_own_scale():
    half = stats.chi2.sf(17.6160, 1) / 2
    for name, side in (
        ("lr_positive", "greater"),
        ("lr_negative", "less"),
        ("number_needed_to_diagnose", "less"),
        ("kappa", "greater"),
    ):
        assert dm.get_measure(name).test(PROSTATE, alternative=side).p_value == near(half, 1e-4)


def test_no_null_means_no_association_even_where_a_ratio_of_one_does_not():
    for method in ("score", "log"):
        assert dm.get_measure("error_odds_ratio").using(method).test(BREAST).statistic == near(
            34.4998
        )


def test_the_bootstrap_is_seeded_and_near_the_binomial_quantiles():
    measure, large = dm.get_measure("sensitivity").using("bootstrap"), table(670, 202, 74, 640)
    assert list(measure.interval(large)) == pytest.approx(
        np.array(stats.binom(744, 670 / 744).interval(0.95)) / 744, abs=2 / 744
    )
    seeded = [
        dm.evaluate(large, measures="mcc", method="bootstrap", seed=x)["mcc"].lower
        for x in (1, 1, 2)
    ]
    assert seeded[0] == seeded[1] != seeded[2]


def test_cells_of_a_trillion():
    frame = dm.evaluate(table(23e12, 7e12, 5e12, 42e12), measures="all").to_frame()
    assert frame["estimate"].tolist() == near(
        dm.evaluate(BREAST, measures="all").to_frame()["estimate"].tolist()
    )
    assert ((frame["upper"] - frame["lower"]) / frame["std_error"]).tolist() == near(
        [3.919928] * len(frame), 1e-3
    )


def test_holm():
    # R: p.adjust(c(0.01, 0.04, 0.03, NA, 0.6), "holm")
    assert holm([0.01, 0.04, 0.03, np.nan, 0.6]) == near([0.04, 0.09, 0.09, np.nan, 0.6])
