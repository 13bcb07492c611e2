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


def test_from_the_command(tmp_path):
    PAIRED.to_csv(path := tmp_path / "paired.csv", index=False)
    printed = run("compare-tests", "a + b ~ truth", path, "--margin", "sensitivity=0.15").stdout
    assert "p = 0.053" in " ".join(printed.split())
