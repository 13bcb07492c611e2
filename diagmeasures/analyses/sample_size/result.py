"""The result of `sample_size`."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import listing
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Heading, paragraph
from diagmeasures.report.plots import curves
from diagmeasures.report.plots.canvas import Axes, Draw
from diagmeasures.report.result import Result, in_prose, label_of, shown_as


@attrs.frozen(kw_only=True)
class Planned:
    """The frame's one row."""

    measure: str
    n: int
    diseased: float
    healthy: float
    value: float
    half_width: float
    null: float
    power: float
    alternative: str
    achieved: float
    sensitivity: float
    specificity: float
    prevalence: float
    level: float
    design: str
    method: str
    note: str


@attrs.frozen(repr=False, eq=False)
class SampleSize(Result):
    """The number of subjects needed, and how often a study of that size meets the aim."""

    _analysis = "sample_size"
    _measure: BaseMeasure
    _facts: Planned
    _seed: int
    _curve: Callable[[], tuple[list[int], list[float]]]

    @property
    def n(self) -> int:
        """All the subjects needed, with the condition and without."""
        return int(self._facts.n)

    def to_frame(self) -> pd.DataFrame:
        """One row. ``achieved`` is the share of simulated studies of this size that met the aim."""
        return pd.DataFrame([attrs.asdict(self._facts)])

    def _settings(self) -> dict[str, object]:
        return {"seed": self._seed}

    def _measures_used(self) -> list[BaseMeasure]:
        return [self._measure]

    @property
    def _for_width(self) -> bool:
        return bool(np.isnan(self._facts.null))

    def _aim(self) -> str:
        facts, show, label = self._facts, shown_as(self._measure), in_prose(self._measure)
        if self._for_width:
            return (
                f"a {numbers.level(facts.level)} interval for {label} with a half-width of "
                f"{show(facts.half_width)}"
            )
        sided = "two-sided" if facts.alternative == "two-sided" else "one-sided"
        return (
            f"{numbers.level(facts.power)} power to show that {label} is "
            f"{'above' if facts.value > facts.null else 'below'} {show(facts.null)}, in "
            f"a {sided} test at {numbers.level(1 - facts.level)}"
        )

    def _blocks(self) -> list[Block]:
        facts = self._facts
        rates = {key: getattr(facts, key) for key in ("sensitivity", "specificity", "prevalence")}
        expected = listing(f"{k} {numbers.level(x)}" for k, x in rates.items() if not np.isnan(x))
        about = "about " * (facts.design == "cohort")
        outcome = (
            "gave an interval that narrow; the rest were wider"
            if self._for_width
            else "rejected the null"
        )
        return [
            Heading(f"Subjects needed: {self.n}"),
            paragraph(
                f"That is {about}{round(facts.diseased):,} with the condition and "
                f"{self.n - round(facts.diseased):,} without, for {self._aim()}.",
                f"It assumes {expected}, a {facts.design} design and the {facts.method} method.",
            ),
            paragraph(
                f"Of simulated studies of this size, {numbers.percent(facts.achieved)} {outcome}.",
                facts.note,
            ),
        ]

    def _methods(self) -> list[str]:
        study = (
            "the expected table" if self._for_width else "a normal approximation to the estimate"
        )
        return [
            (
                f"The sample size is the least that gives {self._aim()}, by the "
                f"{self._facts.method} method and {study}."
            ),
            f"It was checked by simulation (seed {self._seed}).",
            self._facts.note,
        ]

    def _plots(self) -> dict[str, Draw]:
        def draw(ax: Axes) -> Axes:
            mark = (self.n, self._facts.achieved, f"n = {self.n:,}")
            sizes, shares = self._curve()
            curve = curves.Curve(label_of(self._measure), sizes, shares, marks=[mark])
            y = "Studies with an interval that narrow" if self._for_width else "Power"
            return curves.lines(
                ax, [curve], title=f"Subjects for {self._aim()}", x="Subjects", y=y, percent="y"
            )

        return {"size": draw}
