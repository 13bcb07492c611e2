"""The options that several analyses share. One that differs a little takes `replace` of these."""

from diagmeasures.declarations.option import Kind, Option, Section

_COUNTS = Section("The counts")
CELLS = tuple(
    Option(name, Kind.NUMBER, label, help, is_required=True, section=_COUNTS)
    for name, label, help in (
        ("tp", "True positives", "Test positive, and has the condition."),
        ("fp", "False positives", "Test positive, and does not have it."),
        ("fn", "False negatives", "Test negative, and has the condition."),
        ("tn", "True negatives", "Test negative, and does not have it."),
    )
)
SUBJECT_EXAMPLES = {
    "synthetic": "Made-up lesions: two tests, two markers, three sites",
    "cass": "CASS: two tests for heart disease",
}

MEASURES = Option(
    "measures",
    Kind.MEASURE,
    "Measures",
    "The measures, or sets of them, to report.",
    default="default",
    several=True,
    is_about_study=True,
    short_flag="-m",
)
LEVEL = Option(
    "level",
    Kind.NUMBER,
    "Confidence level",
    "The level of the two-sided intervals.",
    default=0.95,
    is_about_study=True,
)
METHOD = Option(
    "method",
    Kind.METHOD,
    "Intervals",
    "The method of the intervals and tests, for each measure that has it.",
    choices={
        "exact": "Exact",
        "wald": "Wald",
        "published": "As each source published",
        "bootstrap": "Bootstrap",
        "propimp": "Propagating imprecision",
        "rao-scott": "Score, with Rao and Scott's correction",
        "korn-graubard": "Korn and Graubard",
        "logit": "Logit",
    },
    by="measure",
)
PREVALENCE = Option(
    "prevalence",
    Kind.NUMBER,
    "Prevalence",
    "Report for a population of this prevalence, such as 0.02.",
    is_about_study=True,
)
DESIGN = Option(
    "design",
    Kind.CHOICE,
    "Recruitment",
    "Whether subjects were taken as they came, or cases and controls separately.",
    default="cohort",
    choices={
        "cohort": "As they came (a cohort)",
        "case-control": "Cases and controls, chosen separately",
    },
    is_about_study=True,
)
ALTERNATIVE = Option(
    "alternative",
    Kind.CHOICE,
    "Side of the tests",
    "The side of the tests. Intervals are always two-sided.",
    default="two-sided",
    choices={"two-sided": "Two-sided", "greater": "Greater", "less": "Less"},
)
SEED = Option("seed", Kind.INTEGER, "Seed", "The seed of anything random.", default=0)
BOOTSTRAP_SEED = Option("seed", Kind.INTEGER, "Seed", "The seed of the bootstrap; 0 by default.")
DETAIL = Option(
    "detail",
    Kind.FLAG,
    "Show everything in full",
    "Show everything in full, not side by side.",
    False,
)
DIRECTION = Option(
    "direction",
    Kind.CHOICE,
    "The condition is suggested by",
    "Which values point to the condition. It is never guessed.",
    default="higher",
    choices={"higher": "higher values", "lower": "lower values"},
)

NON_INFERIORITY = Section("Is the first no worse?")
MARGIN = Option(
    "margin",
    Kind.NUMBER,
    "Non-inferiority margin",
    "By how much the first may be worse, on the scale of the difference, such as 0.05.",
    by="measure",
    section=NON_INFERIORITY,
)
RATIO_MARGIN = Option(
    "ratio_margin",
    Kind.NUMBER,
    "Margin on the ratio",
    "The same on the scale of the ratio: 0.9 lets the first be a tenth worse.",
    by="measure",
    section=NON_INFERIORITY,
)
