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
_BUILT_IN_FORMAT = re.compile(
    r"\$?(|F|E|D|Z|BESTD?X?|CHAR|UPCASE|HEX|COMMAX?|DOLLARX?|EUROX?|NUMX|PERCENTN?|PVALUE|NEGPAREN"
    r"|DATE(TIME|AMPM)?|TIME(AMPM)?|TOD|HHMM|MMSS|HOUR|YEAR|MONTH|DAY|MONYY|YYMON|WEEKDAT[EX]"
    r"|WORDDAT[EX]|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQ)[BCDNPS]?|(E|B|IS)8601\w+|NL\w+)"
)
# Offsets in a sav file, in bytes.
_SAV_LAYOUT_CODE = 64
_SAV_WEIGHT_INDEX = 76
_SAV_DICTIONARY = 176


class _Pyreadstat:
    """The optional library, the arguments that each call takes, and the errors that it raises."""

    def __init__(self, encoding: str | None) -> None:
        try:
            self.module = import_module("pyreadstat")
        except ImportError:
            purpose = "Reading SPSS, Stata and SAS files"
            raise missing_extra(purpose, "pyreadstat", "stat-files") from None
        self.arguments = {"encoding": encoding} if encoding else {}
        readstat_error = self.module.ReadstatError
        # Early releases hide this one.
        pyreadstat_error = getattr(self.module, "PyreadstatError", readstat_error)
        self.failures = (readstat_error, pyreadstat_error, ValueError, TypeError, OverflowError)


def source(
    path: Path,
    title: str,
    kind: str,
    encoding: str | None,
    wanted: Sequence[str],
    named: Sequence[NamedLabel],
    perhaps: Sequence[str],
) -> Source:
    """Return the file as a source. `kind` is pyreadstat's name for the format, such as "sav".

    Declared missing codes become nulls, unless one of the `named` labels gives them a class.
    """
    library = _Pyreadstat(encoding)
    reader = getattr(library.module, f"read_{kind}")
    arguments: dict[str, object] = dict(library.arguments)
    if kind == "sav":
        arguments["user_missing"] = True
    try:
        _, metadata = reader(str(path), metadataonly=True, **arguments)
        names = metadata.column_names
        wanted = [*wanted, *(name for name in perhaps if fold(name) in map(fold, names))]
        position_of = find_columns(wanted, names, title)[0]
        name_in_file = {name: names[position] for name, position in position_of.items()}
        arguments["usecols"] = list(dict.fromkeys(name_in_file.values())) or None
        try:
            frame, metadata = reader(str(path), **arguments)
        except (OverflowError, ValueError):  # an impossible date must not block the other columns
            frame, metadata = reader(str(path), disable_datetime_conversion=True, **arguments)
    except DataError:
        raise
    except library.failures as error:
        raise DataError(
            f"{title} cannot be read as a {kind} file: {error}.",
            "Check the file, or export it again.",
        ) from None

    labels = metadata.variable_value_labels
    notes: list[str] = []
    if kind == "sas7bdat":
        formats = {name: x for name, x in metadata.variable_to_label.items() if name in frame}
        labels, notes = _catalogue_labels(library, path, formats, must_read=bool(wanted))
    codebook = Codebook(weighted_by=_weight_column(path, names) if kind == "sav" else None)
    for name in frame:
        # Widened, a single-precision 1.3 would be 1.29999.
        if metadata.readstat_variable_types[name] == "float" and frame[name].dtype.kind == "f":
            frame[name] = frame[name].astype("float32")
        if kind == "sav":
            ranges = metadata.missing_ranges.get(name, ())
            missing = [(key_of(ends["lo"]), key_of(ends["hi"])) for ends in ranges]
        else:
            missing = _lettered_missing(frame[name], labels.get(name, {}))
        if missing or name in labels:
            codes = Codes(dict(labels.get(name, {})), missing=missing)
            codebook.columns[name] = codes
            classified = {label.key for label in named if _overrides(label, name, name_in_file)}
            frame[name] = _without_missing(frame[name], codes, classified)

    def pieces(positions: Sequence[int]) -> Iterator[Piece]:
        yield Piece(range(1, len(frame) + 1), {i: frame[names[i]] for i in positions})

    return Source(title=title, names=names, pieces=pieces, notes=notes, codebook=codebook)


def _lettered_missing(column: pd.Series, labels: dict[object, str]) -> list[tuple[Key, Key]]:
    """Return Stata's .a and SAS's .A as ranges. They arrive as nulls, but may have labels."""
    if column.dtype.kind not in "iuf":
        return []
    return [(key_of(code), key_of(code)) for code in labels if isinstance(code, str)]


