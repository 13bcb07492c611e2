"""How the rows were sampled: their weights, clusters, strata and strata of verification."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, counted, listing, quoted
from diagmeasures.inference.arrays import Flags, Floats, Integers, divide_or_zero, sums
from diagmeasures.records.io.tally import GREATEST_WEIGHT, LEAST_WEIGHT, combine
from diagmeasures.records.options import DESIGN_OPTIONS
from diagmeasures.records.recode.classify import Records
from diagmeasures.records.recode.grouping import Factor
from diagmeasures.records.vocabulary import EQUIVOCAL, MISSING, NEGATIVE, POSITIVE, as_text

# What the reference says of a row. A row that is SET_ASIDE was verified, and so stands for some of
# the unverified, but adds to no cell. Without partial verification the unverified are LEFT_OUT.
# In a study with no reference every row is SET_ASIDE: it stands for itself, and is in no cell.
DISEASED, HEALTHY, SET_ASIDE, UNVERIFIED, LEFT_OUT = range(5)
STATUSES = 4  # that a row can have if it is used


def numbered(*columns: Integers) -> tuple[Integers, Integers]:
    """Return a number for each row's combination of codes, and one row for each number."""
    return combine(columns, [int(column.max(initial=0)) + 1 for column in columns])


@attrs.frozen(eq=False)
class Rows:
    """Arrays with an entry for each counted combination of values."""

    subjects: Floats
    weight: Floats  # summed over those subjects
    square: Floats  # the sum of their squared weights
    cube: Floats
    heaviest: Floats  # the greatest of their weights
    lightest: Floats
    group: Integers
    status: Integers
    verification_stratum: Integers  # within which the verified stand for the rest
    stratum: Integers  # of sampling
    cluster: Integers | None

    def take(self, which: Integers | Flags) -> Rows:
        columns = attrs.astuple(self, recurse=False)
        return Rows(*(None if x is None else x[which] for x in columns))  # type: ignore[arg-type]

    def inflation(self) -> Floats:
        """Return the inverse of the share verified in each verified row's stratum, and else 0.

        A verified weight times this is Begg and Greenes's corrected weight.
        """
        stratum = self.verification_stratum
        is_verified = self.status < UNVERIFIED
        verified = sums(stratum, self.weight * is_verified)
        unverified = sums(stratum, self.weight * ~is_verified)
        return is_verified * (1 + divide_or_zero(unverified, verified)[stratum])

    def corrected_weights(self) -> Floats:
        """Return the weights of the verified, raised to stand for the unverified like them."""
        return self.weight * self.inflation()

    def corrected(self) -> Rows:
        """Return the rows with each subject's weight corrected in that way."""
        factor = self.inflation()
        return attrs.evolve(
            self,
            weight=self.weight * factor,
            square=self.square * factor**2,
            cube=self.cube * factor**3,
            heaviest=self.heaviest * factor,
            lightest=self.lightest * factor,
        )

    def unverifiable(self) -> Flags:
        """Return whether each row lies in a stratum in which nobody was verified."""
        stratum = self.verification_stratum
        verified = sums(stratum, self.weight * (self.status < UNVERIFIED))
        is_lost: Flags = (verified[stratum] == 0) & (self.weight > 0) & (self.status == UNVERIFIED)
        return is_lost

    def units(self) -> tuple[Integers, Floats, Integers]:
        """Return each row's unit, and for each unit its number of sampling units and its stratum.

        A unit is a cluster. Without clusters it is a row, which stands for all its subjects.
        """
        if self.cluster is None:
            return np.arange(len(self.subjects)), self.subjects, self.stratum
        unit, examples = numbered(self.cluster)
        return unit, np.ones(len(examples)), self.stratum[examples]


