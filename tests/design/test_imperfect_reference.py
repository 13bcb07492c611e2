import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import expand, g_mean, near, reference, rows, run

import diagmeasures as dm

ANSWERS = reference("latent.json")["imperfect_reference"]
RATES = {"sensitivity": 0.85, "specificity": 0.9}
LESIONS = dm.example("synthetic")


def corrected(*cells, rates=RATES, **options):
    table = dm.Table(**dict(zip(("tp", "fp", "fn", "tn"), cells, strict=True)))
    return dm.evaluate(table, reference_accuracy=rates, **options)


@pytest.mark.slow
@pytest.mark.parametrize("answers", ANSWERS)
def test_estimates_and_errors_from_records_and_from_a_table(answers):
    cells = list(answers["table"].values())
    rates = {"sensitivity": answers["reference_se"], "specificity": answers["reference_sp"]}
    result = dm.evaluate("result ~ truth", expand(*cells), reference_accuracy=rates)
    pd.testing.assert_frame_equal(
        rows(result).iloc[:, 1:], rows(corrected(*cells, rates=rates)).iloc[:, 1:]
    )
    wald = corrected(*cells, rates=rates, method="wald")
    for name, x in answers["corrected"].items():
        row = result[name]
        assert [row.estimate, row.std_error] == near([x["est"], x["delta_se"]])
        assert [wald[name].lower, wald[name].upper] == near([x["lower"], min(x["upper"], 1)])
        assert 0 <= row.lower < row.upper <= 1
        assert "which is impossible" in row.note or not x["outside_0_1"]
    # The prevalence is linear in the reference's share of positives, and so are its limits.
    wilson = stats.binomtest(cells[0] + cells[2], sum(cells)).proportion_ci(method="wilson")
    limits = (np.array(wilson) + rates["specificity"] - 1) / (sum(rates.values()) - 1)
    assert [result["prevalence"].lower, result["prevalence"].upper] == near(limits.tolist(), 1e-4)


def test_limits_are_the_extremes_that_pearsons_test_accepts():
    counts = np.array([90.0, 104, 60, 346])

    def value(cells):
        (tp, fp), (fn, tn) = np.linalg.solve([[0.85, 0.1], [0.15, 0.9]], cells.reshape(2, 2).T).T
        return np.sqrt(tp / (tp + fn) * tn / (tn + fp))

    region = [
        {"type": "ineq", "fun": lambda x: 3.841459 - np.sum((counts - x) ** 2 / x)},
        {"type": "eq", "fun": lambda x: x.sum() - counts.sum()},
    ]
    ends = [
        optimize.minimize(
            lambda x, s=s: 1e3 * s * value(x), counts, constraints=region, tol=1e-10
        ).x
        for s in (1, -1)
    ]
    row = corrected(*counts, measures=g_mean)["g_mean"]
    assert [row.estimate, row.lower, row.upper] == near(list(map(value, [counts, *ends])), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        {"cluster": "patient", "strata": "site"},
        {"weights": "marker_b"},
        {"verification": "partial"},
    ],
)
def test_it_composes_with_designs_and_groups(design):
    data = LESIONS.assign(
        truth=LESIONS.truth.mask((LESIONS.patient % 4 == 0) & ("verification" in design))
    )
    options = {"measures": ["prevalence", g_mean], **design}
    plain = dm.evaluate("rapid ~ truth | site", data, **options)
    found = dm.evaluate(
        "rapid ~ truth | site",
        data,
        reference_accuracy={"sensitivity": 0.95, "specificity": 0.99},
        **options,
    )
    for before, after in ((plain, found), (plain.overall, found.overall)):
        old, new = before["prevalence"], after["prevalence"]
        assert new.estimate == near((old.estimate - 0.01) / 0.94)
        assert new.std_error == near(old.std_error / 0.94)
        assert new.lower == near((old.lower - 0.01) / 0.94, 1e-3)
    perfect = dm.evaluate(
        "rapid ~ truth | site", data, reference_accuracy=dict.fromkeys(RATES, 1), **options
    )
    pd.testing.assert_frame_equal(perfect.to_frame(), plain.to_frame())


def test_impossible_values_are_never_passed_off(tmp_path):
    result = pickle.loads(
        pickle.dumps(
            corrected(
                14, 9, 4, 528, rates={"sensitivity": 0.95, "specificity": 0.99}, measures="headline"
            )
        )
    )
    result.save(tmp_path / "report.md")
    sentence = r"Sensitivity comes out as 110.6% \(95% CI 7\d.\d% to 100%\), which is impossible"
    assert re.search(sentence, (tmp_path / "report.md").read_text())
    assert "would be missed" not in (tmp_path / "report.md").read_text()
    assert "fn = -1.40" in result["sensitivity"].note
    assert result["specificity"].note == ""
    assert "impossible table" in result.plot("mosaic").get_title().replace("\n", " ")
    contradicted = corrected(300, 10, 2, 688, measures="headline")["sensitivity"]
    assert np.isnan(contradicted.lower)
    assert "check those assumptions" in contradicted.note
    nobody = corrected(2, 10, 3, 185, measures="headline")["sensitivity"]
    assert np.isnan(nobody.estimate)
    assert "impossible" in nobody.note


@pytest.mark.slow
def test_the_command_shows_the_observed_counts_and_the_assumption():
    command = ["evaluate", "pcr ~ culture", "--example", "culture", "--reference-accuracy"]
    printed = run(*command, "sensitivity=0.85,specificity=0.9").output
    assert "(tp)  154" in printed
    assert "85% sensitivity and 90% specificity" in printed
    saved = json.loads(run(*command, "sensitivity=0.85,specificity=0.9", "--format", "json").output)
    assert saved["settings"]["reference_accuracy"] == RATES
    assert "RATE=VALUE" in run(*command, "0.85,0.9", status=2).output


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rates": {"sensitivity": 0.9}}, "sensitivity and specificity"),
        ({"rates": {"sensitivity": 85, "specificity": 90}}, "write 0.85"),
        ({"rates": {"sensitivity": 0.5, "specificity": 0.5}}, "no better than chance"),
        ({"design": "case-control"}, "case-control"),
        ({"comparator": True}, "comparator"),
        ({"method": "wilson"}, "cannot be combined with reference_accuracy"),
    ],
)
def test_bad_input_is_explained(options, words):
    with pytest.raises(dm.OptionError, match=words):
        corrected(90, 104, 60, 346, **options)


@pytest.mark.slow
def test_limits_reach_past_a_cell_that_was_corrected_to_below_zero():
    """Sensitivity is at its bound of 1 there, but could still lower this measure most."""
    rates = {"sensitivity": 0.95, "specificity": 0.99}
    result = corrected(14, 9, 4, 528, rates=rates, measures=["sensitivity", "specificity", g_mean])
    least = (result["sensitivity"].lower * result["specificity"].estimate) ** 0.5
    assert result["g_mean"].lower == pytest.approx(least, abs=0.01)
