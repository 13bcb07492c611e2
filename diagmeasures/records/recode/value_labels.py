"""One distinct value of a column, and what it means when its file gives it a value label."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from diagmeasures.records import extremes
from diagmeasures.records.io.codebook import Codes
from diagmeasures.records.io.column import Column
from diagmeasures.records.vocabulary import (
    EQUIVOCAL,
    MISSING,
    Key,
    as_text,
    key_of,
    meaning_of,
    says_no_result,
    says_not_found,
)


@attrs.frozen
class Value:
    """A distinct value, in each of the forms in which it is shown, named or compared."""

    raw: object  # as the data holds it
    text: str  # as a message shows it
    name: str  # as an option names it
    key: Key  # of its value label, if it has one: the label is what a code means
    code: Key  # what a threshold compares: a number, or else a word
    keys: frozenset[Key]  # all that it answers to
    is_text: bool  # whether `name` may be a number that has yet to be read
    is_labelled: bool = False
    named_state: int | None = None  # the class that the user gave it
    is_category: bool = False  # whether its column shows it to be no more than a word

    @property
    def usual_state(self) -> int | None:
        """The class that it has without being named."""
        return None if self.is_category else meaning_of(self.key)

    @property
    def state(self) -> int | None:
        """The class that the user gave it, or else its usual one, or None if it has neither."""
        return self.usual_state if self.named_state is None else self.named_state

    @property
    def set_aside(self) -> int | None:
        """MISSING or EQUIVOCAL if that is its class, and otherwise None."""
        return self.state if self.state in (MISSING, EQUIVOCAL) else None


@attrs.frozen(slots=False)
class Decoder:
    """Applies a file's value labels to the values of one column."""

    codes: Codes
    column: Column

    def value(self, raw: object) -> Value:
        key = key_of(raw)
        code = self._code_by_label.get(key) if self.codes.decoded else key
        if code is None or code not in self._labels:
            text = as_text(raw)
            is_text = isinstance(raw, str | bytes)
            return Value(raw, text, text, key, key, frozenset([key]), is_text=is_text)
        label = as_text(self._labels[code])
        key = key_of(label)
        # Where "1" is the label of one value and the code of another, it means the label.
        keys = frozenset([key] if code in self._code_by_label else [key, code])
        if self._labels_are_numbers:
            return Value(raw, label, label, key, key, keys, is_text=True)
        compared = key if self._stands_for_word(code, label) else code
        text = f"{label} ({as_text(code)})"
        return Value(raw, text, label, key, compared, keys, is_text=False, is_labelled=True)

    @cached_property
    def _labels(self) -> dict[Key, str]:
        return {key_of(code): label for code, label in self.codes.labels.items() if as_text(label)}

    @cached_property
    def _code_by_label(self) -> dict[Key, Key]:
        return {key_of(label): code for code, label in self._labels.items()}

    @cached_property
    def _labels_are_numbers(self) -> bool:
        """Whether the labels are the numbers, as after Stata's encode or SPSS's AUTORECODE.

        The codes then mean nothing.
        """
        numeric = {key: code for key, code in self._code_by_label.items() if isinstance(key, float)}
        differ = any(key != code for key, code in numeric.items())
        return differ and 2 * len(numeric) >= len(self._labels)

    @cached_property
    def _unlabelled_range(self) -> list[float]:
        """The least and the greatest of the numbers that have no label, if there are any."""
        if self.codes.decoded:
            return []
        keys = map(key_of, self.column.values)
        unlabelled = [key for key in keys if isinstance(key, float) and key not in self._labels]
        if (numbers := self.column.numbers) is not None and not np.isnan(numbers).all():
            unlabelled += [float(np.nanmin(numbers)), float(np.nanmax(numbers))]
        return [min(unlabelled), max(unlabelled)] if unlabelled else []

    def _stands_for_word(self, code: Key, label: str) -> bool:
        """Return whether the code is no point on the column's scale, like 999 for "not done"."""
        if says_no_result(label):
            return True
        if isinstance(code, str) or not self._unlabelled_range:
            return False
        low, high = self._unlabelled_range
        is_outside = code < 0 <= low or (code > 1.5 * high and extremes.looks_like_code(code))
        return is_outside or says_not_found(label)
