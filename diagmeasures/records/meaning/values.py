"""The distinct values of one column, with all that the user said about them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

import attrs
import numpy as np

from diagmeasures.core.errors import DataError, OptionError, listing, quoted
from diagmeasures.inference.arrays import Floats
from diagmeasures.records import numbers
from diagmeasures.records.options import NamedLabel
from diagmeasures.records.sources.tally import Column
from diagmeasures.records.vocabulary import (
    EQUIVOCAL,
    MISSING,
    Key,
    as_text,
    is_number,
    key_of,
    meaning_of,
)


@attrs.frozen
class Value:
    raw: object
    text: str
    key: Key  # of its value label, if it has one: the label is what a code means
    code: Key
    named: int | None  # the class that the user gave it

    @property
    def keys(self) -> set[Key]:
        return {self.key, self.code}

    @property
    def state(self) -> int | None:
        return meaning_of(self.key) if self.named is None else self.named

    @property
    def set_aside(self) -> int | None:
        return self.state if self.state in (MISSING, EQUIVOCAL) else None


@attrs.frozen(slots=False)
class Values:
    name: str
    column: Column
    rows: Floats
    named: list[NamedLabel]
    decimal: str | None
    locate: Callable[[str, object], str]
    usual_marks: set[str]

    @cached_property
    def items(self) -> list[Value]:
        labels = {key_of(code): label for code, label in self.column.value_labels.items()}
        codes = {key_of(label): code for code, label in labels.items()}
        found = []
        for raw in self.column.values:
            key = code = key_of(raw)
            text = as_text(raw)
            if code in labels:
                key, text = key_of(labels[code]), f"{labels[code]} ({text})"
            elif key in codes:
                code = codes[key]
                text = f"{text} ({as_text(code)})"
            found.append(Value(raw, text, key, code, self._named_class(text, {key, code})))
        return found

    def _named_class(self, text: str, keys: set[Key]) -> int | None:
        matches = [label for label in self.named if label.key in keys]
        # What is said of this column outranks what is said of all.
        matches = [label for label in matches if label.column is not None] or matches
        if len(options := dict.fromkeys(label.option for label in matches)) > 1:
            raise OptionError(
                f"{quoted(text)} in column {quoted(self.name)} is named as {listing(options)}. "
                "Choose one."
            )
        return matches[0].state if matches else None

    def holds(self, key: Key) -> bool:
        return any(key in item.keys for item in self.items)

    def census(self, wanted: Iterable[Value] | None = None) -> str:
        """Values with their counts of rows, the commonest first."""
        keys = {item.code for item in (self.items if wanted is None else wanted)}
        counts = np.bincount(self.column.codes, self.rows, len(self.items))
        totals: dict[Key, tuple[str, float]] = {}
        lumps: dict[str, float] = {}
        for item, count in sorted(
            zip(self.items, counts, strict=True), key=lambda x: (-x[1], x[0].text)
        ):
            if item.code in keys and item.raw in self.column.lumped:
                kind = "various numbers" if numbers.read(item.text) else "other text"
                lumps[kind] = lumps.get(kind, 0) + count
            elif item.code in keys and (item.text or len(keys) == 1):
                text, total = totals.get(item.code, (item.text, 0))
                totals[item.code] = text, total + count
        ranked = sorted(totals.values(), key=lambda x: -x[1])
        shown = [(quoted(text), n) for text, n in ranked]
        if lumps:  # how many values they hide is unknown, so the rest are counted in rows
            if rest := sum(n for _, n in shown[8:]):
                lumps["other text"] = lumps.get("other text", 0) + rest
            shown = [*shown[:8], *lumps.items()]
        return listing((f"{t} ({n:,.0f} row{'s' * (int(n) != 1)})" for t, n in shown), most=10)

    def fault(self, item: Value, message: str) -> DataError:
        place = self.locate(self.name, item.raw)
        return DataError(
            f"Column {quoted(self.name)} holds "
            f"{quoted(item.text)}{f' at {place}' if place else ''}, {message}"
        )

    @cached_property
    def _readings(self) -> list[numbers.Reading | None]:
        return [
            numbers.read(item.text)
            if isinstance(item.raw, str | bytes) and item.set_aside is None
            else None
            for item in self.items
        ]

    @cached_property
    def marks(self) -> set[str]:
        return numbers.marks_shown(self._readings)

    @cached_property
    def words(self) -> list[Value]:
        """The values that are neither numbers nor missing."""
        pairs = zip(self.items, self._readings, strict=True)
        return [
            x
            for x, read in pairs
            if read is None and x.state != MISSING and isinstance(x.code, str)
        ]

    def number(self, position: int) -> tuple[list[float], str]:
        """The one or two numbers that a value may be, and its relation if it is like <0.01."""
        item, reading = self.items[position], self._readings[position]
        if isinstance(item.code, float) and (is_number(item.raw) or reading is None):
            return [item.code], ""
        found = (
            numbers.candidates(item.text, reading, self.marks or self.usual_marks, self.decimal)
            if reading
            else []
        )
        if reading is None or not found:
            also = f" The column's text: {self.census(self.words)}." * (len(self.words) > 1)
            mark = f" with decimal={self.decimal!r}" if reading else ""
            raise self.fault(
                item,
                f"which is not a number{mark}.{also} Correct it, or say what it means: "
                f"negative={quoted(item.text)} (--negative) if nothing was found, or likewise "
                "positive, equivocal or missing.",
            )
        return found, reading.relation

    def doubtful_mark(self, item: Value, found: list[float]) -> DataError:
        return self.fault(
            item,
            f"which may be {found[0]:g} or {found[1]:g}. Give the decimal mark: decimal='.' or "
            "',' (--decimal).",
        )
