"""Measures that are monotone in each other share a p-value, and a tiny group proves little."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import expand, g_mean, near, paired, registry_restored, rows

import diagmeasures as dm

PAIRED = paired([30, 4, 6, 10], [5, 9, 2, 60])
SITES = pd.concat([expand(40, 9, 12, 70).assign(site="x"), expand(30, 20, 15, 60).assign(site="y")])


@dm.define_measure()
def cubed_youden(table):
    """A third party's monotone function of a shipped measure."""
    return (table.sensitivity + table.specificity - 1) ** 3


def p_values(measures, **options):
    return rows(dm.compare_tests("a + b ~ truth", PAIRED, measures=measures, **options))["p_value"]


def test_yule_s_q_takes_the_odds_ratio_s_p_value():
    assert p_values("yule_q").iloc[0] == near(p_values("dor").iloc[0])
    assert p_values("yule_q", method="delta").iloc[0] == near(0.0402, 0.002)


@pytest.mark.parametrize("prevalence", [0.001, 0.1, 0.4])
def test_at_a_given_prevalence_ppv_is_tested_as_the_likelihood_ratio(prevalence):
    assert p_values("ppv", prevalence=prevalence).iloc[0] == near(p_values("lr_positive").iloc[0])


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"prevalence": 0.1}, {"cluster": "id"}], ids=str)
@pytest.mark.parametrize("pair", [["dor", "yule_q"], ["f1", "jaccard"], ["youden", cubed_youden]])
def test_in_both_comparisons(pair, options):
    for analysis, formula, data in (
        (dm.compare_tests, "a + b ~ truth", PAIRED),
        (dm.compare_groups, "result ~ truth | site", SITES),
    ):
        data = data.assign(id=np.arange(len(data)) % 50)
        found = analysis(formula, data, measures=pair, **options).to_frame()
        assert found["p_value"][0] == near(found["p_value"][1], 1e-3)
        excluded = (found["lower"] > 0) | (found["upper"] < 0)
        assert (excluded == (found["p_value"] < 0.05)).all()


def test_a_tiny_group_gets_fisher_s_test():
    groups = {"A": (99, 1), "B": (98, 2), "C": (100, 0), "D": (2, 1)}
    data = pd.concat(expand(tp, 0, fn, 0).assign(site=name) for name, (tp, fn) in groups.items())
    result = dm.compare_groups("result ~ truth | site", data, measures="sensitivity")
    assert result.homogeneity["p_value"][0] == near(0.03049786)  # R's fisher.test
    for row in result.to_frame().itertuples():
        expected = stats.fisher_exact([groups[row.first], groups[row.second]]).pvalue
        assert row.p_value == near(expected)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["youden", "lr_negative", "dor", "mcc", g_mean])
def test_one_error_in_a_tiny_group_is_weak_evidence_for_any_measure(measure):
    data = pd.concat(
        [expand(99, 10, 1, 90).assign(site="A"), expand(2, 10, 1, 90).assign(site="D")]
    )
    result = dm.compare_groups("result ~ truth | site", data, measures=measure, prevalence=0.3)
    assert result.to_frame()["p_value"][0] > 0.005  # Pearson's chi-square gives 0.00007
    assert result.homogeneity["p_value"][0] > 0.005


@dm.define_measure(bounds=(0, 1))
def product(table):
    """A monotone function of `g_mean`, which is no shipped measure."""
    return table.sensitivity * table.specificity


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"cluster": "id"}], ids=str)
def test_a_measure_s_numbers_depend_on_no_other_that_is_chosen_or_installed(options):
    def numbers(measures):
        tests, groups = (x.assign(id=np.arange(len(x)) % 50) for x in (PAIRED, SITES))
        results = (
            dm.compare_tests("a + b ~ truth", tests, measures=measures, **options),
            dm.compare_groups("result ~ truth | site", groups, measures=measures, **options),
        )
        return [rows(x).loc["g_mean", ["lower", "upper", "p_value"]].tolist() for x in results]

    alone = numbers([g_mean])
    assert numbers([product, g_mean]) == alone
    with registry_restored():
        dm.register(product)
        assert numbers([g_mean]) == alone
