"""The covariance, under a study's design, of sums over its rows: a likelihood's scores, say."""

import numpy as np

from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.study.design import Design
from diagmeasures.study.layout import Layout
from diagmeasures.study.linearisation import Linearisation


def covariance_of(
    design: Design, used: Integers, kind: Integers, scores: Floats
) -> tuple[Floats, float]:
    """Of the weighted sums of the columns of `scores`, which has a row for each `kind` of row.

    Without strata those sums must be zero. Also gives the degrees of freedom.
    """
    kinds, one_part = len(scores), np.zeros(len(scores), dtype=np.intp)
    layout = Layout(used, kind, one_part, one_part, one_part, scores, np.zeros(kinds), [[]])
    linearisation = Linearisation.of(design, layout)
    members = np.tile(np.arange(kinds), (scores.shape[1], 1))
    units = float(linearisation.count(members[:1])[0])
    covariance = linearisation.covariance(scores.T, members)
    if design.strata_sizes is None:
        return covariance * units / max(units - 1, 1), units - 1
    return covariance, units - np.count_nonzero(design.strata_sizes > 1)
