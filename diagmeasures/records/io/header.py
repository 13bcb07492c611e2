"""Find the column names among a file's first rows, and where the records begin."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeAlias

import attrs

from diagmeasures.core.errors import listing, quoted
from diagmeasures.records import numbers
from diagmeasures.records.vocabulary import as_text, fold, is_number, key_of, meaning_of

SAMPLE = 200  # rows looked at
_TITLES = 20  # rows that may stand above a header of two rows
_CELLS = 5_000
Row: TypeAlias = Sequence[object]

_DASHES = "-\u2013\u2014"
_AMOUNT = r"[kdcmu\u00b5\u03bcnpf]?(g|l|m|mol|eq|i?u|s|pa|kat)|copies|cop|cp|cells|cfu|[abre]+u"
_UNIT = re.compile(
    rf"(log(10)? ?)?({_AMOUNT}|x? ?10\S*) ?/ ?[a-z\u00b5\u03bc0-9].*|[kcm]g|[cm]m|[dm]l|fl|pg|kpa"
    r"|%|\u00b0 ?[cf]|years?|yrs?|months?|weeks?|days?|hours?|minutes|seconds|mm ?hg|bpm|cycles"
    r"|s/co|coi|od|ratio|index|units?|[0-9]+ ?= ?[^\W0-9].*"
)


@attrs.frozen
class Layout:
    names: list[str]
    top: int  # the first row of names
    last: int  # and the last
    start: int  # the first row of records
    notes: list[str]


def is_filled(cell: object) -> bool:
    if isinstance(cell, str) and (not cell or cell[-1].isalnum()):  # as nearly all are
        return bool(cell)
    return isinstance(cell, float) or bool(as_text(cell))


def filled(row: Row) -> int:
    return sum(map(is_filled, row))


def enough(rows: Sequence[Row]) -> Sequence[Row]:
    """As many of the first rows as show the table's shape. Few do, if they are wide."""
    sizes = itertools.accumulate(map(len, rows))
    count = next((i for i, size in enumerate(sizes) if size > _CELLS), len(rows))
    full = (i for i, row in enumerate(rows) if 2 * filled(row) > len(row) > 1)
    return rows[: max(count, next(full, len(rows)) + _TITLES // 2)] if count < len(rows) else rows


def naming(rows: Sequence[Row], wanted: Sequence[str]) -> int | None:
    """The first row that names all the wanted columns."""
    names = {fold(name) for name in wanted}
    matches = (i for i, row in enumerate(rows) if names <= {fold(as_text(cell)) for cell in row})
    return next(matches, None) if names else None


def naming_in_two(rows: Sequence[Row], wanted: Sequence[str]) -> int | None:
    """The first row that names them together with the next."""
    tops = range(min(len(rows) - 1, _TITLES) if wanted else 0)
    return next((top for top in tops if _name_together(rows, top, wanted)), None)


def likeliest(rows: Sequence[Row]) -> int | None:
    """The first row about as full as the table, since titles fill only a cell or two."""
    rows = enough(rows)
    counts = [filled(row) for row in rows]
    if not any(counts):
        return None
    full = [i for i, count in enumerate(counts) if 2 * count > max(counts)]
    # A title such as "Study A, 2024" is as wide as a narrow table. It shows by a later row of
    # names that is wider than it, or is set off from it by an empty row.
    for first, second in itertools.pairwise(full):
        cells = [as_text(cell) for cell in rows[second] if as_text(cell)]
        shorter = len(rows[first]) < len(rows[second]) or counts[first] + 1 < counts[second]
        if not (shorter or second > first + 1):
            return first
        recur = {as_text(cell) for row in rows[second + 1 :] for cell in row}
        if not recur or any(is_number(key_of(cell)) or cell in recur for cell in cells):
            return first
    return full[0]


def find(
    rows: Sequence[Row],
    wanted: Sequence[str],
    given: int | None,
    place: Callable[[int], str],
) -> Layout | None:
    """`given` is the row of names that the user chose, and `place` words a row's place."""
    at = naming(rows, wanted) if given is None else given
    at = naming_in_two(rows, wanted) if at is None else at
    at = likeliest(rows) if at is None else at
    if at is None or at >= len(rows):
        return None
    top = _top_of_two(rows, at, wanted, is_given=given is not None)
    notes = []
    if top is None:
        names, top, last = [as_text(cell) for cell in rows[at]], at, at
    else:
        names, last = _joined(rows, top, wanted), top + 1
        notes.append(f"The column names were taken from {place(top)} and {place(last)} together.")
    if given is None and any(map(filled, rows[:top])):
        notes.append(
            f"The column names were taken from {place(top)}; what is above it was skipped (see "
            "header_row)."
        )
    start = last + 1
    if start < len(rows) and _are_units(rows[start], rows[start + 1 :]):
        units = listing((quoted(text) for text in map(as_text, rows[start]) if text), most=4)
        notes.append(f"Skipped as a row of units, and not a subject: {place(start)} ({units}).")
        start += 1
    return Layout(names, top, last, start, notes)


def _has_all(names: Row, wanted: Sequence[str]) -> bool:
    return naming([names], wanted) is not None


def _below(rows: Sequence[Row], column: int) -> list[str]:
    return [text for row in rows if column < len(row) and (text := as_text(row[column]))]


def _is_heading(row: Row, later: Sequence[Row]) -> bool:
    """Whether none of its cells could be a value of the column below."""
    return all(
        isinstance(key := key_of(text), str)
        and meaning_of(key) is None
        and numbers.read(text) is None
        and text not in _below(later, column)
        for column, text in enumerate(map(as_text, row))
        if text
    )


def _are_units(row: Row, later: Sequence[Row]) -> bool:
    """Whether a unit stands over numbers, or a dash for "no unit", and nothing is a value."""
    texts = [as_text(cell) for cell in row]
    words = [text if text.strip(_DASHES) else "" for text in texts]

    def is_unit(column: int, text: str) -> bool:
        if not text or (any(words) and not _UNIT.fullmatch(text.casefold().strip("()[]"))):
            return False
        values = _below(later, column)
        return 2 * sum(numbers.read(value) is not None for value in values) > len(values)

    return any(itertools.starmap(is_unit, enumerate(texts))) and _is_heading(words, later)


def _pairs(rows: Sequence[Row], top: int) -> list[tuple[str, str]]:
    texts = (map(as_text, row) for row in rows[top : top + 2])
    return [(upper, lower) for upper, lower in itertools.zip_longest(*texts, fillvalue="")]


def _top_of_two(rows: Sequence[Row], at: int, wanted: Sequence[str], is_given: bool) -> int | None:
    """The upper row, if the row at `at` is one of two that name the columns together."""
    suffices = _has_all(rows[at], wanted)
    for top in (at, at - 1):
        if not 0 <= top < len(rows) - 1 or _are_units(rows[top + 1], rows[top + 2 :]):
            continue
        fits = _name_together(rows, top, wanted)
        if fits and not suffices:
            return top
        if (fits or not (suffices and (is_given or top < at))) and _spans(rows, top):
            return top
    return None


def _spans(rows: Sequence[Row], top: int) -> bool:
    """Whether a name stands over several, as ELISA over IgM and IgG, and both rows are needed."""
    pairs, later = _pairs(rows, top), rows[top + 2 :]
    is_over_several = any(
        upper and lower and not beside and next_lower
        for (upper, lower), (beside, next_lower) in itertools.pairwise(pairs)
    )
    if not is_over_several:
        return False
    lowers = [lower for _, lower in pairs if lower]
    only_above = (i for i, (upper, lower) in enumerate(pairs) if upper and not lower)
    needs_upper = any(_below(later, i) for i in only_above) or (
        len(set(lowers)) < len(lowers) and filled(rows[top]) > 1
    )
    return needs_upper and _is_heading(rows[top + 1], later)


def _joined(rows: Sequence[Row], top: int, wanted: Sequence[str]) -> list[str]:
    """The lower name, with the upper before it where it is repeated or is asked for so."""
    pairs, asked = _pairs(rows, top), set(map(fold, wanted))
    repeats = Counter(lower or upper for upper, lower in pairs)
    names, over = [], ""
    for upper, lower in pairs:
        over = upper or over if lower else ""
        full = f"{over} {lower}".strip()
        needs_both = lower and (repeats[lower] > 1 or fold(full) in asked)
        names.append(full if needs_both else lower or upper)
    return names


def _name_together(rows: Sequence[Row], top: int, wanted: Sequence[str]) -> bool:
    return _has_all(_joined(rows, top, wanted), wanted) and _is_heading(
        rows[top + 1], rows[top + 2 :]
    )


def empty_note(count: int) -> str:
    return f"{count:,} empty {'row was' if count == 1 else 'rows were'} skipped."
