import random

import numpy as np
import pandas as pd
import pytest
from support import RESULT, SMALL, TRUTH, cells, counted

import diagmeasures as dm
from diagmeasures.records.formula import masking, parsing, tree

FRAME = pd.DataFrame(
    {
        "psa": [1, 4, 4.1, 9, np.nan, 2],
        "a": ["pos", "pos", "neg", "neg", "pos", None],
        "b": ["pos", "neg", "pos", None, None, "neg"],
        "grade": pd.Categorical(list("LMHHML"), list("LMH"), ordered=True),
        "odd": ["x)", "it's", "x)", "a ~ b", "x)", "x)"],
        "truth": 1,
    }
)


@pytest.mark.parametrize(
    ("term", "positive", "negative"),
    [
        ("I(psa >= 4)", 3, 2),
        ("{psa > 4}", 2, 3),
        ("I(4 < psa)", 2, 3),
        ("I(1 < psa <= 4)", 2, 3),
        ("I(psa > -1e-3)", 5, 0),
        ("I(psa != 4)", 4, 1),
        ("I(~(psa >= 4))", 2, 3),
        ("I(psa in (1, 9))", 2, 3),
        ("I(is_missing(psa))", 1, 5),
        ('I((a == "pos") & (b == "pos"))', 1, 4),
        ('I((a == "pos") | (b == "pos"))', 4, 0),
        ("I(a and not b)", 1, 3),
        ("I(grade not in ['L'])", 4, 2),
        ("I(grade >= 'M')", 4, 2),
        ("I(odd == 'x)')", 4, 2),
        ("I(odd in ('it\\'s', \"a ~ b\"))", 2, 4),
    ],
)
def test_conditions(term, positive, negative):
    assert counted(FRAME, f"{term} ~ truth") == [positive, 0, negative, 0]


@pytest.mark.parametrize("name", ["pcr.result", "class", "\u00b5g", "\u7ed3\u679c", "2nd", "I"])
def test_bare_names(name):
    frame = pd.DataFrame({name: RESULT, "truth": TRUTH})
    assert counted(frame, f"{name} ~ truth") == counted(frame, f"I({name} > 0) ~ truth") == SMALL


@pytest.mark.parametrize(
    "name", ["Rapid test", "il-6", "Ct (E gene)", "a~b|c+d", "50%", "a\\b", 'say "x', "}", "1"]
)
def test_names_in_backticks(name):
    frame = pd.DataFrame({name: RESULT, "truth": TRUTH})
    assert (
        counted(frame, f"`{name}` ~ truth") == counted(frame, f"{{`{name}` == 1}} ~ truth") == SMALL
    )


def test_several_tests_and_groups():
    data = dm.example("synthetic").assign(odd=lambda x: x["patient"] % 2)
    frame = dm.tabulate("(rapid + elisa) ~ truth | site + odd", data).to_frame()
    hits = data[(data["elisa"] == "positive") & (data["truth"] == "present")]
    assert (
        frame.query("test == 'elisa'").set_index(["site", "odd"])["tp"].to_dict()
        == hits.groupby(["site", "odd"]).size().to_dict()
    )


@pytest.mark.parametrize(
    ("formula", "mark", "message"),
    [
        ("a", 1, "needs a ~"),
        ("", 0, "ends where"),
        ("a ~", 3, "ends where"),
        ("~ truth", 0, "column is missing"),
        ("a + + b ~ truth", 2, "column is missing"),
        ("a ~ b ~ truth", 6, "one ~"),
        ("a ~ b + truth", 8, "one reference"),
        ("a + a ~ truth", 4, "twice"),
        ("a b ~ truth", 2, "backticks"),
        ("il-6 ~ truth", 2, "backticks"),
        ("a * b ~ truth", 2, "no meaning"),
        ("psa > 4 ~ truth", 4, r"write I\(psa > 4\)"),
        ("a | b ~ truth", 0, "Groups go last"),
        ("a ~ truth | b | psa", 16, "Join grouping"),
        ("a ~ truth | I(psa > 1)", 12, "plain column"),
        ("I(psa > 4 ~ truth", 1, "never closed"),
        ("`a ~ truth", 0, "never closed"),
        ("a) ~ truth", 1, "closes nothing"),
        ("'a' ~ truth", 0, "backticks"),
        ("I(psa = 4) ~ truth", 6, "Write =="),
        ("I(a == pos) ~ truth", 7, "quote it"),
        ("I(psa > 1 & psa < 4) ~ truth", 2, "own brackets"),
        ("I(psa * 2 > 4) ~ truth", 2, "no arithmetic"),
        ("log(psa) ~ truth", 0, "never runs code"),
        ("I(psa.isna()) ~ truth", 2, "cannot call"),
        ("I(psa[0]) ~ truth", 2, "not a condition"),
    ],
)
def test_a_malformed_formula_is_pointed_at(formula, mark, message):
    with pytest.raises(dm.FormulaError, match=message) as caught:
        dm.tabulate(formula, FRAME)
    assert str(caught.value).splitlines()[-1] == " " * (4 + mark) + "^"


