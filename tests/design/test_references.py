"""Against R's survey, Obuchowski's estimator and PVBcorrect."""

import pandas as pd
import pytest
from support import DATA, near, reference, study_file

import diagmeasures as dm

EXPECTED = reference("more-designs.json")
SURVEYS = {
    "weights_only": {"weights": "weight"},
    "weights_and_strata": {"weights": "weight", "strata": "stratum"},
    "weights_strata_and_psu": {"weights": "weight", "strata": "stratum", "cluster": "psu"},
}
MARKERS = "marker1 + marker2 ~ truth"


def areas_and_errors(result):
    each, compared = result.to_frame(), result.compare().to_frame()
    return (
        [*each["auc"], compared["difference"][0]],
        [*each["std_error"], compared["std_error"][0]],
    )


@pytest.mark.slow
@pytest.mark.parametrize("design", SURVEYS)
def test_a_survey_s_proportions(design):
    result = dm.evaluate("result ~ truth", DATA / "survey.csv", **SURVEYS[design])
    for name in ("sensitivity", "specificity", "ppv", "npv"):
        expected = EXPECTED["survey"][design][name]
        assert [result[name].estimate, result[name].std_error] == near(list(expected.values()))


@pytest.mark.parametrize("design", SURVEYS)
def test_a_survey_s_areas(design):
    areas, errors = areas_and_errors(dm.roc(MARKERS, DATA / "survey.csv", **SURVEYS[design]))
    assert areas == near(list(EXPECTED["survey"]["auc"].values()))
    assert errors == near(list(EXPECTED["survey"][design]["auc_std_error"].values()))


def test_clustered_areas():
    expected = EXPECTED["clustered"]
    areas, errors = areas_and_errors(dm.roc(MARKERS, DATA / "clustered.csv", cluster="cluster"))
    first, second, difference = (expected[x] for x in ("marker1", "marker2", "difference"))
    assert areas == near([first["auc"], second["auc"], difference["estimate"]])
    assert errors == near(list(expected["linearised_std_error"].values()))
    assert errors == near([x["std_error"] for x in (first, second, difference)], 0.02)


@pytest.mark.slow
def test_verification_given_a_covariate():
    path = study_file("cad_spect_partial_verification.csv")
    expected = EXPECTED["cad_spect_verification_given"]["X3"]
    result = dm.evaluate("T ~ D", path, verification="partial", verification_given="X3")
    for name, estimate in expected["estimate"].items():
        assert result[name].estimate == near(estimate)
        assert result[name].std_error == near(expected["std_error_delta"][name])
    assert "alike in T and X3" in " ".join(str(result).split())


def test_a_weighted_curve_is_that_of_repeated_rows():
    survey = pd.read_csv(DATA / "survey.csv").assign(w=lambda x: x["weight"].round().astype(int))
    weighted = dm.roc("marker1 ~ truth", survey, weights="w")
    repeated = dm.roc("marker1 ~ truth", survey.loc[survey.index.repeat(survey["w"])])
    pd.testing.assert_frame_equal(weighted.curve(), repeated.curve())
    first, second = (x.cutpoints("youden", resamples=0).to_frame() for x in (weighted, repeated))
    columns = ["threshold", "estimate", "sensitivity", "specificity"]
    pd.testing.assert_frame_equal(first[columns], second[columns])
