"""Reading a typed number that may be a percentage. The command loads this at start-up."""


def as_number(text: str) -> float:
    """Return the number in the text, with "7%" as 0.07, or raise ValueError."""
    value = float(text.removesuffix("%"))
    if not text.endswith("%"):
        return value
    # Rounding removes the division's error, so that 1.1% is the same number as 0.011.
    return float(f"{value / 100:.15g}")
