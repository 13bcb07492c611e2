"""Excel workbooks, through calamine."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias, TypeVar

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from diagmeasures.core.errors import DataError, OptionError, listing, quoted, suggest, warn
from diagmeasures.records.options import Options
from diagmeasures.records.sources import header
from diagmeasures.records.sources.source import Source
from diagmeasures.records.vocabulary import as_text, fold

MAX_UNPACKED = 500_000_000  # bytes
MAX_CELLS = 100_000_000  # in the rectangle that a sheet's values span
_VALUED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,3})([0-9]+)["'][^<>]*(?<!/)>""")
_Block: TypeAlias = tuple[tuple[int, int], tuple[int, int]]
Cell = TypeVar("Cell")


def _refuse_oversized(path: Path, title: str) -> None:
    """calamine holds a sheet as one dense block, so a small file can exhaust memory."""
    with zipfile.ZipFile(path) as archive:
        if (size := sum(part.file_size for part in archive.infolist())) > MAX_UNPACKED:
            raise DataError(
                f"{title} unpacks to {size / 1e6:,.0f} MB; the limit for a workbook is "
                f"{MAX_UNPACKED / 1e6:,.0f} MB. Save the records as CSV or Parquet."
            )
        for name in archive.namelist():
            if "sheet" not in name.lower() or not name.endswith(".xml"):
                continue
            rows, letters, tail = 0, b"", b""
            with archive.open(name) as part:
                while chunk := part.read(1 << 22):
                    if found := _VALUED_CELL.findall(tail + chunk):
                        rows = max(rows, *(int(row) for _, row in found))
                        letters = max({letters, *(x for x, _ in found)}, key=lambda x: (len(x), x))
                    tail = chunk[-200:]
            columns = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))
            if rows * columns > MAX_CELLS:
                raise DataError(
                    f"A sheet of {title} spans {rows:,} rows by {columns:,} columns; the limit is "
                    f"{MAX_CELLS:,} cells. Delete stray cells far from the table, or save it as "
                    "CSV."
                )


def _named_sheet(sheet: str | int, names: list[str], title: str) -> str:
    matches = [name for name in names if name == sheet] or [
        n for n in names if fold(n) == fold(sheet)
    ]
    if matches and isinstance(sheet, str):
        return matches[0]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise OptionError(
        f"{title} has no sheet {sheet!r}.{suggest(str(sheet), names)} Its sheets, numbered from 1, "
        f"are {listing(map(quoted, names), most=20)}."
    )


def _choose(
    book: CalamineWorkbook, title: str, options: Options, wanted: Sequence[str]
) -> tuple[str, list[str]]:
    names = list(book.sheet_names)
    if options.sheet is not None or len(names) == 1:
        return names[0] if options.sheet is None else _named_sheet(options.sheet, names, title), []
    samples = {name: book.get_sheet_by_name(name).to_python(nrows=header.SAMPLE) for name in names}
    used = [name for name in names if any(map(header.filled, samples[name]))] or names[:1]
    fitting = [name for name in used if header.naming(samples[name], wanted) is not None]
    if len(fitting) > 1:
        raise DataError(
            f"The sheets {listing(map(quoted, fitting))} of {title} all have these columns. "
            f"Choose one, as in sheet={quoted(fitting[0])} (--sheet)."
        )
    chosen = (fitting or used)[0]
    notes = [
        f"Of the sheets {listing(map(quoted, used))}, {quoted(chosen)} was read (see sheet)."
    ] * (len(used) > 1)
    if notes and not fitting:
        warn(notes[0])
    return chosen, notes


def _fill_merged(rows: list[list[Cell]], merged: list[_Block], at: int) -> list[str]:
    """A cell merged down several records belongs to each, though only the first holds it."""
    filled: dict[str, None] = {}
    for (top, left), (bottom, _) in merged:
        if at < top < min(bottom, len(rows) - 1) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
            filled[quoted(as_text(rows[at][left]))] = None
    return [f"Cells merged down several rows of {listing(filled)} were given to each row."] * bool(
        filled
    )


def source(path: Path, title: str, options: Options, wanted: Sequence[str]) -> Source:
    try:
        with open(path, "rb") as file:
            if file.read(2) == b"PK":
                _refuse_oversized(path, title)
            file.seek(0)
            book = CalamineWorkbook.from_filelike(file)
        sheet, notes = _choose(book, title, options, wanted)
        loaded = book.get_sheet_by_name(sheet)
        rows, merged = loaded.to_python(skip_empty_area=False), loaded.merged_cell_ranges or []
    except (CalamineError, zipfile.BadZipFile, RuntimeError) as error:
        raise DataError(
            f"{title} cannot be opened as a workbook ({error}). Save it again as xlsx or CSV, "
            "without a password."
        ) from None
    where = f"sheet {quoted(sheet)} of {title}"
    at = (
        header.find(rows[: header.SAMPLE], wanted)
        if options.header_row is None
        else options.header_row - 1
    )
    if at is None or at >= len(rows):
        raise DataError(
            f"There is no row of column names in {where}: it is empty. Check sheet and header_row."
        )
    if options.header_row is None and any(map(header.filled, rows[:at])):
        notes.append(header.title_note("row", at + 1))
    kept = [i for i in range(at + 1, len(rows)) if any(map(as_text, rows[i]))]
    if empty := len(rows) - at - 1 - len(kept):
        notes.append(header.empty_note(empty))
    notes += _fill_merged(rows, merged, at)
    frame = pd.DataFrame(
        [rows[i] for i in kept],
        index=[i + 1 for i in kept],
        columns=[as_text(name) for name in rows[at]],
        dtype=object,
    )
    return Source.of_frame(frame, where, notes=notes, is_text=True)
