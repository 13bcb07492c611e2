"""The designs with each other, and with groups, missing values and a third party's measure."""

from itertools import combinations

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import g_mean, near

import diagmeasures as dm

PARTS = [{"cluster": "id"}, {"weights": "w"}, {"strata": "region"}, {"verification": "partial"}]
DESIGNS = [
    {key: value for part in chosen for key, value in part.items()}
    for size in (1, 2, 4)
    for chosen in combinations(PARTS, size)
]
each_design = pytest.mark.parametrize("design", DESIGNS, ids="+".join)


def study():
    """Three sites that share their clusters, with some results and references missing."""
    random, size = np.random.default_rng(3), 720
    unit = np.arange(size) // 6
    truth = random.random(size) < 0.45
    shared = random.standard_normal(size // 6)[unit]
    marker, other = (truth * x + shared + random.standard_normal(size) for x in (2, 1.4))
    data = pd.DataFrame(
        {
            "id": unit,
            "region": np.array(["north", "south", "west", "east"])[unit % 4],
            "site": np.array(["x", "y", "z"])[random.integers(0, 3, size)],
            "w": np.array([1, 2.5, 4])[unit % 3],
            "truth": np.where(random.random(size) < 0.15, np.nan, truth),
            "a": 1.0 * (marker > 1),
            "b": 1.0 * (other > 0.7),
            "grade": np.digitize(marker, [0.3, 1.7]),
        }
    )
    return data.assign(b=data["b"].mask(np.arange(size) % 41 == 0))


DATA = study()


def corrected(data, design, by):
    """Each row's weight, by pandas alone."""
    weight = data["w"] if "weights" in design else pd.Series(1.0, data.index)
    verified = weight * data["truth"].notna()
    if "verification" not in design:
        return verified
    strata = [data[name] for name in by]
    return (
        verified
        * weight.groupby(strata).transform("sum")
        / verified.groupby(strata).transform("sum")
    )


def g_mean_of(data, weight, test):
    ill, well = weight * (data["truth"] == 1), weight * (data["truth"] == 0)
    return np.sqrt(np.average(data[test], weights=ill) * np.average(1 - data[test], weights=well))


def area_of(data, weight):
    wins = (np.sign(np.subtract.outer(*[data["grade"].to_numpy()] * 2)) + 1) / 2
    ill, well = (np.array(weight * (data["truth"] == x)) for x in (1, 0))
    return ill @ wins @ well / (ill.sum() * well.sum())


def jackknife(statistic, data):
    """Leaving out one cluster at a time, within its stratum."""
    variance = 0
    for _, stratum in data.groupby("region"):
        units, values = stratum["id"].unique(), []
        for unit in units:
            rest = data[data["id"] != unit]
            scale = np.where(rest["id"].isin(units), len(units) / (len(units) - 1), 1)
            values.append(statistic(rest.assign(w=rest["w"] * scale)))
        variance += (len(units) - 1) * np.var(values)
    return np.sqrt(variance)


def inside(frame, column):
    return ((frame["lower"] < frame[column]) & (frame[column] < frame["upper"])).all()


def agree(frame):
    excluded = (frame["lower"] > 0) | (frame["upper"] < 0)
    return (excluded == (frame["p_value"] < 0.05)).all()


@pytest.mark.slow
@each_design
def test_groups(design):
    weight = corrected(DATA, design, ["site", "a"])
    expected = [g_mean_of(x, weight[x.index], "a") for _, x in DATA.groupby("site")]
    result = dm.evaluate("a ~ truth | site", DATA, measures=g_mean, **design)
    assert result.to_frame()["estimate"].tolist() == near(expected)
    assert result.overall["g_mean"].estimate == near(g_mean_of(DATA, weight, "a"))
    assert inside(result.to_frame(), "estimate")
    table = dm.tabulate("a ~ truth | site", DATA, **design).table
    assert np.ravel(g_mean.interval(table).lower) == near(result.to_frame()["lower"].to_numpy())
    compared = dm.compare_groups("a ~ truth | site", DATA, measures=g_mean, **design).to_frame()
    assert compared["difference"].tolist() == near([a - b for a, b in combinations(expected, 2)])
    assert inside(compared, "difference")
    assert agree(compared)


@pytest.mark.slow
@each_design
def test_two_tests(design):
    shared = DATA.dropna(subset="b")
    weight = corrected(shared, design, ["a", "b"])
    found = dm.compare_tests("a + b ~ truth", DATA, measures=g_mean, **design).to_frame()
    assert found["difference"][0] == near(
        g_mean_of(shared, weight, "a") - g_mean_of(shared, weight, "b")
    )
    assert inside(found, "difference")
    assert agree(found)


@pytest.mark.slow
@each_design
def test_markers(design):
    weight = corrected(DATA, design, ["site", "grade"])
    result = dm.roc("grade ~ truth | site", DATA, **design)
    sites = [x for _, x in DATA.groupby("site")]
    assert result.to_frame()["auc"].tolist() == near([area_of(x, weight[x.index]) for x in sites])
    assert inside(result.to_frame(), "auc")
    best = [
        max(g_mean_of(x.assign(cut=x["grade"] >= at), weight[x.index], "cut") for at in (1, 2))
        for x in sites
    ]
    found = result.cutpoints(g_mean, resamples=20).to_frame()
    assert found["estimate"].tolist() == near(best)
    assert (found["optimism"].abs() < 0.05).all()


@pytest.mark.slow
def test_errors_under_everything_at_once_are_the_jackknife_s():
    design = DESIGNS[-1]
    row = dm.evaluate("a ~ truth", DATA, measures=g_mean, **design)["g_mean"]
    expected = jackknife(lambda x: g_mean_of(x, corrected(x, design, "a"), "a"), DATA)
    assert row.std_error == near(expected, 0.03)
    error = dm.roc("grade ~ truth", DATA, **design).to_frame()["std_error"][0]
    assert error == near(
        jackknife(lambda x: area_of(x, corrected(x, design, ["grade"])), DATA), 0.03
    )


def test_clusters_that_span_groups_give_the_paired_error_and_no_narrower_limits():
    """The same lesions, read twice. A design effect is never taken to be under 1."""
    wide = DATA.dropna().assign(id=lambda x: np.arange(len(x)))
    long = wide.melt(["id", "truth"], ["a", "b"], var_name="test", value_name="result")
    options = {"cluster": "id", "measures": "sensitivity"}
    grouped = dm.compare_groups("result ~ truth | test", long, **options).to_frame().iloc[0]
    both = dm.compare_tests("a + b ~ truth", wide, **options).to_frame().iloc[0]
    apart = dm.compare_groups("result ~ truth | test", long, measures="recall").to_frame().iloc[0]
    assert grouped["z"] == near(both["z"])
    assert grouped["design_effect"] == 1
    assert grouped["upper"] - grouped["lower"] == near(apart["upper"] - apart["lower"], 0.01)


@pytest.mark.slow
@each_design
def test_one_seed_gives_one_cut_point_in_any_order_and_from_any_engine(design):
    def chosen(data):
        result = dm.roc("grade + a ~ truth | site", data, **design)
        return result.cutpoints("youden", resamples=10, seed=3).to_frame()

    shuffled = DATA.sample(frac=1, random_state=1)
    for other in (shuffled, pl.from_pandas(shuffled).lazy()):
        pd.testing.assert_frame_equal(chosen(other), chosen(DATA), check_dtype=False)


def test_another_engine_gives_the_same():
    found, expected = (
        dm.evaluate("a + b ~ truth | site", x, measures=g_mean, **DESIGNS[-1]).to_frame()
        for x in (pl.from_pandas(DATA).lazy(), DATA)
    )
    # The search for a statistic this far from the null (p is near 1e-8) ends within a thousandth.
    assert list(found.pop("statistic")) == near(list(expected.pop("statistic")), 2e-3)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def test_a_case_control_study_may_be_weighted():
    options = {"weights": "w", "design": "case-control", "prevalence": 0.1}
    result = dm.evaluate("a ~ truth", DATA, measures=["ppv", "lr_positive"], **options)
    odds = np.array([result["lr_positive"].lower, result["lr_positive"].upper]) / 9
    assert [result["ppv"].lower, result["ppv"].upper] == near(odds / (1 + odds), 1e-4)


@pytest.mark.slow
def test_z_gives_the_standard_error_of_a_difference_between_groups():
    def difference(data):
        x, y = (data[data["site"] == site].dropna(subset="truth") for site in "xy")
        return g_mean_of(x, x["w"], "a") - g_mean_of(y, y["w"], "a")

    design = {"cluster": "id", "weights": "w", "strata": "region"}
    row = dm.compare_groups("a ~ truth | site", DATA, measures=g_mean, **design).to_frame().iloc[0]
    assert row["difference"] / row["z"] == near(jackknife(difference, DATA), 0.04)


def test_strata_of_one_unit_are_still_resampled():
    lonely, plain = (
        dm.roc("grade ~ truth", DATA, cluster="id", **x).cutpoints("youden").to_frame()["optimism"]
        for x in ({"strata": "id"}, {})
    )
    assert lonely[0] == near(plain[0], 0.5)
    assert plain[0] > 0
