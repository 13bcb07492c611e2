"""Limits under a design are score limits, at Rao and Scott's radius."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import DATA, SHIPPED, g_mean, near, reference, rows, study_file

import diagmeasures as dm

Z = stats.norm.ppf(0.975)


def sample(counts, weights):
    cells = {"result": [1, 1, 0, 0], "truth": [1, 0, 1, 0]}
    return pd.DataFrame({**cells, "n": counts, "w": weights}).query("n > 0")


def evaluate(data, **options):
    return dm.evaluate("result ~ truth", data, counts="n", weights="w", **options)


def pearson_at(function, value, counts):
    """At the constrained fit, by a general optimiser that shares nothing with the library."""
    counts = np.array(counts, dtype=float)
    fit = optimize.minimize(
        lambda logs: np.sum(np.exp(logs) - counts * logs),
        np.log(counts),
        constraints={"type": "eq", "fun": lambda logs: function(np.exp(logs)) - value},
        tol=1e-13,
    )
    expected = np.exp(fit.x)
    return np.sum((counts - expected) ** 2 / expected)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["mcc", "kappa", "accuracy", "youden", "dor", g_mean])
def test_at_a_limit_pearson_s_statistic_is_the_squared_radius(measure):
    counts, weights = [60, 45, 14, 90], np.array([1, 1, 4, 4])
    chosen = dm.get_measure(measure) if isinstance(measure, str) else measure

    def value(expected):
        tp, fp, fn, tn = expected * weights
        return float(chosen.estimate(dm.Table(tp=tp, fp=fp, fn=fn, tn=tn)))

    row = evaluate(sample(counts, weights), measures=measure).to_frame().iloc[0]
    for limit in row[["lower", "upper"]]:
        assert pearson_at(value, limit, counts) == near(Z**2 * row["design_effect"], 1e-3)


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


@pytest.mark.slow
@pytest.mark.parametrize("counts", [[9, 4, 3, 20], [9, 0, 3, 20], [9, 0, 0, 20], [0, 4, 3, 20]])
def test_every_measure_has_ordered_limits_within_its_bounds(counts):
    found = rows(evaluate(sample(counts, [1, 1, 5, 5]), measures=SHIPPED))
    for name, row in found.dropna(subset="estimate").iterrows():
        least, most = dm.get_measure(name).bounds
        assert least - 1e-9 <= row["lower"] <= row["estimate"] <= row["upper"] <= most + 1e-9, name
        assert row["lower"] < row["upper"], name


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("counts", [[40, 10, 0, 50], [50, 0, 0, 50]])
def test_strata_do_not_wholly_explain_away_a_case_that_was_not_seen(counts):
    """The negatives could hold 7% cases, by Wilson's limit, and they weigh 500 of 550.

    The limit allows for only part of that, as docs/error-rates.md says. Wald's allows for none.
    """
    data = sample(counts, [1, 1, 10, 10]).assign(phase=lambda x: x["result"])
    row = evaluate(data, strata="phase")["prevalence"]
    assert 0.4 < (row.upper - row.estimate) / (500 / 550 * Z**2 / (50 + Z**2)) < 1
    assert row.lower < row.estimate - 0.005


def wilson(p, n, radius):
    reach = radius * np.sqrt(p * (1 - p) / n + radius**2 / (4 * n**2))
    return (p + radius**2 / (2 * n) + np.array([-reach, reach])) / (1 + radius**2 / n)


@pytest.mark.slow
@pytest.mark.parametrize("cases", [1, 2, 3, 10])
def test_clusters_of_identical_rows_give_wilson_s_interval_on_the_clusters(cases):
    patients = pd.DataFrame({"id": range(500), "truth": np.arange(500) < cases, "result": True})
    row = dm.evaluate("result ~ truth", pd.concat([patients] * 2), cluster="id")["prevalence"]
    assert [row.lower, row.upper] == near(wilson(cases / 500, 500, stats.t.ppf(0.975, 499)), 0.01)


def clustered(sizes, misses):
    rows = [
        (i, j >= miss)
        for i, (n, miss) in enumerate(zip(sizes, misses, strict=True))
        for j in range(n)
    ]
    return pd.DataFrame(rows, columns=["id", "result"]).assign(truth=True)


@pytest.mark.parametrize(
    ("sizes", "misses"),
    [
        ([4] * 6, [0, 0, 0, 1, 1, 2]),  # the example of docs/methods.md
        ([10] * 15, [0] * 15),
        ([1] * 20 + [25, 25], [1] * 4 + [0] * 16 + [9, 0]),
        ([5] * 30, [0, 1, 4] * 10),
    ],
)
def test_a_clustered_proportion_is_wilson_s_on_an_effective_size(sizes, misses):
    sizes, misses = np.array(sizes), np.array(misses)
    n, k, p = sizes.sum(), len(sizes), 1 - misses.sum() / sizes.sum()
    jackknife = (k - 1) * np.var(1 - (misses.sum() - misses) / (n - sizes))
    typical = np.sum(sizes**3) / np.sum(sizes**2)
    fading = max(0, 1 - np.sum(np.minimum(sizes / typical, 1)[misses > 0]) / 10)
    imagined = fading * (p / n) ** 2
    effect = max((jackknife + typical * imagined) / (p * (1 - p) / n + imagined), 1)

    result = dm.evaluate(
        "result ~ truth", clustered(sizes, misses), cluster="id", measures="recall"
    )
    row = result["sensitivity"]
    assert [row.design_effect, row.df] == near([effect, k - 1])
    assert [row.lower, row.upper] == near(wilson(p, n / effect, stats.t.ppf(0.975, k - 1)))
    assert ("imagined" in row.note) == (fading > 0)


def test_weights_with_clusters_do_not_make_the_limits_explode():
    random, size = np.random.default_rng(107), 6000
    truth = random.random(size) < 0.1
    result = np.where(random.random(size) < np.where(truth, 0.9, 0.98), truth, ~truth)
    data = pd.DataFrame({"id": np.arange(size) // 200, "truth": truth, "result": result})
    data["w"] = np.exp(0.8 * random.normal(size=size))
    row = dm.evaluate("result ~ truth", data, cluster="id", weights="w")["specificity"]
    assert row.upper - row.lower == near(2 * stats.t.ppf(0.975, 29) * row.std_error, 0.25)


SURVEYS = {
    "data/cad_segments.csv, cluster patient": (
        lambda: study_file("cad_segments.csv"),
        {"cluster": "patient"},
    ),
    "studies/survey.csv, cluster psu, strata stratum, weights weight": (
        lambda: DATA / "survey.csv",
        {"cluster": "psu", "strata": "stratum", "weights": "weight"},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["korn-graubard", "logit"])
@pytest.mark.parametrize("study", SURVEYS)
def test_the_named_intervals_are_those_of_r_s_survey(study, method):
    path, design = SURVEYS[study]
    result = dm.evaluate("result ~ truth", path(), method=method, **design)
    for name, expected in reference("survey-intervals.json")[study].items():
        row = result[name]
        assert (row.method, row.df) == (method, expected["df"])
        assert [row.lower, row.upper] == near(expected[method])
    assert result["youden"].method == "rao-scott"
    assert f"no method {method!r}" in result["youden"].note


@pytest.mark.slow
def test_propimp_gives_the_same_interval_and_says_so():
    data = sample([60, 45, 14, 90], [1, 1, 4, 4])
    asked, usual = evaluate(data, method="propimp")["youden"], evaluate(data)["youden"]
    assert (asked.method, asked.lower, asked.upper) == ("rao-scott", usual.lower, usual.upper)
    assert "propimp gives the rao-scott" in asked.note


def test_the_methods_paragraph_names_the_sources_and_what_is_ours(tmp_path):
    def paragraph(sizes, misses):
        result = dm.evaluate(
            "result ~ truth", clustered(sizes, misses), cluster="id", measures="recall"
        )
        result.save(tmp_path / "report.md")
        return " ".join((tmp_path / "report.md").read_text().split("## Methods")[1].split())

    few, many = paragraph([4] * 6, [0, 0, 0, 1, 1, 2]), paragraph([5] * 30, [0, 1, 4] * 10)
    for words in ("Lang 2008", "Rao and Scott", "design effect was", "degrees of freedom"):
        assert words in few
        assert words in many
    assert "Newcombe" not in few
    assert "software's own" in few
    assert "software's own" not in many


@pytest.mark.parametrize("method", ["wald", "delta"])
def test_wald_s_comparisons_work_under_a_design(method):
    data = dm.example("synthetic")
    options = {"cluster": "patient", "measures": "recall"}
    frames = [dm.compare_tests("rapid + elisa ~ truth", data, method=method, **options).to_frame()]
    frames.append(
        dm.compare_groups("rapid ~ truth | site", data, method="wald", **options).to_frame()
    )
    for frame in frames:
        assert set(frame["method"]) == {"wald"}
        reach = Z * frame["difference"] / frame["z"]
        assert (frame["upper"] - frame["difference"]).tolist() == near(reach.tolist())


@pytest.mark.slow
@pytest.mark.parametrize("method", [None, "wald"])
def test_homogeneity_of_six_groups_of_four_clusters_holds_its_size(method):
    random, p_values = np.random.default_rng(4), []
    for _ in range(60):
        hits = random.binomial(20, random.beta(6, 2, 24))
        data = pd.DataFrame({"result": np.repeat([1, 0], 24), "id": np.tile(range(24), 2)})
        data = data.assign(truth=1, site=data["id"] // 4, n=np.append(hits, 20 - hits))
        options = {"counts": "n", "cluster": "id", "measures": "recall", "method": method}
        test = dm.compare_groups("result ~ truth | site", data, **options).homogeneity.iloc[0]
        p_values.append(test["p_value"])
    assert np.isfinite(test["denominator_df"])
    assert np.mean(np.less(p_values, 0.05)) < 0.12  # Wald's chi-square gives 0.4
    assert np.median(p_values) < 0.75


@pytest.mark.slow
@pytest.mark.parametrize("method", [None, "wald", "korn-graubard", "logit"])
def test_no_method_gives_limits_where_the_cases_lie_in_one_cluster(method):
    data = dm.example("synthetic")
    data["clinic"] = data["patient"].mask(data["truth"] == "present", 0)
    frame = rows(dm.evaluate("rapid ~ truth", data, cluster="clinic", method=method))
    lacking = frame.loc[["sensitivity", "youden"]]
    assert lacking[["std_error", "lower", "upper"]].isna().all(axis=None)
    assert lacking["note"].str.contains("No limits or p").all()
    assert frame.loc[["specificity", "prevalence"], "lower"].notna().all()


def test_korn_and_graubard_s_rows_are_the_verified_of_the_denominator():
    data = pd.DataFrame(
        {"a": [1, 1, 1, 0, 0], "d": [1, 0, None, 0, None], "n": [20, 30, 50, 40, 900]}
    )
    options = {"counts": "n", "verification": "partial", "method": "korn-graubard"}
    row = dm.evaluate("a ~ d", data, **options)["sensitivity"]
    assert row.lower == near(stats.binomtest(20, 20).proportion_ci().low, 0.05)
