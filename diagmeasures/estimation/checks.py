"""The checks that a measure should pass, which its author runs through `diagmeasures.testing`."""

from collections.abc import Collection
from functools import partial
from itertools import product

import numpy as np

from diagmeasures.core import guards, traits, validate
from diagmeasures.core.errors import DiagMeasuresError, describe_exception
from diagmeasures.core.lookup import DEFAULT, OneMeasure
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.rates import from_rates
from diagmeasures.core.table import Table, cells_of, each, take, unchecked
from diagmeasures.estimation import outcomes
from diagmeasures.estimation.operating_characteristics import covers
from diagmeasures.estimation.outcomes import StudySize
from diagmeasures.inference.arrays import Flags

_LEAST_COVERAGE = 0.90
_ROUNDING = 1e-9


class CheckFailed(DiagMeasuresError, AssertionError):
    """A measure failed a check. The message shows the table that breaks it."""


def _grid(*counts: float) -> Table:
    """Return every table whose four cells are each one of these counts."""
    return unchecked(np.array(list(product(counts, repeat=4)), dtype=float).T)


def _first(is_faulty: Flags | np.bool_) -> int | None:
    """Return the position of the first faulty table, if there is one."""
    return int(np.argmax(is_faulty)) if np.any(is_faulty) else None


def _failure(complaint: str, tables: Table, position: int) -> CheckFailed:
    return CheckFailed(f"{complaint} on {take(tables, position)!r}")


def _bare_formula(measure: BaseMeasure) -> guards.Formula:
    """Return the author's own code, without the loop and error handling that normally shield it."""
    estimate = type(measure).estimate
    return partial(getattr(estimate, "unguarded", estimate), measure)


def _check_bounds(measure: BaseMeasure) -> None:
    """Check that estimates, limits and p-values stay within their ranges."""
    lowest = measure.bounds[0] - _ROUNDING
    highest = measure.bounds[1] + _ROUNDING
    tables = _grid(0, 1, 3, 40, 1000)
    values = measure.estimate(tables)
    if (i := _first((values < lowest) | (values > highest))) is not None:
        complaint = f"the estimate {values[i]:g} is outside the bounds {measure.bounds}"
        raise _failure(complaint, tables, i)

    tables = _grid(0, 2, 25)
    values = measure.estimate(tables)
    lower, upper = np.array([*measure.interval(tables)])
    leaves_bounds = (lower < lowest) | (upper > highest)
    misses_estimate = (lower > values + _ROUNDING) | (upper < values - _ROUNDING)
    if (i := _first(leaves_bounds | misses_estimate)) is not None:
        complaint = (
            f"the interval {lower[i]:g} to {upper[i]:g} leaves the bounds or misses the estimate "
            f"{values[i]:g}"
        )
        raise _failure(complaint, tables, i)

    p_values = np.asarray(measure.test(tables).p_value)
    if (i := _first((p_values < 0) | (p_values > 1))) is not None:
        raise _failure(f"the p-value is {p_values[i]:g}", tables, i)


def _check_zero_cells(measure: BaseMeasure) -> None:
    """Check that an empty cell raises nothing, and gets no silent continuity correction."""
    tables = _grid(0, 4, 9)
    for table in each(tables):
        try:
            _run_bare_formula(measure, table)
            measure.variance(table)
        except Exception as error:
            raise CheckFailed(f"it raises {describe_exception(error)} on {table!r}") from error

    # A value at a zero must be the limit of the values beside it, from any direction.
    cells = np.array(cells_of(tables))
    values = measure.estimate(tables)
    tolerance = np.where(np.isinf(values), 0.1, 1e-3)
    for direction in ([1, 1, 1, 1], [1, 30, 900, 5], [900, 5, 1, 30]):
        nearly_zero = 1e-60 * np.array(direction)[:, None]
        limits = measure.estimate(unchecked(np.where(cells == 0, nearly_zero, cells)))
        gaps = np.abs(np.arctan(values) - np.arctan(limits))  # finite even at an infinite value
        if (i := _first(gaps > tolerance)) is not None:
            complaint = (
                f"the estimate nears {limits[i]:g} as the empty cells near zero, so it should be "
                f"that or nan, but it is {values[i]:g}"
            )
            raise _failure(complaint, tables, i)


