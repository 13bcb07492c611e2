"""Warnings of a bias that the records show, and that the analysis does not allow for."""

import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import listing, quoted, warn
from diagmeasures.inference.arrays import Flags, ignoring_float_errors, sums
from diagmeasures.inference.normal import p_value
from diagmeasures.inference.two_binomials import least_expected, pearson_deviate
from diagmeasures.records.formula.terms import columns_of
from diagmeasures.records.recode.classify import Records
from diagmeasures.records.vocabulary import MISSING, POSITIVE


@ignoring_float_errors()
def verification_cautions(records: Records) -> list[str]:
    """Warn if a missing reference clearly depends on the result, which biases the answer."""
    if records.options.verification:
        for shortfall in records.verification.shortfalls:
            warn(shortfall)
        return list(records.verification.shortfalls)
    # Where a part of the reference was done, its own outcome is why the row is missing.
    is_unverified = (records.truth == MISSING) & ~records.lacks_part
    if not is_unverified.any():
        return []
    notes: list[str] = []
    for test, result in records.results.items():
        is_used = result <= POSITIVE
        if test in records.markers:
            is_high = _upper_half(records, test, is_used)
            high, low = "high", "low"
        else:
            is_high = result == POSITIVE
            high, low = "positive", "negative"
        # Among the high, a are unverified and b verified. Among the low, c and d are.
        d, c, b, a = sums(
            (2 * is_high + is_unverified)[is_used], records.sums["subjects"][is_used], 4
        )
        if least_expected(a, b, c, d) >= 2 and p_value(pearson_deviate(a, b, c, d)) < 0.001:
            note = messages.Note(
                f"The reference is missing for {a / (a + b):.1%} of those {high} on "
                f"{quoted(test)} and {c / (c + d):.1%} of those {low}, so these estimates may be "
                "biased.",
                f"Consider {messages.option('verification', 'partial')}.",
                option="verification",
            )
            warn(note)
            notes.append(note)
    return notes


def incorporation_cautions(records: Records) -> list[str]:
    """Warn if a test is judged by a composite reference of which it is a part."""
    reference = records.formula.reference
    assert reference is not None
    parts = columns_of(reference.node)
    if len(parts) <= 1:
        return []
    notes: list[str] = []
    for test in records.formula.tests:
        shared = [column for column in columns_of(test.node) if column in parts]
        if not shared:
            continue
        uses = "is itself" if test.is_column else f"uses {listing(map(quoted, shared))}, which is"
        note = messages.Note(
            f"{quoted(test.name)} {uses} part of {reference.name}. They agree partly by "
            "construction, which flatters the test (incorporation bias).",
            "If you can, judge it against the other parts alone.",
            option="formula",
            column=shared[0],
        )
        warn(note)
        notes.append(note)
    return notes


def _upper_half(records: Records, marker: str, used: Flags) -> Flags:
    """Return whether each row is above the value that splits the subjects most evenly."""
    scores = records.markers[marker].scores
    values, ranks = np.unique(scores[used], return_inverse=True)
    if not len(values):
        return used
    up_to = np.cumsum(sums(ranks, records.sums["subjects"][used]))
    above: Flags = scores > values[np.abs(2 * up_to - up_to[-1]).argmin()]
    return above
