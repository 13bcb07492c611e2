"""Pickling of measures, whose fields hold lambdas and decorated functions that pickle refuses."""

import pickle
from collections.abc import Callable
from typing import TypeAlias, TypeVar

import attrs

Instance = TypeVar("Instance")
Recipe: TypeAlias = tuple[Callable[..., object], tuple[object, ...]]
Finder: TypeAlias = Callable[[str], object]

# An installed plugin's measure travels as its name, so that it arrives equal to the original.
_installed: dict[str, tuple[object, Finder]] = {}


def pickle_by_name(name: str, measure: object, find: Finder) -> None:
    """Record that `find(name)` gives this measure in any process."""
    _installed[name] = measure, find


def state_of(measure: object) -> dict[str, object]:
    """Return all of a measure's attributes, whether they are in slots or in its dict."""
    cls: type = type(measure)
    names = [field.name for field in attrs.fields(cls) if hasattr(measure, field.name)]
    return vars(measure) | {name: getattr(measure, name) for name in names}


def restore(cls: type[Instance], state: dict[str, object]) -> Instance:
    """Return a measure with these attributes, without running its initialiser."""
    measure = cls.__new__(cls)
    for name, value in state.items():
        object.__setattr__(measure, name, value)
    return measure


def recipe(measure: object) -> Recipe:
    """Return the value of `__reduce__`: a function that rebuilds the measure, and its arguments."""
    import cloudpickle

    state = state_of(measure)
    name = str(state["name"])
    original, find = _installed.get(name, (None, None))
    if type(original) is not type(measure):
        return _from_state, (type(measure), cloudpickle.dumps(state))
    original_state = state_of(original)
    changes = {
        key: value
        for key, value in state.items()
        if key not in original_state or value is not original_state[key]
    }
    return _from_name, (find, name, cloudpickle.dumps(changes))


def _from_state(cls: type, state: bytes) -> object:
    return restore(cls, pickle.loads(state))


def _from_name(find: Finder, name: str, changes: bytes) -> object:
    original = find(name)
    return restore(type(original), state_of(original) | pickle.loads(changes))