@pytest.mark.parametrize(
    "shape",
    [
        "{} ~ truth",
        "I({}) ~ truth",
        "a ~ {{{}}}",
        "I(psa > {}) ~ truth",
        "I(is_missing({})) ~ truth",
    ],
)
@pytest.mark.parametrize(
    "code", ["open('made', 'w')", "__import__('os').mkdir('made')", "(lambda: open('made', 'w'))()"]
)
def test_nothing_is_executed(shape, code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(dm.FormulaError):
        dm.tabulate(shape.format(code), FRAME)
    assert not list(tmp_path.iterdir())


def test_random_text_raises_only_our_errors():
    pieces = [
        "a",
        "psa",
        "truth",
        "I(",
        "is_missing(",
        "in",
        "not",
        "4",
        "1.5e3",
        "'pos'",
        "`b`",
        "True",
        ">=",
        "==",
        *"~~+|&(){}[],-. %<",
    ]
    random, refused = np.random.default_rng(3), 0
    for _ in range(3000):
        text = " "[: random.integers(2)].join(random.choice(pieces, random.integers(1, 7)))
        try:
            dm.tabulate(random.choice(["{}", "{} ~ truth", "I({}) ~ truth"]).format(text), FRAME)
        except dm.DiagMeasuresError:
            refused += 1
    assert 2000 < refused < 3000


@pytest.mark.parametrize(
    "formula",
    [
        "a + " * 3000 + "b ~ truth",
        "(" * 60 + "a" + ")" * 60 + " ~ truth",
        "I(" + "~" * 5000 + "a) ~ truth",
    ],
    ids=["length", "brackets", "operators"],
)
def test_limits(formula):
    with pytest.raises(dm.FormulaError, match="limit") as caught:
        dm.tabulate(formula, FRAME)
    assert len(str(caught.value)) < 400


def test_a_long_chain_is_not_deep_nesting():
    assert cells(dm.tabulate(f"I({' | '.join(['(psa > 4)'] * 200)}) ~ truth", FRAME)) == [
        2,
        0,
        3,
        0,
    ]


def test_unknown_columns_and_levels_get_suggestions():
    with pytest.raises(dm.DataError, match="Did you mean 'truth'"):
        dm.tabulate("a ~ truht", FRAME)
    with pytest.raises(dm.DataError, match=r"no level 'poss'. Did you mean 'pos'"):
        dm.tabulate("I(a == 'poss') ~ truth", FRAME)


def test_the_quick_parser_agrees_with_the_general_one():
    terms = ["a", "b.c", "`d + e`", "` `", "x1", "I(a > 1)", "I((a > 1) | ~b)", 'I(a == ")")', "I"]
    chooser, quick = random.Random(0), 0
    for _ in range(1500):
        signs = chooser.choice(["~", "+~", "~|", "++~|+", "~+", "|~", "~~"])
        text = chooser.choice(terms)
        for sign in signs:
            text += f"{chooser.choice(['', ' '])}{sign} {chooser.choice(terms)}"
        masked = masking.mask(text)
        if found := parsing.ordinary(text, masked):
            quick += 1
            assert found == tree.parse_tree(text, masked)
    assert quick > 200
