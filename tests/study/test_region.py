"""Limits under a design are a function's range over the populations that Pearson's test accepts."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import SHIPPED, g_mean, near, rows

import diagmeasures as dm

Z = stats.norm.ppf(0.975)


def sample(counts, weights):
    cells = {"result": [1, 1, 0, 0], "truth": [1, 0, 1, 0]}
    return pd.DataFrame({**cells, "n": counts, "w": weights}).query("n > 0")


def evaluate(data, **options):
    return dm.evaluate("result ~ truth", data, counts="n", weights="w", **options)


def extremes(function, counts):
    """By a general optimiser, which shares nothing with the library's search."""
    counts = np.array(counts, dtype=float)
    constraints = [
        {"type": "eq", "fun": lambda mu: mu.sum() - counts.sum()},
        {"type": "ineq", "fun": lambda mu: Z**2 - np.sum((counts - mu) ** 2 / mu)},
    ]
    settings = {"constraints": constraints, "bounds": [(1e-9, None)] * len(counts), "tol": 1e-13}
    return [
        sign * optimize.minimize(lambda mu, s=sign: s * function(mu), counts + 1, **settings).fun
        for sign in (1, -1)
    ]


@pytest.mark.parametrize("measure", ["mcc", "kappa", "accuracy", "youden", "dor", g_mean])
def test_limits_are_those_of_a_general_optimiser(measure):
    counts, weights = [60, 45, 14, 90], np.array([1, 1, 4, 4])
    chosen = dm.get_measure(measure) if isinstance(measure, str) else measure

    def value(expected):
        tp, fp, fn, tn = expected * weights
        return float(chosen.estimate(dm.Table(tp=tp, fp=fp, fn=fn, tn=tn)))

    row = evaluate(sample(counts, weights), measures=measure).to_frame().iloc[0]
    assert [row["lower"], row["upper"]] == near(extremes(value, counts), 1e-4)


def test_a_missed_case_could_have_been_as_heavy_as_the_other_negatives():
    result = evaluate(sample([80, 190, 0, 87], [1, 1, 20, 20]))
    assert result["sensitivity"].lower == near(80 / (80 + 20 * Z**2))
    assert result["npv"].lower == near(87 / (87 + Z**2))


def test_where_weights_follow_the_reference_a_missed_case_is_light():
    result = evaluate(sample([80, 190, 0, 87], [1, 20, 1, 20]))
    assert result["sensitivity"].lower == near(80 / (80 + Z**2))


def test_where_the_data_do_not_show_which_both_are_allowed():
    result = evaluate(sample([80, 0, 0, 87], [1, 1, 20, 20]))
    assert result["sensitivity"].lower == near(80 / (80 + 20 * Z**2))


def test_equal_weights_give_wilson_s_interval():
    row = evaluate(sample([60, 45, 14, 90], 3.5))["sensitivity"]
    assert [row.lower, row.upper] == near(stats.binomtest(60, 74).proportion_ci(method="wilson"))


@pytest.mark.parametrize(("measure", "null"), [("recall", 0.4), ("mcc", 0.5), ("dor", 3.0)])
def test_the_p_value_is_the_level_at_which_a_limit_reaches_the_null(measure, null):
    data = sample([60, 45, 14, 90], [1, 1, 4, 4])
    p = evaluate(data, measures=measure, null=null).to_frame()["p_value"][0]
    row = evaluate(data, measures=measure, level=1 - p).to_frame().iloc[0]
    assert min(abs(row["lower"] - null), abs(row["upper"] - null)) < 1e-5


@pytest.mark.parametrize("counts", [[9, 4, 3, 20], [9, 0, 3, 20], [9, 0, 0, 20], [0, 4, 3, 20]])
def test_every_measure_has_ordered_limits_within_its_bounds(counts):
    found = rows(evaluate(sample(counts, [1, 1, 5, 5]), measures=SHIPPED))
    for name, row in found.dropna(subset="estimate").iterrows():
        least, most = dm.get_measure(name).bounds
        assert least - 1e-9 <= row["lower"] <= row["estimate"] <= row["upper"] <= most + 1e-9, name
        assert row["lower"] < row["upper"], name


def test_coverage_where_about_one_missed_case_is_expected():
    counts = np.random.default_rng(1).poisson([80, 190, 1, 85.5], (400, 4))
    data = pd.concat(sample(x, [1, 1, 20, 20]).assign(study=i) for i, x in enumerate(counts))
    options = {"counts": "n", "weights": "w", "measures": "sensitivity"}
    found = dm.evaluate("result ~ truth | study", data, **options).to_frame()
    assert 0.92 < ((found["lower"] <= 0.8) & (found["upper"] >= 0.8)).mean() < 0.99


def test_many_distinct_weights_give_nearly_the_linearised_interval():
    random = np.random.default_rng(2)
    truth = random.random(40_000) < 0.3
    result = truth ^ (random.random(len(truth)) < 0.2)
    data = pd.DataFrame({"result": result, "truth": truth, "w": random.lognormal(0, 1, len(truth))})
    row = dm.evaluate("result ~ truth", data, weights="w")["youden"]
    assert row.upper - row.lower == near(2 * Z * row.std_error, 0.05)


@pytest.mark.parametrize("counts", [[40, 10, 0, 50], [50, 0, 0, 50]])
def test_strata_do_not_explain_away_a_case_that_was_not_seen(counts):
    """The negatives could hold 7% cases, by Wilson's limit, and they weigh 500 of 550."""
    data = sample(counts, [1, 1, 10, 10]).assign(phase=lambda x: x["result"])
    row = evaluate(data, strata="phase")["prevalence"]
    assert row.upper == near(row.estimate + 500 / 550 * Z**2 / (50 + Z**2), 0.1)
    assert row.lower < row.estimate - 0.005


@pytest.mark.parametrize("cases", [1, 2, 3, 10])
def test_clusters_of_identical_rows_give_wilson_s_interval_on_the_clusters(cases):
    patients = pd.DataFrame({"id": range(500), "truth": np.arange(500) < cases, "result": True})
    row = dm.evaluate("result ~ truth", pd.concat([patients] * 2), cluster="id")["prevalence"]
    expected = stats.binomtest(cases, 500).proportion_ci(method="wilson")
    assert row.upper == near(expected.high, 0.02)
    assert 0.4 * expected.low < row.lower < 1.0001 * expected.low
