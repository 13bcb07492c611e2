"""Two tests compared on simple counts: by a measure's own method, its leader's, or the general."""

from collections.abc import Callable, Sequence
from functools import partial
from inspect import signature

import attrs
import numpy as np

from diagmeasures.analyses.compare_tests import eight_cells
from diagmeasures.analyses.compare_tests.general import GENERAL, refuse_classical
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.method import Interval, TestResult
from diagmeasures.core.table import is_moved
from diagmeasures.core.traits import traits_of
from diagmeasures.inference.arrays import Floats, Limits
from diagmeasures.inference.normal import tail
from diagmeasures.inference.roots import invert
from diagmeasures.measuring.contrast import Contrast, Question
from diagmeasures.measuring.leaders import Lead, Leaders
from diagmeasures.study.study import Joint

Route = Callable[[Floats], list[Contrast]]  # from each group's deviate


class Classical:
    def __init__(self, chosen: Sequence[BaseMeasure], prevalence: float | None) -> None:
        self._leaders = Leaders(chosen, prevalence)

    def compare(
        self, measure: BaseMeasure, asked: str | None, question: Question, joint: Joint
    ) -> list[Contrast]:
        if is_moved(joint.first) and traits_of(measure).moves_with_prevalence:
            refuse_classical(measure, asked, "prevalence")
        lead = None if _own_methods(measure, joint) else self._leaders.lead(measure)
        gaps = measure.estimate(joint.first) - measure.estimate(joint.second)
        follows = np.zeros(len(gaps), dtype=bool)
        if lead is not None:
            follows = lead.holds(joint.first) & lead.holds(joint.second)
        found: dict[int, Contrast] = {}
        for does_follow in np.unique(follows[~np.isnan(gaps)]):
            rows = np.flatnonzero((follows == does_follow) & ~np.isnan(gaps))
            route = partial(_own, measure, asked, question, joint.take(rows), None)
            if lead is not None and does_follow:
                route = partial(_following, lead, asked, question, joint.take(rows))
            found.update(zip(rows.tolist(), _answers(route, question, gaps[rows]), strict=True))
        return [found.get(group, Contrast()) for group in range(len(gaps))]


def _answers(route: Route, question: Question, gaps: Floats) -> list[Contrast]:
    found = route(np.full(len(gaps), question.z))
    if not question.has_margin:
        return found

    def limits(z: Floats) -> Limits:
        lower, upper = np.array([(x.lower, x.upper) for x in route(np.nan_to_num(z))]).T
        return lower, upper

    deviates = invert(limits, gaps, question.boundary, np.full(len(gaps), 0.5), 1e-7)
    return [attrs.evolve(x, z_boundary=z) for x, z in zip(found, deviates, strict=True)]


def _own_methods(measure: BaseMeasure, joint: Joint) -> list[str]:
    """They take counts, so none holds for a measure that a given prevalence has moved."""
    moved = is_moved(joint.first) and traits_of(measure).moves_with_prevalence
    return [] if moved else list(measure.paired_methods)


def _own(
    measure: BaseMeasure,
    asked: str | None,
    question: Question,
    joint: Joint,
    lead: Lead | None,
    z: Floats,
) -> list[Contrast]:
    """With a `lead`, the limits are its follower's."""
    found = eight_cells.compare(measure, joint, z, lead)
    method = asked or next(iter(_own_methods(measure, joint)), GENERAL)
    if method == GENERAL:
        return found
    function: Callable[..., tuple[Interval | None, TestResult]] = measure.paired_methods[method]
    one_sided = (
        question.alternative != "two-sided" and "alternative" in signature(function).parameters
    )
    signs = np.sign(measure.estimate(joint.first) - measure.estimate(joint.second))
    levels = np.clip(1 - 2 * tail(z), 1e-15, 1 - 1e-15).tolist()
    for group, (general, counts) in enumerate(zip(found, joint.subjects, strict=True)):
        compare = partial(function, counts[:4], counts[4:], levels[group])
        interval, test = compare()
        if interval is not None and lead is None:
            lower, upper = map(float, interval)
            general = attrs.evolve(general, lower=lower, upper=upper, description=interval.method)
        if one_sided:
            less, greater = (float(compare(alternative=x)[1].p_value) for x in ("less", "greater"))
            general = attrs.evolve(general, tails=(less, greater))
        found[group] = attrs.evolve(
            general,
            z=float(signs[group] * np.sqrt(test.statistic)),
            p_value=float(test.p_value),
            method=method,
            description=f"{test.method}, with limits by {general.description}",
        )
    return found


def _following(
    lead: Lead, asked: str | None, question: Question, joint: Joint, z: Floats
) -> list[Contrast]:
    """The leader's test, and limits carried over from the leader's so that the two agree."""
    found = _own(lead.leader, asked, question, joint, lead if lead.slope is None else None, z)
    if lead.slope is not None:
        for group, own in enumerate(eight_cells.compare(lead.follower, joint, z)):
            led = found[group]
            lower, upper = sorted((lead.slope * led.lower, lead.slope * led.upper))
            found[group] = attrs.evolve(led.with_limits_of(own), lower=lower, upper=upper)
    return [attrs.evolve(x.tested_as(x, lead.sign), notes=lead.notes) for x in found]
