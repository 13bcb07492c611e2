import sys
import warnings
from types import SimpleNamespace

import pytest
from support import BREAST, SHIPPED, g_mean, near

import diagmeasures as dm

GOOD = """
import diagmeasures as dm
@dm.define_measure(name="{name}", bounds=(0, 1))
def mine(t): return t.sensitivity ** 2
@dm.hookimpl
def diagmeasures_measures(): return [mine]
"""
FAULTS = {
    "raises": ("raise ImportError('no such thing')", "no such thing"),
    "exits": ("raise SystemExit(3)", "SystemExit"),
    "syntax": ("def (", "SyntaxError"),
    "misspelt": (GOOD.replace("_measures", "_measure"), "Did you mean 'diagmeasures_measures'"),
    "unmarked": (GOOD.replace("@dm.hookimpl", ""), "implements no hook"),
    "arguments": (GOOD.replace("measures()", "measures(x)"), "Argument"),
    "non_measure": (GOOD.replace("[mine]", "[42]"), "42 is not a measure"),
    "clash": (GOOD.format(name="sensitivity"), "already in use by plugin 'cardillo'"),
    "alias_clash": (GOOD.format(name="Gamma"), "already in use by plugin 'youden'"),
    "set_clash": (GOOD.format(name="default"), "already in use by a set"),
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a distribution as pip would."""
    monkeypatch.syspath_prepend(tmp_path)
    modules = []

    def lay_out(name, source, point=None):
        info = tmp_path / f"aaa_{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: aaa-{name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(
            f"[diagmeasures]\n{point or 'aaa_' + name} = aaa_{name}\n"
        )
        (tmp_path / f"aaa_{name}.py").write_text(source.replace("{name}", f"of_{name}"))
        modules.append(f"aaa_{name}")

    yield lay_out
    for module in modules:
        sys.modules.pop(module, None)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_plugin_harms_only_itself(fault, install):
    source, complaint = FAULTS[fault]
    install(fault, source)
    install("zzz", GOOD)
    registry = dm.Registry()
    with pytest.warns(dm.DiagMeasuresWarning, match=f"'aaa_{fault}' \\(from aaa-{fault}\\)"):
        plugins = registry.list_plugins().set_index("name")
    assert plugins.loc[f"aaa_{fault}", "status"] == "failed"
    assert complaint in plugins.loc[f"aaa_{fault}", "problem"]
    assert set(registry.list_measures()["name"]) >= {*SHIPPED, "of_zzz"}
    assert registry.get_measure("sensitivity").estimate(BREAST) == 23 / 28


def test_a_plugin_cannot_take_a_shipped_plugin_s_name(install):
    install("twin", GOOD, point="youden")
    with pytest.warns(dm.DiagMeasuresWarning, match="already loaded"):
        assert dm.Registry().get_measure("gamma").name == "youden"


def test_faulty_sets_leave_the_sound_measures(install):
    install("sets", GOOD + "@dm.hookimpl\ndef diagmeasures_sets(): return {'mine': 'ppv'}")
    with pytest.warns(dm.DiagMeasuresWarning, match="dict of lists"):
        assert dm.Registry().get_measure("of_sets").estimate(BREAST) == near((23 / 28) ** 2)


def test_switching_plugins_off(install, monkeypatch):
    install("raises", FAULTS["raises"][0])
    monkeypatch.setenv("DIAGMEASURES_DISABLE", "youden, aaa-raises")
    registry = dm.Registry()
    with warnings.catch_warnings(action="error"):
        assert (registry.list_plugins()["status"] == "disabled").sum() == 2
    assert len(registry.list_measures(set="default")) == 9


def test_register_and_unregister():
    plugin = SimpleNamespace(
        diagmeasures_measures=dm.hookimpl(lambda: [g_mean]),
        diagmeasures_sets=dm.hookimpl(lambda: {"mine": ["g_mean", "gamma"]}),
    )
    dm.register(plugin)
    assert dm.evaluate(BREAST, measures="mine").to_frame()["measure"].tolist() == [
        "g_mean",
        "youden",
    ]
    with pytest.raises(dm.PluginError, match="already in use"):
        dm.register(g_mean)
    dm.unregister(plugin)
    with pytest.raises(dm.OptionError, match="No measure"):
        dm.get_measure("g_mean")


def test_a_registry_of_one_s_own():
    registry = dm.Registry(discover=False)
    registry.register(g_mean)
    assert registry.list_measures()[["name", "direction"]].values.tolist() == [["g_mean", "higher"]]
    assert "g_mean" not in dm.list_measures()["name"].tolist()


def test_near_names_are_suggested():
    with pytest.raises(dm.OptionError, match="Did you mean 'sensitivity'"):
        dm.get_measure("sensitivty")


def test_parameters():
    chosen = ["net_benefit(threshold=0.2)", dm.get_measure("net_benefit", threshold=0.5)]
    frame = dm.evaluate(BREAST, measures=chosen).to_frame()
    assert frame["estimate"].tolist() == near([(23 - 7 / 4) / 77, 16 / 77])
    assert frame["measure"][1] == "net_benefit(threshold=0.5)"
    for bad in ("net_benefit(threshold=20)", "net_benefit(cut=0.2)", "net_benefit(threshold=x)"):
        with pytest.raises(dm.OptionError, match=r"threshold|float"):
            dm.get_measure(bad)


def test_filters():
    assert dm.list_measures(plugin="youden")["name"].tolist() == ["youden"]
    assert len(dm.list_measures(set="cardillo")) == 16
    assert dm.list_measures(search="BERKSON")["name"].tolist() == ["markedness"]
    with pytest.raises(dm.OptionError, match="Did you mean 'cardillo'"):
        dm.list_measures(plugin="cardilo")
