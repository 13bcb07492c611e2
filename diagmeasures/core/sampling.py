"""What the core asks of a sampling design. The `design` package supplies the answers."""

from __future__ import annotations

from typing import Protocol

from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.inference.rao_scott import Correction
from diagmeasures.inference.score import ScoreProblems, Statistic


class Sample(Protocol):
    """The counts behind some tables, simple or not, with an entry for each of several estimands."""

    def variance(self, slopes: Floats) -> Floats:
        """Return the variance of a function with these slopes in the cells."""

    def score_problems(self, statistic: Statistic) -> ScoreProblems:
        """Return the statistic as a function of counts, ready for the score interval."""

    def correction(self, statistic: Statistic) -> Correction:
        """Return the statistic's design effect and degrees of freedom."""


class Sampling(Sample, Protocol):
    """How tables that are not simple counts vary from one sample to the next."""

    @property
    def options(self) -> str:
        """Return the options that gave rise to it, for messages."""

    @property
    def has_clusters(self) -> bool:
        """Return whether the sampling units are clusters of rows."""

    def take(self, positions: Integers) -> Sampling:
        """Return the same for the estimands at these positions."""

    def between(self, first: Integers, second: Integers) -> Sample:
        """Return estimands about two of these tables each."""

    def correlation(self, slopes: Floats) -> Floats:
        """Return the correlations between the estimands: the identity if they share no unit."""

    def domain(self, statistic: Statistic) -> tuple[Floats, Floats]:
        """Return the rows on which a statistic depends, and their units less their strata."""

    def joint_df(self, statistic: Statistic) -> float:
        """Return the degrees of freedom of a statistic in all the estimands together."""

    def gaps(self) -> list[str]:
        """Return for each estimand the strata in which nobody was verified, or nothing."""

    def clusters(self) -> Floats:
        """Return the effective numbers of clusters behind the diseased, the healthy and everybody.

        They are infinite where rows are not clustered.
        """
