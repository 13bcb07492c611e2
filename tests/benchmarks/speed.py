"""Speed against peers, for docs/performance.md. Each pair is first checked to agree.

Run: python tests/benchmarks/speed.py [--large]
"""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.optimize import minimize_scalar
from sklearn.metrics import confusion_matrix, roc_auc_score
from statsmodels.stats.proportion import confint_proportions_2indep

import diagmeasures as dm

COMMAND = [str(Path(sys.executable).with_name("diagmeasures"))]
RANDOM = np.random.default_rng(0)


def best(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(work, against, ours, theirs, aim, repeats=(7, 3)):
    mine, peer = best(ours, repeats[0]), best(theirs, repeats[1])
    verdict = "" if peer / mine >= aim else " **(short)**"
    print(
        f"| {work} | {against} | {mine * 1e3:,.1f} | {peer * 1e3:,.1f} | "
        f"{peer / mine:.1f}{verdict} | {aim:.2g} |",
        flush=True,
    )


def records(size):
    truth = RANDOM.random(size) < 0.2
    return pd.DataFrame({"result": truth ^ (RANDOM.random(size) < 0.1), "truth": truth})


def cells(frame):
    table = dm.evaluate("result ~ truth", frame).table
    return [table.tn, table.fp, table.fn, table.tp]


def counting():
    flags = records(10_000_000)
    words = pd.DataFrame(
        {
            name: np.array(["negative", "positive"], dtype=object)[flags[name].to_numpy(int)]
            for name in flags
        }
    )
    matrix, crosstab = (
        (confusion_matrix, "scikit-learn `confusion_matrix`"),
        (pd.crosstab, "`pandas.crosstab`"),
    )
    cases = [
        ("boolean", flags, matrix, 30),
        ("int64", flags.astype("int64"), matrix, 10),
        ("text (pandas' default type)", words, crosstab, 2.5),
        ("text (Python objects)", words.astype(object), crosstab, 2.5),
    ]
    for name, frame, (peer, against), aim in cases:
        assert cells(frame) == np.ravel(peer(frame["truth"], frame["result"])).tolist()
        report(
            f"10 million rows, {name}",
            against,
            lambda frame=frame: dm.evaluate("result ~ truth", frame).to_frame(),
            lambda frame=frame, peer=peer: peer(frame["truth"], frame["result"]),
            aim,
        )


def score_interval(tp, fp, diseased=100, healthy=100):
    try:
        return confint_proportions_2indep(
            tp, diseased, fp, healthy, method="score", correction=False
        )
    except (ValueError, ZeroDivisionError):  # it cannot bracket the root for some empty cells
        return np.nan, np.nan


def pearson(tp, fp, diseased, healthy, difference):
    """Pearson's chi-square at the likeliest two rates that have this difference."""
    counts = np.array([tp, diseased - tp, fp, healthy - fp])

    def expected(p):
        return np.array([p + difference, 1 - p - difference, p, 1 - p]) * np.repeat(
            [diseased, healthy], 2
        )

    fit = minimize_scalar(
        lambda p: -counts @ np.log(expected(p)),
        bounds=(0, 1 - difference),
        options={"xatol": 1e-12},
    )
    return np.sum((counts - expected(fit.x)) ** 2 / expected(fit.x))


def agree(table, theirs):
    """statsmodels' limits do not solve the score equation exactly, so check ours against it too."""
    row = dm.evaluate(table)["youden"]
    ours, theirs = np.column_stack([row.lower, row.upper]), np.array(theirs)
    first = [np.ravel(x)[0] for x in (table.tp, table.fp, table.diseased, table.healthy)]
    mine, peer = (
        [round(float(pearson(*first, x)), 4) for x in limits[0]] for limits in (ours, theirs)
    )
    gap = np.nanmax(np.abs(ours - theirs))
    print(
        f"statsmodels differs by up to {gap:.4f}; chi-square at our limits {mine}, at theirs "
        f"{peer}",
        file=sys.stderr,
    )
    assert mine == [3.8415, 3.8415]
    assert gap < 0.02


def tables():
    tp, fp = RANDOM.binomial(100, 0.8, 10_000), RANDOM.binomial(100, 0.15, 10_000)
    many = dm.Table(tp=tp, fp=fp, fn=100 - tp, tn=100 - fp)
    agree(many, list(map(score_interval, tp, fp)))
    loop = "a loop of statsmodels' score interval"
    report(
        "10,000 tables",
        loop,
        lambda: dm.evaluate(many).to_frame(),
        lambda: list(map(score_interval, tp, fp)),
        20,
        (5, 1),
    )
    counts = {"tp": 23, "fp": 7, "fn": 5, "tn": 42}
    agree(dm.Table(**counts), [score_interval(23, 7, 28, 49)])
    report(
        "One table",
        "that interval, three times",
        lambda: dm.evaluate(dm.Table(**counts)),
        lambda: [score_interval(23, 7, 28, 49) for _ in range(3)],
        1,
        (200, 200),
    )
    rates = [0.6, 0.7, 0.8, 0.9, 0.95, 0.98]
    report(
        "`audit` of Youden, 100 + 100, 36 points",
        "the loop, over 10,201 tables",
        lambda: dm.audit(
            "youden", diseased=100, healthy=100, sensitivity=rates, specificity=rates
        ).to_frame(),
        lambda: [score_interval(a, b) for a in range(101) for b in range(101)],
        50,
        (5, 1),
    )


def area():
    frame = records(1_000_000)
    frame["marker"] = RANDOM.standard_normal(len(frame)) + frame["truth"]

    def ours():
        return dm.roc("marker ~ truth", frame).to_frame()["auc"][0]

    def theirs():
        return roc_auc_score(frame["truth"], frame["marker"])

    assert abs(ours() - theirs()) < 1e-12
    report(
        "AUC and DeLong's error, 1 million rows", "scikit-learn `roc_auc_score`", ours, theirs, 3
    )


def run(*arguments):
    return subprocess.run(arguments, check=True, capture_output=True, text=True).stdout


def in_turns(work, against, ours, theirs, repeats=9):
    """The best times on the clock and of all cores. Taking turns shares out the machine's noise."""

    def clocks():
        children = os.times()
        return time.perf_counter(), time.process_time() + children[2] + children[3]

    def timed(call):
        start = clocks()
        call()
        return np.subtract(clocks(), start)

    times = np.min([[timed(ours), timed(theirs)] for _ in range(repeats)], axis=0)
    print(f"| {work} | {against} | {' | '.join(f'{x * 1e3:,.0f}' for x in times.T.flat)} |")


def paths(folder):
    """From a file's path, which is how most records are given."""
    print("\n| Work | Against | Ours, ms | Theirs, ms | Our CPU, ms | Their CPU, ms |")
    print("|---|---|---|---|---|---|")
    path = folder / "records.csv"
    frame = records(5_000_000).astype(int)
    frame.assign(result=np.where(frame["result"], "positive", "negative")).to_csv(path, index=False)

    def by_pandas():
        return pd.read_csv(path).value_counts(["truth", "result"]).sort_index().tolist()

    def by_polars():
        counts = pl.scan_csv(path).group_by("truth", "result").len().sort("truth", "result")
        return counts.collect()["len"].to_list()

    assert cells(path) == by_pandas() == by_polars()
    work = "CSV, 5 million rows"
    in_turns(work, "pandas `read_csv`, `value_counts`", lambda: cells(path), by_pandas)
    in_turns(work, "Polars `scan_csv`, `group_by`", lambda: cells(path), by_polars)

    frame = frame[:1_000_000].drop(columns="result")
    frame["m"] = RANDOM.standard_normal(len(frame)) + frame["truth"]
    frame.to_csv(path, index=False)
    measurements("CSV, 1 million numbers", path, pd.read_csv)
    frame.to_parquet(path := folder / "records.parquet")
    measurements("Parquet, 1 million numbers", path, pd.read_parquet)
    frame[:100_000].to_excel(path := folder / "records.xlsx", index=False)
    measurements("xlsx, 100,000 numbers", path, partial(pd.read_excel, engine="calamine"))

    wide = pd.DataFrame(RANDOM.standard_normal((1000, 500)).round(4)).add_prefix("x")
    wide.to_csv(path := folder / "wide.csv", index=False)
    pd.testing.assert_frame_equal(dm.read(path), pd.read_csv(path))
    ours, theirs = partial(dm.read, path), partial(pd.read_csv, path)
    in_turns("`dm.read`, 1,000 by 500 decimals", "pandas `read_csv`", ours, theirs)

    # As pip does when it installs a package.
    compileall.compile_dir(Path(dm.__file__).parent, quiet=1)
    dm.example("breast").to_csv(path := folder / "small.csv", index=False)
    evaluate = partial(run, *COMMAND, "evaluate", "result ~ truth", path)
    assert "23/28" in evaluate()
    imports = partial(run, sys.executable, "-c", "import pandas")
    in_turns("`diagmeasures evaluate`, small CSV", "importing pandas", evaluate, imports)


def measurements(work, path, reader):
    def our_cells():
        table = dm.evaluate("I(m > 1) ~ truth", path).table
        return [table.tn, table.fp, table.fn, table.tp]

    def their_cells():
        frame = reader(path)
        return np.ravel(pd.crosstab(frame["truth"], frame["m"] > 1)).tolist()

    def our_area():
        return dm.roc("m ~ truth", path).to_frame()["auc"][0]

    def their_area():
        frame = reader(path)
        return roc_auc_score(frame["truth"], frame["m"])

    assert our_cells() == their_cells()
    assert abs(our_area() - their_area()) < 1e-9
    in_turns(f"{work}, a threshold", "pandas, `crosstab`", our_cells, their_cells)
    in_turns(f"{work}, `roc`", "pandas, `roc_auc_score`", our_area, their_area)


def designs():
    """These peers give only the cells, with no interval."""
    frame = records(1_000_000)
    frame["weight"] = RANDOM.random(len(frame)) + 0.5
    frame["patient"] = RANDOM.integers(0, 100_000, len(frame))
    weighted = partial(dm.evaluate, "result ~ truth", frame, weights="weight")
    matrix = partial(confusion_matrix, frame["truth"], frame["result"], sample_weight=frame.weight)
    assert np.isclose(weighted().table.tp, matrix()[1, 1])
    in_turns("1 million distinct weights", "scikit-learn `confusion_matrix`", weighted, matrix)
    clustered = partial(dm.evaluate, "result ~ truth", frame, cluster="patient")
    by_patient = partial(frame.value_counts, ["patient", "truth", "result"])
    assert clustered().table.tp == by_patient()[:, True, True].sum()
    in_turns("1 million rows, 100,000 clusters", "pandas `value_counts`", clustered, by_patient)


def groups(size):
    """The peer gives one of the nine measures, for the same 435 pairs."""
    frame = records(30 * size).assign(site=np.repeat(range(30), size))
    cases = frame[frame["truth"]].groupby("site")["result"].agg(["sum", "size"]).to_numpy()

    def ours():
        return dm.compare_groups("result ~ truth | site", frame).to_frame()

    def theirs():
        return [score_interval(a, b, m, n) for (a, m), (b, n) in combinations(cases, 2)]

    limits = ours().query("measure == 'sensitivity'")[["lower", "upper"]].to_numpy()
    assert np.nanmedian(np.abs(limits - theirs())) < 0.005
    in_turns(
        f"`compare_groups`, 30 groups of {size:,}", "statsmodels, one measure", ours, theirs, 3
    )


def waits():
    """Work for which somebody waits at the keyboard, and which no peer does."""
    print("\n| Work | Seconds | Aim |\n|---|---|---|")
    breast = ["result ~ truth", "--example", "breast"]
    evaluate = best(partial(run, *COMMAND, "evaluate", *breast), 7)
    compare = best(partial(run, *COMMAND, "compare-measures", *breast), 7)
    aim = f"3 times `evaluate`, which took {evaluate:.2f}"
    print(f"| `diagmeasures compare-measures`, on the breast example | {compare:.2f} | {aim} |")

    # Each plan has a process of its own, since a second would reuse the first's intervals.
    plan = min(float(run(sys.executable, "-c", PLANNED)) for _ in range(3))
    print(f"| `sample_size` for two tests, with a margin | {plan:.2f} | 1.5 |")

    frame = records(1800).assign(site=np.repeat(range(6), 300), patient=np.arange(1800) // 3)
    sites = best(partial(dm.compare_groups, "result ~ truth | site", frame, cluster="patient"), 3)
    print(f"| `compare_groups`, six groups of 100 clusters | {sites:.2f} | 1.5 |")


PLANNED = """
import time, diagmeasures as dm
plan, _ = dm.sample_size, dm.get_measure("sensitivity")
start = time.perf_counter()
plan("sensitivity", sensitivity=(0.9, 0.88), margin=0.1, prevalence=0.3)
print(time.perf_counter() - start)
"""


def start_up():
    def imports():
        return run(sys.executable, "-c", "import pandas, scipy.stats")

    against = "importing pandas and scipy.stats"
    report("`diagmeasures --help`", against, lambda: run(*COMMAND, "--help"), imports, 3, (7, 7))


# VmHWM is read because ru_maxrss would include the memory of the process that forked this one.
MEASURED = """
import json, re, sys, time, diagmeasures as dm
dm.evaluate("result ~ truth", dm.example("breast"))
start = time.perf_counter()
table = dm.evaluate("result ~ truth", sys.argv[1]).table
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
print(json.dumps([table.tp, time.perf_counter() - start, peak]))
"""


def large_files(folder):
    piece = records(1_000_000)
    hits = int((piece["result"] & piece["truth"]).sum())
    piece = piece.assign(
        result=np.where(piece["result"], "positive", "negative"),
        truth=piece["truth"].astype(int),
        age=RANDOM.integers(18, 90, len(piece)),
    )
    print("\n| File | Seconds | Against a tenth of the rows | Peak memory, MB |\n|---|---|---|---|")
    for suffix, millions in ((".parquet", 100), (".csv", 20)):
        found = []
        for size in (millions // 10, millions):
            path = folder / f"large{suffix}"
            if suffix == ".csv":
                header, body = piece.to_csv(index=False).split("\n", 1)
                path.write_text(f"{header}\n{body * size}")
            else:
                batch = pa.Table.from_pandas(piece)
                with pq.ParquetWriter(path, batch.schema) as writer:
                    for _ in range(size):
                        writer.write_table(batch)
            runs = [json.loads(run(sys.executable, "-c", MEASURED, path)) for _ in range(3)]
            # Times are means: the best of several would favour the shorter runs on a noisy machine.
            assert all(tp == hits * size for tp, _, _ in runs)
            found.append((np.mean([x[1] for x in runs]), max(x[2] for x in runs)))
        print(
            f"| {millions} million rows, {suffix} | {found[1][0]:.1f} | "
            f"{found[1][0] / found[0][0]:.1f} times | {found[1][1]:.0f} |"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)  # the peers' own
    print(
        "| Work | Against | Ours, ms | Theirs, ms | Times faster | Aim |\n|---|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as name:
        counting()
        tables()
        area()
        start_up()
        paths(Path(name))
        designs()
        groups(2000)
        groups(200)
        waits()
        if "--large" in sys.argv:
            large_files(Path(name))
