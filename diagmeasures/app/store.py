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
from diagmeasures.core.errors import counted
from diagmeasures.frontend.call import Source

MOST_MEGABYTES = 200
Item = TypeVar("Item")


class Store(Generic[Item]):
    """The latest few items, each under a token. The oldest is discarded to make room."""

    def __init__(
        self, discard: Callable[[Item], object] = lambda item: None, kept: int = 20
    ) -> None:
        self._items: dict[str, Item] = {}
        self._discard = discard
        self._kept = kept
        self._lock = threading.Lock()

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
        path = folder / secrets.token_hex(8) / name
        path.parent.mkdir()
        upload.save(path)
        return cls(name, path, _sheets(path))

    def discard(self) -> None:
        if self.path is not None:
            shutil.rmtree(self.path.parent, ignore_errors=True)

    @property
    def source(self) -> Source:
        return Source(self.name, self.path)

    def frame(self, reading: dict[str, object]) -> pd.DataFrame:
        if self.path is None:
            return dm.example(self.name)
        return _read(self.path, **reading)

    def without_folder(self, text: str) -> str:
        """Return the text without the upload's folder, which means nothing to the user."""
        return text if self.path is None else text.replace(str(self.path), self.name)


_read = lru_cache(maxsize=2)(dm.read)


def _sheets(path: Path) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with CalamineWorkbook.from_path(path) as book:
            names = book.sheet_names
    except (CalamineError, OSError):  # not a workbook; if it should be, reading will say so
        return []
    sheets = []
    for name in names if len(names) > 1 else ():
        try:
            frame = dm.read(path, sheet=name)
        except dm.DiagMeasuresError:
            sheets.append(Sheet(name, "no records were found"))
        else:
            columns = ", ".join(map(str, frame.columns[:6]))
            if frame.shape[1] > 6:
                columns += ", ..."
            rows = counted(len(frame), "row")
            sheets.append(Sheet(name, f"{rows} of {columns}"))
    return sheets
