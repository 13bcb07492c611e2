"""A marker's cases and controls at each score: as observed, and in bootstrap resamples."""

from collections.abc import Iterator
from typing import Protocol

import attrs
import numpy as np

from diagmeasures.inference.arrays import Floats, Integers, sums
from diagmeasures.inference.auc import Sample
from diagmeasures.study.design import DISEASED, HEALTHY, UNVERIFIED, Rows

Counts = tuple[Floats, Floats]  # of cases and of controls, at each distinct score


class Resampler(Protocol):
    @property
    def how(self) -> str:
        """For a methods paragraph."""

    def distinct(self) -> tuple[Floats, Floats, Floats]:
        """The distinct scores, rising, and the cases and the controls at each."""

    def resamples(self, random: np.random.Generator) -> Iterator[Counts]:
        """Without end."""


@attrs.frozen(eq=False)
class ByClass:
    cases: Sample
    controls: Sample
    how = "within each class"

    def distinct(self) -> tuple[Floats, Floats, Floats]:
        scores = np.union1d(self.cases.scores, self.controls.scores)
        cases, controls = (
            sums(scores.searchsorted(x.scores), x.counts, len(scores))
            for x in (self.cases, self.controls)
        )
        return scores, cases, controls

    def resamples(self, random: np.random.Generator) -> Iterator[Counts]:
        _, *counts = self.distinct()
        while True:
            cases, controls = (random.multinomial(int(x.sum()), x / x.sum()) for x in counts)
            yield cases.astype(float), controls.astype(float)


@attrs.frozen(eq=False)
class ByUnit:
    """Rao and Wu's bootstrap: of a stratum's n sampling units, n - 1 are drawn."""

    rows: Rows
    scores: Floats
    how = "of the sampling units, within any strata and with any correction repeated"

    def distinct(self) -> tuple[Floats, Floats, Floats]:
        scores, rank = self._ranked()
        cases, controls = self._counts(rank, self.rows.corrected(), len(scores))
        unknown = np.nan if self.rows.unverifiable().any() else 1
        return scores, cases * unknown, controls * unknown

    def resamples(self, random: np.random.Generator) -> Iterator[Counts]:
        scores, rank = self._ranked()
        unit, sizes, stratum = self.rows.units()
        order = np.argsort(stratum, kind="stable")
        strata = np.split(order, np.flatnonzero(np.diff(stratum[order])) + 1)
        strata = [members for members in strata if sizes[members].sum() > 1]
        while True:
            factor = np.ones(len(sizes))
            for members in strata:
                n, shares = int(sizes[members].sum()), sizes[members] / sizes[members].sum()
                factor[members] = random.multinomial(n - 1, shares) / ((n - 1) * shares)
            drawn = attrs.evolve(self.rows, weight=self.rows.weight * factor[unit])
            # A stratum of verification that lost all its verified rows keeps them as they were.
            lost = np.isin(drawn.alike, drawn.alike[drawn.unverifiable()])
            drawn = attrs.evolve(drawn, weight=np.where(lost, self.rows.weight, drawn.weight))
            yield self._counts(rank, drawn.corrected(), len(scores))

    def _ranked(self) -> tuple[Floats, Integers]:
        scores = np.unique(self.scores[self.rows.status != UNVERIFIED])
        return scores, scores.searchsorted(self.scores)

    def _counts(self, rank: Integers, weights: Floats, size: int) -> Counts:
        cases, controls = (
            sums(rank, weights * (self.rows.status == x), size)[:size] for x in (DISEASED, HEALTHY)
        )
        return cases, controls
