"""What must be counted: the columns, and how finely each one's values need telling apart."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import islice

import attrs

from diagmeasures.core.errors import DataError, listing, quoted, suggest
from diagmeasures.records import grades, numbers
from diagmeasures.records.formula.terms import (
    Among,
    Atom,
    Comparison,
    Computed,
    Contains,
    Formula,
    Label,
    Term,
    Threshold,
    atoms,
    columns_of,
    nodes,
    written,
)
from diagmeasures.records.options import NamedLabel, Options
from diagmeasures.records.vocabulary import Key, as_text, fold, is_number, key_of

MAX_LABELS = 1_000
MAX_GROUPS = 10_000
MAX_TEXT_VALUES = 100_000  # where text cannot be put in bins
KEPT_VALUES = 50  # this many distinct values of a column in a condition are kept as they are
WEIGHT_KEY = "\0weight"  # a name that no column has


def _besides(columns: Iterable[str | None], left_out: Collection[str] = ()) -> list[str]:
    return [name for name in dict.fromkeys(columns) if name is not None and name not in left_out]


@attrs.frozen(slots=False, kw_only=True)
class Plan:
    formula: Formula
    options: Options
    named: list[NamedLabel]
    orders: dict[str, list[object]]
    subset: Term | None
    given: tuple[Term, ...]  # what verification depended on
    markers: tuple[str, ...]  # the tests that are taken as measurements
    factors: tuple[str, ...]  # further columns whose levels an analysis needs
    assays: tuple[str, ...] = ()  # columns to be made from names_from and values_from

    @classmethod
    def of(
        cls, formula: Formula, options: Options, markers: tuple[str, ...], factors: tuple[str, ...]
    ) -> Plan:
        plan = cls(
            formula=formula,
            options=options,
            named=options.named_labels(formula),
            orders=options.orders(formula),
            subset=options.subset_term,
            given=options.verification_terms,
            markers=markers,
            factors=factors,
        )
        return plan.beside(())

    def beside(self, names: Sequence[object]) -> Plan:
        """The plan for data with these columns. Whatever else it uses may be an assay."""
        texts = list(map(str, names))
        plan = attrs.evolve(
            self,
            formula=self.formula.beside(texts),
            subset=self.subset and self.subset.beside(texts),
            given=tuple(term.beside(texts) for term in self.given),
        )
        if self.options.names_from is None:
            return plan
        held = set(map(fold, [*texts, *plan.row_columns]))
        return attrs.evolve(plan, assays=tuple(x for x in plan.analysed if fold(x) not in held))

    # Which columns are read.

    @cached_property
    def analysed(self) -> list[str]:
        """The columns that are needed of each subject."""
        options = self.options
        weights = options.weights if options.subject is not None else None
        design = [options.cluster, options.strata, *columns_of(*nodes(self.given)), weights]
        return _besides([*self.formula.columns, *design, *self.factors])

    @cached_property
    def subset_columns(self) -> list[str]:
        return columns_of(self.subset.node) if self.subset else []

    @property
    def row_columns(self) -> list[str]:
        """The columns that say which rows to take, and how to join them."""
        joining = self.options.subject, self.options.names_from, self.options.values_from
        return _besides([*self.subset_columns, *joining])

    @property
    def keys(self) -> list[str]:
        """The columns whose distinct values are counted."""
        return _besides([*self.analysed, *self.row_columns], self.assays)

    @property
    def amounts(self) -> dict[str, str]:
        """The columns that are summed, by the option that names each."""
        given = {"counts": self.options.counts, "weights": self.options.weights}
        if self.options.subject is not None:  # a subject's weight is known once its rows are joined
            return {}
        return {option: column for option, column in given.items() if column is not None}

    @property
    def columns(self) -> list[str]:
        return _besides([*self.keys, *self.amounts.values()])

    @property
    def perhaps(self) -> list[str]:
        """The names that are columns too, if the data has them."""
        return [
            *self.assays,
            *(x.unless_column for x in self.atoms if isinstance(x, Among) and x.unless_column),
        ]

    # What is asked of them.

    @cached_property
    def atoms(self) -> list[Atom]:
        """Of every condition: in the tests, the reference, the groups and the options."""
        derived = [x for x in (*self.formula.grouping, *self.given) if not x.is_column]
        others = nodes(filter(None, [*derived, self.subset]))
        return [*self.formula.atoms, *(atom for node in others for atom in atoms(node))]

    @cached_property
    def _uses(self) -> dict[str, list[Atom]]:
        found = defaultdict(list)
        for atom in self.atoms:
            for column in columns_of(atom):
                found[column].append(atom)
        return found

    def _is_in(self, column: str, *kinds: type) -> bool:
        return any(isinstance(atom, kinds) for atom in self._uses.get(column, ()))

    @cached_property
    def grouped(self) -> list[str]:
        """The columns whose own values are groups."""
        return [x.name for x in (*self.formula.grouping, *self.given) if x.is_column]

    def is_labelled(self, column: str) -> bool:
        return column not in self.markers and self._is_in(column, Label)

    def is_operand(self, column: str) -> bool:
        return self._is_in(column, Comparison, Computed)

    def has_threshold(self, column: str) -> bool:
        return self._is_in(column, Threshold)

    def is_ranked(self, column: str) -> bool:
        return column in self.markers or self.has_threshold(column) or self.is_operand(column)

    def is_identifier(self, column: str) -> bool:
        """Whether all that matters of it is which rows share a value."""
        is_used = self.is_interpreted(column) or column == self.options.weights
        return column in (self.options.cluster, self.options.subject) and not is_used

    # How finely they are counted.

    @cached_property
    def _by_level(self) -> list[str | None]:
        options = self.options
        searched = [atom.column for atom in self.atoms if isinstance(atom, Contains)]
        named = [options.strata, options.names_from, *self.factors]
        return [*self.grouped, *self.orders, *searched, *named]

    def is_interpreted(self, column: str) -> bool:
        """Whether a label that names no column may be meant for it."""
        return column in self._uses or column in (*self.grouped, self.options.strata, *self.factors)

    def needs_levels(self, column: str) -> bool:
        """Whether each of its values must be listed by the time that it is interpreted."""
        identifies = column in (self.options.cluster, self.options.subject)
        has_two_uses = column in self.markers and len(self._uses[column]) > 1
        return identifies or has_two_uses or column in self._by_level or self.is_labelled(column)

    def _is_listed(self, column: str) -> bool:
        """Whether each must be listed from the start, when it may yet hold other rows' numbers."""
        may_wait = self.subset is not None and column not in self.subset_columns
        may_wait = may_wait and self.is_labelled(column) and column not in self._by_level
        return self.needs_levels(column) and not may_wait

    def needs_every_number(self, column: str) -> bool:
        """Whether no two of its numbers may be merged, even by an engine that can compute."""
        is_joined = self.options.subject is not None and column in self.analysed
        is_ranked = column in self.markers or self._is_in(column, Computed)
        is_spread = column == self.options.values_from
        return is_joined or is_ranked or is_spread or self.needs_levels(column)

    def is_measured(self, column: str) -> bool:
        """Whether its numbers are kept as an array, with only its words and codes listed."""
        # Bins would lose the range of the rows that are in the subset.
        is_narrowed = self.subset is not None and column in self.analysed
        is_kept = is_narrowed or self.keeps_levels(column)
        is_exact = self.is_operand(column) or (is_kept and self.has_threshold(column))
        return (is_exact or self.needs_every_number(column)) and not self._is_listed(column)

    def constants(self, column: str) -> set[Key] | None:
        """All that the column is ever compared with, or None if all of its values are listed."""
        if self._is_listed(column):
            return None
        names = [column, *(self.assays if column == self.options.values_from else ())]
        found = {x.key for x in self.named if x.column in (None, *names)}
        for atom in (atom for name in names for atom in self._uses.get(name, ())):
            if isinstance(atom, Among):
                found.update(map(key_of, atom.levels))
            elif isinstance(atom, Threshold):
                found.add(key_of(atom.value))
                if isinstance(atom.value, str) and (titre := grades.titre(atom.value)):
                    found.add(titre.number)
                elif isinstance(atom.value, str) and (grade := grades.grade(atom.value)):
                    found.add(grade)
        return found

    def keeps_levels(self, column: str) -> bool:
        """Whether its own values matter, since verification may have depended on them."""
        is_tested = column in columns_of(*nodes(self.formula.tests))
        return self.options.verification is not None and is_tested

    @property
    def keeps_weights_apart(self) -> bool:
        """Whether rows of different weights must not be merged, since they may be resampled."""
        return bool(self.markers) and "weights" in self.amounts

    def limit(self, column: str, *, of_all_rows: bool = True) -> int | None:
        """How many distinct values the column may have."""
        if self.is_labelled(column):
            return MAX_LABELS if self._is_listed(column) or not of_all_rows else MAX_TEXT_VALUES
        return MAX_GROUPS if column in self.grouped else None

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
        "Group by something coarser, such as bands: cut(x, 18, 65). For an "
        "identifier of subjects, use cluster."
    )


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


def verdict_key(comparison: Comparison) -> str:
    """Of the column in which an engine gives the sign of left - right, or None if it is unsure."""
    return f"\0{comparison.text}"


def cuts_among(constants: set[Key]) -> list[float]:
    """The numbers among some keys, with both readings of one such as 1,234."""
    found = {key for key in constants if isinstance(key, float)}
    for key in constants:
        if isinstance(key, str) and (reading := numbers.read(key)) and not reading.relation:
            found.update(x for x in reading[:2] if x is not None)
    return sorted(found)


class NoSuchColumn(DataError):
    column: str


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
            error = NoSuchColumn(f"There is no column {quoted(column)} in {where}.{hint}")
            error.column = column
            raise error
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
