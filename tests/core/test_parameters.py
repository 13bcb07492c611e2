"""A function's keyword defaults are its parameters, wherever a class's fields are."""

import copy
import functools
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from support import BREAST, near

import diagmeasures as dm
from diagmeasures.cli import command
from diagmeasures.core import lookup, pickling
from diagmeasures.core.traits import traits_of
from diagmeasures.testing import check_measure

SE, SP = 23 / 28, 42 / 49


def by_hand(w):
    return w * SE + (1 - w) * SP


def weighted(table, w=0.7):
    return w * table.sensitivity + (1 - w) * table.specificity


def binomial_variance(measure, table):
    of_sensitivity = table.tp * table.fn / table.diseased**3
    of_specificity = table.tn * table.fp / table.healthy**3
    return measure.w**2 * of_sensitivity + (1 - measure.w) ** 2 * of_specificity


MEASURE = dm.define_measure(
    weighted, bounds=(0, 1), own_methods=[dm.Method.wald("published", variance=binomial_variance)]
)
PLUGIN = """
import diagmeasures as dm
@dm.define_measure(bounds=(0, 1))
def weighted(table, w=0.7): return w * table.sensitivity + (1 - w) * table.specificity
@dm.hookimpl
def diagmeasures_measures(): return [weighted]
"""


def frame_of(measures, **options):
    return dm.evaluate(BREAST, measures=measures, **options).to_frame()


def test_every_way_of_setting_a_parameter():
    dm.register(MEASURE)
    ways = [MEASURE(w=0.9), dm.get_measure("weighted", w=0.9), dm.get_measure("weighted(w=0.9)")]
    assert [measure.estimate(BREAST) for measure in ways] == near([by_hand(0.9)] * 3)
    assert len(set(ways)) == 1
    assert ways[0] != MEASURE
    assert frame_of("weighted(w=0.9)")["estimate"][0] == near(by_hand(0.9))
    assert MEASURE.estimate(BREAST) == near(by_hand(0.7))


def test_a_class_s_measure_is_called_in_the_same_way():
    measure = dm.get_measure("net_benefit")(threshold=0.5)
    assert measure.estimate(BREAST) == near(16 / 77)


def test_reports_say_which_values_were_used():
    dm.register(MEASURE)
    assert dm.list_measures(search="weighted").set_index("name").parameters["weighted"] == "w=0.7"
    result = dm.evaluate(BREAST, measures=["weighted", "weighted(w=0.9)"])
    frame = result.to_frame()
    assert frame["measure"].tolist() == ["weighted(w=0.7)", "weighted(w=0.9)"]
    assert frame["note"].tolist() == ["With w=0.7.", "With w=0.9."]
    assert result["weighted(w=.70)"].estimate == near(by_hand(0.7))
    assert "Weighted (w=0.9)" in str(result)


