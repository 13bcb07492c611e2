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

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, OptionError, listing, quoted, suggest
from diagmeasures.records.io import columnar
from diagmeasures.records.io.source import Source
from diagmeasures.records.io.text import delimited
from diagmeasures.records.options import FILE_OPTIONS, NamedLabel, Options

File: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

# A file's first bytes are believed before its name: exports are often misnamed.
_FORMAT_BY_SIGNATURE = {
    b"PK\x03\x04": "Excel",
    b"\xd0\xcf\x11\xe0": "Excel",
    b"PAR1\x15": "Parquet",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"<stata_dta>": "dta",
    b"HEADER RECORD*******LIB": "xport",
}
_FORMAT_BY_EXTENSION = {
    ".parquet": "Parquet",
    ".dta": "dta",
    ".sav": "sav",
    ".por": "por",
    ".sas7bdat": "sas7bdat",
    ".jsonl": "JSON",
    ".ndjson": "JSON",
    ".json": "JSON",
}
_FORMAT_BY_OPENING_TEXT = {
    "JSON": re.compile(rb'\s*(\[\s*)?\{\s*"'),
    "HTML": re.compile(
        rb"\s*(<\?xml[^>]*>\s*)?<(!doctype html|!--|html|head|body|table|meta|style|div)(\s|>)",
        re.IGNORECASE,
    ),
    "XML": re.compile(rb"\s*<\?xml"),
    "a web archive": re.compile(rb"\s*MIME-Version:"),
}
_GZIP_SIGNATURE = b"\x1f\x8b"
# Any other format takes only an encoding.
_OPTIONS_BY_FORMAT = {
    "Excel": ("sheet", "header_row"),
    "HTML": ("sheet", "header_row", "encoding"),
    "Parquet": (),
    "text": ("encoding", "delimiter", "header_row"),
}


def is_file(data: object) -> TypeGuard[File]:
    """Return whether the data is a path or an open file, and not a frame."""
    # Looked up on the type, since a frame may have a column called "read".
    return (
        isinstance(data, str | os.PathLike)
        or callable(getattr(type(data), "read", None))
        or (type(data).__module__ == "tempfile")
    )


def path_of(data: File) -> Path | None:
    """Return where the file is on disk, even if it is open, so that it is never written over."""
    if isinstance(data, str | os.PathLike) and data != "-":
        return Path(os.fsdecode(data)).expanduser().resolve()
    stream = sys.stdin if isinstance(data, str) else data
    places = []
    with suppress(OSError, ValueError, AttributeError):  # it is only in memory
        places.append(f"/dev/fd/{stream.fileno()}")
    if isinstance(name := getattr(stream, "name", None), str | bytes | os.PathLike):
        places.append(os.fsdecode(name))
    for place in places:
        if _is_regular_file(place):
            return Path(os.path.realpath(place))
    return None


def _is_regular_file(place: str) -> bool:
    # On some systems /dev/fd has no links to follow.
    return os.path.isfile(place) and not os.path.realpath(place).startswith("/dev/fd/")


@contextmanager
def opened(
    data: File,
    options: Options,
    wanted: Sequence[str] = (),
    named: Sequence[NamedLabel] = (),
    perhaps: Sequence[str] = (),
) -> Iterator[Source]:
    """Open the file as a source. The `wanted` columns help to find its header, delimiter and sheet.

    The columns in `perhaps` are wanted too, if the file has them. `named` holds the labels to which
    the user gave a meaning, which override a statistical file's missing codes.
    """
    title = "the file"
    with ExitStack() as stack:
        try:
            if isinstance(data, str) and data == "-":
                title = "standard input"
                name = ""
                path = _spooled(getattr(sys.stdin, "buffer", sys.stdin), stack, options)
            elif isinstance(data, str | os.PathLike):
                title = name = os.fsdecode(data)
                path = _existing(name)
                if not path.is_file():  # a pipe
                    path = _spooled(stack.enter_context(open(path, "rb")), stack, options)
            else:
                name = str(getattr(data, "name", ""))
                path = _spooled(data, stack, options)
            if _head(path).startswith(_GZIP_SIGNATURE):
                path = _spooled(stack.enter_context(gzip.open(path)), stack, options)
            yield _source(path, _format(path, name), title, options, wanted, named, perhaps)
        except (OSError, EOFError, zlib.error) as error:
            reason = getattr(error, "strerror", None) or error
            shown_title = title if len(title) < 500 else quoted(title)
            raise DataError(
                f"{shown_title} cannot be read: {reason}.", "Check the file, or save it again."
            ) from None


def _spooled(
    stream: IO[str] | IO[bytes] | gzip.GzipFile, stack: ExitStack, options: Options
) -> Path:
    """Return the path of a copy on disk, since detection reads a file more than once."""
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "records"
    try:
        with open(copy, "wb") as target:
            while block := stream.read(1 << 20):
                if isinstance(block, str):  # it is read back with the same encoding
                    block = block.encode(options.encoding or "utf-8", "surrogateescape")
                target.write(block)
    except (ValueError, LookupError) as error:  # it is closed, or its encoding is wrong
        raise DataError(
            f"The open file cannot be read ({error}).", "Give its path, or open it with 'rb'."
        ) from None
    return copy


def _existing(name: str) -> Path:
    """Return the path that the name stands for, or raise an error that says why there is none."""
    if "\0" in name or ("\n" in name and not os.path.exists(name)):
        raise DataError(
            f"{quoted(name)} is not the path of a file.",
            "To give the records themselves as text, wrap them in io.StringIO.",
        )
    if not name:
        raise DataError("The path is empty.", "Give the path of a file.")
    path = Path(os.path.expanduser(name))
    if path.is_symlink() and not path.exists():
        raise DataError(f"{name} is a link that leads to no file.", "Give the file's own path.")
    if path.is_dir():
        raise DataError(f"{name} is a folder.", "Give the path of one file in it.")
    if not path.exists():
        siblings = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        remedy = suggest(path.name, siblings).strip() or "Check the path."
        raise DataError(f"There is no file {name}.", remedy)
    return path


def _head(path: Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(1024)


def _format(path: Path, name: str) -> str:
    """Return the file's format: by its signature, else its extension, else its opening text."""
    head = _head(path)
    for signature, kind in _FORMAT_BY_SIGNATURE.items():
        if head.startswith(signature):
            return kind
    extension = os.path.splitext(name.lower().removesuffix(".gz"))[1]
    if extension in _FORMAT_BY_EXTENSION:
        return _FORMAT_BY_EXTENSION[extension]
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")  # whatever its encoding
    for kind, opening in _FORMAT_BY_OPENING_TEXT.items():
        if opening.match(text):
            return kind
    return "text"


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
            f"{title} is {kind}, whatever its name says.",
            "Open it in a spreadsheet, and save it as xlsx or CSV.",
        )
    allowed = _OPTIONS_BY_FORMAT.get(kind, ("encoding",))
    if unused := [name for name in options.changed(*FILE_OPTIONS) if name not in allowed]:
        raise OptionError(
            f"{listing(map(messages.option, unused))} does not apply to {title}, whose format is "
            f"{kind}.",
            "Leave it out.",
            option=unused[0],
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
