"""Non-inferiority, and one-sided comparisons."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import expand, g_mean, near, paired, run

import diagmeasures as dm

PAIRED = paired([30, 4, 6, 10], [5, 9, 2, 60])
SPARSE = paired([25, 3, 0, 6], [4, 0, 5, 50])
SITES = pd.concat([expand(40, 9, 12, 70).assign(site="x"), expand(30, 20, 15, 60).assign(site="y")])
COMPARISONS = [
    (dm.compare_tests, "a + b ~ truth", PAIRED),
    (dm.compare_tests, "b + a ~ truth", SPARSE),
    (dm.compare_groups, "result ~ truth | site", SITES),
]


def first_row(analysis, formula, data, **options):
    return analysis(formula, data, **options).to_frame().iloc[0]


def test_tango_s_test():
    result = dm.compare_tests("a + b ~ truth", PAIRED, measures="sensitivity", margin=0.15)
    assert result.to_frame()["p_noninferior"][0] == near(0.0527, 1e-3)
    assert "a is not shown to be non-inferior to b" in " ".join(str(result).split())
    wider = dm.compare_tests("a + b ~ truth", PAIRED, measures="sensitivity", margin=0.2)
    assert "a is non-inferior to b" in " ".join(str(wider).split())


@pytest.mark.slow
@pytest.mark.parametrize("design", [{}, {"cluster": "id"}], ids=str)
@pytest.mark.parametrize(("analysis", "formula", "data"), COMPARISONS)
@pytest.mark.parametrize(
    ("measure", "limit"),
    [
        ("recall", "lower"),
        ("false_negative_rate", "upper"),
        ("lr_negative", "upper"),
        ("f1", "lower"),
        (g_mean, "lower"),
    ],
)
def test_the_p_value_agrees_with_the_interval(measure, limit, analysis, formula, data, design):
    data, options = data.assign(id=np.arange(len(data)) % 50), {"measures": measure, **design}
    p = first_row(analysis, formula, data, margin=0.08, **options)["p_noninferior"]
    row = first_row(analysis, formula, data, level=abs(1 - 2 * p), **options)
    edge = limit if p < 0.5 else {"lower": "upper", "upper": "lower"}[limit]
    assert row[edge] == near(-0.08 if limit == "lower" else 0.08, 2e-3)


def test_a_dict_gives_each_measure_its_own_and_a_number_skips_those_with_no_direction():
    measures = ["sensitivity", "specificity", "apparent_prevalence"]
    for margin, expected in (
        ({"specificity": 0.1}, [np.nan, 0.1, np.nan]),
        (0.2, [0.2, 0.2, np.nan]),
    ):
        found = dm.compare_tests(
            "a + b ~ truth", PAIRED, measures=measures, margin=margin
        ).to_frame()
        assert found["margin"].tolist() == near(expected)
        assert found["p_noninferior"].isna().tolist() == np.isnan(expected).tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"margin": 10}, "write 0.1"),
        ({"margin": 0}, "more than 0"),
        ({"margin": -0.1}, "between 0 and 1"),
        ({"margin": {"mcc": 0.1}}, "not among the chosen"),
        ({"margin": 0.1, "measures": "apparent_prevalence"}, "has no side"),
        ({"alternative": "bigger"}, "alternative must be"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(dm.OptionError, match=message):
        dm.compare_tests("a + b ~ truth", PAIRED, **{"measures": "sensitivity"} | options)


@pytest.mark.parametrize("side", ["greater", "less"])
def test_one_sided_tests(side):
    other = {"greater": "less", "less": "greater"}[side]
    call = (dm.compare_tests, "a + b ~ truth", PAIRED)
    z = (4 - 6) / 10**0.5
    found = first_row(*call, measures="recall", alternative=side)
    assert found["p_value"] == near(stats.norm.sf(z if side == "greater" else -z))
    found = first_row(*call, measures="recall", alternative=side, method="exact")
    assert found["p_value"] == near(stats.binomtest(4, 10, alternative=side).pvalue)
    tiny = pd.concat([expand(9, 0, 1, 0).assign(site="x"), expand(3, 0, 4, 0).assign(site="y")])
    for measure, expected in (("recall", side), ("false_negative_rate", other)):
        found = first_row(
            dm.compare_groups, "result ~ truth | site", tiny, measures=measure, alternative=side
        )
        assert found["p_value"] == near(stats.fisher_exact([[9, 1], [3, 4]], expected).pvalue)


@pytest.mark.slow
def test_from_the_command(tmp_path):
    PAIRED.to_csv(path := tmp_path / "paired.csv", index=False)
    printed = run("compare-tests", "a + b ~ truth", path, "--margin", "sensitivity=0.15").stdout
    assert "p = 0.053" in " ".join(printed.split())


DESIGNS = [{}, {"cluster": "id"}, {"weights": "w"}, {"cluster": "id", "weights": "w"}]
CLAIMED = [
    "sensitivity",
    "false_positive_rate",
    "npv",
    "lr_positive",
    "dor",
    "youden",
    "f1",
    g_mean,
]


def random_study(seed):
    """In every other one, b calls positive all that a does."""
    random = np.random.default_rng(seed)
    size = random.choice([60, 200, 900])
    truth, unit = random.random(size) < 0.4, random.integers(0, random.choice([8, 40]), size)
    first, second = (
        random.standard_normal((2, size)) + random.normal(0, 0.5, 40)[unit] + 2.5 * truth
    )
    columns = {"a": first > 1.5, "b": (first if seed % 2 else second) > 1.2, "truth": truth}
    weights = random.lognormal(0, 0.7, size)
    return pd.DataFrame(columns | {"id": unit, "w": weights, "site": random.integers(0, 2, size)})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("design", DESIGNS, ids=str)
@pytest.mark.parametrize(
    ("analysis", "formula"),
    [(dm.compare_tests, "a + b ~ truth"), (dm.compare_groups, "a ~ truth | site")],
)
def test_limits_p_and_verdict_agree_and_p_falls_as_the_margin_widens(
    analysis, formula, design, seed
):
    data, p_values = random_study(10 * DESIGNS.index(design) + seed), []
    for margin in (0.002, 0.05, 0.15, 0.5):
        result = analysis(formula, data, measures=CLAIMED, margin=margin, **design)
        frame = result.to_frame()
        lower_is_better = frame["measure"] == "false_positive_rate"
        is_cleared = np.where(lower_is_better, frame["upper"] < margin, frame["lower"] > -margin)
        assert (frame["p_noninferior"] < 0.025).tolist() == is_cleared.tolist()
        assert " ".join(str(result).split()).count(" is non-inferior to") == is_cleared.sum()
        p_values.append(frame["p_noninferior"][frame["lower"].notna()])
    assert np.all(np.diff(p_values, axis=0) <= 1e-9)


@pytest.mark.slow
def test_non_inferiority_in_npv_and_lr_is_seldom_declared_wrongly():
    """The first test is worse by exactly the margin. Wald's limits err 4% of the time."""
    random, studies = np.random.default_rng(0), 4000
    chances = np.append(
        0.3 * np.array([0.84, 0.01, 0.11, 0.04]), 0.7 * np.array([0.19, 0.11, 0.11, 0.59])
    )
    counts = random.multinomial(300, chances, studies)
    data = pd.concat([paired([1] * 4, [1] * 4)] * studies)
    data = data.assign(n=counts.ravel(), study=np.repeat(range(studies), 8))
    frame = dm.compare_tests(
        "a + b ~ truth | study", data, counts="n", measures=["npv", "lr_positive"]
    ).to_frame()
    truth = {"npv": 0.49 / 0.535 - 0.49 / 0.505, "lr_positive": (0.85 - 0.95) / 0.3}
    is_wrong = frame["lower"] > frame["measure"].map(truth)
    assert is_wrong.groupby(frame["measure"]).mean().between(0.012, 0.033).all()