@attrs.frozen(eq=False)
class Design:
    """A study's rows, with how they were sampled and verified."""

    rows: Rows
    groups: int
    option_names: Sequence[str]  # of the design's options that were given
    verified_by: Sequence[Factor]  # what the strata of verification are crossed from
    strata_sizes: Floats | None  # sampling units in each stratum, if there are strata
    corrects_verification: bool
    is_survey: bool  # whether variances take the factor k/(k-1)
    notes: list[str]

    @classmethod
    def of(cls, records: Records, other_options: Sequence[str] = ()) -> Design:
        options = records.options
        subjects = records.sums["subjects"]
        weight = records.sums.get("weight", subjects)
        if weight.any() and not 1e-50 < weight.max() < 1e50:  # their squares would be lost
            raise DataError(
                f"The weights in {quoted(options.weights)} are too large or too small to "
                "compute with.",
                "Rescale them: only their ratios matter.",
                option="weights",
                column=options.weights,
            )
        if records.has_reference:
            status = np.full(len(subjects), UNVERIFIED if options.verification else LEFT_OUT)
            status[records.truth == POSITIVE] = DISEASED
            status[records.truth == NEGATIVE] = HEALTHY
        else:
            status = np.full(len(subjects), SET_ASIDE)
        status[records.verification.is_dropout] = LEFT_OUT
        group = records.group.astype(np.intp)
        verified_by = [*_groups(records), *records.verification.strata]
        verification_stratum, _ = numbered(group, *(x.codes for x in records.verification.strata))
        stratum = np.zeros_like(group) if records.strata is None else records.strata.codes
        cluster = None if records.cluster is None else numbered(stratum, records.cluster + 1)[0]
        one = np.broadcast_to(1.0, len(subjects))
        rows = Rows(
            subjects=subjects,
            weight=weight,
            square=records.sums.get("weight_squared", subjects),
            cube=records.sums.get("weight_cubed", subjects),
            heaviest=records.sums.get(GREATEST_WEIGHT, one),
            lightest=records.sums.get(LEAST_WEIGHT, one),
            group=group,
            status=status,
            verification_stratum=verification_stratum,
            stratum=stratum,
            cluster=cluster,
        )
        sizes, notes = _strata(records, rows)
        return cls(
            rows,
            len(records.group_keys),
            [*options.changed(*DESIGN_OPTIONS), *other_options],
            verified_by,
            sizes,
            options.verification is not None,
            bool(options.changed("cluster", "weights", "strata")),
            notes,
        )

    @property
    def options(self) -> str:
        """Return the options that were given, as a message names them."""
        return listing(map(messages.option, self.option_names))

    def for_results(
        self,
        results: Sequence[Integers],
        second_phase: Sequence[bool],
        keeps_equivocal: bool = False,
    ) -> Design:
        """Return the design with the status that each row has in a question about these tests.

        A row without a usable result is left out. But where a test was done only on the verified
        (`second_phase`), the rows that lack it are those for whom the verified must stand.
        """
        status = self.rows.status.copy()
        is_left_out = status == LEFT_OUT
        for result, is_later in zip(results, second_phase, strict=True):
            is_missing = result == MISSING
            is_equivocal = (result == EQUIVOCAL) & (not keeps_equivocal)
            if is_later:
                status[is_equivocal & (status < SET_ASIDE)] = SET_ASIDE
                status[is_missing] = UNVERIFIED
            else:
                is_left_out |= is_missing | is_equivocal
        status[is_left_out] = LEFT_OUT
        return attrs.evolve(self, rows=attrs.evolve(self.rows, status=status))

    def used_rows(self) -> Integers:
        return np.flatnonzero((self.rows.status != LEFT_OUT) & (self.rows.weight > 0))

    def pooled(self) -> Design:
        """Return the design with all groups as one, though each is still corrected by itself."""
        one_group = np.zeros_like(self.rows.group)
        strata = self.rows.verification_stratum if self.corrects_verification else one_group
        rows = attrs.evolve(self.rows, group=one_group, verification_stratum=strata)
        return attrs.evolve(self, rows=rows, groups=1)

    def within(self, chosen: Integers) -> Design:
        """Return the design of these rows as one group. The strata keep their sizes."""
        rows = attrs.evolve(self.rows.take(chosen), group=np.zeros(len(chosen), dtype=np.intp))
        factors = [attrs.evolve(x, codes=x.codes[chosen]) for x in self.verified_by]
        return attrs.evolve(self, rows=rows, groups=1, verified_by=factors)

    def gaps(self, used: Integers) -> list[list[str]]:
        """Return for each group, in words, its strata in which none of these rows was verified."""
        rows = self.rows
        by_group: list[list[str]] = [[] for _ in range(self.groups)]
        if not np.any(rows.status == UNVERIFIED):
            return by_group
        lost = used[rows.take(used).unverifiable()]
        sizes = sums(rows.verification_stratum[lost], rows.subjects[lost])
        strata, first = np.unique(rows.verification_stratum[lost], return_index=True)
        for stratum, row in zip(strata, lost[first], strict=True):
            levels = ", ".join(f"{x.name} = {x.labels[x.codes[row]]}" for x in self.verified_by)
            size = counted(sizes[stratum], "subject")
            by_group[rows.group[row]].append(f"{levels or 'no result'} ({size})")
        return [sorted(names) for names in by_group]


def _groups(records: Records) -> list[Factor]:
    return [
        Factor(name, records.group, [as_text(key[i]) or "(missing)" for key in records.group_keys])
        for i, name in enumerate(records.formula.groups)
    ]


def _strata(records: Records, rows: Rows) -> tuple[Floats | None, list[str]]:
    """Return the number of sampling units in each stratum, if there are strata, and notes.

    As in a survey, a stratum's size counts its units outside the analysis too.
    """
    if records.strata is None:
        return None, []
    name = quoted(records.strata.name)
    labels = records.strata.labels
    identified = rows.subjects > 0
    if records.cluster is not None:
        identified &= records.cluster >= 0
    identified &= rows.stratum < len(labels) - 1
    _, counts, strata = rows.take(identified).units()
    sizes = sums(strata, counts, len(labels))

    notes: list[str] = []
    if records.cluster is not None and len(counts) > len(np.unique(records.cluster[identified])):
        cluster = records.options.cluster
        problem = (
            f"Some values of {quoted(cluster)} occur in several strata of {name}. They were taken "
            "as different clusters in each."
        )
        notes.append(messages.Note(problem, option="cluster", column=cluster))
    if lonely := [quoted(labels[i]) for i in np.flatnonzero(sizes == 1).tolist()]:
        problem = (
            f"In {name}, only one unit was sampled from {listing(lonely)}. Such a unit is compared "
            "with the whole sample, which is cautious."
        )
        remedy = "Or merge its stratum with a similar one."
        notes.append(messages.Note(problem, remedy, option="strata", column=records.strata.name))
    return sizes, notes
