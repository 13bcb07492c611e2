"""Detect a text file's encoding."""

import codecs
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, pairwise
from pathlib import Path
from typing import BinaryIO, TextIO

import attrs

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
# Code pages of other alphabets, in which whole words are bytes beyond ASCII.
_NOT_LATIN = "cp1251 koi8-r cp866 gb18030 cp932 euc-jp cp949 big5 cp1253 cp1255 cp1256 cp874"
_RARER = ("koi8-r", "cp866", "euc_jp", "cp1253", "cp1255", "cp1256", "cp874")
_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][@-~\x80-\xff]*")
_WORDS = 2_000  # distinct ones, which are plenty to judge by
_SIGN = (
    r"[\xa0-\xa3\xa5\xa7\xa9-\xab\xad\xae\xb0-\xb7\xb9-\xbf\xd7\xf7\u2013-\u2026\u2030\u20ac\u2122]"
)
_LETTER = r"[A-Za-z\xc0-\xd6\xd8-\xf6\xf8-\xff\u0152-\u017e]"
_WESTERN_WORD = re.compile(
    rf"{_SIGN}?(?=.*[A-Za-z])({_LETTER}|[\u2019\u2013_])+{_SIGN}?"  # it has a plain letter
    rf"|[A-Za-z]*{_SIGN}[A-Za-z]*"
    r"|(?i:[\xe0\xe1\xe4\xe5\xe8\xe9\xed\xf3\xf6\xf8])"  # the accented words of one letter
)
_LENIENT = "diagmeasures-stray-byte"


def _stray_byte(error: UnicodeError) -> tuple[str, int]:
    """Keep a byte that does not decode, so that two different values never become one."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(_LENIENT, _stray_byte)


@attrs.frozen
class TextFile:
    path: Path
    title: str
    codec: str
    errors: str = "strict"  # the handler for bytes that do not fit the codec

    @property
    def size(self) -> int:
        return max(self.path.stat().st_size, 1)

    @property
    def is_lenient_utf8(self) -> bool:
        return self.codec == "utf-8-sig" and self.errors == _LENIENT

    @contextmanager
    def open(self) -> Iterator[TextIO]:
        try:
            with open(self.path, encoding=self.codec, errors=self.errors, newline="") as stream:
                yield stream
        except UnicodeError as error:
            raise DataError(
                f"{self.title} is not valid {self.codec} ({getattr(error, 'reason', error)}). Give "
                "its real encoding (--encoding)."
            ) from None


def detect(
    path: Path, title: str, given: str | None, wanted: Sequence[str]
) -> tuple[TextFile, list[str]]:
    """The file with its encoding, and a note if that was a guess."""
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, TypeError, ValueError):
            raise OptionError(
                f"{given!r} is not an encoding. Try 'utf-8', 'utf-16' or 'cp1252'."
            ) from None
        codec = "utf-8-sig" if codecs.lookup(given).name == "utf-8" else given
        return TextFile(path, title, codec), []
    with open(path, "rb") as file:
        head = file.read(1 << 16)
        if wide := _wide_codec(head, title):
            return TextFile(path, title, wide), []
        if head.startswith(codecs.BOM_UTF8) or _is_mostly_utf8(file):
            return TextFile(path, title, "utf-8-sig", _LENIENT), []
        page = _code_page(file, head, wanted)
    note = f"The file is not plain UTF-8, and was read as {page} (see encoding)."
    return TextFile(path, title, page, _LENIENT), [note]


def _wide_codec(head: bytes, title: str) -> str | None:
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 16 and min(even, odd) <= max(even, odd) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    if even + odd > len(head) / 100:
        raise DataError(
            f"{title} is not text, nor any format that can be read. Save it as CSV, Excel or "
            "Parquet."
        )
    return None


def _beyond_ascii(file: BinaryIO) -> Iterator[bytes]:
    """The blocks of whole lines that are not plain ASCII."""
    file.seek(0)
    while block := file.read(1 << 18):
        if not block.isascii():
            yield block + file.readline(1 << 18)


def _is_mostly_utf8(file: BinaryIO) -> bool:
    broken = sound = 0
    for block in _beyond_ascii(file):
        text = block.decode("utf-8", "replace")
        faults = text.count("\ufffd") - block.count("\ufffd".encode())
        broken += faults
        sound += len(text) - len(text.encode("ascii", "ignore")) - faults
    return not broken or sound > broken


def _code_page(file: BinaryIO, head: bytes, wanted: Sequence[str]) -> str:
    """The formula's own names are the best evidence. Failing those, the file's words are."""
    if names := [fold(name) for name in wanted if not name.isascii()]:
        for page in ("utf-8", *_CODE_PAGES.split(), *_NOT_LATIN.split()):
            if all(name in fold(head.decode(page, "replace")) for name in names):
                return page
    words: dict[bytes, None] = {}
    for block in islice(_beyond_ascii(file), 16):
        words.update(dict.fromkeys(_WORD.findall(block)))
    sample = list(words)[:_WORDS]
    # On a few short words a detector often takes Western text for something else.
    if 2 * sum(map(_is_western, sample)) > len(sample):
        return "cp1252"
    if all(len(word) == 1 and word >= b"\xc0" for word in sample):  # initials, as for the sexes
        return "cp1251"
    return _likeliest(b" ".join(sample))


def _likeliest(words: bytes) -> str:
    """The detector's choice. On a few words its scores are close, so two more things count."""
    import chardet

    pages = [*_NOT_LATIN.split(), "cp1252", "cp1250"]
    found = chardet.detect_all(
        words, ignore_threshold=True, include_encodings=pages, prefer_superset=True
    )
    scores = {}
    for guess in found:
        page = codecs.lookup(guess["encoding"] or "cp1252").name
        text = words.decode(page, "replace")
        oddities = sum(a.islower() and b.isupper() for a, b in pairwise(text))
        oddities += sum(unicodedata.category(x) in ("So", "Co", "Cc") for x in text)
        is_odd = oddities > len(text) / 20
        scores[page] = guess["confidence"] * (0.1 if is_odd else 1) * (0.4 if page in _RARER else 1)
    return max(scores, key=scores.__getitem__, default="cp1252")


def _is_western(word: bytes) -> bool:
    """Whether it reads as Windows-1252, whose words mix accented letters with plain ones."""
    word = max(word.split(b"|"), key=lambda part: not part.isascii())  # it may be the delimiter
    plain = len(re.findall(rb"[A-Za-z]", word))
    if len(word) - plain > plain + 1:
        return False
    text = word.decode("cp1252", "replace")
    return bool(re.search("[A-Za-z]{3}", text) or _WESTERN_WORD.fullmatch(text))
