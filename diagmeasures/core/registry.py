"""The registry: which measures and sets exist, and which plugin gave each."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Callable
from importlib.metadata import EntryPoint
from typing import TYPE_CHECKING

from diagmeasures.core import catalogue, messages, plugins
from diagmeasures.core.define import adopt, is_measure
from diagmeasures.core.errors import (
    OptionError,
    PluginError,
    describe_exception,
    listing,
    suggest,
    warn,
)
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.parameters import WITH_PARAMETERS, parse, with_parameters
from diagmeasures.core.plugins import Plugin

if TYPE_CHECKING:
    import pandas as pd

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
        # The installed plugins that have yet to load, or None until they have been looked for.
        self._waiting: list[tuple[Plugin, EntryPoint]] | None = None if discover else []
        self._by_name: dict[str, BaseMeasure] = {}

    def register(self, plugin: object, name: str | None = None) -> str:
        """Add a plugin (a module or object with hooks), a measure or a list of measures.

        Returns the plugin's name. A faulty one raises `PluginError` and changes nothing.
        """
        record = Plugin(name or self._default_name(plugin))
        with _CHANGING:
            self._admit(record, lambda: plugin)
            if record.problems:
                self._remove(record)
                raise PluginError(f"Plugin {record.title} was refused: {' '.join(record.problems)}")
        return record.name

    def _default_name(self, plugin: object) -> str:
        """Return a plugin's name: that of its first measure, its module or its class."""
        first = plugin[0] if isinstance(plugin, list | tuple) and plugin else plugin
        if is_measure(first):
            return adopt(first).name
        if (name := getattr(first, "__name__", None)) is not None:
            return str(name)
        taken = {record.name for record in self._plugins}
        name = type(first).__name__
        return f"{name}-{len(taken)}" if name in taken else name

    def unregister(self, plugin: object) -> None:
        """Remove a plugin, given as it was registered or by its name."""
        for record in self._plugins:
            if record.source is plugin or (isinstance(plugin, str) and record.name == plugin):
                self._remove(record)
                return
        names = listing((repr(record.name) for record in self._plugins), most=20) or "none"
        raise PluginError(f"{plugin!r} is not registered.", f"The plugins are {names}.")

    def get_measure(self, name: str, /, **parameters: object) -> BaseMeasure:
        """Return the measure of this name or alias, with any parameters set.

        Parameters may also be written into the name, as in ``"name(threshold=0.2)"``.
        """
        self._discover()
        if isinstance(name, str) and (written := WITH_PARAMETERS.fullmatch(name)):
            name = written[1]
            parameters = parse(written[2]) | parameters
        measure = self._by_name.get(str(name).strip().lower())
        if measure is None:
            hint = suggest(str(name), [*self._by_name, *self._sets])
            raise OptionError(
                f"No measure is named {name!r}.",
                f"{hint} See {messages.analysis('list_measures')}.".strip(),
                option="measures",
            )
        return with_parameters(measure, parameters)

    def list_measures(
        self, *, plugin: str | None = None, set: str | None = None, search: str | None = None
    ) -> pd.DataFrame:
        """Return a frame of the measures: all, or those of a plugin, a set or a search."""
        return catalogue.measures_frame(self._plugins, self._sets, plugin, set, search)

    def list_plugins(self) -> pd.DataFrame:
        """Return a frame of the plugins, with whatever went wrong in loading each."""
        return catalogue.plugins_frame(self._plugins)

    @property
    def _plugins(self) -> list[Plugin]:
        self._discover()
        return self._loaded

    @property
    def _sets(self) -> dict[str, list[str]]:
        """The members of each set, by their proper names. Sets of the same name are joined."""
        sets: dict[str, list[str]] = {}
        for record in self._plugins:
            for name, members in record.sets.items():
                words = [member.lower() for member in members]
                registered = [self._by_name[word].name for word in words if word in self._by_name]
                sets[name] = list(dict.fromkeys([*sets.get(name, []), *registered]))
        sets["all"] = [measure.name for record in self._loaded for measure in record.measures]
        return sets

    def _discover(self) -> None:
        with _CHANGING:
            if self._waiting != []:
                self._load_waiting()

    def _load_waiting(self) -> None:
        waiting = self._waiting or plugins.installed()
        # Emptied first: a plugin may ask for an earlier one's measure while it loads.
        self._waiting = []
        postponed = []
        tried = []
        for record, entry_point in waiting:
            if plugins.is_being_imported(entry_point):  # its own import brought us here
                postponed.append((record, entry_point))
            elif record.disabled:
                self._loaded.append(record)
            else:
                self._admit(record, entry_point.load)
                self._on_installed_plugin(record)
                tried.append(record)
        self._waiting = postponed
        report_problems(tried)

    def _on_installed_plugin(self, record: Plugin) -> None:
        """Do nothing. A subclass may act here on each installed plugin, once it has loaded."""

    def _admit(self, record: Plugin, load: Callable[[], object]) -> None:
        """Take what is sound from a plugin, and note the rest as its problems."""
        namesakes = [x for x in self._plugins if x.name == record.name and not x.disabled]
        self._loaded.append(record)
        try:
            if namesakes:
                raise PluginError(
                    f"A plugin {namesakes[0].title} is already loaded.",
                    "Rename this one, or unregister that.",
                )
            with contextlib.redirect_stdout(sys.stderr):  # a stray print must not spoil a CSV
                record.source = load()
                measures, sets = plugins.call_hooks(record.source, record.problems)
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
        names = [name.lower() for name in (measure.name, *measure.aliases)]
        for name in names:
            if owner := self._owner_of(name):
                raise PluginError(
                    f"The name {name!r} is already in use by {owner}.", "Choose another."
                )
        record.measures.append(measure)
        self._by_name.update(dict.fromkeys(names, measure))

    def _owner_of(self, name: str) -> str | None:
        """Return, in words, the plugin or the set that already uses a name."""
        holder = self._by_name.get(name)
        for record in self._loaded:
            if any(measure is holder for measure in record.measures):
                return f"plugin {record.title}"
        if name == "all" or any(name in record.sets for record in self._loaded):
            return "a set"
        return None

    def _remove(self, record: Plugin) -> None:
        removed = {id(measure) for measure in record.measures}
        with _CHANGING:
            self._loaded = [other for other in self._loaded if other is not record]
            self._by_name = {
                name: measure
                for name, measure in self._by_name.items()
                if id(measure) not in removed
            }


def report_problems(records: list[Plugin]) -> None:
    for record in records:
        if record.problems:
            warn(f"Plugin {record.title} did not load in full: {' '.join(record.problems)}")
