"""Populations whose true rates are known, of which only a part was verified."""

import io

import numpy as np
import pandas as pd
import pytest
from support import cells, g_mean, near, run

import diagmeasures as dm

PARTIAL = {"counts": "n", "verification": "partial"}


def frame(text):
    return pd.read_csv(io.StringIO("\n".join(text.split())))


# Sensitivity is 80% at both sites. At screening, a tenth of the negatives were verified.
SITES = frame("""site,result,truth,n
    clinic,1,1,400 clinic,1,0,50 clinic,0,1,100 clinic,0,0,450
    screening,1,1,80 screening,1,0,990 screening,0,1,2 screening,0,0,891 screening,0,,8037""")
# Sensitivities of 60% and 90%. A quarter of those negative on both were verified.
TWO_TESTS = frame("""a,b,truth,n
    1,1,1,108 1,1,0,50 1,0,1,12 1,0,0,450 0,1,1,72 0,1,0,950 0,0,1,2 0,0,0,2138 0,0,,6420""")
# 70 of 100 cases have grade 3. A tenth of grade 1 were verified.
GRADES = frame("grade,truth,n 3,1,70 3,0,100 2,1,20 2,0,100 1,1,1 1,0,180 1,,1629")
INDETERMINATE = frame("""result,truth,n
    pos,pos,40 pos,neg,45 pos,indeterminate,85 neg,pos,2 neg,neg,81 neg,,747""")


def estimates(result, measure="sensitivity"):
    found = result.to_frame()
    return found.loc[found["measure"] == measure, "estimate"].tolist()


@pytest.mark.slow
def test_groups_are_corrected_and_then_pooled():
    result = dm.evaluate("result ~ truth | site", SITES, **PARTIAL)
    assert estimates(result) == near([0.8, 0.8])
    assert estimates(result.overall) == near([0.8])
    assert cells(result.overall) == near([480, 1040, 120, 9360])
    given = dm.evaluate("result ~ truth", SITES, verification_given="site", **PARTIAL)
    pooled, named = result.overall["sensitivity"], given["sensitivity"]
    assert [pooled.std_error, pooled.lower] == near([named.std_error, named.lower])


@pytest.mark.slow
def test_every_test_of_the_formula_counts():
    result = dm.evaluate("a + b ~ truth", TWO_TESTS, **PARTIAL)
    assert estimates(result) == near([0.6, 0.9])
    assert estimates(result, "prevalence") == near([200 / 10202] * 2)
    compared = dm.compare_tests("a + b ~ truth", TWO_TESTS, measures="recall", **PARTIAL)
    assert compared.to_frame()["difference"][0] == near(-0.3)
    alone = dm.tabulate("a ~ truth", TWO_TESTS, verification_given=["b"], **PARTIAL)
    assert cells(alone) == near([120, 500, 80, 9502])


def test_the_parts_of_a_combination_count():
    result = dm.evaluate("I(a & b) ~ truth", TWO_TESTS, **PARTIAL)
    assert result["sensitivity"].estimate == near(108 / 200)


def test_grades_are_corrected_and_then_cut():
    result = dm.evaluate("I(grade >= 3) ~ truth", GRADES, **PARTIAL)
    assert result["sensitivity"].estimate == near(0.7)


def test_a_corrected_curve_is_that_of_the_whole_population():
    whole = frame("grade,truth,n 3,1,70 3,0,100 2,1,20 2,0,100 1,1,10 1,0,1800")
    corrected = dm.roc("grade ~ truth", GRADES, **PARTIAL)
    known = dm.roc("grade ~ truth", whole, counts="n")
    pd.testing.assert_frame_equal(corrected.curve(), known.curve())
    assert corrected.to_frame()["auc"][0] == near(known.to_frame()["auc"][0])
    assert corrected.to_frame()["std_error"][0] > 2 * known.to_frame()["std_error"][0]


def test_an_equivocal_reference_is_unverified():
    result = dm.evaluate("result ~ truth", INDETERMINATE, **PARTIAL)
    assert result["sensitivity"].estimate == near(0.8)


def test_a_marker_of_many_values_counts_by_its_result():
    rows = SITES.loc[SITES.index.repeat(SITES["n"])].query("site == 'screening'")
    rows = rows.assign(marker=rows["result"] + np.random.default_rng(0).uniform(0, 0.9, len(rows)))
    result = dm.evaluate("I(marker >= 1) ~ truth", rows, verification="partial")
    assert result["sensitivity"].estimate == near(0.8)
    with pytest.raises(dm.OptionError, match="verification_given"):
        dm.roc("marker ~ truth", rows, verification="partial")


