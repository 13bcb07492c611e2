"""What `compare_tests` takes."""

from dataclasses import replace

from diagmeasures.declarations import common, records
from diagmeasures.declarations.analysis import Analysis, FormulaShape

_METHOD = replace(
    common.METHOD,
    label="Method",
    help="The score or the Wald method, which every measure has, or one of a measure's own.",
    choices={
        "score": "Score",
        "exact": "McNemar's exact test",
        "wald": "Wald",
        "delta": "The delta method",
    },
)

COMPARE_TESTS = Analysis(
    name="compare-tests",
    function="compare_tests",
    position=30,
    tab="Compare tests",
    question="Which test is better, on the same subjects?",
    options=(
        common.MEASURES,
        common.LEVEL,
        _METHOD,
        common.PREVALENCE,
        common.DESIGN,
        common.MARGIN,
        common.RATIO_MARGIN,
        common.ALTERNATIVE,
        *records.OF_RECORDS,
    ),
    formula=FormulaShape("rapid + elisa ~ pcr", least_tests=2),
    records="a row for each subject",
    examples=common.SUBJECT_EXAMPLES,
)
