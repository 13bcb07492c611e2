"""Open a file of records, whatever its format."""

from __future__ import annotations

import gzip
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, TypeAlias, TypeGuard

import pandas as pd

from diagmeasures.core.errors import DataError, OptionError, listing, suggest
from diagmeasures.core.progress import track
from diagmeasures.records.options import FILE_OPTIONS, Options
from diagmeasures.records.sources import delimited, structured, workbook
from diagmeasures.records.sources.conversion import typed
from diagmeasures.records.sources.source import Source

File: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

# A file's first bytes are believed before its name: exports are often misnamed.
_BY_CONTENT = {
    b"PK\x03\x04": "Excel",
    b"\xd0\xcf\x11\xe0": "Excel",
    b"PAR1\x15": "Parquet",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"<stata_dta>": "dta",
    b"HEADER RECORD*******LIB": "xport",
}
_BY_NAME = {
    ".parquet": "Parquet",
    ".dta": "dta",
    ".sav": "sav",
    ".por": "por",
    ".sas7bdat": "sas7bdat",
    ".jsonl": "JSON Lines",
    ".ndjson": "JSON Lines",
    ".json": "JSON Lines",
}
_OPTIONS = {"Excel": ("sheet", "header_row"), "text": ("encoding", "delimiter", "header_row")}


def is_file(data: object) -> TypeGuard[File]:
    # Looked up on the type, since a frame may have a column called "read".
    return (
        isinstance(data, str | os.PathLike)
        or callable(getattr(type(data), "read", None))
        or (type(data).__module__ == "tempfile")
    )


def read(
    path: File,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> pd.DataFrame:
    """Read a file of records into a pandas frame.

    Parameters
    ----------
    path
        CSV, TSV, Excel, Parquet, JSON Lines, SPSS, Stata or SAS, perhaps gzipped; an open
        file; or ``"-"`` for standard input.
    sheet
        A workbook's sheet, by its name or its number from 1.
    encoding, delimiter, decimal, header_row
        Override what would be detected. ``header_row`` counts from 1.

    Returns
    -------
    pandas.DataFrame
        A column becomes numbers only if all of it is numbers beyond doubt. Whatever was guessed
        is in ``attrs["read_notes"]``, and analyses of the frame repeat it.
    """
    options = Options(
        sheet=sheet, encoding=encoding, delimiter=delimiter, decimal=decimal, header_row=header_row
    )
    if not is_file(path):
        raise OptionError(f"read takes the path of a file, not a {type(path).__name__}.")
    with opened(path, options, ()) as source:
        pieces = list(track(source.pieces(range(len(source.names))), "Reading", source.done))
        frame = (
            pd.concat(pieces, ignore_index=True)
            if pieces
            else pd.DataFrame(columns=range(len(source.names)))
        )
    names, notes = list(source.names), source.notes
    if source.is_text:
        columns = {i: typed(frame[i], str(names[i]), decimal, source) for i in range(len(names))}
        frame = pd.DataFrame({i: x for i, x in columns.items() if names[i] or x.notna().any()})
    frame.columns = [names[int(i)] or f"column_{int(i) + 1}" for i in frame.columns]
    frame.attrs = {
        "read_notes": notes,
        "value_labels": source.value_labels,
        "usual_marks": sorted(source.usual_marks),
    }
    if isinstance(path, str | os.PathLike) and path != "-":
        frame.attrs["read_from"] = str(Path(path).expanduser().resolve())
    return frame


@contextmanager
def opened(data: File, options: Options, wanted: Sequence[str]) -> Iterator[Source]:
    """The file as a source. The `wanted` columns help to find its header, delimiter and sheet."""
    with ExitStack() as stack:
        title = "standard input" if isinstance(data, str) and data == "-" else "the file"

        def spooled(stream: Any) -> Path:
            """A copy on disk, since detection reads a file more than once."""
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "records"
            is_text = isinstance(stream.read(0), str)
            with (
                open(copy, "w", encoding="utf-8", newline="")
                if is_text
                else open(copy, "wb") as target
            ):
                shutil.copyfileobj(stream, target)
            return copy

        try:
            if title == "standard input":
                path = named = spooled(getattr(sys.stdin, "buffer", sys.stdin))
            elif isinstance(data, str | os.PathLike):
                title = os.fspath(data)
                path = named = _existing(title)
                if not path.is_file():  # a pipe
                    path = spooled(stack.enter_context(open(path, "rb")))
            else:
                path = named = spooled(data)
            if _head(path).startswith(b"\x1f\x8b"):
                path = spooled(stack.enter_context(gzip.open(path)))
            suffix = Path(named.name.lower().removesuffix(".gz")).suffix
            yield _source(path, suffix, title, options, wanted)
        except (OSError, EOFError, zlib.error) as error:
            reason = getattr(error, "strerror", None) or error
            raise DataError(
                f"{title} cannot be read: {reason}. Check the file, or save it again."
            ) from None


def _existing(name: str) -> Path:
    path = Path(name).expanduser()
    if path.is_dir():
        raise DataError(f"{name} is a folder. Give the path of one file in it.")
    if not path.exists():
        beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        raise DataError(
            f"There is no file {name}.{suggest(path.name, beside) or ' Check the path.'}"
        )
    return path


def _head(path: Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(64)


def _source(path: Path, suffix: str, title: str, options: Options, wanted: Sequence[str]) -> Source:
    head = _head(path)
    kind = next((kind for start, kind in _BY_CONTENT.items() if head.startswith(start)), None)
    is_json = head.removeprefix(b"\xef\xbb\xbf").replace(b" ", b"").lstrip().startswith(b'{"')
    kind = kind or _BY_NAME.get(suffix, "JSON Lines" if is_json else "text")
    allowed = _OPTIONS.get(kind, () if kind == "Parquet" else ("encoding",))
    if unused := [name for name in options.changed(*FILE_OPTIONS) if name not in allowed]:
        raise OptionError(
            f"{listing(unused)} does not apply to {title}, whose format is {kind}. Leave it out."
        )
    if kind == "text":
        return delimited.source(path, title, options, wanted)
    if kind == "Excel":
        return workbook.source(path, title, options, wanted)
    if kind == "Parquet":
        return structured.parquet(path, title)
    if kind == "JSON Lines":
        return structured.json_lines(path, title, options.encoding)
    return structured.statistical(path, title, kind, options.encoding)
