"""What `roc` claims beyond the area: against pROC, scikit-learn, PropCIs and simulation."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import DATA, g_mean, near, reference, run, study_file

import diagmeasures as dm

EXPECTED = reference("markers.json")
LESIONS = dm.example("synthetic").assign(w=lambda x: 1 + x["patient"] % 3)
DESIGN = {"cluster": "patient", "weights": "w"}


def binormal(seed, studies, cases, controls, shift):
    truth = np.tile(np.arange(cases + controls) < cases, studies)
    marker = np.random.default_rng(seed).standard_normal(len(truth)) + shift * truth
    study = np.arange(len(truth)) // (cases + controls)
    return pd.DataFrame({"marker": marker, "truth": truth, "study": study})


def covers(frame, truth, name=""):
    return ((frame[f"{name}lower"] <= truth) & (truth <= frame[f"{name}upper"])).mean()


@pytest.mark.parametrize("marker", ["y1", "y2"])
def test_real_markers(marker):
    path, expected = study_file("wiedat2b.csv"), EXPECTED["wiedat2b"][marker]
    for method, name in (("union", "union"), ("logit", "logit_delong"), ("wald", "delong_wald")):
        row = dm.roc(f"{marker} ~ d", path, method=method).to_frame().iloc[0]
        assert [row["lower"], row["upper"]] == near(EXPECTED["wiedat2b_intervals"][marker][name])
    assert row["average_precision"] == near(expected["average_precision"])
    result = dm.roc(f"{marker} ~ d", path)
    for part in expected["partial_auc"]:
        row = result.partial(**{part["focus"]: part["range"]}).to_frame().iloc[0]
        assert [row["area"], row["standardised"]] == near([part["raw"], part["mcclish"]])
    for aim in expected["sensitivity_at_specificity"]:
        found = result.cutpoints(
            "sensitivity", at_least={"specificity": aim["target"]}, resamples=0
        )
        row, rule = found.to_frame().iloc[0], aim["attainable"]
        assert [row["threshold"], row["tp"], row["fp"]] == [
            rule[x] for x in ("positive_if_at_least", "tp", "fp")
        ]


@pytest.mark.parametrize("case", EXPECTED["covid_nasal_vs_np"], ids=lambda x: x["group"])
def test_real_groups(case):
    path = study_file("covid_nasal_vs_np.xlsx")
    result = dm.roc(f"Test_Ct ~ Ctrl_Result | {case['group']}", path, direction="lower")
    row = result.compare_groups().to_frame().iloc[0]
    assert [row["first"], row["second"]] == [x["name"] for x in case["groups"]]
    assert row[["difference", "lower", "upper", "p_value"]].tolist() == near(
        [case["difference"], *case["ci_normal"], case["p_value_normal"]]
    )


def test_the_default_interval_covers_a_good_marker_with_few_cases():
    data = binormal(0, 400, 10, 50, stats.norm.ppf(0.98) * 2**0.5)
    assert covers(dm.roc("marker ~ truth | study", data).to_frame(), 0.98) > 0.92


@pytest.mark.parametrize("design", [{}, DESIGN], ids=str)
@pytest.mark.parametrize("method", ["union", "logit", "wald"])
def test_the_p_value_agrees_with_the_interval(method, design):
    def row(**options):
        return (
            dm.roc("marker_a ~ truth", LESIONS, method=method, **design, **options)
            .to_frame()
            .iloc[0]
        )

    assert row(null=row()["lower"])["p_value"] == near(0.05, 2e-3)
    assert row(null=row()["upper"], alternative="less")["p_value"] == near(0.025, 2e-3)


def test_average_precision_with_ties_and_weights():
    data = LESIONS.assign(marker=LESIONS["marker_a"].round(), ill=LESIONS["truth"] == "present")
    for weight, options in ((np.ones(len(data)), {}), (data["w"], {"weights": "w"})):
        precision = [
            np.average(data["ill"], weights=weight * (data["marker"] >= x)) for x in data["marker"]
        ]
        found = dm.roc("marker ~ ill", data, **options).to_frame()["average_precision"][0]
        assert found == near(np.average(precision, weights=weight * data["ill"]))


def test_groups_that_share_their_subjects_are_compared_as_pairs():
    wide = LESIONS.assign(
        id=range(len(LESIONS)), twin=LESIONS["marker_a"] + LESIONS["marker_b"] / 9
    )
    long = wide.melt(["id", "truth"], ["marker_a", "twin"])
    shared, apart = (
        dm.roc("value ~ truth | variable", long, **x).compare_groups().to_frame()["std_error"][0]
        for x in ({"cluster": "id"}, {})
    )
    both = dm.roc("marker_a + twin ~ truth", wide).compare().to_frame()["std_error"][0]
    assert shared == near(both, 0.01)
    errors = dm.roc("value ~ truth | variable", long).to_frame()["std_error"]
    assert apart == near(np.hypot(*errors))


@pytest.mark.parametrize("design", [{}, DESIGN], ids=str)
@pytest.mark.parametrize("rate", ["specificity", "sensitivity"])
def test_partial_areas_add_up_to_the_whole(rate, design):
    result = dm.roc("grade ~ truth", LESIONS.assign(grade=LESIONS["marker_a"].round()), **design)
    parts = [
        result.partial(**{rate: x}).to_frame().iloc[0] for x in ((0, 0.33), (0.33, 0.9), (0.9, 1))
    ]
    whole, everything = (
        result.to_frame().iloc[0],
        result.partial(**{rate: (0, 1)}).to_frame().iloc[0],
    )
    assert sum(x["area"] for x in parts) == near(whole["auc"])
    assert everything["standardised"] == near(whole["auc"])
    assert everything["std_error"] == near(whole["std_error"], 0.01)


def test_a_partial_area_s_error_is_its_spread_over_studies():
    found = dm.roc("marker ~ truth | study", binormal(1, 300, 80, 200, 1.5))
    for rate in ("specificity", "sensitivity"):
        frame = found.partial(**{rate: (0.7, 0.95)}).to_frame()
        assert frame["std_error"].mean() == near(frame["area"].std(), 0.1)


@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_likelihood_ratios_by_level(direction):
    found = dm.roc("rater1 ~ truth", DATA / "ratings.csv", direction=direction).levels().to_frame()
    expected = EXPECTED["ratings_rater1_likelihood_ratios"]
    assert found["level"].tolist() == [x["level"] for x in expected]
    for row, x in zip(found.itertuples(), expected, strict=True):
        assert [row.likelihood_ratio, row.lower, row.upper] == near([x["lr"], *x["score_ci"]], 1e-4)


@pytest.mark.parametrize("design", [{}, DESIGN], ids=str)
def test_a_band_includes_its_lower_end(design):
    data = LESIONS.assign(grade=LESIONS["marker_a"].round())
    found = dm.roc("grade ~ truth | site", data, **design).levels([3, 6]).to_frame()
    assert found["level"].tolist() == ["< 3", "3 to < 6", ">= 6"] * 3
    band = dm.evaluate("I((grade >= 3) & (grade < 6)) ~ truth | site", data, **design)[
        "lr_positive"
    ]
    middle = found[1::3]
    assert middle["likelihood_ratio"].tolist() == near(band.estimate)
    assert middle["lower"].tolist() == near(band.lower, 1e-3)


def test_grades_are_named_in_order_and_may_be_breaks():
    grade = pd.cut(LESIONS["marker_a"], [0, 3, 6, 99], labels=["low", "middle", "high"])
    result = dm.roc("grade ~ truth", LESIONS.assign(grade=grade))
    assert result.levels().to_frame()["level"].tolist() == ["low", "middle", "high"]
    assert result.levels(["high"]).to_frame()["level"].tolist() == ["< high", ">= high"]
    with pytest.raises(dm.OptionError, match="'low', 'middle' or 'high'"):
        result.levels([1])


@pytest.mark.slow
@pytest.mark.parametrize("design", [{}, DESIGN], ids=str)
@pytest.mark.parametrize(("direction", "operator"), [("higher", ">="), ("lower", "<=")])
def test_a_measure_at_each_threshold_is_what_evaluate_gives(direction, operator, design):
    data = LESIONS.assign(grade=LESIONS["marker_a"].round().clip(1, 8))
    result = dm.roc("grade ~ truth", data, direction=direction, **design)
    options = {"measures": ["ppv", g_mean], "prevalence": 0.1}
    expected = dm.evaluate(f"I(grade {operator} 5) ~ truth", data, **options, **design).to_frame()
    columns = ["measure", "estimate", "lower", "upper"]
    for found in (
        result.curve(**options).query("threshold == 5"),
        result.curve(thresholds=[5], **options),
    ):
        pd.testing.assert_frame_equal(
            found[columns].reset_index(drop=True), expected[columns], rtol=1e-4
        )


@pytest.mark.slow
@pytest.mark.parametrize("design", [{}, {"weights": "w"}], ids=str)
def test_the_validated_value_of_a_useless_marker_is_that_of_chance(design):
    found = dm.roc("marker ~ truth | study", binormal(2, 60, 30, 60, 0).assign(w=2), **design)
    frame = found.cutpoints("youden", resamples=0).to_frame().drop_duplicates("study")
    assert frame["estimate"].mean() > 0.1
    assert abs(frame["validated"].mean()) < 0.04
    assert covers(frame, 0, "validated_") > 0.85


@pytest.mark.slow
def test_a_cluster_is_left_out_whole():
    """Copies of a subject would vouch for each other if they fell in different folds."""
    single = binormal(3, 30, 20, 20, 0).assign(id=lambda x: range(len(x)))
    found = dm.roc("marker ~ truth | study", pd.concat([single] * 6), cluster="id")
    frame = found.cutpoints("youden", resamples=0).to_frame().drop_duplicates("study")
    assert frame["validated"].mean() < frame["estimate"].mean() - 0.1


@pytest.mark.slow
def test_with_a_floor_the_limits_allow_for_the_threshold():
    found = dm.roc("marker ~ truth | study", binormal(4, 80, 600, 60, 1.5))
    chosen = found.cutpoints("sensitivity", at_least={"specificity": 0.9}, resamples=0)
    frame, cut = chosen.to_frame().drop_duplicates("study"), stats.norm.ppf(0.9)
    assert covers(frame, stats.norm.sf(cut - 1.5), "validated_") > 0.88  # Wilson's cover a third
    assert covers(frame, cut, "threshold_") > 0.88


def test_validation_does_not_depend_on_how_the_rows_come():
    data = LESIONS.assign(grade=LESIONS["marker_a"].round())
    counted = data.value_counts(["grade", "truth"]).reset_index()
    first, second = (
        dm.roc("grade ~ truth", x, **options).cutpoints("mcc").to_frame()
        for x, options in ((data, {}), (counted, {"counts": "count"}))
    )
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.slow
def test_a_handful_is_named_and_a_corrected_value_stays_in_range():
    frame = (
        dm.roc("marker ~ truth | study", binormal(5, 10, 8, 40, 0.3)).cutpoints("dor").to_frame()
    )
    assert frame["note"].str.contains("handful|tests positive").all()
    assert not (frame["corrected"] < 0).any()


@pytest.mark.slow
def test_the_chosen_rule_in_full():
    chosen = dm.roc("marker_a ~ truth | site", LESIONS, **DESIGN).cutpoints("youden", resamples=0)
    cuts = chosen.to_frame().set_index("site")["threshold"]
    called = LESIONS.assign(called=LESIONS["marker_a"] >= LESIONS["site"].map(cuts).astype(float))
    expected = dm.evaluate("called ~ truth | site", called, **DESIGN).to_frame()
    found = chosen.evaluate()
    pd.testing.assert_frame_equal(
        found.to_frame().drop(columns="test"), expected.drop(columns="test")
    )
    assert any("flatter" in note for note in found.cautions)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda x: x.partial(), "Give one range"),
        (lambda x: x.partial(specificity=0.9), "two ends"),
        (lambda x: x.partial(specificity=(90, 100)), "write 0.9"),
        (lambda x: x.levels(), "Give breaks"),
        (lambda x: x.levels({"other": [1]}), "not a marker"),
        (lambda x: x.compare_groups(), "needs groups"),
        (lambda x: x.curve(prevalence=0.1), "apply to measures"),
        (lambda x: x.plot("roc", measures="ppv"), "threshold plot"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(dm.DiagMeasuresError, match=message):
        ask(dm.roc("marker_a ~ truth", LESIONS))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "ask"),
    [
        ("--compare-groups", lambda x: x.compare_groups().to_frame()),
        ("--partial sensitivity=0.8,1", lambda x: x.partial(sensitivity=(0.8, 1)).to_frame()),
        ("--levels --breaks 3,6", lambda x: x.levels([3, 6]).to_frame()),
        (
            "--curve -m ppv,npv --thresholds 3,4",
            lambda x: x.curve(["ppv", "npv"], thresholds=[3, 4]),
        ),
        (
            "--cutpoints mcc --evaluate -m ppv",
            lambda x: x.cutpoints("mcc").evaluate("ppv").to_frame(),
        ),
    ],
)
def test_each_report_has_its_flag_and_saves(flags, ask, tmp_path):
    formula, report = "marker_a ~ truth | site", tmp_path / "report.html"
    saving = ["--format", "csv", "--output", report, "--plot", tmp_path / "plot.svg"]
    printed = run("roc", formula, "--example", "synthetic", *flags.split(), *saving).stdout
    expected = ask(dm.roc(formula, LESIONS))
    assert pd.read_csv(io.StringIO(printed))["lower"].tolist() == near(expected["lower"].tolist())
    assert "<table" in report.read_text()


def test_the_plots_show_the_numbers():
    result = dm.roc("marker_a ~ truth", LESIONS)
    recall, precision = result.plot("precision-recall").lines[0].get_data()
    area = np.diff(recall) @ precision[1:]
    assert area == near(result.to_frame()["average_precision"][0])
    chosen = result.cutpoints("youden", resamples=0)
    cut = chosen.to_frame()["threshold"][0]
    assert chosen.plot("distribution").lines[-1].get_xdata()[0] == cut
    thresholds, values = chosen.plot("threshold").lines[0].get_data()
    assert thresholds[np.argmax(values)] == cut
    assert [x.get_text() for x in result.plot(measures=g_mean).get_legend().texts] == ["G mean"]


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_the_limits_of_a_good_marker_s_threshold_cross_the_gap_between_the_classes(sign):
    data = binormal(5, 100, 25, 25, 4).assign(marker=lambda x: sign * x["marker"])
    result = dm.roc("marker ~ truth | study", data, direction="higher" if sign > 0 else "lower")
    frame = result.cutpoints("youden").to_frame().drop_duplicates("study")
    assert covers(frame, sign * 2, "threshold_") > 0.88  # where the two densities cross


def test_a_long_tie_is_printed_by_its_ends_and_its_middle():
    data = pd.DataFrame({"marker": [*range(1, 12), *range(2, 13)], "truth": [0] * 11 + [1] * 11})
    found = dm.roc("marker ~ truth", data).cutpoints("youden")
    assert found.to_frame()["threshold"].tolist() == list(range(2, 13))
    assert [x for x in range(2, 13) if f">= {x} " in str(found)] == [2, 7, 12]
    assert "11 thresholds tie" in str(found)


@pytest.mark.parametrize(
    ("measure", "floor"),
    [("specificity", {"sensitivity": 0.8}), ("ppv", None), ("lr_positive", None)],
)
def test_a_tied_cut_point_that_another_beats_is_not_offered(measure, floor):
    data = pd.DataFrame({"m": [*range(1, 21), 5.5, *range(21, 40)], "d": [0] * 20 + [1] * 20})
    best = dm.roc("m ~ d", data).cutpoints(measure, at_least=floor, resamples=0).to_frame()
    assert best["threshold"].tolist() == [21]
    best = dm.roc("m ~ d", data).cutpoints("sensitivity", resamples=0).to_frame()
    assert best["threshold"].tolist() == [5.5]


@pytest.mark.parametrize(("cases", "is_rough"), [(19, True), (20, False)])
def test_markers_compared_on_few_cases_are_called_rough(cases, is_rough):
    data = binormal(1, 1, cases, 50, 1).assign(other=binormal(2, 1, cases, 50, 0.5)["marker"])
    note = dm.roc("marker + other ~ truth", data).compare().to_frame()["note"][0]
    assert ("rough" in note) == is_rough


def test_every_further_answer_repeats_a_doubt_of_the_direction():
    data = dm.example("synthetic").assign(turned=lambda x: -x["marker_a"])
    result = dm.roc("turned + marker_b ~ truth | site", data)
    for answer in (result.compare(), result.compare_groups(), result.partial(specificity=(0.9, 1))):
        assert "turned, site = North: The AUC is under 0.5" in " ".join(answer.cautions)
    assert "0.5" not in " ".join(dm.roc("marker_a + marker_b ~ truth", data).compare().cautions)


def test_a_word_that_ranks_last_does_not_hide_a_wrong_direction():
    swabs = pd.DataFrame({"ct": [20, 25, 30, 38, *["none"] * 4], "truth": [1] * 3 + [0] * 5})
    wrong, right = (
        dm.roc("ct ~ truth", swabs, negative="none", direction=x).to_frame().iloc[0]
        for x in ("higher", "lower")
    )
    assert (wrong["auc"], right["auc"]) == near((0.8, 1))
    assert "direction='lower'" in wrong["note"]
    assert "direction" not in right["note"]


def test_the_threshold_s_limits_include_ties_that_are_not_offered():
    """Every threshold from 91 to 200 finds all cases and meets the floor. Only 200 is offered."""
    frame = pd.DataFrame({"marker": [*range(1, 101), *range(200, 230)]})
    frame["truth"] = frame["marker"] >= 200
    result = dm.roc("marker ~ truth", frame).cutpoints("sensitivity", at_least={"specificity": 0.9})
    (row,) = result.to_frame().to_dict("records")
    assert row["threshold"] == 200
    assert row["threshold_lower"] <= 91
