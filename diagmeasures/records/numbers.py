"""Read numbers kept as text: decimal commas, thousands separators, and values such as <0.01."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2264": "<=", "\u2265": ">="})
_SIGNS |= {0xFEE0 + code: chr(code) for code in b"0123456789.,+-<>=:/"}  # full-width forms
# A relation such as <, a sign, the digits with their separators, and an exponent.
_PARTS = re.compile(r"(<=?|>=?)?\s*([+-]?)([0-9.,'\u2019\s]*[0-9][.,]?)([eE][+-]?[0-9]+)?")
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_INTEGER = re.compile(r"[+-]?[0-9]+")
_OTHER_MARK = {".": ",", ",": "."}
# For each decimal mark, the valid digits. The other mark may separate thousands.
_VALID_DIGITS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}'\u2019\s][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_NOT_DIGITS = re.compile(r"[^0-9]")


class Reading(NamedTuple):
    """A text's value under each decimal mark, or None where that mark cannot apply."""

    point: float | None
    comma: float | None
    relation: str = ""  # "<", "<=", ">" or ">=", for a value beyond an assay's range


def with_plain_signs(text: str) -> str:
    """Return the text stripped, with typographic signs and full-width digits as ASCII."""
    return text.strip() if text.isascii() else text.strip().translate(_SIGNS)


def read(text: str) -> Reading | None:
    """Return the text's value under each decimal mark, or None if it is a number under neither."""
    text = with_plain_signs(text)
    if _INTEGER.fullmatch(text) or _INFINITY.fullmatch(text):
        return Reading(float(text), float(text))
    parts = _PARTS.fullmatch(text)
    if not parts:
        return None
    relation, sign, digits, exponent = parts.groups("")

    def value_with(mark: str) -> float | None:
        if not _VALID_DIGITS[mark].fullmatch(digits):
            return None
        if exponent and _OTHER_MARK[mark] in digits:  # a mantissa has no thousands
            return None
        whole, _, fraction = digits.partition(mark)
        return float(f"{sign}{_NOT_DIGITS.sub('', whole)}.{fraction}{exponent}")

    point = value_with(".")
    comma = value_with(",")
    if point is None and comma is None:
        return None
    return Reading(point, comma, relation)


def proven_decimal_marks(readings: Iterable[Reading | None]) -> set[str]:
    """Return the decimal marks that some value proves to be in use, as 1,5 proves the comma."""
    marks = set()
    for reading in readings:
        if reading is None:
            continue
        if reading.comma is None:
            marks.add(".")
        elif reading.point is None:
            marks.add(",")
    return marks


def candidates(text: str, reading: Reading, shown: set[str], decimal: str | None) -> list[float]:
    """Return what the text may mean in its column: one number, two if it is ambiguous, or none.

    `shown` holds the marks that the column's other values prove, and `decimal` the user's choice.
    """
    if decimal is not None:
        value = reading.point if decimal == "." else reading.comma
        return [] if value is None else [value]
    if reading.point is None or reading.comma is None:
        return [x for x in (reading.point, reading.comma) if x is not None]
    if reading.point == reading.comma:
        return [reading.point]
    # Only 1.234 and 1,234 are left. A lone point is decimal unless the column uses commas.
    if "." in text:
        return [reading.point, reading.comma] if shown == {","} else [reading.point]
    if shown == {"."}:
        return [reading.point]
    if shown == {","}:
        return [reading.comma]
    return [reading.point, reading.comma]
