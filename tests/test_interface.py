"""The public interface is a promise: a line of data/interface.txt may be added, never removed.

Run this file to add the new lines.
"""

import ast
import graphlib
import inspect
import pkgutil

import grimp
import pytest
from support import BREAST, DATA, ROOT, SHIPPED

import diagmeasures as dm
from diagmeasures import testing
from diagmeasures.cli import command
from diagmeasures.core import hooks
from diagmeasures.records.options import Options, RecordOptions

PINNED = DATA / "interface.txt"
INTERNAL = {"Table.origin"}  # it has a plain name because the library's other modules read it


def parameters(name, function):
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for position, x in enumerate(p for p in found if p.name != "self" and p.name[0] != "_"):
        place = "keyword" if x.kind in (x.KEYWORD_ONLY, x.VAR_KEYWORD) else position
        default = (
            f" = {x.default!r}" if isinstance(x.default, str | int | float | tuple | None) else ""
        )
        yield f"{name}({place}: {x.name}{default})"


def members(name, thing):
    for member in dir(thing):
        if member[0] != "_" and f"{name}.{member}" not in INTERNAL:
            yield f"{name}.{member}"
            if inspect.isfunction(value := inspect.getattr_static(thing, member)):
                yield from parameters(f"{name}.{member}", value)


def results():
    data = dm.example("synthetic")
    markers = dm.roc("marker_a + marker_b ~ truth", data)
    readings = dm.example("readers")
    studies = dm.example("telomerase").assign(half=[1, 2] * 5)
    return {
        "meta_analysis": dm.meta_analysis(studies, by="half", measures="youden"),
        "latent_class": dm.latent_class("rapid + elisa + truth", data, measures="prevalence"),
        "compare_readers": dm.compare_readers("rating ~ truth", readings, modality="modality"),
        "evaluate": dm.evaluate(BREAST),
        "tabulate": dm.tabulate("rapid ~ truth", data),
        "compare_tests": dm.compare_tests("rapid + elisa ~ truth", data, measures="ppv"),
        "compare_groups": dm.compare_groups("rapid ~ truth | site", data, measures="ppv"),
        "compare_measures": dm.compare_measures(BREAST, measures="youden"),
        "audit": dm.audit("ppv", diseased=5, healthy=5, sensitivity=0.8, specificity=0.8),
        "sample_size": dm.sample_size("recall", sensitivity=0.8, prevalence=0.5, half_width=0.1),
        "roc": markers,
        "roc.compare": markers.compare(),
        "roc.compare_groups": dm.roc("marker_a ~ truth | site", data).compare_groups(),
        "roc.partial": markers.partial(specificity=(0.9, 1)),
        "roc.levels": markers.levels([5]),
        "roc.cutpoints": markers.cutpoints("youden", resamples=0),
    }


def under_a_design():
    data, design = dm.example("synthetic"), {"cluster": "patient"}
    groups = dm.compare_groups("rapid ~ truth | site", data, measures="ppv", **design)
    frames = {
        "evaluate": dm.evaluate("rapid ~ truth", data, measures="ppv", **design).to_frame(),
        "compare_groups": groups.to_frame(),
        "homogeneity": groups.homogeneity,
        "roc": dm.roc("marker_a ~ truth", data, **design).to_frame(),
    }
    return {f"{name} under a design": frame for name, frame in frames.items()}


