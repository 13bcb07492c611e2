"""Every field of the forms, in words for someone who does not program."""

from diagmeasures.app.form import Field

CELLS = [
    Field("tp", "True positives", "number", "Test positive, and has the condition"),
    Field("fp", "False positives", "number", "Test positive, and does not have it"),
    Field("fn", "False negatives", "number", "Test negative, and has the condition"),
    Field("tn", "True negatives", "number", "Test negative, and does not have it"),
]
SIDE_BY_SIDE = Field("side_by_side", "Compare the measures themselves on these counts", "flag")

TESTS = [
    Field("test", "Test", "term"),
    Field("test2", "Second test", "term"),
    Field("test3", "Third test", "term"),
]
MARKERS = [
    Field("test", "Marker", "marker"),
    Field("test2", "Second marker", "marker"),
    Field("test3", "Third marker", "marker"),
]
REFERENCE = Field("reference", "Reference standard", "term")
GROUP = Field("group", "Groups", "column", "Such as the site")
FORMULA = Field(
    "formula", "Formula", hint="In place of the columns above, such as I(a & b) ~ truth | site"
)

LEVEL = Field("level", "Confidence level", "number", "0.95 unless you say")
PREVALENCE = Field(
    "prevalence", "Prevalence", "number", "Report for another population, such as 0.02 or 2%"
)
DESIGN = Field(
    "design",
    "Recruitment",
    "choice",
    choices={
        "": "As they came (a cohort)",
        "case-control": "Cases and controls, chosen separately",
    },
)
METHOD = Field(
    "method",
    "Intervals",
    "choice",
    choices={
        "": "Recommended",
        "exact": "Exact",
        "wald": "Wald",
        "published": "As each source published",
    },
)
COMPARATOR = Field("comparator", "The reference is only another test: report agreement", "flag")
DETAIL = Field("detail", "Show each test and group in full", "flag")
MARGIN = Field(
    "margin", "Non-inferiority margin", "number", "By how much the first may be worse, such as 0.05"
)
RATIO_MARGIN = Field(
    "ratio_margin", "Or a margin on the ratio", "number", "0.9 lets the first be a tenth worse"
)

SUBSET = Field("subset", "Only rows where", hint="Such as age >= 18")
EQUIVOCAL = Field(
    "equivocal_as",
    "Equivocal results",
    "choice",
    choices={
        "": "Leave out",
        "positive": "Count as positive",
        "negative": "Count as negative",
        "wrong": "Count as wrong",
    },
)
SAMPLING = [
    Field("counts", "Frequencies", "column", "If a row stands for several subjects"),
    Field("cluster", "Patient or cluster", "column", "If one gave several lesions or samples"),
    Field("weights", "Sampling weights", "column"),
    Field("strata", "Sampling strata", "column"),
    Field(
        "verification",
        "Rows without a reference",
        "choice",
        choices={"": "Leave out", "partial": "Correct for partial verification"},
    ),
    Field("verification_given", "Verification also depended on", "column"),
]
JOINING = [
    Field("subject", "Subject", "column", "If a subject's results are spread over several rows"),
    Field(
        "names_from",
        "Names of the assays",
        "column",
        "If each assay has a row. Press the button once, and the lists above offer them",
    ),
    Field("values_from", "Results of the assays", "column"),
]
READING = [
    Field("header_row", "Row of the column names", "number", "Found unless you say"),
    Field("decimal", "Decimal mark", "choice", choices={"": "Find it", ".": "Point", ",": "Comma"}),
    Field("delimiter", "Delimiter of a text file", hint="Such as ;"),
    Field("encoding", "Encoding of a text file", hint="Such as cp1251"),
]

QUESTION = Field(
    "question",
    "Question",
    "choice",
    choices={
        "": "How good is each marker? (area under the curve)",
        "cutpoints": "Which cut-point is best?",
        "compare": "Which marker is better?",
        "compare_groups": "Does it differ between groups?",
        "levels": "What does each grade or band tell me?",
    },
)
CUTPOINTS = [
    Field("goal_measure", "The cut-point should optimise", "measure"),
    Field("floor_measure", "While keeping", "measure"),
    Field("floor", "At least", "number", "Such as 0.9"),
]
BREAKS = Field("breaks", "Bands begin at", "numbers", "Such as 3, 5, 8")

PLANNED = [
    Field("measure", "Measure", "measure"),
    Field("measure2", "And at the same time", "measure"),
]
EXPECTED = [
    Field("prevalence", "Prevalence", "number", "In the population"),
    Field("sensitivity", "Sensitivity", "numbers", "For two tests, both: 0.9, 0.85"),
    Field("specificity", "Specificity", "numbers"),
    Field(
        "auc", "Area under the ROC curve", "number", "To plan for a marker, in place of a measure"
    ),
]
AIMS = [
    Field("half_width", "Half-width of the interval", "number", "Such as 0.05"),
    Field("null", "Or the value to rule out", "numbers", "One for each measure"),
    Field("margin", "Or, for two tests, a non-inferiority margin", "number"),
    Field("power", "Power", "number", "0.8 unless you say"),
]
CASE_SHARE = Field(
    "case_share", "Share of cases", "number", "If you recruit cases and controls separately"
)
CORRELATION = Field(
    "correlation", "Correlation of two tests", "number", "Within a class; 0 unless you say"
)
