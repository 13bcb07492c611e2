"""What must be counted: which columns are read, where they are, and what is asked of each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

import attrs

from diagmeasures.core.errors import DataError, listing, quoted, suggest
from diagmeasures.core.messages import Note
from diagmeasures.records import grades
from diagmeasures.records.formula.terms import (
    Among,
    Atom,
    Comparison,
    Formula,
    Term,
    Threshold,
    atoms,
    columns_of,
    nodes,
)
from diagmeasures.records.io.roles import ColumnUse, Role
from diagmeasures.records.options import NamedLabel, Options
from diagmeasures.records.vocabulary import Key, fold, key_of

WEIGHT_KEY = "\0weight"  # a name that no column has
_COLUMN_OPTIONS = ("counts", "weights", "cluster", "strata", "subject", "names_from", "values_from")


@attrs.frozen(slots=False, kw_only=True)
class Plan:
    formula: Formula
    options: Options
    named: list[NamedLabel]  # the labels that the user put in a class
    orders: dict[str, list[object]]
    subset: Term | None
    verification_terms: tuple[Term, ...]  # what verification depended on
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
            verification_terms=options.verification_terms,
            markers=markers,
            factors=factors,
        )
        return plan.for_columns(())

    def for_columns(self, names: Sequence[object]) -> Plan:
        """Return the plan for data with these columns. Whatever else it uses may be an assay."""
        texts = list(map(str, names))
        plan = attrs.evolve(
            self,
            formula=self.formula.beside(texts),
            subset=self.subset and self.subset.beside(texts),
            verification_terms=tuple(term.beside(texts) for term in self.verification_terms),
        )
        if self.options.names_from is None:
            return plan
        in_data = set(map(fold, [*texts, *plan.row_columns]))
        assays = tuple(name for name in plan.analysed if fold(name) not in in_data)
        return attrs.evolve(plan, assays=assays)

    # Which columns are read.

    @cached_property
    def analysed(self) -> list[str]:
        """The columns that are needed of each subject."""
        options = self.options
        design = [options.cluster, options.strata, *columns_of(*nodes(self.verification_terms))]
        if options.subject is not None:
            design.append(options.weights)
        return _unique([*self.formula.columns, *design, *self.factors])

    @cached_property
    def subset_columns(self) -> list[str]:
        return columns_of(self.subset.node) if self.subset else []

    @cached_property
    def row_columns(self) -> list[str]:
        """The columns that say which rows to take, and how to join them."""
        joining = self.options.subject, self.options.names_from, self.options.values_from
        return _unique([*self.subset_columns, *joining])

    @cached_property
    def amounts(self) -> dict[str, str]:
        """The columns that are summed, by the option that names each."""
        if self.options.subject is not None:  # a subject's weight is known once its rows are joined
            return {}
        columns = {"counts": self.options.counts, "weights": self.options.weights}
        return {option: name for option, name in columns.items() if name is not None}

    @cached_property
    def columns(self) -> list[str]:
        """Every column that the data must have."""
        counted = _unique([*self.analysed, *self.row_columns], excluded=self.assays)
        return _unique([*counted, *self.amounts.values()])

    @cached_property
    def keys(self) -> list[str]:
        """The columns whose distinct values are counted."""
        return [name for name in self.columns if self.use_of(name).role is not Role.AMOUNTS]

    @property
    def optional_columns(self) -> list[str]:
        """The names that are read as columns if the data has them, and otherwise as values."""
        among = [atom for atom in self.atoms if isinstance(atom, Among)]
        return [*self.assays, *(atom.unless_column for atom in among if atom.unless_column)]

    def option_naming(self, column: str) -> str | None:
        """Return the option that asks for a column, so that an error can point to it."""
        if column in self.formula.columns:
            return "formula"
        if column in self.subset_columns:
            return "subset"
        if column in columns_of(*nodes(self.verification_terms)):
            return "verification_given"
        for option in _COLUMN_OPTIONS:
            if getattr(self.options, option) == column:
                return option
        return None

    # What is asked of them.

    @cached_property
    def atoms(self) -> list[Atom]:
        """The atoms of every condition: in the tests, the reference, the groups and the options."""
        terms = [
            term
            for term in (*self.formula.grouping, *self.verification_terms)
            if not term.is_column
        ]
        if self.subset:
            terms.append(self.subset)
        return [*self.formula.atoms, *(atom for term in terms for atom in atoms(term.node))]

    @cached_property
    def grouped(self) -> list[str]:
        """The columns whose own values are groups."""
        return [
            term.name
            for term in (*self.formula.grouping, *self.verification_terms)
            if term.is_column
        ]

    @property
    def keeps_weights_apart(self) -> bool:
        """Whether rows of different weights must not be merged, since they may be resampled."""
        return bool(self.markers) and "weights" in self.amounts

    def use_of(self, column: str) -> ColumnUse:
        """Return what is asked of a column, with the role that it therefore has."""
        if column not in self._uses:
            self._uses[column] = self._find_use(column)
        return self._uses[column]

    @cached_property
    def _uses(self) -> dict[str, ColumnUse]:
        return {}

    @cached_property
    def _atoms_by_column(self) -> dict[str, list[Atom]]:
        by_column = defaultdict(list)
        for atom in self.atoms:
            for column in columns_of(atom):
                by_column[column].append(atom)
        return by_column

    @cached_property
    def _test_columns(self) -> list[str]:
        return columns_of(*nodes(self.formula.tests))

    def _find_use(self, name: str) -> ColumnUse:
        options = self.options
        is_analysed = name in self.analysed
        is_counted = is_analysed or name in self.row_columns
        return ColumnUse(
            name=name,
            atoms=self._atoms_by_column.get(name, []),
            constants=self._constants(name),
            is_only_summed=name in self.amounts.values() and not is_counted,
            is_weight=name == options.weights,
            is_marker=name in self.markers,
            is_group=name in self.grouped,
            is_factor=name in (options.strata, *self.factors),
            has_stated_order=name in self.orders,
            identifies_rows=name in (options.cluster, options.subject),
            holds_assay_names=name == options.names_from,
            holds_assay_results=name == options.values_from,
            is_joined=is_analysed and options.subject is not None,
            is_narrowed=is_analysed and self.subset is not None,
            defines_subset=name in self.subset_columns,
            may_decide_verification=options.verification is not None and name in self._test_columns,
        )

    def _constants(self, column: str) -> set[Key]:
        names = [column]
        if column == self.options.values_from:  # it holds the values of every assay
            names += self.assays
        constants = {label.key for label in self.named if label.column in (None, *names)}
        for name in names:
            for atom in self._atoms_by_column.get(name, ()):
                constants.update(_constants_in(atom))
        return constants


def _unique(columns: Iterable[str | None], excluded: Collection[str] = ()) -> list[str]:
    return [name for name in dict.fromkeys(columns) if name is not None and name not in excluded]


def _constants_in(atom: Atom) -> list[Key]:
    """Return what an atom compares its column with. A titre or a grade is also a number."""
    if isinstance(atom, Among):
        return list(map(key_of, atom.levels))
    if not isinstance(atom, Threshold):
        return []
    constants = [key_of(atom.value)]
    if isinstance(atom.value, str):
        if titre := grades.titre(atom.value):
            constants.append(titre.number)
        elif grade := grades.grade(atom.value):
            constants.append(grade)
    return constants


def verdict_key(comparison: Comparison) -> str:
    """Return the name of the tally's column in which an engine gives the sign of left - right."""
    return f"\0{comparison.text}"


