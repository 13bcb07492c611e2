"""The library's methods in a few words, for the key under a table.

A methods paragraph never reads this: it takes each method's own `reference`.
"""

from collections.abc import Iterable, Mapping

from diagmeasures.core.errors import listing

_WORDS = {
    "wilson": "Wilson's method",
    "score": "the score method",
    "exact": "exact methods",
    "jeffreys": "Jeffreys' prior",
    "agresti-coull": "Agresti and Coull's method",
    "newcombe": "Newcombe's hybrid score method",
    "log": "the normal approximation on the log scale",
    "propimp": "propagation of Wilson's limits",
    "rao-scott": "the score method with Rao and Scott's correction",
    "korn-graubard": "Korn and Graubard's method",
    "wald": "Wald's normal approximation",
    "bootstrap": "the bootstrap",
    "published": "each source's published formula",
    "union": "the union of the logit and score intervals",
    "logit": "the normal approximation on the logit scale",
    "mcnemar": "McNemar's and Tango's methods",
    "kosinski": "Kosinski's test",
    "delta": "the delta method",
    "delta-log": "the delta method on the log scale",
    "custom": "the measure's own method",
}


def in_words(names: Iterable[str], references: Mapping[str, str] | None = None) -> str:
    """Return the methods as a list in prose. A plugin's method goes by its own reference."""
    words = {name: reference for name, reference in (references or {}).items() if reference}
    words |= _WORDS
    phrases = [words.get(name, f"the method {name!r}") for name in names if name]
    return listing(dict.fromkeys(phrases))
