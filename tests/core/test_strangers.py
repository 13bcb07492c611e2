"""A third party's measure gets everything, however it is written."""

import math
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from scipy import stats
from support import BREAST, PROSTATE, g_mean, near, rows

import diagmeasures as dm

Z = stats.norm.ppf(0.975)


def wilson(x, n, u):
    return (x + u * u / 2 + u * np.sqrt(x * (n - x) / n + u * u / 4)) / (n + u * u)


def brute_force(formula, table, prevalence=None):
    """The definition of propimp, over a dense grid of the whole ball."""
    polar, turn = np.meshgrid(np.linspace(0, np.pi, 181), np.linspace(0, 2 * np.pi, 721))
    values = []
    for radius in np.linspace(0, Z, 7):
        u = radius * np.array(
            [np.sin(polar) * np.cos(turn), np.sin(polar) * np.sin(turn), np.cos(polar)]
        )
        p = prevalence or wilson(table.diseased, table.n, u[2])
        values.append(
            formula(
                wilson(table.tp, table.diseased, u[0]), wilson(table.tn, table.healthy, u[1]), p
            )
        )
    return np.min(values), np.max(values)


def ppv(se, sp, p):
    return se * p / (se * p + (1 - sp) * (1 - p))


FORMULAS = {
    "smooth": lambda se, sp, p: np.sqrt(se * sp),
    "kinked": lambda se, sp, p: np.minimum(se, sp),
    "not_monotone": lambda se, sp, p: abs(se - sp),
    "peak_inside": lambda se, sp, p: -((se - 0.8) ** 2) - (sp - 0.85) ** 2,
    "with_prevalence": ppv,
    "ridge": lambda se, sp, p: np.minimum(ppv(se, sp, p), ppv(sp, se, 1 - p)),
    "nowhere_monotone": lambda se, sp, p: (ppv(se, sp, p) - 0.75) ** 2,
}


