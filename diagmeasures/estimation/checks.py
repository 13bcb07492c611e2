"""The checks that a measure should pass."""

from collections.abc import Callable, Collection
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
from diagmeasures.inference.arrays import Flags

_LEAST_COVERAGE = 0.90


class CheckFailed(DiagMeasuresError, AssertionError):
    """A measure failed a check. The message shows the table that breaks it."""


def _grid(*counts: float) -> Table:
    return unchecked(np.array(list(product(counts, repeat=4)), dtype=float).T)


def _require(holds: Flags | np.bool_, tables: Table, complaint: Callable[[int], str]) -> None:
    if not np.all(holds):
        position = int(np.argmin(holds))
        raise CheckFailed(f"{complaint(position)} on {take(tables, position)!r}")


def _bare_formula(measure: BaseMeasure) -> guards.Formula:
    """The author's own code, without the loop and the error handling that normally shield it."""
    return partial(getattr(type(measure).estimate, "unguarded", type(measure).estimate), measure)


def _bounds(measure: BaseMeasure) -> None:
    tables, (low, high) = _grid(0, 1, 3, 40, 1000), measure.bounds
    values, slack = measure.estimate(tables), 1e-9
    inside = ~((values < low - slack) | (values > high + slack))
    _require(
        inside,
        tables,
        lambda i: f"the estimate {values[i]:g} is outside the bounds {measure.bounds}",
    )
    tables = _grid(0, 2, 25)
    values, (lower, upper) = measure.estimate(tables), np.array([*measure.interval(tables)])
    wrong = (
        (lower < low - slack)
        | (upper > high + slack)
        | (lower > values + slack)
        | (upper < values - slack)
    )
    _require(
        ~wrong,
        tables,
        lambda i: (
            f"the interval {lower[i]:g} to {upper[i]:g} leaves the bounds or misses the estimate "
            f"{values[i]:g}"
        ),
    )
    p = np.asarray(measure.test(tables).p_value)
    _require(~((p < 0) | (p > 1)), tables, lambda i: f"the p-value is {p[i]:g}")


def _zero_cells(measure: BaseMeasure) -> None:
    tables = _grid(0, 4, 9)
    for table in each(tables):
        try:
            try:
                _bare_formula(measure)(table)
            except ValueError as error:  # the math module's way of saying nan
                if not any(words in str(error) for words in ("math domain", "expected a")):
                    raise
            measure.variance(table)
        except Exception as error:
            raise CheckFailed(f"it raises {describe_exception(error)} on {table!r}") from error
    # A value at a zero must be the limit of values beside it; any other is a silent correction.
    cells, values = np.array(cells_of(tables)), measure.estimate(tables)
    for nearly in ([1, 1, 1, 1], [1, 30, 900, 5], [900, 5, 1, 30]):
        beside = measure.estimate(
            unchecked(np.where(cells == 0, 1e-60 * np.array(nearly)[:, None], cells))
        )
        apart = np.abs(np.arctan(values) - np.arctan(beside)) > np.where(
            np.isinf(values), 0.1, 1e-3
        )
        _require(
            ~apart,
            tables,
            lambda i, near=beside: (
                f"the estimate nears {near[i]:g} as the empty cells near zero, so it should be "
                f"that or nan, but it is {values[i]:g}"
            ),  # type: ignore[misc]
        )


def _arrays(measure: BaseMeasure) -> None:
    tables, formula = _grid(1, 6, 35), _bare_formula(measure)
    together, singly = guards.all_at_once(formula, tables), guards.one_by_one(formula, tables)
    if together is not None:  # code for scalars only is fine: it is looped over
        _require(
            traits.same(together, singly),
            tables,
            lambda i: f"an array gives {together[i]:g} but a scalar {singly[i]:g}",
        )


def _scale(measure: BaseMeasure) -> None:
    tables = _grid(1, 6, 35)
    values, larger = (
        measure.estimate(tables),
        measure.estimate(unchecked([1000 * x for x in cells_of(tables)])),
    )
    _require(
        np.isclose(values, larger, rtol=1e-7, atol=1e-9, equal_nan=True),
        tables,
        lambda i: (
            f"the estimate becomes {larger[i]:g} with 1,000 times the subjects, but is "
            f"{values[i]:g}"
        ),
    )


