"""Coverage of the limits of meta_analysis, and the size of its test between levels."""

import numpy as np
import pandas as pd
from scipy.special import expit
from seeded import covers, g_mean, table, true_values

import diagmeasures as dm

MEASURES = ["sensitivity", "specificity", "lr_positive", g_mean]
USUAL, NEAR_PERFECT = (1.5, 2.0), (3.0, 5.0)  # the mean logits of sensitivity and specificity


def logits(random, studies, deviation, means):
    return random.multivariate_normal(
        means, deviation**2 * np.array([[1, -0.5], [-0.5, 1]]), studies
    )


def counts(random, studies, deviation, size, means=USUAL):
    subjects = random.integers(size // 2, 3 * size // 2 + 1, (studies, 1)) * np.array([1, 2])
    right = random.binomial(subjects, expit(logits(random, studies, deviation, means)))
    return pd.DataFrame(np.hstack([right, subjects - right]), columns=["tp", "tn", "fn", "fp"])


def coverage(random, repeats, studies, deviation, size, means=USUAL):
    truth, held = true_values(MEASURES, *expit(means)), np.zeros((3, len(MEASURES)))
    for _ in range(repeats):
        data = counts(random, studies, deviation, size, means)
        new = true_values(MEASURES, *expit(logits(random, 1, deviation, means)[0]))
        try:
            usual, wald = (
                dm.meta_analysis(data, measures=MEASURES, method=x).to_frame()
                for x in ("t", "wald")
            )
        except dm.DataError:  # a miss
            continue
        held += [covers(usual, truth), covers(wald, truth), covers(usual, new, "prediction_")]
    usual, wald, predicted = held / repeats
    return [*usual, wald.min(), predicted.min()]


def size(random, repeats, studies):
    rejected = 0
    for _ in range(repeats):
        data = counts(random, 2 * studies, 0.7, 50).assign(level=["a", "b"] * studies)
        result = dm.meta_analysis(data, by="level", measures="sensitivity", method="wald")
        rejected += result.homogeneity["p_value"][0] < 0.05
    return [rejected / repeats]


if __name__ == "__main__":
    settings = [(3, 0.7, 50), (5, 0.2, 50), (5, 0.7, 50), (5, 1, 200), (10, 0.7, 15), (20, 0.7, 50)]
    table(
        "Studies | SD | Diseased | Sensitivity | Specificity | LR+ | g_mean | Wald, lowest | "
        "Prediction, lowest",
        coverage,
        {" | ".join(map(str, x)): x for x in settings}
        | {"8, near-perfect | 0.7 | 50": (8, 0.7, 50, NEAR_PERFECT)},
        500,
    )
    table("Studies in each of two levels | Size", size, {"4": [4], "12": [12]}, 300)
