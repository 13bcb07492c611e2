"""A progress bar on a terminal's standard error, shown only once work proves long."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import ExitStack
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
PATIENCE = 1.0  # seconds
_busy = ContextVar("busy", default=False)


def track(
    items: Iterable[Item], description: str, done: Callable[[], float] | None = None
) -> Iterator[Item]:
    """Yield the items. `done` gives the finished share, where the items have no length."""
    if _busy.get() or not (sys.stderr and sys.stderr.isatty()):
        yield from items
        return
    length = len(items) if isinstance(items, Sized) else 0
    started = time.monotonic()
    bar = None
    with ExitStack() as stack:
        _busy.set(True)  # one bar at a time: the outermost
        stack.callback(_busy.set, False)
        for count, item in enumerate(items, 1):
            yield item
            if bar is None and time.monotonic() - started >= PATIENCE:
                from rich.console import Console
                from rich.progress import Progress

                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                stack.enter_context(bar)
                task = bar.add_task(description, total=1 if done or length else None)
            if bar is None:
                continue
            if done:
                bar.update(task, completed=done())
            elif length:
                bar.update(task, completed=count / length)
