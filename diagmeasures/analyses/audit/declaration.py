"""What `audit` takes."""

from dataclasses import replace

from diagmeasures.declarations import common
from diagmeasures.declarations.analysis import Analysis
from diagmeasures.declarations.option import Kind, Option, Section

_TRUTH = Section("What is true?")
_STUDY = Section("How large is the study?")


def _true_rate(name: str) -> Option:
    help = f"The true {name}. Several give every combination."
    return Option(
        name, Kind.NUMBER, name.capitalize(), help, several=True, is_required=True, section=_TRUTH
    )


def _size(name: str, label: str, help: str) -> Option:
    return Option(name, Kind.NUMBER, label, help, several=True, section=_STUDY)


AUDIT = Analysis(
    name="audit",
    function="audit",
    position=110,
    tab="Audit a method",
    question="What are a method's real coverage, size and power?",
    details="Plots: coverage, size.",
    measures=Option(
        "measure",
        Kind.MEASURE,
        "Measure",
        "The measures, or sets of them, to audit.",
        several=True,
        section=Section("What is audited?"),
    ),
    options=(
        _true_rate("sensitivity"),
        _true_rate("specificity"),
        _size(
            "diseased", "Cases", "The cases of a case-control study. Several give several studies."
        ),
        _size("healthy", "Controls", "Its controls, paired with the cases."),
        _size("n", "Size of a cohort", "The size of a cohort, in place of the cases and controls."),
        Option(
            "prevalence",
            Kind.NUMBER,
            "Prevalence",
            "A cohort's true prevalence. With cases and controls, the one to report for.",
            section=_STUDY,
        ),
        replace(
            common.METHOD,
            help="The methods to audit, or all. By default, each measure's own default.",
            choices={"all": "All of them", **common.METHOD.choices},
            several=True,
        ),
        replace(common.LEVEL, help="The level of the interval. The test is at one minus this."),
        replace(common.SEED, help="For studies so large that their tables are simulated."),
    ),
)
