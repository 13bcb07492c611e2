"""Excel's workbooks, through calamine."""

import io
import os
import posixpath
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import cast
from xml.etree import ElementTree

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from diagmeasures.core.errors import DataError, DiagMeasuresError, quoted
from diagmeasures.records.io import header
from diagmeasures.records.io.sheets.markup import Markup
from diagmeasures.records.io.sheets.sheet import Block, Book, Sheet

MAX_UNPACKED = 500_000_000  # bytes
_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    ElementTree.ParseError,
    RuntimeError,
    OverflowError,
    ValueError,
    KeyError,
)


@contextmanager
def _refusing_damage(title: str) -> Iterator[None]:
    try:
        yield
    except DiagMeasuresError:
        raise
    except BaseException as error:
        # calamine reports some faults as a panic, whose class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise DataError(
            f"{title} cannot be opened as a workbook ({error}). Save it again as xlsx or CSV, "
            "without a password."
        ) from None


def book(path: Path, title: str) -> Book:
    with _refusing_damage(title):
        file = _File(path.read_bytes(), title)
    sheets = file.workbook.sheets_metadata
    names = [sheet.name for sheet in sheets]
    hidden = frozenset(x.name for x in sheets if x.visible != SheetVisibleEnum.Visible)
    charts = {x.name for x in sheets if x.typ != SheetTypeEnum.WorkSheet}
    loaded = lru_cache(maxsize=2)(file.load)

    def first_rows(name: str) -> list[list[object]]:
        with _refusing_damage(title):
            return [] if name in charts else _rows(loaded(name)[0], header.SAMPLE)

    def sheet(name: str) -> Sheet:
        with _refusing_damage(title):
            cells, markup = loaded(name)
            rows = _rows(cells, None)
            if markup is not None:
                return markup.sheet(rows)
            merged = [Block(*first, *last) for first, last in cells.merged_cell_ranges or ()]
        numbers = range(1, len(rows) + 1)
        return Sheet(rows=rows, numbers=numbers, merged=merged, hidden=file.hidden_in_xls(name))

    return Book(names, hidden, first_rows, sheet)


def _rows(cells: CalamineSheet, limit: int | None) -> list[list[object]]:
    is_sample = limit is not None
    return cast(list[list[object]], cells.to_python(skip_empty_area=is_sample, nrows=limit))


class _File:
    def __init__(self, content: bytes, title: str) -> None:
        self.content, self.title = content, title
        self.archive = zipfile.ZipFile(io.BytesIO(content)) if content[:2] == b"PK" else None
        self.parts: dict[str, str] = {}  # the archive's member for each sheet of an xlsx file
        self.is_stale = False
        if self.archive is not None:
            self._survey(self.archive)
        self.workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def _survey(self, archive: zipfile.ZipFile) -> None:
        if (size := sum(part.file_size for part in archive.infolist())) > MAX_UNPACKED:
            raise DataError(
                f"{self.title} unpacks to {size / 1e6:,.0f} MB; the limit for a workbook is "
                f"{MAX_UNPACKED / 1e6:,.0f} MB. Save the records as CSV or Parquet."
            )
        members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        if "xl/workbook.xml" not in members:
            return
        workbook, links = (
            ElementTree.fromstring(archive.read(members[name]))
            for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in workbook.iterfind(".//{*}sheet"):
            link = next((x for key, x in sheet.items() if key.endswith("}id")), None)
            member = posixpath.normpath(posixpath.join("xl", targets.get(link, ""))).lstrip("/")
            if member.lower() in members:
                self.parts[sheet.get("name", "")] = members[member.lower()]
        settings = workbook.iterfind("{*}calcPr")
        self.is_stale = any(x.get("fullCalcOnLoad") in ("1", "true") for x in settings)

    def load(self, name: str) -> tuple[CalamineSheet, Markup | None]:
        if self.archive is None or name not in self.parts:
            return self.workbook.get_sheet_by_name(name), None
        where = f"sheet {quoted(name)} of {self.title}"
        markup = Markup(self.archive.read(self.parts[name]), where, self.is_stale)
        if (mended := markup.mended()) is None:
            return self.workbook.get_sheet_by_name(name), markup
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as target:
            target.writestr(self.parts[name], mended)
            for member in set(self.archive.namelist()) - set(self.parts.values()):
                target.writestr(member, self.archive.read(member))
        copy.seek(0)
        return CalamineWorkbook.from_filelike(copy).get_sheet_by_name(name), markup

    def hidden_in_xls(self, name: str) -> frozenset[int]:
        if self.archive is not None:
            return frozenset()
        import xlrd

        try:
            with open(os.devnull, "w") as log:
                workbook = xlrd.open_workbook(
                    file_contents=self.content, formatting_info=True, on_demand=True, logfile=log
                )
                rows = workbook.sheet_by_name(name).rowinfo_map
        except Exception:  # it is stricter than calamine, and only a note depends on it
            return frozenset()
        return frozenset(row for row, about in rows.items() if about.hidden)
