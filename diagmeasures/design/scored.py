"""One marker in one group: its cases and controls at each score, and the tables that rules give.

A position is a place among the distinct scores. The rule at a position calls that score and all
higher ones positive, so the position after the last calls nobody so.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Protocol

import attrs
import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import OptionError
from diagmeasures.core.table import Origin, Table, unchecked
from diagmeasures.design import layout
from diagmeasures.design.canonical import in_canonical_order
from diagmeasures.design.design import DISEASED, HEALTHY, SET_ASIDE, Design, Rows, numbered
from diagmeasures.design.sampled import Sampled
from diagmeasures.inference.arrays import Floats, Integers, ignoring_float_errors, sums
from diagmeasures.inference.auc import Sample, average_precision, delong

Counts = tuple[Floats, Floats]  # of cases and of controls, at each distinct score
Choose = Callable[[Floats, Floats], int | None]  # a position from such counts, if there is one

FOLDS, REPEATS = 10, 5
_MOST_SHUFFLED = 5_000_000  # subjects; beyond that, folds need not be of exactly one size
_MOST_WORK = 20_000_000  # rows times rules, under a design


class Scored(Protocol):
    """One marker's scores in one group, whether the counts are simple or from a design."""

    @property
    def how(self) -> str:
        """Return what is resampled, for a methods paragraph."""

    def distinct(self) -> tuple[Floats, Floats, Floats]:
        """Return the distinct scores, rising, and the cases and the controls at each."""

    def average_precision(self) -> float:
        """Return the area under the precision-recall curve."""

    def resamples(self, random: np.random.Generator) -> Iterator[Counts]:
        """Yield bootstrap resamples without end; or none, if there is only one sampling unit."""

    def tables(self, starts: Integers, stops: Integers) -> Table:
        """Return for each pair of positions the table that calls the scores between positive."""

    def cross_validated(self, choose: Choose, random: np.random.Generator) -> Table | None:
        """Return the table of subjects called by rules chosen without their own folds.

        It is None if some fold leaves no rule.
        """


def _split_into_folds(counts: Floats, random: np.random.Generator) -> Floats:
    """Return these counts shared out evenly and at random, with a row for each fold."""
    whole = counts.astype(np.int64)
    if whole.sum() > _MOST_SHUFFLED:
        return random.multinomial(whole, np.full(FOLDS, 1 / FOLDS)).T.astype(float)
    folds = random.permutation(FOLDS)[random.permutation(whole.sum()) % FOLDS]
    slots = folds * len(whole) + np.repeat(np.arange(len(whole)), whole)
    return sums(slots, None, FOLDS * len(whole)).reshape(FOLDS, -1)


@attrs.frozen(eq=False, slots=False)
class SimpleScores:
    """The scores of independent subjects."""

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

    def average_precision(self) -> float:
        return average_precision(self.cases, self.controls, self._below)

    def delong(self) -> tuple[float, float]:
        return delong(self.cases, self.controls, self._below)

    @cached_property
    def _below(self) -> Integers:
        return self.controls.positions(self.cases)

    def resamples(self, random: np.random.Generator) -> Iterator[Counts]:
        _, *counts = self.distinct()
        while True:
            cases, controls = (random.multinomial(int(x.sum()), x / x.sum()) for x in counts)
            yield cases.astype(float), controls.astype(float)

    def tables(self, starts: Integers, stops: Integers) -> Table:
        cases, controls = (np.append(0, np.cumsum(x)) for x in self.distinct()[1:])
        return self._table(cases[stops] - cases[starts], controls[stops] - controls[starts])

    def cross_validated(self, choose: Choose, random: np.random.Generator) -> Table | None:
        _, cases, controls = self.distinct()
        tp = np.zeros(1)
        fp = np.zeros(1)
        for _repeat in range(REPEATS):
            case_folds = _split_into_folds(cases, random)
            control_folds = _split_into_folds(controls, random)
            for held_cases, held_controls in zip(case_folds, control_folds, strict=True):
                position = choose(cases - held_cases, controls - held_controls)
                if position is None:
                    return None
                tp += held_cases[position:].sum()
                fp += held_controls[position:].sum()
        return self._table(tp / REPEATS, fp / REPEATS)

    def _table(self, tp: Floats, fp: Floats) -> Table:
        return unchecked((tp, fp, self.cases.size - tp, self.controls.size - fp))


