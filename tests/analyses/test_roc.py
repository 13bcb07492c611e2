import numpy as np
import pandas as pd
import pytest
from scipy import special
from support import counted, g_mean, near, reference, study_file

import diagmeasures as dm

LESIONS = dm.example("synthetic")


def markers(cases, controls):
    return pd.DataFrame({"x": [*cases, *controls], "truth": [1] * len(cases) + [0] * len(controls)})


def area(data, **options):
    return dm.roc("x ~ truth", data, **options).to_frame().iloc[0]


@pytest.mark.parametrize(
    ("name", "truth"), [("wiedat2b.csv", "d"), ("felv_semicolon.csv", "Provirus")]
)
def test_real_markers_match_proc(name, truth):
    expected = reference("roc.json")[name]
    result = dm.roc(f"{' + '.join(expected['markers'])} ~ {truth}", study_file(name), method="wald")
    best = result.cutpoints("youden", resamples=0).to_frame().groupby("marker")["estimate"].first()
    for row in result.to_frame().itertuples():
        x = expected["markers"][row.marker]
        assert [row.auc, row.std_error, row.lower, row.upper, best[row.marker]] == near(
            [x["auc"], x["std_error"], *x["wald"], x["best_youden"]]
        )
    assert result.compare().to_frame().loc[0, ["z", "p_value"]].to_dict() == near(
        expected["first_two"]
    )


def test_direction_is_never_guessed():
    path = study_file("covid_nasal_vs_np.xlsx")
    assert dm.roc("Test_Ct ~ Ctrl_Result", path, direction="lower").to_frame()["auc"][0] == near(
        0.7111, 1e-4
    )


def test_the_synthetic_markers_match_proc():
    expected, result = (
        reference("synthetic.json"),
        dm.roc("marker_a + marker_b ~ truth", LESIONS, method="logit"),
    )
    row, (auc, error) = result.to_frame().iloc[0], expected["auc"]
    assert [row["auc"], row["std_error"]] == near([auc, error])
    assert row["lower"] == near(
        special.expit(special.logit(auc) - 1.959964 * error / (auc * (1 - auc)))
    )
    assert result.compare().to_frame()["z"][0] == near(expected["delong_z"])
    assert result.cutpoints("youden").to_frame().loc[
        0, ["sensitivity", "specificity"]
    ].to_dict() == near(expected["best"][0])


@pytest.mark.parametrize("seed", range(5))
def test_ties_and_infinities_against_every_pair(seed):
    random = np.random.default_rng(seed)
    cases, controls = (
        random.choice([-np.inf, 0, 1, 2.5, random.random(), np.inf], n) for n in (17, 23)
    )
    wins = (cases[:, None] > controls) + (cases[:, None] == controls) / 2
    expected = [
        wins.mean(),
        (wins.mean(axis=1).var(ddof=1) / 17 + wins.mean(axis=0).var(ddof=1) / 23) ** 0.5,
    ]
    data = markers(cases, controls)
    aggregated = data.value_counts().reset_index()
    for row in (
        area(data),
        area(data.astype(str)),
        area(aggregated, counts="count"),
        area(data.assign(x=-data["x"]), direction="lower"),
    ):
        assert [row["auc"], row["std_error"]] == near(expected)
    curve = dm.roc("x ~ truth", data).curve()
    heights = (curve["sensitivity"][1:].to_numpy() + curve["sensitivity"][:-1].to_numpy()) / 2
    assert heights @ np.diff(curve["specificity"]) == near(wins.mean())


def test_an_area_under_a_half_gets_a_hint():
    row = area(markers([1, 2, 4], [3, 5, 6]))
    assert row["auc"] == near(1 / 9)
    assert "direction='lower'" in row["note"]


def test_degenerate_samples():
    perfect, single, absent = (
        area(markers(range(10, 20), range(10))),
        area(markers([3], [1, 2, 4])),
        area(markers([], [1, 2])),
    )
    assert (perfect["auc"], perfect["upper"], perfect["method"]) == (1, 1, "score")
    t = perfect["lower"]  # it must solve Newcombe's equation
    assert (1 - t) ** 2 == near(
        1.959964**2 * t * (1 - t) * (1 + 9 * ((1 - t) / (2 - t) + t / (1 + t))) / 100
    )
    assert np.isnan(single["std_error"])
    assert 0 < single["lower"] < 2 / 3 < single["upper"] < 1
    assert "no diseased" in absent["note"]


