"""Warnings of a bias that the records show, and that the analysis does not allow for."""

import numpy as np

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
    # Where a part of the reference was done, its own outcome is why the row is missing.
    absent, notes = (records.truth == MISSING) & ~records.lacks_part, []
    if records.options.verification:
        for shortfall in records.verification.shortfalls:
            warn(shortfall)
        return list(records.verification.shortfalls)
    if not absent.any():
        return []
    for test, result in records.results.items():
        used = result <= POSITIVE
        if test in records.markers:
            upper, sides = _upper_half(records, test, used), ("high", "low")
        else:
            upper, sides = result == POSITIVE, ("positive", "negative")
        d, c, b, a = sums((2 * upper + absent)[used], records.sums["subjects"][used], 4)
        if least_expected(a, b, c, d) >= 2 and p_value(pearson_deviate(a, b, c, d)) < 0.001:
            notes.append(
                f"The reference is missing for {a / (a + b):.1%} of those {sides[0]} on "
                f"{quoted(test)} and {c / (c + d):.1%} of those {sides[1]}, so these estimates "
                "may be biased. Consider verification='partial' (--verification partial)."
            )
            warn(notes[-1])
    return notes


def incorporation_cautions(records: Records) -> list[str]:
    """Warn if a test is judged by a composite reference of which it is a part."""
    reference, notes = records.formula.reference, []
    for test in records.formula.tests if len(columns_of(reference.node)) > 1 else ():
        if shared := [x for x in columns_of(test.node) if x in columns_of(reference.node)]:
            uses = (
                f"uses {listing(map(quoted, shared))}, which is"
                if not test.is_column
                else "is itself"
            )
            notes.append(
                f"{quoted(test.name)} {uses} part of {reference.name}. They agree partly by "
                "construction, which flatters the test (incorporation bias). If you can, judge it "
                "against the other parts alone."
            )
            warn(notes[-1])
    return notes


def _upper_half(records: Records, marker: str, used: Flags) -> Flags:
    """The rows above the value that splits the subjects most evenly."""
    scores = records.markers[marker].scores
    values, ranks = np.unique(scores[used], return_inverse=True)
    if not len(values):
        return used
    up_to = np.cumsum(sums(ranks, records.sums["subjects"][used]))
    above: Flags = scores > values[np.abs(2 * up_to - up_to[-1]).argmin()]
    return above
