"""What `tabulate` takes."""

from diagmeasures.declarations import common, records
from diagmeasures.declarations.analysis import Analysis, FormulaShape

TABULATE = Analysis(
    name="tabulate",
    function="tabulate",
    position=120,
    tab="Count",
    question="Count the records into 2x2 tables, and account for every row",
    options=(common.DESIGN, *records.OF_RECORDS),
    formula=FormulaShape("result ~ truth | site"),
    records="a row for each subject",
    examples=common.SUBJECT_EXAMPLES,
)
