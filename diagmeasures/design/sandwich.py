"""The covariance, under a study's design, of sums over its rows: a likelihood's scores, say."""

import numpy as np

from diagmeasures.design.design import Design
from diagmeasures.design.linearisation import Linearisation
from diagmeasures.inference.arrays import Floats, Integers


def covariance_of(
    design: Design, used: Integers, kind: Integers, scores: Floats
) -> tuple[Floats, float]:
    """Return the covariance of the weighted sums of the scores, and its degrees of freedom.

    `scores` has a row for each `kind` of row, and a column for each sum. Without strata those
    sums must be zero.
    """
    linearisation = Linearisation.of(design, used, kind, len(scores))
    members = np.tile(np.arange(len(scores)), (scores.shape[1], 1))
    everybody = linearisation.spread(np.ones((1, len(scores))), members[:1])
    units = float(linearisation.count(everybody)[0])
    covariance = linearisation.covariance(linearisation.spread(scores.T, members))
    if design.strata_sizes is None:
        return covariance * units / max(units - 1, 1), units - 1
    return covariance, units - np.count_nonzero(design.strata_sizes > 1)
