"""The least and the greatest values of a marker, among which a code such as 999 would be."""

import re

import numpy as np

from diagmeasures.inference.arrays import Floats

DEPTH = 5  # distinct values that are looked at from each end
_SAMPLE_SIZE = 1 << 12
_TYPICAL_CODE = re.compile(r"-?(9+[78]?(\.9*)?|888+|777+)")


def bounds(numbers: Floats, depth: int) -> tuple[float, float]:
    """Return the `depth`-th least and the `depth`-th greatest of the distinct finite values.

    With fewer distinct values than that, return (inf, -inf), so that every value is extreme.
    """
    sample = numbers[:: len(numbers) // _SAMPLE_SIZE + 1]
    sampled = np.unique(sample[np.isfinite(sample)])
    # Only values beyond the sample's own bounds can be the answer.
    if len(sampled) >= depth:
        numbers = numbers[(numbers <= sampled[depth - 1]) | (numbers >= sampled[-depth])]
    distinct = np.unique(numbers[np.isfinite(numbers)])
    if len(distinct) < depth:
        return np.inf, -np.inf
    return distinct[depth - 1], distinct[-depth]


def looks_like_code(number: float) -> bool:
    """Return whether a number is a typical code for a missing value, such as 9, 998 or -99.9."""
    return bool(_TYPICAL_CODE.fullmatch(f"{number:.15g}"))


def may_be_code(number: float) -> bool:
    """Return whether a number could be a code at all: it is whole, or is a typical one."""
    return number.is_integer() or looks_like_code(number)
