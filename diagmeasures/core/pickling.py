"""Pickling of measures, whose fields hold lambdas and decorated functions that pickle refuses."""

import pickle
from collections.abc import Callable
from typing import TypeAlias, TypeVar

import attrs

Thing = TypeVar("Thing")
Recipe: TypeAlias = tuple[Callable[..., object], tuple[object, ...]]
Finder: TypeAlias = Callable[[str], object]

# An installed plugin's measure travels as its name, so that it arrives equal to the original.
_installed: dict[str, tuple[object, Finder]] = {}


def by_name(name: str, measure: object, find: Finder) -> None:
    """Say that `find(name)` gives this measure in any process."""
    _installed[name] = measure, find


def state_of(measure: object) -> dict[str, object]:
    kind: type = type(measure)
    fields = {
        x.name: getattr(measure, x.name) for x in attrs.fields(kind) if hasattr(measure, x.name)
    }
    return vars(measure) | fields


def restore(kind: type[Thing], state: dict[str, object]) -> Thing:
    measure = kind.__new__(kind)
    for name, value in state.items():
        object.__setattr__(measure, name, value)
    return measure


def recipe(measure: object) -> Recipe:
    import cloudpickle

    state = state_of(measure)
    name = str(state["name"])
    original, find = _installed.get(name, (None, None))
    if type(original) is not type(measure):
        return _from_state, (type(measure), cloudpickle.dumps(state))
    usual = state_of(original)
    changes = {key: x for key, x in state.items() if key not in usual or x is not usual[key]}
    return _from_name, (find, name, cloudpickle.dumps(changes))


def _from_state(kind: type, state: bytes) -> object:
    return restore(kind, pickle.loads(state))


def _from_name(find: Finder, name: str, changes: bytes) -> object:
    original = find(name)
    return restore(type(original), state_of(original) | pickle.loads(changes))
