import random
from itertools import product

import numpy as np
import pandas as pd
import pytest
from support import RESULT, SMALL, TRUTH, cells, counted

import diagmeasures as dm
from diagmeasures.records.formula import parsing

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
        ("I(psa > 1 & psa < 9)", 3, 2),
        ("I(psa < 2 | psa > 4 && grade == 'H')", 3, 2),
        ("I(!psa >= 4)", 2, 3),
        ("I(!grade %in% c('L', 'M') & !is.na(psa))", 2, 4),
        ("I(is.na(psa) || psa > 4)", 3, 3),
        ("I(truth == TRUE)", 6, 0),
        ("I(psa * 2 > 4)", 3, 2),
        ("I(-psa < -4)", 2, 3),
        ("I(psa > 2 * (1 + 1))", 2, 3),
        ("I(psa - 1 - 1 > 8 / 2 / 2)", 2, 3),
        ("I(abs(psa - 4) <= 0.1)", 2, 3),
        ("I(log10(psa) > log10(4))", 2, 3),
        ("I(max(psa, 3) + min(psa, 3, truth) == 4)", 2, 3),
        ("I(psa > truth)", 4, 1),
        ("I(contains(odd, 'X)'))", 4, 2),
        ("any(a, b)", 4, 0),
        ("all(a, b, skip_missing=TRUE)", 2, 4),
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
        ("a ~ truth | I(psa + 1)", 14, "a number, not a condition"),
        ("a ~ truth | cut(psa, 4, 1)", 12, "rising edges"),
        ("cut(psa, 4) ~ truth", 0, "makes groups"),
        ("I(psa > 4 ~ truth", 1, "never closed"),
        ("`a ~ truth", 0, "never closed"),
        ("a) ~ truth", 1, "closes nothing"),
        ("'a' ~ truth", 0, "backticks"),
        ("I(psa = 4) ~ truth", 6, "Write =="),
        ("I(a in (pos, neg)) ~ truth", 8, "quote it"),
        ("I(psa > 9 ** 9 ** 9 ** 9) ~ truth", 10, "no powers"),
        ("I(psa ^ 2 > 4) ~ truth", 6, "no powers"),
        ("I(psa > 1e300 * 1e300) ~ truth", 8, "no finite number"),
        ("I(psa > 1 / 0) ~ truth", 8, "no finite number"),
        ("I(psa > 4,5) ~ truth", 9, "decimal mark"),
        ("I(psa >= 1:160) ~ truth", 10, "titre in quotes"),
        ("I(a * 'x' > 1) ~ truth", 6, "Quoted text"),
        ("I((psa > 1) + (psa > 2) > 1) ~ truth", 3, "at_least"),
        ("I(max(psa) > 1) ~ truth", 2, "two or more"),
        ("I(log(psa, 2) > 1) ~ truth", 2, "one value"),
        ("I(1 > 2) ~ truth", 2, "two constants"),
        ("I(at_least(3, a, b)) ~ truth", 2, "from 1 to the number of parts"),
        ("I(at_least(2, a, a)) ~ truth", 2, "twice"),
        ("I(any(a, b, na.rm=TRUE)) ~ truth", 12, "skip_missing=True"),
        ("I(any()) ~ truth", 2, "takes columns"),
        ("I(contains(a, b)) ~ truth", 2, "a column and a text"),
        ("I(psa >) ~ truth", 7, "cannot be read"),
        ("log(psa) ~ truth", 0, "never runs code"),
        ("I(psa.isna()) ~ truth", 2, "cannot call"),
        ("I(psa[0]) ~ truth", 5, "cannot be read"),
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
        "any(",
        "log(",
        "cut(",
        "c(",
        "%in%",
        "TRUE",
        "skip_missing=",
        *"!*/",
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
        "I(" + "-" * 5000 + "psa > 1) ~ truth",
        "I(" + "psa * " * 1500 + "psa > 1) ~ truth",
    ],
    ids=["length", "brackets", "operators", "signs", "arithmetic"],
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


def test_a_bare_label_is_told_to_be_quoted():
    with pytest.raises(dm.DataError, match='If pos is a label, quote it: "pos"'):
        dm.tabulate("I(a == pos) ~ truth", FRAME)


