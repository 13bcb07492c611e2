"""SPSS, Stata and SAS files, which keep value labels and missing codes beside their values."""

import mmap
import re
import struct
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path

import attrs
import pandas as pd

from diagmeasures.core.errors import DataError, listing, missing_extra, quoted, warn
from diagmeasures.records.io.codebook import Codebook, Codes
from diagmeasures.records.io.plan import find_columns
from diagmeasures.records.io.source import Piece, Source
from diagmeasures.records.options import NamedLabel
from diagmeasures.records.vocabulary import Key, fold, key_of

# SAS's own formats for numbers, text, dates and times, which need no catalogue.
_BUILT_IN = re.compile(
    r"\$?(|F|E|D|Z|BESTD?X?|CHAR|UPCASE|HEX|COMMAX?|DOLLARX?|EUROX?|NUMX|PERCENTN?|PVALUE|NEGPAREN"
    r"|DATE(TIME|AMPM)?|TIME(AMPM)?|TOD|HHMM|MMSS|HOUR|YEAR|MONTH|DAY|MONYY|YYMON|WEEKDAT[EX]"
    r"|WORDDAT[EX]|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQ)[BCDNPS]?|(E|B|IS)8601\w+|NL\w+)"
)


class _Library:
    """pyreadstat, with its failures as ours."""

    def __init__(self, encoding: str | None) -> None:
        try:
            self.module = import_module("pyreadstat")
        except ImportError:
            purpose = "Reading SPSS, Stata and SAS files"
            raise missing_extra(purpose, "pyreadstat", "stat-files") from None
        self.settings = {"encoding": encoding} if encoding else {}
        general = self.module.ReadstatError
        own = getattr(self.module, "PyreadstatError", general)  # early releases hide it
        self.failures = (general, own, ValueError, TypeError, OverflowError)


def source(
    path: Path,
    title: str,
    kind: str,
    encoding: str | None,
    wanted: Sequence[str],
    named: Sequence[NamedLabel],
    perhaps: Sequence[str],
) -> Source:
    """Declared missing codes become nulls, unless one of the `named` labels gives them a class."""
    library = _Library(encoding)
    reader = getattr(library.module, f"read_{kind}")
    settings: dict[str, object] = dict(library.settings)
    if kind == "sav":
        settings["user_missing"] = True
    try:
        names = reader(str(path), metadataonly=True, **settings)[1].column_names
        wanted = [*wanted, *(x for x in perhaps if fold(x) in map(fold, names))]
        used = {x: names[i] for x, i in find_columns(wanted, names, title)[0].items()}
        settings["usecols"] = list(dict.fromkeys(used.values())) or None
        try:
            frame, meta = reader(str(path), **settings)
        except (OverflowError, ValueError):  # an impossible date must not block the other columns
            frame, meta = reader(str(path), disable_datetime_conversion=True, **settings)
    except DataError:
        raise
    except library.failures as error:
        raise DataError(
            f"{title} cannot be read as a {kind} file: {error}. Check the file, or export it again."
        ) from None
    labels, notes = meta.variable_value_labels, list[str]()
    if kind == "sas7bdat":
        formats = {name: x for name, x in meta.variable_to_label.items() if name in frame}
        labels, notes = _catalogued(library, path, formats, must_read=bool(wanted))
    book = Codebook(weighted_by=_weight_column(path, names) if kind == "sav" else None)
    for name in frame:
        # Widened, a single-precision 1.3 would be 1.29999.
        if meta.readstat_variable_types[name] == "float" and frame[name].dtype.kind == "f":
            frame[name] = frame[name].astype("float32")
        missing = [(key_of(x["lo"]), key_of(x["hi"])) for x in meta.missing_ranges.get(name, ())]
        if kind != "sav":  # Stata's .a and SAS's .A arrive as nulls, but may have labels
            letters = [x for x in labels.get(name, ()) if isinstance(x, str)]
            missing = [(key_of(x),) * 2 for x in letters if frame[name].dtype.kind in "iuf"]
        if missing or name in labels:
            book.columns[name] = codes = Codes(dict(labels.get(name, {})), missing=missing)
            classed = {x.key for x in named if _overrides(x, used.get(x.column or "") == name)}
            frame[name] = _without_missing(frame[name], codes, classed)

    def pieces(positions: Sequence[int]) -> Iterator[Piece]:
        yield Piece(range(1, len(frame) + 1), {i: frame[names[i]] for i in positions})

    return Source(title=title, names=names, pieces=pieces, notes=notes, codebook=book)


