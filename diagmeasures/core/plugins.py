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
from diagmeasures.core.define import is_formula, is_measure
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
        if not self.problems:
            return "ok"
        return "partly loaded" if self.measures else "failed"


def installed() -> list[tuple[Plugin, metadata.EntryPoint]]:
    """Return the entry points in a fixed order. Ours come first, so that none can be displaced."""
    disabled_names = set(os.environ.get(DISABLE, "").replace(",", " ").split())
    entries = []
    for entry_point in metadata.entry_points(group=hooks.GROUP):
        record = Plugin(entry_point.name)
        if entry_point.dist:
            record.distribution = entry_point.dist.name
            record.version = entry_point.dist.version
        record.disabled = record.name in disabled_names or record.distribution in disabled_names
        entries.append((record, entry_point))
    return sorted(entries, key=lambda entry: _loading_order(entry[0]))


def _loading_order(record: Plugin) -> tuple[bool, str, str]:
    return record.distribution != hooks.GROUP, record.name, record.distribution


def is_being_imported(entry_point: metadata.EntryPoint) -> bool:
    module = sys.modules.get(entry_point.value.partition(":")[0])
    spec = getattr(module, "__spec__", None)
    return bool(getattr(spec, "_initializing", False))


def import_file(path: Path) -> ModuleType:
    name = f"_diagmeasures_file_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise PluginError(
            f"{path} is not a Python file; a plugin file's name ends in .py.", option="plugin"
        )
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def call_hooks(source: object, problems: list[str]) -> tuple[list[object], dict[str, list[str]]]:
    """Return a plugin's measures and sets. A fault in its sets alone is added to `problems`."""
    manager = _manager_of(_as_plugin(source))
    measures: list[object] = []
    for returned in manager.hook.diagmeasures_measures():
        if isinstance(returned, Iterable) and not isinstance(returned, str):
            measures.extend(returned)
        else:
            measures.append(returned)
    sets: dict[str, list[str]] = {}
    try:
        for returned in manager.hook.diagmeasures_sets():
            sets |= _checked_sets(returned)
    except Exception as error:  # its measures may still be sound
        problems.append(describe_exception(error))
    if not (measures or sets or problems):
        raise PluginError("Its hooks return nothing.", "Return a list of measures.")
    return measures, sets


def _as_plugin(source: object) -> object:
    """Let a bare measure, or a list of them, stand as a plugin."""
    if isinstance(source, list | tuple):
        measures = list(source)
    elif is_measure(source) or is_formula(source):
        measures = [source]
    else:
        return source
    return SimpleNamespace(diagmeasures_measures=hooks.hookimpl(lambda: measures))


def _manager_of(plugin: object) -> pluggy.PluginManager:
    """Return a manager that holds this plugin alone, so that its faults cannot reach another."""
    manager = pluggy.PluginManager(hooks.GROUP)
    manager.add_hookspecs(hooks)
    manager.register(plugin, "plugin")
    implemented = [caller.name for caller in manager.get_hookcallers(plugin) or ()]
    try:
        manager.check_pending()
    except pluggy.PluginValidationError:
        unknown = next(name for name in implemented if name not in _HOOKS)
        raise PluginError(f"{unknown} is not a hook.", suggest(unknown, _HOOKS).strip()) from None
    if not implemented:
        raise PluginError(
            "It implements no hook.",
            "Decorate a function named diagmeasures_measures with @dm.hookimpl.",
        )
    return manager


def _checked_sets(returned: object) -> dict[str, list[str]]:
    if not isinstance(returned, Mapping) or any(isinstance(x, str) for x in returned.values()):
        raise PluginError("diagmeasures_sets must return a dict of lists of measures' names.")
    return {str(name): list(map(_member_name, members)) for name, members in returned.items()}


def _member_name(member: object) -> str:
    return member.__name__ if is_formula(member) else str(getattr(member, "name", member))
