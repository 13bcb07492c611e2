"""One marker in one group: its area with limits, and its curve."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np

from diagmeasures.inference import auc
from diagmeasures.inference.arrays import Floats, quietly
from diagmeasures.measuring import notes
from diagmeasures.report import numbers
from diagmeasures.report.plots import curves
from diagmeasures.study.areas import Ranking
from diagmeasures.study.resampling import Resampler

_MOST_DRAWN = 4000  # points of one curve


@attrs.frozen(eq=False)
class Area:
    """Its scores are turned so that higher points to the condition."""

    counts: Resampler
    sign: int
    names: Mapping[float, object]
    diseased: float
    healthy: float
    auc: float
    std_error: float
    lower: float
    upper: float
    method: str
    notes: tuple[str, ...]

    @classmethod
    @quietly()
    def of(
        cls, found: Ranking, sign: int, names: Mapping[float, object], z: float, method: str
    ) -> Area:
        assert found.resampler is not None
        area, error, said = (
            found.value,
            0.0 if found.error < 1e-12 else found.error,
            cautions(found),
        )
        lower, upper = np.clip([area - z * error, area + z * error], 0, 1)
        if error > 0 and method == "logit":
            lower, upper = auc.logit_limits(area, error, z)
        elif not error > 0 and not np.isnan(area):
            said.append(_why_no_error(area, error))
            if method == "logit":
                (lower, upper), method = auc.score_limits(area, *found.sizes, z), "score"
                said.append("The interval is Newcombe's score interval, which does not need it.")
        if found.region is not None and method != "wald" and not np.isnan(area):
            lower = max(np.fmin(lower, found.region[0]), 0.0)
            upper = min(np.fmax(upper, found.region[1]), 1.0)
        if area < 0.5:
            other = "lower" if sign > 0 else "higher"
            said.append(
                f"The AUC is under 0.5. If {other} values point to the condition, set "
                f"direction='{other}' (--direction {other})."
            )
        return cls(
            found.resampler,
            sign,
            names,
            *found.subjects,
            area,
            error,
            lower,
            upper,
            method,
            tuple(said),
        )

    @quietly()
    def rates(self) -> tuple[Floats, Floats, Floats]:
        """Sensitivity and specificity at each distinct score, and beyond the last."""
        scores, cases, controls = self.counts.distinct()
        missed, cleared = (np.append(0, np.cumsum(x)) for x in (cases, controls))
        return scores, 1 - missed / missed[-1], cleared / cleared[-1]

    def rule(self, scores: Floats, position: int) -> tuple[str, object]:
        """The operator and the observed value by which the scores from this one on are positive."""
        operator = (">" if self.sign > 0 else "<") + "=" * bool(position < len(scores))
        score = self.sign * scores[min(position, len(scores) - 1)]
        value = float(str(score)) + 0.0  # through text, to keep a float32 as it reads
        return operator, self.names.get(value, value)

    def curve(self, label: str, marks: list[tuple[float, float, str]]) -> curves.Curve:
        _, sensitivity, specificity = self.rates()
        kept = np.unique(np.linspace(0, len(sensitivity) - 1, _MOST_DRAWN).round().astype(int))
        name = f"{label} (AUC {numbers.number(self.auc)})"
        return curves.Curve(name, 1 - specificity[kept], sensitivity[kept], marks=marks)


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