def _overrides(label: NamedLabel, names_column: bool) -> bool:
    """A number without a column may be meant for another one, and so overrides nothing."""
    is_word = label.column is None and isinstance(label.key, str)
    return label.option != "missing" and (names_column or is_word)


def _without_missing(column: pd.Series, codes: Codes, classed: set[Key]) -> pd.Series:
    if not codes.missing:
        return column
    classed = classed | {key_of(x) for x, label in codes.labels.items() if key_of(label) in classed}
    unlabelled = attrs.evolve(codes, labels={})
    absent = [
        value
        for value in column.dropna().unique()
        if unlabelled.declares_missing(key := key_of(value)) and key not in classed
    ]
    return column.mask(column.isin(absent))


def _format_name(text: str) -> str:
    """A column names its format with a width, as in YESNO8., and in any case."""
    return text.rstrip("0123456789.").upper()


def _catalogued(
    library: _Library, path: Path, formats: dict[str, str], must_read: bool
) -> tuple[dict[str, dict[object, str]], list[str]]:
    """Each column's value labels, which SAS keeps in a catalogue beside the data, and a note."""
    needed = {
        column: name
        for column, text in formats.items()
        if not _BUILT_IN.fullmatch(name := _format_name(text))
    }
    beside = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    if not needed or (catalogue := next(filter(Path.is_file, beside), None)) is None:
        return {}, []
    try:
        found = library.module.read_sas7bcat(str(catalogue), **library.settings)[1].value_labels
    except library.failures as error:
        problem = (
            f"{catalogue.name} cannot be read as a SAS catalogue ({error}), so the value labels "
            f"of {listing(map(quoted, needed))} are unknown."
        )
        if must_read:
            raise DataError(
                f"{problem} Export it again; or move it away, and say which code is positive."
            ) from None
        warn(problem)
        return {}, [problem]
    by_name = {_format_name(name): x for name, x in found.items()}
    labels = {column: by_name[name] for column, name in needed.items() if name in by_name}
    return labels, [f"Value labels were read from {catalogue.name}."] * bool(labels)


def _weight_column(path: Path, names: Sequence[str]) -> str | None:
    """The column of SPSS's WEIGHT BY, which pyreadstat does not report."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        endian = "<" if data[64] in (2, 3) else ">"
        # The header gives the place of its record in the dictionary, from 1, or else 0.
        (place,), at, short = struct.unpack_from(f"{endian}i", data, 76), 176, b""
        for _ in range(place):
            record, _, has_label, missing, short = struct.unpack_from(f"{endian}4i8x8s", data, at)
            if record != 2:
                return None
            at += 32
            if has_label:  # its length, and then its text padded to four bytes
                at += 4 + (struct.unpack_from(f"{endian}i", data, at)[0] + 3) // 4 * 4
            at += 8 * abs(missing)
        if not (short := short.strip()):
            return None
        # A later record pairs each name of eight bytes with the long one that users see.
        pair = re.compile(rb"(?<![A-Z0-9_.])" + re.escape(short) + rb"=([^\t\0-\x08]{1,64})")
        spellings = [*pair.findall(data[at - 1 : at + (1 << 22)]), short]
    known = {name.upper(): name for name in names}
    decoded = (x.decode(page, "replace").upper() for x in spellings for page in ("utf-8", "cp1252"))
    return next((known[x] for x in decoded if x in known), None)
