"""Read a column's plain numbers in bulk. Every other value is left to be read singly."""

from collections.abc import Collection
from contextlib import suppress
from decimal import Decimal
from itertools import repeat

import attrs
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from diagmeasures.inference.arrays import Floats
from diagmeasures.records.io.cells import Cells, as_arrow_text, as_floats, is_numeric
from diagmeasures.records.io.column import Marks

_HEAD = 200  # values that nearly always show the decimal mark
_SHORT = 2_000  # values
_USUALLY_MISSING = pa.array(["", "NA", "."])
_WHOLE = r"^[+-]?[0-9]+$"
_PLAIN = {x: rf"^[+-]?([0-9]+[{x}]?[0-9]*|[{x}][0-9]+)([eE][+-]?[0-9]+)?$" for x in ".,"}
_MAY_BE_THOUSANDS = {x: rf"^[+-]?[1-9][0-9]{{0,2}}[{x}][0-9]{{3}}$" for x in ".,"}
_OTHER, _NUMBER, _TEXT = range(3)
_KINDS = {float: _NUMBER, int: _NUMBER, Decimal: _NUMBER, np.float64: _NUMBER, str: _TEXT}


@attrs.frozen
class Scan:
    numbers: Floats  # nan for a value that is not plainly a number
    marks: Marks = Marks()


@attrs.frozen
class Scanner:
    decimal: str | None  # the mark that the user gave
    usual: Collection[str]  # the marks that the file's format suggests
    named: Collection[float] = ()  # numbers that may be codes, and so prove nothing

    def scan(self, cells: Cells) -> Scan:
        if is_numeric(cells):
            return Scan(as_floats(cells))
        if isinstance(cells, pd.Series):
            return self._of_objects(cells)
        return self._of_text(cells)

    def _of_objects(self, series: pd.Series) -> Scan:
        numbers = np.full(len(series), np.nan)
        if series.dtype != object and not isinstance(series.dtype, pd.StringDtype):
            return Scan(numbers)
        values = series.to_numpy(object)
        kinds = np.fromiter(map(_KINDS.get, map(type, values), repeat(_OTHER)), np.int8)
        with suppress(OverflowError):  # an integer too long for a float
            numbers[kinds == _NUMBER] = values[kinds == _NUMBER].astype(float)
        of_text = self._of_text(as_arrow_text(values[kinds == _TEXT].tolist()))
        numbers[kinds == _TEXT] = of_text.numbers
        return Scan(numbers, of_text.marks)

    def _of_text(self, text: pa.Array) -> Scan:
        mark, marks = (self.decimal, Marks()) if self.decimal else self._choose_mark(text)
        return Scan(_parsed(text, mark), marks)

    def _choose_mark(self, text: pa.Array) -> tuple[str | None, Marks]:
        """The mark under which `numbers.candidates` gives these values, if it is that simple."""
        if self._proves(text, "."):  # whatever else the column holds, 1.234 is now a decimal
            return ".", Marks(frozenset("."))
        present = [mark for mark in ".," if _in_some_number(text, mark)]
        if len(present) != 1:
            return None if present else ".", Marks()
        (mark,) = present
        shown = frozenset(mark if mark == "," and self._proves(text, mark) else "")
        if not shown and mark != ("," if "," in self.usual else "."):
            return None, Marks()
        trimmed = _trimmed(text)
        unsure = trimmed.filter(pc.match_substring_regex(trimmed, _MAY_BE_THOUSANDS[mark]))
        return mark, Marks(shown, {mark: unsure[0].as_py()} if len(unsure) else {})

    def _proves(self, text: pa.Array, mark: str) -> bool:
        """Whether some number can be read only with this decimal mark."""
        for part in (text[:_HEAD], text):
            found = _trimmed(part.filter(pc.match_substring(part, mark)))
            if len(found):
                found = found.filter(
                    pc.and_not(
                        pc.match_substring_regex(found, _PLAIN[mark]),
                        pc.match_substring_regex(found, _MAY_BE_THOUSANDS[mark]),
                    )
                )
                if not np.isin(_parsed(found, mark), list(self.named)).all():
                    return True
        return False


def _trimmed(text: pa.Array) -> pa.Array:
    return pc.ascii_trim(text, " \t")


def _in_some_number(text: pa.Array, mark: str) -> bool:
    found = text.filter(pc.match_substring(text, mark))
    beside_digit = f"[0-9][{mark}]|[{mark}][0-9]"
    return any(
        pc.any(pc.match_substring_regex(part, beside_digit)).as_py()
        for part in (found[:_HEAD], found)
    )


def _cast(text: pa.Array) -> pa.Array | None:
    # A cast that fails is slow, as it words an error for each bad value. So a few go first.
    try:
        if len(text) > _SHORT:
            text[:_HEAD].cast(pa.float64())
        return text.cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def cast(text: pa.Array) -> Floats | None:
    """The numbers, if every value is missing or is one that Arrow reads, with a decimal point."""
    found = _cast(text)
    if found is None and pc.any(is_missing := pc.is_in(text, _USUALLY_MISSING)).as_py():
        found = _cast(pc.if_else(is_missing, None, text))
    return None if found is None else found.to_numpy(zero_copy_only=False)


def _parsed(text: pa.Array, mark: str | None) -> Floats:
    """With no mark, only whole numbers are read."""
    if mark == "." and (numbers := cast(text)) is not None:
        return numbers
    text = _trimmed(text)
    is_plain = pc.match_substring_regex(text, _PLAIN[mark] if mark else _WHOLE)
    text = pc.if_else(is_plain, text, None)
    if mark == ",":
        text = pc.replace_substring(text, ",", ".")
    parsed: Floats = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return parsed
