"""Arithmetic and composites, against exact fractions and enumeration."""

import json
import operator
from fractions import Fraction
from itertools import product

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import DATA, counted, near, rows, said

import diagmeasures as dm

KEPT = DATA / "kept"
ENGINES = [pd.DataFrame, pl.from_pandas, duckdb.from_df, lambda x: x.astype(str)]
COMPARE = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "==": operator.eq}
TENTHS = np.random.default_rng(5).integers(1, 80, (3, 1500))
NUMBERS = pd.DataFrame(TENTHS.T / 10, columns=list("abc")).assign(truth=1)
EXACT = [[Fraction(int(x), 10) for x in row] for row in TENTHS.T]


def test_the_cases():
    assert counted(KEPT / "arithmetic.csv", "I(blue - yellow > 0.3) ~ pcr") == [1, 0, 1, 1]
    formula = "rdt ~ I(any(culture1, culture2, skip_missing=True))"
    assert counted(KEPT / "two-cultures.csv", formula) == [2, 1, 0, 2]
    note = said(KEPT / "two-cultures.csv", "rdt ~ I(culture1 | culture2)")
    assert "removes only negatives: 2" in note


@pytest.mark.slow
@pytest.mark.parametrize("engine", [*ENGINES, lambda x: pl.from_pandas(x.astype("float32"))])
@pytest.mark.parametrize(
    ("left", "right", "exact"),
    [
        ("a - b", "0.3", lambda a, b, c: a - b - Fraction(3, 10)),
        ("a + b - c", "0", lambda a, b, c: a + b - c),
        ("a / b", "3", lambda a, b, c: a / b - 3),
        ("a * 1.1", "b", lambda a, b, c: a * Fraction(11, 10) - b),
        ("abs(a - b) / max(a, c)", "1 / 2", lambda a, b, c: 2 * abs(a - b) - max(a, c)),
        ("log(a) - log(b)", "log(2)", lambda a, b, c: a - 2 * b),
        ("a", "min(b, c)", lambda a, b, c: a - min(b, c)),
    ],
)
def test_arithmetic_is_that_of_the_written_decimals(engine, left, right, exact):
    formula = " + ".join(f"I({left} {sign} {right})" for sign in COMPARE)
    expected = [sum(compare(exact(*row), 0) for row in EXACT) for compare in COMPARE.values()]
    assert expected[-1] > 0  # there are ties to get wrong
    assert [x[0] for x in counted(engine(NUMBERS), f"{formula} ~ truth")] == expected


@pytest.mark.parametrize("engine", ENGINES)
def test_zeros_infinities_and_codes(engine):
    frame = pd.DataFrame({"a": [0, 0, 5, -1, 1e3, 999, np.nan], "b": [0, 2, 0, 1, 1, 1, 1]})
    data = engine(frame.assign(truth=1))
    assert counted(data, "I(a / b > 2) ~ truth", missing=999) == [2, 0, 2, 0]
    assert counted(data, "I(log10(a) >= 3) ~ truth", missing=999) == [1, 0, 3, 0]
    assert "has no value in 1 row" in said(data, "I(a / b > 2) ~ truth")
    assert counted(data, "I(a - b < 5) ~ truth", negative={"a": 0}) == [1, 0, 5, 0]


def test_an_engine_does_the_arithmetic_itself(monkeypatch):
    sizes, collect = [], pl.LazyFrame.collect
    monkeypatch.setattr(
        pl.LazyFrame, "collect", lambda *a, **k: sizes.append(len(x := collect(*a, **k))) or x
    )
    a, b = np.random.default_rng(0).random((2, 20_000))
    data = pl.LazyFrame({"a": a, "b": b, "truth": np.ones(len(a))})
    found = counted(data, "I(log(a) / b > -1) ~ truth", subset="a + b < 1.5")
    assert found[0] == np.sum((np.log(a) / b > -1) & (a + b < 1.5))
    assert max(sizes) < 50


