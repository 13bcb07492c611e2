"""The least and the greatest values of a marker, among which a code such as 999 would be."""

import re

import numpy as np

from diagmeasures.inference.arrays import Floats

DEPTH = 5  # distinct values that are looked at from each end
_SAMPLE = 1 << 12
_NINES = re.compile(r"-?(9+[78]?(\.9*)?|888+|777+)")


def bounds(numbers: Floats, depth: int) -> tuple[float, float]:
    """The `depth`-th least and greatest finite values; infinite if there are too few."""
    sample = numbers[:: len(numbers) // _SAMPLE + 1]
    found = np.unique(sample[np.isfinite(sample)])
    # Only values beyond the sample's own bounds can be the answer.
    if len(found) >= depth:
        numbers = numbers[(numbers <= found[depth - 1]) | (numbers >= found[-depth])]
    found = np.unique(numbers[np.isfinite(numbers)])
    return (found[depth - 1], found[-depth]) if len(found) >= depth else (np.inf, -np.inf)


def looks_like_code(number: float) -> bool:
    """Whether it is such as 9, 998 or -99.9."""
    return bool(_NINES.fullmatch(f"{number:.15g}"))


def may_be_code(number: float) -> bool:
    return number.is_integer() or looks_like_code(number)
