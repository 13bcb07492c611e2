"""What `compare_measures` takes."""

from dataclasses import replace

from diagmeasures.declarations import common, records
from diagmeasures.declarations.analysis import Analysis, FormulaShape

COMPARE_MEASURES = Analysis(
    name="compare-measures",
    function="compare_measures",
    position=100,
    tab="Compare measures",
    question="Which measure, or which method, suits this study?",
    options=(
        replace(common.MEASURES, default="all"),
        common.LEVEL,
        replace(
            common.METHOD,
            help="The methods to set side by side, or all.",
            choices={"all": "All of them", **common.METHOD.choices},
            several=True,
        ),
        common.PREVALENCE,
        replace(common.DESIGN, default=None),
        common.SEED,
        replace(common.DETAIL, help="Show every measure, not one of each family."),
        *records.OF_RECORDS,
    ),
    refused=("cluster", "weights", "strata", "verification", "verification_given"),
    formula=FormulaShape("result ~ truth", most_tests=1, takes_groups=False),
    records="a row for each subject",
    examples=common.SUBJECT_EXAMPLES,
    takes_counts=True,
)
