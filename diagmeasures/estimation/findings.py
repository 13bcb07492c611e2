"""One measure on a flat array of tables: its numbers and their notes. A fault stays in its row."""

import attrs
import numpy as np

from diagmeasures.core.applicable import plan
from diagmeasures.core.errors import OptionError
from diagmeasures.core.facts import direction_of, settings_of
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
        return (
            attrs.evolve(self, notes=[(*own, *remarks) for own in self.notes]) if remarks else self
        )


@attrs.frozen(kw_only=True)
class EvaluationSettings:
    level: float
    alternative: str = "two-sided"
    prevalence: float | None = None
    design: str = "cohort"
    seed: int | None = None


def reports_test(measure: BaseMeasure) -> bool:
    """No association says nothing about a measure that does not grow or shrink with it."""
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
    values = {
        key: np.concatenate([found.values[key] for found in singly]) for key in singly[0].values
    }
    return attrs.evolve(
        max(singly, key=lambda found: found.method),
        values=values,
        notes=[f.notes[0] for f in singly],
    )


def _has_traits(measure: BaseMeasure) -> bool:
    try:
        traits_of(measure)
    except Exception:
        return False
    return True


def _failed(name: str, measure: BaseMeasure, table: Table, error: Exception) -> Finding:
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
    interval, blank = measure.interval(table, settings.level), np.full(table.shape, np.nan)
    fixed = notes.is_fixed(measure, table)
    if fixed and null is not None:
        raise notes.not_estimated(measure, "tested against a null")
    tested = with_test and (null is not None or reports_test(measure)) and not fixed
    test = measure.test(table, null, settings.alternative) if tested else None
    values: dict[str, Floats] = {
        "estimate": measure.estimate(table),
        "std_error": np.sqrt(measure.variance(table)),
        "lower": np.asarray(interval.lower),
        "upper": np.asarray(interval.upper),
        **{key: getattr(test, key, blank) for key in NUMBERS[4:]},
        **dict.fromkeys(DESIGN_NUMBERS, blank),
    }
    if fixed:  # not even by rounding do its limits differ
        values |= {"lower": values["estimate"], "upper": values["estimate"]}
    planned = plan(measure, table)[0]
    is_defined, correction = ~np.isnan(values["estimate"]), None
    if isinstance(planned, DesignMethod) and not is_simple(table) and not fixed:
        correction = planned.correction(measure, table).where(is_defined)
        values["design_effect"] = np.where(is_defined, correction.design_effect, np.nan)
        values["df"] = np.where(is_defined, correction.df, np.nan)
    found = _notes(measure, table, values, interval.method, correction)
    if test is not None:
        empty = np.isnan(test.p_value) & np.isfinite(values["estimate"]) & ~np.isnan(interval.lower)
        found.add(
            empty,
            lambda i: f"No test: there are no {notes.empty_groups(table, i) or 'varying results'}.",
        )
        if test.method not in _EXACT_TESTS and is_simple(table):
            found.add(
                (_least_expected(measure, table, null) < 5) & ~np.isnan(test.p_value),
                notes.SMALL_COUNTS,
            )
    if interval.note:
        found.add(True, interval.note)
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
        notes=found.each,
    )


def _least_expected(measure: BaseMeasure, table: Table, null: float | None) -> Floats:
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
    estimate, lower, upper = values["estimate"], values["lower"], values["upper"]
    found, defined, traits = notes.Notes(len(estimate)), ~np.isnan(estimate), traits_of(measure)
    found.add(~defined, lambda i: notes.undefined(measure, table, i))
    if np.isinf(estimate).any():
        found.add(np.isinf(estimate), notes.infinite(measure, table))
    advice = "; try the default method" * (measure.method not in (None, measure.methods[0]))
    no_interval = defined & (np.isnan(lower) | np.isnan(upper))
    is_explained = np.zeros(len(estimate), dtype=bool)
    if correction is not None:
        notes.add_of_correction(found, correction)
        is_explained = ~correction.has_limits
    if np.any(unexplained := no_interval & ~is_explained) and not is_simple(table):
        reasons = notes.why_no_limits(measure, table)
        found.add(unexplained, lambda i: reasons[i])
        is_explained |= unexplained & (np.array(reasons) != "")
    found.add(
        no_interval & ~is_explained,
        f"The {method} method gives no interval for this table{advice}.",
    )
    no_error = np.isfinite(estimate) & np.isnan(values["std_error"]) & ~no_interval
    found.add(no_error, "No standard error can be computed for this table.")
    flat = np.isfinite(estimate) & (np.abs(upper - lower) <= 1e-15 * np.abs(estimate))
    found.add(flat, notes.FIXED if notes.is_fixed(measure, table) else notes.no_width(method))
    _doubts(found, measure, table, values)
    if traits.moves_with_prevalence and prevalence_is_arbitrary(table):
        found.add(True, notes.FIXED_PREVALENCE)
    found.add(defined & ~is_explained & notes.few_clusters(measure, table), notes.FEW_CLUSTERS)
    if (remark := measure.remark) is not None:
        found.add(defined, lambda i: remark(float(estimate[i])))
    if settings_of(measure):
        found.add(True, f"With {settings_of(measure)}.")
    return found


def _doubts(
    found: notes.Notes, measure: BaseMeasure, table: Table, values: dict[str, Floats]
) -> None:
    """An author's code can return anything. Say so when it cannot be right."""
    estimate, lower, upper = three = np.array([values[x] for x in ("estimate", "lower", "upper")])
    beyond, error, p = notes.outside(measure, three), values["std_error"], values["p_value"]
    found.add(beyond[0], notes.OUTSIDE)
    wrong = (beyond[1] | beyond[2]) & ~beyond[0] | (lower > estimate) | (upper < estimate)
    found.add(wrong, "The interval leaves the measure's bounds or misses its estimate.")
    found.add((p < 0) | (p > 1), "The measure's test gave an impossible p-value.")
    filled = np.min(cells_of(table.study), axis=0) > 0
    rough = filled & (upper > lower) & ((error == 0) | (error > 10 * (upper - lower)))
    found.add(
        rough & (is_simple(table)),
        "The measure is flat or jumps here, so its standard error is no guide.",
    )
