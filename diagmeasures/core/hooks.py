"""The hooks that a plugin may implement."""

from collections.abc import Iterable, Mapping

import pluggy

GROUP = "diagmeasures"
hookspec = pluggy.HookspecMarker(GROUP)
hookimpl = pluggy.HookimplMarker(GROUP)
"""Marks a function of a plugin as one of the hooks."""


@hookspec
def diagmeasures_measures() -> Iterable[object] | None:
    """Return the measures that the plugin contributes."""


@hookspec
def diagmeasures_sets() -> Mapping[str, Iterable[str]] | None:
    """Return named lists of measures' names. Lists of the same name are joined."""
