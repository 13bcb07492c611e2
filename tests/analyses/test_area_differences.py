"""Differences of AUCs: when they are DeLong's, their margins, and the test of several."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import near, presentable, run

import diagmeasures as dm

Z = stats.norm.ppf(0.975)
LESIONS = dm.example("synthetic").assign(
    noise=lambda x: np.sin(np.arange(len(x))), w=lambda x: 1 + x["patient"] % 3
)
THREE = "marker_a + marker_b + noise ~ truth"


def binormal(seed, studies, cases, controls, areas):
    """Markers a and b, which correlate at 0.5."""
    random, size = np.random.default_rng(seed), cases + controls
    truth = np.tile(np.arange(size) < cases, studies)
    shared, *own = random.standard_normal((3, len(truth)))
    markers = {
        name: (shared + noise) / 2**0.5 + truth * 2**0.5 * stats.norm.ppf(area)
        for name, noise, area in zip("ab", own, areas, strict=True)
    }
    return pd.DataFrame({**markers, "truth": truth, "study": np.arange(len(truth)) // size})


def covariance_by_hand(data, markers):
    """DeLong's, from every pair of a case and a control."""
    cases, controls = (
        data.loc[data["truth"] == x, markers].to_numpy() for x in ("present", "absent")
    )
    wins = (np.sign(cases[:, None] - controls) + 1) / 2
    covariance = np.cov(wins.mean(axis=1).T) / len(cases) + np.cov(wins.mean(axis=0).T) / len(
        controls
    )
    return wins.mean(axis=(0, 1)), covariance


def test_the_test_of_three_markers_is_delong_s_chi_square():
    areas, covariance = covariance_by_hand(LESIONS, ["marker_a", "marker_b", "noise"])
    contrasts = np.array([[1, -1, 0], [1, 0, -1]])
    gaps = contrasts @ areas
    statistic = gaps @ np.linalg.solve(contrasts @ covariance @ contrasts.T, gaps)
    result = dm.roc(THREE, LESIONS).compare()
    test = result.homogeneity.iloc[0]
    assert [test["statistic"], test["df"]] == near([statistic, 2])
    assert result.to_frame()["p_homogeneity"].tolist() == near([stats.chi2.sf(statistic, 2)] * 3)
    assert "Do the areas differ?" in str(result)


def test_the_test_of_three_groups_weights_them_by_their_precision():
    result = dm.roc("marker_b ~ truth | site", LESIONS, method="wald")
    areas, weights = result.to_frame()["auc"], result.to_frame()["std_error"] ** -2
    statistic = weights @ (areas - np.average(areas, weights=weights)) ** 2
    assert result.compare_groups().homogeneity["statistic"][0] == near(statistic)


def test_a_marker_given_twice_adds_nothing_to_the_test():
    data = LESIONS.assign(double=2 * LESIONS["marker_a"])
    test = dm.roc("marker_a + marker_b + double ~ truth", data).compare().homogeneity.iloc[0]
    pair = dm.roc("marker_a + marker_b ~ truth", data).compare().to_frame().iloc[0]
    assert [test["df"], test["p_value"]] == near([1, pair["p_value"]])


def test_wald_s_test_of_several_takes_f_under_clusters():
    test = dm.roc(THREE, LESIONS, cluster="patient", method="wald").compare().homogeneity.iloc[0]
    assert test["denominator_df"] == 148
    assert test["p_value"] == near(stats.f.sf(test["statistic"] * 148 / (2 * 149), 2, 148))