@attrs.frozen(eq=False, slots=False)
class DesignScores:
    """The scores of a design's rows."""

    design: Design
    scores: Floats
    how = "of the sampling units, within any strata and with any correction repeated"

    def distinct(self) -> tuple[Floats, Floats, Floats]:
        scores, rank = self._ranked()
        rows = self.design.rows
        cases, controls = _counts(rows, rank, rows.corrected_weights(), len(scores))
        if rows.unverifiable().any():
            return scores, np.full_like(cases, np.nan), np.full_like(controls, np.nan)
        return scores, cases, controls

    def average_precision(self) -> float:
        scores, cases, controls = self.distinct()
        return average_precision(Sample.of(scores, cases), Sample.of(scores, controls))

    @cached_property
    def _canonical(self) -> tuple[Design, Integers, int]:
        """Return the design in the order in which it is drawn from, its ranks, and their number."""
        scores, rank = self._ranked()
        design, originals = in_canonical_order(self.design, rank)
        return design, rank[originals], len(scores)

    def resamples(self, random: np.random.Generator) -> Iterator[Counts]:
        """Yield Rao and Wu's resamples: of a stratum's n sampling units, n - 1 are drawn."""
        design, rank, size = self._canonical
        unit, sizes, stratum = design.rows.units()
        stratum, _ = numbered(stratum)
        order = np.argsort(stratum, kind="stable")
        strata = np.split(order, np.flatnonzero(np.diff(stratum[order])) + 1)
        alone = [members for members in strata if sizes[members].sum() <= 1]
        if len(alone) > 1:  # such units are pooled
            strata.append(np.concatenate(alone))
        strata = [members for members in strata if sizes[members].sum() > 1]
        while strata:
            factor = np.ones(len(sizes))
            for members in strata:
                n = int(sizes[members].sum())
                shares = sizes[members] / sizes[members].sum()
                factor[members] = random.multinomial(n - 1, shares) / ((n - 1) * shares)
            yield _counts(design.rows, rank, _reweighted(design.rows, factor[unit]), size)

    def tables(self, starts: Integers, stops: Integers) -> Table:
        if len(starts) * len(self.scores) > _MOST_WORK:
            raise OptionError(
                f"Limits at {len(starts):,} thresholds would take too long with "
                f"{self.design.options}.",
                f"Name those that you need in {messages.option('thresholds')}.",
                option="thresholds",
            )
        scores, rank = self._ranked()
        rank = np.minimum(rank, len(scores) - 1)  # only an unverified row can lie beyond
        results = [
            ((start <= rank) & (rank < stop)).astype(np.int8)
            for start, stop in zip(starts, stops, strict=True)
        ]
        return _tables(self.design, results)

    def cross_validated(self, choose: Choose, random: np.random.Generator) -> Table | None:
        design, rank, size = self._canonical
        rows = design.rows
        unit, sizes, _ = rows.units()
        has_case = sums(unit, rows.weight * (rows.status == DISEASED), len(sizes)) > 0
        positive = np.zeros(len(unit))
        for _repeat in range(REPEATS):
            with_cases = _split_into_folds(sizes * has_case, random)
            without_cases = _split_into_folds(sizes * ~has_case, random)
            for fold in with_cases + without_cases:
                held = (fold / sizes)[unit]
                position = choose(*_counts(rows, rank, _reweighted(rows, 1 - held), size))
                if position is None:
                    return None
                positive += held * (rank >= position) / REPEATS
        # A row that was called both ways is divided between them.
        shares = np.round(np.append(1 - positive, positive), 12)
        both = design.within(np.tile(np.arange(len(unit)), 2))
        amounts = ("subjects", "weight", "square", "cube")
        parts = {name: getattr(both.rows, name) * shares for name in amounts}
        divided = attrs.evolve(both, rows=attrs.evolve(both.rows, **parts))
        return _tables(divided, [np.repeat([0, 1], len(unit))])

    def _ranked(self) -> tuple[Floats, Integers]:
        """Return the distinct verified scores, and the first that each row does not exceed."""
        scores, place = np.unique(self.scores, return_inverse=True)
        verified = sums(place[self.design.rows.status < SET_ASIDE], None, len(scores)) > 0
        return scores[verified], (np.cumsum(verified) - verified)[place]


def _reweighted(rows: Rows, factor: Floats) -> Floats:
    """Return corrected weights. A stratum that would lose all its verified rows stays as it was."""
    drawn = attrs.evolve(rows, weight=rows.weight * factor)
    lost = np.isin(drawn.verification_stratum, drawn.verification_stratum[drawn.unverifiable()])
    return attrs.evolve(drawn, weight=np.where(lost, rows.weight, drawn.weight)).corrected_weights()


def _counts(rows: Rows, rank: Integers, weights: Floats, size: int) -> Counts:
    """Return the weight of the cases, and of the controls, at each of the distinct scores."""
    cases, controls = (
        sums(rank, weights * (rows.status == x), size)[:size] for x in (DISEASED, HEALTHY)
    )
    return cases, controls


@ignoring_float_errors()
def _tables(design: Design, results: list[Integers]) -> Table:
    layouts = [layout.of_results(design, [result], [False], "exclude") for result in results]
    sampled = Sampled.of(design, layouts)
    return unchecked(sampled.cells(), origin=Origin(sampled))
