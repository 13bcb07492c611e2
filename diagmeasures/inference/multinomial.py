"""Simple counts of independent subjects, with what the score interval asks of any sample."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.inference.arrays import Floats, matrix_times
from diagmeasures.inference.poisson import Counts
from diagmeasures.inference.rao_scott import Correction
from diagmeasures.inference.score import ScoreProblems, Statistic


@attrs.frozen(eq=False)
class Multinomial:
    """The counts of several separate problems, and the cells of the tables that they add to."""

    counts: Floats  # (problems, kinds of subject)
    cell_map: Floats  # (kinds of subject, cells of the tables)

    @classmethod
    def of_cells(cls, cells: Floats) -> Multinomial:
        """Return the sample whose counts are the tables' own cells."""
        return cls(cells, np.eye(cells.shape[1]))

    def score_problems(self, statistic: Statistic) -> ScoreProblems:
        cell_map = np.broadcast_to(self.cell_map, (len(self.counts), *self.cell_map.shape))
        return ScoreProblems(Counts.all_verified(self.counts), cell_map, statistic)

    def correction(self, statistic: Statistic) -> Correction:
        return Correction.none(len(self.counts))

    def variance(self, slopes: Floats) -> Floats:
        variance: Floats = (matrix_times(self.cell_map, slopes) ** 2 * self.counts).sum(axis=1)
        return variance