def test_a_small_group_that_separates_perfectly_proves_no_difference():
    large, small = binormal(1, 1, 300, 300, (0.98, 0.5)), binormal(2, 1, 20, 20, (0.99999, 0.5))
    data = pd.concat([large, small.assign(study=1)])
    each = dm.roc("a ~ truth | study", data)
    (_, first), (_, second) = each.to_frame().iterrows()
    row = each.compare_groups().to_frame().iloc[0]
    assert second["auc"] == 1
    assert row["p_value"] > 0.2
    assert "Zou and Donner" in row["note"]
    reach = np.hypot(first["upper"] - first["auc"], second["auc"] - second["lower"])
    assert row["upper"] == near(row["difference"] + reach)

    wald = dm.roc("a ~ truth | study", data, method="wald").compare_groups().to_frame().iloc[0]
    assert (wald["method"], wald["upper"]) == (
        "delong",
        near(wald["difference"] + Z * first["std_error"]),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cases", "areas"), [(10, (0.95, 0.85)), (20, (0.97, 0.9)), (10, (0.8, 0.7))]
)
def test_a_paired_difference_covers_from_ten_cases(cases, areas):
    frame = dm.roc("a + b ~ truth | study", binormal(3, 600, cases, 50, areas)).compare().to_frame()
    truth = areas[0] - areas[1]
    assert ((frame["lower"] < truth) & (truth < frame["upper"])).mean() > 0.92
    assert ((frame["p_value"] < 0.05) == ((frame["lower"] > 0) | (frame["upper"] < 0))).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "design", [{}, {"method": "wald"}, {"cluster": "id"}, {"weights": "w"}], ids=str
)
def test_limits_p_and_verdict_agree_and_p_falls_as_the_margin_widens(design):
    data = binormal(4, 30, 15, 45, (0.9, 0.92))
    data = data.assign(id=data.index % 12 + 12 * data["study"], w=1 + data.index % 3)
    markers, p_values = dm.roc("a + b ~ truth | study", data, **design), []
    for margin in (0.001, 0.05, 0.1, 0.2, 0.4):
        result = markers.compare(margin=margin)
        frame = result.to_frame()
        assert ((frame["p_noninferior"] < 0.025) == (frame["lower"] > -margin)).all()
        assert (
            " ".join(str(result).split()).count(" is non-inferior to")
            == (frame["lower"] > -margin).sum()
        )
        p_values.append(frame["p_noninferior"])
    assert np.all(np.diff(p_values, axis=0) <= 0)


def test_delong_s_test_of_a_margin():
    row = dm.roc("marker_b + marker_a ~ truth", LESIONS).compare(margin=0.15).to_frame().iloc[0]
    assert row["p_noninferior"] == near(
        stats.norm.sf((row["difference"] + 0.15) / row["std_error"])
    )
    with pytest.raises(dm.OptionError, match="more than 0"):
        dm.roc(THREE, LESIONS).compare(margin=0)


def test_equal_weights_give_an_area_the_sizes_of_simple_counts():
    data = binormal(5, 1, 10, 30, (0.99999, 0.5)).assign(w=2.5)
    plain, weighted = (
        dm.roc("a ~ truth", data, **x).to_frame().iloc[0] for x in ({}, {"weights": "w"})
    )
    assert [weighted["lower"], weighted["design_effect"]] == near([plain["lower"], 1])


def test_a_perfect_marker_in_clusters_is_worth_its_clusters():
    data = binormal(5, 1, 10, 30, (0.99999, 0.5)).assign(id=range(40))
    row = dm.roc("a ~ truth", pd.concat([data] * 4), cluster="id").to_frame().iloc[0]
    assert [row["design_effect"], row["df"]] == near([4, 39])
    assert row["lower"] == near(dm.roc("a ~ truth", data).to_frame()["lower"][0], 0.02)


def test_cases_in_a_single_cluster_leave_no_limits():
    result = dm.roc(THREE, LESIONS, cluster="truth")
    for frame in (result.to_frame(), result.compare().to_frame()):
        assert frame[["lower", "p_value"]].isna().all(axis=None)
        assert frame["note"].str.contains("single cluster").all()


@pytest.mark.slow
@pytest.mark.parametrize("design", [{}, {"cluster": "patient", "weights": "w"}], ids=str)
def test_the_results_are_presentable(design, tmp_path):
    result = dm.roc(f"{THREE} | site", LESIONS, **design)
    for compared in (result.compare(margin=0.1), result.compare_groups(margin=0.1)):
        saved = presentable(compared, tmp_path, ["differences"])
        assert saved["settings"]["margin"] == 0.1
        assert len(saved["homogeneity"]) == 3


def test_from_the_command():
    call = ["roc", "marker_b + marker_a ~ truth", "--example", "synthetic"]
    printed = run(*call, "--compare", "--margin", 0.3, "--method", "wald").stdout
    assert "marker_b is non-inferior to marker_a" in " ".join(printed.split())
    assert "--compare" in run(*call, "--margin", 0.3, status=2).output


@pytest.mark.parametrize("design", [{}, {"weights": "w"}, {"cluster": "id"}], ids=str)
def test_markers_that_rank_alike_get_no_verdict(design):
    grades = np.repeat([1, 2, 3, 1, 2, 3], [8, 8, 4, 5, 7, 8])
    data = pd.DataFrame(
        {"a": grades, "b": grades, "truth": np.arange(40) >= 20, "w": 1, "id": range(40)}
    )
    row = dm.roc("a + b ~ truth", data, **design).compare(margin=0.05).to_frame().iloc[0]
    assert row[["lower", "upper", "p_noninferior"]].isna().all()
    assert "rank the classes alike" in row["note"]
