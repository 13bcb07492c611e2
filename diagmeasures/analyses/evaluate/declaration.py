"""What `evaluate` takes."""

from dataclasses import replace

from diagmeasures.declarations import common, records
from diagmeasures.declarations.analysis import Analysis, FormulaShape
from diagmeasures.declarations.option import Kind, Option

_NULL = Option(
    "null",
    Kind.NUMBER,
    "Value to test against",
    "A value to test a measure against. Without one, the test is of no association.",
    by="measure",
    needs_key=True,
)
_REFERENCE_ACCURACY = Option(
    "reference_accuracy",
    Kind.NUMBER,
    "Accuracy of the reference",
    "Correct for a reference that errs independently of the test, at a known sensitivity and "
    "specificity.",
    by="rate",
    needs_key=True,
)
_OPTIONS = (
    common.MEASURES,
    common.LEVEL,
    common.METHOD,
    common.PREVALENCE,
    # Without a design, a table keeps its own.
    replace(common.DESIGN, default=None),
    _NULL,
    common.ALTERNATIVE,
    common.BOOTSTRAP_SEED,
    _REFERENCE_ACCURACY,
)

TABLE = Analysis(
    name="table",
    function="evaluate",
    position=10,
    tab="Four counts",
    question="Judge a test from the four counts of its 2x2 table",
    options=(*_OPTIONS, records.BY_NAME["comparator"]),
    takes_counts=True,
)
EVALUATE = Analysis(
    name="evaluate",
    function="evaluate",
    position=20,
    tab="Evaluate",
    question="Judge tests against a reference, from records",
    details="Plots: forest, flow, mosaic, predictive, fagan.",
    options=(*_OPTIONS, common.DETAIL, *records.OF_RECORDS),
    formula=FormulaShape("rapid + I(psa >= 4) ~ truth | site"),
    records="a row for each subject",
    examples=common.SUBJECT_EXAMPLES,
)
