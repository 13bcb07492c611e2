"""Titres and semi-quantitative grades, as numbers that keep their order."""

import re
from typing import NamedTuple

from diagmeasures.records import numbers

TRACE = 0.5  # between nothing and 1+
_TITRE = re.compile(r"(<=?|>=?)? ?1 ?[:/] ?([1-9][0-9]{0,2}(?:[,. ][0-9]{3})+|[1-9][0-9]{0,8})")
_MARK = r"[1-5] ?\+|\+[1-5]|\+(?: ?\+){0,4}|trace|scanty|\u00b1|\+/?-"
_GRADE = re.compile(rf"(?:pos(?:itive)?[ ,:]*)?(?:({_MARK})|\( ?({_MARK}) ?\))(?: pos(?:itive)?)?")


class Step(NamedTuple):
    number: float
    relation: str = ""  # as in <1:20


def titre(text: str) -> Step | None:
    """1:160 and 1/160 are 160."""
    if not (found := _TITRE.fullmatch(numbers.with_plain_signs(text))):
        return None
    return Step(float(re.sub("[,. ]", "", found[2])), found[1] or "")


def grade(text: str) -> float | None:
    """++, 2+ and "Positive (2+)" are 2."""
    if not (found := _GRADE.fullmatch(numbers.with_plain_signs(text).casefold())):
        return None
    mark = (found[1] or found[2]).replace(" ", "")
    if not mark.strip("+"):
        return float(len(mark))
    return float(mark.strip("+")) if mark.strip("+").isdigit() else TRACE
