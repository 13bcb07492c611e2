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

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, OptionError
from diagmeasures.core.messages import Note
from diagmeasures.records.vocabulary import fold

_BYTE_ORDER_MARKS = (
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
_NON_ASCII_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][@-~\x80-\xff]*")
_MAX_WORDS = 2_000  # distinct ones, which are plenty to judge by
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
    """A file of text whose encoding has been settled."""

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
                f"{self.title} is not valid {self.codec} ({getattr(error, 'reason', error)}).",
                f"Give its real encoding (see {messages.option('encoding')}).",
                option="encoding",
            ) from None


def detect(
    path: Path, title: str, chosen_encoding: str | None, wanted: Sequence[str]
) -> tuple[TextFile, list[str]]:
    """Return the file with its encoding, and a note if that was a guess."""
    if chosen_encoding is not None:
        return TextFile(path, title, _checked_codec(chosen_encoding)), []
    with open(path, "rb") as file:
        head = file.read(1 << 16)
        if codec := _utf16_or_utf32(head, title):
            return TextFile(path, title, codec), []
        if head.startswith(codecs.BOM_UTF8) or _is_mostly_utf8(file):
            return TextFile(path, title, "utf-8-sig", _LENIENT), []
        page = _code_page(file, head, wanted)
    note = Note(
        f"The file is not plain UTF-8, and was read as {page} (see {messages.option('encoding')}).",
        option="encoding",
    )
    return TextFile(path, title, page, _LENIENT), [note]


def _checked_codec(name: str) -> str:
    """Return the codec for the user's encoding. UTF-8 may begin with a byte order mark."""
    try:
        "a".encode(name)
    except (LookupError, TypeError, ValueError):
        raise OptionError(
            f"{name!r} is not an encoding.", "Try 'utf-8', 'utf-16' or 'cp1252'.", option="encoding"
        ) from None
    return "utf-8-sig" if codecs.lookup(name).name == "utf-8" else name


def _utf16_or_utf32(head: bytes, title: str) -> str | None:
    """Return the codec that a byte order mark or the zero bytes show, and refuse a binary file."""
    for mark, codec in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return codec
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    fewer, more = sorted([even_zeros, odd_zeros])
    if more > len(head) / 16 and fewer <= more / 16:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    if even_zeros + odd_zeros > len(head) / 100:
        raise DataError(
            f"{title} is not text, nor any format that can be read.",
            "Save it as CSV, Excel or Parquet.",
        )
    return None


def _non_ascii_blocks(file: BinaryIO) -> Iterator[bytes]:
    """Yield the blocks of whole lines that are not plain ASCII."""
    file.seek(0)
    while block := file.read(1 << 18):
        if not block.isascii():
            yield block + file.readline(1 << 18)


def _is_mostly_utf8(file: BinaryIO) -> bool:
    """Return whether most of the characters beyond ASCII, if there are any, are valid UTF-8."""
    invalid = valid = 0
    for block in _non_ascii_blocks(file):
        text = block.decode("utf-8", "replace")
        replaced = text.count("\ufffd") - block.count("\ufffd".encode())
        invalid += replaced
        valid += len(text) - len(text.encode("ascii", "ignore")) - replaced
    return not invalid or valid > invalid


def _code_page(file: BinaryIO, head: bytes, wanted: Sequence[str]) -> str:
    """Return a guess at the code page: by the wanted names if they tell, or else by the words."""
    if names := [fold(name) for name in wanted if not name.isascii()]:
        for page in ("utf-8", *_CODE_PAGES.split(), *_NOT_LATIN.split()):
            if all(name in fold(head.decode(page, "replace")) for name in names):
                return page
    words: dict[bytes, None] = {}
    for block in islice(_non_ascii_blocks(file), 16):
        words.update(dict.fromkeys(_NON_ASCII_WORD.findall(block)))
    sample = list(words)[:_MAX_WORDS]
    # On a few short words a detector often takes Western text for something else.
    if 2 * sum(map(_is_western, sample)) > len(sample):
        return "cp1252"
    if all(len(word) == 1 and word >= b"\xc0" for word in sample):  # initials, as for the sexes
        return "cp1251"
    return _detected_page(b" ".join(sample))


def _detected_page(words: bytes) -> str:
    """Return chardet's choice of code page.

    On a few words its scores are close, so a page loses if it is rare or gives implausible text.
    """
    import chardet

    pages = [*_NOT_LATIN.split(), "cp1252", "cp1250"]
    guesses = chardet.detect_all(
        words, ignore_threshold=True, include_encodings=pages, prefer_superset=True
    )
    scores = {}
    for guess in guesses:
        page = codecs.lookup(guess["encoding"] or "cp1252").name
        score = guess["confidence"]
        if _is_implausible(words.decode(page, "replace")):
            score *= 0.1
        if page in _RARER:
            score *= 0.4
        scores[page] = score
    return max(scores, key=scores.__getitem__, default="cp1252")


def _is_implausible(text: str) -> bool:
    """Return whether the text has many capitals inside words, symbols or control characters."""
    inner_capitals = sum(a.islower() and b.isupper() for a, b in pairwise(text))
    symbols = sum(unicodedata.category(c) in ("So", "Co", "Cc") for c in text)
    return inner_capitals + symbols > len(text) / 20


def _is_western(word: bytes) -> bool:
    """Return whether a word reads as Windows-1252, which mixes accented and plain letters."""
    word = max(word.split(b"|"), key=lambda part: not part.isascii())  # it may be the delimiter
    plain_letters = len(re.findall(rb"[A-Za-z]", word))
    if len(word) - plain_letters > plain_letters + 1:
        return False
    text = word.decode("cp1252", "replace")
    return bool(re.search("[A-Za-z]{3}", text) or _WESTERN_WORD.fullmatch(text))
