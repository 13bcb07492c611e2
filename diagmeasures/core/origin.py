"""What the core asks of a sampling design. The `study` package supplies the answers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import attrs

from diagmeasures.inference.arrays import Floats, Integers, Limits, Real


def _only(estimates: list[Floats]) -> Floats:
    return estimates[0]


@attrs.frozen
class Statistic:
    """A function of the cells of one table, or of two, for each of several problems.

    `estimates(cells, problems)` gives a value for each table. The first axis of `cells` runs
    over tp, fp, fn and tn of each table in turn, and the last over the `problems` asked about.
    """

    estimates: Callable[[Floats, Integers], list[Floats]]
    rough: bool = False  # it may be flat, jump or turn, so that its slope is a poor guide
    combine: Callable[[list[Floats]], Floats] = _only

    def __call__(self, cells: Floats, problems: Integers) -> Floats:
        return self.combine(self.estimates(cells, problems))


class Sampling(Protocol):
    """How tables that are not simple counts vary from one sample to the next."""

    @property
    def options(self) -> str:
        """The options that gave rise to it, for messages."""

    def take(self, positions: Integers) -> Sampling:
        """The same for the problems at these positions."""

    def variance(self, slopes: Floats) -> Floats:
        """The variance of a function with these slopes in the cells, a row for each problem."""

    def correlation(self, slopes: Floats) -> Floats:
        """The correlations between the problems, which is the identity if they share no unit."""

    def limits(self, statistic: Statistic, z: Floats) -> Limits:
        """Confidence limits at a normal deviate for each problem."""

    def deviate(self, statistic: Statistic, null: Real) -> Floats:
        """The signed normal deviate at which the limits just reach the null."""

    def gaps(self) -> list[str]:
        """For each problem, the strata in which nobody was verified, or nothing."""

    def clusters(self) -> Floats:
        """The effective numbers of clusters behind the diseased, the healthy and everybody.

        They are infinite where rows are not clustered.
        """
