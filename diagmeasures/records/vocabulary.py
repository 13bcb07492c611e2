"""The words that are recognised, and the form in which values are compared."""

import numbers as numeric
import re
import unicodedata
from collections.abc import Collection
from decimal import Decimal
from functools import lru_cache
from typing import TypeAlias, TypeGuard

import numpy as np
import pandas as pd

from diagmeasures.records import numbers

NEGATIVE, POSITIVE, EQUIVOCAL, MISSING = range(4)
Key: TypeAlias = float | str  # a value in the form in which it is compared; see `key_of`

# A word is looked up without its case, accents, spaces and hyphens.
_WORDS = {
    POSITIVE: "yes y + +ve pos pos. positive present detected reactive diseased case abnormal "
    "malignant positivo positiva positif positiv si sim oui ja",
    NEGATIVE: "no n - -ve neg neg. negative absent notdetected undetected nonreactive notreactive "
    "healthy control normal benign negativo negativa negatif negativ nao non nein",
    EQUIVOCAL: "equivocal indeterminate inconclusive invalid borderline",
}
_CLASS: dict[Key, int] = {1.0: POSITIVE, 0.0: NEGATIVE, -1.0: NEGATIVE}
_CLASS |= {word: state for state, words in _WORDS.items() for word in words.split()}
# A run that failed is set aside as "invalid" is. A test that was not done has no result.
_NO_RUN: dict[Key, int] = dict.fromkeys(["notdone", "nottested", "notperformed"], MISSING)
_NO_RUN |= dict.fromkeys(
    ["error", "noresult", "invalidresult", "failedrun", "runfailed", "testfailed"], EQUIVOCAL
)
_ERROR_CODE = re.compile(r"error[ :(#-]*[0-9]+\)?")
# Spreadsheets write booleans in the user's language.
_BOOLEANS = dict.fromkeys(["true", "wahr", "vrai", "verdadero", "verdadeiro", "vero"], 1.0)
_BOOLEANS |= dict.fromkeys(["false", "falsch", "faux", "falso"], 0.0)
_ERROR_CELLS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
MISSING_WORDS = frozenset(
    ["", ".", "na", "n/a", "n.a.", "<na>", "nan", "null", "missing", *_ERROR_CELLS]
)
# These two lists only tell a labelled code from a measurement. They give it no class.
_NO_RESULT = re.compile(
    r"\b(not? (done|tested|performed|measured|available|applicable|known|recorded|assessed|stated"
    r"|collected|answer(ed)?|result|data|sample|specimen|response)|unknown|untested|unavailable"
    r"|missing|refused|declined|do(n.?t| not) know|insufficient|failed|pending|unbekannt"
    r"|nicht (durchgef|bestimmt|gemessen)\w*|desconocido|desconhecido|no realizad[oa]|inconnue?"
    r"|non (fait|r.alis)\w*)\b|^(nd|nk|unk|qns|error)$"
)
_NOT_FOUND = re.compile(
    r"\b((not|non|none)[ -]?(detect|quantifi|reactive)\w*|undetect\w+|undetermined"
    r"|no (ct|cq|growth|amplification)"
    r"|(below|under|above|over) .*(limit|range|detection)|l?lo[dq]|tnd)\b"
)
_ZERO_WIDTH = "\u200b\u200e\u200f\u2060\ufeff"
_INVISIBLE = dict.fromkeys(map(ord, _ZERO_WIDTH))
BLANK_CHARACTERS = f" \t\0\xa0{_ZERO_WIDTH}"
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2013\u2212", "-"))


def tidy(text: str) -> str:
    """Return the text without its stray, doubled, non-breaking or invisible spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.replace("\0", " ").split())


def fold(name: object) -> str:
    """Return a column's name without its case and spacing, of which underscores are a kind."""
    normalised = unicodedata.normalize("NFKC", tidy(str(name)))
    return normalised.casefold().replace(" ", "").replace("_", "")


def is_null(value: object) -> bool:
    return value is None or value is pd.NA or value is pd.NaT or bool(value != value)


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, numeric.Real | Decimal | np.bool_)


def as_text(value: object) -> str:
    """Return a value as a person would write it: "1" for 1.0, and "" for a null."""
    if is_null(value):
        return ""
    if isinstance(value, bytes):
        value = value.decode("utf-8", "backslashreplace")
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        value = int(value)
    if isinstance(value, int) and value.bit_length() > 1024:  # Python will not print them all
        value = f"{Decimal(value):.15e}"
    return tidy(str(value))


def as_float(number: float) -> float:
    try:
        return float(number)
    except OverflowError:  # as the same digits in a text would be read
        return np.inf if number > 0 else -np.inf


def key_of(value: object) -> Key:
    """Return the form in which a value is compared with others.

    Values with the same key are one label: 1, 1.0, "1" and True; " Pos" and "pos".
    """
    if is_number(value) and not is_null(value):
        return as_float(value)
    text = as_text(value).casefold().translate(_DASHES)
    reading = numbers.read(text)
    if reading and not reading.relation:
        values = numbers.candidates(text, reading, shown=set(), decimal=None)
        if len(values) == 1:
            return values[0]
    return _BOOLEANS.get(text, text)


def says_no_result(label: str) -> bool:
    """Return whether a value label is such as "not done" or "unknown"."""
    return bool(_NO_RESULT.search(label.casefold().replace("_", " ")))


def says_not_found(label: str) -> bool:
    """Return whether a value label is such as "not detected" or "below the limit"."""
    return bool(_NOT_FOUND.search(label.casefold().replace("_", " ")))


def _as_one_word(text: str) -> str:
    """Return the text without its accents, and without spaces or hyphens between letters."""
    if not text.isascii():
        decomposed = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in decomposed if not unicodedata.combining(c))
    return re.sub(r"(?<=[a-z])[ _-](?=[a-z])", "", text)


def is_failed_or_not_done(key: Key) -> bool:
    """Return whether a key is a laboratory's word for a test that failed or was not done."""
    if not isinstance(key, str):
        return False
    return _as_one_word(key) in _NO_RUN or bool(_ERROR_CODE.fullmatch(key))


def negated_categories(keys: Collection[Key]) -> set[Key]:
    """Return the keys such as "not done" whose opposite, "done", is among the keys too.

    Beside its opposite, such a key is a category and not a blank.
    """
    negations = {f"not{word}" for word in ("done", "tested", "performed") if word in keys}
    if not negations:
        return set()
    return {key for key in keys if isinstance(key, str) and _as_one_word(key) in negations}


@lru_cache(maxsize=4096)
def meaning_of(key: Key) -> int | None:
    """Return the class, such as POSITIVE, that a key has by default, or None if it has none."""
    if isinstance(key, str):
        if key in MISSING_WORDS:
            return MISSING
        if _ERROR_CODE.fullmatch(key):
            return EQUIVOCAL
        key = _as_one_word(key)
    return _CLASS.get(key, _NO_RUN.get(key))