def test_each_setting_takes_its_own_null():
    dm.register(MEASURE)
    nulls = {"weighted(w=0.7)": 0.6, "weighted(w=0.9)": 0.8}
    assert frame_of(["weighted", "weighted(w=0.9)"], null=nulls)["null"].tolist() == [0.6, 0.8]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("table --tp 23 --fp 7 --fn 5 --tn 42 -m weighted(w=0.9)", f"{by_hand(0.9):.3f}"),
        ("describe weighted(w=0.9)", "w=0.9"),
        ("check weighted(w=0.9)", "weighted(w=0.9)"),
    ],
)
def test_the_command(arguments, expected, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    done = CliRunner().invoke(command, [*arguments.split(), "--plugin", str(tmp_path / "mine.py")])
    assert done.exit_code == 0, done.output
    assert expected in done.output


def test_two_settings_share_no_traits():
    assert traits_of(MEASURE).null is None
    assert traits_of(MEASURE(w=0.5)).null == 0.5
    assert not traits_of(MEASURE(w=1)).uses_specificity
    assert traits_of(MEASURE).uses_specificity
    assert list(MEASURE(w=1).interval(BREAST)) == near(
        list(dm.get_measure("sensitivity").interval(BREAST))
    )


def test_methods_and_parameters_keep_each_other():
    variance = 0.81 * 23 * 5 / 28**3 + 0.01 * 42 * 7 / 49**3
    for measure in (MEASURE(w=0.9).using("published"), MEASURE.using("published")(w=0.9)):
        assert measure.variance(BREAST) == near(variance)
        assert measure.interval(BREAST).method == "published"
    assert MEASURE.using("bootstrap", seed=3)(w=0.9).seed == 3


@pytest.mark.parametrize("is_installed", [False, True])
def test_pickling_and_copying(is_installed, monkeypatch):
    if is_installed:
        dm.register(MEASURE)
        monkeypatch.setitem(pickling._installed, "weighted", (MEASURE, lookup._find))
    measure = MEASURE(w=0.9).using("published")
    for twin in (pickle.loads(pickle.dumps(measure)), copy.copy(measure), copy.deepcopy(measure)):
        assert repr(twin) == "<measure weighted(w=0.9) using published>"
        assert twin.interval(BREAST) == measure.interval(BREAST)
        assert twin(w=0.2).estimate(BREAST) == near(by_hand(0.2))


def test_the_checks_run_at_the_values_that_are_set():
    check_measure(MEASURE(w=0.9))
    with pytest.raises(AssertionError, match="bounds"):
        check_measure(MEASURE(w=2))


def test_a_plain_function_is_a_measure():
    assert frame_of([weighted], null={weighted: 0.6})[["measure", "null"]].values.tolist() == [
        ["weighted", 0.6]
    ]
    dm.register(
        SimpleNamespace(
            diagmeasures_measures=dm.hookimpl(lambda: [weighted]),
            diagmeasures_sets=dm.hookimpl(lambda: {"mine": [weighted]}),
        )
    )
    assert dm.get_measure("weighted(w=0.9)").estimate(BREAST) == near(by_hand(0.9))
    assert frame_of("mine")["estimate"][0] == near(by_hand(0.7))
    for function in (lambda table: table.sensitivity, by_hand.__call__, binomial_variance):
        with pytest.raises(dm.PluginError, match=r"not a measure.*define_measure"):
            frame_of([function])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("weighted(v=0.9)", "weighted has no parameter 'v'; it has w."),
        ("weighted(seed=1)", "no parameter 'seed'"),
        ("weighted(w=high)", "w must be a number, not 'high'"),
        ("weighted(0.9)", "name=value"),
    ],
)
def test_a_bad_parameter_is_refused(text, complaint):
    dm.register(MEASURE)
    with pytest.raises(dm.OptionError, match=complaint) as raised:
        frame_of(text)
    assert raised.value.option == "measures"


def test_calling_a_measure_on_a_table_points_to_estimate():
    with pytest.raises(dm.OptionError, match=r"weighted\.estimate\(table\)"):
        MEASURE(BREAST)


@pytest.mark.parametrize(
    "keyword", ["name", "level", "seed", "method", "null", "function", "estimate", "source", "self"]
)
def test_a_keyword_may_have_the_name_of_a_field(keyword):
    function = eval(f"lambda table, {keyword}=2: table.sensitivity ** {keyword}")
    measure = dm.define_measure(function, name="power", bounds=(0, 1))
    other = dm.define_measure(function, name="other", bounds=(0, 1))
    frame = frame_of([measure, other])
    assert frame["measure"].tolist() == ["power", "other"]
    assert frame["estimate"].tolist() == near([SE**2] * 2)
    dm.register(measure)
    cubed = dm.get_measure("power", **{keyword: 3})
    assert cubed == measure(**{keyword: 3})
    assert cubed.estimate(BREAST) == near(SE**3)
    assert cubed.parameters == {keyword: 3}
    assert (cubed.name, cubed.seed, cubed.method, cubed.null) == ("power", 0, None, None)


