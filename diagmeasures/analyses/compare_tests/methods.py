"""The methods by which one measure is compared between two tests, and the choice among them."""

from collections.abc import Callable
from functools import partial
from inspect import signature

import attrs
import numpy as np

from diagmeasures.analyses.compare_tests import delta
from diagmeasures.core.errors import OptionError
from diagmeasures.core.general import PROPIMP, RAO_SCOTT
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.method import Interval, TestResult
from diagmeasures.core.table import has_given_prevalence
from diagmeasures.core.traits import traits_of
from diagmeasures.design.study import Joint
from diagmeasures.estimation import monotone_equivalents
from diagmeasures.estimation.contrast import Contrast, Question
from diagmeasures.estimation.margins import Margin
from diagmeasures.estimation.monotone_equivalents import MonotoneEquivalent
from diagmeasures.estimation.sampled_contrast import SCORE, WALD, Pairs, by_score, by_wald
from diagmeasures.inference.arrays import Floats, Limits
from diagmeasures.inference.normal import tail
from diagmeasures.inference.roots import invert

DELTA = "delta"
GENERAL = (SCORE, RAO_SCOTT.name, PROPIMP.name, WALD, DELTA)  # which every measure has


def offered(measure: BaseMeasure) -> list[str]:
    return list(dict.fromkeys([*measure.paired_methods, *GENERAL]))


def compare(
    measure: BaseMeasure, asked: str | None, question: Question, joint: Joint
) -> list[Contrast]:
    """Return a contrast for each group, by the method asked for or else the measure's default."""
    own_methods = _own_methods(measure, joint)
    if asked is not None and asked not in (*own_methods, *GENERAL):
        clash = joint.sampling.options if joint.sampling else "prevalence"
        raise OptionError(
            f"method={asked!r} for {measure.name} cannot be combined with {clash}. Leave it out."
        )
    prevalence = joint.first.origin.target
    lead = None
    if not own_methods:
        lead = monotone_equivalents.lead(
            measure, None if prevalence is None else float(prevalence.flat[0])
        )
    gaps = measure.estimate(joint.first) - measure.estimate(joint.second)
    follows = np.zeros(len(gaps), dtype=bool)
    if lead is not None:
        follows = lead.holds(joint.first) & lead.holds(joint.second)
    contrasts = [Contrast()] * len(gaps)
    for does_follow in np.unique(follows[~np.isnan(gaps)]):
        rows = np.flatnonzero((follows == does_follow) & ~np.isnan(gaps))
        own = _by_method(measure, asked, question, joint.take(rows), lead if does_follow else None)
        for row, contrast in zip(rows, own, strict=True):
            contrasts[row] = contrast
    return contrasts


def _own_methods(measure: BaseMeasure, joint: Joint) -> list[str]:
    """They take simple counts, which a design or a given prevalence may have replaced."""
    is_at_prevalence = (
        has_given_prevalence(joint.first) and traits_of(measure).moves_with_prevalence
    )
    return [] if is_at_prevalence or joint.sampling else list(measure.paired_methods)


def _by_method(
    measure: BaseMeasure,
    asked: str | None,
    question: Question,
    joint: Joint,
    lead: MonotoneEquivalent | None,
) -> list[Contrast]:
    pairs = Pairs(joint.sample, joint.first, joint.second)
    own_methods = _own_methods(measure, joint)
    if own_methods and (asked is None or asked in own_methods):
        return _by_own_method(measure, asked or own_methods[0], question, joint)
    if asked == WALD or (asked == DELTA and joint.sampling):
        return by_wald(measure, pairs, question)
    if asked == DELTA:
        at_deviates = partial(delta.compare, measure, joint, lead)
        return _with_margin(at_deviates, measure, question, joint)

    contrasts = by_score(measure, pairs, question, lead)
    if asked == PROPIMP.name:
        note = f"In a comparison of tests, propimp gives the {contrasts[0].method} interval."
        return [attrs.evolve(row, notes=(*row.notes, note)) for row in contrasts]
    if asked is None and lead is not None and (classical := _own_methods(lead.leader, joint)):
        tests = _classical(lead.leader, classical[0], question.alternative, joint, question.z)
        return [
            _with_test(row, test, lead.sign) for row, test in zip(contrasts, tests, strict=True)
        ]
    return contrasts


