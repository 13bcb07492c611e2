"""What is written for a formula is read back as the same name or constant."""

import random

import pytest

from diagmeasures import FormulaError
from diagmeasures.records.formula.parsing import parse
from diagmeasures.records.formula.terms import Comparison, IsMissing, Label, Threshold
from diagmeasures.records.formula.writing import write_constant, write_name

WORDS = ["in", "not", "and", "or", "I", "c", "cut", "log", "is_missing", "True", "TRUE", "Inf"]
PIECES = [*WORDS, *"ae_.15 \t\n\\'\"~+-|&(){}[],%é\u0301²٣病≥😀", "1e", "%in%"]


def awkward_texts(seed):
    generator = random.Random(seed)
    joined = ("".join(generator.choices(PIECES, k=generator.randint(2, 4))) for _ in range(500))
    return [text for text in (*PIECES, *joined) if text.strip()]


def test_a_written_name_is_read_back_in_every_place():
    for column in awkward_texts(seed=1):
        name = write_name(column)
        formula = parse(f"{name}+I({name}>=1)+I(y=={name})+is_missing({name})~{name}|{name}")
        assert [term.node for term in formula.tests] == [
            Label(column),
            Threshold(column, ">=", 1.0),
            Comparison("y", "==", column, f"y == {name}"),
            IsMissing(column),
        ]
        assert formula.reference.node == Label(column)
        assert formula.groups == (column,)


def test_a_written_label_is_read_back():
    for label in awkward_texts(seed=2):
        label = f"{label}x"  # never a number
        (test,) = parse(f"I(grade >= {write_constant(label)}) ~ truth").tests
        assert test.node == Threshold("grade", ">=", label)


@pytest.mark.parametrize("number", ["4", "-0.5", "+.5", "3.", "1E-3"])
def test_a_number_stays_a_number(number):
    (test,) = parse(f"I(psa >= {write_constant(number)}) ~ truth").tests
    assert test.node == Threshold("psa", ">=", float(number))


@pytest.mark.parametrize("column", ["psa", "psa.free", "_id", "größe", "il6"])
def test_an_ordinary_name_stays_bare(column):
    assert write_name(column) == column


@pytest.mark.parametrize("column", ["", " ", "a`b"])
def test_a_name_that_cannot_be_written_is_refused(column):
    with pytest.raises(FormulaError, match="cannot be used") as caught:
        write_name(column)
    assert caught.value.column == column


@pytest.mark.parametrize("text", ["4,5", "-1,200", "10%", "2.5 %"])
def test_a_number_with_a_comma_or_percent_is_refused(text):
    with pytest.raises(FormulaError, match="no comma or %"):
        write_constant(text)
