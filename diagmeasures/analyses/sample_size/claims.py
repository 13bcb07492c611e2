"""What a planned study must show: an interval that is narrow enough, or that excludes a null."""

from __future__ import annotations

from typing import Protocol

import attrs
import numpy as np

from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError
from diagmeasures.estimation.outcomes import StudySize
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.inference.normal import deviate_of


@attrs.frozen
class Requirement:
    """The level, the alternative and the power, which all of a study's claims share."""

    level: float
    alternative: str
    power: float  # nan if the claims are about width

    @classmethod
    def of(
        cls, level: float, alternative: str, power: float | None, for_power: bool
    ) -> Requirement:
        level = validate.fraction("level", level)
        validate.choice("alternative", alternative, validate.ALTERNATIVES)
        if not for_power:
            return cls(level, alternative, np.nan)
        power = validate.fraction("power", 0.8 if power is None else power)
        requirement = cls(level, alternative, power)
        if requirement.interval_level <= 0:
            raise OptionError(
                f"For a one-sided test, {messages.option('level')} must exceed 0.5.", option="level"
            )
        if power <= 1 - level:
            raise OptionError(
                f"{messages.option('power')} must exceed one minus {messages.option('level')}.",
                option="power",
            )
        return requirement

    @property
    def for_width(self) -> bool:
        return bool(np.isnan(self.power))

    @property
    def interval_level(self) -> float:
        """Return the level of the two-sided interval by which a study is judged."""
        return self.level if self.alternative == "two-sided" else 2 * self.level - 1

    @property
    def z(self) -> float:
        return float(deviate_of(self.interval_level))

    @property
    def z_power(self) -> float:
        """Return the normal quantile of the power, which is 0 in a plan for width."""
        return 0.0 if self.for_width else float(deviate_of(2 * self.power - 1))


@attrs.frozen(kw_only=True)
class Claim:
    """That one measure's interval is within a half-width, or else that it excludes a null."""

    name: str
    label: str  # in mid-sentence
    percent: bool
    method: str
    value: float  # as expected
    half_width: float = np.nan
    null: float = np.nan

    def with_half_width(self, half_width: float, widest: float) -> Claim:
        target = validate.within_bounds("half_width", half_width, self.name, (0, widest))
        if target == 0:
            raise OptionError(
                f"{messages.option('half_width')} must be more than 0.", option="half_width"
            )
        return attrs.evolve(self, half_width=target)

    def with_null(self, null: float, alternative: str) -> Claim:
        is_on_wrong_side = alternative == ("less" if self.value > null else "greater")
        if is_on_wrong_side or np.isclose(self.value, null, rtol=1e-9, atol=1e-12):
            raise OptionError(
                f"{self.label[0].upper()}{self.label[1:]} is expected to be {self.value:.4g}, so "
                f"no number of subjects gives power against {null:g} with "
                f"{messages.option('alternative', alternative)}.",
                "Change the null or the expected rates.",
                option="null",
            )
        return attrs.evolve(self, null=null)

    def holds(self, lower: Floats, upper: Floats) -> Flags:
        """Return whether each interval meets the claim."""
        if np.isnan(self.null):
            return upper - lower <= 2 * self.half_width
        return lower > self.null if self.value > self.null else upper < self.null

    def normal_size(self, variance_of_one: float, requirement: Requirement) -> float:
        """Return n = v ((z + z_power) / d)², for a normal estimate whose variance is v / n.

        Here d is the half-width, or else the distance from the expected value to the null.
        """
        distance = self.half_width if requirement.for_width else self.value - self.null
        return variance_of_one * ((requirement.z + requirement.z_power) / distance) ** 2


@attrs.frozen
class Recruitment:
    """How subjects enter the study: as a cohort, or as cases and controls."""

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
                f"{messages.option('case_share')} applies where cases and controls are recruited "
                "apart.",
                f"Add {messages.option('design', 'case-control')}, or leave it out.",
                option="case_share",
            )
        return cls(prevalence, design, validate.fraction("case_share", case_share))

    @property
    def diseased_share(self) -> float:
        """Return the share of the study's subjects who have the condition."""
        return self.prevalence if self.case_share is None else self.case_share

    @property
    def target_prevalence(self) -> float | None:
        """Return the prevalence at which measures are reported, unless it is the study's own."""
        return None if self.case_share is None else self.prevalence

    def study_size(self, n: int) -> StudySize:
        """Return the classes of n subjects. Cases and controls are each rounded up."""
        diseased = n * self.diseased_share
        healthy = n * (1 - self.diseased_share)
        if self.design == "cohort":
            return StudySize(diseased, healthy, cohort=True)
        cases, controls = (int(np.ceil(size - 1e-9)) for size in (diseased, healthy))
        return StudySize(cases, controls, target_prevalence=self.target_prevalence)

    def simulate_classes(
        self, n: int, draws: int, random: np.random.Generator
    ) -> tuple[Integers, Integers]:
        """Return how many have the condition and how many lack it, in each simulated study."""
        size = self.study_size(n)
        if size.cohort:
            diseased = random.binomial(n, self.prevalence, draws)
        else:
            diseased = np.full(draws, round(size.diseased))
        return diseased, size.n - diseased


class Scenario(Protocol):
    """A kind of study (of one test, two tests or a marker), with what is expected of it."""

    @property
    def claims(self) -> list[Claim]: ...

    @property
    def assumptions(self) -> str:
        """Return what is expected of the tests, in words."""

    @property
    def expected_columns(self) -> dict[str, float]:
        """Return what is expected of the tests, as columns of the frame."""

    @property
    def has_formula(self) -> bool:
        """Return whether the initial size is an answer in itself, which simulation only raises."""

    def initial_size(self) -> int:
        """Return the size that is calculated without simulation."""

    def successes(self, n: int, seed: int) -> Flags:
        """Return whether simulated studies of n subjects meet claims, shaped (claims, studies)."""
