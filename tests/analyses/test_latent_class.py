import io
import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import DATA, ROOT, g_mean, near, presentable, reference, run

import diagmeasures as dm
from diagmeasures.records.formula.parsing import parse
from diagmeasures.records.options import Options
from diagmeasures.records.recode.classify import load

ANSWERS = reference("latent.json")
DENTISTS = " + ".join(f"dentist{i}" for i in range(1, 6))
LESIONS = dm.example("synthetic")
LIMITS = ["estimate", "lower", "upper"]
SE, SP = np.array([0.9, 0.8, 0.7]), np.array([0.8, 0.9, 0.95])


def expected_counts(prevalence=0.3, subjects=10**6, tests=3):
    """Whole numbers, since the rates are round."""
    patterns = np.array(list(product((0, 1), repeat=tests)))
    ill, well = (np.where(patterns, p[:tests], 1 - p[:tests]).prod(axis=1) for p in (SE, 1 - SP))
    counts = np.round(subjects * (prevalence * ill + (1 - prevalence) * well))
    return pd.DataFrame(patterns, columns=list("abc")[:tests]).assign(n=counts)


def assert_as_published(result, answers):
    found = [
        *answers["sensitivity"].values(),
        *answers["specificity"].values(),
        *answers["prevalence"],
    ]
    limits = [[x["est"], x["profile_lower"], x["profile_upper"]] for x in found]
    frame, fit = result.to_frame(), result.fit.iloc[0]
    assert frame[LIMITS].to_numpy() == near(np.array(limits))
    assert frame["note"].str.contains("boundary").tolist() == [x["boundary"] for x in found]
    columns = {
        "log_likelihood": "loglik",
        "df": "df",
        "aic": "aic",
        "bic": "bic",
        "statistic": "g2",
    }
    assert fit[list(columns)].tolist() == pytest.approx(
        [answers[x] for x in columns.values()], 1e-5, 1e-7
    )


@pytest.mark.slow
def test_profile_limits_on_a_boundary_from_a_file():
    result = dm.latent_class(
        "test1 + test2 + test3 + test4", DATA / "latent_hiv.csv", counts="count"
    )
    assert_as_published(result, ANSWERS["hiv"]["independence"])
    assert result.fit["p_value"][0] == near(0.0125849)


@pytest.mark.slow
def test_a_poor_fit_is_reported_with_its_pairs():
    data = dm.example("dentistry")
    result, answers = dm.latent_class(DENTISTS, data), ANSWERS["dentistry"]["independence"]
    assert_as_published(result, answers)
    assert "fits poorly" in result.cautions[-1]
    worst = result.pairs.iloc[0]
    assert worst["observed"] == near(
        (data == "positive").corr().loc[worst["first"], worst["second"]]
    )
    p = answers["prevalence"][0]["est"]
    se, sp = (
        np.array([answers[x][worst[k]]["est"] for k in ("first", "second")])
        for x in ("sensitivity", "specificity")
    )
    positive = p * se + (1 - p) * (1 - sp)
    implied = p * (1 - p) * np.prod((se + sp - 1) / np.sqrt(positive * (1 - positive)))
    assert worst["expected"] == near(implied, 1e-4)
    assert result.pairs["residual"].abs().is_monotonic_decreasing


def test_two_tests_in_two_populations():
    folder = ROOT.parent / "shared" / "reference"
    if not folder.exists():
        pytest.skip("needs ../shared/reference")
    answers = json.loads((folder / "latent.json").read_text())["hui_walter"]
    path = folder / "studies" / answers["file"]
    result = dm.latent_class("mantoux + tine | population", path, counts="count")
    assert_as_published(result, answers["independence"])


@pytest.mark.slow
def test_the_random_effect_is_that_of_qu_tan_and_kutner():
    answers = ANSWERS["dentistry"]["random_effect_common_loading"]
    result = dm.latent_class(
        DENTISTS, dm.example("dentistry"), dependence="random-effect", measures="sensitivity"
    )
    expected = [x["est"] for x in answers["sensitivity"].values()]
    assert result.to_frame()["estimate"].tolist() == near(expected)
    found = result.fit.loc[0, ["log_likelihood", "statistic", "df", "loading"]].tolist()
    assert found == near([answers["loglik"], answers["g2"], answers["df"], *answers["loadings"]])


@pytest.mark.slow
def test_any_measure_in_each_population():
    data = pd.concat(
        [expected_counts(p, tests=2).assign(site=x) for x, p in {"x": 0.1, "y": 0.5}.items()]
    )
    measures = [g_mean, "ppv", "lr_positive"]
    frame = dm.latent_class("a + b | site", data, counts="n", measures=measures).to_frame()
    ratios = SE[:2] / (1 - SP[:2])
    odds = np.outer(ratios, [1 / 9, 1]).ravel()
    assert frame["estimate"].tolist() == near([*np.sqrt(SE * SP)[:2], *odds / (1 + odds), *ratios])
    assert frame["site"].tolist() == [None, None, "x", "y", "x", "y", None, None]
    given = dm.latent_class("a + b | site", data, counts="n", measures="ppv", prevalence=0.5)
    limits = frame[LIMITS].to_numpy()[-2:]
    assert given.to_frame()[LIMITS].to_numpy() == near(limits / (1 + limits))


