"""The default registry, and the ways in which the analyses look measures up in it."""

import contextlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TypeAlias

from diagmeasures.core import hooks, messages, pickling, plugins
from diagmeasures.core.define import Adapter, Formula, adopt, is_formula, is_measure
from diagmeasures.core.errors import OptionError
from diagmeasures.core.facts import full_name, parameters_of
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.parameters import WITH_PARAMETERS, with_parameters
from diagmeasures.core.plugins import Plugin, import_file
from diagmeasures.core.protocol import Measure
from diagmeasures.core.registry import Registry, report_problems

OneMeasure: TypeAlias = str | Measure | Formula  # a name, an alias, a measure or its function
Measures: TypeAlias = OneMeasure | Iterable[OneMeasure]  # where a name may also be a set's


class DefaultRegistry(Registry):
    """The registry that the analyses use, with the look-ups that only they need."""

    @property
    def plugins(self) -> list[Plugin]:
        return self._plugins

    @property
    def sets(self) -> dict[str, list[str]]:
        return self._sets

    def select(self, wanted: Measures) -> list[BaseMeasure]:
        """Return the measures meant by a name, alias, set, instance or a list of those."""
        if isinstance(wanted, str):
            names = self._sets.get(wanted.strip().lower(), [wanted])
            measures = [self.get_measure(name) for name in names]
        elif isinstance(wanted, Iterable) and not is_measure(wanted):
            measures = [measure for item in wanted for measure in self.select(item)]
        else:
            measures = [adopt(wanted)]
        if not measures:
            raise OptionError(
                f"{messages.option('measures', wanted)} chooses nothing.",
                f"Name a measure, or see {messages.analysis('list_plugins')}.",
                option="measures",
            )
        return _with_defaults_named(_without_repeats(measures))

    def spelled(self, key: object) -> str:
        """Return a measure's name, with any parameters written as `full_name` writes them."""
        if isinstance(key, BaseMeasure):
            return full_name(key)
        if isinstance(key, str) and WITH_PARAMETERS.fullmatch(key):
            with contextlib.suppress(OptionError):  # it may be a measure that is not registered
                return full_name(self.get_measure(key))
        if is_formula(key):
            return key.__name__
        return str(getattr(key, "name", key))

    def one(self, wanted: Measures, option: str = "measure") -> BaseMeasure:
        """Return the single measure that is meant. Any error is laid to `option`."""
        try:
            measures = self.select(wanted)
        except OptionError as error:
            error.option = option
            raise
        if len(measures) > 1:
            raise OptionError(
                f"One measure is needed here, but {wanted!r} means {len(measures)}.",
                "Name one.",
                option=option,
            )
        return measures[0]

    def load_file(self, path: Path) -> str:
        """Load a plugin from a Python file, warn of its faults, and return its name."""
        name = path.resolve().parent.name if path.stem == "__init__" else path.stem
        record = Plugin(name, distribution=str(path))
        self._discover()
        self._admit(record, lambda: import_file(path))
        report_problems([record])
        return record.name

    def _on_installed_plugin(self, record: Plugin) -> None:
        for measure in record.measures:
            pickling.pickle_by_name(measure.name, measure, _find)


def _find(name: str) -> BaseMeasure:
    return DEFAULT.get_measure(name)


def _without_repeats(measures: list[BaseMeasure]) -> list[BaseMeasure]:
    by_identity = {id(x.source if isinstance(x, Adapter) else x): x for x in measures}
    return list(by_identity.values())


def _with_defaults_named(measures: list[BaseMeasure]) -> list[BaseMeasure]:
    """Return the measures, with a function's defaults set if it is chosen at other values too.

    Its plain name would then mean every one of them, so each needs its parameters in its name.
    """
    with_settings = {x.name for x in measures if full_name(x) != x.name}
    return [
        with_parameters(measure, parameters_of(measure))
        if measure.name in with_settings and full_name(measure) == measure.name
        else measure
        for measure in measures
    ]


@cache
def shipped() -> tuple[BaseMeasure, ...]:
    """Return the measures of this distribution's plugins, even those disabled or unregistered."""
    measures: list[BaseMeasure] = []
    for record, entry_point in plugins.installed():
        if record.distribution == hooks.GROUP:
            offered, _ = plugins.call_hooks(entry_point.load(), problems=[])
            measures += map(adopt, offered)
    return tuple(measures)


DEFAULT = DefaultRegistry()
register = DEFAULT.register
unregister = DEFAULT.unregister
get_measure = DEFAULT.get_measure
list_measures = DEFAULT.list_measures
list_plugins = DEFAULT.list_plugins
