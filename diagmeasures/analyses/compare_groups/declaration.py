"""What `compare_groups` takes."""

from dataclasses import replace

from diagmeasures.declarations import common, records
from diagmeasures.declarations.analysis import Analysis, FormulaShape

COMPARE_GROUPS = Analysis(
    name="compare-groups",
    function="compare_groups",
    position=40,
    tab="Compare groups",
    question="In whom does the test work?",
    options=(
        common.MEASURES,
        common.LEVEL,
        replace(common.METHOD, help="The method of each group's own limits, which are combined."),
        common.PREVALENCE,
        common.DESIGN,
        common.MARGIN,
        common.RATIO_MARGIN,
        common.ALTERNATIVE,
        common.BOOTSTRAP_SEED,
        *records.OF_RECORDS,
    ),
    formula=FormulaShape("result ~ truth | site", most_tests=1, needs_groups=True),
    records="a row for each subject",
    examples=common.SUBJECT_EXAMPLES,
)
