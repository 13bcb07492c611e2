"""`compare_groups`: one test in independent groups of subjects."""

from itertools import combinations
from typing import Any, Unpack

import attrs
import numpy as np

from diagmeasures.analyses.tabulate import compute as tabulation
from diagmeasures.core.applicable import plan
from diagmeasures.core.errors import DataError, FormulaError, OptionError, listing, quoted
from diagmeasures.core.families import Proportion
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import Table
from diagmeasures.inference import contrasts
from diagmeasures.inference import two_binomials as two
from diagmeasures.inference.normal import chi_square_p, deviate_of, p_value
from diagmeasures.measuring import choosing, contrast, notes
from diagmeasures.records.meaning.classify import Records, load
from diagmeasures.records.options import Options, RecordOptions
from diagmeasures.records.sources.tally import combine
from diagmeasures.records.vocabulary import MISSING, POSITIVE, as_text
from diagmeasures.report.comparison import Contrast, Entry, GroupComparison, Homogeneity

MAX_COMPARED = 100


def compare_groups(
    formula: str,
    data: Any,
    *,
    measures: Any = "default",
    level: float = 0.95,
    method: Any = None,
    prevalence: float | None = None,
    design: str = "cohort",
    seed: int | None = None,
    **options: Unpack[RecordOptions],
) -> GroupComparison:
    """Compare a test between the independent groups named after ``|`` in the formula.

    Gives every pairwise difference, first minus second, with Holm-adjusted p-values, and one
    test of homogeneity for each measure. ``method`` chooses each group's own interval, from
    which the comparison is built. The other arguments are as in `evaluate`.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> lesions = dm.example("synthetic")
    >>> result = dm.compare_groups("rapid ~ truth | site", lesions, cluster="patient")
    >>> print(result.homogeneity["df"][0])
    2
    """
    given = Options.of(options)
    common = choosing.Common(
        level=level, prevalence=prevalence, design=design, comparator=given.comparator
    )
    sampled = design == "cohort" and prevalence is None
    chosen = contrast.comparable(measures, given.comparator, sampled_apart=sampled)
    chosen = choosing.with_methods(chosen, method, seed)
    records = load(formula, data, given)
    _require_independent_groups(records)
    tables = tabulation.of_records(
        records, design, common.prevalence, notes=tabulation.verification_cautions(records)
    )
    keys = records.group_keys
    labels = [", ".join(as_text(value) or "(missing)" for value in key) for key in keys]
    shown = [
        key[0] if len(key) == 1 and key[0] is not None else x
        for key, x in zip(keys, labels, strict=True)
    ]
    sizes = np.array(tables._study.accounts)[:, 1]
    entries, overall = [], []
    for start in range(0, len(sizes), len(keys)):
        each = [tables._tables._take(start + g) for g in range(len(keys))]
        for name, measure in zip(choosing.names(chosen), chosen, strict=True):
            family, test = _compare(measure, each, labels, common.level)
            overall.append(attrs.evolve(test, unit=start, name=name))
            for (i, j), found in zip(combinations(range(len(keys)), 2), family, strict=True):
                entries.append(
                    Entry(
                        start,
                        shown[i],
                        shown[j],
                        name,
                        measure,
                        sizes[start + i] + sizes[start + j],
                        found,
                    )
                )
    return GroupComparison(tables._study, entries, attrs.asdict(common) | {"seed": seed}, overall)


def _require_independent_groups(records: Records) -> None:
    count = len(records.group_keys)
    if not records.formula.groups:
        raise FormulaError(
            "compare_groups needs groups, as in result ~ truth | site. For several tests, use "
            "compare_tests."
        )
    if not 2 <= count <= MAX_COMPARED:
        by = listing(map(quoted, records.formula.groups))
        raise DataError(
            f"Grouping by {by} gives {count:,}, but from 2 to {MAX_COMPARED} groups can be "
            "compared. Group otherwise, or use evaluate."
        )
    if records.cluster is not None:
        used = (records.truth <= POSITIVE) & np.any(
            [x != MISSING for x in records.results.values()], axis=0
        )
        cluster = records.cluster[used]
        _, pairs = combine([cluster, records.group[used]], [int(records.cluster.max()) + 1, count])
        if len(pairs) > len(np.unique(cluster)):
            raise OptionError(
                f"compare_groups cannot be combined with cluster={records.options.cluster!r} "
                "here: some clusters have rows in several groups, so the groups are not "
                "independent. Use evaluate for each group's own intervals."
            )


def _compare(
    measure: BaseMeasure, tables: list[Table], labels: list[str], level: float
) -> tuple[list[Contrast], Homogeneity]:
    pairs = list(combinations(range(len(tables)), 2))
    try:
        with np.errstate(all="ignore"):
            groups = _Groups(measure, tables, labels, deviate_of(level))
            return contrast.adjusted([groups.pair(i, j) for i, j in pairs]), groups.homogeneity()
    except OptionError:
        raise
    except Exception as error:
        failed = Contrast(notes=(notes.raised(error),))
        return [failed] * len(pairs), Homogeneity(measure=measure, note=failed.notes[0])


