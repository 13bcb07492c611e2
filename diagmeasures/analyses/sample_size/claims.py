"""What a planned study must show: an interval that is narrow enough, or that excludes a null."""

from __future__ import annotations

from typing import Protocol

import attrs
import numpy as np

from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError
from diagmeasures.estimation.outcomes import Plan
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.inference.normal import deviate_of


@attrs.frozen
class Demand:
    """What all the claims share."""

    level: float
    alternative: str
    power: float  # nan if the claims are about width

    @classmethod
    def of(cls, level: float, alternative: str, power: float | None, for_power: bool) -> Demand:
        level = validate.fraction("level", level)
        validate.choice("alternative", alternative, validate.ALTERNATIVES)
        if not for_power:
            return cls(level, alternative, np.nan)
        found = cls(level, alternative, validate.fraction("power", 0.8 if power is None else power))
        if found.interval_level <= 0 or found.power <= 1 - level:
            raise OptionError(
                "power must exceed one minus level, and a one-sided level must exceed 0.5."
            )
        return found

    @property
    def for_width(self) -> bool:
        return bool(np.isnan(self.power))

    @property
    def interval_level(self) -> float:
        """Of the two-sided interval by which a study is judged."""
        return self.level if self.alternative == "two-sided" else 2 * self.level - 1

    @property
    def z(self) -> float:
        return float(deviate_of(self.interval_level))

    @property
    def z_power(self) -> float:
        """The standard errors by which a study may be unlucky, and must still succeed."""
        return 0.0 if self.for_width else float(deviate_of(2 * self.power - 1))


@attrs.frozen(kw_only=True)
class Claim:
    name: str
    label: str  # in mid-sentence
    percent: bool
    method: str
    value: float  # as expected
    half_width: float = np.nan
    null: float = np.nan

    def of_width(self, half_width: float, widest: float) -> Claim:
        target = validate.within_bounds("half_width", half_width, self.name, (0, widest))
        if target == 0:
            raise OptionError("half_width must be more than 0.")
        return attrs.evolve(self, half_width=target)

    def against(self, null: float, alternative: str) -> Claim:
        wrong_side = alternative == ("less" if self.value > null else "greater")
        if wrong_side or np.isclose(self.value, null, rtol=1e-9, atol=1e-12):
            raise OptionError(
                f"{self.label[0].upper()}{self.label[1:]} is expected to be {self.value:.4g}, so "
                f"no number of subjects gives power against {null:g} with alternative="
                f"{alternative!r}. Change the null or the expected rates."
            )
        return attrs.evolve(self, null=null)

    def holds(self, lower: Floats, upper: Floats) -> Flags:
        if np.isnan(self.null):
            return upper - lower <= 2 * self.half_width
        return lower > self.null if self.value > self.null else upper < self.null

    def by_normal_theory(self, variance_of_one: float, demand: Demand) -> float:
        """The subjects needed, if n of them have this variance over n."""
        reach = self.half_width if demand.for_width else self.value - self.null
        return variance_of_one * ((demand.z + demand.z_power) / reach) ** 2


@attrs.frozen
class Recruitment:
    prevalence: float
    design: str
    case_share: float | None = None  # of a case-control study, if it is not the prevalence

    @classmethod
    def of(cls, prevalence: float, design: str, case_share: float | None) -> Recruitment:
        prevalence = validate.fraction("prevalence", prevalence)
        design = validate.choice("design", design, validate.DESIGNS)
        if case_share is None:
            return cls(prevalence, design)
        if design != "case-control":
            raise OptionError(
                "case_share applies where cases and controls are recruited apart. Add "
                "design='case-control' (--design case-control), or leave it out."
            )
        return cls(prevalence, design, validate.fraction("case_share", case_share))

    @property
    def share(self) -> float:
        """Return the share of the study's subjects who have the condition."""
        return self.prevalence if self.case_share is None else self.case_share

    @property
    def target(self) -> float | None:
        """Return the prevalence at which measures are reported, unless it is the study's own."""
        return None if self.case_share is None else self.prevalence

    def plan(self, n: int) -> Plan:
        sizes = n * self.share, n * (1 - self.share)
        if self.design == "cohort":
            return Plan(*sizes, cohort=True)
        ill, well = (int(np.ceil(size - 1e-9)) for size in sizes)
        return Plan(ill, well, target=self.target)

    def classes(self, n: int, draws: int, random: np.random.Generator) -> tuple[Integers, Integers]:
        """How many have the condition and how many lack it, in each simulated study."""
        plan = self.plan(n)
        ill = np.full(draws, round(plan.diseased))
        if plan.cohort:
            ill = random.binomial(n, self.prevalence, draws)
        return ill, plan.n - ill


class Scenario(Protocol):
    """A kind of study, with what is expected of it."""

    @property
    def claims(self) -> list[Claim]: ...

    @property
    def assumes(self) -> str:
        """In words."""

    @property
    def facts(self) -> dict[str, float]:
        """The same for the frame."""

    @property
    def is_calculated(self) -> bool:
        """Whether the first size is an answer in itself, which simulation may only raise."""

    def first_size(self) -> int: ...

    def successes(self, n: int, seed: int) -> Flags:
        """A row for each claim, and a column for each simulated study."""
