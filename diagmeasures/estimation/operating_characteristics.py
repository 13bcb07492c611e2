"""A measure tried on every table that a study could give."""

import attrs
import numpy as np

from diagmeasures.core.errors import OptionError
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table
from diagmeasures.estimation import findings, notes, outcomes
from diagmeasures.estimation.outcomes import Outcomes, Plan
from diagmeasures.inference.arrays import Flags, Floats, Integers, ignoring_float_errors

_UNREPORTED = "Size and power are those of the table's test of association, not of a stated null."


@attrs.frozen(kw_only=True)
class OperatingCharacteristics:
    """Of one measure and method, under one true sensitivity and specificity."""

    method: str = ""
    design: str
    diseased: float
    healthy: float
    prevalence: float
    sensitivity: float
    specificity: float
    value: float = np.nan
    coverage: float = np.nan
    size: float = np.nan
    power: float = np.nan
    width: float = np.nan
    bias: float = np.nan
    unbounded: float = np.nan
    computed: str
    note: str


@attrs.frozen
class Simulation:
    """The tables of one design under each truth, and under no association at its pooled rate."""

    design: Plan
    truths: list[tuple[float, float]]
    outcomes: list[Outcomes]  # the truths', then their nulls'
    estimated: Table
    at_estimated: list[Integers]
    tested: Table
    at_tested: list[Integers]

    @classmethod
    def of(
        cls,
        design: Plan,
        truths: list[tuple[float, float]],
        seed: int,
    ) -> "Simulation":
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

    @ignoring_float_errors()
    def run(self, measure: BaseMeasure, level: float) -> list[OperatingCharacteristics]:
        rows = [self._describe(i) for i in range(len(self.truths))]
        try:
            estimate = measure.estimate(self.estimated)
            interval = measure.interval(self.estimated, level)
            rejects = np.asarray(measure.test(self.tested).p_value) <= 1 - level
            values = measure.estimate(self.design.expected(*np.transpose(self.truths)))
        except OptionError:
            raise
        except Exception as error:
            method, note = measure.method or "", notes.raised(error)
            return [attrs.evolve(row, method=method, note=note) for row in rows]
        lower, upper = np.array([*interval])
        for i, (row, value) in enumerate(zip(rows, values, strict=True)):
            at, weights, null = self.at_estimated[i], self.outcomes[i].weights, i + len(rows)
            bias, width = _finite_mean(estimate[at] - value, weights), upper[at] - lower[at]
            covered = _share(covers(lower[at], upper[at], value), weights)
            said = [
                "" if np.isfinite(value) else "The true value is not finite here.",
                notes.OUTSIDE if notes.outside(measure, value) else "",
                "" if measure.method in (None, interval.method) else interval.note,
                row.note,
                "" if findings.reports_test(measure) else _UNREPORTED,
            ]
            rows[i] = attrs.evolve(
                row,
                method=interval.method,
                value=value,
                coverage=np.nan if np.isnan(value) else covered,
                size=_share(rejects[self.at_tested[null]], self.outcomes[null].weights),
                power=_share(rejects[self.at_tested[i]], weights),
                width=_finite_mean(width, weights),
                bias=0.0 if abs(bias) < 1e-15 else bias,
                unbounded=_share(~np.isfinite(width), weights),
                note=" ".join(filter(None, said)),
            )
        return rows

    def _describe(self, i: int) -> OperatingCharacteristics:
        own, design = [self.outcomes[i], self.outcomes[i + len(self.truths)]], self.design
        how = max((x.how for x in own), key=["exact", "tails dropped", "simulated"].index)
        draws = max(len(x.weights) for x in own if x.how == how)
        note = {
            "exact": "",
            "tails dropped": "Tables of negligible probability (each under 1e-11) were dropped.",
            "simulated": f"Too large to enumerate: simulated from {draws:,} seeded studies.",
        }[how]
        return OperatingCharacteristics(
            design="cohort" if design.cohort else "case-control",
            diseased=design.diseased,
            healthy=design.healthy,
            prevalence=design.target or design.diseased / design.n,
            sensitivity=self.truths[i][0],
            specificity=self.truths[i][1],
            computed=how,
            note=note,
        )


def covers(lower: Floats, upper: Floats, value: float) -> Flags:
    slack = 1e-12 * max(abs(value), 1e-3) if np.isfinite(value) else 0
    return (lower <= value + slack) & (value - slack <= upper)


def _share(which: Flags, weights: Floats) -> float:
    return float(min(weights[which].sum() / weights.sum(), 1))


def _finite_mean(values: Floats, weights: Floats) -> float:
    finite = np.isfinite(values)
    return float(np.average(values[finite], weights=weights[finite])) if finite.any() else np.nan
