"""`compare_tests`: two or more tests done on the same subjects."""

from __future__ import annotations

from itertools import combinations
from typing import Unpack

import numpy as np

from diagmeasures.analyses.compare_tests import methods
from diagmeasures.analyses.compare_tests.declaration import COMPARE_TESTS
from diagmeasures.core import messages
from diagmeasures.core.errors import FormulaError, OptionError
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.core.table import gaps_of
from diagmeasures.declarations.records import RecordOptions
from diagmeasures.declarations.reference import documented
from diagmeasures.design.study import Joint, Study
from diagmeasures.estimation import choosing, contrast, notes
from diagmeasures.estimation.contrast import Contrast, ContrastSettings
from diagmeasures.estimation.margins import Margins
from diagmeasures.inference.arrays import ignoring_float_errors
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options
from diagmeasures.records.recode.classify import load
from diagmeasures.report.comparison import Comparison, PairContrast
from diagmeasures.report.summary import Summary


@documented(COMPARE_TESTS)
def compare_tests(
    formula: str,
    data: Data,
    *,
    measures: Measures = "default",
    level: float = 0.95,
    method: choosing.Methods = None,
    margin: Margins = None,
    ratio_margin: Margins = None,
    alternative: str = "two-sided",
    prevalence: float | None = None,
    design: str = "cohort",
    **options: Unpack[RecordOptions],
) -> Comparison:
    """Compare tests done on the same subjects, each pair on the rows that both share.

    Differences are first minus second. P-values are Holm-adjusted over the pairs of each measure.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> result = dm.compare_tests("exercise + chest_pain ~ angiography", dm.example("cass"))
    >>> print(result.to_frame()["difference"][0].round(4))
    -0.0855
    """
    record_options = Options.of(options)
    comparator = record_options.comparator
    common = choosing.CommonOptions(
        level=level, prevalence=prevalence, design=design, comparator=comparator
    )
    chosen = contrast.comparable(measures, comparator)
    method_names = choosing.method_names(method, chosen, methods.offered)
    all_settings = contrast.settings_by_measure(
        level, alternative, margin, ratio_margin, method, method_names, chosen
    )
    study = Study(load(formula, data, record_options), design)
    if len(study.records.results) < 2:
        raise _too_few_tests()

    pairs = list(combinations(study.records.results, 2))
    joints = [study.joint(*pair).at_prevalence(common.prevalence) for pair in pairs]
    states = {f"{first} vs {second}": study.accounted(first, second) for first, second in pairs}
    summary = Summary.of(study, states, (gap for x in joints for gap in gaps_of(x.first)))
    group_count = len(study.records.group_keys)
    tasks = list(zip(choosing.names(chosen), chosen, method_names, all_settings, strict=True))
    entries = []
    for name, measure, method_name, settings in track(tasks, "Comparing"):
        by_pair = [
            _compare(measure, method_name, settings, joint, pair)
            for joint, pair in zip(joints, pairs, strict=True)
        ]
        for group, family in enumerate(zip(*by_pair, strict=True)):
            for i, adjusted in enumerate(contrast.holm_adjusted(family)):
                unit = i * group_count + group
                n = joints[i].subjects[group].sum()
                entries.append(PairContrast(unit, *pairs[i], name, measure, n, adjusted))
    return Comparison(summary, sorted(entries, key=lambda entry: entry.unit), common, alternative)


def _too_few_tests() -> FormulaError:
    return FormulaError(
        f"{messages.analysis('compare_tests')} needs two or more tests, as in a + b ~ truth.",
        "If each subject has a row for each test, name the tests there, and give the columns of "
        f"the subject, the test and the result in {messages.option('subject')}, "
        f"{messages.option('names_from')} and {messages.option('values_from')}.",
        option="formula",
    )


@ignoring_float_errors()
def of_simulated_studies(
    chosen: list[BaseMeasure], position: int, method: choosing.Methods, level: float, joint: Joint
) -> list[Contrast]:
    """Return one chosen measure's contrasts, with only the difference's limits and any own test.

    Where the p-value is left out, it is under one minus the level just if the limits exclude 0.
    """
    method_name = choosing.method_names(method, chosen, methods.offered)[position]
    settings = ContrastSettings(level, difference_only=True)
    return methods.compare(chosen[position], method_name, settings, joint)


@ignoring_float_errors()
def _compare(
    measure: BaseMeasure,
    method_name: str | None,
    settings: ContrastSettings,
    joint: Joint,
    names: tuple[str, str],
) -> list[Contrast]:
    """Return a contrast for each group. What a measure raises is noted only where it does so."""
    groups = len(joint.subjects)
    try:
        first = contrast.estimates_of(measure, joint.first, [names[0]] * groups)
        second = contrast.estimates_of(measure, joint.second, [names[1]] * groups)
        inferences = methods.compare(measure, method_name, settings, joint)
        return [
            contrast.with_estimates(measure, settings, *parts)
            for parts in zip(first, second, inferences, strict=True)
        ]
    except OptionError:
        raise
    except Exception as error:
        if groups == 1:
            return [Contrast(notes=(notes.raised(error),))]
    singly = (joint.take(np.array([group])) for group in range(groups))
    return [_compare(measure, method_name, settings, single, names)[0] for single in singly]
