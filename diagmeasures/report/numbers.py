"""Numbers as a journal prints them. Rounding never reaches a value that means something else."""

import math
from collections.abc import Callable

# A format takes a value. One for estimates also takes `more`, a number of further digits.
Format = Callable[..., str]
UNDEFINED = "undefined"
_NOISE = 1e-14  # a difference so small is rounding error
_POINTS = " pts"


def _special(value: float) -> str | None:
    """Return the text of a value that is undefined, infinite or zero, and None for any other."""
    if math.isnan(value):
        return UNDEFINED
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    return "0" if abs(value) < _NOISE else None


def _fixed(value: float, decimals: int, landmarks: tuple[float, ...]) -> str:
    """Return the value with these decimals, or more if they would round it to a landmark."""
    is_at_landmark = any(abs(value - landmark) <= 10 * _NOISE for landmark in landmarks)
    while not is_at_landmark and decimals < 13 and round(value, decimals) in landmarks:
        decimals += 1
    return f"{value:,.{decimals}f}"


def number(value: float, more: int = 0) -> str:
    """Return three significant digits, and more where those would make 1.004 look like 1."""
    if (special := _special(value)) is not None:
        return special
    digits = 3 + more
    if not 1e-5 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    rounded = float(f"{value:.{digits}g}")
    magnitude = math.floor(math.log10(abs(rounded)))
    return _fixed(value, max(digits - 1 - magnitude, 0), (-1, 1))


def percent(value: float, more: int = 0) -> str:
    """Return a percentage with one decimal, and more where that would give 0% or 100%."""
    if (special := _special(value)) is not None:
        return "0%" if special == "0" else special
    if abs(abs(value) - 1) < _NOISE:
        return f"{value:.0%}"
    if abs(value) < 0.01:
        return f"{number(100 * value, more - 1)}%"
    return f"{_fixed(100 * value, 1 + more, (-100, 100))}%"


def points(value: float, more: int = 0) -> str:
    """Return a difference of two percentages."""
    return percent(value, more).replace("%", " points")


def short_points(value: float, more: int = 0) -> str:
    """Return a difference of two percentages, for a table whose key explains "pts"."""
    return percent(value, more).replace("%", _POINTS)


def rate(value: float) -> str:
    """Return a coverage, size or power, of which no more than one decimal matters."""
    if 0.999 < value < 1 - _NOISE:
        return ">99.9%"
    if _NOISE < value < 0.001:
        return "<0.1%"
    return percent(value)


def p_value(value: float, threshold: float = 0.05) -> str:
    if math.isnan(value):
        return UNDEFINED
    if value < 0.001:
        return "<0.001"
    if 0.999 < value < 1 - 1e-9:
        return ">0.999"
    return _fixed(value, 3, (round(threshold, 10),))  # 0.0496 and 0.0504 would be read differently


def p_in_prose(value: float, threshold: float = 0.05) -> str:
    """Return "p = 0.123", "p <0.001" or "p undefined"."""
    shown = p_value(value, threshold)
    return f"p = {shown}" if shown[0].isdigit() else f"p {shown}"


def count(value: float) -> str:
    """Return a number of subjects, which need not be whole if they are weighted."""
    if not math.isfinite(value):
        return UNDEFINED
    if float(value).is_integer():
        return f"{value:,.0f}"
    return number(value) if value < 10 else f"{value:,.1f}"


def degrees_of_freedom(value: float) -> str:
    """Return nothing for the infinite number that stands for the normal distribution."""
    return count(round(value, 2)) if math.isfinite(value) else ""


def design_effect(value: float) -> str:
    return f"{value:,.2f}" if math.isfinite(value) else ""


def estimate(value: float, lower: float, upper: float, show: Format = number) -> tuple[str, str]:
    """Return a value and its interval, with digits enough to tell the two limits apart."""
    if math.isnan(value):
        return show(value), ""
    if math.isnan(lower) or math.isnan(upper):
        return show(value), UNDEFINED
    more = next((x for x in range(7) if show(lower, x) != show(upper, x)), 0)
    limits = f"{show(lower, more)} to {show(upper, more)}"
    return show(value, more), limits.replace(_POINTS, "")  # the value beside them has the unit


def bracketed(
    value: float, lower: float, upper: float, show: Format = number, label: str = ""
) -> str:
    """Return a value with its interval in brackets, after any `label`, such as "95% CI "."""
    shown, interval = estimate(value, lower, upper, show)
    return f"{shown} ({label}{interval})" if interval else shown


def level(value: float) -> str:
    """Return a share that the user gave, such as a confidence level, as an exact percentage."""
    return f"{100 * value:.10g}%"
