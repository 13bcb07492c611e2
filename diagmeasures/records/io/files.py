"""Open a file of records, whatever its format."""

import gzip
import os
import re
import sys
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, TypeAlias, TypeGuard

from diagmeasures.core.errors import DataError, OptionError, listing, quoted, suggest
from diagmeasures.records.io import columnar
from diagmeasures.records.io.source import Source
from diagmeasures.records.io.text import delimited
from diagmeasures.records.options import FILE_OPTIONS, NamedLabel, Options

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
    ".jsonl": "JSON",
    ".ndjson": "JSON",
    ".json": "JSON",
}
_BY_OPENING = {
    "JSON": re.compile(rb'\s*(\[\s*)?\{\s*"'),
    "HTML": re.compile(
        rb"\s*(<\?xml[^>]*>\s*)?<(!doctype html|!--|html|head|body|table|meta|style|div)(\s|>)",
        re.IGNORECASE,
    ),
    "XML": re.compile(rb"\s*<\?xml"),
    "a web archive": re.compile(rb"\s*MIME-Version:"),
}
_OPTIONS = {
    "Excel": ("sheet", "header_row"),
    "HTML": ("sheet", "header_row", "encoding"),
    "Parquet": (),
    "text": ("encoding", "delimiter", "header_row"),
}


def is_file(data: object) -> TypeGuard[File]:
    # Looked up on the type, since a frame may have a column called "read".
    return (
        isinstance(data, str | os.PathLike)
        or callable(getattr(type(data), "read", None))
        or (type(data).__module__ == "tempfile")
    )


def path_of(data: File) -> Path | None:
    """Where the file is on disk, even if it was given open, so that it is never written over."""
    if isinstance(data, str | os.PathLike) and data != "-":
        return Path(os.fsdecode(data)).expanduser().resolve()
    stream = sys.stdin if isinstance(data, str) else data
    places = []
    with suppress(OSError, ValueError, AttributeError):  # it is only in memory
        places.append(f"/dev/fd/{stream.fileno()}")
    if isinstance(name := getattr(stream, "name", None), str | bytes | os.PathLike):
        places.append(os.fsdecode(name))
    return next((Path(os.path.realpath(x)) for x in places if _is_regular_file(x)), None)


def _is_regular_file(place: str) -> bool:
    """On some systems /dev/fd has no links to follow."""
    return os.path.isfile(place) and not os.path.realpath(place).startswith("/dev/fd/")


@contextmanager
def opened(
    data: File,
    options: Options,
    wanted: Sequence[str] = (),
    named: Sequence[NamedLabel] = (),
    perhaps: Sequence[str] = (),
) -> Iterator[Source]:
    """The file as a source. The `wanted` columns help to find its header, delimiter and sheet.

    Those in `perhaps` are wanted too, if it has them.
    """
    title = "the file"
    with ExitStack() as stack:
        try:
            if isinstance(data, str) and data == "-":
                title, name = "standard input", ""
                path = _spooled(getattr(sys.stdin, "buffer", sys.stdin), stack, options)
            elif isinstance(data, str | os.PathLike):
                title = name = os.fsdecode(data)
                if not (path := _existing(name)).is_file():  # a pipe
                    path = _spooled(stack.enter_context(open(path, "rb")), stack, options)
            else:
                name, path = str(getattr(data, "name", "")), _spooled(data, stack, options)
            if _head(path).startswith(b"\x1f\x8b"):
                path = _spooled(stack.enter_context(gzip.open(path)), stack, options)
            yield _source(path, _format(path, name), title, options, wanted, named, perhaps)
        except (OSError, EOFError, zlib.error) as error:
            reason = getattr(error, "strerror", None) or error
            raise DataError(
                f"{title if len(title) < 500 else quoted(title)} cannot be read: {reason}. Check "
                "the file, or save it again."
            ) from None


def _spooled(
    stream: IO[str] | IO[bytes] | gzip.GzipFile, stack: ExitStack, options: Options
) -> Path:
    """A copy on disk, since detection reads a file more than once."""
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "records"
    try:
        with open(copy, "wb") as target:
            while block := stream.read(1 << 20):
                if isinstance(block, str):  # it is read back with the same encoding
                    block = block.encode(options.encoding or "utf-8", "surrogateescape")
                target.write(block)
    except (ValueError, LookupError) as error:  # it is closed, or its encoding is wrong
        raise DataError(
            f"The open file cannot be read ({error}). Give its path, or open it with 'rb'."
        ) from None
    return copy


def _existing(name: str) -> Path:
    if "\0" in name or ("\n" in name and not os.path.exists(name)):
        raise DataError(
            f"{quoted(name)} is not the path of a file. To give the records themselves as text, "
            "wrap them in io.StringIO."
        )
    path = Path(os.path.expanduser(name))
    if not name:
        raise DataError("The path is empty. Give the path of a file.")
    if path.is_symlink() and not path.exists():
        raise DataError(f"{name} is a link that leads to no file. Give the file's own path.")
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
        return file.read(1024)


def _format(path: Path, name: str) -> str:
    head = _head(path)
    if kind := next((x for start, x in _BY_CONTENT.items() if head.startswith(start)), None):
        return kind
    if kind := _BY_NAME.get(os.path.splitext(name.lower().removesuffix(".gz"))[1]):
        return kind
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")  # whatever its encoding
    return next((kind for kind, opening in _BY_OPENING.items() if opening.match(text)), "text")


def _source(
    path: Path,
    kind: str,
    title: str,
    options: Options,
    wanted: Sequence[str],
    named: Sequence[NamedLabel],
    perhaps: Sequence[str],
) -> Source:
    if kind in ("XML", "a web archive"):
        raise DataError(
            f"{title} is {kind}, whatever its name says. Open it in a spreadsheet, and save it as "
            "xlsx or CSV."
        )
    allowed = _OPTIONS.get(kind, ("encoding",))
    if unused := [name for name in options.changed(*FILE_OPTIONS) if name not in allowed]:
        raise OptionError(
            f"{listing(unused)} does not apply to {title}, whose format is {kind}. Leave it out."
        )
    if kind == "text":
        return delimited.source(path, title, options, wanted)
    if kind in ("Excel", "HTML"):
        from diagmeasures.records.io.sheets import workbook

        return workbook.source(path, title, kind, options, wanted)
    if kind == "Parquet":
        return columnar.parquet(path, title)
    if kind == "JSON":
        from diagmeasures.records.io.text import json_records

        return json_records.source(path, title, options.encoding, wanted)
    from diagmeasures.records.io import statistical

    return statistical.source(path, title, kind, options.encoding, wanted, named, perhaps)
