"""The size of tests that several groups are alike, for docs/error-rates.md.

Run: python tests/benchmarks/homogeneity.py [REPEATS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy.stats import norm

import diagmeasures as dm

# Groups, clusters in each, cases in each cluster, and the latent correlation within a cluster.
SETTINGS = [(6, 4, 10, 0.3), (6, 4, 10, 0), (3, 10, 5, 0.5), (3, 30, 2, 0.5), (3, 12, 1, 0)]


def p_values(random, groups, clusters, cases, likeness):
    """Each cluster has as many non-cases as cases. Clusters of one case are simple counts."""
    unit = np.repeat(np.arange(groups * clusters), 2 * cases)
    truth = np.arange(len(unit)) % 2 == 0
    shared = random.standard_normal(2 * groups * clusters)[2 * unit + truth]
    noise = likeness**0.5 * shared + (1 - likeness) ** 0.5 * random.standard_normal(len(unit))
    frame = pd.DataFrame({"site": unit // clusters, "patient": unit, "truth": truth})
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
    return f"| {' | '.join([*map(str, SETTINGS[position]), *(f'{x:.3f}' for x in sizes)])} |"


if __name__ == "__main__":
    repeats = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    print(
        "| Groups | Clusters in each | Cases in a cluster | Likeness | Sensitivity | Youden | AUC |"
    )
    print("|---" * 7 + "|")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(run, range(len(SETTINGS)), [repeats] * len(SETTINGS)):
            print(line, flush=True)