@pytest.mark.parametrize("name", ["TRUE", "FALSE", "c", "is.na", "any", "log", "min", "cut"])
def test_a_column_wins_over_a_word_of_the_grammar(name):
    frame = pd.DataFrame({name: RESULT, "truth": TRUTH, "one": 1})
    for test in (name, f"I({name})", f"I({name} > 0)", f"I(1 == {name})", f"I(one == {name})"):
        assert counted(frame, f"{test} ~ truth") == SMALL


def test_a_column_called_true_is_not_the_constant():
    frame = pd.DataFrame({"pred": RESULT, "true": TRUTH})
    assert counted(frame, "I(pred == TRUE) ~ true") == SMALL


def test_words_and_signs_bind_as_in_python():
    frame = pd.DataFrame(list(product([0, 1], repeat=3)), columns=list("abc")).assign(truth=1)
    frame["n"] = 2 ** np.arange(8)  # so that the count says which rows were positive
    a, b, c = (frame[x] == 1 for x in "abc")
    meant = {
        "a | b & c": a | (b & c),
        "a | b and c": (a | b) & c,
        "a or b & c": a | (b & c),
        "not a & b": ~(a & b),
        "not a and b": ~a & b,
        "~a & b": ~a & b,
        "!a == 1 | b == 1 & !c": ~a | (b & ~c),
    }
    for text, rows in meant.items():
        assert counted(frame, f"I({text}) ~ truth", counts="n")[0] == frame["n"][rows].sum()


def test_the_tests_and_groups_read_alike_with_and_without_a_reference():
    terms = ["a", "b.c", "`d + e`", "in", "I(a > 1)", "I((a > 1) | ~b)", 'I(a == ")")', "I", "{~a}"]
    terms += ["(f + (g))", "any(a, b)", "{a in {1, 2}}"]
    generator = random.Random(0)
    for _ in range(300):
        tests = " + ".join(generator.sample(terms, generator.randint(1, 4)))
        groups = "+".join(generator.sample(terms, generator.randint(1, 2)))
        referenced = parsing.parse(f"{tests} ~ truth | {groups}")
        unreferenced = parsing.parse(f"{tests} | {groups}", has_reference=False)
        assert unreferenced.reference is None
        assert (referenced.tests, referenced.grouping) == (
            unreferenced.tests,
            unreferenced.grouping,
        )


@pytest.mark.parametrize(
    "formula",
    ["(a + b) + c ~ t | g", "(a + (b + c) ~ (t | g))", "a %+% b + c ~ t | g", "a+b+c%%~t|g {}"],
)
def test_other_ways_to_write_the_same_formula(formula):
    parsed = parsing.parse(formula)
    assert [test.name for test in parsed.tests] == ["a", "b", "c"]
    assert (parsed.reference.name, parsed.groups) == ("t", ("g",))


@pytest.mark.parametrize("condition", ["a", "~a | b > 1", "a + 1 > b", "g %in% c('x', 'y')"])
def test_an_option_reads_a_condition_as_a_formula_does(condition):
    in_formula = parsing.parse(f"a ~ I({condition})").reference
    assert parsing.parse_option("subset", condition, "subset").node == in_formula.node


def test_joined_calls_need_no_wrapping_only_without_a_reference():
    condition = "any(a, b) & all(c, d)"
    wrapped, unwrapped = parsing.parse(f"I({condition}) + {condition}", has_reference=False).tests
    assert wrapped.node == unwrapped.node
    with pytest.raises(dm.FormulaError, match=r"write I\(any\(a, b\) & all\(c, d\)\)"):
        parsing.parse(f"{condition} ~ truth")


@pytest.mark.parametrize(
    ("formula", "options", "option"),
    [("a b ~ truth", {}, "formula"), ("a ~ truth", {"subset": "psa = 4"}, "subset")],
)
def test_a_fault_names_its_option_and_has_a_remedy(formula, options, option):
    with pytest.raises(dm.FormulaError) as caught:
        dm.tabulate(formula, FRAME, **options)
    assert caught.value.option == option
    assert caught.value.remedy
