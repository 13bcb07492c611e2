"""What has been computed about an object, kept for as long as the object lives."""

import weakref
from collections.abc import Callable
from typing import Generic, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class IdentityCache(Generic[Key, Value]):
    """A function of one immutable object, cached by identity, since it may not be hashable.

    Use it to decorate a module's function. The value must not refer to the object, or neither
    would ever be freed.
    """

    def __init__(self, compute: Callable[[Key], Value]) -> None:
        self.__module__ = compute.__module__
        self._compute = compute
        # By the object's id: its value, and the weak reference that removes the entry.
        self._entries: dict[int, tuple[Value, object]] = {}

    def __call__(self, key: Key) -> Value:
        entry = self._entries.get(id(key))
        return entry[0] if entry else self._store(key, self._compute(key))

    def __reduce__(self) -> str:
        # It is pickled by name, as a function is. The closures of `Method.wald` refer to one.
        return self._compute.__qualname__

    def share(self, original: Key, duplicate: Key) -> None:
        """Let a copy keep what is already known of its original."""
        if entry := self._entries.get(id(original)):
            self._store(duplicate, entry[0])

    def _store(self, key: Key, value: Value) -> Value:
        identity = id(key)
        entries = self._entries
        entries[identity] = value, weakref.ref(key, lambda _: entries.pop(identity, None))
        return value
