"""Rows that sum up a table's records, and are no subjects."""

import math
import re
from collections.abc import Collection, Sequence
from itertools import islice

from diagmeasures.core.errors import listing, quoted
from diagmeasures.records.io.header import Row
from diagmeasures.records.vocabulary import MISSING_WORDS, as_text, key_of

LAST = 20  # rows at a table's end that may be summaries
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


def _label(row: Row) -> tuple[int, str] | None:
    """The place and text of a row's only word, if its other cells are numbers or blank."""
    words = [
        (place, text)
        for place, cell in enumerate(row)
        if (text := as_text(cell).casefold()) not in MISSING_WORDS
        and not _FIGURE.fullmatch(text)
        and not isinstance(key_of(cell), float)
    ]
    return words[0] if len(words) == 1 else None


def at_end(last: Sequence[Row], earlier: Sequence[Row]) -> int:
    """How many of the `last` rows are labelled as summaries. None of the rows is empty."""
    labels: list[tuple[int, str]] = []
    for row in reversed(last):
        label = _label(row)
        if label is None or not (_SUMMARY.fullmatch(label[1]) or _STATISTIC.fullmatch(label[1])):
            break
        labels.append(label)
    for count in range(len(labels), 0, -1):
        records = [*earlier, *last[:-count]]
        if records and _are_summaries(last[-count:], labels[:count], records):
            return count
    return 0


def _are_summaries(
    rows: Sequence[Row], labels: Sequence[tuple[int, str]], records: Sequence[Row]
) -> bool:
    """A risk of "average" makes no summary: it recurs, or the rest of its row is like others."""

    def occurs(place: int, value: object) -> bool:
        key = key_of(value)
        return any(key_of(record[place]) == key for record in records if place < len(record))

    def is_like_a_record(row: Row) -> bool:
        new = (cell for place, cell in enumerate(row) if not occurs(place, cell))
        return len(list(islice(new, 2))) < 2  # the label is one

    return (
        any(_SUMMARY.fullmatch(text) for _, text in labels)
        and not any(occurs(place, text) for place, text in labels)
        and not all(map(is_like_a_record, rows))
    )


def among(rows: Sequence[Row]) -> list[int]:
    """The rows labelled as totals, whose numbers are the sums of the rows since the last such."""
    words = {cell for row in rows for cell in row if type(cell) is str}
    labels = {word for word in words if _SUBTOTAL.fullmatch(word.strip().casefold())}
    found, start = [], 0
    for i, row in enumerate(rows if labels else ()):
        if not labels.isdisjoint(row):
            found += [i] if _adds_up(row, rows[start:i]) else []
            start = i + 1
    return found


def _adds_up(row: Row, block: Sequence[Row]) -> bool:
    """Whether a row is one label, and the sums of a block of rows."""
    if len(block) < 2 or _label(row) is None:
        return False
    sums = {place: key for place, cell in enumerate(row) if isinstance(key := key_of(cell), float)}

    def total(place: int) -> float:
        return sum(key for other in block if isinstance(key := key_of(other[place]), float))

    return any(sums.values()) and all(math.isclose(x, total(place)) for place, x in sums.items())


def note(unit: str, numbers: Collection[int], rows: Sequence[Row]) -> str:
    def described(number: int, row: Row) -> str:
        return f"{number} ({quoted(next(filter(None, map(as_text, row)), ''))})"

    return (
        f"Skipped as a total or summary, and not a subject: {unit}{'s' * (len(numbers) > 1)} "
        f"{listing(map(described, numbers, rows))}."
    )
