"""Formats that name and type their own columns: Parquet, JSON Lines, SPSS, Stata and SAS."""

import json
from collections.abc import Iterator, Sequence
from importlib import import_module
from itertools import islice
from pathlib import Path
from types import ModuleType

import pandas as pd

from diagmeasures.core.errors import DataError, listing, missing_extra, quoted
from diagmeasures.records.sources import encoding
from diagmeasures.records.sources.source import Source
from diagmeasures.records.vocabulary import fold

PIECE = 500_000  # rows


def _library(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise missing_extra(purpose, module.partition(".")[0], extra) from None


def _damaged(title: str, kind: str, error: Exception) -> DataError:
    return DataError(
        f"{title} cannot be read as {kind}: {error}. Check the file, or export it again."
    )


def parquet(path: Path, title: str) -> Source:
    arrow = _library("pyarrow", "parquet", "Reading Parquet")
    reader = _library("pyarrow.parquet", "parquet", "Reading Parquet")
    try:
        with reader.ParquetFile(path) as file:
            names, total = file.schema_arrow.names, file.metadata.num_rows
    except arrow.ArrowException as error:
        raise _damaged(title, "Parquet", error) from None
    read = 0

    def pieces(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        nonlocal read
        read, wanted = 0, list(dict.fromkeys(names[i] for i in positions))
        try:
            with reader.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20) as file:
                everything = len(positions) == len(names)
                for batch in file.iter_batches(
                    PIECE, columns=None if everything else wanted, use_threads=False
                ):
                    columns = {
                        i: batch.column(i if everything else names[i]).to_pandas()
                        for i in positions
                    }
                    piece = pd.DataFrame(columns, copy=False)
                    piece.index = pd.RangeIndex(read + 1, read + 1 + len(piece))
                    read += len(piece)
                    yield piece
        except arrow.ArrowException as error:
            raise _damaged(title, "Parquet", error) from None

    return Source(title=title, names=names, pieces=pieces, done=lambda: read / max(total, 1))


class _Pairs(list[tuple[str, object]]):
    """A JSON object as it was written, so that a repeated name can be seen."""


def json_lines(path: Path, title: str, given: str | None) -> Source:
    codec, errors, notes = encoding.detect(path, title, given, ())

    def records() -> Iterator[tuple[int, dict[tuple[str, int], object]]]:
        number = 0
        try:
            with open(path, encoding=codec, errors=errors) as file:
                for number, line in enumerate(file, 1):
                    if not line.strip():
                        continue
                    if not isinstance(pairs := json.loads(line, object_pairs_hook=_Pairs), _Pairs):
                        raise ValueError("it is not an object")
                    record: dict[tuple[str, int], object] = {}
                    for name, value in pairs:
                        repeats = (
                            sum(key[0] == name for key in record) if (name, 0) in record else 0
                        )
                        record[name, repeats] = (
                            json.loads(line)[name] if isinstance(value, list) else value
                        )
                    yield number, record
        except UnicodeError as error:
            raise encoding.undecodable(title, codec, error) from None
        except (ValueError, RecursionError) as error:
            raise DataError(
                f"Line {number} of {title} is not a JSON record ({getattr(error, 'msg', error)}). "
                "JSON Lines has one whole object on each line."
            ) from None

    keys = list({key: None for _, record in records() for key in record})

    def pieces(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        stream = records()
        while chunk := dict(islice(stream, PIECE // 25)):
            yield pd.DataFrame(
                {
                    i: pd.Series([x.get(keys[i]) for x in chunk.values()], list(chunk), object)
                    for i in positions
                }
            )

    names = [name for name, _ in keys]
    spellings: dict[str, set[str]] = {}
    for name in names:
        spellings.setdefault(fold(name), set()).add(name)
    notes += [
        f"The keys {listing(map(quoted, sorted(alike)))} are separate columns."
        for alike in spellings.values()
        if len(alike) > 1
    ]
    return Source(title=title, names=names, pieces=pieces, unit="line", notes=notes, is_text=True)


def _failures(library: ModuleType) -> tuple[type[Exception], ...]:
    own = getattr(library, "PyreadstatError", library.ReadstatError)  # early releases hide it
    return library.ReadstatError, own, UnicodeError, TypeError


def _catalogued(
    library: ModuleType, path: Path, used: dict[object, str], settings: dict[str, str]
) -> tuple[dict[object, dict[object, str]], list[str]]:
    """Each column's value labels, which SAS keeps in a catalogue beside the data, and a note."""
    beside = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    if not used or (catalogue := next(filter(Path.is_file, beside), None)) is None:
        return {}, []
    try:
        found = library.read_sas7bcat(str(catalogue), **settings)[1].value_labels
    except _failures(library) as error:
        raise _damaged(catalogue.name, "a SAS catalogue of value labels", error) from None
    # A column names its format with a width, as in YESNO8., and in any case.
    formats = {name.rstrip("0123456789.").upper(): x for name, x in found.items()}
    names = {column: name.rstrip("0123456789.").upper() for column, name in used.items()}
    labels = {column: formats[name] for column, name in names.items() if name in formats}
    return labels, [f"Value labels were read from {catalogue.name}."] * bool(labels)


def statistical(path: Path, title: str, kind: str, given: str | None) -> Source:
    """Declared missing codes arrive as nulls. A fully labelled column becomes its labels."""
    library = _library("pyreadstat", "stat-files", "Reading SPSS, Stata and SAS files")
    settings: dict[str, str] = {"encoding": given} if given else {}
    try:
        reader = getattr(library, f"read_{kind}")
        try:
            frame, meta = reader(str(path), **settings)
        except (OverflowError, ValueError):  # an impossible date must not block the other columns
            frame, meta = reader(str(path), disable_datetime_conversion=True, **settings)
        labels = dict(meta.variable_value_labels)
    except _failures(library) as error:
        raise _damaged(title, f"a {kind} file", error) from None
    notes: list[str] = []
    if kind == "sas7bdat":
        labels, notes = _catalogued(library, path, meta.variable_to_label, settings)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    for name, stored in meta.readstat_variable_types.items():
        if stored == "float" and frame[name].dtype.kind == "f":  # widened, its 1.3 would be 1.29999
            frame[name] = frame[name].astype("float32")
    for name, by_code in labels.items():
        codes = sorted(set(frame[name].dropna()) - {""})
        if all(code in by_code for code in codes) and len(set(by_code.values())) == len(by_code):
            frame[name] = pd.Categorical(
                frame[name].map(by_code), [by_code[code] for code in codes]
            )
    return Source.of_frame(frame, title, value_labels=labels, notes=notes)
