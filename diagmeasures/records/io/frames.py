"""A pandas frame as a source, with whatever `read` left in its attrs."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from diagmeasures.core.errors import DataError
from diagmeasures.records.io import codebook
from diagmeasures.records.io.plan import find_columns
from diagmeasures.records.io.source import Piece, Source
from diagmeasures.records.vocabulary import fold

_TITLE = "the data"


def of_dict(columns: Mapping[object, object]) -> pd.DataFrame:
    try:
        return pd.DataFrame(dict(columns))
    except (ValueError, OverflowError) as error:
        raise DataError(
            f"The dict does not make a frame: {error}.",
            "Give columns of equal length.",
            option="data",
        ) from None


def source(frame: pd.DataFrame, wanted: Sequence[str]) -> Source:
    """Return the frame as a source of one piece, with the value labels of the wanted columns."""

    def pieces(positions: Sequence[int]) -> Iterator[Piece]:
        yield Piece(frame.index, {i: frame.iloc[:, i] for i in positions})

    names = list(frame.columns)
    folded_names = set(map(fold, names))
    present = [name for name in wanted if fold(name) in folded_names]
    positions, _ = find_columns(present, names, _TITLE)
    book, notes = codebook.recall(frame, positions.values())
    return Source(
        title=_TITLE,
        names=names,
        pieces=pieces,
        unit="the row with index",
        notes=[*frame.attrs.get("read_notes", ()), *notes],
        codebook=book,
        usual_marks=set(frame.attrs.get("usual_marks", ())),
    )
