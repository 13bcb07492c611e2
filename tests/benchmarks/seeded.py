"""What the simulations of meta-analysis, latent classes and readers share."""

import sys
import time

import numpy as np

import diagmeasures as dm


@dm.define_measure(bounds=(0, 1))
def g_mean(table):
    return (table.sensitivity * table.specificity) ** 0.5


def true_values(measures, sensitivity, specificity, prevalence=0.5):
    table = dm.Table(
        tp=prevalence * sensitivity,
        fn=prevalence * (1 - sensitivity),
        tn=(1 - prevalence) * specificity,
        fp=(1 - prevalence) * (1 - specificity),
    )
    return np.array(
        [(dm.get_measure(x) if isinstance(x, str) else x).estimate(table) for x in measures]
    )


def covers(frame, truth, prefix=""):
    """An undefined interval is a miss."""
    lower, upper = (frame[prefix + x].to_numpy() for x in ("lower", "upper"))
    return (lower <= truth) & (truth <= upper)


def table(header, simulate, settings, repeats):
    """Print a row for each setting, which has its own seed. An argument scales the repeats."""
    repeats = max(round(repeats * float(sys.argv[1] if len(sys.argv) > 1 else 1)), 1)
    print(f"\n| {header} |\n{'|---' * (header.count('|') + 1)}|")
    started = time.process_time()
    for seed, (name, setting) in enumerate(settings.items()):
        figures = simulate(np.random.default_rng(seed), repeats, *setting)
        cells = ["" if np.isnan(x) else f"{x:.3f}" for x in figures]
        print(f"| {' | '.join([name, *cells])} |", flush=True)
    print(f"\n{repeats:,} repeats each, in {time.process_time() - started:.0f} s of CPU time")
