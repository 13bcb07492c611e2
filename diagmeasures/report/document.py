"""A report as a list of blocks of plain text. Each format does all its own escaping."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import attrs


@attrs.frozen
class Heading:
    text: str


@attrs.frozen
class Text:
    """Lines that belong together."""

    lines: Sequence[str]
    minor: bool = False  # footnotes and cautions
    prose: bool = False  # a paragraph, whose lines need no hanging indent


@attrs.frozen
class Grid:
    """A table. `align` has a letter for each column: l for words, r for numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    keys: int = 1  # leading columns that name a row
    in_series: bool = False  # plain text lines such grids up, and gives them one header

    @classmethod
    def of_numbers(
        cls, header: Sequence[str], rows: Sequence[Sequence[str]], keys: int = 1
    ) -> Grid:
        """Return a table whose first `keys` columns name the rows, and whose others are numbers."""
        return cls(header, rows, "l" * keys + "r" * (len(header) - keys), keys)

    def without_blanks(self) -> Grid:
        """Return the table without the columns that are blank in every row."""
        kept = list(range(len(self.header)))
        if self.rows:
            kept = [i for i in kept if any(row[i] for row in self.rows)]
        return Grid(
            [self.header[i] for i in kept],
            [[row[i] for i in kept] for row in self.rows],
            "".join(self.align[i] for i in kept),
            max(sum(i < self.keys for i in kept), 1),
        )


@attrs.frozen
class Figure:
    """A plot, which only HTML can hold."""

    svg: bytes
    caption: str


Block: TypeAlias = Heading | Text | Grid | Figure


def paragraph(*sentences: str) -> Text:
    return Text([" ".join(filter(None, sentences))], prose=True)


def text_if_any(lines: Sequence[str]) -> list[Block]:
    """Return a block with these lines, or no block if there are none."""
    return [Text(lines)] if lines else []


def visible(text: str) -> str:
    """Return the text with control characters spelled out, as they could move or reorder it."""
    if text.isprintable():
        return text

    def shown(character: str) -> str:
        if character.isspace():
            return " "
        is_joiner = character in "\u200c\u200d"  # part of ordinary Persian and Indic spelling
        is_hidden = unicodedata.category(character) in ("Cc", "Cf", "Cs") and not is_joiner
        return character.encode("unicode_escape").decode() if is_hidden else character

    return "".join(map(shown, text))


class Footnotes:
    """Numbers each distinct note once, however many rows share it."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def mark(self, label: str, notes: Iterable[str]) -> str:
        """Return the label with the numbers of these notes, as in "Sensitivity [1,3]"."""
        numbers = set()
        for note in filter(None, notes):
            numbers.add(self._numbers.setdefault(note, len(self._numbers) + 1))
        if not numbers:
            return label
        return f"{label} [{','.join(map(str, sorted(numbers)))}]"

    def block(self, *key: str) -> list[Block]:
        """Return the lines of a table's key and then the notes, if there are any of either."""
        lines = [line for line in key if line]
        lines += [f"[{number}] {note}" for note, number in self._numbers.items()]
        return [Text(lines, minor=True)] if lines else []