def _run_bare_formula(measure: BaseMeasure, table: Table) -> None:
    try:
        _bare_formula(measure)(table)
    except ValueError as error:  # the math module's way of saying nan
        if not any(words in str(error) for words in ("math domain", "expected a")):
            raise


def _check_arrays(measure: BaseMeasure) -> None:
    """Check that an array of tables gives what each of them gives alone."""
    tables = _grid(1, 6, 35)
    formula = _bare_formula(measure)
    together = guards.all_at_once(formula, tables)
    singly = guards.one_by_one(formula, tables)
    if together is None:  # code for scalars only is fine: it is looped over
        return
    if (i := _first(~traits.same(together, singly))) is not None:
        raise _failure(f"an array gives {together[i]:g} but a scalar {singly[i]:g}", tables, i)


def _check_scale(measure: BaseMeasure) -> None:
    """Check that the estimate depends on the table's proportions, and not on its size."""
    tables = _grid(1, 6, 35)
    values = measure.estimate(tables)
    scaled = measure.estimate(unchecked([1000 * cell for cell in cells_of(tables)]))
    agrees = np.isclose(values, scaled, rtol=1e-7, atol=1e-9, equal_nan=True)
    if (i := _first(~agrees)) is not None:
        complaint = (
            f"the estimate becomes {scaled[i]:g} with 1,000 times the subjects, but is "
            f"{values[i]:g}"
        )
        raise _failure(complaint, tables, i)


def _check_direction(measure: BaseMeasure) -> None:
    """Check that a better test moves the measure in its declared direction."""
    if measure.direction not in ("higher", "lower"):
        return
    grid = product([0.55, 0.7, 0.9], [0.55, 0.7, 0.9], [0.1, 0.5, 0.8])
    sensitivity, specificity, prevalence = np.array(list(grid)).T
    tables = from_rates(sensitivity, specificity, prevalence, 2000.0)
    improved_tables = {
        "sensitivity": from_rates(sensitivity + 0.05, specificity, prevalence, 2000.0),
        "specificity": from_rates(sensitivity, specificity + 0.05, prevalence, 2000.0),
    }
    sign = 1 if measure.direction == "higher" else -1
    values = measure.estimate(tables)
    declared = f"{measure.direction} is declared better"
    has_moved = False
    for rate, improved in improved_tables.items():
        gains = sign * (measure.estimate(improved) - values)
        if (i := _first(gains < -1e-12)) is not None:
            raise _failure(f"{declared}, but more {rate} moves it the other way", tables, i)
        has_moved |= bool(np.any(gains > 0))
    if not has_moved:
        raise _failure(f"{declared}, but a better test does not move it", tables, 0)


def _check_null(measure: BaseMeasure) -> None:
    """Check that tables with no association give the declared null."""
    if measure.null is None:
        return
    positive_rate, prevalence = np.array(list(product([0.1, 0.5, 0.8], [0.05, 0.4, 0.7]))).T
    tables = from_rates(positive_rate, 1 - positive_rate, prevalence, 1000.0)
    values = measure.estimate(tables)
    if (i := _first(~np.isclose(values, measure.null, atol=1e-7))) is not None:
        complaint = (
            f"the null is declared as {measure.null:g}, but with no association the estimate "
            f"is {values[i]:g}"
        )
        raise _failure(complaint, tables, i)


