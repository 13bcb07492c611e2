"""Measures and results are ordinary values: they pickle, and threads may share them."""

import copy
import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import matplotlib
import pandas as pd
import pytest
from support import BREAST, SHIPPED, g_mean

import diagmeasures as dm

LESIONS = dm.example("synthetic")
RESULTS = {
    "evaluate": lambda: dm.evaluate("rapid ~ truth | site", LESIONS, cluster="patient"),
    "a stranger": lambda: dm.evaluate(BREAST, measures=g_mean),
    "tabulate": lambda: dm.tabulate("rapid ~ truth", LESIONS, verification="partial"),
    "compare_tests": lambda: dm.compare_tests("rapid + elisa ~ truth", LESIONS),
    "compare_groups": lambda: dm.compare_groups("rapid ~ truth | site", LESIONS, measures="ppv"),
    "compare_measures": lambda: dm.compare_measures(BREAST, measures=["youden", g_mean]),
    "roc": lambda: dm.roc("marker_a + marker_b ~ truth", LESIONS, cluster="patient"),
    "roc.compare": lambda: dm.roc("marker_a + marker_b ~ truth", LESIONS).compare(),
    "roc.levels": lambda: dm.roc("marker_a ~ truth", LESIONS).levels([3, 5]),
    "roc.partial": lambda: dm.roc("marker_a ~ truth", LESIONS).partial(sensitivity=(0.8, 1)),
    "cutpoints": lambda: dm.roc("marker_a ~ truth", LESIONS).cutpoints(g_mean, resamples=5),
    "audit": lambda: dm.audit("ppv", diseased=5, healthy=5, sensitivity=0.8, specificity=0.8),
    "sample_size": lambda: dm.sample_size(
        "recall", sensitivity=0.8, prevalence=0.5, half_width=0.1
    ),
}


def again(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.slow
def test_every_measure_pickles_with_its_method_and_parameters():
    measures = [
        *map(dm.get_measure, SHIPPED),
        g_mean,
        g_mean.using("bootstrap", seed=4),
        dm.get_measure("sensitivity").using("exact"),
        dm.get_measure("net_benefit", threshold=0.3),
    ]
    for measure in measures:
        for other in (again(measure), copy.deepcopy(measure)):
            assert other.interval(BREAST) == measure.interval(BREAST)


@pytest.mark.slow
@pytest.mark.parametrize("name", RESULTS)
def test_every_result_pickles(name):
    result = RESULTS[name]()
    assert str(again(result)) == str(result)
    pd.testing.assert_frame_equal(again(result).to_frame(), result.to_frame())


def test_a_pickled_table_keeps_its_design():
    table = dm.tabulate("rapid ~ truth", LESIONS, cluster="patient").table
    assert again(table) == table
    assert g_mean.interval(again(table)) == g_mean.interval(table)


@pytest.mark.slow
def test_a_fresh_process_takes_a_measure_and_returns_a_result():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = pool.submit(dm.evaluate, BREAST, measures=[g_mean, "youden"]).result()
    assert str(result) == str(dm.evaluate(BREAST, measures=[g_mean, "youden"]))


FIRST_USE = """
from concurrent.futures import ThreadPoolExecutor
import diagmeasures as dm

def work(_):
    return len(dm.evaluate("a ~ t", {"a": [1, 0, 1, 0], "t": [1, 0, 0, 1]}).to_frame())

with ThreadPoolExecutor(8) as pool:
    print(set(pool.map(work, range(16))))
"""


@pytest.mark.slow
def test_first_use_from_several_threads():
    done = subprocess.run([sys.executable, "-c", FIRST_USE], capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("{10}", "")


@pytest.mark.slow
def test_saving_from_threads_leaves_matplotlib_s_settings_alone(tmp_path):
    result = dm.evaluate(BREAST, measures="youden")
    result.save(tmp_path / "first.svg")
    before = matplotlib.rcParams.copy()
    paths = [tmp_path / f"{i}.{'html' if i % 3 == 1 else 'svg'}" for i in range(6)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(result.save, paths))
    assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert {x.read_bytes() for x in paths[::3]} == {(tmp_path / "first.svg").read_bytes()}
