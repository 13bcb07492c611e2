"""`compare_tests`: two or more tests done on the same subjects."""

from itertools import combinations
from typing import Unpack

import numpy as np

from diagmeasures.analyses.compare_tests import methods
from diagmeasures.core.errors import FormulaError, OptionError
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.core.table import gaps_of
from diagmeasures.design.study import Joint, Study
from diagmeasures.estimation import choosing, contrast, notes
from diagmeasures.estimation.contrast import Contrast, Question
from diagmeasures.estimation.margins import Margins
from diagmeasures.inference.arrays import ignoring_float_errors
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options, RecordOptions
from diagmeasures.records.recode.classify import load
from diagmeasures.report.comparison import Comparison, Entry
from diagmeasures.report.summary import Summary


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

    Differences are first minus second. P-values are Holm-adjusted over the pairs of each
    measure. ``method`` is ``"score"``, ``"wald"`` or ``"delta"``, which every measure has, or one
    of a measure's own, such as ``"exact"`` for the binomial form of McNemar's test. Other
    arguments are as in `evaluate`.

    ``margin``, a number or a dict by measure, asks whether the first is non-inferior: it is on
    the scale of the difference. ``ratio_margin`` asks the same of the ratio: 0.9 lets the first
    be a tenth worse. ``alternative`` makes ``p_value`` one-sided.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> result = dm.compare_tests("exercise + chest_pain ~ angiography", dm.example("cass"))
    >>> print(result.to_frame()["difference"][0].round(4))
    -0.0855
    """
    given = Options.of(options)
    common = choosing.Common(
        level=level, prevalence=prevalence, design=design, comparator=given.comparator
    )
    chosen = contrast.comparable(measures, given.comparator)
    picked = choosing.method_names(method, chosen, methods.offered)
    questions = contrast.questions(level, alternative, margin, ratio_margin, method, picked, chosen)
    study = Study(load(formula, data, given), design)
    results, groups = study.records.results, len(study.records.group_keys)
    if len(results) < 2:
        raise FormulaError(
            "compare_tests needs two or more tests, as in a + b ~ truth. If each subject has a "
            "row for each test, name the tests there, and give the columns of the subject, the "
            "test and the result in subject=, names_from= and values_from= (--subject, "
            "--names-from, --values-from)."
        )
    pairs = list(combinations(results, 2))
    joints = [study.joint(*pair).at_prevalence(common.prevalence) for pair in pairs]
    states = {f"{a} vs {b}": study.accounted(a, b) for a, b in pairs}
    summary = Summary.of(study, states, (gap for x in joints for gap in gaps_of(x.first)))
    entries = []
    named = list(zip(choosing.names(chosen), chosen, picked, questions, strict=True))
    for name, measure, asked, question in track(named, "Comparing"):
        found = [
            _compare(measure, asked, question, joint, pair)
            for joint, pair in zip(joints, pairs, strict=True)
        ]
        for group, family in enumerate(zip(*found, strict=True)):
            for i, result in enumerate(contrast.adjusted(family)):
                n = joints[i].subjects[group].sum()
                entries.append(Entry(i * groups + group, *pairs[i], name, measure, n, result))
    return Comparison(summary, sorted(entries, key=lambda entry: entry.unit), common, alternative)


@ignoring_float_errors()
def of_simulated_studies(
    chosen: list[BaseMeasure], position: int, method: choosing.Methods, level: float, joint: Joint
) -> list[Contrast]:
    """Return one chosen measure's contrasts, with only the difference's limits and any own test.

    Where the p-value is left out, it is under one minus the level just if the limits exclude 0.
    """
    asked = choosing.method_names(method, chosen, methods.offered)[position]
    return methods.compare(chosen[position], asked, Question(level, in_full=False), joint)


@ignoring_float_errors()
def _compare(
    measure: BaseMeasure,
    asked: str | None,
    question: Question,
    joint: Joint,
    names: tuple[str, str],
) -> list[Contrast]:
    """A contrast for each group. What a measure raises stays in the rows where it does so."""
    groups = len(joint.subjects)
    try:
        first = contrast.sides(measure, joint.first, [names[0]] * groups)
        second = contrast.sides(measure, joint.second, [names[1]] * groups)
        found = zip(first, second, methods.compare(measure, asked, question, joint), strict=True)
        return [contrast.completed(measure, question, *parts) for parts in found]
    except OptionError:
        raise
    except Exception as error:
        if groups == 1:
            return [Contrast(notes=(notes.raised(error),))]
    singly = (joint.take(np.array([group])) for group in range(groups))
    return [_compare(measure, asked, question, single, names)[0] for single in singly]