class NoSuchColumn(DataError):
    column: str


def find_columns(
    wanted: Sequence[str], names: Sequence[object], where: str
) -> tuple[dict[str, int], list[str]]:
    """Return each wanted column's position, and a note for every name that matched only loosely."""
    texts = [str(name) for name in names]
    positions = {}
    notes: list[str] = []
    for column in wanted:
        positions[column] = _position(column, texts, where)
        match = texts[positions[column]]
        if match != column:
            problem = f"{quoted(column)} was taken to mean the column {quoted(match)}."
            notes.append(Note(problem, column=column))
    return positions, notes


def _position(column: str, names: list[str], where: str) -> int:
    matches = [i for i, name in enumerate(names) if name == column]
    if not matches:
        matches = [i for i, name in enumerate(names) if fold(name) == fold(column)]
    if not matches:
        available = listing(map(quoted, names), most=12) or "none"
        raise NoSuchColumn(
            f"There is no column {quoted(column)} in {where}.",
            suggest(column, names).strip() or f"Its columns are {available}.",
            column=column,
        )
    if len(matches) > 1:
        places = listing(f"{i + 1} ({quoted(names[i])})" for i in matches)
        raise DataError(
            f"The name {quoted(column)} fits more than one column of {where}: columns {places}.",
            "Rename all but one.",
            column=column,
        )
    return matches[0]
