"""Numbers kept as text: decimal commas, thousands separators, and values such as <0.01."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2264": "<=", "\u2265": ">="})
_SIGNS |= {0xFEE0 + code: chr(code) for code in b"0123456789.,+-<>=:/"}  # full-width forms
_PARTS = re.compile(r"(<=?|>=?)?\s*([+-]?)([0-9.,'\u2019\s]*[0-9][.,]?)([eE][+-]?[0-9]+)?")
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_PLAIN = re.compile(r"[+-]?[0-9]+")
_FORMS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}'\u2019\s][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_NOT_DIGITS = re.compile(r"[^0-9]")


class Reading(NamedTuple):
    """A text's value under each decimal mark, or None where that mark cannot apply."""

    point: float | None
    comma: float | None
    relation: str = ""  # "<", "<=", ">" or ">=", for a value beyond an assay's range


def with_plain_signs(text: str) -> str:
    return text.strip() if text.isascii() else text.strip().translate(_SIGNS)


def read(text: str) -> Reading | None:
    text = with_plain_signs(text)
    if _PLAIN.fullmatch(text) or _INFINITY.fullmatch(text):
        return Reading(float(text), float(text))
    if not (parts := _PARTS.fullmatch(text)):
        return None
    relation, sign, digits, exponent = parts.groups("")

    def under(mark: str) -> float | None:
        if not _FORMS[mark].fullmatch(digits) or (exponent and ",."[mark == ","] in digits):
            return None
        whole, _, fraction = digits.partition(mark)
        return float(f"{sign}{_NOT_DIGITS.sub('', whole)}.{fraction}{exponent}")

    point, comma = under("."), under(",")
    return None if point is None and comma is None else Reading(point, comma, relation)


def marks_shown(readings: Iterable[Reading | None]) -> set[str]:
    """The decimal marks that some value proves to be in use."""
    return {
        "." if reading.comma is None else ","
        for reading in readings
        if reading is not None and None in reading[:2]
    }


def candidates(text: str, reading: Reading, shown: set[str], decimal: str | None) -> list[float]:
    """What the text may mean in its column: one number, two if it is in doubt, or none."""
    if decimal is not None:
        return [x for x in [reading.point if decimal == "." else reading.comma] if x is not None]
    values = list(dict.fromkeys(x for x in reading[:2] if x is not None))
    if len(values) == 1:
        return values
    # Only 1.234 and 1,234 are left. A lone point is decimal unless the column uses commas.
    if "." in text:
        return values if shown == {","} else values[:1]
    return values[:1] if shown == {"."} else values[1:] if shown == {","} else values
