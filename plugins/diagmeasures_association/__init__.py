"""Measures of association, agreement and usefulness in common use."""

import attrs
import numpy as np
from numpy.typing import NDArray

import diagmeasures as dm
from diagmeasures_association import agreement

_YOUDEN = dm.Difference(first=("tp", "fn"), second=("fp", "tn"))


@dm.define_measure(
    label="Matthews correlation",
    aliases=("phi",),
    bounds=(-1, 1),
    direction="higher",
    null=0,
)
def mcc(table: dm.Table) -> NDArray[np.float64]:
    """The correlation between the result and the reference, also called phi."""
    determinant = table.tp * table.tn - table.fp * table.fn
    # Its square is the product of these two. Neither exceeds 1 in size, so that rounding cannot
    # leave the range.
    youden = determinant / (table.diseased * table.healthy)
    markedness = determinant / (table.positives * table.negatives)
    return np.sign(determinant) * np.sqrt(youden * markedness)


relative_risk = dm.Ratio(
    name="relative_risk",
    description="The risk of disease after a positive result over that after a negative one.",
    first=("tp", "fp"),
    second=("fn", "tn"),
    direction="higher",
    null=1,
    default_method="propimp",
)
markedness = dm.Difference(
    name="markedness",
    description="The risk of disease after a positive result minus that after a negative one "
    "(Berkson's difference): PPV + NPV - 1.",
    first=("tp", "fp"),
    second=("fn", "tn"),
    direction="higher",
    null=0,
    default_method="propimp",
)


@dm.define_measure(bounds=(-np.inf, 1), direction="higher", null=0)
def relative_difference(table: dm.Table) -> NDArray[np.float64]:
    """Sheps' relative difference: markedness as a share of the negative predictive value."""
    return 1 - table.fp * table.negatives / (table.positives * table.tn)


yule_q = dm.Transformed(
    name="yule_q",
    label="Yule's Q",
    description="The odds ratio on a scale from -1 to 1: (OR - 1) / (OR + 1).",
    of=dm.OddsRatio(first=("tp", "fn"), second=("fp", "tn")),
    function=lambda ratio: 1 - 2 / (ratio + 1),
    inverse=lambda q: (1 + q) / (1 - q),
    bounds=(-1, 1),
    direction="higher",
    null=0,
)
jaccard = dm.Proportion(
    name="jaccard",
    label="Jaccard index",
    description="True positives among those whom the test or the reference calls positive.",
    hits="tp",
    misses=("fp", "fn"),
    direction="higher",
    percent=False,
)
f1 = dm.Transformed(
    name="f1",
    label="F1 score",
    description="The harmonic mean of sensitivity and the positive predictive value.",
    of=jaccard,
    function=lambda index: 2 * index / (1 + index),
    inverse=lambda score: score / (2 - score),
    bounds=(0, 1),
    direction="higher",
    reports_test=False,
)
balanced_accuracy = dm.Transformed(
    name="balanced_accuracy",
    description="The mean of sensitivity and specificity.",
    of=_YOUDEN,
    function=lambda index: (index + 1) / 2,
    inverse=lambda mean: 2 * mean - 1,
    bounds=(0, 1),
    direction="higher",
    null=0.5,
    percent=True,
)
number_needed_to_diagnose = dm.Transformed(
    name="number_needed_to_diagnose",
    description="1 / Youden's index. It is infinite for a test that is no better than chance, "
    "where the reciprocal would be a negative number of people.",
    of=_YOUDEN,
    function=lambda index: 1 / np.abs(np.maximum(index, 0)),
    inverse=lambda number: 1 / number,
    bounds=(1, np.inf),
    direction="lower",
    remark=lambda value: "The test is no better than chance." if value == np.inf else "",
)
number_needed_to_misdiagnose = dm.Transformed(
    name="number_needed_to_misdiagnose",
    description="How many subjects are tested for each wrong result: 1 / (1 - accuracy).",
    of=dm.Proportion(hits=("fp", "fn"), misses=("tp", "tn")),
    function=lambda rate: 1 / rate,
    inverse=lambda number: 1 / number,
    bounds=(1, np.inf),
    direction="higher",
    reports_test=False,
)


@attrs.frozen(kw_only=True, repr=False)
class NetBenefit(dm.BaseMeasure):
    """True positives per subject, less false positives weighted by the odds of the risk
    threshold at which one would treat."""

    threshold: float = attrs.field(default=0.1, converter=float)
    bounds = (-np.inf, 1)
    direction = "higher"
    reports_test = False

    @threshold.validator
    def _is_a_risk(self, field: object, value: float) -> None:
        if not 0 < value < 1:
            raise dm.OptionError(
                f"threshold is a risk between 0 and 1, such as 0.1, not {value:g}.",
                option="measures",
            )

    def estimate(self, table: dm.Table) -> NDArray[np.float64]:
        return (table.tp - table.fp * self.threshold / (1 - self.threshold)) / table.n


MEASURES = (
    mcc,
    relative_risk,
    markedness,
    relative_difference,
    yule_q,
    f1,
    jaccard,
    balanced_accuracy,
    number_needed_to_diagnose,
    number_needed_to_misdiagnose,
    NetBenefit(),
    *agreement.MEASURES,
)


@dm.hookimpl
def diagmeasures_measures() -> list[dm.Measure]:
    return list(MEASURES)


@dm.hookimpl
def diagmeasures_sets() -> dict[str, list[str]]:
    return {
        "association": [measure.name for measure in MEASURES],
        "agreement": ["ppa", "npa", agreement.overall.name, agreement.kappa.name],
        "agreement_others": ["pabak", "gwet_ac1"],
    }
