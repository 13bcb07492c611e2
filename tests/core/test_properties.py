"""Seeded properties that every registered measure must have."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from support import BREAST, SHIPPED, expand, near

import diagmeasures as dm

RANDOM = np.random.default_rng(1)
COUNTS = np.vstack(
    [
        RANDOM.integers(0, 40, (25, 4)),
        list(product([0, 3], repeat=4)),
        list(product([1, 1e12], repeat=4)),
    ]
)


def table(counts, design="cohort", prevalence=None):
    found = dm.Table(
        **dict(zip(("tp", "fp", "fn", "tn"), np.transpose(counts), strict=True)), design=design
    )
    return found.at_prevalence(prevalence) if prevalence else found


SETTINGS = [("cohort", None), ("case-control", None), ("cohort", 0.01)]


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED)
def test_the_estimate_is_within_its_interval_and_the_bounds(name):
    default = dm.get_measure(name)
    for method, setting in product(set(default.methods) - {"bootstrap"}, SETTINGS):
        measure, tables = default.using(method), table(COUNTS, *setting)
        estimate, (lower, upper) = measure.estimate(tables), measure.interval(tables)
        known = ~np.isnan(estimate)
        if method in ("wald", "log", "logit", "published"):
            known &= ~np.isnan(lower)
        chain = np.array(
            [
                measure.bounds[0] + 0 * COUNTS[:, 0],
                lower,
                estimate,
                upper,
                measure.bounds[1] + 0 * COUNTS[:, 0],
            ]
        )
        assert np.all((chain[:-1] <= chain[1:])[:, known]), (method, setting)


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED)
def test_an_array_equals_scalar_calls(name):
    measure, counts = dm.get_measure(name), COUNTS[::9]

    def everything(t):
        return [
            measure.estimate(t),
            measure.variance(t),
            *measure.interval(t),
            measure.test(t).p_value,
        ]

    for setting in SETTINGS[:2]:
        singly = np.array([everything(table(x, *setting)) for x in counts])
        assert np.transpose(everything(table(counts, *setting))) == near(singly, 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED)
def test_a_test_at_an_interval_s_limit_is_just_significant(name):
    default = dm.get_measure(name)
    for method in set(default.methods) - {"bootstrap", "exact"}:
        measure = default.using(method)
        lower, upper = measure.interval(BREAST, 0.9)
        if lower == measure.bounds[0] or upper == measure.bounds[1]:
            assert method in ("wald", "published")  # clipped
            continue
        assert measure.test(BREAST, lower, "greater").p_value == near(0.05, 1e-4), method
        assert measure.test(BREAST, upper).p_value == near(0.1, 1e-4), method


def test_records_equal_their_counts_in_any_order_and_under_any_index():
    for counts in COUNTS[:3]:
        frame = expand(*counts.astype(int)).sample(frac=1, random_state=0)
        frame.index = frame.index % 3
        before = frame.copy()
        found = dm.evaluate("result ~ truth", frame, measures="all").to_frame()
        expected = dm.evaluate(table(counts), measures="all").to_frame()
        pd.testing.assert_frame_equal(found.drop(columns="test"), expected.drop(columns="test"))
        pd.testing.assert_frame_equal(frame, before)


@pytest.mark.slow
@pytest.mark.parametrize("setting", SETTINGS)
def test_whatever_is_undefined_or_infinite_has_a_note(setting):
    frame = dm.evaluate(table(COUNTS, *setting), measures="all").to_frame()
    odd = ~np.isfinite(frame["estimate"]) | frame[["lower", "upper", "std_error"]].isna().any(
        axis=1
    )
    odd |= frame["null"].notna() & frame["p_value"].isna()
    assert odd.any()
    assert frame.loc[odd, "note"].str.contains("Undefined|Infinite|No ").all()
    assert not frame["note"].str.contains("raised").any()