def measure_of(formula):
    return dm.define_measure(
        lambda t: formula(t.sensitivity, t.specificity, t.prevalence), name="mine"
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("table", [BREAST, PROSTATE, dm.Table(tp=8, fp=0, fn=2, tn=5)], ids=repr)
def test_propimp_is_the_range_over_the_ball(name, table):
    found = measure_of(FORMULAS[name]).interval(table)
    assert list(found) == pytest.approx(brute_force(FORMULAS[name], table), abs=1.5e-3)


def test_it_moves_to_a_prevalence_with_the_study_s_uncertainty():
    row = dm.evaluate(BREAST, measures=measure_of(ppv), prevalence=0.001)["mine"]
    value = ppv(23 / 28, 42 / 49, 0.001)
    assert row.estimate == near(value)
    assert (row.lower, row.upper) == near(brute_force(ppv, BREAST, 0.001), 1e-4)
    of_logit = 5 / (23 * 28) + 42 / (7 * 49)  # Mercaldo's variance
    assert row.std_error == near(value * (1 - value) * of_logit**0.5)


def test_one_line_gives_a_variance_and_a_test():
    se, sp = 23 / 28, 42 / 49
    assert g_mean.variance(BREAST) == near((sp * (1 - se) / 28 + se * (1 - sp) / 49) / 4)
    assert g_mean.test(BREAST).statistic == near(34.4998)
    assert g_mean.test(BREAST).null == near((30 / 77 * 47 / 77) ** 0.5)
    assert isinstance(g_mean, dm.Measure)


def test_a_kink_does_not_hide_the_variance():
    even = dm.Table(tp=40, fn=10, tn=40, fp=10)
    assert measure_of(FORMULAS["not_monotone"]).variance(even) == near(2 * 0.16 / 50)


def test_a_null_at_the_edge_that_the_interval_reaches():
    gap = dm.define_measure(lambda t: abs(t.sensitivity - t.specificity), name="gap", bounds=(0, 1))
    assert gap.interval(BREAST).lower == 0
    # Equal rates are also an error odds ratio of 1.
    assert gap.test(BREAST, 0).p_value == near(
        dm.get_measure("error_odds_ratio").using("propimp").test(BREAST, 1).p_value, 1e-4
    )


@dm.define_measure
def log_ratio(t):
    if t.fp == 0:
        return math.inf
    return math.log(t.sensitivity / (1 - t.specificity))


def test_code_for_scalars_only():
    tables = dm.Table(tp=[23, 8, 0], fp=[7, 0, 3], fn=[5, 2, 4], tn=[42, 5, 9])
    row, twin = (
        dm.evaluate(tables, measures=log_ratio)["log_ratio"],
        dm.get_measure("lr_positive").using("propimp"),
    )
    assert row.estimate == near([math.log(5.75), math.inf, math.nan])
    assert np.exp(row.lower[:2]) == near(twin.interval(tables).lower[:2])
    assert "tp = 0" in row.note[2]


@pytest.mark.parametrize(
    "formula",
    [
        lambda t: np.mean([t.sensitivity, t.specificity]),
        lambda t: (t.sensitivity + t.specificity) / 2 + np.max(t.tp) - t.tp,
    ],
)
def test_code_that_answers_wrongly_for_arrays_is_looped_over(formula):
    found = dm.define_measure(formula, name="mean").estimate(dm.Table(tp=[1, 3], fn=1, tn=1, fp=1))
    assert found == near([0.5, 0.625])


class Duck:
    name, bounds = "duck", (0, 1)

    def estimate(self, table):
        return float(table.tp) / float(table.tp + table.fp)

    def variance(self, table):
        return 0.25

    def interval(self, table, level=0.95):
        return SimpleNamespace(lower=0.125, upper=level)

    def test(self, table, null=None, alternative="two-sided"):
        return SimpleNamespace(statistic=2.0, p_value=0.16, null=0.5)


def test_any_object_that_satisfies_the_protocol():
    assert isinstance(Duck(), dm.Measure)
    dm.register(Duck())
    row = dm.evaluate(BREAST, measures="duck", level=0.9)["duck"]
    assert (row.estimate, row.std_error, row.lower, row.upper, row.p_value) == (
        23 / 30,
        0.5,
        0.125,
        0.9,
        0.16,
    )
    assert row.method == "custom"


class Choosy(Duck):
    methods = ("plain", "wide")

    def using(self, method):
        other = Choosy()
        other.interval = lambda table, level: dm.Interval(0, 1)
        return other if method == "wide" else self


def test_a_protocol_object_s_own_methods():
    row = dm.evaluate(BREAST, measures=Choosy(), method="wide")["duck"]
    assert (row.lower, row.upper, row.method, row.note) == (0, 1, "wide", "")
    assert (
        "propimp was used"
        in dm.evaluate(BREAST, measures=Choosy(), method="wide", prevalence=0.1)["duck"].note
    )
    with pytest.raises(dm.OptionError, match="'wide' assumes simple counts"):
        dm.evaluate(
            "rapid ~ truth",
            dm.example("synthetic"),
            measures=Choosy(),
            method="wide",
            cluster="patient",
        )


@attrs.frozen
class Overriding(dm.BaseMeasure):
    name = "duck"
    bounds = (0, 1)
    widen: float = 0.1

    def estimate(self, table):
        return table.tp / table.positives

    def interval(self, table, level=0.95):
        lower, upper = super().interval(table, level)
        return dm.Interval(lower - self.widen, upper)


def test_an_override_can_build_on_the_default():
    plain = dm.get_measure("ppv").using("propimp").interval(BREAST)
    assert Overriding(widen=0.2).interval(BREAST).lower == near(plain.lower - 0.2)
    assert Overriding().using("propimp").interval(BREAST).lower == near(plain.lower)


@pytest.mark.parametrize("measure", [Duck(), Overriding()])
@pytest.mark.parametrize("option", [{"prevalence": 0.01}, {"cluster": "patient"}])
def test_an_override_steps_aside_where_counts_are_not_simple(measure, option):
    found = rows(
        dm.evaluate("rapid ~ truth", dm.example("synthetic"), measures=[measure, "ppv"], **option)
    )
    columns = ["estimate", "std_error", "lower", "upper"]
    assert found.loc["duck", columns].tolist() == near(found.loc["ppv", columns].tolist())
    assert found.loc["duck", "method"] == ("rao-scott" if "cluster" in option else "propimp")


@pytest.mark.slow
@pytest.mark.parametrize("error", [RuntimeError, ValueError, KeyError])
def test_a_measure_that_raises_gives_a_row_with_a_note(error):
    @dm.define_measure
    def broken(table):
        raise error("boom")

    dm.register(broken)
    result = dm.evaluate(BREAST, measures=["broken", "youden"])
    assert "boom" in result["broken"].note
    assert "boom" in str(result)
    assert result["youden"].estimate == near(0.678571429)
    assert "broken" in dm.list_measures()["name"].tolist()
    data = dm.example("synthetic")
    for other in (
        dm.compare_tests("rapid + elisa ~ truth", data, measures=broken),
        dm.compare_groups("rapid ~ truth | site", data, measures=broken),
        dm.compare_measures(BREAST, measures=broken),
    ):
        assert other.to_frame()["note"].str.contains("boom").all()
        assert "boom" in str(other)


def test_a_measure_that_raises_on_one_table_keeps_the_others():
    @dm.define_measure
    def fussy(table):
        if table.tp == 13:
            raise RuntimeError("unlucky")
        return table.sensitivity

    row = dm.evaluate(dm.Table(tp=[13, 3], fp=1, fn=1, tn=1), measures=fussy)["fussy"]
    assert row.estimate == near([np.nan, 0.75])
    assert ["unlucky" in note for note in row.note] == [True, False]


@pytest.mark.parametrize("details", [{"bounds": (1, 0)}, {"name": "a b"}, {"direction": "up"}])
def test_a_faulty_definition(details):
    with pytest.raises(dm.PluginError, match=next(iter(details))):
        dm.define_measure(lambda t: t.tp, **{"name": "x", **details})


class ExactInterval:
    bounds = (0, 1)

    def estimate(self, table):
        return table.sensitivity

    def interval(self, table, level=0.95):
        return dm.Interval(
            *stats.binomtest(round(table.tp), round(table.diseased)).proportion_ci(level)
        )


@pytest.mark.slow
def test_an_author_s_interval_gives_the_test_and_the_sample_size():
    row = dm.evaluate(BREAST, measures=ExactInterval(), null=0.635)["exact_interval"]
    assert row.p_value == near(2 * stats.binom.sf(22, 28, 0.635))
    plan = {"sensitivity": 0.8, "prevalence": 0.5, "half_width": 0.2}
    assert dm.sample_size(ExactInterval(), **plan).n == pytest.approx(
        dm.sample_size("recall", method="exact", **plan).n, abs=4
    )


def test_analyses_without_rows_blame_the_measure():
    broken = dm.define_measure(lambda table: table.foo, name="broken")
    with pytest.raises(dm.PluginError, match="broken raised AttributeError"):
        dm.sample_size(broken, sensitivity=0.8, prevalence=0.5, half_width=0.1)
    with pytest.raises(dm.PluginError, match="broken raised AttributeError"):
        dm.roc("marker_a ~ truth", dm.example("synthetic")).cutpoints(broken)


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda x: 1000 * x, "does not undo"), (lambda x: (x - 0.2) ** 2, "not monotone")],
)
def test_a_faulty_transformation(function, message):
    with pytest.raises(dm.PluginError, match=message):
        dm.Transformed(of=dm.get_measure("recall"), function=function, inverse=lambda x: x / 100)


