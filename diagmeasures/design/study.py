"""A study: classified records and their design. Every analysis of records starts from one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce

import attrs
import numpy as np

from diagmeasures.core import messages, validate
from diagmeasures.core.errors import DataError, FormulaError, OptionError, listing, quoted
from diagmeasures.core.sampling import Sample
from diagmeasures.core.table import Origin, Table, at_prevalence, take, unchecked
from diagmeasures.design import counts, layout
from diagmeasures.design.design import LEFT_OUT, Design
from diagmeasures.design.reference import ReferenceAccuracy
from diagmeasures.design.sampled import Sampled
from diagmeasures.design.warning import incorporation_cautions, verification_cautions
from diagmeasures.inference.arrays import Floats, Integers, ignoring_float_errors
from diagmeasures.inference.multinomial import Multinomial
from diagmeasures.records.options import DESIGN_OPTIONS
from diagmeasures.records.recode.classify import Records
from diagmeasures.records.vocabulary import EQUIVOCAL, MISSING, NEGATIVE, POSITIVE, as_text

MAX_COMPARED = 100
# The cell of its own table in which each of two tests' eight joint counts falls, for either test.
OWN_CELLS = (np.array([0, 0, 2, 2, 1, 1, 3, 3]), np.array([0, 2, 0, 2, 1, 3, 1, 3]))
PAIRED_CELLS = np.hstack([np.eye(4)[cells] for cells in OWN_CELLS])


@attrs.frozen(eq=False)
class Joint:
    """Two tests on the rows that both share, with an entry for each group."""

    first: Table
    second: Table
    # The diseased and then the healthy: both positive, first only, second only, neither.
    subjects: Floats
    sampling: Sampled | None  # of both tables together, unless they are simple counts

    @classmethod
    def of_counts(cls, subjects: Floats, design: str) -> Joint:
        cells = (subjects @ PAIRED_CELLS).T
        return cls(unchecked(cells[:4], design), unchecked(cells[4:], design), subjects, None)

    @property
    def sample(self) -> Sample:
        return self.sampling or Multinomial(self.subjects, PAIRED_CELLS)

    def at_prevalence(self, prevalence: float | None) -> Joint:
        first = at_prevalence(self.first, prevalence)
        second = at_prevalence(self.second, prevalence)
        return attrs.evolve(self, first=first, second=second)

    def take(self, groups: Integers) -> Joint:
        sampling = self.sampling and self.sampling.take(groups)
        first, second = take(self.first, groups), take(self.second, groups)
        return Joint(first, second, self.subjects[groups], sampling)


@attrs.frozen(eq=False, slots=False)
class Study:
    """Classified records, which give tables that carry the study's design."""

    records: Records
    recruited: str = "cohort"  # or "case-control"
    accuracy: ReferenceAccuracy | None = None  # of a reference that is known to err

    def __attrs_post_init__(self) -> None:
        validate.choice("design", self.recruited, validate.DESIGNS)
        if self.recruited == "case-control" and self.records.options.verification:
            raise OptionError(
                f"{messages.option('design', 'case-control')} cannot be combined with "
                f"{messages.option('verification')}: cases and controls are chosen by their "
                "reference, so none is unverified.",
                "Drop one.",
                option="verification",
            )

    @property
    def is_simple(self) -> bool:
        """Return whether its tables count independent subjects, as classical methods assume."""
        return not self.records.options.changed(*DESIGN_OPTIONS) and self.accuracy is None

    @cached_property
    def design(self) -> Design:
        return Design.of(self.records, ["reference_accuracy"] if self.accuracy else [])

    @property
    def notes(self) -> list[str]:
        return [] if self.is_simple else self.design.notes

    @cached_property
    def cautions(self) -> list[str]:
        """Return the likely biases, which are warned of once and repeated in every result."""
        if not self.records.has_reference:
            return []
        return [*verification_cautions(self.records), *incorporation_cautions(self.records)]

    def compared_groups(self, example: str, remedy: str = "") -> list[object]:
        """Return each group's one value, or else its values in words.

        Too few or too many groups are refused. A formula with none is shown the `example`.
        """
        keys = self.records.group_keys
        columns = self.records.formula.groups
        if not columns:
            raise FormulaError(
                f"{messages.analysis('compare_groups')} needs groups, as in {example}.",
                remedy,
                option="formula",
            )
        if not 2 <= len(keys) <= MAX_COMPARED:
            raise DataError(
                f"Grouping by {listing(map(quoted, columns))} gives {len(keys):,}, but from 2 to "
                f"{MAX_COMPARED} groups can be compared.",
                "Group otherwise, or report each alone.",
                option="formula",
                column=columns[0] if len(columns) == 1 else None,
            )
        return [_group_label(key) for key in keys]

    def accounted(self, *tests: str) -> Integers:
        """Return the state under which each row's results for these tests are accounted for.

        That is the worst of their states. But an unverified row that lacks a test of the second
        phase is used, so it is counted as one that lacks only the reference.
        """
        records = self.records
        states = []
        for test in tests:
            result = records.results[test]
            if test in records.verification.second_phase:
                is_unverified = (result == MISSING) & (records.truth > POSITIVE)
                is_unverified &= np.logical_not(records.verification.is_dropout)
                result = np.where(is_unverified, NEGATIVE, result).astype(result.dtype)
            states.append(result)
        return reduce(np.maximum, states)

    def each_accounted(self) -> dict[str, Integers]:
        return {test: self.accounted(test) for test in self.records.results}

    def units(self, result: Integers) -> tuple[int, int]:
        """Return how many clusters and strata hold the rows that have a result and are used."""
        if self.is_simple:
            return 0, 0
        rows = self.design.rows
        used = (result != MISSING) & (rows.status != LEFT_OUT) & (rows.subjects > 0)
        clusters = 0 if rows.cluster is None else np.count_nonzero(np.bincount(rows.cluster[used]))
        return int(clusters), int(np.count_nonzero(np.bincount(rows.stratum[used])))

    def tables(self, *, equivocal_as: str | None = None, pooled: bool = False) -> Table:
        """Return a flat array of tables: each test in each group, or in all groups together."""
        records = self.records
        if self.is_simple:
            return self._counted(list(records.results.values()), equivocal_as, pooled)
        questions = [[name] for name in records.results]
        return self._table_of(self._sampled(questions, equivocal_as, pooled))

    def _table_of(self, sampled: Sampled) -> Table:
        return unchecked(sampled.cells(), self.recruited, Origin(sampled))

    def joint(self, first: str, second: str) -> Joint:
        """Return two tests' tables on the rows that both share."""
        records = self.records
        policy = records.options.equivocal_as
        pair = [records.results[first], records.results[second]]
        a, b = (counts.recoded(result, records.truth, policy) for result in pair)
        is_used = (np.maximum(a, b) <= POSITIVE) & (records.truth <= POSITIVE)
        slot = np.where(is_used, 7 - 4 * records.truth - 2 * a - b, 8)  # in the order of `Joint`
        subjects = counts.by_group(records, slot, 8)
        if self.is_simple:
            return Joint.of_counts(subjects, self.recruited)
        both = self._sampled([[first, second]])
        one, other = (self._table_of(both.of_test(test)) for test in (0, 1))
        return Joint(one, other, subjects, both)

    def observed(self, *, pooled: bool = False) -> Floats | None:
        """Return the tables before their correction, if they have one.

        Each has the four verified cells. Under partial verification, the unverified who tested
        positive and negative follow, and then those who were used though they had no result.
        """
        records = self.records
        if not (records.options.verification or self.accuracy):
            return None
        amount = "weight" if records.options.weights else "subjects"
        by_test = []
        for test, result in records.results.items():
            result = counts.recoded(result, records.truth, records.options.equivocal_as)
            everybody = counts.crossed(records, result, amount)  # (groups, result, reference)
            tested = everybody[:, POSITIVE::-1]
            verified = tested[:, :, POSITIVE::-1].reshape(-1, 4)
            unverified = tested[:, :, EQUIVOCAL:].sum(axis=2)
            untested = np.zeros((len(everybody), 1))
            if test in records.verification.second_phase:
                untested = everybody[:, MISSING, EQUIVOCAL:].sum(axis=1, keepdims=True)
            by_group = np.hstack([verified, unverified, untested])
            by_test.append(by_group.sum(axis=0, keepdims=True) if pooled else by_group)
        tables = np.concatenate(by_test)
        return tables if records.options.verification else tables[:, :4]

    def _counted(self, results: list[Integers], equivocal_as: str | None, pooled: bool) -> Table:
        records = self.records
        policy = equivocal_as or records.options.equivocal_as
        by_test = []
        for result in results:
            result = counts.recoded(result, records.truth, policy)
            cells = counts.by_group(records, counts.cell_of(result, records.truth), 4)
            by_test.append(cells.sum(axis=0, keepdims=True) if pooled else cells)
        return unchecked(np.concatenate(by_test).T, self.recruited)

    @ignoring_float_errors()
    def _sampled(
        self,
        questions: Sequence[Sequence[str]],
        equivocal_as: str | None = None,
        pooled: bool = False,
    ) -> Sampled:
        """Return an estimand for each question in each group. A question names one test or two."""
        records = self.records
        policy = equivocal_as or records.options.equivocal_as
        design = self.design.pooled() if pooled else self.design
        layouts = []
        for tests in questions:
            results = [records.results[test] for test in tests]
            second_phase = [test in records.verification.second_phase for test in tests]
            layouts.append(layout.of_results(design, results, second_phase, policy))
        if self.accuracy is not None:
            layouts = [self.accuracy.correct(x) for x in layouts]
        return Sampled.of(design, layouts)


def _group_label(key: Sequence[object]) -> object:
    if len(key) == 1 and key[0] is not None:
        return key[0]
    return ", ".join(as_text(value) or "(missing)" for value in key)
