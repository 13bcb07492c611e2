"""One marker in one group: its area with limits, and its curve."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Real

import attrs
import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import OptionError, listing, quoted
from diagmeasures.design.ranking import Ranking, estimates_of
from diagmeasures.design.scored import Scored
from diagmeasures.estimation import notes
from diagmeasures.inference.arrays import Floats, Limits, ignoring_float_errors
from diagmeasures.inference.auc import Sample, delong
from diagmeasures.inference.normal import deviate_of, p_value
from diagmeasures.records.vocabulary import as_text, fold
from diagmeasures.report import numbers
from diagmeasures.report.plots import curves

_MOST_DRAWN = 4000  # points of one curve


@attrs.frozen
class AreaSettings:
    level: float
    method: str
    direction: str | Mapping[str, str]
    null: float | None
    alternative: str

    @property
    def z(self) -> float:
        return float(deviate_of(self.level))

    @property
    def tested_against(self) -> float:
        return 0.5 if self.null is None else self.null


def _direction_warning(
    area: float, scored: Scored, sign: int, names: Mapping[float, object]
) -> str:
    """Return a note if the marker seems to point the other way, and else nothing."""
    if area < 0.5:
        problem = "The AUC is under 0.5."
    # A word named negative ranks last in either direction, and so can hide a wrong one.
    elif np.isinf(list(names)).any() and _area_of_measured(scored) < 0.5:
        problem = "Among the measured values alone, the AUC is under 0.5."
    else:
        return ""
    other = "lower" if sign > 0 else "higher"
    remedy = f"If {other} values point to the condition, set {messages.option('direction', other)}."
    return messages.Note(problem, remedy, option="direction")


def _area_of_measured(scored: Scored) -> float:
    scores, cases, controls = scored.distinct()
    is_measured = np.isfinite(scores)
    measured_cases = Sample.of(scores, cases * is_measured)
    measured_controls = Sample.of(scores, controls * is_measured)
    area, _ = delong(measured_cases, measured_controls)
    return area


@attrs.frozen(eq=False)
class Area:
    """An area with its limits and test.

    A score is the marker's value times `sign`, so that a higher one points to the condition.
    """

    ranking: Ranking
    sign: int
    names: Mapping[float, object]  # of the values that are grades or words
    lower: float
    upper: float
    p_value: float
    method: str
    notes: tuple[str, ...]
    direction_warning: str  # any warning about the direction, which is also among the notes

    @property
    def auc(self) -> float:
        return self.ranking.area

    @property
    def scored(self) -> Scored:
        return self.ranking.scored

    @ignoring_float_errors()
    def rates(self) -> tuple[Floats, Floats, Floats]:
        """Return the distinct scores, and the two rates at each and beyond the last."""
        scores, cases, controls = self.scored.distinct()
        fn, tn = (np.append(0, np.cumsum(counts)) for counts in (cases, controls))
        return scores, 1 - fn / fn[-1], tn / tn[-1]

    def rule(self, scores: Floats, position: int) -> tuple[str, object]:
        """Return the operator and observed value that call the scores from this one on positive."""
        operator = ">" if self.sign > 0 else "<"
        if position < len(scores):
            return f"{operator}=", self.value(scores[position])
        return operator, self.value(scores[-1])

    def value(self, score: float) -> object:
        """Return a score as the marker's column has it."""
        number = float(str(self.sign * score)) + 0.0  # through text, to keep a float32 as it reads
        return self.names.get(number, number)

    def number(self, option: str, value: object) -> float:
        """Return a user's number, or name of a grade, on the marker's own scale."""
        by_name = {fold(as_text(name)): number for number, name in self.names.items()}
        if fold(as_text(value)) in by_name:
            return by_name[fold(as_text(value))]
        is_graded = len(by_name) > 1 and len(by_name) >= len(self.scored.distinct()[0])
        if is_graded:
            grades = listing((quoted(self.names[x]) for x in sorted(self.names)), joiner="or")
            wanted = f"one of {grades}"
        elif isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value):
            return float(value)
        else:
            wanted = "a number"
        raise OptionError(
            f"Each of {messages.option(option)} must be {wanted}, not {value!r}.", option=option
        )

    def curve(self, label: str, marks: list[tuple[float, float, str]]) -> curves.Curve:
        _, sensitivity, specificity = self.rates()
        kept = np.unique(np.linspace(0, len(sensitivity) - 1, _MOST_DRAWN).round().astype(int))
        name = f"{label} (AUC {numbers.number(self.auc)})"
        return curves.Curve(name, 1 - specificity[kept], sensitivity[kept], marks=marks)


@ignoring_float_errors()
def with_inference(
    rankings: Sequence[Ranking], sign: int, names: Mapping[float, object], settings: AreaSettings
) -> list[Area]:
    """Return one marker's area in each group, with its limits, its test and its notes."""
    (lower, upper), deviates = _inference(rankings, settings)
    p_values = p_value(deviates, settings.alternative)
    areas = []
    for i, ranking in enumerate(rankings):
        method = settings.method
        remarks = cautions(ranking)
        if not ranking.error > 0 and not np.isnan(ranking.area):
            remarks.append(_why_no_error(ranking.area, ranking.error))
            if method != "wald" and not np.isnan(lower[i]):
                method = "score"
                remarks.append("The interval is Newcombe's score interval, which does not need it.")
        if warning := _direction_warning(ranking.area, ranking.scored, sign, names):
            remarks.append(warning)
        limits = float(lower[i]), float(upper[i])
        p = float(p_values[i])
        areas.append(Area(ranking, sign, names, *limits, p, method, tuple(remarks), warning))
    return areas


def _inference(rankings: Sequence[Ranking], settings: AreaSettings) -> tuple[Limits, Floats]:
    """Return each area's limits, and the deviate at which they reach the null."""
    estimates = estimates_of(rankings)
    z = settings.z
    null = settings.tested_against
    if settings.method == "wald":
        area = estimates.area
        error = np.array([ranking.error for ranking in rankings])
        limits = np.clip(area - z * error, 0, 1), np.clip(area + z * error, 0, 1)
        return limits, np.where(error > 0, (area - null) / error, np.nan)
    # Without a standard error, the union is the score interval alone.
    is_logit = (settings.method == "logit") & ~np.isnan(estimates.error)
    lower, upper = np.where(is_logit, estimates.logit_limits(z), estimates.union_limits(z))
    deviates = np.where(is_logit, estimates.logit_deviate(null), estimates.union_deviate(null))
    return (lower, upper), deviates


def cautions(ranking: Ranking, lacking: str = "there are no {} subjects") -> list[str]:
    """Return why an area is undefined, or its inference rough. `lacking` words an empty class."""
    if ranking.gap:
        return [notes.unverified(ranking.gap)]
    if np.isnan(ranking.area):
        return [f"Undefined: {lacking.format('healthy' if ranking.subjects[0] else 'diseased')}."]
    if np.isnan(ranking.design_effect):
        return [notes.ONE_CLUSTER if ranking.in_one_cluster else notes.NO_DF]
    return [notes.FEW_CLUSTERS] if notes.are_few(ranking.clusters) else []


def _why_no_error(area: float, error: float) -> str:
    if np.isnan(error):
        return "The standard error is undefined: a class has only one subject or cluster."
    if area == 0.5:
        return "The standard error is 0: all values tie."
    if area in (0, 1):
        return "The standard error is 0: the classes do not overlap."
    return "The standard error is 0: the sampling units do not differ."
