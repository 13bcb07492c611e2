"""Titres and semi-quantitative grades, as numbers that keep their order."""

import re
from typing import NamedTuple

from diagmeasures.records import numbers

TRACE = 0.5  # between nothing and 1+
_TITRE = re.compile(r"(<=?|>=?)? ?1 ?[:/] ?([1-9][0-9]{0,2}(?:[,. ][0-9]{3})+|[1-9][0-9]{0,8})")
_MARK = r"[1-5] ?\+|\+[1-5]|\+(?: ?\+){0,4}|trace|scanty|\u00b1|\+/?-"
_GRADE = re.compile(rf"(?:pos(?:itive)?[ ,:]*)?(?:({_MARK})|\( ?({_MARK}) ?\))(?: pos(?:itive)?)?")


class Step(NamedTuple):
    """A place on a scale of titres or grades."""

    number: float
    relation: str = ""  # as in <1:20


def titre(text: str) -> Step | None:
    """Return a titre's dilution, which is 160 for both 1:160 and 1/160, or None for other text."""
    match = _TITRE.fullmatch(numbers.with_plain_signs(text))
    if not match:
        return None
    relation, dilution = match.groups("")
    return Step(float(re.sub("[,. ]", "", dilution)), relation)


def grade(text: str) -> float | None:
    """Return a grade's number, such as 2 for ++, 2+ or "Positive (2+)"; None for other text."""
    match = _GRADE.fullmatch(numbers.with_plain_signs(text).casefold())
    if not match:
        return None
    mark = (match[1] or match[2]).replace(" ", "")
    without_pluses = mark.strip("+")
    if not without_pluses:
        return float(len(mark))
    return float(without_pluses) if without_pluses.isdigit() else TRACE
