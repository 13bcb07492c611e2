"""`compare_tests`: two or more tests done on the same subjects."""

from itertools import combinations
from typing import Any, Unpack

import attrs
import numpy as np
from scipy import special

from diagmeasures.analyses.tabulate import compute as tabulation
from diagmeasures.core import delta, sampling
from diagmeasures.core.errors import FormulaError, OptionError
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table
from diagmeasures.inference import contrasts
from diagmeasures.inference.normal import deviate_of, p_value, tail
from diagmeasures.measuring import choosing, contrast, notes
from diagmeasures.records.meaning.classify import Records, load
from diagmeasures.records.options import Options, RecordOptions
from diagmeasures.records.vocabulary import POSITIVE
from diagmeasures.report.comparison import Comparison, Contrast, Entry
from diagmeasures.report.summary import Study
from diagmeasures.study import cells

# The eight cells are the diseased and then the healthy: both positive, first only, second only,
# neither. These give the cell of its own table in which each falls, for either test.
_OWN_CELL = (np.array([0, 0, 2, 2, 1, 1, 3, 3]), np.array([0, 2, 0, 2, 1, 3, 1, 3]))
_CLASSES = np.repeat(np.eye(2), 4, axis=1)
_DISCORDANT = np.tile([False, True, True, False], 2)
_GENERAL = "delta"
_DESCRIPTIONS = {
    "delta": "the delta method on the joint eight cells",
    "delta-log": "the delta method on the joint eight cells, on the log scale",
    "joint-limits": "combining each test's own limits with their correlation",
}


def compare_tests(
    formula: str,
    data: Any,
    *,
    measures: Any = "default",
    level: float = 0.95,
    method: Any = None,
    prevalence: float | None = None,
    design: str = "cohort",
    **options: Unpack[RecordOptions],
) -> Comparison:
    """Compare tests done on the same subjects, each pair on the rows that both share.

    Differences are first minus second. P-values are Holm-adjusted over the pairs of each
    measure. ``method`` is ``"delta"``, which every measure has, or one of a measure's own, such
    as ``"exact"`` for the binomial form of McNemar's test. Other arguments are as in `evaluate`.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> result = dm.compare_tests("exercise + chest_pain ~ angiography", dm.example("cass"))
    >>> print(result.to_frame()["difference"][0].round(4))
    -0.0855
    """
    given = Options.of(options)
    given.refuse("compare_tests", "verification")
    common = choosing.Common(
        level=level, prevalence=prevalence, design=design, comparator=given.comparator
    )
    chosen = contrast.comparable(measures, given.comparator)
    methods = choosing.method_names(method, chosen, lambda m: [*m.paired_methods, _GENERAL])
    records = load(formula, data, given)
    if len(records.results) < 2:
        raise FormulaError(
            "compare_tests needs two or more tests, as in a + b ~ truth. For groups, use "
            "compare_groups."
        )
    pairs = list(combinations(records.results, 2))
    # A pair's state is the worse of its two, so that each row is accounted for once.
    accounts = [
        cells.account(records, np.maximum(*(records.results[test] for test in pair)))
        for pair in pairs
    ]
    cells.require_rows(accounts)
    study = Study.of(
        records,
        [f"{a} vs {b}" for a, b in pairs],
        accounts,
        tabulation.verification_cautions(records),
    )
    entries = []
    with np.errstate(all="ignore"):
        joints = [_joints(records, pair, common) for pair in pairs]
        for group in range(len(records.group_keys)):
            for name, measure, asked in zip(choosing.names(chosen), chosen, methods, strict=True):
                family = contrast.adjusted(
                    [_compare(measure, asked, x[group], common.level) for x in joints]
                )
                for i, (pair, found) in enumerate(zip(pairs, family, strict=True)):
                    unit = i * len(records.group_keys) + group
                    entries.append(
                        Entry(unit, *pair, name, measure, joints[i][group].subjects.sum(), found)
                    )
    entries.sort(key=lambda entry: entry.unit)
    return Comparison(study, entries, attrs.asdict(common))