def test_a_standard_error_is_that_of_the_delta_method_on_all_the_counts():
    def statistic(n):
        both, first, second, neither = n[0], n[2], n[4], n[6] * n[6:].sum() / n[6:8].sum()
        return (first - second) / (both + first + second + neither)

    n = TWO_TESTS["n"].to_numpy(float)
    slopes = np.array([statistic(n + 1e-20j * unit).imag / 1e-20 for unit in np.eye(len(n))])
    row = dm.compare_tests("a + b ~ truth", TWO_TESTS, measures="recall", **PARTIAL).to_frame()
    assert row["difference"][0] / row["z"][0] == near(np.sqrt(slopes**2 @ n))


@pytest.mark.parametrize(
    "analyse",
    [
        lambda data: dm.evaluate("a + b ~ truth", data, measures=g_mean, **PARTIAL),
        lambda data: dm.tabulate("a + b ~ truth", data, **PARTIAL),
        lambda data: dm.compare_tests("a + b ~ truth", data, measures=g_mean, **PARTIAL),
        lambda data: dm.compare_groups("a ~ truth | b", data, measures=g_mean, **PARTIAL),
        lambda data: dm.roc("a + b ~ truth", data, **PARTIAL),
    ],
)
def test_a_stratum_with_nobody_verified_is_named(analyse):
    result = analyse(TWO_TESTS.drop([6, 7]))
    (said,) = [note for note in result.cautions if "Nobody was verified" in note]
    assert all(part in said for part in ("a = 0", "b = 0", "6,420 subjects"))
    assert result.to_frame().filter(regex="^(estimate|difference|auc|tn)$").isna().all(axis=None)


def test_roc_warns_of_verification_as_evaluate_does():
    with pytest.warns(dm.DiagMeasuresWarning, match="verification='partial'"):
        assert "may be biased" in " ".join(str(dm.roc("grade ~ truth", GRADES, counts="n")).split())


def test_verification_given_is_never_ignored():
    with pytest.raises(dm.OptionError, match="verification"):
        dm.evaluate("a ~ truth", TWO_TESTS, counts="n", verification_given="b")


def test_from_the_command(tmp_path):
    TWO_TESTS.to_csv(path := tmp_path / "study.csv", index=False)
    options = ["--counts", "n", "--verification", "partial", "--verification-given", "b"]
    printed = run("evaluate", "a ~ truth", path, *options, "--format", "csv").stdout
    found = pd.read_csv(io.StringIO(printed)).set_index("measure")
    assert found["estimate"]["sensitivity"] == near(0.6)


# Test a has a sensitivity of 70%, and b of 80%. Both are 90% specific. Everybody positive on a, and
# a tenth of the others, went on to have b and the reference.
SECOND_PHASE = frame("""a,b,truth,n
    1,1,1,630 1,0,1,70 0,1,1,17 0,0,1,13 1,1,0,300 1,0,0,600 0,1,0,60 0,0,0,750 0,,,7560""")


@pytest.mark.slow
def test_a_test_that_was_done_only_on_the_verified_is_corrected_too():
    result = dm.evaluate("a + b ~ truth", SECOND_PHASE, **PARTIAL)
    assert estimates(result) == near([0.7, 0.8])
    assert estimates(result, "specificity") == near([0.9, 0.9])
    assert "Corrected for partial verification" in str(result)
    alone = dm.evaluate("b ~ truth", SECOND_PHASE, verification_given="a", **PARTIAL)
    assert alone["sensitivity"].estimate == near(0.8)
    compared = dm.compare_tests(
        "a + b ~ truth", SECOND_PHASE, measures=["recall", g_mean], **PARTIAL
    )
    assert compared.to_frame()["difference"].tolist() == near([-0.1, 0.63**0.5 - 0.72**0.5])


def test_so_is_such_a_marker_and_its_cut_point():
    result = dm.roc("a + b ~ truth", SECOND_PHASE, **PARTIAL)
    assert result.to_frame()["auc"].tolist() == near([0.8, 0.85])
    assert result.compare().to_frame()["difference"][0] == near(-0.05)
    assert estimates(result.cutpoints("youden", resamples=5).evaluate()) == near([0.7, 0.8])