def interface():
    for module in (dm, testing):
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"{module.__name__}.{name}"
            is_class = inspect.isclass(thing)
            if name not in ("hookimpl", "Measure") and not (
                is_class and issubclass(thing, Exception)
            ):
                yield from parameters(name, thing.__init__ if is_class else thing)
            if is_class and not issubclass(thing, Exception):
                yield from (
                    x
                    for x in members(name, thing)
                    if name == "BaseMeasure" or not issubclass(thing, dm.BaseMeasure)
                )
    yield from (f"record option {name}" for name in RecordOptions.__annotations__)
    yield from (f"hook {name}" for name in dir(hooks) if name.startswith("diagmeasures_"))
    found = results()
    frames = {name: result.to_frame() for name, result in found.items()} | {
        "account": found["tabulate"].account,
        "account with a subset and subjects": dm.tabulate(
            "a ~ b", {"a": [1], "b": [1], "id": [1]}, subset="a", subject="id"
        ).account,
        "homogeneity": found["compare_groups"].homogeneity,
        **{
            f"{name}.{part}": getattr(found[name], part)
            for name, parts in {
                "meta_analysis": ("parameters", "hsroc", "homogeneity"),
                "latent_class": ("fit", "pairs"),
                "compare_readers": ("readers", "modalities", "homogeneity"),
            }.items()
            for part in parts
        },
        "roc.curve": found["roc"].curve(),
        "roc.curve of measures": found["roc"].curve("ppv", thresholds=[5]),
        "compare_tests with a margin": dm.compare_tests(
            "rapid + elisa ~ truth", dm.example("synthetic"), measures="ppv", margin=0.1
        ).to_frame(),
        **under_a_design(),
        "roc.compare.homogeneity": found["roc.compare"].homogeneity,
        "roc.compare with a margin": found["roc"].compare(margin=0.1).to_frame(),
        "compare_tests with a ratio_margin": dm.compare_tests(
            "rapid + elisa ~ truth", dm.example("synthetic"), measures="ppv", ratio_margin=0.9
        ).to_frame(),
        "list_measures": dm.list_measures(),
        "list_plugins": dm.list_plugins(),
    }
    for name, result in found.items():
        yield from members(f"result of {name}", type(result))
        yield from (f"plot of {name}: {kind}" for kind in result._plots())
    yield from members("row", type(found["evaluate"]["ppv"]))
    yield from (f"column of {name}: {column}" for name, frame in frames.items() for column in frame)
    for row in frames["list_measures"].set_index("name").loc[SHIPPED].itertuples():
        yield f"measure {row.Index}"
        for kind in ("aliases", "methods", "sets"):
            yield from (
                f"measure {row.Index}, {kind}: {x}" for x in getattr(row, kind).split(", ") if x
            )
    for name, each in {"": command, **command.commands}.items():
        yield from (f"command {name} {option}" for x in each.params for option in x.opts)


@pytest.mark.slow
def test_the_interface_is_as_pinned():
    pinned, found = set(PINNED.read_text().splitlines()), set(interface())
    assert not pinned - found, "this breaks programs written against a release"
    assert not found - pinned, "make it private, or pin it by running this file"


def test_every_record_option_is_typed_and_is_a_flag():
    names = list(inspect.signature(Options).parameters)
    assert sorted(RecordOptions.__annotations__) == sorted(names)
    for analysis in (
        "evaluate",
        "compare-tests",
        "compare-groups",
        "compare-measures",
        "roc",
        "latent-class",
        "compare-readers",
    ):
        assert {x.name for x in command.commands[analysis].params} >= set(names)


def test_no_submodule_shadows_a_public_name():
    assert not {x.name for x in pkgutil.iter_modules(dm.__path__)} & set(dm.__all__)


def syntax(folder):
    return [
        node
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
    ]


@pytest.mark.slow
def test_the_core_names_no_measure():
    strings = {x.value for x in syntax("diagmeasures") if isinstance(x, ast.Constant)}
    assert strings & set(SHIPPED) == {
        "sensitivity",
        "specificity",
        "prevalence",
    }  # a Table's own rates


def test_no_imports_run_in_a_circle():
    """Imports inside functions and behind TYPE_CHECKING count too."""
    graph = grimp.build_graph("diagmeasures", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert "diagmeasures.design.study" in imports["diagmeasures.analyses.roc.compute"]
    graphlib.TopologicalSorter(imports).prepare()  # raises, and names the circle


if __name__ == "__main__":
    known = PINNED.read_text().splitlines() if PINNED.exists() else []
    PINNED.write_text("\n".join(sorted({*known, *interface()})) + "\n")
