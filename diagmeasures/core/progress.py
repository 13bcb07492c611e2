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
    started, bar = time.monotonic(), None
    with ExitStack() as stack:
        _busy.set(True)  # one bar at a time: the outermost
        stack.callback(_busy.set, False)
        for count, item in enumerate(items, 1):
            yield item
            if bar is None and time.monotonic() - started >= PATIENCE:
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(
                    Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                )
                task = bar.add_task(
                    description, total=1 if done or isinstance(items, Sized) else None
                )
            if bar is not None:
                share = done() if done else count / len(items) if isinstance(items, Sized) else 0
                bar.update(task, completed=share)
