"""The distinct values of one column, with all that the user said about them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import attrs
import numpy as np

from diagmeasures.core.errors import DataError, OptionError, listing, quoted, suggest
from diagmeasures.inference.arrays import Floats
from diagmeasures.records import numbers
from diagmeasures.records.io.codebook import Codes
from diagmeasures.records.io.column import Column, Marks
from diagmeasures.records.options import NamedLabel
from diagmeasures.records.recode import scales, unknown
from diagmeasures.records.recode.coded import Decoder, Value
from diagmeasures.records.recode.scales import Scale
from diagmeasures.records.vocabulary import (
    MISSING,
    NEGATIVE,
    POSITIVE,
    Key,
    as_text,
    denied,
    key_of,
    says_no_result,
    says_not_found,
)


@attrs.frozen(slots=False, kw_only=True)
class Values:
    name: str
    column: Column
    codes: Codes
    rows: Floats
    decimal: str | None
    locate: Callable[[str, object], str]
    usual_marks: set[str]
    named: Sequence[NamedLabel] = ()
    has_stated_order: bool = False
    before: Values | None = None  # the column before some of its rows were chosen

    @property
    def all_rows(self) -> Values:
        return self.before or self

    def narrowed(self, column: Column, rows: Floats) -> Values:
        """For some of its rows. The others still show which decimal mark is in use."""
        marks = column.marks | Marks(frozenset(self.marks))
        column = attrs.evolve(column, marks=marks, ends=None)
        return attrs.evolve(self, column=column, rows=rows, before=self.all_rows)

    def ordered(self, levels: Sequence[object]) -> Values:
        column = attrs.evolve(self.column.listed(), order=levels, order_in_doubt=False)
        return attrs.evolve(self, column=column, has_stated_order=True)

    @cached_property
    def ranks(self) -> dict[Key, int]:
        """Of the levels of an ordered column. A stated order may name a code by its label."""
        found = {key_of(level): rank for rank, level in enumerate(self.column.order or ())}
        for item in self.items if self.has_stated_order else ():
            if named := item.keys & found.keys():
                found.setdefault(
                    key_of(item.raw), found[item.key if item.key in named else min(named)]
                )
        return found

    @cached_property
    def scale(self) -> Scale:
        if self.column.numbers is not None:
            return Scale()
        return scales.of(
            self.items,
            scales.kind_of(self.items) or (self.before.scale.kind if self.before else None),
        )

    @cached_property
    def items(self) -> list[Value]:
        found = list(map(Decoder(self.codes, self.column).value, self.column.values))
        if categories := denied({x.key for x in (self.before.items if self.before else found)}):
            found = [attrs.evolve(x, is_category=x.key in categories) for x in found]
        if not self.named:
            return found
        return [attrs.evolve(x, named=self._named_class(x.text, x.keys)) for x in found]

    def _named_class(self, text: str, keys: frozenset[Key]) -> int | None:
        matches = [label for label in self.named if label.key in keys]
        # What is said of this column outranks what is said of all.
        matches = [label for label in matches if label.column == self.name] or matches
        matches = [label for label in matches if label.column is not None] or matches
        if len(options := dict.fromkeys(label.option for label in matches)) > 1:
            raise OptionError(
                f"{quoted(text)} in column {quoted(self.name)} is named as {listing(options)}. "
                "Choose one."
            )
        return matches[0].state if matches else None

    def holds(self, key: Key) -> bool:
        return any(key in item.keys for item in self.items)

    def suggestion(self, wanted: object) -> str:
        """A sentence that offers the words that are near the wanted one, or nothing."""
        words = [x.name for x in self.items[:200] if isinstance(x.key, str) and x.state != MISSING]
        return suggest(as_text(wanted), words)

    def census(self, wanted: Iterable[Value] | None = None, most: int = 10) -> str:
        """Values with their counts of rows, the commonest first."""
        keys = {item.code for item in (self.items if wanted is None else wanted)}
        counts = np.bincount(self.column.codes, self.rows, len(self.items))
        totals: dict[Key, tuple[str, float]] = {}
        lumps: dict[str, float] = {}
        # Where most numbers were not kept, the few that were would mislead.
        has_lumps = wanted is None and bool(self.column.lumped or self.column.numbers is not None)
        if has_lumps and self.column.numbers is not None:
            lumps["various numbers"] = self.rows[~np.isnan(self.column.numbers)].sum()
        for item, count in sorted(
            zip(self.items, counts, strict=True), key=lambda x: (-x[1], x[0].text)
        ):
            is_lump = item.raw in self.column.lumped or (has_lumps and numbers.read(item.text))
            if item.code in keys and is_lump:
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
        return listing((f"{t} ({n:,.0f} row{'s' * (int(n) != 1)})" for t, n in shown), most=most)

    @cached_property
    def _places(self) -> dict[Value, str]:
        return {}

    def fault(self, item: Value, message: str) -> DataError:
        if item not in self._places:  # to find it, the data is read again
            self._places[item] = self.locate(self.name, item.raw)
        place = self._places[item]
        return DataError(
            f"Column {quoted(self.name)} holds "
            f"{quoted(item.text)}{f' at {place}' if place else ''}, {message}"
        )

    @cached_property
    def _readings(self) -> list[numbers.Reading | None]:
        return [
            numbers.read(item.name) if item.is_text and item.set_aside is None else None
            for item in self.items
        ]

    @cached_property
    def marks(self) -> set[str]:
        return numbers.marks_shown(self._readings) | self.column.marks.shown

    def require_one_mark(self) -> None:
        """The pieces of a long column were read apart, and all of it must bear each one out."""
        for mark, text in self.column.marks.assumed.items():
            reading = numbers.read(text)
            assert reading is not None
            meant = numbers.candidates(text, reading, self.marks or self.usual_marks, None)
            if meant != numbers.candidates(text, reading, set(), mark):
                either = [x for x in reading[:2] if x is not None]
                raise self.doubtful_mark(Decoder(Codes(), self.column).value(text), either)

    @cached_property
    def words(self) -> list[Value]:
        """The values that are neither numbers nor missing."""
        pairs = zip(self.items, self._readings, strict=True)
        return [
            x
            for x, read in pairs
            if read is None and x.state != MISSING and isinstance(x.code, str)
        ]

    @cached_property
    def unknown_words(self) -> list[Value]:
        """The words that have no number, and are neither set aside nor named."""
        placed = {self.items[position].key for position in self.scale.steps}
        return [
            x for x in self.words if x.key not in placed and x.named is None and not x.set_aside
        ]

    @property
    def has_numbers(self) -> bool:
        present = sum(item.state != MISSING for item in self.items)
        return self.column.numbers is not None or len(self.words) < present

    @property
    def is_in_words(self) -> bool:
        return any(item.is_text or item.is_labelled for item in self.items)

    @cached_property
    def limits(self) -> set[float | None]:
        """The numbers in values such as <0.01."""
        return {
            x for reading in self._readings if reading and reading.relation for x in reading[:2]
        }

    def number(self, position: int) -> tuple[list[float], str]:
        """The one or two numbers that a value may be, and its relation if it is like <0.01."""
        item, reading = self.items[position], self._readings[position]
        if isinstance(item.code, float) and reading is None:
            return [item.code], ""
        if step := self.scale.steps.get(position):
            return [step.number], step.relation
        found = (
            numbers.candidates(item.name, reading, self.marks or self.usual_marks, self.decimal)
            if reading
            else []
        )
        if reading is None or not found:
            raise self._not_a_number(item, f" with decimal={self.decimal!r}" * bool(reading))
        return found, reading.relation

    def _not_a_number(self, item: Value, mark: str) -> DataError:
        words = [x for x in self.unknown_words if x.raw not in self.column.lumped]
        asked = list({x.key: x for x in (item, *words)}.values())
        problem = f"which is not a number{mark}."
        if len(asked) > 1:
            text = self.census([item, *self.unknown_words], unknown.MOST_ASKED)
            problem += f" The column's text: {text}."
        if len(asked) > 1 and not (self.has_numbers or self.scale.kind):
            problem += " If these are levels, give their order, from the lowest."
        advice = (
            f"missing={item.name!r} (--missing) if there is no result"
            if says_no_result(item.name)
            else f"negative={item.name!r} (--negative) if nothing was found"
        )
        alone = (
            f"{problem} Correct it, or say what it means: {advice}. The choices are positive, "
            "negative, equivocal and missing."
        )
        asked = sorted(asked, key=lambda x: x.name)[: unknown.MOST_ASKED]
        answers = tuple((_likely_option(x), x.name) for x in asked)
        if len(asked) > 1 and not (self.has_numbers or self.scale.kind):
            answers = (("order", unknown.PLACEHOLDER),) * 2
        return unknown.refusal(
            unknown.Question(
                self.name,
                tuple(x.name for x in asked),
                str(self.fault(item, problem)),
                answers,
                str(self.fault(item, alone)) if len(asked) == 1 else None,
            )
        )

    def doubtful_mark(self, item: Value, found: list[float]) -> DataError:
        return self.fault(
            item,
            f"which may be {found[0]:g} or {found[1]:g}. Give the decimal mark: decimal='.' or "
            "',' (--decimal).",
        )


def _likely_option(word: Value) -> str:
    """For a word among numbers. Where it says nothing, setting it aside assumes the least."""
    if says_no_result(word.name):
        return "missing"
    if word.usual == NEGATIVE or says_not_found(word.name):
        return "negative"
    return "positive" if word.usual == POSITIVE else "equivocal"
