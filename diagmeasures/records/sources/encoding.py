"""Detect a text file's encoding."""

import codecs
from collections.abc import Sequence
from pathlib import Path

from diagmeasures.core.errors import DataError, OptionError
from diagmeasures.records.vocabulary import fold

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp932 gbk cp949 cp950 mac_roman cp850"
)
_LENIENT = "diagmeasures-stray-byte"


def _stray_byte(error: UnicodeError) -> tuple[str, int]:
    """Keep a byte that does not decode, so that two different values never become one."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(_LENIENT, _stray_byte)


def detect(
    path: Path, title: str, given: str | None, wanted: Sequence[str]
) -> tuple[str, str, list[str]]:
    """The encoding, the handler for bytes that do not fit it, and a note if it was a guess."""
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, TypeError):
            raise OptionError(
                f"{given!r} is not an encoding. Try 'utf-8', 'utf-16' or 'cp1252'."
            ) from None
        return "utf-8-sig" if codecs.lookup(given).name == "utf-8" else given, "strict", []
    with open(path, "rb") as file:
        head = file.read(1 << 16)
        if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
            return marked, "strict", []
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 16 and min(even, odd) <= max(even, odd) / 16:
            return "utf-16-le" if odd > even else "utf-16-be", "strict", []
        if even + odd > len(head) / 100:
            raise DataError(
                f"{title} is not text, nor any format that can be read. Save it as CSV, Excel or "
                "Parquet."
            )
        decoder, chunk = codecs.getincrementaldecoder("utf-8")("replace"), head
        broken = sound = 0
        while chunk:
            if not (text := decoder.decode(chunk)).isascii():
                broken += text.count("\ufffd")
                sound += len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd")
            chunk = file.read(1 << 22)
        broken += len(decoder.decode(b"", final=True))
    if not broken or head.startswith(codecs.BOM_UTF8) or sound > broken:
        return "utf-8-sig", _LENIENT, []
    names = [fold(name) for name in wanted if not name.isascii()]
    fitting = (
        page
        for page in ["utf-8"] * bool(names) + _CODE_PAGES.split()
        if all(name in fold(head.decode(page, "replace")) for name in names)
    )
    page = next(fitting, "cp1252")
    return page, _LENIENT, [f"The file is not plain UTF-8, and was read as {page} (see encoding)."]


def undecodable(title: str, encoding: str, error: UnicodeError) -> DataError:
    reason = getattr(error, "reason", error)
    return DataError(
        f"{title} is not valid {encoding} ({reason}). Give its real encoding (--encoding)."
    )
