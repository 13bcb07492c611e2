"""Each column has the role that its uses ask for, and frames and engines share one set of bins."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import counted

import diagmeasures as dm
from diagmeasures.records.formula.parsing import parse
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.io.roles import Role
from diagmeasures.records.options import Options

THRESHOLD = "I(x > 1) ~ truth"


@pytest.mark.parametrize(
    ("formula", "options", "role"),
    [
        ("a ~ truth", {"weights": "x"}, Role.AMOUNTS),
        ("a ~ truth", {"cluster": "x"}, Role.IDENTIFIERS),
        ("x ~ truth", {}, Role.LEVELS),
        ("x ~ truth", {"subset": "x > 0"}, Role.LEVELS),
        ("a ~ truth | x", {}, Role.LEVELS),
        ("a ~ truth", {"weights": "x", "strata": "x"}, Role.LEVELS),
        (THRESHOLD, {"cluster": "x"}, Role.LEVELS),
        ("x ~ truth", {"subset": "age > 18"}, Role.LABELS_IN_SUBSET),
        (THRESHOLD, {"subject": "id"}, Role.NUMBERS),
        ("I(x - y > 1) ~ truth", {}, Role.NUMBERS_OR_BINS),
        (THRESHOLD, {"subset": "age > 18"}, Role.NUMBERS_OR_BINS),
        (THRESHOLD, {"verification": "partial"}, Role.NUMBERS_OR_BINS),
        (THRESHOLD, {}, Role.BINS),
        ("a ~ truth", {"subset": "x > 18"}, Role.BINS),
    ],
)
def test_the_role_of_x(formula, options, role):
    plan = Plan.of(parse(formula), Options(**options), markers=(), factors=())
    assert plan.use_of("x").role is role


def test_a_marker_keeps_its_numbers():
    plan = Plan.of(parse("x ~ truth"), Options(), markers=("x",), factors=())
    assert plan.use_of("x").role is Role.NUMBERS


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_a_number_at_a_cut_is_on_neither_side_of_it(frame, precision):
    tenths = np.append(np.arange(-100, 100) / 10, np.nan).astype(precision)
    data = frame({"x": tenths, "truth": np.ones(len(tenths))})
    for condition, positives in {"> 0.1": 98, ">= 0.1": 99, "== 0.1": 1, "<= 0": 101}.items():
        assert counted(data, f"I(x {condition}) ~ truth") == [positives, 0, 200 - positives, 0]


@pytest.mark.parametrize(
    ("formula", "options", "option"),
    [
        ("x ~ truth", {}, "formula"),
        ("a ~ truth", {"subset": "x > 1"}, "subset"),
        ("a ~ truth", {"cluster": "x"}, "cluster"),
    ],
)
def test_an_absent_column_points_to_the_option_that_named_it(formula, options, option):
    with pytest.raises(dm.DataError, match="no column 'x'") as caught:
        dm.tabulate(formula, {"a": [0, 1], "truth": [0, 1]}, **options)
    assert (caught.value.option, caught.value.column) == (option, "x")