@pytest.mark.parametrize(
    ("measure", "note"),
    [
        (Overriding(widen=-0.3), "misses its estimate"),
        (dm.define_measure(lambda t: t.tp, name="count", bounds=(0, 1)), "outside the bounds"),
        (dm.define_measure(lambda t: np.round(t.sensitivity, 2), name="steps"), "no guide"),
    ],
)
def test_output_that_cannot_be_right_is_noted(measure, note):
    assert note in dm.evaluate(BREAST, measures=measure)[measure.name].note


def test_a_misspelt_default_method():
    with pytest.raises(dm.OptionError, match="Did you mean 'wald'"):
        dm.define_measure(lambda t: t.tp, name="x", default_method="walt")


def test_wrong_bounds_are_never_trusted():
    wrong = dm.define_measure(lambda t: 100 * t.sensitivity, name="wrong", bounds=(0, 1))
    with pytest.raises(dm.PluginError, match="outside its bounds"):
        dm.sample_size(wrong, sensitivity=0.8, prevalence=0.3, half_width=0.1)
    audited = dm.audit(wrong, diseased=5, healthy=5, sensitivity=0.8, specificity=0.8)
    assert "outside the bounds" in audited.to_frame()["note"][0]
    compared = dm.compare_tests(
        "exercise + chest_pain ~ angiography", dm.example("cass"), measures=wrong
    )
    row = compared.to_frame().iloc[0]
    assert row["lower"] < row["difference"] < row["upper"]


def test_a_transformation_for_scalars_only_is_told_what_to_do():
    with pytest.raises(dm.PluginError, match="must take arrays"):
        dm.Transformed(name="x", of=dm.get_measure("dor"), function=math.log, inverse=math.exp)
