"""Join the rows of each subject into one. Two different values for a subject are refused."""

from collections.abc import Callable, Mapping

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.io.amounts import require_amounts, summands
from diagmeasures.records.io.column import Column, Identifiers, widened
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.recode.identifiers import identities
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import MISSING, NEGATIVE, POSITIVE, Key, as_text

_BLANK, _SAYS_MISSING, _RECORDED = range(3)  # the fullest of a subject's cells is kept
_MAX_SUBJECTS_SHOWN = 6
_MAX_CELLS_SHOWN = 50


@attrs.frozen
class _Cells:
    """A column's cells in a form that can be compared, with an entry for each joined row."""

    fullness: Integers  # _BLANK, _SAYS_MISSING or _RECORDED
    word: Integers  # an index for each distinct word, and -1 for a number
    number: Floats  # 0 for a word


@attrs.frozen
class SubjectJoin:
    """Which rows belong to which subject."""

    plan: Plan
    columns: Mapping[str, Column]  # with an entry for each of the data's rows
    rows: Integers  # those that are joined
    subject: Integers  # of each of those, from 0
    place: Callable[[int], str]  # says where a row is in the data

    @classmethod
    def of(
        cls, plan: Plan, columns: Mapping[str, Column], rows: Integers, place: Callable[[int], str]
    ) -> "SubjectJoin":
        name = str(plan.options.subject)
        identity = identities(plan, name, columns[name])[rows]
        if np.any(identity < 0):
            problem = f"The subject column {quoted(name)} is missing in some rows"
            if first_place := place(int(rows[np.argmax(identity < 0)])):
                problem += f", first at {first_place}"
            raise DataError(
                f"{problem}.",
                "Give every row its subject's identifier, or leave those rows out with a subset "
                "that uses !is_missing(...).",
                option="subject",
                column=name,
            )
        return cls(plan, columns, rows, pd.factorize(identity)[0], place)

    def representative_rows(self, name: str, values: Values | None) -> Integers:
        """Return, for each subject, the first row that has its value in this column.

        ``values`` is None for a column of identifiers.
        """
        cells = self._cells(name, values)
        kept = np.zeros(int(self.subject.max()) + 1, dtype=np.intp)
        # The last assignment wins, so the fullest cells come last, and each kind in reverse.
        for fullness in (_BLANK, _SAYS_MISSING, _RECORDED):
            indices = np.flatnonzero(cells.fullness == fullness)[::-1]
            kept[self.subject[indices]] = indices
        kept_by_row = kept[self.subject]
        differs = cells.word != cells.word[kept_by_row]
        differs |= cells.number != cells.number[kept_by_row]
        is_recorded = cells.fullness == _RECORDED
        conflicts = differs & is_recorded
        if conflicts.any():
            raise self._conflict_error(name, values, conflicts, is_recorded)
        rows: Integers = self.rows[kept]
        return rows

    def _cells(self, name: str, values: Values | None) -> _Cells:
        if values is None:
            identity = identities(self.plan, name, self.columns[name])[self.rows]
            return _Cells(
                np.where(identity < 0, _BLANK, _RECORDED), identity, np.zeros(len(identity))
            )
        column = values.column
        keys = [self._comparison_key(name, item) for item in values.items]
        index: dict[Key, int] = {}
        words = [index.setdefault(key, len(index)) if isinstance(key, str) else -1 for key in keys]
        word = np.array(words).take(column.codes)
        number = np.array([0.0 if isinstance(key, str) else key for key in keys]).take(column.codes)
        if column.numbers is not None:
            is_listed = np.isnan(column.numbers)
            number = np.where(is_listed, number.astype(column.numbers.dtype), column.numbers)
            word = np.where(is_listed, word, -1)
        fullness = column.by_row([_fullness(item) for item in values.items], _RECORDED)
        return _Cells(fullness[self.rows], word[self.rows], number[self.rows])

    def _comparison_key(self, name: str, item: Value) -> Key:
        has_usual_meaning = item.state == item.usual_state and item.state in (POSITIVE, NEGATIVE)
        is_word = isinstance(item.key, str) and item.key != "-"
        if has_usual_meaning and is_word and self.plan.use_of(name).is_labelled:
            return f"\0{item.state}"  # "pos" and "Positive" do not conflict
        return item.code

    def _conflict_error(
        self, name: str, values: Values | None, conflicts: Flags, is_recorded: Flags
    ) -> DataError:
        first, *others = np.unique(self.subject[conflicts]).tolist()
        column = self.columns[name] if values is None else values.column
        cells = []
        for row in self.rows[is_recorded & (self.subject == first)][:_MAX_CELLS_SHOWN].tolist():
            text = quoted(_cell_text(column, values, row))
            place = self.place(row)
            cells.append(f"{text} at {place}" if place else text)
        problem = (
            f"Subject {self._identifier(first)} of {quoted(self.plan.options.subject)} has "
            f"conflicting values of {quoted(name)}: {listing(cells)}."
        )
        if others:
            shown = others[: _MAX_SUBJECTS_SHOWN - 1]
            names = ", ".join(map(self._identifier, shown))
            if len(others) > len(shown):
                names += f" and {len(others) - len(shown):,} more"
            problem += f" So {'do' if len(others) > 1 else 'does'} {names}."

        option = messages.option
        remedy = f"Correct the rows, or keep one with {option('subset')}."
        if self.plan.options.names_from is None:
            remedy += (
                " If each row is another test, name the columns of the tests and their results in "
                f"{option('names_from')} and {option('values_from')}, and the tests in the "
                "formula: A + B ~ truth. If the rows are specimens of one test, give "
                f"{option('cluster')} in place of {option('subject')}."
            )
        return DataError(problem, remedy, option="subject", column=name)

    def _identifier(self, subject: int) -> str:
        first_row = int(self.rows[np.argmax(self.subject == subject)])
        return quoted(_cell_text(self.columns[str(self.plan.options.subject)], None, first_row))


def _fullness(item: Value) -> int:
    if item.state != MISSING:
        return _RECORDED
    return _SAYS_MISSING if item.text else _BLANK


def _cell_text(column: Column, values: Values | None, row: int) -> str:
    if column.numbers is not None and not np.isnan(column.numbers[row]):
        return as_text(widened(column.numbers[row]))
    code = int(column.codes[row])
    if values is not None:
        return values.items[code].text
    if isinstance(column.values, Identifiers):
        return as_text(column.values.array[code].as_py())
    return as_text(column.values[code])


def weight_summands(values: Values) -> dict[str, Floats]:
    """Return the arrays that a tally sums, from the column of the subjects' weights."""
    by_position = np.full(len(values.items), np.nan)
    for position, item in enumerate(values.items):
        if item.set_aside is None and item not in values.words:
            number, relation = values.number(position)
            if not relation:
                by_position[position] = number
    values.require_one_mark()
    weights = by_position.take(values.column.codes)
    if (bulk := values.column.numbers) is not None:
        weights = np.where(np.isnan(bulk), weights, bulk)
    is_valid = np.isfinite(weights) & (weights >= 0)
    require_amounts("weights", values.name, float(np.sum(~is_valid)), "subjects")
    return summands({"weights": weights}, np.where)
