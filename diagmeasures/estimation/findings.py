"""Compute one measure on a flat array of tables, with notes. A fault stays in its own row."""

import attrs
import numpy as np

from diagmeasures.core.applicable import plan
from diagmeasures.core.errors import OptionError
from diagmeasures.core.facts import direction_of, parameter_notes
from diagmeasures.core.families import Proportion, counts_of
from diagmeasures.core.general import RAO_SCOTT, SCORE_REFERENCE
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.method import DesignMethod
from diagmeasures.core.table import Table, cells_of, each, is_simple, prevalence_is_arbitrary, take
from diagmeasures.core.traits import traits_of
from diagmeasures.estimation import notes
from diagmeasures.inference.arrays import Floats
from diagmeasures.inference.rao_scott import Correction
from diagmeasures.inference.two_binomials import least_expected

NUMBERS = ("estimate", "std_error", "lower", "upper", "null", "statistic", "p_value")
DESIGN_NUMBERS = ("design_effect", "df")
_TEST_NUMBERS = ("null", "statistic", "p_value")
_EXACT_TESTS = ("fisher", "binomial", "exact", "custom")


@attrs.frozen(kw_only=True)
class Finding:
    """One measure on every table, with what a report needs beyond the numbers."""

    name: str
    measure: BaseMeasure
    values: dict[str, Floats]
    method: str = ""
    method_reference: str = ""
    test: str = ""  # the test's name, if one is reported
    stated_null: bool = False
    fixed: bool = False  # by the design
    is_safeguarded: bool = False  # in any table
    notes: list[tuple[str, ...]]

    def noting(self, remarks: tuple[str, ...]) -> "Finding":
        """Return the finding with these notes added for every table."""
        if not remarks:
            return self
        return attrs.evolve(self, notes=[(*of_table, *remarks) for of_table in self.notes])


@attrs.frozen(kw_only=True)
class EvaluationSettings:
    level: float
    alternative: str = "two-sided"
    prevalence: float | None = None
    design: str = "cohort"
    seed: int | None = None


def reports_test(measure: BaseMeasure) -> bool:
    """Return whether the test of no association is reported for this measure.

    That test says nothing about a measure that does not grow or shrink with association.
    """
    return measure.reports_test and (
        direction_of(measure) != "neither" or traits_of(measure).null is not None
    )


def find(
    name: str,
    measure: BaseMeasure,
    table: Table,
    settings: EvaluationSettings,
    null: float | None = None,
    with_test: bool = True,
) -> Finding:
    """Return the measure's estimate, limits and test in each table. What it raises is a note."""
    size = len(table.tp)
    try:
        with np.errstate(all="ignore"):
            return _find(name, measure, table, settings, null, with_test)
    except OptionError:
        raise
    except Exception as error:
        if size == 1 or not _has_traits(measure):
            return _failed(name, measure, table, error)
    # It works on some tables: keep those.
    singly = [
        find(name, measure, take(table, np.array([i])), settings, null, with_test)
        for i in range(size)
    ]
    values = {key: np.concatenate([x.values[key] for x in singly]) for key in singly[0].values}
    with_method = max(singly, key=lambda x: x.method)  # one that failed has none
    return attrs.evolve(with_method, values=values, notes=[x.notes[0] for x in singly])


def _has_traits(measure: BaseMeasure) -> bool:
    try:
        traits_of(measure)
    except Exception:
        return False
    return True


def _failed(name: str, measure: BaseMeasure, table: Table, error: Exception) -> Finding:
    """Return a finding with the error as its note, and any estimates that can still be had."""
    values = {key: np.full(table.shape, np.nan) for key in (*NUMBERS, *DESIGN_NUMBERS)}
    for position, single in enumerate(each(table)):
        try:
            values["estimate"][position] = measure.estimate(single)
        except Exception:
            continue
    return Finding(
        name=name, measure=measure, values=values, notes=[(notes.raised(error),)] * len(table.tp)
    )


def _find(
    name: str,
    measure: BaseMeasure,
    table: Table,
    settings: EvaluationSettings,
    null: float | None,
    with_test: bool,
) -> Finding:
    interval = measure.interval(table, settings.level)
    blank = np.full(table.shape, np.nan)
    fixed = notes.is_fixed(measure, table)
    if fixed and null is not None:
        raise notes.not_estimated(measure, "tested against a null")
    is_tested = with_test and (null is not None or reports_test(measure)) and not fixed
    test = measure.test(table, null, settings.alternative) if is_tested else None
    values: dict[str, Floats] = {
        "estimate": measure.estimate(table),
        "std_error": np.sqrt(measure.variance(table)),
        "lower": np.asarray(interval.lower),
        "upper": np.asarray(interval.upper),
        **{key: getattr(test, key, blank) for key in _TEST_NUMBERS},
        **dict.fromkeys(DESIGN_NUMBERS, blank),
    }
    if fixed:  # not even by rounding do its limits differ
        values |= {"lower": values["estimate"], "upper": values["estimate"]}
    planned = plan(measure, table)[0]
    is_defined = ~np.isnan(values["estimate"])
    correction = None
    if isinstance(planned, DesignMethod) and not is_simple(table) and not fixed:
        correction = planned.correction(measure, table).where(is_defined)
        values["design_effect"] = np.where(is_defined, correction.design_effect, np.nan)
        values["df"] = np.where(is_defined, correction.df, np.nan)

    remarks = _notes(measure, table, values, interval.method, correction)
    if test is not None:
        has_p = ~np.isnan(test.p_value)
        remarks.add(
            ~has_p & np.isfinite(values["estimate"]) & ~np.isnan(interval.lower),
            lambda i: f"No test: there are no {notes.empty_groups(table, i) or 'varying results'}.",
        )
        if test.method not in _EXACT_TESTS and is_simple(table):
            remarks.add(has_p & (_least_expected(measure, table, null) < 5), notes.SMALL_COUNTS)
    if interval.note:
        remarks.add(True, interval.note)

    reference = planned.reference
    if planned.name != interval.method:
        reference = "the measure's own method"
    elif planned.name == RAO_SCOTT.name and is_simple(table):  # there is nothing to correct
        reference = SCORE_REFERENCE
    return Finding(
        name=name,
        measure=measure,
        values=values,
        method=interval.method,
        method_reference=reference,
        test=test.method if test else "",
        stated_null=null is not None,
        fixed=fixed,
        is_safeguarded=correction is not None and bool(correction.is_safeguarded.any()),
        notes=remarks.each,
    )


