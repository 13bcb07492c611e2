"""The role of each column: how it is kept while the records are counted.

`ColumnUse.role` is the one place that decides it. `encode.py` acts on the role for files and
frames, and `engines/counting.py` does for an engine's query. A new role is a member of `Role`, a
step in that decision, and a case in `encode.encode`. Unless `Role.engine_may_bin` says otherwise,
an engine groups by the column's own values and passes them to `encode.encode` too.
"""

from collections.abc import Iterable
from enum import Enum, auto
from functools import cached_property
from itertools import islice

import attrs

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, quoted
from diagmeasures.records.formula.terms import (
    Atom,
    Comparison,
    Computed,
    Contains,
    Label,
    Threshold,
    name_for_message,
)
from diagmeasures.records.vocabulary import Key, as_text, is_number, key_of

MAX_LABELS = 1_000
MAX_GROUPS = 10_000
MAX_TEXT_VALUES = 100_000  # where text cannot be put in bins
KEPT_VALUES = 50  # this many distinct values of a column in a condition are kept as they are
EXAMPLE_VALUES = 20  # these show whether a column that has too many values is a measurement


class Role(Enum):
    # Counts or weights, which are only summed.
    AMOUNTS = auto()
    # Only which rows share a value matters. There may be millions of values.
    IDENTIFIERS = auto()
    # Every distinct value is listed: labels, groups and strata.
    LEVELS = auto()
    # Labels that are needed only within the subset. Other rows may hold any number of numbers, so
    # it is kept as NUMBERS until the subset has been taken, and is listed then.
    LABELS_IN_SUBSET = auto()
    # Every number is kept, in an array. Only words and the constants are listed.
    NUMBERS = auto()
    # As NUMBERS, but an engine may use bins: it can do arithmetic on the rows before it counts
    # them, and can be asked afterwards for the range within a subset.
    NUMBERS_OR_BINS = auto()
    # One value stands for all the numbers between two constants.
    BINS = auto()

    @property
    def engine_may_bin(self) -> bool:
        return self in (Role.NUMBERS_OR_BINS, Role.BINS)


@attrs.frozen(slots=False, kw_only=True)
class ColumnUse:
    """What the formula and the options ask of one column, and the role that follows from that."""

    name: str
    atoms: list[Atom]  # the parts of conditions that mention it
    constants: set[Key]  # every value that it is compared with, or that an option names for it
    is_only_summed: bool
    is_weight: bool
    is_marker: bool  # a test that is taken as a measurement
    is_group: bool  # its own values are groups
    is_factor: bool  # it holds strata, or other levels that an analysis needs
    has_stated_order: bool
    identifies_rows: bool  # as of one cluster or one subject
    holds_assay_names: bool
    holds_assay_results: bool
    is_joined: bool  # a subject's rows are joined before it is interpreted
    is_narrowed: bool  # it is analysed within a subset
    defines_subset: bool
    may_decide_verification: bool  # it is in a test, and only some subjects were verified

    @cached_property
    def role(self) -> Role:
        if self.is_only_summed:
            return Role.AMOUNTS
        if self.identifies_rows and not (self.is_interpreted or self.is_weight):
            return Role.IDENTIFIERS

        if self.is_group or self.is_factor or self.has_stated_order or self.holds_assay_names:
            return Role.LEVELS
        if self._is_in(Contains):
            return Role.LEVELS
        if self.is_labelled:
            if self.is_narrowed and not self.defines_subset:
                return Role.LABELS_IN_SUBSET
            return Role.LEVELS
        is_marker_with_other_use = self.is_marker and len(self.atoms) > 1
        if self.identifies_rows or is_marker_with_other_use:
            return Role.LEVELS

        if self.is_marker or self._is_in(Computed) or self.is_joined or self.holds_assay_results:
            return Role.NUMBERS
        if self.is_operand:
            return Role.NUMBERS_OR_BINS
        # Bins would lose the range of the rows in a subset, and any value that decided who was
        # verified.
        if self.has_threshold and (self.is_narrowed or self.may_decide_verification):
            return Role.NUMBERS_OR_BINS
        return Role.BINS

    def _is_in(self, *kinds: type) -> bool:
        return any(isinstance(atom, kinds) for atom in self.atoms)

    @property
    def is_labelled(self) -> bool:
        """Whether its values are labels for positive and negative."""
        return not self.is_marker and self._is_in(Label)

    @property
    def is_operand(self) -> bool:
        """Whether it is in arithmetic, or is compared with another column."""
        return self._is_in(Comparison, Computed)

    @property
    def has_threshold(self) -> bool:
        return self._is_in(Threshold)

    @property
    def is_ranked(self) -> bool:
        """Whether the order of its values matters."""
        return self.is_marker or self.has_threshold or self.is_operand

    @property
    def is_interpreted(self) -> bool:
        """Whether its values have a meaning, so that a label which names no column may be one."""
        return bool(self.atoms) or self.is_group or self.is_factor

    def max_values(self, *, of_all_rows: bool = True) -> int | None:
        """Return how many distinct values it may have, in all rows or in the analysed ones."""
        if self.role is Role.LABELS_IN_SUBSET and of_all_rows:
            return MAX_TEXT_VALUES
        if self.is_labelled:
            return MAX_LABELS
        return MAX_GROUPS if self.is_group else None

    def too_many_values(self, count: int, examples: Iterable[object]) -> DataError:
        if self.is_labelled:
            return not_two_classes(self.name, f"more than {MAX_LABELS:,}", examples)
        return too_many_groups(quoted(self.name), count, column=self.name)


def too_many_groups(grouping: str, count: int, column: str | None = None) -> DataError:
    return DataError(
        f"Grouping by {grouping} gives at least {count:,} groups; the limit is {MAX_GROUPS:,}.",
        "Group by something coarser, such as bands: cut(x, 18, 65). For an identifier of "
        f"subjects, use {messages.option('cluster')}.",
        option="formula",
        column=column,
    )


def not_two_classes(column: str, count: str, examples: Iterable[object]) -> DataError:
    """Return the error for a column of labels that has too many values, such as a measurement."""
    values = list(islice(filter(as_text, examples), EXAMPLE_VALUES))
    numbers = sorted(float(key) for key in map(key_of, values) if is_number(key))
    if 2 * len(numbers) > len(values):
        median = numbers[len(numbers) // 2]
        remedy = (
            f"For a numeric marker give a threshold, such as I({name_for_message(column)} >= "
            f"{median:.4g}), or use {messages.analysis('roc')}."
        )
    else:
        remedy = (
            f'Check the column, or say which is positive: I({name_for_message(column)} == "...").'
        )
    sample = ", ".join(quoted(as_text(value)) for value in values[:3])
    return DataError(
        f"Column {quoted(column)} has {count} distinct values ({sample}, ...) where two classes "
        "are needed.",
        remedy,
        option="formula",
        column=column,
    )
