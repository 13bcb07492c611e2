"""The fast search for propimp's limits agrees with a brute-force search of the whole ball."""

import numpy as np
import pytest
from scipy import stats

import diagmeasures as dm
from diagmeasures.inference import sphere

Z = stats.norm.ppf(0.975)


def kappa(se, sp, p):
    positive = se * p + (1 - sp) * (1 - p)
    chance = p * positive + (1 - p) * (1 - positive)
    return (se * p + sp * (1 - p) - chance) / (1 - chance)


def gwet_ac1(se, sp, p):
    share = (p + se * p + (1 - sp) * (1 - p)) / 2
    chance = 2 * share * (1 - share)
    return (se * p + sp * (1 - p) - chance) / (1 - chance)


def markedness(se, sp, p):
    positive = se * p + (1 - sp) * (1 - p)
    return se * p / positive + sp * (1 - p) / (1 - positive) - 1


def two_peaks(se, sp, p):
    return se + sp + 4 * (p - 0.4) ** 2


def measure_of(formula):
    return dm.define_measure(
        lambda t: formula(t.sensitivity, t.specificity, t.prevalence), name="mine"
    )


def wilson(x, n, u):
    return (x + u * u / 2 + u * np.sqrt(x * (n - x) / n + u * u / 4)) / (n + u * u)


def brute_force(formula, tp, fp, fn, tn):
    """Return the formula's range over the ball, by seeded clouds that close in on each end."""
    random = np.random.default_rng(0)
    limits = []
    for sign in (1, -1):
        best = np.zeros((3, 1))
        for spread in Z * 0.6 ** np.arange(24):
            u = np.hstack([best, best + spread * random.normal(size=(3, 3000))])
            u *= Z / np.maximum(np.linalg.norm(u, axis=0), Z)
            values = sign * formula(
                wilson(tp, tp + fn, u[0]),
                wilson(tn, tn + fp, u[1]),
                wilson(tp + fn, tp + fp + fn + tn, u[2]),
            )
            best = u[:, [values.argmin()]]
        limits.append(sign * values.min())
    return limits


def limits_of(formula, cells):
    tp, fp, fn, tn = np.transpose(cells)
    return np.transpose([*measure_of(formula).interval(dm.Table(tp=tp, fp=fp, fn=fn, tn=tn))])


@pytest.mark.parametrize("formula", [kappa, gwet_ac1, markedness])
def test_newton_s_method_alone_finds_the_range_of_ordinary_tables(formula, monkeypatch):
    monkeypatch.delattr(sphere, "extremes")  # so that the pattern search cannot stand in
    cells = np.random.default_rng(1).integers([15, 3, 3, 15], [90, 20, 20, 90], (10, 4))
    expected = [brute_force(formula, *row) for row in cells]
    np.testing.assert_allclose(limits_of(formula, cells), expected, atol=1e-7, rtol=0)


@pytest.mark.parametrize("formula", [kappa, gwet_ac1, markedness, two_peaks])
def test_small_tables_and_empty_cells_get_their_whole_range(formula):
    cells = [
        *np.random.default_rng(2).integers(1, 12, (6, 4)),
        (1, 1, 3, 1),  # Gwet's AC1 has two local maxima
        (60, 30, 0, 26),  # kappa has a false minimum on the flat side of the empty cell
        (0, 31, 13, 1),
        (23, 0, 5, 49),
        (0, 7, 4, 0),  # kappa has its minimum inside the ball
    ]
    expected = [brute_force(formula, *row) for row in cells]
    np.testing.assert_allclose(limits_of(formula, cells), expected, atol=1e-5, rtol=0)


def test_an_extreme_with_a_rival_is_left_to_the_pattern_search():
    def two_maxima(place, problems):
        return place[0] ** 2 + 0.01 * place[0] + 0.1 * place[1] + np.zeros(len(problems))

    _, upper = sphere.smooth_extremes(two_maxima, np.zeros((3, 1), dtype=bool))
    assert np.isnan(upper).all()


def test_a_table_s_limits_do_not_depend_on_its_neighbours():
    cells = np.random.default_rng(3).integers(0, 30, (2500, 4))
    together = limits_of(kappa, cells)
    np.testing.assert_array_equal(together[::97], limits_of(kappa, cells[::97]))
