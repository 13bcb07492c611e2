import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import cells, g_mean, near, reference, study_file

import diagmeasures as dm

LESIONS = dm.example("synthetic").assign(w=lambda x: 1 + x["patient"] % 4)
DESIGNS = {
    "cluster": {"cluster": "patient"},
    "weights": {"weights": "w"},
    "both": {"cluster": "patient", "weights": "w"},
}
# Kosinski and Barnhart's (2003) SPECT study.
SPECT = pd.DataFrame(
    {"T": [1, 1, 1, 0, 0, 0], "D": [1, 0, None] * 2, "n": [195, 232, 996, 5, 39, 1221]}
)


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_linearisation_matches_survey(design):
    expected = reference("synthetic.json")[design]
    paired = (
        dm.compare_tests("rapid + elisa ~ truth", LESIONS, measures="npv", **DESIGNS[design])
        .to_frame()
        .iloc[0]
    )
    assert [paired["difference"], paired["difference"] / paired["z"]] == near(
        expected.pop("paired_npv")
    )
    result = dm.evaluate("rapid ~ truth", LESIONS, **DESIGNS[design])
    for name, figures in expected.items():
        assert [result[name].estimate, result[name].std_error] == near(figures)


def test_real_clustered_segments():
    result = dm.evaluate("result ~ truth", study_file("cad_segments.csv"), cluster="patient")
    for name, expected in reference("designs.json")["cad_segments.csv, cluster=patient"].items():
        assert [result[name].estimate, result[name].std_error] == near(
            [expected["estimate"], expected["std_error"]]
        )


def test_copying_rows_within_a_cluster_adds_no_certainty():
    single = LESIONS.assign(patient=range(len(LESIONS)))
    plain = dm.evaluate("rapid ~ truth", single, measures=g_mean)["g_mean"]
    copied = dm.evaluate(
        "rapid ~ truth", pd.concat([single] * 5), measures=g_mean, cluster="patient"
    )["g_mean"]
    assert copied.upper - copied.lower == near(plain.upper - plain.lower, 0.02)


@pytest.mark.slow
def test_the_scale_of_weights_plays_no_part():
    first, second = (
        dm.evaluate("rapid ~ truth", LESIONS.assign(w=LESIONS["w"] * x), weights="w")["ppv"]
        for x in (1, 1e-3)
    )
    assert (first.lower, first.std_error) == near((second.lower, second.std_error))


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_intervals_have_width_at_the_ends(design):
    result = dm.evaluate(
        "truth ~ truth",
        LESIONS,
        measures=["sensitivity", "false_positive_rate", "mcc"],
        **DESIGNS[design],
    )
    assert 0.9 < result["sensitivity"].lower < 0.98 < result["sensitivity"].upper == 1
    assert (
        0 == result["false_positive_rate"].lower < 0.01 < result["false_positive_rate"].upper < 0.1
    )
    assert 0.9 < result["mcc"].lower < 0.99


def test_a_single_cluster_is_noted():
    row = dm.evaluate("rapid ~ truth", LESIONS.assign(patient=1), cluster="patient")["sensitivity"]
    assert np.isnan(row.std_error)
    assert np.isnan([row.lower, row.upper]).all()
    assert "single cluster" in row.note


@pytest.mark.slow
def test_begg_greenes():
    result = dm.evaluate("T ~ D", SPECT, counts="n", verification="partial")
    assert [result["sensitivity"].estimate, result["sensitivity"].std_error] == near(
        [0.818863, 0.063200], 3e-5
    )
    assert [result["specificity"].estimate, result["specificity"].std_error] == near(
        [0.591875, 0.019288], 3e-5
    )
    assert [result["ppv"].lower, result["ppv"].upper] == near(
        list(dm.get_measure("ppv").interval(dm.Table(tp=195, fp=232, fn=5, tn=39)))
    )
    assert "assumes that" in str(result)


@pytest.mark.slow
def test_the_real_partially_verified_file():
    path = study_file("cad_spect_partial_verification.csv")
    assert dm.evaluate("T ~ D", path, verification="partial")["sensitivity"].estimate == near(
        0.818863
    )


def test_a_warning_when_verification_depends_on_the_result():
    with pytest.warns(dm.DiagMeasuresWarning, match="verification='partial'"):
        result = dm.evaluate("T ~ D", SPECT, counts="n")
    assert cells(result) == [195, 232, 5, 39]
    assert "may be biased" not in str(
        dm.evaluate("T ~ D", SPECT.assign(n=[195, 232, 427, 5, 39, 44]), counts="n")
    )


def test_nobody_verified_among_the_negatives():
    result = dm.evaluate(
        "T ~ D", SPECT.assign(n=[195, 232, 996, 0, 0, 1221]), counts="n", verification="partial"
    )
    assert np.isnan(result["sensitivity"].estimate)
    assert "nobody was verified" in result["sensitivity"].note
    assert [result["ppv"].estimate, result["ppv"].lower] == near(
        [195 / 427, stats.binomtest(195, 427).proportion_ci(method="wilson").low]
    )
    assert "undefined" in str(result)


