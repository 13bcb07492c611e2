"""Records laid out by modality, reader and case, with whatever is missing or repeated named."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.inference.arrays import Flags, Floats, Integers, sums
from diagmeasures.records.recode.classify import Records
from diagmeasures.records.recode.grouping import Factor
from diagmeasures.records.vocabulary import POSITIVE


@attrs.frozen
class Columns:
    reader: str
    case: str
    modality: str | None


@attrs.frozen(eq=False)
class Axis:
    """The levels of a column that occur in one group, and each row's place among them."""

    column: str
    labels: list[str]
    values: list[object]
    place: Integers

    @classmethod
    def of(cls, factor: Factor, rows: Integers) -> Axis:
        codes, place = np.unique(factor.codes[rows], return_inverse=True)
        if len(codes) and codes[-1] == len(factor.labels) - 1:
            raise DataError(
                f"The column {quoted(factor.name)} is missing in some rows that have a reading. "
                "Say whose reading each is, and of what."
            )
        labels = [factor.labels[code] for code in codes.tolist()]
        whole = all(x.isdecimal() and str(int(x)) == x for x in labels)
        return cls(factor.name, labels, [int(x) if whole else x for x in labels], place)

    def name(self, place: int) -> str:
        return f"{self.column} {self.labels[place]}" if self.column else ""


@attrs.frozen(eq=False)
class Readings:
    """Those of one group."""

    modalities: Axis
    readers: Axis
    cases: Axis
    scores: Floats  # by modality, reader and case; nan where there is no reading
    # The rest have an entry for each case.
    diseased: Flags
    weight: Floats
    unit: Integers  # what was sampled: the case, or its cluster
    left_out: str  # a note that names whatever has rows but no usable reading

    @classmethod
    def of(cls, records: Records, columns: Columns, scores: Floats, group: int) -> Readings:
        """`scores` has a rating, or 1 and 0 for a result, and nan where a row has neither."""
        subjects = records.sums["subjects"]
        rows = np.flatnonzero(
            (records.group == group) & ~np.isnan(scores) & (records.truth <= POSITIVE)
        )
        axes = [
            Axis.of(records.factors[name], rows) if name else Axis("", [""], [None], 0 * rows)
            for name in (columns.modality, columns.reader, columns.case)
        ]
        places, shape = tuple(x.place for x in axes), [len(x.labels) for x in axes]
        times = np.zeros(shape)
        np.add.at(times, places, subjects[rows])
        if repeated := _named(axes, times > 1):
            remedy = "Keep one of each" if columns.modality else "Name the column in modality="
            raise DataError(
                f"There is more than one reading for {repeated}. {remedy}, and give every case "
                "an identifier of its own."
            )
        laid_out, cases = np.full(shape, np.nan), axes[2]
        laid_out[places] = scores[rows]
        truth = _of_case(cases, records.truth[rows] == POSITIVE, "reference")
        weight = _of_case(cases, records.sums.get("weight", subjects)[rows], "weight")
        unit: Integers = np.arange(shape[2])
        if records.cluster is not None:
            clusters = _of_case(cases, records.cluster[rows], "cluster")
            unit = np.unique(clusters, return_inverse=True)[1]
        left_out = _left_out(records, group, axes)
        found = cls(axes[0], axes[1], cases, laid_out, truth > 0, weight, unit, left_out)
        found._require_enough()
        return found

    def _require_enough(self) -> None:
        if len(self.readers.labels) < 2:
            raise DataError(
                f"Readers can be taken as random only if there are two or more, but "
                f"{quoted(self.readers.column)} has {len(self.readers.labels)} with usable "
                "readings. For one reader, use roc or compare_tests."
            )
        if self.modalities.column and len(self.modalities.labels) < 2:
            raise DataError(
                f"{quoted(self.modalities.column)} has only one level with usable readings, so "
                "there is nothing to compare. Leave modality out for the mean over readers."
            )
        unread: Flags = np.logical_and.reduce(np.isnan(self.scores), axis=2)
        if absent := _named([self.modalities, self.readers], unread):
            raise DataError(
                f"The design is not crossed: there are no readings for {absent}. Every reader "
                "must read in every modality. Remove those readers, or analyse one modality at "
                "a time."
            )

    def gaps(self) -> str:
        """A note that names the missing readings, if there are any."""
        missing = np.isnan(self.scores)
        if not missing.any():
            return ""
        named = _named([self.modalities, self.readers, self.cases], missing)
        return (
            f"The design is not fully crossed: {missing.sum():,} of {missing.size:,} readings are "
            f"missing ({named}). Each reader's value is from the cases read. That is sound only "
            "if being missing has nothing to do with how hard a case is."
        )


def _left_out(records: Records, group: int, axes: list[Axis]) -> str:
    names = []
    for axis in (x for x in axes if x.column):
        factor, used = records.factors[axis.column], set(axis.labels)
        codes = np.unique(factor.codes[records.group == group]).tolist()
        labels = [factor.labels[code] for code in codes if code < len(factor.labels) - 1]
        names += [f"{axis.column} {label}" for label in labels if label not in used]
    return f"Left out, with no usable reading: {listing(names, most=6)}." * bool(names)


def _named(axes: list[Axis], marked: Flags) -> str:
    most, places = 6, np.argwhere(marked)
    names = [
        ", ".join(filter(None, (axis.name(i) for axis, i in zip(axes, place, strict=True))))
        for place in places[:most].tolist()
    ]
    return "; ".join(names) + f"; and {len(places) - most:,} more" * (len(places) > most)


def _of_case(cases: Axis, values: Floats | Integers | Flags, what: str) -> Floats:
    """What all the readings of a case must agree on."""
    found = np.zeros(len(cases.labels))
    found[cases.place] = values
    differs = sums(cases.place, 1.0 * (found[cases.place] != values))
    if clashing := [cases.name(i) for i in np.flatnonzero(differs).tolist()]:
        raise DataError(
            f"The {what} differs between the readings of {listing(clashing)}. Correct it; or, "
            "if those are different cases, give each its own identifier."
        )
    return found
