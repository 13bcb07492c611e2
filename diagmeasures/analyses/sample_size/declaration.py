"""What `sample_size` takes."""

from dataclasses import replace

from diagmeasures.declarations import common
from diagmeasures.declarations.analysis import Analysis
from diagmeasures.declarations.option import Kind, Option, Section

_EXPECTED = Section("What do you expect?")
_AIM = Section("What must the study show?")


def _rate(name: str) -> Option:
    help = f"The expected {name}. For two tests, give the first's and the second's."
    return Option(name, Kind.NUMBER, name.capitalize(), help, several=True, section=_EXPECTED)


SAMPLE_SIZE = Analysis(
    name="sample-size",
    function="sample_size",
    position=60,
    tab="Sample size",
    question="With how many subjects?",
    measures=Option(
        "measure",
        Kind.MEASURE,
        "Measure",
        "A measure; several whose claims must all hold; or auc, for a marker.",
        choices={"auc": "Area under the ROC curve"},
        several=True,
        section=Section("What will you judge?"),
    ),
    options=(
        Option(
            "prevalence",
            Kind.NUMBER,
            "Prevalence",
            "The expected prevalence.",
            is_required=True,
            section=_EXPECTED,
        ),
        _rate("sensitivity"),
        _rate("specificity"),
        Option(
            "auc",
            Kind.NUMBER,
            "Area under the ROC curve",
            "The expected area, if you plan for a marker.",
            section=_EXPECTED,
        ),
        Option(
            "correlation",
            Kind.NUMBER,
            "Correlation of two tests",
            "The correlation of two tests' results within each class; 0 by default.",
        ),
        Option(
            "half_width",
            Kind.NUMBER,
            "Half-width of the interval",
            "Plan for an interval of this half-width, on the measure's own scale.",
            by="measure",
            section=_AIM,
        ),
        Option(
            "null",
            Kind.NUMBER,
            "Value to rule out",
            "Plan for a test against this value; by default, that of no association.",
            by="measure",
            section=_AIM,
        ),
        replace(
            common.MARGIN,
            help="Plan to show that the first of two tests is worse by less than this.",
            section=_AIM,
        ),
        Option(
            "power",
            Kind.NUMBER,
            "Power",
            "The chance of rejecting every null; 0.8 by default.",
            section=_AIM,
        ),
        common.ALTERNATIVE,
        common.LEVEL,
        replace(
            common.METHOD,
            help="The method of the interval that is planned for.",
            choices={"wald": "Wald", "exact": "Exact"},
            by="",
        ),
        common.DESIGN,
        Option(
            "case_share",
            Kind.NUMBER,
            "Share of cases",
            "In a case-control study: the share of cases that you will recruit, if it is not the "
            "prevalence.",
        ),
        replace(common.SEED, help="The seed of the simulation that checks the answer."),
    ),
)
