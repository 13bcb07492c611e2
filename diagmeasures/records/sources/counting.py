"""Count the records of a frame, a file or another engine."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TypeAlias

import attrs
import pandas as pd

from diagmeasures.core.errors import DataError, OptionError, listing, quoted
from diagmeasures.core.progress import track
from diagmeasures.inference.arrays import Floats
from diagmeasures.records.options import FILE_OPTIONS
from diagmeasures.records.sources import columnar, files, frames, parallel, tally
from diagmeasures.records.sources.amounts import read_amounts, summands
from diagmeasures.records.sources.codebook import Codes
from diagmeasures.records.sources.column import Column
from diagmeasures.records.sources.encode import encode, within_limit
from diagmeasures.records.sources.plan import (
    WEIGHT_CLASS,
    Plan,
    empty,
    find_columns,
    weight_classes,
)
from diagmeasures.records.sources.source import Piece, Source
from diagmeasures.records.sources.tally import Tally

# A path, an open file, a dict of columns, or a frame of pandas or of another engine.
Data: TypeAlias = object

MERGED_ROWS = 1 << 21  # rows of tallies that may wait to be merged
MERGED_PIECES = 64


@attrs.frozen
class Counted:
    tally: Tally
    notes: list[str]
    locate: Callable[[str, object], str] = lambda column, value: ""
    path: Path | None = None
    usual_marks: set[str] = attrs.Factory(set)
    codes: dict[str, Codes] = attrs.Factory(dict)  # by the formula's name for the column


@contextmanager
def counted(plan: Plan, data: Data) -> Iterator[Counted]:
    """The counts, with the source still open so that an error can name a value's place."""
    if files.is_file(data):
        with files.opened(data, plan.options, plan.columns, plan.named) as source:
            try:
                yield attrs.evolve(_count_source(plan, source), path=files.path_of(data))
            except DataError as error:  # a wrong guess may well be its cause
                guesses = [note for note in dict.fromkeys(source.notes) if "(see " in note]
                if len(source.names) == 1 < len(plan.columns):
                    guesses.append("The file has one column (see delimiter).")
                raise DataError("\n".join([str(error), *guesses])) from None
        return
    if data is None:
        raise OptionError("A formula needs data: give a data frame or the path of a file after it.")
    if given := plan.options.changed(*FILE_OPTIONS):
        raise OptionError(
            f"{listing(given)} applies to a file, but the data is already a frame. Leave it out."
        )
    if isinstance(data, Mapping):
        data = frames.of_dict(data)
    if isinstance(data, pd.DataFrame):
        path = data.attrs.get("read_from")
        counts = _count_source(plan, frames.source(data, plan.columns))
        yield attrs.evolve(counts, path=path and Path(path))
    elif columnar.is_arrow(data):
        yield _count_source(plan, columnar.in_memory(data))
    else:
        from diagmeasures.records.sources.engines.counting import count  # narwhals is slow to load

        yield Counted(*count(plan, data))


def _count_source(plan: Plan, source: Source) -> Counted:
    if not source.names:
        raise empty(source.title)
    positions, notes = find_columns(plan.columns, source.names, source.title)
    codes = {name: source.codebook.of(source.names[i]) for name, i in positions.items()}
    pieces = filter(len, source.pieces(sorted(set(positions.values()))))
    tallies = parallel.mapped(partial(_count_piece, plan, source, positions, codes), pieces)
    total = _merged(plan, track(tallies, "Counting", source.done))
    if total is None:
        raise empty(source.title)
    weight = source.codebook.weighted_by
    summed = [source.names[positions[name]] for name in plan.amounts.values()]
    if weight in source.names and weight not in summed:
        notes.append(
            f"The file is set to WEIGHT BY {weight}, which was not applied. Pass "
            f"counts={quoted(weight)} (--counts) if it holds frequencies, or weights= (--weights) "
            "if it holds sampling weights."
        )
    return Counted(
        total,
        [*source.notes, *notes],
        lambda column, value: source.locate(positions[column], value),
        usual_marks=source.usual_marks,
        codes=codes,
    )


def _count_piece(
    plan: Plan, source: Source, positions: dict[str, int], codes: dict[str, Codes], piece: Piece
) -> Tally:
    columns = {
        name: encode(
            name, piece.columns[positions[name]], plan, source.usual_marks, codes[name].labelled
        )
        for name in plan.keys
    }
    given = read_amounts(plan, source, piece, positions)
    if "weights" in given:
        columns[WEIGHT_CLASS] = _by_weight(given["weights"])
    rows = tally.of_rows(columns, summands(given))
    if rows.has_numbers:  # they seldom repeat, so to collapse them would gain little
        return attrs.evolve(rows, columns={name: x.pruned() for name, x in columns.items()})
    return tally.collapsed(rows)


def _by_weight(weights: Floats) -> Column:
    classes = weight_classes(weights)
    low, high = int(classes.min()), int(classes.max())
    return Column(classes - low, range(low, high + 1))


def _merged(plan: Plan, tallies: Iterable[Tally]) -> Tally | None:
    def stacked(parts: list[Tally]) -> Tally:
        found = tally.stacked(parts)
        for name, column in found.columns.items():
            within_limit(name, column, plan)
        return found

    waiting: list[Tally] = []
    for part in tallies:
        waiting.append(part)
        new = sum(map(len, waiting[1:]))
        # Merging only when the new outweighs the old keeps the work linear in the rows.
        if new > len(waiting[0]) and (new > MERGED_ROWS or len(waiting) > MERGED_PIECES):
            waiting = [tally.collapsed(stacked(waiting))]
    if not waiting:
        return None
    total = stacked(waiting)
    return total if len(waiting) == 1 or total.has_numbers else tally.collapsed(total)
