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

_FIXED_PHRASES = {
    "checked": POSITIVE,
    "unchecked": NEGATIVE,
    "scanty": POSITIVE,
    "no growth": NEGATIVE,
}
_STRENGTH = (
    r"(?:very )?(?:weak(?:ly)?|strong(?:ly)?|faint(?:ly)?|low|medium|high(?:ly)?|moderate(?:ly)?)"
    r"|trace|scanty|[1-5] ?\+|\+{1,5}"
)
_DETECTED = "detected|seen|found|isolated"
_POSITIVE_WORD = rf"{_DETECTED}|positive|pos|reactive|present"
_NEGATIVE_WORD = (
    rf"(?:not|non|none) ?(?:{_DETECTED}|reactive|present)|negative|neg|absent|undetect(?:ed|able)"
)
_TARGET = r"(?P<target>[a-z0-9./]+(?: [a-z0-9./]+){0,3}?)"
_GRADED_POSITIVE = rf"(?:(?:{_STRENGTH}) )?(?:{_POSITIVE_WORD})(?: ?(?:{_STRENGTH}))?"
_LONGEST_PHRASE = 99  # characters
_PATTERNS = [
    (NEGATIVE, re.compile(rf"(?:{_TARGET} )??(?:{_NEGATIVE_WORD})")),
    (NEGATIVE, re.compile(rf"no {_TARGET} (?:{_DETECTED}|present)")),
    (NEGATIVE, re.compile(rf"negative for {_TARGET}")),
    (POSITIVE, re.compile(rf"(?:{_TARGET} )??{_GRADED_POSITIVE}")),
    (POSITIVE, re.compile(rf"positive for {_TARGET}")),
]
# None of these can be part of the name of what was sought.
_NOT_A_TARGET = re.compile(
    rf"\b(?:{_POSITIVE_WORD}|{_NEGATIVE_WORD}|{_STRENGTH}"
    r"|no|not|non|none|nil|never|neither|nor|nothing|without|un"
    r"|true|false|[a-z]+ly|possible|probable|presumptive|suspect(?:ed)?|doubtful|maybe|may|if|or"
    r"|but|yet|previous|prior|was|known|repeat|control|ic|error|invalid|indeterminate|equivocal"
    r"|borderline|inconclusive|pending|sample|specimen|inhibit[a-z]+|contamina[a-z]+)\b"
)
# These targets need no other phrase of the column to vouch for them.
_KNOWN_TARGET = re.compile(
    r"(?:(?:mtbc?|tb|m\.? tuberculosis|complex|afb|hiv|hbv|hcv|hev|hpv|hsv|cmv|rsv|hbsag|sars"
    r"|cov|covid|influenza|malaria|parasites?|target|virus|rna|dna|antigen|antibod(?:y|ies)|ig[agm]"
    r"|pcr|growth|[ab12]|19)(?: |$))*"
)


class _Phrase(NamedTuple):
    state: int
    target: str  # what was or was not found, if the phrase names it


def _read_phrase(key: str) -> _Phrase | None:
    if key in _FIXED_PHRASES:
        return _Phrase(_FIXED_PHRASES[key], "")
    grade = grades.grade(key)
    if grade is not None and (grade >= 1 or "scanty" in key):
        return _Phrase(POSITIVE, "")
    if re.fullmatch(r"neg(ative)? ?\( ?- ?\)", key):
        return _Phrase(NEGATIVE, "")
    # A hyphen is a space only between words: at the end it would be a result.
    text = re.sub(r"(?<=\w)(?:-| - )(?=\w)|[_(),:;]|\.$", " ", key)
    text = " ".join(text.split())
    if len(text) > _LONGEST_PHRASE:
        return None
    for state, pattern in _PATTERNS:
        if match := pattern.fullmatch(text):
            target = match["target"] or ""
            if not _NOT_A_TARGET.search(target):
                return _Phrase(state, target)
    return None


def classes(keys: Collection[Key]) -> dict[Key, int]:
    """Return the class of each of a column's values that is an unambiguous phrase.

    The phrases must be about one thing: "NTM detected" beside "MTB detected" is no positive.
    """
    phrases = {}
    for key in keys:
        if isinstance(key, str) and (phrase := _read_phrase(key)):
            phrases[key] = phrase
    accepted = ("", _sought_target(phrases.values()))
    return {key: phrase.state for key, phrase in phrases.items() if phrase.target in accepted}


def _sought_target(phrases: Collection[_Phrase]) -> str:
    """Return the one thing that the test looked for, or "" if the phrases leave that open.

    It is the only target that is reported both ways, or else a known one that stands alone.
    """
    states_by_target = defaultdict(set)
    for phrase in phrases:
        if phrase.target:
            states_by_target[phrase.target].add(phrase.state)
    sought = [target for target, states in states_by_target.items() if len(states) == 2]
    if len(states_by_target) == 1 and not sought:
        sought = [target for target in states_by_target if _KNOWN_TARGET.fullmatch(target)]
    return sought[0] if len(sought) == 1 else ""
