"""The size of tests that several groups are alike, for docs/error-rates.md.

Run: python tests/benchmarks/homogeneity.py [REPEATS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy.stats import norm

import diagmeasures as dm

# The clusters in each group, the cases in a cluster, and the latent correlation within one.
SETTINGS = [
    ((4,) * 6, 10, 0.3),
    ((4,) * 6, 10, 0),
    ((10,) * 3, 5, 0.5),
    ((30,) * 3, 2, 0.5),
    ((12,) * 3, 1, 0),
    ((3, 40), 50, 0.3),
]


def p_values(random, clusters, cases, likeness):
    """Each cluster has as many non-cases as cases. Clusters of one case are simple counts."""
    unit = np.repeat(np.arange(sum(clusters)), 2 * cases)
    truth = np.arange(len(unit)) % 2 == 0
    shared = random.standard_normal(2 * sum(clusters))[2 * unit + truth]
    noise = likeness**0.5 * shared + (1 - likeness) ** 0.5 * random.standard_normal(len(unit))
    frame = pd.DataFrame(
        {"site": np.repeat(range(len(clusters)), clusters)[unit], "patient": unit, "truth": truth}
    )
    frame["marker"] = noise + truth * 2**0.5 * norm.ppf(0.85)
    design = {"cluster": "patient"} if cases > 1 else {}
    formula = "I(marker > 0.6) ~ truth | site"
    of_tables = dm.compare_groups(formula, frame, measures=["sensitivity", "youden"], **design)
    of_areas = dm.roc("marker ~ truth | site", frame, **design).compare_groups()
    return [*of_tables.homogeneity["p_value"], *of_areas.homogeneity["p_value"]]


def run(position, repeats):
    random = np.random.default_rng(position)
    sizes = np.mean(
        [np.less(p_values(random, *SETTINGS[position]), 0.05) for _ in range(repeats)], axis=0
    )
    clusters, *others = SETTINGS[position]
    cells = [", ".join(map(str, clusters)), *map(str, others), *(f"{x:.3f}" for x in sizes)]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    repeats = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    print("| Clusters in each group | Cases in a cluster | Likeness | Sensitivity | Youden | AUC |")
    print("|---" * 6 + "|")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(run, range(len(SETTINGS)), [repeats] * len(SETTINGS)):
            print(line, flush=True)
