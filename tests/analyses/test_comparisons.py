from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import expand, g_mean, near, paired, reference, rows

import diagmeasures as dm

CASS = "exercise + chest_pain ~ angiography", dm.example("cass")


@pytest.mark.parametrize("study", reference("paired.json"))
def test_paired_reference(study):
    frame = rows(dm.compare_tests("a + b ~ truth", paired(study["diseased"], study["healthy"])))
    for name in ("sensitivity", "specificity", "ppv", "npv"):
        assert frame.loc[name, ["difference", "p_value"]].tolist() == pytest.approx(
            [study[name]["difference"], study[name]["p_value"]], rel=1e-5
        )
    for name in ("sensitivity", "specificity"):
        assert frame.loc[name, ["lower", "upper"]].tolist() == near(study[name]["interval"])


def test_likelihood_ratios_on_the_log_scale():
    frame = rows(dm.compare_tests(*CASS, method="delta")).loc[["lr_positive", "lr_negative"]]
    assert frame["z"].tolist() == near([-0.898025, 4.662817])
    assert frame["ratio"].tolist() == near([502 / 68 / (554 / 66), 106 / 195 / (54 / 197)])
    assert frame["ratio_upper"].tolist() == near(
        list(frame["ratio"] ** (1 + 1.959964 / np.array([-0.898025, 4.662817])))
    )


def test_the_exact_test():
    frame = rows(dm.compare_tests(*CASS, method="exact"))
    assert frame.loc["specificity", "p_value"] == near(stats.binomtest(46, 90).pvalue)
    assert (
        rows(dm.compare_tests("a + b ~ truth", paired([5, 3, 3, 1], [1, 2, 2, 9]), method="exact"))[
            "p_value"
        ].max()
        == 1
    )


def test_a_stranger_s_paired_error_against_simulation():
    counts = np.array([473, 29, 81, 25, 22, 46, 44, 151])
    s11, s10, s01, s00, r11, r10, r01, r00 = (
        np.random.default_rng(5).multinomial(871, counts / 871, 20_000).T
    )
    first = dm.Table(tp=s11 + s10, fn=s01 + s00, fp=r11 + r10, tn=r01 + r00)
    second = dm.Table(tp=s11 + s01, fn=s10 + s00, fp=r11 + r01, tn=r10 + r00)
    row = dm.compare_tests(*CASS, measures=g_mean).to_frame().iloc[0]
    assert row["difference"] / row["z"] == near(
        np.std(g_mean.estimate(first) - g_mean.estimate(second)), 0.02
    )


@pytest.mark.slow
def test_tests_that_always_agree():
    frame = rows(
        dm.compare_tests("a + b ~ truth", paired([30, 0, 0, 8], [6, 0, 0, 50]), measures="all")
    )
    assert (frame["p_value"] == 1).all()
    frame = frame.drop("prevalence")
    assert ((frame["lower"] < 0) & (frame["upper"] > 0)).all()


@pytest.mark.slow
def test_empty_joint_cells_stay_in_range_and_agree_with_the_test():
    for counts in np.random.default_rng(6).choice([0, 0, 2, 15], (25, 8)):
        if counts.sum():
            frame = dm.compare_tests(
                "a + b ~ truth",
                paired(counts[:4], counts[4:]),
                measures=["youden", "lr_positive", "sensitivity"],
            ).to_frame()
            assert (frame.loc[frame["difference"].isna(), "note"] != "").all()
            frame = frame[frame["difference"].notna()]
            widest = (
                frame["measure"]
                .map({"youden": 2, "sensitivity": 1, "lr_positive": np.inf})
                .astype(float)
            )
            assert np.all(
                np.diff(
                    np.arctan(
                        [-widest, frame["lower"], frame["difference"], frame["upper"], widest]
                    ),
                    axis=0,
                )
                >= -1e-12
            )
            assert (
                (frame["p_value"] < 0.05) == ((frame["lower"] > 0) | (frame["upper"] < 0))
            ).all()


def test_three_tests_use_shared_rows_and_holm():
    data = dm.example("synthetic")
    data.loc[:9, "elisa"] = None
    result = dm.compare_tests(
        "rapid + elisa + I(marker_a > 4) ~ truth", data, measures="sensitivity"
    )
    frame = result.to_frame()
    assert frame["n"].tolist() == [353, 363, 353]
    assert "n = 353" in str(result)
    ranked = frame.sort_values("p_value")
    assert ranked["p_adjusted"].tolist() == near(
        list(np.minimum(np.maximum.accumulate(ranked["p_value"].to_numpy() * [3, 2, 1]), 1))
    )


def sites(*tables):
    return pd.concat(
        expand(*counts).assign(site=name) for name, counts in zip("ABC", tables, strict=False)
    )


def test_groups_of_a_proportion():
    result = dm.compare_groups(
        "result ~ truth | site",
        sites([23, 1, 5, 9], [7, 1, 42, 9], [10, 1, 10, 9]),
        measures="sensitivity",
    )
    first = result.to_frame().iloc[0]
    assert (first["first"], first["second"]) == ("A", "B")
    # The same counts as the breast table's Youden index and LR+ in the reference intervals.
    assert first[["lower", "upper", "ratio_lower", "ratio_upper"]].tolist() == near(
        [0.47170784, 0.813520263, 2.9764393, 11.772323]
    )
    expected = stats.chi2_contingency([[23, 5], [7, 42], [10, 10]])
    assert result.homogeneity.loc[0, ["statistic", "df"]].tolist() == near([expected.statistic, 2])