def test_arithmetic_too_large_for_an_engine_is_done_here():
    nested = "a / (" * 41 + "a" + ")" * 41  # a / a is 1, a / 1 is a, and so on
    assert counted(duckdb.from_df(NUMBERS), f"I({nested} == 1) ~ truth") == [1500, 0, 0, 0]


def test_a_computed_marker_has_the_ties_of_its_decimals():
    frame = NUMBERS.assign(truth=NUMBERS["a"] > NUMBERS["c"], whole=TENTHS[0] - TENTHS[1])
    found, expected = (dm.roc(f"{x} ~ truth", frame) for x in ("I(a - b)", "whole"))
    assert found.to_frame()["auc"][0] == expected.to_frame()["auc"][0]
    assert dm.roc("I(whole) ~ truth", frame).to_frame()["auc"][0] == expected.to_frame()["auc"][0]
    cuts = [x.cutpoints("youden").to_frame()["threshold"][0] for x in (found, expected)]
    assert cuts[0] == cuts[1] / 10
    with pytest.raises(dm.FormulaError, match="is a number, not a result"):
        counted(frame, "I(a - b) ~ truth")


def test_limits_in_arithmetic():
    sera = pd.DataFrame({"acute": ["<1:20", "1:40", "1:80"], "later": ["1:80", "1/160", "1:80"]})
    sera["truth"] = [1, 1, 0]
    assert counted(sera, "I(later / acute >= 4) ~ truth") == [2, 0, 0, 1]
    assert counted(sera, "I(later > acute) ~ truth") == [2, 0, 0, 1]
    with pytest.raises(dm.DataError, match=r"'<1:20'.*leaves later / acute >= 8 open"):
        counted(sera, "I(later / acute >= 8) ~ truth")
    assert dm.roc("log(acute) ~ truth", sera, direction="lower").to_frame()["auc"][0] == 1
    with pytest.raises(dm.DataError, match="cannot be ranked"):
        dm.roc("I(2 * later - acute) ~ truth", sera.assign(later=["1:80", "1:95", "1:80"]))


def test_a_named_word_settles_arithmetic_only_where_that_is_plain():
    frame = pd.DataFrame({"n1": ["20", "Undetermined"], "n2": ["30", "25"], "truth": 1})
    with pytest.raises(dm.OptionError, match="name its column"):
        counted(frame, "I(n1 - n2 < 5) ~ truth", negative="Undetermined")
    assert counted(frame, "I(n1 - n2 < 5) ~ truth", negative={"n1": "Undetermined"}) == [1, 0, 1, 0]
    assert counted(frame, "I(!(2 * n1 > 70)) ~ truth", negative="Undetermined") == [1, 0, 1, 0]
    with pytest.raises(dm.OptionError, match=r"any\(n1 < 35"):
        counted(frame, "I(min(n1, n2) < 35) ~ truth", negative={"n1": "Undetermined"})


def test_two_columns_of_words():
    frame = pd.DataFrame({"a": ["pos", "neg", "pos", None], "b": ["Positive", "+", "1", "neg"]})
    assert counted(frame.assign(truth=1), "I(a == b) ~ truth") == [2, 0, 1, 0]
    with pytest.raises(dm.DataError, match="at_least"):
        counted(frame.assign(truth=1), "I(a + b >= 2) ~ truth")
    frame = pd.DataFrame(
        {"a": ["mild", "severe", "none"], "b": ["none", "mild", "mild"], "truth": 1}
    )
    order = dict.fromkeys("ab", ("none", "mild", "severe"))
    assert counted(frame, "I(a > b) ~ truth", order=order) == [2, 0, 1, 0]


def test_contains():
    frame = pd.DataFrame({"x": ["Left  CAVITY", "no cavity", "clear", None], "truth": 1})
    assert counted(frame, "I(contains(x, 'left cavity')) ~ truth") == [1, 0, 2, 0]
    assert "'no cavity' (1 row)" in said(frame, "contains(x, 'cavity') ~ truth")
    assert counted(frame, "I(x == 'clear') ~ truth", subset="!contains(x, 'no ')") == [1, 0, 1, 0]
    with pytest.raises(dm.DataError, match=r"No value of 'x' contains '\.\*'"):
        counted(frame, "I(contains(x, '.*')) ~ truth")


