"""Seeded simulation of paired, grouped and clustered studies, for docs/error-rates.md.

Run: python tests/benchmarks/simulation.py [REPEATS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy.stats import norm

import diagmeasures as dm

MEASURES = [
    "sensitivity",
    "specificity",
    "ppv",
    "npv",
    "lr_positive",
    "lr_negative",
    "dor",
    "youden",
    "mcc",
]


def draw(random, units, rates, prevalence, most_rows=1, weighted=False):
    """Two tests whose errors correlate at 0.5; within a unit, disease and errors also do at 0.4."""
    unit = np.repeat(np.arange(units), random.integers(1, most_rows + 1, units))

    def noise():
        return 0.4**0.5 * random.standard_normal(units)[unit] + 0.6**0.5 * random.standard_normal(
            len(unit)
        )

    ill, common = noise() < norm.ppf(prevalence), noise()
    frame = pd.DataFrame(
        {
            "unit": unit,
            "truth": ill,
            "weight": random.choice([1, 3], units)[unit] if weighted else 1,
        }
    )
    for name, (sensitivity, specificity) in zip("ab", rates, strict=True):
        frame[name] = (common + noise()) / 2**0.5 < norm.ppf(
            np.where(ill, sensitivity, 1 - specificity)
        )
    return frame


def true_values(rates, prevalence):
    sensitivity, specificity = rates
    table = dm.Table(tp=sensitivity, fn=1 - sensitivity, tn=specificity, fp=1 - specificity)
    return np.array([dm.get_measure(m).estimate(table.at_prevalence(prevalence)) for m in MEASURES])


def studies(repeats, *arguments):
    """Each simulated study is a group, so that one call analyses them all."""
    return pd.concat([draw(*arguments).assign(study=i) for i in range(repeats)])


def paired(repeats, random, rates, prevalence, units, **options):
    frame = studies(repeats, random, units, rates, prevalence, 5 if options else 1)
    return dm.compare_tests("a + b ~ truth | study", frame, measures=MEASURES, **options).to_frame()


def grouped(repeats, random, rates, prevalence, units):
    frames = (studies(2, random, units, rates, prevalence) for _ in range(repeats))
    return pd.concat(
        dm.compare_groups("a ~ truth | study", x, measures=MEASURES).to_frame() for x in frames
    )


def clustered(repeats, random, rates, prevalence, units, **options):
    frame = studies(repeats, random, units, rates, prevalence, 5, "weights" in options)
    null = dict(zip(MEASURES, true_values(rates[0], prevalence), strict=True))
    return dm.evaluate(
        "a ~ truth | study", frame, measures=MEASURES, null=null, **options
    ).to_frame()


GOOD, FAIR, BETTER = (0.9, 0.9), (0.8, 0.75), (0.88, 0.85)
STUDIES = {
    "Paired, 100 subjects, equal tests": (paired, (FAIR, FAIR), 0.4, 100, {}),
    "Paired, 100 subjects, equal good tests": (paired, (GOOD, GOOD), 0.3, 100, {}),
    "Paired, 100 subjects, unequal tests": (paired, (BETTER, FAIR), 0.4, 100, {}),
    "Paired, 50 clusters, equal tests": (paired, (FAIR, FAIR), 0.4, 50, {"cluster": "unit"}),
    "Paired, 50 clusters, unequal tests": (paired, (BETTER, FAIR), 0.4, 50, {"cluster": "unit"}),
    "One test, 50 clusters": (clustered, (FAIR, FAIR), 0.4, 50, {"cluster": "unit"}),
    "One good test, 50 clusters": (clustered, (GOOD, GOOD), 0.3, 50, {"cluster": "unit"}),
    "One test, 50 weighted clusters": (
        clustered,
        (FAIR, FAIR),
        0.4,
        50,
        {"cluster": "unit", "weights": "weight"},
    ),
    "Two groups of 100, equal": (grouped, (FAIR, FAIR), 0.4, 100, {}),
}


def run(name, repeats):
    analyse, rates, prevalence, units, options = STUDIES[name]
    random = np.random.default_rng(list(STUDIES).index(name))
    results = analyse(repeats, random, rates, prevalence, units, **options)
    first, second = (true_values(x, prevalence) for x in rates)

    def column(key):
        return results[key].to_numpy().reshape(repeats, len(MEASURES))

    truth, lower, upper = (
        first if analyse is clustered else first - second,
        column("lower"),
        column("upper"),
    )
    defined = ~np.isnan(lower)
    coverage = ((lower <= truth) & (truth <= upper)).sum(axis=0) / defined.sum(axis=0)
    cells = [
        f"{coverage.min():.3f} ({MEASURES[coverage.argmin()]})",
        "",
        "",
        f"{1 - defined.mean(axis=0).min():.3f}",
    ]
    if analyse is not clustered:
        lower, upper, ratio = (
            column("ratio_lower")[:, :7],
            column("ratio_upper")[:, :7],
            (first / second)[:7],
        )
        coverage = ((lower <= ratio) & (ratio <= upper)).sum(axis=0) / (~np.isnan(lower)).sum(
            axis=0
        )
        cells[1] = f"{coverage.min():.3f} ({MEASURES[coverage.argmin()]})"
    if rates[0] == rates[1]:
        size = (column("p_value") <= 0.05).mean(axis=0)
        cells[2] = f"{size.max():.3f} ({MEASURES[size.argmax()]})"
    return f"| {name} | {' | '.join(cells)} |"


if __name__ == "__main__":
    repeats = int(sys.argv[1]) if len(sys.argv) > 1 else 4000
    print(
        "| Study | Lowest coverage | Of ratios | Largest size | Most undefined "
        "|\n|---|---|---|---|---|"
    )
    with ProcessPoolExecutor() as pool:
        for line in pool.map(run, STUDIES, [repeats] * len(STUDIES)):
            print(line, flush=True)
