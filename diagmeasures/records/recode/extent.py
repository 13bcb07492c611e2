"""The range of a column of measurements, and the numbers in it that may be codes for "missing"."""

import math
import shlex
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from diagmeasures.core.errors import listing, quoted
from diagmeasures.inference.arrays import Floats
from diagmeasures.records import extremes
from diagmeasures.records.io.column import widened
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import as_text, key_of

_MOST_CODES = 3  # at one end, such as 997, 998 and 999
# How far a number must lie from the others, in units of their range.
_FAR = 3.0
_FAR_FOR_NINES = 0.5


def ends_of(values: Values, left_out: Collection[int], subjects: Floats) -> dict[float, float]:
    """The least and the greatest numbers, each with its subjects. Nothing if they are in doubt."""
    column = values.column
    if values.scale.kind or values.has_stated_order:
        return {}
    if column.order and not all(isinstance(key_of(level), float) for level in column.order):
        return {}
    if column.ends is not None:
        unused = {x.key for i, x in enumerate(values.items) if x.set_aside or i in left_out}
        return {number: size for number, size in column.ends.items() if number not in unused}
    found: dict[float, float] = defaultdict(float)
    if column.numbers is not None:
        low, high = extremes.bounds(column.numbers, extremes.DEPTH)
        rows = np.flatnonzero((column.numbers <= low) | (column.numbers >= high))
        distinct, places = np.unique(column.numbers[rows], return_inverse=True)
        found.update(zip(map(widened, distinct), np.bincount(places, subjects[rows]), strict=True))
    listed = [
        position
        for position, item in enumerate(values.items)
        if not (item.set_aside or position in left_out or item.raw in column.lumped)
    ]
    sizes = np.bincount(column.codes, subjects, len(values.items)) if listed else np.zeros(0)
    for position in listed:
        meant, _ = values.number(position)
        if len(meant) > 1:
            return {}
        found[meant[0]] += sizes[position]
    return dict(found)


def span_text(low: float, high: float) -> str:
    return " to ".join(
        as_text(x) if 1e5 <= abs(x) < 1e15 and not x % 1 else f"{x:g}" for x in (low, high)
    )


def notes(values: Values, left_out: Collection[int], ends: dict[float, float]) -> list[str]:
    found, name = [], values.name
    used = [x for i, x in enumerate(values.items) if not (x.set_aside or i in left_out)]
    labelled = [item for item in used if item.is_labelled]
    if labelled and (len(labelled) < len(used) or values.column.numbers is not None):
        found.append(
            f"In {quoted(name)}, these labelled codes were taken as numbers: "
            f"{values.census(labelled)}."
        )
    # A limit such as >1000 is no code, and no option could name it as 1000.
    codes = [code for code in _suspects(ends) if code not in values.limits]
    if codes:
        others = [number for number in ends if number not in codes]
        held = listing(f"{as_text(code)} ({_times(ends[code])})" for code in codes)
        shown = ", ".join(map(as_text, codes))
        option = f"missing={{{name!r}: {f'[{shown}]' if len(codes) > 1 else shown}}}"
        flags = " ".join(f"--missing {shlex.quote(f'{name}={as_text(x)}')}" for x in codes)
        found.append(
            f"{quoted(name)} holds {held}, and otherwise {span_text(min(others), max(others))}. "
            f"All were taken as measurements. For a code that means no result, pass {option} "
            f"({flags}); for one that means nothing found, use negative likewise."
        )
    return found


def _times(count: float) -> str:
    return {1.0: "once", 2.0: "twice"}.get(count, f"{count:,.0f} times")


def _suspects(ends: dict[float, float]) -> list[float]:
    ordered = sorted(number for number in ends if math.isfinite(number))
    low = _negative_codes(ordered, ends)
    high = _far_codes(ordered[len(low) :], ends)
    rest = ordered[len(low) : len(ordered) - len(high)]
    return sorted([*(low or _far_codes(rest[::-1], ends)), *high])


def _negative_codes(ordered: list[float], sizes: dict[float, float]) -> list[float]:
    """A few negative numbers where all the others are not, unless they continue a short scale."""
    negative = [number for number in ordered if number < 0]
    others = ordered[len(negative) :]
    if not 0 < len(negative) <= _MOST_CODES or len(others) < 2:
        return []
    continues = others[0] - negative[-1] <= 1 and others[-1] <= -3 * negative[0]
    stands_out = negative[-1] <= -9 or any(sizes[number] > 1 for number in negative)
    are_codes = stands_out and not continues and all(map(extremes.may_be_code, negative))
    return negative if are_codes else []


def _far_codes(ordered: list[float], sizes: dict[float, float]) -> list[float]:
    """The last few numbers, if a wide gap parts them from the rest."""
    for count in range(min(_MOST_CODES, len(ordered) - 2), 0, -1):
        rest, last = ordered[:-count], ordered[-count:]
        are_nines = all(map(extremes.looks_like_code, last))
        is_repeated = all(sizes[number] > 1 for number in last)
        if are_nines:
            is_repeated = any(sizes[number] > 1 or abs(number) >= 99 for number in last)
        gap, spread = abs(last[0] - rest[-1]), abs(rest[-1] - rest[0])
        is_far = gap > spread * (_FAR_FOR_NINES if are_nines else _FAR)
        if is_far and is_repeated and all(map(extremes.may_be_code, last)):
            return last
    return []
