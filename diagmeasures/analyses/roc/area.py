"""One marker in one group: its area with limits, and its curve."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real

import attrs
import numpy as np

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


def _doubt_of_direction(
    area: float, scored: Scored, sign: int, names: Mapping[float, object]
) -> str:
    other = "lower" if sign > 0 else "higher"
    remedy = (
        f"If {other} values point to the condition, set direction='{other}' (--direction {other})."
    )
    if area < 0.5:
        return f"The AUC is under 0.5. {remedy}"
    # A word named negative ranks last in either direction, and so can hide a wrong one.
    if np.isinf(list(names)).any():
        scores, cases, controls = scored.distinct()
        is_measured = np.isfinite(scores)
        measured = Sample.of(scores, cases * is_measured), Sample.of(scores, controls * is_measured)
        if delong(*measured)[0] < 0.5:
            return f"Among the measured values alone, the AUC is under 0.5. {remedy}"
    return ""


@attrs.frozen(eq=False)
class Area:
    """Its scores are turned so that higher points to the condition."""

    ranking: Ranking
    sign: int
    names: Mapping[float, object]
    lower: float
    upper: float
    p_value: float
    method: str
    notes: tuple[str, ...]
    doubt: str  # of the direction; it is among the notes

    @property
    def auc(self) -> float:
        return self.ranking.area

    @property
    def scored(self) -> Scored:
        return self.ranking.scored

    @ignoring_float_errors()
    def rates(self) -> tuple[Floats, Floats, Floats]:
        """Sensitivity and specificity at each distinct score, and beyond the last."""
        scores, cases, controls = self.scored.distinct()
        missed, cleared = (np.append(0, np.cumsum(x)) for x in (cases, controls))
        return scores, 1 - missed / missed[-1], cleared / cleared[-1]

    def rule(self, scores: Floats, position: int) -> tuple[str, object]:
        """The operator and the observed value by which the scores from this one on are positive."""
        operator = (">" if self.sign > 0 else "<") + "=" * bool(position < len(scores))
        return operator, self.value(scores[min(position, len(scores) - 1)])

    def value(self, score: float) -> object:
        """A score as the marker's column has it."""
        number = float(str(self.sign * score)) + 0.0  # through text, to keep a float32 as it reads
        return self.names.get(number, number)

    def number(self, option: str, value: object) -> float:
        """A user's number, or name of a grade, on the marker's own scale."""
        by_name = {fold(as_text(name)): number for number, name in self.names.items()}
        if fold(as_text(value)) in by_name:
            return by_name[fold(as_text(value))]
        graded = len(by_name) > 1 and len(by_name) >= len(self.scored.distinct()[0])
        if (
            isinstance(value, Real)
            and not isinstance(value, bool)
            and not graded
            and value == value
        ):
            return float(value)
        kinds = (
            f"one of {listing((quoted(self.names[x]) for x in sorted(self.names)), joiner='or')}"
            if graded
            else "a number"
        )
        raise OptionError(f"Each of {option} must be {kinds}, not {value!r}.")

    def curve(self, label: str, marks: list[tuple[float, float, str]]) -> curves.Curve:
        _, sensitivity, specificity = self.rates()
        kept = np.unique(np.linspace(0, len(sensitivity) - 1, _MOST_DRAWN).round().astype(int))
        name = f"{label} (AUC {numbers.number(self.auc)})"
        return curves.Curve(name, 1 - specificity[kept], sensitivity[kept], marks=marks)


@ignoring_float_errors()
def judged(
    rankings: Sequence[Ranking], sign: int, names: Mapping[float, object], asked: AreaSettings
) -> list[Area]:
    """Return one marker's area in each group, with its limits, its test and its notes."""
    (lower, upper), deviates = _inference(rankings, asked)
    p_values = p_value(deviates, asked.alternative)
    areas = []
    for i, ranking in enumerate(rankings):
        method, remarks = asked.method, cautions(ranking)
        if not ranking.error > 0 and not np.isnan(ranking.area):
            remarks.append(_why_no_error(ranking.area, ranking.error))
            if method != "wald" and not np.isnan(lower[i]):
                method = "score"
                remarks.append("The interval is Newcombe's score interval, which does not need it.")
        if doubt := _doubt_of_direction(ranking.area, ranking.scored, sign, names):
            remarks.append(doubt)
        limits = float(lower[i]), float(upper[i])
        p = float(p_values[i])
        areas.append(Area(ranking, sign, names, *limits, p, method, tuple(remarks), doubt))
    return areas


def _inference(rankings: Sequence[Ranking], asked: AreaSettings) -> tuple[Limits, Floats]:
    """Return each area's limits, and the deviate at which they reach the null."""
    estimates, z, null = estimates_of(rankings), asked.z, asked.tested_against
    if asked.method == "wald":
        area, error = estimates.area, np.array([ranking.error for ranking in rankings])
        limits = np.clip(area - z * error, 0, 1), np.clip(area + z * error, 0, 1)
        return limits, np.where(error > 0, (area - null) / error, np.nan)
    # Without a standard error, the union is the score interval alone.
    is_logit = (asked.method == "logit") & ~np.isnan(estimates.error)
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
    reasons = {0.5: "all values tie", 0.0: "the classes do not overlap"}
    return f"The standard error is 0: {reasons.get(area % 1, 'the sampling units do not differ')}."
