"""Find the rows that sum up a table's records, and are no subjects."""

import math
import re
from collections.abc import Collection, Sequence
from itertools import islice
from typing import NamedTuple

from diagmeasures.core.errors import listing, quoted
from diagmeasures.records.io.header import Row
from diagmeasures.records.vocabulary import MISSING_WORDS, as_text, key_of

LAST_ROWS = 20  # at a table's end that may be summaries
_TOTAL = (
    r"((grand|sub)[ -]?)?(totals?|totale|totaal|totaux|sum|gesamt|summe)|ergebnis"
    r"|\u0438\u0442\u043e\u0433\u043e|\u0432\u0441\u0435\u0433\u043e|\u5408[\u8ba1\u8a08]"
    r"|\u603b\u8ba1|\ud569\uacc4"
)
_SUMMARY = re.compile(
    rf"({_TOTAL}|mean|average|avg|median|overall|all (patients|subjects|samples)"
    r"|mean ?(\u00b1|\+/-) ?s[de]m?|mittelwert|moyenne|promedio|m\u00e9dia|\u5e73\u5747"
    r"|st(an)?d(ard)?\.? ?dev(iation|\.)?) ?(\(.*\))? ?:?"
)
# These may be a subject's name or a value, so they count only beside one of the others.
_STATISTIC = re.compile(r"(n|count|sd|se|sem|iqr|range|min(imum)?|max(imum)?|cv ?%?|%)\.?:?")
_SUBTOTAL = re.compile(rf"(.* )?({_TOTAL}):?( .*)?")
_FIGURE = re.compile(r"[-+.,(]*[0-9][-+0-9.,%/()\u00b1 ]*")  # such as 12/40 (30%)


class _Label(NamedTuple):
    column: int
    text: str


def _label(row: Row) -> _Label | None:
    """Return a row's only word, if its other cells are numbers or blank."""
    words = []
    for column, cell in enumerate(row):
        text = as_text(cell).casefold()
        if text in MISSING_WORDS or _FIGURE.fullmatch(text) or isinstance(key_of(cell), float):
            continue
        words.append(_Label(column, text))
    return words[0] if len(words) == 1 else None


def count_closing_summaries(last_rows: Sequence[Row], earlier_rows: Sequence[Row]) -> int:
    """Return how many rows at the table's end are labelled as summaries. No row may be empty."""
    labels: list[_Label] = []  # from the last row upwards
    for row in reversed(last_rows):
        label = _label(row)
        if label is None or not (
            _SUMMARY.fullmatch(label.text) or _STATISTIC.fullmatch(label.text)
        ):
            break
        labels.append(label)
    for count in range(len(labels), 0, -1):
        records = [*earlier_rows, *last_rows[:-count]]
        if records and _are_summaries(last_rows[-count:], labels[:count], records):
            return count
    return 0


def _are_summaries(rows: Sequence[Row], labels: Sequence[_Label], records: Sequence[Row]) -> bool:
    """Return whether rows with these labels are summaries of the records, and not more records.

    A risk of "average" makes no summary: it recurs, or the rest of its row is like others.
    """

    def occurs(column: int, value: object) -> bool:
        key = key_of(value)
        return any(key_of(record[column]) == key for record in records if column < len(record))

    def is_like_a_record(row: Row) -> bool:
        unseen_cells = (cell for column, cell in enumerate(row) if not occurs(column, cell))
        return len(list(islice(unseen_cells, 2))) < 2  # the label is one

    return (
        any(_SUMMARY.fullmatch(label.text) for label in labels)
        and not any(occurs(label.column, label.text) for label in labels)
        and not all(map(is_like_a_record, rows))
    )


def find_subtotals(rows: Sequence[Row]) -> list[int]:
    """Return the index of each row that is labelled as a total and sums the rows since the last."""
    words = {cell for row in rows for cell in row if type(cell) is str}
    labels = {word for word in words if _SUBTOTAL.fullmatch(word.strip().casefold())}
    if not labels:
        return []
    subtotals = []
    block_start = 0
    for index, row in enumerate(rows):
        if not labels.isdisjoint(row):
            if _adds_up(row, rows[block_start:index]):
                subtotals.append(index)
            block_start = index + 1
    return subtotals


def _adds_up(row: Row, block: Sequence[Row]) -> bool:
    """Return whether a row is one label, and the sums of a block of rows."""
    if len(block) < 2 or _label(row) is None:
        return False
    stated = {column: key for column, key in enumerate(map(key_of, row)) if isinstance(key, float)}

    def column_sum(column: int) -> float:
        keys = (key_of(record[column]) for record in block)
        return sum(key for key in keys if isinstance(key, float))

    if not any(stated.values()):
        return False
    return all(math.isclose(total, column_sum(column)) for column, total in stated.items())


def skipped_note(unit: str, numbers: Collection[int], rows: Sequence[Row]) -> str:
    """Return the note on summaries that were skipped. `unit` is "line" or "row"."""

    def described(number: int, row: Row) -> str:
        first_text = next(filter(None, map(as_text, row)), "")
        return f"{number} ({quoted(first_text)})"

    noun = f"{unit}s" if len(numbers) > 1 else unit
    places = listing(map(described, numbers, rows))
    return f"Skipped as a total or summary, and not a subject: {noun} {places}."