@pytest.mark.slow
@pytest.mark.parametrize("design", [{}, {"cluster": "id"}], ids=str)
@pytest.mark.parametrize(("analysis", "formula", "data"), COMPARISONS)
@pytest.mark.parametrize(
    ("measure", "boundary"), [("recall", 0.9), ("lr_positive", 0.9), ("lr_negative", 1 / 0.9)]
)
def test_a_margin_on_the_ratio(measure, boundary, analysis, formula, data, design):
    data, options = data.assign(id=np.arange(len(data)) % 50), {"measures": measure, **design}
    claim = first_row(analysis, formula, data, ratio_margin=0.9, **options)
    assert claim["ratio_margin"] == near(boundary)
    row = first_row(analysis, formula, data, level=abs(1 - 2 * claim["p_noninferior"]), **options)
    assert row["ratio_lower" if row["ratio"] > boundary else "ratio_upper"] == near(boundary, 2e-3)
    assert (claim["p_noninferior"] < 0.5) == ((row["ratio"] > boundary) == (boundary < 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ratio_margin": 1.1}, "between 0 and 1"),
        ({"ratio_margin": 0.9, "margin": 0.1}, "both margin and ratio_margin"),
        ({"ratio_margin": 0.9, "measures": "youden"}, "no ratio"),
    ],
)
def test_refusals_of_a_margin_on_the_ratio(options, message):
    with pytest.raises(dm.OptionError, match=message):
        dm.compare_tests("a + b ~ truth", PAIRED, **{"measures": "sensitivity"} | options)


@pytest.mark.slow
def test_one_margin_for_all_is_noted_where_it_falls_on_a_ratio():
    frame = dm.compare_tests("a + b ~ truth", PAIRED, margin=0.05).to_frame().set_index("measure")
    assert "ratio_margin" in frame.loc["lr_positive", "note"]
    assert "ratio_margin" not in frame.loc["sensitivity", "note"]


def test_a_margin_on_the_ratio_from_the_command(tmp_path):
    PAIRED.to_csv(path := tmp_path / "paired.csv", index=False)
    printed = run(
        "compare-tests", "a + b ~ truth", path, "-m", "recall", "--ratio-margin", 0.7
    ).stdout
    assert "margin of 0.700 on the ratio: a is non-inferior to b" in " ".join(printed.split())


def test_a_ratio_of_a_tenth_is_warned_of():
    with pytest.warns(dm.DiagMeasuresWarning, match="ratio_margin=0.9"):
        row = first_row(*COMPARISONS[0], measures="recall", ratio_margin=0.1)
    assert "less than half as good" in row["note"]


def test_an_undefined_ratio_has_no_limits():
    data = paired([50, 0, 0, 0], [5, 3, 4, 100])
    measures = ["false_negative_rate", "lr_negative"]
    frame = dm.compare_tests("a + b ~ truth", data, measures=measures, ratio_margin=0.9).to_frame()
    assert frame[["ratio", "ratio_lower", "ratio_upper", "p_noninferior"]].isna().all(axis=None)