@attrs.frozen
class _Joint:
    names: tuple[str, str]
    tables: tuple[Table, Table]
    subjects: Any
    totals: Any
    covariance: Any
    effective: Any  # sampling units among the diseased and among the healthy
    clusters: float | None


def _joints(records: Records, pair: tuple[str, str], common: choosing.Common) -> list[_Joint]:
    first, second = (
        cells.recoded(records, records.results[x], records.options.equivocal_as) for x in pair
    )
    worst = np.maximum(first, second)
    shared = [np.where(worst <= POSITIVE, result, worst) for result in (first, second)]
    tables, _ = cells.tables(records, shared, common.design)
    tables = tables if common.prevalence is None else tables._moved(common.prevalence)
    slot = np.where(
        np.maximum(worst, records.truth) <= POSITIVE, 7 - 4 * records.truth - 2 * first - second, 8
    )
    found, groups = cells.moments(records, slot, 8), len(records.group_keys)
    covariance = found.products
    if cells.design_options(records):
        covariance = sampling.linearised(found.totals, found.products, found.units)
    effective = sampling.effective_units(_CLASSES, found.totals, found.products)
    return [
        _Joint(
            pair,
            (tables._take(g), tables._take(groups + g)),
            found.subjects[g],
            found.totals[g],
            covariance[g],
            effective[g],
            None if records.cluster is None else found.units[g],
        )
        for g in range(groups)
    ]


def _compare(measure: BaseMeasure, asked: str | None, joint: _Joint, level: float) -> Contrast:
    table, own = joint.tables[0], asked or next(iter(measure.paired_methods), _GENERAL)
    try:
        moved = table._study is not None and measure._traits.moves_with_prevalence
        if own != _GENERAL and (moved or table._sampling is not None):
            if asked:
                clash = table._sampling.options if table._sampling else "prevalence"
                raise OptionError(
                    f"method={asked!r} for {measure.name} cannot be combined with {clash}. Leave "
                    "it out."
                )
            own = _GENERAL
        found = contrast.begin(measure, joint.tables, joint.names)
        if np.isnan(found.difference):
            return found
        fields = _general(measure, joint, level)
        if own != _GENERAL:
            interval, test = measure.paired_methods[own](joint.totals[:4], joint.totals[4:], level)
            limits = interval.method if interval else fields["description"]
            fields |= {"lower": interval.lower, "upper": interval.upper} if interval else {}
            z = np.sign(found.difference) * np.sqrt(test.statistic)
            fields |= {
                "z": z,
                "p_value": test.p_value,
                "method": own,
                "description": f"{test.method}, with limits by {limits}",
            }
        return attrs.evolve(found, **fields)
    except OptionError:
        raise
    except Exception as error:
        return Contrast(notes=(notes.raised(error),))


def _slopes(measure: BaseMeasure, tables: tuple[Table, ...]) -> Any:
    """Each estimate's gradient, carried to the eight cells."""
    pairs = zip(tables, _OWN_CELL, strict=True)
    return np.array([delta.gradient(measure.estimate, table)[0][own] for table, own in pairs])


def _small_sample(slopes: Any, joint: _Joint) -> tuple[float, float]:
    """A factor for the variance, and Satterthwaite's degrees of freedom over the two classes."""
    if joint.clusters is None:
        return 1.0, np.inf
    units, effective = joint.clusters, joint.effective
    # Judged by what each class would contribute if its rows were independent, which is stable.
    shares = _CLASSES @ (joint.totals * (slopes[0] - slopes[1]) ** 2)
    shares, effective = shares[shares > 0] / shares.sum(), effective[shares > 0]
    if not len(shares) or effective.min() < 2:
        return np.nan, 0.0
    return shares @ sampling.unbiasing(effective, units), 1 / np.sum(shares**2 / (effective - 1))


