"""Join the rows of each subject into one. Two different values for a subject are refused."""

from collections.abc import Callable, Mapping

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.io.amounts import require_amounts, summands
from diagmeasures.records.io.column import Column, Identifiers, widened
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.recode import grouping
from diagmeasures.records.recode.coded import Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import MISSING, NEGATIVE, POSITIVE, Key, as_text

_BLANK, _SAYS_MISSING, _RECORDED = range(3)  # the fullest of a subject's cells is kept


@attrs.frozen
class _Cells:
    """What tells a column's rows apart."""

    fullness: Integers
    word: Integers
    number: Floats  # 0 for a word


@attrs.frozen
class Subjects:
    plan: Plan
    columns: Mapping[str, Column]  # with an entry for each of the data's rows
    rows: Integers  # those that are joined
    subject: Integers  # of each of those, from 0
    place: Callable[[int], str]

    @classmethod
    def of(
        cls, plan: Plan, columns: Mapping[str, Column], rows: Integers, place: Callable[[int], str]
    ) -> "Subjects":
        name = str(plan.options.subject)
        identity = grouping.identities(plan, name, columns[name])[rows]
        if np.any(identity < 0):
            where = place(int(rows[np.argmax(identity < 0)]))
            raise DataError(
                f"The subject column {quoted(name)} is missing in some rows"
                f"{f', first at {where}' * bool(where)}. Give every row its subject's identifier, "
                "or leave those rows out with a subset that uses !is_missing(...)."
            )
        return cls(plan, columns, rows, pd.factorize(identity)[0], place)

    def chosen(self, name: str, values: Values | None) -> Integers:
        """For each subject, the row that has its value. `values` is None for an identifier."""
        cells = self._cells(name, values)
        chosen = np.zeros(int(self.subject.max()) + 1, dtype=np.intp)
        for fullness in (_BLANK, _SAYS_MISSING, _RECORDED):
            places = np.flatnonzero(cells.fullness == fullness)[::-1]
            chosen[self.subject[places]] = places
        kept = chosen[self.subject]
        differs = (cells.word != cells.word[kept]) | (cells.number != cells.number[kept])
        if np.any(clashes := differs & (cells.fullness == _RECORDED)):
            raise self._conflict(name, values, clashes, cells.fullness == _RECORDED)
        found: Integers = self.rows[chosen]
        return found

    def _cells(self, name: str, values: Values | None) -> _Cells:
        if values is None:
            identity = grouping.identities(self.plan, name, self.columns[name])[self.rows]
            return _Cells(
                np.where(identity < 0, _BLANK, _RECORDED), identity, np.zeros(len(identity))
            )
        column, index = values.column, dict[Key, int]()
        keys = [self._key(name, item) for item in values.items]
        fullness = [_RECORDED if x.state != MISSING else int(bool(x.text)) for x in values.items]
        words = [index.setdefault(x, len(index)) if isinstance(x, str) else -1 for x in keys]
        numbers = np.array([0.0 if isinstance(x, str) else x for x in keys]).take(column.codes)
        word = np.array(words).take(column.codes)
        if column.numbers is not None:
            is_listed = np.isnan(column.numbers)
            numbers = np.where(is_listed, numbers.astype(column.numbers.dtype), column.numbers)
            word = np.where(is_listed, word, -1)
        return _Cells(
            column.by_row(fullness, _RECORDED)[self.rows], word[self.rows], numbers[self.rows]
        )

    def _key(self, name: str, item: Value) -> Key:
        is_plain = item.state == item.usual in (POSITIVE, NEGATIVE) and isinstance(item.key, str)
        if is_plain and item.key != "-" and self.plan.is_labelled(name):
            return f"\0{item.state}"  # "pos" and "Positive" do not conflict
        return item.code

    def _conflict(
        self, name: str, values: Values | None, clashes: Flags, recorded: Flags
    ) -> DataError:
        options = self.plan.options
        subjects = np.unique(self.subject[clashes])
        own = self.rows[recorded & (self.subject == subjects[0])].tolist()
        column = self.columns[name] if values is None else values.column
        shown = [
            quoted(_text(column, values, row)) + f" at {self.place(row)}" * bool(self.place(row))
            for row in own[:50]
        ]
        names = [
            quoted(
                _text(
                    self.columns[str(options.subject)],
                    None,
                    int(self.rows[np.argmax(self.subject == x)]),
                )
            )
            for x in subjects[:6].tolist()
        ]
        others = f" So {'do' if len(subjects) > 2 else 'does'} {', '.join(names[1:])}" * (
            len(subjects) > 1
        )
        others += f" and {len(subjects) - 6:,} more" * (len(subjects) > 6) + "." * bool(others)
        remedies = ["Correct the rows, or keep one with subset= (--subset)."]
        if options.names_from is None:
            remedies.append(
                "If each row is another test, name the columns of the tests and their results in "
                "names_from= and values_from= (--names-from, --values-from), and the tests in the "
                "formula: A + B ~ truth."
            )
            remedies.append(
                "If the rows are specimens of one test, give cluster= in place of subject=."
            )
        return DataError(
            f"Subject {names[0]} of {quoted(options.subject)} has conflicting values of "
            f"{quoted(name)}: {listing(shown)}.{others} {' '.join(remedies)}"
        )


def _text(column: Column, values: Values | None, row: int) -> str:
    if column.numbers is not None and not np.isnan(column.numbers[row]):
        return as_text(widened(column.numbers[row]))
    code = int(column.codes[row])
    if values is not None:
        return values.items[code].text
    held = column.values
    return as_text(held.array[code].as_py() if isinstance(held, Identifiers) else held[code])


def weights(values: Values) -> dict[str, Floats]:
    """What a tally sums, from the column of the subjects' weights."""
    listed = np.full(len(values.items), np.nan)
    for position, item in enumerate(values.items):
        if item.set_aside is None and item not in values.words:
            found, relation = values.number(position)
            if len(found) > 1:
                raise values.doubtful_mark(item, found)
            listed[position] = np.nan if relation else found[0]
    values.require_one_mark()
    each, bulk = listed.take(values.column.codes), values.column.numbers
    each = each if bulk is None else np.where(np.isnan(bulk), each, bulk)
    require_amounts(
        "weights", values.name, float(np.sum(~(np.isfinite(each) & (each >= 0)))), "subjects"
    )
    return summands({"weights": each}, np.where)
