"""The coverage, size and power of a measure's inference, over a study's possible tables."""

import attrs
import numpy as np

from diagmeasures.core.errors import OptionError
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table
from diagmeasures.estimation import findings, notes, outcomes
from diagmeasures.estimation.outcomes import Outcomes, StudySize
from diagmeasures.inference.arrays import Flags, Floats, Integers, ignoring_float_errors

_UNREPORTED = "Size and power are those of the table's test of association, not of a stated null."
_FROM_MOST_EXACT = ["exact", "tails dropped", "simulated"]


@attrs.frozen(kw_only=True)
class OperatingCharacteristics:
    """How one measure and method behave under one true sensitivity and specificity."""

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
    """The tables that a study of one size could give, on which any measure can then be tried.

    Each true (sensitivity, specificity) has a null hypothesis beside it, under which both classes
    test positive at their pooled rate.
    """

    size: StudySize
    true_rates: list[tuple[float, float]]
    outcomes: list[Outcomes]  # under each pair of true rates, and then under each one's null
    interval_tables: Table  # the distinct tables under the true rates
    interval_positions: list[Integers]
    test_tables: Table  # the distinct tables under the true rates and the nulls
    test_positions: list[Integers]

    @classmethod
    def of(cls, size: StudySize, true_rates: list[tuple[float, float]], seed: int) -> "Simulation":
        null_rates = [_without_association(size, *rates) for rates in true_rates]
        under_truth = [outcomes.enumerate_tables(size, *rates, seed) for rates in true_rates]
        under_null = [outcomes.enumerate_tables(size, *rates, seed) for rates in null_rates]
        return cls(
            size,
            true_rates,
            under_truth + under_null,
            *outcomes.distinct_tables(size, under_truth),
            *outcomes.distinct_tables(size, under_truth + under_null),
        )

    @ignoring_float_errors()
    def run(self, measure: BaseMeasure, level: float) -> list[OperatingCharacteristics]:
        """Return the measure's operating characteristics under each pair of true rates."""
        rows = [self._empty_row(i) for i in range(len(self.true_rates))]
        try:
            estimates = measure.estimate(self.interval_tables)
            interval = measure.interval(self.interval_tables, level)
            rejects = np.asarray(measure.test(self.test_tables).p_value) <= 1 - level
            true_values = measure.estimate(self.size.expected_table(*np.transpose(self.true_rates)))
        except OptionError:
            raise
        except Exception as error:
            note = notes.raised(error)
            return [attrs.evolve(row, method=measure.method or "", note=note) for row in rows]

        lower, upper = np.array([*interval])
        for i, (row, value) in enumerate(zip(rows, true_values, strict=True)):
            positions = self.interval_positions[i]
            probabilities = self.outcomes[i].probabilities
            bias = _finite_mean(estimates[positions] - value, probabilities)
            widths = upper[positions] - lower[positions]
            is_covered = covers(lower[positions], upper[positions], value)
            row_notes = [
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
                coverage=np.nan if np.isnan(value) else _probability(is_covered, probabilities),
                size=self._rejection_rate(rejects, i + len(rows)),
                power=self._rejection_rate(rejects, i),
                width=_finite_mean(widths, probabilities),
                bias=0.0 if abs(bias) < 1e-15 else bias,
                unbounded=_probability(~np.isfinite(widths), probabilities),
                note=" ".join(filter(None, row_notes)),
            )
        return rows

    def _rejection_rate(self, rejects: Flags, i: int) -> float:
        return _probability(rejects[self.test_positions[i]], self.outcomes[i].probabilities)

    def _empty_row(self, i: int) -> OperatingCharacteristics:
        """Return the row for the i-th true rates, with all that does not depend on the measure."""
        both = [self.outcomes[i], self.outcomes[i + len(self.true_rates)]]
        computed = max((x.computed for x in both), key=_FROM_MOST_EXACT.index)
        note = ""
        if computed == "tails dropped":
            note = "Tables of negligible probability (each under 1e-11) were dropped."
        elif computed == "simulated":
            draws = max(len(x.probabilities) for x in both if x.computed == "simulated")
            note = f"Too large to enumerate: simulated from {draws:,} seeded studies."
        size = self.size
        sensitivity, specificity = self.true_rates[i]
        return OperatingCharacteristics(
            design=size.design,
            diseased=size.diseased,
            healthy=size.healthy,
            prevalence=size.target_prevalence or size.diseased / size.n,
            sensitivity=sensitivity,
            specificity=specificity,
            computed=computed,
            note=note,
        )


def _without_association(
    size: StudySize, sensitivity: float, specificity: float
) -> tuple[float, float]:
    """Return the sensitivity and specificity if both classes test positive at their pooled rate."""
    positive_rate = (size.diseased * sensitivity + size.healthy * (1 - specificity)) / size.n
    return min(positive_rate, 1), max(1 - positive_rate, 0)


def covers(lower: Floats, upper: Floats, value: float) -> Flags:
    """Return whether each interval holds the value, to within rounding."""
    slack = 1e-12 * max(abs(value), 1e-3) if np.isfinite(value) else 0
    return (lower <= value + slack) & (value - slack <= upper)


def _probability(event: Flags, probabilities: Floats) -> float:
    return float(min(probabilities[event].sum() / probabilities.sum(), 1))


def _finite_mean(values: Floats, probabilities: Floats) -> float:
    is_finite = np.isfinite(values)
    if not is_finite.any():
        return np.nan
    return float(np.average(values[is_finite], weights=probabilities[is_finite]))
