"""What `compare_readers` takes."""

from dataclasses import replace

from diagmeasures.declarations import common, records
from diagmeasures.declarations.analysis import Analysis, FormulaShape
from diagmeasures.declarations.option import COLUMNS, Kind, Option

COMPARE_READERS = Analysis(
    name="compare-readers",
    function="compare_readers",
    position=90,
    tab="Readers",
    question="Which modality is better, whoever reads it?",
    details="A rating is judged by its AUC, and a condition such as I(rating >= 3) by measures. "
    "Plots: readers, differences.",
    options=(
        Option("reader", Kind.COLUMN, "Reader", "Who read.", default="reader", section=COLUMNS),
        Option("case", Kind.COLUMN, "Case", "What was read.", default="case", section=COLUMNS),
        Option(
            "modality",
            Kind.COLUMN,
            "Modality",
            "What is compared. Without it, the result is the mean over readers.",
            section=COLUMNS,
        ),
        replace(common.DIRECTION, help="For the AUC: which ratings point to the condition."),
        replace(
            common.MEASURES,
            help="For a result that is positive or negative; by default, the headline measures.",
            default=None,
        ),
        common.LEVEL,
        common.PREVALENCE,
        common.DESIGN,
        *records.OF_RECORDS,
    ),
    refused=("counts", "strata", "verification", "verification_given"),
    formula=FormulaShape("rating ~ truth", most_tests=1, takes_groups=False),
    records="a row for each reading",
    examples={"readers": "Made-up ratings of two modalities"},
)