def _least_expected(measure: BaseMeasure, table: Table, null: float | None) -> Floats:
    """Return the smallest expected count under the null hypothesis, in each table."""
    if null is not None and isinstance(measure, Proportion):
        return np.add(*counts_of(measure, table.study)) * min(null, 1 - null)
    return least_expected(*cells_of(table.study))


def _notes(
    measure: BaseMeasure,
    table: Table,
    values: dict[str, Floats],
    method: str,
    correction: Correction | None,
) -> notes.Notes:
    """Return the notes on each table's estimate and limits."""
    estimate = values["estimate"]
    lower, upper = values["lower"], values["upper"]
    is_defined = ~np.isnan(estimate)
    moves_with_prevalence = traits_of(measure).moves_with_prevalence
    remarks = notes.Notes(len(estimate))
    remarks.add(~is_defined, lambda i: notes.undefined(measure, table, i))
    if np.isinf(estimate).any():
        remarks.add(np.isinf(estimate), notes.infinite(measure, table))

    lacks_limits = is_defined & (np.isnan(lower) | np.isnan(upper))
    is_explained = np.zeros(len(estimate), dtype=bool)  # by the design
    if correction is not None:
        notes.add_of_correction(remarks, correction)
        is_explained = ~correction.has_limits
    is_unexplained = lacks_limits & ~is_explained
    if is_unexplained.any() and not is_simple(table):
        reasons = notes.why_no_limits(measure, table)
        remarks.add(is_unexplained, lambda i: reasons[i])
        is_explained |= is_unexplained & (np.array(reasons) != "")
    advice = "" if uses_default_method(measure) else "; try the default method"
    remarks.add(
        lacks_limits & ~is_explained,
        f"The {method} method gives no interval for this table{advice}.",
    )

    lacks_error = np.isfinite(estimate) & np.isnan(values["std_error"]) & ~lacks_limits
    remarks.add(lacks_error, "No standard error can be computed for this table.")
    lacks_width = np.isfinite(estimate) & (np.abs(upper - lower) <= 1e-15 * np.abs(estimate))
    is_fixed = notes.is_fixed(measure, table)
    remarks.add(lacks_width, notes.FIXED if is_fixed else notes.no_width(method))
    _note_impossible_values(remarks, measure, table, values)
    if moves_with_prevalence and prevalence_is_arbitrary(table):
        remarks.add(True, notes.FIXED_PREVALENCE)
    remarks.add(is_defined & ~is_explained & notes.few_clusters(measure, table), notes.FEW_CLUSTERS)
    if (remark := measure.remark) is not None:
        remarks.add(is_defined, lambda i: remark(float(estimate[i])))
    for note in parameter_notes(measure):
        remarks.add(True, note)
    return remarks


def uses_default_method(measure: BaseMeasure) -> bool:
    return measure.method in (None, measure.methods[0])


def _note_impossible_values(
    remarks: notes.Notes, measure: BaseMeasure, table: Table, values: dict[str, Floats]
) -> None:
    """Note values that cannot be right, since an author's code can return anything."""
    estimate = values["estimate"]
    lower, upper = values["lower"], values["upper"]
    is_outside = notes.outside(measure, np.array([estimate, lower, upper]))
    remarks.add(is_outside[0], notes.OUTSIDE)
    leaves_bounds = (is_outside[1] | is_outside[2]) & ~is_outside[0]
    misses_estimate = (lower > estimate) | (upper < estimate)
    remarks.add(
        leaves_bounds | misses_estimate,
        "The interval leaves the measure's bounds or misses its estimate.",
    )
    p_value = values["p_value"]
    remarks.add((p_value < 0) | (p_value > 1), "The measure's test gave an impossible p-value.")
    if is_simple(table):
        error = values["std_error"]
        has_no_empty_cell = np.min(cells_of(table.study), axis=0) > 0
        belies_limits = (upper > lower) & ((error == 0) | (error > 10 * (upper - lower)))
        remarks.add(
            has_no_empty_cell & belies_limits,
            "The measure is flat or jumps here, so its standard error is no guide.",
        )