@pytest.mark.parametrize(
    ("analysis", "formula", "options"),
    [
        (dm.evaluate, "rapid ~ truth", {"design": "case-control", "verification": "partial"}),
        (dm.evaluate, "rapid ~ truth", {"method": "exact", "cluster": "patient"}),
        (dm.evaluate, "rapid ~ truth", {"method": "bootstrap", "weights": "w"}),
        (dm.compare_tests, "rapid + elisa ~ truth", {"method": "exact", "cluster": "patient"}),
        (dm.compare_tests, "rapid + elisa ~ truth", {"method": "kosinski", "prevalence": 0.1}),
        (dm.compare_measures, "rapid ~ truth", {"weights": "w"}),
        (dm.roc, "marker_a ~ truth", {"verification": "partial"}),
    ],
)
def test_unsupported_combinations_are_refused_by_name(analysis, formula, options):
    with pytest.raises(dm.OptionError) as caught:
        analysis(formula, LESIONS, **options)
    assert all(name in str(caught.value) for name in options)


def test_a_row_without_its_cluster():
    with pytest.raises(dm.DataError, match="missing in 1 of"):
        dm.evaluate(
            "rapid ~ truth",
            LESIONS.assign(patient=[None, *LESIONS["patient"][1:]]),
            cluster="patient",
        )


@pytest.mark.slow
def test_a_paired_test_holds_its_size_when_few_clusters_have_the_cases():
    random, studies = np.random.default_rng(8), 400
    rates = random.beta(4, 2, (2, studies * 5)).repeat(12, axis=1)  # five patients of 12 lesions
    lesion = np.arange(rates.shape[1])
    a, b = random.random(rates.shape) < rates
    cases = pd.DataFrame({"a": a, "b": b, "truth": True, "id": lesion // 12, "study": lesion // 60})
    row = np.arange(studies * 80)
    controls = pd.DataFrame(
        {"a": row % 2 > 0, "b": row % 4 > 1, "truth": False, "id": -1 - row, "study": row // 80}
    )
    result = dm.compare_tests(
        "a + b ~ truth | study", pd.concat([cases, controls]), cluster="id", measures="recall"
    )
    assert 0 < (result.to_frame()["p_value"] < 0.05).mean() < 0.07


def test_one_cluster_of_cases_proves_no_difference():
    frame = dm.compare_tests(
        "rapid + elisa ~ truth", LESIONS, cluster="truth", measures="recall"
    ).to_frame()
    assert np.isnan(frame["p_value"][0])
    assert "single cluster" in frame["note"][0]


def test_small_p_values_follow_t_when_clusters_are_few():
    hits = np.array([580, 590, 600, 630])  # of 1,000 in each of four clusters
    data = pd.DataFrame(
        {"a": [1] * 4 + [0] * 4, "truth": 1, "id": [*range(4)] * 2, "n": [*hits, *(1000 - hits)]}
    )
    options = {"counts": "n", "cluster": "id", "measures": "sensitivity"}
    row = dm.evaluate("a ~ truth", data, null=0.5, **options)["sensitivity"]
    assert row.df == 3
    assert row.p_value == near(2 * stats.t.sf(0.1 / np.sqrt(row.design_effect * 0.25 / 4000), 3))
    assert row.p_value == near(stats.ttest_1samp(hits / 1000, 0.5).pvalue, 0.3)
    assert "fewer than 10 clusters" in row.note
    wide = dm.evaluate("a ~ truth", data, level=1 - row.p_value, **options)["sensitivity"]
    assert wide.lower == near(0.5)


@pytest.mark.slow
def test_comparisons_note_few_clusters():
    data, options = (
        LESIONS.assign(id=LESIONS["patient"] % 6),
        {"cluster": "id", "measures": "recall"},
    )
    groups = dm.compare_groups("rapid ~ truth | site", data, **options)
    pair = dm.compare_tests("rapid + elisa ~ truth", data, **options)
    for frame in (groups.to_frame(), groups.homogeneity, pair.to_frame()):
        assert frame["note"].str.contains("fewer than 10 clusters").all()
    assert "fewer than 10" not in str(dm.evaluate("rapid ~ truth", LESIONS, cluster="patient"))


def test_clusters_do_not_narrow_the_comparison_of_tests_that_agree():
    data = LESIONS.assign(copy=LESIONS["rapid"])
    plain, clustered = (
        dm.compare_tests("rapid + copy ~ truth", data, measures="recall", **x).to_frame()["upper"][
            0
        ]
        for x in ({}, DESIGNS["cluster"])
    )
    assert clustered > plain


@pytest.mark.parametrize("scale", [1e-300, 1e200])
def test_weights_beyond_arithmetic_are_refused(scale):
    with pytest.raises(dm.DataError, match="Rescale"):
        dm.evaluate("rapid ~ truth", LESIONS.assign(w=scale), weights="w")
