"""Coverage and width of 95% intervals under sampling designs, for docs/error-rates.md.

Run: python tests/benchmarks/designs.py [REPEATS [SECTION ...]]
Each simulated study is a group, so that one call analyses them all.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import norm

import diagmeasures as dm


def counted(kinds, counts):
    """A frame with the kinds of row in every study, and how many there are of each."""
    repeats = len(counts)
    frame = pd.DataFrame({name: np.tile(values, repeats) for name, values in kinds.items()})
    frame = frame.assign(study=np.repeat(np.arange(repeats), counts.shape[1]), n=counts.ravel())
    return frame[frame["n"] > 0]


def true_value(measure, prevalence, sensitivity, specificity):
    table = dm.Table(tp=sensitivity, fn=1 - sensitivity, tn=specificity, fp=1 - specificity)
    return dm.get_measure(measure).estimate(table.at_prevalence(prevalence))


def joint_chances(first, second, likeness):
    """Of both positive, first only, second only and neither."""
    both = first * second + likeness * (min(first, second) - first * second)
    return np.array([both, first - both, second - both, 1 - first - second + both])


def two_phase(random, repeats, population, prevalence, sensitivity, specificity, weight):
    cells = [sensitivity, 1 - specificity, 1 - sensitivity, specificity]
    chances = np.array([prevalence, 1 - prevalence] * 2) * cells
    weights = np.array([1, 1, weight, weight])
    counts = random.poisson(population * chances / weights, (repeats, 4))
    frame = counted({"result": [1, 1, 0, 0], "truth": [1, 0, 1, 0], "w": weights}, counts)
    for measure in ("sensitivity", "npv", "youden"):
        found = dm.evaluate(
            "result ~ truth | study", frame, counts="n", weights="w", measures=measure
        )
        yield found.to_frame(), true_value(measure, prevalence, sensitivity, specificity)


def stratified(random, repeats, positives, negatives, weight, ppv, npv):
    """Fixed numbers of those who tested positive and negative, which are the strata."""
    tp, tn = random.binomial(positives, ppv, repeats), random.binomial(negatives, npv, repeats)
    counts = np.column_stack([tp, positives - tp, negatives - tn, tn])
    kinds = {"result": [1, 1, 0, 0], "truth": [1, 0, 1, 0], "w": [1, 1, weight, weight]}
    frame = counted(kinds, counts).assign(phase=lambda x: 2 * x["study"] + x["result"])
    cells = np.array([ppv, 1 - ppv, 1 - npv, npv]) * np.repeat([positives, negatives * weight], 2)
    table = dm.Table(**dict(zip(("tp", "fp", "fn", "tn"), cells, strict=True)))
    for measure in ("prevalence", "sensitivity", "youden"):
        options = {"counts": "n", "weights": "w", "strata": "phase", "measures": measure}
        found = dm.evaluate("result ~ truth | study", frame, **options)
        yield found.to_frame(), dm.get_measure(measure).estimate(table)


def survey(random, repeats, subjects, sensitivity, spread, link):
    """Log-normal weights. With a `link`, the heavier subjects are missed more often."""
    size = repeats * subjects
    lean, truth = random.standard_normal(size), random.random(size) < 0.3
    # Weighting moves the mean of `lean` to `spread`, which keeps the population's rate as given.
    noise = link * (lean - spread) + (1 - link**2) ** 0.5 * random.standard_normal(size)
    right = noise < norm.ppf(np.where(truth, sensitivity, 0.85))
    frame = pd.DataFrame({"result": truth == right, "truth": truth, "w": np.exp(spread * lean)})
    frame["study"] = np.arange(size) // subjects
    for measure in ("sensitivity", "npv", "youden"):
        found = dm.evaluate("result ~ truth | study", frame, weights="w", measures=measure)
        yield found.to_frame(), true_value(measure, 0.3, sensitivity, 0.85)


def verified(random, repeats, subjects, prevalence, first, second, share):
    patterns = list(product((1, 0), (1, 0)))
    ill = prevalence * joint_chances(first, second, 0)
    well = (1 - prevalence) * joint_chances(0.1, 0.15, 0)
    chance = np.array([0.95, 0.9, 0.9, share])
    chances = np.column_stack([ill * chance, well * chance, (ill + well) * (1 - chance)])
    a, b = np.repeat(patterns, 3, axis=0).T
    counts = random.multinomial(subjects, chances.ravel(), repeats)
    frame = counted({"a": a, "b": b, "truth": [1, 0, np.nan] * 4}, counts)
    options = {"counts": "n", "verification": "partial", "measures": "sensitivity"}
    each = dm.evaluate("a + b ~ truth | study", frame, **options).to_frame()
    yield each[each["test"] == "a"], first
    yield each[each["test"] == "b"], second
    yield dm.compare_tests("a + b ~ truth | study", frame, **options).to_frame(), first - second


def paired(random, repeats, subjects, prevalence, sensitivities, specificities, likeness):
    ill = prevalence * joint_chances(*sensitivities, likeness)
    well = (1 - prevalence) * joint_chances(*(1 - np.array(specificities)), likeness)
    kinds = {"a": [1, 1, 0, 0] * 2, "b": [1, 0] * 4, "truth": [1] * 4 + [0] * 4, "w": [1] * 8}
    frame = counted(kinds, random.multinomial(subjects, np.append(ill, well), repeats))
    for measure in ("sensitivity", "ppv", "youden"):
        rates = zip(sensitivities, specificities, strict=True)
        first, second = (true_value(measure, prevalence, *x) for x in rates)
        found = dm.compare_tests(
            "a + b ~ truth | study", frame, counts="n", weights="w", measures=measure
        )
        yield found.to_frame(), first - second


def clusters(random, repeats, patients, sizes, sensitivity, correlation):
    size, total = random.choice(sizes, (repeats, patients)), 1 / correlation - 1
    rates = random.beta(sensitivity * total, (1 - sensitivity) * total, size.shape)
    hits = random.binomial(size, rates)
    kinds = {"result": np.repeat([1, 0], patients), "patient": np.tile(np.arange(patients), 2)}
    frame = counted(kinds, np.hstack([hits, size - hits])).assign(truth=1)
    frame["patient"] += patients * frame["study"]
    found = dm.evaluate(
        "result ~ truth | study", frame, counts="n", cluster="patient", measures="sensitivity"
    )
    yield found.to_frame(), sensitivity


def two_tests_in_clusters(random, repeats, patients, sizes, sensitivities, likeness, spread, link):
    """Each cluster has as many non-cases as cases. With a `link` of 1, test b is nested in a."""
    unit = np.repeat(np.arange(repeats * patients), 2 * random.choice(sizes, repeats * patients))
    truth = np.arange(len(unit)) % 2 == 0

    def noise():
        shared = random.standard_normal(2 * repeats * patients)[2 * unit + truth]
        return likeness**0.5 * shared + (1 - likeness) ** 0.5 * random.standard_normal(len(unit))

    first = noise()
    second = link * first + (1 - link**2) ** 0.5 * noise()
    frame = pd.DataFrame({"study": unit // patients, "patient": unit, "truth": truth})
    for name, errors, rate in zip("ab", (first, second), sensitivities, strict=True):
        frame[name] = (errors < norm.ppf(np.where(truth, rate, 0.9))) == truth
    design = {"cluster": "patient"}
    if spread:
        frame["w"], design["weights"] = random.lognormal(0, spread, len(unit)), "w"

    def evaluated(measure, **options):
        return dm.evaluate("a ~ truth | study", frame, measures=measure, **design, **options)

    yield evaluated("sensitivity").to_frame(), sensitivities[0]
    yield evaluated("youden").to_frame(), sensitivities[0] - 0.1
    compared = dm.compare_tests("a + b ~ truth | study", frame, measures="sensitivity", **design)
    yield compared.to_frame(), sensitivities[0] - sensitivities[1]
    yield evaluated("sensitivity", method="korn-graubard").to_frame(), sensitivities[0]


def markers(random, truth, unit, areas, likeness):
    """Two binormal markers that correlate at 0.5; a unit's rows correlate by `likeness`."""

    def noise():
        shared = random.standard_normal(unit.max() + 1)[unit]
        return likeness**0.5 * shared + (1 - likeness) ** 0.5 * random.standard_normal(len(unit))

    common = noise()
    return {
        name: (common + noise()) / 2**0.5 + truth * 2**0.5 * norm.ppf(area)
        for name, area in zip("ab", areas, strict=True)
    }


