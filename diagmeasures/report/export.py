"""Formats for programs and spreadsheets, at full precision."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from diagmeasures._version import __version__
from diagmeasures.records.vocabulary import is_null

FORMAT_VERSION = 1
_STARTS_FORMULA = re.compile(r"\s*[=+\-@].|[\t\r]", re.DOTALL)
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def plain(value: object) -> object:
    """Return the value in built-in types, with None for anything undefined."""
    if isinstance(value, pd.DataFrame):
        return [
            dict(zip(map(str, value.columns), map(plain, row), strict=True))
            for row in value.itertuples(index=False)
        ]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | range | np.ndarray | pd.Index | pd.Series):
        return [plain(item) for item in value]
    if is_null(value):
        return None
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return value if isinstance(value, bool | int | float | str) else str(value)


def to_json(analysis: str, content: Mapping[str, object]) -> str:
    head = {
        "format_version": FORMAT_VERSION,
        "diagmeasures_version": __version__,
        "analysis": analysis,
    }
    return json.dumps(plain(head | dict(content)), indent=2, allow_nan=False) + "\n"


def _rows(frame: pd.DataFrame) -> list[Iterable[object]]:
    return [frame.columns, *frame.itertuples(index=False)]


def _inert(value: object) -> object:
    """Return a value for CSV, such that no spreadsheet will run it."""
    if not isinstance(value, str):
        return "" if is_null(value) else value
    # A leading apostrophe tells a spreadsheet that text is not a formula.
    return f"'{value}" if _STARTS_FORMULA.match(value) and not _NUMBER.fullmatch(value) else value


def to_csv(frame: pd.DataFrame) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in _rows(frame))
    return text.getvalue()


def to_xlsx(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    settings = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, settings) as book:
        bold = book.add_format({"bold": True})
        for name, frame in sheets.items():
            if len(frame) >= 1 << 20:
                raise OSError("a worksheet cannot hold so many rows; save as CSV")
            sheet = book.add_worksheet(name)
            for row, values in enumerate(_rows(frame)):
                style = bold if row == 0 else None
                for column, value in enumerate(map(plain, values)):
                    write = sheet.write_string if isinstance(value, str) else sheet.write
                    write(row, column, value, style)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return content.getvalue()
