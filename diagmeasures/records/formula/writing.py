"""How names and constants are spelled in a formula, for writing them and for reading them back."""

import re
import unicodedata

from diagmeasures.core.errors import FormulaError, quoted

NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# Without backticks these are operators or constants, in at least one place.
_RESERVED = frozenset({"in", "not", "and", "or", "True", "False", "TRUE", "FALSE", "Inf", "inf"})
_NUMBER_WITH_COMMA_OR_PERCENT = re.compile(r"[-+]?\d+,\d+|[\d.]+ ?%")


def is_word_character(character: str) -> bool:
    """Return whether a bare name may hold this: a letter, digit, accent, underscore or point."""
    return character.isalnum() or character in "_." or unicodedata.category(character)[0] == "M"


def needs_backticks(column: str) -> bool:
    """Return whether a formula could misread this name if it stood bare."""
    starts_as_name = column[:1].isalpha() or column.startswith("_")
    return not starts_as_name or column in _RESERVED or not all(map(is_word_character, column))


def write_name(column: str) -> str:
    """Return a column's name as a formula needs it: bare where that is safe, else in backticks.

    A blank name, or one that holds a backtick, cannot be written and raises FormulaError.
    """
    if not column.strip():
        raise FormulaError(
            "A column with a blank name cannot be used.", "Name that column.", column=column
        )
    if "`" in column:
        raise FormulaError(
            "A name with ` in it cannot be used.", "Rename that column.", column=column
        )
    return f"`{column}`" if needs_backticks(column) else column


def write_constant(text: str) -> str:
    """Return a typed cut-off as a formula needs it: a number as it is, anything else in quotes.

    Text such as 4,5 or 10% raises FormulaError, since it was meant as a number but would be read
    as a label.
    """
    unsigned = text[1:] if text.startswith(("+", "-")) else text
    if NUMBER.fullmatch(unsigned):
        return text
    if _NUMBER_WITH_COMMA_OR_PERCENT.fullmatch(text):
        raise FormulaError(
            f"The cut-off {quoted(text)} cannot be read.",
            "Write it as a plain number, with no comma or %.",
        )
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'


def read_name(source: str) -> str:
    """Return the column that a bare name, or one in backticks, stands for."""
    return source[1:-1] if source.startswith("`") else source


def read_label(source: str) -> str:
    """Return the text of a quoted label, without its quotes and escapes."""
    return re.sub(r"""\\(["'\\])""", r"\1", source[1:-1])
