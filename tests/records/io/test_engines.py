"""Every engine, and every fast path, must give what pandas' general path gives."""

import json
import os
import shutil
import sys
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import counted, said

import diagmeasures as dm
from diagmeasures.records.io import cells, columnar, tally
from diagmeasures.records.io.tally import GREATEST_WEIGHT, LEAST_WEIGHT
from diagmeasures.records.options import Options
from diagmeasures.records.recode.classify import load

RANDOM = np.random.default_rng(4)
SIZE = 3000
COLUMNS = {
    "a": pa.array(RANDOM.choice(["pos", "Neg ", "neg", "invalid", "", None], SIZE).tolist()),
    "b.flag": pa.array(RANDOM.choice([True, False, None], SIZE).tolist()),
    "x": pa.array(
        [None if x < 0.05 else np.nan if x < 0.1 else round(x, 2) for x in RANDOM.random(SIZE)]
    ),
    "single": pa.array(RANDOM.choice([0.1, 0.2, 0.3], SIZE), pa.float32()),
    "truth": pa.array(RANDOM.choice([1.0, 0.0, 0.0, np.nan, None], SIZE).tolist()),
    "site": pa.array(RANDOM.choice(["N", "S", None], SIZE).tolist()),
    "ward": pa.array(RANDOM.choice([1, 2, None], SIZE).tolist()),
    "n": pa.array(RANDOM.integers(0, 4, SIZE)),
    "w": pa.array(RANDOM.uniform(0.5, 2, SIZE)),
    "money": pa.array([Decimal(int(x)) / 100 for x in RANDOM.integers(60, 80, SIZE)]),
    "coded": pa.array(np.where(RANDOM.random(SIZE) < 0.01, 999, RANDOM.integers(1, 200, SIZE))),
    "long": pa.array(10**17 + np.arange(SIZE) // 3),
    "id": pa.array(np.arange(SIZE) // 2),
}
ARROW = pa.table(COLUMNS)
FEW = {"measures": ["sensitivity", "ppv"]}
CALLS = [
    (dm.tabulate, "a + b.flag + I(x >= 0.5) + I(single <= 0.2) ~ truth | site + ward", {}),
    (
        dm.evaluate,
        "I((x > 0.3) & (a == 'pos') | is_missing(x)) ~ truth",
        {"counts": "n", "missing": 0.42, **FEW},
    ),
    (dm.evaluate, "a ~ truth", {"weights": "w", "equivocal_as": "wrong", **FEW}),
    (dm.compare_tests, "a + b.flag ~ truth", {"cluster": "id", **FEW}),
    (dm.compare_groups, "a ~ truth | site", FEW),
    (dm.roc, "x + single ~ truth", {}),
    (dm.roc, "money + coded ~ truth", {"negative": {"coded": 999}, "counts": "n"}),
    (dm.tabulate, "I(money > 0.7) + I(money == 0.69) + I(coded >= 100) ~ truth", {"counts": "n"}),
    (dm.tabulate, "I((coded > 100) | (x > 0.9)) ~ truth", {"negative": {"coded": 999}}),
    (dm.evaluate, "a ~ truth", {"cluster": "long", **FEW}),
    (dm.evaluate, "a ~ truth", {"weights": "w", "strata": "n", **FEW}),
    (
        dm.evaluate,
        "I(single > 0.15) ~ truth",
        {"verification": "partial", "verification_given": "site", **FEW},
    ),
    (
        dm.tabulate,
        "I(money - x > 0.3) + I(log(x) / (n - 1) < max(single, w)) ~ truth | cut(coded, 50, 100)",
        {"subset": "ward %in% c(1) | x + single > 0.7", "weights": "w"},
    ),
    (dm.roc, "I(x - single) ~ truth", {"subset": "contains(site, 'n') & coded < 150"}),
    (dm.tabulate, "S ~ I(ward > 1)", {"subject": "w", "names_from": "site", "values_from": "a"}),
]


@pytest.fixture(
    scope="module",
    params=[
        "polars",
        "lazy",
        "arrow",
        "duckdb",
        *(pytest.param(x, marks=pytest.mark.cluster) for x in ("dask", "spark")),
    ],
)
def data(request, tmp_path_factory):
    if request.param == "dask":
        import dask.dataframe as dd
        from dask.distributed import Client, LocalCluster

        with (
            LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                processes=True,
                host="127.0.0.1",
                dashboard_address=None,
            ) as cluster,
            Client(cluster),
        ):
            decimals = {"money": pd.ArrowDtype(ARROW["money"].type)}  # Dask makes objects text
            yield dd.from_pandas(ARROW.to_pandas().astype(decimals), npartitions=4)
    elif request.param == "spark":
        if not shutil.which("java"):
            pytest.skip("PySpark needs Java")
        from pyspark.sql import SparkSession

        os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
        builder = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false")
        with builder.config("spark.sql.shuffle.partitions", "2").getOrCreate() as session:
            pq.write_table(ARROW, path := tmp_path_factory.mktemp("spark") / "data.parquet")
            yield session.read.parquet(str(path))
    else:
        frame = pl.from_arrow(ARROW)
        yield {
            "polars": frame,
            "lazy": frame.lazy(),
            "arrow": ARROW,
            "duckdb": duckdb.from_arrow(ARROW),
        }[request.param]


@pytest.mark.slow
@pytest.mark.parametrize(("analysis", "formula", "options"), CALLS)
def test_results_are_those_from_pandas(data, analysis, formula, options):
    found, expected = (analysis(formula, x, **options) for x in (data, ARROW.to_pandas()))
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame(), rtol=1e-7)
    pd.testing.assert_frame_equal(found.account, expected.account)
    assert found.cautions == expected.cautions
    assert json.loads(found.to_json()).get("ranges") == json.loads(expected.to_json()).get("ranges")


