"""Error rates of what `roc`, `margin` and `sample_size` claim, for docs/error-rates.md.

Run: python tests/benchmarks/markers.py [REPEATS [SECTION ...]]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from designs import counted, joint_chances, markers, true_value
from scipy import integrate
from scipy.stats import norm

import diagmeasures as dm

PAIRED = {"a": [1, 1, 0, 0] * 2, "b": [1, 0] * 4, "truth": [1] * 4 + [0] * 4}


def studies(random, repeats, cases, controls, shift, spread=1.0):
    """Controls are standard normal, and cases have this mean and spread."""
    truth = np.tile(np.arange(cases + controls) < cases, repeats)
    marker = random.standard_normal(len(truth)) * np.where(truth, spread, 1) + shift * truth
    study = np.arange(len(truth)) // (cases + controls)
    return pd.DataFrame({"marker": marker, "truth": truth, "study": study})


def covers(frame, truth, name=""):
    return ((frame[f"{name}lower"] <= truth) & (truth <= frame[f"{name}upper"])).mean()


def areas(random, repeats):
    found = {method: [] for method in ("union", "logit", "wald")}
    sizes = [(10, 10), (10, 50), (25, 25), (25, 100), (50, 50)]
    for (cases, controls), area, spread in product(sizes, (0.8, 0.9, 0.95, 0.98), (1, 2)):
        shift = norm.ppf(area) * np.hypot(1, spread)
        frame = studies(random, repeats, cases, controls, shift, spread)
        for method, results in found.items():
            rows = dm.roc("marker ~ truth | study", frame, method=method).to_frame()
            results.append((covers(rows, area), (rows["upper"] - rows["lower"]).mean()))
    yield "Method | Mean coverage | Worst | Mean width"
    for method, results in found.items():
        coverage, width = np.transpose(results)
        yield f"`{method}` | {coverage.mean():.3f} | {coverage.min():.3f} | {width.mean():.3f}"


def partial_areas(random, repeats):
    yield "Cases | Controls | AUC | Specificity 0.9 to 1 | Specificity 0.8 to 1"
    for (cases, controls), area in product([(25, 50), (50, 200)], (0.75, 0.93)):
        shift, cells = norm.ppf(area) * 2**0.5, []
        found = dm.roc("marker ~ truth | study", studies(random, repeats, cases, controls, shift))
        for low in (0.9, 0.8):
            truth = integrate.quad(lambda x, d=shift: norm.cdf(d + norm.ppf(x)), 0, 1 - low)[0]
            cells.append(f"{covers(found.partial(specificity=(low, 1)).to_frame(), truth):.3f}")
        yield f"{cases} | {controls} | {area} | {' | '.join(cells)}"


def cutpoints(random, repeats):
    yield (
        "Cases | Controls | Shift | Aim | Bias of `estimate` | of `validated` | Coverage | "
        "Of the threshold"
    )
    settings = [(30, 300, 1), (25, 25, 1), (50, 100, 2), (25, 25, 3), (30, 60, 0)]
    for (cases, controls, shift), aim in product(settings, ("youden", "ppv", "sensitivity")):
        frame = studies(random, repeats // 2, cases, controls, shift)
        floor = {"specificity": 0.9} if aim == "sensitivity" else None
        result = dm.roc("marker ~ truth | study", frame).cutpoints(aim, at_least=floor)
        rows = result.to_frame().groupby("study").apply(lambda x: x.iloc[(len(x) - 1) // 2])
        cut = rows["threshold"].to_numpy(float)
        tp, fp = cases * norm.sf(cut - shift), controls * norm.sf(cut)
        truth = dm.get_measure(aim).estimate(
            dm.Table(tp=tp, fp=fp, fn=cases - tp, tn=controls - fp)
        )
        biases = [np.nanmean(rows[x].to_numpy(float) - truth) for x in ("estimate", "validated")]
        coverage, best = covers(rows, truth, "validated_"), {"youden": shift / 2 or None}.get(aim)
        if floor:  # the limits are also for the sensitivity at a true specificity of 90%
            best = norm.ppf(0.9)
            coverage = min(coverage, covers(rows, norm.sf(best - shift), "validated_"))
        of_threshold = "" if best is None else f"{covers(rows, best, 'threshold_'):.3f}"
        yield (
            f"{cases} | {controls} | {shift} | {aim}{' at 90%' * bool(floor)} | {biases[0]:+.3f} | "
            f"{biases[1]:+.3f} | {coverage:.3f} | {of_threshold}"
        )


def margins(random, repeats):
    """The first test is worse by exactly the margin, so 2.5% of verdicts may be wrong."""
    names = ["sensitivity", "youden", "mcc", "npv", "lr_positive"]
    yield "Subjects | Se | Sp | Method | Sensitivity | Youden | MCC | NPV | LR+ | Ratio of LR+"
    for size, rates, specificity in [
        (130, (0.7, 0.8), 0.9),
        (300, (0.85, 0.95), 0.7),
        (300, (0.85, 0.95), 0.9),
        (1000, (0.85, 0.9), 0.9),
    ]:
        alarms = 1 - specificity
        ill, well = 0.3 * joint_chances(*rates, 0.5), 0.7 * joint_chances(alarms, alarms, 0.5)
        frame = counted(PAIRED, random.multinomial(size, np.append(ill, well), 5 * repeats))
        truths = {x: [true_value(x, 0.3, rate, specificity) for rate in rates] for x in names}
        for method in (None, "delta"):
            options = {"counts": "n", "measures": names, "method": method}
            rows = dm.compare_tests("a + b ~ truth | study", frame, **options).to_frame()
            own = dict(list(rows.groupby("measure")))
            wrong = [(own[x]["lower"] > a - b).mean() for x, (a, b) in truths.items()]
            wrong.append((own["lr_positive"]["ratio_lower"] > rates[0] / rates[1]).mean())
            setting = f"{size} | {rates[0]}, {rates[1]} | {specificity} | {method or 'default'}"
            yield f"{setting} | {' | '.join(f'{x:.3f}' for x in wrong)}"


def sample_sizes(random, repeats):
    """Each plan is tried on fresh cohorts, through the analysis that it plans for."""
    yield "Claim | Power asked | Subjects | Power found"
    one = {"sensitivity": 0.9, "specificity": 0.95, "prevalence": 0.3}
    nulls = {"sensitivity": 0.8, "specificity": 0.9, "lr_positive": 8, "mcc": 0.7}
    for names in (["sensitivity"], ["lr_positive"], ["mcc"], ["sensitivity", "specificity"]):
        null = {name: nulls[name] for name in names}
        n = dm.sample_size(names, null=null, power=0.9, **one).n
        tp, fn, tn, fp = random.multinomial(n, [0.27, 0.03, 0.665, 0.035], repeats).T
        rows = dm.evaluate(dm.Table(tp=tp, fp=fp, fn=fn, tn=tn), measures=names).to_frame()
        shown = (rows["lower"] > rows["measure"].map(null)).to_numpy().reshape(repeats, -1)
        claim = " and ".join(f"{name} over {x}" for name, x in null.items())
        yield f"{claim} | 0.9 | {n} | {shown.all(axis=1).mean():.3f}"

    n = dm.sample_size("sensitivity", sensitivity=(0.9, 0.88), margin=0.1, prevalence=0.3).n
    chances = np.append(0.3 * joint_chances(0.9, 0.88, 0), 0.7 * joint_chances(0.1, 0.1, 0))
    frame = counted(PAIRED, random.multinomial(n, chances, repeats))
    options = {"counts": "n", "measures": "sensitivity", "margin": 0.1}
    rows = dm.compare_tests("a + b ~ truth | study", frame, **options).to_frame()
    shown = rows["p_noninferior"] < 0.025
    yield f"sensitivity 0.9 within 0.1 of 0.88 | 0.8 | {n} | {shown.mean():.3f}"

    n = dm.sample_size("auc", auc=0.8, null=0.7, prevalence=0.3).n
    truth = random.random(n * repeats) < 0.3
    marker = random.standard_normal(len(truth)) + norm.ppf(0.8) * 2**0.5 * truth
    frame = pd.DataFrame({"marker": marker, "truth": truth, "study": np.arange(len(truth)) // n})
    shown = dm.roc("marker ~ truth | study", frame).to_frame()["lower"] > 0.7
    yield f"an AUC of 0.8 over 0.7 | 0.8 | {n} | {shown.mean():.3f}"


def differences(random, repeats):
    yield "Cases | Controls | AUCs | Two markers | By DeLong | Beside a large group | By DeLong"
    for cases, controls, pair in [
        (10, 10, (0.7, 0.7)),
        (10, 50, (0.8, 0.7)),
        (10, 50, (0.95, 0.85)),
        (20, 20, (0.98, 0.98)),
        (20, 100, (0.9, 0.9)),
        (20, 100, (0.97, 0.9)),
        (50, 50, (0.9, 0.8)),
        (100, 100, (0.97, 0.95)),
    ]:
        frame = studies(random, repeats, cases, controls, 0)
        frame = frame.assign(**markers(random, frame["truth"], frame.index.to_numpy(), pair, 0))
        large = studies(random, repeats, 300, 300, norm.ppf(pair[1]) * 2**0.5)
        both = pd.concat([frame.assign(marker=frame["a"], size=0), large.assign(size=1)])
        paired, grouped = [], []
        for method in ("union", "wald"):
            paired.append(
                dm.roc("a + b ~ truth | study", frame, method=method).compare().to_frame()
            )
            results = (
                dm.roc("marker ~ truth | size", study, method=method).compare_groups().to_frame()
                for _, study in both.groupby("study")
            )
            grouped.append(pd.concat(results))
        cells = [f"{covers(rows, pair[0] - pair[1]):.3f}" for rows in (*paired, *grouped)]
        yield f"{cases} | {controls} | {pair[0]}, {pair[1]} | {' | '.join(cells)}"


def agreeing_markers(random, repeats):
    """Marker a is b, on four grades, except that it misses a tenth of the cases altogether."""
    yield "Cases, and as many controls | Wrongly non-inferior"
    cuts = np.array([-np.inf, 0, 0.75, 1.5, np.inf])
    ill, well = np.diff(norm.cdf(cuts - 1)), np.diff(norm.cdf(cuts))
    placements = np.cumsum(well) - well / 2
    truth = 0.1 * (placements[0] - ill @ placements)
    for size in (20, 50, 200):
        frame = studies(random, repeats, size, size, 1)
        frame["b"] = np.digitize(frame["marker"], cuts[1:-1])
        frame["a"] = frame["b"].mask(frame["truth"] & (random.random(len(frame)) < 0.1), 0)
        rows = dm.roc("a + b ~ truth | study", frame).compare().to_frame()
        yield f"{size} | {(rows['lower'] > truth).mean():.3f}"


SECTIONS = {
    x.__name__: x
    for x in (cutpoints, areas, partial_areas, margins, sample_sizes, differences, agreeing_markers)
}


def table(section, repeats):
    random = np.random.default_rng(list(SECTIONS).index(section))
    header, *rows = SECTIONS[section](random, repeats)
    rule = " | ".join(["---"] * (header.count("|") + 1))
    return "\n".join(f"| {line} |" for line in (header, rule, *rows)) + "\n"


if __name__ == "__main__":
    repeats, sections = int(sys.argv[1]) if len(sys.argv) > 1 else 2000, sys.argv[2:] or SECTIONS
    with ProcessPoolExecutor() as pool:
        for text in pool.map(table, sections, [repeats] * len(sections)):
            print(text, flush=True)
