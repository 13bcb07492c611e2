"""The default registry, and the ways in which the analyses look measures up in it."""

import contextlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TypeAlias

from diagmeasures.core import hooks, pickling, plugins
from diagmeasures.core.define import adopt, is_measure
from diagmeasures.core.errors import OptionError
from diagmeasures.core.facts import full_name
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.plugins import Plugin, import_file
from diagmeasures.core.protocol import Measure
from diagmeasures.core.registry import WITH_PARAMETERS, Registry, report_problems

OneMeasure: TypeAlias = str | Measure  # a name, an alias or the measure itself
Measures: TypeAlias = OneMeasure | Iterable[OneMeasure]  # where a name may also be a set's


class DefaultRegistry(Registry):
    @property
    def plugins(self) -> list[Plugin]:
        return self._plugins

    @property
    def sets(self) -> dict[str, list[str]]:
        return self._sets

    def select(self, wanted: Measures) -> list[BaseMeasure]:
        """The measures meant by a name, alias, set, instance or a list of those."""
        if isinstance(wanted, str):
            members = self._sets.get(wanted.strip().lower(), [wanted])
            found = [self.get_measure(name) for name in members]
        elif isinstance(wanted, Iterable) and not is_measure(wanted):
            found = [measure for item in wanted for measure in self.select(item)]
        else:
            found = [adopt(wanted)]
        if not found:
            raise OptionError(
                f"measures={wanted!r} chooses nothing. Name a measure, or check: diagmeasures "
                "plugins"
            )
        return list({id(getattr(m, "source", m)): m for m in found}.values())

    def spelled(self, key: object) -> str:
        """A measure's name, with any given parameters written as the measure writes them."""
        if isinstance(key, BaseMeasure):
            return full_name(key)
        if isinstance(key, str) and WITH_PARAMETERS.fullmatch(key):
            with contextlib.suppress(OptionError):  # it may be a measure that is not registered
                return full_name(self.get_measure(key))
        return str(getattr(key, "name", key))

    def one(self, wanted: Measures) -> BaseMeasure:
        found = self.select(wanted)
        if len(found) > 1:
            raise OptionError(
                f"One measure is needed here, but {wanted!r} means {len(found)}. Name one."
            )
        return found[0]

    def load_file(self, path: Path) -> str:
        name = path.resolve().parent.name if path.stem == "__init__" else path.stem
        record = Plugin(name, distribution=str(path))
        self._discover()
        self._admit(record, lambda: import_file(path))
        report_problems([record])
        return record.name

    def _installed(self, record: Plugin) -> None:
        for measure in record.measures:
            pickling.by_name(measure.name, measure, _find)


def _find(name: str) -> BaseMeasure:
    return DEFAULT.get_measure(name)


@cache
def shipped() -> tuple[BaseMeasure, ...]:
    """Return the measures of this distribution's plugins, even those disabled or unregistered."""
    modules = [x.load() for record, x in plugins.installed() if record.distribution == hooks.GROUP]
    offered = [plugins.offers(plugins.as_plugin(module), [])[0] for module in modules]
    return tuple(adopt(measure) for measures in offered for measure in measures)


DEFAULT = DefaultRegistry()
register = DEFAULT.register
unregister = DEFAULT.unregister
get_measure = DEFAULT.get_measure
list_measures = DEFAULT.list_measures
list_plugins = DEFAULT.list_plugins
