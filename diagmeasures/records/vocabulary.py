"""The words that are recognised, and the form in which values are compared."""

import numbers as numeric
import re
import unicodedata
from decimal import Decimal
from typing import TypeAlias, TypeGuard

import numpy as np
import pandas as pd

from diagmeasures.records import numbers

NEGATIVE, POSITIVE, EQUIVOCAL, MISSING = range(4)
Key: TypeAlias = float | str

# A word is looked up without its case, accents, spaces and hyphens.
_WORDS = {
    POSITIVE: "yes y + +ve pos positive present detected reactive diseased case abnormal malignant "
    "positivo positiva positif positiv si sim oui ja",
    NEGATIVE: "no n - -ve neg negative absent notdetected undetected nonreactive notreactive "
    "healthy control normal benign negativo negativa negatif negativ nao non nein",
    EQUIVOCAL: "equivocal indeterminate inconclusive invalid borderline",
}
_CLASS: dict[Key, int] = {1.0: POSITIVE, 0.0: NEGATIVE, -1.0: NEGATIVE}
_CLASS |= {word: state for state, words in _WORDS.items() for word in words.split()}
# Spreadsheets write booleans in the user's language.
_BOOLEANS = dict.fromkeys(["true", "wahr", "vrai", "verdadero", "verdadeiro", "vero"], 1.0)
_BOOLEANS |= dict.fromkeys(["false", "falsch", "faux", "falso"], 0.0)
_ERROR_CELLS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
MISSING_WORDS = frozenset(
    ["", ".", "na", "n/a", "n.a.", "<na>", "nan", "null", "missing", *_ERROR_CELLS]
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2013\u2212", "-"))


def tidy(text: str) -> str:
    """Text without its stray, doubled, non-breaking or invisible spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.replace("\0", " ").split())


def fold(name: object) -> str:
    """A column's name without its case and spacing, of which underscores are a kind."""
    return (
        unicodedata.normalize("NFKC", tidy(str(name))).casefold().replace(" ", "").replace("_", "")
    )


def is_null(value: object) -> bool:
    return value is None or value is pd.NA or value is pd.NaT or bool(value != value)


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, numeric.Real | Decimal | np.bool_)


def as_text(value: object) -> str:
    """A value as a person would write it: 1 for 1.0, and nothing for a null."""
    if is_null(value):
        return ""
    if isinstance(value, bytes):
        value = value.decode("utf-8", "backslashreplace")
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        value = int(value)
    return tidy(str(value))


def key_of(value: object) -> Key:
    """Values with the same key are one label: 1, 1.0, "1" and True; " Pos" and "pos"."""
    if is_number(value) and not is_null(value):
        return float(value)
    text = as_text(value).casefold().translate(_DASHES)
    reading = numbers.read(text)
    if (
        reading
        and not reading.relation
        and len(values := numbers.candidates(text, reading, set(), None)) == 1
    ):
        return values[0]
    return _BOOLEANS.get(text, text)


def meaning_of(key: Key) -> int | None:
    """The class that a key has without being told, if any."""
    if isinstance(key, str):
        if key in MISSING_WORDS:
            return MISSING
        if not key.isascii():
            key = "".join(
                c for c in unicodedata.normalize("NFKD", key) if not unicodedata.combining(c)
            )
        key = re.sub(r"(?<=[a-z])[ _-](?=[a-z])", "", key)
    return _CLASS.get(key)
