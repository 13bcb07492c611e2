"""Count the records of a frame, a file or another engine."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TypeAlias

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, OptionError, listing
from diagmeasures.core.messages import Note
from diagmeasures.core.progress import track
from diagmeasures.records.io import columnar, files, frames, parallel, tally
from diagmeasures.records.io.amounts import read_amounts, summands
from diagmeasures.records.io.cells import Cells, taken
from diagmeasures.records.io.codebook import Codes
from diagmeasures.records.io.column import Column
from diagmeasures.records.io.counted import Counted, no_rows
from diagmeasures.records.io.encode import encode, within_limit
from diagmeasures.records.io.locating import SEARCHED_ROWS, locate_columns
from diagmeasures.records.io.plan import WEIGHT_KEY, Plan
from diagmeasures.records.io.source import Piece, RowPlaces, Source
from diagmeasures.records.io.tally import Tally
from diagmeasures.records.options import FILE_OPTIONS

# A path, an open file, a dict of columns, or a frame of pandas or of another engine.
Data: TypeAlias = object

MERGED_ROWS = 1 << 21  # rows of tallies that may wait to be merged
MERGED_PIECES = 64


@contextmanager
def counted(plan: Plan, data: Data) -> Iterator[Counted]:
    """Yield the counts, with the source still open so that an error can name a value's place."""
    if not files.is_file(data):
        yield _count_frame(plan, data)
        return
    with files.opened(
        data, plan.options, plan.columns, plan.named, plan.optional_columns
    ) as source:
        try:
            yield attrs.evolve(_count_source(plan, source), path=files.path_of(data))
        except DataError as error:  # a wrong guess may well be its cause
            _append_lines(error, _guesses_about_file(plan, source))
            raise


def _guesses_about_file(plan: Plan, source: Source) -> list[str]:
    """Return the notes on what was guessed in reading the file, which an option can override."""
    notes = dict.fromkeys(source.notes)
    guesses: list[str] = [x for x in notes if isinstance(x, Note) and x.option in FILE_OPTIONS]
    if len(source.names) == 1 and len(plan.columns) > 1:
        guesses.append(f"The file has one column (see {messages.option('delimiter')}).")
    return guesses


def _append_lines(error: DataError, lines: list[str]) -> None:
    """Add to an error in place, so that it keeps its class, its fields and its traceback."""
    error.args = ("\n".join([str(error), *lines]),)
    if error.remedy:
        error.remedy = "\n".join([error.remedy, *lines])
    else:
        error.problem = "\n".join([error.problem, *lines])


def _count_frame(plan: Plan, data: Data) -> Counted:
    if data is None:
        raise OptionError(
            "A formula needs data.",
            "Give a data frame or the path of a file after it.",
            option="data",
        )
    if file_options := plan.options.changed(*FILE_OPTIONS):
        names = listing(messages.option(name) for name in file_options)
        raise OptionError(
            f"{names} applies to a file, but the data is already a frame.",
            "Leave it out.",
            option=file_options[0],
        )
    if isinstance(data, Mapping):
        data = frames.of_dict(data)
    if isinstance(data, pd.DataFrame):
        counts = _count_source(plan, frames.source(data, [*plan.columns, *plan.optional_columns]))
        path = data.attrs.get("read_from")
        return attrs.evolve(counts, path=path and Path(path))
    if columnar.is_arrow(data):
        return _count_source(plan, columnar.in_memory(data))
    from diagmeasures.records.io.engines.counting import count  # narwhals is slow to load

    return count(plan, data)


def _count_source(plan: Plan, source: Source) -> Counted:
    if not source.names:
        raise no_rows(source.title)
    plan = plan.for_columns(source.names)
    first_rows = partial(_first_rows, source)
    positions, name_notes = locate_columns(plan, source.names, source.title, first_rows)
    codes = {name: source.codebook.of(source.names[i]) for name, i in positions.items()}
    pieces: Iterable[Piece] = filter(len, source.pieces(sorted(set(positions.values()))))
    places = RowPlaces(source)
    if plan.options.subject is not None:
        pieces = places.record(pieces)
    tallies = parallel.mapped(partial(_count_piece, plan, source, positions, codes), pieces)
    total = _merge(plan, track(tallies, "Counting", source.done))
    if total is None:
        raise no_rows(source.title)
    return Counted(
        plan=plan,
        tally=total,
        notes=[*source.notes, *name_notes, *_unused_weight_notes(plan, source, positions)],
        locate=lambda column, value: source.locate(positions[column], value),
        place=places.of,
        usual_marks=source.usual_marks,
        codes=codes,
    )


def _unused_weight_notes(plan: Plan, source: Source, positions: dict[str, int]) -> list[Note]:
    """Return a note if the file names a column of weights that the options do not use."""
    weight = source.codebook.weighted_by
    amounts = (plan.options.counts, plan.options.weights)
    summed = [source.names[positions[name]] for name in plan.columns if name in amounts]
    if weight not in source.names or weight in summed:
        return []
    note = Note(
        f"The file is set to WEIGHT BY {weight}, which was not applied.",
        f"Pass {messages.option('counts', weight)} if it holds frequencies, or "
        f"{messages.option('weights', weight)} if it holds sampling weights.",
        option="counts",
        column=weight,
    )
    return [note]


def _first_rows(source: Source) -> list[Cells]:
    positions = range(len(source.names))
    for piece in filter(len, source.pieces(positions)):
        rows = np.arange(min(len(piece), SEARCHED_ROWS))
        return [taken(piece.columns[i], rows) for i in positions]
    return []


def _count_piece(
    plan: Plan, source: Source, positions: dict[str, int], codes: dict[str, Codes], piece: Piece
) -> Tally:
    columns = {}
    for name in plan.keys:
        cells = piece.columns[positions[name]]
        columns[name] = encode(name, cells, plan, source.usual_marks, codes[name].labelled)
    amounts = read_amounts(plan, source, piece, positions)
    if plan.keeps_weights_apart:
        columns[WEIGHT_KEY] = Column.of_numbers(amounts["weights"])
    rows = tally.of_rows(columns, summands(amounts, np.where))
    return rows.pruned() if _keeps_rows_apart(plan, rows) else tally.collapsed(rows)


def _keeps_rows_apart(plan: Plan, rows: Tally) -> bool:
    # Numbers seldom repeat, so collapsing gains little; and a subject's rows keep their places.
    return rows.has_numbers or plan.options.subject is not None


def _merge(plan: Plan, tallies: Iterable[Tally]) -> Tally | None:
    """Return one tally from those of the pieces, or None if there are none."""
    waiting: list[Tally] = []
    for part in tallies:
        waiting.append(part)
        new_rows = sum(map(len, waiting[1:]))
        is_due = new_rows > MERGED_ROWS or len(waiting) > MERGED_PIECES
        # Merging only when the new outweighs the old keeps the work linear in the rows.
        if is_due and new_rows > len(waiting[0]):
            merged = _stack_within_limits(plan, waiting)
            if plan.options.subject is None:
                merged = tally.collapsed(merged)
            waiting = [merged]
    if not waiting:
        return None
    total = _stack_within_limits(plan, waiting)
    if len(waiting) == 1 or _keeps_rows_apart(plan, total):
        return total
    return tally.collapsed(total)


def _stack_within_limits(plan: Plan, tallies: list[Tally]) -> Tally:
    total = tally.stacked(tallies)
    for name, column in total.columns.items():
        within_limit(name, column, plan)
    return total
