"""What was analysed: the columns, their labels, and what became of every row."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Self

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from diagmeasures.core.errors import listing
from diagmeasures.design import counts
from diagmeasures.design.reference import ReferenceAccuracy
from diagmeasures.design.study import Study
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.options import DESIGN_OPTIONS, Options
from diagmeasures.records.recode.excluded_rows import ExcludedRows, Group
from diagmeasures.records.recode.extent import span_text
from diagmeasures.records.recode.spellings import Coding
from diagmeasures.records.recode.verification import Verification
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers, selection
from diagmeasures.report.document import Block, Grid, Heading
from diagmeasures.report.rows import Column, Rows, label_column

# The last two are parts of `equivocal` and of `analysed`; the four before them add up to `read`.
ACCOUNT = (
    "read",
    "analysed",
    "missing_result",
    "missing_reference",
    "equivocal",
    "equivocal_reference",
    "equivocal_recoded",
)
RECODED = {
    "positive": "counted as positive",
    "negative": "counted as negative",
    "wrong": "counted as wrong",
}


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
    units: Sequence[Unit] = ()
    accounts: Sequence[Sequence[float]] = ()  # for each unit, in the order of ACCOUNT
    # For each unit, the rows that came before its account: `read` is the sum of both.
    excluded_rows: Sequence[ExcludedRows] = ()
    groups_outside: Sequence[tuple[Group, ExcludedRows]] = ()  # with no row in the subset
    formula: str = ""
    reference: str = ""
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
        """`questions` has the state of every row's result, for each test or pair of tests.

        `gaps` names any strata in which nobody was verified. If `strict`, some row must be usable.
        """
        records = study.records
        accounts = [counts.account(records, result) for result in questions.values()]
        if strict:
            counts.require_rows(records, accounts)
        notes = [*records.notes, *study.notes]
        if named := listing(dict.fromkeys(filter(None, gaps)), joiner="or", separator="; "):
            notes.append(
                f"Nobody was verified among those with {named}. Whatever depends on them is "
                "undefined. Merge such a level or group with a similar one, or name fewer tests "
                "or columns."
            )
        clusters, strata = study.units(np.min(list(questions.values()), axis=0))
        return cls(
            units=[Unit(test, key) for test in questions for key in records.group_keys],
            accounts=np.concatenate(accounts).tolist(),
            excluded_rows=records.excluded_rows * len(questions),
            groups_outside=records.groups_outside,
            formula=records.formula.text,
            bands=tuple(term.name for term in records.formula.grouping if not term.is_column),
            reference=records.formula.reference.name,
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
            accuracy=study.accuracy,
        )

    def pooled(self) -> Summary:
        """For all groups together."""
        accounts = np.reshape(self.accounts, (len(self.tests), -1, len(ACCOUNT))).sum(axis=1)
        units = [Unit(test) for test in self.tests]
        of_one_test = self.excluded_rows[: len(self.units) // len(units)]
        passed = sum([*of_one_test, *(x for _, x in self.groups_outside)], ExcludedRows())
        return attrs.evolve(
            self,
            units=units,
            accounts=accounts.tolist(),
            excluded_rows=[passed] * len(units),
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
    def has_design(self) -> bool:
        return bool(self.options.changed(*DESIGN_OPTIONS) or self.accuracy)

    @property
    def against(self) -> str:
        return "comparator" if self.options.comparator else "reference"

    @property
    def assumptions(self) -> list[str]:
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
        return bool(
            verification.has_unverified and verification.strata and not verification.shortfalls
        )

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
        se, sp = map(numbers.level, attrs.astuple(self.accuracy))
        return [
            f"Measures are corrected for a reference of {se} sensitivity and {sp} specificity. "
            "This assumes that both are exact, and that the test and the reference err "
            "independently given the true condition.",
            *["The correction gave a negative cell: see the notes."] * self.negative_cell,
        ]

    @property
    def verification_assumes(self) -> str:
        return (
            f"among subjects alike in {self._verified_by}, being verified does not depend on the "
            "true condition"
        )

    def group_name(self, group: tuple[object, ...]) -> str:
        return ", ".join(
            str(x) if x and name in self.bands else f"{name} = {as_text(x) or '(missing)'}"
            for name, x in zip(self.groups, group, strict=True)
        )

    def name(self, unit: Unit, *, always: bool = False) -> str:
        """As much of the test and the group as tells this unit from the others."""
        needs_test = always or not self.groups or self.units[0].test != self.units[-1].test
        return ", ".join(filter(None, [unit.test * needs_test, self.group_name(unit.group)]))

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
        """With a unit too for each group that is not analysed, so that every row is somewhere."""
        extra = [(Unit(test, key), x) for test in self.tests for key, x in self.groups_outside]
        return attrs.evolve(
            self,
            units=[*self.units, *(unit for unit, _ in extra)],
            accounts=[*self.accounts, *[[0] * len(ACCOUNT)] * len(extra)],
            excluded_rows=[*self.excluded_rows, *(passed for _, passed in extra)],
            groups_outside=(),
        )

    def _groups_outside(self) -> list[str]:
        named = (
            f"{self.group_name(key)} ({numbers.count(x.total)} read)"
            for key, x in self.groups_outside
        )
        return [f"Wholly outside the subset: {listing(named, separator='; ')}."] * bool(
            self.groups_outside
        )

    def account_columns(self) -> dict[str, ArrayLike]:
        sizes = np.array(self.accounts, dtype=np.int64).reshape(-1, len(ACCOUNT))
        own: dict[str, ArrayLike] = dict(zip(ACCOUNT, sizes.T, strict=True))
        return own | selection.columns(self.options, self.excluded_rows, sizes[:, 0])

    def account_frame(self) -> pd.DataFrame:
        every = self._with_groups_outside()
        return every.keyed(every.account_columns(), range(len(every.accounts)))

    def account_line(self, unit: int) -> str:
        read, analysed, no_result, no_reference, equivocal, of_reference, recoded = self.accounts[
            unit
        ]
        count, start = (
            numbers.count,
            selection.opening(self.options, self.excluded_rows[unit], read),
        )
        parts = [f"{start}{count(analysed)} analysed"]
        if recoded:
            parts[0] += f" ({count(recoded)} equivocal, {RECODED[self.options.equivocal_as]})"
        used = " (used in the correction)" if self.verification.strata else ""
        unverified = ", used as unverified" * bool(self.options.verification)
        parts += [
            f"{count(no_result)} missing result",
            f"{count(no_reference)} missing {self.against}{used}",
        ]
        parts.append(f"{count(equivocal)} equivocal")
        return ", ".join(parts) + (
            f" ({count(of_reference)} in the {self.against}{unverified})" if of_reference else ""
        )

    def cautions(self) -> list[str]:
        """Whatever was guessed or assumed, and the account wherever rows were left out."""
        losses = [
            f"{self.name(unit)}: {self.account_line(i)}"
            for i, (unit, x) in enumerate(zip(self.units, self.accounts, strict=False))
            if x[0] != x[1] or self.excluded_rows[i].total
        ]
        return [*self.assumptions, *self._groups_outside(), *losses]

    def flow(self) -> list[Block]:
        """Return the table of what became of the rows under its heading, if there were rows."""
        return [Heading("Flow of subjects"), self.account_grid()] if self.accounts else []

    def account_grid(self) -> Grid:
        titles = {
            "read": "Read",
            "outside_subset": "Outside subset",
            "subset_unknown": "Subset unknown",
            "subjects": "Joined into subjects",
            "missing_result": "Missing result",
            "missing_reference": f"Missing {self.against}",
            "equivocal": "Equivocal",
            "analysed": "Analysed",
        }
        if any(account[6] for account in self.accounts):
            recoded = RECODED[self.options.equivocal_as]
            titles["equivocal_recoded"] = f"Of those, equivocal and {recoded}"
        complete = self._with_groups_outside()
        sizes = complete.account_columns()
        columns = [label_column(selection.noun(self.options), map(self.name, complete.units))]
        for name, title in titles.items():
            if name in sizes:
                columns.append(Column(name, title, numbers.count, values=sizes[name]))
        return Rows(columns).grid()

    def preamble(self, design: str = "cohort", prevalence: float | None = None) -> list[str]:
        """The labels, the design, and whatever was guessed."""
        means = [
            f"{name} = {listing(c.positive, 6, 'or') or '(none occurs)'}"
            for name, c in self.codings.items()
        ]
        lines = [f"Positive means: {'; '.join(means)}"] if means else []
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
            lines.append(
                f"Intervals allow for {self.clusters:,} cluster{'s' * (self.clusters != 1)} of "
                f"{self.options.cluster}."
            )
        if self.options.strata:
            noun = "stratum" if self.strata == 1 else "strata"
            lines.append(f"Intervals allow for {self.strata:,} {noun} of {self.options.strata}.")
        if self.options.weights:
            lines.append(f"Counts and estimates are weighted by {self.options.weights}.")
        return [*lines, *self.assumptions]

    def qualified(self, title: str, design: str = "cohort", prevalence: float | None = None) -> str:
        """A plot's title with what its numbers assume, since it travels without the report."""
        said = []
        if self.is_corrected:
            said.append("corrected for partial verification")
        elif self.verification.has_unverified:
            said.append("with bias from partial verification")
        said += ["corrected for an imperfect reference"] * bool(self.accuracy)
        said += ["which gave an impossible table"] * self.negative_cell
        said += [f"weighted by {self.options.weights}"] * bool(self.options.weights)
        if prevalence is not None:
            said.append(f"at an assumed prevalence of {numbers.level(prevalence)}")
        elif design == "case-control":
            said.append("at this study's mix of cases and controls")
        return ", ".join([title, *said] if title else said)

    def settings(self) -> dict[str, object]:
        given = {name: getattr(self.options, name) for name in self.options.changed()}
        given |= {"reference_accuracy": attrs.asdict(self.accuracy)} if self.accuracy else {}
        return ({"formula": self.formula} if self.formula else {}) | given

    def described(self) -> dict[str, object]:
        labels = {name: attrs.asdict(coding) for name, coding in self.codings.items()}
        ranges = {"ranges": self.ranges} if self.ranges else {}
        return {"labels": labels, **ranges, "notes": self.assumptions}
