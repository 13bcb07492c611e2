"""What `meta_analysis` takes."""

from dataclasses import replace

from diagmeasures.declarations import common, records
from diagmeasures.declarations.analysis import Analysis
from diagmeasures.declarations.option import COLUMNS, Kind, Option

META_ANALYSIS = Analysis(
    name="meta-analysis",
    function="meta_analysis",
    position=70,
    tab="Meta-analysis",
    question="What do all the studies say?",
    details="It fits the bivariate model. Plots: forest, sroc.",
    options=(
        Option(
            "by",
            Kind.COLUMN,
            "Compare the levels of",
            "A column whose levels each get their own summary, and are compared.",
            section=COLUMNS,
        ),
        Option(
            "study",
            Kind.COLUMN,
            "Names of the studies",
            "The column that names the studies; by default one called study, Study ID or author.",
            section=COLUMNS,
        ),
        common.MEASURES,
        common.LEVEL,
        Option(
            "method",
            Kind.CHOICE,
            "Intervals",
            "Limits that allow for few studies, or normal ones on the logit or log scale.",
            default="t",
            choices={"t": "Student's t", "wald": "Wald"},
        ),
        replace(
            common.PREVALENCE,
            help="That of the population in mind. Measures that depend on it need it.",
        ),
        *records.OF_FILES,
    ),
    records="a row for each study and the columns tp, fp, fn and tn",
    examples={"telomerase": "Ten studies of telomerase in bladder cancer"},
)
