"""The benchmarks of Cardillo's "Clinical test performance" (2009)."""

from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

import diagmeasures as dm
from diagmeasures_cardillo import agreement
from diagmeasures_cardillo.paired import paired_proportions, predictive_values

SOURCE = "Cardillo (2009). Clinical test performance."
_LOGISTIC_SCALE = np.sqrt(3) / np.pi


class _Source(TypedDict):
    """The keywords that say what the paper gives for a measure."""

    reference: str
    own_methods: tuple[dm.Method, ...]


_ESTIMATE_ONLY: _Source = {
    "reference": SOURCE,
    "own_methods": (dm.Method("published", note="Cardillo gives the estimate only."),),
}


def _binomial_variance(measure: dm.BaseMeasure, table: dm.Table) -> NDArray[np.float64]:
    assert isinstance(measure, dm.Proportion)
    hits, misses = getattr(table, measure.hits[0]), getattr(table, measure.misses[0])
    variance: NDArray[np.float64] = hits * misses / (hits + misses) ** 3
    return variance


# For sensitivity and specificity its test is also equations 10 and 23 of Oyeka and Okeh (2013).
_WITH_INTERVAL: _Source = {
    "reference": SOURCE,
    "own_methods": (
        dm.Method.wald(
            "published",
            variance=_binomial_variance,
            note="The published Wald interval is too narrow in small samples and near 0% or 100%.",
            reference="the Wald method, clipped to the range (Cardillo 2009)",
        ),
    ),
}


def _remark_on_power(value: float) -> str:
    if value >= 3:
        verdict = "effective"
    elif value <= 1:
        verdict = "not effective"
    else:
        verdict = "between the two"
    return f"Cardillo reads a power of 1 as not effective and 3 as effective; this is {verdict}."


def _remark_on_bias(value: float) -> str:
    if np.isclose(value, 1, rtol=1e-12):
        return "Positive results are as many as cases: the test has no bias."
    if value > 1:
        return (
            "The test overestimates the disease: it gives more positive results than there are "
            "cases."
        )
    return (
        "The test underestimates the disease: it gives fewer positive results than there are cases."
    )


