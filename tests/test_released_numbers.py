"""Numbers for simple counts stay as they were released, unless the changelog calls them wrong.

data/released.json.gz was written by running this file under release 0.1.0. It shows that nothing
moved; that the numbers are right is for the other tests to show.
"""

import gzip
import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from support import DATA, SHIPPED, expand, g_mean, paired

import diagmeasures as dm

PINNED = DATA / "released.json.gz"
MEASURES = [*SHIPPED, g_mean]
CELLS = np.array([[23, 7, 5, 42], [4, 2, 8, 84], [12, 0, 3, 30], [9, 0, 0, 14], [0, 3, 0, 17]])
SETTINGS = {"cohort": {}, "case-control": {"design": "case-control"}, "moved": {"prevalence": 0.05}}
PAIRS = {
    "full": paired([30, 4, 6, 10], [5, 9, 2, 60]),
    "sparse": paired([25, 3, 0, 6], [4, 0, 5, 50]),
}
GROUPS = pd.concat(
    expand(*cells).assign(site=site)
    for site, cells in enumerate([[80, 30, 25, 140], [60, 41, 33, 120], [45, 22, 19, 70]])
)
# In comparisons these take the test of the measure of which they are a monotone function.
FOLLOWERS = [
    *("yule_q", "discriminant_power", "f1", "pabak", "positive_odds", "negative_odds"),
    *("number_needed_to_diagnose", "number_needed_to_misdiagnose"),
    *("false_discovery_rate", "false_omission_rate"),
]
FOLLOWERS_WHEN_MOVED = ["ppv", "npv", "test_bias", "true_positive_share", "true_negative_share"]
INFERENCE = [
    *("lower", "upper", "ratio_lower", "ratio_upper"),
    *("statistic", "z", "p_value", "p_adjusted", "p_homogeneity", "method"),
]
LESIONS = dm.example("synthetic")


def evaluated(method, options):
    tables = dm.Table(**dict(zip(("tp", "fp", "fn", "tn"), CELLS.T, strict=True)))
    return dm.evaluate(tables, measures=MEASURES, method=method, **options).to_frame()


def against_nulls():
    table = dm.Table(tp=60, fp=30, fn=25, tn=70)
    nulls = dm.evaluate(table, measures=MEASURES).to_frame().set_index("measure")["estimate"]
    return evaluated(None, {"null": nulls.to_dict()})


def compared(analysis, formula, data, options):
    return analysis(formula, data, measures=MEASURES, **options).to_frame()


def compared_tests(data, options):
    """The general method was then the delta method. A measure's own method is still its default."""
    usual = compared(dm.compare_tests, "a + b ~ truth", data, options)
    delta = compared(dm.compare_tests, "a + b ~ truth", data, options | {"method": "delta"})
    is_classical = usual["method"].isin(["mcnemar", "kosinski"])
    tests = ["statistic", "z", "p_value", "p_adjusted", "method"]
    delta.loc[is_classical, tests] = usual.loc[is_classical, tests]
    is_tango = usual["method"] == "mcnemar"
    delta.loc[is_tango, ["lower", "upper"]] = usual.loc[is_tango, ["lower", "upper"]]
    return delta


def markers(part, method="logit"):
    return part(dm.roc("marker_a + marker_b ~ truth | site", LESIONS, method=method))


CASES = {"evaluate nulls": against_nulls}
for name, options in SETTINGS.items():
    methods = "propimp wald exact jeffreys agresti-coull newcombe log published bootstrap"
    for method in (None, *methods.split()):
        CASES[f"evaluate {name} {method}"] = partial(evaluated, method, options)
    for kind, data in PAIRS.items():
        CASES[f"tests {name} {kind}"] = partial(compared_tests, data, options)
    CASES[f"groups {name}"] = partial(
        compared, dm.compare_groups, "result ~ truth | site", GROUPS, options
    )
CASES |= {
    "roc": partial(markers, lambda x: x.to_frame()),
    "roc curve": partial(markers, lambda x: x.curve()[::9]),
    "roc compare": partial(markers, lambda x: x.compare().to_frame(), "wald"),
    "roc cutpoints": partial(markers, lambda x: x.cutpoints("youden", resamples=20).to_frame()),
}


def numbers(case):
    return CASES[case]().drop(columns="note", errors="ignore").reset_index(drop=True)


@pytest.fixture(scope="module")
def pinned():
    return json.loads(gzip.decompress(PINNED.read_bytes()))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_no_number_has_moved(case, pinned):
    released, found = pd.DataFrame(pinned[case]), numbers(case)
    if "difference" in released and "measure" in released:
        corrected = released["measure"].isin(FOLLOWERS + FOLLOWERS_WHEN_MOVED * ("moved" in case))
        columns = released.columns.intersection(INFERENCE)
        released.loc[corrected, columns] = found.loc[corrected, columns]
    if case.endswith("exact"):  # the other measures had no such method
        kept = released["method"] == "exact"
        released, found = released[kept], found[kept]
    if case.endswith("bootstrap"):  # limits of no width are no longer given
        flat = np.isclose(released["lower"], released["upper"]) & found["lower"].isna()
        released.loc[flat, ["lower", "upper"]] = np.nan
    pd.testing.assert_frame_equal(
        found[released.columns], released, check_dtype=False, rtol=1e-5, atol=1e-8
    )


if __name__ == "__main__":
    content = json.dumps({case: numbers(case).to_dict("list") for case in CASES})
    PINNED.write_bytes(gzip.compress(content.encode(), mtime=0))
