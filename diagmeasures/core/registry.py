"""The registry: which measures and sets exist, and which plugin gave each."""

from __future__ import annotations

import contextlib
import re
import sys
import threading
from collections.abc import Callable
from importlib.metadata import EntryPoint
from typing import TYPE_CHECKING

import attrs

from diagmeasures.core import catalogue, plugins
from diagmeasures.core.define import adopt, is_measure
from diagmeasures.core.errors import (
    OptionError,
    PluginError,
    describe_exception,
    listing,
    suggest,
    warn,
)
from diagmeasures.core.facts import parameters_of
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.plugins import Plugin

if TYPE_CHECKING:
    import pandas as pd

WITH_PARAMETERS = re.compile(r"\s*(\w+)\s*\((.*)\)\s*")

# Held while plugins are loaded or removed. Re-entrant: a plugin may use the registry as it loads.
_CHANGING = threading.RLock()


class Registry:
    """A collection of plugins and their measures.

    Parameters
    ----------
    discover
        Whether to load the installed plugins, which happens at first use.
    """

    def __init__(self, *, discover: bool = True) -> None:
        self._loaded: list[Plugin] = []
        self._waiting: list[tuple[Plugin, EntryPoint]] | None = None if discover else []
        self._by_name: dict[str, BaseMeasure] = {}

    def register(self, plugin: object, name: str | None = None) -> str:
        """Add a plugin (a module or object with hooks), a measure or a list of measures.

        Returns the plugin's name. A faulty one raises `PluginError` and changes nothing.
        """
        first = plugin[0] if isinstance(plugin, list | tuple) and plugin else plugin
        usual = adopt(first).name if is_measure(first) else getattr(first, "__name__", None)
        if name is None and usual is None:
            taken = {known.name for known in self._plugins}
            usual = type(first).__name__
            usual = f"{usual}-{len(taken)}" if usual in taken else usual
        record = Plugin(name or str(usual))
        with _CHANGING:
            self._admit(record, lambda: plugin)
            if record.problems:
                self._remove(record)
                raise PluginError(f"Plugin {record.title} was refused: {' '.join(record.problems)}")
        return record.name

    def unregister(self, plugin: object) -> None:
        """Remove a plugin, given as it was registered or by its name."""
        for record in self._plugins:
            if record.source is plugin or (isinstance(plugin, str) and record.name == plugin):
                self._remove(record)
                return
        names = listing((repr(record.name) for record in self._plugins), most=20) or "none"
        raise PluginError(f"{plugin!r} is not registered. The plugins are {names}.")

    def get_measure(self, name: str, /, **parameters: object) -> BaseMeasure:
        """The measure of this name or alias, with any parameters set.

        Parameters may also be written into the name, as in ``"name(threshold=0.2)"``.
        """
        self._discover()
        if isinstance(name, str) and (written := WITH_PARAMETERS.fullmatch(name)):
            name, parameters = written[1], _parse_parameters(written[2]) | parameters
        measure = self._by_name.get(str(name).strip().lower())
        if measure is None:
            hint = suggest(str(name), [*self._by_name, *self._sets])
            raise OptionError(
                f"No measure is named {name!r}.{hint} "
                "See dm.list_measures(), or run: diagmeasures list"
            )
        if unknown := [key for key in parameters if key not in parameters_of(measure)]:
            known = listing(parameters_of(measure)) or "none"
            raise OptionError(f"{measure.name} has no parameter {unknown[0]!r}; it has {known}.")
        try:
            # The parameters are the author's own fields, which no type checker can know.
            return attrs.evolve(measure, **parameters) if parameters else measure  # type: ignore[arg-type]
        except (TypeError, ValueError) as error:
            raise OptionError(f"Bad parameter for {measure.name}: {error}") from None

    def list_measures(
        self, *, plugin: str | None = None, set: str | None = None, search: str | None = None
    ) -> pd.DataFrame:
        """A frame of the measures: all, or those of one plugin, in one set or matching a word."""
        return catalogue.measures_frame(self._plugins, self._sets, plugin, set, search)

    def list_plugins(self) -> pd.DataFrame:
        """A frame of the plugins, with whatever went wrong in loading each."""
        return catalogue.plugins_frame(self._plugins)

    @property
    def _plugins(self) -> list[Plugin]:
        self._discover()
        return self._loaded

    @property
    def _sets(self) -> dict[str, list[str]]:
        joined: dict[str, list[str]] = {}
        for record in self._plugins:
            for name, members in record.sets.items():
                found = [
                    self._by_name[x.lower()].name for x in members if x.lower() in self._by_name
                ]
                joined[name] = list(dict.fromkeys([*joined.get(name, []), *found]))
        return joined | {"all": [m.name for record in self._loaded for m in record.measures]}

    def _discover(self) -> None:
        with _CHANGING:
            if self._waiting != []:
                self._load_waiting()

    def _load_waiting(self) -> None:
        # Emptied first: a plugin may ask for an earlier one's measure while it loads.
        waiting, self._waiting = self._waiting or plugins.installed(), []
        later, tried = [], []
        for record, point in waiting:
            spec = getattr(sys.modules.get(point.value.partition(":")[0]), "__spec__", None)
            if getattr(spec, "_initializing", False):
                later.append((record, point))  # its own import brought us here
            elif record.disabled:
                self._loaded.append(record)
            else:
                self._admit(record, point.load)
                self._installed(record)
                tried.append(record)
        self._waiting = later
        report_problems(tried)

    def _installed(self, record: Plugin) -> None:
        """Called for each installed plugin once it has loaded."""

    def _admit(self, record: Plugin, load: Callable[[], object]) -> None:
        """Take what is sound from a plugin, and note the rest as its problems."""
        twin = next((x for x in self._plugins if x.name == record.name and not x.disabled), None)
        self._loaded.append(record)
        try:
            if twin is not None:
                raise PluginError(
                    f"A plugin {twin.title} is already loaded. Rename this one, or unregister that."
                )
            with contextlib.redirect_stdout(sys.stderr):  # a stray print must not spoil a CSV
                record.source = load()
                measures, sets = plugins.offers(plugins.as_plugin(record.source), record.problems)
        except (Exception, SystemExit) as error:
            record.problems.append(describe_exception(error))
            return
        for candidate in measures:
            try:
                self._add(record, adopt(candidate))
            except Exception as error:
                record.problems.append(describe_exception(error))
        for name, members in sets.items():
            if name.lower() == "all" or name.lower() in self._by_name:
                record.problems.append(
                    f"The set's name {name!r} is already in use. Choose another."
                )
            else:
                record.sets[name.lower()] = members

    def _add(self, record: Plugin, measure: BaseMeasure) -> None:
        words = [word.lower() for word in (measure.name, *measure.aliases)]
        for word in words:
            if word in self._by_name:
                owner = next(
                    x for x in self._loaded if any(m is self._by_name[word] for m in x.measures)
                )
                raise PluginError(
                    f"The name {word!r} is already in use by plugin {owner.title}. Choose another."
                )
            if word == "all" or any(word in other.sets for other in self._loaded):
                raise PluginError(f"The name {word!r} is already in use by a set. Choose another.")
        record.measures.append(measure)
        self._by_name.update(dict.fromkeys(words, measure))

    def _remove(self, record: Plugin) -> None:
        gone = {id(measure) for measure in record.measures}
        with _CHANGING:
            self._loaded = [other for other in self._loaded if other is not record]
            self._by_name = {word: m for word, m in self._by_name.items() if id(m) not in gone}


def report_problems(records: list[Plugin]) -> None:
    for record in records:
        if record.problems:
            warn(f"Plugin {record.title} did not load in full: {' '.join(record.problems)}")


def _parse_parameters(text: str) -> dict[str, object]:
    parameters: dict[str, object] = {}
    for item in filter(str.strip, text.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals:
            raise OptionError(f"Write a measure's parameter as name=value, not {item.strip()!r}.")
        parameters[key] = {"true": True, "false": False}.get(value.lower(), value.strip("'\""))
        for kind in (float, int):
            with contextlib.suppress(ValueError):
                parameters[key] = kind(value)
    return parameters