prevalence = dm.Proportion(
    name="prevalence",
    description="The share of all subjects who have the condition.",
    hits=("tp", "fn"),
    misses=("fp", "tn"),
    direction="neither",
    meaning="Of all the people tested, {value} have the condition.",
    **_ESTIMATE_ONLY,
)
sensitivity = dm.Proportion(
    name="sensitivity",
    aliases=("recall", "true_positive_rate"),
    description="The share of the diseased who test positive.",
    hits="tp",
    misses="fn",
    direction="higher",
    meaning="Of the people who have the condition, {value} test positive.",
    paired_methods=paired_proportions("diseased", "positive"),
    **_WITH_INTERVAL,
)
specificity = dm.Proportion(
    name="specificity",
    aliases=("true_negative_rate",),
    description="The share of the healthy who test negative.",
    hits="tn",
    misses="fp",
    direction="higher",
    meaning="Of the people who do not have the condition, {value} test negative.",
    paired_methods=paired_proportions("healthy", "negative"),
    **_WITH_INTERVAL,
)
false_positive_rate = dm.Proportion(
    name="false_positive_rate",
    description="The share of the healthy who test positive: 1 - specificity. For the share of "
    "positive results that are wrong, see false_discovery_rate.",
    hits="fp",
    misses="tn",
    direction="lower",
    meaning="Of the people who do not have the condition, {value} test positive.",
    paired_methods=paired_proportions("healthy", "positive"),
    **_ESTIMATE_ONLY,
)
false_negative_rate = dm.Proportion(
    name="false_negative_rate",
    description="The share of the diseased who test negative: 1 - sensitivity. For the share of "
    "negative results that are wrong, see false_omission_rate.",
    hits="fn",
    misses="tp",
    direction="lower",
    meaning="Of the people who have the condition, {value} test negative.",
    paired_methods=paired_proportions("diseased", "negative"),
    **_ESTIMATE_ONLY,
)
accuracy = dm.Proportion(
    name="accuracy",
    description="The share of all subjects whom the test classifies correctly.",
    hits=("tp", "tn"),
    misses=("fp", "fn"),
    direction="higher",
    meaning="The test gives the right answer for {value} of people.",
    **_ESTIMATE_ONLY,
)
misclassification_rate = dm.Proportion(
    name="misclassification_rate",
    description="The share of all subjects whom the test classifies wrongly: 1 - accuracy.",
    hits=("fp", "fn"),
    misses=("tp", "tn"),
    direction="lower",
    meaning="The test gives the wrong answer for {value} of people.",
    **_ESTIMATE_ONLY,
)
ppv = dm.Proportion(
    name="ppv",
    label="Positive predictive value",
    aliases=("precision",),
    description="The share of those who test positive who have the condition.",
    hits="tp",
    misses="fp",
    direction="higher",
    meaning="Of the people who test positive, {value} have the condition.",
    paired_methods=predictive_values("positive"),
    **_WITH_INTERVAL,
)
npv = dm.Proportion(
    name="npv",
    label="Negative predictive value",
    description="The share of those who test negative who are free of the condition.",
    hits="tn",
    misses="fn",
    direction="higher",
    meaning="Of the people who test negative, {value} do not have the condition.",
    paired_methods=predictive_values("negative"),
    **_WITH_INTERVAL,
)
lr_positive = dm.Ratio(
    name="lr_positive",
    label="Positive likelihood ratio",
    description=(
        "Sensitivity / (1 - specificity): what a positive result does to the odds of disease."
    ),
    first=("tp", "fn"),
    second=("fp", "tn"),
    direction="higher",
    null=1,
    meaning="A positive result multiplies the odds of having the condition by {value}.",
    **_ESTIMATE_ONLY,
)
lr_negative = dm.Ratio(
    name="lr_negative",
    label="Negative likelihood ratio",
    description=(
        "(1 - sensitivity) / specificity: what a negative result does to the odds of disease."
    ),
    first=("fn", "tp"),
    second=("tn", "fp"),
    direction="lower",
    null=1,
    meaning="A negative result multiplies the odds of having the condition by {value}.",
    **_ESTIMATE_ONLY,
)
error_odds_ratio = dm.OddsRatio(
    name="error_odds_ratio",
    description="The odds of a right result in the diseased over those in the healthy. Above 1, "
    "sensitivity exceeds specificity (Cardillo's prose says the reverse of his formula).",
    first=("tp", "fn"),
    second=("tn", "fp"),
    direction="neither",
    reports_test=False,
    **_ESTIMATE_ONLY,
)
diagnostic_odds_ratio = dm.OddsRatio(
    name="diagnostic_odds_ratio",
    aliases=("dor", "odds_ratio"),
    description="The odds of a positive result in the diseased over those in the healthy.",
    first=("tp", "fn"),
    second=("fp", "tn"),
    direction="higher",
    null=1,
    meaning=(
        "The odds of a positive result are {value} times as high with the condition as without."
    ),
    **_ESTIMATE_ONLY,
)
discriminant_power = dm.Transformed(
    name="discriminant_power",
    description="The natural logarithm of the diagnostic odds ratio, times sqrt(3)/pi: a "
    "standardised distance between the two groups.",
    of=diagnostic_odds_ratio,
    function=lambda ratio: _LOGISTIC_SCALE * np.log(ratio),
    inverse=lambda power: np.exp(power / _LOGISTIC_SCALE),
    direction="higher",
    null=0,
    remark=_remark_on_power,
    **_ESTIMATE_ONLY,
)


@dm.define_measure(
    name="test_bias",
    bounds=(0, np.inf),
    direction="neither",
    remark=_remark_on_bias,
    **_ESTIMATE_ONLY,
)
def bias(table: dm.Table) -> NDArray[np.float64]:
    """Positive results per case: above 1 the test overestimates the disease, below 1 it
    underestimates it."""
    return table.positives / table.diseased


MEASURES = (
    prevalence,
    sensitivity,
    specificity,
    false_positive_rate,
    false_negative_rate,
    accuracy,
    misclassification_rate,
    ppv,
    npv,
    lr_positive,
    lr_negative,
    error_odds_ratio,
    diagnostic_odds_ratio,
    discriminant_power,
    bias,
)
_DEFAULT = (
    sensitivity,
    specificity,
    ppv,
    npv,
    accuracy,
    prevalence,
    lr_positive,
    lr_negative,
    diagnostic_odds_ratio,
)


@dm.hookimpl
def diagmeasures_measures() -> list[dm.Measure]:
    return [*MEASURES, agreement.positive, agreement.negative]


@dm.hookimpl
def diagmeasures_sets() -> dict[str, list[str]]:
    return {
        "cardillo": [measure.name for measure in MEASURES],
        "default": [measure.name for measure in _DEFAULT],
        "headline": ["sensitivity", "specificity"],
        "agreement_headline": [agreement.positive.name, agreement.negative.name],
        "predictive": ["ppv", "npv"],
    }