def test_lambdas_that_bind_a_loop_variable():
    powers = [
        dm.define_measure(lambda t, k=k: t.sensitivity**k, name=f"power_{k}", bounds=(0, 1))
        for k in (2, 3)
    ]
    frame = frame_of(powers)
    assert frame["measure"].tolist() == ["power_2", "power_3"]
    assert frame["estimate"].tolist() == near([SE**2, SE**3])


def test_the_name_is_plain_until_a_parameter_is_set():
    frame = frame_of([MEASURE, MEASURE.using("wald")])
    assert frame["measure"].tolist() == ["weighted [propimp]", "weighted [wald]"]
    curve = dm.roc("marker_a ~ truth", dm.example("synthetic"))
    assert curve.cutpoints(MEASURE, resamples=0).to_frame()["measure"][0] == "weighted"


def test_which_defaults_are_parameters():
    weights = np.ones(2)

    def formula(
        table, fixed=1, /, root=math.sqrt, w=weights, _k=1, *, rate="tp", flip=False, cap=None
    ):
        value = root(getattr(table, rate) / table.n) * fixed * w[0] * _k
        return min(1 - value if flip else value, cap or 1)

    measure = dm.define_measure(formula, bounds=(0, 1))
    assert measure.parameters == {"rate": "tp", "flip": False, "cap": None}
    assert measure.estimate(BREAST) == near(math.sqrt(23 / 77))
    dm.register(measure)
    changed = dm.get_measure("formula(rate=tn, flip=true, cap=None)")
    assert changed.estimate(BREAST) == near(1 - math.sqrt(42 / 77))
    assert changed(cap=0.1).estimate(BREAST) == 0.1
    with pytest.raises(dm.OptionError, match="flip must be True or False, not 'no'"):
        dm.get_measure("formula(flip=no)")


def test_wrapped_functions():
    @functools.wraps(weighted)
    def passes_keywords(*args, **keywords):
        return weighted(*args, **keywords)

    @functools.wraps(weighted)
    def hides_keywords(table):
        return weighted(table, 0.2)

    assert dm.define_measure(passes_keywords)(w=0.9).estimate(BREAST) == near(by_hand(0.9))
    assert dm.define_measure(hides_keywords).parameters == {}
    partial = dm.define_measure(functools.partial(weighted, w=0.4), name="partial")
    assert partial.parameters == {"w": 0.4}
    assert partial(w=0.9).estimate(BREAST) == near(by_hand(0.9))


@pytest.mark.parametrize(
    "analyse",
    [
        lambda x: dm.audit(x, diseased=5, healthy=5, sensitivity=0.8, specificity=0.8),
        lambda x: dm.meta_analysis(dm.example("telomerase"), measures=x, prevalence=0.2),
        lambda x: dm.latent_class("rapid + elisa + truth", dm.example("synthetic"), measures=x),
        lambda x: dm.compare_readers(
            "I(rating >= 3) ~ truth", dm.example("readers"), modality="modality", measures=x
        ),
    ],
    ids=["audit", "meta_analysis", "latent_class", "compare_readers"],
)
@pytest.mark.filterwarnings("ignore::diagmeasures.DiagMeasuresWarning")
def test_a_saved_table_says_which_parameters_were_used(analyse):
    result = analyse("net_benefit(threshold=0.3)")
    assert all(note.endswith("With threshold=0.3.") for note in result.to_frame()["note"])
    assert not any(note.startswith(" ") for note in result.to_frame()["note"])
    assert "threshold=0.3" in str(result)
    assert "threshold=0.3" in result.to_json()


def test_a_fractional_parameter_may_be_a_percentage():
    assert dm.get_measure("net_benefit(threshold=7%)").threshold == 0.07
    with pytest.raises(dm.OptionError, match="Bad parameter"):
        dm.get_measure("net_benefit(threshold=many%)")
