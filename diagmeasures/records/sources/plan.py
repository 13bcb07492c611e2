"""What must be counted: the columns, and how finely each one's values need telling apart."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice

import attrs
import numpy as np

from diagmeasures.core.errors import DataError, listing, quoted, suggest
from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.records import numbers
from diagmeasures.records.formula.terms import Among, Formula, Label, Threshold, atoms
from diagmeasures.records.options import NamedLabel, Options
from diagmeasures.records.vocabulary import Key, as_text, fold, is_number, key_of

MAX_LABELS = 1_000
MAX_GROUPS = 10_000
KEPT_VALUES = 50  # this many distinct values of a column in a condition are kept as they are
# Rows are counted apart by the size of their weight: in classes this many to each doubling.
CLASSES_PER_DOUBLING = 16
WEIGHT_CLASS = "\0weight class"  # a name that no column has


@attrs.frozen
class Plan:
    formula: Formula
    options: Options
    named: list[NamedLabel]
    markers: tuple[str, ...] = ()  # columns taken as measurements
    factors: tuple[str, ...] = ()  # further columns whose levels an analysis needs

    @property
    def keys(self) -> list[str]:
        """The columns whose distinct values are counted."""
        return list(dict.fromkeys([*self.formula.columns, *self.design_columns]))

    @property
    def design_columns(self) -> list[str]:
        options = self.options
        named = (options.cluster, options.strata, *options.verification_columns, *self.factors)
        return [name for name in named if name is not None]

    @property
    def amounts(self) -> dict[str, str]:
        """The columns that are summed, by the option that names each."""
        given = {"counts": self.options.counts, "weights": self.options.weights}
        return {option: column for option, column in given.items() if column is not None}

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*self.keys, *self.amounts.values()]))

    def is_labelled(self, column: str) -> bool:
        return column not in self.markers and Label(column) in self.formula.atoms

    def is_identifier(self, column: str) -> bool:
        """Whether all that matters of it is which rows share a value."""
        others = (*self.formula.columns, self.options.strata, *self.options.verification_columns)
        return column == self.options.cluster and column not in others

    def is_measured(self, column: str) -> bool:
        """Whether it is a marker and nothing else, so that its numbers need only be ranked."""
        uses = [atom.column for atom in self.formula.atoms]
        whole = (*self.formula.groups, *self.design_columns)
        return column in self.markers and uses.count(column) == 1 and column not in whole

    def named_keys(self, column: str) -> set[Key]:
        return {x.key for x in self.named if x.column in (None, column)}

    def constants(self, column: str) -> set[Key] | None:
        """All that the column is ever compared with, or None if every value of it matters."""
        whole = (*self.formula.groups, *self.markers, *self.design_columns)
        if column in whole or self.is_labelled(column):
            return None
        found = self.named_keys(column)
        for atom in self.formula.atoms:
            if atom.column == column and isinstance(atom, Among | Threshold):
                found.update(map(key_of, atom.levels if isinstance(atom, Among) else [atom.value]))
        return found

    def has_threshold(self, column: str) -> bool:
        return any(isinstance(x, Threshold) and x.column == column for x in self.formula.atoms)

    def keeps_levels(self, column: str) -> bool:
        """Whether its values, if they are few, matter beyond what the formula asks of them."""
        used = (atom.column for term in self.formula.tests for atom in atoms(term.node))
        return self.options.verification is not None and column in used

    def limit(self, column: str) -> int | None:
        """How many distinct values the column may have."""
        if self.is_labelled(column):
            return MAX_LABELS
        grouping = (*self.formula.groups, *self.options.verification_columns)
        return MAX_GROUPS if column in grouping else None

    def too_many(self, column: str, count: int, examples: Iterable[object]) -> DataError:
        if not self.is_labelled(column):
            return too_many_groups(quoted(column), count)
        return not_two_classes(column, f"more than {MAX_LABELS:,}", examples)


def empty(title: str) -> DataError:
    return DataError(
        f"There are no rows in {title}: it is empty. Give at least one subject's record."
    )


def too_many_groups(what: str, count: int) -> DataError:
    return DataError(
        f"Grouping by {what} gives at least {count:,} groups; the limit is {MAX_GROUPS:,}. "
        "Group by something coarser. For an identifier of subjects, use cluster."
    )


def written(column: str) -> str:
    """A column's name as a formula needs it."""
    return column if column.replace(".", "_").isidentifier() else f"`{column}`"


def not_two_classes(column: str, count: str, examples: Iterable[object]) -> DataError:
    shown = list(islice(filter(as_text, examples), 20))
    measured = [value for value in shown if is_number(key_of(value))]
    if 2 * len(measured) > len(shown):
        middle = sorted(float(key_of(value)) for value in measured)[len(measured) // 2]
        remedy = (
            f"For a numeric marker give a threshold, such as I({written(column)} >= "
            f"{middle:.4g}), or use roc."
        )
    else:
        remedy = f'Check the column, or say which is positive: I({written(column)} == "...").'
    sample = ", ".join(quoted(as_text(value)) for value in shown[:3])
    return DataError(
        f"Column {quoted(column)} has {count} distinct values ({sample}, ...) where two classes "
        f"are needed. {remedy}"
    )


def weight_classes(weights: Floats) -> Integers:
    """A whole number for each weight, the same for weights within a few percent."""
    doublings: Floats = np.log2(np.maximum(weights, 1e-300))
    return np.rint(CLASSES_PER_DOUBLING * doublings).astype(np.int32)


def cuts_among(constants: set[Key]) -> list[float]:
    """The numbers among some keys, with both readings of one such as 1,234."""
    found = {key for key in constants if isinstance(key, float)}
    for key in constants:
        if isinstance(key, str) and (reading := numbers.read(key)) and not reading.relation:
            found.update(x for x in reading[:2] if x is not None)
    return sorted(found)


def find_columns(
    wanted: Sequence[str], names: Sequence[object], where: str
) -> tuple[dict[str, int], list[str]]:
    """Each wanted column's position, with a note for every name that was not an exact match."""
    texts, positions, notes = [str(name) for name in names], {}, []
    for column in wanted:
        matches = [i for i, name in enumerate(texts) if name == column]
        matches = matches or [i for i, name in enumerate(texts) if fold(name) == fold(column)]
        if not matches:
            hint = (
                suggest(column, texts)
                or f" Its columns are {listing(map(quoted, texts), most=12) or 'none'}."
            )
            raise DataError(f"There is no column {quoted(column)} in {where}.{hint}")
        if len(matches) > 1:
            places = listing(f"{i + 1} ({quoted(texts[i])})" for i in matches)
            raise DataError(
                f"The name {quoted(column)} fits more than one column of {where}: columns "
                f"{places}. Rename all but one."
            )
        positions[column] = matches[0]
        if texts[matches[0]] != column:
            notes.append(
                f"{quoted(column)} was taken to mean the column {quoted(texts[matches[0]])}."
            )
    return positions, notes
