"""For simple counts, Lang's general score interval is each of the classical ones."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import near, paired, reference, rows

import diagmeasures as dm

COUNTS = np.array(
    [*product([0, 2, 31], repeat=4), *np.random.default_rng(0).integers(0, 500, (40, 4))]
)
COUNTS = COUNTS[(COUNTS[:, ::2].sum(axis=1) > 0) & (COUNTS[:, 1::2].sum(axis=1) > 0)]
TABLES = dm.Table(**dict(zip(("tp", "fp", "fn", "tn"), COUNTS.T, strict=True)))


def general_limits(name):
    return np.array([*dm.get_measure(name).using("rao-scott").interval(TABLES)])


def test_it_is_wilson_s_for_a_proportion():
    expected = [
        stats.binomtest(tp, tp + fn).proportion_ci(method="wilson") for tp, _, fn, _ in COUNTS
    ]
    assert pytest.approx(np.array(expected), abs=1e-7) == general_limits("sensitivity").T


@pytest.mark.parametrize("name", ["youden", "lr_positive", "lr_negative", "dor"])
def test_it_is_mee_s_koopman_s_and_cornfield_s(name):
    """Those have closed equations of their own, which other tests hold to R's answers."""
    measure = dm.get_measure(name)
    is_defined = ~np.isnan(measure.estimate(TABLES))
    classical = np.array([*measure.using("score").interval(TABLES)])
    assert general_limits(name)[:, is_defined] == pytest.approx(
        classical[:, is_defined], 1e-4, 1e-7
    )


@pytest.mark.slow
@pytest.mark.parametrize("study", reference("paired.json"))
def test_it_is_tango_s_for_a_paired_difference(study):
    data = paired(study["diseased"], study["healthy"])
    frame = rows(dm.compare_tests("a + b ~ truth", data, method="score"))
    for name in ("sensitivity", "specificity"):
        assert frame.loc[name, ["lower", "upper"]].tolist() == near(study[name]["interval"], 1e-4)
        assert frame.loc[name, "p_value"] == near(study[name]["p_value"], 1e-4)


def test_it_is_tango_s_where_one_test_is_nested_in_the_other_or_they_always_agree():
    studies = [
        paired(x, [1] * 4).assign(study=i)
        for i, x in enumerate(product([0, 3], [0, 1, 9], [0, 4], [0, 20]))
    ]
    general, classical = (
        dm.compare_tests(
            "a + b ~ truth | study", pd.concat(studies), measures="recall", method=method
        ).to_frame()
        for method in ("score", "mcnemar")
    )
    columns = ["lower", "upper", "p_value"]
    pd.testing.assert_frame_equal(general[columns], classical[columns], atol=1e-6)