@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize(
    ("call", "rule"),
    [("any(", any), ("all(", all), ("at_least(2, ", lambda parts: sum(parts) >= 2)],
)
def test_composites_by_enumeration(call, rule, skip):
    """The outcome is known if every way to fill in the unknown parts gives the same one."""
    patterns = list(product(["1", "0", "equivocal", "NA"], repeat=3))
    expected = []
    for pattern in patterns:
        used = [x for x in pattern if not (skip and x == "NA")]
        ways = product(*([int(x)] if x.isdigit() else [0, 1] for x in used))
        outcomes = set(map(rule, ways)) if used else {False, True}
        unknown = "missing_result" if "NA" in used or not used else "equivocal"
        expected.append(unknown if len(outcomes) > 1 else "tp" if outcomes.pop() else "fn")
    frame = pd.DataFrame(patterns, columns=list("abc")).assign(truth=1, row=range(64))
    found = dm.tabulate(f"I({call}a, b, c, skip_missing={skip})) ~ truth | row", frame).to_frame()
    assert found[["tp", "fn", "equivocal", "missing_result"]].idxmax(axis=1).tolist() == expected


def test_a_missing_part_is_not_taken_for_partial_verification():
    frame = pd.DataFrame(
        {"rdt": [1, 0, 0, 1], "c1": [1, 0, 0, 0], "c2": [None, None, 0, 0], "n": [90, 80, 40, 5]}
    )
    note = said(frame, "rdt ~ any(c1, c2)", counts="n")  # a warning would be an error here
    assert "only negatives: 80" in note
    assert "verification" not in note
    assert "only positives: 90" in said(frame, "all(c1, c2) ~ rdt", counts="n")
    with pytest.warns(dm.DiagMeasuresWarning, match="verification='partial'"):
        counted(frame.assign(c1=[1, None, 0, 0]), "rdt ~ any(c1, c2)", counts="n")


def test_a_test_inside_its_own_reference_is_warned_of():
    frame = pd.DataFrame({"a": [1, 0, 0], "b": [0, 1, 0], "c": [1, 1, 0]})
    with pytest.warns(dm.DiagMeasuresWarning, match="'a' is itself part of") as caught:
        result = dm.evaluate("a + c ~ any(a, b)", frame)
    assert len(caught) == 1
    assert "incorporation bias" in " ".join(json.loads(result.to_json())["notes"])


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES[:3])
@pytest.mark.parametrize(
    ("test", "sensitivity"),
    [
        ("I((A > 1) & (B > 1))", 0.6),
        ("all(A > 1, B > 1)", 0.6),
        ("any(A > 1, B + 0 > 1)", 0.95),
        ("at_least(2, A > 1, B > 1, A > 99)", 0.6),
    ],
)
def test_verification_may_depend_on_each_part_of_a_combination(engine, test, sensitivity):
    """The expected counts of a population, so that the correction must be exact."""
    strata = {(1, 1): (600, 40, 1), (1, 0): (200, 160, 0.5), (0, 1): (150, 200, 0.2)}
    strata[0, 0] = 50, 1600, 0.1
    records = [
        (a, b, truth if is_verified else np.nan)
        for (a, b), (cases, controls, chance) in strata.items()
        for truth, size in ((1, cases), (0, controls))
        for is_verified in np.arange(size) < round(size * chance)
    ]
    frame = pd.DataFrame(records, columns=["A", "B", "d"])
    frame[["A", "B"]] += np.random.default_rng(1).uniform(0.01, 0.99, (len(frame), 2))
    result = dm.evaluate(f"{test} ~ d", engine(frame), verification="partial", measures="recall")
    assert rows(result)["estimate"].iloc[0] == near(sensitivity)
    assert "alike in A > 1" in " ".join(str(result).split())