def test_a_result_is_not_called_corrected_when_nothing_says_who_was_verified():
    with pytest.warns(dm.DiagMeasuresWarning, match="verification_given"):
        result = dm.evaluate("b ~ truth", SECOND_PHASE, **PARTIAL)
    assert "Corrected" not in str(result)
    assert "corrected for" not in result.plot("mosaic").get_title()


@pytest.mark.slow
def test_verification_that_follows_a_lower_threshold_is_warned_of():
    rows = []  # Of 1,000 cases, 300 have a PSA of 10 or more. A tenth under 4 had a biopsy.
    for values, cases, healthy, tenths in [
        (range(10, 15), 60, 40, 10),
        (range(4, 9), 80, 260, 10),
        ((0.5, 1, 2, 3, 3.5), 60, 1500, 1),
    ]:
        seen = cases * tenths // 10, healthy * tenths // 10
        for psa in values:
            rows += [(psa, 1, seen[0]), (psa, 0, seen[1]), (psa, None, cases + healthy - sum(seen))]
    call = "I(psa >= 10) ~ biopsy", pd.DataFrame(rows, columns=["psa", "biopsy", "n"])
    with pytest.warns(dm.DiagMeasuresWarning, match="'psa'.*verification_given"):
        assert "Corrected" not in str(dm.evaluate(*call, **PARTIAL))
    told = dm.evaluate(*call, verification_given="I(psa >= 4)", **PARTIAL)
    assert told["sensitivity"].estimate == near(0.3)
    assert "Corrected" in str(told)


def test_a_composite_reference_is_corrected_given_the_part_that_was_done():
    data = frame("""t,c1,c2,n
        1,1,1,560 1,0,1,240 1,0,0,200 0,1,,112 0,1,1,28 0,0,1,12 0,0,0,360 0,0,,1488""")
    result = dm.evaluate("t ~ any(c1, c2)", data, verification_given="c1", **PARTIAL)
    assert result["sensitivity"].estimate == near(0.8)
    assert "skip_missing" not in str(result)


def test_rows_that_lack_a_second_phase_test_are_shown_as_used():
    result = dm.evaluate("b ~ truth", SECOND_PHASE, verification_given="a", **PARTIAL)
    assert result.account[["missing_result", "missing_reference"]].values.tolist() == [[0, 7560]]
    assert "Not tested, but used 7,560" in " ".join(str(result).split())
    either = dm.evaluate("I(a | b) ~ truth", SECOND_PHASE, **PARTIAL)
    assert either["sensitivity"].estimate == near(0.87)
    assert "removes" not in str(either)


@pytest.mark.slow
def test_a_second_test_that_follows_the_reference_is_warned_of():
    nested = frame("""a,b,truth,n 1,1,1,630 1,0,1,70 0,1,1,17 0,0,1,13
        1,1,0,60 1,0,0,120 0,1,0,12 0,0,0,150 1,,0,720 0,,0,648 0,,,7560""")
    with pytest.warns(dm.DiagMeasuresWarning, match="nested case-control"):
        assert "Corrected" not in str(dm.compare_tests("a + b ~ truth", nested, **PARTIAL))


def test_a_row_on_which_nothing_was_recorded_is_left_out():
    data = pd.concat([SECOND_PHASE, pd.DataFrame({"n": [1]})])
    result = dm.evaluate("a + b ~ truth", data, **PARTIAL)
    assert estimates(result) == near([0.7, 0.8])
    assert result.account["missing_result"].tolist() == [1, 1]
    area = dm.roc("b ~ truth", data, verification_given="a", **PARTIAL).to_frame()["auc"][0]
    assert area == near(0.85)


def test_a_few_dropouts_raise_no_alarm():
    dropouts = pd.DataFrame({"site": ["clinic", "screening"], "n": 100})
    result = dm.evaluate(
        "result ~ truth", pd.concat([SITES, dropouts]), verification_given="site", **PARTIAL
    )
    assert result["sensitivity"].estimate == near(0.8)
    assert "Corrected" in str(result)


def test_neither_a_constant_nor_a_stratum_without_anybody_verified_is_a_correction():
    with pytest.warns(dm.DiagMeasuresWarning, match="nothing else says who was verified"):
        constant = dm.evaluate(
            "b ~ truth", SECOND_PHASE.assign(k=1), verification_given="k", **PARTIAL
        )
    invalid = SECOND_PHASE.assign(b=SECOND_PHASE["b"].astype(object).fillna("invalid"))
    for result in (constant, dm.evaluate("a + b ~ truth", invalid, **PARTIAL)):
        assert "Corrected" not in str(result)
