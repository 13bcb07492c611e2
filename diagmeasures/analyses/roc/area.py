"""One marker in one group: its area with limits, and its curve."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from numbers import Real

import attrs
import numpy as np

from diagmeasures.core.errors import OptionError, listing, quoted
from diagmeasures.inference import auc
from diagmeasures.inference.arrays import Floats, Limits, quietly
from diagmeasures.inference.auc import Sample, delong
from diagmeasures.inference.normal import deviate_of, p_value
from diagmeasures.measuring import notes
from diagmeasures.records.vocabulary import as_text, fold
from diagmeasures.report import numbers
from diagmeasures.report.plots import curves
from diagmeasures.study.areas import Ranking
from diagmeasures.study.scored import Scored

_MOST_DRAWN = 4000  # points of one curve


@attrs.frozen
class Settings:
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
        measured = (Sample.of(scores, x * np.isfinite(scores)) for x in (cases, controls))
        if delong(*measured)[0] < 0.5:
            return f"Among the measured values alone, the AUC is under 0.5. {remedy}"
    return ""


@attrs.frozen(eq=False)
class Area:
    """Its scores are turned so that higher points to the condition."""

    ranking: Ranking
    scored: Scored
    sign: int
    names: Mapping[float, object]
    lower: float
    upper: float
    p_value: float
    method: str
    notes: tuple[str, ...]
    doubt: str  # of the direction; it is among the notes

    @classmethod
    @quietly()
    def of(cls, found: Ranking, sign: int, names: Mapping[float, object], asked: Settings) -> Area:
        scored = found.scored
        assert scored is not None
        found = attrs.evolve(found, error=np.float64(0 if found.error < 1e-12 else found.error))
        method, said = asked.method, cautions(found)
        if not found.error > 0 and not np.isnan(found.value):
            said.append(_why_no_error(found.value, found.error))
            if method != "wald":
                method = "score"
                said.append("The interval is Newcombe's score interval, which does not need it.")
        (lower, upper), z = inference(found, method, asked.z, asked.tested_against)
        doubt = _doubt_of_direction(found.value, scored, sign, names)
        said += [doubt] * bool(doubt)
        p = float(p_value(z, asked.alternative))
        return cls(found, scored, sign, names, lower, upper, p, method, tuple(said), doubt)

    @property
    def auc(self) -> float:
        return self.ranking.value

    @quietly()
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


def inference(
    found: Ranking, method: str, z: float, null: float
) -> tuple[tuple[float, float], float]:
    """An area's limits, and the deviate at which they reach the null."""
    area, error = found.value, found.error
    if np.isnan(area):
        return (np.nan, np.nan), np.nan
    if method == "wald":
        lower, upper = np.clip([area - z * error, area + z * error], 0, 1)
        return (lower, upper), (area - null) / error if error > 0 else np.nan
    parts: list[tuple[Limits, Floats]] = []
    if method != "score":
        parts.append((auc.logit_limits(area, error, z), auc.logit_deviate(area, error, null)))
    # Under a design its own limits do the score interval's job, of allowing for what was not seen.
    if method == "score" or (method == "union" and found.region is None):
        sizes = found.sizes
        parts.append((auc.score_limits(area, *sizes, z), auc.score_deviate(area, *sizes, null)))
    if method != "logit" and found.region is not None:
        lower, upper = np.clip(found.region, 0, 1)
        parts.append(((lower, upper), np.asarray(found.deviate)))
    lower, upper = reduce(auc.union, [limits for limits, _ in parts])
    return (float(lower), float(upper)), float(reduce(auc.union_deviate, [x for _, x in parts]))


def cautions(found: Ranking) -> list[str]:
    """Why an area is undefined, or its inference rough."""
    if found.gap:
        return [notes.unverified(found.gap)]
    if np.isnan(found.value):
        absent = "healthy" if found.subjects[0] else "diseased"
        if len(found.areas) > 1:
            return [f"Undefined: no {absent} subject has both markers."]
        return [f"Undefined: there are no {absent} subjects."]
    return [notes.FEW_CLUSTERS] * bool(notes.are_few(found.clusters))


def _why_no_error(area: float, error: float) -> str:
    if np.isnan(error):
        return "The standard error is undefined: a class has only one subject or cluster."
    reasons = {0.5: "all values tie", 0.0: "the classes do not overlap"}
    return f"The standard error is 0: {reasons.get(area % 1, 'the sampling units do not differ')}."
