"""What was analysed: the columns, their labels, and what became of every row."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Self

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from diagmeasures.core.errors import counted, listing
from diagmeasures.core.messages import Note
from diagmeasures.design import counts
from diagmeasures.design.reference import ReferenceAccuracy
from diagmeasures.design.study import Study
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.options import DESIGN_OPTIONS, Options
from diagmeasures.records.recode.classify import Records
from diagmeasures.records.recode.excluded_rows import ExcludedRows, Group
from diagmeasures.records.recode.extent import span_text
from diagmeasures.records.recode.spellings import Coding
from diagmeasures.records.recode.verification import Verification
from diagmeasures.records.vocabulary import MISSING, as_text
from diagmeasures.report import numbers, row_accounts
from diagmeasures.report.document import Block, Grid, Heading
from diagmeasures.report.row_accounts import ACCOUNT, Account, SubjectAccount
from diagmeasures.report.rows import Column, Rows


@attrs.frozen
class Unit:
    """One test, or pair of tests, in one group."""

    test: str
    group: tuple[object, ...] = ()

    @property
    def group_values(self) -> str:
        return ", ".join(as_text(value) or "(missing)" for value in self.group)


@attrs.frozen(kw_only=True)
class Summary:
    """What every result says of its records, whatever was estimated from them."""

    units: Sequence[Unit] = ()
    accounts: Sequence[Sequence[float]] = ()  # for each unit, in the order of ACCOUNT
    # For each unit, the rows that came before its account: `read` is the sum of both.
    excluded_rows: Sequence[ExcludedRows] = ()
    groups_outside: Sequence[tuple[Group, ExcludedRows]] = ()  # with no row in the subset
    formula: str = ""
    reference: str = ""  # its name
    has_reference: bool = True
    subject_account: SubjectAccount = attrs.Factory(SubjectAccount)  # only without a reference
    model_assumes: Sequence[str] = ()  # what stands in for a reference, in sentences
    groups: tuple[str, ...] = ()
    groups_of_rows: tuple[str, ...] = ()  # the same, but kept when the groups are pooled
    bands: tuple[str, ...] = ()  # the groups that are made by conditions, and name themselves
    options: Options = attrs.Factory(Options)
    codings: dict[str, Coding] = attrs.Factory(dict)
    ranges: dict[str, tuple[float, float]] = attrs.Factory(dict)
    notes: Sequence[str] = ()
    path: Path | None = None
    clusters: int = 0
    strata: int = 0
    verification: Verification = attrs.Factory(Verification)
    has_unverified_stratum: bool = False  # one in which nobody at all was verified
    accuracy: ReferenceAccuracy | None = None
    negative_cell: bool = False  # whether the correction for it gave one

    @classmethod
    def of(
        cls,
        study: Study,
        questions: Mapping[str, Integers],
        gaps: Iterable[str] = (),
        strict: bool = True,
    ) -> Self:
        """Return the summary of a study.

        `questions` has the state of every row's result, for each test or pair of tests.
        `gaps` names any strata in which nobody was verified. If `strict`, some row must be usable.
        """
        records = study.records
        accounts = [counts.account(records, result) for result in questions.values()]
        if strict:
            counts.require_rows(records, accounts)
        notes = [*records.notes, *study.notes]
        if unverified := listing(dict.fromkeys(filter(None, gaps)), joiner="or", separator="; "):
            note = Note(
                f"Nobody was verified among those with {unverified}. Whatever depends on them is "
                "undefined.",
                "Merge such a level or group with a similar one, or name fewer tests or columns.",
                option="verification",
            )
            notes.append(note)
        clusters, strata = study.units(np.min(list(questions.values()), axis=0))
        reference = records.formula.reference
        return cls(
            units=[Unit(test, key) for test in questions for key in records.group_keys],
            accounts=np.concatenate(accounts).tolist(),
            excluded_rows=records.excluded_rows * len(questions),
            groups_outside=records.groups_outside,
            formula=records.formula.text,
            bands=tuple(term.name for term in records.formula.grouping if not term.is_column),
            reference="" if reference is None else reference.name,
            has_reference=records.has_reference,
            subject_account=SubjectAccount()
            if records.has_reference
            else _subject_account(records),
            groups=records.formula.groups,
            groups_of_rows=records.formula.groups,
            options=records.options,
            codings=records.codings,
            ranges=records.ranges,
            notes=notes + study.cautions,
            path=records.path,
            clusters=clusters,
            strata=strata,
            verification=records.verification,
            has_unverified_stratum=bool(unverified),
            accuracy=study.accuracy,
        )

    def pooled(self) -> Summary:
        """Return the summary of all groups together."""
        accounts = np.reshape(self.accounts, (len(self.tests), -1, len(ACCOUNT))).sum(axis=1)
        units = [Unit(test) for test in self.tests]
        of_one_test = self.excluded_rows[: len(self.units) // len(units)]
        outside = [excluded for _, excluded in self.groups_outside]
        excluded_in_all = sum([*of_one_test, *outside], ExcludedRows())
        return attrs.evolve(
            self,
            units=units,
            accounts=accounts.tolist(),
            excluded_rows=[excluded_in_all] * len(units),
            groups_outside=(),
            groups=(),
        )

    @property
    def tests(self) -> list[str]:
        return list(dict.fromkeys(unit.test for unit in self.units))

    @property
    def has_several_tests(self) -> bool:
        return self.units[0].test != self.units[-1].test

    @property
    def is_single(self) -> bool:
        """Return whether there is one test and no grouping, so that its unit needs no name."""
        return len(self.units) == 1 and not self.groups

    @property
    def has_design(self) -> bool:
        return bool(self.options.changed(*DESIGN_OPTIONS) or self.accuracy)

    @property
    def against(self) -> str:
        """Return what the tests are judged against: "reference" or "comparator"."""
        return row_accounts.against(self.options)

    @property
    def assumptions(self) -> list[str]:
        """Return what any model or correction assumes, and then the notes."""
        if not self.has_reference:
            lines = list(self.model_assumes)
            if self.subject_account.incomplete:
                lines.append(
                    "Subjects with some results missing are used. That assumes that whether a test "
                    "was done depended on nothing but the results that were recorded."
                )
            return [*lines, *self.notes]
        if not self.options.verification:
            return [*self.reference_assumes, *self.notes]
        lines = [self.verification_heading]
        second_phase = listing(sorted(self.verification.second_phase), joiner="or", most=99)
        if second_phase and self.verification.strata:
            lines.append(f"Rows without a result for {second_phase} were used as unverified.")
        return [*lines, *self.reference_assumes, *self.notes]

    @property
    def is_corrected(self) -> bool:
        """Return whether the estimates are corrected for all the verification that is seen."""
        verification = self.verification
        if verification.shortfalls or self.has_unverified_stratum:
            return False
        return bool(verification.has_unverified and verification.strata)

    @property
    def verification_heading(self) -> str:
        if self.is_corrected:
            return (
                "Corrected for partial verification (Begg and Greenes). This assumes that, "
                f"{self.verification_assumes}."
            )
        if not self.verification.has_unverified:
            return "Everybody was verified, so partial verification needs no correction."
        if not self.verification.strata:
            return "No correction for partial verification could be made."
        if not self.verification.shortfalls:
            return (
                "The correction for partial verification is incomplete: it leaves out a stratum in "
                f"which nobody was verified. It assumes that, {self.verification_assumes}."
            )
        return (
            "The correction for partial verification is incomplete: it allows only for "
            f"{self._verified_by}."
        )

    @property
    def _verified_by(self) -> str:
        return listing([*self.groups_of_rows, *(x.name for x in self.verification.strata)], most=99)

    @property
    def reference_assumes(self) -> list[str]:
        if self.accuracy is None:
            return []
        sensitivity, specificity = map(numbers.level, attrs.astuple(self.accuracy))
        lines = [
            f"Measures are corrected for a reference of {sensitivity} sensitivity and "
            f"{specificity} specificity. This assumes that both are exact, and that the test and "
            "the reference err independently given the true condition."
        ]
        if self.negative_cell:
            lines.append("The correction gave a negative cell: see the notes.")
        return lines

    @property
    def verification_assumes(self) -> str:
        return (
            f"among subjects alike in {self._verified_by}, being verified does not depend on the "
            "true condition"
        )

    def group_name(self, group: tuple[object, ...]) -> str:
        """Return a group's name, such as "site = North, age >= 65"."""
        parts = []
        for column, value in zip(self.groups, group, strict=True):
            if value and column in self.bands:
                parts.append(str(value))
            else:
                parts.append(f"{column} = {as_text(value) or '(missing)'}")
        return ", ".join(parts)

    def name(self, unit: Unit, *, always: bool = False) -> str:
        """Return as much of the test and the group as tells this unit from the others.

        With `always`, the test is named even if it is the only one.
        """
        if not self.groups:
            return unit.test
        group = self.group_name(unit.group)
        return f"{unit.test}, {group}" if always or self.has_several_tests else group

    def key_columns(self, units: ArrayLike, first: str | None = "test") -> list[Column]:
        """Return the columns that lead a frame whose rows belong to these units.

        They are the test, under the name `first` unless that is None, and then the groups.
        """
        positions = np.asarray(units, dtype=int)
        columns = []
        if first:
            tests = pd.Series([unit.test for unit in self.units])
            columns.append(Column(first, values=tests.take(positions).array))
        for i, name in enumerate(self.groups):
            values = pd.Series([unit.group[i] for unit in self.units])
            columns.append(Column(name, values=values.take(positions).array, is_group=True))
        return columns

    def keyed(
        self, columns: Mapping[str, object], units: ArrayLike, first: str | None = "test"
    ) -> pd.DataFrame:
        """Return a frame of these columns, led by the `key_columns`."""
        others = [Column(name, values=values) for name, values in columns.items()]
        return Rows([*self.key_columns(units, first), *others]).frame()

    def _with_groups_outside(self) -> Summary:
        """Return the summary with a unit for each group that is not analysed, too.

        Every row that was read is then in some unit's account.
        """
        units = [Unit(test, key) for test in self.tests for key, _ in self.groups_outside]
        excluded = [rows for _ in self.tests for _, rows in self.groups_outside]
        empty_account = [0] * len(ACCOUNT)
        return attrs.evolve(
            self,
            units=[*self.units, *units],
            accounts=[*self.accounts, *(empty_account for _ in units)],
            excluded_rows=[*self.excluded_rows, *excluded],
            groups_outside=(),
        )

    def _groups_outside(self) -> list[str]:
        """Return the line that names the groups with no row in the subset, if there are any."""
        if not self.groups_outside:
            return []
        names = [
            f"{self.group_name(key)} ({numbers.count(excluded.total)} read)"
            for key, excluded in self.groups_outside
        ]
        return [f"Wholly outside the subset: {listing(names, separator='; ')}."]

    def account(self, unit: int) -> Account:
        return Account(*self.accounts[unit])

    def account_columns(self) -> dict[str, ArrayLike]:
        return row_accounts.account_columns(self.options, self.accounts, self.excluded_rows)

    def account_frame(self) -> pd.DataFrame:
        complete = self._with_groups_outside()
        return complete.keyed(complete.account_columns(), range(len(complete.accounts)))

    def account_line(self, unit: int) -> str:
        """Return a unit's account as a line, such as "Rows: 77 read, 77 analysed, ..."."""
        return row_accounts.account_line(
            self.options,
            self.account(unit),
            self.excluded_rows[unit],
            is_corrected=bool(self.verification.strata),
        )

    def subject_account_line(self) -> str:
        """Return the one line of account of a study with no reference."""
        excluded = self.pooled().excluded_rows[0]
        return row_accounts.subject_account_line(self.options, self.subject_account, excluded)

    def cautions(self) -> list[str]:
        """Return whatever was guessed or assumed, and the account wherever rows were left out."""
        losses = []
        for unit in range(len(self.accounts)):
            account = self.account(unit)
            if account.read != account.analysed or self.excluded_rows[unit].total:
                losses.append(f"{self.name(self.units[unit])}: {self.account_line(unit)}")
        if not self.has_reference and (losses or self.groups_outside):
            return [*self.assumptions, self.subject_account_line()]
        return [*self.assumptions, *self._groups_outside(), *losses]

    def flow(self) -> list[Block]:
        """Return the table of what became of the rows under its heading, if there were rows."""
        return [Heading("Flow of subjects"), self.account_grid()] if self.accounts else []

    def account_grid(self) -> Grid:
        complete = self._with_groups_outside()
        names = [self.name(unit) for unit in complete.units]
        sizes = complete.account_columns()
        if not self.has_reference:
            del sizes["missing_reference"]
        return row_accounts.account_grid(self.options, names, sizes)

    def preamble(self, design: str = "cohort", prevalence: float | None = None) -> list[str]:
        """Return the lines under a title: the labels, the design, and whatever was guessed."""
        lines = []
        if self.codings:
            labels = [
                f"{column} = {listing(coding.positive, 6, 'or') or '(none occurs)'}"
                for column, coding in self.codings.items()
            ]
            lines.append(f"Positive means: {'; '.join(labels)}")
        if self.options.subset is not None:
            lines += [f"Subset: {self.options.subset.strip()}", *self._groups_outside()]
        if self.ranges:
            spans = (f"{name} {span_text(*ends)}" for name, ends in self.ranges.items())
            lines.append(f"Range: {'; '.join(spans)}")
        if design == "case-control":
            lines.append("Case-control design: the sizes of both groups are taken as fixed.")
            if prevalence is None and not self.options.comparator:
                lines.append("Give a prevalence to see the measures in a population.")
        if prevalence is not None:
            lines.append(
                f"Measures are for a population with a prevalence of {numbers.level(prevalence)}, "
                "taken as known."
            )
        if self.options.cluster:
            clusters = counted(self.clusters, "cluster")
            lines.append(f"Intervals allow for {clusters} of {self.options.cluster}.")
        if self.options.strata:
            strata = counted(self.strata, "stratum", "strata")
            lines.append(f"Intervals allow for {strata} of {self.options.strata}.")
        if self.options.weights:
            lines.append(f"Counts and estimates are weighted by {self.options.weights}.")
        return [*lines, *self.assumptions]

    def qualified(self, title: str, design: str = "cohort", prevalence: float | None = None) -> str:
        """Return a plot's title with what its numbers assume, since a plot travels alone."""
        parts = [title] if title else []
        if self.is_corrected:
            parts.append("corrected for partial verification")
        elif self.verification.has_unverified:
            parts.append("with bias from partial verification")
        if self.accuracy:
            parts.append("corrected for an imperfect reference")
        if self.negative_cell:
            parts.append("which gave an impossible table")
        if self.options.weights:
            parts.append(f"weighted by {self.options.weights}")
        if prevalence is not None:
            parts.append(f"at an assumed prevalence of {numbers.level(prevalence)}")
        elif design == "case-control":
            parts.append("at this study's mix of cases and controls")
        return ", ".join(parts)

    def settings(self) -> dict[str, object]:
        """Return the formula and the options that were given, for JSON."""
        settings: dict[str, object] = {"formula": self.formula} if self.formula else {}
        for name in self.options.changed():
            settings[name] = getattr(self.options, name)
        if self.accuracy:
            settings["reference_accuracy"] = attrs.asdict(self.accuracy)
        return settings

    def described(self) -> dict[str, object]:
        """Return the labels, the markers' ranges and the notes, for JSON."""
        labels = {name: attrs.asdict(coding) for name, coding in self.codings.items()}
        ranges = {"ranges": self.ranges} if self.ranges else {}
        return {"labels": labels, **ranges, "notes": self.assumptions}


def _subject_account(records: Records) -> SubjectAccount:
    results, is_used = counts.without_reference(records)
    is_incomplete = is_used & (results == MISSING).any(axis=0)
    subjects = records.sums["subjects"]
    return SubjectAccount(subjects.sum(), subjects[is_used].sum(), subjects[is_incomplete].sum())