@pytest.mark.slow
def test_subjects_with_missing_results_are_used():
    """The third test is skipped for half of those negative on both others. Leaving them out
    would raise the prevalence from 30% to 40%."""
    full = expected_counts()
    skipped = full[full.a + full.b == 0].assign(n=lambda x: x.n / 2)
    nothing = pd.DataFrame({"a": [None], "n": [7]})
    data = pd.concat([full[full.a + full.b > 0], skipped, skipped.assign(c="invalid"), nothing])
    result = dm.latent_class("a + b + c", data, counts="n")
    assert result.to_frame()["estimate"].tolist() == near([*SE, *SP, 0.3])
    assert result.fit["statistic"][0] == pytest.approx(0, abs=1e-3)
    assert result.pairs["residual"].abs().max() < 1e-5
    assert result.cautions[-1].endswith("(255,000 lack some results), 7 without a result")


def test_records_without_a_reference_have_no_truth():
    records = load(parse("rapid + elisa", has_reference=False), LESIONS, Options())
    assert records.formula.reference is None
    assert not records.has_reference
    with pytest.raises(RuntimeError, match="no reference"):
        _ = records.truth


def test_no_usable_row_is_not_blamed_on_a_reference():
    with pytest.raises(dm.DataError, match="2 have a missing result and 1 are equivocal"):
        dm.latent_class("a + b + c", pd.DataFrame(dict.fromkeys("abc", ("", "NA", "invalid"))))


@pytest.mark.slow
def test_the_labels_orient_the_classes():
    data = expected_counts()
    turned = dm.latent_class("a + b + c", data, counts="n", positive=0, seed=3).to_frame()
    assert turned["estimate"].tolist() == near([*SP, *SE, 0.7])
    one = dm.latent_class("a + b + I(c == 0)", data, counts="n", measures="prevalence")
    assert "'I(c == 0)' runs against the other tests" in one.cautions[-1]


@pytest.mark.slow
def test_limits_span_every_mode():
    """Each limit is checked by EM from many starts, with the rate held just inside and outside."""
    patterns = np.array(list(product((0, 1), repeat=3)))
    counts = np.array([20, 6, 5, 3, 4, 1, 2, 4])
    data = pd.DataFrame(patterns, columns=list("abc")).assign(n=counts)
    result = dm.latent_class("a + b + c", data, counts="n")

    def deviance(place, value):
        rates = np.random.default_rng(0).uniform(0.01, 0.99, (40, 7, 1))
        for _ in range(150):
            rates[:, place] = value
            se, sp, p = rates[:, :3], rates[:, 3:6], rates[:, 6]
            ill = p * np.where(patterns.T, se, 1 - se).prod(axis=1)
            well = (1 - p) * np.where(patterns.T, 1 - sp, sp).prod(axis=1)
            a, b = (counts * x / (ill + well) for x in (ill, well))
            sizes = a.sum(axis=1, keepdims=True), b.sum(axis=1, keepdims=True)
            new = [a @ patterns / sizes[0], b @ (1 - patterns) / sizes[1], sizes[0] / counts.sum()]
            rates = np.hstack(new)[..., None]
        heights = (np.log(ill + well) @ counts)[(se + sp - 1).sum(axis=(1, 2)) > 0]
        return 2 * (result.fit["log_likelihood"][0] - heights.max(initial=-np.inf))

    checked = 0
    for place, row in result.to_frame().iterrows():
        for value in (row["lower"] - 0.01, row["upper"] + 0.01, 0.002, 0.998):
            if 0 < value < 1 and not row["lower"] <= value <= row["upper"]:
                assert deviance(place, value) > 3.84
                checked += 1
    assert checked > 8
    assert deviance(3, result.to_frame()["lower"][3] + 0.01) < 3.85


@pytest.mark.slow
def test_copies_within_a_cluster_add_nothing():
    subjects = LESIONS.assign(id=range(len(LESIONS)), w=7.0)
    formula, level = (
        "rapid + elisa + truth",
        2 * stats.t.cdf(1.959964 * (362 / 363) ** 0.5, 362) - 1,
    )
    plain = dm.latent_class(formula, subjects).to_frame()[LIMITS].to_numpy()
    copied = dm.latent_class(
        formula, pd.concat([subjects] * 3), cluster="id", weights="w", level=level
    )
    assert copied.to_frame()[LIMITS].to_numpy() == near(plain, 1e-4)


