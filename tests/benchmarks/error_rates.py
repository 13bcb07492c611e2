"""Exact coverage and size of every default method, as the tables of docs/error-rates.md.

Run: python tests/benchmarks/error_rates.py
"""

import numpy as np
import pandas as pd

import diagmeasures as dm

RATES = [0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.986, 0.99, 0.995]
GRID = {"sensitivity": RATES, "specificity": RATES}
CASE_CONTROL = {"diseased": [12, 28, 20, 50, 100], "healthy": [86, 49, 20, 200, 100]}
COHORTS = [[{"n": n, "prevalence": x} for x in (0.2, 0.3, 0.5)] for n in (40, 100)]
COMMON = {
    "sensitivity": ["wald", "wilson", "propimp"],
    "youden": ["wald", "score", "propimp"],
    "lr_positive": ["log", "score", "propimp"],
    "diagnostic_odds_ratio": ["log", "score", "propimp"],
    "mcc": ["wald", "propimp"],
}


@dm.define_measure(bounds=(0, 1))
def g_mean(table):
    return (table.sensitivity * table.specificity) ** 0.5


def summary(frame):
    """Mean and worst coverage, in bold where either misses its aim."""
    mean, worst = frame["coverage"].mean(), frame["coverage"].min()
    text = f"{mean:.3f}, {worst:.3f}"
    return text if 0.94 <= mean <= 0.97 and worst >= 0.91 else f"**{text}**"


@dm.define_measure(bounds=(0, 1))
def lesser_rate(table):
    return np.minimum(table.sensitivity, table.specificity)


def exact():
    """Its coverage, and its mean width against the default's where both are finite."""
    print("\n| Measure | Case-control | Width | Cohort of 40 | Width |\n|---|---|---|---|---|")
    for measure in ("sensitivity", "youden", "lr_negative", "mcc", "kappa", g_mean, lesser_rate):
        cells = []
        for design in (CASE_CONTROL, COHORTS[0][1]):
            found, usual = (
                dm.audit(measure, method=x, **design, **GRID).to_frame() for x in ("exact", None)
            )
            cells.append(f"{found['coverage'].mean():.3f}, {found['coverage'].min():.3f}")
            cells.append(f"{(found['width'] / usual['width']).mean():.2f}")
        print(f"| {found['measure'][0]} | {' | '.join(cells)} |")


def main():
    print("| Measure | Method | Mean, worst coverage | Largest size |\n|---|---|---|---|")
    for name, methods in COMMON.items():
        frame = dm.audit(name, method=methods, **CASE_CONTROL, **GRID).to_frame()
        for method, rows in frame.groupby("method", sort=False):
            print(f"| {name} | {method} | {summary(rows)} | {rows['size'].max():.4f} |")
    frames = [
        pd.concat(dm.audit(["all", g_mean], **x, **GRID).to_frame() for x in designs)
        for designs in ([CASE_CONTROL], *COHORTS)
    ]
    assert not any((frame["computed"] == "simulated").any() for frame in frames)
    print("\n| Measure | Case-control | Cohort of 40 | Cohort of 100 |\n|---|---|---|---|")
    for name in frames[0]["measure"].unique():
        rows = [frame[frame["measure"] == name] for frame in frames]
        cells = ["fixed by design" if x["width"].max() < 1e-12 else summary(x) for x in rows]
        print(f"| {name} | {' | '.join(cells)} |")
    print(
        "| Largest size of any test | "
        f"{' | '.join(f'{x:.4f}' for x in (f['size'].max() for f in frames))} |"
    )


if __name__ == "__main__":
    main()
    exact()
