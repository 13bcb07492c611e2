import pickle

import attrs
import numpy as np
import pytest
from support import BREAST, cells, near

import diagmeasures as dm


def test_margins():
    assert dm.Table.from_margins(diseased=28, healthy=49, tp=23, tn=42) == BREAST
    assert (BREAST.n, BREAST.diseased, BREAST.healthy, BREAST.positives) == (77, 28, 49, 30)
    assert (BREAST.sensitivity, BREAST.specificity) == (23 / 28, 42 / 49)
    with pytest.raises(dm.DataError, match="tp exceeds diseased"):
        dm.Table.from_margins(diseased=2, healthy=49, tp=23, tn=42)


def test_it_is_frozen_and_takes_only_keywords():
    with pytest.raises(TypeError):
        dm.Table(23, 7, 5, 42)
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        BREAST.tp = 1
    assert len({BREAST, pickle.loads(pickle.dumps(BREAST))}) == 1


def test_arrays_broadcast_and_are_copied():
    source = np.array([1.0, 2.0])
    table = dm.Table(tp=source, fp=[[3], [4]], fn=5, tn=6)
    source[0] = 99
    assert table.n.tolist() == [[15, 16], [16, 17]]
    with pytest.raises(dm.DataError, match="broadcast"):
        dm.Table(tp=[1, 2], fp=[1, 2, 3], fn=1, tn=1)


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, "3", None, [1, -2], True, 1j])
def test_a_bad_count_is_named(bad):
    with pytest.raises(dm.DataError, match="fn"):
        dm.Table(tp=1, fp=1, fn=bad, tn=1)


def test_small_integer_types_do_not_overflow():
    big = np.array([200], dtype=np.uint8)
    assert dm.get_measure("dor").estimate(dm.Table(tp=big, fp=1, fn=1, tn=big)) == [40_000]


def test_at_prevalence_keeps_the_test_and_the_study():
    moved = BREAST.at_prevalence(0.5).at_prevalence(0.001)
    assert [moved.prevalence, moved.sensitivity, moved.specificity] == near(
        [0.001, 23 / 28, 42 / 49]
    )
    assert moved.study == BREAST != moved
    assert cells(BREAST.at_prevalence([0.001, 0.2]))[0] == near(cells(moved))


@pytest.mark.parametrize(("bad", "message"), [(10, "write 0.1"), (0, "strictly"), ("x", "number")])
def test_a_bad_prevalence(bad, message):
    with pytest.raises(dm.OptionError, match=message):
        BREAST.at_prevalence(bad)
