"""Find the column names among a file's first rows, and where the records begin."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeAlias

import attrs

from diagmeasures.core import messages
from diagmeasures.core.errors import listing, quoted
from diagmeasures.core.messages import Note
from diagmeasures.records import numbers
from diagmeasures.records.vocabulary import as_text, fold, is_number, key_of, meaning_of

SAMPLE_ROWS = 200  # that are looked at
_MAX_TITLE_ROWS = 20  # that may stand above a header of two rows
_SAMPLE_CELLS = 5_000
Row: TypeAlias = Sequence[object]

_DASHES = "-\u2013\u2014"
_AMOUNT = r"[kdcmu\u00b5\u03bcnpf]?(g|l|m|mol|eq|i?u|s|pa|kat)|copies|cop|cp|cells|cfu|[abre]+u"
_UNIT = re.compile(
    rf"(log(10)? ?)?({_AMOUNT}|x? ?10\S*) ?/ ?[a-z\u00b5\u03bc0-9].*|[kcm]g|[cm]m|[dm]l|fl|pg|kpa"
    r"|%|\u00b0 ?[cf]|years?|yrs?|months?|weeks?|days?|hours?|minutes|seconds|mm ?hg|bpm|cycles"
    r"|s/co|coi|od|ratio|index|units?|[0-9]+ ?= ?[^\W0-9].*"
)


@attrs.frozen
class Header:
    names: list[str]
    first_record: int  # the index of the row with which the records begin
    notes: list[str]


def is_filled(cell: object) -> bool:
    if isinstance(cell, str) and (not cell or cell[-1].isalnum()):  # as nearly all are
        return bool(cell)
    return isinstance(cell, float) or bool(as_text(cell))


def count_filled(row: Row) -> int:
    return sum(map(is_filled, row))


def find(
    rows: Sequence[Row],
    wanted: Sequence[str],
    chosen_row: int | None,
    describe_row: Callable[[int], str],
) -> Header | None:
    """Return the header, or None if there is none.

    `chosen_row` is the index of the row of names, if the user chose it. `describe_row` words an
    index for a note, as in "line 3".
    """
    index = chosen_row
    if index is None:
        index = row_with_names(rows, wanted)
    if index is None:
        index = row_pair_with_names(rows, wanted)
    if index is None:
        index = _likeliest_row(rows)
    if index is None or index >= len(rows):
        return None

    notes: list[str] = []
    top = _top_of_pair(rows, index, wanted, is_chosen=chosen_row is not None)
    if top is None:
        top = index
        names = [as_text(cell) for cell in rows[top]]
        first_record = top + 1
    else:
        names = _joined_names(rows, top, wanted)
        first_record = top + 2
        notes.append(
            f"The column names were taken from {describe_row(top)} and {describe_row(top + 1)} "
            "together."
        )
    if chosen_row is None and any(map(count_filled, rows[:top])):
        skipped_titles = (
            f"The column names were taken from {describe_row(top)}; what is above it was skipped "
            f"(see {messages.option('header_row')})."
        )
        notes.append(Note(skipped_titles, option="header_row"))
    if first_record < len(rows) and _are_units(rows[first_record], rows[first_record + 1 :]):
        units = [quoted(text) for text in map(as_text, rows[first_record]) if text]
        notes.append(
            f"Skipped as a row of units, and not a subject: {describe_row(first_record)} "
            f"({listing(units, most=4)})."
        )
        first_record += 1
    return Header(names, first_record, notes)


def row_with_names(rows: Sequence[Row], wanted: Sequence[str]) -> int | None:
    """Return the index of the first row that names all the wanted columns."""
    names = {fold(name) for name in wanted}
    if not names:
        return None
    for index, row in enumerate(rows):
        if names <= {fold(as_text(cell)) for cell in row}:
            return index
    return None


def row_pair_with_names(rows: Sequence[Row], wanted: Sequence[str]) -> int | None:
    """Return the index of the first row that names the wanted columns together with the next."""
    if not wanted:
        return None
    for top in range(min(len(rows) - 1, _MAX_TITLE_ROWS)):
        if _pair_has_names(rows, top, wanted):
            return top
    return None


def empty_rows_note(count: int) -> str:
    return f"{count:,} empty {'row was' if count == 1 else 'rows were'} skipped."


def _shape_sample(rows: Sequence[Row]) -> Sequence[Row]:
    """Return as many of the first rows as show the table's shape. Few do, if they are wide."""
    cells_so_far = itertools.accumulate(map(len, rows))
    count = next((i for i, cells in enumerate(cells_so_far) if cells > _SAMPLE_CELLS), None)
    if count is None:
        return rows
    full_rows = (i for i, row in enumerate(rows) if 2 * count_filled(row) > len(row) > 1)
    first_full = next(full_rows, len(rows))
    return rows[: max(count, first_full + _MAX_TITLE_ROWS // 2)]


def _likeliest_row(rows: Sequence[Row]) -> int | None:
    """Return the first row about as full as the table, since titles fill only a cell or two."""
    rows = _shape_sample(rows)
    counts = [count_filled(row) for row in rows]
    if not any(counts):
        return None
    most = max(counts)
    full_rows = [i for i, count in enumerate(counts) if 2 * count > most]
    # A title such as "Study A, 2024" is as wide as a narrow table. It shows by a later row of
    # names that is wider than it, or is set off from it by an empty row.
    for first, second in itertools.pairwise(full_rows):
        is_narrower = len(rows[first]) < len(rows[second]) or counts[first] + 1 < counts[second]
        is_set_off = second > first + 1
        if not (is_narrower or is_set_off) or _may_be_record(rows[second], rows[second + 1 :]):
            return first
    return full_rows[0]


def _may_be_record(row: Row, later_rows: Sequence[Row]) -> bool:
    """Return whether a row is the last, or holds a number or a value that recurs below it."""
    later_texts = {as_text(cell) for later_row in later_rows for cell in later_row}
    texts = filter(None, map(as_text, row))
    return not later_texts or any(is_number(key_of(x)) or x in later_texts for x in texts)


def _has_names(row: Row, wanted: Sequence[str]) -> bool:
    return row_with_names([row], wanted) is not None


def _column_texts(rows: Sequence[Row], column: int) -> list[str]:
    """Return the texts in a column, without its blanks."""
    return [text for row in rows if column < len(row) and (text := as_text(row[column]))]


def _is_heading(row: Row, later_rows: Sequence[Row]) -> bool:
    """Return whether none of a row's cells could be a value of the column below."""
    for column, text in enumerate(map(as_text, row)):
        if not text:
            continue
        key = key_of(text)
        if not isinstance(key, str) or meaning_of(key) is not None:
            return False
        if numbers.read(text) is not None or text in _column_texts(later_rows, column):
            return False
    return True


def _are_units(row: Row, later_rows: Sequence[Row]) -> bool:
    """Return whether a unit, or a dash for none, stands over numbers, and no cell is a value."""
    texts = [as_text(cell) for cell in row]
    words = [text if text.strip(_DASHES) else "" for text in texts]
    has_words = any(words)

    def is_unit(column: int, text: str) -> bool:
        if not text or (has_words and not _UNIT.fullmatch(text.casefold().strip("()[]"))):
            return False
        values = _column_texts(later_rows, column)
        return 2 * sum(numbers.read(value) is not None for value in values) > len(values)

    has_unit = any(is_unit(column, text) for column, text in enumerate(texts))
    return has_unit and _is_heading(words, later_rows)


def _stacked_texts(rows: Sequence[Row], top: int) -> list[tuple[str, str]]:
    """Return for each column its text in the row `top`, and in the row below."""
    uppers = map(as_text, rows[top])
    lowers = map(as_text, rows[top + 1])
    return list(itertools.zip_longest(uppers, lowers, fillvalue=""))


def _top_of_pair(
    rows: Sequence[Row], index: int, wanted: Sequence[str], is_chosen: bool
) -> int | None:
    """Return the upper row, if the row at `index` is one of two that name the columns together."""
    one_row_suffices = _has_names(rows[index], wanted)
    for top in (index, index - 1):
        if not 0 <= top < len(rows) - 1 or _are_units(rows[top + 1], rows[top + 2 :]):
            continue
        pair_has_names = _pair_has_names(rows, top, wanted)
        if pair_has_names and not one_row_suffices:
            return top
        prefers_one_row = one_row_suffices and (is_chosen or top < index)
        if (pair_has_names or not prefers_one_row) and _has_spanning_name(rows, top):
            return top
    return None


def _has_spanning_name(rows: Sequence[Row], top: int) -> bool:
    """Return whether a name stands over several, as ELISA over IgM and IgG, and both are needed."""
    stacked = _stacked_texts(rows, top)
    is_over_several = any(
        upper and lower and not next_upper and next_lower
        for (upper, lower), (next_upper, next_lower) in itertools.pairwise(stacked)
    )
    if not is_over_several:
        return False
    later_rows = rows[top + 2 :]
    named_only_above = [i for i, (upper, lower) in enumerate(stacked) if upper and not lower]
    lowers = [lower for _, lower in stacked if lower]
    lowers_repeat = len(set(lowers)) < len(lowers) and count_filled(rows[top]) > 1
    needs_upper = lowers_repeat or any(_column_texts(later_rows, i) for i in named_only_above)
    return needs_upper and _is_heading(rows[top + 1], later_rows)


def _joined_names(rows: Sequence[Row], top: int, wanted: Sequence[str]) -> list[str]:
    """Return each lower name, with the upper before it where it is repeated or is wanted so."""
    stacked = _stacked_texts(rows, top)
    folded_wanted = set(map(fold, wanted))
    occurrences = Counter(lower or upper for upper, lower in stacked)
    names = []
    spanning = ""  # the upper name that reaches over this column
    for upper, lower in stacked:
        if not lower:
            spanning = ""
            names.append(upper)
            continue
        spanning = upper or spanning
        full_name = f"{spanning} {lower}".strip()
        needs_both = occurrences[lower] > 1 or fold(full_name) in folded_wanted
        names.append(full_name if needs_both else lower)
    return names


def _pair_has_names(rows: Sequence[Row], top: int, wanted: Sequence[str]) -> bool:
    names = _joined_names(rows, top, wanted)
    return _has_names(names, wanted) and _is_heading(rows[top + 1], rows[top + 2 :])
