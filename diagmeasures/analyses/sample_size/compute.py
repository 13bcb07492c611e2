"""`sample_size`: the subjects needed for an interval's width, or for power."""

from functools import partial

import numpy as np

from diagmeasures.analyses.sample_size import aims
from diagmeasures.analyses.sample_size.aims import Aim, Expectation, IsMet
from diagmeasures.analyses.sample_size.result import Planned, SampleSize
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError, blaming
from diagmeasures.core.facts import full_name
from diagmeasures.core.lookup import DEFAULT, OneMeasure
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.traits import traits_of
from diagmeasures.measuring import notes

LARGEST = 10**10
_SHORTFALL = 0.05


def sample_size(
    measure: OneMeasure,
    *,
    prevalence: float,
    sensitivity: float | None = None,
    specificity: float | None = None,
    half_width: float | None = None,
    null: float | None = None,
    power: float | None = None,
    alternative: str = "two-sided",
    level: float = 0.95,
    method: str | None = None,
    design: str = "cohort",
    seed: int = 0,
) -> SampleSize:
    """The subjects needed for an interval of a given half-width, or for power against a null.

    Parameters
    ----------
    prevalence, sensitivity, specificity
        What you expect. A rate on which the measure does not depend may be left out. In a
        case-control design, ``prevalence`` is the share of cases that you will recruit.
    half_width
        Half the distance between the limits, on the measure's own scale.
    null, power, alternative
        The value to reject (by default that of no association), and the chance of rejecting it
        (by default 0.8) with a test at one minus ``level``.
    seed
        For the simulation that checks the answer.

    Examples
    --------
    >>> sample_size("recall", sensitivity=0.8, prevalence=0.1, half_width=0.07, method="wald").n
    1255
    """
    chosen = DEFAULT.one(measure)
    chosen = chosen if method is None else chosen.using(method)
    level, seed = validate.fraction("level", level), validate.whole("seed", seed, 0)
    validate.choice("alternative", alternative, validate.ALTERNATIVES)
    for_power = null is not None or power is not None or alternative != "two-sided"
    if for_power == (half_width is not None):
        raise OptionError("Give either half_width, for an interval; or null and power, for a test.")
    if chosen.method == "bootstrap":
        raise OptionError(
            "sample_size does not support method='bootstrap', which needs real counts. Leave it "
            "out."
        )
    with np.errstate(all="ignore"), blaming(chosen.name):
        study = Expectation(
            chosen,
            _rate("sensitivity", sensitivity, chosen, traits_of(chosen).uses_sensitivity),
            _rate("specificity", specificity, chosen, traits_of(chosen).uses_specificity),
            validate.fraction("prevalence", prevalence),
            validate.choice("design", design, validate.DESIGNS),
        )
        if notes.is_fixed(chosen, study.expected(1.0)):
            raise notes.not_estimated(chosen, "planned for")
        value = study.value
        if half_width is None:
            aim, is_met = aims.for_power(study, null, power, alternative, level)
        else:
            aim, is_met = aims.for_width(study, half_width, level)
        n, achieved, note = _checked(study, aim, _smallest(is_met), seed)
    plan = study.plan(n)
    planned = Planned(
        measure=full_name(chosen),
        n=plan.n,
        diseased=plan.diseased,
        healthy=plan.healthy,
        value=value,
        half_width=aim.half_width,
        null=aim.null,
        power=aim.power,
        alternative=aim.alternative,
        achieved=achieved,
        sensitivity=np.nan if sensitivity is None else sensitivity,
        specificity=np.nan if specificity is None else specificity,
        prevalence=study.prevalence,
        level=level,
        design=design,
        method=study.method,
        note=note,
    )
    return SampleSize(chosen, planned, seed, partial(_curve, study, aim, n, seed))


def _curve(study: Expectation, aim: Aim, n: int, seed: int) -> tuple[list[int], list[float]]:
    sizes = np.unique(np.ceil(n * np.append(np.geomspace(0.3, 3, 11), 1)).astype(int))
    return [study.plan(x).n for x in sizes], [study.share_succeeding(x, aim, seed) for x in sizes]


def _checked(study: Expectation, aim: Aim, n: int, seed: int) -> tuple[int, float, str]:
    """With few cases, or a rate near 100%, the approximation can promise too much power."""
    achieved, power = study.share_succeeding(n, aim, seed), aim.power
    if not achieved < power - _SHORTFALL:
        return n, achieved, ""
    note = (
        f"The normal approximation gives {study.plan(n).n:,}, at which simulated power falls short."
    )
    size = n
    while study.method != "wald" and size < 50 * n:  # Wald is asked for as the textbook formula
        size = int(np.ceil(size * 1.03))
        if (reached := study.share_succeeding(size, aim, seed)) >= power:
            return size, reached, f"{note} The size was raised until it did not."
    return n, achieved, f"{note} Plan for more."


def _rate(name: str, value: float | None, measure: BaseMeasure, needed: bool) -> float:
    if value is None and needed:
        raise OptionError(f"{measure.name} depends on {name}. Give the {name} that you expect.")
    return 0.5 if value is None else validate.fraction(name, value, ends=True)


def _smallest(is_met: IsMet) -> int:
    """The size from which on the aim is met, narrowed down from a coarse grid."""
    sizes = np.unique(np.ceil(np.geomspace(2, LARGEST, 60)))
    while True:
        failing = np.flatnonzero(~is_met(sizes))
        if not len(failing):
            return int(sizes[0])
        if failing[-1] == len(sizes) - 1:
            raise OptionError(
                f"Even {LARGEST:,} subjects would not do. Ask for a wider interval or a farther "
                "null."
            )
        low, high = sizes[failing[-1] : failing[-1] + 2]
        if high - low == 1:
            return int(high)
        sizes = np.unique(np.ceil(np.linspace(low, high, 17)))
