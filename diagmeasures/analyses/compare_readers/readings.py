"""Records laid out by modality, reader and case, with whatever is missing or repeated named."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.recode.classify import Records
from diagmeasures.records.recode.grouping import Factor
from diagmeasures.records.vocabulary import POSITIVE

_MOST_NAMED = 6


@attrs.frozen
class ReadingColumns:
    """The names of the columns that say who read what, and how."""

    reader: str
    case: str
    modality: str | None


@attrs.frozen(eq=False)
class Axis:
    """The levels of a column that occur in one group, and each row's index among them."""

    column: str  # empty for the modality of a study that has only one
    labels: list[str]
    values: list[object]  # as in a result's frame: integers, if every label is one
    index: Integers

    @classmethod
    def of(cls, factor: Factor, rows: Integers, option: str) -> Axis:
        codes, index = np.unique(factor.codes[rows], return_inverse=True)
        if _missing_code(factor) in codes:
            raise DataError(
                f"The column {quoted(factor.name)} is missing in some rows that have a reading.",
                "Say whose reading each is, and of what.",
                option=option,
                column=factor.name,
            )
        labels = [factor.labels[code] for code in codes.tolist()]
        are_integers = all(label.isdecimal() and str(int(label)) == label for label in labels)
        values: list[object] = [int(label) if are_integers else label for label in labels]
        return cls(factor.name, labels, values, index)

    @classmethod
    def single(cls, rows: Integers) -> Axis:
        """Return an axis with one unnamed level, to which every row belongs."""
        return cls("", [""], [None], np.zeros_like(rows))

    @property
    def size(self) -> int:
        return len(self.labels)

    def name(self, level: int) -> str:
        return f"{self.column} {self.labels[level]}" if self.column else ""


@attrs.frozen(eq=False)
class Readings:
    """The usable readings of one group."""

    modalities: Axis
    readers: Axis
    cases: Axis
    scores: Floats  # (modalities, readers, cases); nan where there is no reading
    # These three have an entry for each case.
    diseased: Flags
    weight: Floats
    unit: Integers  # what was sampled: the case, or its cluster
    unusable: list[str]  # the modalities, readers and cases that have rows but no usable reading

    @classmethod
    def of(cls, records: Records, columns: ReadingColumns, scores: Floats, group: int) -> Readings:
        """Lay out a group's rows, whose `scores` are ratings, 1 or 0 for results, or else nan."""
        is_usable = ~np.isnan(scores) & (records.truth <= POSITIVE)
        rows = np.flatnonzero((records.group == group) & is_usable)
        if columns.modality:
            modalities = Axis.of(records.factors[columns.modality], rows, "modality")
        else:
            modalities = Axis.single(rows)
        readers = Axis.of(records.factors[columns.reader], rows, "reader")
        cases = Axis.of(records.factors[columns.case], rows, "case")
        axes = [modalities, readers, cases]

        subjects = records.sums["subjects"]
        _refuse_repeats(axes, subjects[rows])
        laid_out = np.full([axis.size for axis in axes], np.nan)
        laid_out[modalities.index, readers.index, cases.index] = scores[rows]

        diseased = _per_case(cases, records.truth[rows] == POSITIVE, "reference") > 0
        row_weights = records.sums.get("weight", subjects)[rows]
        weight = _per_case(cases, row_weights, "weight", option="weights")
        unit: Integers = np.arange(cases.size)
        if records.cluster is not None:
            clusters = _per_case(cases, records.cluster[rows], "cluster", option="cluster")
            unit = np.unique(clusters, return_inverse=True)[1]

        _require_crossed(modalities, readers, laid_out)
        unusable = _unusable_levels(records, group, axes)
        return cls(modalities, readers, cases, laid_out, diseased, weight, unit, unusable)

    @property
    def units(self) -> int:
        return int(self.unit.max()) + 1

    def notes(self) -> list[str]:
        """Return notes that name whatever was left out, and the readings that are missing."""
        notes = []
        if self.unusable:
            notes.append(
                f"Left out, with no usable reading: {listing(self.unusable, _MOST_NAMED)}."
            )
        missing = np.isnan(self.scores)
        if missing.any():
            names = _names([self.modalities, self.readers, self.cases], missing)
            notes.append(
                f"The design is not fully crossed: {missing.sum():,} of {missing.size:,} readings "
                f"are missing ({names}). Each reader's value is from the cases read. That is sound "
                "only if being missing has nothing to do with how hard a case is."
            )
        return notes