def _general(measure: BaseMeasure, joint: _Joint, level: float) -> dict[str, Any]:
    estimates = np.array([measure.estimate(table) for table in joint.tables])
    slopes = _slopes(measure, joint.tables)
    spread, (factor, df) = slopes @ joint.covariance @ slopes.T, _small_sample(slopes, joint)
    errors = np.sqrt(np.diag(spread))
    correlation = spread[0, 1] / errors.prod()
    regular = np.all(joint.subjects > 0) and np.all(np.isfinite(estimates)) and df > 0
    if regular and abs(correlation) < 1 - 1e-9:
        fields = _wald(measure, estimates, errors * np.sqrt(factor), correlation, level, df)
        fields["z"] *= np.sqrt(factor)  # reported as plain linearisation gives it
    else:
        first, second = [contrast.curve_of(measure, table).at for table in joint.tables]
        # A single cluster can show no correlation, and none is the cautious choice.
        lone = joint.clusters is not None and joint.effective.min() < 2 and not df > 0
        correlation = 0.0 if lone else _smoothed_correlation(measure, joint)
        fields = contrast.from_curves(measure, first, second, correlation, deviate_of(level))
        fields |= {"p_value": p_value(fields["z"]), "method": "joint-limits"}
    return fields | {"description": _DESCRIPTIONS[fields["method"]]}


def _wald(
    measure: BaseMeasure, estimates: Any, errors: Any, correlation: float, level: float, df: float
) -> dict[str, Any]:
    z = deviate_of(level)
    critical = z if np.isinf(df) else -special.stdtrit(df, tail(z))

    def of_difference(a: float, b: float) -> float:
        return float(np.sqrt(a * a + b * b - 2 * correlation * a * b))

    fields: dict[str, Any] = {}
    log_ratio, log_error = np.log(estimates[0] / estimates[1]), of_difference(*(errors / estimates))
    if contrast.has_ratio(measure):
        fields |= {
            "ratio_lower": np.exp(log_ratio - critical * log_error),
            "ratio_upper": np.exp(log_ratio + critical * log_error),
        }
    if measure._is_ratio:
        first, second = (
            lambda u, x=x, e=e: x * np.exp(u * e / x)
            for x, e in zip(estimates, errors, strict=True)
        )
        lower, upper = contrasts.limits(np.subtract, first, second, correlation, critical)
        statistic = log_ratio / log_error
    else:
        gap, error, widest = (
            estimates[0] - estimates[1],
            of_difference(*errors),
            np.inf if notes.outside(measure, estimates).any() else np.ptp(measure.bounds),
        )
        lower, upper = np.clip([gap - critical * error, gap + critical * error], -widest, widest)
        statistic = gap / error
    p = p_value(statistic) if np.isinf(df) else 2 * special.stdtr(df, -abs(statistic))
    name = "delta-log" if measure._is_ratio else "delta"
    return fields | {"lower": lower, "upper": upper, "z": statistic, "p_value": p, "method": name}


def _smoothed_correlation(measure: BaseMeasure, joint: _Joint) -> float:
    """With a little more in each cell, since empty cells would make it 0/0 or exactly 1.

    Only the correlation sees the additions: no estimate and no test's own limits do.
    """
    weight, model = joint.totals.sum() / joint.subjects.sum(), joint.tables[0]
    added = np.where(_DISCORDANT, 1, 0.5)  # with halves, tests that mostly agree seem too alike
    totals = joint.totals + weight * added
    # Disagreement that was never seen may come a whole sampling unit at a time.
    unit = sampling.over(_CLASSES @ joint.totals, joint.effective) @ _CLASSES
    lump = np.where(_DISCORDANT & (joint.subjects == 0) & (unit > 0), unit, weight)
    tables = [Table._make(np.bincount(own, totals), model.design) for own in _OWN_CELL]
    moved = tuple(t if model._study is None else t._moved(model._target) for t in tables)
    slopes = _slopes(measure, moved)
    spread = slopes @ (np.nan_to_num(joint.covariance) + np.diag(added * lump**2)) @ slopes.T
    return float(np.nan_to_num(spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1])))