def test_ordered_and_censored_markers():
    grades = markers(["high", "borderline", "high"], ["low", "borderline"])
    with pytest.raises(dm.DataError, match="not a number"):
        area(grades)
    grades["x"] = pd.Categorical(grades["x"], ["low", "borderline", "high"], ordered=True)
    assert area(grades)["auc"] == near(5.5 / 6)
    assert dm.roc("x ~ truth", grades).cutpoints("youden").to_frame()["threshold"].tolist() == [
        "high"
    ]
    assert area(markers([">100", "0,5"], ["<0,5", "100"]))["auc"] == 0.75
    with pytest.raises(dm.DataError, match="cannot be ranked"):
        area(markers(["<5", "7"], ["1"]))
    assert area(markers([3, 999], [1, 999]), missing=999)["auc"] == 1


def test_by_group():
    frame = dm.roc("marker_a ~ truth | site", LESIONS).to_frame().set_index("site")
    assert (
        frame.loc["West", "auc"]
        == dm.roc("marker_a ~ truth", LESIONS[LESIONS["site"] == "West"]).to_frame()["auc"][0]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measure", "pick"), [(g_mean, max), ("mcc", max), ("misclassification_rate", min)]
)
@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_cutpoints_against_trying_every_value(measure, pick, direction):
    data, sign = (
        LESIONS[:60].assign(
            x=lambda d: d["marker_b"].round() * (1 if direction == "higher" else -1)
        ),
        ">=" if direction == "higher" else "<=",
    )
    values = {}
    for cut in data["x"].unique():
        tp, fp, fn, tn = counted(data, f"I(x {sign} {cut}) ~ truth")
        value = (dm.get_measure(measure) if isinstance(measure, str) else measure).estimate(
            dm.Table(tp=tp, fp=fp, fn=fn, tn=tn)
        )
        if tp / (tp + fn) >= 0.8 and value == value:
            values[cut] = round(value, 12)
    frame = (
        dm.roc("x ~ truth", data, direction=direction)
        .cutpoints(measure, at_least={"sensitivity": 0.8}, resamples=0)
        .to_frame()
    )
    assert set(frame["threshold"]) == {
        cut for cut, value in values.items() if value == pick(values.values())
    }
    assert set(frame["operator"]) == {sign}


def test_every_tied_optimum_is_given():
    frame = dm.roc("x ~ truth", markers([2, 4], [1, 3])).cutpoints("youden").to_frame()
    assert frame[["threshold", "estimate"]].values.tolist() == [[2, 0.5], [4, 0.5]]


@pytest.mark.slow
def test_optimism_is_seeded_and_takes_back_much_of_pure_noise():
    random = np.random.default_rng(7)
    result = dm.roc(
        "x ~ truth | g",
        pd.DataFrame({"x": random.random(1200), "truth": [0, 1] * 600, "g": np.arange(1200) // 60}),
    )
    first, again, other = (
        result.cutpoints("youden", resamples=40, seed=x).to_frame() for x in (1, 1, 2)
    )
    assert first.equals(again)
    assert not first.equals(other)
    assert 0.25 < first["optimism"].mean() / first["estimate"].mean() < 1


def test_cutpoint_refusals():
    result = dm.roc("marker_a ~ truth", LESIONS)
    with pytest.raises(dm.OptionError, match="goal"):
        result.cutpoints("test_bias")
    with pytest.raises(dm.OptionError, match=r"write 0.95"):
        result.cutpoints("ppv", at_least={"sensitivity": 95})
    assert "No threshold" in str(
        result.cutpoints("ppv", at_least={"sensitivity": 1, "specificity": 1})
    )


def test_an_equivocal_word_is_a_grade_only_inside_the_scale():
    grades = markers(["high", "borderline"], ["low", "invalid"])
    levels = ["low", "borderline", "high", "invalid"]
    grades["x"] = pd.Categorical(grades["x"], levels, ordered=True)
    result = dm.roc("x ~ truth", grades)
    assert (result.to_frame()["auc"][0], result.account["equivocal"][0]) == (1, 1)
    assert "ranked as a grade" in str(result)
    assert dm.roc("x ~ truth", grades, equivocal="borderline").account["equivocal"][0] == 2
    assert result.cutpoints("youden").to_frame()["threshold"].tolist() == ["borderline"]
    assert counted(grades, "I(x >= 'borderline') ~ truth") == [2, 0, 0, 1]
    assert counted(grades, "I(x >= 'high') ~ truth") == [1, 0, 0, 1]


def test_a_floor_is_said_to_hold_in_the_sample_only():
    found = dm.roc("marker_a ~ truth", LESIONS).cutpoints(
        "specificity", at_least={"recall": 0.95}, resamples=0
    )
    assert "this sample only" in found.to_frame()["note"][0]
