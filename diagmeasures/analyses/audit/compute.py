"""`audit`: how a measure's interval and test really behave, over every table a study could give."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import attrs
import numpy as np

from diagmeasures.analyses.audit.result import Audit
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.core.table import Table
from diagmeasures.measuring import choosing, findings, notes, outcomes
from diagmeasures.measuring.outcomes import Design, Outcomes

_UNREPORTED = "Size and power are those of the table's test of association, not of a stated null."


def audit(
    measure: Any,
    *,
    sensitivity: Any,
    specificity: Any,
    diseased: Any = None,
    healthy: Any = None,
    n: Any = None,
    prevalence: float | None = None,
    method: Any = None,
    level: float = 0.95,
    seed: int = 0,
) -> Audit:
    """The coverage, width, bias, size and power of a measure's inference.

    Parameters
    ----------
    measure
        One measure, or several as in `evaluate`.
    sensitivity, specificity
        The true values. Lists give every combination.
    diseased, healthy
        The group sizes of a case-control study. Lists of equal length give several studies.
    n, prevalence
        A cohort's size and true prevalence, in place of the group sizes. With group sizes,
        ``prevalence`` is the one at which the measure is reported.
    method
        A method's name, a list of names, or ``"all"``. By default the measure's own default.
    level
        Of the interval. The test is at one minus this.
    seed
        For studies so large that their tables are simulated.

    Examples
    --------
    >>> found = audit("default", diseased=28, healthy=49, sensitivity=0.5, specificity=0.5)
    >>> print(found.to_frame()["size"].iloc[-1].round(4))
    0.0508
    """
    level, seed = validate.fraction("level", level), validate.whole("seed", seed, 0)
    rates = [
        np.ravel(validate.fractions(*x, ends=True))
        for x in (("sensitivity", sensitivity), ("specificity", specificity))
    ]
    chosen = choosing.measures(measure)
    variants = with_each_method(chosen, method)
    rows = []
    for design in _designs(diseased, healthy, n, prevalence):
        trial = Trial.of(design, list(product(*rates)), seed)
        for name, variant in track(variants, "Auditing"):
            rows += [
                {"measure": name, "source": variant} | row for row in trial.run(variant, level)
            ]
    return Audit(rows, level, seed)


def with_each_method(chosen: list[BaseMeasure], method: Any) -> list[tuple[str, BaseMeasure]]:
    """Each measure by name, once for every asked method that it has."""
    named = list(zip(choosing.names(chosen), chosen, strict=True))
    if isinstance(method, str) and method == "all":
        return [(name, measure.using(x)) for name, measure in named for x in measure.methods]
    if not isinstance(method, list | tuple):
        return [
            (name, x)
            for (name, _), x in zip(named, choosing.with_methods(chosen, method), strict=True)
        ]
    if not method:
        raise OptionError("method is an empty list. Name a method, or leave it out.")
    picks = [choosing.method_names(x, chosen, lambda measure: measure.methods) for x in method]
    return [
        (name, variant)
        for (name, measure), *own in zip(named, *picks, strict=True)
        for variant in [measure.using(x) for x in own if x is not None] or [measure]
    ]


def _sizes(name: str, given: Any) -> list[int]:
    return [validate.whole(name, x) for x in (given if isinstance(given, Iterable) else [given])]


def _designs(diseased: Any, healthy: Any, n: Any, prevalence: float | None) -> list[Design]:
    share = None if prevalence is None else validate.fraction("prevalence", prevalence)
    if n is not None and share is not None and diseased is None and healthy is None:
        return [Design(size * share, size * (1 - share), cohort=True) for size in _sizes("n", n)]
    if n is not None or diseased is None or healthy is None:
        raise OptionError(
            "Give diseased and healthy for a case-control study, or else n and prevalence for a "
            "cohort."
        )
    ill, well = _sizes("diseased", diseased), _sizes("healthy", healthy)
    if len(ill) != len(well) and 1 not in (len(ill), len(well)):
        raise OptionError("diseased and healthy are paired, so their lists must be equally long.")
    return [Design(int(a), int(b), target=share) for a, b in np.broadcast(ill, well)]


@attrs.frozen
class Trial:
    """The tables of one design under each truth, and under no association at its pooled rate."""

    design: Design
    truths: list[tuple[float, float]]
    outcomes: list[Outcomes]  # the truths', then their nulls'
    estimated: Table
    at_estimated: list[Any]
    tested: Table
    at_tested: list[Any]

    @classmethod
    def of(
        cls,
        design: Design,
        truths: list[tuple[float, float]],
        seed: int,
    ) -> "Trial":
        pooled = [
            (design.diseased * se + design.healthy * (1 - sp)) / design.n for se, sp in truths
        ]
        every = [*truths, *((min(rate, 1), max(1 - rate, 0)) for rate in pooled)]
        found = [outcomes.enumerate_tables(design, se, sp, seed) for se, sp in every]
        return cls(
            design,
            truths,
            found,
            *outcomes.pool(design, found[: len(truths)]),
            *outcomes.pool(design, found),
        )

    def run(self, measure: BaseMeasure, level: float) -> list[dict[str, Any]]:
        rows = [self._describe(i) for i in range(len(self.truths))]
        try:
            estimate, interval = (
                measure.estimate(self.estimated),
                measure.interval(self.estimated, level),
            )
            rejects = measure.test(self.tested).p_value <= 1 - level
            values = measure.estimate(self.design.expected(*np.transpose(self.truths)))
        except OptionError:
            raise
        except Exception as error:
            return [
                row | {"method": measure.method or "", "note": notes.raised(error)} for row in rows
            ]
        with np.errstate(all="ignore"):
            width = interval.upper - interval.lower
            for i, (row, value) in enumerate(zip(rows, values, strict=True)):
                at, weights, null = self.at_estimated[i], self.outcomes[i].weights, i + len(rows)
                bias = _finite_mean(estimate[at] - value, weights)
                row |= {
                    "method": interval.method,
                    "value": value,
                    "coverage": _share(
                        covers(interval.lower[at], interval.upper[at], value), weights
                    )
                    if value == value
                    else np.nan,
                    "size": _share(rejects[self.at_tested[null]], self.outcomes[null].weights),
                    "power": _share(rejects[self.at_tested[i]], weights),
                    "width": _finite_mean(width[at], weights),
                    "bias": 0.0 if abs(bias) < 1e-15 else bias,
                    "unbounded": _share(~np.isfinite(width[at]), weights),
                }
                said = [
                    "" if np.isfinite(value) else "The true value is not finite here.",
                    notes.OUTSIDE if notes.outside(measure, value) else "",
                    "" if measure.method in (None, interval.method) else interval.note,
                    row["note"],
                    "" if findings.reports_test(measure) else _UNREPORTED,
                ]
                row["note"] = " ".join(filter(None, said))
        return rows

    def _describe(self, i: int) -> dict[str, Any]:
        own, design = [self.outcomes[i], self.outcomes[i + len(self.truths)]], self.design
        how = max((x.how for x in own), key=["exact", "tails dropped", "simulated"].index)
        draws = max(len(x.weights) for x in own if x.how == how)
        note = {
            "exact": "",
            "tails dropped": "Tables of negligible probability (each under 1e-11) were dropped.",
            "simulated": f"Too large to enumerate: simulated from {draws:,} seeded studies.",
        }[how]
        return {
            "design": "cohort" if design.cohort else "case-control",
            "diseased": design.diseased,
            "healthy": design.healthy,
            "prevalence": design.target or design.diseased / design.n,
            "sensitivity": self.truths[i][0],
            "specificity": self.truths[i][1],
            "computed": how,
            "note": note,
        }


def covers(lower: Any, upper: Any, value: float) -> Any:
    slack = 1e-12 * max(abs(value), 1e-3) if np.isfinite(value) else 0
    return (lower <= value + slack) & (value - slack <= upper)


def _share(which: Any, weights: Any) -> float:
    return float(min(weights[which].sum() / weights.sum(), 1))


def _finite_mean(values: Any, weights: Any) -> float:
    finite = np.isfinite(values)
    return float(np.average(values[finite], weights=weights[finite])) if finite.any() else np.nan