@pytest.mark.slow
def test_it_prints_plots_and_saves(tmp_path):
    data = LESIONS.rename(columns={"rapid": "<b>$x_"})
    result = dm.latent_class(
        "`<b>$x_` + elisa + {marker_a > 4} | site", data, measures="prevalence"
    )
    saved = presentable(result, tmp_path, ["forest", "pairs"])
    assert (saved["fit"][0]["df"], len(saved["pairs"])) == (3 * 7 - 9, 3)
    assert "issing reference" not in (tmp_path / "report.md").read_text()


@pytest.mark.slow
def test_the_command():
    flags = ["--example", "synthetic", "--positive", "truth=present", "--format", "csv"]
    done = run("latent-class", "rapid + elisa + truth", *flags)
    expected = dm.latent_class("rapid + elisa + truth", LESIONS).to_frame()
    assert pd.read_csv(io.StringIO(done.stdout))["upper"].tolist() == near(
        expected["upper"].tolist()
    )
    assert "err independently" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("rapid + elisa", {}, "three tests, or two tests in two populations"),
        ("rapid + elisa + truth", {"dependence": "random-effect"}, "needs four tests"),
        ("rapid + elisa | copy", {}, "prevalences really differ"),
        ("rapid + early + late", {}, "done together"),
        ("rapid + elisa + I(marker_a > 0)", {}, "must be positive for some"),
        ("rapid + elisa ~ truth", {}, "has no reference"),
        ("rapid + elisa +", {}, "column is missing"),
        ("rapid + rapid + elisa", {}, "appears twice"),
        ("rapid + elisa + print(1)", {}, "never runs code"),
        ("rapid + elisa | site | copy", {}, "Join grouping columns"),
        ("rapid + elisa + truth", {"verification": "partial"}, "does not support verification"),
        ("rapid + elisa + truth", {"equivocal_as": "wrong"}, "needs a reference"),
        ("rapid + elisa + truth", {"dependence": "random"}, "random-effect"),
    ],
)
def test_bad_input_is_explained(formula, options, words):
    data = pd.concat(
        [LESIONS.assign(copy=1, early=LESIONS.elisa), LESIONS.assign(copy=2, late=LESIONS.truth)]
    )
    with pytest.raises(dm.DiagMeasuresError, match=words):
        dm.latent_class(formula, data, **options)


def drawn(seed, subjects, sensitivities, specificities):
    random = np.random.default_rng(seed)
    chances = np.where(random.random((subjects, 1)) < 0.5, sensitivities, 1 - specificities)
    return pd.DataFrame(random.random(chances.shape) < chances, columns=list("abcdefg"))


@pytest.mark.slow
def test_a_dependent_pair_is_named_where_the_overall_test_is_blind():
    sensitivities = np.array([0.98, 0.98, 0.76, 0.54, 0.98, 0.42, 0.99])
    specificities = np.array([0.88, 0.65, 0.99, 0.99, 0.7, 0.99, 0.88])
    data, formula = drawn(0, 120, sensitivities, specificities), " + ".join("abcdefg")
    sound = dm.latent_class(formula, data, measures="prevalence")
    assert not any("biased" in x for x in sound.cautions)
    data["e"] = data["e"].where(data.index % 3 == 0, data["b"])  # mostly copied from b
    result = dm.latent_class(formula, data, measures="prevalence")
    assert result.fit["p_value"][0] > 0.5
    assert any("'b' and 'e' err together" in x for x in result.cautions)


def test_a_pair_s_score_test_is_near_the_likelihood_ratio_test_of_its_one_parameter():
    # Exact counts, but for a small covariance of a and b among the diseased and the healthy.
    rates = np.array([[0.9, 0.8, 0.7, 0.85, 0.8], [0.1, 0.2, 0.15, 0.1, 0.1]])
    patterns = np.array(list(product((0, 1), repeat=5)))
    chances = np.where(patterns, rates[:, None], 1 - rates[:, None]).prod(axis=2)
    chances *= np.exp(0.1 * (patterns - rates[:, None])[..., :2].prod(axis=2))
    counts = np.round(4e5 * chances[0] + 6e5 * chances[1])
    data = pd.DataFrame(patterns, columns=list("abcde")).assign(n=counts)
    result = dm.latent_class("a + b + c + d + e", data, counts="n", measures="prevalence")
    pair = result.pairs.sort_values("p_adjusted").iloc[0]
    assert (pair["first"], pair["second"]) == ("a", "b")
    z = stats.norm.isf(pair["p_adjusted"] / 10)
    assert z**2 == pytest.approx(result.fit["statistic"][0], rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("I(marker_a > 3) + I(marker_a > 6) + elisa", "both come from 'marker_a'"),
        ("I(marker_a > 3) + I(marker_a / marker_b > 0.1) + elisa", "both come from 'marker_a'"),
        ("rapid + copy + elisa", "'rapid' and 'copy' never disagree"),
    ],
)
def test_tests_that_repeat_each_other_are_named(formula, words):
    result = dm.latent_class(formula, LESIONS.assign(copy=LESIONS["rapid"]), measures="prevalence")
    assert any(words in x for x in result.cautions)
    assert result.pairs["p_adjusted"].isna().all()
