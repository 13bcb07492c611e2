"""Coverage without a gold standard: latent classes, and a reference of known accuracy."""

import numpy as np
import pandas as pd
from scipy.special import ndtri
from seeded import covers, g_mean, table, true_values

import diagmeasures as dm

SENSITIVITIES, SPECIFICITIES = np.array([0.9, 0.8, 0.7, 0.85]), np.array([0.9, 0.95, 0.98, 0.85])
CORRECTED = ["sensitivity", "specificity", "prevalence", "ppv", "lr_positive", g_mean]


def records(random, subjects, tests, prevalences, loading, missing, cluster):
    """Half of what decides a subject's state, and each error, is common to its cluster."""
    herd = np.arange(subjects) // cluster

    def normal(columns):
        shared, own = random.normal(size=(2, subjects, columns))
        return (shared[herd] + own) / 2**0.5

    population = herd % len(prevalences)
    ill = normal(1) < ndtri(prevalences)[population, None]
    positive_rate = np.where(ill, SENSITIVITIES[:tests], 1 - SPECIFICITIES[:tests])
    noise = (normal(tests) + loading * normal(1)) / np.hypot(1, loading)
    results = np.where(random.random(noise.shape) < missing, np.nan, noise < ndtri(positive_rate))
    return pd.DataFrame(results, columns=list("abcd")[:tests]).assign(site=population, herd=herd)


def latent(
    random, repeats, subjects, tests, prevalences, loading=0, missing=0, cluster=1, model=None
):
    formula = " + ".join("abcd"[:tests]) + " | site"
    truth = np.concatenate([SENSITIVITIES[:tests], SPECIFICITIES[:tests], prevalences])
    held, p_values, of_pairs = np.zeros(len(truth)), [], []
    for _ in range(repeats):
        data = records(random, subjects, tests, prevalences, loading, missing, cluster)
        try:
            result = dm.latent_class(
                formula, data, dependence=model, cluster="herd" if cluster > 1 else None
            )
        except dm.DataError:  # a miss
            continue
        held += covers(result.to_frame(), truth)
        p_values.append(result.fit["p_value"][0])
        of_pairs.append(result.pairs["p_adjusted"].min())
    rejected = [
        np.nan if np.isnan(x).all() else np.mean(np.array(x) < 0.05) for x in (p_values, of_pairs)
    ]
    return [held.mean() / repeats, held.min() / repeats, *rejected]


def corrected(random, repeats, subjects, prevalence, test, reference):
    ill, well = ([np.array([x[i], 1 - x[i]]) for x in (test, reference)] for i in (0, 1))
    shares = prevalence * np.outer(*ill) + (1 - prevalence) * np.outer(*well)[::-1, ::-1]
    tp, fp, fn, tn = random.multinomial(subjects, shares.ravel(), repeats).T
    frame = dm.evaluate(
        dm.Table(tp=tp, fp=fp, fn=fn, tn=tn),
        measures=CORRECTED,
        reference_accuracy={"sensitivity": reference[0], "specificity": reference[1]},
    ).to_frame()
    truth = np.tile(true_values(CORRECTED, *test, prevalence), repeats)
    undefined = frame["lower"][frame["measure"] == "sensitivity"].isna().mean()
    return [*covers(frame, truth).reshape(repeats, -1).mean(axis=0), undefined]


if __name__ == "__main__":
    settings = [
        (600, 0.2, (0.95, 0.8), (0.85, 0.9)),
        (60, 0.4, (0.9, 0.9), (0.85, 0.9)),
        (500, 0.03, (0.9, 0.98), (0.95, 0.99)),
        (100, 0.1, (0.8, 0.9), (0.8, 0.9)),
        (200, 0.03, (0.8, 0.9), (0.8, 0.9)),
    ]
    table(
        "Subjects | Prevalence | Test | Reference | Se | Sp | Prevalence | PPV | LR+ | g_mean | "
        "No limits for Se",
        corrected,
        {f"{n} | {p} | {a[0]}, {a[1]} | {b[0]}, {b[1]}": (n, p, a, b) for n, p, a, b in settings},
        1000,
    )
    header = "Study | Mean coverage | Lowest | Fit rejected | A pair rejected"
    independent = {
        "Three tests, 100 subjects": (100, 3, [0.3]),
        "Two tests, two populations of 200": (400, 2, [0.15, 0.6]),
        "Four tests, 400 subjects, a fifth of results missing": (400, 4, [0.3], 0, 0.2),
        "Four tests, 60 clusters of 8": (480, 4, [0.3], 0, 0, 8),
    }
    table(header, latent, independent, 300)
    dependent = {
        "Four dependent tests, 1,000 subjects, taken as independent": (1000, 4, [0.3], 0.8),
        "The same, with the random effect": (1000, 4, [0.3], 0.8, 0, 1, "random-effect"),
    }
    table(header, latent, dependent, 60)
