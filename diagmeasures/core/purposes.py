"""The question that a measure answers, found by trial, so that anybody's measure has its place."""

import numpy as np

from diagmeasures.core import traits
from diagmeasures.core.facts import direction_of
from diagmeasures.core.method import MeasureProtocol
from diagmeasures.core.table import Table, cells_of, unchecked
from diagmeasures.inference.arrays import ignoring_float_errors

CASES = "How many cases does it find?"
HEALTHY = "How many of the healthy does it clear?"
POSITIVE = "What does a positive result mean?"
NEGATIVE = "What does a negative result mean?"
ANYWHERE = "How good is it overall, whatever the prevalence?"
HERE = "How good is it overall, at this prevalence?"
AGREEMENT = "How well does it agree with another test?"
OTHER = "What else does the table show?"
QUESTIONS = (CASES, HEALTHY, POSITIVE, NEGATIVE, ANYWHERE, HERE, AGREEMENT, OTHER)


def _reads_one_result(measure: MeasureProtocol, result: int) -> bool:
    """Whether it is unmoved when that result becomes rarer in both classes alike."""
    tp, fp, fn, tn = cells_of(table := traits.probe())
    if result:
        other: Table = unchecked((tp / 3, fp / 3, fn + 2 * tp / 3, tn + 2 * fp / 3))
    else:
        other = unchecked((tp + 2 * fn / 3, fp + 2 * tn / 3, fn / 3, tn / 3))
    return bool(np.all(traits.same(measure.estimate(table), measure.estimate(other))))


@ignoring_float_errors()
def question_of(measure: MeasureProtocol, is_agreement: bool) -> str:
    try:
        found = traits.traits_of(measure)
    except Exception:  # it is listed all the same
        return OTHER
    if is_agreement:
        return AGREEMENT
    if direction_of(measure) == "neither" or not found.uses_results:
        return OTHER
    if found.uses_sensitivity != found.uses_specificity:
        if found.moves_with_prevalence:
            return OTHER
        return CASES if found.uses_sensitivity else HEALTHY
    for question, result in ((POSITIVE, 1), (NEGATIVE, 0)):
        if _reads_one_result(measure, result):
            return question
    return HERE if found.moves_with_prevalence else ANYWHERE