def _overrides(label: NamedLabel, column: str, name_in_file: dict[str, str]) -> bool:
    """Return whether the user's label overrides a missing code of this column.

    A number without a column may be meant for another one, and so overrides nothing.
    """
    names_column = name_in_file.get(label.column or "") == column
    is_word = label.column is None and isinstance(label.key, str)
    return label.option != "missing" and (names_column or is_word)


def _without_missing(column: pd.Series, codes: Codes, classified: set[Key]) -> pd.Series:
    """Return the column with nulls for its missing codes, but for those that have a class."""
    if not codes.missing:
        return column
    by_label = {key_of(code) for code, text in codes.labels.items() if key_of(text) in classified}
    kept = classified | by_label
    unlabelled = attrs.evolve(codes, labels={})
    missing_values = []
    for value in column.dropna().unique():
        key = key_of(value)
        if unlabelled.declares_missing(key) and key not in kept:
            missing_values.append(value)
    return column.mask(column.isin(missing_values))


def _format_name(text: str) -> str:
    """Return a SAS format's name, which a column gives with a width (YESNO8.) and in any case."""
    return text.rstrip("0123456789.").upper()


def _catalogue_labels(
    library: _Pyreadstat, path: Path, formats: dict[str, str], must_read: bool
) -> tuple[dict[str, dict[object, str]], list[str]]:
    """Return each column's value labels, which SAS keeps in a file beside the data, and notes."""
    format_names = {column: _format_name(text) for column, text in formats.items()}
    custom = {column: x for column, x in format_names.items() if not _BUILT_IN_FORMAT.fullmatch(x)}
    if not custom:
        return {}, []
    candidates = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    catalogue = next(filter(Path.is_file, candidates), None)
    if catalogue is None:
        return {}, []
    try:
        _, metadata = library.module.read_sas7bcat(str(catalogue), **library.arguments)
    except library.failures as error:
        problem = (
            f"{catalogue.name} cannot be read as a SAS catalogue ({error}), so the value labels "
            f"of {listing(map(quoted, custom))} are unknown."
        )
        if must_read:
            remedy = "Export it again; or move it away, and say which code is positive."
            raise DataError(problem, remedy) from None
        warn(problem)
        return {}, [problem]
    by_format = {_format_name(name): x for name, x in metadata.value_labels.items()}
    labels = {column: by_format[name] for column, name in custom.items() if name in by_format}
    if not labels:
        return {}, []
    return labels, [f"Value labels were read from {catalogue.name}."]


def _weight_column(path: Path, names: Sequence[str]) -> str | None:
    """Return the column of SPSS's WEIGHT BY, which pyreadstat does not report."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        spellings = _weight_spellings(data)
    by_upper_case = {name.upper(): name for name in names}
    for spelling in spellings:
        for codec in ("utf-8", "cp1252"):
            name = spelling.decode(codec, "replace").upper()
            if name in by_upper_case:
                return by_upper_case[name]
    return None


def _weight_spellings(data: mmap.mmap) -> list[bytes]:
    """Return the names that a sav file may give its weight: any long ones, then the short one."""
    endian = "<" if data[_SAV_LAYOUT_CODE] in (2, 3) else ">"
    # The header gives the place of the weight's record in the dictionary, from 1, or else 0.
    (weight_index,) = struct.unpack_from(f"{endian}i", data, _SAV_WEIGHT_INDEX)
    variable_record = struct.Struct(f"{endian}4i8x8s")
    offset = _SAV_DICTIONARY
    short_name = b""
    for _ in range(weight_index):
        record_type, _, has_label, n_missing, short_name = variable_record.unpack_from(data, offset)
        if record_type != 2:  # it is not a variable's
            return []
        offset += variable_record.size
        if has_label:  # its length, and then its text padded to four bytes
            (label_length,) = struct.unpack_from(f"{endian}i", data, offset)
            offset += 4 + (label_length + 3) // 4 * 4
        offset += 8 * abs(n_missing)
    short_name = short_name.strip()
    if not short_name:
        return []
    # A later record pairs each name of eight bytes with the long one that users see.
    pair = re.compile(rb"(?<![A-Z0-9_.])" + re.escape(short_name) + rb"=([^\t\0-\x08]{1,64})")
    return [*pair.findall(data[offset - 1 : offset + (1 << 22)]), short_name]
