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
_SHORT = 2_000  # values for which even a cast that fails is quick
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
    """Reads numbers in bulk, under the decimal mark that the user gave or that the text shows."""

    decimal: str | None  # the mark that the user gave
    usual_marks: Collection[str]  # the marks that the file's format suggests
    possible_codes: Collection[float] = ()  # numbers that may be codes, and so prove no mark

    def scan(self, cells: Cells) -> Scan:
        if is_numeric(cells):
            return Scan(as_floats(cells))
        if isinstance(cells, pd.Series):
            return self._scan_objects(cells)
        return self._scan_text(cells)

    def _scan_objects(self, series: pd.Series) -> Scan:
        numbers = np.full(len(series), np.nan)
        if series.dtype != object and not isinstance(series.dtype, pd.StringDtype):
            return Scan(numbers)
        values = series.to_numpy(object)
        kinds = np.fromiter(map(_KINDS.get, map(type, values), repeat(_OTHER)), np.int8)
        with suppress(OverflowError):  # an integer too long for a float
            numbers[kinds == _NUMBER] = values[kinds == _NUMBER].astype(float)
        text_scan = self._scan_text(as_arrow_text(values[kinds == _TEXT].tolist()))
        numbers[kinds == _TEXT] = text_scan.numbers
        return Scan(numbers, text_scan.marks)

    def _scan_text(self, text: pa.Array) -> Scan:
        if self.decimal:
            return Scan(_parse(text, self.decimal))
        mark, evidence = self._choose_mark(text)
        return Scan(_parse(text, mark), evidence)

    def _choose_mark(self, text: pa.Array) -> tuple[str | None, Marks]:
        """Return the decimal mark to read the text with, and the evidence for it.

        It is the mark under which `numbers.candidates` would give the same numbers one by one, or
        None if the matter is not that simple.
        """
        if self._proves(text, "."):  # whatever else the column holds, 1.234 is now a decimal
            return ".", Marks(frozenset("."))
        present = [mark for mark in ".," if _is_in_some_number(text, mark)]
        if not present:
            return ".", Marks()
        if len(present) > 1:
            return None, Marks()
        (mark,) = present
        is_proven = mark == "," and self._proves(text, mark)
        usual_mark = "," if "," in self.usual_marks else "."
        if not is_proven and mark != usual_mark:
            return None, Marks()
        trimmed = _trim(text)
        ambiguous = trimmed.filter(pc.match_substring_regex(trimmed, _MAY_BE_THOUSANDS[mark]))
        proven = frozenset(mark) if is_proven else frozenset()
        assumed = {mark: ambiguous[0].as_py()} if len(ambiguous) else {}
        return mark, Marks(proven, assumed)

    def _proves(self, text: pa.Array, mark: str) -> bool:
        """Return whether some number can be read only with this decimal mark."""
        for part in (text[:_HEAD], text):
            with_mark = _trim(part.filter(pc.match_substring(part, mark)))
            if not len(with_mark):
                continue
            is_plain = pc.match_substring_regex(with_mark, _PLAIN[mark])
            is_ambiguous = pc.match_substring_regex(with_mark, _MAY_BE_THOUSANDS[mark])
            decimals = _parse(with_mark.filter(pc.and_not(is_plain, is_ambiguous)), mark)
            if not np.isin(decimals, list(self.possible_codes)).all():
                return True
        return False


def cast(text: pa.Array) -> Floats | None:
    """Return the numbers, if Arrow reads every value that is not missing, with a decimal point."""
    numbers = _try_cast(text)
    if numbers is None:
        is_missing = pc.is_in(text, _USUALLY_MISSING)
        if pc.any(is_missing).as_py():
            numbers = _try_cast(pc.if_else(is_missing, None, text))
    return None if numbers is None else numbers.to_numpy(zero_copy_only=False)


def _try_cast(text: pa.Array) -> pa.Array | None:
    # A cast that fails is slow, as it words an error for each bad value. So a few go first.
    try:
        if len(text) > _SHORT:
            text[:_HEAD].cast(pa.float64())
        return text.cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def _parse(text: pa.Array, mark: str | None) -> Floats:
    """Return the plain numbers, and nan for the rest. With no mark, only whole numbers are read."""
    if mark == "." and (numbers := cast(text)) is not None:
        return numbers
    text = _trim(text)
    is_plain = pc.match_substring_regex(text, _PLAIN[mark] if mark else _WHOLE)
    text = pc.if_else(is_plain, text, None)
    if mark == ",":
        text = pc.replace_substring(text, ",", ".")
    parsed: Floats = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return parsed


def _trim(text: pa.Array) -> pa.Array:
    return pc.ascii_trim(text, " \t")


def _is_in_some_number(text: pa.Array, mark: str) -> bool:
    with_mark = text.filter(pc.match_substring(text, mark))
    beside_digit = f"[0-9][{mark}]|[{mark}][0-9]"
    return any(
        pc.any(pc.match_substring_regex(part, beside_digit)).as_py()
        for part in (with_mark[:_HEAD], with_mark)
    )
