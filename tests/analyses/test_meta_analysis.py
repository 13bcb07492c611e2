import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import special, stats
from support import DATA, expand, g_mean, near, presentable, reference, rows, run

import diagmeasures as dm

ANSWERS = reference("meta.json")
TELOMERASE, SCHEIDLER = dm.example("telomerase"), pd.read_csv(DATA / "meta_scheidler.csv")
NAMES = {
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "lr_pos": "lr_positive",
    "lr_neg": "lr_negative",
    "dor": "diagnostic_odds_ratio",
}
LIMITS = ["estimate", "lower", "upper"]


def summary(data, measures="headline", **options):
    return rows(dm.meta_analysis(data, measures=measures, **options))


def assert_summary(frame, expected):
    for key, name in NAMES.items():
        assert frame.loc[name, LIMITS].tolist() == near(list(expected[key].values()), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "part"),
    [(x, "all") for x in ("telomerase", "rotator_cuff", "auditc", "scheidler")]
    + [("scheidler", x) for x in ("CT", "LAG", "MRI")],
)
def test_the_fit_is_the_true_maximum(name, part):
    data = TELOMERASE if name == "telomerase" else pd.read_csv(DATA / ANSWERS[name]["file"])
    result = dm.meta_analysis(data if part == "all" else data[data.test == part], method="wald")
    ml, fitted = ANSWERS[name]["fits"][part]["ml"], result.parameters
    assert_summary(rows(result), ml["summary"])
    keys = ("mu_logit_se", "mu_logit_sp", "sd_logit_se", "sd_logit_sp", "correlation", "loglik")
    assert fitted["estimate"].tolist() == near([ml[x] for x in keys], 1e-4)
    assert fitted["std_error"][:2].tolist() == near([ml[f"se_{x}"] for x in keys[:2]], 1e-4)
    found = [*result.hsroc["estimate"], *result.hsroc["std_error"][:3]]
    assert found == pytest.approx(list(ml["hsroc"].values()), rel=1e-4, abs=1e-9)
    assert ("correlation is estimated as -1" in " ".join(result.cautions)) == bool(ml["boundary"])


@pytest.mark.slow
def test_levels_have_their_own_means_and_are_tested():
    expected = ANSWERS["scheidler"]["fits"]["by_test"]
    result = dm.meta_analysis(SCHEIDLER, by="test", method="wald")
    for level, frame in rows(result).groupby("test"):
        assert_summary(frame, expected["ml"]["groups"][level]["summary"])
    tests = [[x["chi2"], x["df"], x["p"]] for x in expected["lr_tests"].values()]
    assert result.homogeneity[["statistic", "df", "p_value"]].to_numpy() == near(
        np.array(tests), 1e-4
    )
    assert "'Heller 1990'" in result.cautions[0]


def test_a_correlation_of_plus_one_is_reached():
    """Calling the healthy's results the other way round turns the sign."""
    result = dm.meta_analysis(
        TELOMERASE.rename(columns={"fp": "tn", "tn": "fp"}), measures="recall"
    )
    assert result.parameters["estimate"].tolist()[-2:] == near([1, -50.3867])
    assert "estimated as +1" in result.cautions[-1]


def test_huge_studies_give_the_t_interval_and_prediction_of_their_logits():
    logits = np.array([[0.4, 1.1, 1.5, 2.2, 0.9], [2.0, 1.2, 2.4, 1.0, 1.6]])
    tp, tn = np.round(1e7 * special.expit(logits))
    found = summary({"tp": tp, "fn": 1e7 - tp, "tn": tn, "fp": 1e7 - tn})
    for (_, row), x in zip(found.iterrows(), logits, strict=True):
        limits = stats.t.interval(0.95, 4, x.mean(), stats.sem(x))
        new = stats.t.interval(0.95, 3, x.mean(), x.std(ddof=1) * np.sqrt(1 + 1 / 5))
        assert row.iloc[1:5].tolist() == near(special.expit([*limits, *new]).tolist(), 1e-4)


def test_any_measure_is_a_function_of_the_summary_point():
    @dm.define_measure(bounds=(0, 1))
    def imbalance(table):
        return abs(table.sensitivity - table.specificity)

    found = summary(
        TELOMERASE, ["headline", g_mean, imbalance, "ppv", "lr_positive"], prevalence=0.1
    )
    se, sp = 0.767154, 0.912204
    assert found.loc["g_mean", "estimate"] == near((se * sp) ** 0.5)
    assert found.loc["imbalance", "lower"] == pytest.approx(0, abs=1e-3)
    odds = found.loc["lr_positive"].iloc[:5].to_numpy(float) / 9
    assert found.loc["ppv"].iloc[:5].tolist() == near((odds / (1 + odds)).tolist())


