"""Hide users' names and strings from the parser, and check the length, quotes and brackets.

Each name, number and string is replaced by ASCII filler of the same length, so positions hold and
the real text is read back from the source. The parser then cannot trip on a bracket inside a
string, and splits the text into tokens without a thought for what a name may hold:

    I(`il-6` >= 4.5) + I(grade == "a)") ~ truth
    I(xxxxxx >= 111) + I(xxxxx == "xx") ~ xxxxx
"""

import re

from diagmeasures.core.errors import FormulaError
from diagmeasures.records.formula.terms import formula_error
from diagmeasures.records.formula.writing import NUMBER, is_word_character

MAX_LENGTH = 10_000
MAX_DEPTH = 50
CLOSING_BRACKET = {"(": ")", "[": "]", "{": "}"}

_QUOTED = re.compile(r"""`[^`]*`|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'""", re.DOTALL)
_UNMASKED_WORDS = frozenset({"in", "not", "and", "or", "I", "True", "False"})
_ASCII_COMPARISONS = {"\u2265": ">=", "\u2264": "<=", "\u2260": "!="}
_SYMBOLS = frozenset("~+|&<>=!-*/:^%,(){}[]")


def mask(formula: str) -> str:
    """Return the formula with each name as a run of x, and each number as a run of 1."""
    if len(formula) > MAX_LENGTH:
        raise formula_error(
            formula,
            MAX_LENGTH,
            f"The formula has {len(formula):,} characters; the limit is {MAX_LENGTH:,}.",
            "Compute the result as a column first.",
        )
    masked = ""
    while len(masked) < len(formula):
        position = len(masked)
        character = formula[position]
        if character in "`'\"":
            masked += _mask_quoted(formula, position, follows_word=masked[-1:].isalnum())
        elif is_word_character(character):
            masked += _mask_word(formula, position)
        elif character.isspace():
            masked += " "
        elif character in _SYMBOLS:
            masked += character
        else:
            raise _unknown_character(formula, position)
    _check_brackets(formula, masked)
    return masked


def too_deep(formula: str, position: int) -> FormulaError:
    return formula_error(
        formula, position, f"The limit on nesting is {MAX_DEPTH} levels.", "Simplify the formula."
    )


def _word_end(formula: str, start: int) -> int:
    end = start
    while end < len(formula) and is_word_character(formula[end]):
        end += 1
    return end


def _mask_quoted(formula: str, start: int, follows_word: bool) -> str:
    match = _QUOTED.match(formula, start)
    if not match:
        raise _never_closed(formula, start)
    precedes_word = _word_end(formula, match.end()) > match.end()
    if follows_word or precedes_word:
        raise formula_error(
            formula,
            start,
            "A quote is joined to a word.",
            "Put the whole of a column's name in backticks.",
        )
    length = len(match[0])
    if formula[start] == "`":
        return "x" * length
    return '"' + "x" * (length - 2) + '"'


def _mask_word(formula: str, start: int) -> str:
    number = NUMBER.match(formula, start)
    if number and _word_end(formula, number.end()) == number.end():  # 2nd is a name
        return "1" * len(number[0])
    word = formula[start : _word_end(formula, start)]
    return word if word in _UNMASKED_WORDS else "x" * len(word)


def _check_brackets(formula: str, masked: str) -> None:
    open_positions: list[int] = []
    for position, character in enumerate(masked):
        if character in CLOSING_BRACKET:
            open_positions.append(position)
            if len(open_positions) > MAX_DEPTH:
                raise too_deep(formula, position)
        elif character in ")]}":
            if not open_positions or CLOSING_BRACKET[masked[open_positions[-1]]] != character:
                raise formula_error(
                    formula, position, f"This {character} closes nothing.", "Check the brackets."
                )
            open_positions.pop()
    if open_positions:
        raise _never_closed(formula, open_positions[-1])


def _never_closed(formula: str, position: int) -> FormulaError:
    return formula_error(
        formula, position, f"This {formula[position]} is never closed.", "Add its partner."
    )


def _unknown_character(formula: str, position: int) -> FormulaError:
    character = formula[position]
    remedy = "If it is part of a column's name, put the name in backticks."
    if character in _ASCII_COMPARISONS:
        remedy = f"To compare, write {_ASCII_COMPARISONS[character]} inside I(...). {remedy}"
    return formula_error(formula, position, f"{character!r} has no meaning in a formula.", remedy)
