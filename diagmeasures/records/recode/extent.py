"""The range of a column of measurements, and the numbers in it that may be codes for "missing".

Here ``left_out`` holds the positions of the values to which an option gave a class.
"""

import math
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import listing, quoted
from diagmeasures.core.messages import Note
from diagmeasures.inference.arrays import Floats
from diagmeasures.records import extremes
from diagmeasures.records.io.column import widened
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import as_text, key_of

_MAX_CODES = 3  # at one end, such as 997, 998 and 999
# How far a number must lie from the others, in units of their range.
_FAR = 3.0
_FAR_FOR_NINES = 0.5


def extreme_values(
    values: Values, left_out: Collection[int], subjects: Floats
) -> dict[float, float]:
    """Return at least the few least and greatest numbers, each with its count of subjects.

    The result is empty for a column of levels, and where the decimal mark is in doubt.
    """
    column = values.column
    if values.scale.kind or values.has_stated_order:
        return {}
    if column.order and not all(isinstance(key_of(level), float) for level in column.order):
        return {}
    if column.ends is not None:
        unused = {x.key for i, x in enumerate(values.items) if x.set_aside or i in left_out}
        return {number: count for number, count in column.ends.items() if number not in unused}

    counts: dict[float, float] = defaultdict(float)
    if column.numbers is not None:
        low, high = extremes.bounds(column.numbers, extremes.DEPTH)
        rows = np.flatnonzero((column.numbers <= low) | (column.numbers >= high))
        distinct, inverse = np.unique(column.numbers[rows], return_inverse=True)
        counts.update(
            zip(map(widened, distinct), np.bincount(inverse, subjects[rows]), strict=True)
        )
    positions = [
        position
        for position, item in enumerate(values.items)
        if not (item.set_aside or position in left_out or item.raw in column.stand_ins)
    ]
    if positions:
        subjects_by_position = np.bincount(column.codes, subjects, len(values.items))
        for position in positions:
            candidates, _ = values.candidates(position)
            if len(candidates) > 1:
                return {}
            counts[candidates[0]] += subjects_by_position[position]
    return dict(counts)


def span_text(low: float, high: float) -> str:
    """Return a range in words, such as "0.5 to 120000"."""
    return f"{_number_text(low)} to {_number_text(high)}"


def _number_text(number: float) -> str:
    is_long_integer = 1e5 <= abs(number) < 1e15 and number % 1 == 0
    return as_text(number) if is_long_integer else f"{number:g}"


def notes(values: Values, left_out: Collection[int], ends: dict[float, float]) -> list[str]:
    """Return notes on numbers that may be no measurements. ``ends`` is from `extreme_values`."""
    notes = []
    used = [x for i, x in enumerate(values.items) if not (x.set_aside or i in left_out)]
    labelled = [item for item in used if item.is_labelled]
    if labelled and (len(labelled) < len(used) or values.column.numbers is not None):
        notes.append(
            f"In {quoted(values.name)}, these labelled codes were taken as numbers: "
            f"{values.counts_text(labelled)}."
        )
    # A limit such as >1000 is no code, and no option could name it as 1000.
    codes = [code for code in _suspected_codes(ends) if code not in values.limits]
    if codes:
        notes.append(_suspected_codes_note(values.name, codes, ends))
    return notes


def _suspected_codes_note(column: str, codes: list[float], ends: dict[float, float]) -> Note:
    others = [number for number in ends if number not in codes]
    codes_text = listing(f"{as_text(code)} ({_times(ends[code])})" for code in codes)
    as_typed = [int(code) if code % 1 == 0 else float(code) for code in codes]
    option = messages.option("missing", {column: as_typed if len(codes) > 1 else as_typed[0]})
    return Note(
        f"{quoted(column)} holds {codes_text}, and otherwise "
        f"{span_text(min(others), max(others))}. All were taken as measurements.",
        f"For a code that means no result, add {option}; for one that means nothing found, use "
        f"{messages.option('negative')} likewise.",
        option="missing",
        column=column,
    )


def _times(count: float) -> str:
    return {1.0: "once", 2.0: "twice"}.get(count, f"{count:,.0f} times")


def _suspected_codes(ends: dict[float, float]) -> list[float]:
    """Return the numbers at either end of the range that look like codes for "missing"."""
    ascending = sorted(number for number in ends if math.isfinite(number))
    low_codes = _negative_codes(ascending, ends)
    high_codes = _outlying_codes(ascending[len(low_codes) :], ends)
    if not low_codes:
        remaining = ascending[: len(ascending) - len(high_codes)]
        low_codes = _outlying_codes(remaining[::-1], ends)
    return sorted(low_codes + high_codes)


def _negative_codes(ascending: list[float], counts: dict[float, float]) -> list[float]:
    """Return a few negative numbers among others that are not, unless they continue a scale."""
    negative = [number for number in ascending if number < 0]
    others = ascending[len(negative) :]
    if not 0 < len(negative) <= _MAX_CODES or len(others) < 2:
        return []
    continues_scale = others[0] - negative[-1] <= 1 and others[-1] <= -3 * negative[0]
    stands_out = negative[-1] <= -9 or any(counts[number] > 1 for number in negative)
    are_codes = stands_out and not continues_scale and all(map(extremes.may_be_code, negative))
    return negative if are_codes else []


def _outlying_codes(ordered: list[float], counts: dict[float, float]) -> list[float]:
    """Return the last few numbers, if a wide gap parts them from the rest."""
    for size in range(min(_MAX_CODES, len(ordered) - 2), 0, -1):
        rest = ordered[:-size]
        last = ordered[-size:]
        if all(map(extremes.looks_like_code, last)):
            stands_out = any(counts[number] > 1 or abs(number) >= 99 for number in last)
            least_gap = _FAR_FOR_NINES
        else:
            stands_out = all(counts[number] > 1 for number in last)
            least_gap = _FAR
        gap = abs(last[0] - rest[-1])
        spread = abs(rest[-1] - rest[0])
        if gap > spread * least_gap and stands_out and all(map(extremes.may_be_code, last)):
            return last
    return []
