"""Finding plugins and asking them what they offer, so that one's fault stays its own."""

from __future__ import annotations

import importlib.util
import os
import sys
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from types import ModuleType, SimpleNamespace

import attrs
import pluggy

from diagmeasures.core import hooks
from diagmeasures.core.define import is_measure
from diagmeasures.core.errors import PluginError, describe_exception, suggest
from diagmeasures.core.measure import BaseMeasure

DISABLE = "DIAGMEASURES_DISABLE"
_HOOKS = ("diagmeasures_measures", "diagmeasures_sets")


@attrs.define
class Plugin:
    """What is known of one plugin, whether or not it works."""

    name: str
    distribution: str = ""
    version: str = ""
    source: object = None
    disabled: bool = False
    measures: list[BaseMeasure] = attrs.Factory(list)
    sets: dict[str, list[str]] = attrs.Factory(dict)
    problems: list[str] = attrs.Factory(list)

    @property
    def title(self) -> str:
        return f"{self.name!r} (from {self.distribution})" if self.distribution else repr(self.name)

    @property
    def status(self) -> str:
        if self.disabled:
            return "disabled"
        return "ok" if not self.problems else "partly loaded" if self.measures else "failed"


def installed() -> list[tuple[Plugin, metadata.EntryPoint]]:
    """The entry points in a fixed order. Ours come first, so that none can be displaced."""
    off = set(os.environ.get(DISABLE, "").replace(",", " ").split())
    found = []
    for point in metadata.entry_points(group=hooks.GROUP):
        origin = (point.dist.name, point.dist.version) if point.dist else ("", "")
        found.append(
            (Plugin(point.name, *origin, disabled=bool({point.name, origin[0]} & off)), point)
        )
    return sorted(
        found, key=lambda x: (x[0].distribution != hooks.GROUP, x[0].name, x[0].distribution)
    )


def import_file(path: Path) -> ModuleType:
    name = f"_diagmeasures_file_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise PluginError(f"{path} is not a Python file; a plugin file's name ends in .py.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def as_plugin(source: object) -> object:
    """Let a bare measure, or a list of them, stand as a plugin."""
    if not is_measure(source) and not isinstance(source, list | tuple):
        return source
    measures = list(source) if isinstance(source, list | tuple) else [source]
    return SimpleNamespace(diagmeasures_measures=hooks.hookimpl(lambda: measures))


def offers(source: object, problems: list[str]) -> tuple[list[object], dict[str, list[str]]]:
    """Call a plugin's hooks, in a manager of its own: a fault cannot then reach another."""
    manager = pluggy.PluginManager(hooks.GROUP)
    manager.add_hookspecs(hooks)
    manager.register(source, "plugin")
    try:
        manager.check_pending()
    except pluggy.PluginValidationError:
        names = [caller.name for caller in manager.get_hookcallers(source) or ()]
        wrong = next(name for name in names if name not in _HOOKS)
        raise PluginError(f"{wrong} is not a hook.{suggest(wrong, _HOOKS)}") from None
    if not manager.get_hookcallers(source):
        raise PluginError(
            "It implements no hook. Decorate a function named diagmeasures_measures with "
            "@dm.hookimpl."
        )
    measures: list[object] = []
    for returned in manager.hook.diagmeasures_measures():
        many = isinstance(returned, Iterable) and not isinstance(returned, str)
        measures += list(returned) if many else [returned]
    sets: dict[str, list[str]] = {}
    try:
        for returned in manager.hook.diagmeasures_sets():
            if not isinstance(returned, Mapping) or any(
                isinstance(x, str) for x in returned.values()
            ):
                raise PluginError(
                    "diagmeasures_sets must return a dict of lists of measures' names."
                )
            sets |= {str(k): [str(getattr(x, "name", x)) for x in v] for k, v in returned.items()}
    except Exception as error:  # its measures may still be sound
        problems.append(describe_exception(error))
    if not (measures or sets or problems):
        raise PluginError("Its hooks return nothing. Return a list of measures.")
    return measures, sets
