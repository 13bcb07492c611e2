"""Hide users' names and strings from the parsers.

Each is replaced by ASCII filler of the same length, so positions hold and the real text is read
back from the source. formulaic then cannot trip on a bracket inside a string, and a condition is
split into tokens without a thought for what a name may hold.
"""

import re
import unicodedata

from diagmeasures.records.formula.terms import fault

MAX_LENGTH = 10_000
MAX_DEPTH = 50

NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_QUOTED = re.compile(r"""`[^`]*`|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'""", re.DOTALL)
_KEPT = frozenset({"in", "not", "and", "or", "I", "is_missing", "True", "False"})
_TYPED = {"\u2265": ">=", "\u2264": "<=", "\u2260": "!="}
_PARTNER = {")": "(", "}": "{", "]": "["}
_SYMBOLS = frozenset("~+|&<>=!-*/:^%,(){}[]")


def is_word_character(character: str) -> bool:
    return character.isalnum() or character in "_." or unicodedata.category(character)[0] == "M"


def _word_end(formula: str, start: int) -> int:
    return next(
        (i for i in range(start, len(formula)) if not is_word_character(formula[i])), len(formula)
    )


def mask(formula: str) -> str:
    if len(formula) > MAX_LENGTH:
        message = f"The formula has {len(formula):,} characters; the limit is {MAX_LENGTH:,}."
        raise fault(formula, MAX_LENGTH, f"{message} Compute the result as a column first.")
    masked, opened = "", []
    while (at := len(masked)) < len(formula):
        character = formula[at]
        if character in "`'\"":
            if not (match := _QUOTED.match(formula, at)):
                raise fault(formula, at, f"This {character} is never closed. Add its partner.")
            size = len(match[0])
            if masked[-1:].isalnum() or _word_end(formula, at + size) > at + size:
                raise fault(
                    formula,
                    at,
                    "A quote is joined to a word. Put the whole of a column's name in backticks.",
                )
            masked += "x" * size if character == "`" else f'"{"x" * (size - 2)}"'
        elif is_word_character(character):
            word, number = formula[at : _word_end(formula, at)], NUMBER.match(formula, at)
            if number and _word_end(formula, number.end()) == number.end():
                masked += "1" * len(number[0])
            else:
                masked += word if word in _KEPT else "x" * len(word)
        elif character.isspace():
            masked += " "
        elif character in _SYMBOLS:
            masked += character
            if character in "({[":
                opened.append(at)
                if len(opened) > MAX_DEPTH:
                    raise fault(
                        formula,
                        at,
                        f"The limit on nesting is {MAX_DEPTH} levels. Simplify the formula.",
                    )
            elif character in _PARTNER and (
                not opened or formula[opened.pop()] != _PARTNER[character]
            ):
                raise fault(formula, at, f"This {character} closes nothing. Check the brackets.")
        else:
            remedy = "If it is part of a column's name, put the name in backticks."
            if character in _TYPED:
                remedy = f"To compare, write {_TYPED[character]} inside I(...). {remedy}"
            raise fault(formula, at, f"{character!r} has no meaning in a formula. {remedy}")
    if opened:
        raise fault(
            formula, opened[-1], f"This {formula[opened[-1]]} is never closed. Add its partner."
        )
    return masked


def name_in(source: str) -> str:
    return source[1:-1] if source.startswith("`") else source