def _missing_code(factor: Factor) -> int:
    """Return the code of a missing value, which is that of a factor's last label."""
    return len(factor.labels) - 1


def _refuse_repeats(axes: list[Axis], row_counts: Floats) -> None:
    times_read = np.zeros([axis.size for axis in axes])
    np.add.at(times_read, tuple(axis.index for axis in axes), row_counts)
    repeated = _names(axes, times_read > 1)
    if not repeated:
        return
    modalities, _, cases = axes
    problem = f"There is more than one reading for {repeated}."
    identify = "give every case an identifier of its own."
    if modalities.column:
        raise DataError(
            problem, f"Keep one of each, and {identify}", option="case", column=cases.column
        )
    raise DataError(
        problem,
        f"If they are in different modalities, name that column in {messages.option('modality')}. "
        f"Otherwise {identify}",
        option="modality",
    )


def _require_crossed(modalities: Axis, readers: Axis, scores: Floats) -> None:
    if readers.size < 2:
        raise DataError(
            "Readers can be taken as random only if there are two or more, but "
            f"{quoted(readers.column)} has {readers.size} with usable readings.",
            f"For one reader, use {messages.analysis('roc')} or "
            f"{messages.analysis('compare_tests')}.",
            option="reader",
            column=readers.column,
        )
    if modalities.column and modalities.size < 2:
        raise DataError(
            f"{quoted(modalities.column)} has only one level with usable readings, so there is "
            "nothing to compare.",
            f"Leave {messages.option('modality')} out for the mean over readers.",
            option="modality",
            column=modalities.column,
        )
    never_read: Flags = np.logical_and.reduce(np.isnan(scores), axis=2)
    if absent := _names([modalities, readers], never_read):
        raise DataError(
            f"The design is not crossed: there are no readings for {absent}. Every reader must "
            "read in every modality.",
            "Remove those readers, or analyse one modality at a time.",
            option="reader",
            column=readers.column,
        )


def _unusable_levels(records: Records, group: int, axes: list[Axis]) -> list[str]:
    names = []
    for axis in axes:
        if not axis.column:
            continue
        factor = records.factors[axis.column]
        codes = np.unique(factor.codes[records.group == group]).tolist()
        labels = [factor.labels[code] for code in codes if code < _missing_code(factor)]
        usable = set(axis.labels)
        names += [f"{axis.column} {label}" for label in labels if label not in usable]
    return names


def _names(axes: list[Axis], marked: Flags) -> str:
    """Return the first few marked combinations of levels, as in "reader A, case 39; ..."."""
    combinations = np.argwhere(marked)
    names = []
    for levels in combinations[:_MOST_NAMED].tolist():
        parts = [axis.name(level) for axis, level in zip(axes, levels, strict=True) if axis.column]
        names.append(", ".join(parts))
    if len(combinations) > _MOST_NAMED:
        names.append(f"and {len(combinations) - _MOST_NAMED:,} more")
    return "; ".join(names)


def _per_case(
    cases: Axis, row_values: Floats | Integers | Flags, noun: str, option: str = "case"
) -> Floats:
    """Return each case's value of something on which all its readings must agree."""
    case_values = np.zeros(cases.size)
    case_values[cases.index] = row_values
    inconsistent = np.unique(cases.index[case_values[cases.index] != row_values]).tolist()
    if inconsistent:
        raise DataError(
            f"The {noun} differs between the readings of {listing(map(cases.name, inconsistent))}.",
            "Correct it; or, if those are different cases, give each its own identifier.",
            option=option,
            column=cases.column if option == "case" else None,
        )
    return case_values