def test_refusals(data):
    with pytest.raises(dm.DataError, match="two classes"):
        counted(data, "w ~ truth")
    with pytest.raises(dm.DataError, match="counts column 'w'"):
        counted(data, "a ~ truth", counts="w")
    with pytest.raises(dm.DataError, match="weights column 'x'"):
        counted(data, "a ~ truth", weights="x")


def test_only_counts_are_collected(monkeypatch):
    sizes, collect = [], pl.LazyFrame.collect

    def watched(self, *args, **keywords):
        sizes.append(len(found := collect(self, *args, **keywords)))
        return found

    frame = pl.LazyFrame({"x": RANDOM.random(50_000), "truth": RANDOM.random(50_000) < 0.5})
    monkeypatch.setattr(pl.LazyFrame, "collect", watched)
    assert sum(counted(frame, "I(x > 0.5) ~ truth")) == 50_000
    assert sizes == [4]
    for formula in ("x ~ truth", "truth ~ truth | x"):
        with pytest.raises(dm.DataError, match=r"distinct values|groups"):
            counted(frame, formula)
    assert max(sizes) <= 1001


def test_categories():
    frame = pl.DataFrame(
        {"a": ["pos", "neg", "pos", None], "grade": ["low", "high", "high", "low"]}
    )
    frame = frame.cast({"a": pl.Categorical, "grade": pl.Enum(["low", "high"])})
    assert (
        counted(frame, "I(grade >= 'high') ~ a")
        == counted(frame.to_arrow(), "I(grade == 'high') ~ a")
        == [1, 1, 1, 0]
    )


def test_an_engine_s_own_error_becomes_ours():
    with pytest.raises(dm.DataError, match="could not count"):
        counted(
            duckdb.sql("select cast(x as integer) as result, 1 as truth from (values ('a')) t(x)")
        )