def _by_own_method(
    measure: BaseMeasure, method: str, question: Question, joint: Joint
) -> list[Contrast]:
    """Return the method's test, and its limits if it has any. The rest is by the score method."""
    at_deviates = partial(_classical, measure, method, question.alternative, joint)
    on_difference = question.margin is not None and not question.margin.on_ratio
    own_question = question if on_difference else attrs.evolve(question, margin=None)
    classical = _with_margin(at_deviates, measure, own_question, joint)
    if not question.in_full and not any(np.isnan(row.lower) for row in classical):
        return classical

    pairs = Pairs(joint.sample, joint.first, joint.second)
    contrasts = []
    for row, own in zip(by_score(measure, pairs, question, None), classical, strict=True):
        if not np.isnan(own.lower):
            row = attrs.evolve(row, lower=own.lower, upper=own.upper, description=own.description)
            row = attrs.evolve(row, z_boundary=own.z_boundary) if on_difference else row
        contrasts.append(_with_test(row, own, 1))
    return contrasts


def _with_test(row: Contrast, classical: Contrast, sign: int) -> Contrast:
    return attrs.evolve(
        row.tested_as(classical, sign),
        method=classical.method,
        test_description=classical.test_description,
        description=f"{classical.test_description}, with limits by {row.description}",
    )


def _classical(
    measure: BaseMeasure, method: str, alternative: str, joint: Joint, z: Floats | float
) -> list[Contrast]:
    """Return what one of a measure's paired methods gives for each group, at its deviate z."""
    function: Callable[..., tuple[Interval | None, TestResult]] = measure.paired_methods[method]
    is_one_sided = alternative != "two-sided" and "alternative" in signature(function).parameters
    signs = np.sign(measure.estimate(joint.first) - measure.estimate(joint.second))
    levels = np.broadcast_to(np.clip(1 - 2 * tail(z), 1e-15, 1 - 1e-15), signs.shape).tolist()
    contrasts = []
    for counts, sign, level in zip(joint.subjects, signs, levels, strict=True):
        compare = partial(function, counts[:4], counts[4:], level)
        interval, test = compare()
        tails = None
        if is_one_sided:
            less, greater = (float(compare(alternative=x)[1].p_value) for x in ("less", "greater"))
            tails = less, greater
        lower, upper = (np.nan, np.nan) if interval is None else map(float, interval)
        contrasts.append(
            Contrast(
                lower=lower,
                upper=upper,
                z=float(sign * np.sqrt(test.statistic)),
                p_value=float(test.p_value),
                tails=tails,
                method=method,
                description="" if interval is None else interval.method,
                test_description=test.method,
            )
        )
    return contrasts


def _with_margin(
    at_deviates: Callable[[Floats], list[Contrast]],
    measure: BaseMeasure,
    question: Question,
    joint: Joint,
) -> list[Contrast]:
    """Return the contrasts at the question's level, and the deviate that reaches any margin."""
    size = len(joint.subjects)
    contrasts = at_deviates(np.full(size, question.z))
    margin: Margin | None = question.margin
    if margin is None:
        return contrasts

    def limits(z: Floats) -> Limits:
        rows = at_deviates(np.nan_to_num(z))
        lower, upper = np.array([row.limits(margin.on_ratio) for row in rows]).T
        return lower, upper

    first, second = measure.estimate(joint.first), measure.estimate(joint.second)
    estimates = first / second if margin.on_ratio else first - second
    deviates = invert(limits, estimates, margin.boundary, np.full(size, np.log(question.z)), 1e-7)
    return [attrs.evolve(row, z_boundary=z) for row, z in zip(contrasts, deviates, strict=True)]
