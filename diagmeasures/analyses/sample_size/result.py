"""The result of `sample_size`."""

from __future__ import annotations

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.sample_size.claims import Claim, Demand, Recruitment, Scenario
from diagmeasures.core.errors import listing
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.inference.arrays import Flags, ignoring_float_errors
from diagmeasures.report import methods, numbers
from diagmeasures.report.document import Block, Heading, paragraph
from diagmeasures.report.plots import curves
from diagmeasures.report.plots.canvas import Axes, Draw
from diagmeasures.report.result import Result


@attrs.frozen(repr=False, eq=False)
class SampleSize(Result):
    """The number of subjects needed, and how often a study of that size meets the aim."""

    _analysis = "sample_size"
    _measures: list[BaseMeasure]
    _scenario: Scenario
    _recruitment: Recruitment
    _demand: Demand
    _size: int  # before each class is rounded up
    _successes: Flags
    _note: str
    _seed: int

    @property
    def n(self) -> int:
        """All the subjects needed, with the condition and without."""
        return self._recruitment.plan(self._size).n

    def to_frame(self) -> pd.DataFrame:
        """A row for each claim. ``achieved`` is the share of simulated studies that met all."""
        plan, demand, claims = (
            self._recruitment.plan(self._size),
            self._demand,
            self._scenario.claims,
        )
        alone = {"achieved_alone": self._successes.mean(axis=1)} if len(claims) > 1 else {}
        return pd.DataFrame(
            {
                "measure": [claim.name for claim in claims],
                "n": plan.n,
                "diseased": plan.diseased,
                "healthy": plan.healthy,
                **{
                    x: [getattr(claim, x) for claim in claims]
                    for x in ("value", "half_width", "null")
                },
                "power": demand.power,
                "alternative": "" if demand.for_width else demand.alternative,
                "achieved": self._achieved,
                **alone,
                **self._scenario.facts,
                "prevalence": self._recruitment.prevalence,
                "level": demand.level,
                "design": self._recruitment.design,
                "method": [claim.method for claim in claims],
                "note": self._note,
                **self._case_share,
            }
        )

    @property
    def _case_share(self) -> dict[str, float]:
        share = self._recruitment.case_share
        return {} if share is None else {"case_share": share}

    @property
    def _achieved(self) -> float:
        return float(self._successes.all(axis=0).mean())

    def _settings(self) -> dict[str, object]:
        return {"seed": self._seed}

    def _measures_used(self) -> list[BaseMeasure]:
        return self._measures

    def _shown(self, claim: Claim, value: float) -> str:
        if not claim.percent:
            return numbers.number(value)
        is_difference = self._demand.for_width or "correlation" in self._scenario.facts
        return numbers.points(value) if is_difference else numbers.percent(value)

    def _aim(self) -> str:
        demand, claims = self._demand, self._scenario.claims
        if demand.for_width:
            return listing(
                f"a {numbers.level(demand.level)} interval for {x.label} with a half-width of "
                f"{self._shown(x, x.half_width)}"
                for x in claims
            )
        shown = listing(
            f"that {x.label} is {'above' if x.value > x.null else 'below'} {self._shown(x, x.null)}"
            for x in claims
        )
        sided = "two-sided" if demand.alternative == "two-sided" else "one-sided"
        return (
            f"{numbers.level(demand.power)} power to show {shown}, "
            f"{'each ' * (len(claims) > 1)}in a {sided} test at {numbers.level(1 - demand.level)}"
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
        return list(filter(None, [self._scenario.assumes, prevalence, design]))

    def _blocks(self) -> list[Block]:
        recruitment, claims = self._recruitment, self._scenario.claims
        diseased = round(recruitment.plan(self._size).diseased)
        about = "about " * (recruitment.design == "cohort")
        assumed = [*self._assumptions(), self._methods_used()]
        outcome = "rejected the null" if len(claims) == 1 else "rejected every null"
        if self._demand.for_width:
            what = "an interval" if len(claims) == 1 else "intervals"
            outcome = f"gave {what} that narrow; the rest were wider"
        alone = listing(
            f"{numbers.percent(share)} for {claim.label}"
            for claim, share in zip(claims, self._successes.mean(axis=1), strict=True)
        )
        return [
            Heading(f"Subjects needed: {self.n}"),
            paragraph(
                f"That is {about}{diseased:,} with the condition and {self.n - diseased:,} "
                f"without, for {self._aim()}.",
                f"It assumes {listing(filter(None, assumed))}.",
            ),
            paragraph(
                f"Of simulated studies of this size, {numbers.percent(self._achieved)} {outcome}.",
                f"Taken singly it was {alone}." * (len(claims) > 1),
                self._note,
            ),
        ]

    def _methods(self) -> list[str]:
        how = "simulation"
        if self._scenario.is_calculated:
            how = (
                "the expected table"
                if self._demand.for_width
                else "a normal approximation to the estimate"
            )
        return [
            f"The sample size was found for {self._aim()}, by {self._methods_used()} and {how}.",
            f"It assumes {listing(self._assumptions())}.",
            f"It was checked on {self._successes.shape[1]:,} simulated studies (seed "
            f"{self._seed}).",
            self._note,
        ]

    def _plots(self) -> dict[str, Draw]:
        @ignoring_float_errors()
        def draw(ax: Axes) -> Axes:
            sizes = np.unique(
                np.ceil(self._size * np.array([0.3, 0.45, 0.6, 0.8, 1, 1.25, 1.6, 2.2]))
            )
            found = np.array([self._scenario.successes(int(n), self._seed) for n in sizes])
            subjects = [self._recruitment.plan(int(n)).n for n in sizes]
            claims, mark = self._scenario.claims, (self.n, self._achieved, f"n = {self.n:,}")
            label = claims[0].label if len(claims) == 1 else "all together"
            lines = [curves.Curve(label, subjects, found.all(axis=1).mean(axis=1), marks=[mark])]
            for i, claim in enumerate(claims if len(claims) > 1 else ()):
                lines.append(curves.Curve(claim.label, subjects, found[:, i].mean(axis=1)))
            y = "Studies with an interval that narrow" if self._demand.for_width else "Power"
            title = f"Subjects for {self._aim()}"
            return curves.lines(ax, lines, title=title, x="Subjects", y=y, percent="y")

        return {"size": draw}