def test_something_that_is_not_a_frame():
    with pytest.raises(dm.DataError, match="is a list"):
        counted([1, 0])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "text", [object, "string[python]", "string[pyarrow]", pd.ArrowDtype(pa.string())]
)
def test_each_fast_path_equals_the_general_one(seed, text, monkeypatch):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "words": pd.Series(
                random.choice(
                    ["pos", "neg", "NEG", "invalid", None], 999, p=[0.4, 0.59, 0.002, 0.003, 0.005]
                ),
                dtype=text,
            ),
            "flag": random.random(999) < 0.3,
            "signs": random.choice([-1, 1], 999).astype("int8"),
            "level": random.normal(size=999).round(1),
            "written": [f"{x:.2f}" for x in random.normal(size=999)],
            "site": random.integers(250, 253, 999),
        }
    )

    def tables():
        formulas = (
            "words + signs ~ flag",
            "I(-0.5 < level <= 0.5) + I(written > 0.25) ~ signs | site",
        )
        return pd.concat(dm.tabulate(formula, frame).to_frame() for formula in formulas)

    for module, name, size in (
        (cells, "_LONG_COLUMN", 100),
        (cells, "_CACHED", 64),
        (tally, "_BLOCK", 128),
    ):
        monkeypatch.setattr(module, name, size)
    fast = tables()
    monkeypatch.setattr(
        "diagmeasures.records.io.counting.encode",
        lambda name, series, *_: cells.factorised(name, series),
    )
    monkeypatch.setattr(tally, "_DENSE", 0)
    pd.testing.assert_frame_equal(fast, tables())


@pytest.mark.parametrize("levels", [["low", "mid", "high"], [3, 2, 1]])
def test_arrow_keeps_the_order_of_categories(levels):
    grade = pd.Categorical.from_codes([2, 1, 0, 0, -1], levels, ordered=True)
    table = pa.Table.from_pandas(pd.DataFrame({"grade": grade, "truth": [1, 0, 1, 0, 0]}))
    table = pa.concat_tables([table[:2], table[2:]])
    for data in (table, table.to_pandas(types_mapper=pd.ArrowDtype)):
        assert counted(data, f"I(grade >= {levels[1]!r}) ~ truth") == [1, 1, 1, 1]
        assert dm.roc("grade ~ truth", data).to_frame()["auc"][0] == 2.5 / 4
        assert dm.tabulate("truth ~ truth | grade", data).to_frame()["grade"][:3].tolist() == levels


def test_arrow_batches_and_streams():
    expected = counted(ARROW.to_pandas(), "a ~ truth")
    for data in (ARROW.to_batches()[0], ARROW.to_reader(max_chunksize=500)):
        assert counted(data, "a ~ truth") == expected


def test_an_engine_sums_the_powers_of_the_weights_and_finds_their_range(data):
    sums, weights = load("truth ~ truth", data, Options(weights="w")).sums, ARROW["w"].to_numpy()
    for power, name in enumerate(["weight", "weight_squared", "weight_cubed"], 1):
        assert sums[name].sum() == pytest.approx(np.sum(weights**power))
    assert (sums[LEAST_WEIGHT].min(), sums[GREATEST_WEIGHT].max()) == (weights.min(), weights.max())


def test_a_duckdb_join_is_read_by_name():
    database = duckdb.connect()
    database.sql("create table tests as select i id, (i%2=0)::int rapid from range(100) t(i)")
    database.sql(
        'create table ref as select i id, (i%3=0)::int "RAPID", (i%2=0)::int "p.c""r" '
        "from range(100) t(i)"
    )
    tests, reference = database.table("tests"), database.table("ref")
    on = database.sql("select * from tests join ref on tests.id = ref.id")
    for joined in (on, tests.join(reference, "id"), tests.join(reference, "tests.id = ref.id")):
        assert counted(joined, 'rapid ~ `p.c"r`') == [50, 0, 0, 50]
        assert counted(joined, 'RAPID ~ `p.c"r`') == [17, 17, 33, 33]
    with pytest.raises(dm.DataError, match="more than one column"):
        counted(on, "I(id > 3) ~ rapid")


