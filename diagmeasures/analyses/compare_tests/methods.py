"""The methods by which one measure is compared between two tests, and the choice among them."""

from collections.abc import Callable
from functools import partial
from inspect import signature

import attrs
import numpy as np

from diagmeasures.analyses.compare_tests import delta
from diagmeasures.core import messages
from diagmeasures.core.errors import OptionError
from diagmeasures.core.general import PROPIMP, RAO_SCOTT
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.method import Interval, TestResult
from diagmeasures.core.table import has_given_prevalence
from diagmeasures.core.traits import traits_of
from diagmeasures.design.study import Joint
from diagmeasures.estimation import monotone_equivalents
from diagmeasures.estimation.contrast import Contrast, ContrastSettings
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
    measure: BaseMeasure, method: str | None, settings: ContrastSettings, joint: Joint
) -> list[Contrast]:
    """Return a contrast for each group, by the named method or else the measure's default."""
    paired_methods = _paired_methods(measure, joint)
    if method is not None and method not in (*paired_methods, *GENERAL):
        clash = joint.sampling.options if joint.sampling else messages.option("prevalence")
        raise OptionError(
            f"{messages.option('method', method)} for {measure.name} cannot be combined with "
            f"{clash}.",
            "Leave it out.",
            option="method",
        )
    equivalent = None
    if not paired_methods:
        target = joint.first.origin.target
        prevalence = None if target is None else float(target.flat[0])
        equivalent = monotone_equivalents.find(measure, prevalence)
    is_defined = ~np.isnan(measure.estimate(joint.first) - measure.estimate(joint.second))
    is_equivalent = np.zeros(len(is_defined), dtype=bool)
    if equivalent is not None:
        is_equivalent = equivalent.holds(joint.first) & equivalent.holds(joint.second)

    contrasts = [Contrast()] * len(is_defined)
    for uses_base in np.unique(is_equivalent[is_defined]):
        groups = np.flatnonzero((is_equivalent == uses_base) & is_defined)
        rows = _by_method(
            measure, method, settings, joint.take(groups), equivalent if uses_base else None
        )
        for group, row in zip(groups, rows, strict=True):
            contrasts[group] = row
    return contrasts


def _paired_methods(measure: BaseMeasure, joint: Joint) -> list[str]:
    """Return those of the measure's own paired methods that can be used here.

    They take simple counts, which a design or a given prevalence may have replaced.
    """
    is_at_prevalence = (
        has_given_prevalence(joint.first) and traits_of(measure).moves_with_prevalence
    )
    return [] if is_at_prevalence or joint.sampling else list(measure.paired_methods)


def _by_method(
    measure: BaseMeasure,
    method: str | None,
    settings: ContrastSettings,
    joint: Joint,
    equivalent: MonotoneEquivalent | None,
) -> list[Contrast]:
    pairs = Pairs(joint.sample, joint.first, joint.second)
    paired_methods = _paired_methods(measure, joint)
    if paired_methods and (method is None or method in paired_methods):
        return _by_paired_method(measure, method or paired_methods[0], settings, joint)
    if method == WALD or (method == DELTA and joint.sampling):
        return by_wald(measure, pairs, settings)
    if method == DELTA:
        at_deviates = partial(delta.compare, measure, joint, equivalent)
        return _with_margin(at_deviates, measure, settings, joint)

    contrasts = by_score(measure, pairs, settings, equivalent)
    if method == PROPIMP.name:
        note = f"In a comparison of tests, propimp gives the {contrasts[0].method} interval."
        return [attrs.evolve(row, notes=(*row.notes, note)) for row in contrasts]
    if method is not None or equivalent is None:
        return contrasts
    base_methods = _paired_methods(equivalent.base, joint)
    if not base_methods:
        return contrasts
    tests = _classical(equivalent.base, base_methods[0], settings.alternative, joint, settings.z)
    return [
        _with_test(row, test, equivalent.sign) for row, test in zip(contrasts, tests, strict=True)
    ]


def _by_paired_method(
    measure: BaseMeasure, method: str, settings: ContrastSettings, joint: Joint
) -> list[Contrast]:
    """Return the method's test, and its limits if it has any. The rest is by the score method."""
    at_deviates = partial(_classical, measure, method, settings.alternative, joint)
    has_difference_margin = settings.margin is not None and not settings.margin.on_ratio
    classical_settings = settings if has_difference_margin else attrs.evolve(settings, margin=None)
    classical_rows = _with_margin(at_deviates, measure, classical_settings, joint)
    if settings.difference_only and not any(np.isnan(row.lower) for row in classical_rows):
        return classical_rows

    score_rows = by_score(measure, Pairs(joint.sample, joint.first, joint.second), settings, None)
    contrasts = []
    for row, classical in zip(score_rows, classical_rows, strict=True):
        if not np.isnan(classical.lower):
            row = attrs.evolve(
                row, lower=classical.lower, upper=classical.upper, description=classical.description
            )
            if has_difference_margin:
                row = attrs.evolve(row, z_boundary=classical.z_boundary)
        contrasts.append(_with_test(row, classical, 1))
    return contrasts


def _with_test(row: Contrast, classical: Contrast, sign: int) -> Contrast:
    """Return the row with its own limits, but the test of a classical method."""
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
        run_method = partial(function, counts[:4], counts[4:], level)
        interval, test = run_method()
        tails = None
        if is_one_sided:
            _, less = run_method(alternative="less")
            _, greater = run_method(alternative="greater")
            tails = float(less.p_value), float(greater.p_value)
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
    settings: ContrastSettings,
    joint: Joint,
) -> list[Contrast]:
    """Return the contrasts at the wanted level, and the deviate that reaches any margin."""
    size = len(joint.subjects)
    contrasts = at_deviates(np.full(size, settings.z))
    margin: Margin | None = settings.margin
    if margin is None:
        return contrasts

    def limits(z: Floats) -> Limits:
        rows = at_deviates(np.nan_to_num(z))
        lower, upper = np.array([row.limits(margin.on_ratio) for row in rows]).T
        return lower, upper

    first, second = measure.estimate(joint.first), measure.estimate(joint.second)
    estimates = first / second if margin.on_ratio else first - second
    deviates = invert(limits, estimates, margin.boundary, np.full(size, np.log(settings.z)), 1e-7)
    return [attrs.evolve(row, z_boundary=z) for row, z in zip(contrasts, deviates, strict=True)]
