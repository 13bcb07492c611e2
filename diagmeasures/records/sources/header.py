"""Find the row of column names among a file's first rows."""

import itertools
from collections.abc import Sequence

from diagmeasures.records.vocabulary import as_text, fold, is_number, key_of

SAMPLE = 200  # rows looked at


def filled(row: Sequence[object]) -> int:
    return sum(1 for cell in row if as_text(cell))


def naming(rows: Sequence[Sequence[object]], wanted: Sequence[str]) -> int | None:
    """The first row that names all the wanted columns."""
    names = {fold(name) for name in wanted}
    matches = (i for i, row in enumerate(rows) if names <= {fold(as_text(cell)) for cell in row})
    return next(matches, None) if names else None


def likeliest(rows: Sequence[Sequence[object]]) -> int | None:
    """The first row about as full as the table, since titles fill only a cell or two."""
    counts = [filled(row) for row in rows]
    if not any(counts):
        return None
    full = [i for i, count in enumerate(counts) if 2 * count > max(counts)]
    # A title such as "Study A, 2024" is as wide as a narrow table. It shows by a later row of
    # names that is wider than it, or is set off from it by an empty row.
    for first, second in itertools.pairwise(full):
        cells = [as_text(cell) for cell in rows[second] if as_text(cell)]
        recur = {as_text(cell) for row in rows[second + 1 :] for cell in row}
        are_names = bool(recur) and not any(
            is_number(key_of(cell)) or cell in recur for cell in cells
        )
        shorter = len(rows[first]) < len(rows[second]) or counts[first] + 1 < counts[second]
        if not (are_names and (shorter or second > first + 1)):
            return first
    return full[0]


def find(rows: Sequence[Sequence[object]], wanted: Sequence[str]) -> int | None:
    found = naming(rows, wanted)
    return likeliest(rows) if found is None else found


def title_note(unit: str, number: int) -> str:
    return (
        f"The column names were taken from {unit} {number}; what is above it was skipped (see "
        "header_row)."
    )


def empty_note(count: int) -> str:
    return f"{count:,} empty {'row was' if count == 1 else 'rows were'} skipped."