def test_under_four_studies_the_model_is_simpler():
    three = dm.meta_analysis(TELOMERASE[3:6], measures="headline")
    assert "simpler model" in three.cautions[1]
    alone = summary(TELOMERASE[3:6].assign(tp=0, fn=0))  # so the arms are fitted apart
    assert rows(three).loc["specificity", LIMITS].tolist() == near(
        alone.loc["specificity", LIMITS].tolist()
    )
    assert "no study has diseased" in alone.loc["sensitivity", "note"]
    one = summary(TELOMERASE[:1]).loc["sensitivity"]
    reach = stats.norm.ppf(0.975) * np.sqrt(1 / 25 + 1 / 8) * np.array([0, -1, 1])
    assert one[LIMITS].tolist() == near(special.expit(np.log(25 / 8) + reach).tolist())
    assert np.isnan(one["prediction_lower"])


def test_an_arm_without_errors_is_not_corrected():
    found = summary(TELOMERASE.assign(fn=0)).loc["sensitivity"]
    wilson = stats.binomtest(325, 325).proportion_ci(method="wilson")
    assert found[LIMITS].tolist() == near([1, wilson.low, 1])
    assert "right on every diseased subject" in found["note"]


@pytest.mark.slow
def test_every_source_gives_the_same(tmp_path):
    expected, path = summary(TELOMERASE), tmp_path / "revman.csv"
    export = TELOMERASE.set_axis(["Study ID", "TP", "FP", "FN", "TN"], axis=1)
    pd.concat([export, export[:1].assign(TP=0, FP=0, FN=0, TN=0)]).to_csv(
        path, sep=";", index=False
    )
    records = pd.concat(expand(*x[1:]).assign(study=x[0]) for x in TELOMERASE.to_numpy())
    tabulated = dm.tabulate("result ~ truth | study", records)
    for data in (path, pl.DataFrame(TELOMERASE.to_dict("list")), tabulated):
        pd.testing.assert_frame_equal(summary(data), expected, rtol=1e-6)
    done = run("meta-analysis", path, "-m", "headline", "--format", "csv")
    assert pd.read_csv(io.StringIO(done.stdout))["lower"].tolist() == near(
        expected["lower"].tolist()
    )
    assert "all four counts are 0: 'Ito'" in done.stderr
    with pytest.raises(dm.OptionError, match="never overwritten"):
        dm.meta_analysis(path, measures="recall").save(path)


@pytest.mark.slow
def test_it_prints_plots_and_saves(tmp_path):
    data = pd.read_csv(DATA / "meta_rotator_cuff.csv")[:12].assign(method=["<b>$x_", "b"] * 6)
    result = dm.meta_analysis(data, by="method", measures="headline")
    saved = presentable(result, tmp_path, ["forest", "sroc"])
    assert saved["results"][0]["method_group"] == "<b>$x_"
    assert [len(saved[x]) for x in ("studies", "homogeneity")] == [12, 4]
    assert "2 with an empty arm" in result.plot("sroc").texts[0].get_text()


def tabulation(formula, **options):
    return dm.tabulate(formula, dm.example("synthetic"), **options)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (TELOMERASE, {"measures": "ppv"}, "prevalence=0.1"),
        (TELOMERASE, {"measures": "prevalence", "prevalence": 0.1}, "does not pool"),
        (TELOMERASE, {"cluster": "study"}, "cluster applies to records"),
        (TELOMERASE, {"sheet": 1}, "applies to a file"),
        (TELOMERASE, {"method": "exact"}, "'t' or 'wald'"),
        (TELOMERASE.drop(columns="fn"), {}, "no column 'fn'"),
        (TELOMERASE.assign(fp=TELOMERASE.fp + 0.5), {}, "For 'Ito', fp is '1.5'"),
        (TELOMERASE.assign(tn=TELOMERASE.tn.shift()), {}, "For 'Ito', tn is a blank"),
        (TELOMERASE.assign(kind=[None, *"abababab", "a"]), {"by": "kind"}, "missing for 'Ito'"),
        (pd.concat([TELOMERASE, TELOMERASE.sum().to_frame().T]), {}, "a total and not a study"),
        ({"tp": [9, 0] * 3, "fn": [0, 9] * 3, "fp": 2, "tn": 7}, {}, "differ too much"),
        (tabulation("rapid + elisa ~ truth | site"), {}, "by='test'"),
        (tabulation("rapid ~ truth | site", cluster="patient"), {}, "made with cluster"),
        (tabulation("rapid ~ elisa | site", comparator=True), {}, "not a comparator"),
        (None, {}, "takes a frame or a file"),
    ],
)
def test_bad_input_is_explained(data, options, words):
    with pytest.raises(dm.DiagMeasuresError, match=words):
        dm.meta_analysis(data, **options)