def _check_variance(measure: BaseMeasure) -> None:
    """Check the measure's variance against that of its estimates in simulated studies."""
    # Large studies, where a variance formula must hold, and rates unlike enough to avoid kinks.
    for cohort, rates in product((True, False), [(0.85, 0.7), (0.62, 0.9)]):
        size = StudySize(6000, 14000, cohort)
        studies = outcomes.simulate_tables(size, *rates, seed=0, draws=3000)
        tables, (positions,) = outcomes.distinct_tables(size, [studies])
        simulated = np.var(measure.estimate(tables)[positions])
        table = size.expected_table(*rates)
        claimed = measure.variance(table)
        if not np.isclose(claimed, simulated, rtol=0.12, atol=1e-20):
            raise CheckFailed(
                f"the variance is {claimed:.4g} but simulation gives {simulated:.4g} on {table!r}"
            )


def _check_coverage(measure: BaseMeasure) -> None:
    """Check that 95% intervals hold the true value in at least 90% of small studies."""
    _check_coverage_at(measure, StudySize(28, 49), [(0.7, 0.8), (0.9, 0.6), (0.95, 0.95)])
    _check_coverage_at(measure, StudySize(40, 60, cohort=True), [(0.8, 0.9)])


def _check_coverage_at(
    measure: BaseMeasure, size: StudySize, true_rates: list[tuple[float, float]]
) -> None:
    all_outcomes = [
        outcomes.enumerate_tables(size, *rates, seed=0, likely_up_to=1500) for rates in true_rates
    ]
    tables, all_positions = outcomes.distinct_tables(size, all_outcomes)
    lower, upper = np.array([*measure.interval(tables)])
    for rates, studies, positions in zip(true_rates, all_outcomes, all_positions, strict=True):
        value = float(measure.estimate(size.expected_table(*rates)))
        is_covered = covers(lower[positions], upper[positions], value)
        miss_probabilities = np.where(is_covered, 0, studies.probabilities)
        coverage = 1 - miss_probabilities.sum()
        if coverage < _LEAST_COVERAGE and not np.isnan(value):
            complaint = (
                f"95% intervals cover {coverage:.1%} of the time at sensitivity {rates[0]} and "
                f"specificity {rates[1]}; the true {value:.4g} is most often missed"
            )
            raise _failure(complaint, tables, positions[miss_probabilities.argmax()])


_CHECKS = {
    "bounds": _check_bounds,
    "zero_cells": _check_zero_cells,
    "arrays": _check_arrays,
    "scale": _check_scale,
    "direction": _check_direction,
    "null": _check_null,
    "variance": _check_variance,
    "coverage": _check_coverage,
}


def run(name: str, measure: OneMeasure) -> None:
    """Run the check of this name, and raise `CheckFailed` if the measure fails it."""
    chosen = DEFAULT.one(measure)
    try:
        with np.errstate(all="ignore"):
            _CHECKS[name](chosen)
    except CheckFailed as error:
        raise CheckFailed(f"{chosen.name} fails the {name} check: {error}") from None
    except Exception as error:
        raise CheckFailed(
            f"{chosen.name} fails the {name} check: it raises "
            f"{describe_exception(error)}{_where_it_raises(chosen)}"
        ) from error


def _where_it_raises(measure: BaseMeasure) -> str:
    """Return words that name one table on which the measure raises, if one can be found."""
    for table in each(_grid(7, 1, 0)):
        try:
            measure.interval(table)
            measure.variance(table)
        except Exception:
            return f" on {table!r}"
    return ""


def selected(skip: Collection[str]) -> list[str]:
    """Return the names of the checks that are not skipped."""
    names = [skip] if isinstance(skip, str) else skip
    skipped = [validate.choice("skip", name, _CHECKS) for name in names]
    return [name for name in _CHECKS if name not in skipped]


def failures(measure: OneMeasure, skip: Collection[str]) -> dict[str, str]:
    """Return each check's complaint by its name. A check that passed has an empty one."""
    complaints = dict.fromkeys(selected(skip), "")
    for name in complaints:
        try:
            run(name, measure)
        except CheckFailed as error:
            complaints[name] = str(error)
    return complaints
