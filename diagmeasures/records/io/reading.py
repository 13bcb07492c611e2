"""`read`: a whole file as a pandas frame."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from diagmeasures.core import messages
from diagmeasures.core.errors import OptionError, quoted
from diagmeasures.core.progress import track
from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.records.io import files
from diagmeasures.records.io.cells import Cells, is_text, to_series
from diagmeasures.records.io.conversion import typed
from diagmeasures.records.io.files import File
from diagmeasures.records.io.source import Source
from diagmeasures.records.options import Options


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
        CSV, TSV, Excel, Parquet, JSON, SPSS, Stata or SAS, perhaps gzipped; an open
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
    if not files.is_file(path):
        raise OptionError(
            f"{messages.analysis('read')} takes the path of a file, not a {type(path).__name__}.",
            option="path",
        )
    with files.opened(path, options) as source:
        pieces = list(track(source.pieces(range(len(source.names))), "Reading", source.done))
    columns = {}
    for position, name in enumerate(source.names):
        cells = _concatenated([piece.columns[position] for piece in pieces])
        column = _converted(cells, str(name), source, decimal)
        is_padding = source.is_text and not name and not pd.notna(column).any()
        if not is_padding:
            columns[position] = column
    frame = pd.DataFrame(columns)
    frame.columns = [source.names[position] or f"column_{position + 1}" for position in columns]
    source.codebook.attach(frame)
    # As plain text, so that a pickled frame can be loaded without this library.
    frame.attrs["read_notes"] = [str(note) for note in source.notes]
    frame.attrs["usual_marks"] = sorted(source.usual_marks)
    if (origin := files.path_of(path)) is not None:
        frame.attrs["read_from"] = str(origin)
    return frame


def _concatenated(parts: Sequence[Cells]) -> Cells:
    if not parts:
        return pd.Series([], dtype=object)
    if isinstance(parts[0], pd.Series):
        return pd.concat(parts, ignore_index=True)
    if len(parts) == 1:
        return parts[0]
    chunks = [chunk for part in parts for chunk in getattr(part, "chunks", [part])]
    if len({chunk.type for chunk in chunks}) > 1:  # from the two readers of text
        chunks = [chunk.cast(pa.large_string()) for chunk in chunks]
    return pa.chunked_array(chunks, parts[0].type if not chunks else None)


def _converted(
    cells: Cells, name: str, source: Source, decimal: str | None
) -> pd.Series | Floats | Integers:
    """Return the column, as numbers if it is text that holds only numbers.

    A format that types its own columns keeps those types, unless a decimal mark is given.
    """
    holds_text = cells.dtype.kind == "O" if isinstance(cells, pd.Series) else is_text(cells)
    if not (source.is_text or (decimal is not None and holds_text)):
        return cells if isinstance(cells, pd.Series) else to_series(cells)
    column, has_commas = typed(cells, decimal, source.usual_marks)
    if has_commas:
        source.notes.append(f"Commas in {quoted(name)} were read as decimal marks.")
    return column
