"""`method="exact"` for any measure."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from support import BREAST, SHIPPED, g_mean, near

import diagmeasures as dm

RATES = [0.3, 0.6, 0.9, 0.986]


@dm.define_measure(bounds=(0, 1))
def hit_rate(table):
    return table.tp / (table.tp + table.fn)


@dm.define_measure(bounds=(0, 1))
def lesser_rate(table):
    """Monotone, but with a kink at which melding would cover too seldom."""
    return np.minimum(table.sensitivity, table.specificity)


@dm.define_measure(bounds=(0, 1))
def imbalance(table):
    return abs(table.sensitivity - table.specificity)


def exact(measure):
    return (dm.get_measure(measure) if isinstance(measure, str) else measure).using("exact")


def quantile(chance, first, second, edge):
    """Of g(first, second), by direct integration: g <= t where second >= edge(first, t)."""

    def below(t):
        return integrate.quad(lambda x: first.pdf(x) * second.sf(edge(x, t)), 0, 1)[0] - chance

    return optimize.brentq(below, 1e-3, 50)


def test_every_measure_has_it_and_it_follows_the_bootstrap_unless_it_is_the_measure_s_own():
    assert all("exact" in dm.get_measure(name).methods for name in SHIPPED)
    assert g_mean.methods == ("propimp", "wald", "bootstrap", "exact", "rao-scott")
    assert dm.get_measure("sensitivity").methods[1] == "exact"


@pytest.mark.parametrize("hits", [0, 1, 23, 28])
def test_for_one_rate_it_is_clopper_and_pearson_s(hits):
    found = exact(hit_rate).interval(dm.Table(tp=hits, fn=28 - hits, fp=7, tn=42))
    assert list(found) == near(list(stats.binomtest(hits, 28).proportion_ci()))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "edge"), [("youden", np.subtract), ("lr_positive", np.divide)])
def test_melded_limits_by_direct_integration(name, edge):
    lower = quantile(0.025, stats.beta(23, 6), stats.beta(8, 42), edge)
    upper = quantile(0.975, stats.beta(24, 5), stats.beta(7, 43), edge)
    assert list(exact(name).interval(BREAST)) == near([lower, upper])


def test_a_monotone_function_inherits_the_limits():
    lower, upper = exact("youden").interval(BREAST)
    assert list(exact("number_needed_to_diagnose").interval(BREAST)) == near([1 / upper, 1 / lower])


def test_a_predictive_value_at_a_given_prevalence_is_exact_too():
    odds = np.array([*exact("lr_positive").interval(BREAST)]) / 99
    found = exact("ppv").interval(BREAST.at_prevalence(0.01))
    assert (found.method, list(found)) == ("exact", near(odds / (1 + odds)))


@pytest.mark.slow
@pytest.mark.parametrize("design", [{"diseased": 12, "healthy": 30}, {"n": 14, "prevalence": 0.4}])
@pytest.mark.parametrize("measure", ["youden", "mcc", "kappa", g_mean, lesser_rate, imbalance])
def test_it_covers_at_least_as_stated(measure, design):
    found = dm.audit(measure, method="exact", sensitivity=RATES, specificity=RATES, **design)
    assert found.to_frame()["coverage"].min() >= 0.95
    assert found.to_frame()["size"].max() <= 0.05


def test_it_covers_at_a_kink_in_a_large_study():
    random = np.random.default_rng(0)
    tp, tn = random.binomial(5000, 0.8, (2, 1500))
    lower, upper = exact(lesser_rate).interval(dm.Table(tp=tp, fn=5000 - tp, tn=tn, fp=5000 - tn))
    assert np.mean((lower <= 0.8) & (upper >= 0.8)) >= 0.95


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["youden", "mcc", g_mean, lesser_rate])
def test_its_test_matches_its_interval(measure):
    lower, upper = exact(measure).interval(BREAST)
    assert exact(measure).test(BREAST, lower).p_value == near(0.05, 1e-3)
    assert exact(measure).test(BREAST, upper, "less").p_value == near(0.025, 1e-3)


def test_its_test_of_no_association_is_fisher_s_and_matches_too():
    table, youden = dm.Table(tp=7, fn=3, fp=4, tn=12), exact("youden")
    p = stats.fisher_exact([[7, 3], [4, 12]], "greater").pvalue
    assert youden.test(table, alternative="greater").p_value == near(p)
    assert youden.test(table).p_value == near(2 * p)
    assert abs(youden.interval(table, 1 - 2 * p).lower) < 1e-5


def test_a_table_s_limits_do_not_depend_on_its_neighbours():
    many = dm.Table(tp=[23, 0, 900], fp=[7, 0, 3], fn=[5, 4, 0], tn=[42, 9, 77])
    assert exact("mcc").interval(many).lower[0] == near(exact("mcc").interval(BREAST).lower, 1e-9)


@pytest.mark.parametrize("name", ["sensitivity", "dor"])
def test_resamples_that_all_agree_give_no_interval(name):
    table = dm.Table(tp=9, fn=0, fp=2, tn=14)
    row = dm.evaluate(table, measures=name, method="bootstrap", null=0.5)[name]
    assert np.isnan([row.lower, row.upper, row.p_value]).all()
    assert "gives no interval" in row.note


@dm.define_measure
def covariance(table):
    """For a perfect test it depends on the prevalence alone, and turns at a half."""
    return (table.tp * table.tn - table.fp * table.fn) / table.n**2


@dm.define_measure
def nearly_the_greater_rate(table):
    return (table.sensitivity**30 + table.specificity**30) ** (1 / 30)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measure", "rate", "design"),
    [
        (covariance, 0.995, {"n": 24, "prevalence": 0.5}),
        ("kappa", 0.005, {"n": 24, "prevalence": 0.5}),
        (imbalance, 0.1, {"diseased": 6, "healthy": 24}),
        (nearly_the_greater_rate, [0.3, 0.5, 0.6], {"diseased": 100, "healthy": 100}),
    ],
)
def test_coverage_at_a_turn_or_a_sharp_bend(measure, rate, design):
    found = dm.audit(measure, method="exact", sensitivity=rate, specificity=rate, **design)
    assert found.to_frame()["coverage"].min() >= 0.95


def test_a_perfect_test_s_limits_reach_the_value_at_a_likely_prevalence():
    # 10 of 24 is well within chance of a half, at which the covariance is a quarter.
    assert exact(covariance).interval(dm.Table(tp=10, fp=0, fn=0, tn=14)).upper >= 0.25