def areas_and_difference(frame, areas, **options):
    found = dm.roc("a + b ~ truth | study", frame, **options)
    each = found.to_frame()
    yield each[each["marker"] == "a"], areas[0]
    yield each[each["marker"] == "b"], areas[1]
    yield found.compare().to_frame(), areas[0] - areas[1]


def clustered_areas(random, repeats, patients, sizes, areas):
    unit = np.repeat(np.arange(repeats * patients), random.choice(sizes, repeats * patients))
    truth = random.random(len(unit)) < random.beta(0.8, 1.2, repeats * patients)[unit]
    columns = {"study": unit // patients, "patient": unit, "truth": truth}
    frame = pd.DataFrame(columns | markers(random, truth, unit, areas, 0.5))
    yield from areas_and_difference(frame, areas, cluster="patient")


def weighted_areas(random, repeats, population, prevalence, weight, areas):
    """Everybody in the top quarter of the first marker is sampled, and some of the others."""
    unit = np.arange(repeats * population)
    truth = random.random(len(unit)) < prevalence
    frame = pd.DataFrame({"study": unit // population, "truth": truth})
    frame = frame.assign(**markers(random, truth, unit, areas, 0))
    frame["w"] = np.where(frame["a"] > frame["a"].quantile(0.75), 1, weight)
    yield from areas_and_difference(
        frame[random.random(len(unit)) < 1 / frame["w"]], areas, weights="w"
    )


UP_TO_FIVE, ONE_IN_TEN, ONE_IN_TWENTY = [1, 2, 3, 4, 5], [1] * 9 + [20], [1] * 19 + [30]
ONE_IN_SIXTEEN = [1] * 15 + [25]
SIZE_WORDS = {
    str(ONE_IN_SIXTEEN): "1, or 25 in a sixteenth",
    str(UP_TO_FIVE): "1 to 5",
    str(ONE_IN_TEN): "1, or 20 in a tenth",
    str(ONE_IN_TWENTY): "1, or 30 in a twentieth",
}
# For each section: its simulation, the headers of its table, and its settings.
SECTIONS = {
    "weights": (
        two_phase,
        "Population | Prevalence | Se | Sp | Weight | Sensitivity | NPV | Youden",
        [
            (2000, 0.05, 0.8, 0.9, 20),
            (2000, 0.05, 0.95, 0.9, 10),
            (1000, 0.2, 0.8, 0.8, 5),
            (5000, 0.01, 0.7, 0.95, 20),
            (400, 0.3, 0.9, 0.9, 2),
        ],
    ),
    "strata": (
        stratified,
        "Positives | Negatives | Weight | PPV | NPV | Prevalence | Sensitivity | Youden",
        [
            (50, 50, 10, 0.8, 0.98),
            (100, 200, 5, 0.6, 0.95),
            (300, 300, 1, 0.9, 0.9),
            (50, 50, 10, 0.8, 0.95),
        ],
    ),
    "survey": (
        survey,
        "Subjects | Se | Spread | Link | Sensitivity | NPV | Youden",
        [(200, 0.8, 0.5, 0), (200, 0.9, 1, 0), (200, 0.9, 1, 0.6), (1000, 0.8, 1, 0.3)],
    ),
    "verification": (
        verified,
        "Subjects | Prevalence | Se of a | Se of b | Verified | a | b | Difference",
        [(3000, 0.05, 0.6, 0.9, 0.1), (600, 0.2, 0.8, 0.8, 0.2), (300, 0.3, 0.9, 0.7, 0.3)],
    ),
    "paired": (
        paired,
        "Subjects | Prevalence | Se | Sp | Likeness | Sensitivity | PPV | Youden",
        [
            (100, 0.4, (0.8, 0.8), (0.75, 0.75), 0.5),
            (60, 0.3, (0.9, 0.9), (0.9, 0.9), 0.5),
            (100, 0.3, (0.95, 0.8), (0.8, 0.9), 0.8),
            (200, 0.1, (0.9, 0.9), (0.95, 0.95), 0.9),
        ],
    ),
    "clusters": (
        clusters,
        "Clusters | Rows in each | Se | Correlation | Sensitivity",
        [
            (50, UP_TO_FIVE, 0.8, 0.4),
            (15, UP_TO_FIVE, 0.9, 0.4),
            (30, [2], 0.95, 0.6),
            (8, [10], 0.8, 0.2),
            (20, [8], 0.97, 0.3),
            (30, ONE_IN_TEN, 0.9, 0.5),
            (30, ONE_IN_TEN, 0.9, 0.001),
            (100, ONE_IN_TWENTY, 0.85, 0.5),
        ],
    ),
    "clustered-auc": (
        clustered_areas,
        "Clusters | Rows in each | AUCs | a | b | Difference",
        [
            (50, UP_TO_FIVE, (0.85, 0.75)),
            (15, UP_TO_FIVE, (0.9, 0.8)),
            (10, [10], (0.8, 0.8)),
            (40, ONE_IN_TEN, (0.85, 0.75)),
        ],
    ),
    "weighted-auc": (
        weighted_areas,
        "Population | Prevalence | Weight | AUCs | a | b | Difference",
        [(400, 0.3, 2, (0.8, 0.75)), (600, 0.15, 5, (0.85, 0.75)), (1000, 0.05, 20, (0.9, 0.8))],
    ),
    "two-tests-in-clusters": (
        two_tests_in_clusters,
        "Clusters | Cases in each | Se of a, b | Likeness | Spread | Link | Sensitivity | Youden | "
        "Difference | Korn-Graubard",
        [
            (50, UP_TO_FIVE, (0.8, 0.7), 0.6, 0, 0.7),
            (8, [10], (0.8, 0.7), 0.35, 0, 0.7),
            (20, [8], (0.97, 0.95), 0.6, 0, 0.7),
            (80, ONE_IN_SIXTEEN, (0.85, 0.8), 0.75, 0, 0.7),
            (30, ONE_IN_TEN, (0.9, 0.85), 0, 0, 0.7),
            (12, [70], (0.97, 0.94), 0.02, 0, 1),
            (30, [18], (0.9, 0.85), 0.1, 0.8, 0.7),
            (15, [10], (0.95, 0.9), 0.8, 0, 0.7),
            (30, [100], (0.98, 0.965), 0, 0.8, 1),
        ],
    ),
}


def shown(setting):
    if isinstance(setting, list | tuple):
        return SIZE_WORDS.get(str(setting), ", ".join(map(str, setting)))
    return str(setting)


def run(section, position, repeats):
    """A row of the table, and its coverages. An undefined interval is a miss."""
    simulate, _, settings = SECTIONS[section]
    random = np.random.default_rng([list(SECTIONS).index(section), position])
    cells, coverages = list(map(shown, settings[position])), []
    for frame, truth in simulate(random, repeats, *settings[position]):
        lower, upper = frame["lower"], frame["upper"]
        coverages.append(((lower <= truth + 1e-9) & (truth - 1e-9 <= upper)).mean())
        cells.append(f"{coverages[-1]:.3f} ({(upper - lower).mean():.3f})")
    # Korn and Graubard's column is there for comparison, and is no part of the summary.
    return f"| {' | '.join(cells)} |", coverages[:3]


if __name__ == "__main__":
    repeats, everything = int(sys.argv[1]) if len(sys.argv) > 1 else 2000, []
    with ProcessPoolExecutor() as pool:
        for section in sys.argv[2:] or SECTIONS:
            _, headers, settings = SECTIONS[section]
            print(f"\n| {headers} |\n{'|---' * (headers.count('|') + 1)}|")
            jobs = [pool.submit(run, section, i, repeats) for i in range(len(settings))]
            for line, coverages in (job.result() for job in jobs):
                print(line, flush=True)
                everything += coverages
    print(f"\nLowest coverage {min(everything):.3f}, mean {np.mean(everything):.3f}")