class _Groups:
    """One measure in every group: which groups can be compared, and what to say of the others."""

    def __init__(
        self, measure: BaseMeasure, tables: list[Table], labels: list[str], z: float
    ) -> None:
        self.measure, self.tables, self.labels, self.z = measure, tables, labels, z
        method, _, caution = plan(measure, tables[0])
        fixed = notes.is_fixed(measure, tables[0])
        self.shared = [notes.FIXED] if fixed else [caution] * bool(caution)
        self.usable: list[int] = []
        self.remarks: dict[int, str] = {}
        for i, table in enumerate(() if fixed else tables):
            estimate, (lower, upper) = measure.estimate(table), measure._limits(table, z)
            if not np.isnan([estimate, lower, upper]).any():
                self.usable.append(i)
                if lower == upper < np.inf:
                    self.remarks[i] = f"{labels[i]}: {notes.no_width(method.name)}"
            elif not np.isnan(estimate):
                self.remarks[i] = f"{labels[i]}: The {method.name} method gives no interval here."
        self.route: _Binomial | _Curves
        if isinstance(measure, Proportion) and method.name == "wilson":
            self.route = _Binomial(measure, tables)
        else:
            self.route = _Curves(measure, tables, self.usable, method.name)

    def pair(self, i: int, j: int) -> Contrast:
        found = contrast.begin(
            self.measure, (self.tables[i], self.tables[j]), (self.labels[i], self.labels[j])
        )
        said = (*found.notes, *self.shared, *(self.remarks[k] for k in (i, j) if k in self.remarks))
        if i not in self.usable or j not in self.usable or np.isnan(found.difference):
            return attrs.evolve(found, notes=said)
        fields = self.route.contrast(i, j, self.z)
        return attrs.evolve(
            found,
            notes=said + fields.pop("notes", ()),
            p_value=p_value(fields["z"]),
            method=self.route.name,
            description=self.route.description,
            **fields,
        )

    def homogeneity(self) -> Homogeneity:
        df = max(len(self.usable) - 1, 0)
        statistic = self.route.homogeneity(self.usable) if df else np.nan
        left_out = listing(x for i, x in enumerate(self.labels) if i not in self.usable)
        few = any(notes.few_clusters(self.measure, self.tables[i]).any() for i in self.usable)
        return Homogeneity(
            measure=self.measure,
            statistic=statistic,
            df=df,
            p_value=chi_square_p(statistic, df),
            method=self.route.name,
            note=" ".join(
                [
                    *[f"Left out: {left_out}."] * bool(left_out),
                    *self.shared,
                    *self.remarks.values(),
                    *[notes.FEW_CLUSTERS] * few,
                ]
            ),
        )


class _Binomial:
    """A simple proportion has classical answers."""

    name = "score"
    description = "score intervals (Mee 1984; Koopman 1984) and Pearson's chi-square test"

    def __init__(self, measure: Proportion, tables: list[Table]) -> None:
        self.counts = np.array([measure._counts(table.study) for table in tables])

    def contrast(self, i: int, j: int, z: float) -> dict[str, Any]:
        a, b, c, d = self.counts[[i, j]].ravel()
        ratio = two.ratio_score(a, b, c, d, z) if a + c else (np.nan, np.nan)
        limits = (*two.difference_score(a, b, c, d, z), *ratio)
        fields: dict[str, Any] = dict(
            zip(("lower", "upper", "ratio_lower", "ratio_upper"), map(float, limits), strict=True)
        )
        small = ("An expected count is under 5, so p is approximate.",) * bool(
            two.least_expected(a, b, c, d) < 5
        )
        return fields | {
            "z": two.pearson_deviate(a, b, c, d) if a * d != b * c else 0.0,
            "notes": small,
        }

    def homogeneity(self, usable: list[int]) -> float:
        counts = self.counts[usable]
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
        return float(np.nansum((counts - expected) ** 2 / expected))


class _Curves:
    """Any other measure is compared through each group's own confidence limits."""

    def __init__(
        self, measure: BaseMeasure, tables: list[Table], usable: list[int], method: str
    ) -> None:
        self.measure, self.name = measure, f"{method}-limits"
        self.description = f"combining the groups' own {method} limits"
        self.curves = {i: contrast.curve_of(measure, tables[i]) for i in usable}

    def contrast(self, i: int, j: int, z: float) -> dict[str, Any]:
        return contrast.from_curves(self.measure, self.curves[i].at, self.curves[j].at, 0.0, z)

    def homogeneity(self, usable: list[int]) -> float:
        return contrasts.homogeneity([self.curves[i] for i in usable])