def test_homogeneity_of_any_measure_nears_woolf_s_test_in_large_groups():
    tables = np.array([[2300, 700, 500, 4200], [2200, 760, 560, 4100], [1000, 330, 240, 2000]])
    logs, weights = (
        np.log(tables[:, 0] * tables[:, 3] / (tables[:, 1] * tables[:, 2])),
        1 / (1 / tables).sum(axis=1),
    )
    stranger = dm.define_measure(lambda t: np.cbrt(t.tp * t.tn / (t.fp * t.fn)), name="root")
    result = dm.compare_groups("result ~ truth | site", sites(*tables), measures=["dor", stranger])
    assert result.homogeneity["statistic"].tolist() == near(
        [weights @ (logs - np.average(logs, weights=weights)) ** 2] * 2, 0.01
    )


@pytest.mark.slow
def test_two_groups_give_one_p_value_either_way():
    for tables in product([[20, 0, 0, 30], [12, 9, 3, 40]], [[5, 30, 25, 10], [8, 2, 2, 5]]):
        frame = dm.compare_groups(
            "result ~ truth | site", sites(*tables), measures=["youden", "lr_positive", g_mean]
        ).to_frame()
        assert frame["p_value"].tolist() == pytest.approx(
            frame["p_homogeneity"].tolist(), rel=0.01, abs=1e-6
        )


def test_a_group_with_an_empty_class_does_not_stop_the_rest():
    result = dm.compare_groups(
        "result ~ truth | site", sites([23, 7, 5, 42], [0, 3, 0, 17], [10, 5, 10, 9])
    )
    youden = result.to_frame().query("measure == 'youden'")
    assert youden["p_value"].notna().tolist() == [False, True, False]
    assert youden["note"].iloc[0].startswith("B: Undefined: there are no diseased")
    assert result.homogeneity.set_index("measure").loc[
        ["youden", "specificity"], "df"
    ].tolist() == [1, 2]


def test_something_must_be_compared():
    with pytest.raises(dm.FormulaError, match="two or more tests"):
        dm.compare_tests("result ~ truth", expand(1, 1, 1, 1))
    with pytest.raises(dm.FormulaError, match="needs groups"):
        dm.compare_groups("result ~ truth", expand(1, 1, 1, 1))
    with pytest.raises(dm.DataError, match="from 2 to 100"):
        dm.compare_groups("result ~ truth | site", sites([1, 1, 1, 1]))


def test_a_prevalence_that_the_design_fixed_is_not_compared():
    data = "result ~ truth | site", sites([10, 1, 2, 10], [20, 3, 14, 20])
    assert "prevalence" not in rows(dm.compare_groups(*data, design="case-control")).index
    row = dm.compare_groups(*data, design="case-control", measures="prevalence").to_frame().iloc[0]
    assert np.isnan(row["p_value"])
    assert "Fixed by the design" in row["note"]


def test_a_group_s_interval_without_width_is_noted():
    data = sites([10, 0, 0, 10], [20, 3, 4, 20])
    assert "A: The wald interval has no width" in str(
        dm.compare_groups("result ~ truth | site", data, measures="recall", method="wald")
    )


def test_two_infinite_values_count_as_equal():
    data = sites([10, 1, 2, 10], [5, 20, 20, 5])
    row = (
        dm.compare_groups("result ~ truth | site", data, measures="number_needed_to_diagnose")
        .to_frame()
        .iloc[0]
    )
    assert row["p_value"] == near(
        stats.chi2_contingency([[10, 1], [2, 10]], correction=False).pvalue, 0.25
    )


def test_the_general_interval_covers_when_tests_nearly_always_agree():
    first_only = np.arange(12)
    frames = [paired([80, b, 0, 20 - b], [5, 3, 3, 89]).assign(study=b) for b in first_only]
    found = dm.compare_tests(
        "a + b ~ truth | study", pd.concat(frames), measures="recall", method="delta"
    ).to_frame()
    for truth in np.linspace(0.005, 0.04, 30):
        covered = (found["lower"] <= truth) & (truth <= found["upper"])
        assert stats.binom.pmf(first_only, 100, truth)[covered].sum() > 0.92


@pytest.mark.slow
def test_percent_agreement_is_compared_as_sensitivity_and_specificity_are():
    data, columns = paired([80, 1, 0, 19], [5, 7, 3, 85]), ["lower", "upper", "p_value", "method"]
    agreement = dm.compare_tests("a + b ~ truth", data, comparator=True).to_frame()
    assert agreement[columns][:2].equals(
        dm.compare_tests("a + b ~ truth", data).to_frame()[columns][:2]
    )


def test_an_option_of_another_analysis_is_named_as_such():
    with pytest.raises(dm.OptionError, match="Only other analyses"):
        dm.compare_tests("a + b ~ truth", paired([1] * 4, [1] * 4), null=0.5)
