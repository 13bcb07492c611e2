"""The distinct values of one column, with all that the user said about them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import attrs
import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, OptionError, counted, listing, quoted, suggest
from diagmeasures.inference.arrays import Floats
from diagmeasures.records import numbers
from diagmeasures.records.io.codebook import Codes
from diagmeasures.records.io.column import Column, Marks
from diagmeasures.records.options import NamedLabel
from diagmeasures.records.recode import scales, unknown
from diagmeasures.records.recode.scales import Scale
from diagmeasures.records.recode.value_labels import Decoder, Value
from diagmeasures.records.vocabulary import (
    MISSING,
    NEGATIVE,
    POSITIVE,
    Key,
    as_text,
    key_of,
    negated_categories,
    says_no_result,
    says_not_found,
)

_MAX_BESIDE_LUMPS = 8  # values that a message shows singly, where others were not kept


@attrs.frozen(slots=False, kw_only=True)
class Values:
    """A counted column, read as labels, numbers or levels.

    A value's *position* is its index in ``items``, which is also its code in ``column``.
    """

    name: str
    column: Column
    codes: Codes  # the file's value labels and missing codes
    rows: Floats  # how many of the data's rows each entry of the column stands for
    decimal: str | None  # the decimal mark that the user gave
    locate: Callable[[str, object], str]  # finds where a column's value first occurs in the data
    usual_marks: set[str]  # the decimal marks to assume where the column itself shows none
    named_labels: Sequence[NamedLabel] = ()
    has_stated_order: bool = False
    unfiltered: Values | None = None  # the column before some of its rows were chosen

    @property
    def all_rows(self) -> Values:
        return self.unfiltered or self

    def narrowed(self, column: Column, rows: Floats) -> Values:
        """Return the values of some rows. The others still show which decimal mark is in use."""
        marks = column.marks | Marks(frozenset(self.marks))
        column = attrs.evolve(column, marks=marks, ends=None)
        return attrs.evolve(self, column=column, rows=rows, unfiltered=self.all_rows)

    def ordered(self, levels: Sequence[object]) -> Values:
        """Return the values with the order that the user stated, from the lowest level."""
        column = attrs.evolve(self.column.listed(), order=levels, order_in_doubt=False)
        return attrs.evolve(self, column=column, has_stated_order=True)

    @cached_property
    def items(self) -> list[Value]:
        """Each distinct value, with its value label and the class that the user gave it."""
        items = list(map(Decoder(self.codes, self.column).value, self.column.values))
        of_all_rows = self.unfiltered.items if self.unfiltered else items
        if categories := negated_categories({item.key for item in of_all_rows}):
            items = [attrs.evolve(item, is_category=item.key in categories) for item in items]
        if not self.named_labels:
            return items
        return [attrs.evolve(item, named_state=self._named_state(item)) for item in items]

    def _named_state(self, item: Value) -> int | None:
        matches = [label for label in self.named_labels if label.key in item.keys]
        # What is said of this column outranks what is said of all.
        matches = [label for label in matches if label.column == self.name] or matches
        matches = [label for label in matches if label.column is not None] or matches
        options = dict.fromkeys(label.option for label in matches)
        if len(options) > 1:
            raise OptionError(
                f"{quoted(item.text)} in column {quoted(self.name)} is named as "
                f"{listing(options)}.",
                "Choose one.",
                option=matches[0].option,
                column=self.name,
            )
        return matches[0].state if matches else None

    @cached_property
    def usable(self) -> list[Value]:
        """The values that are neither missing nor equivocal."""
        return [item for item in self.items if item.set_aside is None]

    @cached_property
    def ranks(self) -> dict[Key, int]:
        """The rank of each level of an ordered column, from 0."""
        ranks = {key_of(level): rank for rank, level in enumerate(self.column.order or ())}
        if self.has_stated_order:  # it may name a code by its value label
            for item in self.items:
                if ranked_keys := item.keys & ranks.keys():
                    key = item.key if item.key in ranked_keys else min(ranked_keys)
                    ranks.setdefault(key_of(item.raw), ranks[key])
        return ranks

    @cached_property
    def scale(self) -> Scale:
        if self.column.numbers is not None:
            return Scale()
        kind = scales.kind_of(self.items)
        if kind is None and self.unfiltered:
            kind = self.unfiltered.scale.kind
        return scales.of(self.items, kind)

    def holds(self, key: Key) -> bool:
        return any(key in item.keys for item in self.items)

    @cached_property
    def words(self) -> list[Value]:
        """The values that are neither numbers nor missing."""
        return [
            item
            for item, reading in zip(self.items, self._readings, strict=True)
            if reading is None and item.state != MISSING and isinstance(item.code, str)
        ]

    @cached_property
    def unknown_words(self) -> list[Value]:
        """The words that are no step of a scale, and are neither set aside nor named."""
        on_scale = {self.items[position].key for position in self.scale.steps}
        return [
            word
            for word in self.words
            if word.key not in on_scale and word.named_state is None and not word.set_aside
        ]

    @property
    def has_numbers(self) -> bool:
        present = sum(item.state != MISSING for item in self.items)
        return self.column.numbers is not None or len(self.words) < present

    @property
    def is_in_words(self) -> bool:
        return any(item.is_text or item.is_labelled for item in self.items)

    # Numbers

    @cached_property
    def _readings(self) -> list[numbers.Reading | None]:
        return [
            numbers.read(item.name) if item.is_text and item.set_aside is None else None
            for item in self.items
        ]

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some value proves to be in use."""
        return numbers.proven_decimal_marks(self._readings) | self.column.marks.shown

    @cached_property
    def limits(self) -> set[float | None]:
        """The numbers in censored values such as <0.01, under either decimal mark."""
        censored = [reading for reading in self._readings if reading and reading.relation]
        return {number for reading in censored for number in (reading.point, reading.comma)}

    def require_one_mark(self) -> None:
        """Check the decimal marks that pieces of a long column, read apart, took for granted."""
        for mark, text in self.column.marks.assumed.items():
            reading = numbers.read(text)
            assert reading is not None
            in_column = numbers.candidates(text, reading, self.marks or self.usual_marks, None)
            in_piece = numbers.candidates(text, reading, set(), mark)
            if in_column != in_piece:
                candidates = [x for x in (reading.point, reading.comma) if x is not None]
                item = Decoder(Codes(), self.column).value(text)
                raise self.ambiguous_mark_error(item, candidates)

    def candidates(self, position: int) -> tuple[list[float], str]:
        """Return the one or two numbers that a value may be, and any relation, as "<" in <0.01."""
        item = self.items[position]
        reading = self._readings[position]
        if isinstance(item.code, float) and reading is None:
            return [item.code], ""
        if step := self.scale.steps.get(position):
            return [step.number], step.relation
        if reading is None:
            raise self._not_a_number_error(item, "which is not a number.")
        marks = self.marks or self.usual_marks
        candidates = numbers.candidates(item.name, reading, marks, self.decimal)
        if not candidates:
            option = messages.option("decimal", self.decimal)
            raise self._not_a_number_error(item, f"which is not a number with {option}.")
        return candidates, reading.relation

    def number(self, position: int) -> tuple[float, str]:
        """Return a value's number and any relation. Raise DataError if it could be two numbers."""
        candidates, relation = self.candidates(position)
        if len(candidates) > 1:
            raise self.ambiguous_mark_error(self.items[position], candidates)
        return candidates[0], relation

    # Messages

    def suggestion(self, wanted: object) -> str:
        """Return a sentence that offers the words that are near the wanted one, or nothing."""
        words = [x.name for x in self.items[:200] if isinstance(x.key, str) and x.state != MISSING]
        return suggest(as_text(wanted), words)

    def counts_text(self, wanted: Iterable[Value] | None = None, most: int = 10) -> str:
        """Return values with their rows, the commonest first: "'A' (72 rows) and 'B' (1 row)"."""
        wanted_codes = {item.code for item in (self.items if wanted is None else wanted)}
        bulk = self.column.numbers
        # Where most numbers were not kept, the few that were would mislead.
        has_binned_numbers = wanted is None and (bool(self.column.stand_ins) or bulk is not None)
        lumps: dict[str, float] = {}
        if has_binned_numbers and bulk is not None:
            lumps["various numbers"] = self.rows[~np.isnan(bulk)].sum()

        row_counts = np.bincount(self.column.codes, self.rows, len(self.items))
        pairs = zip(self.items, row_counts, strict=True)
        totals: dict[Key, tuple[str, float]] = {}  # each code under its commonest spelling
        for item, count in sorted(pairs, key=lambda pair: (-pair[1], pair[0].text)):
            if item.code not in wanted_codes:
                continue
            if item.raw in self.column.stand_ins or (
                has_binned_numbers and numbers.read(item.text)
            ):
                kind = "various numbers" if numbers.read(item.text) else "other text"
                lumps[kind] = lumps.get(kind, 0) + count
            elif item.text or len(wanted_codes) == 1:
                text, total = totals.get(item.code, (item.text, 0))
                totals[item.code] = text, total + count

        commonest_first = sorted(totals.values(), key=lambda pair: -pair[1])
        shown = [(quoted(text), count) for text, count in commonest_first]
        if lumps:  # how many values they hide is unknown, so the rest are counted in rows
            if other_rows := sum(count for _, count in shown[_MAX_BESIDE_LUMPS:]):
                lumps["other text"] = lumps.get("other text", 0) + other_rows
            shown = [*shown[:_MAX_BESIDE_LUMPS], *lumps.items()]
        return listing((f"{text} ({counted(count, 'row')})" for text, count in shown), most=most)

    def error_at(
        self, item: Value, clause: str, remedy: str = "", *, option: str | None = None
    ) -> DataError:
        """Return an error that names a value and its place, and goes on with the clause."""
        return DataError(
            f"{self._holds_text(item)}, {clause}", remedy, option=option, column=self.name
        )

    def ambiguous_mark_error(self, item: Value, candidates: list[float]) -> DataError:
        choices = " or ".join(messages.option("decimal", mark) for mark in ".,")
        return self.error_at(
            item,
            f"which may be {candidates[0]:g} or {candidates[1]:g}.",
            f"Give the decimal mark: {choices}.",
            option="decimal",
        )

    @cached_property
    def _places(self) -> dict[Value, str]:
        return {}

    def _holds_text(self, item: Value) -> str:
        if item not in self._places:  # to find it, the data is read again
            self._places[item] = self.locate(self.name, item.raw)
        text = f"Column {quoted(self.name)} holds {quoted(item.text)}"
        place = self._places[item]
        return f"{text} at {place}" if place else text

    def _not_a_number_error(self, item: Value, clause: str) -> DataError:
        """Return an error that asks about this value, and about the column's other words too."""
        words = [word for word in self.unknown_words if word.raw not in self.column.stand_ins]
        distinct = {word.key: word for word in (item, *words)}
        asked = sorted(distinct.values(), key=lambda word: word.name)[: unknown.MAX_LABELS_ASKED]
        problem = f"{self._holds_text(item)}, {clause}"
        answers = tuple((_likely_option(word), word.name) for word in asked)
        short_remedy = None
        if len(asked) == 1:
            short_remedy = _remedy_for_word(item)
        else:
            all_text = self.counts_text([item, *self.unknown_words], unknown.MAX_LABELS_ASKED)
            problem += f" The column's text: {all_text}."
            if not (self.has_numbers or self.scale.kind):
                problem += " If these are levels, give their order, from the lowest."
                answers = (("order", unknown.PLACEHOLDER), ("order", unknown.PLACEHOLDER))
        labels = tuple(word.name for word in asked)
        question = unknown.Question(self.name, labels, problem, answers, short_remedy)
        return unknown.unknown_labels_error(question)


def _remedy_for_word(word: Value) -> str:
    if says_no_result(word.name):
        example = f"{messages.option('missing', word.name)} if there is no result"
    else:
        example = f"{messages.option('negative', word.name)} if nothing was found"
    choices = unknown.label_options_text()
    return f"Correct it, or say what it means: {example}. It can be named in {choices}."


def _likely_option(word: Value) -> str:
    """Return the option to offer for a word among numbers. "equivocal" assumes the least."""
    if says_no_result(word.name):
        return "missing"
    if word.usual_state == NEGATIVE or says_not_found(word.name):
        return "negative"
    return "positive" if word.usual_state == POSITIVE else "equivocal"
