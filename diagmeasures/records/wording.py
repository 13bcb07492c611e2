"""A laboratory's phrases for a result, such as "MTB DETECTED LOW" and "no MTB detected".

A phrase counts only if every word of it has a place in one of a few patterns. So a hedge, a second
finding or a stray negation leaves it unknown, to be asked about.
"""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from diagmeasures.records import grades
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE, Key

_WHOLE = {"checked": POSITIVE, "unchecked": NEGATIVE, "scanty": POSITIVE, "no growth": NEGATIVE}
_STRENGTH = (
    r"(?:very )?(?:weak(?:ly)?|strong(?:ly)?|faint(?:ly)?|low|medium|high(?:ly)?|moderate(?:ly)?)"
    r"|trace|scanty|[1-5] ?\+|\+{1,5}"
)
_FOUND = "detected|seen|found|isolated"
_YES = rf"{_FOUND}|positive|pos|reactive|present"
_NO = rf"(?:not|non|none) ?(?:{_FOUND}|reactive|present)|negative|neg|absent|undetect(?:ed|able)"
_WHAT = r"(?P<what>[a-z0-9./]+(?: [a-z0-9./]+){0,3}?)"
_PATTERNS = [
    (NEGATIVE, re.compile(rf"(?:{_WHAT} )??(?:{_NO})")),
    (NEGATIVE, re.compile(rf"no {_WHAT} (?:{_FOUND}|present)")),
    (NEGATIVE, re.compile(rf"negative for {_WHAT}")),
    (POSITIVE, re.compile(rf"(?:{_WHAT} )??(?:(?:{_STRENGTH}) )?(?:{_YES})(?: ?(?:{_STRENGTH}))?")),
    (POSITIVE, re.compile(rf"positive for {_WHAT}")),
]
# None of these can be part of the name of what was sought.
_NO_NAME = re.compile(
    rf"\b(?:{_YES}|{_NO}|{_STRENGTH}|no|not|non|none|nil|never|neither|nor|nothing|without|un"
    r"|true|false|[a-z]+ly|possible|probable|presumptive|suspect(?:ed)?|doubtful|maybe|may|if|or"
    r"|but|yet|previous|prior|was|known|repeat|control|ic|error|invalid|indeterminate|equivocal"
    r"|borderline|inconclusive|pending|sample|specimen|inhibit[a-z]+|contamina[a-z]+)\b"
)
# What these name needs no other phrase of the column to vouch for it.
_TARGETS = re.compile(
    r"(?:(?:mtbc?|tb|m\.? tuberculosis|complex|afb|hiv|hbv|hcv|hev|hpv|hsv|cmv|rsv|hbsag|sars"
    r"|cov|covid|influenza|malaria|parasites?|target|virus|rna|dna|antigen|antibod(?:y|ies)|ig[agm]"
    r"|pcr|growth|[ab12]|19)(?: |$))*"
)


class _Phrase(NamedTuple):
    state: int
    what: str  # what was or was not found, if the phrase names it


def _read(key: str) -> _Phrase | None:
    if key in _WHOLE:
        return _Phrase(_WHOLE[key], "")
    if (grade := grades.grade(key)) is not None and (grade >= 1 or "scanty" in key):
        return _Phrase(POSITIVE, "")
    if re.fullmatch(r"neg(ative)? ?\( ?- ?\)", key):
        return _Phrase(NEGATIVE, "")
    # A hyphen is a space only between words: at the end it would be a result.
    text = re.sub(r"(?<=\w)(?:-| - )(?=\w)|[_(),:;]|\.$", " ", key)
    text = " ".join(text.split())
    for state, pattern in _PATTERNS if len(text) < 100 else ():
        if (found := pattern.fullmatch(text)) and not _NO_NAME.search(what := found["what"] or ""):
            return _Phrase(state, what)
    return None


def classes(keys: Collection[Key]) -> dict[Key, int]:
    """The classes of those of a column's values that are phrases which leave no doubt.

    The phrases must be about one thing: "NTM detected" beside "MTB detected" is no positive.
    """
    phrases = {key: found for key in keys if isinstance(key, str) and (found := _read(key))}
    seen = defaultdict(set)
    for phrase in phrases.values():
        if phrase.what:
            seen[phrase.what].add(phrase.state)
    sought = [what for what, states in seen.items() if len(states) == 2]
    if len(seen) == 1 and not sought:
        sought = [what for what in seen if _TARGETS.fullmatch(what)]
    accepted = ["", *sought] if len(sought) == 1 else [""]
    return {key: phrase.state for key, phrase in phrases.items() if phrase.what in accepted}
