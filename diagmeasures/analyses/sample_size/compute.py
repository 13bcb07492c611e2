"""`sample_size`: the subjects needed for an interval's width, or for power."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from diagmeasures.analyses.sample_size import area, search
from diagmeasures.analyses.sample_size.claims import Recruitment, Requirement, Scenario
from diagmeasures.analyses.sample_size.declaration import SAMPLE_SIZE
from diagmeasures.analyses.sample_size.one_test import ExpectedRates, OneTest
from diagmeasures.analyses.sample_size.result import SampleSize
from diagmeasures.analyses.sample_size.two_tests import TwoTests
from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError, blaming, listing
from diagmeasures.core.lookup import DEFAULT, OneMeasure
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.traits import traits_of
from diagmeasures.declarations.reference import documented
from diagmeasures.estimation import choosing
from diagmeasures.estimation.choosing import Nulls
from diagmeasures.inference.arrays import ignoring_float_errors


@documented(SAMPLE_SIZE)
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
    """Find the subjects needed for an interval of a given half-width, or for a test's power.

    A rate on which no measure depends may be left out.

    Examples
    --------
    >>> sample_size("recall", sensitivity=0.8, prevalence=0.1, half_width=0.07, method="wald").n
    1255
    """
    is_paired = margin is not None or any(np.asarray(x).ndim for x in (sensitivity, specificity))
    for_power = alternative != "two-sided" or any(x is not None for x in (null, margin, power))
    if half_width is None and (is_paired or auc is not None):  # these have a natural null
        for_power = True
    if for_power == (half_width is not None):
        raise OptionError(
            "A study is planned for the width of an interval, or else for the power of a test.",
            f"Give either {messages.option('half_width')}, or {messages.option('null')} and "
            f"{messages.option('power')}.",
            option="half_width",
        )
    requirement = Requirement.of(level, alternative, power, for_power)
    seed = validate.whole("seed", seed, 0)
    recruitment = Recruitment.of(prevalence, design, case_share)
    target = half_width
    if for_power:
        target = margin if is_paired else null
    chosen = [] if choosing.is_area(measure) else _measures(measure)

    scenario: Scenario
    with ignoring_float_errors(), blaming(" or ".join(x.name for x in chosen) or area.NAME):
        if not chosen:
            _refuse(
                "an AUC",
                sensitivity=sensitivity,
                specificity=specificity,
                margin=margin,
                correlation=correlation,
            )
            scenario = _marker(auc, target, method, recruitment, requirement)
        elif is_paired:
            _refuse("a comparison of two tests", auc=auc, null=null)
            sensitivities = _pair("sensitivity", sensitivity)
            specificities = _pair("specificity", specificity)
            first = ExpectedRates.of(chosen, sensitivities[0], specificities[0], recruitment)
            second = ExpectedRates.of(chosen, sensitivities[1], specificities[1], recruitment)
            correlation = validate.within_bounds(
                "correlation", correlation or 0, "two tests", (-1, 1)
            )
            targets = _for_each_measure("margin" if for_power else "half_width", target, chosen)
            scenario = TwoTests.of(
                chosen, targets, (first, second), correlation, requirement, method
            )
        else:
            _refuse("one test", auc=auc, correlation=correlation)
            chosen = _with_method(chosen, method)
            if for_power:
                targets = choosing.nulls(null, chosen)
            else:
                targets = _for_each_measure("half_width", half_width, chosen)
            expected = ExpectedRates.of(chosen, sensitivity, specificity, recruitment)
            scenario = OneTest.of(chosen, targets, expected, requirement)
        n, successes, search_note = search.find_size(scenario, recruitment, requirement, seed)
        notes = [search_note, _case_mix_note(chosen, recruitment)]

    if margin is not None and alternative != "two-sided":
        notes.append(_one_sided_margin_note(requirement))
    if method is not None and len(chosen) > 1:
        for measure, claim in zip(chosen, scenario.claims, strict=True):
            if claim.method != method:
                notes.append(f"For {measure.name}, the method is {claim.method}.")
    note = " ".join(filter(None, notes))
    return SampleSize(chosen, scenario, recruitment, requirement, n, successes, note, seed)


def _marker(
    auc: float | None,
    target: Nulls,
    method: str | None,
    recruitment: Recruitment,
    requirement: Requirement,
) -> area.Marker:
    if auc is None:
        raise OptionError(
            "The size depends on the area under the ROC curve.",
            f"Give the {messages.option('auc')} that you expect.",
            option="auc",
        )
    if isinstance(target, Mapping):
        option = "half_width" if requirement.for_width else "null"
        raise OptionError(
            f"For an AUC, {messages.option(option)} must be one number.", option=option
        )
    return area.Marker.of(auc, target, method, recruitment, requirement)


def _one_sided_margin_note(requirement: Requirement) -> str:
    level = float(f"{requirement.interval_level:g}")
    return (
        f"{messages.analysis('compare_tests')} takes its verdict from a two-sided interval, so "
        f"this power holds if you give it {messages.option('level', level)}."
    )


def _case_mix_note(chosen: list[BaseMeasure], recruitment: Recruitment) -> str:
    """Return a caution if a case-control study's share of cases stands in for a prevalence."""
    dependent = [measure.name for measure in chosen if traits_of(measure).moves_with_prevalence]
    if not dependent or recruitment.design != "case-control" or recruitment.case_share is not None:
        return ""
    return messages.Note(
        f"The share of cases was taken as the prevalence, which changes {listing(dependent)}.",
        f"For another population, give its {messages.option('prevalence')}, and the share of "
        f"cases in {messages.option('case_share')}.",
        option="case_share",
    )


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
            f"{messages.analysis('sample_size')} does not support "
            f"{messages.option('method', 'bootstrap')}, which needs real counts.",
            "Leave it out.",
            option="method",
        )
    return chosen


def _refuse(planned: str, **options: object) -> None:
    """Refuse any of these options that was given, since this kind of study does not use it."""
    for option, value in options.items():
        if value is not None:
            raise OptionError(
                f"{messages.option(option)} plays no part in planning for {planned}.",
                "Leave it out.",
                option=option,
            )


def _pair(option: str, value: float | Sequence[float] | None) -> list[float | None]:
    """Return the first test's rate and the second's. A single rate serves both."""
    rates = np.ravel(np.array(value, dtype=object)).tolist()
    if len(rates) not in (1, 2):
        raise OptionError(
            f"{messages.option(option)} must be one rate, or the first test's and the second's.",
            option=option,
        )
    return [rates[0], rates[-1]]


def _for_each_measure(option: str, value: Nulls, chosen: list[BaseMeasure]) -> list[float | None]:
    """Return the option's value for each measure. A single number serves them all."""
    if not isinstance(value, Mapping):
        return [value] * len(chosen)
    values = choosing.by_measure(option, value, chosen)
    if option == "half_width" and None in values:
        raise OptionError(
            f"{messages.option(option)} has nothing for {chosen[values.index(None)].name}.",
            "Add it.",
            option=option,
        )
    return values
