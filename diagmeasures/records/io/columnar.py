"""Arrow's tables and streams, and Parquet files."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from diagmeasures.core.errors import DataError, describe_exception
from diagmeasures.records.io.source import Piece, Source

PIECE = 500_000  # rows


def is_arrow(data: object) -> bool:
    return isinstance(data, pa.Table | pa.RecordBatch | pa.RecordBatchReader)


def _in_pieces(batches: Iterable[pa.RecordBatch], positions: Sequence[int]) -> Iterator[Piece]:
    """Yield pieces of about the usual size, from batches of the columns at these positions."""
    waiting: list[pa.RecordBatch] = []
    rows_before = 0
    size = 0

    def piece() -> Piece:
        columns = pa.Table.from_batches(waiting).columns
        places = range(rows_before + 1, rows_before + size + 1)
        return Piece(places, dict(zip(positions, columns, strict=True)))

    for batch in batches:
        waiting.append(batch)
        size += len(batch)
        if size >= PIECE:
            yield piece()
            rows_before += size
            waiting = []
            size = 0
    if waiting:
        yield piece()


def in_memory(data: pa.Table | pa.RecordBatch | pa.RecordBatchReader) -> Source:
    if isinstance(data, pa.RecordBatch):
        data = pa.Table.from_batches([data])
    is_spent = False

    def pieces(positions: Sequence[int]) -> Iterator[Piece]:
        nonlocal is_spent
        if isinstance(data, pa.Table):
            yield from _in_pieces(data.select(positions).to_batches(PIECE), positions)
        elif not is_spent:  # a stream can be read once, so an error cannot name its row
            is_spent = True
            try:
                yield from _in_pieces((batch.select(positions) for batch in data), positions)
            except (pa.ArrowException, OSError) as error:
                raise DataError(
                    "The stream broke off.",
                    f"Check its source. {describe_exception(error)}",
                    option="data",
                ) from error

    return Source(title="the data", names=data.schema.names, pieces=pieces)


def parquet(path: Path, title: str) -> Source:
    from pyarrow.parquet import ParquetFile

    def damaged(error: Exception) -> DataError:
        return DataError(
            f"{title} cannot be read as Parquet: {error}.",
            "Check the file, or export it again.",
            option="data",
        )

    # Python opens the file, since Arrow takes only names that are valid Unicode.
    try:
        with open(path, "rb") as stream, ParquetFile(stream) as file:
            names = file.schema_arrow.names
            total_rows = file.metadata.num_rows
    except pa.ArrowException as error:
        raise damaged(error) from None
    rows_read = 0

    def pieces(positions: Sequence[int]) -> Iterator[Piece]:
        nonlocal rows_read
        rows_read = 0
        wanted = None if len(positions) == len(names) else [names[i] for i in positions]
        try:
            with (
                open(path, "rb") as stream,
                ParquetFile(stream, pre_buffer=False, buffer_size=1 << 20) as file,
            ):
                batches = file.iter_batches(PIECE, columns=wanted, use_threads=False)
                if wanted:  # "a.b" also brings the field b of a nested column a
                    batches = (batch.select(wanted) for batch in batches)
                for piece in _in_pieces(batches, positions):
                    rows_read += len(piece)
                    yield piece
        except pa.ArrowException as error:
            raise damaged(error) from None

    def share_read() -> float:
        share: float = rows_read / max(total_rows, 1)
        return share

    return Source(title=title, names=names, pieces=pieces, done=share_read)
