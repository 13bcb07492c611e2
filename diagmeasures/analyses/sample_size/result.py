"""The result of `sample_size`."""

from __future__ import annotations

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.sample_size.claims import Claim, Recruitment, Requirement, Scenario
from diagmeasures.analyses.sample_size.search import joint_success_rate
from diagmeasures.core.errors import listing
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.inference.arrays import Flags, ignoring_float_errors
from diagmeasures.report import methods, numbers
from diagmeasures.report.document import Block, Heading, paragraph
from diagmeasures.report.plots import curves
from diagmeasures.report.plots.canvas import Axes, Plot
from diagmeasures.report.result import Export, Report, Result
from diagmeasures.report.rows import Column, Rows, frame_columns

_PLOTTED_MULTIPLES = np.array([0.3, 0.45, 0.6, 0.8, 1, 1.25, 1.6, 2.2])  # of the size needed


@attrs.frozen(repr=False, eq=False)
class SampleSize(Result):
    """The number of subjects needed, and how often a study of that size meets the aim."""

    _analysis = "sample_size"
    _measures: list[BaseMeasure]
    _scenario: Scenario
    _recruitment: Recruitment
    _requirement: Requirement
    _size: int  # before each class is rounded up
    _successes: Flags
    _note: str
    _seed: int

    @property
    def n(self) -> int:
        """The number of subjects needed, with the condition and without."""
        return self._recruitment.study_size(self._size).n

    def to_frame(self) -> pd.DataFrame:
        """A row for each claim. ``achieved`` is the share of simulated studies that met all."""
        return super().to_frame()

    def _tidy_rows(self) -> Rows:
        recruitment = self._recruitment
        requirement = self._requirement
        claims = self._scenario.claims
        size = recruitment.study_size(self._size)
        columns = [
            Column("measure", values=[claim.name for claim in claims]),
            Column("n", values=size.n),
            Column("diseased", values=size.diseased),
            Column("healthy", values=size.healthy),
            *frame_columns("value", "half_width", "null"),
            Column("power", values=requirement.power),
            Column("alternative", values="" if requirement.for_width else requirement.alternative),
            Column("achieved", values=self._achieved),
            Column("achieved_alone", values=self._successes.mean(axis=1), in_frame=len(claims) > 1),
            *(Column(name, values=x) for name, x in self._scenario.expected_columns.items()),
            Column("prevalence", values=recruitment.prevalence),
            Column("level", values=requirement.level),
            Column("design", values=recruitment.design),
            Column("method"),
            Column("note", values=self._note),
        ]
        if recruitment.case_share is not None:
            columns.append(Column("case_share", values=recruitment.case_share))
        return Rows(columns, claims)

    @property
    def _achieved(self) -> float:
        return joint_success_rate(self._successes)

    def _formatted(self, claim: Claim, value: float) -> str:
        if not claim.percent:
            return numbers.number(value)
        is_difference = (
            self._requirement.for_width or "correlation" in self._scenario.expected_columns
        )
        return numbers.points(value) if is_difference else numbers.percent(value)

    def _aim(self) -> str:
        """Return what the study is planned for, as a phrase that follows "for"."""
        requirement = self._requirement
        claims = self._scenario.claims
        if requirement.for_width:
            return listing(
                f"a {numbers.level(requirement.level)} interval for {claim.label} with a "
                f"half-width of {self._formatted(claim, claim.half_width)}"
                for claim in claims
            )
        statements = []
        for claim in claims:
            side = "above" if claim.value > claim.null else "below"
            statements.append(f"that {claim.label} is {side} {self._formatted(claim, claim.null)}")
        each_in = "each in" if len(claims) > 1 else "in"
        sided = "two-sided" if requirement.alternative == "two-sided" else "one-sided"
        return (
            f"{numbers.level(requirement.power)} power to show {listing(statements)}, "
            f"{each_in} a {sided} test at {numbers.level(1 - requirement.level)}"
        )

    def _methods_used(self) -> str:
        names = list(dict.fromkeys(claim.method for claim in self._scenario.claims))
        return methods.in_words(names)

    def _assumptions(self) -> list[str]:
        recruitment = self._recruitment
        design = f"a {recruitment.design} design"
        if recruitment.case_share is not None:
            design += f" in which {numbers.level(recruitment.case_share)} are cases"
        prevalence = f"prevalence {numbers.level(recruitment.prevalence)}"
        return list(filter(None, [self._scenario.assumptions, prevalence, design]))

    def _blocks(self) -> list[Block]:
        diseased = round(self._recruitment.study_size(self._size).diseased)
        about = "about " if self._recruitment.design == "cohort" else ""
        assumed = filter(None, [*self._assumptions(), self._methods_used()])
        return [
            Heading(f"Subjects needed: {self.n}"),
            paragraph(
                f"That is {about}{diseased:,} with the condition and {self.n - diseased:,} "
                f"without, for {self._aim()}.",
                f"It assumes {listing(assumed)}.",
            ),
            paragraph(*self._simulation_sentences(), self._note),
        ]

    def _simulation_sentences(self) -> list[str]:
        claims = self._scenario.claims
        if self._requirement.for_width:
            intervals = "an interval" if len(claims) == 1 else "intervals"
            outcome = f"gave {intervals} that narrow; the rest were wider"
        else:
            outcome = "rejected the null" if len(claims) == 1 else "rejected every null"
        sentences = [
            f"Of simulated studies of this size, {numbers.percent(self._achieved)} {outcome}."
        ]
        if len(claims) > 1:
            singly = listing(
                f"{numbers.percent(rate)} for {claim.label}"
                for claim, rate in zip(claims, self._successes.mean(axis=1), strict=True)
            )
            sentences.append(f"Taken singly it was {singly}.")
        return sentences

    def _report(self) -> Report:
        if not self._scenario.has_formula:
            how = "simulation"
        elif self._requirement.for_width:
            how = "the expected table"
        else:
            how = "a normal approximation to the estimate"
        sentences = [
            f"The sample size was found for {self._aim()}, by {self._methods_used()} and {how}.",
            f"It assumes {listing(self._assumptions())}.",
            f"It was checked on {self._successes.shape[1]:,} simulated studies (seed "
            f"{self._seed}).",
            self._note,
        ]
        return Report(methods=sentences, measures=self._measures)

    def _export(self) -> Export:
        return Export(settings={"seed": self._seed})

    def _plots(self) -> dict[str, Plot]:
        caption = "How often simulated studies of each size met the aim."
        return {"size": Plot(self._against_size, caption)}

    @ignoring_float_errors()
    def _against_size(self, ax: Axes) -> Axes:
        """Draw the share of simulated studies that meet the claims, against their size."""
        claims = self._scenario.claims
        sizes = np.unique(np.ceil(self._size * _PLOTTED_MULTIPLES)).astype(int).tolist()
        subjects = [self._recruitment.study_size(n).n for n in sizes]
        # Shaped (sizes, claims, studies).
        successes = np.array([self._scenario.successes(n, self._seed) for n in sizes])
        label = claims[0].label if len(claims) == 1 else "all together"
        mark = (self.n, self._achieved, f"n = {self.n:,}")
        lines = [curves.Curve(label, subjects, successes.all(axis=1).mean(axis=1), marks=[mark])]
        if len(claims) > 1:
            for i, claim in enumerate(claims):
                lines.append(curves.Curve(claim.label, subjects, successes[:, i].mean(axis=1)))
        y = "Studies with an interval that narrow" if self._requirement.for_width else "Power"
        title = f"Subjects for {self._aim()}"
        return curves.lines(ax, lines, title=title, x="Subjects", y=y, percent="y")
