"""What `roc` takes."""

from dataclasses import replace

from diagmeasures.declarations import common, records
from diagmeasures.declarations.analysis import MAIN, Analysis, FollowUp, FormulaShape
from diagmeasures.declarations.option import Kind, Option

_METHOD = Option(
    "method",
    Kind.CHOICE,
    "Interval of the area",
    "The area's interval. With Wald's, areas are always compared by DeLong's method.",
    default="union",
    choices={"union": "Union of logit and score", "logit": "Logit", "wald": "Wald"},
)
_NULL = Option(
    "null", Kind.NUMBER, "Area to test against", "The area to test against; 0.5 by default."
)
_MARGIN = replace(
    common.MARGIN, help="By how much the first area may be lower, such as 0.05.", by=""
)

_COMPARE = FollowUp(
    Option("compare", Kind.FLAG, "Which marker is better?", "Compare the markers, as pairs."),
    options=(_MARGIN,),
)
_COMPARE_GROUPS = FollowUp(
    Option("compare_groups", Kind.FLAG, "Does it differ between groups?", "Compare the groups."),
    options=(_MARGIN,),
)
_PARTIAL = FollowUp(
    Option(
        "partial",
        Kind.NUMBER,
        "How good is it over a range of one rate?",
        "Report the area over a range of specificity or of sensitivity, from its two ends.",
        choices={"specificity": "Specificity", "sensitivity": "Sensitivity"},
        several=True,
        by="rate",
        needs_key=True,
    ),
    unpacks=True,
)
_LEVELS = FollowUp(
    Option(
        "levels",
        Kind.FLAG,
        "What does each grade or band tell me?",
        "Report the likelihood ratio of each grade or band.",
    ),
    options=(
        Option(
            "breaks",
            Kind.VALUE,
            "Bands begin at",
            "Where the bands begin, such as 3, 5, 8.",
            several=True,
            by="marker",
        ),
    ),
)
_CURVE = FollowUp(
    Option("curve", Kind.FLAG, "What happens at each threshold?", "Report every threshold."),
    options=(
        replace(common.MEASURES, default=None),
        Option(
            "thresholds",
            Kind.VALUE,
            "Thresholds",
            "The thresholds to report, in place of every observed value.",
            several=True,
        ),
        common.PREVALENCE,
    ),
    shown_by="diagmeasures.analyses.roc.curve_result:ShownCurve.of",
)
_CUTPOINTS = FollowUp(
    Option(
        "cutpoints",
        Kind.MEASURE,
        "Which cut-point is best?",
        "Report the thresholds at which this measure is best.",
    ),
    options=(
        Option(
            "at_least",
            Kind.NUMBER,
            "While keeping at least",
            "A floor that another measure must meet, such as 0.9.",
            by="measure",
            needs_key=True,
        ),
        Option(
            "goal",
            Kind.CHOICE,
            "Best means",
            "Whether to maximise or minimise. By default it follows the measure's direction.",
            choices={"max": "Highest", "min": "Lowest"},
        ),
        common.PREVALENCE,
        Option(
            "resamples",
            Kind.INTEGER,
            "Resamples",
            "The bootstrap samples for the threshold's limits and optimism. With 0 there are none.",
            default=200,
        ),
        replace(
            common.SEED, help="The seed of the resamples, and of the cross-validation's folds."
        ),
    ),
    then=FollowUp(
        Option(
            "evaluate",
            Kind.FLAG,
            "Evaluate the chosen threshold in full",
            "Report the chosen threshold in full.",
        ),
        options=(common.MEASURES,),
    ),
)

ROC = Analysis(
    name="roc",
    function="roc",
    position=50,
    tab="ROC and cut-points",
    question="How good is a numeric marker, and at what cut-off?",
    options=(
        replace(common.DIRECTION, by="marker"),
        common.LEVEL,
        _METHOD,
        _NULL,
        common.ALTERNATIVE,
        *records.OF_RECORDS,
    ),
    refused=("comparator", "equivocal_as"),
    formula=FormulaShape("marker_a + marker_b ~ truth", of_markers=True),
    records="a row for each subject",
    examples=common.SUBJECT_EXAMPLES,
    main_question="How good is each marker? (area under the curve)",
    follow_ups=(_CUTPOINTS, _COMPARE, _COMPARE_GROUPS, _PARTIAL, _LEVELS, _CURVE),
    heeded_by={
        "method": (MAIN, _COMPARE.name, _COMPARE_GROUPS.name),
        "null": (MAIN,),
        "alternative": (MAIN,),
    },
)
