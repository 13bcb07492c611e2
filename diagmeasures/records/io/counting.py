"""Count the records of a frame, a file or another engine."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TypeAlias

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import DataError, OptionError, listing, quoted
from diagmeasures.core.progress import track
from diagmeasures.records.io import absent, columnar, files, frames, parallel, tally
from diagmeasures.records.io.amounts import read_amounts, summands
from diagmeasures.records.io.cells import Cells, taken
from diagmeasures.records.io.codebook import Codes
from diagmeasures.records.io.column import Column
from diagmeasures.records.io.counted import Counted
from diagmeasures.records.io.encode import encode, within_limit
from diagmeasures.records.io.plan import WEIGHT_KEY, Plan, empty
from diagmeasures.records.io.source import Piece, Places, Source
from diagmeasures.records.io.tally import Tally
from diagmeasures.records.options import FILE_OPTIONS

# A path, an open file, a dict of columns, or a frame of pandas or of another engine.
Data: TypeAlias = object

MERGED_ROWS = 1 << 21  # rows of tallies that may wait to be merged
MERGED_PIECES = 64


@contextmanager
def counted(plan: Plan, data: Data) -> Iterator[Counted]:
    """The counts, with the source still open so that an error can name a value's place."""
    if files.is_file(data):
        with files.opened(data, plan.options, plan.columns, plan.named, plan.perhaps) as source:
            try:
                yield attrs.evolve(_count_source(plan, source), path=files.path_of(data))
            except DataError as error:  # a wrong guess may well be its cause
                guesses = [note for note in dict.fromkeys(source.notes) if "(see " in note]
                if len(source.names) == 1 < len(plan.columns):
                    guesses.append("The file has one column (see delimiter).")
                error.args = ("\n".join([str(error), *guesses]),)
                raise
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
        counts = _count_source(plan, frames.source(data, [*plan.columns, *plan.perhaps]))
        yield attrs.evolve(counts, path=path and Path(path))
    elif columnar.is_arrow(data):
        yield _count_source(plan, columnar.in_memory(data))
    else:
        from diagmeasures.records.io.engines.counting import count  # narwhals is slow to load

        yield count(plan, data)


def _count_source(plan: Plan, source: Source) -> Counted:
    if not source.names:
        raise empty(source.title)
    plan = plan.beside(source.names)
    positions, notes = absent.find(plan, source.names, source.title, partial(_first_rows, source))
    codes = {name: source.codebook.of(source.names[i]) for name, i in positions.items()}
    pieces: Iterable[Piece] = filter(len, source.pieces(sorted(set(positions.values()))))
    places = Places(source)
    if plan.options.subject is not None:
        pieces = places.noting(pieces)
    tallies = parallel.mapped(partial(_count_piece, plan, source, positions, codes), pieces)
    total = _merged(plan, track(tallies, "Counting", source.done))
    if total is None:
        raise empty(source.title)
    weight, amounts = source.codebook.weighted_by, (plan.options.counts, plan.options.weights)
    summed = [source.names[positions[name]] for name in plan.columns if name in amounts]
    if weight in source.names and weight not in summed:
        notes.append(
            f"The file is set to WEIGHT BY {weight}, which was not applied. Pass "
            f"counts={quoted(weight)} (--counts) if it holds frequencies, or weights= (--weights) "
            "if it holds sampling weights."
        )
    return Counted(
        plan=plan,
        tally=total,
        notes=[*source.notes, *notes],
        locate=lambda column, value: source.locate(positions[column], value),
        place=places.of,
        usual_marks=source.usual_marks,
        codes=codes,
    )


def _first_rows(source: Source) -> list[Cells]:
    for piece in filter(len, source.pieces(range(len(source.names)))):
        rows = np.arange(min(len(piece), absent.ROWS))
        return [taken(piece.columns[i], rows) for i in range(len(source.names))]
    return []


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
    if plan.keeps_weights_apart:
        columns[WEIGHT_KEY] = Column.of_numbers(given["weights"])
    rows = tally.of_rows(columns, summands(given, np.where))
    if _stays_apart(plan, rows):
        return attrs.evolve(rows, columns={name: x.pruned() for name, x in columns.items()})
    return tally.collapsed(rows)


def _stays_apart(plan: Plan, rows: Tally) -> bool:
    """Numbers seldom repeat, so collapsing gains little; and a subject's rows keep their places."""
    return rows.has_numbers or plan.options.subject is not None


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
            merged = stacked(waiting)
            waiting = [tally.collapsed(merged) if plan.options.subject is None else merged]
    if not waiting:
        return None
    total = stacked(waiting)
    return total if len(waiting) == 1 or _stays_apart(plan, total) else tally.collapsed(total)
