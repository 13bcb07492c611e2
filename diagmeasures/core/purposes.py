"""The question that a measure answers, found by trial, so that anybody's measure has its place."""

import numpy as np

from diagmeasures.core import traits
from diagmeasures.core.facts import direction_of
from diagmeasures.core.method import MeasureProtocol
from diagmeasures.core.table import cells_of, unchecked
from diagmeasures.inference.arrays import ignoring_float_errors

_CASES = "How many cases does it find?"
_HEALTHY = "How many of the healthy does it clear?"
_POSITIVE_RESULT = "What does a positive result mean?"
_NEGATIVE_RESULT = "What does a negative result mean?"
_AT_ANY_PREVALENCE = "How good is it overall, whatever the prevalence?"
_AT_THIS_PREVALENCE = "How good is it overall, at this prevalence?"
_AGREEMENT = "How well does it agree with another test?"
OTHER = "What else does the table show?"
QUESTIONS = (
    _CASES,
    _HEALTHY,
    _POSITIVE_RESULT,
    _NEGATIVE_RESULT,
    _AT_ANY_PREVALENCE,
    _AT_THIS_PREVALENCE,
    _AGREEMENT,
    OTHER,
)


def _reads_one_result(measure: MeasureProtocol, *, positive: bool) -> bool:
    """Return whether the measure is unmoved when a result becomes rarer in both classes alike."""
    table = traits.probe()
    tp, fp, fn, tn = cells_of(table)
    if positive:
        thinned = unchecked((tp / 3, fp / 3, fn + 2 * tp / 3, tn + 2 * fp / 3))
    else:
        thinned = unchecked((tp + 2 * fn / 3, fp + 2 * tn / 3, fn / 3, tn / 3))
    return bool(np.all(traits.same(measure.estimate(table), measure.estimate(thinned))))


@ignoring_float_errors()
def question_of(measure: MeasureProtocol, is_agreement: bool) -> str:
    """Return the one of `QUESTIONS` that the measure answers."""
    try:
        its_traits = traits.traits_of(measure)
    except Exception:  # it is listed all the same
        return OTHER
    if is_agreement:
        return _AGREEMENT
    if direction_of(measure) == "neither" or not its_traits.uses_results:
        return OTHER
    if its_traits.uses_sensitivity != its_traits.uses_specificity:
        if its_traits.moves_with_prevalence:
            return OTHER
        return _CASES if its_traits.uses_sensitivity else _HEALTHY
    if _reads_one_result(measure, positive=True):
        return _POSITIVE_RESULT
    if _reads_one_result(measure, positive=False):
        return _NEGATIVE_RESULT
    return _AT_THIS_PREVALENCE if its_traits.moves_with_prevalence else _AT_ANY_PREVALENCE
