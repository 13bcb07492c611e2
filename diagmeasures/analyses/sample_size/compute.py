"""`sample_size`: the subjects needed for an interval's width, or for power."""

from collections.abc import Mapping, Sequence

import numpy as np

from diagmeasures.analyses.sample_size import area, search
from diagmeasures.analyses.sample_size.claims import Demand, Recruitment, Scenario
from diagmeasures.analyses.sample_size.one_test import Expectation, OneTest
from diagmeasures.analyses.sample_size.result import SampleSize
from diagmeasures.analyses.sample_size.two_tests import TwoTests
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError, blaming, listing
from diagmeasures.core.lookup import DEFAULT, OneMeasure
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.traits import traits_of
from diagmeasures.estimation import choosing
from diagmeasures.estimation.choosing import Nulls
from diagmeasures.inference.arrays import ignoring_float_errors


def sample_size(
    measure: OneMeasure | Sequence[OneMeasure],
    *,
    prevalence: float,
    sensitivity: float | Sequence[float] | None = None,
    specificity: float | Sequence[float] | None = None,
    auc: float | None = None,
    correlation: float | None = None,
    half_width: Nulls = None,
    null: Nulls = None,
    margin: Nulls = None,
    power: float | None = None,
    alternative: str = "two-sided",
    level: float = 0.95,
    method: str | None = None,
    design: str = "cohort",
    case_share: float | None = None,
    seed: int = 0,
) -> SampleSize:
    """The subjects needed for an interval of a given half-width, or for power against a null.

    Parameters
    ----------
    measure
        One measure; a list of measures whose claims must all hold; or ``"auc"``, for a marker.
    prevalence, sensitivity, specificity, auc
        What you expect. A rate on which no measure depends may be left out, and a pair of rates
        plans a comparison of two tests.
    design, case_share
        With ``design="case-control"``, ``case_share`` is the share of cases that you will recruit,
        and measures such as the predictive values are for a population of this ``prevalence``.
        Without it, cases are recruited at that prevalence.
    correlation
        Between two tests' results within each class; by default 0.
    half_width
        Half the distance between the limits, on the measure's own scale; or a dict by measure.
    null, power, alternative
        The value to reject (by default that of no association) or a dict by measure, and the
        chance of rejecting them all (by default 0.8) with tests at one minus ``level``.
    margin
        Plan to show that the first of two tests is non-inferior, as in `compare_tests`.
    seed
        For the simulation that checks the answer.

    Examples
    --------
    >>> sample_size("recall", sensitivity=0.8, prevalence=0.1, half_width=0.07, method="wald").n
    1255
    """
    paired = margin is not None or any(np.asarray(x).ndim for x in (sensitivity, specificity))
    for_power = alternative != "two-sided" or any(x is not None for x in (null, margin, power))
    if half_width is None and (paired or auc is not None):  # these have a natural null
        for_power = True
    if for_power == (half_width is not None):
        raise OptionError("Give either half_width, for an interval; or null and power, for a test.")
    demand, seed = Demand.of(level, alternative, power, for_power), validate.whole("seed", seed, 0)
    recruitment = Recruitment.of(prevalence, design, case_share)
    aim = half_width if demand.for_width else margin if paired else null
    chosen = [] if choosing.is_area(measure) else _measures(measure)
    scenario: Scenario
    with ignoring_float_errors(), blaming(" or ".join(m.name for m in chosen) or area.NAME):
        if not chosen:
            _refuse(
                "an AUC",
                sensitivity=sensitivity,
                specificity=specificity,
                margin=margin,
                correlation=correlation,
            )
            if auc is None or isinstance(aim, Mapping):
                raise OptionError(
                    "Give the auc that you expect, and any null or half_width as one number."
                )
            scenario = area.Marker.of(auc, aim, method, recruitment, demand)
        elif paired:
            _refuse("a comparison of two tests", auc=auc, null=null)
            first, second = (
                Expectation.of(chosen, *rates, recruitment)
                for rates in zip(
                    _pair("sensitivity", sensitivity),
                    _pair("specificity", specificity),
                    strict=True,
                )
            )
            link = validate.within_bounds("correlation", correlation or 0, "two tests", (-1, 1))
            aims = _each("half_width" if demand.for_width else "margin", aim, chosen)
            scenario = TwoTests.of(chosen, aims, (first, second), link, demand, method)
        else:
            _refuse("one test", auc=auc, correlation=correlation)
            chosen = _with_method(chosen, method)
            aims = (
                _each("half_width", aim, chosen)
                if demand.for_width
                else choosing.nulls(aim, chosen)
            )
            expected = Expectation.of(chosen, sensitivity, specificity, recruitment)
            scenario = OneTest.of(chosen, aims, expected, demand)
        n, successes, note = search.settle(scenario, recruitment, demand, seed)
        remarks = [note, *_of_case_mix(chosen, recruitment)]
    if margin is not None and alternative != "two-sided":
        remarks.append(
            "compare_tests takes its verdict from a two-sided interval, so this power holds if "
            f"you give it level={demand.interval_level:g}."
        )
    for measure, claim in zip(chosen, scenario.claims, strict=False):
        if method is not None and len(chosen) > 1 and claim.method != method:
            remarks.append(f"For {measure.name}, the method is {claim.method}.")
    note = " ".join(filter(None, remarks))
    return SampleSize(chosen, scenario, recruitment, demand, n, successes, note, seed)


def _of_case_mix(chosen: list[BaseMeasure], recruitment: Recruitment) -> list[str]:
    """Return a caution if a case-control study's share of cases stands in for a prevalence."""
    dependent = [measure.name for measure in chosen if traits_of(measure).moves_with_prevalence]
    if not dependent or recruitment.design != "case-control" or recruitment.case_share is not None:
        return []
    return [
        f"The share of cases was taken as the prevalence, which changes {listing(dependent)}. For "
        "another population, give its prevalence, and the share of cases in case_share "
        "(--case-share)."
    ]


def _measures(measure: OneMeasure | Sequence[OneMeasure]) -> list[BaseMeasure]:
    if isinstance(measure, Sequence) and not isinstance(measure, str):
        return DEFAULT.select(measure)
    return [DEFAULT.one(measure)]


def _with_method(chosen: list[BaseMeasure], method: str | None) -> list[BaseMeasure]:
    if len(chosen) > 1:
        chosen = choosing.with_methods(chosen, method)
    elif method is not None:
        chosen = [chosen[0].using(method)]
    if any(measure.method == "bootstrap" for measure in chosen):
        raise OptionError(
            "sample_size does not support method='bootstrap', which needs real counts. Leave it "
            "out."
        )
    return chosen


def _refuse(planned: str, **given: object) -> None:
    for name, value in given.items():
        if value is not None:
            raise OptionError(f"{name} plays no part in planning for {planned}. Leave it out.")


def _pair(name: str, rates: float | Sequence[float] | None) -> list[float | None]:
    """One rate serves both tests."""
    found = np.ravel(np.array(rates, dtype=object)).tolist()
    if len(found) not in (1, 2):
        raise OptionError(f"{name} must be one rate, or the first test's and the second's.")
    return [found[0], found[-1]]


def _each(option: str, given: Nulls, chosen: list[BaseMeasure]) -> list[float | None]:
    """One number serves every measure."""
    if not isinstance(given, Mapping):
        return [given] * len(chosen)
    found = choosing.by_measure(option, given, chosen)
    if option == "half_width" and None in found:
        raise OptionError(f"half_width has nothing for {chosen[found.index(None)].name}. Add it.")
    return found
