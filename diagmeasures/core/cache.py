"""What has been computed about an object, kept for as long as the object lives."""

import weakref
from collections.abc import Callable
from typing import Generic, TypeVar

Subject = TypeVar("Subject")
Fact = TypeVar("Fact")


class IdentityCache(Generic[Subject, Fact]):
    """A function of one immutable object, cached by identity, since it may not be hashable.

    The answer must not refer to the object, or neither would ever be freed.
    """

    def __init__(self, compute: Callable[[Subject], Fact]) -> None:
        self._compute = compute
        self._known: dict[int, tuple[Fact, object]] = {}

    def __call__(self, subject: Subject) -> Fact:
        known = self._known.get(id(subject))
        return known[0] if known else self._keep(subject, self._compute(subject))

    def share(self, subject: Subject, twin: Subject) -> None:
        """Let a copy keep what is already known of its original."""
        if known := self._known.get(id(subject)):
            self._keep(twin, known[0])

    def _keep(self, subject: Subject, fact: Fact) -> Fact:
        key, known = id(subject), self._known
        known[key] = fact, weakref.ref(subject, lambda _: known.pop(key, None))
        return fact
