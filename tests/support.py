"""Tables, frames and files that many tests use."""

import contextlib
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import diagmeasures as dm
from diagmeasures.cli import command

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
PROSTATE = dm.Table(tp=4, fp=2, fn=8, tn=84)
BREAST = dm.Table(tp=23, fp=7, fn=5, tn=42)
ABAKALIKI = dm.Table(tp=116, fp=35, fn=24, tn=210)
SHIPPED = [
    x.name
    for x in dm.list_measures().itertuples()
    if x.plugin in ("association", "cardillo", "concordance", "false_rates", "youden")
]
# Eleven subjects: tp 3, fp 1, fn 2, tn 5.
RESULT = [1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0]
TRUTH = [1, 1, 1, 0, 1, 1, 0, 0, 0, 0, 0]
SMALL = [3, 1, 2, 5]


@dm.define_measure(bounds=(0, 1))
def g_mean(table):
    """Geometric mean of sensitivity and specificity."""
    return (table.sensitivity * table.specificity) ** 0.5


def near(expected, rel=1e-5):
    return pytest.approx(expected, rel=rel, abs=1e-12, nan_ok=True)


def reference(name):
    return json.loads((DATA / name).read_text())


def study_file(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip("needs the real study files in ../shared/data")
    return path


def cells(result):
    table = getattr(result, "table", result)
    return np.array([table.tp, table.fp, table.fn, table.tn]).T.tolist()


def counted(data, formula="result ~ truth", **options):
    return cells(dm.tabulate(formula, data, **options))


def saved(folder, content, name="data.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def said(data, formula="result ~ truth", **options):
    """The notes of an analysis, as one text."""
    return " ".join(dm.tabulate(formula, data, **options).cautions)


def small(positive=1, negative=0):
    return pd.DataFrame({"result": [positive if x else negative for x in RESULT], "truth": TRUTH})


def expand(tp, fp, fn, tn):
    counts = [tp, fp, fn, tn]
    return pd.DataFrame(
        {"result": np.repeat([1, 1, 0, 0], counts), "truth": np.repeat([1, 0, 1, 0], counts)}
    )


def paired(diseased, healthy):
    counts = [*diseased, *healthy]
    columns = {"a": [1, 1, 0, 0] * 2, "b": [1, 0] * 4, "truth": [1] * 4 + [0] * 4}
    return pd.DataFrame({name: np.repeat(x, counts) for name, x in columns.items()})


def rows(result):
    return result.to_frame().set_index("measure")


@contextlib.contextmanager
def registry_restored():
    before = set(dm.list_plugins()["name"])
    yield
    for name in set(dm.list_plugins()["name"]) - before:
        dm.unregister(name)


def run(*arguments, status=0, **settings):
    done = CliRunner().invoke(
        command, list(map(str, arguments)), catch_exceptions=False, **settings
    )
    assert done.exit_code == status, done.output
    return done


def presentable(result, folder, kinds):
    """It fits a terminal, survives pickling, and saves in every format. Gives its JSON."""
    assert max(map(len, str(result).splitlines())) <= 80
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).to_frame(), result.to_frame())
    for ending in ("md", "tex", "csv", "xlsx", "html"):
        result.save(folder / f"report.{ending}")
    page = (folder / "report.html").read_text("utf-8")
    assert page.count("<figure") == len(kinds)
    assert "<b>" not in page  # the tests put this into their labels
    assert result.plot_kinds == kinds
    return json.loads(result.to_json())
