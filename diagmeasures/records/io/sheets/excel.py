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
_DAMAGE_ERRORS = (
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
    """Turn whatever a damaged workbook makes the libraries raise into a DataError."""
    try:
        yield
    except DiagMeasuresError:
        raise
    except BaseException as error:
        # calamine reports some faults as a panic, whose class cannot be imported.
        if not isinstance(error, _DAMAGE_ERRORS) and type(error).__name__ != "PanicException":
            raise
        raise DataError(
            f"{title} cannot be opened as a workbook ({error}).",
            "Save it again as xlsx or CSV, without a password.",
        ) from None


def book(path: Path, title: str) -> Book:
    """Open a workbook. Each sheet is load_sheet only when it is asked for."""
    with _refusing_damage(title):
        file = _ExcelFile(path.read_bytes(), title)
    sheets = file.workbook.sheets_metadata
    names = [sheet.name for sheet in sheets]
    hidden = frozenset(x.name for x in sheets if x.visible != SheetVisibleEnum.Visible)
    charts = {x.name for x in sheets if x.typ != SheetTypeEnum.WorkSheet}
    load_sheet = lru_cache(maxsize=2)(file.load_sheet)

    def first_rows(name: str) -> list[list[object]]:
        if name in charts:
            return []
        with _refusing_damage(title):
            cells, _ = load_sheet(name)
            return _rows(cells, header.SAMPLE_ROWS)

    def sheet(name: str) -> Sheet:
        with _refusing_damage(title):
            cells, markup = load_sheet(name)
            rows = _rows(cells, None)
            if markup is not None:
                return markup.sheet(rows)
            merged = [Block(*first, *last) for first, last in cells.merged_cell_ranges or ()]
        numbers = range(1, len(rows) + 1)
        return Sheet(
            rows=rows, numbers=numbers, merged=merged, hidden=file.hidden_rows_in_xls(name)
        )

    return Book(names, hidden, first_rows, sheet)


def _rows(cells: CalamineSheet, limit: int | None) -> list[list[object]]:
    is_sample = limit is not None
    return cast(list[list[object]], cells.to_python(skip_empty_area=is_sample, nrows=limit))


class _ExcelFile:
    """A workbook as calamine reads it, and for xlsx also as an archive of XML."""

    def __init__(self, content: bytes, title: str) -> None:
        self.content = content
        self.title = title
        self.archive = zipfile.ZipFile(io.BytesIO(content)) if content[:2] == b"PK" else None
        self.sheet_members: dict[str, str] = {}  # for xlsx, the archive's member by sheet
        self.is_stale = False  # whether it asks to be calculated when it is opened
        if self.archive is not None:
            self._inspect_archive(self.archive)
        self.workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def _inspect_archive(self, archive: zipfile.ZipFile) -> None:
        """Refuse an archive that is too large, and find each sheet's XML in it."""
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED:
            raise DataError(
                f"{self.title} unpacks to {size / 1e6:,.0f} MB; the limit for a workbook is "
                f"{MAX_UNPACKED / 1e6:,.0f} MB.",
                "Save the records as CSV or Parquet.",
            )
        members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        if "xl/workbook.xml" not in members:
            return
        workbook = ElementTree.fromstring(archive.read(members["xl/workbook.xml"]))
        links = ElementTree.fromstring(archive.read(members["xl/_rels/workbook.xml.rels"]))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in workbook.iterfind(".//{*}sheet"):
            link_id = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            member = posixpath.normpath(posixpath.join("xl", targets.get(link_id, ""))).lstrip("/")
            if member.lower() in members:
                self.sheet_members[sheet.get("name", "")] = members[member.lower()]
        settings = workbook.iterfind("{*}calcPr")
        self.is_stale = any(x.get("fullCalcOnLoad") in ("1", "true") for x in settings)

    def load_sheet(self, name: str) -> tuple[CalamineSheet, Markup | None]:
        """Return a sheet's cells, and its markup if the file is xlsx."""
        if self.archive is None or name not in self.sheet_members:
            return self.workbook.get_sheet_by_name(name), None
        sheet_title = f"sheet {quoted(name)} of {self.title}"
        markup = Markup(self.archive.read(self.sheet_members[name]), sheet_title, self.is_stale)
        mended = markup.mended()
        if mended is None:
            return self.workbook.get_sheet_by_name(name), markup
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as target:
            target.writestr(self.sheet_members[name], mended)
            for member in set(self.archive.namelist()) - set(self.sheet_members.values()):
                target.writestr(member, self.archive.read(member))
        copy.seek(0)
        return CalamineWorkbook.from_filelike(copy).get_sheet_by_name(name), markup

    def hidden_rows_in_xls(self, name: str) -> frozenset[int]:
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
        return frozenset(row for row, info in rows.items() if info.hidden)
