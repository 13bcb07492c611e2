"""What `latent_class` takes."""

from dataclasses import replace

from diagmeasures.declarations import common, records
from diagmeasures.declarations.analysis import Analysis, FormulaShape
from diagmeasures.declarations.option import Kind, Option, Section

LATENT_CLASS = Analysis(
    name="latent-class",
    function="latent_class",
    position=80,
    tab="No gold standard",
    question="How good are the tests, with no gold standard?",
    details="It fits two latent classes. Groups are populations of different prevalence. Plots: "
    "forest, pairs.",
    options=(
        Option(
            "dependence",
            Kind.CHOICE,
            "Do the tests err together?",
            "A random effect lets the tests err together. By default they are independent, given "
            "the true state.",
            choices={"none": "No: independently", "random-effect": "Yes: by a random effect"},
            section=Section("The model"),
        ),
        replace(
            common.MEASURES,
            help="By default, each test's headline measures and each population's prevalence.",
            default=None,
        ),
        common.LEVEL,
        replace(
            common.PREVALENCE,
            help="Report the tests' measures at this prevalence, not at each population's own.",
        ),
        replace(common.SEED, help="The seed of the searches' starting points."),
        *records.OF_RECORDS,
    ),
    refused=("verification", "verification_given", "comparator"),
    formula=FormulaShape(
        "a + b + c | population", most_tests=6, least_tests=2, has_reference=False
    ),
    records="a row for each subject",
    examples={"dentistry": "Five dentists' readings of X-rays"},
)
