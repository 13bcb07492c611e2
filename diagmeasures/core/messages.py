"""Notes, and the way in which a message names an option or an analysis.

Python, the command and the page each spell an option in their own way: `direction='lower'`,
`--direction lower`, or a field's label. A message therefore never writes an option's name itself,
but calls `option`. The front end that is at work says how that is spelled, through `spelling`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

NO_VALUE = object()


class Spelling:
    """Python's names for options and analyses. Another front end overrides them."""

    separator = ", "  # between options that are given together

    def option(self, name: str, value: object) -> str:
        return name if value is NO_VALUE else f"{name}={value!r}"

    def analysis(self, name: str) -> str:
        return f"{name}()"

    def all_rows(self) -> str:
        return "to_frame()"


PYTHON = Spelling()
_current = ContextVar("spelling", default=PYTHON)


@contextmanager
def spelling(front_end: Spelling) -> Iterator[None]:
    """Word every message that is made within this block for that front end."""
    token = _current.set(front_end)
    try:
        yield
    finally:
        _current.reset(token)


def option(name: str, value: object = NO_VALUE) -> str:
    """Return an option as the user would write it, with a value if one is given.

    The name is the Python keyword, and the value is one that Python would take. Call this when the
    message is made, never on import, since no front end is at work then.
    """
    return _current.get().option(name, value)


def options(values: Mapping[str, object]) -> str:
    """Return several options with their values, as the user would write them together."""
    return _current.get().separator.join(option(name, value) for name, value in values.items())


def analysis(name: str) -> str:
    """Return an analysis, or a further question such as "compare", as the user would ask for it."""
    return _current.get().analysis(name)


def all_rows() -> str:
    """Return where the user finds every row of a result that is printed only in part."""
    return _current.get().all_rows()


class Note(str):
    """What happened, to which option or column, and the remedy. As text it is all of that."""

    problem: str
    remedy: str
    option: str | None
    column: str | None

    def __new__(
        cls, problem: str, remedy: str = "", *, option: str | None = None, column: str | None = None
    ) -> Note:
        note = super().__new__(cls, f"{problem} {remedy}" if remedy else problem)
        note.problem = problem
        note.remedy = remedy
        note.option = option
        note.column = column
        return note
