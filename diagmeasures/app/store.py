"""What the page keeps between requests: the latest files and results, under unguessable names."""

from __future__ import annotations

import re
import secrets
import shutil
import threading
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Generic, TypeVar

import attrs
import pandas as pd
from werkzeug.datastructures import FileStorage

import diagmeasures as dm

MOST_MEGABYTES = 200
Item = TypeVar("Item")


class Shelf(Generic[Item]):
    def __init__(
        self, discard: Callable[[Item], object] = lambda item: None, kept: int = 20
    ) -> None:
        self._items: dict[str, Item] = {}
        self._discard, self._kept, self._lock = discard, kept, threading.Lock()

    def add(self, item: Item) -> str:
        with self._lock:
            if len(self._items) >= self._kept:
                self._discard(self._items.pop(next(iter(self._items))))
            self._items[token := secrets.token_urlsafe(16)] = item
        return token

    def get(self, token: str) -> Item | None:
        return self._items.get(token)


@attrs.frozen
class Sheet:
    name: str
    contents: str  # in a few words


@attrs.frozen(eq=False)
class Records:
    """An uploaded file, or an example."""

    name: str
    path: Path | None = None
    sheets: list[Sheet] = attrs.Factory(list)  # if there are several to choose among

    @classmethod
    def uploaded(cls, upload: FileStorage, folder: Path) -> Records:
        # The name is kept for its ending and for messages, but can lead nowhere else.
        name = re.split(r"[/\\]", upload.filename or "")[-1]
        name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", name).strip(". ")[-60:] or "records"
        (own := folder / secrets.token_hex(8)).mkdir()
        upload.save(path := own / name)
        return cls(name, path, _sheets(path))

    def discard(self) -> None:
        if self.path is not None:
            shutil.rmtree(self.path.parent, ignore_errors=True)

    @property
    def data(self) -> Path | pd.DataFrame:
        return dm.example(self.name) if self.path is None else self.path

    def frame(self, reading: dict[str, object]) -> pd.DataFrame:
        if self.path is None:
            return dm.example(self.name)
        return _read(self.path, **reading)

    def worded(self, text: str) -> str:
        """Without the folder, which means nothing to the user."""
        return text if self.path is None else text.replace(str(self.path), self.name)


_read = lru_cache(maxsize=2)(dm.read)


def _sheets(path: Path) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with CalamineWorkbook.from_path(path) as book:
            names = book.sheet_names
    except (CalamineError, OSError):  # not a workbook; if it should be, reading will say so
        return []
    found = []
    for name in names if len(names) > 1 else ():
        try:
            frame = dm.read(path, sheet=name)
        except dm.DiagMeasuresError:
            found.append(Sheet(name, "no records were found"))
        else:
            columns = ", ".join(map(str, frame.columns[:6])) + ", ..." * (frame.shape[1] > 6)
            rows = f"{len(frame):,} row{'s' * (len(frame) != 1)}"
            found.append(Sheet(name, f"{rows} of {columns}"))
    return found