def test_wide_decimals_and_integers_stay_exact():
    relation = duckdb.sql(
        "select x::decimal(38, 30) x, (10::hugeint ** 2)::hugeint * 10000000000000000000 + i id, "
        "i % 2 truth from (values ('0.7', 0), ('0.9', 1), ('0.3', 2), ('0.8', 3)) t(x, i)"
    )
    table = relation.select("x, truth").to_arrow_table()
    for data in (relation, table, pl.from_arrow(table)):
        assert counted(data, "I(x > 0.7) ~ truth") == [2, 0, 0, 2]
    assert "4 clusters" in str(dm.evaluate("I(x > 0.7) ~ truth", relation, cluster="id"))


@pytest.mark.slow
def test_a_null_does_not_merge_long_identifiers(tmp_path):
    ids = [10**17 + i // 4 for i in range(40)]
    table = pa.table({"id": [*ids, None], "a": [0, 1] * 20 + [None], "t": [0, 0, 1] * 13 + [1, 1]})
    pq.write_table(table, path := tmp_path / "a.parquet")
    for data in (path, dm.read(path), table, pl.from_arrow(table), duckdb.from_arrow(table)):
        assert "10 clusters" in str(dm.evaluate("a ~ t", data, cluster="id"))


CHUNKS = (["low", "mid"], ["mid", "high"], ["high"])


def test_chunks_may_have_their_own_dictionaries(tmp_path, monkeypatch):
    grade = pa.chunked_array(pa.array(pd.Categorical(x, x, ordered=True)) for x in CHUNKS)
    table = pa.table({"grade": grade, "truth": [0, 0, 1, 1, 0]})
    pq.write_table(table, path := tmp_path / "a.parquet", row_group_size=2)
    for piece in (2, 100):
        monkeypatch.setattr(columnar, "PIECE", piece)
        for data in (table, path, dm.read(path), table.to_pandas(types_mapper=pd.ArrowDtype)):
            assert counted(data, "I(grade >= 'mid') ~ truth") == [2, 2, 0, 1]


def test_an_order_that_the_chunks_leave_open_is_shown():
    chunks = (pa.array(pd.Categorical(x, x, ordered=True)) for x in CHUNKS[::-1])
    table = pa.table({"grade": pa.chunked_array(chunks), "truth": [0, 0, 1, 1, 0]})
    assert "ranked as 'high', 'mid' and 'low'" in said(table, "I(grade >= 'mid') ~ truth")


@pytest.mark.cluster
@pytest.mark.filterwarnings("error::FutureWarning")
def test_dask_partitions_may_have_their_own_levels():
    import dask.dataframe as dd

    def part(levels):
        return pd.DataFrame({"grade": pd.Categorical(levels, levels, ordered=True), "truth": 1})

    data = dd.from_map(part, CHUNKS, enforce_metadata=False)
    assert counted(data, "I(grade >= 'mid') ~ truth") == [4, 0, 1, 0]


@pytest.mark.parametrize("seed", range(20))
def test_short_words_are_found_as_hashing_finds_them(seed, monkeypatch):
    random = np.random.default_rng(seed)
    words = ["", "1", "0", "10", "1\0", "é", "positive", "negative", "positive?", "not detected"]
    words += ["not detected (a)", "not detected (a).", None]
    chosen = random.choice(np.array(words, dtype=object), 1 + seed % 5, replace=False)
    values = random.choice(chosen, 900).tolist() + words * (seed % 2)
    monkeypatch.setattr(cells, "_CACHED", 16)
    for kind in (pa.string(), pa.large_string()):
        column = cells.distinct("x", pa.array(values, kind)[7:])
        assert [column.values[code] for code in column.codes] == values[7:]
        assert len(column.values) == len(set(values[7:]))
