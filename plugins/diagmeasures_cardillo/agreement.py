"""Sensitivity and specificity under the names that they take against a comparator."""

import diagmeasures as dm
from diagmeasures_cardillo.paired import paired_proportions

positive = dm.Proportion(
    name="positive_percent_agreement",
    aliases=("ppa",),
    description="The share of a comparator's positives that the test also calls positive.",
    hits="tp",
    misses="fn",
    direction="higher",
    meaning="Of the people whom the comparator calls positive, the test agrees for {value}.",
    paired_methods=paired_proportions("diseased", "positive"),
)
negative = dm.Proportion(
    name="negative_percent_agreement",
    aliases=("npa",),
    description="The share of a comparator's negatives that the test also calls negative.",
    hits="tn",
    misses="fp",
    direction="higher",
    meaning="Of the people whom the comparator calls negative, the test agrees for {value}.",
    paired_methods=paired_proportions("healthy", "negative"),
)