def _direction(measure: BaseMeasure) -> None:
    if measure.direction not in ("higher", "lower"):
        return
    se, sp, prevalence = np.array(
        list(product([0.55, 0.7, 0.9], [0.55, 0.7, 0.9], [0.1, 0.5, 0.8]))
    ).T
    tables, sign = (
        from_rates(se, sp, prevalence, 2000.0),
        1 if measure.direction == "higher" else -1,
    )
    values = measure.estimate(tables)
    gains = [
        sign * (measure.estimate(from_rates(se + a, sp + b, prevalence, 2000.0)) - values)
        for a, b in ((0.05, 0), (0, 0.05))
    ]
    for name, gain in zip(("sensitivity", "specificity"), gains, strict=True):
        complaint = (
            f"{measure.direction} is declared better, but more {name} moves it the other way"
        )
        _require(~(gain < -1e-12), tables, lambda _, text=complaint: text)  # type: ignore[misc]
    _require(
        np.any(np.array(gains) > 0),
        tables,
        lambda _: f"{measure.direction} is declared better, but a better test does not move it",
    )


def _null(measure: BaseMeasure) -> None:
    if measure.null is not None:
        rate, prevalence = np.array(list(product([0.1, 0.5, 0.8], [0.05, 0.4, 0.7]))).T
        tables = from_rates(rate, 1 - rate, prevalence, 1000.0)
        values = measure.estimate(tables)
        agrees = np.isclose(values, measure.null, atol=1e-7)
        _require(
            agrees,
            tables,
            lambda i: (
                f"the null is declared as {measure.null:g}, but with no association the estimate "
                f"is {values[i]:g}"
            ),
        )


def _variance(measure: BaseMeasure) -> None:
    # Large studies, where a variance formula must hold, and rates unlike enough to avoid kinks.
    for cohort, (se, sp) in product((True, False), [(0.85, 0.7), (0.62, 0.9)]):
        design = outcomes.Plan(6000, 14000, cohort)
        tables, (positions,) = outcomes.pool(
            design, [outcomes.simulate_tables(design, se, sp, 0, 3000)]
        )
        simulated, table = np.var(measure.estimate(tables)[positions]), design.expected(se, sp)
        claimed = measure.variance(table)
        if not np.isclose(claimed, simulated, rtol=0.12, atol=1e-20):
            raise CheckFailed(
                f"the variance is {claimed:.4g} but simulation gives {simulated:.4g} on {table!r}"
            )


def _coverage(measure: BaseMeasure) -> None:
    designs = (outcomes.Plan(28, 49), outcomes.Plan(40, 60, cohort=True))
    for design, truths in zip(
        designs, ([(0.7, 0.8), (0.9, 0.6), (0.95, 0.95)], [(0.8, 0.9)]), strict=True
    ):
        found = [
            outcomes.enumerate_tables(design, *truth, seed=0, likely_up_to=1500) for truth in truths
        ]
        tables, places = outcomes.pool(design, found)
        lower, upper = np.array([*measure.interval(tables)])
        for truth, own, at in zip(truths, found, places, strict=True):
            value = float(measure.estimate(design.expected(*truth)))
            missed = own.weights * ~covers(lower[at], upper[at], value)
            if (coverage := 1 - missed.sum()) < _LEAST_COVERAGE and not np.isnan(value):
                raise CheckFailed(
                    f"95% intervals cover {coverage:.1%} of the time at sensitivity {truth[0]} "
                    f"and specificity {truth[1]}; the true {value:.4g} is most often missed on "
                    f"{take(tables, at[missed.argmax()])!r}"
                )


_CHECKS = {
    "bounds": _bounds,
    "zero_cells": _zero_cells,
    "arrays": _arrays,
    "scale": _scale,
    "direction": _direction,
    "null": _null,
    "variance": _variance,
    "coverage": _coverage,
}


def run(name: str, measure: OneMeasure) -> None:
    chosen = DEFAULT.one(measure)
    try:
        with np.errstate(all="ignore"):
            _CHECKS[name](chosen)
    except CheckFailed as error:
        raise CheckFailed(f"{chosen.name} fails the {name} check: {error}") from None
    except Exception as error:
        raise CheckFailed(
            f"{chosen.name} fails the {name} check: it raises "
            f"{describe_exception(error)}{_culprit(chosen)}"
        ) from error


def _culprit(measure: BaseMeasure) -> str:
    for table in each(_grid(7, 1, 0)):
        try:
            measure.interval(table)
            measure.variance(table)
        except Exception:
            return f" on {table!r}"
    return ""


def selected(skip: Collection[str]) -> list[str]:
    skipped = [
        validate.choice("skip", name, _CHECKS)
        for name in ([skip] if isinstance(skip, str) else skip)
    ]
    return [name for name in _CHECKS if name not in skipped]


def failures(measure: OneMeasure, skip: Collection[str]) -> dict[str, str]:
    """Each check's complaint, which is empty if it passed."""
    found = dict.fromkeys(selected(skip), "")
    for name in found:
        try:
            run(name, measure)
        except CheckFailed as error:
            found[name] = str(error)
    return found
